//! Blob sizes from real builds: a table, and overhead against key count.

use anyhow::{Result, ensure};
use ribbon_compare::keys::{self, count_label};
use ribbon_compare::report::Table;

use crate::contender::{Field, Mode, Ours, Who};
use crate::plot::{self, Curve};
use crate::{Args, HUGE};

enum Limit {
    Bytes(f64),
    OverheadPercent(f64),
}

/// The rows of the table. A size over its limit ends the run.
const ROWS: [(usize, Who, Limit); 9] = [
    (36, Who::OURS, Limit::Bytes(40.0)),
    (100, Who::OURS, Limit::OverheadPercent(10.0)),
    (1_000, Who::OURS, Limit::OverheadPercent(3.0)),
    (4_200, Who::OURS, Limit::OverheadPercent(1.5)),
    (100_000, Who::OURS, Limit::OverheadPercent(0.45)),
    (1_000_000, Who::OURS, Limit::OverheadPercent(0.3)),
    (10_000_000, Who::OURS, Limit::OverheadPercent(0.3)),
    (HUGE, Who::OURS, Limit::OverheadPercent(0.3)),
    (
        10_000_000,
        Who::Ours(Ours::DEFAULT.compact().bits(8.0)),
        Limit::OverheadPercent(0.09),
    ),
];

/// The table shows their overhead beside ours. Their size depends on the key count alone.
const RIVALS: [Who; 2] = [Who::RocksRibbon, Who::RocksBloom];

/// Every key count in this range is held against LevelDB's Bloom. Past it the margin only grows.
const LEVELDB_COUNTS: std::ops::RangeInclusive<usize> = 16..=1_000;

/// The plot has this many key counts per factor of ten, so that a cliff would show.
const STEPS_PER_DECADE: u32 = 8;

/// The sizes of several builds.
struct Sizes {
    sets: usize,
    mean: f64,
    largest: usize,
    overhead_percent: f64,
}

/// Builds from `sets` disjoint key sets.
fn measure(field: &Field, who: Who, count: usize, sets: usize) -> Result<Sizes> {
    let contender = field.contender(who);
    contender.activate();
    let (mut total, mut largest) = (0, 0);
    for set in 0..sets {
        let keys = keys::keys(set * count..(set + 1) * count);
        let filter = contender.build(&keys);
        let hits = filter.count(Mode::Single, &keys);
        ensure!(hits == count, "{} lost a key of {count}", who.name());
        total += filter.bytes();
        largest = largest.max(filter.bytes());
    }
    let mean = total as f64 / sets as f64;
    Ok(Sizes {
        sets,
        mean,
        largest,
        overhead_percent: 100.0 * (8.0 * mean / (count as f64 * who.bits()) - 1.0),
    })
}

/// LevelDB's Bloom at 10 bits per key: at least 64 bits, and a byte for the number of probes.
fn leveldb_bloom_bytes(count: usize) -> usize {
    (10 * count).max(64).div_ceil(8) + 1
}

/// Says whether libribbon is ever larger than LevelDB's Bloom.
fn against_leveldb(field: &Field) -> Result<String> {
    const SETS: usize = 50;
    let mut larger = Vec::new();
    for count in LEVELDB_COUNTS {
        if measure(field, Who::OURS, count, SETS)?.mean > leveldb_bloom_bytes(count) as f64 {
            larger.push(count.to_string());
        }
    }
    let verdict = if larger.is_empty() {
        "never larger".into()
    } else {
        format!("larger at {} keys", larger.join(", "))
    };
    let (first, last) = LEVELDB_COUNTS.into_inner();
    Ok(format!(
        "Beside LevelDB's 10-bit Bloom filter, at every count from {first} to {last} keys, \
         libribbon's mean size over {SETS} key sets is {verdict}."
    ))
}

fn print_table(args: &Args, field: &Field) -> Result<()> {
    let mut table = Table::new(
        2,
        &[
            "keys",
            "preset",
            "bits",
            "mean bytes",
            "largest",
            "key sets",
            "overhead",
            "RocksDB Ribbon's",
            "RocksDB Bloom's",
        ],
    );
    for (count, who, limit) in ROWS {
        if !args.wants(count) {
            continue;
        }
        let compact = matches!(who, Who::Ours(ours) if ours.settings.compact);
        let mut cells = vec![
            count_label(count),
            if compact { "compact" } else { "default" }.into(),
            who.bits().to_string(),
        ];
        let sizes = measure(field, who, count, (20_000_000 / count).clamp(3, 2_000))?;
        let fits = match limit {
            Limit::Bytes(bytes) => sizes.mean <= bytes,
            Limit::OverheadPercent(percent) => sizes.overhead_percent <= percent,
        };
        ensure!(
            fits,
            "{count} keys take {} bytes, over their limit",
            sizes.mean
        );
        cells.extend([
            format!("{:.1}", sizes.mean),
            sizes.largest.to_string(),
            sizes.sets.to_string(),
            format!("{:.3}%", sizes.overhead_percent),
        ]);
        for rival in RIVALS {
            cells.push(if rival.bits() == who.bits() && count < HUGE {
                format!("{:.1}%", measure(field, rival, count, 1)?.overhead_percent)
            } else {
                "–".into()
            });
        }
        table.row(&cells);
    }
    args.report.table("sizes", table, &against_leveldb(field)?)
}

fn curve(field: &Field, who: Who) -> Result<Curve> {
    let point = |step| {
        let count = 10_f64.powf(f64::from(step) / f64::from(STEPS_PER_DECADE));
        let count = count.round() as usize;
        let sizes = measure(field, who, count, (500_000 / count).clamp(1, 200))?;
        Ok((count as f64, sizes.overhead_percent))
    };
    let points = (STEPS_PER_DECADE..=7 * STEPS_PER_DECADE).map(point);
    Ok(Curve {
        who,
        points: points.collect::<Result<_>>()?,
    })
}

pub fn run(args: &Args, field: &Field) -> Result<()> {
    print_table(args, field)?;
    if args.is_partial() {
        return Ok(());
    }
    let plotted = [
        Who::RocksBloom,
        Who::Xorf,
        Who::RocksRibbon,
        Who::OURS,
        Who::COMPACT,
    ];
    let curves = plotted.into_iter().map(|who| curve(field, who));
    let svg = plot::overhead(&curves.collect::<Result<Vec<_>>>()?)?;
    args.report.plot("overhead.svg", &svg)
}
