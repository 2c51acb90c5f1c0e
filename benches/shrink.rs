//! Times shrinking against a build of the same result. docs/benchmarks.md gives the method.

use ribbon::{Accuracy, Blob, Options};
use std::hint::black_box;
use std::time::Instant;

type Key = [u8; 16];

const SIZES: [usize; 7] = [36, 150, 900, 4_200, 60_000, 1_000_000, 10_000_000];
/// A small build's time depends on its keys, so a round takes as many sets as make this many.
const KEYS_PER_ROUND: usize = 200_000;
const ROUNDS: usize = 7;

/// The bits before and after, and whether both blobs have block checksums. The first case is a usual
/// one, and the others are the slowest for large and for small sets.
const CASES: [(f64, f64, bool); 3] = [(12.0, 7.0, false), (32.0, 31.5, false), (12.0, 7.0, true)];

fn options(bits: f64, block_checksums: bool) -> Options {
    (Options::new().accuracy(Accuracy::Bits(bits))).block_checksums(block_checksums)
}

/// The seconds that `make` takes for each input, on average.
fn time<T>(inputs: &[T], make: impl Fn(&T) -> Blob) -> f64 {
    let start = Instant::now();
    inputs.iter().for_each(|input| drop(black_box(make(input))));
    start.elapsed().as_secs_f64() / inputs.len() as f64
}

fn median(mut values: [f64; ROUNDS]) -> f64 {
    values.sort_by(f64::total_cmp);
    values[ROUNDS / 2]
}

/// A shrink's time divided by a build's.
fn measure(sets: &[&[Key]], from: &Options, to: &Options) -> f64 {
    let build = |keys: &[Key], options| ribbon::build(keys, options).expect("the build has memory");
    let shrink = |blob: &Blob| to.shrink(blob).expect("the blob has the accuracy");
    let blobs: Vec<_> = sets.iter().map(|keys| build(keys, from)).collect();
    let shrunk = shrink(&blobs[0]);
    let filter = ribbon::Filter::open(&shrunk).expect("the result is sound");
    assert!(sets[0].iter().all(|key| filter.may_contain(key)));

    median([(); ROUNDS].map(|()| time(&blobs, shrink) / time(sets, |keys| build(keys, to))))
}

fn main() {
    let pool: Vec<Key> = (0..SIZES[SIZES.len() - 1] as u128)
        .map(u128::to_be_bytes)
        .collect();
    print!("| keys |");
    for (from, to, block_checksums) in CASES {
        let suffix = if block_checksums {
            ", block checksums"
        } else {
            ""
        };
        print!(" {from} to {to} bits{suffix} |");
    }
    println!("\n|--:|{}", "--:|".repeat(CASES.len()));
    for count in SIZES {
        let sets: Vec<_> = (pool
            .chunks_exact(count)
            .take(KEYS_PER_ROUND.div_ceil(count)))
        .collect();
        print!("| {count} |");
        for (from, to, block_checksums) in CASES {
            let [from, to] = [from, to].map(|bits| options(bits, block_checksums));
            print!(" {:.1}% |", 100.0 * measure(&sets, &from, &to));
        }
        println!();
    }
}
