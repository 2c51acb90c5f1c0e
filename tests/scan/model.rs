//! Compares a scan filter with a sorted set. The tests and the fuzzer share it.

use ribbon::{Blob, Options, ScanFilter, ScanFilterBuilder};
use std::collections::BTreeSet;
use std::ops::Bound::{self, Excluded, Included, Unbounded};
use std::ops::RangeBounds;

pub type Range<'a> = (Bound<&'a [u8]>, Bound<&'a [u8]>);

pub fn build<K: AsRef<[u8]>>(
    cuts: &str,
    options: &Options,
    keys: impl IntoIterator<Item = K>,
) -> Blob {
    let mut builder = ScanFilterBuilder::new(&cuts.parse().unwrap(), options).unwrap();
    for key in keys {
        builder.add(key.as_ref()).unwrap();
    }
    builder.finish().unwrap()
}

/// Returns the least string above all that begin with `prefix`, if there is one.
pub fn successor(prefix: &[u8]) -> Option<Vec<u8>> {
    let last = prefix.iter().rposition(|&byte| byte != 0xFF)?;
    Some([&prefix[..last], &[prefix[last] + 1]].concat())
}

pub fn holds_a_key(keys: &BTreeSet<Vec<u8>>, range: Range) -> bool {
    let first = keys.range::<[u8], _>((range.0, Unbounded)).next();
    first.is_some_and(|key| RangeBounds::<[u8]>::contains(&range, &key[..]))
}

/// Asks for every kind of range that these two strings can bound, and for `low` as a prefix. Panics
/// if a range with a key is denied. Returns how many were denied, not counting reversed ones.
pub fn check(filter: &ScanFilter, keys: &BTreeSet<Vec<u8>>, low: &[u8], high: &[u8]) -> usize {
    let (next, with_ff) = (successor(low), [low, &[0xFF]].concat());
    let end_of_prefix = next.as_deref().map_or(Unbounded, Excluded);
    let mut denied = 0;
    let mut judge = |range: Range, maybe: bool| {
        assert!(
            maybe || !holds_a_key(keys, range),
            "{filter:?} denies {range:02x?}"
        );
        denied += usize::from(!maybe && low < high);
    };
    let ends = [
        Included(high),
        Excluded(high),
        Unbounded,
        end_of_prefix,
        Excluded(&with_ff[..]),
    ];
    for start in [Included(low), Excluded(low), Unbounded] {
        for end in ends {
            judge((start, end), filter.may_contain_range((start, end)));
        }
    }
    let maybe = filter.may_contain_prefix(low);
    judge((Included(low), end_of_prefix), maybe);
    denied
}
