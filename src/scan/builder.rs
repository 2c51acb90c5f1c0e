//! The scan filter builder.

use super::cuts::{Cuts, Kind};
use super::envelope::{Envelope, inner_options};
use super::widths::Lengths;
use super::{delimiters, widths};
use crate::error::{Error, Result};
use crate::{Blob, FilterBuilder, Options};
use std::fmt;
use std::ops::ControlFlow;

/// Builds [scan filters](crate::ScanFilter) from a stream of keys.
///
/// Keys may come in any order and may repeat, but sorted keys are the fastest. Memory follows the
/// distinct prefixes. A successful finish empties the builder. Once an addition has failed, every
/// finish fails, so no filter can deny a key that was dropped.
///
/// The [`Options`] mean what they do for a plain filter, with these differences:
///
/// - Bits are counted for each distinct prefix, and a rate for each prefix that a query probes.
/// - The default block size is 1. Padding to a larger one is zeros, unless a
///   [budget](crate::Accuracy::Budget) sets the length.
/// - Block checksums are an error.
pub struct ScanFilterBuilder {
    prefixes: FilterBuilder,
    cuts: Cuts,
    options: Options,
    lengths: Lengths,
    delimiters: delimiters::Cutter,
    widths: widths::Cutter,
}

impl ScanFilterBuilder {
    /// An empty builder. It allocates nothing yet.
    ///
    /// # Errors
    /// If the options are invalid.
    pub fn new(cuts: &Cuts, options: &Options) -> Result<Self> {
        Ok(Self {
            prefixes: FilterBuilder::new(&inner_options(cuts.stored(), options)?)?,
            cuts: cuts.clone(),
            options: *options,
            lengths: Lengths::default(),
            delimiters: delimiters::Cutter::NEW,
            widths: widths::Cutter::NEW,
        })
    }

    /// Adds a key's prefixes.
    ///
    /// # Errors
    /// For lack of memory, or past [`MAX_KEYS`](crate::MAX_KEYS) prefixes.
    #[inline]
    pub fn add(&mut self, key: &[u8]) -> Result<()> {
        self.lengths.insert(key.len());
        let cuts = self.cuts.stored();
        match cuts.kind {
            Kind::After => self.delimiters.add(cuts.bytes, key, &mut self.prefixes),
            Kind::Bits => self.widths.add(cuts, key, &mut self.prefixes),
        }
    }

    /// Builds the scan filter.
    ///
    /// # Errors
    /// As [`FilterBuilder::finish`].
    pub fn finish(&mut self) -> Result<Blob> {
        self.finish_by(FilterBuilder::finish_into)
    }

    /// As [`Self::finish`], with the callback of [`FilterBuilder::finish_with_progress`].
    ///
    /// # Errors
    /// As that call.
    pub fn finish_with_progress(
        &mut self,
        mut progress: impl FnMut(f64) -> ControlFlow<()>,
    ) -> Result<Blob> {
        // Writing counts from 0 again after solving, so it repeats the last share of the solving.
        let mut solved = 0.0;
        self.finish_by(|prefixes, buffer| {
            let is_solving = buffer.is_empty();
            prefixes.finish_into_with_progress(buffer, |done| {
                if is_solving {
                    solved = done;
                }
                progress(solved)
            })
        })
    }

    /// Calls `finish_into` twice: without room, to solve the filter and learn its length, and then
    /// to write it. The prefixes are therefore kept if the blob cannot be allocated.
    fn finish_by(
        &mut self,
        mut finish_into: impl FnMut(&mut FilterBuilder, &mut [u8]) -> Result<usize>,
    ) -> Result<Blob> {
        let len = match finish_into(&mut self.prefixes, &mut []) {
            Ok(len) | Err(Error::BufferTooSmall { needed: len }) => len,
            Err(error) => return Err(error),
        };
        let envelope = Envelope {
            cuts: self.cuts.stored(),
            lengths: self.lengths,
        };
        let blob = envelope.wrap(&self.options, len, |inner| {
            finish_into(&mut self.prefixes, inner)
        })?;
        self.lengths = Lengths::default();
        (self.delimiters, self.widths) = (delimiters::Cutter::NEW, widths::Cutter::NEW);
        Ok(blob)
    }
}

impl fmt::Debug for ScanFilterBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ScanFilterBuilder")
            .field("cuts", &self.cuts)
            .finish_non_exhaustive()
    }
}
