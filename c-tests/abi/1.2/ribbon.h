/* libribbon: bumped-ribbon filters and retrieval indexes. MIT OR Apache-2.0.
 *
 * The first three sections are all that most programs need: three calls, a builder and a reader.
 *
 * Answers
 *   A key that was added is never reported absent. A query returns 0 for "absent", 1 for "maybe"
 *   and a negative status for an error, so `if (rbn_query(...))` is always safe. A get has a
 *   value only if it returns 1. No call throws or unwinds, and lack of memory is a status.
 *
 * Ownership
 *   Bytes are a pointer and a length, at any alignment. A pointer may be NULL where its length is 0
 *   or the call says so; elsewhere NULL is RBN_ERR_NULL. Keys and options are not kept after a call.
 *   Free a blob with rbn_free and a builder with rbn_builder_free, never with free. A reader or a
 *   directory lives in your memory and borrows its bytes, which must outlive it unchanged.
 *   A call's object comes first, then its inputs, then its results, which must not overlap them.
 *
 * Threads
 *   Any number of threads may share a blob, a reader or a directory. A builder belongs to one
 *   thread at a time. The library starts no thread unless rbn_options.threads asks for it, and
 *   those end before the call returns. Queries never allocate, lock or do I/O.
 *   No call is a cancellation point, not even within the callbacks that it makes.
 *
 * Compatibility
 *   A program built against this header works with every later libribbon.so.1, and every later
 *   release opens the blobs that this one writes.
 *
 * Generated from src/ffi by cbindgen (`make header`). Do not edit.
 */

#ifndef RIBBON_H
#define RIBBON_H

#include <stddef.h>
#include <stdint.h>

/** Initialisers: `rbn_options options = RBN_OPTIONS_INIT;` */
#define RBN_OPTIONS_INIT { sizeof(rbn_options), 0, 0, 0, 0, 0, 0, 0, NULL, NULL, NULL }
#define RBN_INFO_INIT { sizeof(rbn_info), 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0 }

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

struct rbn_options;

/* ================================================================================================
 * The three calls
 *
 * Build a filter, query it and free it. A small program needs nothing else.
 * ================================================================================================
 */

/**
 * `RBN_OK` or a negative `RBN_ERR_` code. Later releases may add codes.
 */
typedef int32_t rbn_status;

/**
 * Builds a filter of `count` keys, which may repeat. NULL options mean a false-positive rate of
 * 2^-7, on the calling thread. Free the blob with `rbn_free`.
 */
rbn_status rbn_build(const uint8_t *const *keys,
                     const size_t *key_lens,
                     size_t count,
                     const struct rbn_options *options,
                     uint8_t **blob,
                     size_t *blob_len);

/**
 * Queries a filter without opening it, in constant time: 0 is "absent", 1 is "maybe", and an error
 * is negative. It checks bounds and not checksums; `rbn_verify` does that. An index with check
 * bits serves as a filter too.
 */
int rbn_query(const uint8_t *blob, size_t blob_len, const uint8_t *key, size_t key_len);

/**
 * Frees a blob that this library allocated. NULL is allowed.
 */
void rbn_free(uint8_t *blob);

/* ================================================================================================
 * The builder
 *
 * A storage engine sees its keys one at a time, and adds them to a builder.
 * ================================================================================================
 */

/**
 * Builds filters or indexes from a stream of keys, one after another.
 *
 * A successful finish empties it and keeps its scratch. Once an addition has failed, for whatever
 * reason, every finish fails until `rbn_builder_reset`: no blob can deny a key that was dropped.
 */
typedef struct rbn_builder rbn_builder;

/**
 * Makes a builder of filters, which keeps 8 bytes of each key. Options may be NULL.
 */
rbn_status rbn_builder_new(const struct rbn_options *options, struct rbn_builder **builder);

/**
 * Adds a key to a filter. Repeats change nothing, but slow the build unless they are adjacent.
 */
rbn_status rbn_builder_add(struct rbn_builder *builder, const uint8_t *key, size_t key_len);

/**
 * The keys held, in which repeats may still count. Zero only if none was added, or for NULL.
 */
size_t rbn_builder_count(const struct rbn_builder *builder);

/**
 * Replaces the options' accuracy, for this build and the following ones.
 */
rbn_status rbn_builder_set_accuracy(struct rbn_builder *builder,
                                    uint32_t accuracy_kind,
                                    double accuracy);

/**
 * Builds the blob; free it with `rbn_free`. After `RBN_ERR_BUDGET` or `RBN_ERR_OUT_OF_MEMORY`
 * another accuracy or a later try may succeed; a builder that has lost keys repeats its error.
 * After `RBN_ERR_CANCELLED` it still has its keys.
 */
rbn_status rbn_builder_finish(struct rbn_builder *builder, uint8_t **blob, size_t *blob_len);

/**
 * Builds the blob at the start of `buffer`. `RBN_ERR_BUFFER_TOO_SMALL` sets `blob_len` as well and
 * keeps the solution, so a first call with NULL and 0 asks for the length and a second only writes.
 * This avoids the padding and bookkeeping of an allocation by the library.
 */
rbn_status rbn_builder_finish_into(struct rbn_builder *builder,
                                   uint8_t *buffer,
                                   size_t capacity,
                                   size_t *blob_len);

/**
 * Forgets the keys and any failure. NULL is allowed.
 */
void rbn_builder_reset(struct rbn_builder *builder);

/**
 * Gives scratch back to the allocator: all of it if the builder holds no key. NULL is allowed.
 */
void rbn_builder_release_scratch(struct rbn_builder *builder);

/**
 * Frees a builder; its blobs live on. NULL is allowed.
 */
void rbn_builder_free(struct rbn_builder *builder);

/* ================================================================================================
 * The reader
 *
 * Open a blob once and query it many times. That is faster than `rbn_query`.
 * ================================================================================================
 */

/**
 * A flag that makes a call skip the checksum. Use it only for bytes that you have checked yourself.
 */
#define RBN_UNVERIFIED 256

/**
 * An opened filter or index, in the caller's memory. It borrows the blob, may be copied, is shared
 * freely between threads, and needs no closing.
 */
typedef struct rbn_reader {
  /**
   * Private.
   */
  uint64_t opaque[32];
} rbn_reader;

/**
 * Opens a filter or an index, at any alignment, without allocating. With `flags` 0 it verifies the
 * blob. With `RBN_UNVERIFIED` it takes constant time; any bytes are then safe, but damaged ones can
 * answer wrongly. After an error, every call on the reader returns that error.
 */
rbn_status rbn_reader_open(struct rbn_reader *reader,
                           const uint8_t *blob,
                           size_t blob_len,
                           uint32_t flags);

/**
 * Queries a filter, or an index with check bits: 0 is "absent", 1 is "maybe", and an error is
 * negative.
 */
int rbn_reader_query(const struct rbn_reader *reader, const uint8_t *key, size_t key_len);

/**
 * Queries many keys, overlapping their cache misses. Each answer is 0 for "absent" or 1 for
 * "maybe"; after an error all are 1.
 */
rbn_status rbn_reader_query_batch(const struct rbn_reader *reader,
                                  const uint8_t *const *keys,
                                  const size_t *key_lens,
                                  size_t count,
                                  uint8_t *answers);

/**
 * Checks a whole blob, filter or index. `RBN_ERR_VERSION` means an intact blob from a newer
 * release; `RBN_ERR_LENGTH`, `_CHECKSUM`, `_NOT_A_BLOB` and `_MALFORMED` mean damage.
 */
rbn_status rbn_verify(const uint8_t *blob, size_t blob_len);

/* ================================================================================================
 * Options
 * ================================================================================================
 */

/**
 * The most keys that one build takes.
 */
#define RBN_MAX_KEYS 68719476736

/**
 * The longest blob.
 */
#define RBN_MAX_BYTES 1099511627776

/**
 * A filter has a rate of 2^-7, and an index has no check bits. `accuracy` must be 0.
 */
#define RBN_ACCURACY_DEFAULT 0

/**
 * `accuracy` is the highest false-positive rate, from 2^-32 to below 1.
 */
#define RBN_ACCURACY_RATE 1

/**
 * `accuracy` is fingerprint bits per key, from 1 to 32, fractions included.
 */
#define RBN_ACCURACY_BITS 2

/**
 * The rate that RocksDB's Bloom filter has at `accuracy` bits per key, from 1 up.
 */
#define RBN_ACCURACY_BLOOM_BITS 3

/**
 * The blob is exactly `accuracy` bytes, rounded down to whole blocks, at the lowest rate that fits.
 */
#define RBN_ACCURACY_BUDGET 4

/**
 * The fastest, and within 0.3% of the space bound on large sets.
 */
#define RBN_PRESET_DEFAULT 0

/**
 * Slower, and within 0.09% of the space bound on large sets.
 */
#define RBN_PRESET_COMPACT 1

/**
 * Checks the buffered hashes, and looks every key up in the finished blob.
 */
#define RBN_BUILD_SELF_CHECK 1

/**
 * Gives each block a checksum, for `rbn_directory`. Needs blocks of at least 512 bytes.
 */
#define RBN_BUILD_BLOCK_CHECKSUMS 2

/**
 * The host's allocator. Any thread may call it, until the last builder and blob are freed. It must
 * not throw or longjmp.
 */
typedef struct rbn_allocator {
  /**
   * Returns `size` bytes at any alignment, or NULL.
   */
  void *(*alloc)(void *context, size_t size);
  /**
   * Takes back what `alloc` returned for this `size`.
   */
  void (*free)(void *context, void *ptr, size_t size);
  /**
   * Passed to both.
   */
  void *context;
} rbn_allocator;

/**
 * Settings for a build. Start from `RBN_OPTIONS_INIT`; zero is each field's default.
 */
typedef struct rbn_options {
  /**
   * `sizeof(rbn_options)`. It lets later releases add fields.
   */
  uint32_t struct_size;
  /**
   * An `RBN_ACCURACY_` value: what `accuracy` means.
   */
  uint32_t accuracy_kind;
  /**
   * How rarely a key that was not added passes a filter, or the check bits of an index.
   */
  double accuracy;
  /**
   * Changes where keys fall, for 8 bytes in the blob. A secret one stops keys crafted to crowd the
   * build or to match the solution, but not keys crafted to share a whole XXH3 hash. Against
   * those, give `rbn_builder_add_hash` a keyed hash.
   */
  uint64_t seed;
  /**
   * The blob's length and address are multiples of this: a power of two up to 1 MiB, or 0 for
   * 64 (4096 with block checksums). Padding becomes fingerprint bits.
   */
  uint32_t block_size;
  /**
   * An `RBN_PRESET_` value.
   */
  uint32_t preset;
  /**
   * `RBN_BUILD_` flags.
   */
  uint32_t flags;
  /**
   * The threads that a large build may use, the caller's included. They do not change the blob.
   */
  uint32_t threads;
  /**
   * NULL for malloc. The struct is copied.
   */
  const struct rbn_allocator *allocator;
  /**
   * NULL, or called at the start of each finish or build in one call, and then every few
   * milliseconds of work, on the calling thread. `done` runs from 0, never falling, to below 1.
   * It may block or yield, but not throw, longjmp or use the builder. If it returns other than 0,
   * the call ends with `RBN_ERR_CANCELLED`, and a builder keeps its keys.
   */
  int (*progress)(void *context, double done);
  /**
   * Passed to `progress`. A builder keeps both until it is freed.
   */
  void *progress_context;
} rbn_options;

/* ================================================================================================
 * Statuses
 * ================================================================================================
 */

/**
 * Success.
 */
#define RBN_OK 0

/**
 * A pointer is NULL, or a reader or directory is all zeros and not opened.
 */
#define RBN_ERR_NULL -1

/**
 * An option, a flag or an argument is out of range.
 */
#define RBN_ERR_OPTIONS -2

/**
 * The rate or bit count is not a number or is out of range.
 */
#define RBN_ERR_ACCURACY -3

/**
 * The block size is not allowed.
 */
#define RBN_ERR_BLOCK_SIZE -4

/**
 * The byte budget cannot hold one fingerprint bit per key.
 */
#define RBN_ERR_BUDGET -5

/**
 * An allocation failed.
 */
#define RBN_ERR_OUT_OF_MEMORY -6

/**
 * More than `RBN_MAX_KEYS` keys or `RBN_MAX_BYTES` bytes, or a length that no object can have.
 */
#define RBN_ERR_LIMIT -7

/**
 * The caller's buffer is too small.
 */
#define RBN_ERR_BUFFER_TOO_SMALL -8

/**
 * A value does not fit the index's width.
 */
#define RBN_ERR_VALUE_TOO_WIDE -9

/**
 * One key was added with two values.
 */
#define RBN_ERR_CONFLICT -10

/**
 * The self-check found that memory changed under the build.
 */
#define RBN_ERR_SELF_CHECK -11

/**
 * The bytes do not start like a blob.
 */
#define RBN_ERR_NOT_A_BLOB -12

/**
 * The blob is of a newer format version.
 */
#define RBN_ERR_VERSION -13

/**
 * The bytes are shorter or longer than they should be.
 */
#define RBN_ERR_LENGTH -14

/**
 * A checksum does not match.
 */
#define RBN_ERR_CHECKSUM -15

/**
 * The header contradicts itself.
 */
#define RBN_ERR_MALFORMED -16

/**
 * The blob or builder is not of the kind that the call needs.
 */
#define RBN_ERR_WRONG_KIND -17

/**
 * No such kernel runs on this CPU.
 */
#define RBN_ERR_UNSUPPORTED -18

/**
 * A bug in the library.
 */
#define RBN_ERR_INTERNAL -19

/**
 * The progress callback cancelled the build.
 */
#define RBN_ERR_CANCELLED -20

/**
 * Shrinking was asked for more accuracy than the blob has.
 */
#define RBN_ERR_CANNOT_GROW -21

/**
 * The declaration of a scan filter's cuts is not valid.
 */
#define RBN_ERR_CUTS -22

/**
 * A sentence for any status, in static storage.
 */
const char *rbn_status_message(rbn_status status);

/* ================================================================================================
 * Hashes
 *
 * Use these to hash a key once for several filters, or if you have hashes already.
 * ================================================================================================
 */

/**
 * Hashes a key once for any number of filters: adding or querying the result equals adding or
 * querying the key. The value is the same in every release. A NULL key is taken as empty.
 */
uint64_t rbn_hash(const uint8_t *key, size_t key_len);

/**
 * Adds a key's `rbn_hash` to a filter, or any 64 bits that queries will use in its place. They
 * need not look random.
 */
rbn_status rbn_builder_add_hash(struct rbn_builder *builder, uint64_t hash);

/**
 * Adds `count` hashes to a filter, as `rbn_builder_add_hash` would one by one.
 */
rbn_status rbn_builder_add_hashes(struct rbn_builder *builder,
                                  const uint64_t *hashes,
                                  size_t count);

/**
 * As `rbn_reader_query`, for an `rbn_hash`. An index has wider hashes, so it is an error there.
 */
int rbn_reader_query_hash(const struct rbn_reader *reader, uint64_t hash);

/* ================================================================================================
 * Scan filters
 *
 * A scan filter says whether any key may lie between two bounds.
 * ================================================================================================
 */

/**
 * For `rbn_scan_filter_query`: the range includes its high bound.
 */
#define RBN_SCAN_INCLUSIVE 1

/**
 * Builds scan filters, which say whether any key may lie in a range.
 *
 * A successful finish empties it. Once an addition has failed, every finish fails, so no blob can
 * deny a key that was dropped.
 */
typedef struct rbn_scan_builder rbn_scan_builder;

/**
 * An opened scan filter, in the caller's memory. It borrows the blob, may be copied, is shared
 * freely between threads, and needs no closing.
 */
typedef struct rbn_scan_filter {
  /**
   * Private.
   */
  uint64_t opaque[24];
} rbn_scan_filter;

/**
 * Makes a builder of scan filters. `cuts` declares where keys are cut into prefixes:
 *
 * - "after=/" cuts after every occurrence of one of the given bytes. A backslash, an x and two hex
 *   digits stand for any byte, and two backslashes for one.
 * - "bits=64,106" cuts at up to 32 rising widths, from 1 to 1024 bits.
 *
 * Anything else is `RBN_ERR_CUTS`. Options may be NULL. Their accuracy is that of each distinct
 * prefix, a `block_size` of 0 means no padding, and block checksums are `RBN_ERR_OPTIONS`.
 */
rbn_status rbn_scan_builder_new(const char *cuts,
                                const struct rbn_options *options,
                                struct rbn_scan_builder **builder);

/**
 * Checks the arguments of `rbn_scan_builder_new` without making a builder, and allocates nothing.
 */
rbn_status rbn_scan_check(const char *cuts, const struct rbn_options *options);

/**
 * Adds a key's prefixes. Keys may come in any order and may repeat, but sorted keys are the fastest.
 */
rbn_status rbn_scan_builder_add(struct rbn_scan_builder *builder,
                                const uint8_t *key,
                                size_t key_len);

/**
 * Builds the blob; free it with `rbn_free`. After `RBN_ERR_CANCELLED` the builder still has its
 * keys, and after `RBN_ERR_OUT_OF_MEMORY` a later try may succeed.
 */
rbn_status rbn_scan_builder_finish(struct rbn_scan_builder *builder,
                                   uint8_t **blob,
                                   size_t *blob_len);

/**
 * Frees a builder; its blobs live on. NULL is allowed.
 */
void rbn_scan_builder_free(struct rbn_scan_builder *builder);

/**
 * Opens a scan filter, at any alignment, without allocating. With `flags` 0 it verifies the blob.
 * With `RBN_UNVERIFIED` it takes constant time, which suits a blob that was verified before; any
 * bytes are then safe, but damaged ones can answer wrongly. After an error, every query returns
 * that error.
 *
 * Any other kind of blob is `RBN_ERR_WRONG_KIND` here, and so is a scan filter in all other calls
 * that take a blob, `rbn_verify` included.
 */
rbn_status rbn_scan_filter_open(struct rbn_scan_filter *filter,
                                const uint8_t *blob,
                                size_t blob_len,
                                uint32_t flags);

/**
 * Asks whether any key may lie from `low` up to `high`, in bytewise order: 0 is "none", 1 is
 * "maybe", and an error is negative. The range includes `low`. It includes `high` if `flags` is
 * `RBN_SCAN_INCLUSIVE`, and not if it is 0. A bound of length 0 leaves its end of the range open.
 *
 * For the keys that begin with a prefix, pass the prefix and the same bytes with the last one
 * increased by 1. First drop any 0xFF bytes from the end of that high bound.
 */
int rbn_scan_filter_query(const struct rbn_scan_filter *filter,
                          const uint8_t *low,
                          size_t low_len,
                          const uint8_t *high,
                          size_t high_len,
                          uint32_t flags);

/* ================================================================================================
 * Indexes
 *
 * An index maps each key to a value of up to 64 bits, and does not store the keys.
 * ================================================================================================
 */

/**
 * As `value_bits` of an index build: as many as the largest value needs.
 */
#define RBN_VALUE_BITS_AUTO 255

/**
 * Two additions of one key with different values, counted from 0.
 */
typedef struct rbn_conflict {
  /**
   * The key's first addition.
   */
  uint64_t first;
  /**
   * A later one, with another value.
   */
  uint64_t second;
} rbn_conflict;

/**
 * The hash of an index's key.
 */
typedef struct rbn_hash128 {
  /**
   * The lower 64 bits.
   */
  uint64_t low;
  /**
   * The upper 64 bits.
   */
  uint64_t high;
} rbn_hash128;

/**
 * Builds an index from each key to its value, of 1 to 64 bits or `RBN_VALUE_BITS_AUTO`.
 * After `RBN_ERR_CONFLICT`, `conflict` has two positions in `keys`; it may be NULL.
 */
rbn_status rbn_build_index(const uint8_t *const *keys,
                           const size_t *key_lens,
                           const uint64_t *values,
                           size_t count,
                           uint32_t value_bits,
                           const struct rbn_options *options,
                           uint8_t **blob,
                           size_t *blob_len,
                           struct rbn_conflict *conflict);

/**
 * As `rbn_hash`, for indexes. They need 128 bits, as two keys with one hash cannot have two values.
 */
struct rbn_hash128 rbn_index_hash(const uint8_t *key, size_t key_len);

/**
 * Makes a builder of indexes, which keeps 32 bytes of each pair. `value_bits` is 1 to 64, or
 * `RBN_VALUE_BITS_AUTO`.
 */
rbn_status rbn_builder_new_index(const struct rbn_options *options,
                                 uint32_t value_bits,
                                 struct rbn_builder **builder);

/**
 * Adds a key and its value to an index. The same pair may be added again. Another value for the
 * key makes this call, a later one or the finish return `RBN_ERR_CONFLICT`.
 */
rbn_status rbn_builder_add_pair(struct rbn_builder *builder,
                                const uint8_t *key,
                                size_t key_len,
                                uint64_t value);

/**
 * As `rbn_builder_add_pair`, for a key's `rbn_index_hash` or any 128 bits in its place.
 */
rbn_status rbn_builder_add_pair_hash(struct rbn_builder *builder,
                                     struct rbn_hash128 hash,
                                     uint64_t value);

/**
 * After `RBN_ERR_CONFLICT`, says which of this build's additions conflict. At other times it
 * returns `RBN_ERR_OPTIONS`.
 */
rbn_status rbn_builder_conflict(const struct rbn_builder *builder, struct rbn_conflict *conflict);

/**
 * Looks a key up in an index: 1 with its value, 0 for "absent", or a negative error. A key that
 * was not added gets 0 from the check bits or an empty index, and otherwise an arbitrary value.
 */
int rbn_reader_get(const struct rbn_reader *reader,
                   const uint8_t *key,
                   size_t key_len,
                   uint64_t *value);

/**
 * As `rbn_reader_get`, for an `rbn_index_hash`. An `rbn_hash` of the key finds nothing.
 */
int rbn_reader_get_hash(const struct rbn_reader *reader, struct rbn_hash128 hash, uint64_t *value);

/**
 * Looks many keys up, overlapping their cache misses. Each answer is 1 with a value or 0 for
 * "absent". After an error all answers are 1 and the values mean nothing.
 */
rbn_status rbn_reader_get_batch(const struct rbn_reader *reader,
                                const uint8_t *const *keys,
                                const size_t *key_lens,
                                size_t count,
                                uint64_t *values,
                                uint8_t *answers);

/* ================================================================================================
 * Very many open filters
 *
 * Use `rbn_filter` in place of `rbn_reader` only if you keep very many filters open: it takes
 * 64 bytes instead of 256, and can look for one key in many filters at once.
 * ================================================================================================
 */

/**
 * An opened filter that fits in one cache line. It follows the rules of `rbn_reader`, and is as fast.
 */
typedef struct rbn_filter {
  /**
   * Private.
   */
  uint64_t opaque[8];
} rbn_filter;

/**
 * Opens a filter, or an index with check bits, as `rbn_reader_open` does.
 */
rbn_status rbn_filter_open(struct rbn_filter *filter,
                           const uint8_t *blob,
                           size_t blob_len,
                           uint32_t flags);

/**
 * As `rbn_reader_query`.
 */
int rbn_filter_query(const struct rbn_filter *filter, const uint8_t *key, size_t key_len);

/**
 * As `rbn_reader_query_hash`.
 */
int rbn_filter_query_hash(const struct rbn_filter *filter, uint64_t hash);

/**
 * As `rbn_reader_query_batch`.
 */
rbn_status rbn_filter_query_batch(const struct rbn_filter *filter,
                                  const uint8_t *const *keys,
                                  const size_t *key_lens,
                                  size_t count,
                                  uint8_t *answers);

/**
 * As `rbn_filter_query_batch`, for hashes as `rbn_filter_query_hash` takes them.
 */
rbn_status rbn_filter_query_hashes(const struct rbn_filter *filter,
                                   const uint64_t *hashes,
                                   size_t count,
                                   uint8_t *answers);

/**
 * Queries `count` filters for one key, hashing it once and overlapping their cache misses. Each
 * answer is 0 for "absent" or 1 for "maybe". A filter that is NULL or failed to open answers 1 and is
 * no error, so a file without a filter needs no special case. After an error all answers are 1.
 */
rbn_status rbn_filter_query_across(const struct rbn_filter *const *filters,
                                   size_t count,
                                   const uint8_t *key,
                                   size_t key_len,
                                   uint8_t *answers);

/* ================================================================================================
 * Block-by-block reads
 *
 * A large blob can stay on storage, with only its directory in memory.
 * ================================================================================================
 */

/**
 * The bytes from the start of a blob that `rbn_directory_len` needs.
 */
#define RBN_DIRECTORY_PREFIX_LEN 64

/**
 * The most blocks that one look-up needs.
 */
#define RBN_MAX_LOOKUP_BLOCKS 4

/**
 * The resident part of a blob built with `RBN_BUILD_BLOCK_CHECKSUMS`, in the caller's memory. It
 * says which blocks a key needs and does no I/O. It is borrowed, copied and shared as a reader is.
 */
typedef struct rbn_directory {
  /**
   * Private.
   */
  uint64_t opaque[32];
} rbn_directory;

/**
 * A look-up that waits for its blocks. It borrows nothing.
 */
typedef struct rbn_lookup {
  /**
   * The first block to fetch. It starts at byte `first_block * block_size` of the blob.
   */
  uint64_t first_block;
  /**
   * The consecutive blocks to fetch: nearly always 1, and 0 if the directory has the answer.
   */
  uint32_t block_count;
  /**
   * The size of each in bytes. It is 0 after an error.
   */
  uint32_t block_size;
  /**
   * Private.
   */
  uint64_t opaque[4];
} rbn_lookup;

/**
 * From the first `RBN_DIRECTORY_PREFIX_LEN` bytes of a blob, the number that its directory takes.
 * `RBN_ERR_WRONG_KIND` means that the blob has no block checksums.
 */
rbn_status rbn_directory_len(const uint8_t *prefix, size_t prefix_len, size_t *directory_len);

/**
 * Opens the start of a blob, of at least `rbn_directory_len` bytes, and verifies it. After an
 * error, every call on the directory returns that error.
 */
rbn_status rbn_directory_open(struct rbn_directory *directory,
                              const uint8_t *head,
                              size_t head_len);

/**
 * Starts the look-up of a key.
 */
rbn_status rbn_directory_locate(const struct rbn_directory *directory,
                                const uint8_t *key,
                                size_t key_len,
                                struct rbn_lookup *lookup);

/**
 * Starts the look-up of a hash: in an index an `rbn_index_hash`, and in a filter an `rbn_hash` as
 * `low`, with `high` 0. An index does not find a key by its `rbn_hash`, so for any hash with `high`
 * 0 and `low` from 2^32 up it later answers `RBN_ERR_WRONG_KIND` in place of "absent".
 */
rbn_status rbn_directory_locate_hash(const struct rbn_directory *directory,
                                     struct rbn_hash128 hash,
                                     struct rbn_lookup *lookup);

/**
 * Finishes a look-up as `rbn_reader_query` would, given its `block_count` blocks in order. A
 * damaged, misplaced or short block is an error. `flags` is 0, or `RBN_UNVERIFIED` for blocks that
 * passed `rbn_directory_verify_block` when they entered a cache.
 */
int rbn_directory_query(const struct rbn_directory *directory,
                        const struct rbn_lookup *lookup,
                        const uint8_t *const *blocks,
                        const size_t *block_lens,
                        uint32_t flags);

/**
 * Finishes a look-up as `rbn_reader_get` would. The blocks are as for `rbn_directory_query`.
 */
int rbn_directory_get(const struct rbn_directory *directory,
                      const struct rbn_lookup *lookup,
                      const uint8_t *const *blocks,
                      const size_t *block_lens,
                      uint32_t flags,
                      uint64_t *value);

/**
 * Checks that `block` is the blob's block number `index`.
 */
rbn_status rbn_directory_verify_block(const struct rbn_directory *directory,
                                      uint64_t index,
                                      const uint8_t *block,
                                      size_t block_len);

/* ================================================================================================
 * Spending a memory budget
 * ================================================================================================
 */

/**
 * Makes a copy of a filter, or of an index, with fewer fingerprint bits. It verifies the blob
 * first, needs no keys and loses none. `RBN_ERR_CANNOT_GROW` means that the options ask for more
 * accuracy than the blob has. Free the result with `rbn_free`.
 *
 * The accuracy, block size, block checksums and allocator describe the result as they would a
 * build's: by default a filter gets 7 bits, and an index loses its check bits. The other options
 * have no effect. With a `block_size` of 0, the result goes without padding where that would make
 * it longer than the blob or break the budget.
 */
rbn_status rbn_shrink(const uint8_t *blob,
                      size_t blob_len,
                      const struct rbn_options *options,
                      uint8_t **shrunk,
                      size_t *shrunk_len);

/**
 * As `rbn_shrink`, to the start of `buffer`, with no allocation. `RBN_ERR_BUFFER_TOO_SMALL` sets
 * `shrunk_len` as well, so a first call with NULL and 0 asks for the length. A buffer that overlaps
 * the blob is `RBN_ERR_OPTIONS`. After any error the buffer is unchanged.
 */
rbn_status rbn_shrink_into(const uint8_t *blob,
                           size_t blob_len,
                           const struct rbn_options *options,
                           uint8_t *buffer,
                           size_t capacity,
                           size_t *shrunk_len);

/**
 * Shares an average of `bits_per_key`, from 0 to 32, out among `count` sorted runs so that they
 * waste the fewest reads: a run of half the keys gets one more bit. Each of the `count` results is
 * from 1 to 32, for `RBN_ACCURACY_BITS`, or 0 for no filter. That goes to an empty run, and to the
 * largest runs if the average is too low to be of use in them. The blobs' overhead comes on top.
 * It allocates nothing, and after an error `bits` is unchanged.
 */
rbn_status rbn_allot_bits(const uint64_t *run_keys,
                          size_t count,
                          double bits_per_key,
                          double *bits);

/* ================================================================================================
 * Facts and estimates
 * ================================================================================================
 */

/**
 * Facts about a blob. Start from `RBN_INFO_INIT`.
 */
typedef struct rbn_info {
  /**
   * `sizeof(rbn_info)`. It lets later releases add fields; an earlier release zeroes those.
   */
  uint32_t struct_size;
  /**
   * The format version.
   */
  uint32_t version;
  /**
   * Distinct keys.
   */
  uint64_t keys;
  /**
   * The blob's length.
   */
  uint64_t bytes;
  /**
   * The whole blob's bits per key; 0 without keys.
   */
  double bits_per_key;
  /**
   * The chance that a key that was not added passes; 1 for an index without check bits.
   */
  double expected_rate;
  /**
   * How far the blob is above the space bound, as a fraction of it; 0 without keys.
   */
  double overhead;
  /**
   * The share of look-ups that the first layer passes on.
   */
  double bumped_share;
  /**
   * The width of an index's values; 0 for a filter.
   */
  uint32_t value_bits;
  /**
   * The layers, the last one included.
   */
  uint32_t layers;
  /**
   * The preset whose rows the blob has. A small set always has the default's.
   */
  uint32_t preset;
  /**
   * The size of the blocks that have their own checksums; 0 if there are none.
   */
  uint32_t checksum_block_size;
} rbn_info;

/**
 * Facts about a reader's blob. Its time grows with the blob, by one step per 512 keys.
 */
rbn_status rbn_reader_info(const struct rbn_reader *reader, struct rbn_info *info);

/**
 * Facts about a directory's whole blob. Its time grows with the blob, by one step per 512 keys.
 */
rbn_status rbn_directory_info(const struct rbn_directory *directory, struct rbn_info *info);

/**
 * The usual length of a blob of this many distinct keys. A real one is mostly within a few bytes
 * or one part in 1,000 of it. Estimates take constant time; `value_bits` is 0 for a filter.
 */
rbn_status rbn_estimate_bytes(const struct rbn_options *options,
                              uint32_t value_bits,
                              uint64_t keys,
                              uint64_t *bytes);

/**
 * The most distinct keys whose blob usually fits in this many bytes.
 */
rbn_status rbn_estimate_keys(const struct rbn_options *options,
                             uint32_t value_bits,
                             uint64_t bytes,
                             uint64_t *keys);

/**
 * The usual false-positive rate of a blob of this many distinct keys.
 */
rbn_status rbn_estimate_rate(const struct rbn_options *options,
                             uint32_t value_bits,
                             uint64_t keys,
                             double *rate);

/**
 * The most bytes that a new builder takes from its allocator for this many additions, the blob
 * included. It is never too low.
 */
rbn_status rbn_estimate_memory(const struct rbn_options *options,
                               uint32_t value_bits,
                               uint64_t keys,
                               uint64_t *bytes);

/**
 * The library's version, such as "1.0.0", in static storage.
 */
const char *rbn_version(void);

/**
 * The kernel that new builds and readers use: "portable", "avx2", "avx512" or "neon", in static
 * storage.
 */
const char *rbn_kernel(void);

/**
 * Forces a kernel on the whole process, for tests and benchmarks; open readers keep theirs. All
 * write the same bytes and give the same answers.
 */
rbn_status rbn_set_kernel(const char *name);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* RIBBON_H */
