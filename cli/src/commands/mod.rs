//! One module for each subcommand: its flags, and what it does.

pub mod build;
pub mod inspect;
pub mod plan;
pub mod query;
pub mod shrink;
pub mod verify;

use crate::numbers::show_percent;
use crate::streams;
use anyhow::{Context, Result};
use ribbon::Info;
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
fn summarise(info: &Info) {
    if io::stderr().is_terminal() {
        crate::tell(format_args!(
            "{} of {} keys in {} bytes: {:.2} bits per key, expected rate {}",
            kind(info.value_bits),
            info.keys,
            info.bytes,
            info.bits_per_key,
            show_percent(info.expected_rate)
        ));
    }
}

fn kind(value_bits: u32) -> &'static str {
    if value_bits == 0 { "filter" } else { "index" }
}
