//! Keys that look like others get a warning, and flags that `build` and `query` share cure them.

use crate::support::*;

/// Asserts that with these flags the file builds the filter of `keys`, and finds them in it, and
/// that neither command warns.
#[track_caller]
fn assert_reads_as(flags: &str, file: impl AsRef<[u8]>, keys: &[&str]) {
    let scratch = Scratch::new();
    let build = scratch.pipe(&format!("build {flags} - -o blob"), &file);
    assert_eq!(build.succeeds().stderr, "");
    assert_eq!(scratch.read("blob"), filter_of(keys));
    let query = scratch.pipe(&format!("query blob {flags} --keys -"), &file);
    let answers: Vec<_> = query.text().lines().collect();
    assert_eq!((answers.len(), &*query.stderr), (keys.len(), ""));
    assert!(answers.iter().all(|line| line.ends_with("\tmaybe")));
}

#[test]
fn each_kind_of_lookalike_is_explained_once_and_counted() {
    let scratch = Scratch::new();
    scratch.write("blob", filter_of(&["a"]));
    for (key, fault, cure) in [
        (&b"b "[..], "starts or ends with white space", "--trim"),
        (
            "\u{A0}b".as_bytes(),
            "starts or ends with white space",
            "--trim",
        ),
        ("e\u{301}".as_bytes(), "is in decomposed Unicode", "--nfc"),
        (b"caf\xE9", "is not UTF-8", "--encoding"),
    ] {
        let keys = [b"a b\n\n", key, b"\n", key, b"\n"].concat();
        let pairs = [b"a b,1\n\n", key, b",2\n", key, b",2\n"].concat();
        for (args, file) in [
            ("build - -o out", &keys),
            ("build --pairs - -o out", &pairs),
            ("query blob --keys -", &keys),
        ] {
            let outcome = scratch
                .pipe(args, file)
                .exits(0, &format!("line 3 {fault}"));
            assert_eq!(outcome.stderr.lines().count(), 2, "{}", outcome.stderr);
            outcome.exits(0, cure).exits(0, ": line 3, line 4\n");
        }
    }
    let outcome = scratch.shell("\"$RBN\" query blob a 'a '");
    assert_eq!(outcome.text(), "a\tmaybe\na \tabsent\n");
    outcome.exits(0, "argument 2 starts or ends with white space");
    assert_reads_as("--null", "a \0e\u{301}\0", &["a ", "e\u{301}"]);
    assert_reads_as("--hex", "6120\n", &["a "]);
}

#[test]
fn trim_and_nfc_give_the_keys_that_were_meant() {
    let keys = ["a b", "é"];
    assert_reads_as("--trim", " a b\t\n \u{A0}\n\u{3000}é\u{A0}\n", &keys);
    assert_reads_as("--nfc", "a b\ne\u{301}\n", &keys);
    assert_reads_as(
        "--trim --nfc --key-column 2",
        "1, a b \n2, \" e\u{301}\"\n",
        &keys,
    );
    let pairs = built("--trim --pairs -", " \"a,b\" , 1\n c ,2\n");
    assert_eq!(pairs, index_of(&[("a,b", 1), ("c", 2)]));
    refused("--trim --pairs -", " ,1\n", "the key is missing");
    let bytes = built("--trim --nfc -", b" \xE9e\xCC\x81\xA0 \n");
    assert_eq!(bytes, filter_of(&[b"\xE9\xC3\xA9\xA0"]));

    let scratch = Scratch::new();
    scratch.write("blob", filter_of(&keys));
    let outcome = scratch.shell("\"$RBN\" query blob --trim --nfc ' e\u{301}'");
    assert_eq!(
        (outcome.text(), &*outcome.stderr),
        (" e\u{301}\tmaybe\n", "")
    );
}

#[test]
fn a_named_encoding_is_converted() {
    let keys = ["café", "€5"];
    assert_reads_as("--encoding windows-1252", b"caf\xE9\r\n\x805\r\n", &keys);
    assert_reads_as("--encoding Latin-1 -0", b"caf\xE9\0\x805\0", &keys);
    assert_reads_as(
        "--encoding utf-16be",
        utf16("café\n€5", u16::to_be_bytes),
        &keys,
    );
    // A byte-order mark knows better.
    assert_reads_as("--encoding cp1252", "\u{FEFF}café\n€5\n", &keys);
    // The second byte of this character is a `|` in ASCII.
    let flags = "--encoding shift_jis --delimiter | --key-column ポ";
    assert_reads_as(flags, b"n|\x83\x7C\n1|\x83\x7C\x95\x5C\n", &["ポ表"]);
    refused(
        "--encoding utf-8 -",
        b"a\ncaf\xE9\n",
        "line 2: invalid UTF-8",
    );
    refused(
        "--encoding shift_jis -",
        b"a\n\x83",
        "line 2: invalid Shift_JIS",
    );
    refused("--encoding klingon -", "a\n", "expected a name such as");

    let scratch = Scratch::new();
    scratch.write("blob", filter_of(&keys));
    let script = r#""$RBN" query blob --encoding latin1 café "$(printf 'caf\351')""#;
    assert_eq!(scratch.shell(script).text(), "café\tmaybe\n".repeat(2));
}
