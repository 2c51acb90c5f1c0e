// RocksDB's Ribbon filter, compiled for this CPU, at the rate that its policy derives from Bloom bits.
#include <map>

#include "../shim/rocksdb_filters.h"

// The policy computes the rate once, so a timed build must not pay for it.
static rocksdb::FilterBitsBuilder* NewBuilder(double bits) {
  static std::map<double, double> rates;
  double& rate = rates[bits];
  if (rate == 0) rate = RibbonRate(bits);
  return NewRibbonBuilder(rate, bits);
}

static rocksdb::FilterBitsReader* NewReader(const rocksdb::Slice& blob) {
  return rocksdb::BuiltinFilterPolicy::GetBuiltinFilterBitsReader(blob);
}

#include "rocksdb_filter.h"
// Needs the above.
#include "loops.h"
