// The C++ half of lib.rs and scan.rs.
//
// It changes the options in place. Options::get_options_from_string would return a copy that no
// longer keeps the user's comparator, compaction filter and environment alive.

#include <rocksdb/convenience.h>
#include <rocksdb/filter_policy.h>
#include <rocksdb/options.h>
#include <rocksdb/table.h>

#include <exception>
#include <string>
#include <string_view>

#include "policy.h"
#include "ribbon/rocksdb_scan.h"

namespace {

namespace db = ROCKSDB_NAMESPACE;

// A Rust string to append to.
struct Reply {
  void* string;
  void (*append)(void* string, const char* bytes, size_t length);

  void Write(std::string_view text) const { append(string, text.data(), text.size()); }
};

// Runs `body`, which returns a Status. Returns whether that was OK, and replies with it if not.
template <typename Body>
bool Succeeds(Reply reply, Body body) noexcept {
  try {
    const db::Status status = body();
    if (!status.ok()) reply.Write(status.ToString());
    return status.ok();
  } catch (const std::exception& failure) {
    reply.Write(failure.what());
    return false;
  }
}

const db::BlockBasedTableOptions* TableOptions(const db::Options& options) {
  if (options.table_factory == nullptr) return nullptr;
  return options.table_factory->GetOptions<db::BlockBasedTableOptions>();
}

}  // namespace

// Must succeed before the others are called, since they rely on the layout of RocksDB's structs.
extern "C" bool ribbon_rust_register(Reply error) {
  // No Status is made here: its layout is not known to be right either.
  try {
    if (ribbon::rocks::CheckRunningVersion()) {
      return ribbon_rocksdb_register(*db::ObjectLibrary::Default(), "") > 0;
    }
    error.Write(
        "the linked RocksDB is not the release whose headers were used: "
        "set ROCKSDB_INCLUDE_DIR to go with ROCKSDB_LIB_DIR");
  } catch (const std::exception& failure) {
    error.Write(failure.what());
  }
  return false;
}

// The C API's rocksdb_options_t is a struct with an Options as its only member.

extern "C" bool ribbon_rust_set_policy(db::Options* options, const char* name, size_t length,
                                       Reply error) {
  return Succeeds(error, [&] {
    const db::BlockBasedTableOptions* current = TableOptions(*options);
    if (current == nullptr) {
      return db::Status::InvalidArgument("only block-based tables take a filter policy");
    }
    // Clones of the options and open databases share the table factory, so it is replaced.
    db::BlockBasedTableOptions table = *current;
    table.filter_policy = nullptr;
    db::ConfigOptions strict;
    strict.ignore_unsupported_options = false;
    const db::Status status =
        db::FilterPolicy::CreateFromString(strict, {name, length}, &table.filter_policy);
    if (!status.ok()) return status;
    if (table.filter_policy == nullptr) return db::Status::NotFound("RocksDB made no policy");
    options->table_factory.reset(db::NewBlockBasedTableFactory(table));
    return status;
  });
}

// Replies with the policy's name, or with nothing if there is no policy.
extern "C" bool ribbon_rust_get_policy(const db::Options* options, Reply reply) {
  return Succeeds(reply, [&] {
    const db::BlockBasedTableOptions* table = TableOptions(*options);
    if (table != nullptr && table->filter_policy) reply.Write(table->filter_policy->GetId());
    return db::Status::OK();
  });
}

extern "C" bool ribbon_rust_add_scan_filter(db::Options* options, const char* cuts, size_t length,
                                            double bloom_bits_per_prefix, Reply error) {
  return Succeeds(error, [&] {
    return ribbon::AddRocksDBScanFilter(options, {cuts, length}, bloom_bits_per_prefix);
  });
}

// The C API's rocksdb_readoptions_t begins with a ReadOptions. The filter reads the bounds from
// there each time, so it cannot disagree with them. It holds one pointer, so std::function stores
// it without allocating.
extern "C" void ribbon_rust_set_table_filter(db::ReadOptions* options) noexcept {
  options->table_filter = [options](const db::TableProperties& file) {
    return ribbon::internal::RocksDBScanNeedsFile(file, options->iterate_lower_bound,
                                                  options->iterate_upper_bound);
  };
}
