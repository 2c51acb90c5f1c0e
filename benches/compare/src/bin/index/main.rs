//! libribbon's retrieval index beside sux's VFunc and csf, all through their Rust interfaces.

mod functions;

use anyhow::{Result, ensure};
use clap::Parser;
use ribbon_compare::keys::{self, Key, count_label, parse_count};
use ribbon_compare::report::{Report, Table, hardware};
use ribbon_compare::rounds::{Effort, Samples, Trial, alternate, settle_allocator, time};

use functions::{Batched, ENTRANTS, Entrant, Function, Input};

/// Gets in a round.
const PROBES: usize = 1 << 20;
/// Keys looked up after each timed build.
const CHECKED_KEYS: usize = 50_000;

/// libribbon's retrieval index beside sux's VFunc and csf, one thread each.
#[derive(Parser)]
struct Args {
    /// Key counts
    #[arg(long, value_delimiter = ',', value_parser = parse_count, default_value = "1M,10M")]
    #[arg(conflicts_with = "record")]
    sizes: Vec<usize>,
    /// Value widths
    #[arg(
        long,
        value_delimiter = ',',
        default_value = "8,20",
        conflicts_with = "record"
    )]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=32))]
    bits: Vec<u32>,
    #[command(flatten)]
    effort: Effort,
    #[command(flatten)]
    report: Report,
}

/// One entrant's results for one input.
struct Line {
    name: &'static str,
    bytes: usize,
    build: Samples,
    get: Samples,
}

fn check(name: &str, function: &dyn Function, input: &Input, count: usize) -> Result<()> {
    let wrong = function.mismatches(&input.keys[..count], &input.values[..count]);
    ensure!(wrong == 0, "{name} gave {wrong} wrong values");
    Ok(())
}

fn build_trial<'a>(entrant: &'a Entrant, input: &'a Input) -> Trial<'a> {
    Box::new(move || {
        let (function, nanos) = time(input.keys.len(), || (entrant.build)(input));
        let checked = CHECKED_KEYS.min(input.keys.len());
        check(entrant.name, function?.as_ref(), input, checked)?;
        Ok(nanos)
    })
}

fn get_trial<'a>(name: &'a str, function: &'a dyn Function, input: &Input) -> Trial<'a> {
    let drawn = keys::draws(input.keys.len(), PROBES).map(|i| (input.keys[i], input.values[i]));
    let (keys, values): (Vec<Key>, Vec<u64>) = drawn.unzip();
    Box::new(move || {
        // The rivals' turns have pushed this function out of the caches.
        function.mismatches(&keys, &values);
        let (wrong, nanos) = time(PROBES, || function.mismatches(&keys, &values));
        ensure!(wrong == 0, "{name} gave {wrong} wrong values");
        Ok(nanos)
    })
}

/// Returns each entrant's line, and the times of our batch gets from the same rounds.
fn measure(input: &Input, effort: Effort) -> Result<(Vec<Line>, Samples)> {
    let mut built = Vec::new();
    for entrant in &ENTRANTS {
        let function = (entrant.build)(input)?;
        check(entrant.name, function.as_ref(), input, input.keys.len())?;
        built.push((entrant.name, function));
    }
    let builds = ENTRANTS.iter().map(|entrant| build_trial(entrant, input));
    let builds = alternate(&mut builds.collect::<Vec<_>>(), effort)?;
    let batched = Batched::build(input)?;
    let gets = built.iter();
    let gets = gets.map(|(name, function)| get_trial(name, function.as_ref(), input));
    let batch = get_trial("libribbon's batch", &batched, input);
    let mut gets = alternate(&mut gets.chain([batch]).collect::<Vec<_>>(), effort)?;
    let batch = gets.remove(built.len());
    let times = builds.into_iter().zip(gets);
    let lines = built.iter().zip(times);
    let lines = lines.map(|((name, function), (build, get))| Line {
        name,
        bytes: function.bytes(),
        build,
        get,
    });
    Ok((lines.collect(), batch))
}

fn main() -> Result<()> {
    let args = Args::parse();
    settle_allocator();
    // sux sorts on rayon's global pool, whatever its own thread limit.
    rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .build_global()?;

    let mut table = Table::new(
        3,
        &[
            "keys",
            "bits",
            "function",
            "overhead",
            "build, ns per key",
            "get, ns",
            "our build ÷ its",
            "our get ÷ its",
            "our batch get ÷ its get",
        ],
    );
    for &count in &args.sizes {
        for &bits in &args.bits {
            let (lines, batch) = measure(&Input::new(count, bits), args.effort)?;
            let ours = &lines[0];
            for line in &lines {
                let overhead = 8.0 * line.bytes as f64 / (count as f64 * f64::from(bits)) - 1.0;
                let mut cells = vec![
                    count_label(count),
                    bits.to_string(),
                    line.name.into(),
                    format!("{:.2}%", 100.0 * overhead),
                    format!("{:.1}", line.build.median()),
                    format!("{:.1}", line.get.median()),
                ];
                let ratios = [
                    ours.build.over(&line.build),
                    ours.get.over(&line.get),
                    batch.over(&line.get),
                ];
                cells.extend(ratios.map(|ratio| format!("{:.2}", ratio.median())));
                table.row(&cells);
            }
        }
    }
    let kernel = ribbon::Kernel::current().name();
    let note = format!("{}; {kernel} kernel.", hardware());
    args.report.table("index", table, &note)
}
