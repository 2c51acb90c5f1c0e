//! The C ABI: argument checks and calls into the Rust API, with no algorithm of its own.
//!
//! cbindgen makes include/ribbon.h from this module, doc comments included, so they speak C. The
//! rules that every function's safety rests on open that header; they are in cbindgen.toml.

#![allow(non_camel_case_types, clippy::missing_safety_doc)]

mod allot;
mod args;
mod build;
mod builder;
mod directory;
mod facts;
mod filter;
mod growth;
mod options;
mod reader;
mod scan;
mod shrink;
mod status;
