//! The ways to get helper threads: POSIX threads, Rust's own, or a rayon pool.

/// Calls `own` on this thread and `help` on up to `helpers` others. It returns, or unwinds from
/// `own`, only after each call of `help` that has started has returned. `help` must not unwind.
///
/// It is a pointer, and not a flag, so that a program that never asks for rayon links none of it.
pub(crate) type Spawn = fn(helpers: usize, help: &(dyn Fn() + Sync), own: &mut dyn FnMut());

/// More threads than this have too few shards each to help.
pub(crate) const MAX_THREADS: usize = 64;

#[cfg(not(unix))]
pub(crate) use on_rust_threads as on_new_threads;
#[cfg(unix)]
pub(crate) use posix::on_new_threads;

/// Runs a closure when it is dropped, which is also when a panic unwinds past it.
#[cfg(any(unix, feature = "rayon"))]
struct Finally<F: FnMut()>(F);

#[cfg(any(unix, feature = "rayon"))]
impl<F: FnMut()> Drop for Finally<F> {
    fn drop(&mut self) {
        self.0();
    }
}

/// The [`Spawn`] that uses the caller's current rayon pool. Because it is inline, it is compiled only
/// into the programs that use it.
///
/// A rayon scope would wait for tasks that have not started, and in a busy pool they never do. Here
/// a task that starts too late finds nothing to call.
#[cfg(feature = "rayon")]
#[inline]
pub(crate) fn in_rayon_pool(helpers: usize, help: &(dyn Fn() + Sync), own: &mut dyn FnMut()) {
    use std::sync::{Arc, PoisonError, RwLock};

    /// A pointer, since a task that starts late outlives what it points to.
    struct Help(*const (dyn Fn() + Sync));
    // SAFETY: the closure is `Sync`.
    unsafe impl Send for Help {}
    // SAFETY: as for `Send`.
    unsafe impl Sync for Help {}

    // SAFETY: this changes only a lifetime.
    let help = Help(unsafe { std::mem::transmute::<&(dyn Fn() + Sync), &'static _>(help) });
    let help = Arc::new(RwLock::new(Some(help)));
    let _withdraw = Finally(|| *help.write().unwrap_or_else(PoisonError::into_inner) = None);
    for help in std::iter::repeat_n(Arc::clone(&help), helpers) {
        rayon::spawn(move || {
            if let Ok(Some(Help(help))) = help.try_read().as_deref() {
                // SAFETY: the closure lives until it is withdrawn, which waits for this lock.
                unsafe { (**help)() };
            }
        });
    }
    own();
}

/// The [`Spawn`] that starts Rust's threads and joins them.
#[cfg(any(test, not(unix)))]
pub(crate) fn on_rust_threads(helpers: usize, help: &(dyn Fn() + Sync), own: &mut dyn FnMut()) {
    std::thread::scope(|scope| {
        let start = |_| std::thread::Builder::new().spawn_scoped(scope, help).ok();
        let threads: Vec<_> = (0..helpers).map_while(start).collect();
        own();
        // The scope alone would wait for their work, but not for their end.
        threads.into_iter().for_each(|thread| drop(thread.join()));
    });
}

/// Rust's own threads abort the process when an allocation or a thread-local key cannot be had, and
/// they leave such keys behind when the library is unloaded. Plain POSIX threads do neither.
#[cfg(unix)]
mod posix {
    use super::{Finally, MAX_THREADS};
    use crate::os::without_cancellation;
    use std::ffi::c_void;
    use std::mem::MaybeUninit;
    use std::ptr;

    /// What a thread's stack gets on top of the host's default. That default can be tiny, and glibc
    /// takes the host's thread-local variables out of it.
    const EXTRA_STACK: usize = 256 << 10;

    /// The signals that a thread brings on itself. Blocked, they would kill the process without
    /// running the host's handlers, which may be there for keys in a mapped file.
    const FAULTS: [libc::c_int; 6] = [
        libc::SIGSEGV,
        libc::SIGBUS,
        libc::SIGFPE,
        libc::SIGILL,
        libc::SIGTRAP,
        libc::SIGSYS,
    ];

    /// The [`Spawn`](super::Spawn) that starts threads and joins them.
    pub fn on_new_threads(helpers: usize, help: &(dyn Fn() + Sync), own: &mut dyn FnMut()) {
        extern "C" fn start(help: *mut c_void) -> *mut c_void {
            // SAFETY: this points to `help` below, which outlives the thread.
            unsafe { (*help.cast::<&(dyn Fn() + Sync)>())() };
            ptr::null_mut()
        }

        let mut threads = [const { MaybeUninit::<libc::pthread_t>::uninit() }; MAX_THREADS];
        let (mut started, argument) = (0, (&raw const help).cast_mut().cast());
        with_thread_attributes(|attributes| {
            with_signals_blocked(|| {
                for thread in threads.iter_mut().take(helpers) {
                    // SAFETY: the pointers are valid, and the thread is joined below.
                    if unsafe {
                        libc::pthread_create(thread.as_mut_ptr(), attributes, start, argument)
                    } != 0
                    {
                        break;
                    }
                    started += 1;
                }
            });
        });
        let _join = Finally(|| {
            for thread in &threads[..started] {
                // SAFETY: the thread was started, and nothing else joins or detaches it.
                let join = || unsafe { libc::pthread_join(thread.assume_init(), ptr::null_mut()) };
                without_cancellation(join);
            }
        });
        own();
    }

    /// Calls `body` with attributes for a large enough stack, if they can be had.
    fn with_thread_attributes(body: impl FnOnce(*const libc::pthread_attr_t)) {
        let (mut attributes, mut stack) = (MaybeUninit::uninit(), 0);
        let attributes = attributes.as_mut_ptr();
        // SAFETY: the attributes are used only between a successful `init` and `destroy`.
        unsafe {
            if libc::pthread_attr_init(attributes) == 0 {
                if libc::pthread_attr_getstacksize(attributes, &mut stack) == 0
                    && libc::pthread_attr_setstacksize(
                        attributes,
                        stack.saturating_add(EXTRA_STACK),
                    ) == 0
                {
                    body(attributes);
                }
                libc::pthread_attr_destroy(attributes);
            }
        }
    }

    /// Calls `body` with all signals but faults blocked. Threads that it starts inherit that, so
    /// they never take a signal that was meant for one of the host's.
    fn with_signals_blocked(body: impl FnOnce()) {
        let (mut blocked, mut before) = (MaybeUninit::zeroed(), MaybeUninit::zeroed());
        // SAFETY: each set is filled in before it is read.
        unsafe {
            libc::sigfillset(blocked.as_mut_ptr());
            for signal in FAULTS {
                libc::sigdelset(blocked.as_mut_ptr(), signal);
            }
            if libc::pthread_sigmask(libc::SIG_BLOCK, blocked.as_ptr(), before.as_mut_ptr()) == 0 {
                body();
                libc::pthread_sigmask(libc::SIG_SETMASK, before.as_ptr(), ptr::null_mut());
            }
        }
    }
}
