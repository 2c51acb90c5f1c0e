//! Times scan filters against plain filters of the same keys. docs/scans.md has the results.
//!
//! Each round times the two in turn, and a figure is the median of the rounds' ratios.

use fastrand::Rng;
use ribbon::{Filter, FilterBuilder, Options, ScanFilter, ScanFilterBuilder};
use std::hint::black_box;
use std::time::Instant;

const SIZES: [usize; 2] = [20_000, 1_000_000];
const KEYS_PER_DEEP_PREFIX: [usize; 3] = [1, 4, 32];
const DEEP_PER_SHALLOW: usize = 20;
const QUERIES: usize = 20_000;
const ROUNDS: usize = 15;

/// A kind of key with two cuts. `key` takes the numbers of the two prefixes and of an item, and
/// sorts as they do. The others take those of the prefixes, and give a range within one of the two.
struct Workload {
    cuts: &'static str,
    key: fn(usize, usize, usize) -> Vec<u8>,
    deep_range: fn(usize, usize) -> [Vec<u8>; 2],
    shallow_range: fn(usize, usize) -> [Vec<u8>; 2],
}

fn point(id: usize, window: usize, millisecond: usize) -> Vec<u8> {
    let time = (400_000 + window as u64) << 22 | millisecond as u64;
    [(id as u64).to_be_bytes(), time.to_be_bytes()].concat()
}

const WORKLOADS: [Workload; 2] = [
    Workload {
        cuts: "after=/",
        key: |tenant, user, item| format!("t{tenant:06}/u{user:04}/item{item:06}").into(),
        shallow_range: |tenant, _| ["/", "0"].map(|end| format!("t{tenant:06}{end}").into()),
        deep_range: |tenant, user| {
            ["/", "0"].map(|end| format!("t{tenant:06}/u{user:04}{end}").into())
        },
    },
    Workload {
        cuts: "bits=64,106",
        key: point,
        shallow_range: |id, _| [id, id + 1].map(|id| (id as u64).to_be_bytes().into()),
        deep_range: |id, window| [point(id, window, 1000), point(id, window, 601_000)],
    },
];

/// Strings that lie side by side in memory, as the keys of a block do.
struct Packed(Vec<u8>, Vec<usize>);

impl Packed {
    fn new(strings: impl Iterator<Item = Vec<u8>>) -> Self {
        let mut packed = Self(Vec::new(), vec![0]);
        for string in strings {
            packed.0.extend(string);
            packed.1.push(packed.0.len());
        }
        packed
    }

    fn iter(&self) -> impl Iterator<Item = &[u8]> {
        self.1.windows(2).map(|ends| &self.0[ends[0]..ends[1]])
    }
}

/// Prints our time divided by the plain filter's, and both in nanoseconds for each item.
fn compare<A, B>(items: usize, mut ours: impl FnMut() -> A, mut plain: impl FnMut() -> B) {
    let time = |work: &mut dyn FnMut()| {
        let start = Instant::now();
        work();
        1e9 * start.elapsed().as_secs_f64() / items as f64
    };
    let mut rounds = [(); ROUNDS].map(|()| {
        let ours = time(&mut || drop(black_box(ours())));
        (ours, time(&mut || drop(black_box(plain()))))
    });
    rounds.sort_by(|a, b| (a.0 / a.1).total_cmp(&(b.0 / b.1)));
    let (ours, plain) = rounds[ROUNDS / 2];
    print!(" {:.2} ({ours:.1} / {plain:.1} ns) |", ours / plain);
}

fn measure(workload: &Workload, count: usize, per_deep: usize) -> Result<(), ribbon::Error> {
    // Prefixes have even numbers, and a random number of keys with this mean.
    let (mut rng, mut deep) = (Rng::with_seed(1), 0);
    let numbers = |deep| (deep / DEEP_PER_SHALLOW * 2, deep % DEEP_PER_SHALLOW * 2);
    let keys = Packed::new((0..count).map(|item| {
        deep += usize::from(item > 0 && rng.usize(..per_deep) == 0);
        (workload.key)(numbers(deep).0, numbers(deep).1, item)
    }));

    let mut scan_builder = ScanFilterBuilder::new(&workload.cuts.parse()?, &Options::new())?;
    let mut plain_builder = FilterBuilder::new(&Options::new())?;
    let mut build_scan = || {
        keys.iter().try_for_each(|key| scan_builder.add(key))?;
        scan_builder.finish()
    };
    let build_plain = || {
        keys.iter().try_for_each(|key| plain_builder.add(key))?;
        plain_builder.finish()
    };
    let blob = build_scan()?;
    let scan = ScanFilter::open(&blob)?;
    let bits = scan.info().bits_per_key;
    print!("| `{}` | {count} | {per_deep} | {bits:.3} |", workload.cuts);
    compare(count, build_scan, build_plain);

    // The plain filter has one key for each deep prefix, so the two are of about the same size.
    let whole_key = |(shallow, deep)| (workload.key)(shallow, deep, 0);
    let blob = Options::new().build_from((0..=deep).map(numbers).map(whole_key))?;
    let plain = Filter::open(&blob)?;
    // Deep prefixes that are absent, deep ones that are present, and shallow ones that are absent.
    for (range, [more_shallow, more_deep]) in [
        (workload.deep_range, [0, 1]),
        (workload.deep_range, [0, 0]),
        (workload.shallow_range, [1, 0]),
    ] {
        let asked = (0..QUERIES).map(|_| numbers(rng.usize(..=deep)));
        let asked: Vec<_> = asked
            .map(|(a, b)| (a + more_shallow, b + more_deep))
            .collect();
        let bounds = Packed::new(asked.iter().flat_map(|&(a, b)| range(a, b)));
        let whole = Packed::new(asked.into_iter().map(whole_key));
        let (bounds, whole): (Vec<_>, Vec<_>) = (bounds.iter().collect(), whole.iter().collect());
        let ask_scan = || {
            let passes = |&[low, high]: &[_; 2]| usize::from(scan.may_contain_range(low..high));
            bounds.as_chunks().0.iter().map(passes).sum::<usize>()
        };
        let ask_plain = || {
            let passes = |key: &&[u8]| usize::from(plain.may_contain(key));
            whole.iter().map(passes).sum::<usize>()
        };
        for passed in [ask_scan(), ask_plain()] {
            match more_shallow + more_deep {
                0 => assert_eq!(passed, QUERIES),
                _ => assert!(passed < QUERIES / 10),
            }
        }
        compare(QUERIES, ask_scan, ask_plain);
    }
    println!();
    Ok(())
}

fn main() -> Result<(), ribbon::Error> {
    println!(
        "| cuts | keys | keys per deep prefix | bits per prefix | build | absent | present | shallow |"
    );
    println!("|---|{}", "--:|".repeat(7));
    for workload in &WORKLOADS {
        for count in SIZES {
            for per_deep in KEYS_PER_DEEP_PREFIX {
                measure(workload, count, per_deep)?;
            }
        }
    }
    Ok(())
}
