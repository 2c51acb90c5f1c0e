//! Facts about a blob, a build to come, and the library.

use super::args::output;
use super::directory::{self, rbn_directory};
use super::growth::{MAX_STRUCT_SIZE, assert_safe_growth};
use super::options::{self, RBN_PRESET_COMPACT, RBN_PRESET_DEFAULT, rbn_options};
use super::reader::{self, rbn_reader};
use super::status::{rbn_status, status};
use crate::error::{Error, Result};
use crate::{Info, Kernel, Options, Preset};
use std::ffi::{CStr, c_char};

/// Facts about a blob. Start from `RBN_INFO_INIT`.
#[repr(C)]
pub struct rbn_info {
    /// `sizeof(rbn_info)`. It lets later releases add fields; an earlier release zeroes those.
    pub struct_size: u32,
    /// The format version.
    pub version: u32,
    /// Distinct keys.
    pub keys: u64,
    /// The blob's length.
    pub bytes: u64,
    /// The whole blob's bits per key; 0 without keys.
    pub bits_per_key: f64,
    /// The chance that a key that was not added passes; 1 for an index without check bits.
    pub expected_rate: f64,
    /// How far the blob is above the space bound, as a fraction of it; 0 without keys.
    pub overhead: f64,
    /// The share of look-ups that the first layer passes on.
    pub bumped_share: f64,
    /// The width of an index's values; 0 for a filter.
    pub value_bits: u32,
    /// The layers, the last one included.
    pub layers: u32,
    /// The preset whose rows the blob has. A small set always has the default's.
    pub preset: u32,
    /// The size of the blocks that have their own checksums; 0 if there are none.
    pub checksum_block_size: u32,
}

assert_safe_growth!(rbn_info {
    struct_size, version, keys, bytes, bits_per_key, expected_rate, overhead, bumped_share,
    value_bits, layers, preset, checksum_block_size;
});

/// # Safety
/// Unless it is NULL, `to` leads to `struct_size` writable bytes.
unsafe fn write_info(to: *mut rbn_info, info: Info) -> Result<()> {
    // SAFETY: every version of the struct starts with its size.
    let struct_size = *unsafe { to.cast::<u32>().as_ref() }.ok_or(Error::Null)?;
    // A release that adds a field must go on accepting this size, and write no more than it.
    if !(size_of::<rbn_info>()..=MAX_STRUCT_SIZE).contains(&(struct_size as usize)) {
        return Err(Error::Options);
    }
    let preset = match info.preset {
        Preset::Default => RBN_PRESET_DEFAULT,
        Preset::Compact => RBN_PRESET_COMPACT,
    };
    // SAFETY: the caller vouches for `struct_size` bytes, which cover this version's struct.
    unsafe {
        to.cast::<u8>().write_bytes(0, struct_size as usize);
        to.write(rbn_info {
            struct_size,
            version: info.version,
            keys: info.keys,
            bytes: info.bytes,
            bits_per_key: info.bits_per_key,
            expected_rate: info.expected_rate,
            overhead: info.overhead,
            bumped_share: info.bumped_share,
            value_bits: info.value_bits,
            layers: info.layers,
            preset,
            checksum_block_size: info.checksum_block_size,
        });
    }
    Ok(())
}

/// Facts about a reader's blob. Its time grows with the blob, by one step per 512 keys.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rbn_reader_info(
    reader: *const rbn_reader,
    info: *mut rbn_info,
) -> rbn_status {
    // SAFETY: the header's rules.
    status(|| unsafe { write_info(info, reader::opened(reader)?.head().info()) })
}

/// Facts about a directory's whole blob. Its time grows with the blob, by one step per 512 keys.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rbn_directory_info(
    directory: *const rbn_directory,
    info: *mut rbn_info,
) -> rbn_status {
    // SAFETY: the header's rules.
    status(|| unsafe { write_info(info, directory::opened(directory)?.info()) })
}

/// # Safety
/// As the functions that call it.
unsafe fn estimate<T: Default>(
    options: *const rbn_options,
    result: *mut T,
    compute: impl FnOnce(Options) -> Result<T>,
) -> rbn_status {
    // SAFETY: the header's rules.
    status(|| unsafe {
        let result = output(result, T::default())?;
        *result = compute(options::read(options)?)?;
        Ok(())
    })
}

/// The usual length of a blob of this many distinct keys. A real one is mostly within a few bytes
/// or one part in 1,000 of it. Estimates take constant time; `value_bits` is 0 for a filter.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rbn_estimate_bytes(
    options: *const rbn_options,
    value_bits: u32,
    keys: u64,
    bytes: *mut u64,
) -> rbn_status {
    // SAFETY: the header's rules.
    unsafe { estimate(options, bytes, |it| it.estimate_bytes(value_bits, keys)) }
}

/// The most distinct keys whose blob usually fits in this many bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rbn_estimate_keys(
    options: *const rbn_options,
    value_bits: u32,
    bytes: u64,
    keys: *mut u64,
) -> rbn_status {
    // SAFETY: the header's rules.
    unsafe { estimate(options, keys, |it| it.estimate_keys(value_bits, bytes)) }
}

/// The usual false-positive rate of a blob of this many distinct keys.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rbn_estimate_rate(
    options: *const rbn_options,
    value_bits: u32,
    keys: u64,
    rate: *mut f64,
) -> rbn_status {
    // SAFETY: the header's rules.
    unsafe { estimate(options, rate, |it| it.estimate_rate(value_bits, keys)) }
}

/// The most bytes that a new builder takes from its allocator for this many additions, the blob
/// included. It is never too low.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rbn_estimate_memory(
    options: *const rbn_options,
    value_bits: u32,
    keys: u64,
    bytes: *mut u64,
) -> rbn_status {
    // SAFETY: the header's rules.
    unsafe { estimate(options, bytes, |it| it.estimate_memory(value_bits, keys)) }
}

/// The library's version, such as "1.0.0", in static storage.
#[unsafe(no_mangle)]
pub extern "C" fn rbn_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

/// The kernel that new builds and readers use: "portable", "avx2", "avx512" or "neon", in static
/// storage.
#[unsafe(no_mangle)]
pub extern "C" fn rbn_kernel() -> *const c_char {
    Kernel::current().c_name().as_ptr()
}

/// Forces a kernel on the whole process, for tests and benchmarks; open readers keep theirs. All
/// write the same bytes and give the same answers.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rbn_set_kernel(name: *const c_char) -> rbn_status {
    status(|| {
        // SAFETY: the header's rules: a name is NULL or ends in a NUL.
        let name = unsafe { CStr::from_ptr(name.as_ref().map(|_| name).ok_or(Error::Null)?) };
        Kernel::ALL
            .iter()
            .find(|kernel| kernel.c_name() == name)
            .ok_or(Error::Unsupported)?
            .select()
    })
}
