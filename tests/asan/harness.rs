//! The builder's raw-pointer code and its unit tests, without the rest of the crate, so that
//! `make test-asan` compiles them in seconds.

#![allow(dead_code)]

#[path = "../../src/build/input/chunks.rs"]
mod chunks;
#[path = "../../src/error.rs"]
mod error;
#[path = "../../src/hint.rs"]
mod hint;
#[path = "../../src/memory.rs"]
mod memory;

/// No test cancels a thread, so this stands in for the module that would need the libc crate.
mod os {
    pub fn without_cancellation<T>(body: impl FnOnce() -> T) -> T {
        body()
    }
}
