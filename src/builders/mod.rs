//! The public API for building, on top of [`crate::build`].

mod estimate;
pub(crate) mod filter;
pub(crate) mod index;
mod shared;
