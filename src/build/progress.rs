//! Counts a build's work, and calls the host's progress callback at even steps of it.
//!
//! Work is counted and not timed, so that a build needs no clock. Its unit is about a nanosecond of
//! a filter's build on a current server. The weights below are rough: a wrong one only makes the
//! calls uneven. They keep ribbon.h's promise of a call every few milliseconds. To check them, time
//! the gaps between the calls of a large build.

use crate::error::{Error, Result};
use std::ops::ControlFlow;

/// The work between two calls.
const STEP: u64 = 1 << 20;
/// The highest share that is reported. The rest is left for work that was not foreseen.
const ALMOST_DONE: f64 = 0.999;

/// The work of hashing and storing one key.
pub(crate) const ADD: u64 = 6;
/// The work of one simple pass over an entry, such as each of the two that sort it.
pub(crate) const PASS: u64 = 2;
/// The work of eliminating one row and substituting back.
pub(crate) const ELIMINATE: u64 = 10;
/// The work of all that a layer does with one entry.
pub(crate) const SOLVE: u64 = 2 * PASS + ELIMINATE;
/// The work of finding one entry in a hash table or a blob.
pub(crate) const FIND: u64 = 12;
/// The work of writing one 16-bit word of the solution, perhaps to a page that is not yet mapped.
pub(crate) const WORD: u64 = 1;
/// Long stretches of memory are written this many words at a time.
pub(crate) const WORDS_AT_ONCE: usize = (STEP / WORD / 4) as usize;

/// The progress of one build. The default has no callback, and counts nothing.
#[derive(Default)]
pub(crate) struct Progress<'a> {
    callback: Option<&'a mut dyn FnMut(f64) -> ControlFlow<()>>,
    /// The work that is left until the next call.
    until_call: u64,
    /// The share of the build that is done, and what one unit of work adds to it.
    done: f64,
    per_unit: f64,
    cancelled: bool,
}

impl<'a> Progress<'a> {
    pub fn new(callback: &'a mut dyn FnMut(f64) -> ControlFlow<()>) -> Self {
        Self {
            callback: Some(callback),
            ..Self::default()
        }
    }

    /// Spreads what is left of the way over this much work. So the share never falls, even when a
    /// build has to start again.
    #[inline]
    pub(crate) fn expect(&mut self, work: impl FnOnce() -> u64) {
        if self.callback.is_some() {
            self.per_unit = (1.0 - self.done) / work().max(1) as f64;
        }
    }

    /// Counts work that other threads have taken on.
    pub(crate) fn credit(&mut self, work: u64) {
        self.done = (self.done + work as f64 * self.per_unit).min(ALMOST_DONE);
    }

    /// Counts this thread's work. Once the callback has cancelled, every call fails, so a step that
    /// cannot stop halfway may ignore the result.
    #[inline(always)]
    pub(crate) fn advance(&mut self, items: usize, weight: u64) -> Result<()> {
        match self.callback {
            None => Ok(()),
            Some(_) => self.report(items as u64 * weight),
        }
    }

    /// Makes the first call if none was made yet, and fails if the build has been cancelled.
    #[inline(always)]
    pub(crate) fn check(&mut self) -> Result<()> {
        self.advance(0, 0)
    }

    #[cold]
    fn report(&mut self, work: u64) -> Result<()> {
        self.credit(work);
        self.until_call = self.until_call.saturating_sub(work);
        if let (0, false, Some(callback)) = (self.until_call, self.cancelled, &mut self.callback) {
            self.cancelled = callback(self.done).is_break();
            self.until_call = STEP;
        }
        if self.cancelled {
            return Err(Error::Cancelled);
        }
        Ok(())
    }
}
