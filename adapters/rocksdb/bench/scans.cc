// Usage: scans DIRECTORY [KEYS]
//
// Counts the data blocks that a scan reads with no filter, with each of RocksDB's prefix filters,
// and with a scan filter, and prints the tables for docs/rocksdb-scans.md. It fails if two of them
// find different keys, or if ours does not save nine in ten reads of the forward scans that find
// nothing.

#include <ribbon/rocksdb_scan.h>
#include <rocksdb/filter_policy.h>
#include <rocksdb/perf_context.h>
#include <rocksdb/slice_transform.h>
#include <rocksdb/table.h>

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <filesystem>
#include <functional>
#include <random>
#include <vector>

#include "../tests/open.h"

namespace {

using Range = ribbon::RocksDBKeyRange;

constexpr size_t kScans = 2000;
// A scan stops after this many keys.
constexpr size_t kLimit = 10;

std::mt19937_64 random_bits(23);

// Returns a number below `limit`. Small ones are far more common than large ones.
uint64_t Skewed(uint64_t limit) {
  const double uniform = std::ldexp(static_cast<double>(random_bits() >> 11), -53);
  return static_cast<uint64_t>(uniform * uniform * uniform * static_cast<double>(limit));
}

struct Depth {
  const char* name;
  // The prefix length that serves these scans best in RocksDB.
  size_t length;
  std::function<Range()> random_range;
};

struct Workload {
  const char* name;
  const char* cuts;
  // Makes a key. `age` runs from 0 to 1 as the keys are written.
  std::function<std::string(double age)> key;
  std::vector<Depth> depths;
};

std::string Part(uint64_t number) { return std::to_string(1000000 + number).substr(1) + "/"; }

// Scatters the busy owners over the key space. Only even ones get keys, unless `any` is set.
uint64_t Owner(uint64_t owners, bool any) {
  return Skewed(owners) * 7919 % owners * 2 + (any ? random_bits() % 2 : 0);
}

Workload Paths(size_t keys) {
  const uint64_t tenants = keys / 250;
  const auto tenant = [=](bool any) { return Part(Owner(tenants, any)); };
  const auto user = [=](bool any) { return Part(Owner(100, any)); };
  return {"Paths",
          "after=/",
          [=](double) {
            std::string key = tenant(false);
            key += user(false);
            return key + std::to_string(random_bits() % 1000000000);
          },
          {{"a tenant", 7, [=] { return Range::Prefix(tenant(true)); }},
           {"a user", 14, [=] {
              const std::string prefix = tenant(false);
              return Range::Prefix(prefix + user(true));
            }}}};
}

std::string BigEndian(uint64_t number) {
  std::string bytes;
  for (int shift = 56; shift >= 0; shift -= 8) bytes += static_cast<char>(number >> shift);
  return bytes;
}

Workload Series(size_t keys) {
  constexpr uint64_t kStart = 1700000000000, kHour = 3600000, kSpan = 30 * 24 * kHour;
  const uint64_t sources = keys / 250;
  const auto id = [=](bool any) { return BigEndian(Owner(sources, any)); };
  return {"Time series",
          "bits=64,106",
          [=](double age) {
            return id(false) + BigEndian(kStart + static_cast<uint64_t>(age * kSpan));
          },
          {{"an id", 8, [=] { return Range::Prefix(id(true)); }},
           {"an hour of an id", 13, [=] {
              const std::string source = id(false);
              const uint64_t from = kStart + random_bits() % kSpan;
              return Range{source + BigEndian(from), source + BigEndian(from + kHour)};
            }}}};
}

// A database with one kind of filter: RocksDB's for prefixes of `length`, ours for `cuts`, or none.
class Contender {
 public:
  Contender(const std::string& path, const std::vector<std::string>& keys, size_t length,
            const char* cuts)
      : length_(length), ours_(cuts != nullptr) {
    db::Options options;
    options.create_if_missing = true;
    options.disable_auto_compactions = true;
    options.level_compaction_dynamic_level_bytes = false;
    options.compression = db::kNoCompression;
    // Without a cache, each file holds its index and filters, so only data blocks are read.
    db::BlockBasedTableOptions table;
    table.no_block_cache = true;
    if (length != 0) {
      options.prefix_extractor.reset(db::NewFixedPrefixTransform(length));
      table.filter_policy.reset(db::NewRibbonFilterPolicy(10, /*bloom_before_level=*/-1));
      table.whole_key_filtering = false;
    }
    options.table_factory.reset(db::NewBlockBasedTableFactory(table));
    if (ours_) CHECK_OK(ribbon::AddRocksDBScanFilter(&options, cuts));
    std::filesystem::remove_all(path);
    db_ = OpenDatabase(options, path);
    Fill(keys);
  }

  double BitsPerKey() const {
    db::TablePropertiesCollection files;
    CHECK_OK(db_->GetPropertiesOfAllTables(&files));
    double bytes = 0, keys = 0;
    for (const auto& [path, file] : files) {
      keys += static_cast<double>(file->num_entries);
      bytes += static_cast<double>(file->filter_size);
      for (const auto& [name, value] : file->user_collected_properties) {
        if (name.starts_with("ribbon.")) bytes += static_cast<double>(name.size() + value.size());
      }
    }
    return 8 * bytes / keys;
  }

  // Returns the first keys of the range. RocksDB's filter gets one seek for each prefix, if one or
  // two prefixes cover the range. Otherwise it cannot be used.
  std::vector<std::string> Scan(const Range& range, bool forward) const {
    std::vector<Range> parts = {range};
    const bool by_prefix = length_ != 0 && range.lower->size() >= length_;
    if (by_prefix) {
      const std::string next = *Range::Prefix(range.lower->substr(0, length_)).upper;
      const std::string second = next + std::string(length_ - next.size(), '\0');
      if (*range.upper > second) parts = {{range.lower, second}, {second, range.upper}};
      CHECK(*range.upper <= *Range::Prefix(second).upper);
    }
    if (!forward) std::reverse(parts.begin(), parts.end());
    std::vector<std::string> found;
    for (const Range& part : parts) {
      if (found.size() < kLimit) Append(part, by_prefix, forward, &found);
    }
    return found;
  }

 private:
  // Writes five sorted runs: the oldest keys in levels 3, 2 and 1, and then two files in level 0.
  void Fill(const std::vector<std::string>& keys) {
    const std::pair<double, int> runs[] = {{0.8, 3}, {0.95, 2}, {0.98, 1}, {0.99, 0}, {1, 0}};
    db::WriteOptions unlogged;
    unlogged.disableWAL = true;
    db::CompactionOptions compaction;
    compaction.compression = db::kNoCompression;
    compaction.output_file_size_limit = keys.size() * 2;
    auto next = keys.begin();
    for (const auto& [share, level] : runs) {
      std::vector<std::string> run(
          next, keys.begin() + std::lround(share * static_cast<double>(keys.size())));
      next += std::ssize(run);
      std::sort(run.begin(), run.end());
      for (const auto& key : run) CHECK_OK(db_->Put(unlogged, key, std::string(100, 'v')));
      CHECK_OK(db_->Flush({}));
      if (level == 0) continue;
      db::ColumnFamilyMetaData tree;
      db_->GetColumnFamilyMetaData(&tree);
      std::vector<std::string> flushed;
      for (const auto& file : tree.levels[0].files) flushed.push_back(file.name);
      CHECK_OK(db_->CompactFiles(compaction, flushed, level));
    }
  }

  void Append(const Range& range, bool by_prefix, bool forward,
              std::vector<std::string>* found) const {
    db::ReadOptions read;
    const db::Slice lower = *range.lower, upper = *range.upper;
    read.iterate_lower_bound = &lower;
    read.iterate_upper_bound = &upper;
    read.prefix_same_as_start = by_prefix;
    read.total_order_seek = !by_prefix;
    if (ours_) ribbon::SetRocksDBScanRange(&read, range);
    const std::unique_ptr<db::Iterator> it(db_->NewIterator(read));
    if (forward) {
      it->Seek(lower);
    } else {
      // A prefix seek needs a target that has the prefix, which the upper bound may not have.
      const std::string end = range.lower->substr(0, length_) + std::string(32, '\xFF');
      by_prefix&& end < *range.upper ? it->SeekForPrev(end) : it->SeekToLast();
    }
    for (; it->Valid(); forward ? it->Next() : it->Prev()) {
      found->push_back(it->key().ToString());
      if (found->size() == kLimit) break;
    }
    CHECK_OK(it->status());
  }

  const size_t length_;
  const bool ours_;
  std::unique_ptr<db::DB> db_;
};

// Prints the mean blocks per scan of each contender. The first has no filter and the last is ours.
// Returns how many times fewer blocks ours reads.
double PrintRow(const std::string& name, const std::vector<Contender>& contenders,
                const std::vector<Range>& ranges, bool forward) {
  std::vector<double> blocks(contenders.size());
  for (const Range& range : ranges) {
    std::vector<std::string> expected;
    for (size_t i = 0; i < contenders.size(); ++i) {
      db::get_perf_context()->block_read_count = 0;
      const std::vector<std::string> found = contenders[i].Scan(range, forward);
      blocks[i] += static_cast<double>(db::get_perf_context()->block_read_count);
      if (i == 0) expected = found;
      CHECK(found == expected);
    }
  }
  std::printf("| %s |", name.c_str());
  for (const double total : blocks)
    std::printf(" %.2f |", total / static_cast<double>(ranges.size()));
  std::printf("\n");
  return blocks.front() / blocks.back();
}

void Measure(const Workload& workload, size_t count, const std::string& directory) {
  std::vector<std::string> keys;
  for (size_t i = 0; i < count; ++i) {
    keys.push_back(workload.key(static_cast<double>(i) / static_cast<double>(count)));
  }
  std::vector<Contender> contenders;
  contenders.emplace_back(directory + "/none", keys, 0, nullptr);
  std::printf("\n| %s | no filter |", workload.name);
  for (const Depth& depth : workload.depths) {
    contenders.emplace_back(directory + "/" + std::to_string(depth.length), keys, depth.length,
                            nullptr);
    std::printf(" RocksDB, %zu-byte prefix |", depth.length);
  }
  contenders.emplace_back(directory + "/ours", keys, 0, workload.cuts);
  std::printf(" ours, `%s` |\n|---|--:|--:|--:|--:|\n", workload.cuts);

  std::sort(keys.begin(), keys.end());
  for (const Depth& depth : workload.depths) {
    std::vector<Range> empty, others;
    while (empty.size() < kScans || others.size() < kScans) {
      Range range = depth.random_range();
      const auto first = std::lower_bound(keys.begin(), keys.end(), *range.lower);
      auto& kind = first == keys.end() || *first >= *range.upper ? empty : others;
      if (kind.size() < kScans) kind.push_back(std::move(range));
    }
    const std::string name = depth.name;
    CHECK_THAT(PrintRow(name + " without keys", contenders, empty, true), >=, 10);
    PrintRow(name + " without keys, in reverse", contenders, empty, false);
    PrintRow(name + " with keys", contenders, others, true);
  }
  std::printf("| memory, in bits per key |");
  for (const Contender& contender : contenders) std::printf(" %.2f |", contender.BitsPerKey());
  std::printf("\n");
}

}  // namespace

int main(int argc, char** argv) try {
  if (argc < 2 || argc > 3) throw std::runtime_error("usage: scans DIRECTORY [KEYS]");
  const size_t keys = argc == 3 ? std::stoul(argv[2]) : 1000000;
  CHECK_THAT(keys, >=, 10000u);
  const std::string directory = std::string(argv[1]) + "/databases";
  std::filesystem::create_directories(directory);
  db::SetPerfLevel(db::PerfLevel::kEnableCount);
  std::printf("Data blocks read per scan in RocksDB %s, with %zu keys\n",
              db::GetRocksVersionAsString().c_str(), keys);
  Measure(Paths(keys), keys, directory);
  Measure(Series(keys), keys, directory);
  std::filesystem::remove_all(directory);
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "\n%s\n", error.what());
  return 1;
}
