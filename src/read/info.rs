//! Facts about a blob.

use super::locate::Head;
use crate::accuracy::rate;
use crate::error::Result;
use crate::format::layer::Rows;
use crate::format::{Layout, VERSION};
use crate::options::Preset;

/// Facts about a blob.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Info {
    /// The format version.
    pub version: u32,
    /// Distinct keys.
    pub keys: u64,
    /// The blob's length.
    pub bytes: u64,
    /// The width of an index's values; 0 for a filter.
    pub value_bits: u32,
    /// The whole blob's bits per key; 0 without keys.
    pub bits_per_key: f64,
    /// The chance that a key that was not added passes: 0 without keys, and 1 for an index without
    /// check bits. It includes the chance of sharing a hash with a key that was added.
    pub expected_rate: f64,
    /// How far the blob is above the space bound, as a fraction of it; 0 without keys.
    pub overhead: f64,
    /// The layers, the last one included.
    pub layers: u32,
    /// The share of look-ups that the first layer passes on.
    pub bumped_share: f64,
    /// The preset whose rows the blob has. A small set always has the default's.
    pub preset: Preset,
    /// The size of the blocks that have their own checksums; 0 if there are none.
    pub checksum_block_size: u32,
}

impl Info {
    /// `head` is the blob at least up to its band.
    pub(crate) fn of(layout: &Layout, head: &[u8]) -> Self {
        let shares = layout.shares(layout.first_wide, |bucket| layout.code(head, bucket));
        let expected_rate = expected_rate(layout, shares.wide);
        let (mut bits_per_key, mut overhead) = (0.0, 0.0);
        if layout.keys > 0 {
            bits_per_key = 8.0 * layout.length as f64 / layout.keys as f64;
            overhead = bits_per_key / (f64::from(layout.value_bits) - expected_rate.log2()) - 1.0;
        }
        Self {
            version: VERSION.into(),
            keys: layout.keys,
            bytes: layout.length,
            value_bits: layout.value_bits.into(),
            bits_per_key,
            expected_rate,
            overhead,
            layers: u32::from(layout.layer_count) + 1,
            bumped_share: shares.bumped,
            preset: match layout.rows {
                Rows::Short => Preset::Default,
                Rows::Long => Preset::Compact,
            },
            checksum_block_size: match layout.block_log2 {
                0 => 0,
                log2 => 1 << log2,
            },
        }
    }
}

impl Head<'_> {
    /// Parses the header again, for the facts that a head does not keep.
    pub(super) fn layout(&self) -> Layout {
        Layout::parse_head(self.bytes(), None).unwrap_or_default()
    }

    pub(crate) fn info(&self) -> Info {
        Info::of(&self.layout(), self.bytes())
    }
}

/// The false-positive rate when this share of look-ups starts in a wide group.
pub(crate) fn expected_rate(layout: &Layout, wide_share: f64) -> f64 {
    if layout.keys == 0 {
        return 0.0;
    }
    let same_hash = match layout.is_index() {
        true => 0.0,
        false => layout.keys as f64 / 2f64.powi(64),
    };
    rate(layout.check_bits.into(), wide_share) + same_hash
}

/// Checks a whole blob, filter or index, and returns its facts.
///
/// # Errors
/// [`Length`](crate::Error::Length), [`Checksum`](crate::Error::Checksum),
/// [`NotABlob`](crate::Error::NotABlob) and [`Malformed`](crate::Error::Malformed) mean damage.
/// [`Version`](crate::Error::Version) means an intact blob from a newer release.
///
/// ```
/// let blob = ribbon::build(&["apple", "pear"], &ribbon::Options::new())?;
/// assert_eq!(ribbon::verify(&blob)?.keys, 2);
/// assert_eq!(ribbon::verify(&blob[..20]), Err(ribbon::Error::Length));
/// # Ok::<(), ribbon::Error>(())
/// ```
pub fn verify(blob: &[u8]) -> Result<Info> {
    Ok(Info::of(&Layout::verify(blob)?, blob))
}

/// The length of the blob that starts with these bytes, for finding one inside a larger file. It
/// reads the header alone, which is at most 256 bytes, and checks no checksum.
///
/// # Errors
/// As [`verify`], as far as the header shows.
///
/// ```
/// let blob = ribbon::build(&["apple"], &ribbon::Options::new())?;
/// let file = [&blob[..], b"and more"].concat();
/// assert_eq!(ribbon::stated_len(&file)?, blob.len() as u64);
/// # Ok::<(), ribbon::Error>(())
/// ```
pub fn stated_len(head: &[u8]) -> Result<u64> {
    Ok(Layout::parse_head(head, None)?.length)
}
