//! Reads a large blob block by block on the main thread.
//!
//! On 32-bit x86 that thread's stack is just under the last address, so an address that is computed
//! from a buffer on it can wrap around. Rust's test harness would use another thread.

use ribbon::{Directory, FilterBuilder, Options};

const KEYS: u64 = 10_000_000;
const BLOCK: usize = 4096;

fn main() {
    if std::env::args().any(|argument| argument == "--list") {
        return;
    }
    let options = Options::new().block_size(BLOCK).block_checksums(true);
    let mut builder = FilterBuilder::new(&options).unwrap();
    for key in 0..KEYS {
        builder.add(&key.to_le_bytes()).unwrap();
    }
    let blob = builder.finish().unwrap();
    let directory = Directory::open(&blob).unwrap();
    println!("the stack is at {:p}", &directory);
    for key in (0..KEYS).step_by(1000) {
        let lookup = directory.locate(&key.to_le_bytes());
        let block = |number: u64| &blob[number as usize * BLOCK..][..BLOCK];
        let blocks: Vec<_> = lookup.blocks().map(block).collect();
        assert_eq!(directory.answer(&lookup, &blocks), Ok(Some(0)), "key {key}");
    }
    println!("1 passed, 0 failed");
}
