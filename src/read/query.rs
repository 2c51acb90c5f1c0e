//! Hashes keys for a reader: one key, many keys, or one key for many readers.

use super::batch::{BATCH, Batch};
use super::reader::{Answer, Reader};
use crate::error::Error;
use crate::hash::{Hash, INLINE_KEY};
use crate::hint::{prefetch, rarely};

impl<'a> Reader<'a> {
    #[inline(always)]
    pub fn is_index(&self) -> bool {
        self.band().is_index()
    }

    /// Whether it is an index without check bits, which cannot serve as a filter.
    #[inline(always)]
    pub fn is_unchecked(&self) -> bool {
        rarely(self.is_index()) && !self.band().is_checked()
    }

    /// Returns an index's value for the hash, or 0 from a filter, unless the key is absent.
    #[inline(always)]
    pub fn look_up(&self, hash: Hash) -> Option<u64> {
        let mut value = 0;
        (self.answer(hash, Some(&mut value)) != 0).then_some(value)
    }

    /// Queries the blob as a filter.
    #[inline(always)]
    pub fn query(&self, key: &[u8]) -> Answer {
        match rarely(self.is_index()) || rarely(key.len() > INLINE_KEY) {
            true => self.query_slowly(key),
            false => self.answer(Hash::of_filter_key(key), None),
        }
    }

    /// The slow path of [`Self::query`]. Out of line, it spares the fast path a stack frame, which is
    /// worth 3% to 7% of a query's time.
    #[inline(never)]
    extern "C" fn query_slowly(&self, key: &[u8]) -> Answer {
        match self.is_unchecked() {
            true => Error::WrongKind.code(),
            false => self.answer(Hash::of_key(key, self.is_index()), None),
        }
    }

    /// Queries a filter with a caller's hash. An index has wider hashes, so it is an error there.
    #[inline(always)]
    pub fn query_hash(&self, hash: u64) -> Answer {
        match rarely(self.is_index()) {
            true => Error::WrongKind.code(),
            false => self.answer(Hash::of_caller(hash.into()), None),
        }
    }

    /// Looks up `hash(0)` and so on, one for each of the `answers`, with their cache misses overlapped.
    /// It reports each number and answer with the result that [`Self::look_up`] would return.
    /// `INDEX` says whether the blob is an index.
    #[inline(always)]
    pub fn look_up_many<const INDEX: bool, T>(
        &self,
        answers: &mut [T],
        mut hash: impl FnMut(usize) -> Hash,
        mut report: impl FnMut(usize, &mut T, Option<u64>),
    ) {
        let (x, found, wide) = ([0; BATCH], [true; BATCH], INDEX.then(Default::default));
        let mut batch = Batch {
            x,
            found,
            len: 0,
            wide,
        };
        for (first, answers) in (0..).step_by(BATCH).zip(answers.chunks_mut(BATCH)) {
            batch.len = answers.len().min(BATCH);
            for i in 0..batch.len {
                let hash = hash(first + i);
                batch.x[i] = hash.x;
                if INDEX && let Some([y, _]) = &mut batch.wide {
                    y[i] = hash.y;
                }
            }
            self.answer_batch(&mut batch);
            let values = batch
                .wide
                .as_ref()
                .map_or(&[0; BATCH], |[_, values]| values);
            for (i, answer) in (0..BATCH).zip(answers) {
                report(first + i, answer, batch.found[i].then_some(values[i]));
            }
        }
    }

    /// As [`Self::look_up_many`], for keys.
    #[inline(always)]
    pub fn look_up_keys<'k, T>(
        &self,
        answers: &mut [T],
        mut key: impl FnMut(usize) -> &'k [u8],
        report: impl FnMut(usize, &mut T, Option<u64>),
    ) {
        match self.is_index() {
            true => self.look_up_many::<true, T>(
                answers,
                #[inline(always)]
                |i| Hash::of_index_key(key(i)),
                report,
            ),
            false => self.look_up_many::<false, T>(
                answers,
                #[inline(always)]
                |i| Hash::of_filter_key(key(i)),
                report,
            ),
        }
    }

    /// Queries `reader(0)` to `reader(count - 1)` for one key with their cache misses overlapped,
    /// and reports each answer.
    #[inline(always)]
    pub fn query_across<'r>(
        count: usize,
        reader: impl Fn(usize) -> &'r Self,
        key: &[u8],
        mut report: impl FnMut(usize, Answer),
    ) where
        'a: 'r,
    {
        let hash = Hash::of_filter_key(key);
        for first in (0..count).step_by(BATCH) {
            let batch = first..count.min(first + BATCH);
            batch.clone().for_each(|i| prefetch(reader(i)));
            for reader in batch.clone().map(&reader) {
                let (head, band) = (reader.head(), reader.band());
                let group = head.first_start::<false>(head.seeded(hash), head.rows);
                head.prefetch_code(group);
                band.prefetch(
                    head.band().wrapping_add(band.place(group).offset),
                    head.rows,
                    16,
                );
            }
            for (i, reader) in batch.map(|i| (i, reader(i))) {
                match rarely(reader.is_index()) {
                    true => report(i, reader.query(key)),
                    false => report(i, reader.answer(hash, None)),
                }
            }
        }
    }
}
