//! Runs the stages of a build, for filters and indexes alike.

use super::finish::length::fit;
use super::finish::write::{write, zeroed, zeroed_blob};
use super::input::chunks::Pool;
use super::input::entry::Entry;
use super::input::store::Store;
use super::progress::{self, Progress};
use super::solve::Stop;
use super::solve::dimensions::Dimensions;
use super::solve::layers::Layers;
use super::threads;
use crate::accuracy::{Accuracy, Target};
use crate::blob::Blob;
use crate::error::{Error, Result};
use crate::format::{Layout, MAX_KEYS};
use crate::hash::mix;
use crate::memory::Buf;
use crate::options::Options;
use crate::read::reader::Reader;
use std::cell::RefCell;
use std::mem::MaybeUninit;
use std::ops::Range;

/// Keys that a thread hashes at a time.
const KEYS_PER_TASK: usize = 1 << 16;
/// After this many seeds that follow from the caller's, the keys must have been crafted against
/// them, and the next are drawn from the keys themselves.
const FIXED_SEEDS: u64 = 3;
/// Random keys fail under a seed less than once in a million builds, so only a bug gets this far.
const MAX_SEEDS: u64 = 32;

pub(crate) struct Builder<E: Entry> {
    state: State,
    /// The seed of the stored hashes.
    seed: u64,
    store: Store<E>,
    /// Each thread's share of the keys, while several threads hash them.
    shares: Buf<Store<E>>,
    layers: Layers<E>,
    pool: Pool<E>,
    options: Options,
    target: Target,
    /// The width of the values, if the caller stated it. In a filter it is `Some(0)`.
    value_bits: Option<u32>,
    /// All values of this build, ORed together, and their number.
    values: (u64, u64),
    /// The last solution, while `state` says that it holds.
    solution: (Layout, Dimensions),
}

#[derive(Clone, Copy)]
#[repr(u8)]
enum State {
    Open,
    Solved,
    /// A key may have been dropped, so no blob may come of this build.
    Failed(Error),
}

impl<E: Entry> Builder<E> {
    pub fn new(options: &Options, value_bits: Option<u32>) -> Result<Self> {
        Ok(Self {
            state: State::Open,
            seed: options.seed,
            store: Store::default(),
            shares: Buf::default(),
            layers: Layers::default(),
            pool: Pool::new(options.allocator),
            options: *options,
            target: options.target(E::INDEX)?,
            value_bits,
            values: (0, 0),
            solution: Default::default(),
        })
    }

    pub fn len(&self) -> usize {
        self.store.len()
    }

    pub fn set_accuracy(&mut self, accuracy: Option<Accuracy>) -> Result<()> {
        self.target = Options {
            accuracy,
            ..self.options
        }
        .target(E::INDEX)?;
        if matches!(self.state, State::Solved) {
            self.state = State::Open;
        }
        Ok(())
    }

    /// Ends the build with an error, which every call repeats until [`Self::reset`].
    #[cold]
    pub fn fail(&mut self, error: Error) -> Error {
        match self.state {
            State::Failed(first) => first,
            _ => {
                self.state = State::Failed(error);
                error
            }
        }
    }

    pub fn failure(&self) -> Option<Error> {
        match self.state {
            State::Failed(error) => Some(error),
            _ => None,
        }
    }

    #[inline(always)]
    fn reopen(&mut self) -> Result<()> {
        match self.state {
            State::Open => {}
            State::Solved => self.state = State::Open,
            State::Failed(error) => return Err(error),
        }
        Ok(())
    }

    /// Adds an entry if that takes no call and cannot fail, as is usual. Returns whether it did.
    #[cfg(feature = "capi")]
    #[inline(always)]
    pub fn try_add(&mut self, entry: E) -> bool {
        matches!(self.state, State::Open)
            && self
                .store
                .try_add(entry.with_hash(entry.hash().seeded(self.seed)))
    }

    #[inline(always)]
    pub fn add(&mut self, entry: E) -> Result<()> {
        self.reopen()?;
        let entry = entry.with_hash(entry.hash().seeded(self.seed));
        self.store
            .add(entry, &self.pool)
            .map_err(|error| self.fail(error))
    }

    /// Takes note of `count` values that are about to be added, which are ORed together in `all`.
    /// Returns the position of the first.
    #[inline(always)]
    pub fn note_values(&mut self, all: u64, count: u64) -> Result<u64> {
        if self
            .value_bits
            .is_some_and(|bits| all.unbounded_shr(bits) != 0)
        {
            return Err(self.fail(Error::ValueTooWide));
        }
        self.values = (self.values.0 | all, self.values.1 + count);
        Ok(self.values.1 - count)
    }

    fn dimensions(&self, keys: usize) -> Dimensions {
        let value_bits = self.value_bits.unwrap_or((self.values.0 | 1).ilog2() + 1);
        Dimensions::new(keys as u64, value_bits, self.target, &self.options)
    }

    /// Runs a step that can call the host's code, and ends the build if that panics halfway.
    #[inline]
    pub fn unless_it_panics<T>(&mut self, step: impl FnOnce(&mut Self) -> T) -> T {
        struct Guard<'a, E: Entry>(&'a mut Builder<E>);
        impl<E: Entry> Drop for Guard<'_, E> {
            fn drop(&mut self) {
                self.0.fail(Error::Internal);
                self.0.clear_scratch();
            }
        }
        let guard = Guard(self);
        let result = step(guard.0);
        std::mem::forget(guard);
        result
    }

    /// Adds `entry(0)` to `entry(count - 1)`, on several threads if that is allowed and worth it.
    /// `progress` expects a finish to follow.
    pub fn add_all(
        &mut self,
        count: usize,
        entry: impl Fn(usize) -> Result<E> + Sync,
        progress: &mut Progress,
    ) -> Result<()> {
        self.reopen()?;
        self.unless_it_panics(|this| this.store_all(count, entry, progress))
            .map_err(|error| self.fail(error))
    }

    fn store_all(
        &mut self,
        count: usize,
        entry: impl Fn(usize) -> Result<E> + Sync,
        progress: &mut Progress,
    ) -> Result<()> {
        if count as u64 > MAX_KEYS {
            return Err(Error::Limit);
        }
        progress.expect(|| count as u64 * progress::ADD + self.work_to_finish(count));
        progress.check()?;
        let (seed, pool) = (self.seed, &self.pool);
        let add = |store: &mut Store<E>, range: Range<usize>, progress: &mut Progress| {
            // The store would see to this itself, but without reporting progress.
            store.limit_repeats(range.len(), pool, progress)?;
            progress.advance(range.len(), progress::ADD)?;
            for i in range {
                let entry = entry(i)?;
                store.add(entry.with_hash(entry.hash().seeded(seed)), pool)?;
            }
            Ok(())
        };
        let mut tasks = (0..count)
            .step_by(KEYS_PER_TASK)
            .map(|first| first..count.min(first + KEYS_PER_TASK));
        let threads = self.options.threads.min(count / KEYS_PER_TASK);
        if threads > 1 {
            self.shares.provide(threads as u64, pool.allocator())?;
            let shares = &mut self.shares[..threads];
            let work = (&mut *progress, KEYS_PER_TASK as u64 * progress::ADD);
            let mut result = threads::share(self.options.spawn, shares, tasks.clone(), work, add);
            for share in shares {
                result = result.and_then(|()| self.store.append(share, pool));
                share.clear(pool);
            }
            match result {
                // A thread sees only its own share, so it cannot name a key's first addition.
                Err(Error::Conflict { .. }) => {}
                _ => return result.and_then(|()| self.store.limit_repeats(0, pool, progress)),
            }
        }
        tasks.try_for_each(|range| add(&mut self.store, range, progress))
    }

    /// Runs a step that loses entries if it fails, other than by a cancellation.
    fn rearrange(
        &mut self,
        step: impl FnOnce(&mut Store<E>, &Pool<E>) -> Result<()>,
    ) -> Result<()> {
        step(&mut self.store, &self.pool).map_err(|error| match error {
            Error::Cancelled => error,
            _ => self.fail(error),
        })
    }

    /// The work of solving this many keys and writing their blob.
    fn work_to_finish(&self, keys: usize) -> u64 {
        let size = self.dimensions(keys);
        // A sixteenth of the keys is bumped and solved again.
        (size.keys + size.keys / 16) * progress::SOLVE
            + size.words() * progress::WORD
            + self.work_to_write(&size)
    }

    fn work_to_write(&self, size: &Dimensions) -> u64 {
        let words = size.words() * progress::WORD;
        let check = words + size.keys * (progress::PASS + progress::FIND);
        2 * words + u64::from(self.options.self_check) * check
    }

    /// Solves the entries, unless that is done, and returns the blob's length.
    fn solve(&mut self, progress: &mut Progress) -> Result<usize> {
        self.failure().map_or_else(|| progress.check(), Err)?;
        if matches!(self.state, State::Open) {
            self.rearrange(Store::settle)?;
            if self.options.self_check && !self.store.is_intact(progress)? {
                return Err(self.fail(Error::SelfCheck));
            }
            let (layout, size) = self.solve_under_some_seed(progress)?;
            let (codes, progress) = (&self.layers.codes, RefCell::new(&mut *progress));
            let wide_share = |layout: &Layout, group| {
                let buckets = layout.buckets() as usize;
                let _ = progress.borrow_mut().advance(buckets, progress::PASS);
                layout.shares(group, |b| codes[b as usize]).wide
            };
            self.solution = (fit(layout, self.target, &self.options, wide_share)?, size);
            self.state = State::Solved;
        }
        progress.expect(|| self.work_to_write(&self.solution.1));
        progress.check()?;
        usize::try_from(self.solution.0.length).map_err(|_| Error::OutOfMemory)
    }

    /// Solves the entries. After a failure it removes the repeats, and if there were none it changes
    /// the seed. Repeats always cause a failure, because equal rows are dependent.
    fn solve_under_some_seed(&mut self, progress: &mut Progress) -> Result<(Layout, Dimensions)> {
        let (mut seeds, mut may_repeat) = (0, true);
        while seeds < MAX_SEEDS {
            let keys = self.store.len();
            let size = self.dimensions(keys);
            progress.expect(|| self.work_to_finish(keys));
            let (source, seed) = (self.store.source(), self.seed);
            let result = (self.layers).solve(&size, source, &self.options, &self.pool, progress);
            self.layers.clear(&self.pool);
            match result {
                Ok(layout) => return Ok((Layout { seed, ..layout }, size)),
                Err(Stop::Failed(error)) => return Err(error),
                Err(Stop::Crowded) => {}
            }
            progress.expect(|| keys as u64 * progress::FIND + self.work_to_finish(keys));
            if std::mem::take(&mut may_repeat) {
                self.rearrange(|store, pool| store.dedup(pool, progress))?;
                if self.store.len() < keys {
                    continue;
                }
            }
            seeds += 1;
            let new = if seeds <= FIXED_SEEDS {
                mix(self.options.seed ^ mix(seeds))
            } else {
                self.store.seed_from_entries(seeds, progress)?
            };
            let old = std::mem::replace(&mut self.seed, new);
            self.rearrange(|store, pool| store.reseed((old, new), pool, progress))?;
            progress.check()?;
            // A crowded partition can have been too full to clear of repeats.
            may_repeat = true;
        }
        Err(Error::Internal)
    }

    pub fn finish(&mut self, progress: &mut Progress) -> Result<Blob> {
        self.unless_it_panics(|this| {
            let len = this.solve(progress)?;
            let mut blob = zeroed_blob(len, &this.options, progress)?;
            this.write(blob.bytes_mut(), progress)?;
            Ok(blob)
        })
    }

    /// Builds the blob at the start of `buffer`, in which it writes only initialised bytes.
    pub fn finish_into(
        &mut self,
        buffer: &mut [MaybeUninit<u8>],
        progress: &mut Progress,
    ) -> Result<usize> {
        self.unless_it_panics(|this| {
            let needed = this.solve(progress)?;
            let blob = buffer
                .get_mut(..needed)
                .ok_or(Error::BufferTooSmall { needed })?;
            this.write(zeroed(blob, progress)?, progress)?;
            Ok(needed)
        })
    }

    /// As [`Self::finish_into`], for bytes that are initialised already.
    pub fn finish_into_bytes(
        &mut self,
        buffer: &mut [u8],
        progress: &mut Progress,
    ) -> Result<usize> {
        // SAFETY: the two types have one layout, and only initialised bytes are written.
        self.finish_into(
            unsafe { &mut *(std::ptr::from_mut(buffer) as *mut _) },
            progress,
        )
    }

    /// Writes the solution to zeroed bytes, and empties the builder.
    fn write(&mut self, blob: &mut [u8], progress: &mut Progress) -> Result<()> {
        write(&self.layers, &self.solution, blob, progress)?;
        if self.options.self_check {
            // A caller who overlooks an error must not be left with a blob that opens.
            self.check(blob, progress).inspect_err(|_| blob.fill(0))?;
        }
        self.reset();
        Ok(())
    }

    /// Checks that the entries are intact, and that the blob has each of them.
    fn check(&mut self, blob: &[u8], progress: &mut Progress) -> Result<()> {
        progress.advance(blob.len() / 2, progress::WORD)?;
        if let Ok(reader) = Reader::open(blob, true) {
            let mut all = self.store.is_intact(progress)?;
            self.store
                .source()
                .visit(progress, progress::FIND, |entry| {
                    all &= reader.look_up(entry.hash().unseeded(self.seed)) == Some(entry.value());
                })?;
            if all {
                return Ok(());
            }
        }
        Err(self.fail(Error::SelfCheck))
    }

    pub fn reset(&mut self) {
        self.store.clear(&self.pool);
        (self.state, self.seed, self.values) = (State::Open, self.options.seed, (0, 0));
    }

    /// Gives back the chunks of all entries that are outside the store.
    fn clear_scratch(&mut self) {
        self.layers.clear(&self.pool);
        self.shares.iter_mut().for_each(|it| it.clear(&self.pool));
    }

    /// Frees the scratch, and the buffers too if they hold no key.
    pub fn release_scratch(&mut self) {
        (self.layers, self.shares) = Default::default();
        match self.state {
            State::Solved => self.state = State::Open,
            State::Open if self.store.len() > 0 => {}
            _ => {
                self.store.clear(&self.pool);
                (self.store, self.pool) = (Store::default(), Pool::new(self.options.allocator));
            }
        }
    }
}

impl<E: Entry> Drop for Builder<E> {
    fn drop(&mut self) {
        self.store.clear(&self.pool);
    }
}
