//! Plans each bucket's threshold by counting keys, before any row is eliminated.
//!
//! Rows wait for their slots in a queue. Each group adds a random number of rows to it, and takes 16.
//! If the queue runs empty, slots are wasted. If it grows nearly as long as a row, the equations become
//! dependent. A higher threshold bumps more of a bucket's keys, and so shortens the queue.
//!
//! The planner goes through a shard backwards. For each bucket and each queue length, it finds the cost
//! of all later buckets. Choosing with that cost wastes far fewer slots than choosing bucket by bucket.

use super::sort::Kept;
use crate::format::GROUP;
use crate::format::layer::Rows;
use crate::kernel::per_kernel;

const CODES: usize = 16;
/// The queue lengths that can follow a group, for the longest rows.
const MAX_STATES: usize = GROUP * (Rows::Long.span() - 1);
/// The cost of one empty slot.
const SLOT: i16 = 16;
const NEVER: i16 = i16::MAX;
/// Differences beyond this many slots change no choice, and would overflow.
const WORST: i16 = 256 * SLOT;

/// The facts for choosing one bucket's code: how the queue's length changes within the bucket under
/// each code, and the cost of the buckets after it.
#[derive(Clone, Copy)]
pub(super) struct BucketPlan {
    /// The change in queue length over the bucket, were it never to run dry.
    net: [i16; CODES],
    /// The highest and the lowest point on the way, relative to the start.
    peak: [i16; CODES],
    low: [i16; CODES],
    /// The highest point of a queue that starts empty.
    rise: [i16; CODES],
    /// The cost of all later buckets, by the queue length that this one leaves.
    later: [i16; MAX_STATES],
}

impl Default for BucketPlan {
    fn default() -> Self {
        let ([net, peak, low, rise], later) = ([[0; CODES]; 4], [0; MAX_STATES]);
        Self {
            net,
            peak,
            low,
            rise,
            later,
        }
    }
}

impl BucketPlan {
    /// Follows the queue through the bucket's groups, under each code.
    #[inline(always)]
    fn walk(&mut self, groups: &[Kept]) {
        let (mut net, mut low, mut rise) = ([0; CODES], [0; CODES], [0; CODES]);
        let mut peak = [i16::MIN; CODES];
        for &Kept(kept) in groups {
            for code in 0..CODES {
                net[code] += i16::from(kept[code]) - GROUP as i16;
                peak[code] = peak[code].max(net[code]);
                low[code] = low[code].min(net[code]);
                rise[code] = rise[code].max(net[code] - low[code]);
            }
        }
        (self.net, self.peak, self.low, self.rise) = (net, peak, low, rise);
    }

    /// The cheapest code from `least` on, for a queue of this length. The last code always fits.
    pub fn choose(&self, rows: Rows, waiting: usize, least: u8) -> u8 {
        let (states, start) = (GROUP as i16 * rows.gap() as i16, waiting as i16);
        let mut best = (NEVER, CODES as u8 - 1);
        for code in usize::from(least)..CODES - 1 {
            let room = states - (start + self.peak[code]).max(self.rise[code]);
            let end = self.net[code] + start.max(-self.low[code]);
            if room > 0 {
                let cost =
                    crowding(room) + emptiness(start + self.low[code]) + self.later[end as usize];
                best = best.min((cost, code as u8));
            }
        }
        best.1
    }

    /// The cost of [`Self::choose`]'s choice, for every queue length at once.
    #[inline(always)]
    fn costs<const STATES: usize>(&self) -> [i16; STATES] {
        let states = STATES as i16;
        let mut padded = [WORST; 3 * MAX_STATES];
        padded[STATES..][..STATES].copy_from_slice(&self.later[..STATES]);
        let mut best = [NEVER; STATES];
        for code in 0..CODES {
            let (net, peak) = (self.net[code], self.peak[code]);
            let (low, rise) = (self.low[code], self.rise[code]);
            if rise >= states {
                continue;
            }
            let crowded = &CROWDING[(2 * MAX_STATES as i16 + peak - states) as usize..][..STATES];
            let least_crowded = crowding(states - rise);
            let shown_low = low.max(-states);
            let empty = &EMPTINESS[(MAX_STATES as i16 + shown_low) as usize..][..STATES];
            let always_empty = (shown_low - low) * SLOT;
            let later = &padded[(states + net.max(-states)) as usize..][..STATES];
            let later_if_dry = self.later[(net - low) as usize];
            for start in 0..STATES {
                let dry = (start as i16 + low) >> 15;
                let later = later_if_dry & dry | later[start] & !dry;
                let cost = crowded[start]
                    .max(least_crowded)
                    .saturating_add(empty[start] + always_empty + later);
                best[start] = best[start].min(cost);
            }
            // Once even the longest queue has room and runs dry, bumping more only wastes more.
            if peak <= 0 && low <= -states {
                break;
            }
        }
        best
    }
}

/// The expected cost of a queue that comes within `room` rows of a row's length. It turns dependent
/// about once in 2^room times, which costs a few slots and a bucket's worth of time.
const fn crowding(room: i16) -> i16 {
    match room {
        ..=0 => NEVER,
        1..15 => (16 * SLOT) >> room,
        _ => 0,
    }
}

/// The expected cost of a queue whose lowest point is `length`. A negative length counts empty slots.
/// A short queue has a cost too, because 16 random rows seldom fill all 16 slots of a group.
const fn emptiness(length: i16) -> i16 {
    match length {
        ..=0 => 2 * SLOT - length * SLOT,
        1..15 => (3 * SLOT) >> length,
        _ => 0,
    }
}

/// [`crowding`] by how far the queue is above its limit, from `-2 * MAX_STATES` on.
static CROWDING: [i16; 3 * MAX_STATES] = {
    let mut table = [0; 3 * MAX_STATES];
    let mut i = 0;
    while i < table.len() {
        table[i] = crowding(2 * MAX_STATES as i16 - i as i16);
        i += 1;
    }
    table
};

/// [`emptiness`] from `-MAX_STATES` on.
static EMPTINESS: [i16; 2 * MAX_STATES] = {
    let mut table = [0; 2 * MAX_STATES];
    let mut i = 0;
    while i < table.len() {
        table[i] = emptiness(i as i16 - MAX_STATES as i16);
        i += 1;
    }
    table
};

per_kernel! {
    /// Fills in the plan of each bucket of a shard, last bucket first.
    pub(super) fn plan<I>(rows: Rows, kept: &[Kept], plans: &mut [BucketPlan]) -> () {
        match rows {
            Rows::Short => look_ahead::<{ GROUP * (Rows::Short.span() - 1) }>(rows, kept, plans),
            Rows::Long => look_ahead::<MAX_STATES>(rows, kept, plans),
        }
    }
}

#[inline(always)]
fn look_ahead<const STATES: usize>(rows: Rows, kept: &[Kept], plans: &mut [BucketPlan]) {
    let off_centre: [i16; STATES] =
        std::array::from_fn(|length| (length as i16 - STATES as i16 / 2 + 2).pow(2));
    // The next layer starts best with a queue that is half full. After a gap the queue is empty anyway.
    let mut later = off_centre.map(|cost| cost / 8);
    let buckets = kept.chunks(rows.bucket_groups() as usize);
    for (plan, groups) in plans.iter_mut().zip(buckets).rev() {
        plan.walk(groups);
        plan.later[..STATES].copy_from_slice(&later);
        let costs = plan.costs::<STATES>();
        let least = costs.into_iter().fold(NEVER, i16::min);
        // Prefer a half-full queue slightly, because elimination is fastest there.
        later = std::array::from_fn(|length| {
            (costs[length] - least).min(WORST) + off_centre[length] / 64
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A bucket whose first group has `first` keys and whose others have 16. Each code bumps one more
    /// key of the first group, and the last code bumps all.
    fn bucket(first: u8) -> Vec<Kept> {
        let group = |keys: &dyn Fn(u8) -> u8| {
            Kept(std::array::from_fn(|code| {
                if code < 15 { keys(code as u8) } else { 0 }
            }))
        };
        let mut groups = vec![group(&|_| 16); 32];
        groups[0] = group(&|code| first.saturating_sub(code));
        groups
    }

    fn planned(rows: Rows, kept: &[Kept]) -> Vec<BucketPlan> {
        let mut plans = vec![BucketPlan::default(); kept.len() / rows.bucket_groups() as usize];
        plan(rows, kept, &mut plans);
        plans
    }

    #[test]
    fn it_bumps_just_enough_to_keep_the_queue_from_its_limits() {
        let choose = |first, waiting, least| {
            planned(Rows::Short, &bucket(first))[0].choose(Rows::Short, waiting, least)
        };
        assert_eq!(choose(16, 0, 0), 0);
        assert_eq!(choose(16, 0, 5), 5);
        assert!(
            (6..=10).contains(&choose(30, 16, 0)),
            "the queue should end near 22"
        );
        assert_eq!(choose(40, 47, 0), 15, "every other code overflows");
    }

    #[test]
    fn it_steers_for_the_next_bucket() {
        let before = |next| {
            planned(Rows::Short, &[bucket(30), bucket(next)].concat())[0].choose(Rows::Short, 10, 0)
        };
        assert!(
            before(0) < before(62),
            "a light bucket needs a long queue, and a heavy one a short queue"
        );
    }

    #[test]
    fn the_table_of_costs_agrees_with_the_choice() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..200 {
            let group = |_| {
                let priorities: Vec<u16> =
                    (0..random.u8(12..23)).map(|_| random.u16(..256)).collect();
                Kept(
                    crate::format::layer::THRESHOLDS
                        .map(|least| priorities.iter().filter(|&&it| it >= least).count() as u8),
                )
            };
            let plan = planned(Rows::Short, &(0..64).map(group).collect::<Vec<_>>())[0];
            for (start, cost) in (0..).zip(plan.costs::<48>()) {
                let code = usize::from(plan.choose(Rows::Short, start as usize, 0));
                let room = 48 - (start + plan.peak[code]).max(plan.rise[code]);
                let end = plan.net[code] + start.max(-plan.low[code]);
                let expected =
                    crowding(room) + emptiness(start + plan.low[code]) + plan.later[end as usize];
                assert_eq!(cost, expected, "from {start} under code {code}");
            }
        }
    }
}
