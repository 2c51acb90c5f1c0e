//! `rbn plan`

use super::{print, print_table};
use crate::facts::kind;
use crate::numbers::{parse_count, show_bytes, show_percent, show_rate};
use crate::settings::Settings;
use anyhow::{Result, ensure};
use ribbon::{Accuracy, Options};
use serde_json::json;
use std::f64::consts::LN_2;

/// RocksDB reads larger settings as this.
const MAX_BLOOM_BITS: f64 = 100.0;

#[derive(clap::Args)]
pub struct Args {
    /// The number of distinct keys, such as 2500000, 2.5e6 or 2.5M
    #[arg(value_name = "N", value_parser = parse_count)]
    keys: u64,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    settings: Settings,
}

pub fn run(args: &Args) -> Result<()> {
    let (keys, options) = (args.keys, args.settings.options()?);
    ensure!(keys > 0, "a plan needs at least one key");
    let value_bits = args.settings.value_bits.unwrap_or(0);
    let bytes = options.estimate_bytes(value_bits, keys)?;
    let rate = options.estimate_rate(value_bits, keys)?;
    let memory = options.estimate_memory(value_bits, keys)?;
    let bits_per_key = |bytes: u64| 8.0 * bytes as f64 / keys as f64;

    // A Bloom filter holds no values, so only a filter is compared with one.
    let bloom_bytes = |bits: f64| (bits * keys as f64 / 8.0).ceil() as u64;
    let rival_rate = (value_bits == 0).then_some(rate);
    let bloom = rival_rate.map(textbook_bloom_bits).map(bloom_bytes);
    let rocksdb_bloom = rival_rate.and_then(rocksdb_bloom_bits).map(bloom_bytes);

    if args.json {
        return print(json!({
            "kind": kind(value_bits),
            "keys": keys,
            "value_bits": value_bits,
            "expected_rate": rate,
            "bytes": bytes,
            "bits_per_key": bits_per_key(bytes),
            "build_memory": memory,
            "bloom_bytes": bloom,
            "rocksdb_bloom_bytes": rocksdb_bloom,
        }));
    }
    let mut rows = vec![
        ("kind", kind(value_bits).into()),
        ("keys", keys.to_string()),
        ("expected rate", show_rate(rate)),
        ("bytes", show_bytes(bytes)),
        ("bits per key", format!("{:.3}", bits_per_key(bytes))),
        ("build memory", format!("at most {}", show_bytes(memory))),
    ];
    for (label, rival) in [
        ("textbook Bloom", bloom),
        ("RocksDB's Bloom", rocksdb_bloom),
    ] {
        let Some(rival) = rival else { continue };
        let text = format!(
            "{}, {:.2} bits per key; ribbon takes {} of that",
            show_bytes(rival),
            bits_per_key(rival),
            show_percent(bytes as f64 / rival as f64)
        );
        rows.push((label, text));
    }
    print_table(&rows)
}

/// Bits per key with the best number of probes, spread over the whole filter.
fn textbook_bloom_bits(rate: f64) -> f64 {
    -rate.log2() / LN_2
}

/// The least bits per key at which RocksDB's Bloom filter has this rate, if it can. This inverts
/// the library's own model of it, on a set so large that padding does not show.
fn rocksdb_bloom_bits(rate: f64) -> Option<f64> {
    let reaches = |bits| {
        let options = Options::new().accuracy(Accuracy::BloomBits(bits));
        (options.estimate_rate(0, 100_000_000)).is_ok_and(|reached| reached <= rate)
    };
    let (mut low, mut high) = (1.0, MAX_BLOOM_BITS);
    while high - low > 1e-5 {
        let middle = (low + high) / 2.0;
        if reaches(middle) {
            high = middle;
        } else {
            low = middle;
        }
    }
    reaches(high).then_some(high)
}
