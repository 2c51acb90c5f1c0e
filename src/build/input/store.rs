//! The buffered entries of a build.
//!
//! Entries first gather in a flat buffer, and a small build goes no further. A large one spills
//! each full buffer into 256 partitions by the top byte of the hash, so that a shard can later be
//! read without touching the others' entries.
//!
//! Most input has no repeats, so the store does not look for them as entries arrive. It counts the
//! distinct keys in a small sample whenever it has grown by half, and removes repeats once they are
//! the majority. That keeps it under about three entries for each distinct key, in any order.

use super::chunks::{List, Pool};
use super::dedup::{Dedup, Seen};
use super::entry::Entry;
use super::partitions::{FLAT_ENTRIES, PARTITIONS, Partitions, Source, partition_of};
use crate::build::progress::{self, Progress};
use crate::error::{Error, Result};
use crate::format::MAX_KEYS;
use crate::hint::rarely;
use crate::memory::Buf;
use std::hash::{DefaultHasher, Hasher};

const FIRST_FLAT_ENTRIES: usize = 1 << 7;
/// The entries in a sample. It tells the number of distinct keys to within some 5%.
const SAMPLE: usize = 1024;
/// The store is first sampled at this length, where one partition holds a whole sample.
const FIRST_SAMPLING: usize = SAMPLE * PARTITIONS;

#[derive(Default)]
pub(crate) struct Store<E> {
    flat: Buf<E>,
    /// The entry added last, unless the store is empty.
    last: E,
    /// The sum of all entries' digests.
    digest: u64,
    /// The entries in the partitions.
    spilled: usize,
    partitions: Partitions<E>,
    /// The value of `spilled` at which to sample again, and the samples so far.
    next_sampling: usize,
    samples: usize,
    dedup: Dedup<E>,
}

impl<E: Entry> Store<E> {
    pub fn len(&self) -> usize {
        self.spilled + self.flat.len()
    }

    /// Adds an entry if it differs from the one before and there is room, as there nearly always is.
    #[inline(always)]
    pub fn try_add(&mut self, entry: E) -> bool {
        !rarely(entry.hash() == self.last.hash()) && self.try_push(entry)
    }

    #[inline(always)]
    fn try_push(&mut self, entry: E) -> bool {
        let pushed = self.flat.try_push(entry);
        if pushed {
            (self.last, self.digest) = (entry, self.digest.wrapping_add(entry.digest()));
        }
        pushed
    }

    /// Adds an entry, unless it repeats the one before. ribbon.h promises that such repeats cost nothing.
    #[inline(always)]
    pub fn add(&mut self, entry: E, pool: &Pool<E>) -> Result<()> {
        match self.try_add(entry) {
            true => Ok(()),
            false => self.add_slowly(entry, pool),
        }
    }

    #[inline(never)]
    fn add_slowly(&mut self, entry: E, pool: &Pool<E>) -> Result<()> {
        if self.len() > 0 && entry.hash() == self.last.hash() {
            return match entry.value() == self.last.value() {
                true => Ok(()),
                false => Err(self.conflict(entry)),
            };
        }
        while !self.try_push(entry) {
            match self.flat.capacity() {
                FLAT_ENTRIES => {
                    self.spill(pool)?;
                    self.limit_repeats(0, pool, &mut Progress::default())?;
                }
                0 => self.flat.reserve(FIRST_FLAT_ENTRIES, pool.allocator())?,
                capacity => self.flat.reserve(16 * capacity, pool.allocator())?,
            }
        }
        Ok(())
    }

    /// The error for an entry whose key is stored with another value. It names the key's first
    /// addition, and the earliest one held that disagrees with it.
    #[cold]
    fn conflict(&self, entry: E) -> Error {
        let list = self.partitions.lists().get(partition_of(entry));
        let additions = || {
            let spilled = list.into_iter().flat_map(List::chunks).flatten();
            let all = spilled.chain(&*self.flat).copied().chain([entry]);
            all.filter(|other| other.hash() == entry.hash())
        };
        let first = additions().min_by_key(|other| other.position());
        let first = first.unwrap_or(entry);
        let others = additions().filter(|other| other.value() != first.value());
        Error::Conflict {
            first: first.position(),
            second: others.map(E::position).min().unwrap_or(entry.position()),
        }
    }

    /// Moves the flat buffer into the partitions.
    fn spill(&mut self, pool: &Pool<E>) -> Result<()> {
        if self.len() as u64 > MAX_KEYS {
            return Err(Error::Limit);
        }
        self.partitions.extend(&self.flat, pool)?;
        self.spilled += self.flat.len();
        self.flat.truncate(0);
        Ok(())
    }

    /// Takes a sample if one is due within the `upcoming` additions, and removes the repeats if
    /// they are the majority.
    pub fn limit_repeats(
        &mut self,
        upcoming: usize,
        pool: &Pool<E>,
        progress: &mut Progress,
    ) -> Result<()> {
        if self.spilled > 0 && self.len() + upcoming >= self.next_sampling.max(FIRST_SAMPLING) {
            if self.is_mostly_repeats(pool, progress)? {
                self.dedup(pool, progress)?;
            }
            self.next_sampling = self.spilled + self.spilled / 2;
        }
        Ok(())
    }

    /// Counts the distinct keys in a narrow range of hashes. Each key is as likely to be there as
    /// any other, however often and in whatever order it was added.
    fn is_mostly_repeats(&mut self, pool: &Pool<E>, progress: &mut Progress) -> Result<bool> {
        let in_partition = self.spilled.div_ceil(PARTITIONS);
        let expected = in_partition.min(SAMPLE);
        let range = u64::MAX / in_partition as u64 * expected as u64;
        self.dedup.begin(expected / 2, expected, pool.allocator())?;
        self.samples += 1;
        let entries = self
            .partitions
            .list(self.samples % PARTITIONS)
            .chunks()
            .inspect(|chunk| _ = progress.advance(chunk.len(), progress::PASS))
            .flatten();
        Ok(!entries
            .filter(|entry| entry.hash().x.wrapping_mul(PARTITIONS as u64) <= range)
            .any(|&entry| self.dedup.insert(entry) == Seen::NoRoom))
    }

    /// Puts all entries in one place, as [`Self::source`] and the calls that use it need.
    pub fn settle(&mut self, pool: &Pool<E>) -> Result<()> {
        match self.spilled {
            0 => Ok(()),
            _ => self.spill(pool),
        }
    }

    /// Moves all of `other` here.
    pub fn append(&mut self, other: &mut Self, pool: &Pool<E>) -> Result<()> {
        other.spill(pool)?;
        self.spill(pool)?;
        self.partitions.append(&mut other.partitions, pool);
        if other.spilled > 0 {
            (self.spilled, self.last) = (self.spilled + other.spilled, other.last);
        }
        self.digest = self.digest.wrapping_add(other.digest);
        other.clear(pool);
        Ok(())
    }

    pub fn source(&self) -> Source<'_, E> {
        match self.spilled {
            0 => Source::Flat(&self.flat),
            _ => Source::Lists(self.partitions.lists()),
        }
    }

    /// Whether the entries are still what was added.
    pub fn is_intact(&self, progress: &mut Progress) -> Result<bool> {
        let mut digest = 0u64;
        self.source().visit(progress, progress::PASS, |entry| {
            digest = digest.wrapping_add(entry.digest());
        })?;
        Ok(digest == self.digest)
    }

    /// Derives a seed from the keys. Nobody can craft keys against it, because changing a key changes
    /// the seed. Unlike a random seed, it needs nothing from the operating system.
    pub fn seed_from_entries(&self, round: u64, progress: &mut Progress) -> Result<u64> {
        // This is SipHash. The digest would not do: one more key can steer a sum anywhere.
        let mut hasher = DefaultHasher::new();
        hasher.write_u64(round);
        self.source().visit(progress, progress::FIND, |entry| {
            hasher.write_u64(entry.hash().x);
            hasher.write_u64(entry.hash().y);
        })?;
        Ok(hasher.finish())
    }

    /// Removes repeats: all of them, unless the keys are crafted. A cancellation loses no key.
    pub fn dedup(&mut self, pool: &Pool<E>, progress: &mut Progress) -> Result<()> {
        if self.spilled == 0 {
            return self.dedup_flat(pool);
        }
        for partition in 0..PARTITIONS {
            self.dedup_partition(partition, pool, progress)?;
            progress.check()?;
        }
        self.dedup.end();
        Ok(())
    }

    fn dedup_flat(&mut self, pool: &Pool<E>) -> Result<()> {
        self.dedup.begin(self.len(), self.len(), pool.allocator())?;
        let mut kept = 0;
        for i in 0..self.len() {
            let entry = self.flat[i];
            match self.dedup.insert(entry) {
                Seen::New | Seen::NoRoom => {
                    self.flat[kept] = entry;
                    kept += 1;
                }
                Seen::Repeat => self.digest = self.digest.wrapping_sub(entry.digest()),
                Seen::Conflict => return Err(self.conflict(entry)),
            }
        }
        self.flat.truncate(kept);
        Ok(())
    }

    fn dedup_partition(
        &mut self,
        partition: usize,
        pool: &Pool<E>,
        progress: &mut Progress,
    ) -> Result<()> {
        let list = self.partitions.list(partition);
        let (before, mut conflict) = (list.len(), None);
        self.dedup.begin(before, self.spilled, pool.allocator())?;
        let result = std::mem::take(list).drain(pool, |chunk| {
            // One key's repeats can make a partition as long as all others together.
            let _ = progress.advance(chunk.len(), progress::FIND);
            for &entry in chunk {
                match self.dedup.insert(entry) {
                    Seen::New => {}
                    Seen::Repeat => self.digest = self.digest.wrapping_sub(entry.digest()),
                    Seen::NoRoom => list.push(entry, pool)?,
                    // The key's first addition may be yet to come, so the error has to wait.
                    Seen::Conflict => {
                        conflict.get_or_insert(entry);
                        list.push(entry, pool)?;
                    }
                }
            }
            Ok(())
        });
        let result = result.and_then(|()| list.extend(self.dedup.entries(), pool));
        self.spilled -= before - list.len();
        result?;
        conflict.map_or(Ok(()), |entry| Err(self.conflict(entry)))
    }

    /// Changes every hash from one seed to another. A cancellation waits until that is done.
    pub fn reseed(
        &mut self,
        (old, new): (u64, u64),
        pool: &Pool<E>,
        progress: &mut Progress,
    ) -> Result<()> {
        let change = |entry: E| entry.with_hash(entry.hash().unseeded(old).seeded(new));
        self.last = change(self.last);
        let mut reseed = |entry: E| {
            let difference = change(entry).digest().wrapping_sub(entry.digest());
            self.digest = self.digest.wrapping_add(difference);
            change(entry)
        };
        if self.spilled == 0 {
            self.flat.iter_mut().for_each(|it| *it = reseed(*it));
            return Ok(());
        }
        let mut all = List::default();
        (0..PARTITIONS).for_each(|partition| all.append(self.partitions.list(partition), pool));
        all.drain(pool, |chunk| {
            let _ = progress.advance(chunk.len(), progress::ADD);
            chunk
                .iter()
                .map(|&entry| reseed(entry))
                .try_for_each(|entry| self.partitions.list(partition_of(entry)).push(entry, pool))
        })
    }

    pub fn clear(&mut self, pool: &Pool<E>) {
        self.flat.truncate(0);
        self.partitions.clear(pool);
        (self.digest, self.spilled) = (0, 0);
        (self.next_sampling, self.samples) = (0, 0);
    }
}
