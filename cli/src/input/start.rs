//! Reads the top of a table: its title, its header, and the delimiter and columns that they show.

use super::columns::{Choice, Columns};
use super::fields::{DELIMITERS, Quoting, Row, Splitter, can_delimit, describe};
use super::header::{NAME_HINT, ends_in_name, is_header, is_reversed};
use super::lines::{Lines, STRAY_BREAK};
use super::notes::{Notes, Topic};
use super::rivals::{self, Rivals};
use super::table::{Shape, Width, next_row};
use super::{Dialect, Place, value};
use crate::escape::quoted;
use anyhow::{Context, Error, Result, anyhow, bail, ensure};
use std::cmp::Reverse;

/// A header is looked for in this many rows.
const MAX_TOP_ROWS: usize = 100;

pub struct Start<'s, 'a> {
    pub lines: &'s mut Lines<'a>,
    pub notes: &'s mut Notes,
    pub dialect: &'s Dialect,
    pub choice: Choice<'s>,
    /// Known if the user or a `sep=` line has named it.
    pub delimiter: Option<u8>,
    pub quoting: Quoting,
    pub trim: bool,
}

impl Start<'_, '_> {
    /// Reads up to the header or the first row of data. `None` if there is no row.
    pub fn read(mut self) -> Result<Option<Shape>> {
        ensure!(
            !(self.choice.has_names() && self.dialect.no_header),
            "a column can be named only by a header, so not with --no-header"
        );
        loop {
            if !self.advance()? {
                return Ok(None);
            }
            // Excel's way to name the delimiter.
            match self.lines.line() {
                &[b's', b'e', b'p', b'=', named] if can_delimit(named) => {
                    self.delimiter.get_or_insert(named)
                }
                _ => break,
            };
        }
        if self.choice.has_names() {
            return self.find_named_header().map(Some);
        }
        if self.dialect.header {
            self.skip_row().with_context(|| self.lines.place())?;
            if !self.advance()? {
                return Ok(None);
            }
        }
        let top = self.lines.place();
        match self.read_first_row() {
            Ok(shape) => Ok(Some(self.announce(shape, top))),
            Err(error) => match self.find_usual_header() {
                Some(shape) => Ok(Some(self.announce(shape, top))),
                None => Err(error.context(top)),
            },
        }
    }

    fn advance(&mut self) -> Result<bool> {
        next_row(self.lines, self.delimiter, self.quoting)
    }

    /// Moves on from a row that was tried and is a title.
    fn pass_title(&mut self) -> Result<bool> {
        self.lines.retract()?;
        self.advance()
    }

    fn may_have_header(&self) -> bool {
        !(self.dialect.header || self.dialect.no_header)
    }

    /// Takes in all lines of the current row. If its quotes are broken, or it would end in a
    /// number as a pair does, the row is its first line alone.
    fn skip_row(&mut self) -> Result<()> {
        if let Some((delimiter, row)) = widest(self.readings())
            && !value::looks_numeric(row.field(row.width().saturating_sub(1)))
        {
            let (splitter, row) = self.split(delimiter)?;
            splitter.note_line_breaks(self.lines, &row, self.notes);
            return Ok(());
        }
        self.lines.retract()?;
        let line = self.lines.line();
        ensure!(memchr::memchr2(b'\r', b'\n', line).is_none(), STRAY_BREAK);
        Ok(())
    }

    /// Finds the first row that has the names which the user gave.
    fn find_named_header(&mut self) -> Result<Shape> {
        let (top, choice) = (self.lines.place(), self.choice);
        // The row with the fewest names missing, and then the widest, was probably meant.
        let mut closest: Option<((usize, Reverse<usize>), Error)> = None;
        for _ in 0..MAX_TOP_ROWS {
            let place = self.lines.place();
            let distance = |row: &Row| (choice.missing_from(row).count(), Reverse(row.width()));
            let readings = self.readings().into_iter();
            if let Some((delimiter, row)) = readings.min_by_key(|(_, row)| distance(row)) {
                let Some(name) = choice.missing_from(&row).next() else {
                    let (splitter, row) = self.split(delimiter)?;
                    let columns = choice.locate(&row, true).context(place)?;
                    self.note_title(top);
                    splitter.note_line_breaks(self.lines, &row, self.notes);
                    let shape = self.shape(splitter, columns, &row, true);
                    return shape.context(place);
                };
                if (closest.as_ref()).is_none_or(|(least, _)| distance(&row) < *least) {
                    self.lines.retract()?;
                    let line = quoted(self.lines.line());
                    let hint = match self.delimiter {
                        None if row.len() == 1 => rivals::hint(self.lines.line()),
                        _ => String::new(),
                    };
                    let error = anyhow!("no column is named {name:?}; {place} is {line}{hint}");
                    closest = Some((distance(&row), error));
                }
            }
            if !self.pass_title()? {
                break;
            }
        }
        Err(closest.map_or_else(|| anyhow!("{top}: no header follows"), |(_, error)| error))
    }

    /// After a first row that is no pair, finds a header that comes before any pair.
    fn find_usual_header(&mut self) -> Option<Shape> {
        for _ in 1..MAX_TOP_ROWS {
            if !(self.may_have_header() && self.pass_title().ok()?) {
                break;
            }
            if let Ok(shape) = self.read_first_row() {
                return matches!(shape.width, Width::OfHeader(_)).then_some(shape);
            }
        }
        None
    }

    /// Reads the current row as a header with usual names, or as the first row of data.
    fn read_first_row(&mut self) -> Result<Shape> {
        let delimiter = self.find_delimiter()?;
        let (splitter, row) = self.split(delimiter)?;
        let columns = self.choice.locate(&row, self.may_have_header())?;
        let as_data = self.shape(splitter, columns, &row, false)?;
        let (key, place) = (row.field(columns.key), self.lines.place());
        let Some(value) = columns.value.map(|column| row.field(column)) else {
            if self.may_have_header() && ends_in_name(key) {
                self.notes.add(Topic::Header, place, || {
                    let key = quoted(key);
                    format!("{place}: took {key} as a key; use --header if this row is a header")
                });
            }
            return Ok(as_data);
        };
        match value::parse(value) {
            Ok(_) => Ok(as_data),
            Err(error) if !self.may_have_header() => Err(error),
            Err(_) if !self.choice.is_made() && is_reversed(key, value) => {
                bail!("the header puts the key second; {NAME_HINT}")
            }
            Err(_) if is_header(key, value) => {
                (as_data.splitter).note_line_breaks(self.lines, &row, self.notes);
                self.shape(as_data.splitter, columns, &row, true)
            }
            Err(error) => bail!("{error}; use --header if this row is a header, or {NAME_HINT}"),
        }
    }

    fn shape(
        &self,
        splitter: Splitter,
        columns: Columns,
        row: &Row,
        is_header: bool,
    ) -> Result<Shape> {
        let shape = Shape {
            rivals: match self.delimiter {
                None => Rivals::new(splitter.delimiter, row, is_header),
                Some(_) => Rivals::default(),
            },
            splitter,
            columns,
            width: match (is_header, row.width()) {
                // A title that is mistaken for a header must not go unnoticed for its padding.
                (true, 1) if columns.needed() == 1 => Width::OfHeader(1),
                (true, _) => Width::OfHeader(row.len()),
                (false, filled) => Width::OfFirstRow(filled..=row.len()),
            },
            lacks_delimiter: self.delimiter.is_none() && row.len() == 1,
        };
        shape.check(row, self.lines.line())?;
        Ok(shape)
    }

    /// Says which rows from `top` on are skipped.
    fn announce(&mut self, shape: Shape, top: Place) -> Shape {
        if let Width::OfHeader(_) = shape.width {
            self.note_title(top);
            let (place, line) = (self.lines.place(), quoted(self.lines.line()));
            (self.notes).add(Topic::Header, place, || {
                format!("{place}: skipped the header {line}")
            });
        }
        shape
    }

    fn note_title(&mut self, top: Place) {
        let header = self.lines.place();
        if header.1 > top.1 {
            self.notes.add(Topic::Title, top, || {
                format!("{top}: skipped the title rows from here to the header on {header}")
            });
        }
    }

    fn split(&mut self, delimiter: u8) -> Result<(Splitter, Row)> {
        let mut splitter = Splitter::new(delimiter, self.quoting, self.trim);
        let mut row = Row::default();
        splitter.split(self.lines, &mut row)?;
        Ok((splitter, row))
    }

    /// The current row as each possible delimiter splits it.
    fn readings(&mut self) -> Vec<(u8, Row)> {
        let possible = self
            .delimiter
            .map_or(DELIMITERS.into(), |known| vec![known]);
        (possible.into_iter())
            .filter_map(|delimiter| Some((delimiter, self.split(delimiter).ok()?.1)))
            .collect()
    }

    /// The one delimiter that gives the row its columns, or failing that the one that makes the
    /// value a number. `a;1,5` has two readings, and so is refused.
    fn find_delimiter(&mut self) -> Result<u8> {
        if let Some(known) = self.delimiter {
            return Ok(known);
        }
        let line = self.lines.line().to_vec();
        // Keys hold commas and semicolons far more often than tabs.
        let splits_at_tab = line.contains(&b'\t') && !line.starts_with(b"\"");
        let first_special = line.iter().find(|byte| b"\t\"".contains(byte));
        if self.choice.is_made() && first_special == Some(&b'\t') {
            return Ok(b'\t');
        }
        let mut readings = self.readings();
        let has_broken_quotes = readings.is_empty();
        readings.retain(|(_, row)| row.len() > 1);
        let mut fitting: Vec<(u8, bool)> = (readings.iter())
            .filter_map(|(delimiter, row)| {
                let columns = self.choice.locate(row, self.may_have_header()).ok()?;
                let is_number = |column| value::looks_numeric(row.field(column));
                (columns.fit(row)).then(|| (*delimiter, columns.value.is_some_and(is_number)))
            })
            .collect();
        if fitting.iter().any(|&(_, has_number)| has_number) {
            fitting.retain(|&(_, has_number)| has_number);
        }
        match fitting[..] {
            [(first, _), (second, _), ..] => bail!(
                "{} can be split at {} or at {}; choose with --delimiter",
                quoted(&line),
                describe(first),
                describe(second)
            ),
            _ if splits_at_tab && !self.choice.is_made() => Ok(b'\t'),
            [(only, _)] => Ok(only),
            // Splitting the row again will say what is wrong with it, unless it is a lone column.
            [] => (widest(readings).map(|(delimiter, _)| delimiter))
                .or(DELIMITERS.into_iter().find(|byte| line.contains(byte)))
                .or((has_broken_quotes || !self.choice.has_values).then_some(b'\t'))
                .with_context(|| {
                    format!(
                        "no tab, comma or semicolon in {}; name another delimiter with \
                         --delimiter, skip a title with --header, or {NAME_HINT}{}",
                        quoted(&line),
                        rivals::hint(&line)
                    )
                }),
        }
    }
}

fn widest(readings: Vec<(u8, Row)>) -> Option<(u8, Row)> {
    (readings.into_iter()).min_by_key(|(_, row)| Reverse(row.len()))
}
