//! Reads strings eight bytes at a time.

/// Returns the eight bytes from `at` on as a little-endian word, with zeros past the end.
#[inline(always)]
pub(super) fn word_at(bytes: &[u8], at: usize) -> u64 {
    if let Some(whole) = bytes.get(at..at + 8).and_then(<[u8]>::first_chunk) {
        u64::from_le_bytes(*whole)
    } else if at >= bytes.len() {
        0
    } else if let Some(&last) = bytes.last_chunk() {
        u64::from_le_bytes(last) >> (8 * (at + 8 - bytes.len()))
    } else {
        short_word(&bytes[at..])
    }
}

/// Reads 1 to 7 bytes, with loads that may overlap.
#[inline(always)]
fn short_word(bytes: &[u8]) -> u64 {
    let len = bytes.len();
    if let (Some(&first), Some(&last)) = (bytes.first_chunk(), bytes.last_chunk()) {
        let [first, last] = [first, last].map(|half| u64::from(u32::from_le_bytes(half)));
        return first | last << (8 * (len - 4));
    }
    let byte = |at: usize| u64::from(bytes[at]) << (8 * at);
    byte(0) | byte(len / 2) | byte(len - 1)
}

/// Counts the equal bytes at the start of two strings.
#[inline(always)]
pub(super) fn common_len(a: &[u8], b: &[u8]) -> usize {
    let len = a.len().min(b.len());
    let (a, b) = (&a[..len], &b[..len]);
    let equal_bytes = |difference: u64| difference.trailing_zeros() as usize / 8;
    let (Some(&a_last), Some(&b_last)) = (a.last_chunk(), b.last_chunk()) else {
        return len.min(equal_bytes(word_at(a, 0) ^ word_at(b, 0)));
    };
    let difference = |a, b| u64::from_le_bytes(a) ^ u64::from_le_bytes(b);
    for (index, (&a, &b)) in a.as_chunks().0.iter().zip(b.as_chunks().0).enumerate() {
        if a != b {
            return 8 * index + equal_bytes(difference(a, b));
        }
    }
    len - 8 + equal_bytes(difference(a_last, b_last))
}
