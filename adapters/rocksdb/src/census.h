// Estimates the sizes of a column family's sorted runs from the keys that pass through its filter
// builders, and so the bits that a new file should get.
//
// RocksDB tells a policy neither how large a level is nor when a file is moved or deleted. So the
// census counts keys by where their filter was built, their tier, wherever the file has gone since.
// Each tier keeps a sample of its keys, chosen by hash. When a compaction writes one of them again,
// it leaves its tier for that of the compaction. Files that a sorted load moves down unchanged thus
// stay in the flush tier, which grows until it gets no more than the average.
//
// A census can start with inherited keys: those of older files, of which it knows only the number
// and the bits. They count as the deepest run until compactions have shown where they are.

#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace ribbon::rocks {

class Census {
 public:
  // Flushes come first, then compactions from the top level down.
  static constexpr size_t kFlushTier = 0;
  static constexpr size_t kLastTier = 15;

  // Builders report one key in this many, by its hash.
  static constexpr uint64_t kKeysPerSample = 64;
  static bool IsSample(uint64_t hash) { return hash < UINT64_MAX / kKeysPerSample; }

  // Where a new file goes.
  struct Place {
    size_t tier = kFlushTier;
    // No older run lies under it.
    bool bottommost = false;
    // The usual size of its level. With dynamic level sizes that is a share of all keys, and with
    // static ones a number of files. Each is 0 where it does not apply.
    double share = 0;
    double files = 0;
  };

  // The fingerprint bits for a file of at least `file_keys` keys: from 1 to 32, or 0 for no filter.
  double BitsFor(const Place& place, double file_keys, double budget) const;

  // How many bits the filters can grow before they average `bits_per_key`. It can be negative.
  double SpareBits(double bits_per_key) const;

  // Counts `keys` keys whose filters took `bits_per_key`. `samples` are their sampled hashes, sorted.
  void Record(const Place& place, const std::vector<uint64_t>& samples, double keys,
              double bits_per_key);

  // Forgets all keys, and inherits these.
  void Restart(double keys, double bits_per_key);
  // All keys, the inherited ones too.
  double keys() const { return SampledKeys() + inherited_keys_; }

  // Notes the keys of a whole flushed file.
  void RecordFlushSize(double keys);
  // The keys to expect in the next one.
  double flush_size() const { return flush_size_; }

 private:
  struct Sample {
    uint64_t hash;
    // The keys that it stands for.
    float keys;
    float bits_per_key;
    // The clock when it was written.
    double time;
  };
  using Tier = std::vector<Sample>;

  static double KeysIn(const Tier& tier);
  static double SpareBitsIn(const Tier& tier, double bits_per_key);
  double SampledKeys() const;
  double CorrectedBudget(double budget, double file_keys, size_t first_tier) const;
  void ForgetOldSamples(size_t tier, double keys);

  std::array<Tier, kLastTier + 1> tiers_;
  double inherited_keys_ = 0;
  double inherited_bits_per_key_ = 0;
  // Advances by 1 for each time that all keys could have been flushed or rewritten in the last tier.
  double clock_ = 0;
  double flush_size_ = 1;
};

}  // namespace ribbon::rocks
