//! The index reader.

use super::info::Info;
use super::reader::Reader;
use crate::error::{Error, Result};
use crate::hash::Hash;
use std::fmt;

/// A retrieval index over borrowed bytes, at any alignment. It is `Copy`, shared freely between
/// threads, and never allocates.
///
/// ```
/// use ribbon::{Accuracy, Index, Options};
///
/// let options = Options::new().accuracy(Accuracy::Rate(0.001));
/// let blob = ribbon::build_index(&["apple", "pear"], &[3, 900], None, &options)?;
/// let index = Index::open(&blob)?;
/// assert_eq!(index.get(b"pear"), Some(900));
/// assert_eq!(index.get(b"quince"), None);
/// # Ok::<(), ribbon::Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct Index<'a>(Reader<'a>);

impl<'a> Index<'a> {
    /// Opens a blob after checking its checksums.
    ///
    /// # Errors
    /// As [`verify`](crate::verify), and [`Error::WrongKind`] for a filter.
    pub fn open(blob: &'a [u8]) -> Result<Self> {
        Self::new(Reader::open(blob, true)?)
    }

    /// Opens a blob in constant time, for bytes that the engine has checked itself. Any bytes are
    /// safe to open and query, but damaged ones can give wrong answers.
    ///
    /// # Errors
    /// As [`Self::open`], as far as the header shows.
    pub fn open_unverified(blob: &'a [u8]) -> Result<Self> {
        Self::new(Reader::open(blob, false)?)
    }

    fn new(reader: Reader<'a>) -> Result<Self> {
        if !reader.is_index() {
            return Err(Error::WrongKind);
        }
        Ok(Self(reader))
    }

    /// The value of a key that was added. Any other key gets `None` from the check bits or an empty
    /// index, and otherwise an arbitrary value.
    #[inline]
    #[must_use]
    pub fn get(&self, key: &[u8]) -> Option<u64> {
        self.0.look_up(Hash::of_index_key(key))
    }

    /// As [`Self::get`], for a key's [`index_hash`](crate::index_hash) or for a hash that was added
    /// as such. A filter's [`hash`](crate::hash) of the key is neither, and finds nothing.
    #[inline]
    #[must_use]
    pub fn get_hash(&self, hash: u128) -> Option<u64> {
        self.0.look_up(Hash::of_caller(hash))
    }

    /// Looks many keys up, overlapping their cache misses.
    ///
    /// # Errors
    /// [`Error::Options`] unless there are as many values as keys.
    pub fn get_batch<K: AsRef<[u8]>>(&self, keys: &[K], values: &mut [Option<u64>]) -> Result<()> {
        if keys.len() != values.len() {
            return Err(Error::Options);
        }
        self.0.look_up_keys(
            values,
            |i| keys[i].as_ref(),
            |_, value, found| *value = found,
        );
        Ok(())
    }

    /// Facts about the blob. Its time grows with the blob, by one step per 512 keys.
    #[must_use]
    pub fn info(&self) -> Info {
        self.0.head().info()
    }
}

impl fmt::Debug for Index<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Index")
            .field("keys", &self.0.head().layout().keys)
            .finish_non_exhaustive()
    }
}
