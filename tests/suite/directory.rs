//! Reading block by block.

use crate::support::oracle::{G, Layer, NONE_WIDE, Oracle};
use crate::support::readers::{Reader, answer, fetch};
use crate::support::sets::{Set, counter_filter, strangers};
use crate::support::{PRESETS, bits, exact, forge};
use ribbon::{Blob, Directory, Error, Options};

fn blocks_of(size: usize, options: Options) -> Options {
    options.block_size(size).block_checksums(true)
}

/// A copy of the directory's bytes alone.
fn resident(blob: &[u8]) -> Vec<u8> {
    blob[..Directory::required_len(&blob[..Directory::PREFIX_LEN]).unwrap()].to_vec()
}

/// A filter and an index, each of about ten blocks of 512 bytes.
fn specimens(family: u64) -> [(Set, Blob); 2] {
    [(5000, 0), (2000, 12)].map(|(count, value_bits)| {
        let set = Set::new(family, count, value_bits);
        let blob = set.build(&blocks_of(512, bits(7.0)));
        (set, blob)
    })
}

#[test]
fn answers_as_the_whole_blob_does() {
    for (count, value_bits, options) in [
        (0, 0, blocks_of(512, exact())),
        (0, 5, blocks_of(512, exact())),
        (1, 0, blocks_of(4096, exact())),
        (100, 0, blocks_of(1 << 20, exact())),
        (9000, 0, blocks_of(512, bits(3.5).seed(8))),
        (9000, 17, blocks_of(1024, exact())),
        // The longest rows, and a directory of several blocks.
        (12_000, 64, blocks_of(512, bits(32.0))),
        (80_000, 0, blocks_of(4096, exact())),
    ] {
        for preset in PRESETS {
            let set = Set::new(1, count, value_bits);
            let blob = set.build(&options.preset(preset));
            assert!(Oracle::open(&blob).is_some());
            set.assert_in(&blob);
            let (head, whole) = (resident(&blob), Reader::open(&blob).unwrap());
            let directory = Directory::open(&head).unwrap();
            assert_eq!(directory.info(), whole.info());
            for key in set.keys.iter().copied().take(3000).chain(strangers(1000)) {
                let lookup = directory.locate(&key);
                assert_eq!(answer(&directory, &lookup, &blob), Ok(whole.get(&key)));
            }
        }
    }
}

#[test]
fn meets_its_targets_at_ten_million_keys() {
    const COUNT: u64 = 10_000_000;
    let blob = counter_filter(COUNT, &blocks_of(4096, exact()));
    let head = resident(&blob);
    let directory = Directory::open(&head).unwrap();
    let resident_bits = 8.0 * head.len() as f64 / COUNT as f64;
    let reads = |hash| directory.locate_hash(hash).unwrap().blocks().count();
    let mean_reads = (0..200_000).map(|i| reads(100 * i)).sum::<usize>() as f64 / 2e5;
    let plain = counter_filter(COUNT, &exact());
    let points = 100.0 * 8.0 * (blob.len() - plain.len()) as f64 / (7.0 * COUNT as f64);
    println!("{resident_bits:.4} bits resident, {mean_reads:.4} reads, {points:.3} points");
    assert!(resident_bits <= 0.05 && mean_reads <= 1.05 && points <= 0.15);
    for hash in (0..COUNT).step_by(1000) {
        let lookup = directory.locate_hash(hash.into()).unwrap();
        assert_eq!(answer(&directory, &lookup, &blob), Ok(Some(0)));
    }
}

/// The band exists only as a function of the offset, so this runs on 32-bit targets too. There the
/// rows lie farther from the band's start and end than any pointer can reach.
#[test]
fn reads_a_blob_that_is_larger_than_the_address_space() {
    const BLOCK: u64 = 1 << 14;
    let byte_at = |offset: u64| (offset.wrapping_mul(G) >> 40) as u8;
    let mut fields = Oracle {
        value_bits: 60,
        first_wide: NONE_WIDE,
        keys: 1 << 30,
        slots: (1 << 30) + 70,
        last_starts: 1,
        block_log2: BLOCK.ilog2().into(),
        ..Oracle::default()
    };
    let (starts, shard_bits) = ((1 << 26) - (3 << 8), 8);
    fields.layers.push(Layer { starts, shard_bits });
    let mut head = forge::long_header(&fields).0;
    fields.thresholds_at = head.len() as u64;
    head.resize(Directory::required_len(&head).unwrap(), 0);
    forge::seal(&mut head);
    (fields.band_at, fields.bytes) = (head.len() as u64, &head);

    let (directory, mut farthest) = (Directory::open(&head).unwrap(), 0);
    for key in strangers(300) {
        let hash = fields.hash_of_key(&key);
        let (group, x) = fields.locate(hash);
        let bit = |at: u64| u64::from(byte_at(fields.band_at + at / 8)) >> (at % 8) & 1;
        let column = |column| {
            let slots = fields.row(group, x, hash.1);
            slots.fold(0, |sum, slot| sum ^ bit(fields.position(slot, column))) << column
        };
        let lookup = directory.locate(&key);
        let block =
            |number: u64| Vec::from_iter((number * BLOCK..).map(byte_at).take(BLOCK as usize));
        let found =
            directory.answer_unverified(&lookup, &Vec::from_iter(lookup.blocks().map(block)));
        assert_eq!(found, Ok(Some((0..60).map(column).sum())));
        farthest = farthest.max(lookup.blocks().start * BLOCK);
    }
    assert!(farthest > 7 << 30);
}

#[test]
fn a_bad_block_fails_just_the_keys_that_need_it() {
    for ((set, blob), (_, other)) in specimens(2).into_iter().zip(specimens(3)) {
        let head = resident(&blob);
        let directory = Directory::open(&head).unwrap();
        let blocks: Vec<_> = blob.chunks(512).collect();
        let mut failures = 0;
        for (number, &block) in blocks.iter().enumerate() {
            let mut flipped = block.to_vec();
            flipped[511 - number] ^= 1;
            let longer = [block, &[0]].concat();
            let substitutes: [(&[u8], Error); 7] = [
                (&flipped, Error::Checksum),
                (&[0; 512], Error::Checksum),
                (blocks[(number + 1) % blocks.len()], Error::Checksum),
                (&other[512 * number..][..512], Error::Checksum),
                (&block[..511], Error::Length),
                (&[], Error::Length),
                (&longer, Error::Length),
            ];
            for (bad, error) in substitutes {
                let fetch = |n| {
                    if n == number as u64 {
                        bad
                    } else {
                        blocks[n as usize]
                    }
                };
                for (key, value) in set.pairs().step_by(5) {
                    let lookup = directory.locate(key);
                    let fetched: Vec<_> = lookup.blocks().map(fetch).collect();
                    let needed = lookup.blocks().contains(&(number as u64));
                    failures += usize::from(needed);
                    let expected = if needed { Err(error) } else { Ok(Some(value)) };
                    assert_eq!(directory.answer(&lookup, &fetched), expected);
                }
            }
        }
        assert!(failures >= 7 * set.keys.len() / 5);
    }
}

#[test]
fn every_bit_of_a_block_is_checked() {
    for (_, blob) in specimens(4) {
        let directory = Directory::open(&blob).unwrap();
        for (block, number) in blob.chunks(512).zip(0..) {
            let mut block = block.to_vec();
            assert_eq!(directory.verify_block(number, &block), Ok(()));
            for bit in 0..8 * 512 {
                block[bit / 8] ^= 1 << (bit % 8);
                assert_eq!(directory.verify_block(number, &block), Err(Error::Checksum));
                block[bit / 8] ^= 1 << (bit % 8);
            }
        }
        for number in [blob.len() as u64 / 512, u64::MAX] {
            assert_eq!(
                directory.verify_block(number, &blob[..512]),
                Err(Error::Options)
            );
        }
    }
}

#[test]
fn every_bit_of_the_directory_is_checked() {
    for (_, blob) in specimens(5) {
        let (len, mut blob) = (resident(&blob).len(), blob.to_vec());
        for bit in 0..8 * len {
            blob[bit / 8] ^= 1 << (bit % 8);
            assert!(Directory::open(&blob).is_err(), "bit {bit}");
            blob[bit / 8] ^= 1 << (bit % 8);
        }
        for cut in 0..len {
            assert_eq!(Directory::open(&blob[..cut]).unwrap_err(), Error::Length);
        }
    }
}

#[test]
fn misuse_is_an_error() {
    let [(set, blob), (_, index)] = specimens(6);
    let directory = Directory::open(&blob).unwrap();
    let mut lookups = set.keys.iter().map(|key| directory.locate(key));
    let lookup = lookups.find(|lookup| lookup.blocks().count() == 2).unwrap();
    let ([first, second, ..], _) = fetch(&directory, &lookup, &blob);
    assert_eq!(directory.answer(&lookup, &[first, second]), Ok(Some(0)));
    assert_eq!(
        directory.answer(&lookup, &[second, first]),
        Err(Error::Checksum)
    );
    for blocks in [&[][..], &[first], &[first, second, second]] {
        assert_eq!(directory.answer(&lookup, blocks), Err(Error::Length));
        assert_eq!(
            directory.answer_unverified(&lookup, blocks),
            Err(Error::Length)
        );
    }
    assert_eq!(directory.locate_hash(1 << 64), Err(Error::WrongKind));
    assert!(
        Directory::open(&index)
            .unwrap()
            .locate_hash(1 << 64)
            .is_ok()
    );

    for count in [10, 5000, 80_000] {
        let plain = Set::new(6, count, 0).build(&Options::new());
        assert_eq!(Directory::required_len(&plain[..64]), Err(Error::WrongKind));
        assert_eq!(Directory::open(&plain).unwrap_err(), Error::WrongKind);
    }
}

/// Two blobs may hold one key, and a caller may mix their look-ups up.
#[test]
fn another_blobs_lookup_never_denies_a_key() {
    let set = Set::new(7, 3000, 0);
    let blob = set.build(&blocks_of(512, exact()));
    let directory = Directory::open(&blob).unwrap();
    let seeded = set.build(&blocks_of(512, exact().seed(1)));
    let index = Set::new(7, 3000, 1).build(&blocks_of(512, bits(6.0)));
    for other in [seeded, index] {
        let other = Directory::open(&other).unwrap();
        for key in &set.keys {
            assert_ne!(answer(&directory, &other.locate(key), &blob), Ok(None));
        }
    }
}

#[test]
fn a_filters_hash_is_never_absent_from_an_index() {
    let [_, (set, blob)] = specimens(9);
    let directory = Directory::open(&blob).unwrap();
    let mut refused = 0;
    for key in &set.keys {
        let lookup = directory.locate_hash(ribbon::hash(key).into()).unwrap();
        let found = answer(&directory, &lookup, &blob);
        assert!(
            matches!(found, Ok(Some(_)) | Err(Error::WrongKind)),
            "{found:?}"
        );
        refused += usize::from(found.is_err());
    }
    assert!(refused > set.keys.len() * 9 / 10);
}

#[test]
fn an_index_of_narrow_hashes_keeps_its_values() {
    let mut builder = ribbon::IndexBuilder::new(&blocks_of(512, bits(32.0)), None).unwrap();
    let pairs = (0..2000).flat_map(|i| [(u128::from(i), i), (u128::from(!i), i)]);
    for (hash, value) in pairs.clone() {
        builder.add_hash(hash, value).unwrap();
    }
    let blob = builder.finish().unwrap();
    let directory = Directory::open(&blob).unwrap();
    let get = |hash| answer(&directory, &directory.locate_hash(hash).unwrap(), &blob);
    pairs.for_each(|(hash, value)| assert_eq!(get(hash), Ok(Some(value))));
    // Neither a counter nor a wide hash can be a filter's.
    assert_eq!([get(2000), get(1 << 64)], [Ok(None); 2]);
    assert_eq!(get(1 << 40), Err(Error::WrongKind));
}
