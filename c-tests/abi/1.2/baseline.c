/* Written by `make abi-freeze` from the ribbon.h beside it. Do not edit. */

#include <ribbon.h>

#include "../assertions.h"

SAME_TYPE(rbn_status, int32_t);
SAME_FUNCTION(rbn_build, rbn_status (const uint8_t *const *keys, const size_t *key_lens, size_t count, const struct rbn_options *options, uint8_t **blob, size_t *blob_len));
SAME_FUNCTION(rbn_query, int (const uint8_t *blob, size_t blob_len, const uint8_t *key, size_t key_len));
SAME_FUNCTION(rbn_free, void (uint8_t *blob));
SAME_TYPE(rbn_builder, struct rbn_builder);
SAME_FUNCTION(rbn_builder_new, rbn_status (const struct rbn_options *options, struct rbn_builder **builder));
SAME_FUNCTION(rbn_builder_add, rbn_status (struct rbn_builder *builder, const uint8_t *key, size_t key_len));
SAME_FUNCTION(rbn_builder_count, size_t (const struct rbn_builder *builder));
SAME_FUNCTION(rbn_builder_set_accuracy, rbn_status (struct rbn_builder *builder, uint32_t accuracy_kind, double accuracy));
SAME_FUNCTION(rbn_builder_finish, rbn_status (struct rbn_builder *builder, uint8_t **blob, size_t *blob_len));
SAME_FUNCTION(rbn_builder_finish_into, rbn_status (struct rbn_builder *builder, uint8_t *buffer, size_t capacity, size_t *blob_len));
SAME_FUNCTION(rbn_builder_reset, void (struct rbn_builder *builder));
SAME_FUNCTION(rbn_builder_release_scratch, void (struct rbn_builder *builder));
SAME_FUNCTION(rbn_builder_free, void (struct rbn_builder *builder));
SAME_CONSTANT(RBN_UNVERIFIED, 256);

struct frozen_rbn_reader {
  uint64_t opaque[32];
};
SAME_SIZE(rbn_reader);
SAME_FIELD(rbn_reader, opaque);
SAME_FUNCTION(rbn_reader_open, rbn_status (struct rbn_reader *reader, const uint8_t *blob, size_t blob_len, uint32_t flags));
SAME_FUNCTION(rbn_reader_query, int (const struct rbn_reader *reader, const uint8_t *key, size_t key_len));
SAME_FUNCTION(rbn_reader_query_batch, rbn_status (const struct rbn_reader *reader, const uint8_t *const *keys, const size_t *key_lens, size_t count, uint8_t *answers));
SAME_FUNCTION(rbn_verify, rbn_status (const uint8_t *blob, size_t blob_len));
SAME_CONSTANT(RBN_MAX_KEYS, 68719476736);
SAME_CONSTANT(RBN_MAX_BYTES, 1099511627776);
SAME_CONSTANT(RBN_ACCURACY_DEFAULT, 0);
SAME_CONSTANT(RBN_ACCURACY_RATE, 1);
SAME_CONSTANT(RBN_ACCURACY_BITS, 2);
SAME_CONSTANT(RBN_ACCURACY_BLOOM_BITS, 3);
SAME_CONSTANT(RBN_ACCURACY_BUDGET, 4);
SAME_CONSTANT(RBN_PRESET_DEFAULT, 0);
SAME_CONSTANT(RBN_PRESET_COMPACT, 1);
SAME_CONSTANT(RBN_BUILD_SELF_CHECK, 1);
SAME_CONSTANT(RBN_BUILD_BLOCK_CHECKSUMS, 2);

struct frozen_rbn_allocator {
  void *(*alloc)(void *context, size_t size);
  void (*free)(void *context, void *ptr, size_t size);
  void *context;
};
SAME_SIZE(rbn_allocator);
SAME_FIELD(rbn_allocator, alloc);
SAME_FIELD(rbn_allocator, free);
SAME_FIELD(rbn_allocator, context);

struct frozen_rbn_options {
  uint32_t struct_size;
  uint32_t accuracy_kind;
  double accuracy;
  uint64_t seed;
  uint32_t block_size;
  uint32_t preset;
  uint32_t flags;
  uint32_t threads;
  const struct rbn_allocator *allocator;
  int (*progress)(void *context, double done);
  void *progress_context;
};
MAY_GROW(rbn_options);
SAME_FIELD(rbn_options, struct_size);
SAME_FIELD(rbn_options, accuracy_kind);
SAME_FIELD(rbn_options, accuracy);
SAME_FIELD(rbn_options, seed);
SAME_FIELD(rbn_options, block_size);
SAME_FIELD(rbn_options, preset);
SAME_FIELD(rbn_options, flags);
SAME_FIELD(rbn_options, threads);
SAME_FIELD(rbn_options, allocator);
SAME_FIELD(rbn_options, progress);
SAME_FIELD(rbn_options, progress_context);
SAME_CONSTANT(RBN_OK, 0);
SAME_CONSTANT(RBN_ERR_NULL, -1);
SAME_CONSTANT(RBN_ERR_OPTIONS, -2);
SAME_CONSTANT(RBN_ERR_ACCURACY, -3);
SAME_CONSTANT(RBN_ERR_BLOCK_SIZE, -4);
SAME_CONSTANT(RBN_ERR_BUDGET, -5);
SAME_CONSTANT(RBN_ERR_OUT_OF_MEMORY, -6);
SAME_CONSTANT(RBN_ERR_LIMIT, -7);
SAME_CONSTANT(RBN_ERR_BUFFER_TOO_SMALL, -8);
SAME_CONSTANT(RBN_ERR_VALUE_TOO_WIDE, -9);
SAME_CONSTANT(RBN_ERR_CONFLICT, -10);
SAME_CONSTANT(RBN_ERR_SELF_CHECK, -11);
SAME_CONSTANT(RBN_ERR_NOT_A_BLOB, -12);
SAME_CONSTANT(RBN_ERR_VERSION, -13);
SAME_CONSTANT(RBN_ERR_LENGTH, -14);
SAME_CONSTANT(RBN_ERR_CHECKSUM, -15);
SAME_CONSTANT(RBN_ERR_MALFORMED, -16);
SAME_CONSTANT(RBN_ERR_WRONG_KIND, -17);
SAME_CONSTANT(RBN_ERR_UNSUPPORTED, -18);
SAME_CONSTANT(RBN_ERR_INTERNAL, -19);
SAME_CONSTANT(RBN_ERR_CANCELLED, -20);
SAME_CONSTANT(RBN_ERR_CANNOT_GROW, -21);
SAME_CONSTANT(RBN_ERR_CUTS, -22);
SAME_FUNCTION(rbn_status_message, const char *(rbn_status status));
SAME_FUNCTION(rbn_hash, uint64_t (const uint8_t *key, size_t key_len));
SAME_FUNCTION(rbn_builder_add_hash, rbn_status (struct rbn_builder *builder, uint64_t hash));
SAME_FUNCTION(rbn_builder_add_hashes, rbn_status (struct rbn_builder *builder, const uint64_t *hashes, size_t count));
SAME_FUNCTION(rbn_reader_query_hash, int (const struct rbn_reader *reader, uint64_t hash));
SAME_CONSTANT(RBN_SCAN_INCLUSIVE, 1);
SAME_TYPE(rbn_scan_builder, struct rbn_scan_builder);

struct frozen_rbn_scan_filter {
  uint64_t opaque[24];
};
SAME_SIZE(rbn_scan_filter);
SAME_FIELD(rbn_scan_filter, opaque);
SAME_FUNCTION(rbn_scan_builder_new, rbn_status (const char *cuts, const struct rbn_options *options, struct rbn_scan_builder **builder));
SAME_FUNCTION(rbn_scan_check, rbn_status (const char *cuts, const struct rbn_options *options));
SAME_FUNCTION(rbn_scan_builder_add, rbn_status (struct rbn_scan_builder *builder, const uint8_t *key, size_t key_len));
SAME_FUNCTION(rbn_scan_builder_finish, rbn_status (struct rbn_scan_builder *builder, uint8_t **blob, size_t *blob_len));
SAME_FUNCTION(rbn_scan_builder_free, void (struct rbn_scan_builder *builder));
SAME_FUNCTION(rbn_scan_filter_open, rbn_status (struct rbn_scan_filter *filter, const uint8_t *blob, size_t blob_len, uint32_t flags));
SAME_FUNCTION(rbn_scan_filter_query, int (const struct rbn_scan_filter *filter, const uint8_t *low, size_t low_len, const uint8_t *high, size_t high_len, uint32_t flags));
SAME_CONSTANT(RBN_VALUE_BITS_AUTO, 255);

struct frozen_rbn_conflict {
  uint64_t first;
  uint64_t second;
};
SAME_SIZE(rbn_conflict);
SAME_FIELD(rbn_conflict, first);
SAME_FIELD(rbn_conflict, second);

struct frozen_rbn_hash128 {
  uint64_t low;
  uint64_t high;
};
SAME_SIZE(rbn_hash128);
SAME_FIELD(rbn_hash128, low);
SAME_FIELD(rbn_hash128, high);
SAME_FUNCTION(rbn_build_index, rbn_status (const uint8_t *const *keys, const size_t *key_lens, const uint64_t *values, size_t count, uint32_t value_bits, const struct rbn_options *options, uint8_t **blob, size_t *blob_len, struct rbn_conflict *conflict));
SAME_FUNCTION(rbn_index_hash, struct rbn_hash128 (const uint8_t *key, size_t key_len));
SAME_FUNCTION(rbn_builder_new_index, rbn_status (const struct rbn_options *options, uint32_t value_bits, struct rbn_builder **builder));
SAME_FUNCTION(rbn_builder_add_pair, rbn_status (struct rbn_builder *builder, const uint8_t *key, size_t key_len, uint64_t value));
SAME_FUNCTION(rbn_builder_add_pair_hash, rbn_status (struct rbn_builder *builder, struct rbn_hash128 hash, uint64_t value));
SAME_FUNCTION(rbn_builder_conflict, rbn_status (const struct rbn_builder *builder, struct rbn_conflict *conflict));
SAME_FUNCTION(rbn_reader_get, int (const struct rbn_reader *reader, const uint8_t *key, size_t key_len, uint64_t *value));
SAME_FUNCTION(rbn_reader_get_hash, int (const struct rbn_reader *reader, struct rbn_hash128 hash, uint64_t *value));
SAME_FUNCTION(rbn_reader_get_batch, rbn_status (const struct rbn_reader *reader, const uint8_t *const *keys, const size_t *key_lens, size_t count, uint64_t *values, uint8_t *answers));

struct frozen_rbn_filter {
  uint64_t opaque[8];
};
SAME_SIZE(rbn_filter);
SAME_FIELD(rbn_filter, opaque);
SAME_FUNCTION(rbn_filter_open, rbn_status (struct rbn_filter *filter, const uint8_t *blob, size_t blob_len, uint32_t flags));
SAME_FUNCTION(rbn_filter_query, int (const struct rbn_filter *filter, const uint8_t *key, size_t key_len));
SAME_FUNCTION(rbn_filter_query_hash, int (const struct rbn_filter *filter, uint64_t hash));
SAME_FUNCTION(rbn_filter_query_batch, rbn_status (const struct rbn_filter *filter, const uint8_t *const *keys, const size_t *key_lens, size_t count, uint8_t *answers));
SAME_FUNCTION(rbn_filter_query_hashes, rbn_status (const struct rbn_filter *filter, const uint64_t *hashes, size_t count, uint8_t *answers));
SAME_FUNCTION(rbn_filter_query_across, rbn_status (const struct rbn_filter *const *filters, size_t count, const uint8_t *key, size_t key_len, uint8_t *answers));
SAME_CONSTANT(RBN_DIRECTORY_PREFIX_LEN, 64);
SAME_CONSTANT(RBN_MAX_LOOKUP_BLOCKS, 4);

struct frozen_rbn_directory {
  uint64_t opaque[32];
};
SAME_SIZE(rbn_directory);
SAME_FIELD(rbn_directory, opaque);

struct frozen_rbn_lookup {
  uint64_t first_block;
  uint32_t block_count;
  uint32_t block_size;
  uint64_t opaque[4];
};
SAME_SIZE(rbn_lookup);
SAME_FIELD(rbn_lookup, first_block);
SAME_FIELD(rbn_lookup, block_count);
SAME_FIELD(rbn_lookup, block_size);
SAME_FIELD(rbn_lookup, opaque);
SAME_FUNCTION(rbn_directory_len, rbn_status (const uint8_t *prefix, size_t prefix_len, size_t *directory_len));
SAME_FUNCTION(rbn_directory_open, rbn_status (struct rbn_directory *directory, const uint8_t *head, size_t head_len));
SAME_FUNCTION(rbn_directory_locate, rbn_status (const struct rbn_directory *directory, const uint8_t *key, size_t key_len, struct rbn_lookup *lookup));
SAME_FUNCTION(rbn_directory_locate_hash, rbn_status (const struct rbn_directory *directory, struct rbn_hash128 hash, struct rbn_lookup *lookup));
SAME_FUNCTION(rbn_directory_query, int (const struct rbn_directory *directory, const struct rbn_lookup *lookup, const uint8_t *const *blocks, const size_t *block_lens, uint32_t flags));
SAME_FUNCTION(rbn_directory_get, int (const struct rbn_directory *directory, const struct rbn_lookup *lookup, const uint8_t *const *blocks, const size_t *block_lens, uint32_t flags, uint64_t *value));
SAME_FUNCTION(rbn_directory_verify_block, rbn_status (const struct rbn_directory *directory, uint64_t index, const uint8_t *block, size_t block_len));
SAME_FUNCTION(rbn_shrink, rbn_status (const uint8_t *blob, size_t blob_len, const struct rbn_options *options, uint8_t **shrunk, size_t *shrunk_len));
SAME_FUNCTION(rbn_shrink_into, rbn_status (const uint8_t *blob, size_t blob_len, const struct rbn_options *options, uint8_t *buffer, size_t capacity, size_t *shrunk_len));
SAME_FUNCTION(rbn_allot_bits, rbn_status (const uint64_t *run_keys, size_t count, double bits_per_key, double *bits));

struct frozen_rbn_info {
  uint32_t struct_size;
  uint32_t version;
  uint64_t keys;
  uint64_t bytes;
  double bits_per_key;
  double expected_rate;
  double overhead;
  double bumped_share;
  uint32_t value_bits;
  uint32_t layers;
  uint32_t preset;
  uint32_t checksum_block_size;
};
MAY_GROW(rbn_info);
SAME_FIELD(rbn_info, struct_size);
SAME_FIELD(rbn_info, version);
SAME_FIELD(rbn_info, keys);
SAME_FIELD(rbn_info, bytes);
SAME_FIELD(rbn_info, bits_per_key);
SAME_FIELD(rbn_info, expected_rate);
SAME_FIELD(rbn_info, overhead);
SAME_FIELD(rbn_info, bumped_share);
SAME_FIELD(rbn_info, value_bits);
SAME_FIELD(rbn_info, layers);
SAME_FIELD(rbn_info, preset);
SAME_FIELD(rbn_info, checksum_block_size);
SAME_FUNCTION(rbn_reader_info, rbn_status (const struct rbn_reader *reader, struct rbn_info *info));
SAME_FUNCTION(rbn_directory_info, rbn_status (const struct rbn_directory *directory, struct rbn_info *info));
SAME_FUNCTION(rbn_estimate_bytes, rbn_status (const struct rbn_options *options, uint32_t value_bits, uint64_t keys, uint64_t *bytes));
SAME_FUNCTION(rbn_estimate_keys, rbn_status (const struct rbn_options *options, uint32_t value_bits, uint64_t bytes, uint64_t *keys));
SAME_FUNCTION(rbn_estimate_rate, rbn_status (const struct rbn_options *options, uint32_t value_bits, uint64_t keys, double *rate));
SAME_FUNCTION(rbn_estimate_memory, rbn_status (const struct rbn_options *options, uint32_t value_bits, uint64_t keys, uint64_t *bytes));
SAME_FUNCTION(rbn_version, const char *(void));
SAME_FUNCTION(rbn_kernel, const char *(void));
SAME_FUNCTION(rbn_set_kernel, rbn_status (const char *name));
