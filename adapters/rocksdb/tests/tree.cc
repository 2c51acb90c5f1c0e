#include "tree.h"

#include <rocksdb/sst_file_writer.h>
#include <rocksdb/statistics.h>

#include <algorithm>
#include <cmath>
#include <future>

#include "check.h"
#include "open.h"

namespace {

std::string Hex(uint64_t number) {
  std::string text(16, '0');
  for (char& digit : text) {
    digit = "0123456789abcdef"[number >> 60];
    number <<= 4;
  }
  return text;
}

}  // namespace

db::Options Tree::OptionsFor(const Setup& setup) {
  // About what an entry takes in a file.
  const size_t flush_bytes = setup.keys_per_flush * (setup.value_bytes + 28);
  db::Env::Default()->SetBackgroundThreads(1, db::Env::LOW);
  db::Options base;
  base.create_if_missing = true;
  base.compression = db::kNoCompression;
  base.level_compaction_dynamic_level_bytes = true;
  base.target_file_size_base = 2 * flush_bytes;
  base.max_bytes_for_level_base = 4 * flush_bytes;
  base.statistics = db::CreateDBStatistics();
  base.statistics->set_stats_level(db::StatsLevel::kExceptHistogramOrTimers);
  return ParseOptions(base, setup.table + "filter_policy=" + setup.policy, setup.other);
}

db::Options Tree::InMemory(const Setup& setup) {
  static const std::unique_ptr<db::Env> memory(db::NewMemEnv(db::Env::Default()));
  db::Options options = OptionsFor(setup);
  options.env = memory.get();
  options.max_file_opening_threads = 1;
  return options;
}

Tree::Tree(const std::string& path, const Setup& setup, const db::Options& options)
    : path_(path), setup_(setup) {
  CHECK_OK(db::DestroyDB(path_, options));
  Reopen(options);
}

Tree::Tree(const Tree& other, const std::string& family)
    : path_(other.path_), setup_(other.setup_), options_(other.options_), db_(other.db_) {
  CHECK_OK(db_->CreateColumnFamily(options_, family, &family_));
}

Tree::~Tree() {
  if (db_ && family_ != db_->DefaultColumnFamily()) delete family_;
}

void Tree::Reopen(const db::Options& options) {
  db_.reset();
  options_ = options;
  db_ = OpenDatabase(options_, path_);
  family_ = db_->DefaultColumnFamily();
}

uint64_t Tree::NewKey(bool sorted) {
  return keys_.emplace_back(sorted ? next_sorted_ += 2 : random_() >> 2 << 1);
}

void Tree::Load(Writes writes, int flushes) {
  const std::string value(setup_.value_bytes, 'v');
  db::WriteOptions unlogged;
  unlogged.disableWAL = true;
  while (flushes-- > 0) {
    std::vector<uint64_t> puts, deletes;
    for (size_t i = 0; i < setup_.keys_per_flush; ++i) {
      if (writes == Writes::kChurn && i % 2 == 1) {
        std::swap(keys_[random_() % keys_.size()], keys_.back());
        deletes.push_back(keys_.back());
        keys_.pop_back();
      } else if (writes == Writes::kSkewed && i % 2 == 1) {
        const double position = std::pow(static_cast<double>(random_() >> 11) * 0x1p-53, 4);
        puts.push_back(keys_[static_cast<size_t>(position * static_cast<double>(keys_.size()))]);
      } else {
        puts.push_back(
            NewKey(writes == Writes::kSorted || (writes == Writes::kHalfSorted && i % 2 == 1)));
      }
    }
    // The order changes no file, but the memtable takes sorted keys much faster.
    std::sort(puts.begin(), puts.end());
    db::WriteBatch batch;
    for (const uint64_t key : puts) CHECK_OK(batch.Put(family_, Hex(key), value));
    for (const uint64_t key : deletes) CHECK_OK(batch.Delete(family_, Hex(key)));
    CHECK_OK(db_->Write(unlogged, &batch));
    CHECK_OK(db_->Flush({}, family_));
    Settle();
  }
}

void Tree::Ingest(int flushes) {
  const std::string file = path_ + "/ingest.tmp";
  db::SstFileWriter writer({}, options_);
  CHECK_OK(writer.Open(file));
  for (size_t i = 0; i < flushes * setup_.keys_per_flush; ++i) {
    CHECK_OK(writer.Put(Hex(NewKey(/*sorted=*/true)), std::string(setup_.value_bytes, 'v')));
  }
  CHECK_OK(writer.Finish());
  CHECK_OK(db_->IngestExternalFile(family_, {file}, {}));
  Settle();
}

// One thread runs all compactions in turn, and each queues the next before it ends. So they are done
// when a job of ours gets its turn with nothing queued behind it. Pausing lets the flush end first.
void Tree::Settle() {
  CHECK_OK(db_->PauseBackgroundWork());
  CHECK_OK(db_->ContinueBackgroundWork());
  CHECK_THAT(db::Env::Default()->GetBackgroundThreads(db::Env::LOW), ==, 1);
  for (bool idle = false; !idle;) {
    auto* const answer = new std::promise<bool>;
    std::future<bool> turn = answer->get_future();
    const auto job = [](void* argument) {
      const std::unique_ptr<std::promise<bool>> owned(static_cast<std::promise<bool>*>(argument));
      owned->set_value(db::Env::Default()->GetThreadPoolQueueLen(db::Env::LOW) == 0);
    };
    db::Env::Default()->Schedule(job, answer, db::Env::LOW);
    idle = turn.get();
  }
}

double Tree::BitsPerKey() const {
  db::TablePropertiesCollection files;
  CHECK_OK(db_->GetPropertiesOfAllTables(family_, &files));
  double bytes = 0, entries = 0;
  for (const auto& [path, properties] : files) {
    bytes += static_cast<double>(properties->filter_size);
    entries += static_cast<double>(properties->num_entries);
  }
  return 8 * bytes / entries;
}

std::vector<int> Tree::FilesByLevel() const {
  db::ColumnFamilyMetaData shape;
  db_->GetColumnFamilyMetaData(family_, &shape);
  std::vector<int> files;
  for (const auto& level : shape.levels) files.push_back(static_cast<int>(level.files.size()));
  return files;
}

// Each run's rate is then in proportion to its keys, which gives 2^(H - bits) reads for each miss.
// H is the entropy of the runs' shares of the keys.
double Tree::LeastWastedReads(double bits_per_key) const {
  std::vector<db::LiveFileMetaData> files;
  db_->GetLiveFilesMetaData(&files);
  std::map<std::string, double> runs;
  double all = 0, entropy = 0;
  for (const db::LiveFileMetaData& file : files) {
    if (file.column_family_name != family_->GetName()) continue;
    const auto keys = static_cast<double>(file.num_entries);
    runs[file.level == 0 ? file.name : std::to_string(file.level)] += keys;
    all += keys;
  }
  for (const auto& [name, keys] : runs) entropy -= keys / all * std::log2(keys / all);
  return 100 * std::exp2(entropy - bits_per_key);
}

std::string Tree::Pick(Keys keys) {
  return Hex(keys_[random_() % keys_.size()] + (keys == Keys::kAbsent));
}

void Tree::Get(Keys keys, size_t count) {
  while (count-- > 0) {
    db::PinnableSlice value;
    const db::Status status = db_->Get({}, family_, Pick(keys), &value);
    CHECK(keys == Keys::kAbsent ? status.IsNotFound() : status.ok());
  }
}

double Tree::WastedReads(Keys keys, size_t count) {
  db::Statistics& statistics = *options_.statistics;
  CHECK_OK(statistics.Reset());
  Get(keys, count);
  const uint64_t reads = statistics.getTickerCount(db::BLOCK_CACHE_DATA_HIT) +
                         statistics.getTickerCount(db::BLOCK_CACHE_DATA_MISS);
  const uint64_t needed = keys == Keys::kPresent ? count : 0;
  return 100.0 * static_cast<double>(reads - needed) / static_cast<double>(count);
}
