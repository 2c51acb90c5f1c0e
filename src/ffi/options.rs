//! Build options.

use super::args::array;
use super::growth::{MAX_STRUCT_SIZE, assert_safe_growth, padded};
use crate::build::progress::Progress;
use crate::error::{Error, Result};
use crate::os::without_cancellation;
use crate::{Accuracy, Allocator, Options, Preset};
use std::ffi::{c_int, c_void};
use std::mem::offset_of;
use std::ops::ControlFlow;

/// The most keys that one build takes.
pub const RBN_MAX_KEYS: u64 = 68_719_476_736;
/// The longest blob.
pub const RBN_MAX_BYTES: u64 = 1_099_511_627_776;
const _: () = assert!(RBN_MAX_KEYS == crate::MAX_KEYS && RBN_MAX_BYTES == crate::MAX_BYTES);

/// A filter has a rate of 2^-7, and an index has no check bits. `accuracy` must be 0.
pub const RBN_ACCURACY_DEFAULT: u32 = 0;
/// `accuracy` is the highest false-positive rate, from 2^-32 to below 1.
pub const RBN_ACCURACY_RATE: u32 = 1;
/// `accuracy` is fingerprint bits per key, from 1 to 32, fractions included.
pub const RBN_ACCURACY_BITS: u32 = 2;
/// The rate that RocksDB's Bloom filter has at `accuracy` bits per key, from 1 up.
pub const RBN_ACCURACY_BLOOM_BITS: u32 = 3;
/// The blob is exactly `accuracy` bytes, rounded down to whole blocks, at the lowest rate that fits.
pub const RBN_ACCURACY_BUDGET: u32 = 4;

/// The fastest, and within 0.3% of the space bound on large sets.
pub const RBN_PRESET_DEFAULT: u32 = 0;
/// Slower, and within 0.09% of the space bound on large sets.
pub const RBN_PRESET_COMPACT: u32 = 1;

/// Checks the buffered hashes, and looks every key up in the finished blob.
pub const RBN_BUILD_SELF_CHECK: u32 = 1;
/// Gives each block a checksum, for `rbn_directory`. Needs blocks of at least 512 bytes.
pub const RBN_BUILD_BLOCK_CHECKSUMS: u32 = 2;

/// The host's allocator. Any thread may call it, until the last builder and blob are freed. It must
/// not throw or longjmp.
#[repr(C)]
pub struct rbn_allocator {
    /// Returns `size` bytes at any alignment, or NULL.
    pub alloc: Option<unsafe extern "C" fn(context: *mut c_void, size: usize) -> *mut c_void>,
    /// Takes back what `alloc` returned for this `size`.
    pub free: Option<unsafe extern "C" fn(context: *mut c_void, ptr: *mut c_void, size: usize)>,
    /// Passed to both.
    pub context: *mut c_void,
}

/// Settings for a build. Start from `RBN_OPTIONS_INIT`; zero is each field's default.
#[repr(C)]
pub struct rbn_options {
    /// `sizeof(rbn_options)`. It lets later releases add fields.
    pub struct_size: u32,
    /// An `RBN_ACCURACY_` value: what `accuracy` means.
    pub accuracy_kind: u32,
    /// How rarely a key that was not added passes a filter, or the check bits of an index.
    pub accuracy: f64,
    /// Changes where keys fall, for 8 bytes in the blob. A secret one stops keys crafted to crowd the
    /// build or to match the solution, but not keys crafted to share a whole XXH3 hash. Against
    /// those, give `rbn_builder_add_hash` a keyed hash.
    pub seed: u64,
    /// The blob's length and address are multiples of this: a power of two up to 1 MiB, or 0 for
    /// 64 (4096 with block checksums). Padding becomes fingerprint bits.
    pub block_size: u32,
    /// An `RBN_PRESET_` value.
    pub preset: u32,
    /// `RBN_BUILD_` flags.
    pub flags: u32,
    /// The threads that a large build may use, the caller's included. They do not change the blob.
    pub threads: u32,
    /// NULL for malloc. The struct is copied.
    pub allocator: *const rbn_allocator,
    /// NULL, or called at the start of each finish or build in one call, and then every few
    /// milliseconds of work, on the calling thread. `done` runs from 0, never falling, to below 1.
    /// It may block or yield, but not throw, longjmp or use the builder. If it returns other than 0,
    /// the call ends with `RBN_ERR_CANCELLED`, and a builder keeps its keys.
    pub progress: Option<unsafe extern "C" fn(context: *mut c_void, done: f64) -> c_int>,
    /// Passed to `progress`. A builder keeps both until it is freed.
    pub progress_context: *mut c_void,
}

assert_safe_growth!(rbn_options {
    struct_size, accuracy_kind, accuracy, seed, block_size, preset, flags, threads, allocator,
    progress, progress_context;
});

/// Where the fields of release 1.0 end, and its struct's size. On 32-bit ARM, padding lies between.
const FIRST_END: usize = offset_of!(rbn_options, progress);
const FIRST_SIZE: usize = padded::<rbn_options>(FIRST_END);

/// The host's progress callback, if it has one.
#[derive(Clone, Copy, Default)]
pub(super) struct Reporter(Option<(unsafe extern "C" fn(*mut c_void, f64) -> c_int, *mut c_void)>);

impl Reporter {
    /// Returns a closure that calls the callback, if there is one.
    pub fn callback(self) -> Option<impl FnMut(f64) -> ControlFlow<()>> {
        self.0.map(|(callback, context)| {
            // SAFETY: the caller of `read_with_reporter` vouched for the callback.
            move |done| match without_cancellation(|| unsafe { callback(context, done) }) {
                0 => ControlFlow::Continue(()),
                _ => ControlFlow::Break(()),
            }
        })
    }

    /// Runs a build that reports to the callback.
    pub fn during<T>(self, build: impl FnOnce(&mut Progress) -> T) -> T {
        match self.callback() {
            Some(mut callback) => build(&mut Progress::new(&mut callback)),
            None => build(&mut Progress::default()),
        }
    }
}

pub(super) fn accuracy(kind: u32, value: f64) -> Result<Option<Accuracy>> {
    Ok(Some(match kind {
        RBN_ACCURACY_DEFAULT if value == 0.0 => return Ok(None),
        RBN_ACCURACY_RATE => Accuracy::Rate(value),
        RBN_ACCURACY_BITS => Accuracy::Bits(value),
        RBN_ACCURACY_BLOOM_BITS => Accuracy::BloomBits(value),
        RBN_ACCURACY_BUDGET if value >= 0.0 => Accuracy::Budget(value as u64),
        RBN_ACCURACY_BUDGET => return Err(Error::Budget),
        _ => return Err(Error::Options),
    }))
}

/// # Safety
/// Unless it is NULL, `options` leads to `struct_size` readable bytes, with a valid allocator.
pub(super) unsafe fn read(options: *const rbn_options) -> Result<Options> {
    // SAFETY: the caller vouches for it, and the callback is dropped.
    unsafe { read_with_reporter(options) }.map(|(options, _)| options)
}

/// # Safety
/// As [`read`], and the progress callback may be called for as long as the reporter is used.
pub(super) unsafe fn read_with_reporter(
    options: *const rbn_options,
) -> Result<(Options, Reporter)> {
    if options.is_null() {
        return Ok(Default::default());
    }
    // SAFETY: every version of the struct starts with its size.
    let size = unsafe { options.cast::<u32>().read() } as usize;
    // These are the bytes to read, and the offset from which all bytes must be zero.
    let (known, zero_from) = match size {
        ..FIRST_END => return Err(Error::Options),
        _ if size > MAX_STRUCT_SIZE => return Err(Error::Options),
        _ if size <= FIRST_SIZE => (FIRST_END, size),
        _ if size < size_of::<rbn_options>() => (FIRST_END, FIRST_END),
        _ => (size_of::<rbn_options>(), size_of::<rbn_options>()),
    };
    // SAFETY: the caller vouches for `size` bytes, and zero is a valid value of every field.
    let (c, newer) = unsafe {
        let (mut c, bytes) = (std::mem::zeroed::<rbn_options>(), options.cast::<u8>());
        bytes.copy_to_nonoverlapping((&raw mut c).cast(), known);
        (c, array(bytes.add(zero_from), size - zero_from)?)
    };
    // A newer caller may leave fields that this release lacks at their defaults, and no more.
    if newer.iter().any(|&byte| byte != 0)
        || c.flags & !(RBN_BUILD_SELF_CHECK | RBN_BUILD_BLOCK_CHECKSUMS) != 0
    {
        return Err(Error::Options);
    }
    let mut options = Options {
        accuracy: accuracy(c.accuracy_kind, c.accuracy)?,
        ..Options::new()
    }
    .seed(c.seed)
    .threads(c.threads as usize)
    .self_check(c.flags & RBN_BUILD_SELF_CHECK != 0)
    .block_checksums(c.flags & RBN_BUILD_BLOCK_CHECKSUMS != 0)
    .preset(match c.preset {
        RBN_PRESET_DEFAULT => Preset::Default,
        RBN_PRESET_COMPACT => Preset::Compact,
        _ => return Err(Error::Options),
    });
    if c.block_size != 0 {
        options = options.block_size(c.block_size as usize);
    }
    // SAFETY: the caller vouches for the allocator and its hooks.
    unsafe {
        if let Some(hooks) = c.allocator.as_ref() {
            let (alloc, free) = hooks.alloc.zip(hooks.free).ok_or(Error::Null)?;
            options = options.allocator(Allocator::new(alloc, free, hooks.context));
        }
    }
    Ok((options, Reporter(c.progress.zip(Some(c.progress_context)))))
}
