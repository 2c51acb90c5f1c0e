//! The index builder.

use super::shared::shared_methods;
use crate::blob::Blob;
use crate::build::builder::Builder;
use crate::build::input::entry::Pair;
use crate::build::progress::Progress;
use crate::error::{Error, Result};
use crate::format::MAX_VALUE_BITS;
use crate::hash::Hash;
use crate::options::Options;

/// Builds an index from each key to its value, of `value_bits` bits or, for `None`, as wide as the
/// largest. It has check bits if the options name an [accuracy](Options::accuracy).
///
/// # Errors
/// As [`build`](crate::build), [`Error::Options`] unless there are as many values as keys,
/// [`Error::ValueTooWide`], and [`Error::Conflict`] with two positions in `keys`.
///
/// ```
/// use ribbon::{Error, Options, build_index};
///
/// let result = build_index(&["a", "b", "a"], &[1, 2, 3], None, &Options::new());
/// assert_eq!(result.unwrap_err(), Error::Conflict { first: 0, second: 2 });
/// ```
pub fn build_index<K: AsRef<[u8]> + Sync>(
    keys: &[K],
    values: &[u64],
    value_bits: Option<u32>,
    options: &Options,
) -> Result<Blob> {
    if keys.len() != values.len() {
        return Err(Error::Options);
    }
    let mut builder = IndexBuilder::new(options, value_bits)?;
    builder.add_each(|i| Ok(keys[i].as_ref()), values, &mut Progress::default())?;
    builder.finish()
}

impl Options {
    /// Builds an index of the keys and values of any iterator, as [`build_index`] does of slices.
    ///
    /// # Errors
    /// As [`build_index`].
    ///
    /// ```
    /// let prices = std::collections::HashMap::from([("apple", 30), ("pear", 45)]);
    /// let blob = ribbon::Options::new().build_index_from(prices, None)?;
    /// assert_eq!(ribbon::Index::open(&blob)?.get(b"pear"), Some(45));
    /// # Ok::<(), ribbon::Error>(())
    /// ```
    pub fn build_index_from<K: AsRef<[u8]>>(
        &self,
        pairs: impl IntoIterator<Item = (K, u64)>,
        value_bits: Option<u32>,
    ) -> Result<Blob> {
        let mut builder = IndexBuilder::new(self, value_bits)?;
        builder.extend(pairs);
        builder.finish()
    }
}

/// Builds indexes from a stream of keys and values, keeping 32 bytes of each pair. It is reused,
/// and fails, as a [`FilterBuilder`](crate::FilterBuilder) does.
///
/// ```
/// let mut builder = ribbon::IndexBuilder::new(&ribbon::Options::new(), Some(12))?;
/// builder.add(b"apple", 4095)?;
/// let blob = builder.finish()?;
/// assert_eq!(ribbon::Index::open(&blob)?.get(b"apple"), Some(4095));
/// # Ok::<(), ribbon::Error>(())
/// ```
pub struct IndexBuilder {
    pub(crate) core: Builder<Pair>,
}

impl IndexBuilder {
    /// An empty builder for values of 1 to 64 bits or, for `None`, as wide as each build's largest.
    ///
    /// # Errors
    /// If the options or the width are invalid.
    pub fn new(options: &Options, value_bits: Option<u32>) -> Result<Self> {
        if value_bits.is_some_and(|bits| !(1..=MAX_VALUE_BITS).contains(&bits)) {
            return Err(Error::Options);
        }
        let core = Builder::new(options, value_bits)?;
        Ok(Self { core })
    }

    /// Adds a key with its value. The same pair may be added again.
    ///
    /// # Errors
    /// As [`FilterBuilder::add`](crate::FilterBuilder::add), and [`Error::ValueTooWide`].
    /// [`Error::Conflict`] comes from this call, a later one or the finish; its positions count
    /// this build's additions.
    #[inline]
    pub fn add(&mut self, key: &[u8], value: u64) -> Result<()> {
        self.core.add_pair(Hash::of_index_key(key), value)
    }

    /// Adds a key's [`index_hash`](crate::index_hash), or any 128 bits that look-ups will use in
    /// its place. They need not look random.
    ///
    /// # Errors
    /// As [`Self::add`].
    #[inline]
    pub fn add_hash(&mut self, hash: u128, value: u64) -> Result<()> {
        self.core.add_pair(Hash::of_caller(hash), value)
    }

    /// Adds `key(i)` with `values[i]`, as the first additions of a build.
    pub(crate) fn add_each<'k>(
        &mut self,
        key: impl Fn(usize) -> Result<&'k [u8]> + Sync,
        values: &[u64],
        progress: &mut Progress,
    ) -> Result<()> {
        let all = values.iter().fold(0, |all, value| all | value);
        self.core.note_values(all, values.len() as u64)?;
        let entry = |i| {
            Ok(Pair {
                hash: Hash::of_index_key(key(i)?),
                value: values[i],
                position: i as u64,
            })
        };
        self.core.add_all(values.len(), entry, progress)
    }
}

shared_methods!(IndexBuilder);

impl Builder<Pair> {
    #[inline(always)]
    fn add_pair(&mut self, hash: Hash, value: u64) -> Result<()> {
        let position = self.note_values(value, 1)?;
        self.add(Pair {
            hash,
            value,
            position,
        })
    }
}

/// Adds the keys and values of any iterator. It stops at an error, which the next finish then
/// returns; so does a panic in the iterator leave the builder failed.
impl<K: AsRef<[u8]>> Extend<(K, u64)> for IndexBuilder {
    fn extend<I: IntoIterator<Item = (K, u64)>>(&mut self, pairs: I) {
        let _ = self.core.unless_it_panics(|core| {
            let mut pairs = pairs.into_iter();
            pairs
                .try_for_each(|(key, value)| core.add_pair(Hash::of_index_key(key.as_ref()), value))
        });
    }
}
