//! The streaming builder.

use super::args::{array, inline_key, output, outputs};
use super::build::{deliver, rbn_conflict, rbn_hash128, stated_width};
use super::options::{self, Reporter, rbn_options};
use super::status::{RBN_ERR_INTERNAL, RBN_OK, rbn_status, status};
use crate::error::{Error, Result};
use crate::memory::release;
use crate::{FilterBuilder, IndexBuilder, Options};
use std::ptr::{self, NonNull};

/// Builds filters or indexes from a stream of keys, one after another.
///
/// A successful finish empties it and keeps its scratch. Once an addition has failed, for whatever
/// reason, every finish fails until `rbn_builder_reset`: no blob can deny a key that was dropped.
pub struct rbn_builder(Kind, Reporter);

enum Kind {
    Filter(FilterBuilder),
    Index(IndexBuilder),
}

/// Evaluates an expression for whichever kind of builder this is.
macro_rules! either {
    ($kind:expr, $builder:ident => $body:expr) => {
        match $kind {
            Kind::Filter($builder) => $body,
            Kind::Index($builder) => $body,
        }
    };
}

/// # Safety
/// As the functions that call it.
unsafe fn create(
    options: *const rbn_options,
    builder: *mut *mut rbn_builder,
    new: impl FnOnce(&Options) -> Result<Kind>,
) -> rbn_status {
    // SAFETY: the header's rules; the allocation fits a builder.
    status(|| unsafe {
        let builder = output(builder, ptr::null_mut())?;
        let (options, reporter) = options::read_with_reporter(options)?;
        let kind = new(&options)?;
        let memory = options
            .allocator
            .allocate(size_of::<rbn_builder>(), align_of::<rbn_builder>())?
            .cast();
        memory.write(rbn_builder(kind, reporter));
        *builder = memory.as_ptr();
        Ok(())
    })
}

/// Runs a call on a builder. A panic ends its build.
///
/// # Safety
/// `builder` is NULL or from `create`, and nothing else uses it meanwhile.
#[inline(always)]
unsafe fn with(
    builder: *mut rbn_builder,
    call: impl FnOnce(&mut Kind) -> Result<()>,
) -> rbn_status {
    // SAFETY: the caller vouches for it.
    let Some(rbn_builder(kind, _)) = (unsafe { builder.as_mut() }) else {
        return Error::Null.code();
    };
    let code = status(|| call(kind));
    if code == RBN_ERR_INTERNAL {
        fail(kind, Error::Internal);
    }
    code
}

#[cold]
fn fail(kind: &mut Kind, error: Error) -> Error {
    either!(kind, builder => builder.core.fail(error))
}

/// Makes a builder of filters, which keeps 8 bytes of each key. Options may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rbn_builder_new(
    options: *const rbn_options,
    builder: *mut *mut rbn_builder,
) -> rbn_status {
    // SAFETY: the header's rules.
    unsafe {
        create(options, builder, |options| {
            FilterBuilder::new(options).map(Kind::Filter)
        })
    }
}

/// Makes a builder of indexes, which keeps 32 bytes of each pair. `value_bits` is 1 to 64, or
/// `RBN_VALUE_BITS_AUTO`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rbn_builder_new_index(
    options: *const rbn_options,
    value_bits: u32,
    builder: *mut *mut rbn_builder,
) -> rbn_status {
    let value_bits = stated_width(value_bits);
    // SAFETY: the header's rules.
    unsafe {
        create(options, builder, |options| {
            IndexBuilder::new(options, value_bits).map(Kind::Index)
        })
    }
}

/// Adds a key to a filter. Repeats change nothing, but slow the build unless they are adjacent.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rbn_builder_add(
    builder: *mut rbn_builder,
    key: *const u8,
    key_len: usize,
) -> rbn_status {
    // SAFETY: the header's rules.
    unsafe {
        if let Some(key) = inline_key(key, key_len)
            && let Some(rbn_builder(Kind::Filter(builder), _)) = builder.as_mut()
            && builder.try_add(key)
        {
            return RBN_OK;
        }
        add(builder, key, key_len)
    }
}

/// The slow path of `rbn_builder_add`. Keeping it out of line saves a tenth of a build's time.
#[inline(never)]
unsafe extern "C" fn add(builder: *mut rbn_builder, key: *const u8, key_len: usize) -> rbn_status {
    // SAFETY: the header's rules.
    unsafe {
        with(builder, |kind| match (kind, array(key, key_len)) {
            (Kind::Filter(builder), Ok(key)) => builder.add(key),
            (kind, key) => Err(fail(kind, key.err().unwrap_or(Error::WrongKind))),
        })
    }
}

/// Adds a key's `rbn_hash` to a filter, or any 64 bits that queries will use in its place. They
/// need not look random.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rbn_builder_add_hash(builder: *mut rbn_builder, hash: u64) -> rbn_status {
    // SAFETY: the header's rules.
    unsafe {
        with(builder, |kind| match kind {
            Kind::Filter(builder) => builder.add_hash(hash),
            Kind::Index(_) => Err(fail(kind, Error::WrongKind)),
        })
    }
}

/// Adds `count` hashes to a filter, as `rbn_builder_add_hash` would one by one.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rbn_builder_add_hashes(
    builder: *mut rbn_builder,
    hashes: *const u64,
    count: usize,
) -> rbn_status {
    // SAFETY: the header's rules.
    unsafe {
        with(builder, |kind| match (kind, array(hashes, count)) {
            (Kind::Filter(builder), Ok(hashes)) => builder.add_hashes(hashes),
            (kind, hashes) => Err(fail(kind, hashes.err().unwrap_or(Error::WrongKind))),
        })
    }
}

/// Adds a key and its value to an index. The same pair may be added again. Another value for the
/// key makes this call, a later one or the finish return `RBN_ERR_CONFLICT`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rbn_builder_add_pair(
    builder: *mut rbn_builder,
    key: *const u8,
    key_len: usize,
    value: u64,
) -> rbn_status {
    // SAFETY: the header's rules.
    unsafe {
        with(builder, |kind| match (kind, array(key, key_len)) {
            (Kind::Index(builder), Ok(key)) => builder.add(key, value),
            (kind, key) => Err(fail(kind, key.err().unwrap_or(Error::WrongKind))),
        })
    }
}

/// As `rbn_builder_add_pair`, for a key's `rbn_index_hash` or any 128 bits in its place.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rbn_builder_add_pair_hash(
    builder: *mut rbn_builder,
    hash: rbn_hash128,
    value: u64,
) -> rbn_status {
    // SAFETY: the header's rules.
    unsafe {
        with(builder, |kind| match kind {
            Kind::Index(builder) => builder.add_hash(hash.into(), value),
            Kind::Filter(_) => Err(fail(kind, Error::WrongKind)),
        })
    }
}

/// After `RBN_ERR_CONFLICT`, says which of this build's additions conflict. At other times it
/// returns `RBN_ERR_OPTIONS`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rbn_builder_conflict(
    builder: *const rbn_builder,
    conflict: *mut rbn_conflict,
) -> rbn_status {
    // SAFETY: the header's rules.
    status(|| unsafe {
        let conflict = output(conflict, rbn_conflict::default())?;
        let failure =
            either!(&builder.as_ref().ok_or(Error::Null)?.0, builder => builder.core.failure());
        let Some(Error::Conflict { first, second }) = failure else {
            return Err(Error::Options);
        };
        *conflict = rbn_conflict { first, second };
        Ok(())
    })
}

/// The keys held, in which repeats may still count. Zero only if none was added, or for NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rbn_builder_count(builder: *const rbn_builder) -> usize {
    // SAFETY: the header's rules.
    unsafe { builder.as_ref() }.map_or(0, |builder| either!(&builder.0, builder => builder.count()))
}

/// Replaces the options' accuracy, for this build and the following ones.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rbn_builder_set_accuracy(
    builder: *mut rbn_builder,
    accuracy_kind: u32,
    accuracy: f64,
) -> rbn_status {
    // SAFETY: the header's rules.
    unsafe {
        with(builder, |kind| {
            let accuracy = options::accuracy(accuracy_kind, accuracy)?;
            either!(kind, builder => builder.core.set_accuracy(accuracy))
        })
    }
}

/// Builds the blob; free it with `rbn_free`. After `RBN_ERR_BUDGET` or `RBN_ERR_OUT_OF_MEMORY`
/// another accuracy or a later try may succeed; a builder that has lost keys repeats its error.
/// After `RBN_ERR_CANCELLED` it still has its keys.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rbn_builder_finish(
    builder: *mut rbn_builder,
    blob: *mut *mut u8,
    blob_len: *mut usize,
) -> rbn_status {
    // SAFETY: the header's rules.
    status(|| unsafe {
        deliver(blob, blob_len, || {
            let rbn_builder(kind, reporter) = builder.as_mut().ok_or(Error::Null)?;
            reporter.during(|progress| either!(kind, builder => builder.core.finish(progress)))
        })
    })
}

/// Builds the blob at the start of `buffer`. `RBN_ERR_BUFFER_TOO_SMALL` sets `blob_len` as well and
/// keeps the solution, so a first call with NULL and 0 asks for the length and a second only writes.
/// This avoids the padding and bookkeeping of an allocation by the library.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rbn_builder_finish_into(
    builder: *mut rbn_builder,
    buffer: *mut u8,
    capacity: usize,
    blob_len: *mut usize,
) -> rbn_status {
    // SAFETY: the header's rules.
    status(|| unsafe {
        let blob_len = output(blob_len, 0);
        let rbn_builder(kind, reporter) = builder.as_mut().ok_or(Error::Null)?;
        let (blob_len, buffer) = (blob_len?, outputs(buffer, capacity)?);
        let result =
            reporter.during(|progress| either!(kind, it => it.core.finish_into(buffer, progress)));
        if let Ok(len) | Err(Error::BufferTooSmall { needed: len }) = result {
            *blob_len = len;
        }
        result.map(drop)
    })
}

/// Forgets the keys and any failure. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rbn_builder_reset(builder: *mut rbn_builder) {
    // SAFETY: the header's rules.
    if let Some(rbn_builder(kind, _)) = unsafe { builder.as_mut() } {
        either!(kind, builder => builder.reset());
    }
}

/// Gives scratch back to the allocator: all of it if the builder holds no key. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rbn_builder_release_scratch(builder: *mut rbn_builder) {
    // SAFETY: the header's rules.
    if let Some(rbn_builder(kind, _)) = unsafe { builder.as_mut() } {
        either!(kind, builder => builder.release_scratch());
    }
}

/// Frees a builder; its blobs live on. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rbn_builder_free(builder: *mut rbn_builder) {
    if let Some(builder) = NonNull::new(builder) {
        // SAFETY: the header's rules: it came from `create`, and is not used again.
        unsafe {
            builder.drop_in_place();
            release(builder.cast());
        }
    }
}
