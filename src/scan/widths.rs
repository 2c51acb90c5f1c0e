//! Cuts at fixed widths: `bits=64,106`.
//!
//! A key's prefix at a width is its first bits, as a big-endian number, with zeros after a key that
//! is too short. A greater key never has a smaller prefix. So the prefixes of all keys in a range
//! lie between those of its two bounds, and a query probes each number between the two.

use super::cuts::{MAX_WIDTH, Stored};
use super::words::word_at;
use crate::error::Result;
use crate::{Filter, FilterBuilder, ScanFilter};

const MAX_WORDS: usize = MAX_WIDTH / 64;
/// A query uses a cut only if this many prefixes or fewer cover its range. With prefixes of about an
/// hour, that is a day.
const MAX_PROBES: u64 = 32;

/// The set of the lengths that keys have. Bit 63 stands for 63 bytes or more.
///
/// It lets a query skip a prefix that starts exactly at its exclusive high bound:
/// see [`can_step_below`].
#[derive(Clone, Copy, Default)]
pub(super) struct Lengths(pub u64);

impl Lengths {
    #[inline(always)]
    pub fn insert(&mut self, len: usize) {
        self.0 |= 1 << len.min(63);
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    /// Whether a key may have from `least` to `most` bytes.
    #[inline]
    fn may_have(self, least: usize, most: usize) -> bool {
        self.0 & (u64::MAX << least.min(63)) & (u64::MAX >> (63 - most.min(63))) != 0
    }
}

/// Calls a function with the number of words that holds the widest cut, rounded up to one of a few
/// constants. The usual declarations then compile to straight code on registers.
macro_rules! with_words {
    ($cuts:expr, $function:ident $arguments:tt) => {
        match $cuts.widths().next_back() {
            Some(..=128) => $function::<2> $arguments,
            Some(..=256) => $function::<4> $arguments,
            _ => $function::<MAX_WORDS> $arguments,
        }
    };
}

/// Returns the first `N` words of a key as a big-endian number, with zeros past the key's end.
#[inline(always)]
fn number<const N: usize>(key: &[u8]) -> [u64; N] {
    let mut number = [0; N];
    for (index, word) in number.iter_mut().enumerate() {
        *word = word_at(key, 8 * index).swap_bytes();
    }
    number
}

/// Returns the index of a prefix's last word, and how many low bits of that word are cut off.
#[inline(always)]
fn last_word<const N: usize>(width: usize) -> (usize, usize) {
    ((width - 1) / 64 % N, width.wrapping_neg() % 64)
}

/// Calls `then` with the key that stands for a prefix in the filter. That is the prefix in whole
/// words, and then its width, which keeps the prefixes of different cuts apart.
#[inline(always)]
fn with_entry<const N: usize, T>(
    number: [u64; N],
    width: usize,
    then: impl FnOnce(&[u8]) -> T,
) -> T {
    let (last, spare) = last_word::<N>(width);
    let width = (width as u64).to_le_bytes();
    let cut = |word: u64| (word >> spare << spare).to_be_bytes();
    // The two usual lengths are spelled out, so that they are hashed straight from registers.
    match last {
        0 => then([cut(number[0]), width].as_flattened()),
        1 => then([number[0].to_be_bytes(), cut(number[1]), width].as_flattened()),
        _ => {
            let mut entry = [[0; 8]; MAX_WORDS + 1];
            entry[..N].copy_from_slice(&number.map(u64::to_be_bytes));
            (entry[last], entry[last + 1]) = (cut(number[last]), width);
            then(entry[..last + 2].as_flattened())
        }
    }
}

/// Counts the equal bits at the start of two numbers.
#[inline(always)]
fn same_bits<const N: usize>(a: &[u64; N], b: &[u64]) -> usize {
    for index in 0..N {
        if a[index] != b[index] {
            return 64 * index + (a[index] ^ b[index]).leading_zeros() as usize;
        }
    }
    MAX_WIDTH
}

/// Finds the prefixes of each key that the key before it did not have.
pub(super) struct Cutter {
    previous: [u64; MAX_WORDS],
    has_previous: bool,
}

impl Cutter {
    pub const NEW: Self = Self {
        previous: [0; MAX_WORDS],
        has_previous: false,
    };

    #[inline]
    pub fn add(&mut self, cuts: Stored, key: &[u8], to: &mut FilterBuilder) -> Result<()> {
        with_words!(cuts, add(self, cuts, key, to))
    }
}

#[inline(always)]
fn add<const N: usize>(
    cutter: &mut Cutter,
    cuts: Stored,
    key: &[u8],
    to: &mut FilterBuilder,
) -> Result<()> {
    let key = number::<N>(key);
    let known = match std::mem::replace(&mut cutter.has_previous, true) {
        true => same_bits(&key, &cutter.previous),
        false => 0,
    };
    cutter.previous[..N].copy_from_slice(&key);
    for width in cuts.widths().rev() {
        if width <= known {
            break;
        }
        // This equals adding the entry as a key, but lets the hash be compiled for its length.
        to.add_hash(with_entry(key, width, crate::hash))?;
    }
    Ok(())
}

/// False if no key lies from `low` to `high`.
#[inline(always)]
pub(super) fn may_contain_range(
    filter: &ScanFilter,
    low: &[u8],
    high: &[u8],
    inclusive: bool,
) -> bool {
    with_words!(filter.envelope.cuts, query(filter, low, high, inclusive))
}

/// False if no key lies from `low` to the last string that begins with its first `len` bytes.
pub(super) fn may_contain_to_end(filter: &ScanFilter, low: &[u8], len: usize) -> bool {
    with_words!(filter.envelope.cuts, query_to_end(filter, low, len))
}

#[inline(never)]
fn query<const N: usize>(filter: &ScanFilter, low: &[u8], high: &[u8], inclusive: bool) -> bool {
    let (first, mut last) = (number::<N>(low), number::<N>(high));
    if is_less(first, last) {
        if !inclusive && can_step_below(high, 8 * N, filter.envelope.lengths) {
            let mut borrow = true;
            for word in last.iter_mut().rev() {
                (*word, borrow) = word.overflowing_sub(borrow.into());
            }
        }
    } else if low > high || low == high && !inclusive {
        return false;
    }
    may_contain_numbers(filter, first, last)
}

#[inline(never)]
fn query_to_end<const N: usize>(filter: &ScanFilter, low: &[u8], len: usize) -> bool {
    let first = number::<N>(low);
    let last = std::array::from_fn(|index| match len.saturating_sub(8 * index) {
        kept @ ..8 => first[index] | u64::MAX >> (8 * kept),
        _ => first[index],
    });
    may_contain_numbers(filter, first, last)
}

#[inline(always)]
fn is_less<const N: usize>(a: [u64; N], b: [u64; N]) -> bool {
    (0..N).rev().fold(false, |less, index| {
        (a[index] < b[index]) | (a[index] == b[index]) & less
    })
}

/// Whether the first `len` bytes of every key below `bound` are a smaller number than the bound's.
///
/// That needs a bound with only zeros after those bytes. Also, no key may be the bound without some
/// of its trailing zeros, because such a key is less than the bound but is the same number.
#[inline(always)]
fn can_step_below(bound: &[u8], len: usize, lengths: Lengths) -> bool {
    let mut trimmed = bound;
    while let [rest @ .., 0] = trimmed {
        trimmed = rest;
    }
    trimmed.len() <= len
        && (trimmed.len() == bound.len() || !lengths.may_have(trimmed.len(), bound.len() - 1))
}

/// False if no key's number lies from `first` to `last`.
#[inline(always)]
fn may_contain_numbers<const N: usize>(
    filter: &ScanFilter,
    first: [u64; N],
    last: [u64; N],
) -> bool {
    let (prefixes, shared) = (&filter.prefixes, same_bits(&first, &last));
    for width in filter.envelope.cuts.widths().rev() {
        if width <= shared {
            return with_entry(
                first,
                width,
                #[inline(always)]
                |entry| prefixes.may_contain(entry),
            );
        }
        // Several probes pass by chance more often, so a shorter cut must agree with them.
        let steps = steps_between(first, last, width);
        if steps < MAX_PROBES && !any_passes(prefixes, first, width, steps) {
            return false;
        }
    }
    true
}

/// Returns the prefix of `last` minus that of `first`, but no more than [`MAX_PROBES`].
#[inline(always)]
fn steps_between<const N: usize>(first: [u64; N], last: [u64; N], width: usize) -> u64 {
    let ((end, spare), mut steps) = (last_word::<N>(width), 0);
    for index in 0..N {
        let cut_off = if index == end { spare } else { 0 };
        let to = (u128::from(steps) << 64 | u128::from(last[index])) >> cut_off;
        steps = (to - u128::from(first[index] >> cut_off)).min(MAX_PROBES.into()) as u64;
        if index == end {
            break;
        }
    }
    steps
}

/// Whether the filter passes the prefix of `number`, or one of the next `steps` prefixes.
#[inline(never)]
fn any_passes<const N: usize>(
    prefixes: &Filter,
    mut number: [u64; N],
    width: usize,
    steps: u64,
) -> bool {
    let (last, spare) = last_word::<N>(width);
    (0..=steps).any(|_| {
        let passes = with_entry(number, width, |entry| prefixes.may_contain(entry));
        let mut carry = 1 << spare;
        for word in number[..=last].iter_mut().rev() {
            let (sum, overflowed) = word.overflowing_add(carry);
            (*word, carry) = (sum, overflowed.into());
        }
        passes
    })
}
