//! Refuses compressed files, archives and databases. Their bytes are not the keys that they hold.

use anyhow::{Result, bail};
use std::io::{self, Cursor, ErrorKind, Read};

/// One block of a tar archive, which covers every signature.
const SAMPLE: usize = 512;
/// After a signature, this many bytes show whether the file is text all the same.
const EVIDENCE: usize = 32;
const GZIP: &[u8] = b"\x1F\x8B\x08";

#[derive(Clone, Copy)]
enum Kind {
    /// The name of the compression, and the command that undoes it.
    Compressed(&'static str, &'static str),
    /// What the file is, and the command that prints the text in it.
    Container(&'static str, &'static str),
    /// What the file is. No common command prints it as text.
    Other(&'static str),
}

use Kind::{Compressed, Container, Other};

const SIGNATURES: [(&[u8], Kind); 17] = [
    (GZIP, Compressed("gzip", "gzip -dc")),
    (b"BZh", Compressed("bzip2", "bzip2 -dc")),
    (b"\xFD7zXZ\0", Compressed("xz", "xz -dc")),
    (b"\x28\xB5\x2F\xFD", Compressed("zstd", "zstd -dc")),
    // The frame that pzstd writes first.
    (b"\x50\x2A\x4D\x18", Compressed("zstd", "zstd -dc")),
    (b"\x04\x22\x4D\x18", Compressed("lz4", "lz4 -dc")),
    (b"\x02\x21\x4C\x18", Compressed("lz4", "lz4 -dc")),
    (b"\x5D\0\0\x80\0\xFF", Compressed("lzma", "xz -dc")),
    (b"LZIP\x01", Compressed("lzip", "lzip -dc")),
    (b"\x89LZO\0\r", Compressed("lzop", "lzop -dc")),
    (b"\x1F\x9D\x90", Compressed("compress", "gzip -dc")),
    (b"\xFF\x06\0\0sNaPpY", Compressed("Snappy", "snzip -dc")),
    (
        b"PK\x03\x04",
        Container(
            "a zip archive, or a spreadsheet that must be saved as CSV",
            "unzip -p FILE",
        ),
    ),
    (
        b"7z\xBC\xAF\x27\x1C",
        Container("a 7z archive", "7z x -so FILE"),
    ),
    (
        b"SQLite format 3\0",
        Container("an SQLite database", "sqlite3 -csv FILE QUERY"),
    ),
    (b"\xD0\xCF\x11\xE0\xA1\xB1", Other("an Office document")),
    (b"PAR1\x15", Other("a Parquet file")),
];

/// Returns all of the input, unless it starts as one of these files does.
pub fn refuse(mut input: impl Read) -> Result<impl Read> {
    let mut start = Vec::new();
    // More is awaited only within a signature, so that a short first key gets its answer at once.
    while read_more(&mut input, &mut start)? && is_undecided(&start) {}
    let (what, command) = match identify(&start) {
        None => return Ok(Cursor::new(start).chain(input)),
        Some(Compressed(name, command)) => {
            (format!("compressed with {name}"), format!("{command} FILE"))
        }
        Some(Container(what, command)) => (what.into(), command.into()),
        Some(Other(what)) => bail!("it is {what}; export the keys from it as text or CSV"),
    };
    bail!("it is {what}; read it through a pipe, with - as the file name: {command} | rbn ...")
}

/// Appends the result of one read, and returns false at the end of the input.
fn read_more(input: &mut impl Read, start: &mut Vec<u8>) -> io::Result<bool> {
    let mut piece = [0; SAMPLE];
    loop {
        match input.read(&mut piece) {
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            count => {
                let piece = &piece[..count?];
                start.extend_from_slice(piece);
                return Ok(!piece.is_empty());
            }
        }
    }
}

fn is_undecided(start: &[u8]) -> bool {
    let agrees = |signature: &[u8]| signature.iter().zip(start).all(|(a, b)| a == b);
    let is_line_of_text = start.ends_with(b"\n") && is_text(start);
    start.len() < EVIDENCE
        && !is_line_of_text
        && SIGNATURES.iter().any(|(signature, _)| agrees(signature))
}

fn identify(start: &[u8]) -> Option<Kind> {
    if matches!(start.get(257..263), Some(b"ustar\0" | b"ustar ")) && start[99] == 0 {
        return Some(Container("a tar archive", "tar -xOf FILE"));
    }
    let mut signatures = SIGNATURES.into_iter();
    let (signature, kind) = signatures.find(|(signature, _)| start.starts_with(signature))?;
    // A key may start with a short signature by chance, so the bytes after it must fit too.
    let fits = match signature {
        GZIP => matches!(start, [_, _, _, ..0x20, _, _, _, _, 0 | 2 | 4, _, ..]),
        b"BZh" => matches!(start.get(4..10), Some(b"1AY&SY" | b"\x17rE8P\x90")),
        _ => true,
    };
    (fits && !is_text(start)).then_some(kind)
}

fn is_text(bytes: &[u8]) -> bool {
    let is_control = |byte: &u8| byte.is_ascii_control() && !byte.is_ascii_whitespace();
    // The sample may end within a character.
    let is_utf8 = str::from_utf8(bytes).map_or_else(|error| error.error_len().is_none(), |_| true);
    is_utf8 && !bytes.iter().any(is_control)
}
