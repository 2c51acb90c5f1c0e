//! The last layer: a standard ribbon with no slot to spare, retried until it solves.

use super::Stop;
use super::dimensions::{Dimensions, ONLY_LAYER_KEYS};
use super::equations::Equations;
use super::sort::{has_repeats, scatter};
use crate::build::input::entry::Entry;
use crate::build::input::partitions::Source;
use crate::format::GROUP;
use crate::format::header::SMALL_KEYS;
use crate::format::layer::{LastLayer, Rows};
use crate::hash::scale;
use crate::kernel::per_kernel;

/// At least the groups of any last layer, and a power of two, which spares the counts a bounds check.
const COUNTED_GROUPS: usize =
    (ONLY_LAYER_KEYS as usize / GROUP + Rows::Long.span()).next_power_of_two();
/// With exactly one slot for each row, an attempt solves 29 times in 100, so this many all fail once
/// in 10^8 builds.
const TRIES_WITHOUT_SPARE_SLOTS: u8 = 56;

/// The entries of scratch that the last layer needs.
pub(crate) fn scratch_len(size: &Dimensions) -> u64 {
    2 * size.keys.min(ONLY_LAYER_KEYS)
}

/// Eliminates `entries` and the waiting rows, as the stretch's groups from `first` on. `alone` says
/// that there is no other layer. Returns the slots that the whole stretch has used.
pub(super) fn solve<E: Entry>(
    (equations, first): (&mut Equations, usize),
    entries: Source<E>,
    scratch: &mut [E],
    alone: bool,
) -> Result<(LastLayer, usize), Stop> {
    let (size, waiting) = (equations.size, equations.save(0));
    let row_count = waiting + entries.len();
    let starts = LastLayer::starts_for(row_count, size.rows);
    let groups = usize::from(starts) + size.rows.gap() as usize;
    if (first + groups) as u64 > size.stretch_groups() {
        return Err(Stop::Crowded);
    }
    let is_tiny = alone && starts == 1;
    let first_attempt = if is_tiny { first_attempt(entries) } else { 0 };
    let (attempted, sorted) = scratch[..2 * entries.len()].split_at_mut(entries.len());
    let group_of = &mut [0u8; ONLY_LAYER_KEYS as usize][..entries.len()];
    let mut may_repeat = true;
    for tries in 0..LastLayer::ATTEMPTS {
        let attempt = (first_attempt + tries) % LastLayer::ATTEMPTS;
        let layer = LastLayer { starts, attempt };
        // The shortest headers have no field for spare slots. Otherwise a few are not worth another
        // attempt, and ever more are allowed so that the attempts do not run out.
        let is_small = alone && row_count as u64 <= SMALL_KEYS;
        let spare = if is_small && tries < TRIES_WITHOUT_SPARE_SLOTS {
            0
        } else {
            4 + row_count / 128 + usize::from(tries)
        };

        let mut done = 0;
        for entries in entries.slices() {
            let (attempted, group_of) = (&mut attempted[done..], &mut group_of[done..]);
            rehash(entries, layer, alone, attempted, group_of);
            done += entries.len();
        }
        let Some(counts) = count(group_of, starts) else {
            continue;
        };
        if least_slots(size.rows, waiting, &counts[..groups])
            .is_none_or(|slots| slots > row_count + spare)
        {
            continue;
        }
        let sorted = sort(attempted, group_of, &counts[..starts.into()], sorted);
        equations.set_rows(sorted);
        if equations.eliminate(first, &counts[..groups], &[]) && equations.waiting == 0 {
            let slots = equations.used_slots(first + groups);
            if slots <= GROUP * first + row_count + spare {
                return Ok((layer, slots));
            }
        } else if std::mem::take(&mut may_repeat) && any_group_has_repeats(sorted, &counts) {
            // Repeats would spoil every other attempt too.
            break;
        }
        equations.restore(0, waiting);
    }
    Err(Stop::Crowded)
}

/// The attempt that a tiny set starts with, drawn from its keys in any order.
///
/// With few slots, an absent key's row is often all zeros. If its fingerprint is zero too, it passes
/// every blob of that attempt, whatever the solution. Were all sets to start with attempt 0, such a
/// key would pass most of them; spread evenly, it passes one in 64.
fn first_attempt<E: Entry>(entries: Source<E>) -> u8 {
    let sum = (entries.slices().flatten()).fold(0u64, |sum, it| sum.wrapping_add(it.hash().x));
    scale(sum, LastLayer::ATTEMPTS.into()) as u8
}

/// The slots that these rows need at best, or `None` if they overflow the queue.
fn least_slots(rows: Rows, waiting: usize, counts: &[u8]) -> Option<usize> {
    let mut end = waiting;
    for (group, &count) in counts.iter().enumerate().filter(|&(_, &count)| count > 0) {
        end = end.max(GROUP * group) + usize::from(count);
        if end >= GROUP * (group + rows.span()) {
            return None;
        }
    }
    Some(end)
}

/// Whether entries in the order of their groups repeat. Equal hashes share a group.
fn any_group_has_repeats<E: Entry>(mut sorted: &[E], counts: &[u8]) -> bool {
    counts
        .iter()
        .any(|&count| sorted.split_off(..count.into()).is_some_and(has_repeats))
}

per_kernel! {
    /// Gives each entry its hash and its start group in one attempt.
    fn rehash<I, E: Entry>(entries: &[E], layer: LastLayer, alone: bool, attempted: &mut [E], group_of: &mut [u8]) -> () {
        for ((&entry, attempted), group) in entries.iter().zip(attempted).zip(group_of) {
            let hash = entry.hash().attempted(layer.attempt);
            (*attempted, *group) = (entry.with_hash(hash), layer.start::<true>(hash, alone) as u8);
        }
    }
}

/// Counts the entries in each group, unless one has over 255.
fn count(group_of: &[u8], starts: u8) -> Option<[u8; COUNTED_GROUPS]> {
    let mut counts = [0u8; COUNTED_GROUPS];
    if starts == 1 {
        counts[0] = u8::try_from(group_of.len()).ok()?;
        return Some(counts);
    }
    for &group in group_of {
        let count = &mut counts[usize::from(group) % COUNTED_GROUPS];
        *count = count.wrapping_add(1);
    }
    let used = &counts[..starts.into()];
    let total: usize = used.iter().copied().map(usize::from).sum();
    (total == group_of.len()).then_some(counts)
}

/// Returns the entries in the order of their groups, which have these `counts`.
fn sort<'a, E: Entry>(
    entries: &'a [E],
    group_of: &[u8],
    counts: &[u8],
    sorted: &'a mut [E],
) -> &'a [E] {
    if counts.len() == 1 {
        return entries;
    }
    let mut ends = [0; COUNTED_GROUPS];
    for (group, &count) in counts.iter().enumerate() {
        ends[group + 1] = ends[group] + u32::from(count);
    }
    let group_of = |i: usize, _| usize::from(group_of[i]) % COUNTED_GROUPS;
    scatter(entries, group_of, &mut ends, sorted);
    sorted
}
