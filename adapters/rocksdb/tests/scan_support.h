// What the tests of scan filters share.

#pragma once

#include <ribbon/rocksdb_scan.h>
#include <rocksdb/perf_context.h>
#include <rocksdb/table.h>

#include <string>
#include <vector>

#include "check.h"
#include "open.h"

void TestScanFiles();

using Range = ribbon::RocksDBKeyRange;

// Returns options without a block cache or automatic compactions, and with a scan filter unless
// `cuts` is empty. `table` and `other` are option strings for the table factory and for the rest.
inline db::Options ScanOptions(const std::string& cuts, const std::string& table = "",
                               const std::string& other = "") {
  db::Options base;
  base.create_if_missing = true;
  base.compression = db::kNoCompression;
  base.disable_auto_compactions = true;
  db::BlockBasedTableOptions uncached;
  uncached.no_block_cache = true;
  base.table_factory.reset(db::NewBlockBasedTableFactory(uncached));
  db::Options options = ParseOptions(base, "block_size=256;" + table, other);
  if (!cuts.empty()) CHECK_OK(ribbon::AddRocksDBScanFilter(&options, cuts));
  return options;
}

inline db::ReadOptions Filtered(const Range& range) {
  db::ReadOptions read;
  ribbon::SetRocksDBScanRange(&read, range);
  return read;
}

// Returns the keys that a forward scan finds.
inline std::vector<std::string> ScanKeys(db::DB& database, const db::ReadOptions& read) {
  std::vector<std::string> keys;
  const std::unique_ptr<db::Iterator> iterator(database.NewIterator(read));
  for (iterator->SeekToFirst(); iterator->Valid(); iterator->Next()) {
    keys.push_back(iterator->key().ToString());
  }
  CHECK_OK(iterator->status());
  return keys;
}

// Runs `work`, and returns how many blocks it read.
template <typename Work>
uint64_t BlocksRead(Work work) {
  db::SetPerfLevel(db::PerfLevel::kEnableCount);
  const uint64_t before = db::get_perf_context()->block_read_count;
  work();
  return db::get_perf_context()->block_read_count - before;
}

// Returns "100/" to "299/".
inline constexpr int kTenants = 200;
inline std::string Tenant(int number) { return std::to_string(100 + number) + "/"; }

// Writes a file with one key for each even tenant.
inline void WriteEvenTenants(db::DB& database, const std::string& item = "item") {
  for (int i = 0; i < kTenants; i += 2) CHECK_OK(database.Put({}, Tenant(i) + item, "value"));
  CHECK_OK(database.Flush({}));
}

// Checks that each even tenant has `items` keys. Returns the blocks read by scans of the odd ones.
inline uint64_t CheckEvenTenants(db::DB& database, size_t items = 1) {
  uint64_t wasted = 0;
  for (int i = 0; i < kTenants; ++i) {
    const uint64_t blocks = BlocksRead([&] {
      CHECK_THAT(ScanKeys(database, Filtered(Range::Prefix(Tenant(i)))).size(), ==,
                 i % 2 ? 0 : items);
    });
    if (i % 2) wasted += blocks;
  }
  return wasted;
}
