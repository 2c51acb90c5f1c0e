//! Solving: from the entries to the thresholds and the words of the band.
//!
//! [`layers`] cuts the entries into layers and shards, whose [`dimensions`] follow from the number of
//! keys. Each [`shard`] then takes these steps:
//!
//! 1. [`sort`] orders its entries by start group.
//! 2. [`thresholds`] predicts what each threshold of each bucket would cost.
//! 3. [`search`] tries thresholds, bucket by bucket, until the rows are independent.
//! 4. [`equations`] holds the rows meanwhile, and solves them.
//!
//! The [`last_layer`] takes the entries that all other layers have bumped.
//!
//! Beyond the words of docs/format.md, this stage uses three more:
//!
//! - The *tail* is the layers without shards and the last layer. Their rows reach into each other.
//! - A *stretch* is a part of the band that no row enters or leaves: a shard, or the tail. One thread
//!   solves it by itself.
//! - The *queue* is the rows that have started and wait for a slot.

pub(crate) mod dimensions;
pub(crate) mod equations;
pub(crate) mod last_layer;
pub(crate) mod layers;
mod search;
pub(crate) mod shard;
mod sort;
mod thresholds;

use crate::error::Error;

/// Why an attempt to solve ended early.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Stop {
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
