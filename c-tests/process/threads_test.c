/* Cancellation, signals, stacks and fork, around the library's threads and its callbacks. */

#define _GNU_SOURCE
#include <limits.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

#include "process.h"

static key_set set;
static rbn_options options = RBN_OPTIONS_INIT;

/* What the hooks below do before their job. */
static void (*in_hook)(void);

static void *hooked_alloc(void *context, size_t size) {
  (void)context;
  in_hook();
  return malloc(size);
}

static void hooked_free(void *context, void *memory, size_t size) {
  (void)context;
  (void)size;
  in_hook();
  free(memory);
}

static int hooked_progress(void *context, double done) {
  (void)context;
  (void)done;
  in_hook();
  return 0;
}

static const rbn_allocator HOOKS = {hooked_alloc, hooked_free, NULL};

static bool built_whole;

static void *build_with_a_cancellation_pending(void *unused) {
  blob b;
  pthread_cancel(pthread_self());
  built_whole = build_either(false, &set, &options, &b) == RBN_OK && holds_all(b, &set);
  rbn_free(b.bytes);
  pthread_testcancel();
  return unused;
}

TEST_IN_CHILD(a_pending_cancellation_waits_until_the_call_has_returned) {
  set = numbered_keys(0, MANY_KEYS);
  in_hook = pthread_testcancel;
  for (int variant = 0; variant < 8; variant++) {
    options.threads = variant & 1 ? 4 : 1;
    options.allocator = variant & 2 ? &HOOKS : NULL;
    options.progress = variant & 4 ? hooked_progress : NULL;
    pthread_t thread;
    void *result;
    built_whole = false;
    OK(pthread_create(&thread, NULL, build_with_a_cancellation_pending, NULL));
    OK(pthread_join(thread, &result));
    CHECK(built_whole && result == PTHREAD_CANCELED);
  }
}

static pthread_t caller;
static void (*on_helper)(void);
static atomic_bool helper_came;

/* Holds the caller in the first allocation that it makes beside helpers, until one has made one. */
static void meet_a_helper(void) {
  if (!pthread_equal(pthread_self(), caller)) {
    on_helper();
    helper_came = true;
  }
  while (!helper_came && process_status("Threads:") > 1) usleep(1000);
}

/* Builds on threads, and runs `visit` on at least one of the library's own. */
static void visit_a_helper(void (*visit)(void)) {
  set = numbered_keys(0, MANY_KEYS);
  caller = pthread_self();
  on_helper = visit;
  in_hook = meet_a_helper;
  options.allocator = &HOOKS;
  options.threads = 3;
  rbn_free(build_filter(&set, &options).bytes);
  CHECK(helper_came);
}

static atomic_bool wrong_mask;

static void check_mask(void) {
  const int blocked[] = {SIGINT, SIGTERM, SIGHUP, SIGALRM, SIGCHLD, SIGPIPE, SIGUSR1, SIGRTMIN};
  const int open[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGTRAP, SIGSYS};
  sigset_t mask;
  pthread_sigmask(SIG_BLOCK, NULL, &mask);
  for (size_t i = 0; i < COUNT(blocked); i++) wrong_mask |= !sigismember(&mask, blocked[i]);
  for (size_t i = 0; i < COUNT(open); i++) wrong_mask |= sigismember(&mask, open[i]);
}

TEST_IN_CHILD(helpers_take_no_signal_but_faults_and_the_callers_state_stays) {
  sigset_t mask;
  sigemptyset(&mask);
  sigaddset(&mask, SIGUSR2);
  OK(pthread_sigmask(SIG_SETMASK, &mask, NULL));
  OK(pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, NULL));
  struct sigaction before[32] = {0}, after;
  for (int number = 1; number < 32; number++) OK(sigaction(number, NULL, &before[number]));

  visit_a_helper(check_mask);
  CHECK(!wrong_mask);

  int state;
  OK(pthread_setcancelstate(PTHREAD_CANCEL_ENABLE, &state));
  EQUAL(state, PTHREAD_CANCEL_DISABLE);
  OK(pthread_sigmask(SIG_BLOCK, NULL, &mask));
  for (int number = 1; number < 32; number++) {
    OK(sigaction(number, NULL, &after));
    CHECK(after.sa_handler == before[number].sa_handler);
    EQUAL(sigismember(&mask, number), number == SIGUSR2);
  }
}

static void use_much_stack(void) {
  volatile char bytes[200 << 10];
  for (size_t i = sizeof bytes; i > 0; i -= 1024) bytes[i - 1] = 0;
}

TEST_IN_CHILD(helpers_have_stack_for_the_hosts_hooks_under_the_least_default) {
  set_default_stack(PTHREAD_STACK_MIN);
  visit_a_helper(use_much_stack);
}

static atomic_bool stop;

static void *keep_building(void *unused) {
  for (blob b; !stop && build_either(false, &set, &options, &b) == RBN_OK;) rbn_free(b.bytes);
  return unused;
}

static void build_once(void) {
  /* A lock that the fork caught in another thread's hands would hold this child for ever. */
  alarm(600);
  CHECK(holds_all(build_filter(&set, &options), &set));
}

TEST_IN_CHILD(a_child_forked_during_a_build_can_build_on_threads) {
  set = numbered_keys(0, MANY_KEYS);
  options.threads = 2;
  pthread_t thread;
  OK(pthread_create(&thread, NULL, keep_building, NULL));
  for (int i = 0; i < 10; i++) OK(in_child(build_once));
  stop = true;
  OK(pthread_join(thread, NULL));
}
