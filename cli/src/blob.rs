//! Reads a blob from a file, or from part of one.

use crate::diagnosis::Diagnosis;
use crate::facts::{Facts, stated_len};
use crate::input;
use crate::numbers::parse_bytes;
use anyhow::{Context, Result, ensure};
use ribbon::{Error, MAX_BYTES};
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::PathBuf;

/// What [`stated_len`] may need.
const HEADER_BYTES: u64 = 528;

#[derive(clap::Args)]
pub struct Location {
    /// The file that holds the blob, or `-` for standard input
    #[arg(value_name = "BLOB")]
    pub path: PathBuf,
    /// Where the blob starts in a larger file
    #[arg(long, value_name = "BYTES", value_parser = parse_bytes)]
    offset: Option<u64>,
    /// The blob's length [default: the whole file; with --offset, what its header says]
    #[arg(long, value_name = "BYTES", value_parser = parse_bytes)]
    length: Option<u64>,
}

impl Location {
    pub fn read(&self) -> Result<Vec<u8>> {
        self.read_from(&input::open(&self.path)?)
    }

    /// As [`Self::read`], when the file is open already.
    pub fn read_from(&self, file: &File) -> Result<Vec<u8>> {
        self.cut_out(file).with_context(|| input::name(&self.path))
    }

    /// Whether the file may hold more than the blob.
    pub fn is_part(&self) -> bool {
        self.offset.or(self.length).is_some()
    }

    /// Checks the bytes that [`Self::read`] gave. The error is a [`Diagnosis`].
    pub fn verify(&self, blob: &[u8]) -> Result<Facts> {
        Facts::of(blob)
            .map_err(|error| Diagnosis::new(blob, self.offset.unwrap_or(0), error))
            .with_context(|| match (self.offset, self.length) {
                (None, _) => input::name(&self.path),
                (Some(offset), Some(_)) => format!("{} at {offset}", input::name(&self.path)),
                (Some(offset), None) => {
                    format!("{} at {offset}, with no --length", input::name(&self.path))
                }
            })
    }

    fn cut_out(&self, file: &File) -> Result<Vec<u8>> {
        let mut blob = Vec::new();
        let read_up_to = |length: u64, blob: &mut Vec<u8>| {
            let missing = length.saturating_sub(blob.len() as u64);
            file.take(missing).read_to_end(blob)
        };
        let offset = self.offset.unwrap_or(0);
        skip(file, offset)?;
        if let Some(length) = self.length {
            let found = read_up_to(length, &mut blob)?;
            ensure!(
                found as u64 == length,
                "--length {length} is past the end: {found} bytes follow offset {offset}"
            );
            return Ok(blob);
        }
        read_up_to(HEADER_BYTES, &mut blob)?;
        ensure!(
            offset == 0 || !blob.is_empty(),
            "--offset {offset} is past the end"
        );
        // The wrong file may be huge, or endless.
        if ribbon::verify(&blob) == Err(Error::NotABlob) {
            return Ok(blob);
        }
        let length = self.offset.and(stated_len(&blob));
        let length = length.unwrap_or(MAX_BYTES);
        read_up_to(length, &mut blob)?;
        blob.truncate(length.try_into().unwrap_or(usize::MAX));
        Ok(blob)
    }
}

fn skip(mut file: &File, bytes: u64) -> Result<()> {
    let distance = i64::try_from(bytes).context("--offset is past the end")?;
    match file.seek(SeekFrom::Current(distance)) {
        Err(error) if error.kind() == io::ErrorKind::NotSeekable => {
            io::copy(&mut file.take(bytes), &mut io::sink())?;
        }
        result => drop(result.context("cannot seek to --offset")?),
    }
    Ok(())
}
