//! Solves all layers, first to last, into threshold codes and the band's words.
//!
//! A large layer is cut into shards that are solved apart, on any thread. The layers after those
//! are small, and run on into each other: they are the tail.

use super::chunks::{CHUNK, Pool};
use super::entry::Entry;
use super::partitions::{PARTITIONS, Partitions, Source};
use super::progress::{self, Progress, WORDS_AT_ONCE};
use super::shape::{MIN_TAIL_SLOTS, Shape, feeds_shards, most_empty, next_layer};
use super::shard::Shard;
use super::solver::Solver;
use super::store::Store;
use super::threads;
use super::{Stop, last_layer};
use crate::error::Error;
use crate::format::layer::Layer;
use crate::format::{GROUP, Layout, MAX_LAYERS, NO_WIDE};
use crate::memory::Buf;
use crate::options::Options;
use crate::os::threads::Spawn;

/// What one thread works with.
#[derive(Default)]
pub(super) struct Worker<E> {
    solver: Solver,
    shard: Shard<E>,
    /// Scratch for the last layer, in the first worker.
    last: Buf<E>,
    bumped: Partitions<E>,
    /// Takes this thread's share of keys that are hashed side by side.
    pub store: Store<E>,
}

/// The solution, and the scratch that it takes to find.
#[derive(Default)]
pub(super) struct Layers<E> {
    workers: Buf<Worker<E>>,
    /// What the last layer with shards has bumped.
    passed_on: Partitions<E>,
    /// One for each bucket.
    pub codes: Buf<u8>,
    /// Each group's columns: first those of the layers with shards, then the others'.
    words: Buf<u16>,
}

/// The most buckets in the whole band.
pub(super) fn most_buckets(shape: &Shape) -> u64 {
    shape.groups() / shape.rows.bucket_groups() + MAX_LAYERS as u64
}

/// The threads that the first layer can keep busy.
pub(super) fn useful_threads(shape: &Shape, threads: usize) -> usize {
    next_layer(shape.keys, shape.rows, true).map_or(1, |layer| threads.min(1 << layer.shard_bits()))
}

/// The chunks that hold this many entries in this many sets of partitions, each of whose lists has
/// one chunk that is not full.
pub(super) fn chunks_for(entries: u64, sets: usize) -> u64 {
    entries / CHUNK as u64 + (sets * PARTITIONS) as u64
}

impl<E: Entry> Layers<E> {
    pub fn workers(&mut self, count: usize, pool: &Pool<E>) -> Result<&mut [Worker<E>], Error> {
        self.workers.reserve(count, pool.allocator())?;
        while self.workers.len() < count {
            self.workers.push(Worker::default());
        }
        Ok(&mut self.workers[..count])
    }

    fn prepare(
        &mut self,
        shape: &Shape,
        threads: usize,
        pool: &Pool<E>,
        progress: &mut Progress,
    ) -> Result<(), Error> {
        let allocator = pool.allocator();
        let words = usize::try_from(shape.words()).map_err(|_| Error::OutOfMemory)?;
        self.words.make_room(words, allocator)?;
        while self.words.len() < words {
            let count = WORDS_AT_ONCE.min(words - self.words.len());
            self.words.extend_to(self.words.len() + count, 0);
            progress.advance(count, progress::WORD)?;
        }
        let first = next_layer(shape.keys, shape.rows, true);
        for worker in self.workers(threads, pool)? {
            worker.solver.prepare(shape, allocator)?;
            if let Some(first) = first {
                worker.shard.prepare(shape, allocator)?;
                if first.shard_bits() > 0 {
                    worker.bumped.prepare(pool)?;
                    progress.advance(shape.stretch_keys as usize, progress::PASS)?;
                }
            }
        }
        self.workers[0]
            .last
            .provide(last_layer::scratch_len(shape), E::default(), allocator)?;
        if let Some(first) = first {
            self.codes
                .provide(most_buckets(shape) as usize, 0, allocator)?;
            if first.shard_bits() > 0 {
                self.passed_on.prepare(pool)?;
                // Reserving by the key count, not by need, means that the next build of this size
                // finds enough.
                let bumped = shape.keys - first.starts() * GROUP as u64;
                let sets = match threads > 1 || feeds_shards(shape.keys, first, shape.rows) {
                    true => 1 + threads,
                    false => 1,
                };
                pool.reserve(chunks_for(shape.keys + bumped + bumped / 10, sets) as usize)?;
            }
        }
        Ok(())
    }

    /// Solves `source`. The layout it returns lacks the seed and all that [`super::sizing`] sets.
    pub fn solve(
        &mut self,
        shape: &Shape,
        source: Source<E>,
        options: &Options,
        pool: &Pool<E>,
        progress: &mut Progress,
    ) -> Result<Layout, Stop> {
        let threads = useful_threads(shape, options.threads);
        self.prepare(shape, threads, pool, progress)?;
        let result = self.solve_prepared(shape, source, (threads, options.spawn), pool, progress);
        self.clear(pool);
        result
    }

    /// Gives back the chunks of all entries that are on their way to a layer or to the store.
    pub fn clear(&mut self, pool: &Pool<E>) {
        self.passed_on.clear(pool);
        for worker in self.workers.iter_mut() {
            worker.bumped.clear(pool);
            worker.store.clear(pool);
        }
    }

    /// Writes the last solution's codes and band.
    pub fn write(
        &self,
        shape: &Shape,
        layout: &Layout,
        blob: &mut [u8],
        progress: &mut Progress,
    ) -> Result<(), Error> {
        layout.write_codes(blob, &self.codes[..layout.buckets() as usize]);
        let sharded = layout.sharded_groups();
        let (shards, tail) = self.words.split_at(sharded as usize * shape.shard_columns);
        let tail =
            &tail[..(layout.slots.div_ceil(GROUP as u64) - sharded) as usize * shape.columns];
        let groups_at_once = WORDS_AT_ONCE / GROUP;
        for (step, words) in shards
            .chunks(groups_at_once * shape.shard_columns)
            .enumerate()
        {
            progress.advance(words.len(), progress::WORD)?;
            layout.write_band(
                blob,
                (step * groups_at_once) as u64,
                words,
                shape.shard_columns,
            );
        }
        layout.write_band(blob, sharded, tail, shape.columns);
        Ok(())
    }

    fn solve_prepared(
        &mut self,
        shape: &Shape,
        source: Source<E>,
        (threads, spawn): (usize, Spawn),
        pool: &Pool<E>,
        progress: &mut Progress,
    ) -> Result<Layout, Stop> {
        let Self {
            workers,
            passed_on,
            codes,
            words,
        } = self;
        let mut cursor = Cursor {
            shape,
            layout: Layout {
                keys: shape.keys,
                rows: shape.rows,
                value_bits: shape.value_bits as u8,
                first_wide: NO_WIDE,
                ..Layout::default()
            },
            codes,
            words: &mut words[..shape.words() as usize],
        };
        loop {
            let source = if cursor.layout.layer_count == 0 {
                source
            } else {
                Source::Lists(passed_on.lists())
            };
            match cursor
                .next_layer(source)
                .filter(|layer| layer.shard_bits() > 0)
            {
                Some(layer) => cursor.sharded(
                    layer,
                    source,
                    (&mut workers[..threads], spawn),
                    pool,
                    progress,
                )?,
                None => return cursor.tail(source, &mut workers[0], progress),
            }
            passed_on.clear(pool);
            workers
                .iter_mut()
                .for_each(|worker| passed_on.append(&mut worker.bumped, pool));
        }
    }
}

/// How far a solve has come: the layers so far, and the codes and words that are still free.
struct Cursor<'a> {
    shape: &'a Shape,
    layout: Layout,
    codes: &'a mut [u8],
    words: &'a mut [u16],
}

impl<'a> Cursor<'a> {
    fn next_layer<E: Entry>(&self, source: Source<E>) -> Option<Layer> {
        next_layer(
            source.len() as u64,
            self.shape.rows,
            self.layout.layer_count == 0,
        )
    }

    /// Records a layer, and returns the codes for its buckets.
    fn add(&mut self, layer: Layer) -> Result<&'a mut [u8], Stop> {
        *self
            .layout
            .layers
            .get_mut(usize::from(self.layout.layer_count))
            .ok_or(Stop::Crowded)? = layer;
        self.layout.layer_count += 1;
        self.codes
            .split_off_mut(..layer.buckets(self.shape.rows) as usize)
            .ok_or(Stop::Crowded)
    }

    fn take_words(&mut self, words: usize) -> Result<&'a mut [u16], Stop> {
        self.words.split_off_mut(..words).ok_or(Stop::Crowded)
    }

    /// Solves a layer with shards, leaving what it bumps with the workers.
    fn sharded<E: Entry>(
        &mut self,
        layer: Layer,
        source: Source<E>,
        (workers, spawn): (&mut [Worker<E>], Spawn),
        pool: &Pool<E>,
        progress: &mut Progress,
    ) -> Result<(), Stop> {
        let Source::Lists(lists) = source else {
            unreachable!("the flat buffer is smaller than two shards")
        };
        let (shape, bits, groups) = (
            self.shape,
            layer.shard_bits(),
            layer.groups(self.shape.rows),
        );
        let (codes, words) = (
            self.add(layer)?,
            self.take_words(groups as usize * shape.shard_columns)?,
        );
        self.layout.slots += groups * GROUP as u64;
        let shard_slots = (groups >> bits) * GROUP as u64;

        let (codes, words) = (
            codes.chunks_mut(codes.len() >> bits),
            words.chunks_mut(words.len() >> bits),
        );
        let shards = lists
            .chunks(PARTITIONS >> bits)
            .zip(codes.zip(words))
            .zip(0..);
        let count = workers.len().min(1 << bits);
        let feeds_shards = feeds_shards(source.len() as u64, layer, shape.rows);
        threads::share(
            spawn,
            &mut workers[..count],
            shards,
            (progress, shard_slots * progress::SOLVE),
            |worker, ((lists, (codes, words)), index), progress| {
                let (source, solver) = (Source::Lists(lists), &mut worker.solver);
                solver.begin_stretch(shape);
                worker.shard.solve(
                    shape,
                    (solver, 0),
                    Some(source),
                    (layer, index),
                    codes,
                    progress,
                )?;
                let bumped = worker.shard.bumped();
                if shard_slots - (source.len() - bumped.len()) as u64 > most_empty(shard_slots) {
                    return Err(Stop::Crowded);
                }
                worker.solver.substitute(shape, words, shape.shard_columns);
                // The tail reads all lists as one, so sorting into them would only waste chunks.
                Ok(match feeds_shards {
                    true => worker.bumped.extend(bumped, pool),
                    false => worker.bumped.list(0).extend(bumped, pool),
                }?)
            },
        )
    }

    /// Solves the tail: the layers without shards, and the last layer.
    fn tail<E: Entry>(
        mut self,
        source: Source<E>,
        worker: &mut Worker<E>,
        progress: &mut Progress,
    ) -> Result<Layout, Stop> {
        let (shape, solver, shard) = (self.shape, &mut worker.solver, &mut worker.shard);
        // The first of these layers takes `source`, and each later one what the one before bumped.
        let (mut source, mut groups) = (Some(source), 0);
        solver.begin_stretch(shape);
        while let Some(layer) =
            self.next_layer(source.unwrap_or_else(|| Source::Flat(shard.bumped())))
        {
            let codes = self.add(layer)?;
            shard.solve(
                shape,
                (solver, groups),
                source.take(),
                (layer, 0),
                codes,
                progress,
            )?;
            groups += layer.starts() as usize;
        }
        let source = source.unwrap_or_else(|| Source::Flat(shard.bumped()));
        let alone = self.layout.layer_count == 0;
        let (last, slots) =
            last_layer::solve(shape, (solver, groups), source, &mut worker.last, alone)?;
        if self.layout.slots > 0 && slots as u64 <= MIN_TAIL_SLOTS {
            return Err(Stop::Crowded);
        }
        solver.substitute(
            shape,
            self.take_words(slots.div_ceil(GROUP) * shape.columns)?,
            shape.columns,
        );
        Ok(Layout {
            last,
            slots: self.layout.slots + slots as u64,
            ..self.layout
        })
    }
}
