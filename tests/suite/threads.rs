//! Threads start when asked for, end with the call, and are never needed.

use crate::support::exact;
use crate::support::sets::{Key, Set};
use std::cell::Cell;
use std::panic::{catch_unwind, resume_unwind};
use std::process::Command;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};

/// How long a test waits for something that happens at once unless the library hangs.
const PATIENCE: Duration = Duration::from_secs(120);

static STARTED: AtomicUsize = AtomicUsize::new(0);
static ENDED: AtomicUsize = AtomicUsize::new(0);

/// Lives as long as a thread that has read a key.
struct Witness;

impl Drop for Witness {
    fn drop(&mut self) {
        ENDED.fetch_add(1, SeqCst);
    }
}

thread_local! {
    static WITNESS: Witness = {
        STARTED.fetch_add(1, SeqCst);
        Witness
    };
}

/// A key that notes which threads read it.
struct Watched {
    key: Key,
    caller: ThreadId,
    /// The caller waits for other threads until then, so that it cannot do all the work first.
    patience: Instant,
}

impl AsRef<[u8]> for Watched {
    fn as_ref(&self) -> &[u8] {
        if thread::current().id() != self.caller {
            WITNESS.with(|_| ());
        }
        while STARTED.load(SeqCst) == 0 && Instant::now() < self.patience {
            thread::yield_now();
        }
        &self.key
    }
}

#[test]
fn threads_start_when_asked_and_end_with_the_call() {
    let (set, caller) = (Set::new(1, 300_000, 0), thread::current().id());
    for (threads, wait, helpers) in [(1, 0, 0..=0), (3, 60, 1..=2)] {
        let patience = Instant::now() + Duration::from_secs(wait);
        let watch = |&key| Watched {
            key,
            caller,
            patience,
        };
        let keys: Vec<_> = set.keys.iter().map(watch).collect();
        ribbon::build(&keys, &exact().threads(threads)).unwrap();
        let (ended, started) = (ENDED.load(SeqCst), STARTED.load(SeqCst));
        assert!(helpers.contains(&started));
        assert_eq!(ended, started);
    }
}

/// The limit is for a whole process, so the test runs itself again in a new one.
#[test]
fn threads_that_cannot_start_fall_back_to_the_callers() {
    const IN_CHILD: &str = "RIBBON_TEST_CHILD";
    const NAME: &str = "threads::threads_that_cannot_start_fall_back_to_the_callers";
    if std::env::var_os(IN_CHILD).is_none() {
        let mut child = Command::new(std::env::current_exe().unwrap());
        let output = child
            .args([NAME, "--exact"])
            .env(IN_CHILD, "1")
            .output()
            .unwrap();
        let report = String::from_utf8_lossy(&output.stdout);
        return assert!(
            output.status.success() && report.contains(" 1 passed"),
            "{report}"
        );
    }

    const NOBODY: libc::uid_t = 65_534;
    let none = libc::rlimit {
        rlim_cur: 0,
        rlim_max: 0,
    };
    // SAFETY: plain system calls. Root is exempt from the limit, so the process stops being root.
    unsafe {
        assert!(libc::geteuid() != 0 || libc::setuid(NOBODY) == 0);
        assert_eq!(libc::setrlimit(libc::RLIMIT_NPROC, &none), 0);
    }
    assert!(
        thread::Builder::new().spawn(|| ()).is_err(),
        "the limit has no effect"
    );
    for value_bits in [0, 9] {
        let set = Set::new(2, 300_000, value_bits);
        assert!(set.build(&exact().threads(4))[..] == set.build(&exact())[..]);
    }
}

#[cfg(feature = "rayon")]
#[test]
fn a_build_can_use_the_callers_rayon_pool() {
    /// A key that only the pool may read. It waits until two threads have come.
    struct InPool<'a>(Key, &'a AtomicUsize, Instant);
    impl AsRef<[u8]> for InPool<'_> {
        fn as_ref(&self) -> &[u8] {
            let thread = rayon::current_thread_index().expect("a thread outside the pool");
            while self.1.fetch_or(1 << thread, SeqCst).count_ones() < 2 && Instant::now() < self.2 {
                thread::yield_now();
            }
            &self.0
        }
    }
    let (set, seen) = (Set::new(3, 300_000, 0), AtomicUsize::new(0));
    let (options, expected) = (exact().threads(3).rayon(true), set.build(&exact()));
    let pool = |threads| {
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap()
    };
    let patience = Instant::now() + Duration::from_secs(600);
    let keys: Vec<_> = set
        .keys
        .iter()
        .map(|&key| InPool(key, &seen, patience))
        .collect();
    assert!(pool(2).install(|| ribbon::build(&keys, &options)).unwrap()[..] == expected[..]);
    assert_eq!(seen.into_inner(), 0b11);

    // A pool with no thread to spare, and the global one.
    assert!(pool(1).install(|| set.build(&options))[..] == expected[..]);
    assert!(set.build(&options)[..] == expected[..]);
}

#[cfg(feature = "rayon")]
#[test]
fn a_build_does_not_wait_for_a_busy_rayon_pool() {
    use std::sync::{Barrier, mpsc};

    let set = Set::new(4, 300_000, 0);
    let (done, wait) = mpsc::channel();
    // The caller is outside the global pool, all of whose workers are the host's.
    let workers = rayon::current_num_threads();
    let (all_busy, release) = (Barrier::new(workers + 1), Barrier::new(workers + 1));
    thread::scope(|scope| {
        scope.spawn(|| rayon::broadcast(|_| (all_busy.wait(), release.wait())));
        all_busy.wait();
        scope.spawn(|| {
            set.build(&exact().threads(3).rayon(true));
            done.send(())
        });
        let returned = wait.recv_timeout(PATIENCE);
        release.wait();
        assert_eq!(returned, Ok(()));
    });
}

#[test]
fn a_build_that_panics_twice_still_waits_for_its_threads() {
    /// A panic's payload that panics when it is dropped.
    struct Bomb;
    impl Drop for Bomb {
        fn drop(&mut self) {
            resume_unwind(Box::new(()));
        }
    }

    /// Leads three threads through one order of events, by the keys that they read.
    struct Script {
        caller: ThreadId,
        helpers: AtomicUsize,
        caller_came: AtomicBool,
        /// Set by the first helper as it ends, and by the second around its slow read.
        first_ended: AtomicBool,
        reading: AtomicBool,
        returned: AtomicBool,
    }
    struct EndWitness(Arc<Script>);
    impl Drop for EndWitness {
        fn drop(&mut self) {
            self.0.first_ended.store(true, SeqCst);
        }
    }
    thread_local!(static END: Cell<Option<EndWitness>> = const { Cell::new(None) });
    fn wait_for(flag: &AtomicBool, patience: Duration) {
        let start = Instant::now();
        while !flag.load(SeqCst) && start.elapsed() < patience {
            thread::yield_now();
        }
    }

    #[derive(Clone)]
    struct Scripted<'a>(&'a Arc<Script>);
    impl AsRef<[u8]> for Scripted<'_> {
        fn as_ref(&self) -> &[u8] {
            let script = self.0;
            if thread::current().id() == script.caller {
                script.caller_came.store(true, SeqCst);
                wait_for(&script.first_ended, PATIENCE);
                resume_unwind(Box::new(()));
            }
            if script.helpers.fetch_add(1, SeqCst) == 0 {
                END.set(Some(EndWitness(Arc::clone(script))));
                wait_for(&script.reading, PATIENCE);
                wait_for(&script.caller_came, PATIENCE);
                resume_unwind(Box::new(Bomb));
            }
            script.reading.store(true, SeqCst);
            wait_for(&script.first_ended, PATIENCE);
            // A build that does not wait for this thread returns within that time.
            wait_for(&script.returned, Duration::from_millis(500));
            script.reading.store(false, SeqCst);
            resume_unwind(Box::new(Bomb));
        }
    }

    let script = Arc::new(Script {
        caller: thread::current().id(),
        helpers: 0.into(),
        caller_came: false.into(),
        first_ended: false.into(),
        reading: false.into(),
        returned: false.into(),
    });
    let keys = vec![Scripted(&script); 300_000];
    let panic = catch_unwind(|| ribbon::build(&keys, &exact().threads(3))).unwrap_err();
    std::mem::forget(panic);
    assert!(!script.reading.load(SeqCst), "a thread still reads a key");
    script.returned.store(true, SeqCst);
    assert_eq!(script.helpers.load(SeqCst), 2);
}
