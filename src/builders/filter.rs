//! The filter builder.

use super::shared::shared_methods;
use crate::blob::Blob;
use crate::build::builder::Builder;
use crate::build::input::entry::Member;
use crate::build::progress::Progress;
use crate::error::Result;
use crate::hash::Hash;
use crate::options::Options;

/// Builds a filter of `keys`, which may repeat.
///
/// # Errors
/// Only for invalid options, a budget that is too small, a stated limit, lack of memory, or a
/// failed self-check.
///
/// ```
/// let blob = ribbon::build(&["apple", "pear"], &ribbon::Options::new())?;
/// assert!(ribbon::query(&blob, b"pear"));
/// # Ok::<(), ribbon::Error>(())
/// ```
pub fn build<K: AsRef<[u8]> + Sync>(keys: &[K], options: &Options) -> Result<Blob> {
    let mut builder = FilterBuilder::new(options)?;
    builder.add_all(keys)?;
    builder.finish()
}

impl Options {
    /// Builds a filter of the keys of any iterator, as [`build`] does of a slice.
    ///
    /// # Errors
    /// As [`build`].
    ///
    /// ```
    /// let blob = ribbon::Options::new().build_from((0..1000u32).map(u32::to_be_bytes))?;
    /// assert!(ribbon::query(&blob, &999u32.to_be_bytes()));
    /// # Ok::<(), ribbon::Error>(())
    /// ```
    pub fn build_from<K: AsRef<[u8]>>(&self, keys: impl IntoIterator<Item = K>) -> Result<Blob> {
        let mut builder = FilterBuilder::new(self)?;
        builder.extend(keys);
        builder.finish()
    }
}

/// Builds filters from a stream of keys, keeping 8 bytes of each.
///
/// A successful finish empties the builder and keeps its scratch for the next build. Once an
/// addition has failed, every finish fails until [`reset`](Self::reset), so no filter can deny a
/// key that was dropped.
///
/// ```
/// let mut builder = ribbon::FilterBuilder::new(&ribbon::Options::new())?;
/// for table in [["apple", "pear"], ["fig", "plum"]] {
///     for key in table {
///         builder.add(key.as_bytes())?;
///     }
///     assert_eq!(ribbon::verify(&builder.finish()?)?.keys, 2);
/// }
/// # Ok::<(), ribbon::Error>(())
/// ```
pub struct FilterBuilder {
    pub(crate) core: Builder<Member>,
}

impl FilterBuilder {
    /// An empty builder. It allocates nothing yet.
    ///
    /// # Errors
    /// If the options are invalid.
    pub fn new(options: &Options) -> Result<Self> {
        Ok(Self {
            core: Builder::new(options, Some(0))?,
        })
    }

    /// Adds a key. Adding it again changes nothing, but slows the build unless the repeats are
    /// adjacent. Memory follows the distinct keys.
    ///
    /// # Errors
    /// For lack of memory, past [`MAX_KEYS`](crate::MAX_KEYS), or after an earlier failure.
    #[inline]
    pub fn add(&mut self, key: &[u8]) -> Result<()> {
        self.core.add(Member(Hash::of_filter_key(key).x))
    }

    /// As [`Self::add`], if that can be done without a call or a saved register, which would cost
    /// a short key as much as its hash does.
    #[cfg(feature = "capi")]
    #[inline(always)]
    pub(crate) fn try_add(&mut self, key: &[u8]) -> bool {
        self.core.try_add(Member(Hash::of_filter_key(key).x))
    }

    /// Adds a key's [`hash`](crate::hash), or any 64 bits that queries will use in its place. They
    /// need not look random.
    ///
    /// # Errors
    /// As [`Self::add`].
    ///
    /// Where an adversary chooses keys, use a keyed hash such as SipHash. A blob that outlives the
    /// process needs a fixed algorithm and a stored key, which `RandomState` does not give.
    ///
    /// ```
    /// use std::hash::{BuildHasher, RandomState};
    ///
    /// let secret = RandomState::new();
    /// let mut builder = ribbon::FilterBuilder::new(&ribbon::Options::new())?;
    /// builder.add_hash(secret.hash_one("apple"))?;
    /// let blob = builder.finish()?;
    /// assert!(ribbon::Filter::open(&blob)?.may_contain_hash(secret.hash_one("apple")));
    /// # Ok::<(), ribbon::Error>(())
    /// ```
    #[inline]
    pub fn add_hash(&mut self, hash: u64) -> Result<()> {
        self.core.add(Member(Hash::of_caller(hash.into()).x))
    }

    /// Adds many hashes, as [`Self::add_hash`] would one by one.
    ///
    /// # Errors
    /// As [`Self::add`].
    pub fn add_hashes(&mut self, hashes: &[u64]) -> Result<()> {
        let entry = |i: usize| Ok(Member(Hash::of_caller(hashes[i].into()).x));
        self.core
            .add_all(hashes.len(), entry, &mut Progress::default())
    }

    /// Adds many keys, hashing them on the [threads](Options::threads) that the options allow.
    ///
    /// # Errors
    /// As [`Self::add`].
    pub fn add_all<K: AsRef<[u8]> + Sync>(&mut self, keys: &[K]) -> Result<()> {
        self.add_each(
            keys.len(),
            |i| Ok(keys[i].as_ref()),
            &mut Progress::default(),
        )
    }

    pub(crate) fn add_each<'k>(
        &mut self,
        count: usize,
        key: impl Fn(usize) -> Result<&'k [u8]> + Sync,
        progress: &mut Progress,
    ) -> Result<()> {
        let entry = |i| Ok(Member(Hash::of_filter_key(key(i)?).x));
        self.core.add_all(count, entry, progress)
    }
}

shared_methods!(FilterBuilder);

/// Adds the keys of any iterator. It stops at an error, which the next finish then returns; so does
/// a panic in the iterator leave the builder failed.
impl<K: AsRef<[u8]>> Extend<K> for FilterBuilder {
    fn extend<I: IntoIterator<Item = K>>(&mut self, keys: I) {
        let _ = self.core.unless_it_panics(|core| {
            let mut keys = keys.into_iter();
            keys.try_for_each(|key| core.add(Member(Hash::of_filter_key(key.as_ref()).x)))
        });
    }
}
