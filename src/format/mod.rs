//! The blob format of docs/format.md. Only this module knows byte offsets.

pub(crate) mod band;
pub(crate) mod checksum;
pub(crate) mod header;
pub(crate) mod layer;
pub(crate) mod shares;

use layer::{LastLayer, Layer, Rows};

/// The most keys that one build takes.
pub const MAX_KEYS: u64 = 1 << 36;
/// The longest blob.
pub const MAX_BYTES: u64 = 1 << 40;

pub(crate) const VERSION: u8 = 1;
/// Slots in a group: the unit that rows are aligned to, and that the solver works on.
pub(crate) const GROUP: usize = 16;
pub(crate) const MAX_VALUE_BITS: u32 = 64;
pub(crate) const MAX_CHECK_BITS: u32 = 32;
pub(crate) const MAX_COLUMNS: usize = (MAX_VALUE_BITS + MAX_CHECK_BITS) as usize;
/// Each layer is under a tenth of the one before, so `MAX_KEYS` needs eight.
pub(crate) const MAX_LAYERS: usize = 10;
pub(crate) const MIN_CHECKED_BLOCK_LOG2: u8 = 9;
pub(crate) const MAX_BLOCK_LOG2: u8 = 20;
/// The `first_wide` of a band whose groups all have one width.
pub(crate) const NO_WIDE: u64 = 1 << 40;

/// All that a header says or implies.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Layout {
    pub keys: u64,
    pub slots: u64,
    pub seed: u64,
    pub rows: Rows,
    /// Zero in a filter.
    pub value_bits: u8,
    /// Fingerprint bits of a narrow group. Zero in an index without check bits.
    pub check_bits: u8,
    /// Groups from this one on have one more fingerprint bit.
    pub first_wide: u64,
    pub layer_count: u8,
    pub layers: [Layer; MAX_LAYERS],
    pub last: LastLayer,
    /// Zero without block checksums.
    pub block_log2: u8,
    pub length: u64,
    pub thresholds_at: u64,
    pub band_at: u64,
}

impl Layout {
    /// The layers that bump.
    #[inline(always)]
    pub fn layers(&self) -> &[Layer] {
        &self.layers[..usize::from(self.layer_count).min(MAX_LAYERS)]
    }

    #[inline(always)]
    pub fn is_index(&self) -> bool {
        self.value_bits > 0
    }

    #[inline(always)]
    pub fn buckets(&self) -> u64 {
        self.layers()
            .iter()
            .map(|layer| layer.buckets(self.rows))
            .sum()
    }

    /// The fingerprint bits of a key that starts in this group.
    #[inline(always)]
    pub fn check_bits_at(&self, group: u64) -> u32 {
        u32::from(self.check_bits) + u32::from(group >= self.first_wide)
    }
}
