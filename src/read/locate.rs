//! Follows a hash through the layers to its row.

use crate::error::Error;
use crate::format::Layout;
use crate::format::header::read::layer_in;
use crate::format::layer::{
    LastLayer, Layer, Rows, ThresholdPair, bumps, code_byte, code_in, start_group,
};
use crate::hash::Hash;
use crate::hint::{prefetch, rarely};
use std::marker::PhantomData;

/// A key's row.
#[derive(Clone, Copy)]
pub(super) struct Row {
    /// The hash in the layer that keeps the key.
    pub hash: Hash,
    /// The group in which the row starts, counted from the band's first.
    pub group: u64,
}

/// The part of a blob that comes before the band, or the error of opening a blob. All zeros is valid,
/// and stands for [`Error::Null`].
///
/// It keeps raw pointers, so that a type which owns the bytes can hold it while it frees them.
#[derive(Clone, Copy)]
pub(crate) struct Head<'a> {
    /// The bytes between the header and the band, which start with the thresholds' codes. The
    /// pointer is null if there is no blob.
    codes: *const u8,
    codes_len: usize,
    header_len: u8,
    /// If there is no blob, the error's code with all bits flipped.
    failure: u8,
    seed: u64,
    /// The first layer's start groups and shards. Later layers are read from the header.
    pub(super) starts: u64,
    shards: u16,
    layer_count: u8,
    last: LastLayer,
    pub(super) rows: Rows,
    blob: PhantomData<&'a [u8]>,
}

// SAFETY: the pointer leads into bytes that are borrowed and never written.
unsafe impl Send for Head<'_> {}
// SAFETY: as for `Send`.
unsafe impl Sync for Head<'_> {}

impl<'a> Head<'a> {
    /// # Safety
    /// `layout` was [skimmed](Layout::skim) from `bytes`, which reach at least to its band.
    #[inline(always)]
    pub(super) unsafe fn new(bytes: &'a [u8], layout: &Layout) -> Self {
        Self {
            codes: bytes.as_ptr().wrapping_add(layout.thresholds_at as usize),
            codes_len: (layout.band_at - layout.thresholds_at) as usize,
            header_len: layout.thresholds_at as u8,
            failure: 0,
            seed: layout.seed,
            starts: layout.layers[0].starts(),
            shards: layout.layers[0].shards() as u16,
            layer_count: layout.layer_count,
            last: layout.last,
            rows: layout.rows,
            blob: PhantomData,
        }
    }

    /// Makes a head that has no blob, because of this error.
    #[cfg(feature = "capi")]
    pub fn failed(error: Error) -> Self {
        Self {
            failure: !error.code() as u8,
            // SAFETY: all zeros is valid.
            ..unsafe { std::mem::zeroed() }
        }
    }

    /// Returns the code of the error, if there is no blob.
    #[inline(always)]
    pub fn failure(&self) -> Option<i32> {
        const { assert!(Error::Null.code() == !0) };
        rarely(self.codes.is_null()).then_some(!i32::from(self.failure))
    }

    /// Returns the header and all that follows it up to the band.
    #[inline(always)]
    pub(super) fn bytes(&self) -> &'a [u8] {
        let header_len = usize::from(self.header_len);
        match self.failure() {
            // SAFETY: the caller of `new` vouched for these bytes.
            None => unsafe {
                std::slice::from_raw_parts(self.codes.sub(header_len), header_len + self.codes_len)
            },
            Some(_) => &[],
        }
    }

    #[inline(always)]
    pub(super) fn band(&self) -> *const u8 {
        self.codes.wrapping_add(self.codes_len)
    }

    /// Whether the blob has a layer that bumps.
    #[inline(always)]
    pub(super) fn is_layered(&self) -> bool {
        self.layer_count > 0
    }

    #[inline(always)]
    pub(super) fn is_seeded(&self) -> bool {
        self.seed != 0
    }

    /// Returns the hash that the first layer sees.
    #[inline(always)]
    pub(super) fn seeded(&self, hash: Hash) -> Hash {
        hash.seeded(self.seed)
    }

    /// Finds the row of an unseeded hash.
    pub(super) fn locate(&self, hash: Hash) -> Row {
        let row = self.try_locate(hash, self.rows, self.is_layered());
        row.unwrap_or_else(|bumped| self.locate_bumped(bumped, self.rows))
    }

    /// Finds the row of an unseeded hash if the first layer keeps it, as it does 16 keys in 17.
    /// Otherwise it returns the hash for [`Self::locate_bumped`].
    ///
    /// `rows` and `layered` are the blob's, and are passed so that they can be constants.
    #[inline(always)]
    pub(super) fn try_locate(&self, hash: Hash, rows: Rows, layered: bool) -> Result<Row, Hash> {
        let hash = self.seeded(hash);
        if !layered {
            return Ok(self.in_last_layer(hash, 0, true));
        }
        // If nothing is cached, a bumped key would otherwise wait for the header's layers in turn.
        prefetch(self.codes.wrapping_sub(1));
        // The row's address does not depend on the threshold, so the CPU loads both at once.
        let group = self.first_start::<false>(hash, rows);
        match rarely(self.bumps(group / rows.bucket_groups(), hash)) {
            true => Err(hash),
            false => Ok(Row { hash, group }),
        }
    }

    /// Finds the row of a seeded hash that the first layer bumps.
    #[inline(always)]
    pub(super) fn locate_bumped(&self, mut hash: Hash, rows: Rows) -> Row {
        let header = self.bytes().get(..self.header_len.into());
        let mut layer = Layer::new(self.starts, self.shards.trailing_zeros() as u8);
        let (mut first_group, mut first_bucket, mut depth) = (0u64, 0u64, 0);
        loop {
            (hash, depth) = (hash.bumped(), depth + 1);
            first_group = first_group.wrapping_add(layer.groups(rows));
            if depth >= self.layer_count {
                return self.in_last_layer(hash, first_group, false);
            }
            first_bucket = first_bucket.wrapping_add(layer.buckets(rows));
            layer = layer_in(header.unwrap_or_default(), self.layer_count, depth);
            let start = start_group::<false>(hash, layer.starts(), layer.shards(), rows);
            let bucket = first_bucket.wrapping_add(start / rows.bucket_groups());
            if !self.bumps(bucket, hash) {
                let group = first_group.wrapping_add(start);
                return Row { hash, group };
            }
        }
    }

    #[inline(always)]
    fn in_last_layer(&self, hash: Hash, first_group: u64, alone: bool) -> Row {
        let hash = hash.attempted(self.last.attempt);
        let group = first_group.wrapping_add(self.last.start::<false>(hash, alone));
        Row { hash, group }
    }

    /// Returns the group in which a seeded hash would start in the first layer, or 0 if no layer
    /// bumps. `SMALL` is as for [`start_group`].
    #[inline(always)]
    pub(super) fn first_start<const SMALL: bool>(&self, hash: Hash, rows: Rows) -> u64 {
        start_group::<SMALL>(hash, self.starts, self.shards.into(), rows)
    }

    /// Whether a bucket bumps the hash.
    #[inline(always)]
    fn bumps(&self, bucket: u64, hash: Hash) -> bool {
        let byte = self.code_byte(bucket);
        byte.is_none_or(|byte| bumps(code_in(byte, bucket), hash))
    }

    /// Whether each bucket of the first layer has a code, as it does unless the header is damaged.
    #[inline(always)]
    pub(super) fn has_first_codes(&self, rows: Rows) -> bool {
        let last = self.first_start::<false>(Hash::of_x(u64::MAX), rows);
        self.code_byte(last / rows.bucket_groups()).is_some()
    }

    /// Returns the thresholds of a bucket and its neighbour.
    ///
    /// # Safety
    /// The bucket has a code.
    #[inline(always)]
    pub(super) unsafe fn thresholds(&self, bucket: u32) -> ThresholdPair {
        // SAFETY: the caller vouches for it.
        ThresholdPair::of(unsafe { *self.codes.add(code_byte(bucket.into()) as usize) })
    }

    /// Returns the byte with a bucket's code. Only a damaged header leads to a bucket without one.
    #[inline(always)]
    fn code_byte(&self, bucket: u64) -> Option<u8> {
        let at = code_byte(bucket);
        // SAFETY: the caller of `new` vouched for these bytes, and without a blob there are none.
        (!rarely(at >= self.codes_len as u64)).then(|| unsafe { *self.codes.add(at as usize) })
    }

    /// Asks for the cache line with the threshold of a group in the first layer.
    #[inline(always)]
    pub(super) fn prefetch_code(&self, group: u64) {
        let at = code_byte(group / self.rows.bucket_groups());
        prefetch(self.codes.wrapping_add(at as usize));
    }
}
