// RocksDB filter policies that write bumped-ribbon filters. Link with -lribbon_rocksdb, or build
// them into RocksDB as the plugin "ribbon". Either way RocksDB also accepts each policy by the name
// shown beside it, with ":migrate" at the end for that mode.
//
// One policy may serve many column families, databases and threads. Each function returns null,
// after a line on stderr, if the program has no RocksDB that the adapter can use: one of the
// major.minor version that it was compiled for. RocksDB takes a null policy as "no filter".

#ifndef RIBBON_ROCKSDB_H
#define RIBBON_ROCKSDB_H

#include <rocksdb/filter_policy.h>

#include <memory>
#include <vector>

namespace ribbon {

// How the policy gets along with RocksDB's own filters. In both modes stock RocksDB reads every
// file correctly, though without the help of our filters.
enum class RocksDBMode {
  // Filters are stored under a name of their own. Files written earlier with Bloom or Ribbon go
  // unfiltered until a compaction rewrites them.
  kStandalone = 0,
  // Filters are stored under the built-in filters' name, so Bloom and Ribbon files stay filtered.
  // Ours carry a marker that RocksDB 7.8 to 11.8 reserves and reads as "maybe". A later RocksDB
  // could give that marker a meaning: rewrite the files before opening them with one.
  kMigrate = 1,
};

// "bumpedribbon:10": the false-positive rate of NewBloomFilterPolicy(bloom_bits_per_key), in about
// two thirds of the space. As there, less than 0.5 means no filter, and other values are brought
// into the range 1 to 100.
std::shared_ptr<const ROCKSDB_NAMESPACE::FilterPolicy> NewRocksDBFilterPolicy(
    double bloom_bits_per_key, RocksDBMode mode = RocksDBMode::kStandalone);

// "bumpedribbon:10:budget": spends this many real bits per key on average over each column family,
// and gives small sorted runs more than large ones, so that look-ups waste the fewest reads. Less
// than 0.5 means no filter, and other values are brought into the range 1 to 32. After a restart it
// gains most if each column family has a policy of its own.
std::shared_ptr<const ROCKSDB_NAMESPACE::FilterPolicy> NewRocksDBBudgetPolicy(
    double bits_per_key, RocksDBMode mode = RocksDBMode::kStandalone);

// "bumpedribbon:20/15/10/0": as NewRocksDBFilterPolicy, with a number for each level from level 0
// down. The last one also serves deeper levels and SstFileWriter. An empty list means no filter.
std::shared_ptr<const ROCKSDB_NAMESPACE::FilterPolicy> NewRocksDBPerLevelPolicy(
    const std::vector<double>& bloom_bits_per_key, RocksDBMode mode = RocksDBMode::kStandalone);

}  // namespace ribbon

#endif  // RIBBON_ROCKSDB_H
