// What the grid passes to a side. src/bin/grid/side.rs declares the same.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

// Key `i` is the `lens[i]` bytes from `bytes + i` on. Keys overlap, so that they stay in cache, as a
// key that an engine is handling does.
struct Keys {
  const char* bytes;
  const uint8_t* lens;
  size_t count;

  std::string_view operator[](size_t i) const { return {bytes + i, lens[i]}; }
};

struct Settings {
  double bloom_bits;
  // For the library's side only.
  uint64_t seed;
  bool compact;
};

// kUnopened makes a reader for each query, or uses none.
enum class Mode : uint32_t { kSingle, kBatch, kUnopened };

// As many keys as RocksDB's MultiGet passes at once.
constexpr size_t kBatch = 32;
// The queries between two readings of the clock.
constexpr size_t kChunk = 512;
// No reader that is queried cold is larger.
constexpr size_t kReaderBytes = 72;
