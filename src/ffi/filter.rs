//! Queries on a filter that is opened into one cache line.

use super::args::array;
use super::reader::{batch, open, opened, query, rbn_reader_query_batch, rbn_reader_query_hash};
use super::status::rbn_status;
use crate::error::Error;
use crate::hash::Hash;
use crate::read::reader::Reader;
use std::ffi::c_int;

/// An opened filter that fits in one cache line. It follows the rules of `rbn_reader`, and is as fast.
#[repr(C)]
pub struct rbn_filter {
    /// Private.
    pub opaque: [u64; 8],
}

/// Opens a filter, or an index with check bits, as `rbn_reader_open` does.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rbn_filter_open(
    filter: *mut rbn_filter,
    blob: *const u8,
    blob_len: usize,
    flags: u32,
) -> rbn_status {
    // SAFETY: the header's rules.
    unsafe {
        open(filter, blob, blob_len, flags, |reader| {
            !reader.is_unchecked()
        })
    }
}

/// As `rbn_reader_query`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rbn_filter_query(
    filter: *const rbn_filter,
    key: *const u8,
    key_len: usize,
) -> c_int {
    // SAFETY: the header's rules.
    unsafe { query(filter, key, key_len) }
}

/// As `rbn_reader_query_hash`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rbn_filter_query_hash(filter: *const rbn_filter, hash: u64) -> c_int {
    // SAFETY: the header's rules; both types hold a reader.
    unsafe { rbn_reader_query_hash(filter.cast(), hash) }
}

/// As `rbn_reader_query_batch`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rbn_filter_query_batch(
    filter: *const rbn_filter,
    keys: *const *const u8,
    key_lens: *const usize,
    count: usize,
    answers: *mut u8,
) -> rbn_status {
    // SAFETY: the header's rules; both types hold a reader.
    unsafe { rbn_reader_query_batch(filter.cast(), keys, key_lens, count, answers) }
}

/// As `rbn_filter_query_batch`, for hashes as `rbn_filter_query_hash` takes them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rbn_filter_query_hashes(
    filter: *const rbn_filter,
    hashes: *const u64,
    count: usize,
    answers: *mut u8,
) -> rbn_status {
    // SAFETY: the header's rules.
    unsafe {
        batch(answers, count, |answers| {
            let (reader, hashes) = (opened(filter)?, array(hashes, count)?);
            if reader.is_index() {
                return Err(Error::WrongKind);
            }
            reader.look_up_many::<false, _>(
                answers,
                |i| Hash::of_caller(hashes[i].into()),
                |_, answer, found| _ = answer.write(found.is_some().into()),
            );
            Ok(())
        })
    }
}

/// Queries `count` filters for one key, hashing it once and overlapping their cache misses. Each
/// answer is 0 for "absent" or 1 for "maybe". A filter that is NULL or failed to open answers 1 and is
/// no error, so a file without a filter needs no special case. After an error all answers are 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rbn_filter_query_across(
    filters: *const *const rbn_filter,
    count: usize,
    key: *const u8,
    key_len: usize,
    answers: *mut u8,
) -> rbn_status {
    // SAFETY: the header's rules.
    unsafe {
        batch(answers, count, |answers| {
            let (filters, missing) = (array(filters, count)?, Reader::failed(Error::Null));
            let reader = |i: usize| filters[i].cast::<Reader>().as_ref().unwrap_or(&missing);
            Reader::query_across(count, reader, array(key, key_len)?, |i, answer| {
                answers[i].write((answer != 0).into());
            });
            Ok(())
        })
    }
}
