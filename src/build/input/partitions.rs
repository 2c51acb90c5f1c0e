//! Entries kept apart by the top byte of their hash, and a way to read them wherever they are.

use super::chunks::{CHUNK, List, Pool};
use super::entry::Entry;
use crate::build::progress::Progress;
use crate::error::Result;
use crate::format::layer::MAX_SHARD_BITS;
use crate::hint::{SCATTER, rarely};
use crate::memory::Buf;

pub(crate) const PARTITIONS: usize = 1 << MAX_SHARD_BITS;
/// Below this many entries, partitions would cost more than they save.
pub(crate) const FLAT_ENTRIES: usize = 1 << 15;

#[inline(always)]
pub(crate) fn partition_of(entry: impl Entry) -> usize {
    (entry.hash().x >> (64 - MAX_SHARD_BITS)) as usize
}

/// Returns the chunks that hold this many entries in this many sets of partitions. Each list has one
/// chunk that is not full.
pub(crate) fn chunks_for(entries: u64, sets: usize) -> u64 {
    entries / CHUNK as u64 + (sets * PARTITIONS) as u64
}

/// One list for each partition, or none before the first use.
#[derive(Default)]
pub(crate) struct Partitions<E>(Buf<List<E>>);

impl<E: Entry> Partitions<E> {
    pub fn prepare(&mut self, pool: &Pool<E>) -> Result<()> {
        self.0.provide(PARTITIONS as u64, pool.allocator())
    }

    pub fn lists(&self) -> &[List<E>] {
        &self.0
    }

    pub fn list(&mut self, partition: usize) -> &mut List<E> {
        &mut self.0[partition]
    }

    /// Adds each entry to its partition.
    #[inline(never)]
    pub fn extend(&mut self, entries: &[E], pool: &Pool<E>) -> Result<()> {
        self.prepare(pool)?;
        let lists = &mut self.0[..PARTITIONS];
        let (batches, rest) = entries.as_chunks::<SCATTER>();
        for batch in batches {
            let pushed =
                List::try_push_each(lists, batch.map(|entry| (partition_of(entry), entry)));
            if pushed.into_iter().any(|pushed| rarely(!pushed)) {
                for (&entry, _) in batch.iter().zip(pushed).filter(|&(_, pushed)| !pushed) {
                    lists[partition_of(entry)].push(entry, pool)?;
                }
            }
        }
        rest.iter()
            .try_for_each(|&entry| lists[partition_of(entry)].push(entry, pool))
    }

    /// Moves all of `other` here. This must be [prepared](Self::prepare).
    pub fn append(&mut self, other: &mut Self, pool: &Pool<E>) {
        for (partition, list) in other.0.iter_mut().enumerate() {
            self.0[partition].append(list, pool);
        }
    }

    pub fn clear(&mut self, pool: &Pool<E>) {
        self.0.iter_mut().for_each(|list| list.clear(pool));
    }
}

/// Entries, flat or in consecutive partitions.
#[derive(Clone, Copy)]
pub(crate) enum Source<'a, E> {
    Flat(&'a [E]),
    Lists(&'a [List<E>]),
}

impl<'a, E: Copy> Source<'a, E> {
    pub fn len(self) -> usize {
        match self {
            Self::Flat(entries) => entries.len(),
            Self::Lists(lists) => lists.iter().map(List::len).sum(),
        }
    }

    #[inline(always)]
    pub fn slices(self) -> impl Iterator<Item = &'a [E]> {
        let (flat, lists) = match self {
            Self::Flat(entries) => (Some(entries), &[][..]),
            Self::Lists(lists) => (None, lists),
        };
        flat.into_iter().chain(lists.iter().flat_map(List::chunks))
    }

    /// Visits each entry, and counts `weight` as the work of each visit.
    #[inline(always)]
    pub fn visit(
        self,
        progress: &mut Progress,
        weight: u64,
        mut visit: impl FnMut(E),
    ) -> Result<()> {
        for entries in self.slices() {
            progress.advance(entries.len(), weight)?;
            entries.iter().for_each(|&entry| visit(entry));
        }
        Ok(())
    }
}
