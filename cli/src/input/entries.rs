//! Hands out a file's keys, or its keys and values.

use super::columns::Choice;
use super::lines::Lines;
use super::notes::Topic;
use super::table::Table;
use super::{Column, Dialect, Format, Notes, Place, Speller};
use anyhow::{Context, Result, ensure};
use std::io::Read;

/// What a file holds.
#[derive(Clone, Copy)]
pub enum Content<'a> {
    Keys,
    Pairs { value_column: Option<&'a Column> },
}

pub struct Entries<'a> {
    lines: Lines<'a>,
    source: Source,
    format: Format,
    speller: Speller,
    value: u64,
    pub notes: Notes,
}

enum Source {
    /// Each line is a key.
    Lines,
    Table(Table),
    /// A table without rows.
    Nothing,
}

impl<'a> Entries<'a> {
    pub fn new(
        input: impl Read + 'a,
        content: Content,
        format: Format,
        dialect: &Dialect,
    ) -> Result<Self> {
        let (has_values, value) = match content {
            Content::Keys => (false, None),
            Content::Pairs { value_column } => (true, value_column),
        };
        let key = dialect.key_column.as_ref();
        let is_table = has_values || key.is_some();
        let mut lines = Lines::new(input, format, is_table && !dialect.no_quotes)?;
        let mut notes = Notes::default();
        let source = if is_table {
            let choice = Choice {
                key,
                value,
                has_values,
            };
            let table = Table::open(&mut lines, &mut notes, format, dialect, choice)?;
            table.map_or(Source::Nothing, Source::Table)
        } else {
            ensure!(
                dialect.delimiter.is_none() && !dialect.no_quotes,
                "--delimiter and --no-quotes cannot be used with a file of one key per line; \
                 --key-column reads it as a table"
            );
            if dialect.header {
                lines.advance()?;
            }
            Source::Lines
        };
        Ok(Self {
            lines,
            source,
            format,
            speller: Speller::new(format),
            value: 0,
            notes,
        })
    }

    /// Moves to the next entry, and returns false if there is none.
    pub fn advance(&mut self) -> Result<bool> {
        let found = self.read_entry()?;
        if !found {
            self.notes.summarise();
        }
        Ok(found)
    }

    fn read_entry(&mut self) -> Result<bool> {
        let (lines, notes) = (&mut self.lines, &mut self.notes);
        loop {
            let written = match &mut self.source {
                Source::Lines => {
                    if !lines.advance()? {
                        return Ok(false);
                    }
                    if !self.format.null && self.speller.is_blank(lines.line()) {
                        continue;
                    }
                    lines.line()
                }
                Source::Table(table) => {
                    if !table.advance(lines, notes)? {
                        return Ok(false);
                    }
                    let (value, place) = (table.read_value(lines, notes)?, lines.place());
                    self.value = value.unwrap_or(0);
                    let is_missing = self.speller.trimmed(table.key()).is_empty();
                    if is_missing && !(table.is_key_quoted() || self.format.null) {
                        ensure!(
                            value.is_none(),
                            "{place}: the key is missing; the empty key is written \"\""
                        );
                        notes.add(Topic::EmptyCell, place, || {
                            format!("{place}: skipped this row and any other that has no key")
                        });
                        continue;
                    }
                    table.key()
                }
                Source::Nothing => return Ok(false),
            };
            let place = lines.place();
            self.speller.read(written, place, notes).context(place)?;
            return Ok(true);
        }
    }

    pub fn key(&self) -> &[u8] {
        self.speller.key(self.written())
    }

    /// The key as the file has it.
    pub fn written(&self) -> &[u8] {
        match &self.source {
            Source::Table(table) => table.key(),
            _ => self.lines.line(),
        }
    }

    /// Zero in a file of keys.
    pub fn value(&self) -> u64 {
        self.value
    }

    pub fn place(&self) -> Place {
        self.lines.place()
    }
}
