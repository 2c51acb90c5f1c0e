//! Settles a solved blob's length and fingerprint bits.

use crate::accuracy::Target;
use crate::error::{Error, Result};
use crate::format::checksum::CRC_BYTES;
use crate::format::{GROUP, Layout, MAX_BYTES, NO_WIDE};
use crate::options::Options;

/// Gives a layout the least length that meets the target, and spends what is left of that length
/// on fingerprint bits. `wide_share` gives the share of look-ups that start in a group or later.
pub(crate) fn fit(
    mut layout: Layout,
    target: Target,
    options: &Options,
    wide_share: impl Fn(&Layout, u64) -> f64,
) -> Result<Layout> {
    let block = options.block() as u64;
    layout.block_log2 = if options.block_checksums {
        block.ilog2() as u8
    } else {
        0
    };
    layout.first_wide = NO_WIDE;
    let band_bits = match target {
        Target::Unchecked => {
            layout.check_bits = 0;
            return grow(&mut layout, block).map(|_| layout);
        }
        Target::Bits(bits) => {
            layout.check_bits = bits as u8;
            if bits.fract() > 0.0 {
                let groups = layout.slots.div_ceil(GROUP as u64);
                layout.first_wide =
                    last_where(groups, |group| wide_share(&layout, group) >= bits.fract());
            }
            grow(&mut layout, block)?
        }
        Target::Budget(bytes) => {
            (layout.check_bits, layout.length) = (1, bytes / block * block);
            layout.place(layout.form()).ok_or(Error::Budget)?
        }
    };
    layout.fill(band_bits).ok_or(Error::Budget)?;
    Ok(layout)
}

/// Sets the least length that holds the band, and returns the bits that the band then has room for.
fn grow(layout: &mut Layout, block: u64) -> Result<u64> {
    let needed = layout.band_bits();
    layout.length = 0;
    // A longer blob can need a longer header and more block checksums, so this takes a few rounds.
    loop {
        match layout.place(layout.form()) {
            Some(bits) if bits >= needed => return Ok(bits),
            _ => {
                layout.length =
                    (layout.band_at + needed.div_ceil(8) + CRC_BYTES as u64).next_multiple_of(block)
            }
        }
        if layout.length > MAX_BYTES {
            return Err(Error::Limit);
        }
    }
}

/// The last number below `end` that passes a test which is true at first and then false; 0 if
/// there is none.
pub(crate) fn last_where(end: u64, passes: impl Fn(u64) -> bool) -> u64 {
    let (mut low, mut high) = (0, end);
    while high - low > 1 {
        let middle = low + (high - low) / 2;
        if passes(middle) {
            low = middle
        } else {
            high = middle
        }
    }
    low
}
