//! Eliminates one shard of a layer that bumps, and collects the entries that it bumps.

use super::Stop;
use super::dimensions::Dimensions;
use super::equations::Equations;
use super::search::{Buckets, search};
use super::sort::{self, Groups, Kept, has_repeats};
use super::thresholds::{self, BucketPlan};
use crate::build::input::entry::Entry;
use crate::build::input::partitions::Source;
use crate::build::progress::{self, Progress};
use crate::error::Error;
use crate::format::GROUP;
use crate::format::layer::{Layer, Rows, bumps};
use crate::kernel::eliminate::MAX_ROWS;
use crate::kernel::per_kernel;
use crate::memory::{Allocator, Buf};
use std::ops::Range;

const MAX_BUCKET_GROUPS: usize = Rows::Long.bucket_groups() as usize;

/// One thread's scratch for a shard.
#[derive(Default)]
pub(crate) struct Shard<E> {
    kept: Buf<Kept>,
    ends: Buf<u32>,
    sorted: Buf<E>,
    plans: Buf<BucketPlan>,
    /// For the start of each bucket, the length of the queue and the entries bumped so far.
    marks: Buf<(usize, usize)>,
    bumped: Buf<E>,
    bumped_len: usize,
}

/// Returns the most entries that a shard may bump. Random keys stay far below it.
fn most_bumped(size: &Dimensions) -> u64 {
    (size.stretch_keys / 8 + 4096).min(size.stretch_keys)
}

impl<E: Entry> Shard<E> {
    pub fn peak_bytes(size: &Dimensions) -> u64 {
        (size.stretch_keys + most_bumped(size)) * size_of::<E>() as u64
            + size.stretch_groups() * size_of::<(Kept, u32)>() as u64
            + size.stretch_buckets() * size_of::<(BucketPlan, usize, usize)>() as u64
    }

    pub(super) fn prepare(&mut self, size: &Dimensions, allocator: Allocator) -> Result<(), Error> {
        self.kept.provide(size.stretch_groups(), allocator)?;
        self.ends.provide(size.stretch_groups(), allocator)?;
        self.sorted.provide(size.stretch_keys, allocator)?;
        self.plans.provide(size.stretch_buckets(), allocator)?;
        self.marks.provide(size.stretch_buckets(), allocator)?;
        self.bumped.provide(most_bumped(size), allocator)
    }

    /// Returns the entries that the last solve bumped, with their hashes for the next layer.
    pub(super) fn bumped(&self) -> &[E] {
        &self.bumped[..self.bumped_len]
    }

    /// Eliminates shard number `index` of `layer`, as the stretch's groups from `first` on, and writes
    /// a code for each of its buckets. Without a `source` it takes what it last [bumped](Self::bumped).
    pub(super) fn solve(
        &mut self,
        (equations, first): (&mut Equations, usize),
        source: Option<Source<E>>,
        (layer, index): (Layer, u64),
        codes: &mut [u8],
        progress: &mut Progress,
    ) -> Result<(), Stop> {
        let size = equations.size;
        let count = (layer.groups(size.rows) >> layer.shard_bits()) as usize;
        if (first + count) as u64 + size.rows.gap() > size.stretch_groups() {
            return Err(Stop::Crowded);
        }
        let source = source.unwrap_or_else(|| Source::Flat(&self.bumped[..self.bumped_len]));
        let groups = Groups::of_shard(layer, index);
        let (kept, ends) = (&mut self.kept[..count], &mut self.ends[..count]);
        // Limits come from the dimensions, and not from the scratch that earlier builds left. So a
        // reused builder writes the same blob as a new one.
        let sorted = &mut self.sorted[..size.stretch_keys as usize];
        sort::sort(source, groups, kept, ends, sorted, progress)?;
        thresholds::plan(size.rows, kept, &mut self.plans[..codes.len()]);

        self.bumped_len = 0;
        search(
            &mut Attempt {
                shard: self,
                equations,
                first,
                groups,
                count,
                progress,
            },
            codes,
        )?;
        for entry in &mut self.bumped[..self.bumped_len] {
            *entry = entry.with_hash(entry.hash().bumped());
        }
        Ok(())
    }

    /// Returns where these groups' entries are in `sorted`.
    fn entries_of(&self, groups: Range<usize>) -> Range<usize> {
        let start = groups
            .start
            .checked_sub(1)
            .map_or(0, |before| self.ends[before]);
        start as usize..self.ends[groups.end - 1] as usize
    }
}

/// A sorted shard of `count` groups, as the search sees it.
struct Attempt<'a, 'p, E> {
    shard: &'a mut Shard<E>,
    equations: &'a mut Equations,
    first: usize,
    groups: Groups,
    count: usize,
    progress: &'a mut Progress<'p>,
}

impl<E> Attempt<'_, '_, E> {
    fn groups_of(&self, bucket: usize) -> Range<usize> {
        let each = self.equations.size.rows.bucket_groups() as usize;
        (bucket * each).min(self.count)..((bucket + 1) * each).min(self.count)
    }
}

impl<E: Entry> Buckets for Attempt<'_, '_, E> {
    fn save(&mut self, bucket: usize) {
        self.shard.marks[bucket] = (self.equations.save(bucket), self.shard.bumped_len);
    }

    fn restore(&mut self, bucket: usize) {
        let (waiting, bumped) = self.shard.marks[bucket];
        self.equations.restore(bucket, waiting);
        self.shard.bumped_len = bumped;
    }

    fn waiting(&self) -> usize {
        self.equations.waiting
    }

    fn cheapest(&self, bucket: usize, least: u8) -> u8 {
        self.shard.plans[bucket].choose(self.equations.size.rows, self.waiting(), least)
    }

    fn eliminate(&mut self, bucket: usize, code: u8) -> Result<bool, Stop> {
        let (groups, shard) = (self.groups_of(bucket), &mut *self.shard);
        let range = shard.entries_of(groups.clone());
        let entries = &mut shard.sorted[range.clone()];
        let bumped =
            &mut shard.bumped[shard.bumped_len..most_bumped(&self.equations.size) as usize];
        if entries.len() > bumped.len().min(MAX_ROWS) {
            return Err(Stop::Crowded);
        }
        let ([mut counts, mut skips], mut ends) =
            ([[0; MAX_BUCKET_GROUPS]; 2], [0; MAX_BUCKET_GROUPS]);
        let (kept, group_ends) = (&shard.kept[groups.clone()], &shard.ends[groups.clone()]);
        for (i, (kept, &end)) in kept.iter().zip(group_ends).enumerate() {
            (counts[i], skips[i]) = (kept.under(code), kept.under(0) - kept.under(code));
            ends[i] = (end as usize - range.start) as u16;
        }
        let of_bucket = self.groups.skip(groups.start);
        shard.bumped_len += set_aside(entries, code, of_bucket, &mut ends, bumped);
        self.equations.set_rows(entries);
        let (first, counts) = (self.first + groups.start, &counts[..groups.len()]);
        let solved = self.equations.eliminate(first, counts, &skips);
        self.progress
            .advance(groups.len() * GROUP, progress::ELIMINATE)?;
        Ok(solved)
    }

    fn starts_independent(&mut self, bucket: usize) -> bool {
        self.restore(bucket);
        self.equations
            .drain(self.first + self.groups_of(bucket).start)
    }

    fn has_repeats(&self, bucket: usize) -> bool {
        let entries = |group| &self.shard.sorted[self.shard.entries_of(group..group + 1)];
        self.groups_of(bucket).map(entries).any(has_repeats)
    }
}

per_kernel! {
    /// Copies the entries that a code bumps to `bumped`, and returns their number. It also moves
    /// them to the ends of their groups, where elimination passes over them. They are few, so that
    /// costs less than moving all the others together.
    fn set_aside<I, E: Entry>(
        entries: &mut [E],
        code: u8,
        groups: Groups,
        ends: &mut [u16; MAX_BUCKET_GROUPS],
        bumped: &mut [E],
    ) -> usize {
        let mut count = 0;
        // The last entry comes first, so that each changes places with one that stays.
        for first in (0..entries.len()).step_by(64).rev() {
            let mut set = 0u64;
            for (i, entry) in entries[first..].iter().take(64).enumerate() {
                set |= u64::from(bumps(code, entry.hash())) << i;
            }
            while let Some(i) = set.checked_ilog2() {
                set ^= 1 << i;
                let (at, entry) = (first + i as usize, entries[first + i as usize]);
                let end = &mut ends[groups.of(entry)];
                *end -= 1;
                entries.swap(at, usize::from(*end));
                bumped[count] = entry;
                count += 1;
            }
        }
        count
    }
}
