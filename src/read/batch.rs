//! Looks 32 hashes up at once.
//!
//! It first finds and prefetches every row, so that the cache misses overlap, and then evaluates the
//! rows. Only the loads from the blob take one key at a time. All other steps work on whole arrays
//! of 32 narrow numbers, which the compiler turns into vector code.

use super::evaluate::{Band, at_width};
use super::locate::{Head, Row};
use crate::format::layer::{Rows, ThresholdPair};
use crate::hash::Hash;
use crate::hint::{keep_apart, rarely};
use crate::kernel::Isa;
use crate::kernel::multiply::{Operands, multiply_two, top_bits};

/// The most look-ups in a batch: enough misses to fill a core's queue, and RocksDB's largest batch.
pub(super) const BATCH: usize = 32;

/// The first `len` hashes to look up, and then their results. The look-up overwrites the hashes.
#[repr(C, align(64))]
pub(super) struct Batch {
    pub x: [u64; BATCH],
    pub found: [bool; BATCH],
    pub len: usize,
    /// In an index, the `y` of each hash, and then the values.
    pub wide: Option<[[u64; BATCH]; 2]>,
}

/// Makes an array from the number of each lane.
macro_rules! lanes {
    ($i:ident => $value:expr) => {{
        let mut values = [Default::default(); BATCH];
        for ($i, value) in values.iter_mut().enumerate() {
            *value = $value;
        }
        values
    }};
}

/// Runs a block for every `step`th number below `len`, which it rounds up to a multiple of 4.
macro_rules! in_turn {
    ($i:ident < $len:ident by $step:literal => $body:block) => {
        for four in 0..$len.min(BATCH).div_ceil(4) {
            for $i in (0..4 / $step).map(|i| 4 * four + $step * i) {
                keep_apart();
                $body
            }
        }
    };
}

/// Returns the numbers of the bits that are set.
#[inline(always)]
fn ones(mut bits: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = std::num::NonZero::new(bits)?.trailing_zeros();
        bits &= bits - 1;
        Some(lowest as usize)
    })
}

/// Runs a batch on a blob that has layers that bump. `any_row` evaluates the irregular rows.
///
/// # Safety
/// As [`Band::evaluate`] for a regular row, with the band that follows `head`. That band
/// [suits lanes](Band::suits_lanes), and has at most 32 columns unless `INDEX` is true.
#[inline(always)]
pub(super) unsafe fn in_lanes<I: Isa, const INDEX: bool>(
    (head, band, rows): (&Head, Band, Rows),
    batch: &mut Batch,
    any_row: impl Fn(Row, &mut u64) -> bool,
) {
    let (len, bytes, x) = (batch.len, head.band(), &mut batch.x);
    let [y, values] = match INDEX {
        true => batch.wide.get_or_insert_default(),
        false => &mut [[0; BATCH]; 2],
    };
    let hash = |x: u64, i: usize| Hash { x, y: y[i] }.of_kind::<INDEX>();
    let live = !u32::MAX.unbounded_shl(len as u32);

    // Find each row in the first layer.
    if rarely(head.is_seeded()) {
        *x = lanes!(i => head.seeded(hash(x[i], i)).x);
    }
    let mut groups: [u32; BATCH] =
        lanes!(i => head.first_start::<true>(hash(x[i], i), rows) as u32);
    let mut offsets: [u32; BATCH] = lanes!(i => band.place_in_lane(groups[i], rows).0);
    let buckets: [u32; BATCH] = lanes!(i => groups[i] / rows.bucket_groups() as u32);
    let mut thresholds = [ThresholdPair::default(); BATCH];
    at_width!(band, INDEX, WIDTH => in_turn!(i < len by 1 => {
        band.prefetch(bytes.wrapping_add(offsets[i] as usize), rows, WIDTH);
        // SAFETY: in a band that suits lanes, each bucket of the first layer has a code.
        thresholds[i] = unsafe { head.thresholds(buckets[i]) };
    }));
    let mut columns: [u32; BATCH] = lanes!(i => band.place_in_lane(groups[i], rows).1);
    let irregular = lanes!(i => u16::from(band.place_in_lane(groups[i], rows).2).wrapping_neg());
    let margins = lanes!(i => thresholds[i].margin(buckets[i], hash(x[i], i)));
    // SAFETY: the caller vouches for the CPU.
    let (mut irregular, bumped) = unsafe { (top_bits::<I>(irregular), top_bits::<I>(margins)) };

    // Follow the keys that this layer bumps.
    irregular &= !bumped;
    for i in ones(bumped & live) {
        let Row { hash, group } = head.locate_bumped(hash(x[i], i), rows);
        (x[i], groups[i]) = (hash.x, group.min(u32::MAX.into()) as u32);
        let place = band.place_in_lane(groups[i], rows);
        (offsets[i], columns[i], irregular) =
            (place.0, place.1, irregular | u32::from(place.2) << i);
        band.prefetch(
            bytes.wrapping_add(place.0 as usize),
            rows,
            if INDEX { 32 } else { 16 },
        );
    }

    // Multiply the rows, and compare their check bits.
    let low: [u64; BATCH] = lanes!(i => hash(x[i], i).coefficients_by_halves()[0]);
    let high: [u64; BATCH] = lanes!(i => hash(x[i], i).coefficients_by_halves()[1]);
    let row = |i: usize| Operands {
        coefficients: [low[i], high[i]],
        span: rows.span(),
        band: bytes,
        offset: offsets[i] as usize,
        columns: columns[i] as usize,
    };
    let mut checks = [0; BATCH];
    at_width!(band, INDEX, WIDTH => in_turn!(i < len by 2 => {
        // SAFETY: a regular row's loads are safe at each of these places.
        let [first, second] = unsafe { multiply_two::<I, WIDTH>(row(i), row(i + 1)) };
        (checks[i], values[i]) = band.split::<INDEX, WIDTH>(first);
        (checks[i + 1], values[i + 1]) = band.split::<INDEX, WIDTH>(second);
    }));
    batch.found = lanes!(i => band.matches::<INDEX>(checks[i], hash(x[i], i), columns[i]));
    for i in ones(irregular & live) {
        let (hash, group) = (hash(x[i], i), groups[i].into());
        batch.found[i] = any_row(Row { hash, group }, &mut values[i]);
    }
}
