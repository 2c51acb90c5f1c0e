//! The band: the solution, stored group by group, and within a group column by column.

use super::{GROUP, Layout, MAX_CHECK_BITS, NO_WIDE};
use std::ops::Range;

const SLOTS: u64 = GROUP as u64;

/// A group's distance from the start of the band, in bytes.
#[inline(always)]
pub(crate) fn group_offset(group: u64, narrow: u64, first_wide: u64) -> u64 {
    group
        .wrapping_mul(narrow)
        .wrapping_add(group.saturating_sub(first_wide))
        .wrapping_mul(2)
}

impl Layout {
    /// The columns of a narrow group.
    #[inline(always)]
    pub fn narrow(&self) -> u64 {
        u64::from(self.value_bits) + u64::from(self.check_bits)
    }

    fn columns_at(&self, group: u64) -> usize {
        usize::from(self.value_bits) + self.check_bits_at(group) as usize
    }

    /// The last group may have fewer than 16 slots, and groups after it have none.
    fn slots_at(&self, group: u64) -> usize {
        self.slots.saturating_sub(group * SLOTS).min(SLOTS) as usize
    }

    /// Where a group starts in the blob, or would if there were that many slots.
    #[inline(always)]
    pub fn offset_of(&self, group: u64) -> u64 {
        self.band_at + group_offset(group, self.narrow(), self.first_wide)
    }

    fn bytes_of(&self, groups: &Range<u64>) -> Range<usize> {
        self.offset_of(groups.start) as usize..self.offset_of(groups.end) as usize
    }

    #[inline(always)]
    pub fn band_bits(&self) -> u64 {
        self.slots * self.narrow() + self.slots.saturating_sub(self.first_wide * SLOTS)
    }

    /// Spends a band of `bits` bits on as many fingerprint bits as fit. `None` if not even one
    /// per key does.
    #[inline(always)]
    pub fn fill(&mut self, bits: u64) -> Option<()> {
        let columns = bits.checked_div(self.slots).unwrap_or(u64::MAX);
        let check_bits = columns.checked_sub(u64::from(self.value_bits) + 1)? + 1;
        (self.check_bits, self.first_wide) = (MAX_CHECK_BITS as u8, NO_WIDE);
        if check_bits < MAX_CHECK_BITS.into() {
            self.check_bits = check_bits as u8;
            let first_wide = ((columns + 1) * self.slots - bits + SLOTS - 1) >> SLOTS.ilog2();
            if first_wide * SLOTS < self.slots {
                self.first_wide = first_wide;
            }
        }
        Some(())
    }

    /// The bytes of the blob that hold the row that starts in this group.
    pub fn row_bytes(&self, group: u64) -> Range<u64> {
        let end = self.band_at + self.band_bits().div_ceil(8);
        self.offset_of(group).min(end)..self.offset_of(group + self.rows.span() as u64).min(end)
    }

    /// Stores the solution of the groups from `first` on, `stride` words each, in a zeroed blob.
    pub fn write_band(&self, blob: &mut [u8], first: u64, words: &[u16], stride: usize) {
        let end = first + (words.len() / stride) as u64;
        let whole = (self.slots / SLOTS).min(end);
        let first_wide = self.first_wide.clamp(first, whole);
        let words_of = |groups: Range<u64>| {
            &words[(groups.start - first) as usize * stride..(groups.end - first) as usize * stride]
        };
        for groups in [first..first_wide, first_wide..whole] {
            if !groups.is_empty() {
                let (to, columns) = (self.bytes_of(&groups), self.columns_at(groups.start));
                assert!(columns <= stride);
                let from = (words_of(groups), stride);
                copy_groups((&mut blob[to], columns), from, u16::to_le_bytes);
            }
        }
        let slots = self.slots_at(whole);
        if whole < end && slots > 0 {
            let bytes = &mut blob[self.offset_of(whole) as usize..];
            let from = &words_of(whole..whole + 1)[..self.columns_at(whole)];
            for (column, &word) in from.iter().enumerate() {
                let bit = column * slots;
                let shifted = (u32::from(word) << (bit % 8)).to_le_bytes();
                for (byte, part) in bytes[bit / 8..].iter_mut().zip(shifted) {
                    *byte |= part;
                }
            }
        }
    }

    /// Fills the band of a zeroed blob from a `source` that has the same slots and the layout `from`.
    /// It copies the columns that both have.
    pub fn copy_band(&self, blob: &mut [u8], from: &Self, source: &[u8]) {
        let whole = from.slots / SLOTS;
        // Between these groups, neither layout changes its width.
        let mut edges = [0, from.first_wide, self.first_wide, whole].map(|edge| edge.min(whole));
        edges.sort_unstable();
        for groups in edges.windows(2).map(|edges| edges[0]..edges[1]) {
            let words = source[from.bytes_of(&groups)].as_chunks().0;
            let (columns, stride) = (self.columns_at(groups.start), from.columns_at(groups.start));
            let to = &mut blob[self.bytes_of(&groups)];
            copy_groups((to, columns), (words, stride), |word| word);
        }
        // The last group's columns are shorter, and end at any bit.
        let bits = from.slots_at(whole) * from.columns_at(whole).min(self.columns_at(whole));
        let copy = &mut blob[self.offset_of(whole) as usize..][..bits.div_ceil(8)];
        copy.copy_from_slice(&source[from.offset_of(whole) as usize..][..copy.len()]);
        if let Some(partial) = copy.get_mut(bits / 8) {
            *partial &= (1 << (bits % 8)) - 1;
        }
    }
}

/// Copies groups of `stride` words into groups of `columns` words, as many words as both have.
fn copy_groups<W: Copy>(
    (to, columns): (&mut [u8], usize),
    (from, stride): (&[W], usize),
    bytes: impl Fn(W) -> [u8; 2],
) {
    let (to, mut read, mut written) = (to.as_chunks_mut().0, 0, 0);
    // A copy of a fixed size needs no call. The next group overwrites what it copies too much.
    macro_rules! in_steps_of {
        ($($step:literal),*) => {$(
            while columns <= stride.min($step)
                && let Some(&words) = from[read..].first_chunk::<$step>()
                && let Some(place) = to[written..].first_chunk_mut()
            {
                (*place, read, written) = (words.map(&bytes), read + stride, written + columns);
            }
        )*};
    }
    in_steps_of!(8, 16, 32);
    for (to, from) in (to[written..].chunks_mut(columns)).zip(from[read..].chunks(stride)) {
        std::iter::zip(to, from).for_each(|(to, &word)| *to = bytes(word));
    }
}
