//! A bumped-ribbon filter policy and [scan filters](add_scan_filter) for [rust-rocksdb](rocksdb).
//!
//! ```
//! let mut options = rocksdb::Options::default();
//! ribbon_rocksdb::set_filter_policy(&mut options, "bumpedribbon:10")?;
//! # Ok::<(), ribbon_rocksdb::Error>(())
//! ```
//!
//! `docs/rust-rocksdb.md` in the repository has a whole program.

mod scan;

use std::ffi::c_char;
use std::sync::OnceLock;
use std::{fmt, slice};

use librocksdb_sys::rocksdb_options_t;
use rocksdb::{AsRawPtr, Options};
// The C++ adapter calls its `rbn_*` functions.
use ribbon as _;

pub use scan::{add_scan_filter, set_scan_range};

/// Why a filter policy or a scan filter could not be used.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(String);

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

impl std::error::Error for Error {}

/// Gives `options` a bumped-ribbon filter policy, and keeps everything else in them, the block cache
/// and the other table options included.
///
/// | `policy` | meaning |
/// |---|---|
/// | `bumpedribbon:10` | the false-positive rate of `set_bloom_filter(10.0, false)` |
/// | `bumpedribbon:10:budget` | 10 real bits per key on average, with more for small sorted runs |
/// | `bumpedribbon:20/15/10/0` | Bloom-equivalent bits for each level |
/// | any of them, then `:migrate` | existing Bloom files stay filtered |
///
/// Call it after [`Options::set_block_based_table_factory`] and
/// [`Options::optimize_for_point_lookup`], which replace the policy, and on the options of each
/// column family.
///
/// # Errors
///
/// Leaves `options` unchanged if `policy` is not one of the above, if their tables are not
/// block-based, or if [`register`] fails.
pub fn set_filter_policy(options: &mut Options, policy: &str) -> Result<(), Error> {
    let refuse = |cause| Error(format!("cannot set the filter policy {policy:?}: {cause}"));
    if !policy.starts_with("bumpedribbon:") || policy.contains('\0') {
        return Err(refuse("expected one such as bumpedribbon:10".to_owned()));
    }
    register()?;
    // SAFETY: both pointers are live for the call, and the options are borrowed exclusively.
    call(|reply| unsafe {
        ribbon_rust_set_policy(
            options.as_raw_ptr(),
            policy.as_ptr().cast(),
            policy.len(),
            reply,
        )
    })
    .map(drop)
    .map_err(refuse)
}

/// Returns the filter policy of `options` as an OPTIONS file would name it, such as
/// `bumpedribbon:10` or `bloomfilter`, or `None` if they have none.
///
/// # Errors
///
/// If [`register`] fails.
pub fn filter_policy(options: &Options) -> Result<Option<String>, Error> {
    register()?;
    // SAFETY: the options are live for the call, which only reads them.
    let name = call(|reply| unsafe { ribbon_rust_get_policy(options.as_raw_ptr(), reply) });
    name.map(|name| Some(name).filter(|name| !name.is_empty()))
        .map_err(Error)
}

/// Makes the policy's name known to RocksDB, as [`set_filter_policy`] does. Call it before
/// [`Options::load_latest`] or [`Options::get_options_from_string`], which pass over an unknown
/// name in silence.
///
/// # Errors
///
/// If the linked RocksDB is not the release whose headers the adapter was compiled with.
pub fn register() -> Result<(), Error> {
    static OUTCOME: OnceLock<Result<(), Error>> = OnceLock::new();
    let once = || {
        // SAFETY: it takes only the reply, and RocksDB locks its registry.
        let outcome = call(|reply| unsafe { ribbon_rust_register(reply) });
        outcome.map(drop).map_err(Error)
    };
    OUTCOME.get_or_init(once).clone()
}

/// A string that `bridge.cc` can append to.
#[repr(C)]
struct Reply<'a> {
    string: &'a mut Text,
    append: unsafe extern "C" fn(&mut Text, *const u8, usize),
}

/// Opaque to C++.
struct Text(String);

/// Calls into `bridge.cc`, and returns its reply as a result or an error.
fn call(function: impl FnOnce(Reply<'_>) -> bool) -> Result<String, String> {
    unsafe extern "C" fn append(text: &mut Text, bytes: *const u8, length: usize) {
        // SAFETY: the bridge passes the contents of a C++ string, which are never null.
        text.0 += &String::from_utf8_lossy(unsafe { slice::from_raw_parts(bytes, length) });
    }
    let mut text = Text(String::new());
    let succeeded = function(Reply {
        string: &mut text,
        append,
    });
    if succeeded { Ok(text.0) } else { Err(text.0) }
}

#[expect(improper_ctypes, reason = "C++ only hands the `Text` back")]
unsafe extern "C" {
    fn ribbon_rust_register(error: Reply<'_>) -> bool;
    fn ribbon_rust_set_policy(
        options: *mut rocksdb_options_t,
        name: *const c_char,
        length: usize,
        error: Reply<'_>,
    ) -> bool;
    fn ribbon_rust_get_policy(options: *const rocksdb_options_t, reply: Reply<'_>) -> bool;
}
