//! `rbn shrink`

use super::summarise;
use crate::blob::Location;
use crate::destination::Destination;
use crate::facts::Facts;
use crate::numbers::{parse_bytes, show_percent};
use crate::settings::AccuracyFlags;
use anyhow::{Context, Result, bail, ensure};
use clap::ArgGroup;
use ribbon::{Error, Info, Options, ScanFilter};
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(
    group = ArgGroup::new("target")
        .args(["rate", "bits", "bloom_bits", "budget", "no_check_bits"])
        .required(true),
    mut_arg("rate", |rate| rate.help("Highest false-positive rate, such as 0.01 or 1%"))
)]
pub struct Args {
    #[command(flatten)]
    blob: Location,
    /// The file to replace with the result, which may be BLOB; `-` is standard output
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    #[command(flatten)]
    accuracy: AccuracyFlags,
    /// Keep only an index's values
    #[arg(long)]
    no_check_bits: bool,
    /// Pad the result to a multiple of this power of two [default: that of the blob's block
    /// checksums, or as for `build`]
    #[arg(long, value_name = "BYTES", value_parser = parse_bytes)]
    block_size: Option<u64>,
    /// Give each block a checksum of its own [default: if the blob has them]
    #[arg(long)]
    block_checksums: bool,
    /// Drop the blob's block checksums
    #[arg(long, conflicts_with = "block_checksums")]
    no_block_checksums: bool,
}

pub fn run(args: &Args) -> Result<()> {
    let file = crate::input::open(&args.blob.path)?;
    let cannot_write = || format!("cannot write {}", args.output.display());
    // A blob may replace itself, but not a larger file that it is part of.
    let kept = (args.blob.is_part()).then_some((&file, "which holds more than this blob"));
    let destination = Destination::prepare(&args.output, kept).with_context(cannot_write)?;

    let blob = args.blob.read_from(&file)?;
    let facts = args.blob.verify(&blob)?;
    let info = facts.info;
    ensure!(
        info.value_bits > 0 || !args.no_check_bits,
        "--no-check-bits is for an index, and this is a filter"
    );
    let options = args.options(&info)?;
    let shrunk = match facts.cuts {
        Some(_) if args.block_checksums => bail!("a scan filter cannot have --block-checksums"),
        Some(_) => ScanFilter::open_unverified(&blob)?.shrink(&options),
        None => options.shrink(&blob),
    };
    let shrunk = match shrunk {
        Err(error @ Error::CannotGrow) => bail!(
            "{error}: this {} has an expected rate of {} in {} bytes",
            facts.kind(),
            show_percent(info.expected_rate),
            info.bytes
        ),
        shrunk => shrunk?,
    };
    let facts = Facts::of(&shrunk)?;
    destination.write(&shrunk).with_context(cannot_write)?;
    summarise(&facts);
    Ok(())
}

impl Args {
    /// The flags, and the blob's block checksums where they leave those open.
    fn options(&self, blob: &Info) -> Result<Options> {
        let keeps_checksums = blob.checksum_block_size > 0 && !self.no_block_checksums;
        let mut options = Options::new().block_checksums(self.block_checksums || keeps_checksums);
        if let Some(accuracy) = self.accuracy.get() {
            options = options.accuracy(accuracy);
        }
        let kept_size = keeps_checksums.then_some(blob.checksum_block_size.into());
        if let Some(bytes) = self.block_size.or(kept_size) {
            options = options.block_size(bytes.try_into().context("--block-size")?);
        }
        Ok(options)
    }
}
