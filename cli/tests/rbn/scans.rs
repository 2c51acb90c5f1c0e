//! Scan filters: `--prefixes`, `--ranges`, and the other commands on such a blob.

use crate::support::*;

/// A directory with the scan filter `blob`, of ten tenants that each have the even users.
fn with_users() -> Scratch {
    let keys = (0..2000).map(|i| format!("t{}/u{}/item{i}\n", i % 10, i / 20 * 2));
    let scratch = Scratch::new();
    let args = "build - --prefixes after=/ --bits 24 -o blob";
    scratch.pipe(args, keys.collect::<String>()).succeeds();
    scratch
}

/// Asserts that the query, given these lines without their last field, prints them whole.
#[track_caller]
fn answers(scratch: &Scratch, args: &str, lines: &[&str]) -> Outcome {
    let question = |line: &&str| format!("{}\n", line.rsplit_once('\t').unwrap().0);
    let input: String = lines.iter().map(question).collect();
    let outcome = scratch.pipe(&format!("query {args}"), input);
    assert_eq!(outcome.text().lines().collect::<Vec<_>>(), lines);
    outcome
}

const USERS: [&str; 8] = [
    "t3/\tt30\tmaybe",
    "t33/\tt330\tabsent",
    "t3/u8/\tt3/u80\tmaybe",
    "t3/u9/a\tt3/u9/z\tabsent",
    "t3/\t\tmaybe",
    "\tt3\tmaybe",
    "\t\tmaybe",
    "t4\tt3\tabsent",
];

#[test]
fn each_range_gets_one_answer() {
    let outcome = answers(&with_users(), "blob --ranges -", &USERS).succeeds();
    assert_eq!(outcome.stderr, "");
}

#[test]
fn hex_applies_to_keys_and_to_both_bounds() {
    let scratch = Scratch::new();
    let args = "build - --hex --prefixes bits=8,12 --bits 24 -o blob";
    scratch.pipe(args, "0910ff\n0a\n").succeeds();
    let lines = [
        "0900\t0910\tabsent",
        "0x0900\t0x0911\tmaybe",
        "\t09\tabsent",
        "0a\t\tmaybe",
        "f0\t\tabsent",
        "\t\tmaybe",
    ];
    answers(&scratch, "blob --hex --ranges -", &lines).succeeds();
}

#[test]
fn a_bad_line_is_an_error_that_names_it() {
    let scratch = with_users();
    for (args, input, message) in [
        ("", "a\tb\n\nc\n", "line 3: expected a low bound, a tab"),
        ("", "a\tb\tc\n", "line 1: more than one tab"),
        ("--hex", "00\t0g\n", "not hexadecimal"),
        ("--header", "a\tb\n", "the flags for tables"),
        ("--keys -", "", "cannot be used with"),
    ] {
        let outcome = scratch.pipe(&format!("query blob --ranges - {args}"), input);
        outcome.exits(2, message);
    }
}

#[test]
fn bad_cuts_and_settings_are_refused() {
    refused("- --prefixes bits=64,42", "a\n", "rising widths");
    refused("- --prefixes /", "a\n", "as in after=/");
    refused("--pairs - --prefixes after=/", "a,1\n", "cannot be used");
    refused(
        "- --prefixes bits=8 --block-checksums",
        "",
        "cannot be used",
    );
    refused("- --prefixes after=/ --budget 20", "a/b\n", "budget");
    let note = notes("- --prefixes after=:", "a/b\n");
    assert!(note.contains("no key has a prefix under after=:"), "{note}");
}

#[test]
fn the_wrong_kind_of_blob_or_a_damaged_one_answers_maybe() {
    let scratch = with_users();
    scratch.write("plain", filter_of(&["a"]));
    let mut damaged = scratch.read("blob");
    damaged[100] ^= 1;
    scratch.write("damaged", damaged);
    let (keys, range) = (["t0/u0/item0\tmaybe", "x/\tmaybe"], ["x/\tx0\tmaybe"]);
    answers(&scratch, "blob --keys -", &keys).exits(2, "use --ranges");
    answers(&scratch, "plain --ranges -", &range).exits(2, "build it with --prefixes");
    answers(&scratch, "damaged --ranges -", &range).exits(1, "checksum mismatch");
}

#[test]
fn inspect_and_verify_read_a_scan_filter_even_inside_a_file() {
    let scratch = with_users();
    let blob = scratch.read("blob");
    scratch.write("file", [b"head", &blob[..], b"tail"].concat());
    for place in ["blob", "file --offset 4"] {
        let json = scratch.run(&format!("inspect {place} --json")).json();
        assert_eq!(json["kind"], "scan filter");
        assert_eq!(json["cuts"], "after=/");
        assert_eq!(json["keys"], 1010);
        assert_eq!(json["bytes"], blob.len());
        assert_eq!(scratch.run(&format!("verify {place}")).text(), "ok\n");
    }
    let table = scratch.run("inspect blob").succeeds();
    assert!(table.text().contains("prefixes          1010\n"));
    let cut = scratch.pipe("verify -", &blob[..100]);
    assert_eq!(cut.exits(1, "but there are only 100").text(), "damaged\n");
}

#[test]
fn a_shrunk_scan_filter_keeps_its_cuts_and_ranges() {
    let scratch = with_users();
    scratch.run("shrink blob --budget 2K -o less").succeeds();
    assert_eq!(scratch.read("less").len(), 2048);
    answers(&scratch, "less --ranges -", &USERS).succeeds();
    let grown = scratch.run("shrink less --bits 24 -o more");
    grown.exits(2, "this scan filter has an expected rate");
    let blocks = scratch.run("shrink blob --bits 8 --block-checksums -o more");
    blocks.exits(2, "cannot have --block-checksums");
}
