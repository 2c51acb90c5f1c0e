//! Safe calls whose faults only Miri can see. `make test-miri` runs them under both of Rust's aliasing
//! models, so they are small.

use ribbon::{Directory, Options, OwnedDirectory, OwnedFilter, OwnedIndex};

const FILTER: &[u8] = include_bytes!("golden/filter-blocks.rbn");
const INDEX: &[u8] = include_bytes!("golden/index-compact-blocks.rbn");

/// A reference that is an argument must stay valid for the whole call, and this call frees the bytes.
fn consume<T>(reader: T) {
    drop(reader);
}

#[test]
fn owned_readers_can_be_dropped_by_value() {
    let directory = OwnedDirectory::open(FILTER.to_vec()).unwrap();
    let filter = OwnedFilter::open(Box::<[u8]>::from(FILTER)).unwrap();
    let index = OwnedIndex::open(INDEX.to_vec()).unwrap();
    assert_eq!(directory.info(), filter.info());
    assert_eq!(index.info().keys, 1500);
    consume((directory.clone(), filter.clone(), index.clone()));
    consume(directory);
    consume(filter);
    consume(index);
}

#[test]
fn rows_are_read_within_their_bytes() {
    let keys: Vec<_> = (0..40u32).map(u32::to_le_bytes).collect();
    let directory = Directory::open(INDEX).unwrap();
    let index = OwnedIndex::open(INDEX.to_vec()).unwrap();
    let mut values = [None; 40];
    index.as_index().get_batch(&keys, &mut values).unwrap();
    for (key, value) in keys.iter().zip(values) {
        let lookup = directory.locate(key);
        let block = |number| {
            INDEX
                .chunks(directory.block_size())
                .nth(number as usize)
                .unwrap()
        };
        let blocks: Vec<_> = lookup.blocks().map(block).collect();
        assert_eq!(directory.answer_unverified(&lookup, &blocks), Ok(value));
        assert_eq!(index.get(key), value);
    }
    let blob = ribbon::build(&keys[..5], &Options::new().block_size(1))
        .unwrap()
        .to_vec();
    assert!(keys[..5].iter().all(|key| ribbon::query(&blob, key)));
}

#[cfg(feature = "capi")]
#[test]
fn a_reader_of_all_zeros_answers_with_an_error() {
    unsafe extern "C" {
        fn rbn_filter_query(filter: *const [u64; 8], key: *const u8, len: usize) -> i32;
        fn rbn_filter_query_across(
            filters: *const *const [u64; 8],
            count: usize,
            key: *const u8,
            len: usize,
            answers: *mut u8,
        ) -> i32;
    }
    let (filter, key, mut answer) = ([0; 8], b"key".as_ptr(), 0);
    // SAFETY: ribbon.h allows a filter of all zeros.
    unsafe {
        assert_eq!(rbn_filter_query(&filter, key, 3), -1);
        assert_eq!(
            rbn_filter_query_across(&(&raw const filter), 1, key, 3, &mut answer),
            0
        );
    }
    assert_eq!(answer, 1);
}
