/* What the library asks of malloc. This program replaces the C library's, so it is one of its own
 * and does not run under the memory checkers. */

#include <errno.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "support.h"

/* Returns zeroed memory that is never reused, with its size in front. Only glibc lets a program
 * reach the malloc that it has replaced. The first call comes before there is a second thread. */
static void *take(size_t alignment, size_t size) {
  static const size_t capacity = (size_t)1 << 30;
  static uint8_t *heap;
  static atomic_size_t used;
  if (heap == NULL) {
    heap = mmap(NULL, capacity, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  }
  if (alignment < _Alignof(max_align_t)) alignment = _Alignof(max_align_t);
  const size_t room = sizeof size + alignment + size, start = atomic_fetch_add(&used, room);
  if (heap == MAP_FAILED || start + room > capacity) abort();
  size_t *memory = (size_t *)((uintptr_t)(heap + start + sizeof size + alignment) & -alignment);
  memory[-1] = size;
  return memory;
}

static atomic_size_t calls, fail_from = SIZE_MAX;

/* pthread_create relies on errno being set, as POSIX requires. */
static bool refused(void) {
  if (calls++ < fail_from) return false;
  errno = ENOMEM;
  return true;
}

void *aligned_alloc(size_t alignment, size_t size) {
  return refused() ? NULL : take(alignment, size);
}

void *malloc(size_t size) { return aligned_alloc(1, size); }
void *calloc(size_t count, size_t size) { return aligned_alloc(1, count * size); }
void free(void *memory) { (void)memory; }

void *realloc(void *memory, size_t size) {
  void *moved = aligned_alloc(1, size);
  if (moved == NULL || memory == NULL) return moved;
  const size_t held = ((size_t *)memory)[-1];
  return memcpy(moved, memory, held < size ? held : size);
}

int posix_memalign(void **memory, size_t alignment, size_t size) {
  *memory = aligned_alloc(alignment, size);
  return *memory ? 0 : ENOMEM;
}

TEST(reading_never_allocates) {
  key_set set = numbered_keys(0, 3000);
  rbn_options options = with_accuracy(RBN_ACCURACY_BITS, 8);
  options.block_size = 4096;
  options.flags = RBN_BUILD_BLOCK_CHECKSUMS;
  size_t before = calls;
  blob filter = build_filter(&set, NULL), index = build_index(&set, &options);
  /* The count does see the library's calls. */
  CHECK(calls > before);

  before = calls;
  CHECK(holds_all(filter, &set) && holds_all(index, &set));
  OK(rbn_verify(index.bytes, index.len));
  EQUAL(rbn_verify(index.bytes, index.len - 1), RBN_ERR_LENGTH);
  EQUAL(rbn_query(filter.bytes, filter.len, set.keys[0], set.lens[0]), 1);
  rbn_reader reader = open_reader(index);
  uint8_t answers[100];
  uint64_t values[100];
  OK(rbn_reader_query_batch(&reader, set.keys, set.lens, 100, answers));
  OK(rbn_reader_get_batch(&reader, set.keys, set.lens, 100, values, answers));

  rbn_directory directory;
  rbn_lookup lookup;
  OK(rbn_directory_open(&directory, index.bytes, index.len));
  OK(rbn_directory_locate(&directory, set.keys[0], set.lens[0], &lookup));
  const uint8_t *first = index.bytes + lookup.first_block * 4096;
  const uint8_t *blocks[] = {first, first + 4096};
  EQUAL(rbn_directory_get(&directory, &lookup, blocks, (size_t[]){4096, 4096}, 0, values), 1);
  EQUAL(calls, before);
  rbn_free(filter.bytes);
  rbn_free(index.bytes);
  free_keys(&set);
}

static void *alloc_unseen(void *context, size_t size) {
  (void)context;
  return take(1, size);
}

static void free_unseen(void *context, void *memory, size_t size) {
  (void)context;
  (void)size;
  free(memory);
}

TEST(a_build_with_the_hosts_allocator_never_calls_malloc) {
  key_set set = numbered_keys(0, MANY_KEYS);
  set.keys[MANY_KEYS - 1] = set.keys[0];
  set.lens[MANY_KEYS - 1] = set.lens[0];
  set.values[MANY_KEYS - 1] = set.values[0];
  rbn_options options = RBN_OPTIONS_INIT;
  options.allocator = &(rbn_allocator){alloc_unseen, free_unseen, NULL};
  options.flags = RBN_BUILD_SELF_CHECK;
  size_t before = calls;
  rbn_free(build_filter(&set, &options).bytes);
  rbn_free(build_index(&set, &options).bytes);
  EQUAL(calls, before);
  free_keys(&set);
}

enum outcome { UNDISTURBED, BUILT, OUT_OF_MEMORY, WRONG };

/* Builds with malloc failing after so many calls. It does so in a process of its own, so that an
 * abort fails one test and not the program. */
static enum outcome starve(const key_set *set, const rbn_options *options, size_t after) {
  pid_t child = fork();
  if (child == 0) {
    blob b;
    fail_from = calls + after;
    rbn_status status = build_either(false, set, options, &b);
    if (status != RBN_OK) _exit(status == RBN_ERR_OUT_OF_MEMORY ? OUT_OF_MEMORY : WRONG);
    if (!holds_all(b, set)) _exit(WRONG);
    _exit(calls > fail_from ? BUILT : UNDISTURBED);
  }
  int status;
  CHECK(child > 0 && waitpid(child, &status, 0) == child && WIFEXITED(status));
  return WEXITSTATUS(status);
}

TEST(a_build_survives_malloc_running_out_at_any_call) {
  key_set set = numbered_keys(0, MANY_KEYS);
  EQUAL(starve(&set, NULL, 0), OUT_OF_MEMORY);
  enum outcome outcome;
  for (size_t after = 1; (outcome = starve(&set, NULL, after)) != UNDISTURBED; after++) {
    CHECK(outcome != WRONG);
  }
  free_keys(&set);
}

/* The C library takes memory for a new thread from malloc, whatever the allocator. */
TEST(a_build_on_threads_survives_malloc_running_out_at_any_call) {
  key_set set = numbered_keys(0, MANY_KEYS);
  rbn_options options = RBN_OPTIONS_INIT;
  options.threads = 3;
  enum outcome outcome;
  for (size_t after = 0; (outcome = starve(&set, &options, after)) != UNDISTURBED; after++) {
    CHECK(outcome != WRONG);
  }
  options.allocator = &(rbn_allocator){alloc_unseen, free_unseen, NULL};
  for (size_t after = 0; (outcome = starve(&set, &options, after)) != UNDISTURBED; after++) {
    EQUAL(outcome, BUILT);
  }
  free_keys(&set);
}
