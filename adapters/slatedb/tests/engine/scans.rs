//! The scan policy in real databases, compared with a plain map and with unfiltered scans.

use std::ops::Bound::{Excluded, Included, Unbounded};
use std::sync::Arc;

use fastrand::Rng;
use ribbon_slatedb::{RibbonFilterPolicy, RibbonScanPolicy};
use slatedb::db_stats::{FILTER_KIND_POINT, FILTER_KIND_PREFIX, FILTER_KIND_RANGE};

use crate::harness::{Harness, Policies, Range, fixed_prefix, only};

fn scans(cuts: &str) -> RibbonScanPolicy {
    RibbonScanPolicy::new(cuts).unwrap()
}

fn keys_and_scans(cuts: &str) -> Policies {
    vec![Arc::new(RibbonFilterPolicy::new(10)), Arc::new(scans(cuts))]
}

/// A few bytes that are delimiters, their neighbours or extremes, so that bounds meet keys often.
fn random_key(rng: &mut Rng) -> Vec<u8> {
    let len = rng.usize(1..6);
    let byte = |_| rng.choice(*b"\0//0a\xff").unwrap();
    (0..len).map(byte).collect()
}

/// Two different strings in order, which mostly share their start.
fn random_bounds(rng: &mut Rng) -> [Vec<u8>; 2] {
    let first = random_key(rng);
    let mut second = first.clone();
    while second == first {
        second.truncate(first.len().saturating_sub(rng.usize(..2)));
        second.push(rng.choice(*b"\0\x01/0b\xff").unwrap());
    }
    let mut bounds = [first, second];
    bounds.sort();
    bounds
}

fn random_range<'a>(rng: &mut Rng, bounds: &'a [Vec<u8>; 2]) -> Range<'a> {
    let [low, high] = bounds.each_ref().map(|bound| match rng.u8(..21) {
        ..10 => Included(&bound[..]),
        10..20 => Excluded(&bound[..]),
        _ => Unbounded,
    });
    (low, high)
}

async fn write(db: &mut Harness, rng: &mut Rng, count: usize) {
    for _ in 0..count {
        let key = random_key(rng);
        match rng.u32(..40) {
            ..22 => db.put(key, rng.u32(..).to_string()).await,
            22..30 => db.append(key, b"+").await,
            30..39 => db.delete(key).await,
            _ => {
                let end = [&key[..], b"0"].concat();
                db.delete_range((Included(&key), Excluded(&end))).await;
            }
        }
    }
}

async fn read(db: &Harness, rng: &mut Rng, count: usize) {
    for _ in 0..count {
        let bounds = random_bounds(rng);
        let range = random_range(rng, &bounds);
        db.check_range(range).await;
        db.check_range_backwards(range).await;
        db.check_subrange(&bounds[0][..1], range).await;
        db.check_scan(&bounds[0]).await;
        db.check_get(&bounds[1]).await;
    }
}

/// Each reopening takes the next declaration, so that SSTs with different cuts are read together.
async fn run_mix(seed: u64, declarations: [&str; 4]) {
    let rng = &mut Rng::with_seed(seed);
    let mut db = Harness::create(only(scans(declarations[0]))).await;
    for cuts in declarations {
        db.reopen(only(scans(cuts))).await;
        write(&mut db, rng, 200).await;
        let snapshot = db.snapshot();
        for _ in 0..3 {
            db.put(random_key(rng), "level 0 is not empty".into()).await;
            let count = 1 << rng.u32(..8);
            write(&mut db, rng, count).await;
            match rng.u32(..5) {
                0 => db.compact_all().await,
                1 => db.compact_level0().await,
                _ => db.flush().await,
            }
            read(&db, rng, 15).await;
            for _ in 0..15 {
                let bounds = random_bounds(rng);
                snapshot.check_range(random_range(rng, &bounds)).await;
            }
        }
        assert!(db.verdicts(FILTER_KIND_RANGE).skipped > 20, "{cuts}");
    }
    // The same scans give the same rows with filters and without.
    for policies in [keys_and_scans(declarations[0]), vec![]] {
        db.reopen(policies).await;
        read(&db, &mut rng.clone(), 40).await;
    }
    assert_eq!(db.verdicts(FILTER_KIND_RANGE).skipped, 0);
    db.close().await;
}

#[tokio::test]
async fn cuts_after_delimiters_lose_no_row() {
    run_mix(1, ["after=/", r"after=/\x00", r"after=\xffa", "bits=16,24"]).await;
}

#[tokio::test]
async fn cuts_at_widths_lose_no_row() {
    run_mix(2, ["bits=8,20", "bits=24", "bits=13,32,70", "after=/"]).await;
}

/// Writes an SST in which every tenant has the even users.
async fn write_users(db: &mut Harness, item: u32) {
    let key = |i| format!("t{}/u{:02}/{item}", i / 50, i % 50 * 2).into_bytes();
    db.put_all(&(0..200).map(key).collect::<Vec<_>>(), b"")
        .await;
    db.flush().await;
}

/// Reads 100 absent users with `get`, `scan_prefix` and `scan`. Returns the SSTs that filters
/// skipped for each read, for SlateDB's three kinds of query.
async fn skipped_per_read(db: &Harness) -> [u64; 3] {
    for i in 0..100 {
        let user = format!("t{}/u{:02}", 1 + i / 50, i % 50 * 2 + 1);
        let [low, high] = ["/", "0"].map(|last| format!("{user}{last}").into_bytes());
        db.check_get(format!("{user}/0")).await;
        db.check_scan(&low).await;
        db.check_range((Included(&low), Excluded(&high))).await;
    }
    let kinds = [FILTER_KIND_POINT, FILTER_KIND_PREFIX, FILTER_KIND_RANGE];
    kinds.map(|kind| db.verdicts(kind).skipped.div_ceil(100))
}

#[tokio::test]
async fn old_ssts_stay_filtered_when_the_scan_policy_is_added_or_changed() {
    let mut db = Harness::create(only(RibbonFilterPolicy::new(10))).await;
    write_users(&mut db, 1).await;
    db.reopen(keys_and_scans("after=/")).await;
    assert_eq!(skipped_per_read(&db).await, [1, 0, 0]);

    write_users(&mut db, 2).await;
    db.reopen(keys_and_scans("bits=56")).await;
    assert_eq!(skipped_per_read(&db).await, [2, 0, 2]);

    write_users(&mut db, 3).await;
    db.reopen(only(RibbonFilterPolicy::new(10))).await;
    assert_eq!(skipped_per_read(&db).await, [3, 0, 0]);
    db.close().await;
}

#[tokio::test]
async fn prefix_queries_are_answered_when_another_policy_makes_slatedb_ask_them() {
    let tenants = RibbonFilterPolicy::new(10).with_prefix_extractor(fixed_prefix(3));
    let mut db = Harness::create(vec![Arc::new(tenants), Arc::new(scans("after=/"))]).await;
    write_users(&mut db, 1).await;
    assert_eq!(skipped_per_read(&db).await, [1, 1, 1]);
    db.close().await;
}

#[tokio::test]
async fn the_subrange_of_a_prefix_scan_is_filtered() {
    let mut db = Harness::create(keys_and_scans("after=/")).await;
    write_users(&mut db, 1).await;
    for user in 0..100 {
        let [low, high] = ["/", "0"].map(|last| format!("u{user:02}{last}").into_bytes());
        let subrange = (Included(&low[..]), Excluded(&high[..]));
        db.check_subrange(b"t1/", subrange).await;
    }
    assert!((47..=50).contains(&db.verdicts(FILTER_KIND_RANGE).skipped));
    db.close().await;
}
