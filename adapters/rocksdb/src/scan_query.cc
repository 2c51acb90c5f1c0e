// Decides from a file's table properties whether a scan can skip the file.

#include <algorithm>
#include <atomic>
#include <cstring>
#include <new>

#include "block.h"
#include "policy.h"
#include "ribbon.h"
#include "ribbon/rocksdb_scan.h"
#include "scan_properties.h"

namespace ribbon::rocks::scan {
namespace {

// Our properties in one file. They borrow from RocksDB's.
struct Properties {
  db::Slice filter;
  db::Slice last_key;
  bool checksummed = false;
};

// It walks the sorted map, because a look-up would have to allocate a string for each name.
Properties Find(const db::UserCollectedProperties& all) {
  static_assert(kChecksummed < kLastKey && kFilter < kLastKey);
  Properties ours;
  for (const auto& [name, value] : all) {
    if (name == kChecksummed) ours.checksummed = true;
    if (name == kFilter) ours.filter = value;
    if (name == kLastKey) ours.last_key = value;
    if (name >= kLastKey) break;
  }
  return ours;
}

bool IsIntact(const db::Slice& blob) {
  rbn_scan_filter filter;
  return rbn_scan_filter_open(&filter, Bytes(blob), blob.size(), 0) == RBN_OK;
}

// Tags of the filters that were found intact, with the newest first in each set. A race can only
// drop a tag, and its filter is then verified again. The table takes 512 KiB once it is in use.
constexpr size_t kSets = 8192;
constexpr size_t kSetSize = 8;
alignas(64) std::atomic<uint64_t> intact_scan_tags[kSets][kSetSize];

// Identifies one loaded copy of a valid blob, whose last four bytes are its checksum.
uint64_t Tag(const db::TableProperties& file, const db::Slice& blob) {
  uint64_t words[5] = {rbn_hash(Bytes(file.db_session_id), file.db_session_id.size()),
                       file.orig_file_number, reinterpret_cast<uintptr_t>(blob.data()),
                       blob.size()};
  std::memcpy(&words[4], blob.data() + blob.size() - 4, 4);
  return rbn_hash(reinterpret_cast<const uint8_t*>(words), sizeof words) | uint64_t{1} << 63;
}

// Verifies a filter the first time only. RocksDB's checksum cannot replace this: it does not cover
// damage before the write, and the table options may have changed after we saw them.
bool WasIntact(const db::TableProperties& file, const db::Slice& blob) {
  const uint64_t tag = Tag(file, blob);
  auto& set = intact_scan_tags[tag % kSets];
  const auto matches = [tag](const auto& known) {
    return known.load(std::memory_order_relaxed) == tag;
  };
  if (std::any_of(set, set + kSetSize, matches)) return true;
  if (!IsIntact(blob)) return false;
  uint64_t moving = tag;
  for (auto& slot : set) moving = slot.exchange(moving, std::memory_order_relaxed);
  return true;
}

bool CanSkip(const db::TableProperties& file, const db::Slice& lower, const db::Slice* upper) {
  if (file.comparator_name != kBytewise) return false;
  // Such bounds may be in the order of another comparator, in a database that ingested this file.
  if (upper != nullptr && upper->compare(lower) <= 0) return false;

  const Properties ours = Find(file.user_collected_properties);
  // A reverse scan moves back through the files until one yields a key, and meanwhile ignores the
  // lower bound. If the files before the range were skipped, it could open hundreds of them.
  // A forward scan reads no block from such a file in any case.
  if (ours.last_key.compare(lower) < 0) return false;

  // Any bytes are safe to query, and an error is not 0. Only the answer "none" has to be verified.
  rbn_scan_filter filter;
  rbn_scan_filter_open(&filter, Bytes(ours.filter), ours.filter.size(), RBN_UNVERIFIED);
  const db::Slice high = upper != nullptr ? *upper : db::Slice();
  const int answer =
      rbn_scan_filter_query(&filter, Bytes(lower), lower.size(), Bytes(high), high.size(), 0);
  if (answer != 0) return false;
  // Without a checksum, RocksDB could load a damaged copy at the address of an intact one.
  return ours.checksummed ? WasIntact(file, ours.filter) : IsIntact(ours.filter);
}

}  // namespace
}  // namespace ribbon::rocks::scan

bool ribbon::internal::RocksDBScanNeedsFile(const ROCKSDB_NAMESPACE::TableProperties& file,
                                            const ROCKSDB_NAMESPACE::Slice* lower,
                                            const ROCKSDB_NAMESPACE::Slice* upper) noexcept {
  try {
    static const bool host_suits = rocks::check_host();
    if (!host_suits) return true;
  } catch (const std::bad_alloc&) {
    return true;
  }
  return !rocks::scan::CanSkip(file, lower != nullptr ? *lower : ROCKSDB_NAMESPACE::Slice(), upper);
}
