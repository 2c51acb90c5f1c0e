//! Splits a row into fields.

use super::lines::{Lines, STRAY_BREAK};
use super::notes::{Notes, Place, Topic};
use crate::escape::quoted;
use anyhow::{Context, Result, bail, ensure};
use csv_core::{ReadFieldResult, ReaderBuilder, Terminator};
use memchr::{memchr, memchr_iter, memchr2, memchr3, memrchr};
use std::ops::Range;

/// The delimiters that are found without being named.
pub const DELIMITERS: [u8; 3] = *b"\t,;";
/// Tells the CSV reader that a line has ended. Text never holds this byte.
const END: u8 = 0;
const QUOTE_HINT: &str = "use --no-quotes if quotes belong to the keys";

#[derive(Clone, Copy, PartialEq)]
pub enum Quoting {
    /// RFC 4180.
    Csv,
    None,
    /// As `None`, but there are two fields, and the first may hold delimiters.
    Binary,
}

#[derive(Default)]
pub struct Row {
    bytes: Vec<u8>,
    /// Each field's part of `bytes`, and whether it was quoted.
    fields: Vec<(Range<usize>, bool)>,
}

impl Row {
    pub fn len(&self) -> usize {
        self.fields.len()
    }

    /// The fields up to the last that is not blank. Spreadsheets save empty columns that were once
    /// in use.
    pub fn width(&self) -> usize {
        let is_filled = |&column: &usize| !self.field(column).trim_ascii().is_empty();
        (0..self.len()).rfind(is_filled).map_or(0, |last| last + 1)
    }

    pub fn field(&self, column: usize) -> &[u8] {
        &self.bytes[self.fields[column].0.clone()]
    }

    pub fn is_quoted(&self, column: usize) -> bool {
        self.fields[column].1
    }

    /// Whether a field that is not quoted holds this byte.
    pub fn has_unquoted(&self, byte: u8) -> bool {
        (0..self.len()).any(|column| !self.is_quoted(column) && self.field(column).contains(&byte))
    }

    fn push(&mut self, field: &[u8]) {
        self.bytes.extend_from_slice(field);
        let end = self.bytes.len();
        self.fields.push((end - field.len()..end, false));
    }
}

pub struct Splitter {
    pub delimiter: u8,
    quoting: Quoting,
    /// Whether spaces before a row's first field may be padding, as they may before the others.
    trim: bool,
    csv: Box<csv_core::Reader>,
}

impl Splitter {
    pub fn new(delimiter: u8, quoting: Quoting, trim: bool) -> Self {
        let mut csv = ReaderBuilder::new();
        csv.delimiter(delimiter).terminator(Terminator::Any(END));
        Self {
            delimiter,
            quoting,
            trim,
            csv: Box::new(csv.build()),
        }
    }

    /// Splits the current line, and extends it while a quote is open.
    pub fn split(&mut self, lines: &mut Lines, row: &mut Row) -> Result<()> {
        lines.retract()?;
        row.bytes.clear();
        row.fields.clear();
        let mut at = 0;
        while at <= lines.line().len() {
            if at > 0 || self.trim {
                at += self.padding(&lines.line()[at..]);
            }
            let rest = &lines.line()[at..];
            let end = match self.quoting {
                Quoting::Csv if rest.starts_with(b"\"") => {
                    at = self.read_quoted(lines, at, row)? + 1;
                    continue;
                }
                Quoting::Csv => memchr3(self.delimiter, b'\r', b'\n', rest),
                Quoting::None => memchr(self.delimiter, rest),
                Quoting::Binary => memrchr(self.delimiter, rest),
            };
            ensure!(
                end.is_none_or(|end| rest[end] == self.delimiter),
                STRAY_BREAK
            );
            let end = end.unwrap_or(rest.len());
            row.push(&rest[..end]);
            at += end + 1;
        }
        Ok(())
    }

    /// Gives a note if the row that was split last goes on over several lines.
    pub fn note_line_breaks(&self, lines: &Lines, row: &Row, notes: &mut Notes) {
        if lines.joined() == 0 {
            return;
        }
        let first = lines.place();
        let last = Place(first.0, first.1 + lines.joined());
        notes.add(Topic::LineBreak, first, || {
            format!("{first}: a quoted field goes on to {last}; {QUOTE_HINT}")
        });
        // Between two stray quotes lie the delimiters of at least one whole row.
        let holds_rows = |field: &[u8]| {
            let delimiters = memchr_iter(self.delimiter, field).count();
            memchr2(b'\r', b'\n', field).is_some() && delimiters >= (row.len() - 1).max(1)
        };
        if (0..row.len()).any(|column| holds_rows(row.field(column))) {
            notes.add(Topic::Swallowed, first, || {
                format!("{first}: a stray quote may have joined the rows up to {last} into one")
            });
        }
    }

    /// The spaces that are no part of a field: those before a quote, and those that only repeat
    /// the delimiter.
    fn padding(&self, text: &[u8]) -> usize {
        let spaces = text.iter().take_while(|&&byte| byte == b' ').count();
        let before_quote = self.quoting == Quoting::Csv && text[spaces..].starts_with(b"\"");
        if before_quote || self.delimiter == b' ' {
            spaces
        } else {
            0
        }
    }

    /// Adds the quoted field that begins at `start` to the row, and returns where it ends.
    fn read_quoted(&mut self, lines: &mut Lines, start: usize, row: &mut Row) -> Result<usize> {
        let (first, mut at) = (row.bytes.len(), start);
        self.csv.reset();
        let end = loop {
            let mut piece = [0; 128];
            let rest = &lines.line()[at..];
            if !rest.is_empty() {
                let (result, read, written) = self.csv.read_field(rest, &mut piece);
                row.bytes.extend_from_slice(&piece[..written]);
                at += read;
                if let ReadFieldResult::Field { .. } = result {
                    break at - 1;
                }
            } else if let (ReadFieldResult::Field { .. }, ..) =
                self.csv.read_field(&[END], &mut piece)
            {
                break at;
            } else if !lines.extend().context("a quote is not closed")? {
                bail!("a quote is not closed; {QUOTE_HINT}");
            }
        };
        let length = quoted_length(&lines.line()[start..end], &row.bytes[first..])?;
        row.bytes.truncate(first + length);
        row.fields.push((first..first + length, true));
        Ok(end)
    }
}

/// How much of a field's `content` stood within its quotes. The CSV reader appends whatever
/// follows the closing quote, which would store a key that nobody meant; only spaces may follow.
fn quoted_length(written: &[u8], content: &[u8]) -> Result<usize> {
    let from_end = written.iter().rev();
    let spaces = from_end.clone().take_while(|&&byte| byte == b' ').count();
    let quotes = content.iter().filter(|&&byte| byte == b'"').count();
    if written[..written.len() - spaces].ends_with(b"\"")
        && written.len() == content.len() + quotes + 2
    {
        return Ok(content.len() - spaces);
    }
    let stray = from_end.zip(content.iter().rev());
    let stray = &written[written.len() - stray.take_while(|(a, b)| a == b).count()..];
    bail!("{} follows a closing quote; {QUOTE_HINT}", quoted(stray))
}

pub fn parse_delimiter(text: &str) -> Result<u8, &'static str> {
    match text.as_bytes() {
        b"tab" | br"\t" => Ok(b'\t'),
        br"\x01" | b"\x01" => Ok(0x01),
        br"\x1f" | b"\x1F" => Ok(0x1F),
        &[byte] if can_delimit(byte) => Ok(byte),
        _ => Err(
            r"expected `tab`, `\x01`, `\x1f`, a space, or one punctuation mark other than a quote",
        ),
    }
}

pub fn can_delimit(byte: u8) -> bool {
    matches!(byte, b'\t' | b' ') || (byte.is_ascii_punctuation() && byte != b'"')
}

pub fn describe(delimiter: u8) -> String {
    match delimiter {
        b'\t' => "a tab".into(),
        b',' => "a comma".into(),
        b';' => "a semicolon".into(),
        b' ' => "a space".into(),
        other => quoted(&[other]),
    }
}
