#include "budget.h"

#include <rocksdb/env.h>

#include <algorithm>
#include <cmath>
#include <cstdarg>
#include <new>

namespace ribbon::rocks {
namespace {

// Nothing tells a policy that a database was closed, so beyond this many column families it forgets
// the one that has been idle the longest.
constexpr size_t kMostFamilies = 1024;

// No filter gets more than the budget if that would take the average this many bits above it.
constexpr double kMostExcess = 0.3;

// A file with partitioned filters can be of any size, so it reports once it has this many samples.
constexpr size_t kSamplesPerReport = 1 << 14;

// The loaded filters replace a census that has seen only flushes if they hold this many times its keys.
constexpr double kLeastNews = 1.5;

// What a log without a file says of its size.
constexpr size_t kUnknownLogSize = SIZE_MAX;

size_t TierOf(const db::FilterBuildingContext& context) {
  if (context.reason != db::TableFileCreationReason::kCompaction) return Census::kFlushTier;
  // Universal compaction can keep all its runs in level 0.
  if (context.compaction_style == db::kCompactionStyleUniversal && context.is_bottommost) {
    return Census::kLastTier;
  }
  return std::min(static_cast<size_t>(context.level_at_creation) + 1, Census::kLastTier);
}

// Writes a line whatever the log's level.
void LogAlways(db::Logger& log, const char* format, ...) {
  va_list arguments;
  va_start(arguments, format);
  log.Logv(format, arguments);
  va_end(arguments);
}

}  // namespace

Allowance::Allowance(std::shared_ptr<SharedCensus> shared, const Census::Place& place, double budget)
    : shared_(std::move(shared)), place_(place), budget_(budget) {
  const std::lock_guard<std::mutex> lock(shared_->mutex);
  if (place_.tier == Census::kFlushTier) expected_keys_ = shared_->census.flush_size();
  bits_ = shared_->census.BitsFor(place_, expected_keys_, budget_);
  most_bits_ = std::max(bits_, budget_);
  spare_bits_ = shared_->census.SpareBits(budget_ + kMostExcess);
}

Allowance::~Allowance() {
  Report();
  if (place_.tier != Census::kFlushTier || file_keys_ == 0) return;
  const std::lock_guard<std::mutex> lock(shared_->mutex);
  shared_->census.RecordFlushSize(file_keys_);
}

// For lack of memory the census misses some keys, here and in Report. Later files make up for it.
void Allowance::Observe(uint64_t sample) {
  try {
    samples_.push_back(sample);
  } catch (const std::bad_alloc&) {
  }
}

double Allowance::BitsFor(size_t keys) {
  const double file_keys = file_keys_ + static_cast<double>(keys);
  // The margin spares most partitions the work.
  if (file_keys > 1.25 * expected_keys_) {
    expected_keys_ = file_keys;
    const std::lock_guard<std::mutex> lock(shared_->mutex);
    bits_ = std::min(most_bits_, shared_->census.BitsFor(place_, expected_keys_, budget_));
  }
  const double affordable = budget_ + kMostExcess + spare_bits_ / static_cast<double>(keys);
  return std::min(bits_, std::max(affordable, budget_));
}

void Allowance::Spend(size_t keys, size_t bytes) {
  file_keys_ += static_cast<double>(keys);
  keys_ += static_cast<double>(keys);
  bytes_ += static_cast<double>(bytes);
  spare_bits_ +=
      (budget_ + kMostExcess) * static_cast<double>(keys) - 8 * static_cast<double>(bytes);
  if (samples_.size() >= kSamplesPerReport) Report();
}

void Allowance::Report() {
  if (keys_ == 0) return;
  std::sort(samples_.begin(), samples_.end());
  try {
    const std::lock_guard<std::mutex> lock(shared_->mutex);
    shared_->census.Record(place_, samples_, keys_, 8 * bytes_ / keys_);
  } catch (const std::bad_alloc&) {
  }
  samples_.clear();
  keys_ = bytes_ = 0;
}

std::unique_ptr<Allowance> Budget::AllowanceFor(const db::FilterBuildingContext& context) {
  // A file from SstFileWriter can go to any level, and under FIFO each file is a run like the next.
  if (context.level_at_creation < 0 || context.compaction_style == db::kCompactionStyleFIFO) {
    return nullptr;
  }
  const std::lock_guard<std::mutex> lock(mutex_);
  const Census::Place place = PlaceOf(context);
  Family& family = FamilyOf(context);
  Inherit(family, place);
  return std::make_unique<Allowance>(family.shared, place, bits_per_key_);
}

void Budget::NoteOpen(const db::DBOptions& database, const db::ColumnFamilyOptions& family) {
  const std::lock_guard<std::mutex> lock(mutex_);
  if (writing_ > 0 && loaded_->totals().keys == 0) opened_ = writing_ = 0;
  ++opened_;
  layout_ = {database.compaction_service != nullptr, family.level_compaction_dynamic_level_bytes,
             std::max(family.max_bytes_for_level_multiplier, 1.0),
             static_cast<double>(family.max_bytes_for_level_base) /
                 std::max(static_cast<double>(family.target_file_size_base), 1.0)};
  // Without a log of the user's, RocksDB is about to make one, at an address that we cannot know.
  if (database.info_log) {
    ForgetDatabase(database.info_log.get());
  } else {
    last_open_ = ++events_;
  }
}

Census::Place Budget::PlaceOf(const db::FilterBuildingContext& context) const {
  Census::Place place{TierOf(context), context.is_bottommost};
  if (context.compaction_style == db::kCompactionStyleLevel) {
    const int level = context.level_at_creation;
    const int levels_below = context.num_levels - 1 - level;
    place.share = layout_.dynamic_levels ? std::pow(layout_.multiplier, -levels_below) : 0;
    place.files = layout_.files_in_level_1 * std::pow(layout_.multiplier, level - 1);
  }
  return place;
}

Budget::Family& Budget::FamilyOf(const db::FilterBuildingContext& context) {
  db::Logger* const log = context.info_log;
  size_t log_bytes = log != nullptr ? log->GetLogFileSize() : kUnknownLogSize;

  // A new database's log can have the address of a closed one's, but it is shorter.
  for (auto known = families_.lower_bound({log, ""});
       known != families_.end() && known->first.first == log; ++known) {
    const Family& family = known->second;
    if (last_open_ > family.last_use &&
        (log_bytes < family.log_bytes || log_bytes == kUnknownLogSize)) {
      ForgetDatabase(log);
      break;
    }
  }
  // A log of errors alone stays empty. One line makes it longer than its successor's.
  if (log_bytes == 0) {
    LogAlways(*log, "bumpedribbon: keeping a budget of %g bits per key", bits_per_key_);
    log_bytes = log->GetLogFileSize();
  }

  Family& family = families_[{log, context.column_family_name}];
  family.last_use = ++events_;
  family.log_bytes = log_bytes;
  if (!family.shared) {
    family.shared = std::make_shared<SharedCensus>();
    ++writing_;
  }
  if (families_.size() > kMostFamilies) {
    families_.erase(std::min_element(
        families_.begin(), families_.end(),
        [](const auto& a, const auto& b) { return a.second.last_use < b.second.last_use; }));
  }
  return family;
}

void Budget::ForgetDatabase(const db::Logger* log) {
  auto family = families_.lower_bound({log, ""});
  while (family != families_.end() && family->first.first == log) family = families_.erase(family);
}

// Restarts the family's census from the loaded filters, if they tell more than it knows.
void Budget::Inherit(Family& family, const Census::Place& place) {
  const bool compaction = place.tier != Census::kFlushTier;
  const bool compacted_before = family.compacted;
  family.compacted |= compaction;
  const LoadedFilters::Totals loaded = loaded_->totals();
  if (loaded.keys == 0) return;

  const size_t owners = opened_ == 0 ? 1 : std::max(opened_, writing_);
  const double keys = static_cast<double>(loaded.keys) / static_cast<double>(owners);
  const std::lock_guard<std::mutex> lock(family.shared->mutex);
  Census& census = family.shared->census;
  if (owners == 1 && layout_.compacts_elsewhere) {
    // Other processes write files all the time, so the census is only good until the next change.
    if (loaded.keys == family.inherited.keys && loaded.bytes == family.inherited.bytes) return;
  } else {
    // Once compactions run, a block cache also holds the filters of deleted files.
    if (compacted_before || keys < kLeastNews * census.keys()) return;
    // One of several families takes its share only if its first compaction shows older files.
    if (owners > 1 && (!compaction || place.bottommost)) return;
  }
  family.inherited = loaded;
  census.Restart(keys, 8 * static_cast<double>(loaded.bytes) / static_cast<double>(loaded.keys));
}

}  // namespace ribbon::rocks
