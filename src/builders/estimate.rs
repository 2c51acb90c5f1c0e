//! What a build will cost, without running it.

use crate::accuracy::Target;
use crate::build::builder::Builder;
use crate::build::finish::length::{fit, last_where};
use crate::build::input::chunks::Pool;
use crate::build::input::dedup::Dedup;
use crate::build::input::entry::{Entry, Member, Pair};
use crate::build::input::partitions::{FLAT_ENTRIES, PARTITIONS, chunks_for};
use crate::build::solve::dimensions::{Dimensions, next_layer, usual_empty};
use crate::build::solve::equations::Equations;
use crate::build::solve::last_layer;
use crate::build::solve::layers::Worker;
use crate::build::solve::shard::Shard;
use crate::error::{Error, Result};
use crate::format::header::SMALL_KEYS;
use crate::format::layer::LastLayer;
use crate::format::{GROUP, Layout, MAX_KEYS, MAX_VALUE_BITS, NO_WIDE};
use crate::memory::BUF_OVERHEAD;
use crate::options::Options;
use crate::read::info::expected_rate;

const SLOTS: u64 = GROUP as u64;

/// Estimates, in constant time. In each, `value_bits` is an index's width, or 0 for a filter.
///
/// ```
/// let options = ribbon::Options::new();
/// let bytes = options.estimate_bytes(0, 1_000_000)?;
/// assert!((875_000..880_000).contains(&bytes));
/// assert!(options.estimate_keys(0, bytes)? >= 1_000_000);
/// # Ok::<(), ribbon::Error>(())
/// ```
impl Options {
    /// The usual length of a blob of this many distinct keys. A real one is mostly within a few
    /// bytes or one part in 1,000 of it, and now and then some 100 bytes longer.
    ///
    /// # Errors
    /// As a build with these options would.
    pub fn estimate_bytes(&self, value_bits: u32, keys: u64) -> Result<u64> {
        Ok(self.model(value_bits, keys)?.length)
    }

    /// The most distinct keys whose blob usually fits in this many bytes. Under a
    /// [budget](crate::Accuracy::Budget), the most that get one fingerprint bit each.
    ///
    /// # Errors
    /// If the options are invalid.
    pub fn estimate_keys(&self, value_bits: u32, bytes: u64) -> Result<u64> {
        self.dimensions(value_bits, 0)?;
        let fits = |keys| {
            self.estimate_bytes(value_bits, keys)
                .is_ok_and(|length| length <= bytes)
        };
        Ok(last_where(bytes.saturating_mul(8).min(MAX_KEYS) + 1, fits))
    }

    /// The usual [expected rate](crate::Info::expected_rate) of a blob of this many distinct keys.
    ///
    /// # Errors
    /// As a build with these options would.
    pub fn estimate_rate(&self, value_bits: u32, keys: u64) -> Result<f64> {
        let layout = self.model(value_bits, keys)?;
        Ok(expected_rate(
            &layout,
            wide_share(&layout, layout.first_wide),
        ))
    }

    /// The most bytes that a new builder takes from its allocator while this many keys are added
    /// and finished, the blob included. It is never too low, however the keys are split between
    /// calls; repeats count as keys. Thread stacks are not included.
    ///
    /// # Errors
    /// If the options are invalid, or past [`MAX_KEYS`].
    pub fn estimate_memory(&self, value_bits: u32, keys: u64) -> Result<u64> {
        let (size, target) = self.dimensions(value_bits, keys)?;
        // With repeats, or an index narrower than stated, padding can widen a smaller solution.
        let band = |groups: u64| match target {
            Target::Unchecked => groups * 2 * u64::from(value_bits),
            Target::Bits(bits) => groups * 2 * (u64::from(value_bits) + bits.ceil() as u64 + 1),
            Target::Budget(_) => groups * 2 * (u64::from(value_bits) + 32),
        };
        let padding = self.block() as u64;
        let words = band(size.groups()) + (3 * padding).min(64 * size.groups()) + 8 * 64;
        let blob = match target {
            Target::Budget(bytes) => bytes,
            _ => band(size.groups()) + band(size.groups()) / 64 + padding + 256,
        };
        let scratch = match value_bits {
            0 => scratch::<Member>(size, self.threads),
            _ => scratch::<Pair>(size, self.threads),
        };
        // Aligning the blob's address can take another block.
        Ok(scratch + words + blob + padding)
    }

    fn dimensions(&self, value_bits: u32, keys: u64) -> Result<(Dimensions, Target)> {
        let target = self.target(value_bits > 0)?;
        if value_bits > MAX_VALUE_BITS {
            return Err(Error::Options);
        }
        if keys > MAX_KEYS {
            return Err(Error::Limit);
        }
        Ok((Dimensions::new(keys, value_bits, target, self), target))
    }

    /// The layout of a build that leaves the usual number of slots empty.
    fn model(&self, value_bits: u32, keys: u64) -> Result<Layout> {
        let (Dimensions { rows, .. }, target) = self.dimensions(value_bits, keys)?;
        let mut layout = Layout {
            keys,
            rows,
            value_bits: value_bits as u8,
            ..Layout::default()
        };
        let mut rest = keys;
        while let Some(layer) = next_layer(rest, rows, layout.layer_count == 0) {
            let slots = layer.groups(rows) * SLOTS;
            layout.layers[usize::from(layout.layer_count)] = layer;
            layout.layer_count += 1;
            layout.slots += slots;
            rest -= slots - usual_empty(rest, layer, rows);
        }
        layout.slots += rest + if keys > SMALL_KEYS { 3 } else { 0 };
        layout.last = LastLayer {
            starts: LastLayer::starts_for(rest as usize, rows),
            attempt: 0,
        };
        fit(
            Layout {
                seed: self.seed,
                ..layout
            },
            target,
            self,
            wide_share,
        )
    }
}

/// The usual share of look-ups that start in this group or later. Rows start about half their
/// length before the slots that they take.
fn wide_share(layout: &Layout, group: u64) -> f64 {
    match group {
        0 => 1.0,
        NO_WIDE => 0.0,
        _ => (1.0 - (group * SLOTS + LastLayer::lead(true)) as f64 / layout.slots as f64).max(0.0),
    }
}

/// The peak of everything but the solution's words and the blob.
fn scratch<E: Entry>(size: Dimensions, threads: usize) -> u64 {
    /// No builder has more buffers for each thread.
    const BUFFERS: u64 = 24;
    let (keys, entry) = (size.keys, size_of::<E>() as u64);
    let size = size.roomiest();
    let solvers = size.useful_threads(threads) as u64;
    let threads = if keys > FLAT_ENTRIES as u64 {
        threads
    } else {
        1
    };

    let mut store = Dedup::<E>::peak_bytes(keys)
        + (FLAT_ENTRIES as u64).min(16 * keys).max(128) * entry * 17 / 16;
    let mut chunks = 0;
    if keys > FLAT_ENTRIES as u64 {
        store += PARTITIONS as u64 * 256;
        // `most_empty` keeps a layer's bumped keys under a tenth, and two layers' exist at once.
        // The store has a set of partitions, so has each thread, and so has what is passed on.
        chunks = Pool::<E>::peak_bytes(chunks_for(keys + keys / 9, threads + 2));
    }
    let fixed = (2 * size_of::<Builder<E>>() + 64 + 2 * size_of::<Worker<E>>()) as u64
        + BUFFERS * BUF_OVERHEAD as u64;
    (threads as u64 + u64::from(threads > 1)) * (store + fixed)
        + solvers * (Equations::peak_bytes(&size) + Shard::<E>::peak_bytes(&size))
        + last_layer::scratch_len(&size) * entry
        + size.buckets()
        + chunks
}
