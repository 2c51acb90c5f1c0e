//! A file that may have been misread gets a note that names the line and the cause.

use crate::support::*;

#[track_caller]
fn noted(args: &str, input: &str, note: &str) {
    let notes = notes(args, input);
    assert!(notes.contains(note), "no {note:?} in {notes:?}");
}

#[test]
fn another_delimiter_is_named_and_its_advice_works() {
    let expected = filter_of(&["apple", "pear"]);
    for (mark, argument) in [
        ("|", "|"),
        (":", ":"),
        ("^", "^"),
        ("~", "~"),
        ("=", "="),
        (" ", " "),
        ("\x01", r"\x01"),
        ("\x1F", r"\x1f"),
    ] {
        let rows = format!("apple{mark}3\npear{mark}900\n");
        let advice = format!("separates the columns, use --delimiter '{argument}'");
        noted("--key-column 1 -", &rows, &advice);
        noted("--key-column 1 --header -", &rows, &advice);
        for flags in ["--pairs -", "--key-column 2 -", "--key-column apple -"] {
            refused(flags, &rows, &advice);
        }
        let scratch = Scratch::new();
        scratch.write("rows", &rows);
        let build = format!("\"$RBN\" build rows --key-column 1 --delimiter '{argument}' -o out");
        assert_eq!(scratch.shell(&build).succeeds().stderr, "");
        assert_eq!(scratch.read("out"), expected);
        let outcome = scratch.run("query out --keys rows --key-column 1");
        outcome.exits(0, &advice);
    }
}

#[test]
fn pipes_are_noticed_beside_titles_and_commas() {
    for (flags, rows, note) in [
        ("--key-column 1 -", "apple|3\n", "line 1: took \"apple|3\""),
        ("--key-column 1 -", "Stock\na|3\n(1 row)\n", "line 2: took"),
        ("--key-column 1 -", "Smith, Jo|3\n", "took \"Smith\""),
        ("--key-column 1 -", "a|Kent, UK\nb|Spain\n", "\"a|Kent\""),
        ("--key-column id -", "id\n1|a\n", "line 2: took"),
        ("--pairs -", "apple|1,234\n", "took \"apple|1\""),
    ] {
        noted(flags, rows, note);
        noted(flags, rows, "--delimiter '|'");
    }
}

#[test]
fn keys_may_hold_other_delimiters() {
    let ids = "auth0|17\nauth0|18\n";
    let expected = filter_of(&["auth0|17", "auth0|18"]);
    assert_eq!(built("--key-column 1 -", ids), expected);
    for (flags, rows) in [
        ("-", ids),
        ("--key-column 1 --delimiter , -", ids),
        ("--key-column 1 -", "\"auth0|17\"\n"),
        ("--key-column 1 -", "apple\nZoë b\npear\n"),
        ("--key-column url -", "url\nhttp://a\nhttp://b\n"),
        ("--key-column tag -", "tag,n\na|b,1\n"),
        ("--pairs -", "a|b\t1\n"),
        ("--pairs -", "a|b,1\nc,2\nd 12:30,3\n"),
    ] {
        assert_eq!(notes(flags, rows), "", "{rows:?}");
    }
}

#[test]
fn a_proper_line_break_does_not_hide_a_stray_quote() {
    let rows = "id,name\n1,\"two\nlines\"\n2,\"nail\n3,screw\n4,bolt 5\"\n5,nut\n";
    let summary = "2 rows have a line break within quotes: line 2, line 4";
    let stray = "line 4: a stray quote may have joined the rows up to line 6";
    noted("--key-column name -", rows, summary);
    noted("--key-column name -", rows, stray);
    let scratch = Scratch::new();
    scratch.write("blob", filter_of(&["nut"]));
    let outcome = scratch.pipe("query blob --key-column name --keys -", rows);
    outcome.exits(0, summary).exits(0, stray);

    let late = "1,\"two\nlines\"\n".repeat(1000) + "2,\"nail\n3,bolt 5\"\n";
    noted("--key-column 2 -", &late, "1001 rows have a line break");
    noted("--key-column 2 -", &late, "line 41 and 980 more");
    noted("--key-column 2 -", &late, "line 2001: a stray quote");
}

#[test]
fn a_stray_quote_in_a_header_is_pointed_out() {
    let rows = "key,value,\"size\napple,3,x\nnail,4,5\"\npear,5,y\n";
    for flags in [
        "--key-column key -",
        "--pairs -",
        "--header --key-column 2 --delimiter , -",
    ] {
        noted(
            flags,
            &rows.replace("5\"", "big\""),
            "line 1: a stray quote",
        );
    }
}

#[test]
fn later_cases_of_every_note_are_counted_and_named() {
    for (flags, rows, summary) in [
        (
            "--key-column 2 -",
            "1,a\n2,b,c\n3,d\n4,e,f\n",
            "fields: line 2, line 4",
        ),
        (
            "--key-column 2 -",
            "1,a\n2,\n3,\n",
            "2 rows have no key: line 2, line 3",
        ),
        ("--pairs -", "a,1e+05\nb,2e+05\n", "rounded: line 1, line 2"),
        ("-", "a \nb\n c\n", "white space: line 1, line 3"),
        ("-", "e\u{301}\na\u{301}\n", "Unicode: line 1, line 2"),
    ] {
        noted(flags, rows, summary);
    }
}
