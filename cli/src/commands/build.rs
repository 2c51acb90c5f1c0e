//! `rbn build`

use super::summarise;
use crate::destination::Destination;
use crate::escape::quoted;
use crate::facts::Facts;
use crate::input::{self, Column, Content, Dialect, Entries, Format};
use crate::origins::Origins;
use crate::progress::Progress;
use crate::settings::Settings;
use crate::tell;
use anyhow::{Context, Result, anyhow, bail, ensure};
use clap::ArgGroup;
use ribbon::{Blob, Cuts, Error, FilterBuilder, IndexBuilder, ScanFilterBuilder};
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(
    group = ArgGroup::new("input").args(["keys", "pairs"]).required(true),
    override_usage = "rbn build [OPTIONS] KEYS -o OUT\n       rbn build [OPTIONS] --pairs FILE -o OUT",
    after_help = "A line may be up to 1 MiB long."
)]
pub struct Args {
    /// Build a filter from this file of one key per line, or from its --key-column; `-` is standard input
    keys: Option<PathBuf>,
    /// Build an index from this table of keys and integers, as TSV or CSV
    #[arg(long, value_name = "FILE")]
    pairs: Option<PathBuf>,
    /// Build a scan filter, which answers ranges, from the keys cut like this: `after=/` or
    /// `bits=64,106`
    #[arg(long, value_name = "SPEC", conflicts_with_all = ["pairs", "block_checksums"])]
    prefixes: Option<Cuts>,
    /// The file to replace with the blob; `-` is standard output
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    dialect: Dialect,
    /// The column of an index's values: its name, or its number from 1
    #[arg(
        long,
        value_name = "COLUMN",
        conflicts_with = "keys",
        help_heading = "Tables"
    )]
    value_column: Option<Column>,
    #[command(flatten)]
    settings: Settings,
}

/// A blob, and what the user should know about how its input was read.
type Built = (Blob, Vec<String>);

pub fn run(args: &Args) -> Result<()> {
    let path = (args.keys.as_ref().or(args.pairs.as_ref())).context("no input was named")?;
    let (options, value_bits) = (args.settings.options()?, args.settings.value_bits);
    ensure!(
        value_bits.is_none() || args.pairs.is_some(),
        "--value-bits is for an index, which needs --pairs"
    );
    // Invalid settings are not the input's fault, so they are reported without its name.
    options.estimate_memory(0, 0)?;
    let scan_builder = (args.prefixes.as_ref())
        .map(|cuts| ScanFilterBuilder::new(cuts, &options))
        .transpose()?;

    let (file, name) = (input::open(path)?, input::name(path));
    let cannot_write = || format!("cannot write {}", args.output.display());
    let kept = Some((&file, "whose keys a blob cannot give back"));
    let destination = Destination::prepare(&args.output, kept).with_context(cannot_write)?;
    let (blob, notes) = Progress::during(&file, |progress| match (scan_builder, &args.pairs) {
        (Some(mut builder), _) => {
            let notes = args.add_keys(&file, progress, |key| builder.add(key))?;
            Ok((
                builder.finish_with_progress(|done| progress.solving(done))?,
                notes,
            ))
        }
        (None, None) => {
            let mut builder = FilterBuilder::new(&options)?;
            let notes = args.add_keys(&file, progress, |key| builder.add(key))?;
            Ok((
                builder.finish_with_progress(|done| progress.solving(done))?,
                notes,
            ))
        }
        (None, Some(_)) => args.index(IndexBuilder::new(&options, value_bits)?, &file, progress),
    })
    .with_context(|| name.clone())?;
    let facts = Facts::of(&blob)?;
    destination.write(&blob).with_context(cannot_write)?;

    for note in notes {
        tell(format_args!("{name}: {note}"));
    }
    match (facts.info.keys, &facts.cuts) {
        (0, None) => tell(format_args!("{name}: no keys, so every key will be absent")),
        (0, Some(cuts)) => tell(format_args!("{name}: no key has a prefix under {cuts}")),
        _ => summarise(&facts),
    }
    Ok(())
}

impl Args {
    fn entries<'a>(&self, input: impl Read + 'a) -> Result<Entries<'a>> {
        let value_column = self.value_column.as_ref();
        let content = match self.pairs {
            Some(_) => Content::Pairs { value_column },
            None => Content::Keys,
        };
        Entries::new(input, content, self.format, &self.dialect)
    }

    /// Passes each key of the file to `add`, and returns the notes on how they were read.
    fn add_keys(
        &self,
        file: &File,
        progress: &Progress,
        mut add: impl FnMut(&[u8]) -> Result<(), Error>,
    ) -> Result<Vec<String>> {
        let mut keys = self.entries(progress.watch(file))?;
        while keys.advance()? {
            add(keys.key())?;
            progress.count_key();
        }
        Ok(keys.notes.take())
    }

    fn index(&self, mut builder: IndexBuilder, file: &File, progress: &Progress) -> Result<Built> {
        let start = { file }.stream_position().ok();
        let mut pairs = self.entries(progress.watch(file))?;
        let mut origins = Origins::default();
        let outcome = loop {
            if !pairs.advance()? {
                break builder.finish_with_progress(|done| progress.solving(done));
            }
            let (place, value) = (pairs.place(), pairs.value());
            origins.push(place.1, pairs.key());
            match builder.add(pairs.key(), value) {
                Ok(()) => progress.count_key(),
                Err(Error::ValueTooWide) => bail!(
                    "{place}: the value {value} needs {} bits, more than --value-bits",
                    value.ilog2() + 1
                ),
                Err(error) => break Err(error),
            }
        };
        match outcome {
            Err(Error::Conflict { first, second }) => {
                let kept = origins.key(first).map(<[u8]>::to_vec);
                let key = kept.or_else(|| self.read_key_again(file, start?, first));
                Err(self.conflict(&origins, [first, second], key))
            }
            outcome => Ok((outcome?, pairs.notes.take())),
        }
    }

    fn read_key_again(&self, mut file: &File, start: u64, position: u64) -> Option<Vec<u8>> {
        file.seek(SeekFrom::Start(start)).ok()?;
        let mut pairs = self.entries(file).ok()?;
        let found = (0..=position).all(|_| pairs.advance().unwrap_or(false));
        found.then(|| pairs.key().to_vec())
    }

    fn conflict(&self, origins: &Origins, at: [u64; 2], key: Option<Vec<u8>>) -> anyhow::Error {
        let [Some(first), Some(second)] = at.map(|position| origins.line(position)) else {
            return Error::Internal.into();
        };
        let key = match key {
            Some(key) if self.format.hex => {
                format!("the key {}", quoted(hex::encode(key).as_ref()))
            }
            Some(key) => format!("the key {}", quoted(&key)),
            None => "the same key".into(),
        };
        let (first, second) = (self.format.place(first), self.format.place(second));
        anyhow!("{second}: {key} has a different value on {first}")
    }
}
