//! The query's arithmetic: a row's coefficients times its groups of the band.
//!
//! One load takes 8 or 16 columns of a group. Each is ANDed with the row's word for that group, the
//! groups are XORed together, and each lane's parity is that column's result.

use super::lanes::{Columns, Halves, Isa, Lanes};
use crate::format::GROUP;
use crate::hint::{keep_apart, rarely};

/// A row and the groups that it covers, in memory.
#[derive(Clone, Copy)]
pub(crate) struct Operands {
    /// 16 bits for each group, lowest first.
    pub coefficients: [u64; 2],
    pub span: usize,
    /// The start of the band, and the distance of the row's first group from there.
    pub band: *const u8,
    pub offset: usize,
    /// The columns of the first group, which are those to multiply.
    pub columns: usize,
}

impl Operands {
    /// Returns where one of a regular row's groups starts.
    #[inline(always)]
    fn group(self, index: usize) -> *const u8 {
        self.band
            .wrapping_add(self.offset)
            .wrapping_add(2 * self.columns * index)
    }
}

/// How the groups of an irregular row differ from `span` whole groups of one width.
#[derive(Clone, Copy)]
pub(crate) struct Irregular {
    /// The groups after this one, counted from the row's first, have one more column.
    pub wider_after: u64,
    /// The row's groups that are whole: `span` at most.
    pub whole: usize,
    /// Where the band's whole groups end, and the columns and slots of the packed group there.
    /// These do not depend on the row, so the CPU need not wait for the hash to unpack them.
    pub packed_offset: usize,
    pub packed_columns: usize,
    pub packed_slots: usize,
}

/// Multiplies a row with its columns, giving one bit for each; the higher bits are arbitrary.
/// `WIDTH` is 8, 16 or 32, at least the columns, or else 96 for any number.
///
/// # Safety
/// The CPU has the instructions of `I`. In a regular row, `WIDTH` columns must be readable from the
/// start of each group; at a `WIDTH` of 96, the columns rounded up to a multiple of 16. In an
/// irregular row, its whole groups must be, the packed group if that has slots, and the three bytes
/// after them.
#[inline(always)]
pub(crate) unsafe fn multiply<I: Isa, const WIDTH: usize>(
    row: Operands,
    shape: Option<Irregular>,
) -> u128 {
    let mut bits = 0;
    for vector in 0..if WIDTH > 32 { row.columns } else { WIDTH }.div_ceil(16) {
        // SAFETY: the parts together read what the caller vouches for.
        let part = unsafe {
            match const { WIDTH == 8 } {
                true => part::<I::Columns>(row, shape, 0),
                false => part::<I::WideColumns>(row, shape, 16 * vector),
            }
        };
        bits |= u128::from(part).wrapping_shl(16 * vector as u32);
    }
    bits
}

/// As [`multiply`], for two regular rows of one band. Rows of up to 8 columns share a vector.
///
/// # Safety
/// As [`multiply`].
#[inline(always)]
pub(crate) unsafe fn multiply_two<I: Isa, const WIDTH: usize>(
    a: Operands,
    b: Operands,
) -> [u128; 2] {
    if const { WIDTH > 8 } {
        // SAFETY: the caller vouches for both.
        return unsafe { [multiply::<I, WIDTH>(a, None), multiply::<I, WIDTH>(b, None)] };
    }
    let words = [
        I::WideColumns::splat_halves(a.coefficients[0], b.coefficients[0]),
        I::WideColumns::splat_halves(a.coefficients[1], b.coefficients[1]),
    ];
    let mut sum = I::WideColumns::splat(0);
    for group in 0..a.span {
        // SAFETY: the caller vouches for both.
        let columns = unsafe { I::WideColumns::load_halves(a.group(group), b.group(group)) };
        sum = sum.xor(columns.and(words.as_flattened()[group]));
    }
    let bits = sum.parities();
    [bits.into(), (bits >> 8).into()]
}

/// Multiplies a row with one vector of columns, from `first` on.
///
/// # Safety
/// As [`multiply`].
#[inline(always)]
unsafe fn part<C: Columns>(row: Operands, shape: Option<Irregular>, first: usize) -> u32 {
    let Some(shape) = shape else {
        let (mut sum, words) = (C::splat(0), words::<C>(row.coefficients));
        let mut group = row.group(0).wrapping_add(2 * first);
        for &word in &words.as_flattened()[..row.span] {
            // SAFETY: the caller vouches for it.
            sum = sum.xor(unsafe { C::load_le(group) }.and(word));
            group = group.wrapping_add(2 * row.columns);
        }
        return sum.parities();
    };

    // Each shape is common in a small blob, so no branch depends on it. The packed group is always
    // loaded, and so is something for each group that is not whole: their words are zero.
    let (in_whole, in_packed) = split(row, GROUP * shape.whole);
    let (slots, count) = (
        shape.packed_slots,
        shape.packed_columns.saturating_sub(first),
    );
    let packed = row
        .band
        .wrapping_add(shape.packed_offset + first / 8 * slots);
    // SAFETY: the caller vouches for the packed group.
    let mut sum = unsafe { C::load_packed(packed, count, slots) }
        .and(C::splat(!(u16::MAX << slots)))
        .and(C::splat(in_packed));
    keep_apart();
    if !rarely(shape.whole == 0) {
        let (mut at, last) = (row.offset, shape.packed_offset - 2 * row.columns);
        let (band, count) = (
            row.band.wrapping_add(2 * first),
            row.columns.saturating_sub(first),
        );
        for (group, &word) in (0..).zip(&words::<C>(in_whole).as_flattened()[..row.span]) {
            // SAFETY: the load lies within the row's whole groups.
            sum =
                sum.xor(unsafe { C::load_first(band.wrapping_add(at.min(last)), count) }.and(word));
            at += 2 * (row.columns + usize::from(group > shape.wider_after));
        }
    }
    sum.parities()
}

/// Returns the first `count` of a row's coefficients, and the next 16.
#[inline(always)]
fn split(row: Operands, count: usize) -> ([u64; 2], u16) {
    let ([low, high], count) = (row.coefficients, count as u32);
    if row.span <= 4 {
        let first = low & !u64::MAX.unbounded_shl(count);
        return ([first, 0], (low ^ first).wrapping_shr(count) as u16);
    }
    let all = u128::from(high as u32) << 64 | u128::from(low);
    let first = all & !(u128::MAX << count);
    ([first as u64, (first >> 64) as u64], (all >> count) as u16)
}

/// Spreads each group's coefficients over a vector.
#[inline(always)]
fn words<C: Columns>([low, high]: [u64; 2]) -> [[C; 4]; 2] {
    [C::splat_words(low), C::splat_words(high)]
}

/// Returns the top bit of each word, the first word's lowest.
///
/// # Safety
/// The CPU has the instructions of `I`.
#[inline(always)]
pub(crate) unsafe fn top_bits<I: Isa>(words: [u16; 32]) -> u32 {
    let words = words.map(u16::to_le);
    // SAFETY: each load takes one half of the words.
    let half = |at: usize| unsafe { I::WideColumns::load_le(words[at..].as_ptr().cast()) };
    half(0).top_bits() | half(16).top_bits() << 16
}
