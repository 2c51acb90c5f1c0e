//! Layers, buckets and thresholds: where a key's row starts.

use super::{GROUP, Layout};
use crate::hash::{Hash, scale, scale_by_halves};
use std::hint::select_unpredictable;

/// What each of a bucket's 16 codes means: keys with a lower priority, out of 256, are bumped.
///
/// The steps are fine around the usual overload, where a coarse one would leave slots empty, and
/// widen to cover unlucky buckets. The last bumps every key, so that some code always fits.
pub(crate) const THRESHOLDS: [u16; 16] =
    [0, 3, 6, 9, 12, 15, 18, 21, 25, 29, 34, 40, 48, 60, 84, 256];

/// The length of a row, and the bucket size that suits it: a longer row absorbs more of the
/// variation in load, so fewer thresholds do.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(u8)]
pub(crate) enum Rows {
    #[default]
    Short = 0,
    Long = 1,
}

impl Rows {
    /// The groups that a row covers.
    #[inline(always)]
    pub const fn span(self) -> usize {
        match self {
            Self::Short => 4,
            Self::Long => 6,
        }
    }

    /// The groups after a shard in which no row starts, so that no row reaches the next shard.
    #[inline(always)]
    pub const fn gap(self) -> u64 {
        self.span() as u64 - 1
    }

    #[inline(always)]
    pub const fn bucket_groups(self) -> u64 {
        match self {
            Self::Short => 32,
            Self::Long => 64,
        }
    }
}

/// The top bits of a hash choose its shard, and there are at most this many.
pub(crate) const MAX_SHARD_BITS: u8 = 8;

/// A layer that bumps: its start groups in the upper 56 bits, and its shard bits in the lowest 8.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Layer(pub u64);

impl Layer {
    pub fn new(starts: u64, shard_bits: u8) -> Self {
        Self(starts << 8 | u64::from(shard_bits))
    }

    /// The groups in which rows start, over all shards.
    #[inline(always)]
    pub fn starts(self) -> u64 {
        self.0 >> 8
    }

    #[inline(always)]
    pub fn shard_bits(self) -> u8 {
        self.0 as u8
    }

    /// The groups from this layer's first to the next layer's first. A layer of one shard has no
    /// gap: its last rows reach into the next layer.
    #[inline(always)]
    pub fn groups(self, rows: Rows) -> u64 {
        match self.shard_bits() {
            0 => self.starts(),
            _ => self
                .starts()
                .wrapping_add(rows.gap().wrapping_mul(self.shards())),
        }
    }

    #[inline(always)]
    pub fn buckets(self, rows: Rows) -> u64 {
        self.groups(rows).wrapping_add(rows.bucket_groups() - 1)
            >> rows.bucket_groups().trailing_zeros()
    }

    #[inline(always)]
    pub fn shards(self) -> u64 {
        1u64.wrapping_shl(self.0 as u32)
    }
}

/// A key's start group in a layer of so many start groups and shards. `SMALL` says that it is
/// below 2^32, and multiplies in halves, as vector instructions can.
#[inline(always)]
pub(crate) fn start_group<const SMALL: bool>(
    hash: Hash,
    starts: u64,
    shards: u64,
    rows: Rows,
) -> u64 {
    if !SMALL {
        let gaps = scale(hash.x, shards).wrapping_mul(rows.gap());
        return scale(hash.x, starts).wrapping_add(gaps);
    }
    // The shards are a power of two, so the low half cannot carry into their product.
    let gaps = (((hash.x >> 32) * u64::from(shards as u32)) >> 32) * rows.gap();
    u64::from((scale_by_halves(hash.x, starts as u32) + gaps) as u32)
}

/// The standard ribbon that takes whatever the other layers bumped.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct LastLayer {
    pub starts: u8,
    pub attempt: u8,
}

impl LastLayer {
    pub const ATTEMPTS: u8 = 64;

    /// Returns the number of start groups for so many rows. It aims for a queue that is half full at
    /// the last of them, which is the safest distance from both overflow and empty slots.
    #[inline]
    pub fn starts_for(row_count: usize, rows: Rows) -> u8 {
        row_count
            .saturating_sub(GROUP * rows.span() / 2)
            .div_ceil(GROUP)
            .max(1) as u8
    }

    /// Returns how many extra keys the first group gets, on average. If the layer is `alone`, no rows
    /// of an earlier layer reach into it, and its first slots would stay empty without them.
    #[inline(always)]
    pub fn lead(alone: bool) -> u64 {
        if alone { 24 } else { 0 }
    }

    /// The start group of an [attempted](Hash::attempted) hash, counted from the layer's first.
    /// `SMALL` is as for [`start_group`].
    #[inline(always)]
    pub fn start<const SMALL: bool>(self, hash: Hash, alone: bool) -> u64 {
        let lead = Self::lead(alone);
        let positions = GROUP as u64 * u64::from(self.starts) + lead;
        let position = match SMALL {
            true => scale_by_halves(hash.x, positions as u32),
            false => scale(hash.x, positions),
        };
        select_unpredictable(position < lead, 0, position.wrapping_sub(lead)) / GROUP as u64
    }
}

/// The byte, counted from the first threshold, that holds a bucket's code.
#[inline(always)]
pub(crate) fn code_byte(bucket: u64) -> u64 {
    bucket / 2
}

/// A bucket's code, out of the byte that holds it.
#[inline(always)]
pub(crate) fn code_in(byte: u8, bucket: u64) -> u8 {
    (u32::from(byte) >> (4 * (bucket % 2)) & 15) as u8
}

/// Whether a bucket with this code bumps a key.
#[inline(always)]
pub(crate) fn bumps(code: u8, hash: Hash) -> bool {
    // The priority is the top byte of the hash's low half. Comparing it in place suits vector code.
    u64::from(hash.x as u32) < u64::from(THRESHOLDS[usize::from(code & 15)]) << 24
}

/// The thresholds of the two buckets whose codes share a byte, in a form that suits vector lanes.
#[derive(Clone, Copy, Default)]
pub(crate) struct ThresholdPair(u32);

impl ThresholdPair {
    #[inline(always)]
    pub fn of(byte: u8) -> Self {
        const PAIRS: [u32; 256] = {
            let (mut pairs, mut byte) = ([0; 256], 0);
            while byte < 256 {
                pairs[byte] = (THRESHOLDS[byte / 16] as u32) << 16 | THRESHOLDS[byte % 16] as u32;
                byte += 1;
            }
            pairs
        };
        Self(PAIRS[usize::from(byte)])
    }

    /// Returns a key's priority minus its bucket's threshold. The top bit is set if the key is bumped.
    #[inline(always)]
    pub fn margin(self, bucket: u32, hash: Hash) -> u16 {
        u32::from(hash.priority()).wrapping_sub(self.0 >> (16 * (bucket % 2))) as u16
    }
}

impl Layout {
    /// A bucket's code. `head` is the blob at least up to its band.
    pub fn code(&self, head: &[u8], bucket: u64) -> u8 {
        let at = self.thresholds_at + code_byte(bucket);
        code_in(head[at as usize], bucket)
    }

    /// Stores the codes of a `source` that has the same buckets and the layout `from`.
    pub fn copy_codes(&self, blob: &mut [u8], from: &Self, source: &[u8]) {
        let codes = &source[from.thresholds_at as usize..][..from.buckets().div_ceil(2) as usize];
        blob[self.thresholds_at as usize..][..codes.len()].copy_from_slice(codes);
    }

    /// Stores one code for each bucket.
    pub fn write_codes(&self, blob: &mut [u8], codes: &[u8]) {
        let bytes = &mut blob[self.thresholds_at as usize..];
        for (byte, pair) in bytes.iter_mut().zip(codes.chunks(2)) {
            *byte = pair[0] | pair.get(1).map_or(0, |code| code << 4);
        }
    }
}
