// libribbon's side of the loops. The library is loaded by path, so two builds of it can meet in
// one run.
#include <dlfcn.h>

#include <cstring>
#include <mutex>
#include <vector>

#include "loops.h"
#include "ribbon.h"

namespace {

// The entry points of one libribbon.so.
struct Library {
  void* handle;

  void* Symbol(const char* name) const {
    void* symbol = dlsym(handle, name);
    if (!symbol) Fail(name, dlerror());
    return symbol;
  }

#define ENTRY(name) \
  decltype(&rbn_##name) name = reinterpret_cast<decltype(&rbn_##name)>(Symbol("rbn_" #name))
  ENTRY(build);
  ENTRY(builder_new);
  ENTRY(builder_add);
  ENTRY(builder_finish);
  ENTRY(builder_free);
  ENTRY(free);
  ENTRY(reader_open);
  ENTRY(reader_query);
  ENTRY(reader_query_batch);
  ENTRY(estimate_memory);
  ENTRY(status_message);
  ENTRY(kernel);
  ENTRY(set_kernel);
#undef ENTRY

  void Check(const char* call, rbn_status status) const {
    if (status != RBN_OK) Fail(call, status_message(status));
  }
};

struct RibbonSide {
  Library library;
  rbn_options options;

  using Reader = rbn_reader;

  struct Blob {
    std::unique_ptr<uint8_t, void (*)(uint8_t*)> data;
    size_t size;

    Blob Copy() const {
      auto* copy = new uint8_t[size];
      std::memcpy(copy, data.get(), size);
      return {{copy, [](uint8_t* bytes) { delete[] bytes; }}, size};
    }
  };

  class Builder {
   public:
    explicit Builder(const RibbonSide& side) : library_(side.library) {
      library_.Check("rbn_builder_new", library_.builder_new(&side.options, &builder_));
    }
    Builder(const Builder&) = delete;
    ~Builder() { library_.builder_free(builder_); }

    // A failed add makes the finish fail.
    void Add(const Key& key) { library_.builder_add(builder_, key.bytes, sizeof key); }

    Blob Finish() {
      uint8_t* data = nullptr;
      size_t size = 0;
      library_.Check("rbn_builder_finish", library_.builder_finish(builder_, &data, &size));
      return {{data, library_.free}, size};
    }

   private:
    const Library& library_;
    rbn_builder* builder_ = nullptr;
  };

  std::unique_ptr<Reader> Open(const Blob& blob) const {
    auto reader = std::make_unique<Reader>();
    library.Check("rbn_reader_open",
                  library.reader_open(reader.get(), blob.data.get(), blob.size, 0));
    return reader;
  }

  // An error counts as "maybe", so it shows as a false-positive rate that fails its check.
  bool Query(Reader* reader, const Key& key) const {
    return library.reader_query(reader, key.bytes, sizeof key) != 0;
  }

  size_t QueryBatch(Reader* reader, const Key* keys, size_t count) const {
    const uint8_t* pointers[kBatch] = {};
    size_t lengths[kBatch] = {};
    uint8_t answers[kBatch];
    for (size_t i = 0; i < count; i++) {
      pointers[i] = keys[i].bytes;
      lengths[i] = sizeof(Key);
    }
    library.reader_query_batch(reader, pointers, lengths, count, answers);
    return std::count(answers, answers + count, 1);
  }
};

// Builds with rbn_build, which can hash on its threads as well.
class OneCallFamily final : public FamilyOf<RibbonSide> {
 public:
  using FamilyOf::FamilyOf;

  Filter* Build(const Key* keys, size_t count) const override {
    // The arrays are the call's input, so they are made once, in the warm-up round.
    if (pointers_.size() != count || pointers_[0] != keys->bytes) {
      pointers_.resize(count);
      lengths_.assign(count, sizeof(Key));
      for (size_t i = 0; i < count; i++) pointers_[i] = keys[i].bytes;
    }
    const Library& library = side_.library;
    uint8_t* data = nullptr;
    size_t size = 0;
    library.Check("rbn_build", library.build(pointers_.data(), lengths_.data(), count,
                                             &side_.options, &data, &size));
    return new FilterOf<RibbonSide>(side_, {{data, library.free}, size});
  }

 private:
  mutable std::vector<const uint8_t*> pointers_;
  mutable std::vector<size_t> lengths_;
};

// Counts what a build holds from its allocator.
struct Meter {
  std::mutex mutex;
  uint64_t held = 0;
  uint64_t peak = 0;

  static void* Allocate(void* context, size_t size) {
    auto* meter = static_cast<Meter*>(context);
    std::lock_guard<std::mutex> lock(meter->mutex);
    meter->held += size;
    meter->peak = std::max(meter->peak, meter->held);
    return std::malloc(size);
  }

  static void Free(void* context, void* pointer, size_t size) {
    auto* meter = static_cast<Meter*>(context);
    std::lock_guard<std::mutex> lock(meter->mutex);
    meter->held -= size;
    std::free(pointer);
  }
};

}  // namespace

// `Settings` in src/bin/filters/shim.rs.
struct Settings {
  double bits;
  bool compact;
  bool one_call;
  uint32_t threads;
};

static rbn_options OptionsFor(const Settings& settings) {
  rbn_options options = RBN_OPTIONS_INIT;
  options.accuracy_kind = RBN_ACCURACY_BITS;
  options.accuracy = settings.bits;
  options.preset = settings.compact ? RBN_PRESET_COMPACT : RBN_PRESET_DEFAULT;
  options.threads = settings.threads;
  // Padding becomes fingerprint bits, which would take small filters off the common rate.
  options.block_size = 1;
  return options;
}

SHIM_EXPORT const void* shim_library(const char* path) {
  void* handle = dlopen(path, RTLD_NOW | RTLD_LOCAL);
  if (!handle) Fail("dlopen", dlerror());
  return new Library{handle};
}

SHIM_EXPORT const char* shim_kernel(const void* library) {
  return static_cast<const Library*>(library)->kernel();
}

SHIM_EXPORT bool shim_set_kernel(const void* library, const char* name) {
  return static_cast<const Library*>(library)->set_kernel(name) == RBN_OK;
}

SHIM_EXPORT Family* shim_ribbon(const void* library, const Settings* settings) {
  RibbonSide side = {*static_cast<const Library*>(library), OptionsFor(*settings)};
  if (settings->one_call) return new OneCallFamily(side);
  return new FamilyOf<RibbonSide>(side);
}

SHIM_EXPORT uint64_t shim_allocated_peak(const void* library, const Settings* settings,
                                         const Key* keys, size_t count) {
  Meter meter;
  rbn_allocator allocator = {};
  allocator.alloc = Meter::Allocate;
  allocator.free = Meter::Free;
  allocator.context = &meter;
  rbn_options options = OptionsFor(*settings);
  options.allocator = &allocator;
  FamilyOf<RibbonSide> family({*static_cast<const Library*>(library), options});
  delete family.Build(keys, count);
  return meter.peak;
}

SHIM_EXPORT uint64_t shim_estimate_memory(const void* handle, const Settings* settings,
                                          size_t count) {
  const auto* library = static_cast<const Library*>(handle);
  const rbn_options options = OptionsFor(*settings);
  uint64_t bytes = 0;
  library->Check("rbn_estimate_memory", library->estimate_memory(&options, 0, count, &bytes));
  return bytes;
}
