//! Cuts after delimiters: `after=/`.
//!
//! A key's prefixes are its beginnings that end in a delimiter. If all strings in a range begin with
//! such a prefix, then any key in the range has put that prefix into the filter. Two prefixes never
//! cover a range that one does not, because strings without a further delimiter lie between them.

use super::word_at;
use crate::error::Result;
use crate::{Filter, FilterBuilder};
use std::ops::Bound;
use xxhash_rust::xxh3::xxh3_64_with_seed;

/// A prefix of up to this many bytes is stored as a key. A longer one is hashed in pieces of this
/// length, so that a key with many delimiters takes linear time.
const PIECE: usize = 128;
/// How many words of the previous key a builder remembers.
const REMEMBERED: usize = 64;

/// Finds the prefixes of each key that the key before it did not have.
pub(super) struct Cutter {
    /// The start of the previous key, and how many bytes of it are here.
    previous: [u64; REMEMBERED],
    previous_len: usize,
}

impl Cutter {
    pub const NEW: Self = Self {
        previous: [0; REMEMBERED],
        previous_len: 0,
    };

    #[inline]
    pub fn add(&mut self, delimiters: &[u8], key: &[u8], to: &mut FilterBuilder) -> Result<()> {
        let both = self.previous_len.min(key.len());
        let known = common_len(both, |at| {
            self.previous[at / 8 % REMEMBERED] ^ word_at(key, at)
        });
        self.previous_len = key.len().min(8 * REMEMBERED);
        let mut pieces = Pieces::default();
        let (mut at, mut unknown) = (known / 8 * 8, u64::MAX << (known % 8 * 8));
        while at < key.len() {
            let word = word_at(key, at);
            if let Some(previous) = self.previous.get_mut(at / 8) {
                *previous = word;
            }
            let mut marks = mark(word, delimiters) & unknown;
            // The zeros that pad the last word are no delimiters.
            while marks != 0
                && let Some(prefix) = key.get(..=at + marks.trailing_zeros() as usize / 8)
            {
                match prefix.len() {
                    ..=PIECE => to.add(prefix)?,
                    _ => to.add_hash(pieces.hash(prefix))?,
                }
                marks &= marks - 1;
            }
            (at, unknown) = (at + 8, u64::MAX);
        }
        Ok(())
    }
}

/// False if no key begins with `start`.
#[inline]
pub(super) fn may_contain_prefix(filter: &Filter, delimiters: &[u8], start: &[u8]) -> bool {
    let mut end = start.len();
    while end > 0 {
        let at = end.saturating_sub(8);
        let marks = mark(word_at(start, at), delimiters) << (64 - 8 * (end - at));
        if marks != 0 {
            let prefix = &start[..end - marks.leading_zeros() as usize / 8];
            return match prefix.len() {
                ..=PIECE => filter.may_contain(prefix),
                _ => filter.may_contain_hash(Pieces::default().hash(prefix)),
            };
        }
        end = at;
    }
    true
}

/// Returns the longest beginning that all strings from `low` to `high` share.
#[inline]
pub(super) fn shared_start<'a>(low: &'a [u8], high: Bound<&[u8]>) -> &'a [u8] {
    let common = |high: &[u8]| {
        common_len(low.len().min(high.len()), |at| {
            word_at(low, at) ^ word_at(high, at)
        })
    };
    // A range that runs to the end of a prefix also shares the 0xFF bytes that follow it in `low`.
    let to_end_of = |len: usize| len + low[len..].iter().take_while(|&&b| b == 0xFF).count();
    &low[..match high {
        Bound::Unbounded => to_end_of(0),
        Bound::Included(high) => common(high),
        Bound::Excluded(high) => {
            let len = common(high);
            match (&low[len..], &high[len..]) {
                ([byte, ..], &[next]) if byte.checked_add(1) == Some(next) => to_end_of(len + 1),
                _ => len,
            }
        }
    }]
}

/// Counts the equal bytes at the start of two strings, up to `most`. `difference` gives the XOR of
/// their words at an offset.
#[inline(always)]
fn common_len(most: usize, difference: impl Fn(usize) -> u64) -> usize {
    let mut at = 0;
    while at < most {
        match difference(at) {
            0 => at += 8,
            bits => return most.min(at + bits.trailing_zeros() as usize / 8),
        }
    }
    most
}

/// Sets the top bit of each byte of `word` that is a delimiter, and no other bit.
#[inline(always)]
fn mark(word: u64, delimiters: &[u8]) -> u64 {
    const ONES: u64 = u64::MAX / 0xFF;
    const LOW: u64 = 0x7F * ONES;
    let equal = |delimiter: u8| {
        let difference = word ^ (u64::from(delimiter) * ONES);
        !(((difference & LOW) + LOW) | difference | LOW)
    };
    match *delimiters {
        [only] => equal(only),
        _ => delimiters.iter().fold(0, |marks, &it| marks | equal(it)),
    }
}

/// Hashes ever longer prefixes of one key. The hash of each piece is the seed of the next.
#[derive(Default)]
struct Pieces {
    hashed: usize,
    seed: u64,
}

impl Pieces {
    #[inline(never)]
    fn hash(&mut self, prefix: &[u8]) -> u64 {
        while prefix.len() - self.hashed > PIECE {
            self.seed = xxh3_64_with_seed(&prefix[self.hashed..][..PIECE], self.seed);
            self.hashed += PIECE;
        }
        xxh3_64_with_seed(&prefix[self.hashed..], self.seed)
    }
}
