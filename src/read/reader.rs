//! An opened blob, and the look-up that is compiled for its kind.
//!
//! A query's time is its instruction count, even when it misses the cache, since that decides how
//! many queries the CPU overlaps. So the look-up is compiled for each kernel, length of row, kind of
//! blob and width. Each such *routine* jumps to another one for the rare rows, so that it need not
//! save registers for them.

use super::batch::{BATCH, Batch, in_lanes};
use super::evaluate::{Band, WIDTHS};
use super::locate::{Head, Row};
use crate::error::Result;
use crate::format::Layout;
use crate::format::layer::Rows;
use crate::hash::Hash;
use crate::hint::rarely;
use crate::kernel::{Isa, Level, per_kernel};

/// 0 for absent, 1 for maybe, or the negative code of an error, as the C ABI returns it.
pub(crate) type Answer = i32;

/// Where an index's look-up leaves its value, unless the blob has no keys.
pub(crate) type Value<'a> = Option<&'a mut u64>;

/// What a look-up needs of a blob, in one cache line. All zeros is a reader that answers
/// [`Null`](crate::Error::Null).
#[derive(Clone, Copy)]
pub(crate) struct Reader<'a> {
    head: Head<'a>,
    band: Band,
    /// The number of the routines that suit this blob and this CPU. It is 0 without a blob or keys.
    routines: u8,
}

impl<'a> Reader<'a> {
    /// Opens a whole blob, and checks its checksums if asked to.
    #[inline(always)]
    pub fn open(blob: &'a [u8], verify: bool) -> Result<Self> {
        if verify {
            Layout::verify(blob)?;
        }
        Self::parse::<true>(blob)
    }

    /// Opens a whole blob. Unless `STRICT` is true, it checks only what makes a look-up safe.
    #[inline(always)]
    pub(super) fn parse<const STRICT: bool>(blob: &'a [u8]) -> Result<Self> {
        Layout::skim(
            blob,
            Some(blob.len() as u64),
            #[inline(always)]
            |layout| {
                let layout = if STRICT {
                    layout.checked(blob)?
                } else {
                    layout
                };
                // SAFETY: the layout is the whole blob's.
                let (head, band) = (unsafe { Head::new(blob, &layout) }, Band::new(&layout));
                let kind = Kind::of(&head, band) as usize;
                let routines = match rarely(layout.keys == 0) {
                    true => 0,
                    false => number(Level::current(), head.rows, band.width(), kind) as u8,
                };
                Ok(Self {
                    head,
                    band,
                    routines,
                })
            },
        )
    }

    /// Makes a reader that answers every look-up with an error.
    #[cfg(feature = "capi")]
    pub fn failed(error: crate::Error) -> Self {
        Self {
            head: Head::failed(error),
            band: Band::default(),
            routines: 0,
        }
    }

    #[inline(always)]
    pub fn head(&self) -> &Head<'a> {
        &self.head
    }

    #[inline(always)]
    pub(super) fn band(&self) -> Band {
        self.band
    }

    #[inline(always)]
    fn routines(&self) -> &'static Routines {
        &ROUTINES[usize::from(self.routines)]
    }

    /// Looks up an unseeded hash.
    #[inline(always)]
    pub fn answer(&self, hash: Hash, value: Value) -> Answer {
        // SAFETY: these are the reader's own routines.
        unsafe { (self.routines().one)(self, hash, value) }
    }

    /// Looks up a batch of unseeded hashes.
    #[inline(always)]
    pub(super) fn answer_batch(&self, batch: &mut Batch) {
        // SAFETY: these are the reader's own routines.
        unsafe { (self.routines().batch)(self, batch) }
    }
}

/// The functions for one kind of blob. Each may be called only with a reader that has their number.
/// They call each other through this table, which keeps the compiler from merging them.
#[derive(Clone, Copy)]
struct Routines {
    one: unsafe extern "C" fn(&Reader, Hash, Value) -> Answer,
    batch: unsafe extern "C" fn(&Reader, &mut Batch),
    bumped: unsafe extern "C" fn(&Reader, Hash, Value) -> Answer,
    any_row: unsafe extern "C" fn(&Reader, Hash, Value, u64) -> Answer,
}

/// The kinds of blob that have routines of their own. A *flat* blob has no layer that bumps.
#[derive(Clone, Copy)]
enum Kind {
    FlatFilter,
    FlatIndex,
    Filter,
    Index,
    UncheckedIndex,
}

const KINDS: usize = 5;

impl Kind {
    #[inline(always)]
    fn of(head: &Head, band: Band) -> Self {
        match (head.is_layered(), band.is_index()) {
            (false, false) => Self::FlatFilter,
            (false, true) => Self::FlatIndex,
            (true, false) => Self::Filter,
            (true, true) if band.is_checked() => Self::Index,
            (true, true) => Self::UncheckedIndex,
        }
    }
}

/// Returns the number of the routines for a blob that has keys. `width` is a position in [`WIDTHS`].
#[inline(always)]
const fn number(level: Level, rows: Rows, width: usize, kind: usize) -> usize {
    1 + ((level as usize * 2 + rows as usize) * WIDTHS.len() + width) * KINDS + kind
}

/// All routines, by their [`number`]. The other places hold those for a reader without keys.
static ROUTINES: [Routines; 256] = {
    extern "C" fn no_key(reader: &Reader, _: Hash, _: Value) -> Answer {
        reader.head.failure().unwrap_or(0)
    }
    extern "C" fn no_row(reader: &Reader, hash: Hash, value: Value, _: u64) -> Answer {
        no_key(reader, hash, value)
    }
    let without_keys = Routines {
        one: no_key,
        batch: one_by_one,
        bumped: no_key,
        any_row: no_row,
    };
    let (mut table, mut i) = ([without_keys; 256], 0);
    while i < Level::ALL.len() * KINDS {
        let (level, kind) = (Level::ALL[i / KINDS], i % KINDS);
        macro_rules! fill {
            ($($width:literal)*) => {$(
                table[number(level, Rows::Short, $width, kind)] =
                    of_kinds::<false, { WIDTHS[$width] }>(level)[kind];
                table[number(level, Rows::Long, $width, kind)] =
                    of_kinds::<true, { WIDTHS[$width] }>(level)[kind];
            )*};
        }
        fill!(0 1 2 3);
        i += 1;
    }
    table
};

/// Returns the routines for each [`Kind`], in the order of its variants.
const fn of_kinds<const LONG: bool, const WIDTH: usize>(level: Level) -> [Routines; KINDS] {
    macro_rules! routines {
        (index: $index:literal, layered: $layered:literal, checked: $checked:literal) => {
            Routines {
                one: match LONG && !$layered {
                    true => in_two_calls,
                    false => one::<LONG, $index, WIDTH, $layered, $checked>(level),
                },
                batch: if $layered {
                    batch::<LONG, $index>(level)
                } else {
                    one_by_one
                },
                bumped: bumped::<LONG, $index, WIDTH>(level),
                any_row: any_row::<LONG, $index, WIDTH>(level),
            }
        };
    }
    let flat_index = routines!(index: true, layered: false, checked: true);
    let index = routines!(index: true, layered: true, checked: true);
    let unchecked_index = routines!(index: true, layered: true, checked: false);
    // No filter has over 32 columns, but a damaged header can say so.
    if WIDTH > 32 {
        return [flat_index, flat_index, index, index, unchecked_index];
    }
    let flat_filter = routines!(index: false, layered: false, checked: true);
    let filter = routines!(index: false, layered: true, checked: true);
    [flat_filter, flat_index, filter, index, unchecked_index]
}

const fn rows(long: bool) -> Rows {
    if long { Rows::Long } else { Rows::Short }
}

per_kernel! {
    /// Looks up an unseeded hash.
    unsafe extern "C" fn one<I, const LONG: bool, const INDEX: bool, const WIDTH: usize, const LAYERED: bool, const CHECKED: bool>(
        reader: &Reader, hash: Hash, value: Value,
    ) -> Answer {
        let value = value.filter(|_| INDEX);
        // SAFETY: the reader has the number of these routines.
        unsafe {
            match reader.head.try_locate(hash.of_kind::<INDEX>(), rows(LONG), LAYERED) {
                Ok(row) => finish::<I, LONG, INDEX, WIDTH, CHECKED>(reader, row, value),
                Err(hash) => (reader.routines().bumped)(reader, hash, value),
            }
        }
    }
}

per_kernel! {
    /// Goes on with a seeded hash that the first layer bumps.
    unsafe extern "C" fn bumped<I, const LONG: bool, const INDEX: bool, const WIDTH: usize>(
        reader: &Reader, hash: Hash, value: Value,
    ) -> Answer {
        let row = reader.head.locate_bumped(hash.of_kind::<INDEX>(), rows(LONG));
        // SAFETY: the reader has the number of these routines.
        unsafe { finish::<I, LONG, INDEX, WIDTH, true>(reader, row, value.filter(|_| INDEX)) }
    }
}

/// Evaluates a regular row, and passes any other on.
///
/// # Safety
/// The parameters are those of the reader's routines, but `CHECKED` may always be true.
#[inline(always)]
unsafe fn finish<
    I: Isa,
    const LONG: bool,
    const INDEX: bool,
    const WIDTH: usize,
    const CHECKED: bool,
>(
    reader: &Reader,
    row: Row,
    value: Value,
) -> Answer {
    // Reading the band anew for each step lets the routine do without saving registers.
    let band = || match CHECKED {
        true => reader.band,
        false => reader.band.without_check_bits(),
    };
    // SAFETY: the caller vouches for the parameters, and a reader has a whole blob.
    unsafe {
        if !band().is_regular(row.group, rows(LONG)) {
            return (reader.routines().any_row)(reader, row.hash, value, row.group);
        }
        let result = band().evaluate::<I, INDEX, WIDTH>(reader.head.band(), row, rows(LONG), true);
        deliver(result, value)
    }
}

per_kernel! {
    /// Evaluates a row, whether it is regular or not.
    unsafe extern "C" fn any_row<I, const LONG: bool, const INDEX: bool, const WIDTH: usize>(
        reader: &Reader, hash: Hash, value: Value, group: u64,
    ) -> Answer {
        let (row, bytes) = (Row { hash: hash.of_kind::<INDEX>(), group }, reader.head.band());
        // SAFETY: the reader has the number of these routines, and so a whole blob.
        let result = unsafe { reader.band.evaluate::<I, INDEX, WIDTH>(bytes, row, rows(LONG), false) };
        deliver(result, value.filter(|_| INDEX))
    }
}

#[inline(always)]
fn deliver((found, value): (bool, u64), to: Value) -> Answer {
    to.into_iter().for_each(|to| *to = value);
    found.into()
}

/// Looks up an unseeded hash in a flat blob with long rows. The format allows those, but this library
/// does not write them, so they need not be fast.
extern "C" fn in_two_calls(reader: &Reader, hash: Hash, value: Value) -> Answer {
    let Row { hash, group } = reader.head.locate(hash);
    // SAFETY: this is the reader's own routine.
    unsafe { (reader.routines().any_row)(reader, hash, value, group) }
}

per_kernel! {
    /// Runs a batch on a blob that has layers that bump.
    unsafe extern "C" fn batch<I, const LONG: bool, const INDEX: bool>(
        reader: &Reader, batch: &mut Batch,
    ) -> () {
        if batch.len <= 4 || rarely(!reader.band.suits_lanes(&reader.head, rows(LONG))) {
            return one_by_one(reader, batch);
        }
        // SAFETY: the reader has the number of these routines, and the band suits lanes.
        unsafe {
            let any_row = |row: Row, value: &mut u64| {
                (reader.routines().any_row)(reader, row.hash, Some(value), row.group) != 0
            };
            in_lanes::<I, INDEX>((&reader.head, reader.band, rows(LONG)), batch, any_row);
        }
    }
}

/// Runs a batch as single look-ups. That suits a few keys or a blob of a few cache lines, and it
/// serves a blob of over 4 GiB, which is too large for the lanes.
#[inline(never)]
extern "C" fn one_by_one(reader: &Reader, batch: &mut Batch) {
    for i in 0..batch.len.min(BATCH) {
        let (y, value) = match &mut batch.wide {
            Some([y, values]) => (y[i], Some(&mut values[i])),
            None => (0, None),
        };
        batch.found[i] = reader.answer(Hash { x: batch.x[i], y }, value) != 0;
    }
}
