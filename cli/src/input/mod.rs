//! Reads keys, pairs and ranges, in the order that data flows.
//!
//! 1. [`packed`] refuses a compressed file. [`encoding`] turns a file's bytes into UTF-8, and
//!    [`lines`] splits that into lines.
//! 2. In a [`table`], [`fields`] splits each row. [`start`] finds the delimiter and the [`header`],
//!    [`columns`] says which fields count, and [`value`] reads the number. [`rivals`] looks for
//!    signs of another delimiter.
//! 3. [`spelling`] turns a key as it is written into its bytes, and [`entries`] hands them out.
//!    [`ranges`] does that for the two bounds on a line.

mod columns;
mod encoding;
mod entries;
mod fields;
mod header;
mod lines;
mod notes;
mod packed;
mod ranges;
mod rivals;
mod spelling;
mod start;
mod table;
mod value;

pub use columns::Column;
pub use entries::{Content, Entries};
pub use notes::{Notes, Place};
pub use ranges::Ranges;
pub use spelling::Speller;

use anyhow::{Context, Result, bail};
use encoding_rs::Encoding;
use std::fs::File;
use std::io;
use std::os::fd::AsFd;
use std::path::Path;

/// How keys are written.
#[derive(clap::Args, Clone, Copy)]
#[command(next_help_heading = "Keys")]
pub struct Format {
    /// Keys are written in hexadecimal
    #[arg(long)]
    pub hex: bool,
    /// Each entry of the file ends in a NUL byte, and no other byte is special
    #[arg(short = '0', long)]
    pub null: bool,
    /// Remove white space from both ends of each key
    #[arg(long)]
    trim: bool,
    /// Compose letters and their accents (Unicode NFC)
    #[arg(long, conflicts_with = "hex")]
    nfc: bool,
    /// Convert to UTF-8 from this encoding, such as windows-1252, shift_jis or utf-16le
    #[arg(long, value_name = "NAME", value_parser = encoding::parse)]
    encoding: Option<&'static Encoding>,
}

impl Format {
    /// An entry of the file, for a message.
    pub fn place(self, number: u64) -> Place {
        Place(if self.null { "record" } else { "line" }, number)
    }
}

/// Settles what a table leaves open.
#[derive(clap::Args, Default, PartialEq)]
#[command(next_help_heading = "Tables")]
pub struct Dialect {
    /// Read the file as a table, with the keys in this column: its name, or its number from 1
    #[arg(long, value_name = "COLUMN")]
    key_column: Option<Column>,
    /// Skip the first row that is not blank
    #[arg(long)]
    header: bool,
    /// Never take a row as a header
    #[arg(long, conflicts_with = "header")]
    no_header: bool,
    /// What separates fields: one character, or `tab` [default: tab, comma or semicolon]
    #[arg(long, value_name = "CHAR", value_parser = fields::parse_delimiter)]
    delimiter: Option<u8>,
    /// Quotes are part of the key
    #[arg(long)]
    no_quotes: bool,
}

pub fn is_standard_stream(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// What messages call an input.
pub fn name(path: &Path) -> String {
    if is_standard_stream(path) {
        "standard input".into()
    } else {
        path.display().to_string()
    }
}

/// Opens a file or, for `-`, standard input, which can then seek if it was redirected from a file.
pub fn open(path: &Path) -> Result<File> {
    let file = if is_standard_stream(path) {
        io::stdin().as_fd().try_clone_to_owned().map(File::from)
    } else {
        File::open(path)
    };
    let file = file.with_context(|| format!("cannot open {}", name(path)))?;
    if file.metadata()?.is_dir() {
        bail!("{} is a directory", name(path));
    }
    Ok(file)
}
