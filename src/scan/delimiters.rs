//! Cuts after delimiters: `after=/`.
//!
//! A key's prefixes are its beginnings that end in a delimiter. If all strings in a range begin with
//! such a prefix, then any key in the range has put that prefix into the filter. Two prefixes never
//! cover a range that one does not, because strings without a further delimiter lie between them.

use super::words::{common_len, word_at};
use crate::error::Result;
use crate::{Filter, FilterBuilder};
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
        let comparable = self.previous_len.min(key.len());
        let mut at = 0;
        // Skip the words that the previous key had too, and then the equal bytes of the next word.
        while at + 8 <= comparable && word_at(key, at) == self.previous[at / 8 % REMEMBERED] {
            at += 8;
        }
        let mut word = word_at(key, at);
        let equal = (word ^ self.previous[at / 8 % REMEMBERED]).trailing_zeros() as usize / 8;
        let mut unknown = u64::MAX << (8 * equal.min(comparable - at));
        self.previous_len = key.len().min(8 * REMEMBERED);
        let mut pieces = Pieces::default();
        loop {
            if let Some(previous) = self.previous.get_mut(at / 8) {
                *previous = word;
            }
            let mut marks = mark(word, delimiters) & unknown;
            // The zeros that pad the last word are no delimiters.
            while marks != 0
                && let Some(prefix) = key.get(..at + marks.trailing_zeros() as usize / 8 + 1)
            {
                match prefix.len() {
                    ..=PIECE => to.add(prefix)?,
                    _ => to.add_hash(pieces.hash(prefix))?,
                }
                marks &= marks - 1;
            }
            at += 8;
            if at >= key.len() {
                return Ok(());
            }
            (word, unknown) = (word_at(key, at), u64::MAX);
        }
    }
}

/// False if no key begins with `start`.
#[inline(always)]
pub(super) fn may_contain_prefix(filter: &Filter, delimiters: &[u8], start: &[u8]) -> bool {
    let prefix = match start.last() {
        Some(last) if delimiters.iter().any(|it| it == last) => start,
        _ => &start[..deepest_cut(delimiters, start)],
    };
    match prefix.len() {
        1..=PIECE => filter.may_contain(prefix),
        0 => true,
        _ => may_contain_long(filter, prefix),
    }
}

#[inline(never)]
fn may_contain_long(filter: &Filter, prefix: &[u8]) -> bool {
    filter.may_contain_hash(Pieces::default().hash(prefix))
}

/// Returns the length of a string up to its last delimiter, or 0 if it has none.
#[inline(always)]
fn deepest_cut(delimiters: &[u8], string: &[u8]) -> usize {
    let mut end = string.len();
    while end > 0 {
        let at = end.saturating_sub(8);
        match mark(word_at(string, at), delimiters) << (64 - 8 * (end - at)) {
            0 => end = at,
            marks => return end - marks.leading_zeros() as usize / 8,
        }
    }
    0
}

/// Returns the longest beginning that all strings from `low` to `high` share, or `None` if the
/// range is empty.
#[inline(always)]
pub(super) fn shared_start<'a>(low: &'a [u8], high: &[u8], inclusive: bool) -> Option<&'a [u8]> {
    let len = common_len(low, high);
    match (&low[len..], &high[len..]) {
        ([from, ..], [to, ..]) if from > to => None,
        ([from, ..], [to]) if to - from == 1 && !inclusive => Some(shared_to_end(low, len + 1)),
        (rest, []) if !(rest.is_empty() && inclusive) => None,
        _ => Some(&low[..len]),
    }
}

/// Returns the longest beginning that all strings share, from `low` to the last string that begins
/// with its first `len` bytes.
#[inline(always)]
pub(super) fn shared_to_end(low: &[u8], mut len: usize) -> &[u8] {
    while low.get(len) == Some(&0xFF) {
        len += 1;
    }
    &low[..len]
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
