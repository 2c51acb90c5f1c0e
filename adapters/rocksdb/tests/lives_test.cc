// A budget of 10 bits over a database's whole life: with restarts, remote compactions and neighbours.

#include <algorithm>
#include <cstdio>
#include <functional>

#include "check.h"
#include "remote.h"
#include "tree.h"

namespace {

using Keys = Tree::Keys;
using Writes = Tree::Writes;

const std::string kPolicy = "bumpedribbon:10:budget";
constexpr double kBudget = 10;
constexpr double kMostBits = 10.6;

const std::string kStaticLevels = "level_compaction_dynamic_level_bytes=false;";
const std::string kUniversal = "compaction_style=kCompactionStyleUniversal;";
const std::string kCachedFilters = "cache_index_and_filter_blocks=true;block_cache=64M;";

struct Life {
  std::string table = "";
  std::string other = "";
  // What the first quarter of the flushes writes, and what the rest does.
  Writes first = Writes::kRandom;
  Writes then = Writes::kRandom;
  // The flushes between restarts, each with a new policy, or 0 for no restart.
  int restart_every = 0;
  bool remote = false;
  int flushes = 400;
  size_t keys_per_flush = 2500;
  // Look-ups of missing keys after each flush.
  size_t misses = 4000;
  std::function<void(Tree&)> after_flush = [](Tree&) {};
};

// Wasted reads per 100 misses, averaged over the second half of a life.
struct Waste {
  double counted = 0;
  double least_possible = 0;
  double ratio() const { return counted / least_possible; }
};

// Checks the budget after every flush, and at the end that no key was lost.
Waste Live(const Life& life) {
  const Tree::Setup setup{kPolicy, life.table, life.other, life.keys_per_flush};
  const auto worker = std::make_shared<RemoteCompactions>(Tree::Setup{kPolicy});
  const auto new_options = [&] {
    db::Options options = Tree::InMemory(setup);
    if (life.remote) options.compaction_service = worker;
    return options;
  };
  Tree tree("/tree", setup, new_options());
  Waste waste;
  double most_bits = 0;
  const int half = life.flushes / 2;
  for (int flush = 1; flush <= life.flushes; ++flush) {
    tree.Load(flush <= life.flushes / 4 ? life.first : life.then, 1);
    life.after_flush(tree);
    most_bits = std::max(most_bits, tree.BitsPerKey());
    if (life.restart_every != 0 && flush % life.restart_every == 0) tree.Reopen(new_options());
    if (flush > half) {
      waste.counted += tree.WastedReads(Keys::kAbsent, life.misses) / half;
      waste.least_possible += tree.LeastWastedReads(kBudget) / half;
    } else if (life.table == kCachedFilters) {
      tree.Get(Keys::kAbsent, 500);
    }
  }
  std::printf("      at most %.2f bits per key, %.3f wasted reads per 100 misses, %.2f of the best\n",
              most_bits, waste.counted, waste.ratio());
  CHECK_THAT(most_bits, <=, kMostBits);
  CHECK_THAT(tree.BitsPerKey(), >=, 9.5);
  CHECK(!life.remote || life.then == Writes::kSorted || worker->jobs_done() >= life.flushes / 4);
  tree.Get(Keys::kPresent, 3000);
  return waste;
}

const Waste& Steady() {
  static const Waste waste = Live({});
  return waste;
}

// As in a window store of Kafka Streams, which keeps opening databases with its one policy.
void AmongStores() {
  const auto open_another = [](Tree& tree) {
    Tree segment("/segment", {kPolicy}, tree.options());
    segment.Load(Writes::kRandom, 1);
    CHECK_THAT(segment.BitsPerKey(), <=, kMostBits);
  };
  const Waste shared =
      Live({.other = "info_log_level=ERROR_LEVEL", .misses = 1500, .after_flush = open_another});
  CHECK_THAT(shared.counted / Steady().counted, <=, 1.5);
}

Life Short(Life life, size_t misses = 5000) {
  life.flushes = 120;
  life.keys_per_flush = 1000;
  life.misses = misses;
  return life;
}

// RocksDB moves sorted files down with the bits that they got at the top. They must not break the
// budget, and misses must waste no more than in four runs that all have the budget.
void TestSortedLoads() {
  const auto test = [](const std::string& name, const Life& life) {
    Test("lives: " + name, [&] { CHECK_THAT(Live(Short(life, 1500)).counted, <, 0.4); });
  };
  for (const Writes writes : {Writes::kSorted, Writes::kHalfSorted}) {
    const std::string name = writes == Writes::kSorted ? "sorted" : "half sorted";
    test(name, {.first = writes, .then = writes});
    test(name + " after random", {.then = writes});
    test(name + " after random, static levels", {.other = kStaticLevels, .then = writes});
    test(name + ", restarted", {.first = writes, .then = writes, .restart_every = 5});
    test(name + ", restarted, cached filters",
         {.table = kCachedFilters, .first = writes, .then = writes, .restart_every = 5});
    test(name + ", remote", {.first = writes, .then = writes, .remote = true});
  }
  Test("lives: sorted, restarted, partitioned", [] {
    Live({.table = "partition_filters=true;index_type=kTwoLevelIndexSearch;block_cache=64M;",
          .first = Writes::kSorted,
          .then = Writes::kSorted,
          .restart_every = 5,
          .flushes = 30,
          .keys_per_flush = 20'000});
  });
  test("random after sorted", {.first = Writes::kSorted});
}

}  // namespace

// A ratio from 4,000 misses after each flush has a standard deviation of 3%.
void TestLives() {
  const auto test = [](const std::string& name, const Life& life, double most) {
    Test("lives: " + name, [&] { CHECK_THAT(Live(life).ratio(), <=, most); });
  };
  Test("lives: steady", [] { CHECK_THAT(Steady().ratio(), <=, 1.15); });
  test("skewed", {.first = Writes::kSkewed, .then = Writes::kSkewed}, 1.15);
  test("static levels", {.other = kStaticLevels}, 1.2);
  test("universal", {.other = kUniversal}, 1.15);
  test("restarted every 50 flushes", {.restart_every = 50}, 1.25);
  test("restarted every 5 flushes", {.restart_every = 5, .misses = 1500}, 1.6);
  test("restarted, static levels", Short({.other = kStaticLevels, .restart_every = 5}), 1.6);
  test("restarted, universal", Short({.other = kUniversal, .restart_every = 5}), 1.6);
  test("restarted, cached filters", Short({.table = kCachedFilters, .restart_every = 5}), 1.6);
  Test("lives: remote compaction", [] {
    CHECK_THAT(Live({.remote = true, .misses = 1500}).counted / Steady().counted, <=, 1.5);
  });
  Test("lives: one policy for many stores with empty logs", AmongStores);
  TestSortedLoads();
}
