//! Scan filters.

use crate::error::{Error, Result};
use crate::ffi::args::{Opened, array, output, should_verify};
use crate::ffi::build::deliver;
use crate::ffi::options::{self, Reporter, rbn_options};
use crate::ffi::status::{RBN_ERR_INTERNAL, answer, rbn_status, status};
use crate::memory::release;
use crate::{Cuts, ScanFilter, ScanFilterBuilder};
use std::ffi::{CStr, c_char, c_int};
use std::ops::Bound;
use std::ptr::{self, NonNull};

/// Builds scan filters, which say whether any key may lie in a range.
///
/// A successful finish empties it. Once an addition has failed, every finish fails, so no blob can
/// deny a key that was dropped.
pub struct rbn_scan_builder {
    /// The builder, or the error that may have cost it a key.
    state: Result<ScanFilterBuilder>,
    progress: Reporter,
}

/// An opened scan filter, in the caller's memory. It borrows the blob, may be copied, is shared
/// freely between threads, and needs no closing.
#[repr(C)]
pub struct rbn_scan_filter {
    /// Private.
    pub opaque: [u64; 24],
}

/// For `rbn_scan_filter_query`: the range includes its high bound.
pub const RBN_SCAN_INCLUSIVE: u32 = 1;

/// # Safety
/// Unless it is NULL, `cuts` ends in a NUL.
unsafe fn parse(cuts: *const c_char) -> Result<Cuts> {
    if cuts.is_null() {
        return Err(Error::Null);
    }
    // SAFETY: the caller vouches for it.
    Cuts::parse(unsafe { CStr::from_ptr(cuts) }.to_bytes())
}

/// Makes a builder of scan filters. `cuts` declares where keys are cut into prefixes:
///
/// - "after=/" cuts after every occurrence of one of the given bytes. A backslash, an x and two hex
///   digits stand for any byte, and two backslashes for one.
/// - "bits=64,106" cuts at up to 32 rising widths, from 1 to 1024 bits.
///
/// Anything else is `RBN_ERR_CUTS`. Options may be NULL. Their accuracy is that of each distinct
/// prefix, a `block_size` of 0 means no padding, and block checksums are `RBN_ERR_OPTIONS`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rbn_scan_builder_new(
    cuts: *const c_char,
    options: *const rbn_options,
    builder: *mut *mut rbn_scan_builder,
) -> rbn_status {
    // SAFETY: the header's rules; the allocation fits a builder.
    status(|| unsafe {
        let builder = output(builder, ptr::null_mut())?;
        let (cuts, (settings, progress)) = (parse(cuts)?, options::read_with_reporter(options)?);
        let state = Ok(ScanFilterBuilder::new(&cuts, &settings)?);
        let (size, align) = (
            size_of::<rbn_scan_builder>(),
            align_of::<rbn_scan_builder>(),
        );
        let memory = settings.allocator.allocate(size, align)?.cast();
        memory.write(rbn_scan_builder { state, progress });
        *builder = memory.as_ptr();
        Ok(())
    })
}

/// Checks the arguments of `rbn_scan_builder_new` without making a builder, and allocates nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rbn_scan_check(
    cuts: *const c_char,
    options: *const rbn_options,
) -> rbn_status {
    // SAFETY: the header's rules.
    status(|| unsafe { ScanFilterBuilder::new(&parse(cuts)?, &options::read(options)?).map(drop) })
}

/// Runs a call on a builder. A panic ends its build.
///
/// # Safety
/// `builder` is NULL or from `rbn_scan_builder_new`, and nothing else uses it meanwhile.
#[inline(always)]
unsafe fn with(
    builder: *mut rbn_scan_builder,
    call: impl FnOnce(Option<&mut rbn_scan_builder>) -> Result<()>,
) -> rbn_status {
    // SAFETY: the caller vouches for it.
    let mut builder = unsafe { builder.as_mut() };
    let code = status(|| call(builder.as_deref_mut()));
    if let (RBN_ERR_INTERNAL, Some(builder)) = (code, builder) {
        builder.state = Err(Error::Internal);
    }
    code
}

/// Adds a key's prefixes. Keys may come in any order and may repeat, but sorted keys are the fastest.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rbn_scan_builder_add(
    builder: *mut rbn_scan_builder,
    key: *const u8,
    key_len: usize,
) -> rbn_status {
    // SAFETY: the header's rules.
    unsafe {
        with(builder, |builder| {
            let state = &mut builder.ok_or(Error::Null)?.state;
            let builder = state.as_mut().map_err(|error| *error)?;
            let added = array(key, key_len).and_then(|key| builder.add(key));
            added.inspect_err(|&error| *state = Err(error))
        })
    }
}

/// Builds the blob; free it with `rbn_free`. After `RBN_ERR_CANCELLED` the builder still has its
/// keys, and after `RBN_ERR_OUT_OF_MEMORY` a later try may succeed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rbn_scan_builder_finish(
    builder: *mut rbn_scan_builder,
    blob: *mut *mut u8,
    blob_len: *mut usize,
) -> rbn_status {
    // SAFETY: the header's rules.
    unsafe {
        with(builder, |builder| {
            deliver(blob, blob_len, || {
                let rbn_scan_builder { state, progress } = builder.ok_or(Error::Null)?;
                let builder = state.as_mut().map_err(|error| *error)?;
                match progress.callback() {
                    Some(callback) => builder.finish_with_progress(callback),
                    None => builder.finish(),
                }
            })
        })
    }
}

/// Frees a builder; its blobs live on. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rbn_scan_builder_free(builder: *mut rbn_scan_builder) {
    if let Some(builder) = NonNull::new(builder) {
        // SAFETY: the header's rules: it came from `rbn_scan_builder_new`, and is not used again.
        unsafe {
            builder.drop_in_place();
            release(builder.cast());
        }
    }
}

/// Opens a scan filter, at any alignment, without allocating. With `flags` 0 it verifies the blob.
/// With `RBN_UNVERIFIED` it takes constant time, which suits a blob that was verified before; any
/// bytes are then safe, but damaged ones can answer wrongly. After an error, every query returns
/// that error.
///
/// Any other kind of blob is `RBN_ERR_WRONG_KIND` here, and so is a scan filter in all other calls
/// that take a blob, `rbn_verify` included.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rbn_scan_filter_open(
    filter: *mut rbn_scan_filter,
    blob: *const u8,
    blob_len: usize,
    flags: u32,
) -> rbn_status {
    // SAFETY: the header's rules.
    unsafe {
        Opened::open(filter, || {
            let blob = array(blob, blob_len)?;
            match should_verify(flags)? {
                true => ScanFilter::open(blob),
                false => ScanFilter::open_unverified(blob),
            }
        })
    }
}

/// Asks whether any key may lie from `low` up to `high`, in bytewise order: 0 is "none", 1 is
/// "maybe", and an error is negative. The range includes `low`. It includes `high` if `flags` is
/// `RBN_SCAN_INCLUSIVE`, and not if it is 0. A bound of length 0 leaves its end of the range open.
///
/// For the keys that begin with a prefix, pass the prefix and the same bytes with the last one
/// increased by 1. First drop any 0xFF bytes from the end of that high bound.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rbn_scan_filter_query(
    filter: *const rbn_scan_filter,
    low: *const u8,
    low_len: usize,
    high: *const u8,
    high_len: usize,
    flags: u32,
) -> c_int {
    // SAFETY: the header's rules.
    answer(|| unsafe {
        let filter = Opened::<ScanFilter>::get(filter)?;
        let low = Bound::Included(array(low, low_len)?);
        let high = match (array(high, high_len)?, flags) {
            ([], 0 | RBN_SCAN_INCLUSIVE) => Bound::Unbounded,
            (high, 0) => Bound::Excluded(high),
            (high, RBN_SCAN_INCLUSIVE) => Bound::Included(high),
            _ => return Err(Error::Options),
        };
        Ok(filter.may_contain_range((low, high)).into())
    })
}
