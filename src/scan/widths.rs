//! Cuts at fixed widths: `bits=64,106`.
//!
//! A key's prefix at a width is its first bits, as a big-endian number, with zeros after a key that
//! is too short. A greater key never has a smaller prefix. So the prefixes of all keys in a range
//! lie between those of its two bounds, and a query probes each number between the two.

use super::cuts::{MAX_WIDTH, Stored};
use super::word_at;
use crate::error::Result;
use crate::{Filter, FilterBuilder};
use std::ops::Bound;

const MAX_WORDS: usize = MAX_WIDTH / 64;
/// A query uses a cut only if this many prefixes or fewer cover its range. With prefixes of about an
/// hour, that is a day.
const MAX_PROBES: u64 = 32;
/// A bound with the greatest prefix at every width.
const HIGHEST: [u8; 8 * MAX_WORDS] = [0xFF; _];

/// The set of the lengths that keys have. Bit 63 stands for 63 bytes or more.
///
/// It lets a query skip the prefix at which its range ends: see [`significant_bits`].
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

/// Returns word number `index` of a key that is padded with zeros, as a big-endian number.
#[inline(always)]
fn word(key: &[u8], index: usize) -> u64 {
    word_at(key, 8 * index).swap_bytes()
}

/// Returns the index of a prefix's last word, and how many low bits of that word are cut off.
#[inline(always)]
fn last_word(width: usize) -> (usize, usize) {
    ((width - 1) / 64 % MAX_WORDS, width.wrapping_neg() % 64)
}

/// Room for the key that stands for a prefix in the filter: the prefix in whole words, and then its
/// width, which keeps the prefixes of different cuts apart.
struct Entry([[u8; 8]; MAX_WORDS + 1]);

impl Entry {
    const NEW: Self = Self([[0; 8]; _]);

    #[inline(always)]
    fn get(&self, index: usize) -> u64 {
        u64::from_be_bytes(self.0[index])
    }

    #[inline(always)]
    fn set(&mut self, index: usize, word: u64) {
        self.0[index] = word.to_be_bytes();
    }

    /// Cuts the words off at this width, and returns the key.
    #[inline(always)]
    fn cut(&mut self, width: usize) -> &[u8] {
        let (last, spare) = last_word(width);
        self.set(last, self.get(last) >> spare << spare);
        self.0[last + 1] = (width as u64).to_le_bytes();
        self.0[..last + 2].as_flattened()
    }

    /// Moves on to the next prefix of this width.
    fn step(&mut self, width: usize) {
        let (last, spare) = last_word(width);
        let mut carry = 1 << spare;
        for index in (0..=last).rev() {
            let (sum, overflowed) = self.get(index).overflowing_add(carry);
            self.set(index, sum);
            carry = overflowed.into();
        }
    }
}

/// Finds the prefixes of each key that the key before it did not have.
pub(super) struct Cutter {
    previous: [u64; MAX_WORDS],
    has_previous: bool,
    entry: Entry,
}

impl Cutter {
    pub const NEW: Self = Self {
        previous: [0; MAX_WORDS],
        has_previous: false,
        entry: Entry::NEW,
    };

    #[inline]
    pub fn add(&mut self, cuts: Stored, key: &[u8], to: &mut FilterBuilder) -> Result<()> {
        let widest = cuts.widths().next_back().unwrap_or(1);
        let mut same_bits = MAX_WIDTH;
        for index in (0..last_word(widest).0 + 1).rev() {
            let word = word(key, index);
            let difference = word ^ std::mem::replace(&mut self.previous[index], word);
            if difference != 0 {
                same_bits = 64 * index + difference.leading_zeros() as usize;
            }
            self.entry.set(index, word);
        }
        if !std::mem::replace(&mut self.has_previous, true) {
            same_bits = 0;
        }
        // The widest comes first, because a cut destroys the bits after it.
        for width in cuts.widths().rev().take_while(|&width| width > same_bits) {
            to.add(self.entry.cut(width))?;
        }
        Ok(())
    }
}

/// False if no key lies from `low` to `high`.
#[inline]
pub(super) fn may_contain_range(
    filter: &Filter,
    (cuts, lengths): (Stored, Lengths),
    low: &[u8],
    high: Bound<&[u8]>,
) -> bool {
    // At the widths from `starts_from` on, `high` is the least key that has its prefix.
    let (high, starts_from) = match high {
        Bound::Unbounded => (&HIGHEST[..], usize::MAX),
        Bound::Included(high) => (high, usize::MAX),
        Bound::Excluded(high) => (high, significant_bits(high, lengths)),
    };
    let mut entry = Entry::NEW;
    for width in cuts.widths().rev() {
        let Some(steps) = steps_between(low, high, width, &mut entry) else {
            continue;
        };
        let probes = steps + u64::from(width < starts_from);
        match probes {
            1 => return filter.may_contain(entry.cut(width)),
            // Several probes pass by chance more often, so a shorter cut must agree with them.
            ..=MAX_PROBES if !any_passes(filter, &mut entry, width, probes) => return false,
            _ => {}
        }
    }
    true
}

/// False if no key begins with `start`.
pub(super) fn may_contain_prefix(filter: &Filter, cuts: (Stored, Lengths), start: &[u8]) -> bool {
    let mut high = HIGHEST;
    let len = start.len().min(high.len());
    high[..len].copy_from_slice(&start[..len]);
    may_contain_range(filter, cuts, start, Bound::Included(&high))
}

/// Returns how many bits of an exclusive bound come before its trailing zeros. At that width or a
/// greater one, no key below the bound has the bound's prefix.
///
/// The exception is a key that is the bound without some of its trailing zero bytes. If a key has
/// such a length, the result is `usize::MAX`.
#[inline(always)]
fn significant_bits(bound: &[u8], lengths: Lengths) -> usize {
    let len = bound.iter().rposition(|&b| b != 0).map_or(0, |at| at + 1);
    if len < bound.len() && lengths.may_have(len, bound.len() - 1) {
        return usize::MAX;
    }
    let zeros = bound[..len].last().map_or(0, |byte| byte.trailing_zeros());
    len.saturating_mul(8) - zeros as usize
}

/// Returns the prefix of `high` minus that of `low`, unless it is negative or above [`MAX_PROBES`].
/// Leaves the words of `low` in `entry`.
#[inline(always)]
fn steps_between(low: &[u8], high: &[u8], width: usize, entry: &mut Entry) -> Option<u64> {
    let (last, spare) = last_word(width);
    let mut steps = 0;
    for index in 0..last + 1 {
        let spare = if index == last { spare } else { 0 };
        let (from, to) = (word(low, index), word(high, index));
        entry.set(index, from);
        let total = ((u128::from(steps) << 64 | u128::from(to)) >> spare)
            .wrapping_sub((from >> spare).into());
        if total > MAX_PROBES.into() {
            return None;
        }
        steps = total as u64;
    }
    Some(steps)
}

/// Whether the filter passes any of `count` consecutive prefixes, from the one in `entry` on.
#[inline(never)]
fn any_passes(filter: &Filter, entry: &mut Entry, width: usize, count: u64) -> bool {
    (0..count).any(|_| {
        let passes = filter.may_contain(entry.cut(width));
        entry.step(width);
        passes
    })
}
