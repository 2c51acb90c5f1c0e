// A column family that grows one flush at a time, so that its shape is the same on every run, and
// what RocksDB's statistics say about its filters. The benchmarks use it too.

#pragma once

#include <rocksdb/db.h>

#include <cstdint>
#include <memory>
#include <random>
#include <string>
#include <vector>

namespace db = ROCKSDB_NAMESPACE;

class Tree {
 public:
  struct Setup {
    std::string policy;
    // Option strings for the table factory and for the rest.
    std::string table = "";
    std::string other = "";
    size_t keys_per_flush = 1000;
    size_t value_bytes = 8;
  };

  // RocksDB's default proportions at the setup's scale, with dynamic level sizes.
  static db::Options OptionsFor(const Setup& setup);

  // The same with all files in memory. Thousands of small ones would spend their time in fsync.
  static db::Options InMemory(const Setup& setup);

  // Creates a database. The options must come from this setup.
  Tree(const std::string& path, const Setup& setup, const db::Options& options);
  Tree(const std::string& path, const Setup& setup) : Tree(path, setup, OptionsFor(setup)) {}
  // Adds a column family with the same options to another's database, which must outlive it.
  Tree(const Tree& other, const std::string& family);
  ~Tree();

  void Reopen(const db::Options& options);

  enum class Writes {
    kRandom,
    // Each key is larger than all before it.
    kSorted,
    // Every other key is random.
    kHalfSorted,
    // Half are new random keys, and half delete old ones.
    kChurn,
    // Half are new random keys, and half overwrite old ones, the oldest most often.
    kSkewed,
  };
  // Flushes this many times, and lets compaction settle after each.
  void Load(Writes writes, int flushes);
  // Ingests one file of sorted keys, as large as this many flushes.
  void Ingest(int flushes);

  // The size of the filters over the entries of the files, and how many files each level has.
  double BitsPerKey() const;
  std::vector<int> FilesByLevel() const;
  // The fewest reads that 100 misses can waste in today's sorted runs, with this many bits per key.
  double LeastWastedReads(double bits_per_key) const;

  // Looks up random keys, and fails if any answer is wrong.
  enum class Keys { kAbsent, kPresent };
  void Get(Keys keys, size_t count);
  // Data blocks that were read in vain, for each 100 look-ups.
  double WastedReads(Keys keys, size_t count);

  db::DB& database() { return *db_; }
  const db::Options& options() const { return options_; }

 private:
  uint64_t NewKey(bool sorted);
  std::string Pick(Keys keys);
  void Settle();

  const std::string path_;
  const Setup setup_;
  db::Options options_;
  std::shared_ptr<db::DB> db_;
  db::ColumnFamilyHandle* family_ = nullptr;
  // All are even, so the number after each is absent.
  std::vector<uint64_t> keys_;
  uint64_t next_sorted_ = uint64_t{1} << 63;
  std::mt19937_64 random_{1};
};
