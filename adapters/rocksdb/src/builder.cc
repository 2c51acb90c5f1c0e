#include "builder.h"

#include <rocksdb/env.h>
#include <rocksdb/table.h>

#include <algorithm>
#include <cstring>
#include <new>
#include <optional>
#include <utility>

#include "block.h"

namespace ribbon::rocks {
namespace {

// RocksDB reads a block into one allocation together with its type byte and checksum.
constexpr size_t kRocksDBBlockTrailerBytes = 5;

rbn_options OptionsFor(uint32_t accuracy_kind, double accuracy, const CacheCharge* charge,
                       const db::BlockBasedTableOptions& table) {
  rbn_options options = RBN_OPTIONS_INIT;
  options.accuracy_kind = accuracy_kind;
  options.accuracy = accuracy;
  if (charge != nullptr) options.allocator = charge->allocator();
  // RocksDB does not align filter blocks, so padding would buy nothing.
  options.block_size = 1;
  if (table.detect_filter_construct_corruption) options.flags |= RBN_BUILD_SELF_CHECK;
  return options;
}

double ExpectedRate(const uint8_t* blob, size_t blob_len, double fallback) {
  rbn_reader reader;
  rbn_info info = RBN_INFO_INIT;
  const bool known = rbn_reader_open(&reader, blob, blob_len, RBN_UNVERIFIED) == RBN_OK &&
                     rbn_reader_info(&reader, &info) == RBN_OK;
  return known ? info.expected_rate : fallback;
}

uint64_t Word(const char* bytes) {
  uint64_t word;
  std::memcpy(&word, bytes, sizeof word);
  return word;
}

// Returns the last eight bytes of a key, or all bytes of a shorter one.
inline uint64_t EndingOf(const db::Slice& key) {
  if (__builtin_expect(key.size() >= 8, 1)) return Word(key.data() + key.size() - 8);
  uint64_t ending = 0;
  for (size_t i = 0; i < key.size(); ++i) ending = ending << 8 | Bytes(key)[i];
  return ending;
}

// Returns a number that is equal for equal keys, and differs for most neighbours in sorted order. It
// takes bytes from the start, the middle and the end, because keys often share a prefix or a suffix.
inline uint64_t SketchOf(const db::Slice& key) {
  if (__builtin_expect(key.size() < 8, false)) return EndingOf(key);
  return Word(key.data()) + 2 * Word(key.data() + key.size() / 2 - 4) + 4 * EndingOf(key);
}

// Hashes a key for a budget's sample. It is inline, and so much faster than rbn_hash.
inline uint64_t SampleHash(const db::Slice& key) {
  constexpr uint64_t kOdd = 0x9E3779B97F4A7C15;
  const auto mix = [](uint64_t word) { return word *= kOdd, word ^ word >> 32; };
  uint64_t hash = key.size();
  for (size_t at = 0; at + 8 < key.size(); at += 8) hash = mix(hash + Word(key.data() + at));
  return mix(hash + EndingOf(key)) * kOdd;
}

db::Status Corruption(rbn_status cause) {
  try {
    return db::Status::Corruption("bumpedribbon filter", rbn_status_message(cause));
  } catch (const std::bad_alloc&) {
    return db::Status::Corruption();
  }
}

}  // namespace

Builder::Builder(Accuracy accuracy, RocksDBMode mode, const std::shared_ptr<SizeFitter>& fitter,
                 const db::FilterBuildingContext& context)
    : mode_(mode),
      fitter_(context.table_options.optimize_filters_for_memory ? fitter : nullptr),
      allowance_(std::move(accuracy.allowance)),
      charge_(CacheCharge::IfWanted(context.table_options)),
      log_(context.info_log),
      column_family_(context.column_family_name),
      options_(OptionsFor(accuracy.kind,
                          allowance_ ? std::max(allowance_->bits(), 1.0) : accuracy.value,
                          charge_.get(), context.table_options)),
      creation_status_(rbn_builder_new(&options_, &builder_)) {}

Builder::~Builder() { rbn_builder_free(builder_); }

// Adds a key and counts it. The usual case ends in a jump to the library, and needs no stack frame.
inline void Builder::Add(const db::Slice& key) {
  const uint8_t* const bytes = Bytes(key);
  const size_t size = key.size();
  if (__builtin_expect(size < 8 || allowance_ || SketchOf(key) == last_sketch_, false)) {
    return AddSlowly(key);
  }
  last_sketch_ = SketchOf(key);
  count_.store(EstimateEntriesAdded() + 1, std::memory_order_relaxed);
  // After a failure the library fails every later call, and Finish reports it.
  rbn_builder_add(builder_, bytes, size);
}

// The library drops a key that repeats the one before. Asking it for its count after each key would
// make a build a tenth slower, so that happens only if the two keys have the same sketch.
[[gnu::noinline]] void Builder::AddSlowly(const db::Slice& key) {
  const uint64_t sketch = SketchOf(key);
  const bool may_repeat = sketch == std::exchange(last_sketch_, sketch);
  const size_t before = may_repeat ? rbn_builder_count(builder_) : 0;
  const bool added = rbn_builder_add(builder_, Bytes(key), key.size()) == RBN_OK;
  if (may_repeat && added && rbn_builder_count(builder_) == before) return;
  count_.store(EstimateEntriesAdded() + 1, std::memory_order_relaxed);
  if (!allowance_) return;
  const uint64_t hash = SampleHash(key);
  if (Census::IsSample(hash)) allowance_->Observe(hash);
}

// Before 9.6 prefixes come this way too, and RocksDB drops their repeats itself.
void Builder::AddKey(const db::Slice& key) { Add(key); }

#if RIBBON_ROCKSDB_HAS_ALT_KEYS
// The library removes any repeat, but one that is not adjacent makes the build slower and the count
// too high. Sorted keys repeat only the latest prefix, and a key may be its own prefix.
void Builder::AddKeyAndAlt(const db::Slice& key, const db::Slice& prefix) {
  if (!has_prefix_ || prefix != last_prefix_) {
    Add(prefix);
    try {
      has_prefix_ = false;
      last_prefix_.assign(prefix.data(), prefix.size());
      has_prefix_ = true;
    } catch (const std::bad_alloc&) {
      // The prefix will be added again, which loses nothing.
    }
  }
  if (key != prefix) Add(key);
}
#endif

size_t Builder::EstimateEntriesAdded() { return count_.load(std::memory_order_relaxed); }

db::Slice Builder::Finish(std::unique_ptr<const char[]>* owner) { return Finish(owner, nullptr); }

db::Slice Builder::Finish(std::unique_ptr<const char[]>* owner, db::Status* status) {
  if (status != nullptr) *status = db::Status::OK();
  const size_t keys = EstimateEntriesAdded();
  // A partition can be without keys. Like the built-in filters we then write an empty block, which
  // RocksDB never hands to a reader.
  if (keys == 0) return {};

  db::Slice block = kMaybeBlock;
  const rbn_status result = Build(keys, owner, &block);
  rbn_builder_reset(builder_);
  has_prefix_ = false;
  count_.store(0, std::memory_order_relaxed);
  if (allowance_) allowance_->Spend(keys, block.size());
  // RocksDB holds the block until it has written the file and destroyed this builder.
  if (charge_) charge_->Add(block.size());
  if (result == RBN_OK) return block;

  // Only a failed self-check fails the flush or compaction: that is what the user asked for.
  const bool corrupt = result == RBN_ERR_SELF_CHECK && status != nullptr;
  if (corrupt) *status = Corruption(result);
  db::Error(log_, "[%s] bumpedribbon: could not build a filter for %zu keys: %s. %s",
            column_family_.c_str(), keys, rbn_status_message(result),
            corrupt ? "Reporting corruption." : "Writing one that always answers \"maybe\".");
  return block;
}

// Leaves `block` alone after a failure, and if a budget has no bits for it.
rbn_status Builder::Build(size_t keys, std::unique_ptr<const char[]>* owner, db::Slice* block) {
  if (creation_status_ != RBN_OK) return creation_status_;
  const std::string_view trailer = TrailerFor(mode_);

  rbn_options wanted = options_;
  if (allowance_) wanted.accuracy = allowance_->BitsFor(keys);
  if (wanted.accuracy == 0) return RBN_OK;
  const std::optional<SizeFitter::Fit> fit =
      fitter_ ? fitter_->Choose(wanted, keys, trailer.size() + kRocksDBBlockTrailerBytes)
              : std::nullopt;
  if (fit) {
    wanted.accuracy_kind = RBN_ACCURACY_BUDGET;
    wanted.accuracy = static_cast<double>(fit->blob_bytes);
  }
  rbn_status status = RBN_OK;
  if (allowance_ || fitter_) {
    status = rbn_builder_set_accuracy(builder_, wanted.accuracy_kind, wanted.accuracy);
    if (status != RBN_OK) return status;
  }

  // The first call solves the filter and tells its size; the second only writes it. The buffer
  // must come from new[], since RocksDB frees it.
  size_t blob_len = 0;
  status = rbn_builder_finish_into(builder_, nullptr, 0, &blob_len);
  if (status != RBN_ERR_BUFFER_TOO_SMALL) return status == RBN_OK ? RBN_ERR_INTERNAL : status;
  std::unique_ptr<char[]> buffer(new (std::nothrow) char[blob_len + trailer.size()]);
  if (!buffer) return RBN_ERR_OUT_OF_MEMORY;
  auto* const blob = reinterpret_cast<uint8_t*>(buffer.get());
  status = rbn_builder_finish_into(builder_, blob, blob_len, &blob_len);
  if (status != RBN_OK) return status;
  std::copy(trailer.begin(), trailer.end(), buffer.get() + blob_len);

  if (fit) fitter_->Record(*fit, keys, ExpectedRate(blob, blob_len, fit->target_rate));
  *block = db::Slice(buffer.get(), blob_len + trailer.size());
  *owner = std::move(buffer);
  return RBN_OK;
}

// The self-check in Finish has queried every key. What is left is damage to the block since then,
// which the blob's checksum shows.
db::Status Builder::MaybePostVerify(const db::Slice& block) {
  if ((options_.flags & RBN_BUILD_SELF_CHECK) == 0 || block.empty() || block == kMaybeBlock) {
    return db::Status::OK();
  }
  db::Slice blob = block;
  const rbn_status status =
      StripTrailer(mode_, &blob) ? rbn_verify(Bytes(blob), blob.size()) : RBN_ERR_MALFORMED;
  return status == RBN_OK ? db::Status::OK() : Corruption(status);
}

// An estimate fails only for a size that no filter can have. Each then gives its cautious answer.

size_t Builder::ApproximateNumEntries(size_t bytes) {
  const size_t blob_bytes = bytes - std::min(bytes, TrailerFor(mode_).size());
  uint64_t keys = 0;
  return rbn_estimate_keys(&options_, 0, blob_bytes, &keys) == RBN_OK ? static_cast<size_t>(keys)
                                                                      : 0;
}

size_t Builder::MostBytes(size_t keys) {
  // Larger filters take fewer bytes per key than this one, and smaller ones at most this many more
  // in all, even in a build that leaves unusually many slots empty.
  constexpr uint64_t kModelKeys = 2048;
  constexpr size_t kMarginBytes = 256;
  if (keys == 0) return 0;
  double per_key = bytes_per_key_.load(std::memory_order_relaxed);
  if (per_key == 0) {
    uint64_t bytes = 0;
    if (rbn_estimate_bytes(&options_, 0, kModelKeys, &bytes) != RBN_OK) return kMaybeBlock.size();
    per_key = static_cast<double>(bytes) / kModelKeys;
    bytes_per_key_.store(per_key, std::memory_order_relaxed);
  }
  const size_t plain = static_cast<size_t>(per_key * static_cast<double>(keys)) + kMarginBytes;
  return (fitter_ ? SizeFitter::MostBytes(plain, keys) : plain) + TrailerFor(mode_).size();
}

#if RIBBON_ROCKSDB_HAS_SIZE_ESTIMATES
double Builder::EstimatedFpRate(size_t keys, size_t bytes) {
  if (keys == 0) return 0;
  rbn_options sized = options_;
  sized.accuracy_kind = RBN_ACCURACY_BUDGET;
  sized.accuracy = static_cast<double>(bytes - std::min(bytes, TrailerFor(mode_).size()));
  double rate = 1;
  return rbn_estimate_rate(&sized, 0, keys, &rate) == RBN_OK ? rate : 1;
}
#endif

}  // namespace ribbon::rocks
