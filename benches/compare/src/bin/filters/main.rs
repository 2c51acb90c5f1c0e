//! libribbon.so's filters beside RocksDB's Bloom and Ribbon, xorf, fastbloom and pleat.

mod contender;
mod crates;
mod memory;
mod peers;
mod plot;
mod shim;
mod sizes;
mod speed;
mod workload;

use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::{Parser, Subcommand};
use ribbon_compare::keys::parse_count;
use ribbon_compare::report::{Report, in_repository};
use ribbon_compare::rounds::{Effort, settle_allocator};

use contender::Field;

const HUGE: usize = 100_000_000;

/// libribbon.so's filters beside their peers. The `make bench*` and `make sizes` targets build
/// what this needs and run it.
#[derive(Parser)]
struct Args {
    #[command(subcommand)]
    command: Command,
    /// Only these key counts, such as 4200,1M
    #[arg(long, global = true, value_delimiter = ',', value_parser = parse_count)]
    sizes: Vec<usize>,
    /// Add the rows with 100M keys, which take about 3 GB
    #[arg(long, global = true)]
    huge: bool,
    /// The library to measure [default: target/release/libribbon.so]
    #[arg(long, global = true, env = "RIBBON_LIB")]
    lib: Option<PathBuf>,
    #[command(flatten)]
    effort: Effort,
    #[command(flatten)]
    report: Report,
}

#[derive(Subcommand)]
enum Command {
    /// Time ratios for kernels, presets, thread counts and scattered queries
    #[command(after_help = speed::EXAMPLES)]
    Speed {
        /// Only the rows whose name holds every one of these words, in any case
        words: Vec<String>,
        /// Divide by this other build of libribbon.so in place of each row's peer
        #[arg(long)]
        against: Option<PathBuf>,
        /// Name the rows and measure nothing
        #[arg(long)]
        list: bool,
    },
    /// Other libraries' filters in nanoseconds, and the plot of space against speed
    Peers {
        /// Only the filters whose name holds one of these words, in any case
        words: Vec<String>,
    },
    /// Peak memory of a build
    Memory,
    /// Blob sizes, and the plot of overhead against key count
    Sizes,
    /// One build of `memory`, which gives each a process of its own
    #[command(hide = true)]
    PeakOf { filter: usize, keys: usize },
}

impl Args {
    fn library(&self) -> PathBuf {
        let shipped = || in_repository("target/release/libribbon.so");
        self.lib.clone().unwrap_or_else(shipped)
    }

    /// Whether a row with this many keys is to be run.
    fn wants(&self, keys: usize) -> bool {
        if self.sizes.is_empty() {
            keys < HUGE || self.huge
        } else {
            self.sizes.contains(&keys)
        }
    }

    /// The key counts to run where any count will do.
    fn sizes_or(&self, usual: &[usize]) -> Vec<usize> {
        if self.sizes.is_empty() {
            usual.iter().copied().filter(|&n| self.wants(n)).collect()
        } else {
            self.sizes.clone()
        }
    }

    fn is_partial(&self) -> bool {
        !self.sizes.is_empty()
            || match &self.command {
                Command::Speed { words, against, .. } => !words.is_empty() || against.is_some(),
                Command::Peers { words } => !words.is_empty(),
                _ => false,
            }
    }
}

fn main() -> Result<()> {
    let args = Args::parse();
    ensure!(
        !(args.report.record && args.is_partial()),
        "--record takes whole tables only: leave out the words, --sizes and --against"
    );
    let against = match &args.command {
        Command::Speed { against, .. } => against.as_deref(),
        _ => None,
    };
    let field = Field::load(&args.library(), against)?;
    match &args.command {
        Command::Speed { words, list, .. } => {
            settle_allocator();
            speed::run(&args, &field, words, *list)
        }
        Command::Peers { words } => {
            settle_allocator();
            peers::run(&args, &field, words)
        }
        Command::Memory => memory::run(&args, &field),
        Command::Sizes => sizes::run(&args, &field),
        Command::PeakOf { filter, keys } => memory::print_peak(&field, *filter, *keys),
    }
}
