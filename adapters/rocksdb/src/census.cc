#include "census.h"

#include <algorithm>
#include <cmath>

#include "ribbon.h"

namespace ribbon::rocks {
namespace {

// Enough to know a tier's size to 6%, which is a tenth of a bit.
constexpr size_t kSamplesPerTier = 256;

// RocksDB's default for the level-0 files that start a compaction. Flushed keys beyond that many
// files have most likely been moved down, where their files make one run.
constexpr size_t kMostFlushRuns = 4;

// A deleted key is never written again, so a sample is forgotten at this age on the census's clock.
// Less would forget more live keys that were moved down, and more would count more dead ones.
constexpr double kSampleLifetime = 3;

// Files keep their bits while the tree changes around them, so the average drifts. New files make
// up for this many times the difference. More holds the budget closer, but makes files of one level
// differ, which wastes reads.
constexpr double kGainOverBudget = 4;
constexpr double kGainUnderBudget = 1;

// Inherited files may have had another budget, and the loaded ones may be a skewed part of them. So
// new files make up for no more than this much of their difference from the budget.
constexpr double kMostInheritedDrift = 0.15;

constexpr double kMostBits = 32;

// The sorted runs that a new file will be among.
class Runs {
 public:
  // A run is allotted bits by its `size`, and pays for them on its `keys`.
  void Add(double size, double keys, bool has_new_file) {
    if (has_new_file) new_file_run_ = count_;
    sizes_[count_] = static_cast<uint64_t>(std::clamp(size, 1.0, 1e18));
    keys_[count_++] = std::max(keys, 1.0);
  }

  double BitsForNewFile(double average) const {
    double bits[kMost];
    if (rbn_allot_bits(sizes_, count_, average, bits) != RBN_OK) return average;
    // Where sizes and keys differ, a second round spends what the first left over.
    double keys = 0, spent = 0;
    for (size_t run = 0; run < count_; ++run) {
      keys += keys_[run];
      spent += keys_[run] * bits[run];
    }
    const double second = std::clamp(2 * average - spent / keys, 0.0, kMostBits);
    return rbn_allot_bits(sizes_, count_, second, bits) == RBN_OK ? bits[new_file_run_] : average;
  }

 private:
  static constexpr size_t kMost = kMostFlushRuns + Census::kLastTier;
  uint64_t sizes_[kMost] = {};
  double keys_[kMost] = {};
  size_t count_ = 0;
  size_t new_file_run_ = 0;
};

template <typename Item, typename Predicate>
void EraseIf(std::vector<Item>& items, Predicate predicate) {
  items.erase(std::remove_if(items.begin(), items.end(), predicate), items.end());
}

}  // namespace

double Census::KeysIn(const Tier& tier) {
  double keys = 0;
  for (const Sample& sample : tier) keys += sample.keys;
  return keys;
}

double Census::SpareBitsIn(const Tier& tier, double bits_per_key) {
  double spare = 0;
  for (const Sample& sample : tier) spare += sample.keys * (bits_per_key - sample.bits_per_key);
  return spare;
}

double Census::SampledKeys() const {
  double keys = 0;
  for (const Tier& tier : tiers_) keys += KeysIn(tier);
  return keys;
}

double Census::SpareBits(double bits_per_key) const {
  double spare = inherited_keys_ * (bits_per_key - inherited_bits_per_key_);
  for (const Tier& tier : tiers_) spare += SpareBitsIn(tier, bits_per_key);
  return spare;
}

double Census::BitsFor(const Place& place, double file_keys, double budget) const {
  const size_t tier = place.tier;
  const double all_keys = this->keys();
  double keys[kLastTier + 1];
  std::transform(tiers_.begin(), tiers_.end(), keys, KeysIn);
  double inherited = inherited_keys_;
  size_t first_lasting_tier = kFlushTier;
  if (tier == kFlushTier) {
    keys[tier] += file_keys;
  } else {
    // Inherited keys fill the level to its usual size. A dynamic level is never a small part of one
    // file, so such a share shows that the sizes are static.
    double usual = place.bottommost ? all_keys : place.share * all_keys;
    if (!place.bottommost && usual < file_keys / 10) usual = place.files * file_keys;
    const double taken = std::clamp(usual - keys[tier], 0.0, inherited);
    keys[tier] += taken;
    inherited -= taken;

    double above = 0;
    for (size_t t = 0; t < tier; ++t) above += keys[t];
    // The files of a level 0 that this compaction empties no longer count, but the next flush does.
    const bool empties_level_0 =
        above == keys[kFlushTier] && above < 2 * kMostFlushRuns * flush_size_;
    if (empties_level_0) first_lasting_tier = kFlushTier + 1;
    if (keys[tier] < above) {
      // A compaction into a tier that is smaller than those above it is about to take their keys.
      std::fill_n(keys, tier, 0);
      keys[tier] += above;
    } else if (empties_level_0) {
      keys[kFlushTier] = std::min(above, flush_size_);
      keys[tier] += above;
    }
    keys[tier] = std::max(keys[tier], file_keys);
  }
  keys[kLastTier] += inherited;

  Runs runs;
  double so_far = keys[kFlushTier];
  if (so_far > 0) {
    const double file = tier == kFlushTier ? file_keys : flush_size_;
    const double files = std::clamp(std::round(so_far / file), 1.0, double{kMostFlushRuns});
    for (double i = 0; i < files; ++i) runs.Add(so_far / files, so_far / files, tier == kFlushTier);
  }
  // A tier's size includes the tiers above it. So a deep one never gets more bits than they do,
  // though it may look small: it can be new, or not yet rewritten since the database was opened.
  for (size_t t = kFlushTier + 1; t <= kLastTier; ++t) {
    so_far += keys[t];
    if (keys[t] > 0) runs.Add(so_far, keys[t], t == tier);
  }
  return runs.BitsForNewFile(CorrectedBudget(budget, file_keys, first_lasting_tier));
}

double Census::CorrectedBudget(double budget, double file_keys, size_t first_tier) const {
  double spare = inherited_keys_ * std::clamp(budget - inherited_bits_per_key_,
                                              -kMostInheritedDrift, kMostInheritedDrift);
  for (size_t t = first_tier; t <= kLastTier; ++t) spare += SpareBitsIn(tiers_[t], budget);
  const double all_keys = std::max(keys(), 1.0);
  spare /= all_keys;
  // In a young database one file can make up the whole difference, and must not overshoot.
  const double gain =
      std::min(spare < 0 ? kGainOverBudget : kGainUnderBudget, all_keys / file_keys);
  return std::clamp(budget + spare * gain, budget / 2, std::min(budget + 1, kMostBits));
}

void Census::Restart(double keys, double bits_per_key) {
  for (Tier& tier : tiers_) tier.clear();
  inherited_keys_ = keys;
  inherited_bits_per_key_ = bits_per_key;
}

void Census::Record(const Place& place, const std::vector<uint64_t>& samples, double keys,
                    double bits_per_key) {
  const size_t tier = place.tier;
  ForgetOldSamples(tier, keys);
  const double sampled_before = SampledKeys();
  // A flush adds a copy of each key. A compaction replaces the copies that were on their way to it.
  for (size_t t = 0; tier != kFlushTier && t <= tier; ++t) {
    EraseIf(tiers_[t], [&](const Sample& sample) {
      return std::binary_search(samples.begin(), samples.end(), sample.hash);
    });
  }

  // The larger the tier, the smaller the hashes that it keeps, and the more each stands for.
  Tier& kept = tiers_[tier];
  const auto each = static_cast<float>(
      std::clamp((KeysIn(kept) + keys) / kSamplesPerTier, double{kKeysPerSample}, 1e15));
  const auto limit = static_cast<uint64_t>(0x1p64 / each);
  EraseIf(kept, [&](const Sample& sample) { return sample.hash >= limit; });
  for (Sample& sample : kept) sample.keys = std::max(sample.keys, each);
  for (const uint64_t hash : samples) {
    // Only keys that were crafted for their hashes fill a tier.
    if (hash >= limit || kept.size() == 4 * kSamplesPerTier) break;
    kept.push_back({hash, each, static_cast<float>(bits_per_key), clock_});
  }

  // The keys that are new to a compaction were inherited. All keys at the bottom count as such, so
  // that inherited keys which were deleted, or never were this column family's, run out too.
  if (tier == kFlushTier || inherited_keys_ == 0) return;
  const double found = place.bottommost ? keys : SampledKeys() - sampled_before;
  inherited_keys_ = std::max(inherited_keys_ - found, 0.0);
}

void Census::ForgetOldSamples(size_t tier, double keys) {
  size_t deepest = 0;
  for (size_t t = 0; t <= kLastTier; ++t) {
    if (!tiers_[t].empty()) deepest = t;
  }
  if (tier != kFlushTier && tier < deepest) return;
  clock_ += keys / std::max(this->keys(), keys);
  for (Tier& samples : tiers_) {
    EraseIf(samples, [&](const Sample& sample) { return clock_ - sample.time > kSampleLifetime; });
  }
}

// One small flush, such as a manual one, says little about the next.
void Census::RecordFlushSize(double keys) { flush_size_ = std::max({keys, flush_size_ / 2, 1.0}); }

}  // namespace ribbon::rocks
