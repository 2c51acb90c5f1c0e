//! Keeps a `pthread_cancel` pending while the library waits for a thread or runs the host's code.
//!
//! A cancellation that unwinds through Rust aborts the process, so it is switched off meanwhile.
//! The host's callback may yield to another fiber, which may then enter a callback of its own. The
//! two need not return in order, so the last one to return switches cancellation on again.

use std::ffi::c_int;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

const DISABLE: c_int = if cfg!(target_vendor = "apple") { 0 } else { 1 };
const ENABLE: c_int = 1 - DISABLE;

unsafe extern "C" {
    safe fn pthread_setcancelstate(state: c_int, old: &mut c_int) -> c_int;
}

/// A thread on which the library has switched cancellation off, or 0, and its calls under way.
struct Hold(AtomicUsize, AtomicUsize);

/// This takes the place of a thread-local, whose first use can abort for lack of memory. A thread
/// that finds no free entry switches cancellation on when its first call returns.
static HOLDS: [Hold; 64] = [const { Hold(AtomicUsize::new(0), AtomicUsize::new(0)) }; _];

fn this_thread() -> usize {
    // SAFETY: this call has no conditions.
    unsafe { libc::pthread_self() as usize }
}

/// Calls `body`, which must not unwind, with cancellation switched off.
pub(crate) fn without_cancellation<T>(body: impl FnOnce() -> T) -> T {
    let (thread, mut before) = (this_thread(), DISABLE);
    pthread_setcancelstate(DISABLE, &mut before);
    let hold = HOLDS.iter().find(|Hold(owner, _)| match before {
        ENABLE => owner.compare_exchange(0, thread, Acquire, Relaxed).is_ok(),
        _ => owner.load(Relaxed) == thread,
    });
    hold.inspect(|Hold(_, calls)| _ = calls.fetch_add(1, Relaxed));
    let result = body();
    let is_last = hold.map_or(before == ENABLE, |Hold(owner, calls)| {
        let is_last = calls.fetch_sub(1, Relaxed) == 1;
        is_last.then(|| owner.store(0, Release)).is_some()
    });
    // A fiber that has moved to another thread must leave that thread's state alone.
    if is_last && this_thread() == thread {
        pthread_setcancelstate(ENABLE, &mut before);
    }
    result
}
