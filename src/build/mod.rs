//! Building, in the order that data flows.
//!
//! 1. [`store`] buffers each key's [`entry`], by the top bits of its hash.
//! 2. [`layers`] cuts the entries into layers and shards, whose sizes come from [`shape`].
//! 3. In each shard, [`group`] sorts them by start group, [`plan`] chooses the thresholds, and
//!    [`shard`] eliminates. [`last_layer`] takes what is bumped at the end.
//! 4. [`sizing`] settles the length and the fingerprint bits, and [`builder`] writes the blob.
//!
//! Throughout, [`threads`] shares the work out and [`progress`] counts it.
//!
//! Beyond the words of docs/format.md, a build has these:
//!
//! - An *entry* is what it keeps of a key: the hash and, in an index, the value.
//! - A *partition* is the entries with one top byte of hash. A shard is one or more of them.
//! - The *tail* is the layers without shards and the last layer, whose rows reach into each other.
//! - A *stretch* is a part of the band that no row enters or leaves: a shard, or the tail. It is
//!   solved by itself, on one thread.
//! - The *queue* is the rows that have started and wait for a slot.
//! - A bucket's *plan* is what each of its threshold codes would do to the queue, and cost.

pub(crate) mod builder;
mod chunks;
mod dedup;
pub(crate) mod entry;
mod estimate;
pub(crate) mod filter;
mod group;
pub(crate) mod index;
mod last_layer;
mod layers;
mod partitions;
mod plan;
pub(crate) mod progress;
mod shape;
mod shard;
pub(crate) mod sizing;
mod solver;
mod store;
mod threads;
mod vectorised;

use crate::error::Error;

/// Why an attempt to solve ended early.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Stop {
    /// The entries repeat, or crowd together as random ones do not. Removing the repeats or
    /// changing the seed cures it.
    Crowded,
    Failed(Error),
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}
