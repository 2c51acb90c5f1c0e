// RocksDB's side of the loops: FilterBitsBuilder and FilterBitsReader, called as RocksDB calls them.
#include <cstring>

#include "loops.h"
#include "rocksdb_filters.h"

namespace {

rocksdb::Slice AsSlice(const Key& key) {
  return {reinterpret_cast<const char*>(key.bytes), sizeof key};
}

struct RocksDbSide {
  double bloom_bits;
  double ribbon_rate;  // 0 for Bloom

  using Reader = rocksdb::FilterBitsReader;

  struct Blob {
    std::unique_ptr<const char[]> data;
    size_t size = 0;

    Blob Copy() const {
      char* copy = new char[size];
      std::memcpy(copy, data.get(), size);
      return {std::unique_ptr<const char[]>(copy), size};
    }
  };

  class Builder {
   public:
    explicit Builder(const RocksDbSide& side)
        : builder_(side.ribbon_rate > 0 ? NewRibbonBuilder(side.ribbon_rate, side.bloom_bits)
                                        : NewBloomBuilder(side.bloom_bits)) {}

    void Add(const Key& key) { builder_->AddKey(AsSlice(key)); }

    Blob Finish() {
      Blob blob;
      blob.size = builder_->Finish(&blob.data).size();
      return blob;
    }

   private:
    std::unique_ptr<rocksdb::FilterBitsBuilder> builder_;
  };

  std::unique_ptr<Reader> Open(const Blob& blob) const {
    return std::unique_ptr<Reader>(
        rocksdb::BuiltinFilterPolicy::GetBuiltinFilterBitsReader({blob.data.get(), blob.size}));
  }

  bool Query(Reader* reader, const Key& key) const { return reader->MayMatch(AsSlice(key)); }

  size_t QueryBatch(Reader* reader, const Key* keys, size_t count) const {
    rocksdb::Slice slices[kBatch];
    rocksdb::Slice* pointers[kBatch];
    bool answers[kBatch];
    for (size_t i = 0; i < count; i++) {
      slices[i] = AsSlice(keys[i]);
      pointers[i] = &slices[i];
    }
    reader->MayMatch(static_cast<int>(count), pointers, answers);
    return std::count(answers, answers + count, true);
  }
};

}  // namespace

SHIM_EXPORT Family* shim_rocksdb(double bloom_bits, double ribbon_rate) {
  return new FamilyOf<RocksDbSide>({bloom_bits, ribbon_rate});
}
