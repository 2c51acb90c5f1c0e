//! Exports with more columns, titles and line breaks give the blob of the chosen columns alone.

use crate::support::*;

const NAMED: &str = "--key-column fruit --value-column stock --pairs -";
const NUMBERED: &str = "--key-column 2 --value-column 4 --pairs -";
const EXPORT: &str = "id,Fruit,origin,stock\n1,apple,\"Kent, UK\",3\n2,Zoë b,,900\n";

fn stock() -> Vec<u8> {
    index_of(&[("apple", 3), ("Zoë b", 900)])
}

#[test]
fn columns_are_chosen_by_name_or_number() {
    let (_, rows) = EXPORT.split_once('\n').unwrap();
    let numbered_with_header = format!("--header {NUMBERED}");
    for (flags, text) in [
        (NAMED, EXPORT),
        (NAMED, "stock ; FRUIT \n3;apple\n900,00;Zoë b\n"),
        (
            NAMED,
            "x\t\"fruit\"\tstock\ty\na,b\tapple\t3\n;\tZoë b\t900\t\t\n",
        ),
        (
            NAMED,
            "Fruit,fruit,stock\nx,apple,3\nx, \"Zoë b\", \"900\"\n",
        ),
        (NUMBERED, rows),
        (NUMBERED, "1;apple;1,5;3\n2;Zoë b;2,5;900\n"),
        (NUMBERED, "id,name,x,count\n1,apple,,3\n2,Zoë b,,900\n"),
        (&numbered_with_header, EXPORT),
        ("--key-column 2 --value-column stock --pairs -", EXPORT),
        ("--key-column 2 --pairs -", "3,apple\n900,Zoë b\n"),
        ("--value-column 1 --pairs -", "3,apple\n900,Zoë b\n"),
        ("--key-column 1 --pairs -", "apple,3,x\nZoë b,900,y\n"),
        ("--value-column 3 --pairs -", "apple,x,3\nZoë b,y,900\n"),
        ("--pairs -", "value,key\n3,apple\n900,Zoë b\n"),
        (
            "--pairs -",
            "id,key,value,remark\n1,apple,3,x\n2,Zoë b,900,y\n",
        ),
    ] {
        for file in as_saved(text) {
            assert_eq!(
                built(flags, &file),
                stock(),
                "{flags}: {text:?} as {file:?}"
            );
        }
    }
    assert_eq!(notes(NAMED, EXPORT), "");
    let records = "1\tapple\t\"\n\t3\x002\tZoë b\t\t900\0";
    assert_eq!(built(&format!("-0 {NUMBERED}"), records), stock());
}

#[test]
fn one_column_makes_a_filter_and_is_queried() {
    let expected = filter_of(&["apple", "Zoë b"]);
    for (flags, text) in [
        ("--key-column fruit", EXPORT),
        ("--key-column 2 --header", EXPORT),
        ("--key-column fruit", "Stock\nfruit\n\"apple\"\nZoë b\n"),
        ("--key-column 1", "apple\n\"Zoë b\"\n"),
        ("--key-column 1", "apple\t1,5\nZoë b\t2,5\n"),
    ] {
        assert_eq!(built(&format!("{flags} -"), text), expected, "{text:?}");
        let scratch = Scratch::new();
        scratch.write("blob", &expected);
        let outcome = scratch.pipe(&format!("query blob {flags} --keys -"), text);
        assert_eq!(outcome.succeeds().text(), "apple\tmaybe\nZoë b\tmaybe\n");
    }
    let sparse = "id,fruit\n1,apple\n2,\n3,Zoë b\n4,\n";
    assert_eq!(built("--key-column fruit -", sparse), expected);
    assert!(notes("--key-column fruit -", sparse).contains("line 3: skipped this row"));
    assert!(notes("--key-column 1 -", sparse).contains("line 1: took \"id\" as a key"));
    let outcome = Scratch::new().run("query blob --key-column 1 a");
    outcome.exits(2, "need a file");
}

#[test]
fn titles_above_a_header_are_skipped_with_a_note() {
    let usual = "key,value\napple,3\nZoë b,900\n";
    for title in [
        "Stock report\n\n",
        "Stock report,,,\n,,,\n",
        "# Exported: 2024-01-28\n# By; for, all\n",
        "\"Stock\nreport\"\n",
        "\"Open quote\n5\" nails\n",
    ] {
        for (flags, table) in [(NAMED, EXPORT), ("--pairs -", usual)] {
            let text = format!("{title}{table}");
            assert_eq!(built(flags, &text), stock(), "{text:?}");
            let note = "line 1: skipped the title rows from here to the header on line 3";
            assert!(notes(flags, &text).contains(note), "{text:?}");
        }
    }
    // With names, a title may look like data, or hold one of them.
    let text = format!("Year,2024\nFruit\n{EXPORT}");
    assert_eq!(built(NAMED, text), stock());
    refused(
        "--pairs -",
        format!("Title\na,1\n{usual}"),
        "line 1: no tab",
    );
    refused(
        "--no-header --pairs -",
        format!("Title\n{usual}"),
        "line 1: no tab",
    );
    refused(
        "--pairs -",
        format!("Year,2024\n{usual}"),
        "name the columns",
    );
    refused(NAMED, "x\n".repeat(100) + EXPORT, "no column is named");
}

#[test]
fn quoted_fields_keep_their_line_breaks() {
    for ending in ["\n", "\r\n"] {
        for key in ["a\nb", "a\r\nb", "a\rb", "\n\n", "a\"\n\",\r\n\r\n,b\n"] {
            let cell = key.replace('"', "\"\"");
            let rows = format!("\"{cell}\",3{ending}c,4{ending}");
            let expected = index_of(&[(key, 3), ("c", 4)]);
            assert_eq!(built("--pairs -", &rows), expected, "{rows:?}");
            let headed = format!("key,\"a\nvalue\"{ending}{rows}");
            assert_eq!(built("--header --pairs -", headed), expected, "{rows:?}");
        }
    }
    let text = "\"x\ny\",fruit,stock\n\"one\n\ntwo\",apple,3\n,Zoë b,900\n";
    assert_eq!(built(NAMED, text), stock());
    assert!(notes(NAMED, text).contains("line break within quotes: line 1, line 3"));
    refused(NAMED, format!("{text},pear,x\n"), "line 7: the value");
    refused("--pairs -", "\"a\nb\",1\n\"a\nb\",2\n", "line 3: the key");
    refused("--pairs -", "\"a\",1\rb,2\n", "line 1: a stray carriage");
    refused("--pairs -", "a,1\n\"b\n\0\",2\n", "a NUL byte");
    // A header with an open quote does not swallow the pairs after it.
    let blob = built("--header --pairs -", "\"Sizes\nnail 5\",7\n");
    assert_eq!(blob, index_of(&[("nail 5\"", 7)]));
}

#[test]
fn rows_with_line_breaks_may_straddle_reads_but_not_the_limit() {
    let keys: Vec<_> = (0..30_000).map(|i| format!("{i}\r\n\n{i}")).collect();
    let rows: String = keys.iter().map(|key| format!("1,\"{key}\"\r\n")).collect();
    assert!(built("--key-column 2 -", rows) == filter_of(&keys));
    let open = format!("a,1\n\"b,2\n{}", "c,3\n".repeat(MAX_LINE / 3));
    refused("--pairs -", open, "line 2: a quote is not closed: longer");
}

#[test]
fn columns_in_doubt_are_refused() {
    for (flags, text, message) in [
        (
            NAMED,
            "Title\nid,fruit,n\n",
            "no column is named \"stock\"; line 2 is \"id,fruit,n\"",
        ),
        (
            NAMED,
            "fruit,stock,stock\n",
            "columns 2 and 3 are both named",
        ),
        (
            NAMED,
            "fruit,stock\nSmith,5,3\n",
            "line 2: more fields than the header's 2",
        ),
        (NAMED, "fruit,x,stock\napple,3\n", "line 2: no column 3"),
        (NAMED, "stock,fruit\n3,\n", "line 2: the key is missing"),
        (NUMBERED, "a,b,1\n", "line 1: no column 4"),
        ("--pairs -", "a,1,x\n", "choose two with --key-column"),
        ("--pairs -", "id,key\n1,2\n", "puts the key second"),
        ("--key-column 2 --pairs -", "1,a,3\n", "choose the values"),
        ("--value-column 1 --pairs -", "1,a,b\n", "choose the keys"),
        ("--key-column 1 -", "a;1,5\n", "choose with --delimiter"),
        (
            "--key-column 1 -",
            "Title\na;1\n",
            "line 2: the table began with one column",
        ),
        (
            "--key-column fruit -",
            "Fruit,,\nid,fruit\n",
            "line 2: more fields",
        ),
        ("--key-column fruit --no-header -", "fruit\n", "--no-header"),
        ("--key-column 0 -", "a\n", "its number from 1"),
        ("--value-column 2 -", "a,1\n", "cannot be used with"),
    ] {
        refused(flags, text, message);
    }
    let shifted = notes("--key-column 2 -", "1,a\n2,5,b\n");
    assert!(shifted.contains("line 2: not as many fields"), "{shifted}");
}

#[test]
fn exponents_are_read_where_no_digit_was_lost() {
    for (written, value) in [
        ("3E+00", 3),
        ("9.00E+02", 900),
        ("\"1,250e3\"", 1250),
        ("3.000000000000000000e+00", 3),
        ("30E-1", 3),
        ("0.0e-5", 0),
        ("1.8446744073709551615E+19", u64::MAX),
    ] {
        let text = format!("a,{written}\n");
        assert_eq!(built("--pairs -", &text), index_of(&[("a", value)]));
        assert_eq!(notes("--pairs -", &text), "");
    }
    let text = "a,1e+05\nb,1.5e+07\n";
    let expected = index_of(&[("a", 100_000), ("b", 15_000_000)]);
    assert_eq!(built("--pairs -", text), expected);
    assert!(notes("--pairs -", text).contains("line 1: took \"1e+05\" as 100000"));
    for (written, cause) in [
        ("1.23457e+06", "rounded"),
        ("1E+11", "rounded"),
        ("2.5E+00", "not a whole number"),
        ("1E-01", "not a whole number"),
        ("E5", "not a whole number"),
        ("1E", "not a whole number"),
        ("-3E+00", "is negative"),
        ("1.8446744073709551616E+19", "64 bits"),
        ("1e999", "64 bits"),
    ] {
        refused("--pairs -", format!("a,1\nb,{written}\n"), cause);
    }
}

#[test]
fn a_row_of_totals_is_pointed_out() {
    assert!(notes("--pairs -", "a,1\nb,2\nTotal,3\n").contains("line 3: took what looks like"));
    assert_eq!(notes("--pairs -", "a,1\ntotal,2\n"), "");
}
