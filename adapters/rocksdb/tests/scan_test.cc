// Scans that skip files must return what plain scans return.

#include <rocksdb/slice_transform.h>
#include <rocksdb/sst_file_writer.h>
#include <rocksdb/utilities/options_util.h>

#include <cmath>
#include <random>
#include <set>

#include "scan_support.h"

namespace {

// A database under a seeded mix of operations. It is reopened with each of `declarations` in turn.
class Mix {
 public:
  Mix(std::vector<std::string> declarations, std::string table, std::string other, uint64_t seed)
      : declarations_(std::move(declarations)),
        table_(std::move(table)),
        other_("merge_operator=stringappend;target_file_size_base=1500;num_levels=4;" + other),
        random_(seed) {}

  ~Mix() { Close(); }

  void Run() {
    for (int step = 0; step < 40; ++step) {
      if (step % 10 == 0) Reopen(declarations_[step / 10 % declarations_.size()]);
      for (int i = 0; i < 120; ++i) Write();
      if (Below(3) == 0) snapshots_.push_back(db_->GetSnapshot());
      if (Below(5) != 0) CHECK_OK(db_->Flush({}));
      if (Below(8) == 0) Ingest();
      if (Below(3) == 0) Compact();
      for (int i = 0; i < 60; ++i) Compare();
    }
    CHECK_THAT(keys_seen_, >, 5000u);
    CHECK_THAT(filtered_blocks_, <, plain_blocks_ * 9 / 10);
  }

 private:
  size_t Below(size_t limit) { return random_() % limit; }

  // Returns the first `length` bytes of a key such as "c/k/e".
  std::string Key(size_t length) {
    static constexpr char kParts[] = "\0abcdefghijklm\xFE\xFF";
    std::string key;
    while (key.size() < length) key += key.size() % 2 ? '/' : kParts[Below(sizeof kParts - 1)];
    return key;
  }

  std::string AnyKey() { return Key(Below(10) == 0 ? Below(5) : 5); }

  Range AnyRange() {
    const std::string key = Key(Below(2) == 0 ? 4 : Below(6));
    switch (Below(12)) {
      case 0: return {std::nullopt, key};
      case 1: return {key, std::nullopt};
      case 2: return {std::min(key, AnyKey()), key};
      case 3: return {key + Key(1), key + "\xFF"};
      case 4: return {key, key + "\xFF"};
      case 5: return {key, key + '\0'};
      default: return Range::Prefix(key);
    }
  }

  void Close() {
    for (const db::Snapshot* snapshot : snapshots_) db_->ReleaseSnapshot(snapshot);
    snapshots_.clear();
    db_.reset();
  }

  void Reopen(const std::string& cuts) {
    Close();
    options_ = ScanOptions(cuts, table_, other_);
    db_ = OpenDatabase(options_, ScratchDirectory());
  }

  void Write() {
    const std::string key = AnyKey();
    const std::string value = std::to_string(random_());
    const size_t kind = Below(100);
    if (kind < 2) {
      const std::string from = Key(1 + Below(4));
      CHECK_OK(db_->DeleteRange({}, db_->DefaultColumnFamily(), from, from + Key(1)));
    } else if (kind < 20) {
      CHECK_OK(db_->Delete({}, key));
    } else if (kind < 40) {
      CHECK_OK(db_->Merge({}, key, value));
    } else if (kind < 50) {
      // A single delete needs a key that was put only once.
      put_once_.push_back(key + value);
      CHECK_OK(db_->Put({}, put_once_.back(), value));
    } else if (kind < 58 && !put_once_.empty()) {
      std::swap(put_once_[Below(put_once_.size())], put_once_.back());
      CHECK_OK(db_->SingleDelete({}, put_once_.back()));
      put_once_.pop_back();
    } else {
      CHECK_OK(db_->Put({}, key, value));
    }
  }

  // Ingests a file that has this database's declaration, another one, or no filter.
  void Ingest() {
    const db::Options choices[] = {options_, ScanOptions("bits=20"), ScanOptions("")};
    const std::string path = ScratchDirectory() + "/ingested";
    db::SstFileWriter writer({}, choices[Below(3)]);
    CHECK_OK(writer.Open(path));
    std::set<std::string> keys;
    while (keys.size() < 30) keys.insert(Key(5));
    for (const auto& key : keys) CHECK_OK(Below(3) ? writer.Put(key, "new") : writer.Delete(key));
    CHECK_OK(writer.Finish());
    CHECK_OK(db_->IngestExternalFile({path}, {}));
  }

  // Moves one file, and those that must go with it, down a level.
  void Compact() {
    std::vector<db::LiveFileMetaData> files;
    db_->GetLiveFilesMetaData(&files);
    if (files.empty()) return;
    const db::LiveFileMetaData& file = files[Below(2) == 0 ? 0 : Below(files.size())];
    db::CompactionOptions small;
    small.compression = db::kNoCompression;
    small.output_file_size_limit = 1500;
    CHECK_OK(db_->CompactFiles(small, {file.name}, std::min(file.level + 1, 3)));
  }

  // Makes the same moves, in both directions, with a plain iterator and a filtered one.
  void Compare() {
    const Range range = AnyRange();
    db::ReadOptions read;
    read.total_order_seek = true;
    read.verify_checksums = Below(2) == 0;
    if (!snapshots_.empty() && Below(2) == 0) read.snapshot = snapshots_[Below(snapshots_.size())];
    const db::Slice lower = range.lower ? *range.lower : db::Slice();
    const db::Slice upper = range.upper ? *range.upper : db::Slice();
    if (range.lower) read.iterate_lower_bound = &lower;
    if (range.upper) read.iterate_upper_bound = &upper;
    const std::unique_ptr<db::Iterator> plain(db_->NewIterator(read));
    ribbon::SetRocksDBScanRange(&read, range);
    const std::unique_ptr<db::Iterator> filtered(db_->NewIterator(read));

    const auto both = [&](auto move) {
      plain_blocks_ += BlocksRead([&] { move(*plain); });
      filtered_blocks_ += BlocksRead([&] { move(*filtered); });
      CHECK_OK(plain->status());
      CHECK_OK(filtered->status());
      CHECK(plain->Valid() == filtered->Valid());
      CHECK(!plain->Valid() ||
            (plain->key() == filtered->key() && plain->value() == filtered->value()));
      keys_seen_ += plain->Valid();
    };
    const std::string target = Below(4) == 0 ? AnyKey() : lower.ToString() + Key(Below(2));
    const size_t start = Below(4);
    both([&](db::Iterator& it) {
      if (start == 0) it.SeekToFirst();
      if (start == 1) it.SeekToLast();
      if (start == 2) it.Seek(target);
      if (start == 3) it.SeekForPrev(target);
    });
    bool forward = start % 2 == 0;
    for (int i = 0; i < 30 && plain->Valid(); ++i) {
      if (Below(10) == 0) forward = !forward;
      both([&](db::Iterator& it) { forward ? it.Next() : it.Prev(); });
    }
  }

  const std::vector<std::string> declarations_;
  const std::string table_;
  const std::string other_;
  std::mt19937_64 random_;
  db::Options options_;
  std::unique_ptr<db::DB> db_;
  std::vector<const db::Snapshot*> snapshots_;
  std::vector<std::string> put_once_;
  uint64_t keys_seen_ = 0;
  uint64_t plain_blocks_ = 0;
  uint64_t filtered_blocks_ = 0;
};

// Each change is alone in its file, so only its own entry in the filter keeps that file in the
// scan.
void LoneChangesApply() {
  const auto database =
      OpenDatabase(ScanOptions("after=/", "", "merge_operator=stringappend"), ScratchDirectory());
  WriteEvenTenants(*database);
  const auto then_scan = [&](int tenant, const db::Status& change) {
    CHECK_OK(change);
    CHECK_OK(database->Put({}, "zzz", "a last key that lies after every range"));
    CHECK_OK(database->Flush({}));
    return ScanKeys(*database, Filtered(Range::Prefix(Tenant(tenant)))).size();
  };
  CHECK(then_scan(2, database->Delete({}, Tenant(2) + "item")) == 0);
  CHECK(then_scan(4, database->SingleDelete({}, Tenant(4) + "item")) == 0);
  CHECK(then_scan(7, database->Merge({}, Tenant(7) + "item", "operand")) == 1);
  CHECK(then_scan(10, database->DeleteRange({}, database->DefaultColumnFamily(), Tenant(9),
                                            Tenant(11))) == 0);
}

void IteratorsOwnTheirRange() {
  const auto database = OpenDatabase(ScanOptions("after=/"), ScratchDirectory());
  WriteEvenTenants(*database);
  auto read = std::make_unique<db::ReadOptions>(Filtered(Range::Prefix(Tenant(1))));
  ribbon::SetRocksDBScanRange(read.get(), Range::Prefix(Tenant(2)));
  const std::unique_ptr<db::Iterator> iterator(database->NewIterator(*read));
  read->tailing = true;
  const std::unique_ptr<db::Iterator> tailing(database->NewIterator(*read));
  ribbon::SetRocksDBScanRange(read.get(), {});
  CHECK(read->iterate_lower_bound == nullptr && read->iterate_upper_bound == nullptr);
  read.reset();
  // New ranges would reuse the memory of the old one if it had been freed.
  const db::ReadOptions others[] = {Filtered({"x", "y"}), Filtered({"x", "y"}),
                                    Filtered({"x", "y"})};

  CHECK_OK(database->Put({}, Tenant(2) + "later", "value"));
  CHECK_OK(database->Flush({}));
  CHECK_OK(iterator->Refresh());
  for (db::Iterator* it : {iterator.get(), tailing.get()}) {
    int found = 0;
    for (it->SeekToFirst(); it->Valid(); it->Next()) ++found;
    CHECK_THAT(found, ==, 2);
  }
}

void PrefixRangesEndAtTheSuccessor() {
  CHECK(Range::Prefix("a/").lower == "a/" && Range::Prefix("a/").upper == "a0");
  CHECK(Range::Prefix("a\x7F\xFF\xFF").upper == "a\x80");
  CHECK(Range::Prefix("\xFF\xFF").lower == "\xFF\xFF" && !Range::Prefix("\xFF\xFF").upper);
  CHECK(!Range::Prefix("").upper);
}

// RocksDB asks about one file after another until a file yields a key, even past the lower bound.
void ReverseScansStopNearTheirRange() {
  const auto database = OpenDatabase(ScanOptions("after=/"), ScratchDirectory());
  for (int i = 0; i < 40; i += 2) {
    CHECK_OK(database->Put({}, Tenant(i) + "item", "value"));
    CHECK_OK(database->Flush({}));
  }
  CHECK_OK(database->CompactRange({}, nullptr, nullptr));
  std::vector<db::LiveFileMetaData> files;
  database->GetLiveFilesMetaData(&files);
  CHECK(files.size() == 20 && files[0].level > 0);

  db::ReadOptions read = Filtered(Range::Prefix(Tenant(35)));
  int asked = 0;
  read.table_filter = [&asked, ours = read.table_filter](const db::TableProperties& file) {
    ++asked;
    return ours(file);
  };
  const std::unique_ptr<db::Iterator> iterator(database->NewIterator(read));
  iterator->SeekToLast();
  CHECK(!iterator->Valid());
  CHECK_THAT(asked, ==, 2);
}

void BadArgumentsChangeNothing() {
  db::Options options;
  for (const std::string& cuts :
       std::vector<std::string>{"", "after=", "bits=9,8", {"after=/\0x", 9}}) {
    CHECK(ribbon::AddRocksDBScanFilter(&options, cuts).IsInvalidArgument());
  }
  for (const double bits : {0.0, -1.0, std::nan("")}) {
    CHECK(ribbon::AddRocksDBScanFilter(&options, "after=/", bits).IsInvalidArgument());
  }
  options.comparator = db::ReverseBytewiseComparator();
  CHECK(ribbon::AddRocksDBScanFilter(&options, "after=/").IsNotSupported());
  CHECK(options.table_properties_collector_factories.empty());
}

void ASecondCallReplacesTheFirst() {
  db::Options options = ScanOptions("after=-");
  CHECK_OK(ribbon::AddRocksDBScanFilter(&options, "after=/", 30));
  CHECK(options.table_properties_collector_factories.size() == 1);
  const auto database = OpenDatabase(options, ScratchDirectory());
  WriteEvenTenants(*database);
  CHECK_THAT(CheckEvenTenants(*database), ==, 0u);
}

// The OPTIONS file names the collector, which RocksDB cannot make. Loading must leave it out.
void SavedOptionsStillLoad() {
  WriteEvenTenants(*OpenDatabase(ScanOptions("after=/"), ScratchDirectory()), "first");
  db::DBOptions saved;
  std::vector<db::ColumnFamilyDescriptor> families;
  CHECK_OK(db::LoadLatestOptions(db::ConfigOptions(), ScratchDirectory(), &saved, &families));
  db::Options options(saved, families[0].options);
  CHECK(options.table_properties_collector_factories.empty());
  CHECK_OK(ribbon::AddRocksDBScanFilter(&options, "after=/"));
  const auto database = OpenDatabase(options, ScratchDirectory());
  WriteEvenTenants(*database, "second");
  CHECK_THAT(CheckEvenTenants(*database, 2), <, 10u);
}

#if ROCKSDB_MAJOR * 100 + ROCKSDB_MINOR >= 1108
void RangeConversionIsAnError() {
  const auto database = OpenDatabase(
      ScanOptions("after=/", "", "min_tombstones_for_range_conversion=8"), ScratchDirectory());
  const std::unique_ptr<db::Iterator> iterator(database->NewIterator(Filtered({})));
  CHECK(iterator->status().IsInvalidArgument());
}
#endif

}  // namespace

void TestScans() {
  Test("scans: a mix, cut after slashes", [] { Mix({"after=/"}, "", "", 1).Run(); });
  Test("scans: a mix, cut at widths", [] { Mix({"bits=8,22,36"}, "", "", 2).Run(); });
  Test("scans: a mix, with a declaration that changes and goes", [] {
    Mix({"after=/", "", "bits=24", "after=a/"}, "", "max_open_files=20;enable_blob_files=true", 3)
        .Run();
  });
  Test("scans: a mix, beside a prefix filter and without checksums", [] {
    Mix({"after=/"}, "checksum=kNoChecksum;filter_policy=bumpedribbon:10",
        "prefix_extractor=capped:2", 4)
        .Run();
  });
  Test("scans: a lone tombstone or merge operand applies", LoneChangesApply);
  Test("scans: an iterator owns its range", IteratorsOwnTheirRange);
  Test("scans: a prefix's range ends at its successor", PrefixRangesEndAtTheSuccessor);
  Test("scans: a reverse scan stops near its range", ReverseScansStopNearTheirRange);
  Test("scans: bad arguments change nothing", BadArgumentsChangeNothing);
  Test("scans: a second call replaces the first", ASecondCallReplacesTheFirst);
  Test("scans: saved options still load", SavedOptionsStillLoad);
#if ROCKSDB_MAJOR * 100 + ROCKSDB_MINOR >= 1108
  Test("scans: converting tombstones to ranges is an error", RangeConversionIsAnError);
#endif
  TestScanFiles();
}
