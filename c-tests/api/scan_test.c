/* Scan filters. */

#include <stdio.h>
#include <stdlib.h>

#include "support.h"

enum { USERS = 3000 };

/* Adds two keys for each even user, and returns the first error. */
static rbn_status add_users(rbn_scan_builder *builder) {
  for (int i = 0; i < 2 * USERS; i++) {
    char key[32];
    int len = snprintf(key, sizeof key, "acme/%d/%d", i / 2 * 2, i);
    rbn_status status = rbn_scan_builder_add(builder, (const uint8_t *)key, (size_t)len);
    if (status != RBN_OK) return status;
  }
  return RBN_OK;
}

static blob build_users(const rbn_options *options) {
  rbn_scan_builder *builder;
  blob b;
  OK(rbn_scan_builder_new("after=/", options, &builder));
  OK(add_users(builder));
  OK(rbn_scan_builder_finish(builder, &b.bytes, &b.len));
  rbn_scan_builder_free(builder);
  return b;
}

/* Counts the even users that a blob passes, or the odd ones. */
static size_t passing_users(blob b, int odd) {
  rbn_scan_filter filter;
  OK(rbn_scan_filter_open(&filter, b.bytes, b.len, 0));
  size_t passed = 0;
  for (int i = 0; i < USERS; i++) {
    char low[32], high[32];
    size_t len = (size_t)snprintf(low, sizeof low, "acme/%d/", 2 * i + odd);
    memcpy(high, low, len);
    high[len - 1]++;
    passed += rbn_scan_filter_query(&filter, (uint8_t *)low, len, (uint8_t *)high, len, 0) == 1;
  }
  return passed;
}

TEST(a_scan_filter_passes_its_prefixes_and_few_others) {
  blob built = build_users(NULL), b = {exact_copy(built.bytes, built.len), built.len};
  EQUAL(passing_users(b, 0), USERS);
  CHECK(near_rate(passing_users(b, 1), USERS, 1.0 / 128));
  free(b.bytes);
  rbn_free(built.bytes);
}

TEST(a_range_may_be_open_inclusive_empty_or_reversed) {
  rbn_options options = with_accuracy(RBN_ACCURACY_BITS, 30);
  rbn_scan_builder *builder;
  blob b;
  OK(rbn_scan_builder_new("bits=8", &options, &builder));
  OK(rbn_scan_builder_add(builder, KEY("m")));
  OK(rbn_scan_builder_finish(builder, &b.bytes, &b.len));
  rbn_scan_builder_free(builder);

  rbn_scan_filter filter;
  OK(rbn_scan_filter_open(&filter, b.bytes, b.len, RBN_UNVERIFIED));
  EQUAL(rbn_scan_filter_query(&filter, KEY("k"), KEY("m"), 0), 0);
  EQUAL(rbn_scan_filter_query(&filter, KEY("k"), KEY("m"), RBN_SCAN_INCLUSIVE), 1);
  EQUAL(rbn_scan_filter_query(&filter, KEY("m"), KEY("m"), 0), 0);
  EQUAL(rbn_scan_filter_query(&filter, KEY("z"), KEY("a"), 0), 0);
  EQUAL(rbn_scan_filter_query(&filter, NULL, 0, KEY("n"), 0), 1);
  EQUAL(rbn_scan_filter_query(&filter, NULL, 0, KEY("\x05"), 0), 0);
  EQUAL(rbn_scan_filter_query(&filter, KEY("k"), NULL, 0, 0), 1);
  EQUAL(rbn_scan_filter_query(&filter, KEY("k"), KEY(""), RBN_SCAN_INCLUSIVE), 1);
  EQUAL(rbn_scan_filter_query(&filter, KEY("\xf0"), NULL, 0, 0), 0);
  EQUAL(rbn_scan_filter_query(&filter, KEY("a"), KEY("b"), 2), RBN_ERR_OPTIONS);
  EQUAL(rbn_scan_filter_query(&filter, NULL, 1, KEY("b"), 0), RBN_ERR_NULL);
  EQUAL(rbn_scan_filter_query(&filter, KEY("a"), NULL, 1, 0), RBN_ERR_NULL);
  EQUAL(rbn_scan_filter_query(NULL, KEY("a"), KEY("b"), 0), RBN_ERR_NULL);
  rbn_free(b.bytes);
}

TEST(bad_cuts_and_options_are_refused_early) {
  rbn_options checksums = RBN_OPTIONS_INIT, bits = with_accuracy(RBN_ACCURACY_BITS, 99);
  checksums.flags = RBN_BUILD_BLOCK_CHECKSUMS;
  const struct {
    const char *cuts;
    const rbn_options *options;
    rbn_status status;
  } cases[] = {{"bits=64,106", NULL, RBN_OK},        {"after=\\x00\xff", NULL, RBN_OK},
               {"bits=64,42", NULL, RBN_ERR_CUTS},   {"", NULL, RBN_ERR_CUTS},
               {"after=/", &bits, RBN_ERR_ACCURACY}, {"after=/", &checksums, RBN_ERR_OPTIONS},
               {NULL, NULL, RBN_ERR_NULL}};
  for (size_t i = 0; i < COUNT(cases); i++) {
    rbn_scan_builder *builder;
    EQUAL(rbn_scan_check(cases[i].cuts, cases[i].options), cases[i].status);
    EQUAL(rbn_scan_builder_new(cases[i].cuts, cases[i].options, &builder), cases[i].status);
    EQUAL(builder != NULL, cases[i].status == RBN_OK);
    rbn_scan_builder_free(builder);
  }
  CHECK(strstr(rbn_status_message(RBN_ERR_CUTS), "bits=64,106") != NULL);
}

TEST(a_scan_builder_that_lost_a_key_makes_no_blob) {
  rbn_scan_builder *builder;
  blob b;
  EQUAL(rbn_scan_builder_new("after=/", NULL, NULL), RBN_ERR_NULL);
  EQUAL(rbn_scan_builder_add(NULL, KEY("a/b")), RBN_ERR_NULL);
  EQUAL(rbn_scan_builder_finish(NULL, &b.bytes, &b.len), RBN_ERR_NULL);
  OK(rbn_scan_builder_new("after=/", NULL, &builder));
  EQUAL(rbn_scan_builder_add(builder, NULL, 3), RBN_ERR_NULL);
  EQUAL(rbn_scan_builder_add(builder, KEY("a/b")), RBN_ERR_NULL);
  EQUAL(rbn_scan_builder_finish(builder, &b.bytes, &b.len), RBN_ERR_NULL);
  CHECK(b.bytes == NULL && b.len == 0);
  rbn_scan_builder_free(builder);
}

TEST(a_scan_builder_survives_the_failure_of_any_allocation) {
  for (size_t failing = 0, refused = 1; refused > 0; failing++) {
    ledger accounts;
    rbn_options options = open_ledger(&accounts);
    accounts.fail_from = failing;
    accounts.fail_to = failing + 1;
    rbn_scan_builder *builder;
    if (rbn_scan_builder_new("after=/", &options, &builder) == RBN_OK) {
      blob b;
      rbn_status added = add_users(builder);
      rbn_status status = rbn_scan_builder_finish(builder, &b.bytes, &b.len);
      if (status != RBN_OK) status = rbn_scan_builder_finish(builder, &b.bytes, &b.len);
      CHECK(status == RBN_OK ? added == RBN_OK : status == RBN_ERR_OUT_OF_MEMORY);
      if (status == RBN_OK) EQUAL(passing_users(b, 0), USERS);
      rbn_free(b.bytes);
      rbn_scan_builder_free(builder);
    }
    CHECK(is_settled(&accounts));
    refused = accounts.refused;
    CHECK(refused > 0 || failing > 3);
  }
}

static int cancel_once(void *calls, double done) { return done < 1 && ++*(int *)calls == 1; }

TEST(a_cancelled_scan_builder_keeps_its_keys) {
  int calls = 0;
  rbn_options options = RBN_OPTIONS_INIT;
  options.progress = cancel_once;
  options.progress_context = &calls;
  rbn_scan_builder *builder;
  blob b;
  OK(rbn_scan_builder_new("after=/", &options, &builder));
  OK(add_users(builder));
  EQUAL(rbn_scan_builder_finish(builder, &b.bytes, &b.len), RBN_ERR_CANCELLED);
  OK(rbn_scan_builder_finish(builder, &b.bytes, &b.len));
  EQUAL(passing_users(b, 0), USERS);
  rbn_scan_builder_free(builder);
  rbn_free(b.bytes);
}

TEST(no_key_query_takes_a_scan_filter_for_a_filter_of_keys) {
  blob b = build_users(NULL), shrunk;
  rbn_reader reader;
  rbn_filter filter;
  rbn_directory directory;
  EQUAL(rbn_query(b.bytes, b.len, KEY("acme/0/0")), RBN_ERR_WRONG_KIND);
  EQUAL(rbn_verify(b.bytes, b.len), RBN_ERR_WRONG_KIND);
  EQUAL(rbn_shrink(b.bytes, b.len, NULL, &shrunk.bytes, &shrunk.len), RBN_ERR_WRONG_KIND);
  EQUAL(rbn_directory_open(&directory, b.bytes, b.len), RBN_ERR_WRONG_KIND);
  for (uint32_t flags = 0; flags <= RBN_UNVERIFIED; flags += RBN_UNVERIFIED) {
    EQUAL(rbn_reader_open(&reader, b.bytes, b.len, flags), RBN_ERR_WRONG_KIND);
    EQUAL(rbn_reader_query(&reader, KEY("acme/0/0")), RBN_ERR_WRONG_KIND);
    EQUAL(rbn_filter_open(&filter, b.bytes, b.len, flags), RBN_ERR_WRONG_KIND);
    EQUAL(rbn_filter_query(&filter, KEY("acme/0/0")), RBN_ERR_WRONG_KIND);
  }
  rbn_free(b.bytes);
}

TEST(a_scan_filter_that_did_not_open_answers_with_the_error) {
  key_set set = numbered_keys(0, 100);
  blob plain = build_filter(&set, NULL), b = build_users(NULL);
  rbn_scan_filter filter = {{0}};
  EQUAL(rbn_scan_filter_query(&filter, KEY("a"), KEY("b"), 0), RBN_ERR_NULL);
  EQUAL(rbn_scan_filter_open(NULL, b.bytes, b.len, 0), RBN_ERR_NULL);
  EQUAL(rbn_scan_filter_open(&filter, b.bytes, b.len, 1), RBN_ERR_OPTIONS);
  EQUAL(rbn_scan_filter_open(&filter, b.bytes, b.len - 1, RBN_UNVERIFIED), RBN_ERR_LENGTH);
  EQUAL(rbn_scan_filter_open(&filter, plain.bytes, plain.len, 0), RBN_ERR_WRONG_KIND);
  b.bytes[b.len / 2] ^= 1;
  EQUAL(rbn_scan_filter_open(&filter, b.bytes, b.len, 0), RBN_ERR_CHECKSUM);
  EQUAL(rbn_scan_filter_query(&filter, KEY("a"), KEY("b"), 0), RBN_ERR_CHECKSUM);
  rbn_free(b.bytes);
  rbn_free(plain.bytes);
  free_keys(&set);
}
