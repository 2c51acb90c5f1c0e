//! Solves all layers, first to last.
//!
//! A large layer is cut into shards, which any thread can solve apart. The layers after those are
//! small and run on into each other: they are the tail.

use super::dimensions::{Dimensions, MIN_TAIL_SLOTS, feeds_shards, most_empty, next_layer};
use super::equations::Equations;
use super::shard::Shard;
use super::{Stop, last_layer};
use crate::build::input::chunks::Pool;
use crate::build::input::entry::Entry;
use crate::build::input::partitions::{PARTITIONS, Partitions, Source, chunks_for};
use crate::build::progress::{self, Progress, WORDS_AT_ONCE};
use crate::build::threads;
use crate::error::Error;
use crate::format::layer::Layer;
use crate::format::{GROUP, Layout, NO_WIDE};
use crate::memory::Buf;
use crate::options::Options;
use crate::os::threads::Spawn;

/// What one thread works with.
#[derive(Default)]
pub(crate) struct Worker<E> {
    equations: Equations,
    shard: Shard<E>,
    bumped: Partitions<E>,
}

/// The solution, and the scratch that it takes to find it.
#[derive(Default)]
pub(crate) struct Layers<E> {
    workers: Buf<Worker<E>>,
    /// What the latest layer with shards has bumped.
    passed_on: Partitions<E>,
    last: Buf<E>,
    /// A code for each bucket.
    pub codes: Buf<u8>,
    /// Each group's columns: first those of the layers with shards, and then the tail's.
    pub words: Buf<u16>,
}

impl<E: Entry> Layers<E> {
    /// Solves `source`. The layout that it returns lacks the seed, the length and the check bits.
    pub fn solve(
        &mut self,
        size: &Dimensions,
        source: Source<E>,
        options: &Options,
        pool: &Pool<E>,
        progress: &mut Progress,
    ) -> Result<Layout, Stop> {
        let threads = size.useful_threads(options.threads);
        self.prepare(size, threads, pool, progress)?;
        let Self {
            workers, passed_on, ..
        } = self;
        let mut cursor = Cursor {
            size,
            layout: Layout {
                keys: size.keys,
                rows: size.rows,
                value_bits: size.value_bits as u8,
                first_wide: NO_WIDE,
                ..Layout::default()
            },
            codes: &mut self.codes,
            words: &mut self.words[..size.words() as usize],
        };
        let mut source = source;
        while let Some(layer) = cursor.next_layer(source).filter(|it| it.shard_bits() > 0) {
            let team = (&mut workers[..threads], options.spawn);
            cursor.sharded(layer, source, team, pool, progress)?;
            passed_on.clear(pool);
            for worker in workers.iter_mut() {
                passed_on.append(&mut worker.bumped, pool);
            }
            source = Source::Lists(passed_on.lists());
        }
        cursor.tail(source, &mut workers[0], &mut self.last, progress)
    }

    /// Gives back the chunks of all entries that are on their way to a later layer.
    pub fn clear(&mut self, pool: &Pool<E>) {
        self.passed_on.clear(pool);
        self.workers.iter_mut().for_each(|it| it.bumped.clear(pool));
    }

    fn prepare(
        &mut self,
        size: &Dimensions,
        threads: usize,
        pool: &Pool<E>,
        progress: &mut Progress,
    ) -> Result<(), Error> {
        let allocator = pool.allocator();
        let words = usize::try_from(size.words()).map_err(|_| Error::OutOfMemory)?;
        self.words.make_room(words, allocator)?;
        while self.words.len() < words {
            let count = WORDS_AT_ONCE.min(words - self.words.len());
            self.words.extend_to(self.words.len() + count);
            progress.advance(count, progress::WORD)?;
        }
        self.last
            .provide(last_layer::scratch_len(size), allocator)?;
        self.workers.provide(threads as u64, allocator)?;
        let first = next_layer(size.keys, size.rows, true);
        for worker in &mut self.workers[..threads] {
            worker.equations.prepare(size, allocator)?;
            if first.is_some() {
                worker.shard.prepare(size, allocator)?;
                progress.advance(size.stretch_keys as usize, progress::PASS)?;
            }
        }
        let Some(first) = first else { return Ok(()) };
        self.codes.provide(size.buckets(), allocator)?;
        if first.shard_bits() == 0 {
            return Ok(());
        }
        self.passed_on.prepare(pool)?;
        for worker in &mut self.workers[..threads] {
            worker.bumped.prepare(pool)?;
        }
        // The reserve follows from the number of keys, and not from what this build needs, so that
        // the next build of this size allocates nothing.
        let bumped = size.keys - first.starts() * GROUP as u64;
        let sets = match threads > 1 || feeds_shards(size.keys, first, size.rows) {
            true => 1 + threads,
            false => 1,
        };
        pool.reserve(chunks_for(size.keys + bumped + bumped / 10, sets) as usize)
    }
}

/// How far a solve has come: the layers so far, and the codes and words that are still free.
struct Cursor<'a> {
    size: &'a Dimensions,
    layout: Layout,
    codes: &'a mut [u8],
    words: &'a mut [u16],
}

impl<'a> Cursor<'a> {
    fn next_layer<E: Entry>(&self, source: Source<E>) -> Option<Layer> {
        let is_first = self.layout.layer_count == 0;
        next_layer(source.len() as u64, self.size.rows, is_first)
    }

    /// Records a layer, and returns the codes for its buckets.
    fn add(&mut self, layer: Layer) -> Result<&'a mut [u8], Stop> {
        let depth = usize::from(self.layout.layer_count);
        *self.layout.layers.get_mut(depth).ok_or(Stop::Crowded)? = layer;
        self.layout.layer_count += 1;
        let buckets = layer.buckets(self.size.rows) as usize;
        self.codes.split_off_mut(..buckets).ok_or(Stop::Crowded)
    }

    /// Records more slots, and returns the words for their groups.
    fn add_slots(&mut self, slots: usize, columns: usize) -> Result<&'a mut [u16], Stop> {
        self.layout.slots += slots as u64;
        let words = slots.div_ceil(GROUP) * columns;
        self.words.split_off_mut(..words).ok_or(Stop::Crowded)
    }

    /// Solves a layer with shards, and leaves what it bumps with the workers.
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
        let (rows, columns, bits) = (self.size.rows, self.size.shard_columns, layer.shard_bits());
        let shard_slots = (layer.groups(rows) >> bits) * GROUP as u64;
        let codes = self.add(layer)?;
        let words = self.add_slots((shard_slots << bits) as usize, columns)?;
        let codes = codes.chunks_mut(codes.len() >> bits);
        let words = words.chunks_mut(words.len() >> bits);
        let shards = (0..)
            .zip(lists.chunks(PARTITIONS >> bits))
            .zip(codes.zip(words));
        let count = workers.len().min(1 << bits);
        let feeds_shards = feeds_shards(source.len() as u64, layer, rows);
        threads::share(
            spawn,
            &mut workers[..count],
            shards,
            (progress, shard_slots * progress::SOLVE),
            |worker, ((index, lists), (codes, words)), progress| {
                let Worker {
                    equations, shard, ..
                } = worker;
                let source = Source::Lists(lists);
                equations.begin_stretch();
                shard.solve(
                    (equations, 0),
                    Some(source),
                    (layer, index),
                    codes,
                    progress,
                )?;
                let kept = source.len() - shard.bumped().len();
                if shard_slots - kept as u64 > most_empty(shard_slots) {
                    return Err(Stop::Crowded);
                }
                equations.substitute(words, columns);
                // The tail reads all lists as one, so sorting into them would only waste chunks.
                Ok(match feeds_shards {
                    true => worker.bumped.extend(shard.bumped(), pool),
                    false => worker.bumped.list(0).extend(shard.bumped(), pool),
                }?)
            },
        )
    }

    /// Solves the tail: the layers without shards, and the last layer.
    fn tail<E: Entry>(
        mut self,
        source: Source<E>,
        Worker {
            equations, shard, ..
        }: &mut Worker<E>,
        scratch: &mut [E],
        progress: &mut Progress,
    ) -> Result<Layout, Stop> {
        // The first of these layers takes `source`, and each later one what the one before bumped.
        let (mut source, mut groups) = (Some(source), 0);
        equations.begin_stretch();
        while let Some(layer) = self.next_layer(source.unwrap_or(Source::Flat(shard.bumped()))) {
            let codes = self.add(layer)?;
            shard.solve(
                (equations, groups),
                source.take(),
                (layer, 0),
                codes,
                progress,
            )?;
            groups += layer.starts() as usize;
        }
        let source = source.unwrap_or(Source::Flat(shard.bumped()));
        let alone = self.layout.layer_count == 0;
        let (last, slots) = last_layer::solve((equations, groups), source, scratch, alone)?;
        if self.layout.slots > 0 && slots as u64 <= MIN_TAIL_SLOTS {
            return Err(Stop::Crowded);
        }
        equations.substitute(self.add_slots(slots, self.size.columns)?, self.size.columns);
        Ok(Layout {
            last,
            ..self.layout
        })
    }
}
