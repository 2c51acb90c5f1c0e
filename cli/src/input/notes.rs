//! What the user should know about how a file was read.

use std::fmt;

/// A summary names no more places than this.
const MAX_NAMED: usize = 20;

/// A line, record or argument and its number, as messages name it.
#[derive(Clone, Copy)]
pub struct Place(pub &'static str, pub u64);

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.0, self.1)
    }
}

/// What a note is about.
#[derive(Clone, Copy, PartialEq)]
pub enum Topic {
    Title,
    Header,
    Delimiter,
    Ragged,
    LineBreak,
    Swallowed,
    EmptyCell,
    Rounded,
    Total,
    Spaces,
    Decomposed,
    NotUtf8,
}

impl Topic {
    /// What a summary counts.
    fn cases(self) -> &'static str {
        match self {
            Self::Title => "titles",
            Self::Header => "headers",
            Self::Delimiter => "rows with another delimiter",
            Self::Ragged => "rows differ from the first in their number of fields",
            Self::LineBreak => "rows have a line break within quotes",
            Self::Swallowed => "rows seem to hold other rows within quotes",
            Self::EmptyCell => "rows have no key",
            Self::Rounded => "values may have been rounded",
            Self::Total => "rows look like totals",
            Self::Spaces => "keys start or end with white space",
            Self::Decomposed => "keys are in decomposed Unicode",
            Self::NotUtf8 => "keys are not UTF-8",
        }
    }
}

/// The first case of each topic gets a note at once. The later ones are counted and named in a
/// summary, so that a harmless case cannot hide a harmful one.
#[derive(Default)]
pub struct Notes {
    tallies: Vec<Tally>,
    waiting: Vec<String>,
}

struct Tally {
    topic: Topic,
    first: Place,
    count: u64,
    /// The numbers of the first places after `first`.
    later: Vec<u64>,
}

impl Notes {
    pub(super) fn add(&mut self, topic: Topic, place: Place, note: impl FnOnce() -> String) {
        if let Some(tally) = self.tallies.iter_mut().find(|tally| tally.topic == topic) {
            tally.count += 1;
            if tally.later.len() < MAX_NAMED {
                tally.later.push(place.1);
            }
            return;
        }
        self.waiting.push(note());
        self.tallies.push(Tally {
            topic,
            first: place,
            count: 1,
            later: Vec::new(),
        });
    }

    /// Adds a summary for each topic that came up again. Call it at the end of the input.
    pub fn summarise(&mut self) {
        let repeated = self.tallies.drain(..).filter(|tally| tally.count > 1);
        self.waiting.extend(repeated.map(|tally| tally.summary()));
    }

    /// The notes that are new since the last call.
    pub fn take(&mut self) -> Vec<String> {
        std::mem::take(&mut self.waiting)
    }
}

impl Tally {
    fn summary(&self) -> String {
        let mut text = format!("{} {}: {}", self.count, self.topic.cases(), self.first);
        for &number in &self.later {
            text += &format!(", {}", Place(self.first.0, number));
        }
        match self.count - 1 - self.later.len() as u64 {
            0 => text,
            unnamed => format!("{text} and {unnamed} more"),
        }
    }
}
