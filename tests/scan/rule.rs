//! A range that holds a key is never denied.

use crate::model::{build, check};
use crate::support::bits;
use fastrand::Rng;
use ribbon::ScanFilter;
use std::collections::BTreeSet;
use std::ops::Bound::{Excluded, Included};

/// With this many bits, chance does not hide a prefix that is missing.
const BITS: f64 = 24.0;

/// Returns every string of up to `len` of these bytes.
fn all_strings(alphabet: &[u8], len: usize) -> Vec<Vec<u8>> {
    let mut strings = vec![vec![]];
    if len > 0 {
        for tail in all_strings(alphabet, len - 1) {
            strings.extend(alphabet.iter().map(|&byte| [&[byte], &tail[..]].concat()));
        }
    }
    strings
}

/// A filter of one key is the hardest case, because no other key's prefix can cover for it.
#[test]
fn every_short_key_is_found_between_all_short_bounds() {
    // The stems put the strings at the start of a key, and across the edge between two words.
    for (cuts, stem) in [
        (r"after=\x00", 0),
        (r"after=\x01", 0),
        (r"after=\xff", 0),
        (r"after=\x00\xfe", 6),
        ("bits=1,8,12", 0),
        ("bits=7,16,23,40", 0),
        ("bits=60,64,65,72", 7),
    ] {
        let mut strings = all_strings(&[0, 1, 0xFE, 0xFF], 3);
        for string in &mut strings {
            string.splice(..0, vec![0xFF; stem]);
        }
        let mut denied = 0;
        for key in &strings {
            let blob = build(cuts, &bits(BITS), [key]);
            let filter = ScanFilter::open(&blob).unwrap();
            let keys = BTreeSet::from([key.clone()]);
            for low in &strings {
                for high in &strings {
                    denied += check(&filter, &keys, low, high);
                }
            }
        }
        assert!(denied > 100_000, "{cuts} denies only {denied}");
    }
}

fn random_cuts(rng: &mut Rng) -> String {
    if rng.bool() {
        let choices = ["/", "/:", r"\x00", r"\xff", r"\x00\xff/", "0"];
        return format!("after={}", rng.choice(choices).unwrap());
    }
    let most = rng.choice([16, 70, 200, 1024]).unwrap();
    let widths: BTreeSet<_> = (0..rng.usize(1..6))
        .map(|_| rng.usize(1..=most))
        .collect::<Vec<_>>()
        .into_iter()
        .map(|width| width.next_multiple_of(rng.choice([1, 1, 8, 64]).unwrap()))
        .collect();
    let widths: Vec<_> = widths.iter().map(usize::to_string).collect();
    format!("bits={}", widths.join(","))
}

/// Returns a string that is close to `base`: cut short, extended by runs, or changed in one byte.
fn near(rng: &mut Rng, base: &[u8]) -> Vec<u8> {
    let mut string = base.to_vec();
    for _ in 0..rng.usize(..4) {
        let at = match rng.bool() {
            true => rng.usize(..=string.len()),
            false => string.len().saturating_sub(rng.usize(..3)),
        };
        match (rng.u8(..6), string.get_mut(at)) {
            (0, _) => string.truncate(at),
            (1, Some(byte)) => *byte = byte.wrapping_add(1),
            (2, Some(byte)) => *byte = byte.wrapping_sub(1),
            (3, Some(byte)) => *byte ^= 1 << rng.u8(..8),
            _ => {
                let byte = rng.choice(*b"\0\0\xff\xff//.0:a").unwrap();
                let run = rng.choice([1, 1, 1, 2, 7, 9, 60, 130, 400]).unwrap();
                string.extend(vec![byte; run]);
            }
        }
    }
    string
}

#[test]
fn random_keys_are_found_between_nearby_bounds() {
    let mut denied = 0;
    for seed in 0..6000 {
        let rng = &mut Rng::with_seed(seed);
        let cuts = random_cuts(rng);
        let mut keys = vec![vec![]];
        for _ in 0..rng.choice([1, 3, 10, 60]).unwrap() {
            let base = rng.usize(..keys.len());
            keys.push(near(rng, &keys[base]));
        }
        keys.drain(..rng.usize(..keys.len()));
        let sorted: BTreeSet<_> = keys.iter().cloned().collect();
        let blob = build(&cuts, &bits(BITS), &keys);
        let filter = ScanFilter::open(&blob).unwrap();
        let in_order = build(&cuts, &bits(BITS), &sorted);
        assert_eq!(
            ScanFilter::open(&in_order).unwrap().info().keys,
            filter.info().keys,
            "the order of the keys changes the prefixes of {cuts}, with seed {seed}"
        );
        for key in &sorted {
            check(&filter, &sorted, key, key);
        }
        for _ in 0..40 {
            let key = rng.choice(&keys).unwrap();
            let (a, b) = (near(rng, key), near(rng, key));
            for (low, high) in [(&a, &b), (key, &a), (&b, key)] {
                denied += check(&filter, &sorted, low, high);
            }
        }
    }
    assert!(denied > 100_000, "only {denied} ranges are denied");
}

#[test]
fn a_key_that_is_a_bound_without_its_zeros_is_below_that_bound() {
    for len in [2, 9, 62, 63, 64, 100] {
        let key = [&[7][..], &vec![0; len - 1]].concat();
        let high = [&key[..], &[0]].concat();
        let blob = build("bits=8", &bits(BITS), [&key]);
        let filter = ScanFilter::open(&blob).unwrap();
        assert!(filter.may_contain_range(&[6][..]..&high[..]), "{len}");
    }
}

#[test]
fn empty_and_reversed_ranges_are_denied() {
    for cuts in ["after=/", "bits=8"] {
        let blob = build(cuts, &bits(BITS), ["a/1", "a/2", "z"]);
        let filter = ScanFilter::open(&blob).unwrap();
        let [one, two, last] = ["a/1", "a/2", "z"].map(str::as_bytes);
        assert!(filter.may_contain_range(one..=one) && filter.may_contain_range(..));
        assert!(!filter.may_contain_range(one..one));
        assert!(!filter.may_contain_range((Excluded(one), Included(one))));
        assert!(!filter.may_contain_range(two..=one));
        assert!(!filter.may_contain_range(last..one));
        assert!(!filter.may_contain_range(..&b""[..]));
    }
}

#[test]
fn only_a_filter_without_keys_denies_everything() {
    for cuts in ["after=/", "bits=64"] {
        let (none, one) = (
            build(cuts, &bits(7.0), [""; 0]),
            build(cuts, &bits(7.0), [""]),
        );
        for (blob, maybe) in [(none, false), (one, true)] {
            let filter = ScanFilter::open(&blob).unwrap();
            assert_eq!(filter.may_contain_range(..), maybe);
            assert_eq!(filter.may_contain_prefix(b""), maybe);
        }
    }
}

/// Hashing each prefix of this key from its start would read two terabytes.
#[test]
fn a_key_of_two_million_delimiters_is_cut_at_each() {
    let key = vec![b'/'; 2_000_000];
    let blob = build("after=/", &bits(BITS), [&key]);
    let filter = ScanFilter::open(&blob).unwrap();
    assert_eq!(filter.info().keys, 2_000_000);
    for len in (0..600).chain([key.len() - 1, key.len()]) {
        assert!(filter.may_contain_prefix(&key[..len]), "{len}");
        assert!(!filter.may_contain_prefix(&[&key[..len], b"x/"].concat()));
    }
}
