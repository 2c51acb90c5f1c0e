// The loops that are timed, written once for libribbon and for RocksDB.
//
// A side supplies Builder, Blob and Reader. Each of their per-key methods makes exactly one
// indirect call: a virtual one into RocksDB, or one through a pointer into libribbon.so.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <memory>
#include <utility>

#define SHIM_EXPORT extern "C" __attribute__((visibility("default")))

struct Key {
  uint8_t bytes[16];
};

// As many keys as RocksDB's MultiGet passes at once.
constexpr size_t kBatch = 32;

// `Mode` in src/bin/filters/contender.rs.
enum class Mode : uint32_t { kSingle, kBatch };

// A benchmark has no use for a result after an error.
[[noreturn]] inline void Fail(const char* what, const char* why) {
  std::fprintf(stderr, "%s: %s\n", what, why);
  std::exit(1);
}

class Filter {
 public:
  virtual ~Filter() = default;
  virtual size_t Bytes() const = 0;
  // Makes the reader, which the calls below need, and returns it for Family::CountAcross.
  virtual const void* Open() = 0;
  // How many of the keys may be present.
  virtual size_t Count(Mode mode, const Key* keys, size_t count) const = 0;
  // The same bytes at a new address, as a block cache would hold them.
  virtual Filter* Copy() const = 0;
};

class Family {
 public:
  virtual ~Family() = default;
  virtual Filter* Build(const Key* keys, size_t count) const = 0;
  // Asks readers[picks[i]] for keys[i].
  virtual size_t CountAcross(const void* const* readers, const uint32_t* picks, const Key* keys,
                             size_t count) const = 0;
};

template <class Side>
class FilterOf final : public Filter {
 public:
  FilterOf(const Side& side, typename Side::Blob blob) : side_(side), blob_(std::move(blob)) {}

  size_t Bytes() const override { return blob_.size; }

  const void* Open() override {
    if (!reader_) reader_ = side_.Open(blob_);
    return reader_.get();
  }

  size_t Count(Mode mode, const Key* keys, size_t count) const override {
    typename Side::Reader* reader = reader_.get();
    size_t hits = 0;
    switch (mode) {
      case Mode::kSingle:
        for (size_t i = 0; i < count; i++) hits += side_.Query(reader, keys[i]);
        break;
      case Mode::kBatch:
        for (size_t i = 0; i < count; i += kBatch) {
          hits += side_.QueryBatch(reader, keys + i, std::min(kBatch, count - i));
        }
        break;
    }
    return hits;
  }

  Filter* Copy() const override { return new FilterOf(side_, blob_.Copy()); }

 private:
  const Side& side_;
  typename Side::Blob blob_;
  std::unique_ptr<typename Side::Reader> reader_;
};

template <class Side>
class FamilyOf : public Family {
 public:
  explicit FamilyOf(Side side) : side_(std::move(side)) {}

  Filter* Build(const Key* keys, size_t count) const override {
    typename Side::Builder builder(side_);
    for (size_t i = 0; i < count; i++) builder.Add(keys[i]);
    return new FilterOf<Side>(side_, builder.Finish());
  }

  size_t CountAcross(const void* const* readers, const uint32_t* picks, const Key* keys,
                     size_t count) const override {
    size_t hits = 0;
    for (size_t i = 0; i < count; i++) {
      // RocksDB's readers change nothing, yet their methods are not const.
      auto* reader = static_cast<typename Side::Reader*>(const_cast<void*>(readers[picks[i]]));
      hits += side_.Query(reader, keys[i]);
    }
    return hits;
  }

 protected:
  Side side_;
};
