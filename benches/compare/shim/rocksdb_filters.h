// RocksDB's filter builders, without the option registry that surrounds them.
#pragma once

#include "table/block_based/filter_policy_internal.h"

// What NewBloomFilterPolicy(bits_per_key) builds with, `optimize_filters_for_memory` off.
rocksdb::FilterBitsBuilder* NewBloomBuilder(double bits_per_key);

// The false-positive rate that NewRibbonFilterPolicy(bloom_bits_per_key) aims for.
double RibbonRate(double bloom_bits_per_key);

// What NewRibbonFilterPolicy builds with. It falls back to Bloom where that is smaller.
rocksdb::FilterBitsBuilder* NewRibbonBuilder(double rate, double bloom_bits_per_key);
