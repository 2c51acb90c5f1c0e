//! `rbn`: builds, queries and checks libribbon's blobs from a shell. docs/cli.md is its manual.

mod blob;
mod commands;
mod destination;
mod diagnosis;
mod escape;
mod facts;
mod input;
mod numbers;
mod origins;
mod progress;
mod settings;
mod streams;

use clap::Parser;
use commands::{build, inspect, plan, query, shrink, verify};
use diagnosis::Diagnosis;
use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;

/// The exit statuses. A refused blob has its own, so that a script can tell it from a typing error.
const DAMAGED: u8 = 1;
const FAILED: u8 = 2;
const NEWER: u8 = 3;

/// Builds, queries and checks bumped-ribbon filters and indexes.
#[derive(Parser)]
#[command(
    name = "rbn",
    version,
    after_help = "Exit status: 0 success, 1 damaged blob, 2 any other error, 3 blob of a newer version."
)]
enum Command {
    /// Build a filter or a scan filter from keys, or an index from pairs
    Build(Box<build::Args>),
    /// Print each key or range, a tab, then `maybe`, `absent` or its value
    Query(query::Args),
    /// Print the facts of a blob
    Inspect(inspect::Args),
    /// Check a blob, and name its damaged blocks
    Verify(verify::Args),
    /// Lower a blob's accuracy and size, without its keys
    Shrink(shrink::Args),
    /// Say what a number of keys would cost, beside a Bloom filter
    Plan(plan::Args),
}

fn main() -> ExitCode {
    let result = match Command::try_parse() {
        Ok(Command::Build(args)) => build::run(&args),
        Ok(Command::Query(args)) => query::run(&args),
        Ok(Command::Inspect(args)) => inspect::run(&args),
        Ok(Command::Verify(args)) => verify::run(&args),
        Ok(Command::Shrink(args)) => shrink::run(&args),
        Ok(Command::Plan(args)) => plan::run(&args),
        Err(help) if !help.use_stderr() => commands::print(help.to_string().trim_end()),
        Err(usage) => {
            // The message quotes the arguments, and those may be keys.
            for line in usage.to_string().split_terminator('\n') {
                let _ = writeln!(io::stderr(), "{}", escape::controls(line.as_bytes()));
            }
            return ExitCode::from(FAILED);
        }
    };
    let Err(error) = unless_pipe_closed(result) else {
        return ExitCode::SUCCESS;
    };
    tell(format_args!("{error:#}"));
    ExitCode::from(match error.downcast_ref::<Diagnosis>() {
        Some(diagnosis) if diagnosis.is_newer() => NEWER,
        Some(_) => DAMAGED,
        None => FAILED,
    })
}

/// A reader that has seen enough, such as `head`, is no failure.
fn unless_pipe_closed(result: anyhow::Result<()>) -> anyhow::Result<()> {
    result.or_else(|error| match error.downcast_ref::<io::Error>() {
        Some(cause) if cause.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        _ => Err(error),
    })
}

/// Prints a message on standard error. Unlike `eprintln!`, it survives a closed one.
fn tell(message: impl Display) {
    let message = escape::controls(message.to_string().as_bytes());
    let _ = writeln!(io::stderr(), "rbn: {message}");
}
