// Budgets and bits by level, judged by filter sizes and by the reads that RocksDB counts.

#include <rocksdb/env.h>
#include <rocksdb/table_properties.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <cstdio>

#include "check.h"
#include "tree.h"

namespace {

using Keys = Tree::Keys;
using Writes = Tree::Writes;

const std::string kBudget5 = "bumpedribbon:5:budget";
const std::string kStaticLevels = "level_compaction_dynamic_level_bytes=false;";
const std::string kUniversal = "compaction_style=kCompactionStyleUniversal;";

Tree NewTree(const Tree::Setup& setup) { return Tree("/tree", setup, Tree::InMemory(setup)); }

// Checks that the tree spends from `least` to `most` bits per key, and has lost no key. Returns how
// many times fewer reads its misses waste than if every run had the bits of a budget of 5.
double Check(Tree& tree, double least, double most) {
  const std::vector<int> files = tree.FilesByLevel();
  const double bits = tree.BitsPerKey(), wasted = tree.WastedReads(Keys::kAbsent, 20'000);
  const double runs = files[0] + std::count_if(files.begin() + 1, files.end(), std::identity());
  const double gain = 100.0 / 32 * runs / wasted;
  std::printf("      %.2f bits per key, %.2f wasted reads per 100 misses in %.0f runs, gain %.2f\n",
              bits, wasted, runs, gain);
  CHECK_THAT(bits, >=, least);
  CHECK_THAT(bits, <=, most);
  tree.Get(Keys::kPresent, 3000);
  return gain;
}

void AgainstRivals() {
  struct Counts {
    double bits, per_miss, per_hit;
  };
  const auto count = [](const std::string& policy, size_t misses, size_t hits) {
    // The benchmark's tree. With flushes of 1,000 keys the gain on hits is only about 4.
    Tree tree = NewTree({policy, "", "", 2500});
    tree.Load(Writes::kRandom, 202);
    const std::vector<int> files = tree.FilesByLevel();
    CHECK(files[0] == 2 && files[3] == 0 && files[4] > 0 && files[5] > 0 && files[6] > 0);
    const Counts counts{tree.BitsPerKey(), tree.WastedReads(Keys::kAbsent, misses),
                        tree.WastedReads(Keys::kPresent, hits)};
    std::printf("      %s: %.2f bits per key, %.3f wasted reads per 100 misses, %.3f per 100 hits\n",
                policy.c_str(), counts.bits, counts.per_miss, counts.per_hit);
    return counts;
  };
  const Counts bloom = count("bloomfilter:10", 50'000, 50'000);
  const Counts ribbon = count("ribbonfilter:15:-1", 200'000, 200'000);
  const Counts plain = count("bumpedribbon:10", 50'000, 50'000);
  const Counts same = count("bumpedribbon:10:budget", 400'000, 500'000);
  const Counts half = count(kBudget5, 30'000, 100'000);
  // The README's figures. Each limit leaves about three standard deviations of its counts.
  CHECK_THAT(plain.bits, <=, 0.69 * bloom.bits);
  CHECK_THAT(plain.per_miss, <=, 1.1 * bloom.per_miss);
  CHECK_THAT(same.bits, <=, 1.01 * bloom.bits);
  CHECK_THAT(same.per_miss * 22, <=, bloom.per_miss);
  CHECK_THAT(same.per_hit * 115, <=, bloom.per_hit);
  CHECK_THAT(same.bits, <=, 1.01 * ribbon.bits);
  CHECK_THAT(same.per_miss * 2.4, <=, ribbon.per_miss);
  CHECK_THAT(same.per_hit * 14, <=, ribbon.per_hit);
  CHECK_THAT(half.bits, <=, 0.51 * bloom.bits);
  CHECK_THAT(half.per_miss, <=, 1.35 * bloom.per_miss);
  CHECK_THAT(half.per_hit * 5, <=, bloom.per_hit);
}

// The budget holds all along, and not only at the end.
void Grows(const Tree::Setup& setup, double least_gain, double most_at_end = 5.25) {
  Tree tree = NewTree(setup);
  double least = 32, most = 0;
  for (int flush = 0; flush < 102; ++flush) {
    tree.Load(Writes::kRandom, 1);
    least = std::min(least, tree.BitsPerKey());
    most = std::max(most, tree.BitsPerKey());
  }
  std::printf("      from %.2f to %.2f bits per key on the way\n", least, most);
  CHECK_THAT(Check(tree, 4.6, most_at_end), >=, least_gain);
  CHECK_THAT(least, >=, 4.4);
  CHECK_THAT(most, <=, 5.6);
}

void Loads(const std::string& other, Writes first, Writes second) {
  Tree tree = NewTree({kBudget5, "", other});
  tree.Load(first, 50);
  tree.Load(second, 100);
  Check(tree, 4.5, 5.6);
}

void Young() {
  Tree tree = NewTree({kBudget5});
  for (int flush = 0; flush < 4; ++flush) {
    tree.Load(Writes::kRandom, 1);
    Check(tree, 4.75, 5.3);
  }
}

void Fifo() {
  Tree tree = NewTree({kBudget5, "",
                       "compaction_style=kCompactionStyleFIFO;num_levels=1;"
                       "compaction_options_fifo={max_table_files_size=1G;allow_compaction=true}"});
  tree.Load(Writes::kRandom, 22);
  CHECK_THAT(Check(tree, 5, 5.25), >, 0.9);
}

void Ingested() {
  Tree tree = NewTree({kBudget5});
  tree.Ingest(40);
  Check(tree, 5, 5.1);
  tree.Load(Writes::kRandom, 42);
  tree.Ingest(40);
  Check(tree, 4.75, 5.25);
}

void Reopened(const std::string& other) {
  const Tree::Setup setup{kBudget5, "", other};
  Tree tree = NewTree(setup);
  tree.Load(Writes::kRandom, 100);
  tree.Reopen(Tree::InMemory(setup));
  for (int round = 0; round < 3; ++round) {
    tree.Load(Writes::kRandom, 2);
    CHECK_THAT(Check(tree, 4.5, 5.25), >, 1);
  }
  tree.Load(Writes::kRandom, 40);
  CHECK_THAT(Check(tree, 4.5, 5.25), >, 2);
}

void Deletes() {
  Tree tree = NewTree({kBudget5});
  tree.Load(Writes::kRandom, 60);
  tree.Load(Writes::kChurn, 202);
  CHECK_THAT(Check(tree, 4.5, 5.25), >, 1.5);
}

// Were the small one taken for the top of the large one, it would get several bits too many.
void SmallBesideLarge(Tree& large, Tree& small) {
  for (int round = 0; round < 3; ++round) {
    large.Load(Writes::kRandom, 34);
    small.Load(Writes::kRandom, 1);
  }
  Check(small, 4.75, 5.3);
  CHECK_THAT(Check(large, 4.6, 5.25), >, 2);
}

void SharedByFamilies() {
  Tree large = NewTree({kBudget5});
  Tree small(large, "small");
  SmallBesideLarge(large, small);
}

void SharedByDatabases() {
  Tree large = NewTree({kBudget5});
  Tree small("/small", {kBudget5}, large.options());
  SmallBesideLarge(large, small);
}

// With a log that is the user's, the second database surely has the first one's at the same address.
void OneDatabaseAfterAnother() {
  struct Silent : db::Logger {
    using Logger::Logv;
    void Logv(const char*, va_list) override {}
  };
  db::Options options = Tree::InMemory({kBudget5});
  options.info_log = std::make_shared<Silent>();
  Tree("/tree", {kBudget5}, options).Load(Writes::kRandom, 40);
  Tree second("/tree", {kBudget5}, options);
  second.Load(Writes::kRandom, 2);
  Check(second, 4.75, 5.3);
}

// RocksDB's own log for the second database gets the address of the first one's, and logs no more.
void OneEmptyLogAfterAnother() {
  struct CountingLog : db::Logger {
    using Logger::Logv;
    void Logv(const char*, va_list) override { ++lines; }
    size_t GetLogFileSize() const override { return lines; }
    std::atomic<size_t> lines = 0;
  };
  struct OneAddress : db::EnvWrapper {
    using EnvWrapper::EnvWrapper;
    db::Status NewLogger(const std::string&, std::shared_ptr<db::Logger>* result) override {
      log->lines = 0;
      *result = log;
      return db::Status::OK();
    }
    const std::shared_ptr<CountingLog> log = std::make_shared<CountingLog>();
  };
  db::Options options = Tree::InMemory({kBudget5, "", "info_log_level=ERROR_LEVEL"});
  OneAddress env(options.env);
  options.env = &env;
  Tree("/tree", {kBudget5}, options).Load(Writes::kRandom, 40);
  CHECK_THAT(env.log->GetLogFileSize(), ==, 1u);
  Tree second("/tree", {kBudget5}, options);
  second.Load(Writes::kRandom, 2);
  Check(second, 4.75, 5.3);
}

// The filters that the policy finds loaded are nearly all the large database's.
void SharedAfterRestart() {
  Tree large = NewTree({kBudget5});
  Tree small("/small", {kBudget5}, large.options());
  large.Load(Writes::kRandom, 100);
  small.Load(Writes::kRandom, 1);
  const db::Options restarted = Tree::InMemory({kBudget5});
  large.Reopen(restarted);
  small.Reopen(restarted);
  for (int flush = 0; flush < 6; ++flush) {
    small.Load(Writes::kRandom, 1);
    Check(small, 4.5, 5.6);
  }
  large.Load(Writes::kRandom, 6);
  CHECK_THAT(Check(large, 4.6, 5.25), >, 2);
}

// New files do not starve to pay for those of a larger budget.
void Lowered() {
  Tree tree = NewTree({"bumpedribbon:20:budget"});
  tree.Load(Writes::kRandom, 40);
  tree.Reopen(Tree::InMemory({kBudget5}));
  tree.Load(Writes::kRandom, 2);
  CHECK_THAT(tree.WastedReads(Keys::kAbsent, 20'000), <, 2 * 100.0 / 32 * 1.1);
  tree.Load(Writes::kRandom, 100);
  CHECK_THAT(Check(tree, 4.5, 5.6), >, 1.5);
}

// The last level has no filter and takes no part in the budget, so every miss reads a block there.
void OptimizedForHits() {
  Tree tree = NewTree({kBudget5, "", "optimize_filters_for_hits=true"});
  tree.Load(Writes::kRandom, 102);
  CHECK_THAT(tree.BitsPerKey(), <, 1);
  CHECK_THAT(tree.WastedReads(Keys::kAbsent, 5000), >, 99);
  CHECK_THAT(tree.WastedReads(Keys::kPresent, 20'000), <, 8);
}

// As in a small store of Flink, where each compaction rewrites all keys into one file.
void OneFile() {
  const std::string large = kStaticLevels + "target_file_size_base=64M;max_bytes_for_level_base=256M";
  Tree tree = NewTree({"bloomfilter:10", "", large});
  tree.Load(Writes::kRandom, 6);
  tree.Reopen(Tree::InMemory({kBudget5 + ":migrate", "", large}));
  tree.Load(Writes::kRandom, 2);
  for (int compaction = 0; compaction < 4; ++compaction) {
    tree.Load(Writes::kRandom, 4);
    CHECK(tree.FilesByLevel()[0] == 0 && tree.FilesByLevel()[1] == 1);
    Check(tree, 4.5, 5.25);
  }
}

void Extreme(double budget) {
  Tree tree = NewTree({"bumpedribbon:" + std::to_string(budget) + ":budget"});
  tree.Load(Writes::kRandom, 42);
  Check(tree, budget * 0.7, budget * 1.02 + 0.45);
}

void BitsByLevel() {
  Tree tree = NewTree({"bumpedribbon:20/0/5", "", kStaticLevels});
  tree.Load(Writes::kRandom, 6);
  const auto bits_on = [&](int level) {
    std::map<std::string, std::string> sums;
    CHECK(tree.database().GetMapProperty(
        db::DB::Properties::kAggregatedTablePropertiesAtLevel + std::to_string(level), &sums));
    return 8 * std::stod(sums.at("filter_size")) / std::stod(sums.at("num_entries"));
  };
  // Bloom's rates at 20 and at 5 bits take 12.3 and 3.4 of ours.
  CHECK_THAT(std::abs(bits_on(0) - 12.4), <, 0.6);
  CHECK_THAT(bits_on(1), ==, 0);
  CHECK_THAT(tree.WastedReads(Keys::kAbsent, 2000), >, 50);
  tree.Get(Keys::kPresent, 2000);

  // The last number serves deeper levels, and files from outside.
  std::vector<db::LiveFileMetaData> files;
  tree.database().GetLiveFilesMetaData(&files);
  std::vector<std::string> names;
  for (const auto& file : files) names.push_back(file.name);
  CHECK_OK(tree.database().CompactFiles(db::CompactionOptions(), names, 4));
  CHECK_THAT(std::abs(bits_on(4) - 3.5), <, 0.2);
  tree.Ingest(6);
  Check(tree, 3.3, 3.7);
}

}  // namespace

void TestBudgets() {
  Test("budgets: against Bloom and Ribbon on three levels and two level-0 files", AgainstRivals);
  Test("budgets: dynamic levels", [] { Grows({kBudget5}, 2); });
  Test("budgets: static levels", [] { Grows({kBudget5, "", kStaticLevels}, 1.5); });
  Test("budgets: universal", [] { Grows({kBudget5, "", kUniversal}, 1.2, 5.4); });
  Test("budgets: universal in level 0",
       [] { Grows({kBudget5, "", kUniversal + "num_levels=1"}, 1); });
  // RocksDB's filter size includes its index of the partitions, which the policy never sees.
  Test("budgets: partitioned, fitted and in migrate mode", [] {
    Grows({kBudget5 + ":migrate",
           "partition_filters=true;index_type=kTwoLevelIndexSearch;metadata_block_size=1024;"
           "optimize_filters_for_memory=true;",
           "", 2000},
          1.8, 5.4);
  });
  Test("budgets: FIFO", Fifo);
  Test("budgets: a young database", Young);
  Test("budgets: ingested files", Ingested);
  Test("budgets: deletes", Deletes);
  for (const std::string& other : {std::string(), kStaticLevels}) {
    const std::string levels = other.empty() ? ", dynamic levels" : ", static levels";
    Test("budgets: a sorted load" + levels, [&] { Loads(other, Writes::kSorted, Writes::kSorted); });
    Test("budgets: sorted after random" + levels,
         [&] { Loads(other, Writes::kRandom, Writes::kSorted); });
    Test("budgets: half sorted after sorted" + levels,
         [&] { Loads(other, Writes::kSorted, Writes::kHalfSorted); });
    Test("budgets: a reopen" + levels, [&] { Reopened(other); });
  }
  Test("budgets: one policy for two column families", SharedByFamilies);
  Test("budgets: one policy for two databases", SharedByDatabases);
  Test("budgets: one policy for one database after another", OneDatabaseAfterAnother);
  Test("budgets: one policy for one empty log after another", OneEmptyLogAfterAnother);
  Test("budgets: one policy for two databases after a restart", SharedAfterRestart);
  Test("budgets: a lower budget after a restart", Lowered);
  Test("budgets: optimize_filters_for_hits", OptimizedForHits);
  Test("budgets: all keys in one file, after Bloom", OneFile);
  Test("budgets: the least", [] { Extreme(1); });
  Test("budgets: the most", [] { Extreme(32); });
  Test("budgets: bits by level, with none for one", BitsByLevel);
}
