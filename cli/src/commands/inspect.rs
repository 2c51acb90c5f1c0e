//! `rbn inspect`

use super::{print, print_table};
use crate::blob::Location;
use crate::numbers::{show_bytes, show_percent, show_rate};
use anyhow::Result;
use ribbon::Info;
use serde_json::json;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    blob: Location,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> Result<()> {
    let facts = args.blob.verify(&args.blob.read()?)?;
    let (info, [entry, entries]) = (facts.info, facts.entry());
    let cuts = facts.cuts.as_ref().map(ToString::to_string);
    if args.json {
        let mut object = json!({
            "kind": facts.kind(),
            "version": info.version,
            "keys": info.keys,
            "bytes": info.bytes,
            "value_bits": info.value_bits,
            "bits_per_key": info.bits_per_key,
            "overhead": info.overhead,
            "expected_rate": info.expected_rate,
            "layers": info.layers,
            "bumped_share": info.bumped_share,
            "preset": preset(&info),
            "checksum_block_size": info.checksum_block_size,
        });
        if let Some(cuts) = cuts {
            object["cuts"] = cuts.into();
        }
        return print(object);
    }
    let bits_per_entry = format!("bits per {entry}");
    let mut rows = vec![
        ("kind", facts.kind().into()),
        ("version", info.version.to_string()),
        (entries, info.keys.to_string()),
        ("bytes", show_bytes(info.bytes)),
    ];
    rows.extend(cuts.map(|cuts| ("cuts", cuts)));
    if info.value_bits > 0 {
        rows.push(("value bits", info.value_bits.to_string()));
    }
    let block_checksums = match info.checksum_block_size {
        0 => "none".into(),
        size => format!("every {size} bytes"),
    };
    rows.extend([
        (&*bits_per_entry, format!("{:.3}", info.bits_per_key)),
        ("overhead", show_percent(info.overhead)),
        ("expected rate", show_rate(info.expected_rate)),
        ("layers", info.layers.to_string()),
        ("bumped share", show_percent(info.bumped_share)),
        ("preset", preset(&info)),
        ("block checksums", block_checksums),
    ]);
    print_table(&rows)
}

fn preset(info: &Info) -> String {
    format!("{:?}", info.preset).to_lowercase()
}
