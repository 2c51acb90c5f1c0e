// Turns one file's keys into its filter block, or into one block per partition.

#pragma once

#include <atomic>
#include <memory>
#include <string>

#include "budget.h"
#include "cache_charge.h"
#include "interfaces.h"
#include "ribbon.h"
#include "ribbon/rocksdb.h"
#include "size_fitter.h"

namespace ribbon::rocks {

class Builder final : public db::FilterBitsBuilder {
 public:
  struct Accuracy {
    // As in rbn_options.
    uint32_t kind;
    double value;
    // If there is one, its bits take the place of the value.
    std::unique_ptr<Allowance> allowance;
  };

  Builder(Accuracy accuracy, RocksDBMode mode, const std::shared_ptr<SizeFitter>& fitter,
          const db::FilterBuildingContext& context);
  ~Builder() override;
  Builder(const Builder&) = delete;
  Builder& operator=(const Builder&) = delete;

  void AddKey(const db::Slice& key) override;
  size_t EstimateEntriesAdded() override;
  db::Slice Finish(std::unique_ptr<const char[]>* owner) override;
  db::Slice Finish(std::unique_ptr<const char[]>* owner, db::Status* status) override;
  db::Status MaybePostVerify(const db::Slice& block) override;
  size_t ApproximateNumEntries(size_t bytes) override;
#if RIBBON_ROCKSDB_HAS_ALT_KEYS
  void AddKeyAndAlt(const db::Slice& key, const db::Slice& prefix) override;
#endif
#if RIBBON_ROCKSDB_HAS_SIZE_ESTIMATES
  size_t CalculateSpace(size_t keys) override { return MostBytes(keys); }
  double EstimatedFpRate(size_t keys, size_t bytes) override;
#endif

  // A length that a block of this many keys does not exceed. RocksDB plans a file's size with it
  // after each data block, and its debug builds assert that the plan held.
  size_t MostBytes(size_t keys);

 private:
  void Add(const db::Slice& key);
  void AddSlowly(const db::Slice& key);
  rbn_status Build(size_t keys, std::unique_ptr<const char[]>* owner, db::Slice* block);

  const RocksDBMode mode_;
  // Null unless optimize_filters_for_memory is set.
  const std::shared_ptr<SizeFitter> fitter_;
  // Null unless the policy has a budget.
  const std::unique_ptr<Allowance> allowance_;
  // Null unless construction is charged to the block cache.
  const std::unique_ptr<CacheCharge> charge_;
  db::Logger* const log_;
  const std::string column_family_;
  const rbn_options options_;

  rbn_builder* builder_ = nullptr;
  // Why builder_ is null, if it is.
  const rbn_status creation_status_;

  // Parallel compression asks for estimates from other threads, so these two are atomic. MostBytes
  // sets the first when it first needs it.
  std::atomic<double> bytes_per_key_{0};
  // The entries of the filter under way.
  std::atomic<size_t> count_{0};
  uint64_t last_sketch_ = 0;
  // A prefix that the filter under way has, if `has_prefix_`.
  std::string last_prefix_;
  bool has_prefix_ = false;
};

}  // namespace ribbon::rocks
