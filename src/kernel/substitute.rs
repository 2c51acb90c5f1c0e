//! Back-substitution: from the pivots to the solution, last group first.
//!
//! A pivot has one bit in its own group, so its slot's value is its result plus the product of its
//! other coefficients with the groups after it, which are already known. Slots without a pivot
//! are zero. That makes the solution a function of the rows, whatever their order.

use super::lanes::{Plane, PlaneVector};
use super::per_kernel;
use crate::format::GROUP;

/// Columns are solved this many at a time.
const BATCH: usize = 8;

per_kernel! {
    /// Solves a stretch of groups that no row leaves. For each group there are `planes` of `pivots`, and
    /// room for `columns` of `words`.
    pub(crate) fn substitute<I>(span: usize, pivots: &[Plane], planes: usize, words: &mut [u16], columns: usize) -> () {
        for first in (0..columns).step_by(BATCH) {
            match span {
                4 => batch::<I::Plane, 3>(pivots, planes, words, columns, first),
                _ => batch::<I::Plane, 5>(pivots, planes, words, columns, first),
            }
        }
    }
}

/// Solves up to [`BATCH`] columns from `first` on. A row reaches `LATER` groups past its own.
#[inline(always)]
fn batch<V: PlaneVector, const LATER: usize>(
    pivots: &[Plane],
    planes: usize,
    words: &mut [u16],
    columns: usize,
    first: usize,
) {
    const RING: usize = 8;
    let count = BATCH.min(columns - first);
    let mut solved = [[0u16; BATCH]; RING];
    let groups = pivots
        .chunks_exact(planes)
        .zip(words.chunks_exact_mut(columns));
    for (group, (pivots, words)) in groups.enumerate().rev() {
        let slots = V::of(&pivots[0]);
        let mut results = V::of(&pivots[1 + LATER + first / GROUP]);
        if !first.is_multiple_of(GROUP) {
            results = results.shift_right::<8>();
        }
        let mut bits = [V::splat(0); BATCH];
        for (column, bits) in bits.iter_mut().enumerate() {
            let mut sum = results.and(V::splat(1 << column));
            for later in (1..=LATER).rev() {
                let known = V::splat(solved[(group + later) % RING][column]);
                sum = sum.xor(V::of(&pivots[later]).and(known));
            }
            *bits = sum.parity().spread_top().and(slots);
        }
        // The pivots' slots differ, so adding their bits never carries.
        let solution = V::sums(bits);
        solved[group % RING] = solution;
        match words[first..].first_chunk_mut() {
            Some(words) => *words = solution,
            // Word by word, which is quicker than a call to copy so few.
            None => (0..BATCH)
                .filter(|&i| i < count)
                .for_each(|i| words[first + i] = solution[i]),
        }
    }
}
