// Scan filters for RocksDB, which let an iterator skip the files that have no key in its range.
// They work beside any filter policy. Link as for <ribbon/rocksdb.h>. See docs/rocksdb-scans.md.

#ifndef RIBBON_ROCKSDB_SCAN_H
#define RIBBON_ROCKSDB_SCAN_H

#include <rocksdb/options.h>
#include <rocksdb/slice.h>
#include <rocksdb/status.h>
#include <rocksdb/table_properties.h>

#include <memory>
#include <optional>
#include <string>
#include <utility>

namespace ribbon {

// Makes a column family store a scan filter in each file that it writes. `cuts` says where keys are
// cut into prefixes, such as "after=/" or "bits=64,106". Each prefix gets the false-positive rate
// of a Bloom filter with `bloom_bits_per_prefix`. A second call replaces the first.
//
// It returns an error and changes nothing if an argument is not valid, if the comparator is not
// BytewiseComparator(), or if the program has no RocksDB that the adapter can use.
[[nodiscard]] ROCKSDB_NAMESPACE::Status AddRocksDBScanFilter(
    ROCKSDB_NAMESPACE::ColumnFamilyOptions* options, const std::string& cuts,
    double bloom_bits_per_prefix = 10);

// The keys from `lower` up to, but not including, `upper`. A missing bound leaves that end open.
struct RocksDBKeyRange {
  std::optional<std::string> lower;
  std::optional<std::string> upper;

  // Returns the range of the keys that begin with `prefix`, in bytewise order.
  static RocksDBKeyRange Prefix(std::string prefix) {
    std::string upper = prefix.substr(0, prefix.find_last_not_of('\xFF') + 1);
    if (upper.empty()) return {std::move(prefix), std::nullopt};
    upper.back() = static_cast<char>(static_cast<unsigned char>(upper.back()) + 1);
    return {std::move(prefix), std::move(upper)};
  }
};

namespace internal {
// Returns false if an iterator with these bounds can skip the file. It is not for direct use.
bool RocksDBScanNeedsFile(const ROCKSDB_NAMESPACE::TableProperties& file,
                          const ROCKSDB_NAMESPACE::Slice* lower,
                          const ROCKSDB_NAMESPACE::Slice* upper) noexcept;
}  // namespace internal

// Limits the iterators that are made with `options` to `range`, and lets them skip files. It
// replaces iterate_lower_bound, iterate_upper_bound and table_filter. Change these three only by
// calling it again, because the table filter is made for these bounds and owns their bytes.
//
// Each iterator keeps its range alive, so `options` may be reused or destroyed while it is open.
// Like a copy of a string, this call can throw std::bad_alloc, and then changes nothing.
inline void SetRocksDBScanRange(ROCKSDB_NAMESPACE::ReadOptions* options, RocksDBKeyRange range) {
  // This is inline so that the bounds are set even if the adapter was built for another RocksDB.
  struct Bounds {
    RocksDBKeyRange bytes;
    ROCKSDB_NAMESPACE::Slice lower, upper;
  };
  auto owner = std::make_shared<Bounds>();
  owner->bytes = std::move(range);
  const auto* lower = owner->bytes.lower ? &(owner->lower = *owner->bytes.lower) : nullptr;
  const auto* upper = owner->bytes.upper ? &(owner->upper = *owner->bytes.upper) : nullptr;
  options->table_filter = [owner, lower, upper](const ROCKSDB_NAMESPACE::TableProperties& file) {
    return internal::RocksDBScanNeedsFile(file, lower, upper);
  };
  options->iterate_lower_bound = lower;
  options->iterate_upper_bound = upper;
}

}  // namespace ribbon

#endif  // RIBBON_ROCKSDB_SCAN_H
