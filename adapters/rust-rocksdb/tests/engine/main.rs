//! The policy and the scan filters in the RocksDB that `librocksdb-sys` bundles.

mod database;
mod options;
mod scans;
mod store;
