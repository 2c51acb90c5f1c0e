//! Shares tasks between the calling thread and helpers, whose work ends before the call returns.

use super::progress::Progress;
use crate::os::threads::Spawn;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Mutex, PoisonError};

/// What the threads of one [`share`] take turns at.
struct Shared<'a, W, I, E> {
    idle: std::slice::IterMut<'a, W>,
    tasks: I,
    /// The tasks that helpers have taken since the calling thread last looked.
    helped: u64,
    /// The first panic, or else the first error. No task starts after it.
    outcome: std::thread::Result<Result<(), E>>,
}

/// Gives every task to one of the workers, and returns an error if any task does. With one worker,
/// or if no helper starts, the calling thread does all the work.
///
/// Only the calling thread's tasks get `progress`. Each of the others counts as `task_work`.
pub(super) fn share<W: Send, T, E: Send>(
    spawn: Spawn,
    workers: &mut [W],
    mut tasks: impl Iterator<Item = T> + Send,
    (progress, task_work): (&mut Progress, u64),
    work: impl Fn(&mut W, T, &mut Progress) -> Result<(), E> + Sync,
) -> Result<(), E> {
    let [own, others @ ..] = workers else {
        unreachable!("there is always a worker")
    };
    let helpers = others.len();
    if helpers == 0 {
        return tasks.try_for_each(|task| work(own, task, progress));
    }
    let shared = Mutex::new(Shared {
        idle: others.iter_mut(),
        tasks,
        helped: 0,
        outcome: Ok(Ok(())),
    });
    let lock = || shared.lock().unwrap_or_else(PoisonError::into_inner);
    let next = |progress: &mut Progress, is_helper: bool| {
        let mut shared = lock();
        if is_helper {
            shared.helped += 1;
        } else {
            progress.credit(std::mem::take(&mut shared.helped) * task_work);
        }
        matches!(shared.outcome, Ok(Ok(()))).then(|| shared.tasks.next())?
    };
    let run = |worker: &mut W, progress: &mut Progress, is_helper: bool| {
        let outcome = catch_unwind(AssertUnwindSafe(|| {
            while let Some(task) = next(progress, is_helper) {
                work(worker, task, progress)?;
            }
            Ok(())
        }));
        let mut shared = lock();
        let unwanted = match (&shared.outcome, &outcome) {
            (Ok(Ok(())), _) | (Ok(_), Err(_)) => std::mem::replace(&mut shared.outcome, outcome),
            _ => outcome,
        };
        drop(shared);
        // A panic's payload is the host's, and dropping it can panic again.
        catch_unwind(AssertUnwindSafe(|| drop(unwanted))).unwrap_or_else(std::mem::forget);
    };
    let help = || {
        let worker = lock().idle.next();
        if let Some(worker) = worker {
            run(worker, &mut Progress::default(), true);
        }
    };
    spawn(helpers, &help, &mut || run(own, progress, false));
    let shared = shared.into_inner().unwrap_or_else(PoisonError::into_inner);
    shared.outcome.unwrap_or_else(|panic| resume_unwind(panic))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::os::threads;

    const SPAWNS: &[Spawn] = &[
        threads::on_new_threads,
        threads::on_rust_threads,
        |_, _, own| own(),
        #[cfg(feature = "rayon")]
        threads::in_rayon_pool,
    ];

    /// Adds up the numbers below 1,000 on four workers, calling `check` on each.
    fn sum(spawn: Spawn, check: fn(u32) -> Result<(), u32>) -> Result<u32, u32> {
        let (mut sums, progress) = ([0; 4], (&mut Progress::default(), 0));
        share(spawn, &mut sums, 0..1000, progress, |sum, task, _| {
            check(task).map(|()| *sum += task)
        })?;
        Ok(sums.iter().sum())
    }

    #[test]
    fn every_task_runs_once() {
        for &spawn in SPAWNS {
            assert_eq!(sum(spawn, |_| Ok(())), Ok(499_500));
        }
    }

    #[test]
    fn helpers_end_before_the_callers_panic_unwinds() {
        use std::sync::atomic::{AtomicI32, Ordering::SeqCst};
        for &spawn in SPAWNS {
            let running = AtomicI32::new(0);
            let help = || {
                running.fetch_add(1, SeqCst);
                std::thread::sleep(std::time::Duration::from_millis(100));
                running.fetch_sub(1, SeqCst);
            };
            let own = || {
                std::thread::sleep(std::time::Duration::from_millis(30));
                resume_unwind(Box::new(()))
            };
            assert!(catch_unwind(|| spawn(2, &help, &mut { own })).is_err());
            assert_eq!(running.load(SeqCst), 0);
        }
    }

    #[test]
    fn an_error_or_a_panic_reaches_the_caller() {
        for &spawn in SPAWNS {
            let fail = |task| if task == 700 { Err(task) } else { Ok(()) };
            assert_eq!(sum(spawn, fail), Err(700));
            let panic = catch_unwind(|| sum(spawn, |task| resume_unwind(Box::new(task))));
            assert!(panic.unwrap_err().is::<u32>());
        }
    }
}
