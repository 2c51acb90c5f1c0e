//! Times the RocksDB adapter against RocksDB's Bloom and Ribbon filters, and the library against
//! itself, over a grid of key counts, bits and key lengths.

mod cell;
mod side;
mod summary;

use anyhow::{Result, ensure};
use clap::{Parser, ValueEnum};
use ribbon_compare::keys::{count_label, parse_count};
use ribbon_compare::report::{Report, Table, hardware};
use ribbon_compare::rounds::{Effort, settle_allocator};
use xxhash_rust::xxh3::xxh3_64;

use cell::{ABSENT, Cell, Sides, Work};
use side::{Keys, Side};
use summary::{Ratios, name};

/// The RocksDB adapter against Bloom and Ribbon, and the library against itself, over a grid of
/// settings.
#[derive(Parser)]
#[command(mut_arg("seconds", |arg| arg.default_value("0.06")))]
struct Args {
    /// What to time [default: all]
    #[arg(conflicts_with = "record")]
    works: Vec<Work>,
    /// Key counts
    #[arg(long, value_delimiter = ',', value_parser = parse_count, conflicts_with = "record")]
    #[arg(default_value = "36,150,300,1k,4200,100k,1M,10M")]
    sizes: Vec<usize>,
    /// Bloom bits per key
    #[arg(
        long,
        value_delimiter = ',',
        default_value = "5,10,15,20",
        conflicts_with = "record"
    )]
    bits: Vec<f64>,
    /// Key lengths in bytes; 0 is a random mix of 8 to 64
    #[arg(
        long,
        value_delimiter = ',',
        default_value = "8,16,24,64,0",
        conflicts_with = "record"
    )]
    lengths: Vec<u8>,
    /// Force one of libribbon's kernels, such as avx2
    #[arg(long, conflicts_with = "record")]
    kernel: Option<String>,
    #[command(flatten)]
    effort: Effort,
    #[command(flatten)]
    report: Report,
}

fn random_bytes(stream: u64, len: usize) -> Vec<u8> {
    let word = |i: u64| xxh3_64(&(stream << 56 | i).to_le_bytes()).to_le_bytes();
    (0..).flat_map(word).take(len).collect()
}

/// Measures every cell, and prints each as it arrives.
fn measure(args: &Args, works: &[Work]) -> Result<Vec<Ratios>> {
    let kernel = args.kernel.as_deref();
    // The adapter's library hides `rbn_set_kernel`, so a forced kernel needs another link of it.
    let adapter = kernel.map_or("adapter", |_| "adapter-unhidden");
    let sides = Sides {
        adapter: Side::load(adapter, kernel)?,
        bloom: Side::load("bloom", None)?,
        ribbon: Side::load("ribbon", None)?,
        library: Side::load("library", kernel)?,
    };
    let total = ABSENT + args.sizes.iter().copied().fold(ABSENT, usize::max);
    let (bytes, draws) = (random_bytes(1, total + 256), random_bytes(2, total));
    let mut columns = Vec::from(["keys", "bits", "key bytes"].map(String::from));
    columns.extend(works.iter().copied().map(name));
    let mut table = Table::new(3, &columns);
    let mut cells = Vec::new();
    for &length in &args.lengths {
        let length_of = |draw: &u8| if length == 0 { 8 + draw % 57 } else { length };
        let lens: Vec<u8> = draws.iter().map(length_of).collect();
        let (bytes, lens) = (&bytes[..], &lens[..]);
        let keys = Keys { bytes, lens };
        let label = if length == 0 {
            "mixed".into()
        } else {
            length.to_string()
        };
        for &count in &args.sizes {
            for &bloom_bits in &args.bits {
                let (absent, present) = (keys.part(0, ABSENT), keys.part(ABSENT, total - ABSENT));
                let cell = Cell {
                    count,
                    bloom_bits,
                    present,
                    absent,
                };
                let measured = cell.measure(&sides, works, args.effort)?;
                let mut row = vec![count_label(count), bloom_bits.to_string(), label.clone()];
                row.extend(works.iter().map(|&work| {
                    let found = measured.iter().find(|it| it.work == work);
                    found.map_or("–".into(), |it| {
                        format!("{:.2} ({:.1} / {:.1})", it.ratio, it.nanos[0], it.nanos[1])
                    })
                }));
                table.row(&row);
                cells.push(Ratios { count, measured });
            }
        }
    }
    let note = "Each is a ratio, then both sides' nanoseconds per key.";
    Report { record: false }.table("grid-cells", table, note)?;
    Ok(cells)
}

fn main() -> Result<()> {
    let args = Args::parse();
    ensure!(
        args.sizes.iter().all(|&count| count > 0),
        "a filter needs a key"
    );
    settle_allocator();
    let works = match &args.works[..] {
        [] => Work::value_variants(),
        works => works,
    };
    let cells = measure(&args, works)?;

    let mut note = format!("Geometric mean (best–worst cell). {}", hardware());
    if let Some(kernel) = &args.kernel {
        note += &format!("; {kernel} kernel");
    }
    note += ".";
    let (over_ribbon, others): (Vec<_>, _) = works.iter().partition(|it| it.is_over_ribbon());
    if !others.is_empty() {
        let mut table = summary::by_size(&cells, &args.sizes, &others);
        summary::add_totals(&mut table, &cells, &others);
        args.report.table("grid", table, &note)?;
    }
    if !over_ribbon.is_empty() {
        let table = summary::by_size(&cells, &args.sizes, &over_ribbon);
        args.report.table("grid-ribbon", table, &note)?;
    }
    match summary::headline(&cells) {
        Some(table) => args.report.table("headline", table, &note),
        None => Ok(()),
    }
}
