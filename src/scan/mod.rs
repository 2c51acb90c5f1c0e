//! Scan filters, which say whether any key may lie in a range.
//!
//! A scan filter is an ordinary filter of the keys' prefixes, inside an envelope that records where
//! the keys were cut.
//!
//! | file | job |
//! |---|---|
//! | `cuts` | The declaration, as text and as the bytes that a blob stores |
//! | `delimiters`, `widths` | For each kind of cut: the prefixes of a key, and those that cover a range |
//! | `envelope` | The bytes around the filter of prefixes |
//! | `builder`, `filter` | The public builder and reader |

pub(crate) mod builder;
pub(crate) mod cuts;
mod delimiters;
pub(crate) mod envelope;
pub(crate) mod filter;
mod widths;

/// Returns the eight bytes from `at` on as a little-endian word, with zeros past the end.
#[inline(always)]
fn word_at(bytes: &[u8], at: usize) -> u64 {
    let rest = bytes.get(at..).unwrap_or_default();
    if let Some(&whole) = rest.first_chunk() {
        u64::from_le_bytes(whole)
    } else if rest.is_empty() {
        0
    } else if let Some(&last) = bytes.last_chunk() {
        u64::from_le_bytes(last) >> (64 - 8 * rest.len())
    } else {
        (rest.iter().rev()).fold(0, |word, &byte| word << 8 | u64::from(byte))
    }
}
