//! Lowers a blob's accuracy without its keys.
//!
//! Each column of the band is solved on its own, so dropping the last fingerprint columns leaves a
//! valid blob. Padding needs care. All headers but the long one derive the number of columns from the
//! blob's length, and a header that claimed a column which the input lacks would lose keys.

use crate::accuracy::Target;
use crate::blob::Blob;
use crate::build::finish::length::fit;
use crate::error::{Error, Result};
use crate::format::header::Form;
use crate::format::{Layout, MAX_BYTES, MAX_CHECK_BITS, NO_WIDE};
use crate::options::Options;

/// Bits per key that count as rounding, so that a blob can be asked for the rate that it states.
const ROUNDING: f64 = 1e-9;

/// Shrinking. The accuracy, block size, block checksums and allocator describe the result as they
/// would a build's, defaults included: without an accuracy a filter gets 7 bits, and an index loses
/// its check bits. The preset and the seed stay the blob's, and the other options have no effect.
///
/// If no block size is set, the result goes without padding where that would make it longer than
/// the blob or break the budget.
///
/// ```
/// use ribbon::{Accuracy, Filter, Options};
///
/// let keys: Vec<_> = (0..10_000u32).map(u32::to_be_bytes).collect();
/// let large = ribbon::build(&keys, &Options::new().accuracy(Accuracy::Bits(12.0)))?;
/// let small = Options::new().accuracy(Accuracy::Budget(8192)).shrink(&large)?;
/// assert_eq!(small.len(), 8192);
///
/// let filter = Filter::open(&small)?;
/// assert!(keys.iter().all(|key| filter.may_contain(key)));
/// # Ok::<(), ribbon::Error>(())
/// ```
impl Options {
    /// Makes a copy of a filter, or of an index, with fewer fingerprint bits. It needs no keys and
    /// loses none.
    ///
    /// # Errors
    /// As [`verify`](crate::verify), which it does first, and as a build with these options would.
    /// [`CannotGrow`](Error::CannotGrow) if they ask for more accuracy than the blob has.
    pub fn shrink(&self, blob: &[u8]) -> Result<Blob> {
        let shrink = Shrink::new(blob, self)?;
        let mut shrunk = Blob::zeroed(shrink.len()?, self.block(), self.allocator)?;
        shrink.write(shrunk.bytes_mut());
        Ok(shrunk)
    }

    /// As [`shrink`](Self::shrink), to the start of `buffer`. Returns the length, and allocates
    /// nothing.
    ///
    /// # Errors
    /// Also [`BufferTooSmall`](Error::BufferTooSmall). After any error the buffer is unchanged.
    pub fn shrink_into(&self, blob: &[u8], buffer: &mut [u8]) -> Result<usize> {
        let shrink = Shrink::new(blob, self)?;
        let needed = shrink.len()?;
        let shrunk = (buffer.get_mut(..needed)).ok_or(Error::BufferTooSmall { needed })?;
        shrunk.fill(0);
        shrink.write(shrunk);
        Ok(needed)
    }
}

/// A verified blob, and the layout that it is to get.
pub(crate) struct Shrink<'a> {
    source: Source<'a>,
    to: Layout,
    form: Form,
}

impl<'a> Shrink<'a> {
    pub fn new(blob: &'a [u8], options: &Options) -> Result<Self> {
        let source = Source::open(blob)?;
        let target = options.target(source.layout.is_index())?;
        let mut plan = source.plan(target, options);
        let padding_harms = match &plan {
            Ok((to, _)) => to.length > source.layout.length,
            Err(error) => *error == Error::Budget,
        };
        if padding_harms && options.block_size.is_none() && !options.block_checksums {
            plan = source.plan(target, &options.block_size(1));
        }
        plan.map(|(to, form)| Self { source, to, form })
    }

    pub fn len(&self) -> Result<usize> {
        usize::try_from(self.to.length).map_err(|_| Error::OutOfMemory)
    }

    /// Writes the result to [`Self::len`] zeroed bytes.
    pub fn write(&self, shrunk: &mut [u8]) {
        let (blob, from, to) = (self.source.blob, &self.source.layout, &self.to);
        to.write_header_as(self.form, shrunk);
        to.copy_codes(shrunk, from, blob);
        to.copy_band(shrunk, from, blob);
        to.write_checksums(shrunk);
    }
}

struct Source<'a> {
    blob: &'a [u8],
    layout: Layout,
}

impl<'a> Source<'a> {
    fn open(blob: &'a [u8]) -> Result<Self> {
        let mut layout = Layout::verify(blob)?;
        if layout.keys == 0 {
            // Nothing passes an empty blob, so it has every accuracy and needs no band.
            (layout.slots, layout.first_wide) = (0, NO_WIDE);
            layout.check_bits = MAX_CHECK_BITS as u8;
        }
        Ok(Self { blob, layout })
    }

    /// Returns the layout and header that a build would choose. If those claim a column that the source
    /// lacks, it returns the nearest that do not.
    fn plan(&self, target: Target, options: &Options) -> Result<(Layout, Form)> {
        let (from, target) = (&self.layout, self.within_reach(target)?);
        let fitted = fit(*from, target, options, |_, group| self.wide_share(group))?;
        let is_budget = matches!(target, Target::Budget(_));
        if is_budget && fitted.length > from.length && accuracy(&fitted) >= accuracy(from) {
            return Err(Error::CannotGrow);
        }
        if accuracy(&fitted) <= accuracy(from) {
            return Ok((fitted, fitted.form()));
        }
        let block = options.block();
        if let Target::Bits(bits) = target {
            let longer = (fitted.length..=MAX_BYTES).step_by(block);
            let mut choices = self.choices(fitted, longer);
            return (choices.find(|(to, _)| self.bits(to) >= bits)).ok_or(Error::Limit);
        }
        // A shorter header has left room in the budget, probably for all that the source has.
        match self.plan(Target::Bits(self.bits(from)), options)? {
            whole if whole.0.length <= fitted.length => Ok(whole),
            _ => {
                let shorter = (1..=fitted.length).rev().step_by(block);
                self.choices(fitted, shorter).next().ok_or(Error::Budget)
            }
        }
    }

    /// Refuses more bits than the source has, and takes rounding off a request for all of them.
    fn within_reach(&self, target: Target) -> Result<Target> {
        let whole = f64::from(self.layout.check_bits);
        match target {
            Target::Bits(bits) if bits > whole => match self.bits(&self.layout) {
                most if bits > most + ROUNDING => Err(Error::CannotGrow),
                most => Ok(Target::Bits(bits.min(most - ROUNDING).max(whole))),
            },
            Target::Budget(_) if self.layout.check_bits == 0 => Err(Error::CannotGrow),
            _ => Ok(target),
        }
    }

    /// For each length, the headers under which a blob claims no column that the source lacks.
    fn choices(
        &self,
        fitted: Layout,
        lengths: impl Iterator<Item = u64>,
    ) -> impl Iterator<Item = (Layout, Form)> {
        let from = &self.layout;
        let forms = [Form::Tiny, Form::Small, Form::Short, Form::Long];
        let pairs = lengths.flat_map(move |length| forms.map(|form| (length, form)));
        pairs.filter_map(move |(length, form)| {
            let mut to = fitted;
            to.length = length;
            let room = to.place(form).filter(|_| form >= to.form())?;
            to.fill(room)?;
            if form == Form::Long && accuracy(&to) > accuracy(from) {
                // This header states the columns, so it can leave padding unused.
                (to.check_bits, to.first_wide) = (from.check_bits, from.first_wide);
            }
            (accuracy(&to) <= accuracy(from)).then_some((to, form))
        })
    }

    /// The share of look-ups that start in this group or later.
    fn wide_share(&self, group: u64) -> f64 {
        let code = |bucket| self.layout.code(self.blob, bucket);
        self.layout.shares(group, code).wide
    }

    /// The fingerprint bits of the average look-up, in the source or a copy with other columns.
    fn bits(&self, layout: &Layout) -> f64 {
        f64::from(layout.check_bits) + self.wide_share(layout.first_wide)
    }
}

/// Sums the fingerprint bits over the groups in which rows start. Wide groups come last, so if one
/// layout of a solution has a lower sum than another, none of its groups has more bits.
fn accuracy(layout: &Layout) -> u64 {
    let layers = layout
        .layers()
        .iter()
        .map(|layer| layer.groups(layout.rows));
    let groups = layers.sum::<u64>() + u64::from(layout.last.starts);
    groups * u64::from(layout.check_bits) + groups.saturating_sub(layout.first_wide)
}
