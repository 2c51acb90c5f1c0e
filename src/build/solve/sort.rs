//! Sorts a shard's entries by start group, and counts what each threshold would keep.

use super::Stop;
use crate::build::input::entry::Entry;
use crate::build::input::partitions::Source;
use crate::build::progress::{self, Progress};
use crate::format::layer::{Layer, THRESHOLDS};
use crate::hash::scale;
use crate::hint::SCATTER;
use crate::kernel::per_kernel;

/// Maps entries to their start groups, counted from the `first` of a layer's `starts`.
#[derive(Clone, Copy)]
pub(super) struct Groups {
    first: u64,
    starts: u64,
}

impl Groups {
    pub fn of_shard(layer: Layer, index: u64) -> Self {
        let starts = layer.starts();
        let first = index * (starts >> layer.shard_bits());
        Self { first, starts }
    }

    /// Counts from a later group.
    pub fn skip(self, groups: usize) -> Self {
        let first = self.first + groups as u64;
        Self { first, ..self }
    }

    #[inline(always)]
    pub fn of(self, entry: impl Entry) -> usize {
        (scale(entry.hash().x, self.starts) - self.first) as usize
    }
}

/// How many of one group's keys stay under each of the 16 codes.
#[derive(Clone, Copy, Default)]
#[repr(align(16))]
pub(super) struct Kept(pub [u8; 16]);

impl Kept {
    #[inline(always)]
    pub fn under(&self, code: u8) -> u8 {
        self.0[usize::from(code % 16)]
    }
}

/// What one key of each priority adds to a [`Kept`].
static KEPT_BY_PRIORITY: [Kept; 256] = {
    let mut table = [Kept([0; 16]); 256];
    let mut i = 0;
    while i < 256 * 16 {
        let (priority, code) = (i / 16, i % 16);
        table[priority].0[code] = (priority >= THRESHOLDS[code] as usize) as u8;
        i += 1;
    }
    table
};

/// Sorts by counting. `kept` and `ends` have an element for each group, and `ends` takes where the
/// group's entries end in `sorted`.
pub(super) fn sort<E: Entry>(
    source: Source<E>,
    groups: Groups,
    kept: &mut [Kept],
    ends: &mut [u32],
    sorted: &mut [E],
    progress: &mut Progress,
) -> Result<(), Stop> {
    kept.fill(Kept::default());
    for entries in source.slices() {
        progress.advance(entries.len(), progress::PASS)?;
        count(entries, groups, kept);
    }
    let mut total = 0;
    for (end, counts) in ends.iter_mut().zip(&*kept) {
        *end = total as u32;
        total += usize::from(counts.under(0));
    }
    // Code 0 keeps every key, so the sum falls short exactly if some count has wrapped.
    if total != source.len() || total > sorted.len() {
        return Err(Stop::Crowded);
    }
    for entries in source.slices() {
        progress.advance(entries.len(), progress::PASS)?;
        distribute(entries, groups, ends, sorted);
    }
    Ok(())
}

per_kernel! {
    fn count<I, E: Entry>(entries: &[E], groups: Groups, kept: &mut [Kept]) -> () {
        for &entry in entries {
            let (Kept(sum), priority) = (&mut kept[groups.of(entry)], entry.hash().priority());
            let (old, Kept(one)) = (*sum, KEPT_BY_PRIORITY[usize::from(priority)]);
            for code in 0..16 {
                sum[code] = old[code].wrapping_add(one[code]);
            }
        }
    }
}

per_kernel! {
    fn distribute<I, E: Entry>(entries: &[E], groups: Groups, ends: &mut [u32], sorted: &mut [E]) -> () {
        scatter(entries, |_, entry| groups.of(entry), ends, sorted);
    }
}

/// Moves each entry to the end of its group in `sorted`, and advances that end. `group_of` takes an
/// entry's position and the entry.
#[inline(always)]
pub(super) fn scatter<E: Entry>(
    entries: &[E],
    group_of: impl Fn(usize, E) -> usize,
    ends: &mut [u32],
    sorted: &mut [E],
) {
    let mut claim = |group: usize| {
        let at = ends[group];
        ends[group] = at + 1;
        at as usize
    };
    let (batches, rest) = entries.as_chunks::<SCATTER>();
    for (number, &batch) in batches.iter().enumerate() {
        let groups: [_; SCATTER] =
            std::array::from_fn(|i| group_of(SCATTER * number + i, batch[i]));
        for (at, entry) in groups.map(&mut claim).into_iter().zip(batch) {
            sorted[at] = entry;
        }
    }
    for i in entries.len() - rest.len()..entries.len() {
        sorted[claim(group_of(i, entries[i]))] = entries[i];
    }
}

/// Whether any two of one group's entries are equal.
///
/// Equal rows are always dependent. Without this check, a build of keys that repeat would try every
/// threshold and every attempt before it looked for repeats.
pub(super) fn has_repeats<E: Entry>(entries: &[E]) -> bool {
    // Only an entry whose low hash bits have been seen before can be a repeat.
    let mut seen = [false; 256];
    entries.iter().enumerate().any(|(i, entry)| {
        std::mem::replace(&mut seen[entry.hash().x as usize % 256], true)
            && entries[..i].iter().any(|it| it.hash() == entry.hash())
    })
}
