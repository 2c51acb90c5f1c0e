//! Reads a header and checks it.

use super::{
    CHECKED, Form, INDEX, LAYER_COUNT_SHIFT, LONG, LONG_FIXED, LONG_ROWS, SEEDED, SHORT_FIXED,
    SMALL_TAG, TINY_TAG, VERSION_TAG, long,
};
use crate::error::{Error, Result};
use crate::format::checksum::CRC_BYTES;
use crate::format::layer::{LastLayer, Layer, MAX_SHARD_BITS, Rows};
use crate::format::{
    Layout, MAX_BLOCK_LOG2, MAX_BYTES, MAX_CHECK_BITS, MAX_COLUMNS, MAX_KEYS, MAX_LAYERS,
    MAX_VALUE_BITS, MIN_CHECKED_BLOCK_LOG2, NO_WIDE,
};
use crate::hint::rarely;
use crate::scan::envelope::is_scan_filter;

impl Layout {
    /// Reads the header of a whole blob, and checks all that the format demands of it.
    pub fn parse(blob: &[u8]) -> Result<Self> {
        Self::parse_head(blob, Some(blob.len() as u64))
    }

    /// As [`Self::parse`], from the start of a blob whose `length` may be unknown.
    pub fn parse_head(head: &[u8], length: Option<u64>) -> Result<Self> {
        let mut layout = Self::skim(head, length, |layout| layout.checked(head))?;
        let (header, count) = (&head[..layout.thresholds_at as usize], layout.layer_count);
        for depth in 1..count {
            layout.layers[usize::from(depth)] = layer_in(header, count, depth);
        }
        Ok(layout)
    }

    /// Checks what [`Self::skim`] did not.
    #[inline(always)]
    pub fn checked(self, head: &[u8]) -> Result<Self> {
        let (header, mut buckets) = (&head[..self.thresholds_at as usize], 0);
        for depth in 0..self.layer_count {
            let layer = layer_in(header, self.layer_count, depth);
            require(self.allows(layer))?;
            buckets += layer.buckets(self.rows);
        }
        let blocks_fit = self.block_log2 == 0
            || (MIN_CHECKED_BLOCK_LOG2..=MAX_BLOCK_LOG2).contains(&self.block_log2)
                && self.length.trailing_zeros() >= self.block_log2.into();
        require(
            blocks_fit
                && self.length <= MAX_BYTES
                && self.keys <= self.slots.min(MAX_KEYS)
                && (self.check_bits > 0 || self.first_wide == NO_WIDE)
                && u32::from(self.value_bits) <= MAX_VALUE_BITS
                && self.check_bits_at(NO_WIDE - 1) <= MAX_CHECK_BITS
                && self.last.starts > 0
                && self.last.attempt < LastLayer::ATTEMPTS
                && self.band_at == self.directory_bytes(buckets),
        )?;
        Ok(self)
    }

    /// Reads as much of a header as a look-up needs, and passes it to `then`. Of the layers it has
    /// only the first. It checks what makes a look-up safe and little else: that the header is
    /// whole, that the thresholds follow it, and that the band has 1 to 96 columns and ends before the
    /// last checksum.
    ///
    /// `then` is compiled once for each form, so that it is spared the fields that the form lacks.
    #[inline(always)]
    pub fn skim<T>(
        head: &[u8],
        length: Option<u64>,
        then: impl FnOnce(Self) -> Result<T>,
    ) -> Result<T> {
        match *head {
            [VERSION_TAG, flags, ..] if flags & LONG != 0 => then(long_form(head, flags, length)?),
            [VERSION_TAG, flags, ..] => then(short_form(head, flags, length)?),
            [tag, ..] if matches!(tag & 0xF0, TINY_TAG | SMALL_TAG) => {
                then(tiny_or_small_form(head, length)?)
            }
            _ if is_scan_filter(head) => Err(Error::WrongKind),
            [0xB2..=0xBF | 0xD0..=0xEF, ..] => Err(Error::Version),
            [] | [VERSION_TAG] => Err(Error::Length),
            _ => Err(Error::NotABlob),
        }
    }

    /// Checks the stated length against the real one, if that is known, and returns the bits
    /// between the start of the band and the last checksum.
    #[inline(always)]
    fn room(&self, length: Option<u64>) -> Result<u64> {
        if rarely(length.is_some_and(|length| length != self.length)) {
            return Err(Error::Length);
        }
        let after_directory = self.length.checked_sub(self.band_at);
        let bytes = after_directory.and_then(|bytes| bytes.checked_sub(CRC_BYTES as u64));
        Ok(bytes.ok_or(Error::Malformed)?.wrapping_mul(8))
    }

    /// Finishes a header that does not state its fingerprint bits: they fill the band's room.
    #[inline(always)]
    fn with_derived_widths(mut self, checked: bool, length: Option<u64>) -> Result<Self> {
        let bits = self.room(length)?;
        self.first_wide = NO_WIDE;
        require(match checked {
            true => self.fill(bits).is_some(),
            false => self.is_index() && self.band_bits() <= bits,
        })?;
        Ok(self)
    }

    /// Whether a layer's shards are equal, and each is whole buckets.
    #[inline(always)]
    fn allows(&self, layer: Layer) -> bool {
        let bits = layer.shard_bits();
        (1..=MAX_KEYS / 8).contains(&layer.starts())
            && bits <= MAX_SHARD_BITS
            && (bits == 0
                || layer.groups(self.rows) & ((self.rows.bucket_groups() << bits) - 1) == 0)
    }
}

/// The usual forms of a filter with short rows: the short form with 0, 1 or 2 layers that bump, and the
/// two constants. Code that is compiled for one of them has most of the header's flags as constants.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct PlainForm(pub u8);

impl PlainForm {
    const TINY_OR_SMALL: Self = Self(3);
    /// The long form, with a layer that bumps.
    pub const LONG: Self = Self(4);

    #[inline(always)]
    pub fn of(blob: &[u8]) -> Option<Self> {
        match *blob.first_chunk()? {
            [VERSION_TAG, LONG, 0, _, 1..=255] => Some(Self::LONG),
            [VERSION_TAG, flags, ..] => {
                let layers = (flags & !SEEDED ^ CHECKED).rotate_right(LAYER_COUNT_SHIFT.into());
                (layers < 3).then_some(Self(layers))
            }
            [tag, packed, ..] => {
                let is_filter =
                    tag & 0xF0 == TINY_TAG || tag & 0xF0 == SMALL_TAG && packed & 63 == 0;
                is_filter.then_some(Self::TINY_OR_SMALL)
            }
        }
    }

    /// Whether the filter has a layer that bumps.
    #[inline(always)]
    pub fn is_layered(self) -> bool {
        self.0 != 0 && self != Self::TINY_OR_SMALL
    }

    /// As [`Layout::skim`], for a whole blob of this form. The rows are always short.
    #[inline(always)]
    pub fn skim(self, blob: &[u8]) -> Result<Layout> {
        let length = Some(blob.len() as u64);
        match self {
            Self::TINY_OR_SMALL => tiny_or_small_form(blob, length),
            Self::LONG => long_form(blob, LONG, length),
            Self(layers) => {
                let seeded = blob.first_chunk::<SHORT_FIXED>().ok_or(Error::Length)?[1] & SEEDED;
                short_form(blob, layers << LAYER_COUNT_SHIFT | seeded | CHECKED, length)
            }
        }
    }
}

#[inline(always)]
fn tiny_or_small_form(mut head: &[u8], length: Option<u64>) -> Result<Layout> {
    let [tag, packed, stated_length] = take(&mut head)?;
    let (form, [keys], value_bits) = match tag & 0xF0 {
        TINY_TAG => (Form::Tiny, [packed & 63], 0),
        _ => (Form::Small, take(&mut head)?, packed & 63),
    };
    let mut layout = Layout {
        keys: keys.into(),
        slots: keys.into(),
        value_bits,
        length: stated_length.into(),
        last: LastLayer {
            starts: LastLayer::starts_for(keys.into(), Rows::Short),
            attempt: (tag & 15) << 2 | packed >> 6,
        },
        ..Layout::default()
    };
    layout.thresholds_at = layout.header_bytes(form);
    layout.band_at = layout.thresholds_at;
    layout.with_derived_widths(value_bits == 0, length)
}

#[inline(always)]
fn short_form(head: &[u8], flags: u8, length: Option<u64>) -> Result<Layout> {
    let (fixed, mut rest) = head
        .split_first_chunk::<SHORT_FIXED>()
        .ok_or(Error::Length)?;
    let [.., spare, starts, attempt] = *fixed;
    let [stated_length, keys] =
        [2, 4].map(|at| u16::from_le_bytes([fixed[at], fixed[at + 1]]).into());
    let mut layout = Layout {
        keys,
        slots: keys + u64::from(spare),
        rows: rows_of(flags),
        layer_count: flags >> LAYER_COUNT_SHIFT,
        length: stated_length,
        last: LastLayer { starts, attempt },
        ..Layout::default()
    };
    if flags & INDEX != 0 {
        [layout.value_bits] = take(&mut rest)?;
        require((1..=MAX_VALUE_BITS).contains(&layout.value_bits.into()))?;
    }
    if flags & SEEDED != 0 {
        layout.seed = u64::from_le_bytes(take(&mut rest)?);
        require(layout.seed != 0)?;
    }
    require(layout.layer_count <= 3)?;
    let mut buckets = 0;
    for depth in 0..layout.layer_count {
        let layer = short_layer(take(&mut rest)?);
        buckets += layer.buckets(layout.rows);
        if depth == 0 {
            layout.layers[0] = layer;
        }
    }
    layout.thresholds_at = (head.len() - rest.len()) as u64;
    layout.band_at = layout.thresholds_at + buckets.div_ceil(2);
    layout.with_derived_widths(flags & CHECKED != 0, length)
}

#[inline(always)]
fn long_form(head: &[u8], flags: u8, length: Option<u64>) -> Result<Layout> {
    let (fixed, rest) = head.split_first_chunk().ok_or(Error::Length)?;
    let mut layout = Layout {
        rows: rows_of(flags),
        value_bits: fixed[long::VALUE_BITS],
        check_bits: fixed[long::CHECK_BITS],
        layer_count: fixed[long::LAYER_COUNT],
        last: LastLayer {
            starts: fixed[long::LAST_STARTS],
            attempt: fixed[long::ATTEMPT],
        },
        block_log2: fixed[long::BLOCK_LOG2],
        length: u64_at(fixed, long::LENGTH),
        keys: u64_at(fixed, long::KEYS),
        slots: u64_at(fixed, long::SLOTS),
        first_wide: u64_at(fixed, long::FIRST_WIDE),
        seed: u64_at(fixed, long::SEED),
        band_at: u64_at(fixed, long::BAND_AT),
        ..Layout::default()
    };
    require(flags <= LONG | LONG_ROWS && usize::from(layout.layer_count) <= MAX_LAYERS)?;
    layout.thresholds_at = layout.header_bytes(Form::Long);
    let layers = rest.as_chunks().0.get(..layout.layer_count.into());
    if let Some(&first) = layers.ok_or(Error::Length)?.first() {
        layout.layers[0] = Layer(u64::from_le_bytes(first));
    }
    let bits = layout.room(length)?;
    require(layout.thresholds_at <= layout.band_at)?;
    require((1..=MAX_COLUMNS as u64).contains(&layout.narrow()))?;
    require(layout.slots <= 2 * MAX_KEYS)?;
    require(layout.first_wide <= NO_WIDE)?;
    require(layout.band_bits() <= bits)?;
    Ok(layout)
}

/// Layer number `depth` of the `count` that end a whole `header`.
#[inline(always)]
pub(crate) fn layer_in(header: &[u8], count: u8, depth: u8) -> Layer {
    #[inline(always)]
    fn field<const N: usize>(header: &[u8], from_end: usize) -> [u8; N] {
        let rest = header.get(header.len().wrapping_sub(N * from_end)..);
        rest.and_then(<[u8]>::first_chunk).map_or([0; N], |&it| it)
    }
    let from_end = usize::from(count.wrapping_sub(depth));
    match header.len() {
        LONG_FIXED.. => Layer(u64::from_le_bytes(field(header, from_end))),
        _ => short_layer(field(header, from_end)),
    }
}

/// The length of the directory of a blob with block checksums, from the blob's first bytes.
pub(crate) fn directory_len(head: &[u8]) -> Result<u64> {
    let is_long = matches!(head, [VERSION_TAG, flags, ..] if flags & LONG != 0);
    if !is_long {
        return Layout::parse_head(head, None).and(Err(Error::WrongKind));
    }
    let fixed = head.first_chunk().ok_or(Error::Length)?;
    let (band_at, length) = (u64_at(fixed, long::BAND_AT), u64_at(fixed, long::LENGTH));
    match fixed[long::BLOCK_LOG2] {
        0 => Err(Error::WrongKind),
        _ if (LONG_FIXED as u64..length).contains(&band_at) && length <= MAX_BYTES => Ok(band_at),
        _ => Err(Error::Malformed),
    }
}

#[inline(always)]
fn require(condition: bool) -> Result<()> {
    (!rarely(!condition)).then_some(()).ok_or(Error::Malformed)
}

#[inline(always)]
fn rows_of(flags: u8) -> Rows {
    match flags & LONG_ROWS {
        0 => Rows::Short,
        _ => Rows::Long,
    }
}

#[inline(always)]
fn short_layer(starts: [u8; 2]) -> Layer {
    Layer::new(u16::from_le_bytes(starts).into(), 0)
}

#[inline(always)]
fn u64_at(fixed: &[u8; LONG_FIXED], at: usize) -> u64 {
    fixed[at..]
        .first_chunk()
        .map_or(0, |&it| u64::from_le_bytes(it))
}

/// Removes the first `N` bytes of the input and returns them.
#[inline(always)]
fn take<const N: usize>(input: &mut &[u8]) -> Result<[u8; N]> {
    let (&taken, rest) = input.split_first_chunk().ok_or(Error::Length)?;
    *input = rest;
    Ok(taken)
}
