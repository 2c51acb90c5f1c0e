/* The shared library as a plugin, which is loaded late, starved and unloaded. */

#define _GNU_SOURCE
#include <dlfcn.h>
#include <malloc.h>
#include <pthread.h>
#include <sys/resource.h>
#include <unistd.h>

#include "process.h"

static key_set set;
static void *library;
static rbn_options options = RBN_OPTIONS_INIT;

static void load(void) {
  library = dlopen(SHARED_LIBRARY, RTLD_NOW);
  CHECK(library != NULL);
}

/* Builds with the loaded library, and compares with what the linked one built. */
static rbn_status build_as(blob expected) {
  __typeof__(rbn_build) *build = dlsym(library, "rbn_build");
  __typeof__(rbn_free) *release = dlsym(library, "rbn_free");
  CHECK(build != NULL && build != rbn_build && release != NULL);
  blob b;
  rbn_status status = build(set.keys, set.lens, set.count, &options, &b.bytes, &b.len);
  CHECK(status != RBN_OK || same_bytes(b, expected));
  release(b.bytes);
  return status;
}

static pthread_key_t next_thread_key(void) {
  pthread_key_t key;
  OK(pthread_key_create(&key, NULL));
  OK(pthread_key_delete(key));
  return key;
}

/* A process has 1,024 thread keys. */
TEST_IN_CHILD(loading_building_on_threads_and_unloading_leaves_nothing_behind) {
  set = numbered_keys(0, 70000);
  const blob expected = build_filter(&set, NULL);
  const pthread_key_t key = next_thread_key();
  size_t mapped_kib = 0;
  options.threads = 2;
  for (int round = 0; round < 1100; round++) {
    load();
    OK(build_as(expected));
    OK(dlclose(library));
#ifdef __GLIBC__ /* musl never unloads a library. */
    CHECK(dlopen(SHARED_LIBRARY, RTLD_NOW | RTLD_NOLOAD) == NULL);
#endif
    if (round == 100) mapped_kib = process_status("VmSize:");
  }
  EQUAL(next_thread_key(), key);
  /* malloc may reserve 64 MiB for an arena at any time, but a lost stack a round would be more. */
  CHECK(process_status("VmSize:") < mapped_kib + (200 << 10));
}

enum { OUT_OF_MEMORY = 2, STEP = 8 << 10 };
static blob expected;
static rlim_t limit;

static void build_under_the_limit(void) {
  OK(setrlimit(RLIMIT_AS, &(struct rlimit){limit, limit}));
  rbn_status status = build_as(expected);
  if (status == RBN_ERR_OUT_OF_MEMORY) _exit(OUT_OF_MEMORY);
  OK(status);
}

TEST_IN_CHILD(a_build_on_threads_survives_every_limit_on_address_space) {
  /* Small stacks bring the limits at which each thread just starts into a short range. */
  set_default_stack(64 << 10);
  set = numbered_keys(0, 300000);
  expected = build_filter(&set, NULL);
#ifdef __GLIBC__
  /* Gives back what that build left in the heap, so that the children need new memory. */
  malloc_trim(0);
#endif
  load();
  for (options.threads = 2; options.threads <= 4; options.threads += 2) {
    size_t refused = 0, built_in_a_row = 0;
    for (limit = process_status("VmSize:") << 10; built_in_a_row < 128; limit += STEP) {
      const int outcome = in_child(build_under_the_limit);
      CHECK(outcome == 0 || outcome == OUT_OF_MEMORY);
      refused += outcome != 0;
      built_in_a_row = outcome == 0 ? built_in_a_row + 1 : 0;
      CHECK(refused < 10000);
    }
    CHECK(refused > 100);
  }
}
