// The FilterPolicy, and the ways to get one.

#include "policy.h"

#include <rocksdb/env.h>
#include <rocksdb/options.h>

#include <cstdio>
#include <new>
#include <utility>

#include "block.h"
#include "budget.h"
#include "builder.h"
#include "reader.h"
#include "ribbon/rocksdb.h"
#include "settings.h"
#include "size_fitter.h"
#include "verifier.h"

namespace ribbon::rocks {
namespace {

// Stored in table files, so it can never change.
constexpr char kStandaloneBlockName[] = "ribbon.BumpedRibbon";

class Policy final : public db::FilterPolicy {
 public:
  explicit Policy(Settings settings)
      : settings_(std::move(settings)),
        builtin_(settings_.mode() == RocksDBMode::kMigrate ? db::NewBloomFilterPolicy(10) : nullptr),
        budget_(settings_.is_budget() ? std::make_unique<Budget>(settings_.Bits(0)) : nullptr) {}

  const char* Name() const override { return kPolicyName; }

  const char* CompatibilityName() const override {
    return builtin_ ? builtin_->CompatibilityName() : kStandaloneBlockName;
  }

  std::string GetId() const override { return settings_.Id(); }

  // RocksDB calls this for each column family, as it opens a database for writing.
  db::Status ValidateOptions(const db::DBOptions& options,
                             const db::ColumnFamilyOptions& family) const override {
    if (options.allow_mmap_reads) verifier_.NoteMappedFiles();
    if (budget_) budget_->NoteOpen(options, family);
    return db::Status::OK();
  }

  // To RocksDB a null builder means a file without a filter, and a null reader means "maybe".

  db::FilterBitsBuilder* GetBuilderWithContext(
      const db::FilterBuildingContext& context) const override {
    const double bits = settings_.Bits(context.level_at_creation);
    if (bits == 0) return nullptr;
    try {
      Builder::Accuracy accuracy{RBN_ACCURACY_BLOOM_BITS, bits, nullptr};
      if (budget_) accuracy = {RBN_ACCURACY_BITS, bits, budget_->AllowanceFor(context)};
      return new Builder(std::move(accuracy), settings_.mode(), fitter_, context);
    } catch (const std::bad_alloc&) {
      db::Error(context.info_log, "[%s] bumpedribbon: out of memory. Writing no filter.",
                context.column_family_name.c_str());
      return nullptr;
    }
  }

  db::FilterBitsReader* GetFilterBitsReader(const db::Slice& block) const override {
    try {
      db::Slice blob = block;
      if (builtin_ && !StripTrailer(settings_.mode(), &blob) && !StripDamagedTrailer(&blob)) {
        return builtin_->GetFilterBitsReader(block);
      }
      const bool intact = kRocksDBChecksEveryFilter || verifier_.IsIntact(blob);
      if (!intact) return NewReader(kMaybeBlock);
      return budget_ ? budget_->loaded().NewReader(blob) : NewReader(blob);
    } catch (const std::bad_alloc&) {
      return nullptr;
    }
  }

 private:
  // The built-in reader could take one of our blocks with a damaged trailer for a Bloom filter. A
  // real one fails this test at its first bytes.
  bool StripDamagedTrailer(db::Slice* block) const {
    if (kRocksDBChecksEveryFilter || block->size() <= kMigrateTrailer.size()) return false;
    const db::Slice blob(block->data(), block->size() - kMigrateTrailer.size());
    rbn_filter filter;
    if (rbn_filter_open(&filter, Bytes(blob), blob.size(), RBN_UNVERIFIED) != RBN_OK) return false;
    *block = blob;
    return true;
  }

  const Settings settings_;
  // In migrate mode only. Any built-in policy reads the filters of all the others.
  const std::unique_ptr<const db::FilterPolicy> builtin_;
  const std::unique_ptr<Budget> budget_;
  const std::shared_ptr<SizeFitter> fitter_ = std::make_shared<SizeFitter>();
  mutable Verifier verifier_;
};

const db::FilterPolicy* CreateFromName(const std::string& name,
                                       std::unique_ptr<const db::FilterPolicy>* owner,
                                       std::string* error) {
  std::optional<Settings> settings = Settings::Parse(name);
  if (!settings) {
    *error = std::string("expected ") + Settings::kSyntax;
    return nullptr;
  }
  *owner = std::make_unique<Policy>(std::move(*settings));
  return owner->get();
}

std::shared_ptr<const db::FilterPolicy> CreateIfHostSuits(Settings settings) {
  if (!check_host()) return nullptr;
  return std::make_shared<Policy>(std::move(settings));
}

}  // namespace

// RocksDB keeps no ABI between minor versions: besides the vtables, the option structs move.
bool CheckRunningVersion() {
  const std::string compiled = std::to_string(ROCKSDB_MAJOR) + "." + std::to_string(ROCKSDB_MINOR);
  const std::string running = db::GetRocksVersionAsString(/*with_patch=*/false);
  if (running == compiled) return true;
  std::fprintf(stderr,
               "bumpedribbon: compiled for RocksDB %s but running in %s, so the filter policy is "
               "not available. Rebuild the adapter against this RocksDB.\n",
               compiled.c_str(), running.c_str());
  return false;
}

}  // namespace ribbon::rocks

std::shared_ptr<const ROCKSDB_NAMESPACE::FilterPolicy> ribbon::NewRocksDBFilterPolicy(
    double bloom_bits_per_key, RocksDBMode mode) {
  return NewRocksDBPerLevelPolicy({bloom_bits_per_key}, mode);
}

std::shared_ptr<const ROCKSDB_NAMESPACE::FilterPolicy> ribbon::NewRocksDBBudgetPolicy(
    double bits_per_key, RocksDBMode mode) {
  return rocks::CreateIfHostSuits(rocks::Settings::Budget(bits_per_key, mode));
}

std::shared_ptr<const ROCKSDB_NAMESPACE::FilterPolicy> ribbon::NewRocksDBPerLevelPolicy(
    const std::vector<double>& bloom_bits_per_key, RocksDBMode mode) {
  return rocks::CreateIfHostSuits(rocks::Settings::PerLevel(bloom_bits_per_key, mode));
}

int ribbon_rocksdb_register(ROCKSDB_NAMESPACE::ObjectLibrary& library, const std::string&) {
  using namespace ribbon::rocks;
  // Everything that starts with our name is claimed, so that a slip in the rest is an error.
  // RocksDB passes over a name that nobody claims in silence, and writes files without filters.
  library.AddFactory<const db::FilterPolicy>(
      db::ObjectLibrary::PatternEntry(kPolicyName, /*optional=*/true).AddSeparator(":", false),
      CreateFromName);
  return 1;
}
