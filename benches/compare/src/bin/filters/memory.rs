//! Peak memory of a build, output included.

use std::fs;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use ribbon_compare::keys::{self, count_label};
use ribbon_compare::report::Table;

use crate::Args;
use crate::contender::{Field, Mode, Ours, Who};

const SIZES: [usize; 2] = [3_000_000, 30_000_000];

const FILTERS: [Who; 5] = [
    Who::OURS,
    Who::COMPACT,
    Who::Ours(Ours::DEFAULT.threads(2)),
    Who::RocksBloom,
    Who::RocksRibbon,
];

/// A size in bytes from /proc/self/status.
fn status(field: &str) -> Result<u64> {
    let status = fs::read_to_string("/proc/self/status")?;
    let line = status.lines().find_map(|line| line.strip_prefix(field));
    let kib = line.and_then(|line| line.split_whitespace().next());
    Ok(1024 * kib.with_context(|| format!("no {field}"))?.parse::<u64>()?)
}

/// Prints how far one build raises this process's resident memory above that with the keys made.
pub fn print_peak(field: &Field, filter: usize, count: usize) -> Result<()> {
    let contender = field.contender(*FILTERS.get(filter).context("no such filter")?);
    let keys = keys::keys(0..count);
    let baseline = status("VmRSS:")?;
    let filter = contender.build(&keys);
    let peak = status("VmHWM:")?;
    ensure!(filter.count(Mode::Batch, &keys) == count, "a key was lost");
    println!("{}", peak - baseline);
    Ok(())
}

/// Builds in a new process, where no freed memory lies ready to hide part of the peak.
fn resident_peak(args: &Args, filter: usize, keys: usize) -> Result<u64> {
    let output = Command::new(std::env::current_exe()?)
        .args(["peak-of", &filter.to_string(), &keys.to_string(), "--lib"])
        .arg(args.library())
        .stderr(Stdio::inherit())
        .output()?;
    ensure!(output.status.success(), "the build failed");
    Ok(String::from_utf8(output.stdout)?.trim().parse()?)
}

pub fn run(args: &Args, field: &Field) -> Result<()> {
    let mut table = Table::new(
        2,
        &[
            "keys",
            "filter",
            "resident",
            "allocated",
            "`rbn_estimate_memory`",
        ],
    );
    for count in args.sizes_or(&SIZES) {
        let keys = keys::keys(0..count);
        let per_key = |bytes: u64| format!("{:.2}", bytes as f64 / count as f64);
        for (index, who) in FILTERS.into_iter().enumerate() {
            let resident = resident_peak(args, index, count)?;
            let mut cells = vec![count_label(count), who.name()];
            if let Who::Ours(Ours { settings, .. }) = who {
                let allocated = field.library.allocated_peak(&settings, &keys);
                let estimate = field.library.estimate_memory(&settings, count);
                ensure!(estimate >= allocated, "the estimate is too low");
                cells.extend([resident, allocated, estimate].map(per_key));
            } else {
                cells.push(per_key(resident));
            }
            cells.resize(5, String::new());
            table.row(&cells);
        }
    }
    args.report.table("memory", table, "In bytes per key.")
}
