//! A set of entries, for finding repeats.

use super::entry::Entry;
use super::partitions::{FLAT_ENTRIES, PARTITIONS};
use crate::error::Result;
use crate::hash::{mix, scale};
use crate::memory::{Allocator, Buf};

/// The set gives up on an entry after this many places, so crafted hashes cannot make it take
/// quadratic time. A random hash gets that far less than once in 10^20 times.
const MAX_PROBES: usize = 256;

#[derive(Default)]
pub(crate) struct Dedup<E> {
    entries: Buf<E>,
    /// Open addressing, at most half full: an index into `entries`, plus one.
    table: Buf<u32>,
    /// Moves the hashes about in the table. It is an address, which whoever chose the keys is
    /// unlikely to know, and which costs no system call.
    salt: u64,
}

/// What the set made of an entry.
#[derive(Debug, PartialEq)]
pub(crate) enum Seen {
    /// It is new, and the set now holds it.
    New,
    /// The set holds an equal one, and has kept the earlier of the two.
    Repeat,
    /// The set holds its key with another value.
    Conflict,
    /// It is not in the set, which has no room for it. That bounds memory under crafted keys; the
    /// solver then finds them crowded, and another seed spreads them.
    NoRoom,
}

/// Returns a bound on the entries of one partition, in a store of this many distinct random ones.
fn usual_entries(stored: u64) -> u64 {
    (stored / PARTITIONS as u64 * 9 / 8 + 512).next_multiple_of(1024)
}

/// The most distinct entries that the set takes from one list, in a store of this many.
fn most_entries(stored: u64) -> u64 {
    stored.min(usual_entries(stored).max(FLAT_ENTRIES as u64))
}

impl<E: Entry> Dedup<E> {
    pub fn peak_bytes(stored: u64) -> u64 {
        most_entries(stored) * (size_of::<E>() + 2 * size_of::<u32>()) as u64
    }

    /// Empties the set for `len` entries, out of `stored` in all.
    pub fn begin(&mut self, len: usize, stored: usize, allocator: Allocator) -> Result<()> {
        let most = most_entries(stored as u64) as usize;
        let usual = most.min(usual_entries(stored as u64) as usize);
        // With only two sizes for a store, one allocation serves all its lists and the next build's.
        let capacity = if len <= usual { usual } else { most };
        self.entries.truncate(0);
        self.entries.make_room(capacity, allocator)?;
        self.table.truncate(0);
        self.table.make_room(2 * capacity, allocator)?;
        self.table.extend_to(2 * len.clamp(1, most));
        self.salt = mix(self.table.as_ptr().addr() as u64);
        Ok(())
    }

    /// Frees the set if it has grown with a large store, where it would add to the build's peak.
    pub fn end(&mut self) {
        if self.entries.capacity() > FLAT_ENTRIES {
            *self = Self::default();
        }
    }

    pub fn entries(&self) -> &[E] {
        &self.entries
    }

    #[inline]
    fn first_place(&self, entry: E) -> usize {
        let hash = entry.hash();
        let scattered = if E::INDEX {
            mix(hash.x ^ self.salt) ^ hash.y
        } else {
            hash.x ^ self.salt
        };
        scale(mix(scattered), self.table.len() as u64) as usize
    }

    #[inline]
    pub fn insert(&mut self, entry: E) -> Seen {
        let mut at = self.first_place(entry);
        for _ in 0..MAX_PROBES {
            let Some(index) = self.table[at].checked_sub(1) else {
                if 2 * self.entries.len() == self.table.len() {
                    break;
                }
                self.entries.push(entry);
                self.table[at] = self.entries.len() as u32;
                return Seen::New;
            };
            let known = &mut self.entries[index as usize];
            if known.hash() == entry.hash() {
                if known.value() != entry.value() {
                    return Seen::Conflict;
                }
                if entry.position() < known.position() {
                    *known = entry;
                }
                return Seen::Repeat;
            }
            at = at.checked_sub(1).unwrap_or(self.table.len() - 1);
        }
        Seen::NoRoom
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::build::input::entry::{Member, Pair};
    use crate::hash::Hash;

    #[test]
    fn keeps_the_earliest_addition_of_a_key() {
        let mut set = Dedup::default();
        set.begin(2, 100, Allocator::GLOBAL).unwrap();
        let additions = [
            (1, 7, 5),
            (1, 7, 3),
            (1, 7, 4),
            (1, 8, 0),
            (2, 7, 6),
            (3, 7, 7),
        ];
        let seen = additions.map(|(x, value, position)| {
            let hash = Hash::of_x(x);
            set.insert(Pair {
                hash,
                value,
                position,
            })
        });
        use Seen::*;
        assert_eq!(seen, [New, Repeat, Repeat, Conflict, New, NoRoom]);
        assert_eq!(set.entries()[0].position, 3);
    }

    #[test]
    fn gives_up_on_hashes_that_share_a_place() {
        let mut set = Dedup::default();
        set.begin(1000, 1000, Allocator::GLOBAL).unwrap();
        let crowd = (0..)
            .map(Member)
            .filter(|&entry| set.first_place(entry) == 0);
        let crowd: Vec<_> = crowd.take(MAX_PROBES + 10).collect();
        let new = crowd
            .iter()
            .filter(|&&entry| set.insert(entry) == Seen::New);
        assert_eq!(new.count(), MAX_PROBES);
    }
}
