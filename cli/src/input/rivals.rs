//! Points out a delimiter that a table seems to use, but that is never chosen without
//! `--delimiter`.
//!
//! `apple|3` may be two columns, and `auth0|3` is one key. Only the user can tell them apart.

use super::Place;
use super::fields::{Row, describe};
use super::notes::{Notes, Topic};
use crate::escape::{controls, quoted};

/// These are rare in keys. sqlite3 and psql print the first, and Hive the second.
const LIKELY: &[u8] = b"|\x01\x1F";
/// These are common in keys, so they count only if most rows of a lone column have them.
const POSSIBLE: &[u8] = b"^~:= ";

/// The end of an error message about a line that lacks a column. It is empty if the line has no
/// other delimiter.
pub fn hint(line: &[u8]) -> String {
    let mut marks = LIKELY.iter().chain(POSSIBLE);
    (marks.find(|mark| line.contains(mark)))
        .map_or(String::new(), |&mark| format!("; {}", advice(mark)))
}

fn advice(mark: u8) -> String {
    let (name, argument) = (describe(mark), controls(&[mark]));
    format!("if {name} separates the columns, use --delimiter '{argument}'")
}

/// Counts the rows that have each rival of the delimiter that was guessed.
#[derive(Default)]
pub struct Rivals {
    rivals: Vec<Rival>,
    rows: u64,
}

struct Rival {
    mark: u8,
    /// One row with it is enough for a note.
    is_strong: bool,
    rows: u64,
    /// The first row that has it, and the key that was taken from that row.
    first: Option<(Place, String)>,
}

impl Rivals {
    /// Chooses the rivals from a table's first row. A header has shown how the columns are
    /// separated, and so has a tab.
    pub fn new(delimiter: u8, row: &Row, is_header: bool) -> Self {
        let is_lone = row.len() == 1;
        let is_open = !is_header && delimiter != b'\t';
        let likely = (LIKELY.iter())
            .filter(|&&mark| is_lone || is_open && row.has_unquoted(mark))
            .map(|&mark| (mark, is_lone));
        let possible = (POSSIBLE.iter())
            .filter(|_| is_lone && !is_header)
            .map(|&mark| (mark, false));
        let rivals = likely.chain(possible).map(|(mark, is_strong)| Rival {
            mark,
            is_strong,
            rows: 0,
            first: None,
        });
        Self {
            rivals: rivals.collect(),
            rows: 0,
        }
    }

    pub fn count(&mut self, row: &Row, key: &[u8], place: Place) {
        self.rows += 1;
        for rival in &mut self.rivals {
            if row.has_unquoted(rival.mark) {
                rival.rows += 1;
                rival.first.get_or_insert_with(|| (place, quoted(key)));
            }
        }
    }

    /// Gives a note on the likeliest rival. Call it after the last row.
    pub fn report(&mut self, notes: &mut Notes) {
        let suspect = (self.rivals.drain(..))
            .filter(|rival| rival.is_strong || rival.rows > self.rows / 2)
            .find_map(|rival| Some((rival.mark, rival.first?)));
        if let Some((mark, (place, key))) = suspect {
            notes.add(Topic::Delimiter, place, || {
                format!("{place}: took {key} as a key; {}", advice(mark))
            });
        }
    }
}
