// The builders live in an anonymous namespace, and reaching them through a FilterPolicy links in
// all of RocksDB. Including their source file gives the same code and lets the linker drop the
// rest. The timing loops are in another file, so their calls stay virtual, as they are in RocksDB.

// GCC 12 sees an overlap that is not there in RocksDB's `"text" + std::string`.
#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC diagnostic ignored "-Wrestrict"
#endif

#include "rocksdb_filters.h"

#include <cmath>

#include "table/block_based/filter_policy.cc"

static int Millibits(double bits) { return static_cast<int>(std::lround(bits * 1000)); }

rocksdb::FilterBitsBuilder* NewBloomBuilder(double bits_per_key) {
  return new rocksdb::FastLocalBloomBitsBuilder(Millibits(bits_per_key), nullptr, nullptr, false);
}

double RibbonRate(double bloom_bits_per_key) {
  const int probes = rocksdb::FastLocalBloomImpl::ChooseNumProbes(Millibits(bloom_bits_per_key));
  return rocksdb::BloomMath::CacheLocalFpRate(bloom_bits_per_key, probes, /*cache_line_bits=*/512);
}

rocksdb::FilterBitsBuilder* NewRibbonBuilder(double rate, double bloom_bits_per_key) {
  return new rocksdb::Standard128RibbonBitsBuilder(1 / rate, Millibits(bloom_bits_per_key), nullptr,
                                                   nullptr, false, nullptr);
}

// The builders above have no logger, and RocksDB's own Log would link in its Env to find that out.
void rocksdb::Log(InfoLogLevel, Logger*, const char*, ...) {}
