//! Turns a key as it is written into its bytes, and warns of keys that look like others.

use super::notes::Topic;
use super::{Format, Notes, Place};
use crate::escape::quoted;
use anyhow::{Context, Result, anyhow};
use hex::FromHexError;
use std::borrow::Cow;
use unicode_normalization::{UnicodeNormalization, is_nfc};

pub struct Speller {
    format: Format,
    /// The last key, if its bytes are not those that were written.
    is_changed: bool,
    changed: Vec<u8>,
}

impl Speller {
    pub fn new(format: Format) -> Self {
        Self {
            format,
            is_changed: false,
            changed: Vec::new(),
        }
    }

    /// Converts an argument from `--encoding`, unless the shell gave it in UTF-8.
    pub fn decode<'a>(&self, argument: &'a [u8]) -> Result<Cow<'a, [u8]>> {
        let (Some(encoding), Err(_)) = (self.format.encoding, str::from_utf8(argument)) else {
            return Ok(argument.into());
        };
        let text = encoding.decode_without_bom_handling_and_without_replacement(argument);
        let text = text.with_context(|| format!("invalid {}", encoding.name()))?;
        Ok(text.into_owned().into_bytes().into())
    }

    /// The text after `--trim`.
    pub fn trimmed<'a>(&self, text: &'a [u8]) -> &'a [u8] {
        if self.format.trim { trim(text) } else { text }
    }

    /// Whether a line has no key. A line of spaces is one, unless the flags drop spaces.
    pub fn is_blank(&self, line: &[u8]) -> bool {
        self.trimmed(line).is_empty() || self.format.hex && line.trim_ascii().is_empty()
    }

    /// Reads a key, which [`Self::key`] then gives.
    pub fn read(&mut self, written: &[u8], place: Place, notes: &mut Notes) -> Result<()> {
        let key = self.trimmed(written);
        self.is_changed = true;
        if self.format.hex {
            return decode_hex(key, &mut self.changed);
        }
        let is_ascii = key.is_ascii();
        let may_have_spaces = |end: Option<&u8>| !end.is_some_and(u8::is_ascii_graphic);
        // With --null, the user has said that every byte is meant.
        if !self.format.null
            && (!is_ascii || may_have_spaces(key.first()) || may_have_spaces(key.last()))
        {
            self.warn(key, place, notes);
        }
        self.changed.clear();
        if self.format.nfc && !is_ascii {
            for chunk in key.utf8_chunks() {
                self.changed
                    .extend(chunk.valid().nfc().collect::<String>().bytes());
                self.changed.extend(chunk.invalid());
            }
        } else if key.len() < written.len() {
            self.changed.extend(key);
        } else {
            self.is_changed = false;
        }
        Ok(())
    }

    /// The bytes of the key that was read last, and `written` so.
    pub fn key<'a>(&'a self, written: &'a [u8]) -> &'a [u8] {
        if self.is_changed {
            &self.changed
        } else {
            written
        }
    }

    /// Names what makes a key differ from the one that a person would type for it.
    fn warn(&self, key: &[u8], place: Place, notes: &mut Notes) {
        let mut warn = |topic, applies: bool, fault: &str, cure: &str| {
            if applies {
                notes.add(topic, place, || {
                    let key = quoted(key);
                    format!("the key {key} on {place} {fault}; keys are exact bytes, so {cure}")
                });
            }
        };
        warn(
            Topic::Spaces,
            trim(key).len() < key.len(),
            "starts or ends with white space",
            "use --trim to build and to query without it",
        );
        let text = str::from_utf8(key);
        warn(
            Topic::NotUtf8,
            text.is_err(),
            "is not UTF-8",
            "name a legacy code page with --encoding",
        );
        warn(
            Topic::Decomposed,
            !self.format.nfc && text.is_ok_and(|text| !is_nfc(text)),
            "is in decomposed Unicode",
            "use --nfc to build and to query with composed letters",
        );
    }
}

/// Removes Unicode's white space, which takes in no-break spaces, from both ends.
fn trim(text: &[u8]) -> &[u8] {
    let spaces = |text: &str, trim: fn(&str) -> &str| text.len() - trim(text).len();
    let first = text.utf8_chunks().next();
    let text = &text[first.map_or(0, |chunk| spaces(chunk.valid(), str::trim_start))..];
    let last = (text.utf8_chunks().last()).filter(|chunk| chunk.invalid().is_empty());
    &text[..text.len() - last.map_or(0, |chunk| spaces(chunk.valid(), str::trim_end))]
}

/// Decodes digits of either case, after an optional `0x`, which alone is the empty key.
fn decode_hex(written: &[u8], key: &mut Vec<u8>) -> Result<()> {
    let digits = match written.trim_ascii() {
        [b'0', b'x' | b'X', digits @ ..] | digits => digits,
    };
    key.resize(digits.len() / 2, 0);
    hex::decode_to_slice(digits, key).map_err(|error| match error {
        FromHexError::OddLength if digits.iter().all(u8::is_ascii_hexdigit) => {
            anyhow!("{} has an odd number of hex digits", quoted(written))
        }
        _ => anyhow!("{} is not hexadecimal", quoted(written)),
    })
}
