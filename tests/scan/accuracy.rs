//! Which ranges a scan filter denies, how often it passes the others, and its size.

use crate::model::{build, successor};
use crate::support::{assert_binomial, bits};
use ribbon::{Options, ScanFilter};

/// The milliseconds that share a prefix of 106 bits.
const WINDOW: u64 = 1 << 22;
const TRIALS: u64 = 40_000;

fn point(id: u64, time: u64) -> Vec<u8> {
    [id.to_be_bytes(), time.to_be_bytes()].concat()
}

/// Asserts that `passes` is true for this share of the numbers below [`TRIALS`].
#[track_caller]
fn assert_rate(what: &str, rate: f64, passes: impl Fn(u64) -> bool) {
    let hits = (0..TRIALS).filter(|&i| passes(i)).count();
    assert_binomial(hits, TRIALS as usize, rate, what);
}

/// Asserts that absent prefixes pass at the filter's rate, however the range is written.
#[track_caller]
fn assert_prefix_rate(filter: &ScanFilter, prefix: impl Fn(u64) -> Vec<u8>) {
    let rate = filter.info().expected_rate;
    let with = |i, tail: &[u8]| [&prefix(i), tail].concat();
    assert_rate("prefix", rate, |i| filter.may_contain_prefix(&prefix(i)));
    assert_rate("successor", rate, |i| {
        filter.may_contain_range(&prefix(i)[..]..&successor(&prefix(i)).unwrap()[..])
    });
    for tail in [&b"\xff"[..], &[0xFF; 20]] {
        assert_rate("0xFF", rate, |i| {
            filter.may_contain_range(&prefix(i)[..]..&with(i, tail)[..])
        });
    }
    assert_rate("within", rate, |i| {
        filter.may_contain_range(&with(i, b"a")[..]..=&with(i, b"k")[..])
    });
}

#[test]
fn absent_paths_pass_at_the_filters_rate_at_every_depth() {
    let long = "x".repeat(300);
    let keys = (0..30_000).map(|i| format!("t{}/u{}/{long}/item{i}", i / 300, i / 3));
    let blob = build("after=/", &Options::new(), keys);
    let filter = ScanFilter::open(&blob).unwrap();
    assert_eq!(filter.info().keys, 100 + 2 * 10_000);
    assert_prefix_rate(&filter, |i| format!("other{i}/").into());
    assert_prefix_rate(&filter, |i| format!("t7/other{i}/").into());
    assert_prefix_rate(&filter, |i| format!("t7/other{i}/no-cut-here").into());
    assert_prefix_rate(&filter, |i| format!("t0/u0/{long}{i}/").into());
}

#[test]
fn a_prefix_that_ends_in_0xff_is_resolved() {
    for cuts in [r"after=\xff", "bits=56"] {
        let key = |i| [format!("{i:05}").as_bytes(), b"\xff\xff"].concat();
        let blob = build(cuts, &Options::new(), (TRIALS..TRIALS + 5000).map(key));
        assert_prefix_rate(&ScanFilter::open(&blob).unwrap(), key);
    }
}

#[test]
fn time_windows_pass_at_the_rate_times_the_prefixes_probed() {
    // Each even id has keys in windows 99 and 200 alone. One key is shorter than every cut.
    let keys = (0..TRIALS).flat_map(|i| [100 * WINDOW - 1, 200 * WINDOW].map(|t| point(2 * i, t)));
    let blob = build("bits=64,106", &Options::new(), keys.chain([b"v".into()]));
    let filter = ScanFilter::open(&blob).unwrap();
    let rate = filter.info().expected_rate;
    let passes = |id, from, to| filter.may_contain_range(&point(id, from)[..]..&point(id, to)[..]);

    assert_prefix_rate(&filter, |i| (2 * i + 1).to_be_bytes().into());
    assert_rate("an id, up to the next id", rate, |i| {
        filter.may_contain_range(&(2 * i + 1).to_be_bytes()[..]..&(2 * i + 2).to_be_bytes()[..])
    });
    for windows in [1, 2, 7, 32] {
        let any = 1.0 - (1.0 - rate).powi(windows as i32);
        let (from, to) = ((200 - windows) * WINDOW, 200 * WINDOW);
        assert_rate("aligned", any, |i| passes(2 * i, from, to));
        assert_rate("not aligned", any, |i| passes(2 * i, from + 9, to - 9));
        let both = if windows == 1 { rate } else { rate * any };
        assert_rate("an absent id", both, |i| passes(2 * i + 1, from, to));
    }
    let (from, to) = (100 * WINDOW, 133 * WINDOW);
    assert_rate("too many windows", 1.0, |i| passes(2 * i, from, to));
    assert_rate("their id's cut", rate, |i| passes(2 * i + 1, from, to));
}

#[test]
fn time_windows_are_resolved_after_an_id_of_any_length() {
    for len in [1, 16, 21, 24, 25, 120] {
        // The keys end in a suffix, and the first two ranges run on into the next id.
        let key = |id: u64, time| [&vec![7; len - 1], &point(id, time)[7..], &[0; 9]].concat();
        let cuts = format!("bits={},{}", 8 * len, 8 * len + 42);
        let keys = (0..100).flat_map(|id| [key(2 * id, u64::MAX), key(2 * id + 1, 2 * WINDOW)]);
        let blob = build(&cuts, &bits(24.0), keys);
        let filter = ScanFilter::open(&blob).unwrap();
        for id in 0..199 {
            let passes = |from, to| filter.may_contain_range(&key(id, from)[..]..&key(id + 1, to));
            assert_eq!(passes(u64::MAX - WINDOW, 2 * WINDOW), id % 2 == 0, "{cuts}");
            assert_eq!(passes(u64::MAX, 3 * WINDOW), id % 2 == 0, "{cuts}");
            // Only the lengths below 63 bytes are known well enough to skip the bound's own window.
            let (from, to) = (key(id, 0), key(id, 2 * WINDOW));
            let expected = len == 120 && id % 2 == 1;
            assert_eq!(filter.may_contain_range(&from[..]..&to), expected, "{cuts}");
        }
    }
}

#[test]
fn prefixes_of_different_widths_do_not_pass_for_each_other() {
    // The 32-bit prefix of each key has the bits that a 40-bit prefix of zeros would have.
    let key = |i: u64, last: u8| [&(i as u32).to_be_bytes()[..], &[last]].concat();
    let blob = build("bits=32,40", &bits(7.0), (0..TRIALS).map(|i| key(i, 1)));
    assert_prefix_rate(&ScanFilter::open(&blob).unwrap(), |i| key(i, 0));
}

/// Returns the bits per prefix of two filters of this many prefixes, one for each kind of cut.
fn bits_per_prefix(count: u64) -> [f64; 2] {
    let paths = (0..count).map(|i| format!("{count}-{i}/item"));
    let points = (0..count - 1).map(|i| point(count, i * WINDOW));
    let blobs = [
        build("after=/", &Options::new(), paths),
        build("bits=64,106", &Options::new(), points),
    ];
    blobs.map(|blob| {
        let info = ScanFilter::open(&blob).unwrap().info();
        assert_eq!((info.keys, info.bytes), (count, blob.len() as u64));
        assert!((info.bits_per_key - 8.0 * blob.len() as f64 / count as f64).abs() < 1e-9);
        assert!(info.expected_rate <= 1.0001 / 128.0);
        info.bits_per_key
    })
}

/// Any filter is now and then some 100 bytes longer than usual, which shows at 10,000 prefixes.
#[test]
fn a_prefix_takes_7_1_bits_nearly_always_from_10_000_and_always_from_25_000() {
    let small: Vec<_> = (10_000..10_150).flat_map(bits_per_prefix).collect();
    let over = small.iter().filter(|&&bits| bits > 7.1).count();
    assert!(over <= small.len() / 20, "{over}");
    assert!(small.iter().sum::<f64>() <= 7.07 * small.len() as f64);
    for count in (25_000..25_020).chain([66_000, 100_000, 500_000]) {
        let sizes = bits_per_prefix(count);
        assert!(sizes.iter().all(|&bits| bits <= 7.1), "{count}: {sizes:?}");
    }
}
