//! Hands out a file's ranges. Each line has a low bound, a tab and an exclusive high bound.

use super::lines::Lines;
use super::{Format, Notes, Speller};
use anyhow::{Context, Result, bail};
use memchr::memchr_iter;
use std::io::Read;
use std::ops::Bound;

pub struct Ranges<'a> {
    lines: Lines<'a>,
    /// Where the current line has its tab.
    tab: usize,
    low: Speller,
    high: Speller,
}

impl<'a> Ranges<'a> {
    pub fn new(input: impl Read + 'a, format: Format) -> Result<Self> {
        Ok(Self {
            lines: Lines::new(input, format, false)?,
            tab: 0,
            low: Speller::new(format),
            high: Speller::new(format),
        })
    }

    /// Moves to the next range, and returns false if there is none.
    pub fn advance(&mut self) -> Result<bool> {
        while self.lines.advance()? {
            let (line, place) = (self.lines.line(), self.lines.place());
            let mut tabs = memchr_iter(b'\t', line);
            self.tab = match (tabs.next(), tabs.next()) {
                (Some(tab), None) => tab,
                (None, _) if self.low.is_blank(line) => continue,
                (None, _) => bail!("{place}: expected a low bound, a tab and a high bound"),
                _ => bail!("{place}: more than one tab; use --hex if a bound contains one"),
            };
            // A bound may well end in a space or in 0xFF, so the warnings about keys do not apply.
            let ignored = &mut Notes::default();
            let (low, high) = (&line[..self.tab], &line[self.tab + 1..]);
            self.low.read(low, place, ignored).context(place)?;
            self.high.read(high, place, ignored).context(place)?;
            return Ok(true);
        }
        Ok(false)
    }

    /// The two bounds as the file has them.
    pub fn written(&self) -> [&[u8]; 2] {
        let line = self.lines.line();
        [&line[..self.tab], &line[self.tab + 1..]]
    }

    /// An empty high bound leaves the range open.
    pub fn range(&self) -> (Bound<&[u8]>, Bound<&[u8]>) {
        let [low, high] = self.written();
        let high = match self.high.key(high) {
            [] => Bound::Unbounded,
            high => Bound::Excluded(high),
        };
        (Bound::Included(self.low.key(low)), high)
    }
}
