//! Shares an average of bits per key out among the sorted runs of a database.
//!
//! A look-up of a missing key asks every run, so the reads that it wastes are the sum of the runs'
//! false-positive rates. For a given memory, that sum is least when each run's rate is proportional
//! to its keys (Dayan, Athanassoulis and Idreos, "Monkey", SIGMOD 2017).

use crate::error::{Error, Result};
use crate::format::MAX_CHECK_BITS;
use std::f64::consts::LN_2;

const MAX_BITS: f64 = MAX_CHECK_BITS as f64;

/// The [bits per key](crate::Accuracy::Bits) for each sorted run that waste the fewest reads, given
/// each run's keys and the average to spend, from 0 to 32.
///
/// A run of half the size gets one more bit. Each result is from 1 to 32, or 0 for no filter: that
/// goes to an empty run, and to the largest runs if the average is too low to be of use in them.
/// The results never average more than `bits_per_key`; the blobs' overhead comes on top.
///
/// ```
/// let bits = ribbon::allot_bits(&[1_000, 8_000, 0], 7.0)?;
/// assert!((bits[0] - 9.667).abs() < 0.001 && (bits[1] - 6.667).abs() < 0.001);
/// assert_eq!(bits[2], 0.0);
/// # Ok::<(), ribbon::Error>(())
/// ```
///
/// # Errors
/// [`Error::Accuracy`] if the average is out of range, and [`Error::OutOfMemory`].
pub fn allot_bits(run_keys: &[u64], bits_per_key: f64) -> Result<Vec<f64>> {
    let rule = Rule::best(run_keys.iter().copied(), bits_per_key)?;
    let mut bits = Vec::new();
    bits.try_reserve_exact(run_keys.len())
        .map_err(|_| Error::OutOfMemory)?;
    bits.extend(run_keys.iter().map(|&keys| rule.bits(keys)));
    Ok(bits)
}

/// Gives a run its bits from its keys alone.
#[derive(Clone, Copy)]
pub(crate) struct Rule {
    /// Larger runs get no filter.
    most_keys: u64,
    /// What a run of one key would get if widths had no limits.
    top_bits: f64,
}

/// The runs' key counts, to be read any number of times.
pub(crate) trait Runs: Iterator<Item = u64> + Clone {}
impl<T: Iterator<Item = u64> + Clone> Runs for T {}

impl Rule {
    /// Finds the rule that wastes the fewest reads, in a fixed number of passes over the runs.
    pub fn best(runs: impl Runs, bits_per_key: f64) -> Result<Self> {
        if !(0.0..=MAX_BITS).contains(&bits_per_key) {
            return Err(Error::Accuracy);
        }
        let budget: f64 = runs.clone().map(|keys| keys as f64 * bits_per_key).sum();
        // A first bit for each key saves half a read. Any other bit saves ln 2 / 2^top_bits reads,
        // wherever it goes. That says which runs are worth a filter, apart from the next larger
        // ones, which the rest of the budget may or may not serve better.
        let worthwhile = |top_bits: f64| (top_bits.exp2() / (2.0 * LN_2)) as u64;
        let most_keys = Self::within(&runs, budget, worthwhile).most_keys;
        let next = runs.clone().filter(|&keys| keys > most_keys).min();
        let [rule, wider] = [most_keys, next.unwrap_or(most_keys)]
            .map(|most_keys| Self::within(&runs, budget, |_| most_keys));
        let is_better = wider.cost(&runs) <= budget && wider.waste(&runs) <= rule.waste(&runs);
        Ok(if is_better { wider } else { rule })
    }

    /// Finds the rule with the highest `top_bits` that the budget pays for, or else the one with 0.
    fn within(runs: &impl Runs, budget: f64, most_keys: impl Fn(f64) -> u64) -> Self {
        let rule = |top_bits| Self {
            most_keys: most_keys(top_bits),
            top_bits,
        };
        // At the first every filter has one bit, and at the second every filter has the most.
        let (mut low, mut high) = (0.0, 128.0);
        for _ in 0..f64::MANTISSA_DIGITS {
            let middle = (low + high) / 2.0;
            if rule(middle).cost(runs) <= budget {
                low = middle;
            } else {
                high = middle;
            }
        }
        rule(low)
    }

    pub fn bits(self, keys: u64) -> f64 {
        if (1..=self.most_keys).contains(&keys) {
            (self.top_bits - (keys as f64).log2()).clamp(1.0, MAX_BITS)
        } else {
            0.0
        }
    }

    fn cost(self, runs: &impl Runs) -> f64 {
        runs.clone().map(|keys| keys as f64 * self.bits(keys)).sum()
    }

    /// Returns the reads that a look-up of a missing key wastes.
    fn waste(self, runs: &impl Runs) -> f64 {
        let occupied = runs.clone().filter(|&keys| keys > 0);
        occupied.map(|keys| (-self.bits(keys)).exp2()).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_allots(runs: &[u64], average: f64, expected: &[f64]) {
        let bits = allot_bits(runs, average).unwrap();
        assert_eq!(bits.len(), expected.len());
        let close = bits.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-6);
        assert!(close, "{runs:?} at {average}: {bits:?}");
    }

    fn cost(runs: &[u64], bits: &[f64]) -> f64 {
        runs.iter().zip(bits).map(|(&n, b)| n as f64 * b).sum()
    }

    fn waste(bits: &[f64]) -> f64 {
        bits.iter().map(|b| (-b).exp2()).sum()
    }

    #[test]
    fn half_the_keys_get_one_more_bit() {
        assert_allots(&[500], 7.5, &[7.5]);
        assert_allots(&[9, 9, 9], 4.0, &[4.0; 3]);
        assert_allots(&[100, 200, 100], 6.5, &[7.0, 6.0, 7.0]);
    }

    #[test]
    fn empty_runs_take_no_part() {
        assert_allots(&[], 10.0, &[]);
        assert_allots(&[0, 0], 10.0, &[0.0, 0.0]);
        assert_allots(&[0, 70, 0], 10.0, &[0.0, 10.0, 0.0]);
    }

    #[test]
    fn widths_stay_in_range() {
        assert_allots(&[1, u64::MAX, u64::MAX], 32.0, &[32.0; 3]);
        assert_allots(&[1, 1 << 40], 10.0, &[32.0, 10.0]);
        assert_allots(&[1_000, 99_000], 1.02, &[3.0, 1.0]);
        assert_allots(&[40], 1.0, &[1.0]);
    }

    #[test]
    fn a_low_average_leaves_the_largest_runs_without_filters() {
        assert_allots(&[1_000, 9_000], 0.5, &[5.0, 0.0]);
        assert_allots(&[1_000, 9_000], 0.0, &[0.0, 0.0]);
        assert_allots(&[40], 0.99, &[0.0]);
    }

    #[test]
    fn the_passes_over_the_runs_do_not_grow_with_their_number() {
        for average in [0.1, 0.5, 1.0, 1.2, 10.0] {
            let visits = std::cell::Cell::new(0);
            let runs = (1..=4000).inspect(|_| visits.set(visits.get() + 1));
            Rule::best(runs, average).unwrap();
            assert!(visits.get() <= 170 * 4000, "{visits:?} at {average}");
        }
    }

    #[test]
    fn no_other_choice_of_runs_without_a_filter_wastes_less() {
        let mut random = fastrand::Rng::with_seed(2);
        for _ in 0..300 {
            let spread = random.f64() * 20.0;
            let runs = [(); 30].map(|()| (random.f64() * spread).exp2() as u64);
            let average = random.f64().powi(2) * 3.0;
            let (budget, all) = (cost(&runs, &[average; 30]), runs.into_iter());
            let bits = allot_bits(&runs, average).unwrap();
            assert!(cost(&runs, &bits) <= budget);
            for other in runs.map(|most_keys| Rule::within(&all, budget, |_| most_keys)) {
                let wastes_less = other.waste(&all) < waste(&bits) - 1e-9;
                assert!(other.cost(&all) > budget || !wastes_less, "{runs:?}");
            }
        }
    }

    #[test]
    fn an_average_out_of_range_is_an_error() {
        for average in [-0.1, 32.1, f64::NAN, f64::INFINITY] {
            assert_eq!(allot_bits(&[1], average), Err(Error::Accuracy));
        }
    }

    #[test]
    fn no_other_widths_within_the_budget_waste_less() {
        let widths = || (0..=48).filter(|&w| w != 1).map(|w| f64::from(w) / 2.0);
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..200 {
            let runs = [(); 3].map(|()| (random.f64() * 12.0).exp2() as u64 * 1000);
            let runs = [runs[0], runs[1] + 1, runs[2] + 2];
            let average = random.f64().powi(2) * 12.0;
            let budget = cost(&runs, &[average; 3]);
            let bits = allot_bits(&runs, average).unwrap();
            assert!(cost(&runs, &bits) <= budget);
            assert!(bits.iter().all(|b| *b == 0.0 || (1.0..=32.0).contains(b)));
            let least = widths()
                .flat_map(|a| widths().flat_map(move |b| widths().map(move |c| [a, b, c])))
                .filter(|other| cost(&runs, other) <= budget)
                .fold(f64::MAX, |least, other| least.min(waste(&other)));
            assert!(waste(&bits) <= least + 1e-9, "{runs:?} at {average}");
        }
    }
}
