//! Parsing and printing declarations.

use crate::model::build;
use ribbon::{Cuts, Error, Options, ScanFilter};

fn widths(count: usize) -> String {
    let widths: Vec<_> = (1..=count).map(|width| width.to_string()).collect();
    format!("bits={}", widths.join(","))
}

#[test]
fn a_declaration_has_one_canonical_form_and_the_blob_records_it() {
    let every_byte: String = (0..=255).map(|byte| format!(r"\x{byte:02X}")).collect();
    let every_byte = format!("after={every_byte}").parse::<Cuts>().unwrap();
    for (text, canonical) in [
        ("after=/", "after=/"),
        ("after=:/:", "after=/:"),
        ("after=,", "after=,"),
        ("after==;", "after=;="),
        (r"after=\x2F", "after=/"),
        (r"after=\xFF\x00 \\", r"after=\x00\x20\\\xff"),
        ("after=\0\t", r"after=\x00\x09"),
        ("after=é", r"after=\xa9\xc3"),
        ("bits=64,106", "bits=64,106"),
        ("bits=01,1024", "bits=1,1024"),
        (&widths(32), &widths(32)),
        (&every_byte.to_string(), &every_byte.to_string()),
    ] {
        let cuts: Cuts = text.parse().unwrap();
        assert_eq!(cuts.to_string(), canonical);
        assert_eq!(canonical.parse().as_ref(), Ok(&cuts));
        let blob = build(text, &Options::new(), ["a/b"]);
        assert_eq!(ScanFilter::open(&blob).unwrap().cuts(), cuts);
    }
}

#[test]
fn a_bad_declaration_is_an_error() {
    for text in [
        "",
        "/",
        "after",
        "after=",
        "After=/",
        " after=/",
        "before=/",
        r"after=\",
        r"after=\n",
        r"after=\x0",
        r"after=\xZZ",
        r"after=\x+1",
        "after=/,bits=64",
        "after=/;after=:",
        "bits=64;after=/",
        "bits=",
        "bits=0",
        "bits=0,8",
        "bits=1025",
        "bits=65544",
        "bits=99999999999999999999999",
        "bits=-8",
        "bits=+8",
        "bits=8.5",
        "bits=8,",
        "bits=,8",
        "bits=8, 16",
        "bits=8,8",
        "bits=64,42",
        &widths(33),
        &widths(500),
    ] {
        assert_eq!(text.parse::<Cuts>(), Err(Error::Cuts), "{text}");
    }
}
