//! The filter reader.

use super::info::Info;
use super::reader::Reader;
use super::stateless;
use crate::error::{Error, Result};
use crate::hash::Hash;
use std::fmt;

/// Queries a filter without opening it, in constant time. False if the key was certainly not added.
///
/// It checks the first byte, the length and all bounds, and answers true if any is wrong. It checks
/// no checksum, so other damage can answer false wrongly; [`verify`](crate::verify) finds that.
///
/// ```
/// let blob = ribbon::build(&["apple"], &ribbon::Options::new())?;
/// assert!(ribbon::query(&blob, b"apple"));
/// assert!(!ribbon::query(&blob, b"quince"));
/// assert!(ribbon::query(&blob[..10], b"quince"));
/// # Ok::<(), ribbon::Error>(())
/// ```
#[must_use]
pub fn query(blob: &[u8], key: &[u8]) -> bool {
    stateless::query(blob, key) != 0
}

/// A filter over borrowed bytes, at any alignment. It is `Copy`, shared freely between threads, and
/// never allocates. An index with check bits opens as a filter too.
///
/// ```
/// let blob = ribbon::build(&["apple", "pear"], &ribbon::Options::new())?;
/// let filter = ribbon::Filter::open(&blob)?;
/// assert!(filter.may_contain(b"apple"));
/// assert!(!filter.may_contain(b"quince"));
/// # Ok::<(), ribbon::Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct Filter<'a>(Reader<'a>);

impl<'a> Filter<'a> {
    /// Opens a blob after checking its checksums.
    ///
    /// # Errors
    /// As [`verify`](crate::verify), and [`Error::WrongKind`] for an index without check bits.
    /// Treat every key as "maybe" then.
    pub fn open(blob: &'a [u8]) -> Result<Self> {
        Self::new(Reader::open(blob, true)?)
    }

    /// Opens a blob in constant time, for bytes that the engine has checked itself. Any bytes are
    /// safe to open and query, but damaged ones can answer "absent" wrongly.
    ///
    /// # Errors
    /// As [`Self::open`], as far as the header shows.
    pub fn open_unverified(blob: &'a [u8]) -> Result<Self> {
        Self::new(Reader::open(blob, false)?)
    }

    fn new(reader: Reader<'a>) -> Result<Self> {
        if reader.is_unchecked() {
            return Err(Error::WrongKind);
        }
        Ok(Self(reader))
    }

    /// False if the key was certainly not added.
    #[inline]
    #[must_use]
    pub fn may_contain(&self, key: &[u8]) -> bool {
        self.0.query(key) != 0
    }

    /// As [`Self::may_contain`], for a key's [`hash`](crate::hash) or for a hash that was added as
    /// such. Always true on an index, whose hashes are wider.
    #[inline]
    #[must_use]
    pub fn may_contain_hash(&self, hash: u64) -> bool {
        self.0.query_hash(hash) != 0
    }

    /// Queries many keys, overlapping their cache misses. Answers past the last key are set to
    /// true, and keys past the last answer are not queried.
    ///
    /// ```
    /// # let blob = ribbon::build(&["apple", "pear"], &ribbon::Options::new())?;
    /// # let filter = ribbon::Filter::open(&blob)?;
    /// let mut answers = [true; 2];
    /// filter.may_contain_batch(&["pear", "quince"], &mut answers);
    /// assert_eq!(answers, [true, false]);
    /// # Ok::<(), ribbon::Error>(())
    /// ```
    pub fn may_contain_batch<K: AsRef<[u8]>>(&self, keys: &[K], answers: &mut [bool]) {
        let answers = asked(answers, keys.len());
        self.0.look_up_keys(
            answers,
            |i| keys[i].as_ref(),
            |_, answer, found| *answer = found.is_some(),
        );
    }

    /// As [`Self::may_contain_batch`], for hashes as [`Self::may_contain_hash`] takes them.
    pub fn may_contain_hashes(&self, hashes: &[u64], answers: &mut [bool]) {
        let answers = asked(answers, if self.0.is_index() { 0 } else { hashes.len() });
        self.0.look_up_many::<false, _>(
            answers,
            |i| Hash::of_caller(hashes[i].into()),
            |_, answer, found| *answer = found.is_some(),
        );
    }

    /// Queries many filters for one key, hashing it once and overlapping their cache misses.
    /// Answers past the last filter are set to true.
    ///
    /// ```
    /// use ribbon::{Filter, Options, build};
    ///
    /// let blobs = [build(&["apple"], &Options::new())?, build(&["pear"], &Options::new())?];
    /// let (first, second) = (Filter::open(&blobs[0])?, Filter::open(&blobs[1])?);
    /// let mut answers = [true; 2];
    /// Filter::may_contain_across(&[&first, &second], b"pear", &mut answers);
    /// assert_eq!(answers, [false, true]);
    /// # Ok::<(), ribbon::Error>(())
    /// ```
    pub fn may_contain_across(filters: &[&Self], key: &[u8], answers: &mut [bool]) {
        let answers = asked(answers, filters.len());
        let (count, report) = (answers.len(), |i, answer| answers[i] = answer != 0);
        Reader::query_across(count, |i| &filters[i].0, key, report);
    }

    /// Facts about the blob. Its time grows with the blob, by one step per 512 keys.
    #[must_use]
    pub fn info(&self) -> Info {
        self.0.head().info()
    }
}

/// Returns the answers to the first `count` questions, and sets any others to "maybe".
#[inline]
fn asked(answers: &mut [bool], count: usize) -> &mut [bool] {
    let (asked, others) = answers.split_at_mut(count.min(answers.len()));
    others.fill(true);
    asked
}

impl fmt::Debug for Filter<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Filter")
            .field("keys", &self.0.head().layout().keys)
            .finish_non_exhaustive()
    }
}
