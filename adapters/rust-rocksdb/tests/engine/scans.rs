//! Scans that skip files must return what plain scans return.

use ribbon_rocksdb::{add_scan_filter, set_scan_range};
use rocksdb::perf::{PerfContext, PerfMetric, PerfStatsLevel, set_perf_stats};
use rocksdb::{
    BlockBasedOptions, DB, IterateBounds, IteratorMode, MergeOperands, Options, PrefixRange,
    ReadOptions, SstFileWriter, WriteBatch,
};
use tempfile::TempDir;

type Entries = Vec<(Box<[u8]>, Box<[u8]>)>;
type Bounds = (Option<Vec<u8>>, Option<Vec<u8>>);

#[derive(Clone)]
struct Range(Bounds);

impl IterateBounds for Range {
    fn into_bounds(self) -> Bounds {
        self.0
    }
}

fn append(_: &[u8], old: Option<&[u8]>, operands: &MergeOperands) -> Option<Vec<u8>> {
    Some(old.into_iter().chain(operands).flatten().copied().collect())
}

/// Options with small files and no block cache, so that every block that a scan needs is a read.
fn options(cuts: Option<&str>) -> Options {
    let mut table = BlockBasedOptions::default();
    table.disable_cache();
    let mut options = crate::store::manual();
    options.create_if_missing(true);
    options.set_block_based_table_factory(&table);
    options.set_merge_operator_associative("append", append);
    if let Some(cuts) = cuts {
        add_scan_filter(&mut options, cuts, 10.0).unwrap();
    }
    options
}

fn plain(range: impl IterateBounds) -> ReadOptions {
    let mut read = ReadOptions::default();
    read.set_iterate_range(range);
    read
}

fn filtered(range: impl IterateBounds) -> ReadOptions {
    let mut read = ReadOptions::default();
    set_scan_range(&mut read, range);
    read
}

fn scan(db: &DB, read: ReadOptions) -> Entries {
    let entries = db.iterator_opt(IteratorMode::Start, read);
    entries.map(Result::unwrap).collect()
}

/// Returns the result of `work`, and the blocks that it read.
fn counting_reads<T>(work: impl FnOnce() -> T) -> (T, u64) {
    set_perf_stats(PerfStatsLevel::EnableCount);
    let mut context = PerfContext::default();
    context.reset();
    (work(), context.metric(PerfMetric::BlockReadCount))
}

/// Returns a key such as `c/k/e`, or its beginning.
fn random_key(random: &mut fastrand::Rng, length: usize) -> Vec<u8> {
    let mut part = || *random.choice(b"\0abcdefghijklmn\xFF").unwrap();
    [part(), b'/', part(), b'/', part()][..length].to_vec()
}

fn random_range(random: &mut fastrand::Rng) -> Range {
    let length = *random.choice(&[1, 2, 4, 4, 4, 5]).unwrap();
    let key = random_key(random, length);
    Range(match random.u8(..12) {
        0 => (..key).into_bounds(),
        1 => (key..).into_bounds(),
        2..=4 => (key.clone()..[&key[..], b"\xFF"].concat()).into_bounds(),
        _ => PrefixRange(key).into_bounds(),
    })
}

fn write_and_flush(db: &DB, random: &mut fastrand::Rng, fresh: &mut Vec<Vec<u8>>) {
    let mut batch = WriteBatch::default();
    for _ in 0..150 {
        let length = *random.choice(&[1, 4, 5, 5, 5, 5, 5, 5]).unwrap();
        let (key, value) = (random_key(random, length), random.u64(..).to_le_bytes());
        match random.u8(..100) {
            0 => batch.delete_range(&key, &[&key[..], b"\xFF"].concat()),
            1..=20 => batch.delete(key),
            21..=40 => batch.merge(key, value),
            // A single delete needs a key that was put only once.
            41..=50 => {
                fresh.push([&key[..], &value].concat());
                batch.put(fresh.last().unwrap(), value);
            }
            51..=58 if !fresh.is_empty() => {
                batch.single_delete(fresh.swap_remove(random.usize(..fresh.len())));
            }
            _ => batch.put(key, value),
        }
    }
    db.write(batch).unwrap();
    db.flush().unwrap();
}

#[test]
fn filtered_scans_equal_plain_ones_under_a_mix_of_operations() {
    let directory = TempDir::new().unwrap();
    let mut random = fastrand::Rng::with_seed(23);
    let mut fresh = Vec::new();
    let (mut found, mut plain_reads, mut filtered_reads) = (0, 0, 0);
    let (slash, widths) = (Some("after=/"), Some("bits=8,24"));
    for cuts in [slash, widths, None, slash, slash, widths] {
        let db = DB::open(&options(cuts), &directory).unwrap();
        let mut snapshots = vec![db.snapshot()];
        for _ in 0..8 {
            write_and_flush(&db, &mut random, &mut fresh);
            snapshots.push(db.snapshot());
            if random.u8(..6) == 0 {
                db.compact_range(Some(random_key(&mut random, 2)), None::<&[u8]>);
            }
            for _ in 0..100 {
                let range = random_range(&mut random);
                let snapshot = random.choice(&snapshots).unwrap();
                let forward = random.bool();
                let run = |read| {
                    let mode = match forward {
                        true => IteratorMode::Start,
                        false => IteratorMode::End,
                    };
                    let entries = || snapshot.iterator_opt(mode, read).map(Result::unwrap);
                    counting_reads(|| entries().take(200).collect::<Entries>())
                };
                let (expected, all) = run(plain(range.clone()));
                let (actual, few) = run(filtered(range.clone()));
                assert_eq!(actual, expected, "{:?}", range.0);
                found += expected.len();
                plain_reads += all;
                filtered_reads += few;
            }
        }
    }
    assert!(found > 10_000, "{found}");
    assert!(
        filtered_reads < plain_reads * 9 / 10,
        "{filtered_reads} of {plain_reads}"
    );
}

/// Opens a database of three files, each with the even users of the even tenants.
fn even_users(options: &Options, directory: &TempDir) -> DB {
    let db = DB::open(options, directory).unwrap();
    for item in 0..3 {
        for number in 0..2500 {
            let (tenant, user) = (number / 5 * 2, number % 5 * 2);
            let key = format!("{tenant}/{user}/{item}");
            db.put(key, "value").unwrap();
        }
        db.flush().unwrap();
    }
    db
}

#[test]
fn scans_that_find_nothing_read_ten_times_fewer_blocks_at_each_depth() {
    let directory = TempDir::new().unwrap();
    let db = even_users(&options(Some("after=/")), &directory);
    let absent: [fn(u32) -> String; 2] =
        [|n| format!("{}/", 2 * n + 1), |n| format!("{}/3/", 2 * n)];
    for prefix in absent {
        let reads = |read: fn(PrefixRange<String>) -> ReadOptions| {
            let is_empty = |n| scan(&db, read(PrefixRange(prefix(n)))).is_empty();
            counting_reads(|| assert!((0..500).all(is_empty))).1
        };
        let (all, few) = (reads(plain), reads(filtered));
        assert!(all > 1400 && few * 10 <= all, "{few} of {all}");
    }
}

#[test]
fn the_filter_follows_bounds_that_change_later() {
    let directory = TempDir::new().unwrap();
    let db = even_users(&options(Some("after=/")), &directory);
    let mut read = filtered(PrefixRange("13/"));
    read.set_iterate_range(PrefixRange("14/"));
    assert_eq!(scan(&db, read).len(), 15);
    let mut read = filtered(PrefixRange("13/"));
    read.set_iterate_range(..);
    assert_eq!(scan(&db, read).len(), 7500);
}

#[test]
fn another_comparator_is_refused_or_loses_no_key() {
    let mut options = options(Some("after=/"));
    options.set_comparator("reverse", Box::new(|left, right| right.cmp(left)));
    let error = add_scan_filter(&mut options, "after=/", 10.0).unwrap_err();
    assert!(error.to_string().contains("bytewise"), "{error}");

    let directory = TempDir::new().unwrap();
    let db = even_users(&options, &directory);
    assert_eq!(scan(&db, filtered("140".."14/")).len(), 15);
}

#[test]
fn ingested_files_lose_no_key_with_or_without_a_filter() {
    let directory = TempDir::new().unwrap();
    let db = even_users(&options(Some("after=/")), &directory);
    for (tenant, cuts) in [("13/", None), ("15/", Some("bits=16"))] {
        let (options, path) = (options(cuts), directory.path().join("ingested"));
        let mut writer = SstFileWriter::create(&options);
        writer.open(&path).unwrap();
        writer.put(format!("{tenant}1/1"), "value").unwrap();
        writer.finish().unwrap();
        db.ingest_external_file(vec![path]).unwrap();
        assert_eq!(scan(&db, filtered(PrefixRange(tenant))).len(), 1);
    }
}

#[test]
fn a_bad_declaration_is_an_error_that_names_it() {
    for cuts in ["", "after=", "bits=9,8", "after=/\0"] {
        let error = add_scan_filter(&mut Options::default(), cuts, 10.0).unwrap_err();
        assert!(error.to_string().contains(&format!("{cuts:?}")), "{error}");
    }
    assert!(add_scan_filter(&mut Options::default(), "after=/", f64::NAN).is_err());
}
