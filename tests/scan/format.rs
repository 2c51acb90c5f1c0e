//! The bytes of a scan filter: golden blobs, damage, and the calls that must refuse it.

use crate::model::{build, check};
use crate::reference::Reference;
use crate::support::bits;
use crate::support::forge::seal;
use crate::support::mapping::Guarded;
use crate::support::oracle::{G, Oracle};
use fastrand::Rng;
use ribbon::{Directory, Error, Filter, Index, Options, OwnedFilter, ScanFilter};
use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};

/// The name, the declaration, the number of keys and the options.
const ACCEPTED: [(&str, &str, u64, Options); 6] = [
    ("after-slash", "after=/", 600, bits(12.0)),
    ("after-many", r"after=\x00/\xff", 200, bits(9.5).seed(3)),
    ("bits-time", "bits=64,106", 600, bits(12.0)),
    ("bits-wide", "bits=1,7,128,129,1024", 200, bits(12.0)),
    ("padded", "bits=16", 50, bits(12.0).block_size(512)),
    ("empty", "after=/", 0, bits(7.0)),
];

type Damage = fn(&mut Vec<u8>);

/// The name, the cause, the accepted blob that it was made from, and how. All are sealed again.
const REJECTED: [(&str, Error, &str, Damage); 8] = [
    ("later-kind", Error::Version, "padded", |b| b[1] = b'c'),
    ("wrong-padding", Error::Length, "padded", |b| b[4] ^= 1),
    ("zero-width", Error::Malformed, "padded", |b| b[16] = 0),
    ("too-wide", Error::Malformed, "padded", |b| b[17] = 4),
    ("falling", Error::Malformed, "bits-wide", |b| b[16] = 8),
    ("no-cuts", Error::Malformed, "empty", |b| {
        b.remove(16);
        b[2] = 0;
    }),
    ("inner-damage", Error::Checksum, "padded", |b| b[40] ^= 1),
    ("inner-index", Error::Malformed, "empty", |b| {
        let index = ribbon::build_index(&["a"], &[1], None, &bits(8.0)).unwrap();
        b.splice(17..b.len() - 4, index.iter().copied());
    }),
];

/// Key `i` of every golden blob. It has `i % 300` bytes. This may never change.
fn key(i: u64) -> Vec<u8> {
    let byte = |at: u64| match ((i / 3 + 1) * (at + 1)).wrapping_mul(G).to_be_bytes() {
        [..6, ..] => b'/',
        [byte, ..] => byte,
    };
    (0..i % 300).map(byte).collect()
}

fn directory() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/scan/golden")
}

fn read(name: &str) -> Vec<u8> {
    fs::read(directory().join(format!("{name}.rbn"))).expect(name)
}

/// Checks a blob of the first `count` keys, with the library and with the reference.
fn assert_holds(blob: &[u8], cuts: &str, count: u64) {
    let (filter, reference) = (
        ScanFilter::open(blob).unwrap(),
        Reference::open(blob).unwrap(),
    );
    let keys: BTreeSet<_> = (0..count).map(key).collect();
    let entries: BTreeSet<_> = keys.iter().flat_map(|key| reference.entries(key)).collect();
    assert!(entries.iter().all(|entry| reference.passes(entry)));
    let lengths = keys.iter().fold(0, |set, key| set | 1 << key.len().min(63));
    assert_eq!(reference.lengths, lengths);
    assert_eq!(reference.inner.keys, entries.len() as u64);

    assert_eq!(filter.cuts().to_string(), cuts);
    assert_eq!(
        (filter.info().version, filter.info().keys),
        (2, entries.len() as u64)
    );
    assert_eq!(
        ScanFilter::stated_len(&blob[..blob.len().min(528)]),
        Ok(blob.len() as u64)
    );
    for key in (0..2 * count).map(key) {
        check(&filter, &keys, &key, &key);
        let deepest = reference.entries(&key).pop();
        let expected = deepest.is_none_or(|entry| reference.passes(&entry));
        assert_eq!(filter.may_contain_range(&key[..]..=&key[..]), expected);
    }
}

#[test]
fn golden_and_new_blobs_hold_what_the_format_says() {
    for (name, cuts, count, options) in ACCEPTED {
        println!("{name}");
        assert_holds(&read(name), cuts, count);
        assert_holds(&build(cuts, &options, (0..count).map(key)), cuts, count);
    }
    let files = fs::read_dir(directory()).unwrap().count();
    assert_eq!(files, ACCEPTED.len() + REJECTED.len());
}

#[test]
fn rejected_blobs_name_their_cause() {
    for (name, cause, ..) in REJECTED {
        let blob = read(&format!("rejected-{name}"));
        assert_eq!(ScanFilter::open(&blob).err(), Some(cause), "{name}");
        assert!(Reference::open(&blob).is_none(), "{name}");
    }
}

#[test]
fn no_key_query_takes_a_scan_filter_for_a_filter_of_keys() {
    for (name, ..) in ACCEPTED {
        let blob = &read(name)[..];
        let errors = [
            Filter::open(blob).err(),
            Filter::open_unverified(blob).err(),
            OwnedFilter::open(blob).err(),
            Index::open(blob).err(),
            Index::open_unverified(blob).err(),
            Directory::open(blob).err(),
            Directory::required_len(blob).err(),
            ribbon::verify(blob).err(),
            ribbon::stated_len(blob).err(),
            Options::new().shrink(blob).err(),
        ];
        assert_eq!(errors, [Some(Error::WrongKind); 10], "{name}");
        assert!((0..1000).all(|i| ribbon::query(blob, &key(i))), "{name}");

        // To a reader of version 1, such as releases 1.0 and 1.1, it is a later version.
        assert!(Oracle::open_unverified(blob).is_none());
        assert!((0xD0..=0xEF).contains(&blob[0]));
    }
}

#[test]
fn a_filter_or_an_index_is_no_scan_filter() {
    let filter = ribbon::build(&["a/"], &Options::new()).unwrap();
    let index = ribbon::build_index(&["a/"], &[1], None, &Options::new()).unwrap();
    for blob in [filter, index] {
        let errors = [
            ScanFilter::open(&blob).err(),
            ScanFilter::open_unverified(&blob).err(),
            ScanFilter::stated_len(&blob).err(),
        ];
        assert_eq!(errors, [Some(Error::WrongKind); 3]);
    }
}

#[test]
fn every_flipped_bit_and_every_other_length_is_refused() {
    for name in ["padded", "bits-wide", "empty"] {
        let blob = read(name);
        for bit in 0..8 * blob.len() {
            let mut damaged = blob.clone();
            damaged[bit / 8] ^= 1 << (bit % 8);
            let error = ScanFilter::open(&damaged).unwrap_err();
            assert_ne!(error, Error::Version, "{name}, bit {bit}");
        }
        let longer = [&blob[..], &[0; 9]].concat();
        for len in (0..longer.len()).filter(|&len| len != blob.len()) {
            assert!(ScanFilter::open(&longer[..len]).is_err());
            assert!(ScanFilter::open_unverified(&longer[..len]).is_err());
        }
    }
}

#[test]
fn any_header_is_safe_to_query_and_is_judged_as_the_format_says() {
    let (mut rng, mut memory, mut opened) = (Rng::with_seed(1), Guarded::new(1 << 16), 0);
    for (name, ..) in ACCEPTED {
        let intact = read(name);
        for _ in 0..3000 {
            let blob = memory.at_end(&intact);
            for _ in 0..rng.usize(1..3) {
                blob[rng.usize(..intact.len().min(40))] = rng.u8(..) >> rng.u8(..8);
            }
            seal(blob);
            assert_eq!(
                ScanFilter::open(blob).is_ok(),
                Reference::open(blob).is_some()
            );
            if let Ok(filter) = ScanFilter::open_unverified(blob) {
                let low = key(rng.u64(..300));
                check(&filter, &BTreeSet::new(), &low, &[&low[..], b"z"].concat());
                assert_eq!(filter.cuts().to_string().parse(), Ok(filter.cuts()));
                opened += 1;
            }
        }
    }
    assert!(opened > 2000, "{opened}");
}

#[test]
#[ignore = "writes to the source tree"]
fn write_missing_blobs() {
    let write = |name: &str, bytes: &[u8]| match File::create_new(
        directory().join(format!("{name}.rbn")),
    ) {
        Ok(mut file) => file.write_all(bytes).unwrap(),
        Err(error) => println!("{name}: {error}"),
    };
    for (name, cuts, count, options) in ACCEPTED {
        write(name, &build(cuts, &options, (0..count).map(key)));
    }
    for (name, _, source, damage) in REJECTED {
        let mut blob = read(source);
        damage(&mut blob);
        seal(&mut blob);
        write(&format!("rejected-{name}"), &blob);
    }
}
