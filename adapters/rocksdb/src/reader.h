// Answers RocksDB's queries from one filter block.

#pragma once

#include <algorithm>

#include "block.h"
#include "interfaces.h"
#include "ribbon.h"

namespace ribbon::rocks {

// Borrows the block, and nothing from the policy, which a cached block can outlive. With mmap reads
// RocksDB makes a reader per query, so the blob's checksum is left to RocksDB and to the policy.
// An unreadable blob makes every query return an error, which counts as "maybe".
class Reader : public ReaderBase {
 public:
  explicit Reader(const db::Slice& blob) {
    rbn_filter_open(&filter_, Bytes(blob), blob.size(), RBN_UNVERIFIED);
  }

  bool MayMatch(const db::Slice& key) final {
    return rbn_filter_query(&filter_, Bytes(key), key.size()) != 0;
  }

  void MayMatch(int count, db::Slice** keys, bool* may_match) final {
    // A batch overlaps its cache misses. With one key there is nothing to overlap, and MultiGet
    // often has just one for a file.
    if (count == 1) {
      may_match[0] = MayMatch(*keys[0]);
      return;
    }
    for (int done = 0; done < count; done += kBatch) {
      QueryBatch(std::min(kBatch, count - done), keys + done, may_match + done);
    }
  }

 private:
  // The most that MultiGet passes at once.
  static constexpr int kBatch = 32;

  void QueryBatch(int count, db::Slice* const* keys, bool* may_match) const {
    const uint8_t* starts[kBatch];
    size_t lengths[kBatch];
    int i = 0;
    do {
      starts[i] = Bytes(*keys[i]);
      lengths[i] = keys[i]->size();
    } while (++i < count);
    // Every answer is 0 or 1, after an error too, which is how a bool is stored.
    static_assert(sizeof(bool) == sizeof(uint8_t));
    rbn_filter_query_batch(&filter_, starts, lengths, static_cast<size_t>(count),
                           reinterpret_cast<uint8_t*>(may_match));
  }

  rbn_filter filter_;
};

inline db::FilterBitsReader* NewReader(const db::Slice& blob) { return new Reader(blob); }

}  // namespace ribbon::rocks
