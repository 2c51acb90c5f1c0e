//! Counts the object store reads of scans that find nothing: with no filter, with SlateDB's Bloom
//! filters of prefixes, and with the scan policy.
//!
//! Every SST is written once with all the filters, and the database is then reopened with each
//! choice of them. So all choices read the same files.

use std::ops::Bound::{Excluded, Included};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use fastrand::Rng;
use ribbon_slatedb::RibbonScanPolicy;
use slatedb::{
    BloomFilterPolicy, Filter, FilterBuilder, FilterPolicy, PrefixExtractor, PrefixTarget,
};

use crate::harness::{Harness, Policies, fixed_prefix, only};

const HOUR: u64 = 3_600_000;
const START: u64 = 1_700_000_000_000;
const SPAN: u64 = 30 * 24 * HOUR;
/// The shares of the keys, in percent, in three sorted runs and two SSTs of level 0.
const RUNS: [usize; 5] = [64, 20, 8, 4, 4];

type Bounds = [Vec<u8>; 2];
/// Draws a scan, given the number of tenants or ids.
type Scan = fn(&mut Rng, u64) -> Bounds;

struct Workload {
    cuts: &'static str,
    /// What Bloom filters can use in place of each cut.
    extractors: [Arc<dyn PrefixExtractor>; 2],
    /// Draws the keys of one user or one burst, given the number of tenants or ids.
    keys: fn(&mut Rng, u64) -> Vec<Vec<u8>>,
    scans: &'static [(&'static str, Scan)],
}

/// Draws one of `count` even numbers. A few of them are far more likely than the rest.
fn skewed(rng: &mut Rng, count: u64) -> u64 {
    2 * (rng.f64().powi(3) * count as f64) as u64
}

/// Draws an odd number, which lies between the even ones that are in the database.
fn absent(rng: &mut Rng, count: u64) -> u64 {
    2 * rng.u64(..count) + 1
}

fn directory(path: String) -> Bounds {
    ["/", "0"].map(|last| format!("{path}{last}").into())
}

/// Extracts everything up to a slash with this number, counted from 0.
struct Slash(usize, &'static str);

impl PrefixExtractor for Slash {
    fn name(&self) -> &str {
        self.1
    }

    fn prefix_len(&self, target: &PrefixTarget) -> Option<usize> {
        let (PrefixTarget::Point(bytes) | PrefixTarget::Prefix(bytes)) = target;
        (1..=bytes.len())
            .filter(|&len| bytes[len - 1] == b'/')
            .nth(self.0)
    }
}

fn paths() -> Workload {
    Workload {
        cuts: "after=/",
        extractors: [Arc::new(Slash(0, "tenant")), Arc::new(Slash(1, "user"))],
        keys: |rng, tenants| {
            let user = format!("t{}/u{}", skewed(rng, tenants), skewed(rng, 500));
            let items = 0..rng.usize(1..8);
            items
                .map(|_| format!("{user}/{:x}", rng.u32(..)).into())
                .collect()
        },
        scans: &[
            ("a tenant", |rng, tenants| {
                directory(format!("t{}", absent(rng, tenants)))
            }),
            ("a user of a tenant", |rng, tenants| {
                directory(format!("t{}/u{}", skewed(rng, tenants), absent(rng, 500)))
            }),
        ],
    }
}

fn point(id: u64, time: u64) -> Vec<u8> {
    [id.to_be_bytes(), time.to_be_bytes()].concat()
}

fn window(rng: &mut Rng, id: u64, len: u64) -> Bounds {
    let from = START + rng.u64(..SPAN - len);
    [point(id, from), point(id, from + len)]
}

fn time_series() -> Workload {
    Workload {
        cuts: "bits=64,106",
        // An extractor cuts at whole bytes. Thirteen of them are an id and 4.7 hours.
        extractors: [fixed_prefix(8), fixed_prefix(13)],
        keys: |rng, ids| {
            let (id, from) = (skewed(rng, ids), START + rng.u64(..SPAN));
            let points = 0..rng.usize(1..8);
            points
                .map(|_| point(id, from + rng.u64(..HOUR / 6)))
                .collect()
        },
        scans: &[
            ("an id", |rng, ids| {
                let id = absent(rng, ids).to_be_bytes();
                [id.into(), [&id[..], b"\xff"].concat()]
            }),
            ("an hour of an id", |rng, ids| {
                let id = skewed(rng, ids);
                window(rng, id, HOUR)
            }),
            ("a day of an id", |rng, ids| {
                let id = skewed(rng, ids);
                window(rng, id, 24 * HOUR)
            }),
        ],
    }
}

/// A policy that adds up the bytes of the filters that it loads.
struct Weighed(Arc<dyn FilterPolicy>, Arc<AtomicUsize>);

impl FilterPolicy for Weighed {
    fn name(&self) -> &str {
        self.0.name()
    }

    fn builder(&self) -> Box<dyn FilterBuilder> {
        self.0.builder()
    }

    fn decode(&self, data: &[u8]) -> Arc<dyn Filter> {
        self.1.fetch_add(data.len(), Relaxed);
        self.0.decode(data)
    }

    fn estimate_size(&self, num_keys: usize) -> usize {
        self.0.estimate_size(num_keys)
    }

    fn supports_range_queries(&self) -> bool {
        self.0.supports_range_queries()
    }

    fn supports_prefix_queries(&self) -> bool {
        self.0.supports_prefix_queries()
    }
}

/// Runs the scans, and returns the reads of each. A Bloom filter is only asked by `scan_prefix`, so
/// it gets the longest prefix that the bounds share, with the rest as a subrange.
async fn reads_per_scan(db: &Harness, scans: &[Bounds], by_prefix: bool) -> f64 {
    let before = db.reads();
    for [low, high] in scans {
        let shared = low.iter().zip(high).take_while(|(a, b)| a == b).count();
        if !by_prefix {
            db.check_range((Included(low), Excluded(high))).await;
        } else if low[shared..] == *b"/" {
            db.check_scan(low).await;
        } else {
            let rest = (Included(&low[shared..]), Excluded(&high[shared..]));
            db.check_subrange(&low[..shared], rest).await;
        }
    }
    (db.reads() - before) as f64 / scans.len() as f64
}

/// Prints a table, and returns the reads for each kind of scan with no filter and with ours.
async fn measure(workload: Workload, keys: usize, scans: usize) -> Vec<(f64, f64)> {
    let (rng, owners) = (&mut Rng::with_seed(1), keys as u64 / 200);
    let blooms = Policies::from(workload.extractors.map(|extractor| {
        let bloom = BloomFilterPolicy::new(10).with_prefix_extractor(extractor);
        Arc::new(bloom.with_whole_key_filtering(false)) as _
    }));
    let ours = only(RibbonScanPolicy::new(workload.cuts).unwrap());
    let mut db = Harness::create([&blooms[..], &ours].concat()).await;
    for (run, share) in RUNS.into_iter().enumerate() {
        let mut batch = Vec::new();
        while batch.len() < keys * share / 100 {
            batch.extend((workload.keys)(rng, owners));
        }
        db.put_all(&batch, &[b'v'; 100]).await;
        match run {
            ..3 => db.compact_level0().await,
            _ => db.flush().await,
        }
    }
    let is_empty = |[low, high]: &Bounds| !db.has_key_in((Included(low), Excluded(high)));
    let kinds: Vec<Vec<_>> = (workload.scans.iter())
        .map(|(_, scan)| {
            let all = std::iter::repeat_with(|| scan(rng, owners));
            all.filter(is_empty).take(scans).collect()
        })
        .collect();

    let names: Vec<_> = workload.scans.iter().map(|scan| scan.0).collect();
    println!(
        "\n| {} keys | bits per key | {} |",
        db.key_count(),
        names.join(" | ")
    );
    println!("|---|--:|{}", "--:|".repeat(names.len()));
    let mut rows = Vec::new();
    for (name, policies, by_prefix) in [
        ("no filter", &[][..], false),
        ("Bloom, the shorter prefix", &blooms[..1], true),
        ("Bloom, both prefixes", &blooms, true),
        (workload.cuts, &ours, false),
    ] {
        let bytes = Arc::new(AtomicUsize::new(0));
        let weighed = |policy: &Arc<_>| Arc::new(Weighed(Arc::clone(policy), bytes.clone())) as _;
        db.reopen(policies.iter().map(weighed).collect()).await;
        // This loads every filter and index, so that only reads of data are counted.
        db.check_scan("").await;
        let mut row = Vec::new();
        for scans in &kinds {
            row.push(reads_per_scan(&db, scans, by_prefix).await);
        }
        let bits = 8.0 * bytes.load(Relaxed) as f64 / db.key_count() as f64;
        let cells: Vec<_> = row.iter().map(|reads| format!("{reads:.3}")).collect();
        println!("| {name} | {bits:.2} | {} |", cells.join(" | "));
        rows.push(row);
    }
    db.close().await;
    rows[0].iter().copied().zip(rows[3].clone()).collect()
}

/// The first two kinds of scan are those at the declared depths.
async fn assert_ten_times_fewer_reads(keys: usize, scans: usize) {
    for workload in [paths(), time_series()] {
        for &(unfiltered, ours) in &measure(workload, keys, scans).await[..2] {
            assert!(
                unfiltered > 4.0 && ours < unfiltered / 10.0,
                "{unfiltered} {ours}"
            );
        }
    }
}

#[tokio::test]
async fn empty_scans_read_ten_times_less_at_every_depth() {
    assert_ten_times_fewer_reads(10_000, 150).await;
}

#[tokio::test]
#[ignore = "a benchmark: run `make bench-slatedb`"]
async fn benchmark() {
    assert_ten_times_fewer_reads(200_000, 2000).await;
}
