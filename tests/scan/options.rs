//! What each option does to a scan filter, and the memory that building and reading take.

use crate::model::build;
use crate::support::bits;
use crate::support::meter::Meter;
use ribbon::{Accuracy, Blob, Error, Info, Options, Preset, ScanFilter, ScanFilterBuilder};
use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::ops::ControlFlow;

const CUTS: [&str; 2] = ["after=/", "bits=32,88"];
const USERS: usize = 5000;

fn user(i: usize) -> String {
    format!("{:03}/{i:06}/", i / 100)
}

fn users(cuts: &str, options: &Options) -> Blob {
    build(cuts, options, (0..USERS).map(user))
}

/// Checks that the blob has every user, and returns its facts.
fn checked(blob: &[u8]) -> Info {
    let filter = ScanFilter::open(blob).unwrap();
    assert!((0..USERS).all(|i| filter.may_contain_prefix(user(i).as_bytes())));
    assert_eq!(filter.info().keys as usize, USERS + USERS / 100);
    filter.info()
}

fn builder(cuts: &str, options: &Options) -> Result<ScanFilterBuilder, Error> {
    ScanFilterBuilder::new(&cuts.parse()?, options)
}

fn budget(bytes: u64) -> Options {
    Options::new().accuracy(Accuracy::Budget(bytes))
}

#[test]
fn builds_and_shrinks_obey_the_block_size_and_the_budget() {
    for cuts in CUTS {
        let large = users(cuts, &bits(20.0));
        let large = ScanFilter::open(&large).unwrap();
        for (options, block, len) in [
            (Options::new().block_size(4096), 4096, 8192),
            (budget(5001), 1, 5001),
            (budget(5001).block_size(512), 512, 4608),
        ] {
            for blob in [users(cuts, &options), large.shrink(&options).unwrap()] {
                assert_eq!(
                    (checked(&blob).bytes, blob.as_ptr().addr() % block),
                    (len, 0)
                );
            }
        }
        let small = large.shrink(&bits(4.0)).unwrap();
        assert!((0.06..0.063).contains(&checked(&small).expected_rate));
        assert_eq!(ScanFilter::open(&small).unwrap().cuts(), large.cuts());
        assert_eq!(large.shrink(&bits(21.0)).err(), Some(Error::CannotGrow));
    }
}

#[test]
fn the_other_options_reach_the_inner_filter() {
    let options = Options::new();
    let usual = users(CUTS[0], &options);
    let seeded = users(CUTS[0], &options.seed(9));
    assert!(checked(&seeded).keys > 0 && seeded[..] != usual[..]);
    let compact = users(CUTS[0], &options.preset(Preset::Compact));
    assert_eq!(checked(&compact).preset, Preset::Compact);
    let careful = users(CUTS[0], &options.self_check(true).threads(2));
    assert_eq!(careful[..], usual[..]);
}

#[test]
fn options_that_cannot_be_met_are_errors() {
    let blob = users(CUTS[0], &bits(20.0));
    for (options, error) in [
        (Options::new().block_checksums(true), Error::Options),
        (Options::new().block_size(3), Error::BlockSize),
        (Options::new().block_size(0), Error::BlockSize),
        (bits(33.0), Error::Accuracy),
        (budget(21), Error::Budget),
        (budget(500).block_size(512), Error::Budget),
    ] {
        assert_eq!(builder(CUTS[0], &options).err(), Some(error));
        let shrunk = ScanFilter::open(&blob).unwrap().shrink(&options);
        assert_eq!(shrunk.err(), Some(error));
    }
}

#[test]
fn shrinking_does_not_seal_damage() {
    let mut blob = users(CUTS[0], &bits(20.0)).to_vec();
    blob[16] = b':';
    let shrunk = ScanFilter::open_unverified(&blob)
        .unwrap()
        .shrink(&bits(7.0));
    assert_eq!(shrunk.err(), Some(Error::Checksum));
}

#[test]
fn a_builder_starts_afresh_after_a_finish() {
    for cuts in CUTS {
        let mut builder = builder(cuts, &bits(20.0)).unwrap();
        for keys in [["x", "001/000001/a"], ["001/000001/b", "002/"]] {
            keys.iter()
                .for_each(|key| builder.add(key.as_bytes()).unwrap());
            assert_eq!(
                builder.finish().unwrap()[..],
                build(cuts, &bits(20.0), keys)[..]
            );
        }
    }
}

#[test]
fn progress_never_falls_and_a_cancellation_at_any_call_keeps_the_keys() {
    for last in 0.. {
        let mut builder = builder(CUTS[0], &Options::new()).unwrap();
        (0..USERS).for_each(|i| builder.add(user(i).as_bytes()).unwrap());
        let mut shares = Vec::new();
        let result = builder.finish_with_progress(|done| {
            shares.push(done);
            match shares.len() > last {
                true => ControlFlow::Break(()),
                false => ControlFlow::Continue(()),
            }
        });
        assert!(shares.is_sorted() && shares.iter().all(|done| (0.0..1.0).contains(done)));
        if let Ok(blob) = result {
            assert!(last >= 2 && checked(&blob).keys > 0);
            break;
        }
        assert_eq!(result.err(), Some(Error::Cancelled));
        checked(&builder.finish().unwrap());
    }
}

#[test]
fn memory_follows_the_prefixes_and_not_the_keys() {
    for cuts in CUTS {
        let peak = |keys: usize, user_of: &dyn Fn(usize) -> usize| {
            let meter = Meter::default();
            let options = Options::new().allocator(meter.allocator());
            let names: Vec<_> = (0..USERS).map(user).collect();
            checked(&build(
                cuts,
                &options,
                (0..keys).map(|i| &names[user_of(i)]),
            ));
            assert_eq!(meter.live(), 0);
            meter.peak()
        };
        assert_eq!(peak(200 * USERS, &|i| i / 200), peak(USERS, &|i| i));
        // Unsorted repeats gather up to a fixed amount before they are dropped.
        let unsorted = |i| i % USERS * 101 % USERS;
        assert!(peak(600 * USERS, &unsorted) < 8 << 20);
    }
}

thread_local! {
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
}

struct Counting;

// SAFETY: the system's allocator does the work.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller's promise is passed on.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, ptr: *mut u8, layout: Layout) {
        // SAFETY: the caller's promise is passed on.
        unsafe { System.dealloc(ptr, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[test]
fn parsing_opening_and_querying_allocate_nothing() {
    let long = [b'/'; 2000];
    let bounds = [&b""[..], b"001/000100/", b"001/0001009", &long];
    for cuts in CUTS {
        let blob = users(cuts, &Options::new());
        let before = ALLOCATIONS.get();
        builder(cuts, &Options::new()).unwrap();
        for filter in [ScanFilter::open(&blob), ScanFilter::open_unverified(&blob)] {
            let filter = filter.unwrap();
            for low in bounds {
                std::hint::black_box(filter.may_contain_prefix(low));
                std::hint::black_box(bounds.map(|high| filter.may_contain_range(low..high)));
            }
        }
        assert_eq!(ALLOCATIONS.get(), before);
    }
}
