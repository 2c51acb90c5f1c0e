//! Writes a solution to the caller's memory, in steps that are short enough to report progress.

use crate::blob::Blob;
use crate::build::progress::{self, Progress, WORDS_AT_ONCE};
use crate::build::solve::dimensions::Dimensions;
use crate::build::solve::layers::Layers;
use crate::error::Result;
use crate::format::{GROUP, Layout};
use crate::options::Options;
use std::mem::MaybeUninit;

/// Writes a whole blob to zeroed bytes. The header comes last, so that what a cancellation leaves
/// does not open.
pub(crate) fn write<E>(
    layers: &Layers<E>,
    (layout, size): &(Layout, Dimensions),
    blob: &mut [u8],
    progress: &mut Progress,
) -> Result<()> {
    const GROUPS_AT_ONCE: usize = WORDS_AT_ONCE / GROUP;
    layout.write_codes(blob, &layers.codes[..layout.buckets() as usize]);
    let with_shards = layout.layers().iter().filter(|it| it.shard_bits() > 0);
    let sharded: u64 = with_shards.map(|it| it.groups(layout.rows)).sum();
    let (shards, tail) = layers.words.split_at(sharded as usize * size.shard_columns);
    for (step, words) in shards
        .chunks(GROUPS_AT_ONCE * size.shard_columns)
        .enumerate()
    {
        progress.advance(words.len(), progress::WORD)?;
        layout.write_band(
            blob,
            (step * GROUPS_AT_ONCE) as u64,
            words,
            size.shard_columns,
        );
    }
    let tail_groups = (layout.slots.div_ceil(GROUP as u64) - sharded) as usize;
    layout.write_band(
        blob,
        sharded,
        &tail[..tail_groups * size.columns],
        size.columns,
    );
    layout.write_header(blob);
    layout.write_checksums(blob);
    Ok(())
}

/// Fills memory with zeros.
pub(crate) fn zeroed<'a>(
    bytes: &'a mut [MaybeUninit<u8>],
    progress: &mut Progress,
) -> Result<&'a mut [u8]> {
    for step in bytes.chunks_mut(2 * WORDS_AT_ONCE) {
        step.fill(MaybeUninit::new(0));
        progress.advance(step.len() / 2, progress::WORD)?;
    }
    // SAFETY: every byte has just been written.
    Ok(unsafe { &mut *(std::ptr::from_mut(bytes) as *mut [u8]) })
}

/// As [`Blob::zeroed`], with progress.
pub(crate) fn zeroed_blob(len: usize, options: &Options, progress: &mut Progress) -> Result<Blob> {
    let ptr = options.allocator.allocate(len, options.block())?;
    // SAFETY: the allocation has `len` bytes. An empty blob owns it until they are all zeroed.
    unsafe {
        let owner = Blob::from_raw(ptr, 0);
        zeroed(
            std::slice::from_raw_parts_mut(ptr.as_ptr().cast(), len),
            progress,
        )?;
        std::mem::forget(owner);
        Ok(Blob::from_raw(ptr, len))
    }
}
