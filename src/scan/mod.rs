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
//! | `words` | Reading strings eight bytes at a time |

pub(crate) mod builder;
pub(crate) mod cuts;
mod delimiters;
pub(crate) mod envelope;
pub(crate) mod filter;
mod widths;
mod words;
