//! The scan filter reader.

use super::cuts::{Cuts, Kind};
use super::envelope::{Envelope, VERSION, inner_options, is_scan_filter, is_sealed};
use super::{delimiters, widths};
use crate::error::{Error, Result};
use crate::{Blob, Filter, Index, Info, Options};
use std::fmt;
use std::ops::{Bound, RangeBounds};

/// Says whether any key may lie in a range, in bytewise order. A range that holds a key is never
/// denied.
///
/// It borrows its bytes, at any alignment. It is `Copy`, shared freely between threads, and its
/// queries never allocate. The calls for filters and indexes refuse its blob with
/// [`Error::WrongKind`].
///
/// ```
/// use ribbon::{Options, ScanFilter, ScanFilterBuilder};
///
/// let mut builder = ScanFilterBuilder::new(&"after=/".parse()?, &Options::new())?;
/// builder.add(b"acme/ann/order-1")?;
/// builder.add(b"acme/bob/order-7")?;
/// let blob = builder.finish()?;
///
/// let filter = ScanFilter::open(&blob)?;
/// assert!(filter.may_contain_prefix(b"acme/"));
/// assert!(!filter.may_contain_prefix(b"acme/eve/"));
/// assert!(filter.may_contain_range("acme/bob/order-5".as_bytes()..b"acme/bob/order-9"));
/// assert!(!filter.may_contain_range("zenith/a".as_bytes()..=b"zenith/k"));
/// # Ok::<(), ribbon::Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct ScanFilter<'a> {
    pub(super) prefixes: Filter<'a>,
    pub(super) envelope: Envelope<'a>,
    blob: &'a [u8],
}

impl<'a> ScanFilter<'a> {
    /// Opens a blob after checking its checksums.
    ///
    /// # Errors
    /// As [`verify`](crate::verify), and [`Error::WrongKind`] for a plain filter or an index. Treat
    /// every range as "maybe" then.
    pub fn open(blob: &'a [u8]) -> Result<Self> {
        if !is_scan_filter(blob) {
            return Filter::open(blob).and(Err(Error::WrongKind));
        }
        if !is_sealed(blob) {
            return Err(match Self::open_unverified(blob) {
                Err(Error::Length) => Error::Length,
                _ => Error::Checksum,
            });
        }
        let inner = Envelope::parse(blob)?.1;
        if Index::open_unverified(inner).is_ok() {
            return Err(Error::Malformed);
        }
        Self::open_with(blob, Filter::open)
    }

    /// Opens a blob in constant time, for bytes that have been checked before. Any bytes are safe to
    /// open and query, but damaged ones can answer "absent" wrongly.
    ///
    /// # Errors
    /// As [`Self::open`], as far as the headers show.
    pub fn open_unverified(blob: &'a [u8]) -> Result<Self> {
        if !is_scan_filter(blob) {
            return Filter::open_unverified(blob).and(Err(Error::WrongKind));
        }
        Self::open_with(blob, Filter::open_unverified)
    }

    #[inline(always)]
    fn open_with(blob: &'a [u8], open: fn(&'a [u8]) -> Result<Filter<'a>>) -> Result<Self> {
        let (envelope, inner) = Envelope::parse(blob)?;
        let prefixes = open(inner).map_err(|error| match error {
            Error::NotABlob | Error::WrongKind => Error::Malformed,
            _ => error,
        })?;
        Ok(Self {
            prefixes,
            envelope,
            blob,
        })
    }

    /// As [`stated_len`](crate::stated_len), for a scan filter. It reads at most 528 bytes.
    ///
    /// # Errors
    /// As [`Self::open_unverified`].
    pub fn stated_len(head: &[u8]) -> Result<u64> {
        if !is_scan_filter(head) {
            return crate::stated_len(head).and(Err(Error::WrongKind));
        }
        Envelope::stated_len(head)
    }

    /// False if certainly no key lies in the range, as for a range that is empty or reversed.
    ///
    /// It probes the deepest cut at which 32 prefixes or fewer cover the range, and answers true if
    /// there is none.
    #[inline]
    #[must_use]
    pub fn may_contain_range<'k>(&self, range: impl RangeBounds<&'k [u8]>) -> bool {
        // Taking an exclusive start as inclusive only widens the range.
        let (low, includes_low) = match range.start_bound() {
            Bound::Included(low) => (*low, true),
            Bound::Excluded(low) => (*low, false),
            Bound::Unbounded => (&[][..], true),
        };
        let (high, includes_high) = match range.end_bound() {
            Bound::Included(high) => (*high, includes_low || low != *high),
            Bound::Excluded(high) => (*high, false),
            Bound::Unbounded => return self.may_contain_to_end(low, 0),
        };
        !self.envelope.lengths.is_empty()
            && match self.envelope.cuts.kind {
                Kind::After => self.query_delimiters(low, high, includes_high),
                Kind::Bits => widths::may_contain_range(self, low, high, includes_high),
            }
    }

    fn query_delimiters(&self, low: &[u8], high: &[u8], includes_high: bool) -> bool {
        delimiters::shared_start(low, high, includes_high).is_some_and(|shared| {
            delimiters::may_contain_prefix(&self.prefixes, self.envelope.cuts.bytes, shared)
        })
    }

    /// False if certainly no key begins with `prefix`, which need not end at a cut.
    #[must_use]
    pub fn may_contain_prefix(&self, prefix: &[u8]) -> bool {
        self.may_contain_to_end(prefix, prefix.len())
    }

    /// False if no key lies from `low` to the last string that begins with its first `len` bytes.
    fn may_contain_to_end(&self, low: &[u8], len: usize) -> bool {
        let Envelope { cuts, lengths } = self.envelope;
        !lengths.is_empty()
            && match cuts.kind {
                Kind::After => {
                    let shared = delimiters::shared_to_end(low, len);
                    delimiters::may_contain_prefix(&self.prefixes, cuts.bytes, shared)
                }
                Kind::Bits => widths::may_contain_to_end(self, low, len),
            }
    }

    /// The declaration that the filter was built with.
    #[must_use]
    pub fn cuts(&self) -> Cuts {
        Cuts::from_stored(self.envelope.cuts)
    }

    /// Facts about the blob. Its `keys` are the distinct prefixes, and its `expected_rate` is that
    /// of one probe.
    #[must_use]
    pub fn info(&self) -> Info {
        let mut info = self.prefixes.info();
        if info.keys > 0 {
            let growth = self.blob.len() as f64 / info.bytes as f64;
            info.bits_per_key *= growth;
            info.overhead = (info.overhead + 1.0) * growth - 1.0;
        }
        (info.version, info.bytes) = (VERSION, self.blob.len() as u64);
        info
    }

    /// Makes a copy with fewer fingerprint bits, as [`Options::shrink`] does of a plain filter. The
    /// options describe the result as they would for a [builder](crate::ScanFilterBuilder).
    ///
    /// # Errors
    /// As [`Self::open`], which it does first, and as [`Options::shrink`].
    pub fn shrink(&self, options: &Options) -> Result<Blob> {
        let (envelope, inner) = Envelope::parse(Self::open(self.blob)?.blob)?;
        let shrunk = inner_options(envelope.cuts, options)?.shrink(inner)?;
        envelope.wrap(options, shrunk.len(), |inner| {
            inner.copy_from_slice(&shrunk);
            Ok(shrunk.len())
        })
    }
}

impl fmt::Debug for ScanFilter<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ScanFilter")
            .field("cuts", &self.cuts())
            .field("prefixes", &self.prefixes)
            .finish_non_exhaustive()
    }
}
