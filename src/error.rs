//! What can go wrong.

use std::ffi::CStr;
use std::fmt;

/// Why a call failed. For a reader, any error means "maybe", never "absent".
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// A C caller passed NULL. The Rust API never returns this.
    Null,
    /// An option or argument is out of range.
    Options,
    /// The rate or bit count is not a number or is out of range.
    Accuracy,
    /// The block size is not allowed.
    BlockSize,
    /// The byte budget cannot hold one fingerprint bit per key.
    Budget,
    /// An allocation failed.
    OutOfMemory,
    /// More than [`MAX_KEYS`](crate::MAX_KEYS) keys or [`MAX_BYTES`](crate::MAX_BYTES) bytes.
    Limit,
    /// The caller's buffer is too small.
    BufferTooSmall {
        /// The length that the buffer needs.
        needed: usize,
    },
    /// A value does not fit the index's width.
    ValueTooWide,
    /// One key was added with two values.
    Conflict {
        /// The position of the key's first addition, counted from 0.
        first: u64,
        /// The position of a later addition of the key, with another value than the first.
        second: u64,
    },
    /// The self-check found that memory changed under the build.
    SelfCheck,
    /// The bytes do not start like a blob.
    NotABlob,
    /// The blob is of a newer format version.
    Version,
    /// The bytes are shorter or longer than they should be.
    Length,
    /// A checksum does not match.
    Checksum,
    /// The header contradicts itself.
    Malformed,
    /// The blob is not of the kind that the call needs.
    WrongKind,
    /// This CPU cannot run the kernel.
    Unsupported,
    /// A bug in the library.
    Internal,
    /// The progress callback cancelled the build.
    Cancelled,
    /// Shrinking was asked for more accuracy than the blob has.
    CannotGrow,
    /// The text is not a valid declaration of [`Cuts`](crate::Cuts).
    Cuts,
}

impl Error {
    /// One of each, in the order of their codes in the C ABI: -1, -2 and so on.
    #[cfg(feature = "capi")]
    pub(crate) const ALL: [Self; 22] = [
        Self::Null,
        Self::Options,
        Self::Accuracy,
        Self::BlockSize,
        Self::Budget,
        Self::OutOfMemory,
        Self::Limit,
        Self::BufferTooSmall { needed: 0 },
        Self::ValueTooWide,
        Self::Conflict {
            first: 0,
            second: 0,
        },
        Self::SelfCheck,
        Self::NotABlob,
        Self::Version,
        Self::Length,
        Self::Checksum,
        Self::Malformed,
        Self::WrongKind,
        Self::Unsupported,
        Self::Internal,
        Self::Cancelled,
        Self::CannotGrow,
        Self::Cuts,
    ];

    /// The error as a negative number, which is also its status in the C ABI.
    #[cfg_attr(not(feature = "capi"), allow(dead_code))]
    pub(crate) const fn code(self) -> i32 {
        match self {
            Self::Null => -1,
            Self::Options => -2,
            Self::Accuracy => -3,
            Self::BlockSize => -4,
            Self::Budget => -5,
            Self::OutOfMemory => -6,
            Self::Limit => -7,
            Self::BufferTooSmall { .. } => -8,
            Self::ValueTooWide => -9,
            Self::Conflict { .. } => -10,
            Self::SelfCheck => -11,
            Self::NotABlob => -12,
            Self::Version => -13,
            Self::Length => -14,
            Self::Checksum => -15,
            Self::Malformed => -16,
            Self::WrongKind => -17,
            Self::Unsupported => -18,
            Self::Internal => -19,
            Self::Cancelled => -20,
            Self::CannotGrow => -21,
            Self::Cuts => -22,
        }
    }

    pub(crate) const fn message(self) -> &'static CStr {
        match self {
            Self::Null => c"a pointer is NULL, or a reader was never opened",
            Self::Options => c"an option or argument is out of range",
            Self::Accuracy => {
                c"the accuracy is out of range: a rate must be from 2^-32 to below 1, \
                  bits per key from 1 to 32, and Bloom bits per key at least 1"
            }
            Self::BlockSize => {
                c"the block size must be a power of two from 1 byte to 1 MiB, \
                  and at least 512 bytes with block checksums"
            }
            Self::Budget => c"the byte budget is too small for the header and one bit per key",
            Self::OutOfMemory => c"out of memory",
            Self::Limit => c"over the limit of 2^36 keys or 2^40 bytes",
            Self::BufferTooSmall { .. } => c"the buffer is too small",
            Self::ValueTooWide => c"a value does not fit the index's width",
            Self::Conflict { .. } => c"one key was added with two different values",
            Self::SelfCheck => c"the self-check failed: memory was corrupted during the build",
            Self::NotABlob => c"not a ribbon blob, or its first byte is damaged",
            Self::Version => c"the blob has a newer format version than this library reads",
            Self::Length => c"wrong length: cut short, extended, or damaged in the header",
            Self::Checksum => c"checksum mismatch: the bytes are damaged",
            Self::Malformed => c"the blob's header contradicts itself",
            Self::WrongKind => c"the blob is not of the kind that this call needs",
            Self::Unsupported => c"no such kernel runs on this CPU",
            Self::Internal => c"internal error in libribbon",
            Self::Cancelled => c"the progress callback cancelled the build",
            Self::CannotGrow => {
                c"the blob has less accuracy than was asked for, and only a build can add any"
            }
            Self::Cuts => {
                c"the cuts must be either after= and delimiter bytes, as in after=/ \
                  (write any byte, also a backslash, as \\xNN), \
                  or bits= and up to 32 rising widths from 1 to 1024, as in bits=64,106"
            }
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message().to_string_lossy())?;
        match self {
            Self::BufferTooSmall { needed } => write!(f, ": it needs {needed} bytes"),
            Self::Conflict { first, second } => write!(f, ", at positions {first} and {second}"),
            _ => Ok(()),
        }
    }
}

impl std::error::Error for Error {}

pub(crate) type Result<T> = std::result::Result<T, Error>;
