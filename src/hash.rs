//! From a key to its hash, and from the hash to the parts of its row. All of it is format.

use crate::hint::rarely;
use xxhash_rust::xxh3::{xxh3_64, xxh3_128};

const MIX: u64 = 0xD6E8_FEB8_6659_FD93;
const MIX_INVERSE: u64 = 0xCFEE_444D_8B59_A89B;
const _: () = assert!(MIX.wrapping_mul(MIX_INVERSE) == 1);
/// 2^64 over the golden ratio. Its multiples are the salts.
const GOLDEN: u64 = 0x9E37_79B9_7F4A_7C15;
/// Arbitrary odd multipliers for the first 64 coefficients and for the rest.
const COEFFICIENTS: [u64; 2] = [0xA076_1D64_78BD_642F, 0xE703_7ED1_A0B4_28DB];

/// XXH3 takes keys of up to this many bytes without a call.
pub(crate) const INLINE_KEY: usize = 128;

/// A key's hash as one layer sees it. `y` is zero in a filter. In an index it tells apart keys
/// that share `x`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(C)]
pub(crate) struct Hash {
    pub x: u64,
    pub y: u64,
}

/// A bijection in which every input bit reaches every output bit.
#[inline(always)]
pub(crate) fn mix(x: u64) -> u64 {
    xorshift_multiply(x, MIX)
}

#[inline(always)]
fn xorshift_multiply(x: u64, multiplier: u64) -> u64 {
    let x = (x ^ x >> 32).wrapping_mul(multiplier);
    let x = (x ^ x >> 32).wrapping_mul(multiplier);
    x ^ x >> 32
}

/// Maps `x` evenly onto `0..range`, keeping its order.
#[inline(always)]
pub(crate) fn scale(x: u64, range: u64) -> u64 {
    ((u128::from(x) * u128::from(range)) >> 64) as u64
}

/// As [`scale`], multiplied in halves of 32 bits, as vector instructions can.
#[inline(always)]
pub(crate) fn scale_by_halves(x: u64, range: u32) -> u64 {
    let (high, low, range) = (x >> 32, u64::from(x as u32), u64::from(range));
    (high * range + ((low * range) >> 32)) >> 32
}

impl Hash {
    /// A filter's hash.
    #[inline(always)]
    pub fn of_x(x: u64) -> Self {
        Self { x, y: 0 }
    }

    #[inline(always)]
    pub fn of_filter_key(key: &[u8]) -> Self {
        Self::of_x(xxh3_64(key))
    }

    #[inline(always)]
    pub fn of_index_key(key: &[u8]) -> Self {
        Self::split(xxh3_128(key))
    }

    #[inline(always)]
    pub fn of_key(key: &[u8], in_index: bool) -> Self {
        match rarely(in_index) {
            true => Self::of_index_key(key),
            false => Self::of_filter_key(key),
        }
    }

    /// Returns the hash unchanged. For a filter it shows the compiler that `y` is zero.
    #[inline(always)]
    pub fn of_kind<const INDEX: bool>(self) -> Self {
        if INDEX { self } else { Self::of_x(self.x) }
    }

    /// Mixes a caller's hash, which may be a mere counter. A key's own hash needs no mixing, so
    /// [`hash`] returns the value that this mixes into it.
    #[inline(always)]
    pub fn of_caller(hash: u128) -> Self {
        Self::split(hash).stir(GOLDEN)
    }

    /// Whether the caller may have given an index a filter's [`hash`] by mistake. Such a hash has at
    /// most 64 bits, and more than the 32 of a counter.
    pub fn may_be_of_filter(self) -> bool {
        self.y == 0 && self.unstir(GOLDEN).x > u32::MAX.into()
    }

    #[inline(always)]
    fn split(hash: u128) -> Self {
        Self {
            x: hash as u64,
            y: (hash >> 64) as u64,
        }
    }

    #[inline(always)]
    fn stir(self, salt: u64) -> Self {
        Self {
            x: mix((self.x ^ salt).wrapping_add(self.y.wrapping_mul(GOLDEN))),
            y: self.y,
        }
    }

    #[inline(always)]
    fn unstir(self, salt: u64) -> Self {
        let unmixed = xorshift_multiply(self.x, MIX_INVERSE);
        Self {
            x: unmixed.wrapping_sub(self.y.wrapping_mul(GOLDEN)) ^ salt,
            y: self.y,
        }
    }

    /// The hash in the first layer of a blob with this seed.
    #[inline(always)]
    pub fn seeded(self, seed: u64) -> Self {
        if rarely(seed != 0) {
            self.stir(seed)
        } else {
            self
        }
    }

    /// The inverse of [`Self::seeded`].
    pub fn unseeded(self, seed: u64) -> Self {
        if seed == 0 { self } else { self.unstir(seed) }
    }

    /// The hash in the next layer.
    #[inline(always)]
    pub fn bumped(self) -> Self {
        self.stir(GOLDEN)
    }

    /// The hash within the last layer, which is retried until it solves.
    #[inline(always)]
    pub fn attempted(self, attempt: u8) -> Self {
        self.stir(GOLDEN.wrapping_mul(u64::from(attempt) + 2))
    }

    /// A key is bumped when this is below its bucket's threshold.
    #[inline(always)]
    pub fn priority(self) -> u8 {
        (self.x >> 24) as u8
    }

    #[inline(always)]
    pub fn fingerprint(self) -> u32 {
        self.x as u32
    }

    /// The row's coefficients, 16 for each group it spans, lowest first.
    #[inline(always)]
    pub fn coefficients(self) -> [u64; 2] {
        COEFFICIENTS.map(|multiplier| {
            let product = u128::from(self.x ^ self.y) * u128::from(multiplier);
            product as u64 ^ (product >> 64) as u64
        })
    }

    /// The same, multiplied in halves of 32 bits, as vector instructions can.
    #[inline(always)]
    pub fn coefficients_by_halves(self) -> [u64; 2] {
        let halves = |word: u64| (word >> 32, word & u64::from(u32::MAX));
        let fold = |multiplier: u64| {
            let ((a, b), (c, d)) = (halves(self.x ^ self.y), halves(multiplier));
            let (carry, lowest) = halves(b * d);
            let (first_carry, partial) = halves(a * d + carry);
            let (second_carry, middle) = halves(b * c + partial);
            (middle << 32 | lowest) ^ (a * c + first_carry + second_carry)
        };
        [fold(COEFFICIENTS[0]), fold(COEFFICIENTS[1])]
    }
}

/// The 16 coefficients for the `index`th group of a row.
#[inline(always)]
pub(crate) fn coefficient_word(coefficients: [u64; 2], index: usize) -> u16 {
    (coefficients[index / 4] >> (16 * (index % 4))) as u16
}

/// Hashes a key once for any number of filters, whatever their options.
///
/// Adding or querying the result equals adding or querying the key. The value is the same in every
/// release. It is derived from XXH3 but does not equal it.
///
/// ```
/// let blob = ribbon::build(&["apple"], &ribbon::Options::new())?;
/// assert!(ribbon::Filter::open(&blob)?.may_contain_hash(ribbon::hash(b"apple")));
/// # Ok::<(), ribbon::Error>(())
/// ```
#[inline]
#[must_use]
pub fn hash(key: &[u8]) -> u64 {
    Hash::of_filter_key(key).unstir(GOLDEN).x
}

/// Hashes a key once for any number of indexes, as [`hash`] does for filters.
///
/// An index needs 128 bits, because two keys with one hash cannot have two values.
#[inline]
#[must_use]
pub fn index_hash(key: &[u8]) -> u128 {
    let Hash { x, y } = Hash::of_index_key(key).unstir(GOLDEN);
    u128::from(y) << 64 | u128::from(x)
}
