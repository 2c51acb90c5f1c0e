//! The policy through SlateDB's traits, for what a database cannot be made to show.

use std::ops::{Bound, Range};
use std::sync::Arc;

use ribbon_slatedb::ribbon::{Accuracy, Options};
use ribbon_slatedb::{RibbonFilterPolicy, RibbonScanPolicy};
use slatedb::bytes::Bytes;
use slatedb::{
    BloomFilterPolicy, Filter, FilterBuilder, FilterPolicy, FilterQuery, PrefixExtractor,
    PrefixTarget, RowEntry, ValueDeletable,
};

use crate::harness::fixed_prefix;

fn key(number: usize) -> Bytes {
    format!("{number:016}").into()
}

fn build(builder: &mut dyn FilterBuilder, numbers: Range<usize>) -> Vec<u8> {
    for number in numbers {
        builder.add_entry(&RowEntry {
            key: key(number),
            value: ValueDeletable::Tombstone,
            seq: 0,
            create_ts: None,
            expire_ts: None,
        });
    }
    encode(&*builder.build())
}

fn encode(filter: &dyn Filter) -> Vec<u8> {
    let mut bytes = Vec::new();
    filter.encode(&mut bytes);
    bytes
}

fn round_trip(policy: &dyn FilterPolicy, numbers: Range<usize>) -> Arc<dyn Filter> {
    policy.decode(&build(&mut *policy.builder(), numbers))
}

fn matches(filter: &dyn Filter, numbers: Range<usize>) -> usize {
    numbers
        .filter(|&number| filter.might_match(&FilterQuery::point(key(number))))
        .count()
}

#[test]
fn matches_the_rate_of_bloom_in_less_space() {
    const KEYS: usize = 100_000;
    const ABSENT: usize = 500_000;
    let measure = |policy: &dyn FilterPolicy| {
        let filter = round_trip(policy, 0..KEYS);
        assert_eq!(matches(&*filter, 0..KEYS), KEYS);
        let (bytes, estimate) = (filter.size(), policy.estimate_size(KEYS));
        assert!(bytes.abs_diff(estimate) < bytes / 50, "{bytes} {estimate}");
        let rate = matches(&*filter, KEYS..KEYS + ABSENT) as f64 / ABSENT as f64;
        println!("{}: {bytes} bytes, {:.3}%", policy.name(), 100.0 * rate);
        (bytes as f64, rate)
    };
    let (bloom_bytes, bloom_rate) = measure(&BloomFilterPolicy::new(10));
    let (bytes, rate) = measure(&RibbonFilterPolicy::new(10));
    // The ratio's standard deviation is about 0.022.
    assert!((rate / bloom_rate - 1.0).abs() < 0.1);
    assert!(bytes < 0.72 * bloom_bytes);
}

#[test]
fn every_bloom_setting_gives_a_working_filter() {
    for bits in (0..=41).chain([u32::MAX]) {
        let filter = round_trip(&RibbonFilterPolicy::new(bits), 0..300);
        assert_eq!(matches(&*filter, 0..300), 300, "{bits} bits");
        assert!(matches(&*filter, 300..600) < 200, "{bits} bits");
    }
}

#[test]
fn invalid_options_are_refused() {
    let options = Options::new().accuracy(Accuracy::Rate(f64::NAN));
    assert!(RibbonFilterPolicy::from_options(options).is_err());
    assert!(RibbonScanPolicy::from_options("after=/", options).is_err());
    assert!(RibbonScanPolicy::new("bits=").is_err());
}

/// Names are stored in SSTs: a changed one would leave existing databases unfiltered.
#[test]
fn names_are_stable() {
    let keys = RibbonFilterPolicy::new(10);
    let both = keys.clone().with_prefix_extractor(fixed_prefix(3));
    let prefixes = both.clone().with_whole_key_filtering(false);
    assert_eq!(keys.name(), "bumpedribbon");
    assert_eq!(both.name(), "bumpedribbon:p=fixed3");
    assert_eq!(prefixes.name(), "bumpedribbon:wh=0:p=fixed3");
    assert_eq!(scan_policy().name(), "bumpedribbon-scan");
}

/// Its cut is as wide as the keys, so it answers point reads as a filter of whole keys does.
fn scan_policy() -> RibbonScanPolicy {
    let options = Options::new().accuracy(Accuracy::Bits(20.0));
    RibbonScanPolicy::from_options("bits=128", options).unwrap()
}

fn both_policies() -> [Box<dyn FilterPolicy>; 2] {
    [
        Box::new(RibbonFilterPolicy::new(20)),
        Box::new(scan_policy()),
    ]
}

#[test]
fn a_damaged_blob_says_maybe() {
    for policy in both_policies() {
        let blob = build(&mut *policy.builder(), 0..100);
        assert_eq!(matches(&*policy.decode(&blob), 100..120), 0);
        for position in 0..blob.len() {
            let mut flipped = blob.clone();
            flipped[position] ^= 1 << (position % 8);
            for damaged in [&flipped, &blob[..position]] {
                assert_eq!(matches(&*policy.decode(damaged), 80..120), 40);
            }
        }
    }
}

#[test]
fn a_cached_copy_encodes_and_answers_alike() {
    for policy in both_policies() {
        let blob = build(&mut *policy.builder(), 0..100);
        let copy = policy.decode(&blob).clamp_allocated_size();
        assert_eq!(encode(&*copy), blob);
        assert_eq!(matches(&*copy, 0..200), 100);
    }
}

#[test]
fn a_builder_starts_afresh_after_each_filter() {
    // All these keys share their prefix, which the second filter must hold too.
    let policy = RibbonFilterPolicy::new(20).with_prefix_extractor(fixed_prefix(8));
    let mut builder = policy.builder();
    build(&mut *builder, 0..100);
    let second = build(&mut *builder, 100..200);
    assert_eq!(second, build(&mut *policy.builder(), 100..200));
}

#[test]
fn a_scan_builder_starts_afresh_and_says_maybe_after_a_failure() {
    let options = Options::new().accuracy(Accuracy::Budget(100));
    let policy = RibbonScanPolicy::from_options("bits=128", options).unwrap();
    let mut builder = policy.builder();
    for (keys, passing) in [(0..10, 10), (0..1000, 2000), (10..30, 20)] {
        let filter = policy.decode(&build(&mut *builder, keys));
        assert_eq!(matches(&*filter, 0..2000), passing);
    }
}

#[test]
fn queries_beyond_what_a_filter_holds_say_maybe() {
    let policy = RibbonFilterPolicy::new(20).with_prefix_extractor(fixed_prefix(8));
    let filter = round_trip(&policy, 0..100);
    assert!(!filter.might_match(&FilterQuery::prefix("absent..".into())));
    assert!(filter.might_match(&FilterQuery::prefix("short".into())));
    assert!(filter.might_match(&FilterQuery::range(Bound::Unbounded, Bound::Unbounded)));

    let keys = RibbonFilterPolicy::new(20);
    assert!(round_trip(&keys, 0..100).might_match(&FilterQuery::prefix("absent..".into())));

    // Neither policy stores anything: there is no extractor, or the keys are too short for it.
    let nothing = keys.with_whole_key_filtering(false);
    let too_long = nothing.clone().with_prefix_extractor(fixed_prefix(17));
    for policy in [nothing, too_long] {
        assert_eq!(matches(&*round_trip(&policy, 0..100), 0..200), 200);
    }
}

/// Treats key 50 as its function says, and any other key as its own prefix.
struct Faulty(fn() -> usize);

impl PrefixExtractor for Faulty {
    fn name(&self) -> &str {
        "faulty"
    }

    fn prefix_len(&self, target: &PrefixTarget) -> Option<usize> {
        let (PrefixTarget::Point(bytes) | PrefixTarget::Prefix(bytes)) = target;
        Some(if *bytes == key(50) {
            self.0()
        } else {
            bytes.len()
        })
    }
}

#[test]
fn a_faulty_extractor_says_maybe() {
    for fault in [Faulty(|| usize::MAX), Faulty(|| panic!("on purpose"))] {
        let policy = RibbonFilterPolicy::new(20)
            .with_prefix_extractor(Arc::new(fault))
            .with_whole_key_filtering(false);
        let failed_build = round_trip(&policy, 0..100);
        assert_eq!(matches(&*failed_build, 0..200), 200);
        let sound_build = round_trip(&policy, 0..10);
        assert_eq!(matches(&*sound_build, 40..50), 0);
        assert_eq!(matches(&*sound_build, 50..51), 1);
    }
}
