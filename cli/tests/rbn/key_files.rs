//! Files of keys give the library's own blob, however they were saved.

use crate::support::*;

#[test]
fn every_way_of_saving_gives_the_same_filter_and_answers() {
    let keys = ["apple", "Zoë", "日本", "🍐", " padded ", "\"a\",\tb", " "];
    let scratch = Scratch::new();
    scratch.write("blob", filter_of(&keys));
    let answers = keys.map(|key| format!("{key}\tmaybe\n")).concat();
    for file in as_saved(&(keys.join("\n") + "\n")) {
        assert_eq!(built("-", &file), filter_of(&keys), "{file:?}");
        let outcome = scratch.pipe("query blob --keys -", &file).succeeds();
        assert_eq!(outcome.text(), answers);
        let summary = "2 keys start or end with white space";
        assert_eq!(outcome.exits(0, summary).stderr.lines().count(), 2);
    }
}

#[test]
fn lines_and_characters_may_straddle_reads() {
    let keys: Vec<_> = (0..90_000).map(|i| format!("🍐{i}🍎")).collect();
    let expected = filter_of(&keys);
    for file in as_saved(&(keys.join("\n") + "\n")) {
        assert!(built("-", file) == expected);
    }
}

#[test]
fn keys_are_neither_trimmed_nor_folded() {
    let blob = built("-", "a\nA\na \n a\na\t\né\ne\u{301}\na\n");
    assert_eq!(ribbon::verify(&blob).unwrap().keys, 7);
}

#[test]
fn bytes_that_are_not_utf8_are_kept_with_a_warning() {
    let outcome = Scratch::new().pipe("build - -o -", b"tea\ncaf\xE9\n");
    let blob = outcome.exits(0, "line 2 is not UTF-8").stdout;
    assert_eq!(blob, filter_of(&[&b"tea"[..], b"caf\xE9"]));
}

#[test]
fn hex_and_null_carry_any_key() {
    let expected = filter_of(&[&b"\xFF\xFEa"[..], b"", b"\r\n", b"b\r"]);
    assert_eq!(built("--null -", b"\xFF\xFEa\0\0\r\n\0b\r\0"), expected);
    assert_eq!(built("-0 -", b"\xFF\xFEa\0\0\r\n\0b\r"), expected);
    assert_eq!(
        built("--hex -", "FFfe61\n0x\n \n0x0d0a\r\n 620D "),
        expected
    );

    let scratch = Scratch::new();
    scratch.write("blob", built("--hex -", "0001\n610a62"));
    assert!(ribbon::query(&scratch.read("blob"), b"\0\x01"));
    let outcome = scratch.run("query blob --hex 0x0001 0002").succeeds();
    assert_eq!(outcome.text(), "0x0001\tmaybe\n0002\tabsent\n");
    let outcome = scratch.pipe("query blob -0 --keys -", "a\nb\0").succeeds();
    assert_eq!(outcome.text(), "a\\x0ab\tmaybe\n");
}

#[test]
fn a_first_key_is_skipped_only_on_request() {
    assert_eq!(built("-", "key\na\n"), filter_of(&["key", "a"]));
    assert_eq!(built("--header -", "\nkey\na\n"), filter_of(&["a"]));
}

#[test]
fn an_empty_file_gives_an_empty_filter_and_says_so() {
    for file in ["", "\n\r\n", "\u{FEFF}"] {
        let outcome = Scratch::new().pipe("build - -o -", file);
        assert_eq!(outcome.exits(0, "no keys").stdout, filter_of::<&str>(&[]));
    }
}

#[test]
fn doubtful_text_is_refused_with_its_line() {
    refused("-", "a\n\nb\0c\0", "line 3: a NUL byte");
    refused("-", utf16("a\nb\n", u16::to_le_bytes), "byte-order mark");
    refused("-", b"\xFF\xFE\0\0a\0\0\0", "UTF-32");
    refused("-", "a\nb\rc\n", "line 2: a stray carriage return");
    refused("-", "a\r\r\n", "line 1: a stray carriage return");
    refused("-", "a\n\u{FEFF}b\n", "line 2: a byte-order mark");
    refused("-", b"\xFF\xFEa\0\n\0b", "line 2: invalid UTF-16");
    refused("-", b"\xFF\xFEa\0\n\0\0\xD8b\0", "line 2: invalid UTF-16");
    refused("--hex -", "00\nabc\n", "line 2: \"abc\" has an odd number");
    refused("--hex -", "00\nzz\n", "line 2: \"zz\" is not hexadecimal");
}

#[test]
fn the_line_limit_is_exact() {
    let longest = "x".repeat(MAX_LINE);
    for ending in ["", "\n", "\r\n"] {
        let blob = built("-", format!("a\n{longest}{ending}"));
        assert_eq!(blob, filter_of(&["a", &longest]));
        let message = "line 2: longer than the limit of 1048576 bytes";
        refused("-", format!("a\n{longest}x{ending}"), message);
    }
    refused("-0 -", format!("a\0{longest}x"), "record 2: longer");
}

#[test]
fn an_endless_line_is_refused() {
    let outcome = Scratch::new().run("build /dev/zero -o out");
    outcome.exits(2, "line 1: longer than the limit");
}
