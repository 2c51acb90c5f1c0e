// Builds each file's scan filter, and stores it in the file's table properties.

#include <rocksdb/comparator.h>
#include <rocksdb/table.h>

#include <algorithm>
#include <new>

#include "block.h"
#include "policy.h"
#include "ribbon.h"
#include "ribbon/rocksdb_scan.h"
#include "scan_properties.h"

namespace ribbon::rocks::scan {
namespace {

constexpr char kCollectorName[] = "ribbon.ScanFilter";

// Stores nothing. A file without a scan filter is read by every scan.
class EmptyCollector : public db::TablePropertiesCollector {
 public:
  const char* Name() const override { return kCollectorName; }
  db::Status AddUserKey(const db::Slice&, const db::Slice&, db::EntryType, db::SequenceNumber,
                        uint64_t) override {
    return db::Status::OK();
  }
  db::Status Finish(db::UserCollectedProperties*) override { return db::Status::MemoryLimit(); }
  db::UserCollectedProperties GetReadableProperties() const override { return {}; }
};

// Returns what RocksDB gets when there is no memory for a collector.
db::TablePropertiesCollector* NoCollector() {
#if RIBBON_ROCKSDB_SINCE(8, 10)
  return nullptr;
#elif defined(__cpp_lib_destroying_delete)
  // These releases cannot take null, so all files share one collector that `delete` leaves alone.
  struct Shared final : EmptyCollector {
    static void operator delete(Shared*, std::destroying_delete_t) {}
  };
  static Shared empty_collector;
  return &empty_collector;
#else
  // C++17 has no such `delete`. This can throw, but so can RocksDB's own allocation right after it.
  return new EmptyCollector;
#endif
}

class Collector final : public EmptyCollector {
 public:
  Collector(const std::string& cuts, const rbn_options& options, bool checksummed)
      : checksummed_(checksummed) {
    failed_ = rbn_scan_builder_new(cuts.c_str(), &options, &builder_) != RBN_OK;
  }
  Collector(const Collector&) = delete;
  Collector& operator=(const Collector&) = delete;

  ~Collector() override {
    rbn_scan_builder_free(builder_);
    rbn_free(blob_);
  }

  // Tombstones and merge operands count as keys, since they change what older files say. Range
  // tombstones do not: RocksDB applies them even when it skips their file.
  db::Status AddUserKey(const db::Slice& key, const db::Slice&, db::EntryType type,
                        db::SequenceNumber, uint64_t) override {
    if (failed_ || type == db::kEntryRangeDeletion) return db::Status::OK();
    try {
      last_key_.assign(key.data(), key.size());
      failed_ =
          blob_ != nullptr || rbn_scan_builder_add(builder_, Bytes(key), key.size()) != RBN_OK;
    } catch (const std::bad_alloc&) {
      failed_ = true;
    }
    // RocksDB would log an error for every key, so Finish reports the failure once.
    return db::Status::OK();
  }

  // Older releases call this twice. The first call empties the builder, so the blob is kept.
  db::Status Finish(db::UserCollectedProperties* properties) override {
    if (!failed_ && blob_ == nullptr) {
      failed_ = rbn_scan_builder_finish(builder_, &blob_, &blob_len_) != RBN_OK;
    }
    if (failed_) return db::Status::MemoryLimit();
    try {
      db::UserCollectedProperties ours;
      ours.emplace(kFilter, std::string_view(reinterpret_cast<const char*>(blob_), blob_len_));
      ours.emplace(kLastKey, last_key_);
      if (checksummed_) ours.emplace(kChecksummed, "");
      properties->merge(ours);
      return db::Status::OK();
    } catch (const std::bad_alloc&) {
      return db::Status::MemoryLimit();
    }
  }

 private:
  const bool checksummed_;
  bool failed_;
  rbn_scan_builder* builder_ = nullptr;
  std::string last_key_;
  uint8_t* blob_ = nullptr;
  size_t blob_len_ = 0;
};

class CollectorFactory final : public db::TablePropertiesCollectorFactory {
 public:
  CollectorFactory(std::string cuts, const rbn_options& options, bool checksummed)
      : cuts_(std::move(cuts)), filter_options_(options), checksummed_(checksummed) {}

  const char* Name() const override { return kCollectorName; }

  db::TablePropertiesCollector* CreateTablePropertiesCollector(Context) override {
    auto* const collector = new (std::nothrow) Collector(cuts_, filter_options_, checksummed_);
    return collector != nullptr ? collector : NoCollector();
  }

 private:
  const std::string cuts_;
  const rbn_options filter_options_;
  const bool checksummed_;
};

// Whether RocksDB will checksum the table properties. If so, it checks them whenever it opens the
// file, whatever ReadOptions::verify_checksums says.
bool HasChecksums(const db::ColumnFamilyOptions& options) {
  if (options.table_factory == nullptr) return false;
  const auto* const table = options.table_factory->GetOptions<db::BlockBasedTableOptions>();
  return table != nullptr && table->checksum != db::kNoChecksum;
}

db::Status AddFactory(db::ColumnFamilyOptions* options, const std::string& cuts, double bits) {
  rbn_options filter = RBN_OPTIONS_INIT;
  filter.accuracy_kind = RBN_ACCURACY_BLOOM_BITS;
  filter.accuracy = bits;
  const rbn_status status =
      cuts.find('\0') == std::string::npos ? rbn_scan_check(cuts.c_str(), &filter) : RBN_ERR_CUTS;
  if (status != RBN_OK) return db::Status::InvalidArgument(rbn_status_message(status));
  if (options->comparator == nullptr || options->comparator->Name() != kBytewise) {
    return db::Status::NotSupported(
        "a scan filter needs the bytewise comparator, without timestamps");
  }

  auto factory = std::make_shared<CollectorFactory>(cuts, filter, HasChecksums(*options));
  auto& factories = options->table_properties_collector_factories;
  const auto earlier = std::find_if(factories.begin(), factories.end(), [](const auto& other) {
    return other != nullptr && other->Name() == std::string_view(kCollectorName);
  });
  if (earlier == factories.end()) {
    factories.push_back(std::move(factory));
  } else {
    *earlier = std::move(factory);
  }
  return db::Status::OK();
}

}  // namespace
}  // namespace ribbon::rocks::scan

ROCKSDB_NAMESPACE::Status ribbon::AddRocksDBScanFilter(
    ROCKSDB_NAMESPACE::ColumnFamilyOptions* options, const std::string& cuts,
    double bloom_bits_per_prefix) {
  try {
    // A status without a message calls nothing in RocksDB. The check has written the reason.
    if (!rocks::check_host()) return ROCKSDB_NAMESPACE::Status::NotSupported();
    return rocks::scan::AddFactory(options, cuts, bloom_bits_per_prefix);
  } catch (const std::bad_alloc&) {
    return ROCKSDB_NAMESPACE::Status::MemoryLimit();
  }
}
