//! Finds a threshold for each bucket of a shard, such that the rows that stay are independent.
//!
//! The search goes through the buckets in order. In each it tries the code that the plan finds
//! cheapest, and nearly always that works. Otherwise it goes back, to one of three places:
//!
//! - If the bucket's rows are dependent, it tries the same bucket again with a higher code, which
//!   bumps more keys.
//! - Elimination can notice a dependence some groups late, in a later bucket. So the search first
//!   checks whether the queue was already dependent when the bucket began, and goes back until it was
//!   not. That blames the same bucket whatever the order of the rows, so the blob is the same too.
//! - If only the last code fits, all of the bucket's slots would stay empty. The usual cause is a queue
//!   that arrived a little too long, so the search raises the code of the bucket before.
//!
//! Each step back raises a code and forgets only later ones, and the last code bumps every key. So
//! the search ends.

use super::Stop;
use crate::format::layer::THRESHOLDS;

const BUMP_ALL: u8 = THRESHOLDS.len() as u8 - 1;

/// What the search does to the buckets of a shard. The number after the last bucket stands for the
/// end of the shard.
pub(super) trait Buckets {
    /// Remembers the present state as the start of this bucket.
    fn save(&mut self, bucket: usize);
    /// Returns to the start of this bucket.
    fn restore(&mut self, bucket: usize);
    /// Returns the length of the queue.
    fn waiting(&self) -> usize;
    /// Returns the cheapest code from `least` on, for the present queue.
    fn cheapest(&self, bucket: usize, least: u8) -> u8;
    /// Eliminates the bucket under a code. Returns false if it notices dependent rows.
    fn eliminate(&mut self, bucket: usize, code: u8) -> Result<bool, Stop>;
    /// Whether the queue at the start of this bucket is independent. The state is undefined afterwards.
    fn starts_independent(&mut self, bucket: usize) -> bool;
    /// Whether two entries of the bucket are equal, which no threshold cures.
    fn has_repeats(&self, bucket: usize) -> bool;
}

/// Writes a code for each bucket, and leaves the state at the end of the shard.
#[inline(always)]
pub(super) fn search(buckets: &mut impl Buckets, codes: &mut [u8]) -> Result<(), Stop> {
    let (mut bucket, mut least) = (0, 0);
    // This bounds the time that crafted keys can waste on saving slots.
    let mut second_thoughts = 4 + codes.len() / 8;
    loop {
        buckets.save(bucket);
        let mut blame_previous = false;
        if bucket < codes.len() {
            codes[bucket] = buckets.cheapest(bucket, least);
            blame_previous = codes[bucket] == BUMP_ALL
                && buckets.waiting() > 0
                && second_thoughts > 0
                && bucket > 0
                && codes[bucket - 1] < BUMP_ALL - 1;
            if !blame_previous && buckets.eliminate(bucket, codes[bucket])? {
                (bucket, least) = (bucket + 1, 0);
                continue;
            }
        }
        // At the end of the shard, this is the final check.
        while !buckets.starts_independent(bucket) {
            (bucket, blame_previous) = (bucket.checked_sub(1).ok_or(Stop::Crowded)?, false);
        }
        if blame_previous {
            (bucket, second_thoughts) = (bucket - 1, second_thoughts - 1);
        }
        buckets.restore(bucket);
        if bucket == codes.len() {
            return Ok(());
        }
        least = codes[bucket] + 1;
        if least > BUMP_ALL || buckets.has_repeats(bucket) {
            return Err(Stop::Crowded);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A shard of four buckets, whose state is the codes that it has eliminated so far.
    #[derive(Default)]
    struct Model {
        /// The least code under which each bucket is independent.
        needs: [u8; 4],
        /// How many buckets later elimination notices that it is not.
        delay: usize,
        /// Bucket 2 has no room unless bucket 1 has at least this code.
        room_from: u8,
        repeats: bool,
        state: Vec<u8>,
        saved: [Vec<u8>; 5],
        eliminations: usize,
    }

    impl Model {
        fn is_independent(&self, codes: &[u8]) -> bool {
            codes
                .iter()
                .zip(self.needs)
                .all(|(&code, least)| code >= least)
        }

        fn run(mut self) -> (Result<[u8; 4], Stop>, usize) {
            let mut codes = [0; 4];
            let result = search(&mut self, &mut codes);
            assert!(result.is_err() || self.state == codes);
            (result.map(|()| codes), self.eliminations)
        }
    }

    impl Buckets for Model {
        fn save(&mut self, bucket: usize) {
            assert_eq!(self.state.len(), bucket);
            self.saved[bucket] = self.state.clone();
        }

        fn restore(&mut self, bucket: usize) {
            self.state = self.saved[bucket].clone();
        }

        fn waiting(&self) -> usize {
            1
        }

        fn cheapest(&self, bucket: usize, least: u8) -> u8 {
            match bucket == 2 && self.state[1] < self.room_from {
                true => BUMP_ALL,
                false => least,
            }
        }

        fn eliminate(&mut self, bucket: usize, code: u8) -> Result<bool, Stop> {
            self.eliminations += 1;
            self.state.push(code);
            Ok(self.is_independent(&self.state[..(bucket + 1).saturating_sub(self.delay)]))
        }

        fn starts_independent(&mut self, bucket: usize) -> bool {
            self.state.clear();
            self.is_independent(&self.saved[bucket])
        }

        fn has_repeats(&self, _: usize) -> bool {
            self.repeats
        }
    }

    #[test]
    fn independent_buckets_are_eliminated_once() {
        assert_eq!(Model::default().run(), (Ok([0; 4]), 4));
    }

    #[test]
    fn only_the_guilty_bucket_bumps_more_however_late_that_shows() {
        for (delay, needs) in
            (0..5).flat_map(|delay| [(delay, [2, 0, 0, 0]), (delay, [0, 3, 0, 1])])
        {
            assert_eq!(
                Model {
                    needs,
                    delay,
                    ..Model::default()
                }
                .run()
                .0,
                Ok(needs)
            );
        }
    }

    #[test]
    fn a_bucket_without_room_raises_the_one_before_but_not_for_ever() {
        let with_room_from = |room_from| {
            Model {
                room_from,
                ..Model::default()
            }
            .run()
            .0
        };
        assert_eq!(with_room_from(3), Ok([0, 3, 0, 0]));
        assert_eq!(with_room_from(9), Ok([0, 4, BUMP_ALL, 0]));
    }

    #[test]
    fn repeats_and_hopeless_buckets_end_the_search() {
        let (needs, repeats) = ([0, 1, 0, 0], true);
        assert_eq!(
            Model {
                needs,
                repeats,
                ..Model::default()
            }
            .run(),
            (Err(Stop::Crowded), 2)
        );
        let needs = [0, BUMP_ALL + 1, 0, 0];
        assert_eq!(
            Model {
                needs,
                ..Model::default()
            }
            .run()
            .0,
            Err(Stop::Crowded)
        );
    }
}
