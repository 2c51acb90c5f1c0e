//! Bumped-ribbon filter policies for [SlateDB](slatedb).
//!
//! Pass a [`RibbonFilterPolicy`] to `with_filter_policies` wherever SlateDB takes a
//! `BloomFilterPolicy`. Add a [`RibbonScanPolicy`] to the list, and scans skip SSTs too.
//!
//! SlateDB gives a policy no way to report an error. A filter that cannot be built or read
//! therefore answers "maybe" to every query, and the cause goes to the [`log`] crate.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod builder;
mod filter;
mod policy;
mod scan;
mod scope;

pub use policy::RibbonFilterPolicy;
/// The library, for the [`Options`](ribbon::Options) of [`RibbonFilterPolicy::from_options`].
pub use ribbon;
pub use scan::RibbonScanPolicy;

#[cfg(doctest)]
#[doc = include_str!("../../../docs/slatedb.md")]
struct Manual;
