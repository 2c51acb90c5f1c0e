//! The bytes around a scan filter's inner filter, as docs/format.md describes them.

use super::cuts::{Kind, Stored};
use super::widths::Lengths;
use crate::error::{Error, Result};
use crate::{Accuracy, Blob, MAX_BYTES, Options};

/// The first byte, which releases before 1.2 refuse as a later version.
const TAG: u8 = 0xD0;
/// The format version that the tag stands for.
pub(super) const VERSION: u32 = 2;
/// The bytes before the declaration.
const FIXED: usize = 16;
const CRC: usize = 4;

/// Whether the first two bytes are those of a scan filter that this release reads.
#[inline]
pub(crate) fn is_scan_filter(head: &[u8]) -> bool {
    matches!(*head, [TAG, kind, ..] if Kind::of(kind).is_some())
}

/// What an envelope says about the filter inside it.
#[derive(Clone, Copy)]
pub(super) struct Envelope<'a> {
    pub cuts: Stored<'a>,
    pub lengths: Lengths,
}

impl<'a> Envelope<'a> {
    /// Splits a scan filter into its envelope and its inner filter. It checks no checksum.
    #[inline]
    pub fn parse(blob: &'a [u8]) -> Result<(Self, &'a [u8])> {
        let (envelope, padding, rest) = Self::parse_head(blob)?;
        let inner_len = rest.len().checked_sub(padding.saturating_add(CRC));
        Ok((envelope, &rest[..inner_len.ok_or(Error::Length)?]))
    }

    /// Returns the length of the scan filter that starts with these bytes.
    pub fn stated_len(head: &'a [u8]) -> Result<u64> {
        let (envelope, padding, rest) = Self::parse_head(head)?;
        Ok(crate::stated_len(rest)? + overhead(envelope.cuts) as u64 + padding as u64)
    }

    /// Returns the envelope, the length of its padding, and the bytes from the inner filter on.
    #[inline]
    fn parse_head(head: &'a [u8]) -> Result<(Self, usize, &'a [u8])> {
        let (fixed, rest) = head.split_first_chunk::<FIXED>().ok_or(Error::Length)?;
        let [_, kind, d0, d1, p0, p1, p2, p3, lengths @ ..] = *fixed;
        let declared = u16::from_le_bytes([d0, d1]).into();
        let padding = u32::from_le_bytes([p0, p1, p2, p3]) as usize;
        let (bytes, rest) = rest.split_at_checked(declared).ok_or(Error::Length)?;
        let kind = Kind::of(kind).ok_or(Error::Version)?;
        let (cuts, lengths) = (Stored { kind, bytes }, Lengths(u64::from_le_bytes(lengths)));
        match cuts.is_valid() {
            true => Ok((Self { cuts, lengths }, padding, rest)),
            false => Err(Error::Malformed),
        }
    }

    /// Makes a scan filter around an inner filter of `inner_len` bytes, which `write` writes.
    pub fn wrap(
        self,
        options: &Options,
        inner_len: usize,
        write: impl FnOnce(&mut [u8]) -> Result<usize>,
    ) -> Result<Blob> {
        let (block, unpadded) = (block(options), inner_len + overhead(self.cuts));
        let len = unpadded.next_multiple_of(block);
        if len as u64 > MAX_BYTES {
            return Err(Error::Limit);
        }
        let mut blob = Blob::zeroed(len, block, options.allocator)?;
        let (body, crc) = blob.bytes_mut().split_at_mut(len - CRC);
        let (head, inner) = body.split_at_mut(FIXED + self.cuts.bytes.len());
        head[..2].copy_from_slice(&[TAG, self.cuts.kind as u8]);
        head[2..4].copy_from_slice(&(self.cuts.bytes.len() as u16).to_le_bytes());
        head[4..8].copy_from_slice(&((len - unpadded) as u32).to_le_bytes());
        head[8..FIXED].copy_from_slice(&self.lengths.0.to_le_bytes());
        head[FIXED..].copy_from_slice(self.cuts.bytes);
        write(&mut inner[..inner_len])?;
        crc.copy_from_slice(&crc32fast::hash(body).to_le_bytes());
        Ok(blob)
    }
}

/// Whether the last four bytes are the checksum of the others.
pub(super) fn is_sealed(blob: &[u8]) -> bool {
    let parts = blob.split_last_chunk::<CRC>();
    parts.is_some_and(|(body, crc)| crc32fast::hash(body).to_le_bytes() == *crc)
}

/// Checks the options of a scan filter, and returns those of its inner filter.
pub(super) fn inner_options(cuts: Stored, options: &Options) -> Result<Options> {
    // No reader takes a scan filter block by block.
    if options.block_checksums {
        return Err(Error::Options);
    }
    options.target(false)?;
    let (inner, block) = (options.block_size(1), block(options) as u64);
    match options.accuracy {
        Some(Accuracy::Budget(bytes)) => {
            let room = (bytes / block * block).saturating_sub(overhead(cuts) as u64);
            (room > 0).then(|| inner.accuracy(Accuracy::Budget(room)))
        }
        _ => Some(inner),
    }
    .ok_or(Error::Budget)
}

/// The bytes of an envelope without its padding.
fn overhead(cuts: Stored) -> usize {
    FIXED + cuts.bytes.len() + CRC
}

/// A scan filter's padding does not become fingerprint bits, so by default it has none.
fn block(options: &Options) -> usize {
    options.block_size.unwrap_or(1)
}
