//! The declaration of where keys are cut.

use crate::error::{Error, Result};
use std::fmt::{self, Write};
use std::str::FromStr;

/// The widest cut, in bits.
pub(super) const MAX_WIDTH: usize = 1024;
/// The most widths in one declaration.
const MAX_WIDTHS: usize = 32;
/// The longest stored declaration, which has every byte as a delimiter.
const MAX_STORED: usize = 256;

/// Where a scan filter cuts keys into prefixes. It is parsed from one short string:
///
/// - `after=/` cuts after every occurrence of one of the given bytes. Everything after the first
///   `=` is a delimiter, so `after=/,` has two. Write any byte as `\xNN`, and a backslash as `\\`.
/// - `bits=64,106` cuts at these distances from the start of the key. There may be up to 32 widths,
///   in rising order, from 1 to 1024. A key that is too short counts as padded with zeros.
///
/// The two kinds cannot be combined. Declarations that mean the same are equal, and print the same.
///
/// ```
/// let cuts: ribbon::Cuts = r"after=:/\x00".parse()?;
/// assert_eq!(cuts.to_string(), r"after=\x00/:");
/// assert_eq!("bits=106,64".parse::<ribbon::Cuts>(), Err(ribbon::Error::Cuts));
/// # Ok::<(), ribbon::Error>(())
/// ```
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Cuts {
    kind: Kind,
    len: usize,
    stored: [u8; MAX_STORED],
}

/// The kinds of cut, numbered as in a blob.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Kind {
    After = b'a' as isize,
    Bits = b'b' as isize,
}

impl Kind {
    #[inline]
    pub fn of(byte: u8) -> Option<Self> {
        [Self::After, Self::Bits]
            .into_iter()
            .find(|&kind| kind as u8 == byte)
    }
}

/// A declaration as a blob stores it: delimiters, or little-endian widths, in rising order.
#[derive(Clone, Copy)]
pub(super) struct Stored<'a> {
    pub kind: Kind,
    pub bytes: &'a [u8],
}

impl<'a> Stored<'a> {
    #[inline]
    pub fn widths(self) -> impl DoubleEndedIterator<Item = usize> + 'a {
        let pairs = self.bytes.as_chunks().0.iter();
        pairs.map(|&pair| u16::from_le_bytes(pair).into())
    }

    /// Whether the format allows this declaration.
    #[inline]
    pub fn is_valid(self) -> bool {
        let len = self.bytes.len();
        match self.kind {
            Kind::After => len > 0 && self.bytes.is_sorted_by(|a, b| a < b),
            Kind::Bits => {
                let rising = |last, width| (last < width).then_some(width);
                len.is_multiple_of(2)
                    && len <= 2 * MAX_WIDTHS
                    && matches!(self.widths().try_fold(0, rising), Some(1..=MAX_WIDTH))
            }
        }
    }
}

impl Cuts {
    /// Parses a declaration, which need not be UTF-8.
    pub(crate) fn parse(text: &[u8]) -> Result<Self> {
        let cuts = match (text.strip_prefix(b"after="), text.strip_prefix(b"bits=")) {
            (Some(delimiters), _) => Self::after(delimiters),
            (_, Some(widths)) => Self::bits(widths),
            _ => None,
        };
        cuts.filter(|cuts| cuts.stored().is_valid())
            .ok_or(Error::Cuts)
    }

    fn after(mut text: &[u8]) -> Option<Self> {
        let mut is_delimiter = [false; 256];
        while !text.is_empty() {
            // These letters are an attempt to combine declarations, and not delimiters.
            if text.starts_with(b"bits=") || text.starts_with(b"after=") {
                return None;
            }
            let byte;
            (byte, text) = match text {
                [b'\\', b'\\', rest @ ..] => (b'\\'.into(), rest),
                [b'\\', b'x', high, low, rest @ ..] => (number(&[*high, *low], 16)?, rest),
                [b'\\', ..] | [] => return None,
                [byte, rest @ ..] => ((*byte).into(), rest),
            };
            is_delimiter[usize::from(byte)] = true;
        }
        let mut cuts = Self::empty(Kind::After);
        for byte in (0..=u8::MAX).filter(|&byte| is_delimiter[usize::from(byte)]) {
            cuts.push(&[byte])?;
        }
        Some(cuts)
    }

    fn bits(text: &[u8]) -> Option<Self> {
        let mut cuts = Self::empty(Kind::Bits);
        for width in text.split(|&byte| byte == b',') {
            cuts.push(&number(width, 10)?.to_le_bytes())?;
        }
        Some(cuts)
    }

    fn empty(kind: Kind) -> Self {
        Self {
            kind,
            len: 0,
            stored: [0; MAX_STORED],
        }
    }

    /// Appends to the stored bytes, if there is room.
    fn push(&mut self, bytes: &[u8]) -> Option<()> {
        let end = self.len + bytes.len();
        self.stored.get_mut(self.len..end)?.copy_from_slice(bytes);
        self.len = end;
        Some(())
    }

    /// Copies a valid declaration out of a blob.
    pub(super) fn from_stored(stored: Stored) -> Self {
        let mut cuts = Self::empty(stored.kind);
        cuts.push(stored.bytes);
        cuts
    }

    #[inline]
    pub(super) fn stored(&self) -> Stored<'_> {
        Stored {
            kind: self.kind,
            bytes: &self.stored[..self.len],
        }
    }
}

/// Parses digits, without a sign or spaces. No digits give 0.
fn number(digits: &[u8], radix: u16) -> Option<u16> {
    digits.iter().try_fold(0u16, |number, &digit| {
        let digit = char::from(digit).to_digit(radix.into())?;
        number.checked_mul(radix)?.checked_add(digit as u16)
    })
}

impl FromStr for Cuts {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::parse(text.as_bytes())
    }
}

/// Prints the declaration in its canonical form, which is ASCII without spaces.
impl fmt::Display for Cuts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let stored = self.stored();
        match stored.kind {
            Kind::After => {
                f.write_str("after=")?;
                stored.bytes.iter().try_for_each(|&byte| match byte {
                    b'\\' => f.write_str(r"\\"),
                    b'!'..=b'~' => f.write_char(byte.into()),
                    _ => write!(f, r"\x{byte:02x}"),
                })
            }
            Kind::Bits => stored.widths().enumerate().try_for_each(|(i, width)| {
                write!(f, "{}{width}", if i == 0 { "bits=" } else { "," })
            }),
        }
    }
}

impl fmt::Debug for Cuts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Cuts({self})")
    }
}
