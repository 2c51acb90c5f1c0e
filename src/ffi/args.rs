//! From C pointers to references.

use crate::error::{Error, Result};
use crate::format::MAX_KEYS;
use crate::hash::INLINE_KEY;
use crate::hint::rarely;
use std::mem::MaybeUninit;

/// An array, which may be NULL if it is empty.
///
/// # Safety
/// Unless it is NULL, `ptr` leads to `len` elements that stay unchanged for `'a`.
#[inline(always)]
pub(super) unsafe fn array<'a, T>(ptr: *const T, len: usize) -> Result<&'a [T]> {
    if rarely(len > isize::MAX as usize / size_of::<T>()) {
        Err(Error::Limit)
    } else if !rarely(ptr.is_null()) {
        // SAFETY: the caller vouches for it.
        Ok(unsafe { std::slice::from_raw_parts(ptr, len) })
    } else if len == 0 {
        Ok(&[])
    } else {
        Err(Error::Null)
    }
}

/// Returns a key if it is valid and short enough to be hashed without a call. A function that tests
/// this first, and leaves all else to a slow path, needs no stack frame.
///
/// # Safety
/// As [`array()`].
#[inline(always)]
pub(super) unsafe fn inline_key<'a>(key: *const u8, len: usize) -> Option<&'a [u8]> {
    // SAFETY: the caller vouches for it.
    (!rarely(key.is_null()) && !rarely(len > INLINE_KEY))
        .then(|| unsafe { std::slice::from_raw_parts(key, len) })
}

/// An array for results, which may be NULL if it is empty.
///
/// # Safety
/// Unless it is NULL, `ptr` leads to room for `len` elements that nothing else uses for `'a`.
pub(super) unsafe fn outputs<'a, T>(ptr: *mut T, len: usize) -> Result<&'a mut [MaybeUninit<T>]> {
    // SAFETY: the caller vouches for it, and `array` refuses NULL unless the length is 0.
    unsafe {
        match array(ptr.cast::<MaybeUninit<T>>(), len)? {
            [] => Ok(&mut []),
            _ => Ok(std::slice::from_raw_parts_mut(ptr.cast(), len)),
        }
    }
}

/// A place for a result. It is set to `initial` at once, so that it is defined after any error.
///
/// # Safety
/// Unless it is NULL, `ptr` leads to room for a `T` that nothing else uses for `'a`.
#[inline(always)]
pub(super) unsafe fn output<'a, T>(ptr: *mut T, initial: T) -> Result<&'a mut T> {
    // SAFETY: the caller vouches for it.
    Ok(unsafe { ptr.cast::<MaybeUninit<T>>().as_mut() }
        .ok_or(Error::Null)?
        .write(initial))
}

/// Byte strings, as an array of pointers and one of lengths.
#[derive(Clone, Copy)]
pub(super) struct Strings<'a> {
    pointers: &'a [*const u8],
    lens: &'a [usize],
}

// SAFETY: the strings are only read.
unsafe impl Sync for Strings<'_> {}

impl<'a> Strings<'a> {
    /// # Safety
    /// As [`array()`], for both arrays and for each string.
    pub unsafe fn new(
        pointers: *const *const u8,
        lens: *const usize,
        count: usize,
    ) -> Result<Self> {
        if count as u64 > MAX_KEYS {
            return Err(Error::Limit);
        }
        // SAFETY: the caller vouches for them.
        unsafe {
            Ok(Self {
                pointers: array(pointers, count)?,
                lens: array(lens, count)?,
            })
        }
    }

    #[inline(always)]
    pub fn get(&self, index: usize) -> Result<&'a [u8]> {
        // SAFETY: the caller of `new` vouched for each string.
        unsafe { array(self.pointers[index], self.lens[index]) }
    }
}

/// Memory of the caller's that holds an opened `T`, or the reason why it does not. A reader keeps that
/// reason inside itself, because `rbn_filter` is promised to fit in one cache line.
#[repr(C)]
pub(super) struct Opened<T> {
    /// [`OPEN`], a negative status, or zero in memory that was cleared and never opened.
    state: i64,
    value: MaybeUninit<T>,
}

const OPEN: i64 = 0x4E42_5231;

impl<T: Copy> Opened<T> {
    /// Opens into `storage`, and returns the status.
    ///
    /// # Safety
    /// Unless it is NULL, `storage` is writable.
    pub unsafe fn open<S>(storage: *mut S, open: impl FnOnce() -> Result<T>) -> i32 {
        const { assert!(size_of::<Self>() <= size_of::<S>() && align_of::<Self>() <= align_of::<S>()) };
        let storage = storage.cast::<Self>();
        if storage.is_null() {
            return Error::Null.code();
        }
        // SAFETY: the storage is writable and, as asserted, large and aligned enough.
        unsafe {
            let status = super::status::status(|| {
                open().map(|value| (*storage).value = MaybeUninit::new(value))
            });
            (*storage).state = if status == 0 { OPEN } else { status.into() };
            status
        }
    }

    /// # Safety
    /// Unless it is NULL, `storage` was zeroed or passed to [`Self::open`], and what it borrows
    /// lives for `'a`.
    #[inline(always)]
    pub unsafe fn get<'a, S>(storage: *const S) -> Result<&'a T> {
        // SAFETY: the caller vouches for it.
        let opened = unsafe { storage.cast::<Self>().as_ref() }.ok_or(Error::Null)?;
        if rarely(opened.state != OPEN) {
            return Err(Error::of_code(opened.state as i32).unwrap_or(Error::Null));
        }
        // SAFETY: `open` wrote the value before it set this state.
        Ok(unsafe { opened.value.assume_init_ref() })
    }
}

/// A flag that makes a call skip the checksum. Use it only for bytes that you have checked yourself.
// It is not 1, so that a stray `true` is an error and does not turn verification off.
pub const RBN_UNVERIFIED: u32 = 256;

pub(super) fn should_verify(flags: u32) -> Result<bool> {
    match flags {
        0 => Ok(true),
        RBN_UNVERIFIED => Ok(false),
        _ => Err(Error::Options),
    }
}
