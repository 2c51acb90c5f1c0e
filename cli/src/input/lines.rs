//! Splits input into numbered lines, or NUL-terminated records, in bounded memory.

use super::encoding::{UTF8_MARK, decode};
use super::{Format, Place, packed};
use anyhow::{Context, Result, bail, ensure};
use memchr::{memchr, memchr3};
use std::io::{ErrorKind, Read};

/// The longest line, without its ending.
const MAX_LINE: usize = 1 << 20;
/// Small enough to stay in the cache between the read and the hashing.
const READ_SIZE: usize = 1 << 16;

pub const STRAY_BREAK: &str = "a stray carriage return or line feed: make the line endings the \
    same, or use --null or --hex if it belongs to the key";
const NUL_BYTE: &str = "a NUL byte in text: unpack a compressed or binary file first, use \
    --encoding for UTF-16 without a byte-order mark, convert UTF-32 with iconv, or use --null \
    only if each key ends in a NUL";

pub struct Lines<'a> {
    input: Box<dyn Read + 'a>,
    format: Format,
    /// Whether the caller reads quotes, and so judges the line breaks in a line that has any.
    has_quotes: bool,
    terminator: u8,
    /// `buffer[start..end]` is the current line and what has been read after it.
    buffer: Box<[u8]>,
    start: usize,
    end: usize,
    /// The current line's length without its ending, and with it.
    length: usize,
    taken: usize,
    ended: bool,
    number: u64,
    /// The lines that [`Self::extend`] has joined to the current one.
    joined: u64,
}

impl<'a> Lines<'a> {
    pub fn new(input: impl Read + 'a, format: Format, has_quotes: bool) -> Result<Self> {
        let input = packed::refuse(input)?;
        Ok(Self {
            input: match format.encoding {
                None if format.null => Box::new(input),
                named => decode(input, named)?,
            },
            format,
            has_quotes,
            terminator: if format.null { 0 } else { b'\n' },
            buffer: vec![0; MAX_LINE + 1 + READ_SIZE].into(),
            start: 0,
            end: 0,
            length: 0,
            taken: 0,
            ended: false,
            number: 0,
            joined: 0,
        })
    }

    /// Moves to the next line that is not empty, and returns false if there is none. An empty
    /// NUL-terminated record is not skipped: nobody writes one for looks.
    pub fn advance(&mut self) -> Result<bool> {
        loop {
            self.number += 1 + std::mem::take(&mut self.joined);
            self.start += std::mem::take(&mut self.taken);
            if !self.take_line().with_context(|| self.place())? {
                return Ok(false);
            }
            if self.format.null {
                return Ok(true);
            }
            if self.length > 0 {
                self.check_text().with_context(|| self.place())?;
                return Ok(true);
            }
        }
    }

    /// Joins the next line to the current one, with the ending between them as the file has it.
    /// Returns false if there is none.
    pub fn extend(&mut self) -> Result<bool> {
        let known = self.length;
        self.joined += 1;
        let found = self.take_line()?;
        ensure!(memchr(0, &self.line()[known..]).is_none(), NUL_BYTE);
        Ok(found)
    }

    /// Undoes every [`Self::extend`] of the current line.
    pub fn retract(&mut self) -> Result<()> {
        if self.joined > 0 {
            (self.joined, self.taken) = (0, 0);
            self.take_line()?;
        }
        Ok(())
    }

    /// The number of lines that [`Self::extend`] has joined to the current one.
    pub fn joined(&self) -> u64 {
        self.joined
    }

    /// The current line, without its ending.
    pub fn line(&self) -> &[u8] {
        &self.buffer[self.start..][..self.length]
    }

    /// Where the current line starts.
    pub fn place(&self) -> Place {
        self.format.place(self.number)
    }

    /// Makes the current line end at the first terminator after the bytes that are taken.
    fn take_line(&mut self) -> Result<bool> {
        let mut searched = self.taken;
        let length = loop {
            let held = &self.buffer[self.start..self.end];
            if let Some(at) = memchr(self.terminator, &held[searched..]) {
                break searched + at;
            }
            searched = held.len();
            // One more byte may be the CR of a CRLF.
            if !self.ended && held.len() <= MAX_LINE + 1 {
                self.read_more()?;
            } else if (self.number, self.taken, self.terminator) == (1, 0, b'\n')
                && held.contains(&b'\r')
            {
                // CRs and no LF: a spreadsheet's "Macintosh" format.
                (self.terminator, searched) = (b'\r', 0);
            } else if self.ended && held.len() == self.taken {
                return Ok(false);
            } else {
                break held.len();
            }
        };
        (self.length, self.taken) = (length, (length + 1).min(self.end - self.start));
        if !self.format.null && self.terminator == b'\n' && self.line().ends_with(b"\r") {
            self.length -= 1;
        }
        ensure!(
            self.length <= MAX_LINE,
            "longer than the limit of {MAX_LINE} bytes (1 MiB)"
        );
        Ok(true)
    }

    fn read_more(&mut self) -> Result<()> {
        if self.start > 0 {
            self.buffer.copy_within(self.start..self.end, 0);
            (self.start, self.end) = (0, self.end - self.start);
        }
        match self.input.read(&mut self.buffer[self.end..][..READ_SIZE]) {
            Ok(0) => self.ended = true,
            Ok(count) => self.end += count,
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) => return Err(error.into()),
        }
        Ok(())
    }

    /// Refuses the signs that the file is not the text it is being read as. Taking them as part
    /// of a key would make a blob that denies the keys that were meant.
    fn check_text(&self) -> Result<()> {
        let line = self.line();
        match memchr3(0, b'\r', b'\n', line) {
            Some(_) if line.contains(&0) => bail!(NUL_BYTE),
            Some(_) => ensure!(self.has_quotes && line.contains(&b'"'), STRAY_BREAK),
            None => {}
        }
        ensure!(
            !line.starts_with(UTF8_MARK),
            "a byte-order mark inside the text, as when files are joined: remove it, \
             or use --null or --hex if it belongs to the key"
        );
        Ok(())
    }
}
