//! What the algorithms need from an instruction set: vectors of 16-bit lanes.

use crate::format::GROUP;

/// A 16-bit word of each of 16 rows, in memory.
#[derive(Clone, Copy, Default)]
#[repr(C, align(32))]
pub(crate) struct Plane(pub [u16; GROUP]);

/// Defines inline methods whose bodies are a back end's intrinsics.
macro_rules! intrinsics {
    ($(fn $name:ident $(<const $constant:ident: $kind:ty>)? ($($args:tt)*) $(-> $output:ty)? $body:block)*) => {$(
        #[inline(always)]
        #[allow(unused_unsafe)]
        fn $name $(<const $constant: $kind>)? ($($args)*) $(-> $output)? {
            // SAFETY: `per_kernel` reaches a back end only on a CPU that has its instructions.
            // Loads and stores go through slices of the vector's size, at any alignment, and every
            // bit pattern is a valid vector and a valid array.
            unsafe { $body }
        }
    )*};
}
pub(super) use intrinsics;

/// A back end: the vector types of one instruction set.
pub(crate) trait Isa {
    /// Sixteen rows, and as many as elimination should take at once.
    type Plane: PlaneVector;
    type Rows: RowVector;
    /// Eight columns, and sixteen.
    type Columns: Columns;
    type WideColumns: Halves;
}

pub(crate) trait Lanes: Copy {
    fn splat(word: u16) -> Self;
    fn and(self, other: Self) -> Self;
    fn xor(self, other: Self) -> Self;
    /// The low half of each product.
    fn mul(self, other: Self) -> Self;
    fn shift_right<const BITS: i32>(self) -> Self;
    /// The top bit of each lane, lane 0 lowest.
    fn top_bits(self) -> u32;

    /// Puts the parity of each lane in its top bit; the other bits are arbitrary.
    #[inline(always)]
    fn parity(self) -> Self {
        let pairs = self.xor(self.shift_right::<1>());
        let nibbles = pairs.xor(pairs.shift_right::<2>());
        // The product sums the four nibbles' parities in bit 15; lower sums are too small to carry.
        nibbles.and(Self::splat(0x1111)).mul(Self::splat(0x8888))
    }
}

/// Adjacent columns of one group of the band.
pub(crate) trait Columns: Lanes {
    /// Loads a whole group's columns into all lanes.
    ///
    /// # Safety
    /// Two bytes for each lane must be readable, at any alignment.
    unsafe fn load_le(bytes: *const u8) -> Self;

    /// Loads a whole group's columns into the first `count` lanes, or into all if there are fewer.
    /// The other lanes are arbitrary.
    ///
    /// # Safety
    /// Those columns and the three bytes after them must be readable.
    unsafe fn load_first(bytes: *const u8, count: usize) -> Self;

    /// As [`Self::load_first`], for the band's last group, whose columns have 0 to 15 `slots` and
    /// no padding. A lane's higher bits are arbitrary.
    ///
    /// # Safety
    /// As [`Self::load_first`]. With no slots it must read nothing, since `bytes` may point anywhere.
    unsafe fn load_packed(bytes: *const u8, count: usize, slots: usize) -> Self;

    /// Each of the four words of `words`, lowest first, in every lane.
    fn splat_words(words: u64) -> [Self; 4];

    /// The parity of each lane, lane 0 lowest.
    #[inline(always)]
    fn parities(self) -> u32 {
        self.parity().top_bits()
    }
}

/// Sixteen columns, which can also be eight of one row and eight of another.
pub(crate) trait Halves: Columns {
    /// Loads eight columns into each half.
    ///
    /// # Safety
    /// Sixteen bytes must be readable at each address, at any alignment.
    unsafe fn load_halves(low: *const u8, high: *const u8) -> Self;

    /// As [`Columns::splat_words`], with other words for each half.
    fn splat_halves(low: u64, high: u64) -> [Self; 4];
}

/// One word of 16 or 32 rows.
pub(crate) trait RowVector: Lanes {
    const LANES: usize = GROUP;

    /// These two take the first words of a slice, and panic if it is too short.
    fn load(words: &[u16]) -> Self;
    fn store(self, words: &mut [u16]);
    fn or(self, other: Self) -> Self;
    fn neg(self) -> Self;
    fn swap_halves(self) -> Self;
    /// Lane `index`, which is in the low half, in every lane. The index after those gives anything.
    fn low_lane(self, index: usize) -> Self;
    /// The lesser of each two lanes, unsigned.
    fn min(self, other: Self) -> Self;
    /// All ones in the lanes where the two are equal.
    fn equal(self, other: Self) -> Self;
    /// Adds `other` in the lanes where `mask` is zero.
    fn xor_unless(self, mask: Self, other: Self) -> Self;
    /// One bit for each lane that is zero, lane 0 lowest.
    fn zero_lanes(self) -> u32;

    /// The first 16 lanes.
    #[inline(always)]
    fn first_group(self) -> Plane {
        let mut words = [0; 2 * GROUP];
        self.store(&mut words);
        Plane(std::array::from_fn(|lane| words[lane]))
    }

    /// The lanes after the first 16, continued by those of `next`.
    #[inline(always)]
    fn after_first_group(self, next: Self) -> Self {
        next
    }

    /// Lane `index` in every lane.
    #[inline(always)]
    fn any_lane(self, index: usize) -> Self {
        Self::splat(self.first_group().0[index])
    }
}

/// A [`Plane`] in registers.
pub(crate) trait PlaneVector: Lanes {
    fn of(plane: &Plane) -> Self;
    /// Each lane's top bit in all its bits.
    fn spread_top(self) -> Self;
    /// The wrapping sum of each vector's lanes.
    fn sums(vectors: [Self; 8]) -> [u16; 8];
}
