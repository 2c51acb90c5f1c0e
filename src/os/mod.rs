//! All that the library asks of the operating system, apart from memory.

#[cfg(all(unix, not(target_os = "android")))]
mod cancellation;
pub(crate) mod threads;

#[cfg(all(unix, not(target_os = "android")))]
pub(crate) use cancellation::without_cancellation;

/// Calls `body`. This system cannot cancel threads.
#[cfg(not(all(unix, not(target_os = "android"))))]
pub(crate) fn without_cancellation<T>(body: impl FnOnce() -> T) -> T {
    body()
}
