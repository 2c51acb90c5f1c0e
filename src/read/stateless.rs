//! Queries a blob without opening it first.
//!
//! Making a reader takes longer than a query does. So for a filter with short rows, the look-up is
//! compiled together with the parser, and only the fields that the key's row needs are computed.
//! That is worth over a quarter of the time. Every other blob, and the rare rows, get a reader.

use super::evaluate::{Band, at_width};
use super::locate::Head;
use super::reader::{Answer, Reader};
use crate::error::Error;
use crate::format::header::read::PlainForm;
use crate::format::layer::Rows;
use crate::hash::{Hash, INLINE_KEY};
use crate::hint::rarely;
use crate::kernel::{Isa, Level, per_kernel};

/// Queries a blob as a filter.
#[inline(always)]
pub(crate) fn query(blob: &[u8], key: &[u8]) -> Answer {
    const ROUTINES: [[unsafe extern "C" fn(&[u8], u64) -> Answer; 5]; Level::ALL.len()] = {
        let (mut table, mut i) = ([[with_reader as _; _]; _], 0);
        while i < table.len() {
            let level = Level::ALL[i];
            table[i] = [
                plain::<0>(level),
                plain::<1>(level),
                plain::<2>(level),
                plain::<3>(level),
                plain::<4>(level),
            ];
            i += 1;
        }
        table
    };
    let Some(PlainForm(form)) = PlainForm::of(blob) else {
        return any_blob(blob, key);
    };
    match Level::if_detected() {
        Some(level) if !rarely(key.len() > INLINE_KEY) => {
            let routine = ROUTINES[level as usize][usize::from(form)];
            // SAFETY: the CPU has the current level.
            unsafe { routine(blob, Hash::of_filter_key(key).x) }
        }
        _ => any_blob(blob, key),
    }
}

per_kernel! {
    /// Queries a filter of this [`PlainForm`] with a key's hash.
    unsafe extern "C" fn plain<I, const FORM: u8>(blob: &[u8], x: u64) -> Answer {
        // SAFETY: the CPU has the instructions.
        let answer = unsafe { usual_row::<I>(blob, PlainForm(FORM), Hash::of_x(x)) };
        answer.unwrap_or_else(|| with_reader(blob, x))
    }
}

/// Answers for a hash, unless that takes a reader.
///
/// # Safety
/// The CPU has the instructions of `I`.
#[inline(always)]
unsafe fn usual_row<I: Isa>(blob: &[u8], form: PlainForm, hash: Hash) -> Option<Answer> {
    let layout = form.skim(blob).ok().filter(|it| !rarely(it.keys == 0))?;
    // SAFETY: the layout is that of the whole blob, its rows are short, and each width is the band's.
    unsafe {
        let (head, band, rows) = (Head::new(blob, &layout), Band::new(&layout), Rows::Short);
        let row = head.try_locate(hash, rows, form.is_layered()).ok()?;
        let regular = band.is_regular(row.group, rows);
        if form.is_layered() && !regular {
            return None;
        }
        // The long form can state more columns than a filter has.
        if rarely(form == PlainForm::LONG && band.width() == 3) {
            return None;
        }
        let (found, _) = match regular {
            true => {
                at_width!(band, false, W => band.evaluate::<I, false, W>(head.band(), row, rows, true))
            }
            false => {
                at_width!(band, false, W => band.evaluate::<I, false, W>(head.band(), row, rows, false))
            }
        };
        Some(found.into())
    }
}

#[inline(never)]
extern "C" fn with_reader(blob: &[u8], x: u64) -> Answer {
    Reader::parse::<false>(blob)
        .map_or_else(Error::code, |reader| reader.answer(Hash::of_x(x), None))
}

#[inline(never)]
extern "C" fn any_blob(blob: &[u8], key: &[u8]) -> Answer {
    Reader::parse::<false>(blob).map_or_else(Error::code, |reader| reader.query(key))
}
