//! The AVX2 back end.

use super::lanes::{Columns, Halves, Isa, Lanes, Plane, PlaneVector, RowVector, intrinsics};
use crate::format::GROUP;
use std::arch::x86_64::*;
use std::mem::transmute;

pub(crate) struct Avx2;

impl Isa for Avx2 {
    type Plane = __m256i;
    type Rows = __m256i;
    type Columns = __m128i;
    type WideColumns = __m256i;
}

impl Lanes for __m128i {
    intrinsics! {
        fn splat(word: u16) -> Self { _mm_set1_epi16(word as i16) }
        fn and(self, other: Self) -> Self { _mm_and_si128(self, other) }
        fn xor(self, other: Self) -> Self { _mm_xor_si128(self, other) }
        fn mul(self, other: Self) -> Self { _mm_mullo_epi16(self, other) }
        fn shift_right<const BITS: i32>(self) -> Self { _mm_srli_epi16::<BITS>(self) }
        fn top_bits(self) -> u32 {
            _mm_movemask_epi8(_mm_packs_epi16(self, _mm_setzero_si128())) as u32
        }
    }
}

/// How to unpack eight columns of so many slots: the two bytes that end in or before each column's
/// first, as a byte shuffle, and the power of two that shifts the column down to bit 16.
static UNPACK: [[[u16; 8]; 2]; GROUP] = {
    let mut table = [[[0; 8]; 2]; GROUP];
    let mut i = 0;
    while i < 8 * GROUP {
        let (slots, column) = (i / 8, i % 8);
        let bit = (column * slots) as i16;
        // The first column starts from byte -1, which a shuffle reads as zero.
        let byte = (bit - 1) >> 3;
        table[slots][0][column] = u16::from_le_bytes([byte as u8, (byte + 1) as u8]);
        table[slots][1][column] = 1 << (16 - (bit - 8 * byte));
        i += 1;
    }
    table
};

/// Loads the 32-bit words that hold the first `len` bytes.
///
/// # Safety
/// Those words must be readable, and the CPU must have AVX2.
#[inline(always)]
unsafe fn load_bytes(bytes: *const u8, len: i32) -> __m128i {
    // SAFETY: a masked load touches only the chosen words.
    unsafe {
        let wanted = _mm_cmpgt_epi32(_mm_set1_epi32(len), _mm_setr_epi32(0, 4, 8, 12));
        _mm_maskload_epi32(bytes.cast(), wanted)
    }
}

impl Columns for __m128i {
    #[inline(always)]
    unsafe fn load_first(bytes: *const u8, count: usize) -> Self {
        // SAFETY: the caller vouches for the columns, and for the rest of their words.
        unsafe { load_bytes(bytes, 2 * count as i32) }
    }

    #[inline(always)]
    unsafe fn load_packed(bytes: *const u8, count: usize, slots: usize) -> Self {
        // SAFETY: as for `load_first`; and any 16 bytes are a vector.
        unsafe {
            let packed = load_bytes(bytes, (count * slots).div_ceil(8) as i32);
            let [low, shift] = transmute::<[[u16; 8]; 2], [Self; 2]>(UNPACK[slots % GROUP]);
            let high = _mm_add_epi8(low, _mm_set1_epi8(2));
            _mm_mulhi_epu16(_mm_shuffle_epi8(packed, low), shift)
                .xor(_mm_shuffle_epi8(packed, high).mul(shift))
        }
    }

    #[inline(always)]
    unsafe fn load_le(bytes: *const u8) -> Self {
        // SAFETY: the caller vouches for the bytes.
        unsafe { bytes.cast::<Self>().read_unaligned() }
    }

    intrinsics! {
        fn splat_words(words: u64) -> [Self; 4] {
            let words = _mm_cvtsi64_si128(words as i64);
            let pairs = _mm_unpacklo_epi16(words, words);
            [
                _mm_shuffle_epi32::<0x00>(pairs),
                _mm_shuffle_epi32::<0x55>(pairs),
                _mm_shuffle_epi32::<0xAA>(pairs),
                _mm_shuffle_epi32::<0xFF>(pairs),
            ]
        }
    }
}

impl Lanes for __m256i {
    intrinsics! {
        fn splat(word: u16) -> Self { _mm256_set1_epi16(word as i16) }
        fn and(self, other: Self) -> Self { _mm256_and_si256(self, other) }
        fn xor(self, other: Self) -> Self { _mm256_xor_si256(self, other) }
        fn mul(self, other: Self) -> Self { _mm256_mullo_epi16(self, other) }
        fn shift_right<const BITS: i32>(self) -> Self { _mm256_srli_epi16::<BITS>(self) }
        fn top_bits(self) -> u32 {
            let (low, high) = (_mm256_castsi256_si128(self), _mm256_extracti128_si256::<1>(self));
            _mm_movemask_epi8(_mm_packs_epi16(low, high)) as u32
        }
    }
}

impl Columns for __m256i {
    #[inline(always)]
    unsafe fn load_first(bytes: *const u8, count: usize) -> Self {
        // SAFETY: a masked load touches only the chosen words, which hold the columns.
        unsafe {
            let firsts = _mm256_setr_epi32(0, 2, 4, 6, 8, 10, 12, 14);
            let wanted = _mm256_cmpgt_epi32(_mm256_set1_epi32(count as i32), firsts);
            _mm256_maskload_epi32(bytes.cast(), wanted)
        }
    }

    #[inline(always)]
    unsafe fn load_packed(bytes: *const u8, count: usize, slots: usize) -> Self {
        // SAFETY: eight columns take `slots` bytes, and a load of no column reads nothing.
        unsafe {
            _mm256_set_m128i(
                Columns::load_packed(bytes.wrapping_add(slots), count.saturating_sub(8), slots),
                Columns::load_packed(bytes, count, slots),
            )
        }
    }

    #[inline(always)]
    unsafe fn load_le(bytes: *const u8) -> Self {
        // SAFETY: the caller vouches for the bytes.
        unsafe { bytes.cast::<Self>().read_unaligned() }
    }

    intrinsics! {
        fn splat_words(words: u64) -> [Self; 4] { Self::splat_halves(words, words) }
    }
}

impl Halves for __m256i {
    #[inline(always)]
    unsafe fn load_halves(low: *const u8, high: *const u8) -> Self {
        // SAFETY: the caller vouches for the bytes.
        unsafe { _mm256_set_m128i(Columns::load_le(high), Columns::load_le(low)) }
    }

    intrinsics! {
        fn splat_halves(low: u64, high: u64) -> [Self; 4] {
            let (low, high) = (_mm_cvtsi64_si128(low as i64), _mm_cvtsi64_si128(high as i64));
            let pairs = join(
                _mm256_castsi128_si256(_mm_unpacklo_epi16(low, low)),
                _mm256_castsi128_si256(_mm_unpacklo_epi16(high, high)),
            );
            [
                _mm256_shuffle_epi32::<0x00>(pairs),
                _mm256_shuffle_epi32::<0x55>(pairs),
                _mm256_shuffle_epi32::<0xAA>(pairs),
                _mm256_shuffle_epi32::<0xFF>(pairs),
            ]
        }
    }
}

/// Byte shuffles that fill each half of a vector with one of that half's eight words.
static SPLAT_WORD: [__m256i; 9] = {
    let (mut shuffles, mut word) = ([[0; GROUP]; 9], 0);
    while word < 8 {
        shuffles[word] = [0x0100 + 0x0202 * word as u16; GROUP];
        word += 1;
    }
    // SAFETY: any 32 bytes are a vector.
    unsafe { transmute::<[[u16; GROUP]; 9], _>(shuffles) }
};

/// Joins the low halves of two vectors. It is in assembly because the compiler turns the intrinsic
/// into `vpermq`, which takes six cycles on AMD's cores where this takes one.
#[inline]
#[target_feature(enable = "avx2")]
fn join(low: __m256i, high: __m256i) -> __m256i {
    let result;
    // SAFETY: the instruction touches only these registers.
    unsafe {
        std::arch::asm!(
            "vinserti128 {}, {}, {:x}, 1", lateout(ymm_reg) result, in(ymm_reg) low, in(ymm_reg) high,
            options(pure, nomem, nostack, preserves_flags),
        );
    }
    result
}

impl RowVector for __m256i {
    intrinsics! {
        fn load(words: &[u16]) -> Self { _mm256_loadu_si256(words[..GROUP].as_ptr().cast()) }
        fn store(self, words: &mut [u16]) { _mm256_storeu_si256(words[..GROUP].as_mut_ptr().cast(), self) }
        fn or(self, other: Self) -> Self { _mm256_or_si256(self, other) }
        fn neg(self) -> Self { _mm256_sub_epi16(_mm256_setzero_si256(), self) }
        fn swap_halves(self) -> Self { _mm256_permute2x128_si256::<0x01>(self, self) }
        fn low_lane(self, index: usize) -> Self { _mm256_shuffle_epi8(join(self, self), SPLAT_WORD[index]) }
        fn min(self, other: Self) -> Self { _mm256_min_epu16(self, other) }
        fn equal(self, other: Self) -> Self { _mm256_cmpeq_epi16(self, other) }
        fn xor_unless(self, mask: Self, other: Self) -> Self {
            self.xor(_mm256_andnot_si256(mask, other))
        }
        fn zero_lanes(self) -> u32 { _mm256_cmpeq_epi16(self, _mm256_setzero_si256()).top_bits() }
    }
}

impl PlaneVector for __m256i {
    intrinsics! {
        fn of(plane: &Plane) -> Self { transmute::<Plane, Self>(*plane) }
        fn spread_top(self) -> Self { _mm256_srai_epi16::<15>(self) }
        fn sums(vectors: [Self; 8]) -> [u16; 8] {
            let [a, b, c, d, e, f, g, h] = vectors;
            let first = _mm256_hadd_epi16(_mm256_hadd_epi16(a, b), _mm256_hadd_epi16(c, d));
            let second = _mm256_hadd_epi16(_mm256_hadd_epi16(e, f), _mm256_hadd_epi16(g, h));
            let halves = _mm256_hadd_epi16(first, second);
            let (low, high) =
                (_mm256_castsi256_si128(halves), _mm256_extracti128_si256::<1>(halves));
            transmute::<__m128i, [u16; 8]>(_mm_add_epi16(low, high))
        }
    }
}
