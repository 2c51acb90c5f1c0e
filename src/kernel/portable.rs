//! The back end for any target: arrays, in loops simple enough for the compiler to vectorise.

use super::lanes::{Columns, Halves, Isa, Lanes, Plane, PlaneVector, RowVector, intrinsics};
use crate::format::GROUP;

pub(crate) struct Portable;

impl Isa for Portable {
    type Plane = Words<GROUP>;
    type Rows = Words<GROUP>;
    type Columns = Words<8>;
    type WideColumns = Words<16>;
}

#[derive(Clone, Copy)]
pub(crate) struct Words<const N: usize>([u16; N]);

impl<const N: usize> Words<N> {
    #[inline(always)]
    fn zip(mut self, other: Self, op: impl Fn(u16, u16) -> u16) -> Self {
        for i in 0..N {
            self.0[i] = op(self.0[i], other.0[i]);
        }
        self
    }

    #[inline(always)]
    fn map(self, op: impl Fn(u16) -> u16) -> Self {
        self.zip(self, |word, _| op(word))
    }
}

impl<const N: usize> Lanes for Words<N> {
    intrinsics! {
        fn splat(word: u16) -> Self { Self([word; N]) }
        fn and(self, other: Self) -> Self { self.zip(other, |a, b| a & b) }
        fn xor(self, other: Self) -> Self { self.zip(other, |a, b| a ^ b) }
        fn mul(self, other: Self) -> Self { self.zip(other, u16::wrapping_mul) }
        fn shift_right<const BITS: i32>(self) -> Self { self.map(|word| word >> BITS) }
        fn top_bits(self) -> u32 {
            let mut bits = 0;
            for i in 0..N {
                bits |= (self.0[i] as i16 >> 15) as u16 & 1 << i;
            }
            bits.into()
        }
    }
}

impl<const N: usize> Columns for Words<N> {
    // Out of line, the compiler vectorises this and the sums before it, and compiles it only once.
    #[inline(never)]
    fn parities(self) -> u32 {
        self.parity().top_bits()
    }

    #[inline(always)]
    unsafe fn load_le(bytes: *const u8) -> Self {
        // SAFETY: the caller vouches for the bytes.
        Self(unsafe { bytes.cast::<[u16; N]>().read_unaligned() }).map(u16::from_le)
    }

    #[inline(always)]
    unsafe fn load_first(bytes: *const u8, count: usize) -> Self {
        // SAFETY: the caller vouches for the columns.
        unsafe { Self::load_packed(bytes, count, GROUP) }
    }

    #[inline(always)]
    unsafe fn load_packed(bytes: *const u8, count: usize, slots: usize) -> Self {
        let mut words = [0; N];
        // Without slots, no column is read.
        for (column, word) in words.iter_mut().enumerate().take(count.min(N * slots)) {
            let bit = column * slots;
            // SAFETY: the first byte is the column's, and the caller vouches for three more.
            let window = unsafe { bytes.add(bit / 8).cast::<u32>().read_unaligned() };
            *word = (u32::from_le(window) >> (bit % 8)) as u16;
        }
        Self(words)
    }

    #[inline(always)]
    fn splat_words(words: u64) -> [Self; 4] {
        std::array::from_fn(|i| Self::splat((words >> (16 * i)) as u16))
    }
}

impl Halves for Words<16> {
    #[inline(always)]
    unsafe fn load_halves(low: *const u8, high: *const u8) -> Self {
        // SAFETY: the caller vouches for the bytes.
        unsafe { join(Words::load_le(low), Words::load_le(high)) }
    }

    #[inline(always)]
    fn splat_halves(low: u64, high: u64) -> [Self; 4] {
        std::array::from_fn(|i| join(Words::splat_words(low)[i], Words::splat_words(high)[i]))
    }
}

intrinsics! {
    fn join(low: Words<8>, high: Words<8>) -> Words<16> { Words(std::mem::transmute::<[[u16; 8]; 2], [u16; 16]>([low.0, high.0])) }
}

impl RowVector for Words<GROUP> {
    intrinsics! {
        fn load(words: &[u16]) -> Self { Self(words.as_chunks().0[0]) }
        fn store(self, words: &mut [u16]) { words.as_chunks_mut().0[0] = self.0 }
        fn or(self, other: Self) -> Self { self.zip(other, |a, b| a | b) }
        fn neg(self) -> Self { self.map(u16::wrapping_neg) }
        fn swap_halves(self) -> Self { Self(std::array::from_fn(|i| self.0[i ^ 8])) }
        fn low_lane(self, index: usize) -> Self { Self::splat(self.0[index % 8]) }
        fn min(self, other: Self) -> Self { self.zip(other, u16::min) }
        fn equal(self, other: Self) -> Self { self.zip(other, |a, b| if a == b { u16::MAX } else { 0 }) }
        fn xor_unless(self, mask: Self, other: Self) -> Self { self.xor(mask.zip(other, |mask, word| !mask & word)) }
        fn zero_lanes(self) -> u32 { self.equal(Self::splat(0)).top_bits() }
    }
}

impl PlaneVector for Words<GROUP> {
    intrinsics! {
        fn of(plane: &Plane) -> Self { Self(plane.0) }
        fn spread_top(self) -> Self { self.map(|word| (word as i16 >> 15) as u16) }
        fn sums(vectors: [Self; 8]) -> [u16; 8] { vectors.map(|it| it.0.into_iter().fold(0, u16::wrapping_add)) }
    }
}
