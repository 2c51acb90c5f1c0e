// RocksDB's Bloom filter, compiled for this CPU.
#include "../shim/rocksdb_filters.h"

static rocksdb::FilterBitsBuilder* NewBuilder(double bits) { return NewBloomBuilder(bits); }

static rocksdb::FilterBitsReader* NewReader(const rocksdb::Slice& blob) {
  return rocksdb::BuiltinFilterPolicy::GetBuiltinFilterBitsReader(blob);
}

#include "rocksdb_filter.h"
// Needs the above.
#include "loops.h"
