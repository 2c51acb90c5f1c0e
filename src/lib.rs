//! Bumped-ribbon (BuRR) filters and retrieval indexes for storage engines.
//!
//! A *filter* says whether a key may have been added; an *index* stores a small value for each key,
//! without the keys. Either is one checksummed *blob* that is queried in place, within a fraction
//! of a percent of the least space possible.
//!
//! A key that was added is never reported absent. When a blob cannot be read, the answer is "maybe".
//!
//! ```
//! use ribbon::{Accuracy, Filter, Options};
//!
//! let options = Options::new().accuracy(Accuracy::Rate(0.01));
//! let blob = ribbon::build(&["apple", "pear", "plum"], &options)?;
//!
//! let filter = Filter::open(&blob)?;
//! assert!(filter.may_contain(b"pear"));
//! assert!(!filter.may_contain(b"quince"));
//! # Ok::<(), ribbon::Error>(())
//! ```
//!
//! | | one call | streaming | reading |
//! |---|---|---|---|
//! | filter | [`build()`] | [`FilterBuilder`] | [`Filter`], [`query`] |
//! | index | [`build_index`] | [`IndexBuilder`] | [`Index`] |
//! | scan filter, for ranges of keys | | [`ScanFilterBuilder`] | [`ScanFilter`] |
//!
//! A [`Directory`] reads a filter or an index block by block. [`OwnedFilter`], [`OwnedIndex`] and
//! [`OwnedDirectory`] own their bytes. [`allot_bits`] shares a filter budget out among the levels of a
//! database. The C ABI is in `include/ribbon.h`.

mod accuracy;
mod allot;
mod blob;
mod build;
mod builders;
mod error;
#[cfg(feature = "capi")]
mod ffi;
mod format;
mod hash;
mod hint;
mod kernel;
mod memory;
mod options;
mod os;
mod owned;
mod read;
mod scan;
mod shrink;

pub use accuracy::Accuracy;
pub use allot::allot_bits;
pub use blob::Blob;
pub use builders::filter::{FilterBuilder, build};
pub use builders::index::{IndexBuilder, build_index};
pub use error::Error;
pub use format::{MAX_BYTES, MAX_KEYS};
pub use hash::{hash, index_hash};
pub use kernel::level::Kernel;
pub use memory::Allocator;
pub use options::{Options, Preset};
pub use owned::{OwnedDirectory, OwnedFilter, OwnedIndex};
pub use read::directory::{Directory, Lookup};
pub use read::filter::{Filter, query};
pub use read::index::Index;
pub use read::info::{Info, stated_len, verify};
pub use scan::builder::ScanFilterBuilder;
pub use scan::cuts::Cuts;
pub use scan::filter::ScanFilter;
