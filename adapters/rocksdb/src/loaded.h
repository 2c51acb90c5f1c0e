// Counts the filters that RocksDB holds in memory for a policy. They are all that the policy can see
// of files that were written before a restart, or by another process.

#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <utility>

#include "reader.h"

namespace ribbon::rocks {

class LoadedFilters : public std::enable_shared_from_this<LoadedFilters> {
 public:
  struct Totals {
    uint64_t keys = 0;
    uint64_t bytes = 0;
  };

  Totals totals() const { return {keys_.load(), bytes_.load()}; }

  // Returns a reader whose blob is counted for as long as the reader lives.
  db::FilterBitsReader* NewReader(const db::Slice& blob) {
    // Blocks in a mapped file can get a new reader for every query, which counting would slow down.
    // Only such blocks have unaligned addresses.
    if (!mapped_.load(std::memory_order_relaxed)) {
      if (reinterpret_cast<uintptr_t>(blob.data()) % alignof(void*) == 0) {
        return new CountedReader(blob, shared_from_this());
      }
      mapped_.store(true, std::memory_order_relaxed);
    }
    return rocks::NewReader(blob);
  }

 private:
  // A cached reader can outlive the policy, so it shares the counts.
  class CountedReader final : public Reader {
   public:
    CountedReader(const db::Slice& blob, std::shared_ptr<LoadedFilters> all)
        : Reader(blob), all_(std::move(all)) {
      const rbn_info info = InfoOf(blob);
      own_ = {info.keys, info.bytes};
      all_->keys_ += own_.keys;
      all_->bytes_ += own_.bytes;
    }

    ~CountedReader() override {
      all_->keys_ -= own_.keys;
      all_->bytes_ -= own_.bytes;
    }

   private:
    const std::shared_ptr<LoadedFilters> all_;
    Totals own_;
  };

  // An unreadable blob has no keys and no bytes.
  static rbn_info InfoOf(const db::Slice& blob) {
    rbn_reader reader;
    rbn_info info = RBN_INFO_INIT;
    if (rbn_reader_open(&reader, Bytes(blob), blob.size(), RBN_UNVERIFIED) == RBN_OK) {
      rbn_reader_info(&reader, &info);
    }
    return info;
  }

  std::atomic<uint64_t> keys_{0};
  std::atomic<uint64_t> bytes_{0};
  std::atomic<bool> mapped_{false};
};

}  // namespace ribbon::rocks
