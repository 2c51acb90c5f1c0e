// Usage: levels budget PLOT_FILE
//        levels uncached WORK_DIRECTORY
//
// Compares the filters on a database of three levels and two level-0 files, and prints markdown
// tables: wasted reads against memory, or read times when data blocks miss the cache.
// docs/rocksdb.md describes the method.

#include <rocksdb/env.h>
#include <rocksdb/version.h>

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <filesystem>
#include <fstream>

#include "../tests/check.h"
#include "../tests/tree.h"
#include "plot.h"

namespace {

using Keys = Tree::Keys;

// Every fourth flush starts a compaction, so two files stay in level 0.
constexpr int kFlushes = 202;

void Load(Tree& tree) {
  tree.Load(Tree::Writes::kRandom, kFlushes);
  const std::vector<int> files = tree.FilesByLevel();
  CHECK(files[0] == 2 && files[3] == 0 && files[4] > 0 && files[5] > 0 && files[6] > 0);
}

void PrintHeading(const Tree::Setup& setup) {
  std::printf("RocksDB %s, %zu keys.\n", db::GetRocksVersionAsString().c_str(),
              kFlushes * setup.keys_per_flush);
}

// Looks up keys until 1,000 reads were wasted, which gives the rate to 3%, or a million times.
double WastedReads(Tree& tree, Keys keys) {
  constexpr size_t kStep = 20'000;
  double sum = 0, steps = 0;
  for (; sum / 100 * kStep < 1000 && steps * kStep < 1e6; ++steps) {
    sum += tree.WastedReads(keys, kStep);
  }
  return sum / steps;
}

void CountWastedReads(const std::string& plot_file) {
  std::vector<Curve> curves = {{"Bloom", "#777777", {}},
                               {"stock Ribbon", "#e69f00", {}},
                               {"bumped ribbon", "#56b4e9", {}},
                               {"bumped ribbon with a budget", "#0050a0", {}}};
  const std::vector<std::string> policies[] = {
      {"bloomfilter:5", "bloomfilter:7", "bloomfilter:10", "bloomfilter:13"},
      {"ribbonfilter:5:-1", "ribbonfilter:10:-1", "ribbonfilter:15:-1", "ribbonfilter:20:-1"},
      {"bumpedribbon:5", "bumpedribbon:10", "bumpedribbon:15", "bumpedribbon:20"},
      {"bumpedribbon:3:budget", "bumpedribbon:5:budget", "bumpedribbon:7:budget",
       "bumpedribbon:10:budget", "bumpedribbon:12:budget"}};

  Tree::Setup setup{"", "block_cache=64M;", "", 2500};
  PrintHeading(setup);
  std::puts("\n| policy | filter bits per key | wasted reads per 100 misses | per 100 hits |");
  std::puts("|---|--:|--:|--:|");
  for (size_t i = 0; i < curves.size(); ++i) {
    for (const std::string& policy : policies[i]) {
      setup.policy = policy;
      Tree tree("/tree", setup, Tree::InMemory(setup));
      Load(tree);
      const Point point{policy, tree.BitsPerKey(), WastedReads(tree, Keys::kAbsent),
                        WastedReads(tree, Keys::kPresent)};
      std::printf("| `%s` | %.2f | %#.3g | %#.3g |\n", policy.c_str(), point.bits_per_key,
                  point.per_miss, point.per_hit);
      curves[i].points.push_back(point);
    }
  }
  CHECK(std::ofstream(plot_file) << Plot(curves) << std::flush);
}

struct Read {
  const char* name;
  Keys keys;
  size_t count;
};

// Prints a row of median times. The trees take turns in each round, and ratios are to the first's.
void TimeReads(const std::vector<std::unique_ptr<Tree>>& trees, const Read& read) {
  constexpr size_t kRounds = 41;
  std::vector<std::vector<double>> micros(trees.size()), ratios(trees.size());
  for (size_t round = 0; round < kRounds; ++round) {
    for (size_t turn = 0; turn < trees.size(); ++turn) {
      const size_t i = (round + turn) % trees.size();
      const auto start = std::chrono::steady_clock::now();
      trees[i]->Get(read.keys, read.count);
      const std::chrono::duration<double, std::micro> time = decltype(start)::clock::now() - start;
      micros[i].push_back(time.count() / static_cast<double>(read.count));
    }
    for (size_t i = 0; i < trees.size(); ++i) {
      ratios[i].push_back(micros[i].back() / micros[0].back());
    }
  }
  std::printf("| %s |", read.name);
  for (size_t i = 0; i < trees.size(); ++i) {
    std::sort(micros[i].begin(), micros[i].end());
    std::sort(ratios[i].begin(), ratios[i].end());
    if (i == 0) {
      std::printf(" %.2f µs |", micros[i][kRounds / 2]);
    } else {
      std::printf(" %.2f (%.2f–%.2f) |", ratios[i][kRounds / 2], ratios[i][kRounds / 10],
                  ratios[i][kRounds - 1 - kRounds / 10]);
    }
  }
  std::puts("");
}

void TimeUncachedReads(const std::string& work) {
  std::filesystem::create_directories(work);
  std::vector<std::unique_ptr<Tree>> trees;
  std::string head = "| |", rule = "|---|";
  Tree::Setup setup{"", "block_cache=256K;", "", 2000, 100};
  for (const std::string policy :
       {"bloomfilter:10", "ribbonfilter:15:-1", "bumpedribbon:10", "bumpedribbon:10:budget"}) {
    setup.policy = policy;
    trees.push_back(std::make_unique<Tree>(work + "/" + std::to_string(trees.size()), setup));
    Load(*trees.back());
    head += " `" + policy + "` |";
    rule += "--:|";
  }
  PrintHeading(setup);

  std::printf("\n%s\n%s\n", head.c_str(), rule.c_str());
  for (const bool direct : {true, false}) {
    for (const auto& tree : trees) {
      db::Options options = tree->options();
      options.use_direct_reads = direct;
      options.statistics = nullptr;
      tree->Reopen(options);
    }
    if (direct) {
      TimeReads(trees, {"a miss, from disk", Keys::kAbsent, 4096});
      TimeReads(trees, {"a hit, from disk", Keys::kPresent, 256});
    } else {
      TimeReads(trees, {"a miss, from the page cache", Keys::kAbsent, 4096});
    }
  }
  trees.clear();
  std::filesystem::remove_all(work);
}

}  // namespace

int main(int argc, char** argv) try {
  const std::string part = argc == 3 ? argv[1] : "";
  if (part != "budget" && part != "uncached") {
    std::fprintf(stderr, "usage: %s budget PLOT_FILE | uncached WORK_DIRECTORY\n", argv[0]);
    return 2;
  }
  std::setvbuf(stdout, nullptr, _IOLBF, 0);
  (part == "budget" ? CountWastedReads : TimeUncachedReads)(argv[2]);
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
