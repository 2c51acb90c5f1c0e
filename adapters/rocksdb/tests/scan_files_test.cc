// Files whose scan filter is missing, damaged or in another order must never be skipped wrongly.

#include <rocksdb/comparator.h>
#include <rocksdb/table.h>

#include <cstdlib>
#include <fstream>
#include <iterator>
#include <new>

#include "scan_support.h"

namespace {

// Counts this thread's allocations down. The one that takes it to 0 fails.
thread_local long allocations_left = -1;

}  // namespace

void* operator new(size_t size) {
  if (allocations_left > 0 && --allocations_left == 0) throw std::bad_alloc();
  void* const memory = std::malloc(size);
  if (memory == nullptr) throw std::bad_alloc();
  return memory;
}
void operator delete(void* memory) noexcept { std::free(memory); }
void operator delete(void* memory, size_t) noexcept { std::free(memory); }

namespace {

// Files store this name, so the test spells it out.
const std::string kFilterProperty = "ribbon.scan.filter";

// Returns the path and a copy of the properties of the database's only file.
std::pair<std::string, db::TableProperties> OnlyFile(db::DB& database) {
  db::TablePropertiesCollection files;
  CHECK_OK(database.GetPropertiesOfAllTables(&files));
  CHECK(files.size() == 1);
  return {files.begin()->first, *files.begin()->second};
}

std::pair<std::string, db::TableProperties> WriteOneFile(const db::Options& options) {
  const auto database = OpenDatabase(options, ScratchDirectory());
  WriteEvenTenants(*database);
  CHECK_THAT(CheckEvenTenants(*database), <, 10u);
  return OnlyFile(*database);
}

int TenantsSkipped(const db::TableProperties& file) {
  int skipped = 0;
  for (int i = 0; i < kTenants; ++i)
    skipped += !Filtered(Range::Prefix(Tenant(i))).table_filter(file);
  return skipped;
}

void FilesWithoutAFilterAreRead() {
  const auto database = OpenDatabase(ScanOptions(""), ScratchDirectory());
  WriteEvenTenants(*database);
  CHECK_THAT(CheckEvenTenants(*database), >, 90u);
}

// The comparator is set after the filter, so the call could not refuse it.
void AReverseComparatorLosesNoKey() {
  db::Options options = ScanOptions("after=/");
  options.comparator = db::ReverseBytewiseComparator();
  const auto database = OpenDatabase(options, ScratchDirectory());
  WriteEvenTenants(*database);
  CHECK(ScanKeys(*database, Filtered({Tenant(9), Tenant(1)})).size() == 4);
  CHECK(TenantsSkipped(OnlyFile(*database).second) == 0);
}

// Orders keys bytewise, and then by a timestamp of one byte with the newest first.
class TimestampComparator final : public db::Comparator {
 public:
  TimestampComparator() : Comparator(/*ts_sz=*/1) {}
  const char* Name() const override { return "test.Timestamps"; }
  int Compare(const db::Slice& a, const db::Slice& b) const override {
    const int order = CompareWithoutTimestamp(a, true, b, true);
    return order != 0 ? order : b[b.size() - 1] - a[a.size() - 1];
  }
  int CompareTimestamp(const db::Slice& a, const db::Slice& b) const override {
    return a.compare(b);
  }
  int CompareWithoutTimestamp(const db::Slice& a, bool a_has, const db::Slice& b,
                              bool b_has) const override {
    return db::Slice(a.data(), a.size() - a_has).compare({b.data(), b.size() - b_has});
  }
  void FindShortestSeparator(std::string*, const db::Slice&) const override {}
  void FindShortSuccessor(std::string*) const override {}
};

// The collector sees each key with its timestamp, which moves it out of the range of the key alone.
void TimestampsLoseNoKey() {
  const TimestampComparator comparator;
  db::Options options = ScanOptions("bits=40");
  options.comparator = &comparator;
  CHECK(ribbon::AddRocksDBScanFilter(&options, "bits=40").IsNotSupported());
  const auto database = OpenDatabase(options, ScratchDirectory());
  const db::Slice now = "t";
  for (int i = 0; i < kTenants; ++i) {
    CHECK_OK(database->Put({}, database->DefaultColumnFamily(), Tenant(i), now, "value"));
  }
  CHECK_OK(database->Flush({}));
  for (int i = 0; i < kTenants; ++i) {
    db::ReadOptions read = Filtered({Tenant(i), Tenant(i) + '\0'});
    read.timestamp = &now;
    CHECK(ScanKeys(*database, read).size() == 1);
  }
}

// Each damaged copy stands for another file, whose filter was damaged before RocksDB wrote it.
void DamagedFiltersSkipNothing() {
  const db::TableProperties intact = WriteOneFile(ScanOptions("after=/")).second;
  const std::string& blob = intact.user_collected_properties.at(kFilterProperty);
  db::TableProperties file = intact;
  std::string& damaged = file.user_collected_properties.at(kFilterProperty);
  CHECK_THAT(TenantsSkipped(file), >, 90);
  for (size_t at = 0; at < blob.size(); ++at) {
    ++file.orig_file_number;
    damaged = blob;
    damaged[at] ^= static_cast<char>(1 << at % 8);
    CHECK(TenantsSkipped(file) == 0);
    damaged = blob.substr(0, at);
    CHECK(TenantsSkipped(file) == 0);
  }
}

// Whether later damage is seen shows whether the filter was verified again.
void CheckVerification(const std::string& table, bool each_time) {
  db::TableProperties file = WriteOneFile(ScanOptions("after=/", table)).second;
  CHECK_THAT(TenantsSkipped(file), >, 90);
  std::string& blob = file.user_collected_properties.at(kFilterProperty);
  blob[blob.size() / 2] ^= 1;
  CHECK((TenantsSkipped(file) == 0) == each_time);
}

// Changes bytes of the filter in a closed database's file.
void DamageOnDisk(const db::Options& options) {
  const auto [path, file] = WriteOneFile(options);
  const std::string& blob = file.user_collected_properties.at(kFilterProperty);
  std::fstream stream(path, std::ios::in | std::ios::out | std::ios::binary);
  const size_t at = std::string(std::istreambuf_iterator<char>(stream), {}).find(blob);
  CHECK(at != std::string::npos);
  CHECK(stream.seekp(static_cast<std::streamoff>(at + blob.size() / 2)) << "damaged bytes");
}

void DamageWithoutChecksumsLosesNoKey() {
  const db::Options options = ScanOptions("after=/", "checksum=kNoChecksum");
  DamageOnDisk(options);
  CHECK_THAT(CheckEvenTenants(*OpenDatabase(options, ScratchDirectory())), >, 90u);
}

// The adapter relies on this when it verifies a filter only once.
void RocksDBAlwaysChecksProperties() {
  const db::Options options = ScanOptions("after=/", "", "paranoid_checks=false");
  DamageOnDisk(options);
  const auto database = OpenDatabase(options, ScratchDirectory());
  db::ReadOptions read = Filtered(Range::Prefix(Tenant(2)));
  read.verify_checksums = false;
  const std::unique_ptr<db::Iterator> iterator(database->NewIterator(read));
  iterator->SeekToFirst();
  CHECK(iterator->status().IsCorruption());
}

// Fails each allocation of a collector in turn. It must give the whole filter or none, and not
// throw.
void LackOfMemoryGivesNoFilter() {
  const db::Options options = ScanOptions("after=/");
  std::vector<std::string> keys;
  for (int i = 0; i < kTenants; i += 2) keys.push_back(Tenant(i) + std::string(i, 'x'));

  for (long failing = 1;; ++failing) {
    db::UserCollectedProperties first, second;
    db::Status status = db::Status::MemoryLimit();
    allocations_left = failing;
    const std::unique_ptr<db::TablePropertiesCollector> collector(
        options.table_properties_collector_factories[0]->CreateTablePropertiesCollector({}));
    if (collector != nullptr) {
      for (const auto& key : keys)
        collector->AddUserKey(key, "", db::kEntryPut, 0, 0).PermitUncheckedError();
      status = collector->Finish(&first);
    }
    const bool failed = allocations_left == 0;
    allocations_left = -1;
    CHECK(status.ok() == !failed && first.empty() == failed);
    if (failed) continue;
    CHECK_THAT(failing, >, 5);
    // Older releases call Finish again for their listeners.
    CHECK_OK(collector->Finish(&second));
    CHECK(first == second && first.count(kFilterProperty) == 1);
    return;
  }
}

}  // namespace

void TestScanFiles() {
  Test("scans: a file without a filter is read", FilesWithoutAFilterAreRead);
  Test("scans: a reverse comparator loses no key", AReverseComparatorLosesNoKey);
  Test("scans: timestamps lose no key", TimestampsLoseNoKey);
  Test("scans: a damaged filter skips nothing", DamagedFiltersSkipNothing);
  Test("scans: a filter is verified once", [] { CheckVerification("", false); });
  Test("scans: without checksums a filter is verified each time",
       [] { CheckVerification("checksum=kNoChecksum", true); });
  Test("scans: damage on disk without checksums loses no key", DamageWithoutChecksumsLosesNoKey);
  Test("scans: RocksDB checks properties even for unchecked reads", RocksDBAlwaysChecksProperties);
  Test("scans: a lack of memory gives no filter", LackOfMemoryGivesNoFilter);
}
