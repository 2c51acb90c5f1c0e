//! The AVX-512 back end, for CPUs that also have BITALG and VBMI.
//!
//! Elimination takes 32 rows in each vector. Queries keep AVX2's vectors, and gain masked loads,
//! a count of each lane's bits, and the permutations that unpack the band's last group.

use super::lanes::{Columns, Halves, Isa, Lanes, Plane, PlaneVector, RowVector, intrinsics};
use crate::format::GROUP;
use std::arch::x86_64::*;
use std::mem::transmute;

pub(crate) struct Avx512;

impl Isa for Avx512 {
    type Plane = Counted<__m256i>;
    type Rows = __m512i;
    type Columns = Counted<__m128i>;
    type WideColumns = Counted<__m256i>;
}

/// Columns in one of AVX2's vectors.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub(crate) struct Counted<V>(V);

/// How to unpack 16 columns of so many slots, four to each 64-bit lane: the byte permutation that
/// brings each lane its columns, and the bit within the lane at which each byte of them starts.
static UNPACK: [[[u8; 32]; 2]; GROUP] = {
    let mut table = [[[0; 32]; 2]; GROUP];
    let mut i = 0;
    while i < 32 * GROUP {
        let (slots, byte) = (i / 32, i % 32);
        let lane_bit = byte / 8 * 4 * slots;
        table[slots][0][byte] = (lane_bit / 8 + byte % 8) as u8;
        table[slots][1][byte] = (lane_bit % 8 + byte % 8 / 2 * slots + byte % 2 * 8) as u8;
        i += 1;
    }
    table
};

/// Implements [`Lanes`] and [`Columns`] for one vector type, from the names of its intrinsics.
macro_rules! counted {
    ($vector:ty: $load:ident, $permute:ident, $multishift:ident, $count:ident, $test:ident) => {
        impl Lanes for Counted<$vector> {
            intrinsics! {
                fn splat(word: u16) -> Self { Self(Lanes::splat(word)) }
                fn and(self, other: Self) -> Self { Self(self.0.and(other.0)) }
                fn xor(self, other: Self) -> Self { Self(self.0.xor(other.0)) }
                fn mul(self, other: Self) -> Self { Self(self.0.mul(other.0)) }
                fn shift_right<const BITS: i32>(self) -> Self { Self(self.0.shift_right::<BITS>()) }
                fn top_bits(self) -> u32 { self.0.top_bits() }
                fn parity(self) -> Self { Self($count(self.0)).mul(Self::splat(1 << 15)) }
            }
        }

        impl Columns for Counted<$vector> {
            #[inline(always)]
            unsafe fn load_le(bytes: *const u8) -> Self {
                // SAFETY: the caller vouches for the bytes.
                Self(unsafe { Columns::load_le(bytes) })
            }

            #[inline(always)]
            unsafe fn load_first(bytes: *const u8, count: usize) -> Self {
                // SAFETY: a masked load touches only the chosen bytes, which are the columns.
                Self(unsafe { $load(_bzhi_u32(!0, 2 * count.min(16) as u32) as _, bytes.cast()) })
            }

            #[inline(always)]
            unsafe fn load_packed(bytes: *const u8, count: usize, slots: usize) -> Self {
                let len = (count.min(16) * slots).div_ceil(8) as u32;
                // SAFETY: as for `load_first`; and each table holds a vector.
                unsafe {
                    let [from, bits] = &UNPACK[slots % GROUP];
                    let packed = $load(_bzhi_u32(!0, len) as _, bytes.cast());
                    let spread = $permute(Columns::load_le(from.as_ptr()), packed);
                    Self($multishift(Columns::load_le(bits.as_ptr()), spread))
                }
            }

            intrinsics! {
                fn splat_words(words: u64) -> [Self; 4] {
                    transmute::<[$vector; 4], [Self; 4]>(Columns::splat_words(words))
                }
                fn parities(self) -> u32 { $test($count(self.0), Lanes::splat(1)).into() }
            }
        }
    };
}
counted!(__m128i: _mm_maskz_loadu_epi8, _mm_permutexvar_epi8, _mm_multishift_epi64_epi8,
    _mm_popcnt_epi16, _mm_test_epi16_mask);
counted!(__m256i: _mm256_maskz_loadu_epi8, _mm256_permutexvar_epi8, _mm256_multishift_epi64_epi8,
    _mm256_popcnt_epi16, _mm256_test_epi16_mask);

impl Halves for Counted<__m256i> {
    #[inline(always)]
    unsafe fn load_halves(low: *const u8, high: *const u8) -> Self {
        // SAFETY: the caller vouches for the bytes.
        Self(unsafe { Halves::load_halves(low, high) })
    }

    intrinsics! {
        fn splat_halves(low: u64, high: u64) -> [Self; 4] {
            transmute::<[__m256i; 4], [Self; 4]>(Halves::splat_halves(low, high))
        }
    }
}

/// Each number up to 16 in every lane. Loading one costs less than broadcasting it.
static LANE_NUMBERS: [__m512i; GROUP + 1] = {
    let (mut vectors, mut lane) = ([[0; 2 * GROUP]; GROUP + 1], 0);
    while lane <= GROUP {
        vectors[lane] = [lane as u16; _];
        lane += 1;
    }
    // SAFETY: any 64 bytes are a vector.
    unsafe { transmute::<[[u16; 2 * GROUP]; GROUP + 1], _>(vectors) }
};

impl PlaneVector for Counted<__m256i> {
    intrinsics! {
        fn of(plane: &Plane) -> Self { Self(transmute::<Plane, __m256i>(*plane)) }
        fn spread_top(self) -> Self { Self(_mm256_srai_epi16::<15>(self.0)) }
        fn sums(vectors: [Self; 8]) -> [u16; 8] { PlaneVector::sums(transmute::<[Self; 8], [__m256i; 8]>(vectors)) }
    }
}

impl Lanes for __m512i {
    intrinsics! {
        fn splat(word: u16) -> Self { _mm512_set1_epi16(word as i16) }
        fn and(self, other: Self) -> Self { _mm512_and_si512(self, other) }
        fn xor(self, other: Self) -> Self { _mm512_xor_si512(self, other) }
        fn mul(self, other: Self) -> Self { _mm512_mullo_epi16(self, other) }
        fn shift_right<const BITS: i32>(self) -> Self { _mm512_srl_epi16(self, _mm_cvtsi32_si128(BITS)) }
        fn top_bits(self) -> u32 { _mm512_movepi16_mask(self) }
    }
}

/// Returns its argument, which the compiler then knows nothing about.
#[inline]
#[target_feature(enable = "avx512f")]
fn opaque(mut vector: __m512i) -> __m512i {
    // SAFETY: there is no instruction.
    unsafe {
        std::arch::asm!("/* {} */", inout(zmm_reg) vector, options(pure, nomem, nostack, preserves_flags));
    }
    vector
}

impl RowVector for __m512i {
    const LANES: usize = 2 * GROUP;

    intrinsics! {
        fn load(words: &[u16]) -> Self { _mm512_loadu_si512(words[..Self::LANES].as_ptr().cast()) }
        fn store(self, words: &mut [u16]) { _mm512_storeu_si512(words[..Self::LANES].as_mut_ptr().cast(), self) }
        fn or(self, other: Self) -> Self { _mm512_or_si512(self, other) }
        fn neg(self) -> Self { _mm512_sub_epi16(_mm512_setzero_si512(), self) }
        fn swap_halves(self) -> Self { _mm512_alignr_epi64::<4>(self, self) }
        fn low_lane(self, index: usize) -> Self { _mm512_permutexvar_epi16(LANE_NUMBERS[index], self) }
        fn any_lane(self, index: usize) -> Self { _mm512_permutexvar_epi16(Self::splat(index as u16), self) }
        fn min(self, other: Self) -> Self { opaque(_mm512_min_epu16(self, other)) }
        fn equal(self, other: Self) -> Self { _mm512_movm_epi16(_mm512_cmpeq_epi16_mask(self, other)) }
        fn xor_unless(self, mask: Self, other: Self) -> Self {
            // The truth table of `a ^ (!b & c)`.
            _mm512_ternarylogic_epi32::<0xD2>(self, mask, other)
        }
        fn zero_lanes(self) -> u32 { _mm512_testn_epi16_mask(self, self) }
        fn first_group(self) -> Plane { transmute::<__m256i, Plane>(_mm512_castsi512_si256(self)) }
        fn after_first_group(self, next: Self) -> Self { _mm512_alignr_epi64::<4>(next, self) }
    }
}
