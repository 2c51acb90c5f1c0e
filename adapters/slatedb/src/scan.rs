//! The scan policy. An SST's filter is the library's scan filter, or no bytes after a failed build.

use std::mem;
use std::ops::Bound;
use std::sync::Arc;

use ribbon::{Cuts, Options, ScanFilter, ScanFilterBuilder};
use slatedb::bytes::{BufMut, Bytes};
use slatedb::{Filter, FilterBuilder, FilterPolicy, FilterQuery, FilterTarget, RowEntry};

use crate::builder::{Failure, catching_panics};

/// Gives each SST a filter of its keys' prefixes, so that scans skip the SSTs that have no key in
/// their range.
///
/// It stores no whole keys. List it beside the policy that serves point reads, such as a
/// [`RibbonFilterPolicy`](crate::RibbonFilterPolicy).
///
/// Each filter records its own cuts and accuracy, so both may change from one opening of a database
/// to the next.
#[derive(Clone, Debug)]
pub struct RibbonScanPolicy {
    cuts: Cuts,
    options: Options,
}

impl RibbonScanPolicy {
    /// A policy that cuts keys as declared, and spends 7 bits on each distinct prefix. The
    /// declaration is that of [`Cuts`], such as `after=/` or `bits=64,106`.
    ///
    /// # Errors
    ///
    /// If the declaration is not valid.
    pub fn new(cuts: &str) -> Result<Self, ribbon::Error> {
        Self::from_options(cuts, Options::new())
    }

    /// A policy that builds its filters with the library's own `options`.
    ///
    /// # Errors
    ///
    /// If the library rejects the declaration or the options.
    pub fn from_options(cuts: &str, options: Options) -> Result<Self, ribbon::Error> {
        let cuts = cuts.parse()?;
        ScanFilterBuilder::new(&cuts, &options)?;
        Ok(Self { cuts, options })
    }

    fn no_keys(&self) -> Result<ScanFilterBuilder, Failure> {
        Ok(ScanFilterBuilder::new(&self.cuts, &self.options)?)
    }
}

impl FilterPolicy for RibbonScanPolicy {
    /// The name leaves out the cuts, because each filter is read with the cuts that it records.
    fn name(&self) -> &str {
        "bumpedribbon-scan"
    }

    fn builder(&self) -> Box<dyn FilterBuilder> {
        Box::new(SstScanBuilder {
            keys: self.no_keys(),
            policy: self.clone(),
        })
    }

    fn decode(&self, data: &[u8]) -> Arc<dyn Filter> {
        Arc::new(SstScanFilter::open(data))
    }

    /// Only a hint. The number of prefixes is not known yet, so it assumes one for each key.
    fn estimate_size(&self, num_keys: usize) -> usize {
        let bytes = self.options.estimate_bytes(0, num_keys as u64).unwrap_or(0);
        usize::try_from(bytes).unwrap_or(0)
    }

    fn supports_range_queries(&self) -> bool {
        true
    }

    /// The filters do answer prefixes. But if no policy says so, SlateDB asks for the range of a
    /// `scan_prefix` instead, and only that includes the call's subrange, such as a time window.
    fn supports_prefix_queries(&self) -> bool {
        false
    }
}

struct SstScanBuilder {
    policy: RibbonScanPolicy,
    /// The first failure replaces the keys: a filter of only some would deny the others.
    keys: Result<ScanFilterBuilder, Failure>,
}

impl FilterBuilder for SstScanBuilder {
    /// Tombstones and merge operands count as keys, because a scan must see them.
    fn add_entry(&mut self, entry: &RowEntry) {
        if let Ok(keys) = &mut self.keys
            && let Err(failure) = catching_panics(|| Ok(keys.add(&entry.key)?))
        {
            self.keys = Err(failure);
        }
    }

    fn build(&mut self) -> Arc<dyn Filter> {
        let keys = mem::replace(&mut self.keys, self.policy.no_keys());
        let blob = catching_panics(|| Ok(keys?.finish()?)).inspect_err(|failure| {
            log::error!("cannot build a scan filter, so an SST goes unfiltered: {failure}");
        });
        Arc::new(SstScanFilter::open(blob.as_deref().unwrap_or_default()))
    }
}

#[derive(Clone)]
struct SstScanFilter {
    blob: Arc<[u8]>,
    is_intact: bool,
}

impl SstScanFilter {
    /// Copies and verifies `blob`. SlateDB caches the result, so this is paid once per load.
    fn open(blob: &[u8]) -> Self {
        let verify = || {
            catching_panics(|| Ok(ScanFilter::open(blob)?)).inspect_err(|failure| {
                log::warn!("cannot read a scan filter, so an SST goes unfiltered: {failure}");
            })
        };
        Self {
            // A failed build has been logged already.
            is_intact: !blob.is_empty() && verify().is_ok(),
            blob: blob.into(),
        }
    }

    fn answer(&self, target: &FilterTarget) -> Result<bool, Failure> {
        fn borrowed(bound: &Bound<Bytes>) -> Bound<&[u8]> {
            bound.as_ref().map(AsRef::as_ref)
        }
        let filter = ScanFilter::open_unverified(&self.blob)?;
        Ok(match target {
            FilterTarget::Point(key) => filter.may_contain_range(&key[..]..=&key[..]),
            FilterTarget::Prefix(prefix) => filter.may_contain_prefix(prefix),
            FilterTarget::Range { lower, upper } => {
                filter.may_contain_range((borrowed(lower), borrowed(upper)))
            }
        })
    }
}

impl Filter for SstScanFilter {
    fn might_match(&self, query: &FilterQuery) -> bool {
        !self.is_intact || catching_panics(|| self.answer(&query.target)).unwrap_or(true)
    }

    fn encode(&self, writer: &mut dyn BufMut) {
        writer.put_slice(&self.blob);
    }

    fn size(&self) -> usize {
        self.blob.len()
    }

    fn clamp_allocated_size(&self) -> Arc<dyn Filter> {
        Arc::new(self.clone())
    }
}
