/* The progress callback. */

#include <pthread.h>
#include <stddef.h>
#include <stdlib.h>

#include "support.h"

typedef struct watcher {
  pthread_t caller;
  size_t calls, cancel_at; /* Calls count from 1. */
  double done;
  bool disorderly;
} watcher;

static int watch(void *context, double done) {
  watcher *w = context;
  w->disorderly |= !pthread_equal(pthread_self(), w->caller) || done < w->done || done >= 1;
  w->done = done;
  return ++w->calls == w->cancel_at;
}

static void start_watching(watcher *w, size_t cancel_at) {
  *w = (watcher){.caller = pthread_self(), .cancel_at = cancel_at};
}

static rbn_options watched(ledger *accounts, watcher *w) {
  rbn_options options = open_ledger(accounts);
  options.progress = watch;
  options.progress_context = w;
  return options;
}

TEST(a_build_in_one_call_reports_progress_and_can_be_cancelled) {
  key_set set = numbered_keys(0, MANY_KEYS);
  for (int index = 0; index < 2; index++) {
    ledger accounts;
    watcher w;
    blob b;
    rbn_options options = watched(&accounts, &w);
    start_watching(&w, 0);
    OK(build_either(index, &set, &options, &b));
    CHECK(w.calls >= 4 && w.done > 0.5 && !w.disorderly && holds_all(b, &set));
    rbn_free(b.bytes);

    const size_t last = w.calls;
    const size_t stops[] = {1, 2, last};
    for (size_t i = 0; i < COUNT(stops); i++) {
      start_watching(&w, stops[i]);
      EQUAL(build_either(index, &set, &options, &b), RBN_ERR_CANCELLED);
      CHECK(w.calls == stops[i] && b.bytes == NULL && b.len == 0 && is_settled(&accounts));
    }
  }
  free_keys(&set);
}

TEST(a_cancelled_builder_keeps_its_keys) {
  key_set set = numbered_keys(0, MANY_KEYS);
  for (int index = 0; index < 2; index++) {
    ledger accounts;
    watcher w;
    blob b;
    rbn_options options = watched(&accounts, &w);
    options.threads = 2;
    rbn_builder *builder = new_builder(index, &options);
    start_watching(&w, 1);
    OK(add_keys(builder, index, &set));
    EQUAL(w.calls, 0);
    EQUAL(rbn_builder_finish(builder, &b.bytes, &b.len), RBN_ERR_CANCELLED);
    start_watching(&w, 1);
    EQUAL(rbn_builder_finish_into(builder, NULL, 0, &b.len), RBN_ERR_CANCELLED);
    CHECK(b.len == 0 && rbn_builder_count(builder) == set.count);

    start_watching(&w, 0);
    b = finish(builder);
    CHECK(w.calls > 0 && !w.disorderly && holds_all(b, &set));
    rbn_free(b.bytes);
    rbn_builder_free(builder);
    CHECK(is_settled(&accounts));
  }
  free_keys(&set);
}

TEST(options_of_release_1_0_end_before_the_callback) {
  /* On 32-bit ARM that struct ends in padding, which a program need not have cleared. */
  const size_t end = offsetof(rbn_options, progress), align = _Alignof(rbn_options);
  rbn_options options = RBN_OPTIONS_INIT;
  options.struct_size = (end + align - 1) / align * align;
  options.progress = watch;
  uint8_t *old = exact_copy((const uint8_t *)&options, options.struct_size);
  key_set set = numbered_keys(0, 10);
  rbn_free(build_filter(&set, (const rbn_options *)old).bytes);
  free(old);

  /* A callback without its whole context is refused, and not ignored. */
  blob b;
  options.struct_size = offsetof(rbn_options, progress_context) + 1;
  EQUAL(build_either(false, &set, &options, &b), RBN_ERR_OPTIONS);
  free_keys(&set);
}
