//! Status codes, and the boundary that no panic crosses.

// Most of the constants are only for the header. A test holds them to the errors' codes.
#![allow(dead_code)]

use crate::error::Error;
use std::ffi::c_char;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// `RBN_OK` or a negative `RBN_ERR_` code. Later releases may add codes.
pub type rbn_status = i32;

/// Success.
pub const RBN_OK: rbn_status = 0;
/// A pointer is NULL, or a reader or directory is all zeros and not opened.
pub const RBN_ERR_NULL: rbn_status = -1;
/// An option, a flag or an argument is out of range.
pub const RBN_ERR_OPTIONS: rbn_status = -2;
/// The rate or bit count is not a number or is out of range.
pub const RBN_ERR_ACCURACY: rbn_status = -3;
/// The block size is not allowed.
pub const RBN_ERR_BLOCK_SIZE: rbn_status = -4;
/// The byte budget cannot hold one fingerprint bit per key.
pub const RBN_ERR_BUDGET: rbn_status = -5;
/// An allocation failed.
pub const RBN_ERR_OUT_OF_MEMORY: rbn_status = -6;
/// More than `RBN_MAX_KEYS` keys or `RBN_MAX_BYTES` bytes, or a length that no object can have.
pub const RBN_ERR_LIMIT: rbn_status = -7;
/// The caller's buffer is too small.
pub const RBN_ERR_BUFFER_TOO_SMALL: rbn_status = -8;
/// A value does not fit the index's width.
pub const RBN_ERR_VALUE_TOO_WIDE: rbn_status = -9;
/// One key was added with two values.
pub const RBN_ERR_CONFLICT: rbn_status = -10;
/// The self-check found that memory changed under the build.
pub const RBN_ERR_SELF_CHECK: rbn_status = -11;
/// The bytes do not start like a blob.
pub const RBN_ERR_NOT_A_BLOB: rbn_status = -12;
/// The blob is of a newer format version.
pub const RBN_ERR_VERSION: rbn_status = -13;
/// The bytes are shorter or longer than they should be.
pub const RBN_ERR_LENGTH: rbn_status = -14;
/// A checksum does not match.
pub const RBN_ERR_CHECKSUM: rbn_status = -15;
/// The header contradicts itself.
pub const RBN_ERR_MALFORMED: rbn_status = -16;
/// The blob or builder is not of the kind that the call needs.
pub const RBN_ERR_WRONG_KIND: rbn_status = -17;
/// No such kernel runs on this CPU.
pub const RBN_ERR_UNSUPPORTED: rbn_status = -18;
/// A bug in the library.
pub const RBN_ERR_INTERNAL: rbn_status = -19;
/// The progress callback cancelled the build.
pub const RBN_ERR_CANCELLED: rbn_status = -20;
/// Shrinking was asked for more accuracy than the blob has.
pub const RBN_ERR_CANNOT_GROW: rbn_status = -21;
/// The declaration of a scan filter's cuts is not valid.
pub const RBN_ERR_CUTS: rbn_status = -22;

/// Runs a call's body. An error or a panic becomes its negative code.
#[inline(always)]
pub(super) fn answer(body: impl FnOnce() -> Result<i32, Error>) -> i32 {
    catch_unwind(AssertUnwindSafe(|| body().unwrap_or_else(Error::code)))
        .unwrap_or(RBN_ERR_INTERNAL)
}

/// As [`answer`], for a body that has nothing to say but success.
#[inline(always)]
pub(super) fn status(body: impl FnOnce() -> Result<(), Error>) -> rbn_status {
    answer(|| body().map(|()| RBN_OK))
}

/// A sentence for any status, in static storage.
#[unsafe(no_mangle)]
pub extern "C" fn rbn_status_message(status: rbn_status) -> *const c_char {
    match Error::of_code(status) {
        Some(error) => error.message(),
        None if status == RBN_OK => c"success",
        None => c"unknown status",
    }
    .as_ptr()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_error_has_the_constant_of_its_name() {
        let source = include_str!("status.rs");
        let errors: Vec<_> = (1..).map_while(|n| Error::of_code(-n)).collect();
        for error in &errors {
            let mut name = String::from("RBN_ERR");
            for letter in format!("{error:?}").chars().take_while(|&it| it != ' ') {
                name.extend(letter.is_uppercase().then_some('_'));
                name.push(letter.to_ascii_uppercase());
            }
            assert!(
                source.contains(&format!("{name}: rbn_status = {};", error.code())),
                "{name}"
            );
        }
        assert_eq!(source.matches("\npub const RBN_ERR_").count(), errors.len());
    }

    #[test]
    fn a_panic_becomes_an_error() {
        assert_eq!(answer(|| panic!("on purpose")), RBN_ERR_INTERNAL);
    }
}
