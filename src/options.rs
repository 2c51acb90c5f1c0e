//! What a caller can ask of a build.

use crate::accuracy::{Accuracy, Target};
use crate::error::{Error, Result};
use crate::format::{MAX_BLOCK_LOG2, MIN_CHECKED_BLOCK_LOG2};
use crate::memory::Allocator;
use crate::os::threads::{self, MAX_THREADS, Spawn};

/// The trade between size and speed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Preset {
    /// Rows of 64 coefficients: the fastest, and within 0.3% of the space bound on large sets.
    #[default]
    Default,
    /// Rows of 96 coefficients: slower, and within 0.09% of the space bound on large sets.
    Compact,
}

/// Settings for a build. They are checked when they are used.
///
/// ```
/// use ribbon::{Accuracy, Options};
///
/// let options = Options::new().accuracy(Accuracy::Rate(0.001)).block_size(4096);
/// let blob = ribbon::build(&["apple", "pear"], &options)?;
/// assert_eq!(blob.len(), 4096);
/// # Ok::<(), ribbon::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Options {
    pub(crate) accuracy: Option<Accuracy>,
    pub(crate) preset: Preset,
    pub(crate) block_size: Option<usize>,
    pub(crate) block_checksums: bool,
    pub(crate) seed: u64,
    pub(crate) threads: usize,
    pub(crate) spawn: Spawn,
    pub(crate) self_check: bool,
    pub(crate) allocator: Allocator,
}

impl Default for Options {
    fn default() -> Self {
        Self::new()
    }
}

impl Options {
    /// The defaults, which each setter names.
    pub const fn new() -> Self {
        Self {
            accuracy: None,
            preset: Preset::Default,
            block_size: None,
            block_checksums: false,
            seed: 0,
            threads: 1,
            spawn: threads::on_new_threads,
            self_check: false,
            allocator: Allocator::GLOBAL,
        }
    }

    /// How rarely a key that was not added passes. By default a filter has a rate of 2^-7, and an
    /// index has no check bits.
    pub const fn accuracy(mut self, accuracy: Accuracy) -> Self {
        self.accuracy = Some(accuracy);
        self
    }

    /// The trade between size and speed; [`Preset::Default`] by default.
    pub const fn preset(mut self, preset: Preset) -> Self {
        self.preset = preset;
        self
    }

    /// The blob's length and address are multiples of this: a power of two from 1 to 1 MiB, by
    /// default 64, or 4096 with block checksums. Padding becomes fingerprint bits.
    pub const fn block_size(mut self, bytes: usize) -> Self {
        self.block_size = Some(bytes);
        self
    }

    /// Gives each block its own checksum, so that a [`Directory`](crate::Directory) can read the
    /// blob block by block. Needs blocks of at least 512 bytes. Off by default.
    pub const fn block_checksums(mut self, enabled: bool) -> Self {
        self.block_checksums = enabled;
        self
    }

    /// Changes where keys fall. It is stored in the blob, in 8 bytes. The default, 0, means none.
    ///
    /// A secret seed stops keys that were crafted to crowd the build or to match a blob's solution.
    /// It does not stop keys crafted to share an added key's whole XXH3 hash, which is easy: the
    /// seed is applied after that hash, so they pass under every seed. Against those, add and query
    /// a keyed hash of each key, as [`add_hash`](crate::FilterBuilder::add_hash) shows.
    pub const fn seed(mut self, seed: u64) -> Self {
        self.seed = seed;
        self
    }

    /// Lets a large build use this many threads, the caller's included and 64 at most. They end
    /// before the call returns, and do not change the blob. The default, 1, starts none.
    pub const fn threads(mut self, threads: usize) -> Self {
        self.threads = match threads {
            0 => 1,
            1..MAX_THREADS => threads,
            _ => MAX_THREADS,
        };
        self
    }

    /// Takes the [threads](Self::threads) from rayon instead of starting them: from the pool that
    /// the build is called in, or else from the global one. Off by default.
    ///
    /// The build never waits for a free worker: the calling thread does what no other has started.
    ///
    /// ```
    /// let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build()?;
    /// let options = ribbon::Options::new().threads(pool.current_num_threads()).rayon(true);
    /// let blob = pool.install(|| ribbon::build(&["apple", "pear"], &options))?;
    /// assert!(ribbon::query(&blob, b"pear"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[cfg(feature = "rayon")]
    #[inline]
    pub const fn rayon(mut self, enabled: bool) -> Self {
        self.spawn = if enabled {
            threads::in_rayon_pool
        } else {
            threads::on_new_threads
        };
        self
    }

    /// Checks the buffered hashes and looks every key up in the finished blob, to catch memory
    /// that changed before the checksum was taken. Off by default.
    pub const fn self_check(mut self, enabled: bool) -> Self {
        self.self_check = enabled;
        self
    }

    /// Where scratch and blobs come from; Rust's global allocator by default.
    pub const fn allocator(mut self, allocator: Allocator) -> Self {
        self.allocator = allocator;
        self
    }

    pub(crate) fn block(&self) -> usize {
        self.block_size
            .unwrap_or(if self.block_checksums { 4096 } else { 64 })
    }

    /// Checks the options, and returns what they ask of a filter or an index.
    pub(crate) fn target(&self, index: bool) -> Result<Target> {
        let least = if self.block_checksums {
            MIN_CHECKED_BLOCK_LOG2
        } else {
            0
        };
        if !self.block().is_power_of_two()
            || !(least..=MAX_BLOCK_LOG2).contains(&(self.block().ilog2() as u8))
        {
            return Err(Error::BlockSize);
        }
        match self.accuracy {
            Some(accuracy) => accuracy.target(),
            None if index => Ok(Target::Unchecked),
            None => Ok(Target::Bits(7.0)),
        }
    }
}
