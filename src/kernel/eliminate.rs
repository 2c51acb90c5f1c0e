//! Gauss-Jordan elimination, one group of 16 slots at a time.
//!
//! A row is `PLANES` 16-bit words: `SPAN` words of coefficients, the first for the current group,
//! and then its result. Rows lie across vectors: a vector holds the same word of 16 or 32 rows.
//!
//! The rows that wait for a slot form a queue. For each group, the rows that start there join it.
//! Each of the 16 oldest then takes the highest set bit of its first word as its slot, and is XORed
//! into every other row that has this bit. They leave as the group's pivots. The others' first
//! words are now zero, so they shift by one word and wait for the next group.
//!
//! A row has a pivot's highest bit exactly if the XOR makes its word smaller, so a minimum does the
//! step. Only in a group of under 16 rows, which may end the band, do they take their lowest bits.

// The loops index several arrays of registers at once, and must unroll completely.
#![allow(clippy::needless_range_loop)]

use super::lanes::{Plane, RowVector};
use super::per_kernel;
use crate::format::GROUP;
use crate::hint::rarely;

/// The most rows that one call takes: a long bucket's keys, and ten standard deviations more.
pub(crate) const MAX_ROWS: usize = 1408;
/// Loads overshoot the new rows at both ends, by at most a full queue.
pub(crate) const MARGIN: usize = 6 * GROUP;

/// One word of each new row, from index [`MARGIN`] on.
pub(crate) struct RowWords(pub [u16; MARGIN + MAX_ROWS + MARGIN]);

impl Default for RowWords {
    fn default() -> Self {
        Self([0; _])
    }
}

/// One call's work.
pub(crate) struct Job<'a> {
    /// For each plane, that word of `SPAN` × 16 rows, oldest first. Those past `waiting` are zero.
    pub queue: &'a mut [u16],
    pub waiting: &'a mut usize,
    /// The new rows, in the order of their groups.
    pub rows: &'a [RowWords],
    /// How many of them start in each group.
    pub counts: &'a [u8],
    /// How many rows to pass over after each group's, as far as there are any.
    pub skips: &'a [u8],
    /// Takes `PLANES` planes for each group. The first has the one bit that is each pivot's slot,
    /// or none in a lane without a pivot.
    pub pivots: &'a mut [Plane],
}

/// The least number of planes with a kernel that holds this many columns.
pub(crate) fn planes_for(span: usize, columns: usize) -> usize {
    span + [1, 2, 4]
        .into_iter()
        .find(|words| columns <= 16 * words)
        .unwrap_or(6)
}

/// Eliminates the job's groups. Returns false, and leaves the queue undefined, if it overflows or its
/// rows turn out dependent. Dependence can show some groups after the row that caused it.
pub(crate) fn eliminate(span: usize, planes: usize, job: Job) -> bool {
    match (span, planes) {
        (4, 5) => with_rows_of::<4, 5>(job),
        (4, 6) => with_rows_of::<4, 6>(job),
        (4, 8) => with_rows_of::<4, 8>(job),
        (4, 10) => with_rows_of::<4, 10>(job),
        (6, 7) => with_rows_of::<6, 7>(job),
        (6, 8) => with_rows_of::<6, 8>(job),
        (6, 10) => with_rows_of::<6, 10>(job),
        (6, 12) => with_rows_of::<6, 12>(job),
        _ => unreachable!("no kernel for {planes} planes"),
    }
}

per_kernel! {
    #[at_256_bits]
    fn with_rows_of<I; const SPAN: usize, const PLANES: usize>(job: Job) -> bool {
        all_groups::<I::Rows, SPAN, PLANES>(job)
    }
}

#[inline(always)]
fn all_groups<V: RowVector, const SPAN: usize, const PLANES: usize>(job: Job) -> bool {
    let queue = &mut job.queue[..PLANES * SPAN * GROUP];
    let rows = &job.rows.as_chunks::<PLANES>().0[0];
    let pivots = &mut job.pivots.as_chunks_mut().0[..job.counts.len()];
    let (mut waiting, mut next_row) = (*job.waiting, MARGIN);
    let mut spread = [[V::splat(0); PLANES]; GROUP];
    for (group, (&count, pivots)) in job.counts.iter().zip(pivots).enumerate() {
        let total = waiting + usize::from(count);
        let step = Step::<V, SPAN, PLANES> {
            spread: &mut spread,
            queue: &mut *queue,
            rows,
            first: next_row - waiting,
            waiting,
            total,
        };
        next_row += usize::from(count) + job.skips.get(group).map_or(0, |&skip| skip.into());
        // Taking fewer vectors for a short queue saves a fifteenth of a build. More sizes than these
        // would lose as much to mispredicted branches as they save.
        let holes = match total {
            0 => {
                pivots[0] = Plane::default();
                continue;
            }
            1..GROUP => step.run::<1>(pivots),
            _ if total > GROUP * SPAN => return false,
            _ if const { V::LANES > GROUP && SPAN == 4 } => step.run::<2>(pivots),
            _ if const { V::LANES > GROUP } => step.run::<3>(pivots),
            _ if const { !is_tuned(PLANES - SPAN) } => step.run::<SPAN>(pivots),
            _ if const { SPAN == 4 } && total <= 48 => step.run::<3>(pivots),
            _ if const { SPAN == 6 } && total > 64 => step.run::<6>(pivots),
            _ => step.run::<4>(pivots),
        };
        waiting = total.saturating_sub(GROUP);
        if holes != 0 {
            waiting = requeue(queue, SPAN, waiting, pivots, holes & live_lanes(total));
            drop_open_slots(&mut pivots[0], total < GROUP);
        }
        // Every row passes through the queue's head, so that is where to look for one that vanished.
        let mut nonzero = V::splat(0);
        for p in 0..SPAN - 1 {
            nonzero = nonzero.or(V::load(&queue[p * SPAN * GROUP..]));
        }
        if nonzero.zero_lanes() & live_lanes(waiting) != 0 {
            return false;
        }
    }
    *job.waiting = waiting;
    true
}

/// Whether rows with this many words of result get the shortcuts, each of which is one more copy of
/// the code. Wider rows, which only an index of over 32 bits has, gain too little from them.
const fn is_tuned(results: usize) -> bool {
    results <= 2
}

/// Returns a bit for each of the first 16 lanes that holds one of `count` rows.
#[inline(always)]
fn live_lanes(count: usize) -> u32 {
    (1 << count.min(GROUP)) - 1
}

/// A window on this gives a vector whose lanes are all ones from any lane on.
static ONES_FROM: [u16; 2 * MARGIN] = {
    let mut words = [0; 2 * MARGIN];
    let mut i = MARGIN;
    while i < 2 * MARGIN {
        words[i] = u16::MAX;
        i += 1;
    }
    words
};

/// Returns a vector that is all ones, except in one of its first 16 lanes.
#[inline(always)]
fn all_but<V: RowVector>(lane: usize) -> V {
    const WINDOW: [u16; 3 * GROUP] = {
        let mut words = [u16::MAX; _];
        words[GROUP] = 0;
        words
    };
    V::load(&WINDOW[GROUP - lane..])
}

/// One group's elimination.
struct Step<'a, V, const SPAN: usize, const PLANES: usize> {
    /// Scratch for the words of each pivot, spread over all lanes.
    spread: &'a mut [[V; PLANES]; GROUP],
    queue: &'a mut [u16],
    rows: &'a [RowWords; PLANES],
    /// The index in `rows` that lines the new rows up behind the waiting ones.
    first: usize,
    waiting: usize,
    total: usize,
}

impl<V: RowVector, const SPAN: usize, const PLANES: usize> Step<'_, V, SPAN, PLANES> {
    /// Works on so many vectors of rows. A lone vector has fewer than 16. Returns the lanes of `pivots`
    /// that found no slot.
    #[inline(always)]
    fn run<const VECTORS: usize>(self, pivots: &mut [Plane; PLANES]) -> u32 {
        let (zero, lanes) = (V::splat(0), V::LANES * VECTORS);
        let mut matrix = [[zero; PLANES]; VECTORS];
        let from_waiting = &ONES_FROM[MARGIN - self.waiting..][..lanes];
        let from_total = &ONES_FROM[MARGIN - self.total..][..lanes];
        for v in 0..VECTORS {
            let at = v * V::LANES;
            let is_new = V::load(&from_waiting[at..]).xor(V::load(&from_total[at..]));
            for p in 0..PLANES {
                let new = V::load(&self.rows[p].0[self.first..][..lanes][at..]);
                matrix[v][p] = V::load(&self.queue[p * SPAN * GROUP + at..]).xor(new.and(is_new));
            }
        }

        // Rows that were waiting have a zero last word. If all the pivots are such, it never changes,
        // and leaving it out saves a twentieth of a build.
        if const { VECTORS > 1 && is_tuned(PLANES - SPAN) } && self.waiting >= GROUP {
            pivot_on_each::<V, PLANES, VECTORS>(&mut matrix, self.spread, SPAN - 1, self.total);
        } else {
            pivot_on_each::<V, PLANES, VECTORS>(&mut matrix, self.spread, PLANES, self.total);
        }
        let holes = fill_holes(&mut matrix);

        for p in 0..PLANES {
            pivots[p] = matrix[0][p].first_group();
            for v in 0..VECTORS {
                let word = |v: usize| {
                    matrix
                        .get(v)
                        .zip(next_word(p, SPAN))
                        .map_or(zero, |(row, p)| row[p])
                };
                word(v)
                    .after_first_group(word(v + 1))
                    .store(&mut self.queue[p * SPAN * GROUP + v * V::LANES..]);
            }
        }
        holes
    }
}

/// Returns which word of a row becomes word `p` when the row moves on by one group, if any does.
#[inline(always)]
fn next_word(p: usize, span: usize) -> Option<usize> {
    (p + 1 != span).then_some(p + usize::from(p < span))
}

/// Lets the first 16 rows pivot in turn, leaving out the plane `skip`. In a lone vector it stops after
/// so many `rows`.
///
/// More than two vectors do not fit in AVX2's registers. So the later ones wait, and then take the
/// same steps with the words that were kept in `spread`. Where that would take too much of the
/// stack, all go at once.
#[inline(always)]
fn pivot_on_each<V: RowVector, const PLANES: usize, const VECTORS: usize>(
    matrix: &mut [[V; PLANES]; VECTORS],
    spread: &mut [[V; PLANES]; GROUP],
    skip: usize,
    rows: usize,
) {
    let some_wait = const { VECTORS > 2 && size_of::<[V; PLANES]>() < 256 };
    let at_once = if some_wait { 2 } else { VECTORS };
    for half in (0..GROUP).step_by(V::LANES / 2) {
        let mut first = matrix[0][0].low_lane(0);
        for lane in 0..V::LANES / 2 {
            if VECTORS == 1 && half + lane >= rows {
                break;
            }
            // Spreading the next word now, and reducing it apart, keeps that off the critical path.
            let next = matrix[0][0].low_lane(lane + 1);
            pivot_on(
                matrix,
                0..at_once,
                (lane, skip),
                #[inline(always)]
                |plane, p| {
                    let word = if p == 0 { first } else { plane.low_lane(lane) };
                    if some_wait {
                        spread[half + lane][p] = word;
                    }
                    word
                },
            );
            first = reduce::<V, VECTORS>(next, V::splat(!0), first).0;
        }
        // A broadcast reaches only the low half of a vector.
        for p in (0..PLANES).filter(|&p| p != skip && V::LANES == GROUP) {
            matrix[0][p] = matrix[0][p].swap_halves();
        }
    }
    for words in spread.iter().filter(|_| some_wait) {
        pivot_on(
            matrix,
            at_once..VECTORS,
            (0, skip),
            #[inline(always)]
            |_, p| words[p],
        );
    }
}

/// Adds a pivot's first word to those of `words` that have its slot's bit, and also returns a mask of
/// the lanes that stay as they are. A lane that is not `chosen` must be the pivot's own. The slot is
/// the pivot's highest bit, or its lowest in a lone vector.
#[inline(always)]
fn reduce<V: RowVector, const VECTORS: usize>(words: V, chosen: V, pivot: V) -> (V, V) {
    if VECTORS == 1 {
        let slot = pivot.and(pivot.neg());
        let stay = words.and(chosen).and(slot).equal(V::splat(0));
        (words.xor_unless(stay, pivot), stay)
    } else {
        let reduced = words.min(words.and(chosen).xor(pivot));
        (reduced, reduced.equal(words))
    }
}

/// Clears this lane's slot from all other rows of these vectors. `broadcast` spreads the lane's word,
/// given its plane and that plane's number.
///
/// A row whose first word is zero has no slot and changes nothing, so there is no branch on data.
#[inline(always)]
fn pivot_on<V: RowVector, const PLANES: usize, const VECTORS: usize>(
    matrix: &mut [[V; PLANES]; VECTORS],
    vectors: std::ops::Range<usize>,
    (lane, skip): (usize, usize),
    mut broadcast: impl FnMut(V, usize) -> V,
) {
    let first = broadcast(matrix[0][0], 0);
    let mut stay = [first; VECTORS];
    for v in vectors.start..vectors.end {
        let chosen = if v == 0 { all_but(lane) } else { V::splat(!0) };
        (matrix[v][0], stay[v]) = reduce::<V, VECTORS>(matrix[v][0], chosen, first);
    }
    for p in 1..PLANES {
        if p != skip {
            let word = broadcast(matrix[0][p], p);
            for v in vectors.start..vectors.end {
                matrix[v][p] = matrix[v][p].xor_unless(stay[v], word);
            }
        }
    }
}

/// Sixteen random rows usually leave one slot open: a hole. This finds a later row that can take
/// it, the donor. Returns the lanes for which there is none.
#[inline(always)]
fn fill_holes<V: RowVector, const PLANES: usize, const VECTORS: usize>(
    matrix: &mut [[V; PLANES]; VECTORS],
) -> u32 {
    // This vector has the second 16 rows.
    let second = GROUP / V::LANES % VECTORS;
    let donors_in = |vector: V| !vector.zero_lanes() >> (V::LANES - GROUP) & live_lanes(GROUP);
    loop {
        let holes = matrix[0][0].zero_lanes() & live_lanes(GROUP);
        if holes == 0 || VECTORS == 1 {
            return holes;
        }
        let mut donors = donors_in(matrix[second][0]);
        if rarely(donors == 0) {
            // Adding later rows to the second 16 loses nothing, and brings their bits there.
            let first_only = V::load(&ONES_FROM[MARGIN - (V::LANES - GROUP)..]);
            for v in second + 1..VECTORS {
                for half in 0..V::LANES / GROUP {
                    for p in (0..PLANES).filter(|_| donors == 0) {
                        let later = [matrix[v][p], matrix[v][p].swap_halves()][half];
                        matrix[second][p] = matrix[second][p].xor(later.and(first_only));
                    }
                    donors = donors_in(matrix[second][0]);
                }
            }
            if donors == 0 {
                return holes;
            }
        }
        // With the donor added, the hole's row pivots, and leaves its old self in the donor's lane.
        let hole = holes.trailing_zeros() as usize % GROUP;
        let donor = donors.trailing_zeros() as usize % GROUP + V::LANES - GROUP;
        let mut row = [V::splat(0); PLANES];
        for p in 0..PLANES {
            let added = matrix[second][p].any_lane(donor);
            row[p] = match p {
                0 => added,
                _ => added.xor(matrix[0][p].any_lane(hole)),
            };
            matrix[0][p] = matrix[0][p].xor_unless(all_but(hole), added);
        }
        pivot_on(
            matrix,
            0..VECTORS,
            (hole, PLANES),
            #[inline(always)]
            |_, p| row[p],
        );
    }
}

/// Puts rows that found no slot back at the end of the queue. Returns its new length.
#[cold]
fn requeue(
    queue: &mut [u16],
    span: usize,
    mut waiting: usize,
    pivots: &[Plane],
    lanes: u32,
) -> usize {
    for lane in (0..GROUP).filter(|lane| lanes >> lane & 1 == 1) {
        for (p, plane) in queue.chunks_mut(span * GROUP).enumerate() {
            plane[waiting] = next_word(p, span).map_or(0, |p| pivots[p].0[lane]);
        }
        waiting += 1;
    }
    waiting
}

/// Leaves each pivot's first word with only its slot. Any other bit is a slot without a pivot, which
/// will be zero.
#[inline(always)]
fn drop_open_slots(slots: &mut Plane, lowest: bool) {
    for word in &mut slots.0 {
        *word &= match lowest {
            true => word.wrapping_neg(),
            false => !([1, 2, 4, 8].iter().fold(*word, |all, by| all | all >> by) >> 1),
        };
    }
}
