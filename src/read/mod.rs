//! Reading blobs in place. Nothing here allocates, and nothing imports the build.
//!
//! Every look-up takes two steps. [`locate`] follows a hash through the layers to its row, and
//! [`evaluate`] multiplies the row with the band and compares the fingerprint.
//!
//! | file | job | imports |
//! |---|---|---|
//! | [`batch`] | Takes the two steps for 32 hashes at a time. | the steps |
//! | [`reader`] | Holds an opened blob, and the steps compiled for its kind. | those |
//! | [`query`] | Hashes keys for a reader. | `reader` |
//! | [`stateless`] | Queries a blob without opening it first. | those |
//! | [`filter`], [`index`], [`directory`], [`info`] | The public types | any of the above |

// The routines have the C calling convention, but only Rust calls them.
#![allow(improper_ctypes_definitions)]

mod batch;
pub(crate) mod directory;
mod evaluate;
pub(crate) mod filter;
pub(crate) mod index;
pub(crate) mod info;
pub(crate) mod locate;
mod query;
pub(crate) mod reader;
pub(crate) mod stateless;
