/* Builds on fibers of one thread, whose callbacks yield to each other. */

#define _GNU_SOURCE
#include <pthread.h>
#include <stdlib.h>

#include "process.h"

/* Only glibc has these functions for switching stacks. */
#ifdef __GLIBC__
#include <ucontext.h>

enum { FIBERS = 3, STACK = 256 << 10 };

static ucontext_t scheduler, fibers[FIBERS];
static bool ended[FIBERS], failed, cancellable_in_callback;
static int current;

static bool is_cancellable(void) {
  int state;
  pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &state);
  pthread_setcancelstate(state, NULL);
  return state == PTHREAD_CANCEL_ENABLE;
}

static int yield(void *context, double done) {
  (void)context, (void)done;
  swapcontext(&fibers[current], &scheduler);
  cancellable_in_callback |= is_cancellable();
  return 0;
}

static void build_on_fiber(void) {
  key_set set = numbered_keys(0, 100);
  rbn_options options = RBN_OPTIONS_INIT;
  options.progress = yield;
  blob b;
  failed |= build_either(false, &set, &options, &b) != RBN_OK;
  rbn_free(b.bytes);
  free_keys(&set);
  ended[current] = true;
}

static void start(int fiber, void *stack) {
  getcontext(&fibers[fiber]);
  fibers[fiber].uc_stack = (stack_t){.ss_sp = stack, .ss_size = STACK};
  fibers[fiber].uc_link = &scheduler;
  makecontext(&fibers[fiber], build_on_fiber, 0);
  ended[fiber] = false;
}

static void resume(int fiber) {
  current = fiber;
  swapcontext(&scheduler, &fibers[fiber]);
}

TEST(builds_on_fibers_leave_cancellation_as_it_was) {
  char *stacks = malloc(FIBERS * STACK);
  for (int cancellable = 0; cancellable < 2; cancellable++) {
    for (int first = 0; first < FIBERS; first++) {
      pthread_setcancelstate(cancellable ? PTHREAD_CANCEL_ENABLE : PTHREAD_CANCEL_DISABLE, NULL);
      /* All fibers enter their callbacks, and then each in turn is the first to leave. */
      for (int i = 0; i < FIBERS; i++) start(i, stacks + i * STACK), resume(i);
      for (int i = first; i < first + FIBERS; i++) {
        while (!ended[i % FIBERS]) resume(i % FIBERS);
      }
      EQUAL(is_cancellable(), cancellable);
      CHECK(!failed && !cancellable_in_callback);
    }
  }
  free(stacks);
}
#endif
