//! Runs the built `rbn` as its users do. The modules share one program, which links once.

mod blobs;
mod key_files;
mod manual;
mod notes;
mod output_file;
mod packed_files;
mod pair_files;
mod scans;
mod settings;
mod shrink;
mod spelling;
mod streams;
mod support;
mod tables;
mod terminal;
