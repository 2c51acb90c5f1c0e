//! Taking keys in.
//!
//! An [`entry`] is what a build keeps of a key: its hash and, in an index, its value. The [`store`]
//! holds all entries. In a large build it sorts them into [`partitions`] by the top byte of the hash,
//! each a list of [`chunks`]. [`dedup`] finds the repeats among them.

pub(crate) mod chunks;
pub(crate) mod dedup;
pub(crate) mod entry;
pub(crate) mod partitions;
pub(crate) mod store;
