//! Measures one cell of the grid: a key count, a number of Bloom bits and a key length.

use anyhow::{Result, ensure};
use ribbon_compare::rounds::{Effort, Trial, alternate, time};

use crate::side::{Filter, Keys, Mode, Settings, Side};

/// The keys that no filter holds. Each round takes the next `ROUND` of them.
pub const ABSENT: usize = 1 << 21;
const ROUND: usize = 1 << 16;
/// The queries in a cold round.
const COLD_ROUND: usize = 512;
/// Small filters differ by luck, so each round takes another of this many.
const VARIETY: usize = 8;
/// RocksDB's Ribbon is measured up to this many keys. At 10M, its builds would take minutes.
const RIBBON_KEYS: usize = 1_000_000;

/// What is timed.
#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Work {
    /// Single queries: the adapter ÷ Bloom
    Single,
    /// Batches of 32: the adapter ÷ Bloom
    Batch,
    /// The adapter's batches ÷ its single queries
    BatchOverSingle,
    /// Latency from no cache: the adapter ÷ Bloom
    Cold,
    /// A new reader for each query: the adapter ÷ Bloom
    Reopened,
    /// Builds: the adapter ÷ Bloom
    Build,
    /// The library with a seed ÷ without
    Seeded,
    /// The library's compact preset ÷ its default
    Compact,
    /// rbn_query ÷ rbn_reader_query
    Stateless,
    /// Builds: the adapter ÷ RocksDB's Ribbon
    BuildOverRibbon,
    /// Single queries: the adapter ÷ RocksDB's Ribbon
    SingleOverRibbon,
    /// Batches of 32: the adapter ÷ RocksDB's Ribbon
    BatchOverRibbon,
}

impl Work {
    pub fn is_over_ribbon(self) -> bool {
        use Work::*;
        matches!(self, BuildOverRibbon | SingleOverRibbon | BatchOverRibbon)
    }
}

pub struct Sides {
    pub adapter: Side,
    pub bloom: Side,
    pub ribbon: Side,
    pub library: Side,
}

pub struct Cell<'a> {
    pub count: usize,
    pub bloom_bits: f64,
    pub present: Keys<'a>,
    pub absent: Keys<'a>,
}

/// The median of the rounds' ratios, and each side's median nanoseconds per key.
pub struct Measured {
    pub work: Work,
    pub ratio: f64,
    pub nanos: [f64; 2],
}

impl<'a> Cell<'a> {
    /// Measures each work that suits this cell. Works share the filters that they query.
    pub fn measure(&self, sides: &Sides, works: &[Work], effort: Effort) -> Result<Vec<Measured>> {
        let suits = |work: &Work| self.count <= RIBBON_KEYS || !work.is_over_ribbon();
        let works: Vec<Work> = works.iter().copied().filter(suits).collect();
        let plain = Settings {
            bloom_bits: self.bloom_bits,
            ..Settings::default()
        };
        let (seed, compact) = (0x5EED, true);
        let filters = |users: &[Work], side, settings| match users.iter().any(|w| works.contains(w))
        {
            true => self.filters(side, settings),
            false => Ok(Vec::new()),
        };
        use Work::*;
        let against_bloom = [Single, Batch, BatchOverSingle, Cold, Reopened];
        let against_ribbon = [SingleOverRibbon, BatchOverRibbon];
        let against_either = [&against_bloom[..], &against_ribbon].concat();
        let ours = filters(&against_either, &sides.adapter, plain)?;
        let bloom = filters(&against_bloom, &sides.bloom, plain)?;
        let own = filters(&[Seeded, Compact, Stateless], &sides.library, plain)?;
        let seeded = filters(&[Seeded], &sides.library, Settings { seed, ..plain })?;
        let compact = filters(&[Compact], &sides.library, Settings { compact, ..plain })?;
        let ribbon = filters(&against_ribbon, &sides.ribbon, plain)?;
        self.check_rates(&ours, &bloom)?;
        self.check_rates(&ours, &ribbon)?;

        let single = |filters| self.queries(filters, Mode::Single);
        let measure = |&work: &Work| {
            let mut trials = match work {
                Single => [single(&ours), single(&bloom)],
                Batch => [&ours, &bloom].map(|it| self.queries(it, Mode::Batch)),
                BatchOverSingle => [self.queries(&ours, Mode::Batch), single(&ours)],
                Cold => [&ours, &bloom].map(|it| self.cold_queries(it)),
                Reopened => [&ours, &bloom].map(|it| self.queries(it, Mode::Unopened)),
                Build => [&sides.adapter, &sides.bloom].map(|side| self.builds(side, plain)),
                Seeded => [single(&seeded), single(&own)],
                Compact => [single(&compact), single(&own)],
                Stateless => [self.queries(&own, Mode::Unopened), single(&own)],
                BuildOverRibbon => [&sides.adapter, &sides.ribbon].map(|it| self.builds(it, plain)),
                SingleOverRibbon => [single(&ours), single(&ribbon)],
                BatchOverRibbon => [&ours, &ribbon].map(|it| self.queries(it, Mode::Batch)),
            };
            let samples = alternate(&mut trials, effort)?;
            Ok(Measured {
                work,
                ratio: samples[0].over(&samples[1]).median(),
                nanos: [samples[0].median(), samples[1].median()],
            })
        };
        works.iter().map(measure).collect()
    }

    /// Builds filters of different keys, and checks that each way to query finds those keys.
    fn filters<'s>(&self, side: &'s Side, settings: Settings) -> Result<Vec<Filter<'s>>> {
        let build = |number| {
            let keys = self.present.part(number * self.count, self.count);
            let filter = side.build(settings, keys).open();
            let sample = keys.part(0, self.count.min(ROUND));
            for mode in [Mode::Single, Mode::Batch, Mode::Unopened] {
                ensure!(
                    filter.count(mode, sample).0 == sample.lens.len(),
                    "lost a key"
                );
            }
            Ok(filter)
        };
        (0..VARIETY.min(ROUND.div_ceil(self.count)))
            .map(build)
            .collect()
    }

    /// Fails if ours passes more absent keys than the peer, by more than a fifth and chance. The
    /// peers round their sizes up, so in a small filter their rate is the lower.
    fn check_rates(&self, ours: &[Filter], peer: &[Filter]) -> Result<()> {
        if let ([ours, ..], [peer, ..], 100_000..) = (ours, peer, self.count) {
            let [ours, peer] = [ours, peer]
                .map(|it| it.count(Mode::Batch, self.absent.part(0, 4 * ROUND)).0 as f64);
            ensure!(
                ours < 1.2 * peer + 6.0 * peer.sqrt(),
                "{ours} passed against {peer}"
            );
        }
        Ok(())
    }

    fn queries<'t>(&'t self, filters: &'t [Filter], mode: Mode) -> Trial<'t> {
        let mut round = 0;
        Box::new(move || {
            round += 1;
            let filter = &filters[round % filters.len()];
            let keys = self.absent.part(round * ROUND % ABSENT, ROUND);
            let (passed, nanos) = filter.count(mode, keys);
            ensure!(passed < ROUND / 4, "{passed} of {ROUND} absent keys passed");
            Ok(nanos / ROUND as f64)
        })
    }

    fn cold_queries<'t>(&'t self, filters: &'t [Filter]) -> Trial<'t> {
        let count = if filters[0].bytes() < 4 << 20 { 32 } else { 4 };
        let copies: Vec<_> = filters
            .iter()
            .cycle()
            .take(count)
            .map(Filter::copy)
            .collect();
        let mut round = 0;
        Box::new(move || {
            round += 1;
            let keys = self.absent.part(round * COLD_ROUND % ABSENT, COLD_ROUND);
            let (passed, nanos) = Filter::count_cold(&copies, keys);
            ensure!(
                passed < COLD_ROUND / 4,
                "{passed} of {COLD_ROUND} absent keys passed"
            );
            Ok(nanos / COLD_ROUND as f64)
        })
    }

    /// A round makes a new builder for each of as many filters as have `ROUND` keys in all.
    fn builds<'t>(&'t self, side: &'t Side, settings: Settings) -> Trial<'t> {
        let (filters, sets) = (
            ROUND.div_ceil(self.count),
            self.present.lens.len() / self.count,
        );
        let mut set = 0;
        Box::new(move || {
            let mut keys = self.present;
            let mut build = |_| {
                set += 1;
                keys = self.present.part(set % sets * self.count, self.count);
                side.build(settings, keys)
            };
            let (last, nanos) = time(filters * self.count, || (0..filters).map(&mut build).last());
            let sample = keys.part(0, self.count.min(1000));
            let found = last.map(|blob| blob.open().count(Mode::Single, sample).0);
            ensure!(found == Some(sample.lens.len()), "lost a key");
            Ok(nanos)
        })
    }
}
