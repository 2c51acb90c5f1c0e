//! What must hold for any bytes at all. The fuzzers and the seeded tests share it.

use super::forge::{seal, state_length};
use super::oracle::Oracle;
use super::readers::{Reader, answer, assert_answers};
use super::sets::{Key, key};
use ribbon::{Accuracy, Directory, Error, Kernel, Options};

/// Asserts that the library accepts what the oracle does, and answers as it does, on every kernel.
/// Returns whether the bytes verify. It changes the kernel of the process.
pub fn check_any_bytes(blob: &[u8]) -> bool {
    let verdict = ribbon::verify(blob);
    assert_eq!(verdict.is_ok(), Oracle::open(blob).is_some(), "{verdict:?}");
    assert_eq!(Reader::open(blob).err(), verdict.err());
    if let Err(error) = verdict {
        use Error::{Checksum, Length, Malformed, NotABlob, Version};
        let is_scan_filter = error == Error::WrongKind && blob[0] == 0xD0;
        assert!(
            is_scan_filter || [NotABlob, Version, Length, Checksum, Malformed].contains(&error)
        );
    }
    if verdict == Err(Error::Version) {
        let mut sealed = blob.to_vec();
        seal(&mut sealed);
        assert!(sealed == blob, "damage passes for a newer version");
    }

    // The keys change with the bytes, so that over many inputs they reach every row.
    let family = crc32fast::hash(blob).into();
    let keys: [Key; 12] = std::array::from_fn(|i| key(family, i as u64));
    let oracle = Oracle::open_unverified(blob);
    assert_eq!(
        ribbon::stated_len(blob) == Ok(blob.len() as u64),
        oracle.is_some()
    );
    let expected = keys.map(|key| oracle.as_ref().and_then(|oracle| oracle.get(&key)));
    for kernel in Kernel::ALL.iter().filter(|kernel| kernel.is_supported()) {
        kernel.select().unwrap();
        assert_eq!(Reader::open_unverified(blob).is_ok(), oracle.is_some());
        match &oracle {
            Some(oracle) => assert_answers(oracle, &keys, &expected),
            None => {
                let maybe = keys.iter().all(|key| ribbon::query(blob, key));
                assert!(
                    maybe || passes_a_glance(blob),
                    "an unreadable blob answers \"absent\""
                );
            }
        }
    }

    if let Ok(reader) = Reader::open_unverified(blob) {
        let info = reader.info();
        assert!((0.0..=1.0).contains(&info.expected_rate), "{info:?}");
    }
    if let Ok(directory) = Directory::open(blob) {
        assert!((0.0..=1.0).contains(&directory.info().expected_rate));
        for (key, expected) in keys.iter().zip(expected) {
            let found = answer(&directory, &directory.locate(key), blob);
            assert!(verdict.is_err() || found == Ok(expected));
        }
    }
    check_shrinking(blob, &keys, verdict.err());
    verdict.is_ok()
}

/// Shrinks the bytes with options that follow from them. The result must be a blob in which each key
/// that passed still passes, with the same value.
fn check_shrinking(blob: &[u8], keys: &[Key], refusal: Option<Error>) {
    let mut rng = fastrand::Rng::with_seed(crc32fast::hash(&blob[blob.len() / 2..]).into());
    let accuracy = match rng.u8(..3) {
        0 => Accuracy::Bits(1.0),
        1 => Accuracy::Bits(1.0 + rng.f64().powi(3) * 31.0),
        _ => Accuracy::Budget(rng.u64(..=blob.len() as u64 + 8)),
    };
    let options = match rng.u8(..4) {
        0 => Options::new(),
        1 => Options::new().block_size(512).block_checksums(true),
        _ => Options::new().block_size(1 << rng.u8(..4)),
    };
    match (options.accuracy(accuracy).shrink(blob), refusal) {
        (Ok(shrunk), None) => {
            let from = Oracle::open(blob).unwrap();
            let to = Oracle::open(&shrunk).expect("the oracle opens a shrunk blob");
            for key in keys.iter().filter(|key| from.get(&key[..]).is_some()) {
                assert_eq!(to.get(key), from.get(key), "{accuracy:?}");
            }
        }
        (Err(Error::CannotGrow | Error::Budget), None) => {}
        (result, _) => assert_eq!(result.err(), refusal),
    }
}

/// A stateless query checks only the first byte, the length and the bounds of a short or long
/// header, so it can miss what else is wrong with it.
fn passes_a_glance(blob: &[u8]) -> bool {
    let mut restated = blob.to_vec();
    state_length(&mut restated);
    blob.first() == Some(&0xB1) && restated == blob
}
