//! One module for each subcommand: its flags, and what it does.

pub mod build;
pub mod inspect;
pub mod plan;
pub mod query;
pub mod shrink;
pub mod verify;

use crate::facts::Facts;
use crate::numbers::show_percent;
use crate::streams;
use anyhow::{Context, Result};
use std::fs::File;
use std::io::{self, IsTerminal, Write};

const WRITE_FAILED: &str = "cannot write to standard output";

fn output() -> Result<File> {
    (streams::output().and_then(streams::writable)).context(WRITE_FAILED)
}

/// Unlike `println!`, this returns an error when the output is closed or full.
pub fn print(line: impl std::fmt::Display) -> Result<()> {
    let line = format!("{line}\n");
    output()?.write_all(line.as_bytes()).context(WRITE_FAILED)
}

fn print_table(rows: &[(&str, String)]) -> Result<()> {
    (rows.iter()).try_for_each(|(label, value)| print(format_args!("{label:<18}{value}")))
}

/// Tells a person at a terminal what has been written.
fn summarise(facts: &Facts) {
    let (info, [entry, entries]) = (&facts.info, facts.entry());
    if io::stderr().is_terminal() {
        crate::tell(format_args!(
            "{} of {} {entries} in {} bytes: {:.2} bits per {entry}, expected rate {}",
            facts.kind(),
            info.keys,
            info.bytes,
            info.bits_per_key,
            show_percent(info.expected_rate)
        ));
    }
}
