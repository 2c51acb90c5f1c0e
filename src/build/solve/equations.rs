//! The linear equations of one stretch: the new rows, the queue, and the pivots so far.

use super::dimensions::Dimensions;
use crate::build::input::entry::Entry;
use crate::error::Result;
use crate::format::GROUP;
use crate::format::layer::Rows;
use crate::hash::coefficient_word;
use crate::kernel::eliminate::{self, MARGIN, MAX_ROWS, RowWords, eliminate};
use crate::kernel::substitute::substitute;
use crate::kernel::{Plane, per_kernel};
use crate::memory::{Allocator, Buf};

#[derive(Default)]
pub(crate) struct Equations {
    pub(super) size: Dimensions,
    /// The live queue, and then the saved ones.
    queues: Buf<u16>,
    /// The length of the live queue.
    pub(super) waiting: usize,
    rows: Buf<RowWords>,
    pivots: Buf<Plane>,
}

/// Returns the lengths of `queues`, `rows` and `pivots`.
fn lengths(size: &Dimensions) -> [u64; 3] {
    let queues = (size.stretch_buckets() + 1) * (GROUP * size.rows.span()) as u64;
    [queues, 1, size.stretch_groups()].map(|count| count * size.planes as u64)
}

impl Equations {
    pub fn peak_bytes(size: &Dimensions) -> u64 {
        let [queues, rows, pivots] = lengths(size);
        2 * queues + pivots * size_of::<Plane>() as u64 + rows * size_of::<RowWords>() as u64
    }

    pub(super) fn prepare(&mut self, size: &Dimensions, allocator: Allocator) -> Result<()> {
        let [queues, rows, pivots] = lengths(size);
        self.size = *size;
        self.queues.provide(queues, allocator)?;
        self.rows.provide(rows, allocator)?;
        self.pivots.provide(pivots, allocator)
    }

    /// Returns where queue number `number` is in `queues`. The live one is number 0.
    fn queue(&self, number: usize) -> std::ops::Range<usize> {
        let words = GROUP * self.size.rows.span() * self.size.planes;
        number * words..(number + 1) * words
    }

    pub(super) fn begin_stretch(&mut self) {
        let live = self.queue(0);
        self.queues[live].fill(0);
        self.waiting = 0;
    }

    /// Saves the queue for the start of a bucket, and returns its length.
    pub(super) fn save(&mut self, bucket: usize) -> usize {
        let (live, saved) = (self.queue(0), self.queue(bucket + 1));
        self.queues.copy_within(live, saved.start);
        self.waiting
    }

    pub(super) fn restore(&mut self, bucket: usize, waiting: usize) {
        let saved = self.queue(bucket + 1);
        self.queues.copy_within(saved, 0);
        self.waiting = waiting;
    }

    /// Makes the entries' equations the new rows. There are at most [`MAX_ROWS`].
    pub(super) fn set_rows<E: Entry>(&mut self, entries: &[E]) {
        let span = self.size.rows.span();
        let write = match (span, self.size.planes - span) {
            (4, 1) => write_rows::<E, 4, 1>,
            (4, 2) => write_rows::<E, 4, 2>,
            (4, 4) if E::INDEX => write_rows::<E, 4, 4>,
            (4, 6) if E::INDEX => write_rows::<E, 4, 6>,
            (6, 1) => write_rows::<E, 6, 1>,
            (6, 2) => write_rows::<E, 6, 2>,
            (6, 4) if E::INDEX => write_rows::<E, 6, 4>,
            (6, 6) if E::INDEX => write_rows::<E, 6, 6>,
            words => unreachable!("no rows of {words:?} words"),
        };
        write(entries, self.size.value_bits, &mut self.rows);
    }

    /// Eliminates the groups from `first` on. Each has `counts` new rows, and then any `skips` to pass
    /// over. Returns false if rows are dependent; the queue must then be restored.
    pub(super) fn eliminate(&mut self, first: usize, counts: &[u8], skips: &[u8]) -> bool {
        let job = eliminate::Job {
            queue: &mut self.queues,
            waiting: &mut self.waiting,
            rows: &self.rows,
            counts,
            skips,
            pivots: &mut self.pivots[first * self.size.planes..],
        };
        eliminate(self.size.rows.span(), self.size.planes, job)
    }

    /// Gives the rows of the queue slots in the groups from `first` on. Returns whether all found one,
    /// which means that they are independent.
    pub(super) fn drain(&mut self, first: usize) -> bool {
        let no_rows = &[0; Rows::Long.span()][..self.size.rows.gap() as usize];
        self.eliminate(first, no_rows, &[]) && self.waiting == 0
    }

    /// Returns the slots up to the last one that has a pivot, among this many groups.
    pub(super) fn used_slots(&self, groups: usize) -> usize {
        let slots = |group: usize| self.pivots[group * self.size.planes].0;
        let taken = |group: usize| slots(group).iter().fold(0, |all, bit| all | bit);
        let last = (0..groups).rfind(|&group| taken(group) != 0);
        last.map_or(0, |group| {
            GROUP * (group + 1) - taken(group).leading_zeros() as usize
        })
    }

    /// Writes the solution of as many groups as `words` has room for, at `columns` words each.
    pub(super) fn substitute(&self, words: &mut [u16], columns: usize) {
        let Dimensions { planes, rows, .. } = self.size;
        let pivots = &self.pivots[..words.len() / columns * planes];
        substitute(rows.span(), pivots, planes, words, columns);
    }
}

per_kernel! {
    /// Writes each entry's coefficients and result, one word to each of `rows`.
    fn write_rows<I, E: Entry; const SPAN: usize, const RESULTS: usize>(
        entries: &[E],
        value_bits: u32,
        rows: &mut [RowWords],
    ) -> () {
        assert!(entries.len() <= MAX_ROWS);
        let rows = &mut rows[..SPAN + RESULTS];
        for (at, entry) in entries.iter().enumerate() {
            let (hash, value_bits) = (entry.hash(), if E::INDEX { value_bits } else { 0 });
            // An index's entries are too far apart for vectors.
            let coefficients = match E::INDEX {
                true => hash.coefficients(),
                false => hash.coefficients_by_halves(),
            };
            let result = u128::from(entry.value()) | u128::from(hash.fingerprint()) << value_bits;
            for (word, row) in rows.iter_mut().enumerate() {
                row.0[MARGIN + at] = match word.checked_sub(SPAN) {
                    None => coefficient_word(coefficients, word),
                    Some(word) => (result >> (16 * word)) as u16,
                };
            }
        }
    }
}
