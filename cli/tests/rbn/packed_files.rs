//! Compressed files and archives are refused, with the command that reads them.

use crate::support::*;

/// The keys `apple` and `pear`, as each tool compresses them.
const COMPRESSED: [(&str, &str, &str); 7] = [
    (
        "gzip",
        "gzip -dc",
        "1f8b08000000000000034b2c28c849e52a484d2ce202000aff85420b000000",
    ),
    (
        "bzip2",
        "bzip2 -dc",
        "425a6839314159265359bdbd697e0000014180001022045000200030c0069a6684f74518b0bb9229\
         c28485edeb4bf0",
    ),
    (
        "xz",
        "xz -dc",
        "fd377a585a000004e6d6b4460200210116000000742fe5a301000a6170706c650a706561720a0000\
         afa0d8834a4c4bb40001230bc21bfd091fb6f37d010000000004595a",
    ),
    (
        "zstd",
        "zstd -dc",
        "28b52ffd04585900006170706c650a706561720a05fd31d8",
    ),
    (
        "zstd",
        "zstd -dc",
        "502a4d18040000001800000028b52ffd04585900006170706c650a706561720a05fd31d8",
    ),
    (
        "lz4",
        "lz4 -dc",
        "04224d186440a70b0000806170706c650a706561720a0000000099101ad4",
    ),
    (
        "lzma",
        "xz -dc",
        "5d00008000ffffffffffffffff00309c2cd8661264f467f632cb80d53ffffd00a000",
    ),
];

#[test]
fn compressed_files_are_named_whatever_the_flags() {
    let scratch = Scratch::new();
    scratch.write("blob", filter_of(&["apple"]));
    for (name, command, file) in COMPRESSED {
        let file = hex::decode(file).unwrap();
        let message = format!(
            "compressed with {name}; read it through a pipe, with - as the file name: \
             {command} FILE | rbn"
        );
        for flags in ["", "--null", "--hex", "--encoding latin1", "--key-column 1"] {
            refused(&format!("{flags} -"), &file, &message);
            refused(&format!("{flags} --pairs -"), &file, &message);
            let outcome = scratch.pipe(&format!("query blob {flags} --keys -"), &file);
            assert_eq!(outcome.exits(2, &message).text(), "");
        }
    }
}

#[test]
fn the_advised_pipe_reads_the_keys() {
    let scratch = Scratch::new();
    scratch.write("keys", "apple\npear\n");
    let script = "tar -cf keys.tar keys && gzip keys && gzip -dc keys.gz | \"$RBN\" build - -o out";
    scratch.shell(script).succeeds();
    assert_eq!(scratch.read("out"), filter_of(&["apple", "pear"]));
    refused("--null -", scratch.read("keys.gz"), "gzip -dc FILE");
    refused("--null -", scratch.read("keys.tar"), "tar -xOf FILE");
}

#[test]
fn archives_and_databases_are_named() {
    refused("-0 -", b"PK\x03\x04\x14\0\0\0", "unzip -p FILE");
    refused("-0 -", b"SQLite format 3\0\x10\0", "an SQLite database");
    refused("-0 -", b"PAR1\x15\x04\x15\0", "a Parquet file; export");
}

#[test]
fn a_key_may_start_as_a_compressed_file_does() {
    for key in ["B", "BZh", "BZh91AY&SY", "PK", "PAR1", "SQLite format 3"] {
        assert_eq!(built("-", format!("{key}\nb\n")), filter_of(&[key, "b"]));
    }
    for key in [&b"\x1F\x8B"[..], b"\x1F\x8B\x08binary key", b"BZh9", b"]"] {
        let file = [key, b"\0b\0"].concat();
        assert_eq!(built("--null -", file), filter_of(&[key, b"b"]));
    }
}
