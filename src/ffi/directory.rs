//! Block-by-block reads.

use super::args::{Opened, Strings, array, output, should_verify};
use super::build::rbn_hash128;
use super::reader::get;
use super::status::{answer, rbn_status, status};
use crate::error::{Error, Result};
use crate::hash::Hash;
use crate::{Directory, Lookup};
use std::ffi::c_int;

/// The bytes from the start of a blob that `rbn_directory_len` needs.
pub const RBN_DIRECTORY_PREFIX_LEN: u32 = 64;
const _: () = assert!(RBN_DIRECTORY_PREFIX_LEN as usize == Directory::PREFIX_LEN);
/// The most blocks that one look-up needs.
pub const RBN_MAX_LOOKUP_BLOCKS: u32 = 4;

/// The resident part of a blob built with `RBN_BUILD_BLOCK_CHECKSUMS`, in the caller's memory. It
/// says which blocks a key needs and does no I/O. It is borrowed, copied and shared as a reader is.
#[repr(C)]
pub struct rbn_directory {
    /// Private.
    pub opaque: [u64; 32],
}

/// A look-up that waits for its blocks. It borrows nothing.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct rbn_lookup {
    /// The first block to fetch. It starts at byte `first_block * block_size` of the blob.
    pub first_block: u64,
    /// The consecutive blocks to fetch: nearly always 1, and 0 if the directory has the answer.
    pub block_count: u32,
    /// The size of each in bytes. It is 0 after an error.
    pub block_size: u32,
    /// Private.
    pub opaque: [u64; 4],
}

/// # Safety
/// As [`Opened::get`].
pub(super) unsafe fn opened<'a>(directory: *const rbn_directory) -> Result<&'a Directory<'a>> {
    // SAFETY: the caller vouches for it.
    unsafe { Opened::get(directory) }
}

/// From the first `RBN_DIRECTORY_PREFIX_LEN` bytes of a blob, the number that its directory takes.
/// `RBN_ERR_WRONG_KIND` means that the blob has no block checksums.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rbn_directory_len(
    prefix: *const u8,
    prefix_len: usize,
    directory_len: *mut usize,
) -> rbn_status {
    // SAFETY: the header's rules.
    status(|| unsafe {
        let directory_len = output(directory_len, 0)?;
        *directory_len = Directory::required_len(array(prefix, prefix_len)?)?;
        Ok(())
    })
}

/// Opens the start of a blob, of at least `rbn_directory_len` bytes, and verifies it. After an
/// error, every call on the directory returns that error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rbn_directory_open(
    directory: *mut rbn_directory,
    head: *const u8,
    head_len: usize,
) -> rbn_status {
    // SAFETY: the header's rules.
    unsafe { Opened::open(directory, || Directory::open(array(head, head_len)?)) }
}

/// # Safety
/// As the functions that call it.
unsafe fn locate(
    directory: *const rbn_directory,
    lookup: *mut rbn_lookup,
    find: impl FnOnce(&Directory) -> Result<Lookup>,
) -> rbn_status {
    // SAFETY: the header's rules.
    status(|| unsafe {
        let (lookup, directory) = (output(lookup, rbn_lookup::default())?, opened(directory)?);
        let found = find(directory)?;
        *lookup = rbn_lookup {
            first_block: found.first_block,
            block_count: found.block_count,
            block_size: directory.block_size() as u32,
            opaque: [found.hash.x, found.hash.y, found.of_index.into(), 0],
        };
        Ok(())
    })
}

/// Starts the look-up of a key.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rbn_directory_locate(
    directory: *const rbn_directory,
    key: *const u8,
    key_len: usize,
    lookup: *mut rbn_lookup,
) -> rbn_status {
    // SAFETY: the header's rules.
    unsafe { locate(directory, lookup, |it| Ok(it.locate(array(key, key_len)?))) }
}

/// Starts the look-up of a hash: in an index an `rbn_index_hash`, and in a filter an `rbn_hash` as
/// `low`, with `high` 0. An index does not find a key by its `rbn_hash`, so for any hash with `high`
/// 0 and `low` from 2^32 up it later answers `RBN_ERR_WRONG_KIND` in place of "absent".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rbn_directory_locate_hash(
    directory: *const rbn_directory,
    hash: rbn_hash128,
    lookup: *mut rbn_lookup,
) -> rbn_status {
    // SAFETY: the header's rules.
    unsafe { locate(directory, lookup, |it| it.locate_hash(hash.into())) }
}

/// # Safety
/// As the functions that call it.
unsafe fn finish(
    directory: &Directory,
    lookup: *const rbn_lookup,
    blocks: *const *const u8,
    block_lens: *const usize,
    flags: u32,
) -> Result<Option<u64>> {
    // SAFETY: the header's rules.
    let lookup = unsafe { lookup.as_ref() }.ok_or(Error::Null)?;
    let ([x, y, of_index, _], block_count) = (lookup.opaque, lookup.block_count);
    if lookup.block_size as usize != directory.block_size() || block_count > RBN_MAX_LOOKUP_BLOCKS {
        return Err(Error::Options);
    }
    let mut fetched = [&[][..]; RBN_MAX_LOOKUP_BLOCKS as usize];
    let fetched = &mut fetched[..block_count as usize];
    // SAFETY: the header's rules.
    let blocks = unsafe { Strings::new(blocks, block_lens, fetched.len()) }?;
    for (i, block) in fetched.iter_mut().enumerate() {
        *block = blocks.get(i)?;
    }
    let lookup = Lookup {
        hash: Hash { x, y },
        of_index: of_index != 0,
        first_block: lookup.first_block,
        block_count,
    };
    match should_verify(flags)? {
        true => directory.answer(&lookup, fetched),
        false => directory.answer_unverified(&lookup, fetched),
    }
}

/// Finishes a look-up as `rbn_reader_query` would, given its `block_count` blocks in order. A
/// damaged, misplaced or short block is an error. `flags` is 0, or `RBN_UNVERIFIED` for blocks that
/// passed `rbn_directory_verify_block` when they entered a cache.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rbn_directory_query(
    directory: *const rbn_directory,
    lookup: *const rbn_lookup,
    blocks: *const *const u8,
    block_lens: *const usize,
    flags: u32,
) -> c_int {
    // SAFETY: the header's rules.
    answer(|| unsafe {
        let directory = Some(opened(directory)?)
            .filter(|d| d.layout().check_bits > 0)
            .ok_or(Error::WrongKind)?;
        Ok(finish(directory, lookup, blocks, block_lens, flags)?
            .is_some()
            .into())
    })
}

/// Finishes a look-up as `rbn_reader_get` would. The blocks are as for `rbn_directory_query`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rbn_directory_get(
    directory: *const rbn_directory,
    lookup: *const rbn_lookup,
    blocks: *const *const u8,
    block_lens: *const usize,
    flags: u32,
    value: *mut u64,
) -> c_int {
    // SAFETY: the header's rules.
    unsafe {
        get(value, || {
            let directory = Some(opened(directory)?)
                .filter(|d| d.layout().is_index())
                .ok_or(Error::WrongKind)?;
            finish(directory, lookup, blocks, block_lens, flags)
        })
    }
}

/// Checks that `block` is the blob's block number `index`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rbn_directory_verify_block(
    directory: *const rbn_directory,
    index: u64,
    block: *const u8,
    block_len: usize,
) -> rbn_status {
    // SAFETY: the header's rules.
    status(|| unsafe { opened(directory)?.verify_block(index, array(block, block_len)?) })
}
