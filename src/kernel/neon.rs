//! The NEON back end, for little-endian AArch64. A vector has eight lanes, so sixteen take a pair.
//!
//! It keeps to ARMv8.0, which every such CPU has. NEON counts bits, which makes parities cheap, but
//! it has no masked load and no instruction that gathers a bit from each lane.

use super::lanes::{Columns, Halves, Isa, Lanes, Plane, PlaneVector, RowVector, intrinsics};
use crate::format::GROUP;
use std::arch::aarch64::*;
use std::mem::transmute;

pub(crate) struct Neon;

impl Isa for Neon {
    type Plane = Pair;
    type Rows = Pair;
    type Columns = uint16x8_t;
    type WideColumns = Pair;
}

/// Lanes 0 to 7, and lanes 8 to 15.
#[derive(Clone, Copy)]
#[repr(C)]
pub(crate) struct Pair(uint16x8_t, uint16x8_t);

intrinsics! {
    fn vector(words: [u16; 8]) -> uint16x8_t { transmute::<[u16; 8], uint16x8_t>(words) }
    fn as_bytes(words: uint16x8_t) -> uint8x16_t { vreinterpretq_u8_u16(words) }
    fn as_words(bytes: uint8x16_t) -> uint16x8_t { vreinterpretq_u16_u8(bytes) }
}

/// The sum of the lanes, each shifted left by its number. That gathers bit 0 of each lane in the
/// low byte, and bit 8 in the high byte, if no other bit is set.
#[inline(always)]
fn gather(bits: uint16x8_t) -> u32 {
    // SAFETY: the target has NEON.
    unsafe {
        let numbers = vreinterpretq_s16_u16(vector([0, 1, 2, 3, 4, 5, 6, 7]));
        vaddvq_u16(vshlq_u16(bits, numbers)).into()
    }
}

/// Returns its argument, which the compiler then knows nothing about.
#[inline(always)]
fn opaque(mut vector: uint16x8_t) -> uint16x8_t {
    // SAFETY: there is no instruction.
    unsafe {
        std::arch::asm!("/* {:v} */", inout(vreg) vector, options(pure, nomem, nostack, preserves_flags));
    }
    vector
}

impl Lanes for uint16x8_t {
    intrinsics! {
        fn splat(word: u16) -> Self { vdupq_n_u16(word) }
        fn and(self, other: Self) -> Self { vandq_u16(self, other) }
        fn xor(self, other: Self) -> Self { veorq_u16(self, other) }
        fn mul(self, other: Self) -> Self { vmulq_u16(self, other) }
        fn shift_right<const BITS: i32>(self) -> Self { vshrq_n_u16::<BITS>(self) }
        fn top_bits(self) -> u32 { gather(vshrq_n_u16::<15>(self)) }
        fn parity(self) -> Self {
            // The product sums the two bytes' counts in bit 15; the lower term is too small to carry.
            as_words(vcntq_u8(as_bytes(self))).mul(Self::splat(0x8080))
        }
    }
}

/// How to unpack eight columns of so many slots: the first two bytes of each column, as a byte
/// shuffle, and the negated bit of the first byte at which the column starts.
static UNPACK: [[[u16; 8]; 2]; GROUP] = {
    let mut table = [[[0; 8]; 2]; GROUP];
    let mut i = 0;
    while i < 8 * GROUP {
        let (slots, column) = (i / 8, i % 8);
        let bit = (column * slots) as u16;
        table[slots][0][column] = 0x0100 + 0x0101 * (bit / 8);
        table[slots][1][column] = (bit % 8).wrapping_neg();
        i += 1;
    }
    table
};

/// Loads the first `len` bytes, or 16 if there are more. The vector's other bytes are arbitrary.
/// The length varies little within a blob, so the branches are predictable.
///
/// # Safety
/// Unless `len` is 0, those bytes and the three after them must be readable.
#[inline(always)]
unsafe fn load_bytes(bytes: *const u8, len: usize) -> uint8x16_t {
    // SAFETY: no load ends after byte `len + 3`.
    unsafe {
        let (low, high) = match len {
            13.. => return vld1q_u8(bytes),
            5.. => {
                let last = bytes.add(len - 5).cast::<u64>().read_unaligned();
                let overlap = 8 * (13 - len as u32);
                (vld1_u8(bytes), last.wrapping_shr(overlap))
            }
            1.. => (vcreate_u8(bytes.cast::<u32>().read_unaligned().into()), 0),
            0 => (vcreate_u8(0), 0),
        };
        vcombine_u8(low, vcreate_u8(high))
    }
}

impl Columns for uint16x8_t {
    #[inline(always)]
    unsafe fn load_le(bytes: *const u8) -> Self {
        // SAFETY: the caller vouches for the bytes.
        as_words(unsafe { vld1q_u8(bytes) })
    }

    #[inline(always)]
    unsafe fn load_first(bytes: *const u8, count: usize) -> Self {
        // SAFETY: the caller vouches for the columns and three more bytes.
        as_words(unsafe { load_bytes(bytes, 2 * count) })
    }

    #[inline(always)]
    unsafe fn load_packed(bytes: *const u8, count: usize, slots: usize) -> Self {
        // SAFETY: as for `load_first`.
        unsafe {
            let packed = load_bytes(bytes, (count * slots).div_ceil(8));
            let [first, shift] = UNPACK[slots % GROUP];
            let (first, down) = (
                as_bytes(vector(first)),
                vreinterpretq_s16_u16(vector(shift)),
            );
            let (next, up) = (
                vaddq_u8(first, vdupq_n_u8(2)),
                vaddq_s16(down, vdupq_n_s16(16)),
            );
            let low = vshlq_u16(as_words(vqtbl1q_u8(packed, first)), down);
            low.xor(vshlq_u16(as_words(vqtbl1q_u8(packed, next)), up))
        }
    }

    intrinsics! {
        fn splat_words(words: u64) -> [Self; 4] {
            // The compiler would otherwise move each word over from the integer registers.
            let words = opaque(vreinterpretq_u16_u64(vdupq_n_u64(words)));
            [
                vdupq_laneq_u16::<0>(words),
                vdupq_laneq_u16::<1>(words),
                vdupq_laneq_u16::<2>(words),
                vdupq_laneq_u16::<3>(words),
            ]
        }
        fn parities(self) -> u32 {
            gather(vpaddlq_u8(vcntq_u8(as_bytes(self))).and(Self::splat(1)))
        }
    }
}

/// Defines methods that apply a function to each half of their arguments.
macro_rules! by_halves {
    ($($name:ident($($other:ident),*) = $half:expr;)*) => {
        intrinsics! {$(
            fn $name(self $(, $other: Self)*) -> Self {
                Self($half(self.0 $(, $other.0)*), $half(self.1 $(, $other.1)*))
            }
        )*}
    };
}

impl Pair {
    // Byte `2 * i` comes from lane `i`, and the next from lane `8 + i`, which suits `gather`.
    intrinsics! {
        fn low_bytes(self) -> uint8x16_t { vtrn1q_u8(as_bytes(self.0), as_bytes(self.1)) }
        fn high_bytes(self) -> uint8x16_t { vtrn2q_u8(as_bytes(self.0), as_bytes(self.1)) }
    }
}

impl Lanes for Pair {
    by_halves! {
        and(other) = vandq_u16;
        xor(other) = veorq_u16;
        mul(other) = vmulq_u16;
    }

    intrinsics! {
        fn splat(word: u16) -> Self { Self(vdupq_n_u16(word), vdupq_n_u16(word)) }
        fn shift_right<const BITS: i32>(self) -> Self {
            Self(vshrq_n_u16::<BITS>(self.0), vshrq_n_u16::<BITS>(self.1))
        }
        fn top_bits(self) -> u32 { gather(as_words(vshrq_n_u8::<7>(self.high_bytes()))) }
    }

    #[inline(always)]
    fn parity(self) -> Self {
        Self(self.0.parity(), self.1.parity())
    }
}

impl Columns for Pair {
    #[inline(always)]
    unsafe fn load_le(bytes: *const u8) -> Self {
        // SAFETY: the caller vouches for the bytes.
        unsafe { bytes.cast::<Self>().read_unaligned() }
    }

    #[inline(always)]
    unsafe fn load_first(bytes: *const u8, count: usize) -> Self {
        // SAFETY: a load of no column reads nothing.
        unsafe {
            Self(
                Columns::load_first(bytes, count),
                Columns::load_first(bytes.wrapping_add(16), count.saturating_sub(8)),
            )
        }
    }

    #[inline(always)]
    unsafe fn load_packed(bytes: *const u8, count: usize, slots: usize) -> Self {
        // SAFETY: eight columns take `slots` bytes, and a load of no column reads nothing.
        unsafe {
            Self(
                Columns::load_packed(bytes, count, slots),
                Columns::load_packed(bytes.wrapping_add(slots), count.saturating_sub(8), slots),
            )
        }
    }

    intrinsics! {
        fn splat_words(words: u64) -> [Self; 4] { Self::splat_halves(words, words) }
        fn parities(self) -> u32 {
            let counts = vcntq_u8(veorq_u8(self.low_bytes(), self.high_bytes()));
            gather(as_words(vandq_u8(counts, vdupq_n_u8(1))))
        }
    }
}

impl Halves for Pair {
    #[inline(always)]
    unsafe fn load_halves(low: *const u8, high: *const u8) -> Self {
        // SAFETY: the caller vouches for the bytes.
        unsafe { Self(Columns::load_le(low), Columns::load_le(high)) }
    }

    #[inline(always)]
    fn splat_halves(low: u64, high: u64) -> [Self; 4] {
        let ([a, b, c, d], [e, f, g, h]) = (Columns::splat_words(low), Columns::splat_words(high));
        [Self(a, e), Self(b, f), Self(c, g), Self(d, h)]
    }
}

/// Adds `other` where `mask` is zero. In assembly because the compiler would do all of a pivot's ANDs
/// before its XORs, and the elimination has no registers to spare for their results.
#[inline(always)]
fn xor_unless(mut sum: uint16x8_t, mask: uint16x8_t, other: uint16x8_t) -> uint16x8_t {
    // SAFETY: the instructions touch only these registers.
    unsafe {
        std::arch::asm!(
            "bic {masked:v}.16b, {other:v}.16b, {mask:v}.16b",
            "eor {sum:v}.16b, {sum:v}.16b, {masked:v}.16b",
            sum = inout(vreg) sum,
            mask = in(vreg) mask,
            other = in(vreg) other,
            masked = out(vreg) _,
            options(pure, nomem, nostack, preserves_flags),
        );
    }
    sum
}

impl RowVector for Pair {
    by_halves! {
        or(other) = vorrq_u16;
        neg() = |half| vsubq_u16(vdupq_n_u16(0), half);
        min(other) = vminq_u16;
        equal(other) = vceqq_u16;
    }

    #[inline(always)]
    fn xor_unless(self, mask: Self, other: Self) -> Self {
        Self(
            xor_unless(self.0, mask.0, other.0),
            xor_unless(self.1, mask.1, other.1),
        )
    }

    #[inline(always)]
    fn swap_halves(self) -> Self {
        Self(self.1, self.0)
    }

    intrinsics! {
        fn load(words: &[u16]) -> Self { transmute::<[u16; GROUP], Self>(words.as_chunks().0[0]) }
        fn store(self, words: &mut [u16]) { words.as_chunks_mut().0[0] = transmute::<Self, [u16; GROUP]>(self) }
        fn low_lane(self, index: usize) -> Self {
            let shuffle = as_bytes(vdupq_n_u16(0x0100 + 0x0202 * index as u16));
            let word = as_words(vqtbl1q_u8(as_bytes(self.0), shuffle));
            Self(word, word)
        }
        fn zero_lanes(self) -> u32 {
            let zero = Self(vceqzq_u16(self.0), vceqzq_u16(self.1)).low_bytes();
            let bits = vector(std::array::from_fn(|lane| 0x0101 << lane));
            vaddvq_u16(as_words(zero).and(bits)).into()
        }
    }
}

impl PlaneVector for Pair {
    by_halves! {
        spread_top() = |half| vcltzq_s16(vreinterpretq_s16_u16(half));
    }

    intrinsics! {
        fn of(plane: &Plane) -> Self { transmute::<Plane, Self>(*plane) }
        fn sums(vectors: [Self; 8]) -> [u16; 8] {
            let [a, b, c, d, e, f, g, h] = vectors.map(|pair| vaddq_u16(pair.0, pair.1));
            let first = vpaddq_u16(vpaddq_u16(a, b), vpaddq_u16(c, d));
            let second = vpaddq_u16(vpaddq_u16(e, f), vpaddq_u16(g, h));
            transmute::<uint16x8_t, [u16; 8]>(vpaddq_u16(first, second))
        }
    }
}
