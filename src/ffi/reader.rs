//! Queries on a whole blob.

use super::args::{array, inline_key, output, outputs, should_verify};
use super::build::rbn_hash128;
use super::status::{RBN_OK, answer, rbn_status, status};
use crate::error::{Error, Result};
use crate::format::Layout;
use crate::hash::Hash;
use crate::read::reader::Reader;
use crate::read::stateless;
use std::ffi::c_int;
use std::mem::MaybeUninit;

/// An opened filter or index, in the caller's memory. It borrows the blob, may be copied, is shared
/// freely between threads, and needs no closing.
#[repr(C)]
pub struct rbn_reader {
    /// Private.
    pub opaque: [u64; 32],
}

/// The reader in an `rbn_reader` or an `rbn_filter`, or the error of opening it.
///
/// # Safety
/// Unless it is NULL, `storage` was zeroed or passed to [`open`], and its blob lives for `'a`.
#[inline(always)]
pub(super) unsafe fn opened<'a, S>(storage: *const S) -> Result<&'a Reader<'a>> {
    // SAFETY: the caller vouches for it.
    let reader = unsafe { storage.cast::<Reader>().as_ref() }.ok_or(Error::Null)?;
    match reader.head().failure() {
        None => Ok(reader),
        Some(code) => Err(Error::of_code(code).unwrap_or(Error::Null)),
    }
}

/// Opens a blob into `storage`, if `suits` accepts it.
///
/// # Safety
/// As the functions that call it.
#[inline(always)]
pub(super) unsafe fn open<S>(
    storage: *mut S,
    blob: *const u8,
    blob_len: usize,
    flags: u32,
    suits: impl FnOnce(&Reader) -> bool,
) -> rbn_status {
    const { assert!(size_of::<Reader>() <= size_of::<S>() && align_of::<Reader>() <= align_of::<S>()) };
    if storage.is_null() {
        return Error::Null.code();
    }
    // SAFETY: the header's rules; the storage is, as asserted, large and aligned enough.
    status(|| unsafe {
        let opened = match (array(blob, blob_len), should_verify(flags)) {
            (Ok(blob), Ok(verify)) => Reader::open(blob, verify),
            (Err(error), _) | (_, Err(error)) => Err(error),
        };
        let (reader, result) = match opened {
            Ok(reader) if suits(&reader) => (reader, Ok(())),
            Ok(_) => (Reader::failed(Error::WrongKind), Err(Error::WrongKind)),
            Err(error) => (Reader::failed(error), Err(error)),
        };
        storage.cast::<Reader>().write(reader);
        result
    })
}

/// Queries a filter without opening it, in constant time: 0 is "absent", 1 is "maybe", and an error
/// is negative. It checks bounds and not checksums; `rbn_verify` does that. An index with check
/// bits serves as a filter too.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rbn_query(
    blob: *const u8,
    blob_len: usize,
    key: *const u8,
    key_len: usize,
) -> c_int {
    // SAFETY: the header's rules.
    unsafe {
        match array(blob, blob_len) {
            Ok(blob) => match array(key, key_len) {
                Ok(key) => stateless::query(blob, key),
                Err(error) => error.code(),
            },
            Err(error) => error.code(),
        }
    }
}

/// Checks a whole blob, filter or index. `RBN_ERR_VERSION` means an intact blob from a newer
/// release; `RBN_ERR_LENGTH`, `_CHECKSUM`, `_NOT_A_BLOB` and `_MALFORMED` mean damage.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rbn_verify(blob: *const u8, blob_len: usize) -> rbn_status {
    // SAFETY: the header's rules.
    status(|| Layout::verify(unsafe { array(blob, blob_len) }?).map(drop))
}

/// Opens a filter or an index, at any alignment, without allocating. With `flags` 0 it verifies the
/// blob. With `RBN_UNVERIFIED` it takes constant time; any bytes are then safe, but damaged ones can
/// answer wrongly. After an error, every call on the reader returns that error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rbn_reader_open(
    reader: *mut rbn_reader,
    blob: *const u8,
    blob_len: usize,
    flags: u32,
) -> rbn_status {
    // SAFETY: the header's rules.
    unsafe { open(reader, blob, blob_len, flags, |_| true) }
}

/// # Safety
/// As the functions that call it.
#[inline(always)]
pub(super) unsafe fn query<S>(storage: *const S, key: *const u8, key_len: usize) -> c_int {
    // SAFETY: the header's rules. A reader that failed to open answers with its error.
    unsafe {
        let Some(reader) = storage.cast::<Reader>().as_ref() else {
            return Error::Null.code();
        };
        match inline_key(key, key_len) {
            Some(key) => reader.query(key),
            None => query_with_checks(reader, key, key_len),
        }
    }
}

/// The slow path of [`query`]. It is out of line for the same reason as that of [`Reader::query`].
#[inline(never)]
unsafe extern "C" fn query_with_checks(reader: &Reader, key: *const u8, len: usize) -> c_int {
    // SAFETY: the header's rules.
    answer(|| unsafe { Ok(opened(reader)?.query(array(key, len)?)) })
}

/// Queries a filter, or an index with check bits: 0 is "absent", 1 is "maybe", and an error is
/// negative.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rbn_reader_query(
    reader: *const rbn_reader,
    key: *const u8,
    key_len: usize,
) -> c_int {
    // SAFETY: the header's rules.
    unsafe { query(reader, key, key_len) }
}

/// As `rbn_reader_query`, for an `rbn_hash`. An index has wider hashes, so it is an error there.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rbn_reader_query_hash(reader: *const rbn_reader, hash: u64) -> c_int {
    // SAFETY: the header's rules.
    answer(|| unsafe { Ok(opened(reader)?.query_hash(hash)) })
}

/// Runs a batch that writes `answers`. After any error they are all 1.
///
/// # Safety
/// As [`outputs`].
#[inline(always)]
pub(super) unsafe fn batch(
    answers: *mut u8,
    count: usize,
    run: impl FnOnce(&mut [MaybeUninit<u8>]) -> Result<()>,
) -> rbn_status {
    // SAFETY: the caller vouches for it.
    let answers = match unsafe { outputs(answers, count) } {
        Ok(answers) if count as u64 <= crate::MAX_KEYS => answers,
        refused => return refused.err().unwrap_or(Error::Limit).code(),
    };
    let code = status(|| run(answers));
    if code != RBN_OK {
        answers.fill(MaybeUninit::new(1));
    }
    code
}

/// Looks up a key for each of the `answers`, and reports each value. A bad key is an error for them all.
///
/// # Safety
/// As [`array()`], for both arrays and for each key.
#[inline(always)]
unsafe fn look_up_keys(
    reader: &Reader,
    (keys, lens): (*const *const u8, *const usize),
    answers: &mut [MaybeUninit<u8>],
    mut report: impl FnMut(usize, u64),
) -> Result<()> {
    let (mut outcome, count) = (Ok(()), answers.len());
    // SAFETY: the caller vouches for them, and a reader asks only for keys below the count.
    unsafe {
        let (keys, lens) = (array(keys, count)?.as_ptr(), array(lens, count)?.as_ptr());
        reader.look_up_keys(
            answers,
            #[inline(always)]
            |i| {
                let (key, len) = (*keys.add(i), *lens.add(i));
                inline_key(key, len).unwrap_or_else(|| {
                    array(key, len)
                        .inspect_err(|&error| outcome = Err(error))
                        .unwrap_or(&[])
                })
            },
            |i, answer, found| {
                answer.write(found.is_some().into());
                report(i, found.unwrap_or(0));
            },
        );
    }
    outcome
}

/// Queries many keys, overlapping their cache misses. Each answer is 0 for "absent" or 1 for
/// "maybe"; after an error all are 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rbn_reader_query_batch(
    reader: *const rbn_reader,
    keys: *const *const u8,
    key_lens: *const usize,
    count: usize,
    answers: *mut u8,
) -> rbn_status {
    // SAFETY: the header's rules.
    unsafe {
        batch(answers, count, |answers| {
            let reader = opened(reader)?;
            if reader.is_unchecked() {
                return Err(Error::WrongKind);
            }
            look_up_keys(reader, (keys, key_lens), answers, |_, _| ())
        })
    }
}

/// # Safety
/// As [`opened`].
#[inline(always)]
unsafe fn index<'a>(reader: *const rbn_reader) -> Result<&'a Reader<'a>> {
    // SAFETY: the caller vouches for it.
    Some(unsafe { opened(reader) }?)
        .filter(|reader| reader.is_index())
        .ok_or(Error::WrongKind)
}

/// Runs a look-up for a call that returns 1 and a value, 0, or an error.
///
/// # Safety
/// As [`output`].
#[inline(always)]
pub(super) unsafe fn get(value: *mut u64, look_up: impl FnOnce() -> Result<Option<u64>>) -> c_int {
    answer(|| {
        // SAFETY: the caller vouches for it.
        let value = unsafe { output(value, 0) }?;
        let found = look_up()?;
        *value = found.unwrap_or(0);
        Ok(found.is_some().into())
    })
}

/// Looks a key up in an index: 1 with its value, 0 for "absent", or a negative error. A key that
/// was not added gets 0 from the check bits or an empty index, and otherwise an arbitrary value.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rbn_reader_get(
    reader: *const rbn_reader,
    key: *const u8,
    key_len: usize,
    value: *mut u64,
) -> c_int {
    // SAFETY: the header's rules.
    unsafe {
        get(value, || {
            Ok(index(reader)?.look_up(Hash::of_index_key(array(key, key_len)?)))
        })
    }
}

/// As `rbn_reader_get`, for an `rbn_index_hash`. An `rbn_hash` of the key finds nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rbn_reader_get_hash(
    reader: *const rbn_reader,
    hash: rbn_hash128,
    value: *mut u64,
) -> c_int {
    // SAFETY: the header's rules.
    unsafe {
        get(value, || {
            Ok(index(reader)?.look_up(Hash::of_caller(hash.into())))
        })
    }
}

/// Looks many keys up, overlapping their cache misses. Each answer is 1 with a value or 0 for
/// "absent". After an error all answers are 1 and the values mean nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rbn_reader_get_batch(
    reader: *const rbn_reader,
    keys: *const *const u8,
    key_lens: *const usize,
    count: usize,
    values: *mut u64,
    answers: *mut u8,
) -> rbn_status {
    // SAFETY: the header's rules.
    unsafe {
        batch(answers, count, |answers| {
            let values = outputs(values, count)?;
            look_up_keys(index(reader)?, (keys, key_lens), answers, |i, value| {
                _ = values[i].write(value)
            })
        })
    }
}
