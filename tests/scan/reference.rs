//! A slow reader of scan filters, written from docs/format.md. It shares no code with the library.

use crate::support::oracle::Oracle;
use xxhash_rust::xxh3::xxh3_64_with_seed;

pub struct Reference<'a> {
    kind: u8,
    declaration: &'a [u8],
    pub lengths: u64,
    pub inner: Oracle<'a>,
}

/// What the inner filter holds for a prefix.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub enum Entry {
    Key(Vec<u8>),
    Hash(u64),
}

fn number(bytes: &[u8]) -> u64 {
    (bytes.iter().rev()).fold(0, |number, &byte| number * 256 + u64::from(byte))
}

impl<'a> Reference<'a> {
    pub fn open(blob: &'a [u8]) -> Option<Self> {
        let (body, crc) = blob.split_at(blob.len().checked_sub(4)?);
        let (head, rest) = body.split_at_checked(16)?;
        let (declaration, rest) = rest.split_at_checked(number(&head[2..4]) as usize)?;
        let inner = &rest[..rest.len().checked_sub(number(&head[4..8]) as usize)?];
        let this = Self {
            kind: head[1],
            declaration,
            lengths: number(&head[8..]),
            inner: Oracle::open(inner)?,
        };
        let cuts = this.cuts();
        let fits = match this.kind {
            b'a' => true,
            b'b' => {
                declaration.len() == 2 * cuts.len()
                    && cuts.len() <= 32
                    && cuts.iter().all(|width| (1..=1024).contains(width))
            }
            _ => false,
        };
        let is_valid = head[0] == 0xD0
            && number(crc) == u64::from(crc32fast::hash(body))
            && this.inner.value_bits == 0
            && fits
            && !cuts.is_empty()
            && cuts.windows(2).all(|pair| pair[0] < pair[1]);
        is_valid.then_some(this)
    }

    /// The delimiters or the widths.
    fn cuts(&self) -> Vec<u64> {
        let size = if self.kind == b'a' { 1 } else { 2 };
        self.declaration.chunks_exact(size).map(number).collect()
    }

    pub fn entries(&self, key: &[u8]) -> Vec<Entry> {
        if self.kind == b'a' {
            let ends = (1..=key.len()).filter(|&end| self.declaration.contains(&key[end - 1]));
            let chain = |seed, piece| xxh3_64_with_seed(piece, seed);
            let entry = |end: usize| match end {
                ..=128 => Entry::Key(key[..end].to_vec()),
                _ => Entry::Hash(key[..end].chunks(128).fold(0, chain)),
            };
            return ends.map(entry).collect();
        }
        let entry = |width: u64| {
            let mut bytes = vec![0; width.div_ceil(64) as usize * 8];
            for bit in 0..(width as usize).min(8 * key.len()) {
                bytes[bit / 8] |= key[bit / 8] & (0x80 >> (bit % 8));
            }
            bytes.extend(width.to_le_bytes());
            Entry::Key(bytes)
        };
        self.cuts().into_iter().map(entry).collect()
    }

    pub fn passes(&self, entry: &Entry) -> bool {
        match entry {
            Entry::Key(key) => self.inner.get(key).is_some(),
            Entry::Hash(hash) => self.inner.get_hash((*hash).into()).is_some(),
        }
    }
}
