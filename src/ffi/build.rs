//! Builds in one call, and hashing.

use super::args::{Strings, array, output};
use super::options::{self, rbn_options};
use super::status::{rbn_status, status};
use crate::error::{Error, Result};
use crate::memory::release;
use crate::{Blob, FilterBuilder, IndexBuilder};
use std::ptr::{self, NonNull};

/// As `value_bits` of an index build: as many as the largest value needs.
pub const RBN_VALUE_BITS_AUTO: u32 = 255;

pub(super) fn stated_width(value_bits: u32) -> Option<u32> {
    Some(value_bits).filter(|&bits| bits != RBN_VALUE_BITS_AUTO)
}

/// The hash of an index's key.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct rbn_hash128 {
    /// The lower 64 bits.
    pub low: u64,
    /// The upper 64 bits.
    pub high: u64,
}

impl From<rbn_hash128> for u128 {
    fn from(hash: rbn_hash128) -> Self {
        Self::from(hash.high) << 64 | Self::from(hash.low)
    }
}

/// Two additions of one key with different values, counted from 0.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct rbn_conflict {
    /// The key's first addition.
    pub first: u64,
    /// A later one, with another value.
    pub second: u64,
}

/// Hands what `build` makes to the caller, who gets NULL and 0 after an error.
///
/// # Safety
/// Each pointer is NULL or writable.
pub(super) unsafe fn deliver(
    blob: *mut *mut u8,
    blob_len: *mut usize,
    build: impl FnOnce() -> Result<Blob>,
) -> Result<()> {
    // SAFETY: the caller vouches for both.
    let (blob, blob_len) = unsafe { (output(blob, ptr::null_mut()), output(blob_len, 0)) };
    let (blob, blob_len) = (blob?, blob_len?);
    let built = build()?;
    (*blob_len, *blob) = (built.len(), built.into_raw());
    Ok(())
}

/// Builds a filter of `count` keys, which may repeat. NULL options mean a false-positive rate of
/// 2^-7, on the calling thread. Free the blob with `rbn_free`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rbn_build(
    keys: *const *const u8,
    key_lens: *const usize,
    count: usize,
    options: *const rbn_options,
    blob: *mut *mut u8,
    blob_len: *mut usize,
) -> rbn_status {
    // SAFETY: the header's rules.
    status(|| unsafe {
        deliver(blob, blob_len, || {
            let keys = Strings::new(keys, key_lens, count)?;
            let (options, reporter) = options::read_with_reporter(options)?;
            let mut builder = FilterBuilder::new(&options)?;
            reporter.during(|progress| {
                builder.add_each(count, |i| keys.get(i), progress)?;
                builder.core.finish(progress)
            })
        })
    })
}

/// Builds an index from each key to its value, of 1 to 64 bits or `RBN_VALUE_BITS_AUTO`.
/// After `RBN_ERR_CONFLICT`, `conflict` has two positions in `keys`; it may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rbn_build_index(
    keys: *const *const u8,
    key_lens: *const usize,
    values: *const u64,
    count: usize,
    value_bits: u32,
    options: *const rbn_options,
    blob: *mut *mut u8,
    blob_len: *mut usize,
    conflict: *mut rbn_conflict,
) -> rbn_status {
    // SAFETY: the header's rules.
    status(|| unsafe {
        let conflict = output(conflict, rbn_conflict::default());
        let result = deliver(blob, blob_len, || {
            let keys = Strings::new(keys, key_lens, count)?;
            let (options, reporter) = options::read_with_reporter(options)?;
            let mut builder = IndexBuilder::new(&options, stated_width(value_bits))?;
            reporter.during(|progress| {
                builder.add_each(|i| keys.get(i), array(values, count)?, progress)?;
                builder.core.finish(progress)
            })
        });
        if let (Err(Error::Conflict { first, second }), Ok(conflict)) = (result, conflict) {
            *conflict = rbn_conflict { first, second };
        }
        result
    })
}

/// Frees a blob that this library allocated. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rbn_free(blob: *mut u8) {
    if let Some(blob) = NonNull::new(blob) {
        // SAFETY: the header's rules: it came from `deliver`.
        unsafe { release(blob) }
    }
}

/// Hashes a key once for any number of filters: adding or querying the result equals adding or
/// querying the key. The value is the same in every release. A NULL key is taken as empty.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rbn_hash(key: *const u8, key_len: usize) -> u64 {
    // SAFETY: the header's rules.
    crate::hash(unsafe { array(key, key_len) }.unwrap_or_default())
}

/// As `rbn_hash`, for indexes. They need 128 bits, as two keys with one hash cannot have two values.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rbn_index_hash(key: *const u8, key_len: usize) -> rbn_hash128 {
    // SAFETY: the header's rules.
    let hash = crate::index_hash(unsafe { array(key, key_len) }.unwrap_or_default());
    rbn_hash128 {
        low: hash as u64,
        high: (hash >> 64) as u64,
    }
}
