//! How large layers and shards are, and what scratch that takes. All of it follows from the key
//! count and the options, so threads and the order of keys cannot change a blob.

use crate::accuracy::Target;
use crate::format::layer::{Layer, MAX_SHARD_BITS, Rows};
use crate::format::{GROUP, MAX_CHECK_BITS, MAX_LAYERS};
use crate::kernel::eliminate::planes_for;
use crate::options::{Options, Preset};

const SLOTS: u64 = GROUP as u64;

/// A set of up to this many keys is one standard ribbon. Larger ones would take too many attempts.
pub(crate) const ONLY_LAYER_KEYS: u64 = 1024;
/// The most keys of a last layer that follows others. It takes fewer, because it inherits their queue.
const LAST_LAYER_KEYS: u64 = 512;

/// Keys per 1,000 slots. More keys leave fewer slots empty, but more are bumped, and a bumped key
/// costs a query a mispredicted branch. `make sizes` shows the one side and `make bench` the other.
const LOAD: u64 = 1057;
/// The same for a first layer of up to `SMALL_LOAD_KEYS`. Its queries hit the cache, so that
/// branch is much of their time, while the extra empty slots are few beside the header.
const SMALL_LOAD: u64 = 1030;
const SMALL_LOAD_KEYS: u64 = 16_384;
/// A layer starts with an empty queue and leaves slots empty until it has filled. In a small layer
/// that counts, so it gets this many keys on top of its load.
const EXTRA_KEYS: u64 = 20;

/// After layers with shards, the tail must have more slots than this, or the attempt fails. Random
/// keys leave it well over that.
///
/// Padding becomes one more fingerprint column for the band's last slots, a bit for each. While a
/// block has at most this many bits, that column stays within the tail, so the shards are solved
/// without it. The bound on a build's memory, 10.5 bytes per key, holds only with that saving.
pub(crate) const MIN_TAIL_SLOTS: u64 = 2048;

/// The fewest groups in a shard. Each shard wastes about 25 slots at its ends; a small one keeps
/// the solver's scratch in cache.
const fn min_shard_groups(rows: Rows) -> u64 {
    match rows {
        Rows::Short => 2048,
        Rows::Long => 8192,
    }
}

/// The next layer for this many keys, or `None` if the last layer should take them.
pub(crate) fn next_layer(keys: u64, rows: Rows, is_first: bool) -> Option<Layer> {
    let load = match (is_first, keys) {
        (true, ..=ONLY_LAYER_KEYS) | (false, ..=LAST_LAYER_KEYS) => return None,
        (true, ..=SMALL_LOAD_KEYS) => SMALL_LOAD,
        _ => LOAD,
    };
    let groups = (keys - EXTRA_KEYS) * 1000 / load / SLOTS;
    let bits = (groups / min_shard_groups(rows))
        .max(1)
        .ilog2()
        .min(MAX_SHARD_BITS.into());
    if bits == 0 {
        return Some(Layer::new(groups, 0));
    }
    let buckets = ((groups >> bits) + rows.gap()) / rows.bucket_groups();
    let shard_starts = buckets * rows.bucket_groups() - rows.gap();
    Some(Layer::new(shard_starts << bits, bits as u8))
}

/// The slots that a layer for this many keys usually leaves empty, fitted to real builds.
pub(crate) fn usual_empty(keys: u64, layer: Layer, rows: Rows) -> u64 {
    let slots = layer.groups(rows) * SLOTS;
    let ends = match layer.shard_bits() {
        0 => 6,
        bits => 22 << bits,
    };
    let lightly_loaded = keys * 2000 < slots * (LOAD + SMALL_LOAD);
    ends + match (rows, lightly_loaded) {
        (Rows::Short, false) => slots / 1500,
        (Rows::Short, true) => slots / 400,
        (Rows::Long, false) => slots / 20_000,
        (Rows::Long, true) => slots / 2500,
    }
}

/// The most slots that a shard of this many may leave empty. Random keys leave a tenth of that.
pub(crate) fn most_empty(slots: u64) -> u64 {
    slots / 64 + 128
}

/// The most entries that a layer with shards passes on, out of this many.
fn most_passed_on(keys: u64, layer: Layer, rows: Rows) -> u64 {
    let (bits, slots) = (layer.shard_bits(), layer.groups(rows) * SLOTS);
    keys - slots + (most_empty(slots >> bits) << bits)
}

/// Whether the layer after this one, which has shards, can have shards too.
pub(crate) fn feeds_shards(keys: u64, layer: Layer, rows: Rows) -> bool {
    next_layer(most_passed_on(keys, layer, rows), rows, false)
        .is_some_and(|next| next.shard_bits() > 0)
}

/// The dimensions of one attempt to solve.
#[derive(Clone, Copy, Default)]
pub(crate) struct Dimensions {
    pub keys: u64,
    pub rows: Rows,
    pub value_bits: u32,
    /// The columns to solve: the most that the finished blob can have room for.
    pub columns: usize,
    /// The same for the layers with shards: see [`MIN_TAIL_SLOTS`].
    pub shard_columns: usize,
    pub planes: usize,
    /// The most keys in a stretch: in a shard, or in the tail.
    pub stretch_keys: u64,
}

impl Dimensions {
    pub fn new(keys: u64, value_bits: u32, target: Target, options: &Options) -> Self {
        // Long rows save thresholds and empty slots, of which one standard ribbon has none.
        let long = options.preset == Preset::Compact && keys > ONLY_LAYER_KEYS;
        let rows = if long { Rows::Long } else { Rows::Short };
        let check_bits = match target {
            Target::Unchecked => 0,
            Target::Bits(bits) => {
                bits.ceil() as u64 + (8 * options.block() as u64).div_ceil(keys.max(1))
            }
            Target::Budget(bytes) => {
                (8 * bytes / keys.max(1) + 1).saturating_sub(value_bits.into())
            }
        };
        let columns = (value_bits + check_bits.min(MAX_CHECK_BITS.into()) as u32) as usize;
        let shard_columns = match target {
            Target::Bits(bits) if 8 * options.block() as u64 <= MIN_TAIL_SLOTS => {
                value_bits as usize + bits.ceil() as usize
            }
            _ => columns,
        };
        Self {
            shard_columns,
            keys,
            rows,
            value_bits,
            columns,
            stretch_keys: stretch_keys(keys, rows),
            planes: planes_for(rows.span(), columns),
        }
    }

    /// Returns dimensions whose scratch is enough for any build of up to as many keys.
    pub fn roomiest(self) -> Self {
        let widest = (self.value_bits + MAX_CHECK_BITS) as usize;
        Self {
            planes: planes_for(self.rows.span(), widest),
            stretch_keys: most_stretch_keys(self.keys, self.rows),
            ..self
        }
    }

    /// The most words in a solution.
    pub fn words(&self) -> u64 {
        self.groups() * self.shard_columns as u64
            + self.stretch_groups() * (self.columns - self.shard_columns) as u64
    }

    /// The most groups in a stretch.
    pub fn stretch_groups(&self) -> u64 {
        groups_for(self.stretch_keys)
    }

    /// The most buckets in a shard, and one more for its end.
    pub fn stretch_buckets(&self) -> u64 {
        self.stretch_groups() / self.rows.bucket_groups() + 2
    }

    /// The most buckets in the whole band.
    pub fn buckets(&self) -> u64 {
        self.groups() / self.rows.bucket_groups() + MAX_LAYERS as u64
    }

    /// How many of these threads the first layer can keep busy.
    pub fn useful_threads(&self, threads: usize) -> usize {
        next_layer(self.keys, self.rows, true).map_or(1, |it| threads.min(1 << it.shard_bits()))
    }

    /// The most groups in the whole band. This is what bounds a blob's size under crafted keys.
    pub fn groups(&self) -> u64 {
        groups_for(self.keys)
    }
}

/// A shard's keys exceed their mean by less than this: eight standard deviations.
fn with_margin(mean: u64) -> u64 {
    mean + 8 * mean.isqrt()
}

/// A bound on [`stretch_keys`] that never falls as the keys grow.
fn most_stretch_keys(keys: u64, rows: Rows) -> u64 {
    let unsharded = 2 * min_shard_groups(rows) * SLOTS * LOAD / 1000 + EXTRA_KEYS;
    keys.min(with_margin(unsharded.max(keys >> MAX_SHARD_BITS)))
}

fn stretch_keys(keys: u64, rows: Rows) -> u64 {
    let Some(first) = next_layer(keys, rows, true).filter(|layer| layer.shard_bits() > 0) else {
        return keys;
    };
    with_margin(keys >> first.shard_bits())
        .max(most_passed_on(keys, first, rows))
        .min(most_stretch_keys(keys, rows))
}

fn groups_for(keys: u64) -> u64 {
    (keys + keys / 100 + keys.min(128)) / SLOTS + 8
}
