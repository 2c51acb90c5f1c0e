//! Scan filters, which let an iterator skip the files that have no key in its range.

use std::ffi::c_char;
use std::sync::OnceLock;
use std::{array, ptr};

use librocksdb_sys::{rocksdb_options_t, rocksdb_readoptions_t};
use rocksdb::{AsRawPtr, IterateBounds, Options, ReadOptions};

use crate::{Error, Reply, call, register};

/// Makes a column family store a scan filter in each file that it writes. [`set_scan_range`] uses
/// these filters. They work beside any filter policy.
///
/// `cuts` says where keys are cut into prefixes, such as `after=/` or `bits=64,106`. Each prefix
/// gets the false-positive rate of a Bloom filter with `bloom_bits_per_prefix`, and 10 is the usual
/// choice. A second call replaces the first.
///
/// # Errors
///
/// Leaves `options` unchanged if an argument is not valid, if they have a comparator of their own,
/// if this release of the `rocksdb` crate cannot take a table filter, or if [`register`] fails.
pub fn add_scan_filter(
    options: &mut Options,
    cuts: &str,
    bloom_bits_per_prefix: f64,
) -> Result<(), Error> {
    let refuse = |cause| Error(format!("cannot add the scan filter {cuts:?}: {cause}"));
    register()?;
    if handle_position().is_none() {
        return Err(refuse(
            "the `rocksdb` crate has changed its `ReadOptions`".to_owned(),
        ));
    }
    // SAFETY: both pointers are live for the call, and the options are borrowed exclusively.
    call(|reply| unsafe {
        ribbon_rust_add_scan_filter(
            options.as_raw_ptr(),
            cuts.as_ptr().cast(),
            cuts.len(),
            bloom_bits_per_prefix,
            reply,
        )
    })
    .map(drop)
    .map_err(refuse)
}

/// Sets an iterator's bounds as [`ReadOptions::set_iterate_range`] does, and lets the iterator skip
/// the files whose [scan filter](add_scan_filter) shows that they have no key within its bounds.
///
/// The iterator returns the same keys as it would without the filters, also if the bounds of
/// `options` are changed later.
///
/// ```
/// let mut read = rocksdb::ReadOptions::default();
/// ribbon_rocksdb::set_scan_range(&mut read, rocksdb::PrefixRange("acme/ann/"));
/// ```
pub fn set_scan_range(options: &mut ReadOptions, range: impl IterateBounds) {
    options.set_iterate_range(range);
    // If either check fails, `add_scan_filter` reports it, and the scan reads every file.
    if let (Ok(()), Some(position)) = (register(), handle_position()) {
        // SAFETY: that word is the handle, and the options are borrowed exclusively. The table filter
        // keeps the handle, which is safe because each iterator owns its `ReadOptions`.
        unsafe { ribbon_rust_set_table_filter(word(options, position)) }
    }
}

/// The words of a `ReadOptions`: its C handle, and four of `Option<Vec<u8>>`.
const WORDS: usize = 13;

/// Finds the word in which a `ReadOptions` keeps its C handle, or returns `None` if its fields are
/// not the expected ones. The `rocksdb` crate offers neither the handle nor a table filter, and the
/// compiler chooses the order of the fields.
fn handle_position() -> Option<usize> {
    static POSITION: OnceLock<Option<usize>> = OnceLock::new();
    *POSITION.get_or_init(|| {
        if size_of::<ReadOptions>() != WORDS * size_of::<usize>() {
            return None;
        }
        // Each word of an empty vector is 0 or 1, which leaves only the handle as a larger number.
        let mut probe = ReadOptions::default();
        probe.set_timestamp(Vec::new());
        probe.set_iter_start_ts(Vec::new());
        probe.set_iterate_range(Vec::new()..Vec::new());
        // SAFETY: the four vectors and the handle fill all the words, so each is initialized.
        let words: [_; WORDS] = array::from_fn(|position| unsafe { word(&probe, position) });
        let mut handles = (0..WORDS).filter(|&position| words[position].addr() > 1);
        handles.next().filter(|_| handles.next().is_none())
    })
}

/// Reads one word of `options` as a pointer.
///
/// # Safety
///
/// The word must be within `options`, and initialized.
unsafe fn word(options: &ReadOptions, position: usize) -> *mut rocksdb_readoptions_t {
    let words = ptr::from_ref(options).cast::<*mut rocksdb_readoptions_t>();
    // SAFETY: the caller's promise. The struct holds a pointer, so it is aligned for one.
    unsafe { words.add(position).read() }
}

#[expect(improper_ctypes, reason = "C++ only hands the `Text` back")]
unsafe extern "C" {
    fn ribbon_rust_add_scan_filter(
        options: *mut rocksdb_options_t,
        cuts: *const c_char,
        length: usize,
        bloom_bits_per_prefix: f64,
        error: Reply<'_>,
    ) -> bool;
    fn ribbon_rust_set_table_filter(options: *mut rocksdb_readoptions_t);
}
