//! The library's build options as flags, for `build` and `plan`, and in part for `shrink`.

use crate::numbers::{parse_bytes, parse_integer, parse_rate};
use anyhow::{Context, Result};
use clap::{Args, ValueEnum, value_parser};
use ribbon::{Accuracy, Options};

#[derive(Args)]
pub struct AccuracyFlags {
    /// Highest false-positive rate, such as 0.01 or 1% [default: 2^-7; an index has no check bits]
    #[arg(long, group = "accuracy", value_parser = parse_rate)]
    rate: Option<f64>,
    /// Fingerprint bits per key, from 1 to 32, fractions included
    #[arg(long, group = "accuracy")]
    bits: Option<f64>,
    /// The rate of RocksDB's Bloom filter at this many bits per key
    #[arg(long, group = "accuracy", value_name = "BITS")]
    bloom_bits: Option<f64>,
    /// The lowest rate that fits in this many bytes
    #[arg(long, group = "accuracy", value_name = "BYTES", value_parser = parse_bytes)]
    budget: Option<u64>,
}

impl AccuracyFlags {
    pub fn get(&self) -> Option<Accuracy> {
        (self.rate.map(Accuracy::Rate))
            .or(self.bits.map(Accuracy::Bits))
            .or(self.bloom_bits.map(Accuracy::BloomBits))
            .or(self.budget.map(Accuracy::Budget))
    }
}

#[derive(Args)]
#[command(next_help_heading = "Settings")]
pub struct Settings {
    #[command(flatten)]
    accuracy: AccuracyFlags,
    /// Width of an index's values, from 1 to 64
    #[arg(long, value_name = "BITS", value_parser = value_parser!(u32).range(1..=64))]
    pub value_bits: Option<u32>,
    /// `compact` is slightly smaller, and slower
    #[arg(long, value_enum, default_value = "default")]
    preset: Preset,
    /// Pad the blob to a multiple of this power of two [default: 64; 4096 with --block-checksums;
    /// 1 for a scan filter]
    #[arg(long, value_name = "BYTES", value_parser = parse_bytes)]
    block_size: Option<u64>,
    /// Give each block a checksum of its own
    #[arg(long)]
    block_checksums: bool,
    /// Change where keys fall; 0 means no seed. A secret one stops keys that are crafted to slow
    /// the build or to pass by their position, but not keys crafted to share their XXH3 hash with
    /// an added key: those pass under every seed
    #[arg(long, value_name = "N", default_value = "0", value_parser = parse_integer)]
    seed: u64,
    /// Threads for a large build, from 1 to 64; they do not change the blob
    #[arg(long, value_name = "N", default_value = "1", value_parser = value_parser!(u8).range(1..=64))]
    threads: u8,
    /// Look every key up in the finished blob
    #[arg(long)]
    self_check: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum Preset {
    Default,
    Compact,
}

impl Settings {
    /// The library checks the result when it is used.
    pub fn options(&self) -> Result<Options> {
        let mut options = Options::new()
            .preset(match self.preset {
                Preset::Default => ribbon::Preset::Default,
                Preset::Compact => ribbon::Preset::Compact,
            })
            .block_checksums(self.block_checksums)
            .seed(self.seed)
            .threads(self.threads.into())
            .self_check(self.self_check);
        if let Some(accuracy) = self.accuracy.get() {
            options = options.accuracy(accuracy);
        }
        if let Some(bytes) = self.block_size {
            options = options.block_size(bytes.try_into().context("--block-size")?);
        }
        Ok(options)
    }
}
