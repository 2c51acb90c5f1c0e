//! Scan filters. An input is tried as a blob, as a declaration, and as cuts, keys and bounds whose
//! answers are compared with a sorted set.

#![no_main]

#[path = "../../tests/scan/model.rs"]
mod model;

use ribbon::{Cuts, ScanFilter};
use ribbon_fuzz::support::{bits, forge};
use std::collections::BTreeSet;

fn as_blob(bytes: &[u8]) {
    let mut blob = bytes.to_vec();
    if blob.len() >= 4 {
        forge::seal(&mut blob);
    }
    let verified = ScanFilter::open(&blob);
    let Ok(filter) = ScanFilter::open_unverified(&blob) else {
        return assert!(verified.is_err());
    };
    assert!(ribbon::query(&blob, b"key"));
    assert_eq!(ScanFilter::stated_len(&blob), Ok(blob.len() as u64));
    let (low, high) = bytes.split_at(bytes.len() / 2);
    model::check(&filter, &BTreeSet::new(), low, high);
    if let Ok(shrunk) = filter.shrink(&bits(1.0)) {
        assert_eq!(ScanFilter::open(&shrunk).unwrap().cuts(), filter.cuts());
    }
}

fn as_declaration(bytes: &[u8]) {
    for start in ["", "after=", "bits="] {
        let text = format!("{start}{}", String::from_utf8_lossy(bytes));
        if let Ok(cuts) = text.parse::<Cuts>() {
            assert_eq!(cuts.to_string().parse(), Ok(cuts));
        }
    }
}

/// Makes a valid declaration of any four bytes.
fn cuts([kind, values @ ..]: [u8; 4]) -> String {
    if kind & 1 == 0 {
        let delimiters = values.iter().take(1 + usize::from(kind) % 3);
        return delimiters.fold("after=".into(), |text, byte| format!(r"{text}\x{byte:02x}"));
    }
    let scale = if kind & 2 == 0 { 1 } else { 4 };
    let widths = BTreeSet::from(values.map(|value| (usize::from(value) + 1) * scale));
    let widths: Vec<_> = widths.iter().map(usize::to_string).collect();
    format!("bits={}", widths.join(","))
}

/// Reads strings that each keep the start of the one before. Two bytes say how much is kept, how
/// many new bytes follow, and how often those are repeated.
fn strings(mut bytes: &[u8]) -> Vec<Vec<u8>> {
    let (mut strings, mut string) = (Vec::new(), Vec::new());
    while let [dropped, shape, rest @ ..] = bytes
        && strings.len() < 12
    {
        let new;
        (new, bytes) = rest.split_at(usize::from(shape % 8).min(rest.len()));
        string.truncate(string.len().saturating_sub((*dropped).into()));
        string.extend(new.repeat(usize::from(shape / 8).max(1)));
        strings.push(string.clone());
    }
    strings
}

fn as_keys(bytes: &[u8]) {
    let Some((&[key_count, declaration @ ..], rest)) = bytes.split_first_chunk::<5>() else {
        return;
    };
    let strings = strings(rest);
    let keys = &strings[..usize::from(key_count) % (strings.len() + 1)];
    let blob = model::build(&cuts(declaration), &bits(24.0), keys);
    let (filter, keys) = (
        ScanFilter::open(&blob).unwrap(),
        keys.iter().cloned().collect(),
    );
    for low in &strings {
        for high in &strings {
            model::check(&filter, &keys, low, high);
        }
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    as_blob(bytes);
    as_declaration(bytes);
    as_keys(bytes);
});
