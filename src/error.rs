//! What can go wrong.

use std::ffi::CStr;
use std::fmt;

/// Defines [`Error`] from a list that gives each error its code and its message.
macro_rules! errors {
    ($(
        $(#[$doc:meta])*
        $name:ident $({ $($(#[$field_doc:meta])* $field:ident: $type:ty,)* })? = $code:literal, $message:literal;
    )*) => {
        /// Why a call failed. For a reader, any error means "maybe", never "absent".
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum Error {
            $($(#[$doc])* $name $({ $($(#[$field_doc])* $field: $type,)* })?,)*
        }

        impl Error {
            /// Returns the error as a negative number, which is also its status in the C ABI.
            pub(crate) const fn code(self) -> i32 {
                match self { $(Self::$name { .. } => $code,)* }
            }

            /// Returns the error that has this code, with zeros in its fields.
            #[cfg(feature = "capi")]
            #[inline(always)]
            pub(crate) const fn of_code(code: i32) -> Option<Self> {
                match code { $($code => Some(Self::$name { $($($field: 0),*)? }),)* _ => None }
            }

            pub(crate) const fn message(self) -> &'static CStr {
                match self { $(Self::$name { .. } => $message,)* }
            }
        }
    };
}

errors! {
    /// A C caller passed NULL. The Rust API never returns this.
    Null = -1, c"a pointer is NULL, or a reader was never opened";
    /// An option or argument is out of range.
    Options = -2, c"an option or argument is out of range";
    /// The rate or bit count is not a number or is out of range.
    Accuracy = -3,
        c"the accuracy is out of range: a rate must be from 2^-32 to below 1, \
          bits per key from 1 to 32, and Bloom bits per key at least 1";
    /// The block size is not allowed.
    BlockSize = -4,
        c"the block size must be a power of two from 1 byte to 1 MiB, \
          and at least 512 bytes with block checksums";
    /// The byte budget cannot hold one fingerprint bit per key.
    Budget = -5, c"the byte budget is too small for the header and one bit per key";
    /// An allocation failed.
    OutOfMemory = -6, c"out of memory";
    /// More than [`MAX_KEYS`](crate::MAX_KEYS) keys or [`MAX_BYTES`](crate::MAX_BYTES) bytes.
    Limit = -7, c"over the limit of 2^36 keys or 2^40 bytes";
    /// The caller's buffer is too small.
    BufferTooSmall {
        /// The length that the buffer needs.
        needed: usize,
    } = -8, c"the buffer is too small";
    /// A value does not fit the index's width.
    ValueTooWide = -9, c"a value does not fit the index's width";
    /// One key was added with two values.
    Conflict {
        /// The position of the key's first addition, counted from 0.
        first: u64,
        /// The position of a later addition of the key, with another value than the first.
        second: u64,
    } = -10, c"one key was added with two different values";
    /// The self-check found that memory changed under the build.
    SelfCheck = -11, c"the self-check failed: memory was corrupted during the build";
    /// The bytes do not start like a blob.
    NotABlob = -12, c"not a ribbon blob, or its first byte is damaged";
    /// The blob is of a newer format version.
    Version = -13, c"the blob has a newer format version than this library reads";
    /// The bytes are shorter or longer than they should be.
    Length = -14, c"wrong length: cut short, extended, or damaged in the header";
    /// A checksum does not match.
    Checksum = -15, c"checksum mismatch: the bytes are damaged";
    /// The header contradicts itself.
    Malformed = -16, c"the blob's header contradicts itself";
    /// The blob is not of the kind that the call needs.
    WrongKind = -17, c"the blob is not of the kind that this call needs";
    /// This CPU cannot run the kernel.
    Unsupported = -18, c"no such kernel runs on this CPU";
    /// A bug in the library.
    Internal = -19, c"internal error in libribbon";
    /// The progress callback cancelled the build.
    Cancelled = -20, c"the progress callback cancelled the build";
    /// Shrinking was asked for more accuracy than the blob has.
    CannotGrow = -21,
        c"the blob has less accuracy than was asked for, and only a build can add any";
    /// The text is not a valid declaration of [`Cuts`](crate::Cuts).
    Cuts = -22,
        c"the cuts must be either after= and delimiter bytes, as in after=/ \
          (write any byte, also a backslash, as \\xNN), \
          or bits= and up to 32 rising widths from 1 to 1024, as in bits=64,106";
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
