//! Reads a table's rows of data, and checks each against the [start](super::start) of the table.

use super::columns::{Choice, Columns};
use super::fields::{DELIMITERS, Quoting, Row, Splitter, describe};
use super::header::{NAME_HINT, is_header};
use super::lines::Lines;
use super::notes::{Notes, Topic};
use super::rivals::{self, Rivals};
use super::start::Start;
use super::{Dialect, Format, value};
use crate::escape::quoted;
use anyhow::{Context, Result, bail, ensure};
use std::ops::RangeInclusive;

/// What the start of a table says about its rows.
pub struct Shape {
    pub splitter: Splitter,
    pub columns: Columns,
    pub width: Width,
    /// The table started with one field, and nobody named a delimiter.
    pub lacks_delimiter: bool,
    pub rivals: Rivals,
}

/// How many fields a row should have. A delimiter within a field that is not quoted shifts the
/// columns after it, and only the count shows that.
pub enum Width {
    OfHeader(usize),
    /// Without and with the blank fields at its end.
    OfFirstRow(RangeInclusive<usize>),
}

impl Shape {
    /// Refuses a row that lacks a column, or whose columns may have shifted.
    pub fn check(&self, row: &Row, line: &[u8]) -> Result<()> {
        let (columns, delimiter) = (self.columns, || describe(self.splitter.delimiter));
        if !columns.fit(row) {
            let hint = match self.lacks_delimiter {
                true => rivals::hint(line),
                false => String::new(),
            };
            let (line, delimiter) = (quoted(line), delimiter());
            match (columns.are_all, row.len()) {
                (true, 1) => bail!("expected a key, {delimiter} and a value, but found {line}"),
                (true, _) => bail!(
                    "more than two fields in {line}; choose two with --key-column and \
                     --value-column, or quote a key that holds {delimiter}"
                ),
                (false, _) => bail!("no column {} in {line}{hint}", columns.needed()),
            }
        }
        let is_delimiter = |byte| DELIMITERS.contains(byte);
        ensure!(
            !self.lacks_delimiter
                || row.len() == 1 && (row.is_quoted(0) || !row.field(0).iter().any(is_delimiter)),
            "the table began with one column, but {} may have more; skip a title with --header, \
             or name the delimiter with --delimiter",
            quoted(line)
        );
        if let Width::OfHeader(most) = self.width {
            ensure!(
                row.width() <= most,
                "more fields than the header's {most} in {}; quote a field that holds {}",
                quoted(line),
                delimiter()
            );
        }
        Ok(())
    }
}

pub struct Table {
    shape: Shape,
    quoting: Quoting,
    row: Row,
    /// The current line is the first row of data, which has not been handed out.
    at_first_row: bool,
    /// The sum of the values so far, to know a row of totals by.
    sum: u64,
}

impl Table {
    /// Reads the start of a table. `None` if it has no row.
    pub fn open(
        lines: &mut Lines,
        notes: &mut Notes,
        format: Format,
        dialect: &Dialect,
        choice: Choice,
    ) -> Result<Option<Self>> {
        let quoting = match (format.null, dialect.no_quotes) {
            (true, _) if !choice.is_made() => Quoting::Binary,
            (false, false) => Quoting::Csv,
            _ => Quoting::None,
        };
        let start = Start {
            lines,
            notes,
            dialect,
            choice,
            delimiter: dialect.delimiter.or(format.null.then_some(b'\t')),
            quoting,
            trim: format.trim,
        };
        Ok(start.read()?.map(|shape| Self {
            at_first_row: matches!(shape.width, Width::OfFirstRow(_)),
            shape,
            quoting,
            row: Row::default(),
            sum: 0,
        }))
    }

    /// Moves to the next row that is not blank, and returns false if there is none.
    pub fn advance(&mut self, lines: &mut Lines, notes: &mut Notes) -> Result<bool> {
        let (shape, row) = (&mut self.shape, &mut self.row);
        if !(std::mem::take(&mut self.at_first_row)
            || next_row(lines, Some(shape.splitter.delimiter), self.quoting)?)
        {
            shape.rivals.report(notes);
            return Ok(false);
        }
        let place = lines.place();
        (shape.splitter.split(lines, row))
            .and_then(|()| shape.check(row, lines.line()))
            .context(place)?;
        shape.splitter.note_line_breaks(lines, row, notes);
        shape.rivals.count(row, row.field(shape.columns.key), place);
        if let Width::OfFirstRow(usual) = &shape.width
            && (row.len() < *usual.start() || row.width() > *usual.end())
        {
            notes.add(Topic::Ragged, place, || {
                format!(
                    "{place}: not as many fields as in the first row, \
                     so the columns may have shifted"
                )
            });
        }
        Ok(true)
    }

    /// The row's key, without its quotes.
    pub fn key(&self) -> &[u8] {
        self.row.field(self.shape.columns.key)
    }

    pub fn is_key_quoted(&self) -> bool {
        self.row.is_quoted(self.shape.columns.key)
    }

    /// The row's value, if the table has values. Call it once for each row.
    pub fn read_value(&mut self, lines: &Lines, notes: &mut Notes) -> Result<Option<u64>> {
        let Some(column) = self.shape.columns.value else {
            return Ok(None);
        };
        let (field, place) = (self.row.field(column), lines.place());
        let value = match value::parse(field) {
            Err(error) if is_header(self.key(), field) => {
                bail!("{place}: {error}; if this row is the header, {NAME_HINT}")
            }
            value => value.context(place)?,
        };
        if value.lacks_digits {
            notes.add(Topic::Rounded, place, || {
                let (field, number) = (quoted(field), value.number);
                format!("{place}: took {field} as {number}, though it may have been rounded")
            });
        }
        if value.number == self.sum && self.key().eq_ignore_ascii_case(b"total") {
            notes.add(Topic::Total, place, || {
                format!("{place}: took what looks like a row of totals as a pair")
            });
        }
        self.sum = self.sum.wrapping_add(value.number);
        Ok(Some(value.number))
    }
}

/// Moves to the next line that is not a blank row, and returns false if there is none.
/// Spreadsheets save a blank row as its delimiters, and some tools quote its empty fields.
pub fn next_row(lines: &mut Lines, delimiter: Option<u8>, quoting: Quoting) -> Result<bool> {
    let is_blank = |field: &[u8]| match field.trim_ascii() {
        br#""""# => quoting == Quoting::Csv,
        content => content.is_empty(),
    };
    let possible = delimiter
        .as_ref()
        .map_or(&DELIMITERS[..], std::slice::from_ref);
    while lines.advance()? {
        let line = lines.line();
        let is_blank_row = |delimiter| line.split(|byte| byte == delimiter).all(is_blank);
        if !possible.iter().any(is_blank_row) {
            return Ok(true);
        }
    }
    Ok(false)
}
