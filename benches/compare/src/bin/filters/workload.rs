//! The work that is timed, and the checks on its answers.

use std::cell::RefCell;
use std::rc::Rc;

use anyhow::{Context, Result, ensure};
use ribbon_compare::keys::{self, Key};
use ribbon_compare::rounds::{Trial, time};

use crate::contender::{Field, Filter, Mode, Who};

/// Queries in a round. At 2^-7 they measure a rate to within 1.1% (one standard deviation).
const PROBES: usize = 1 << 20;
/// A round builds small filters, each from other keys, until it has added about this many.
const ROUND_KEYS: usize = 500_000;
/// About how many keys are looked up after each round of builds.
const CHECKED_KEYS: usize = 50_000;

/// The keys in each of the filters that scattered queries go to, and the bytes of all of them.
pub const SCATTERED_KEYS: usize = 10_000;
const SCATTERED_BYTES: usize = 200_000_000;
/// Those filters are copies of this many. A cache knows addresses, not contents.
const SCATTERED_SETS: usize = 100;

#[derive(Clone, Copy, PartialEq)]
pub enum Probes {
    Present,
    Absent,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Work {
    Build,
    Query(Mode, Probes),
    /// Single queries for absent keys, each to a random filter out of far more than the caches hold.
    Scattered,
}

#[derive(Clone, Copy, PartialEq)]
pub struct Case {
    pub who: Who,
    pub work: Work,
    pub keys: usize,
}

/// A filter over the first keys, with what was measured of it.
pub struct Built {
    filter: Box<dyn Filter>,
    false_positives: usize,
    pub bits_per_key: f64,
    pub rate: f64,
}

/// Turns cases into trials. Keys and filters are made once and shared.
pub struct Workloads<'a> {
    field: &'a Field,
    keys: Vec<Key>,
    absent: Vec<Key>,
    built: RefCell<Vec<(Who, usize, Rc<Built>)>>,
}

impl<'a> Workloads<'a> {
    pub fn new(field: &'a Field, most_keys: usize) -> Self {
        Workloads {
            field,
            keys: keys::keys(
                0..most_keys
                    .max(ROUND_KEYS)
                    .max(SCATTERED_SETS * SCATTERED_KEYS),
            ),
            absent: keys::absent(PROBES),
            built: RefCell::default(),
        }
    }

    fn keys(&self, count: usize) -> &[Key] {
        &self.keys[..count]
    }

    pub fn built(&self, who: Who, count: usize) -> Result<Rc<Built>> {
        let mut cache = self.built.borrow_mut();
        if let Some((.., built)) = cache.iter().find(|(w, n, _)| (*w, *n) == (who, count)) {
            return Ok(built.clone());
        }
        let contender = self.field.contender(who);
        contender.activate();
        let filter = contender.build(self.keys(count));
        check(who, filter.count(Mode::Single, self.keys(count)), count)?;
        let false_positives = filter.count(Mode::Single, &self.absent);
        let built = Rc::new(Built {
            false_positives,
            bits_per_key: 8.0 * filter.bytes() as f64 / count as f64,
            rate: false_positives as f64 / PROBES as f64,
            filter,
        });
        cache.push((who, count, built.clone()));
        Ok(built)
    }

    pub fn trial(&self, case: Case) -> Result<Trial<'_>> {
        match case.work {
            Work::Build => Ok(self.build_trial(case)),
            Work::Query(mode, probes) => self.query_trial(case, mode, probes),
            Work::Scattered => self.scattered_trial(case),
        }
    }

    fn build_trial(&self, case: Case) -> Trial<'_> {
        let contender = self.field.contender(case.who);
        let builds = (ROUND_KEYS / case.keys).max(1);
        let keys = self.keys(builds * case.keys);
        let checked = (CHECKED_KEYS / builds).clamp(1, case.keys);
        Box::new(move || {
            contender.activate();
            let sets = keys.chunks(case.keys);
            let (filters, nanos) = time(keys.len(), || -> Vec<_> {
                sets.clone().map(|set| contender.build(set)).collect()
            });
            for (filter, set) in filters.iter().zip(sets) {
                let hits = filter.count(Mode::Single, &set[..checked]);
                check(case.who, hits, checked)?;
            }
            Ok(nanos)
        })
    }

    fn query_trial(&self, case: Case, mode: Mode, probes: Probes) -> Result<Trial<'_>> {
        let contender = self.field.contender(case.who);
        let built = self.built(case.who, case.keys)?;
        let (keys, expected) = match probes {
            Probes::Present => {
                let drawn = keys::draws(case.keys, PROBES).map(keys::key);
                (drawn.collect(), PROBES)
            }
            Probes::Absent => (self.absent.clone(), built.false_positives),
        };
        Ok(Box::new(move || {
            contender.activate();
            // The rival's turn has pushed this filter out of the caches.
            built.filter.count(mode, &keys[..case.keys.min(PROBES)]);
            let (hits, nanos) = time(PROBES, || built.filter.count(mode, &keys));
            check(case.who, hits, expected)?;
            Ok(nanos)
        }))
    }

    fn scattered_trial(&self, case: Case) -> Result<Trial<'_>> {
        let contender = self.field.in_shim(case.who);
        let contender = contender.context("scattered queries are for libribbon and RocksDB")?;
        let sets: Vec<_> = self
            .keys(SCATTERED_SETS * case.keys)
            .chunks(case.keys)
            .collect();
        let shelf = contender.shelve(&sets, SCATTERED_BYTES);
        let picks = keys::draws(shelf.filters(), PROBES).map(|draw| draw as u32);
        let usual = self.built(case.who, case.keys)?.false_positives;
        let expected = usual * 8 / 10..=usual * 12 / 10;
        let count = shelf.counter(picks.collect(), self.absent.clone());
        Ok(Box::new(move || {
            let (hits, nanos) = time(PROBES, &count);
            ensure!(
                expected.contains(&hits),
                "{} gave {hits} hits, not {expected:?}",
                case.who.name()
            );
            Ok(nanos)
        }))
    }
}

fn check(who: Who, hits: usize, expected: usize) -> Result<()> {
    ensure!(
        hits == expected,
        "{} gave {hits} hits, not {expected}",
        who.name()
    );
    Ok(())
}
