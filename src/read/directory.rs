//! Reading a blob block by block.

use super::evaluate::Band;
use super::info::Info;
use super::locate::{Head, Row};
use crate::error::{Error, Result};
use crate::format::checksum::verify_directory;
use crate::format::header::LONG_FIXED;
use crate::format::header::read::directory_len;
use crate::format::layer::Rows;
use crate::format::{Layout, MAX_COLUMNS, NO_WIDE};
use crate::hash::Hash;
use crate::kernel::per_kernel;
use std::fmt;
use std::ops::Range;

/// The longest row, and the bytes that a load may read after it.
const ROW_BUFFER: usize = Rows::Long.span() * 2 * MAX_COLUMNS + 4;

/// The resident part of a filter or index built with
/// [`block_checksums`](crate::Options::block_checksums): its header, thresholds and checksums.
///
/// It does no I/O. [`locate`](Self::locate) says which blocks a key needs, the caller fetches them
/// in its own time, and [`answer`](Self::answer) checks them and answers.
///
/// ```
/// use ribbon::{Directory, Options};
///
/// let keys: Vec<String> = (0..50_000).map(|i| format!("key {i}")).collect();
/// let file = ribbon::build(&keys, &Options::new().block_size(4096).block_checksums(true))?;
/// let read = |offset: u64, len: usize| &file[offset as usize..][..len];
///
/// let len = Directory::required_len(read(0, Directory::PREFIX_LEN))?;
/// let directory = Directory::open(read(0, len))?;
///
/// let lookup = directory.locate(b"key 7");
/// let size = directory.block_size();
/// let blocks: Vec<_> = lookup.blocks().map(|block| read(block * size as u64, size)).collect();
/// assert!(directory.answer(&lookup, &blocks)?.is_some());
/// # Ok::<(), ribbon::Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct Directory<'a> {
    head: Head<'a>,
    layout: Layout,
}

/// A look-up that waits for its blocks. It borrows nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Lookup {
    /// The key's unseeded hash. The row is found again from it, so no look-up can name a row that
    /// is not its key's.
    pub(crate) hash: Hash,
    /// Filters and indexes hash differently.
    pub(crate) of_index: bool,
    pub(crate) first_block: u64,
    pub(crate) block_count: u32,
}

impl Lookup {
    /// The numbers of the blocks to fetch: nearly always one, now and then two, never more than
    /// four, and none if the directory alone has the answer. Block `n` starts at byte
    /// `n * block_size` of the blob.
    #[must_use]
    pub fn blocks(&self) -> Range<u64> {
        self.first_block..self.first_block.saturating_add(self.block_count.into())
    }
}

impl<'a> Directory<'a> {
    /// The bytes from the start of a blob that [`Self::required_len`] needs.
    pub const PREFIX_LEN: usize = 64;

    /// The bytes from the start of the blob that [`Self::open`] needs.
    ///
    /// # Errors
    /// [`Error::WrongKind`] for a blob without block checksums, or what is wrong with the header.
    pub fn required_len(prefix: &[u8]) -> Result<usize> {
        const { assert!(Self::PREFIX_LEN >= LONG_FIXED) };
        usize::try_from(directory_len(prefix)?).map_err(|_| Error::Limit)
    }

    /// Opens the start of a blob, of at least [`Self::required_len`] bytes, and checks the
    /// directory's checksum.
    ///
    /// # Errors
    /// As [`Self::required_len`], and [`Error::Length`] or [`Error::Checksum`] for damage.
    pub fn open(head: &'a [u8]) -> Result<Self> {
        let bytes = head.get(..Self::required_len(head)?).ok_or(Error::Length)?;
        verify_directory(bytes)?;
        let layout = Layout::parse_head(bytes, None)?;
        // SAFETY: the layout is of these bytes, and their length is where it puts the band.
        let head = unsafe { Head::new(bytes, &layout) };
        Ok(Self { head, layout })
    }

    /// The size of a block in bytes.
    #[must_use]
    pub fn block_size(&self) -> usize {
        1 << self.layout.block_log2
    }

    /// Starts the look-up of a key.
    #[must_use]
    pub fn locate(&self, key: &[u8]) -> Lookup {
        self.lookup(Hash::of_key(key, self.layout.is_index())).0
    }

    /// Starts the look-up of a hash: in a filter a key's [`hash`](crate::hash), widened, and in an
    /// index its [`index_hash`](crate::index_hash).
    ///
    /// An index does not find a key by its filter hash. So for any hash from 2^32 to 2^64 - 1,
    /// which may be one, an index [answers](Self::answer) [`Error::WrongKind`] in place of "absent".
    /// If your own hashes have 64 bits, set a higher bit in them when you add and look up.
    ///
    /// # Errors
    /// [`Error::WrongKind`] for a hash of more than 64 bits in a filter.
    pub fn locate_hash(&self, hash: u128) -> Result<Lookup> {
        if !self.layout.is_index() && hash > u64::MAX.into() {
            return Err(Error::WrongKind);
        }
        Ok(self.lookup(Hash::of_caller(hash)).0)
    }

    fn lookup(&self, hash: Hash) -> (Lookup, Row, Range<u64>) {
        let row = self.head.locate(hash);
        let bytes = self.layout.row_bytes(row.group);
        let first_block = bytes.start >> self.layout.block_log2;
        let end = match bytes.is_empty() {
            true => first_block,
            false => bytes.end.div_ceil(self.block_size() as u64),
        };
        let lookup = Lookup {
            hash,
            of_index: self.layout.is_index(),
            first_block,
            block_count: (end - first_block) as u32,
        };
        (lookup, row, bytes)
    }

    /// Finishes a look-up with its [blocks](Lookup::blocks), in order, after checking each.
    ///
    /// `None` means absent. Otherwise an index gives the value, and a filter gives 0 for "maybe".
    ///
    /// # Errors
    /// [`Error::Checksum`] for a damaged or misplaced block, [`Error::Length`] for one of the wrong
    /// size or for the wrong number of them, and [`Error::Options`] for a look-up that this blob would not
    /// have made. [`Error::WrongKind`] as [`Self::locate_hash`] describes.
    pub fn answer<B: AsRef<[u8]>>(&self, lookup: &Lookup, blocks: &[B]) -> Result<Option<u64>> {
        for (index, block) in lookup.blocks().zip(blocks) {
            self.verify_block(index, block.as_ref())?;
        }
        self.answer_unverified(lookup, blocks)
    }

    /// As [`Self::answer`], for blocks that passed [`Self::verify_block`] when they entered a
    /// cache.
    ///
    /// # Errors
    /// As [`Self::answer`], but never [`Error::Checksum`].
    pub fn answer_unverified<B: AsRef<[u8]>>(
        &self,
        lookup: &Lookup,
        blocks: &[B],
    ) -> Result<Option<u64>> {
        let (expected, row, wanted) = self.lookup(lookup.hash);
        if expected != *lookup {
            return Err(Error::Options);
        }
        if blocks.len() != lookup.block_count as usize {
            return Err(Error::Length);
        }
        let mut buffer = [0; ROW_BUFFER];
        let bytes = &mut buffer[..(wanted.end - wanted.start) as usize];
        let (mut skip, mut filled) = ((wanted.start % self.block_size() as u64) as usize, 0);
        for block in blocks.iter().map(AsRef::as_ref) {
            if block.len() != self.block_size() {
                return Err(Error::Length);
            }
            let count = (block.len() - skip).min(bytes.len() - filled);
            bytes[filled..][..count].copy_from_slice(&block[skip..][..count]);
            (skip, filled) = (0, filled + count);
        }
        let (found, value) = evaluate_copy(&self.layout, row, &buffer);
        match (found && self.layout.keys > 0).then_some(value) {
            None if self.layout.is_index() && lookup.hash.may_be_of_filter() => {
                Err(Error::WrongKind)
            }
            found => Ok(found),
        }
    }

    /// Checks that `block` is this blob's block number `index`.
    ///
    /// # Errors
    /// [`Error::Checksum`] if it is damaged or another block, [`Error::Length`] if its size is
    /// wrong, and [`Error::Options`] if the blob has no such block.
    pub fn verify_block(&self, index: u64, block: &[u8]) -> Result<()> {
        self.layout.verify_block(self.head.bytes(), index, block)
    }

    /// Facts about the whole blob. Its time grows with the blob, by one step per 512 keys.
    #[must_use]
    pub fn info(&self) -> Info {
        Info::of(&self.layout, self.head.bytes())
    }

    #[cfg(feature = "capi")]
    pub(crate) fn layout(&self) -> &Layout {
        &self.layout
    }
}

per_kernel! {
    /// Evaluates a row from a copy of its bytes, which are a small band of their own.
    fn evaluate_copy<I>(layout: &Layout, row: Row, bytes: &[u8; ROW_BUFFER]) -> (bool, u64) {
        assert!(layout.narrow() + u64::from(layout.first_wide != NO_WIDE) <= MAX_COLUMNS as u64);
        let (band, row) = (Band::of_row(layout, row.group), Row { group: 0, ..row });
        // SAFETY: the buffer is large enough for the longest row of that many columns.
        unsafe { band.evaluate::<I, true, MAX_COLUMNS>(bytes.as_ptr(), row, layout.rows, false) }
    }
}

impl fmt::Debug for Directory<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Directory")
            .field("keys", &self.layout.keys)
            .finish_non_exhaustive()
    }
}
