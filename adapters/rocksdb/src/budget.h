// Spends an average of bits per key in each column family that a policy serves.

#pragma once

#include <rocksdb/options.h>

#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <utility>
#include <vector>

#include "census.h"
#include "interfaces.h"
#include "loaded.h"

namespace ribbon::rocks {

// A column family's census, shared by the builders of its files.
struct SharedCensus {
  std::mutex mutex;
  Census census;
};

// One file's share of a budget. It gives the file its bits, and tells the census about its keys.
class Allowance {
 public:
  Allowance(std::shared_ptr<SharedCensus> shared, const Census::Place& place, double budget);
  ~Allowance();
  Allowance(const Allowance&) = delete;
  Allowance& operator=(const Allowance&) = delete;

  // The most fingerprint bits per key that any of the file's filters gets.
  double bits() const { return most_bits_; }

  // A builder calls these three in turn for each filter or partition. None throws. The bits are
  // from 1 to 32, or 0 for no filter.
  void Observe(uint64_t sample);
  double BitsFor(size_t keys);
  void Spend(size_t keys, size_t bytes);

 private:
  void Report();

  const std::shared_ptr<SharedCensus> shared_;
  const Census::Place place_;
  const double budget_;
  double most_bits_;
  // They are chosen again whenever the file outgrows its expected size.
  double bits_;
  double expected_keys_ = 1;
  double file_keys_ = 0;
  // The bits that the column family has left before its average passes the limit.
  double spare_bits_;

  // What the census has yet to hear.
  std::vector<uint64_t> samples_;
  double keys_ = 0;
  double bytes_ = 0;
};

class Budget {
 public:
  explicit Budget(double bits_per_key) : bits_per_key_(bits_per_key) {}

  // Returns null for a file that simply gets the average.
  std::unique_ptr<Allowance> AllowanceFor(const db::FilterBuildingContext& context);

  // Notes that a column family is being opened with this policy.
  void NoteOpen(const db::DBOptions& database, const db::ColumnFamilyOptions& family);

  LoadedFilters& loaded() { return *loaded_; }

 private:
  // A builder's context does not name the database, but each has a log of its own. The pointer is
  // only compared. Databases that share a log share a census, and keep the budget together.
  using FamilyId = std::pair<const db::Logger*, std::string>;
  struct Family {
    std::shared_ptr<SharedCensus> shared;
    uint64_t last_use = 0;
    size_t log_bytes = 0;
    // Whether a compaction has written one of its files through this policy.
    bool compacted = false;
    // What was loaded when its census last restarted.
    LoadedFilters::Totals inherited;
  };

  // The options of the column family that was opened last. A worker for remote compactions is never
  // shown any, and keeps these defaults.
  struct Layout {
    bool compacts_elsewhere = true;
    bool dynamic_levels = true;
    double multiplier = 10;
    double files_in_level_1 = 4;
  };

  Census::Place PlaceOf(const db::FilterBuildingContext& context) const;
  Family& FamilyOf(const db::FilterBuildingContext& context);
  void ForgetDatabase(const db::Logger* log);
  void Inherit(Family& family, const Census::Place& place);

  const double bits_per_key_;
  const std::shared_ptr<LoadedFilters> loaded_ = std::make_shared<LoadedFilters>();
  std::mutex mutex_;
  std::map<FamilyId, Family> families_;
  Layout layout_;
  // The column families that were opened, and those that wrote a first file, since the policy was
  // last out of use. The loaded filters can belong to any of them.
  size_t opened_ = 0;
  size_t writing_ = 0;
  // Counts files and opens, to put them in order.
  uint64_t events_ = 0;
  uint64_t last_open_ = 0;
};

}  // namespace ribbon::rocks
