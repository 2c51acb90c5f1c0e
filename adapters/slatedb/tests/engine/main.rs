//! The policy inside SlateDB and against SlateDB's traits. One program, because linking is slow.

mod cache;
mod contract;
mod database;
mod harness;
mod scan_reads;
mod scans;
