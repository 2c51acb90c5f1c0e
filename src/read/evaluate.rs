//! Multiplies a row with the band, and compares the fingerprint.
//!
//! A *regular* row covers whole groups of one width, and is read by plain vector loads. An
//! *irregular* one reaches from narrow groups into wide ones or lies near the end of the band, and
//! is read by loads that are cut to size.
//!
//! # Why no load leaves the blob
//!
//! Parsing has checked that the band lies in the blob, with a checksum of four bytes after it. That
//! is all that the loads rely on, whatever group a damaged header sends a row to:
//!
//! - An irregular row loads only from its own whole groups and from the packed group that ends the
//!   band, and at most three bytes after them.
//! - A regular row loads a whole vector from each group, which runs on into what follows.
//!   [`Band::new`] leaves enough whole groups after the last such row for that.

use super::locate::{Head, Row};
use crate::format::band::group_offset;
use crate::format::layer::Rows;
use crate::format::{GROUP, Layout, NO_WIDE};
use crate::hash::Hash;
use crate::hint::{keep_apart, prefetch, rarely};
use crate::kernel::Isa;
use crate::kernel::multiply::{Irregular, Operands, multiply};

const SLOTS: u64 = GROUP as u64;

/// The numbers of columns that a look-up is compiled for.
pub(super) const WIDTHS: [usize; 4] = [8, 16, 32, 96];

/// Evaluates an expression with a constant that is the band's width. Only an index can need the last.
macro_rules! at_width {
    ($band:ident, $index:ident, $width:ident => $body:expr) => {
        match $band.width() {
            0 => at_width!(0, $width => $body),
            1 => at_width!(1, $width => $body),
            3 if const { $index } => at_width!(3, $width => $body),
            _ => at_width!(2, $width => $body),
        }
    };
    ($position:literal, $width:ident => $body:expr) => {{
        const $width: usize = super::evaluate::WIDTHS[$position];
        $body
    }};
}
pub(super) use at_width;

/// The dimensions of a band. It is packed so that a reader fits in a cache line.
#[derive(Clone, Copy, Default)]
#[repr(C, packed(4))]
pub(super) struct Band {
    first_wide: u64,
    /// No regular row starts in this group or later.
    regular_end: u64,
    /// The band's slots from that group on.
    end_slots: u16,
    narrow: u8,
    value_bits: u8,
}

/// The distance of a row's first group from the start of the band, in bytes, and its columns.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub offset: usize,
    pub columns: usize,
}

impl Band {
    #[inline(always)]
    pub fn new(layout: &Layout) -> Self {
        /// For each number of narrow columns, how many groups must follow a row for its last load to
        /// stay inside the blob. A load takes at most two groups' bytes from 8 columns on.
        const SPARE_GROUPS: [u8; 9] = [0, 5, 2, 1, 1, 1, 0, 0, 1];
        /// In a shorter band so many rows are irregular that it is faster to treat all as such.
        const MIN_SLOTS: u64 = 256;
        let spare_groups = u64::from(SPARE_GROUPS[layout.narrow().min(8) as usize]);
        let regular_end = match layout.slots {
            ..MIN_SLOTS => 0,
            slots => slots / SLOTS - layout.rows.gap() - spare_groups,
        };
        Self {
            first_wide: layout.first_wide,
            regular_end,
            end_slots: (layout.slots - regular_end * SLOTS) as u16,
            narrow: layout.narrow() as u8,
            value_bits: layout.value_bits,
        }
    }

    /// Describes the [bytes of one row](Layout::row_bytes) as a band of their own, in whose first
    /// group the row starts.
    pub fn of_row(layout: &Layout, group: u64) -> Self {
        let slots = layout.slots.saturating_sub(group.saturating_mul(SLOTS));
        Self {
            first_wide: layout.first_wide.saturating_sub(group),
            regular_end: 0,
            end_slots: slots.min(SLOTS * layout.rows.span() as u64) as u16,
            ..Self::new(layout)
        }
    }

    /// Returns the position in [`WIDTHS`] of the least width that holds every group's columns.
    #[inline(always)]
    pub fn width(self) -> usize {
        let widest = usize::from(self.narrow) + usize::from(self.first_wide != NO_WIDE);
        WIDTHS
            .iter()
            .position(|&width| widest <= width)
            .unwrap_or(3)
    }

    #[inline(always)]
    pub fn is_index(self) -> bool {
        self.value_bits > 0
    }

    /// Whether it has fingerprint bits, as every filter does.
    #[inline(always)]
    pub fn is_checked(self) -> bool {
        self.narrow != self.value_bits
    }

    /// Returns the band of an index without check bits unchanged, in a way that shows the compiler
    /// that no group is wide and no fingerprint is compared. That takes a sixth off the time of a get.
    #[inline(always)]
    pub fn without_check_bits(self) -> Self {
        Self {
            value_bits: self.narrow,
            first_wide: NO_WIDE,
            regular_end: self.regular_end % (NO_WIDE / 2),
            ..self
        }
    }

    /// Returns the place of a group. Past the end of the band, the offset means nothing.
    #[inline(always)]
    pub fn place(self, group: u64) -> Place {
        Place {
            offset: group_offset(group, self.narrow.into(), self.first_wide) as usize,
            columns: usize::from(self.narrow) + usize::from(group >= self.first_wide),
        }
    }

    /// Asks for the cache lines that a row at this address is read from, supposing that it is wide.
    #[inline(always)]
    pub fn prefetch(self, row: *const u8, rows: Rows, width: usize) {
        let group = |index: usize| row.wrapping_add(2 * (usize::from(self.narrow) + 1) * index);
        for index in (0..rows.span()).step_by(32usize.div_ceil(width)) {
            prefetch(group(index));
        }
        prefetch(group(rows.span() - 1).wrapping_add(2 * width - 1));
    }

    /// Whether the row that starts in this group is regular. It takes two predictable branches.
    #[inline(always)]
    pub fn is_regular(self, group: u64, rows: Rows) -> bool {
        if rarely(group >= self.regular_end) {
            return false;
        }
        keep_apart();
        !rarely(self.later_narrow_groups(group) < rows.gap())
    }

    /// Whether the band has regular rows, 32 bits hold its offsets and its first layer's groups, and
    /// each bucket of that layer has a code.
    #[inline(always)]
    pub fn suits_lanes(self, head: &Head, rows: Rows) -> bool {
        let bytes = 2 * self.regular_end * (u64::from(self.narrow) + 1);
        (1..1 << 32).contains(&bytes)
            && head.starts <= 2 * self.regular_end
            && head.has_first_codes(rows)
    }

    /// Returns the offset and the columns of a row, and whether it is irregular. It needs neither a
    /// branch nor more than 32 bits. Whatever the group, a regular row's loads are safe at that place.
    #[inline(always)]
    pub fn place_in_lane(self, group: u32, rows: Rows) -> (u32, u32, bool) {
        let (narrow, first_wide) = (u32::from(self.narrow), self.first_wide.min(1 << 31) as u32);
        let within = group.min(self.regular_end as u32 - 1);
        let straddles = first_wide.wrapping_sub(within + 1) < rows.gap() as u32;
        let offset = 2 * (within * narrow + within.saturating_sub(first_wide));
        (
            offset,
            narrow + u32::from(within >= first_wide),
            straddles | (within != group),
        )
    }

    /// Returns how many narrow groups follow this one, or a huge number if it is wide itself.
    #[inline(always)]
    fn later_narrow_groups(self, group: u64) -> u64 {
        self.first_wide.wrapping_sub(group).wrapping_sub(1)
    }

    /// Returns the shape of the row that starts in this group.
    #[inline(always)]
    fn irregular(self, group: u64, rows: Rows) -> Irregular {
        let end = self.regular_end + u64::from(self.end_slots) / SLOTS;
        let packed = self.place(end);
        let (whole, packed_slots) = match rarely(group > end) {
            true => (0, 0),
            false => (
                (end - group).min(rows.span() as u64),
                usize::from(self.end_slots) % GROUP,
            ),
        };
        Irregular {
            wider_after: self.later_narrow_groups(group),
            whole: whole as usize,
            packed_offset: packed.offset,
            packed_columns: packed.columns,
            packed_slots,
        }
    }

    /// Returns whether a row passes the check bits, and its value if the blob is an index.
    ///
    /// # Safety
    /// - The CPU has the instructions of `I`, and `rows` is the blob's.
    /// - The band's bytes are at `bytes`, and four more follow them.
    /// - If `regular` is true, the row [is regular](Self::is_regular) and `WIDTH` is the band's
    ///   [width](Self::width). Otherwise `WIDTH` may be greater.
    #[inline(always)]
    pub unsafe fn evaluate<I: Isa, const INDEX: bool, const WIDTH: usize>(
        self,
        bytes: *const u8,
        Row { hash, group }: Row,
        rows: Rows,
        regular: bool,
    ) -> (bool, u64) {
        let Place { offset, columns } = self.place(group);
        let operands = Operands {
            coefficients: hash.coefficients(),
            span: rows.span(),
            band: bytes,
            offset,
            columns,
        };
        let shape = (!regular).then(
            #[inline(always)]
            || self.irregular(group, rows),
        );
        // SAFETY: see the head of this file.
        let (check, value) =
            self.split::<INDEX, WIDTH>(unsafe { multiply::<I, WIDTH>(operands, shape) });
        (self.matches::<INDEX>(check, hash, columns as u32), value)
    }

    /// Splits a row's results into its check bits and its value.
    #[inline(always)]
    pub fn split<const INDEX: bool, const WIDTH: usize>(self, bits: u128) -> (u32, u64) {
        let value_bits = if INDEX { self.value_bits.into() } else { 0 };
        match WIDTH {
            ..=32 => (
                (bits as u64).wrapping_shr(value_bits) as u32,
                bits as u64 & !u64::MAX.wrapping_shl(value_bits),
            ),
            _ => (
                bits.wrapping_shr(value_bits) as u32,
                bits as u64 & !u64::MAX.unbounded_shl(value_bits),
            ),
        }
    }

    /// Whether the check bits of a row with this many columns equal the hash's fingerprint.
    #[inline(always)]
    pub fn matches<const INDEX: bool>(self, check: u32, hash: Hash, columns: u32) -> bool {
        let check_bits = columns.wrapping_sub(if INDEX { self.value_bits.into() } else { 0 });
        u64::from(check ^ hash.fingerprint()) & !u64::MAX.wrapping_shl(check_bits) == 0
    }
}
