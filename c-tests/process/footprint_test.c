/* What the library asks of the kernel, the stack, the heap and the maths library. The lists and
 * bounds are those of docs/guarantees.md. */

#define _GNU_SOURCE
#include <errno.h>
#include <fenv.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <malloc.h>
#include <math.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "process.h"

#ifdef __GLIBC__
#define FOR_MEMORY SYS_brk, SYS_mmap, SYS_munmap
#define FOR_LIBC SYS_set_robust_list, SYS_rseq
#else
/* musl's malloc makes two more calls, and its threads have one of their own. */
#define FOR_LIBC __NR_membarrier
#define FOR_MEMORY SYS_brk, SYS_mmap, SYS_munmap, SYS_mprotect, SYS_madvise
#endif
#define FOR_THREADS                                                                            \
  SYS_clone3, SYS_clone, SYS_exit, SYS_futex, SYS_mprotect, SYS_madvise, SYS_rt_sigprocmask, \
      SYS_rt_sigaction, FOR_LIBC

/* Makes any other system call but the process's exit kill it. */
static void allow_only(const int *calls, size_t count) {
  struct sock_filter code[64] = {
      BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr))};
  unsigned short len = 1;
  for (size_t i = 0; i <= count; i++) {
    const int call = i < count ? calls[i] : __NR_exit_group;
    code[len++] = (struct sock_filter)BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, call, 0, 1);
    code[len++] = (struct sock_filter)BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW);
  }
  code[len++] = (struct sock_filter)BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_KILL_PROCESS);
  OK(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0));
  OK(prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){len, code}));
}

#define ALLOW_ONLY(...) allow_only((int[]){__VA_ARGS__}, COUNT(((int[]){__VA_ARGS__})))

static void make_a_forbidden_call(void) {
  OK(prctl(PR_SET_DUMPABLE, 0));
  ALLOW_ONLY(FOR_MEMORY);
  getppid();
}

TEST(the_sandbox_of_these_tests_does_kill) { EQUAL(in_child(make_a_forbidden_call), 128 + SIGSYS); }

TEST_IN_CHILD(a_build_asks_only_for_memory_and_reading_for_nothing) {
  prepare_tour();
  ALLOW_ONLY(FOR_MEMORY, __NR_prctl);
  tour_builds(1);
  allow_only(NULL, 0);
  tour_reads();
}

TEST_IN_CHILD(a_build_on_threads_asks_only_for_memory_and_threads) {
  prepare_tour();
#ifdef __GLIBC__
  /* With more arenas, malloc reads a file in /proc if it happens to shrink one of them. */
  CHECK(mallopt(M_ARENA_MAX, 1));
#endif
  ALLOW_ONLY(FOR_MEMORY, FOR_THREADS);
  tour_builds(4);
}

/* musl always unmaps large allocations, so no advice can stay on them. */
#ifdef __GLIBC__
static size_t mappings_with_huge_page_advice(void) {
  FILE *file = fopen("/proc/self/smaps", "r");
  size_t mappings = 0, advised = 0;
  CHECK(file != NULL);
  for (char line[512]; fgets(line, sizeof line, file) != NULL;) {
    if (strncmp(line, "VmFlags:", 8) != 0) continue;
    mappings++;
    advised += strstr(line, " hg") != NULL;
  }
  fclose(file);
  CHECK(mappings > 0);
  return advised;
}

TEST_IN_CHILD(a_large_build_leaves_no_advice_on_the_heap) {
  /* Keeps all of the build's memory in the heap, as malloc does by itself after a few builds. */
  CHECK(mallopt(M_MMAP_MAX, 0) && mallopt(M_TRIM_THRESHOLD, 1 << 30));
  const size_t before = mappings_with_huge_page_advice();
  rbn_options options = with_accuracy(RBN_ACCURACY_BITS, 32);
  rbn_builder *builder = new_builder(false, &options);
  for (uint64_t hash = 0; hash < 2000000; hash++) OK(rbn_builder_add_hash(builder, hash));
  rbn_free(finish(builder).bytes);
  rbn_builder_free(builder);
  EQUAL(mappings_with_huge_page_advice(), before);
}
#endif

/* Cargo's own archive has Rust's versions of these, which set no errno, and would be linked first.
 * musl's set none either. */
#ifdef __GLIBC__
TEST(the_archive_leaves_the_hosts_maths_library_in_place) {
  double (*volatile root)(double) = sqrt, (*volatile remainder)(double, double) = fmod;
  errno = 0;
  CHECK(isnan(root(-1)) && errno == EDOM);
  errno = 0;
  CHECK(isnan(remainder(1, 0)) && errno == EDOM);
}
#endif

TEST_IN_CHILD(valid_calls_raise_no_floating_point_error) {
  prepare_tour();
  OK(feclearexcept(FE_ALL_EXCEPT));
  tour_builds(1);
  tour_reads();
  key_set none = numbered_keys(0, 0);
  EQUAL(info_of(build_filter(&none, NULL)).keys, 0);
  EQUAL(fetestexcept(FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW), 0);
}

enum { PAINT = 0xA5 };
static _Alignas(4096) uint8_t stack[256 << 10];
static void (*measured)(void);
static uintptr_t stack_top;

static void *run_measured(void *unused) {
  stack_top = (uintptr_t)__builtin_frame_address(0);
  measured();
  return unused;
}

/* The bytes of stack that `run` writes to. */
static size_t stack_of(void (*run)(void)) {
  pthread_attr_t attributes;
  pthread_t thread;
  measured = run;
  memset(stack, PAINT, sizeof stack);
  OK(pthread_attr_init(&attributes));
  OK(pthread_attr_setstack(&attributes, stack, sizeof stack));
  OK(pthread_create(&thread, &attributes, run_measured, NULL));
  OK(pthread_join(thread, NULL));
  size_t untouched = 0;
  while (stack[untouched] == PAINT) untouched++;
  return stack_top - (uintptr_t)&stack[untouched];
}

static void build_on_one_thread_and_on_two(void) {
  tour_builds(1);
  tour_builds(2);
}

TEST_IN_CHILD(a_build_needs_16_kib_of_stack_and_reading_8) {
  const char *const kernels[] = {"portable", "avx2", "avx512", "neon"};
  prepare_tour();
  for (size_t i = 0; i < COUNT(kernels); i++) {
    if (rbn_set_kernel(kernels[i]) == RBN_ERR_UNSUPPORTED && i > 0) {
      printf("stack: this CPU lacks %s\n", kernels[i]);
      continue;
    }
    const size_t build = stack_of(build_on_one_thread_and_on_two), read = stack_of(tour_reads);
    printf("stack on %s: %zu bytes to build, %zu to read\n", kernels[i], build, read);
    CHECK(build <= 16 << 10 && read <= 8 << 10);
  }
}
