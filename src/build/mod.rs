//! Building. A key passes through three stages, each in a folder of its own.
//!
//! 1. [`input`] keeps the key's hash, and removes repeats.
//! 2. [`solve`] turns all hashes into thresholds and the words of the band.
//! 3. [`finish`] chooses the blob's length, and writes it.
//!
//! [`builder`] runs the stages, and starts again under another seed if the keys crowd together.
//! Throughout, [`threads`] shares the work out and [`progress`] counts it.

pub(crate) mod builder;
pub(crate) mod finish;
pub(crate) mod input;
pub(crate) mod progress;
pub(crate) mod solve;
mod threads;
