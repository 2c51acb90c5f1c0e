//! The static functions that take part, behind one interface.

use anyhow::{Context, Result};
use csf::GetSize;
use dsi_progress_logger::no_logs;
use mem_dbg::{MemSize, SizeFlags};
use ribbon::{Blob, Index, Options};
use ribbon_compare::keys::{self, Key};
use sux::bits::BitFieldVec;
use sux::func::shard_edge::{Fuse3NoShards, FuseAug3Shards};
use sux::func::{VBuilder, VFunc};
use sux::traits::TryIntoUnaligned;
use sux::utils::FromSlice;

/// The keys in a batch: as many as RocksDB's MultiGet passes at once.
const BATCH: usize = 32;

/// Keys with uniformly random values.
pub struct Input {
    pub keys: Vec<Key>,
    pub values: Vec<u64>,
    /// The values' low bytes, for the functions that store bytes.
    bytes: Vec<u8>,
    pub bits: u32,
}

impl Input {
    pub fn new(count: usize, bits: u32) -> Input {
        let values: Vec<u64> = keys::draws(1 << bits, count).map(|v| v as u64).collect();
        Input {
            keys: keys::keys(0..count),
            bytes: values.iter().map(|&value| value as u8).collect(),
            values,
            bits,
        }
    }
}

pub trait Function {
    fn bytes(&self) -> usize;
    /// Gets each key, and counts those that do not give their value.
    fn mismatches(&self, keys: &[Key], values: &[u64]) -> usize;
}

type Build = fn(&Input) -> Result<Box<dyn Function>>;

pub struct Entrant {
    pub name: &'static str,
    pub build: Build,
}

fn mismatches(keys: &[Key], values: &[u64], get: impl Fn(&Key) -> u64) -> usize {
    let pairs = keys.iter().zip(values);
    pairs.filter(|&(key, &value)| get(key) != value).count()
}

impl Function for Blob {
    fn bytes(&self) -> usize {
        self.len()
    }

    fn mismatches(&self, keys: &[Key], values: &[u64]) -> usize {
        let index = Index::open_unverified(self).expect("the blob was just built");
        mismatches(keys, values, |key| index.get(key).unwrap_or(u64::MAX))
    }
}

fn ribbon_index(input: &Input) -> Result<Blob> {
    let (bits, options) = (Some(input.bits), Options::new());
    Ok(ribbon::build_index(
        &input.keys,
        &input.values,
        bits,
        &options,
    )?)
}

/// libribbon's index, read through `Index::get_batch`. The peers have no such call.
pub struct Batched(Blob);

impl Batched {
    pub fn build(input: &Input) -> Result<Batched> {
        ribbon_index(input).map(Batched)
    }
}

impl Function for Batched {
    fn bytes(&self) -> usize {
        self.0.len()
    }

    fn mismatches(&self, keys: &[Key], values: &[u64]) -> usize {
        let index = Index::open_unverified(&self.0).expect("the blob was just built");
        let mut found = [None; BATCH];
        let in_batch = |(keys, values): (&[Key], &[u64])| {
            let found = &mut found[..keys.len()];
            index.get_batch(keys, found).expect("the lengths are equal");
            let pairs = found.iter().zip(values);
            pairs.filter(|&(&got, &value)| got != Some(value)).count()
        };
        keys.chunks(BATCH)
            .zip(values.chunks(BATCH))
            .map(in_batch)
            .sum()
    }
}

impl Function for csf::ls::Map {
    fn bytes(&self) -> usize {
        self.size_bytes()
    }

    fn mismatches(&self, keys: &[Key], values: &[u64]) -> usize {
        // As one integer, the key reaches csf's hasher without a length in front.
        mismatches(keys, values, |key| self.get(&u128::from_le_bytes(*key)))
    }
}

fn build_csf(input: &Input) -> Result<Box<dyn Function>> {
    let pairs = || {
        let keys = input.keys.iter().map(|key| u128::from_le_bytes(*key));
        keys.zip(input.values.iter().copied())
    };
    let (count, bits) = (input.keys.len(), input.bits as u8);
    let conf = <csf::ls::MapConf>::default();
    let map = csf::ls::Map::try_with_conf_fn::<u128, _, _, _, _>(pairs, count, bits, conf);
    Ok(Box::new(map.context("csf found no solution")?))
}

/// A function, its size and its get. sux's types and their bounds are too long to write out.
struct Described<F, G> {
    function: F,
    bytes: usize,
    get: G,
}

impl<F, G: Fn(&F, &Key) -> u64> Function for Described<F, G> {
    fn bytes(&self) -> usize {
        self.bytes
    }

    fn mismatches(&self, keys: &[Key], values: &[u64]) -> usize {
        mismatches(keys, values, |key| (self.get)(&self.function, key))
    }
}

fn describe<F, G>(function: F, get: G) -> Box<dyn Function>
where
    F: MemSize + 'static,
    G: Fn(&F, &Key) -> u64 + 'static,
{
    Box::new(Described {
        bytes: function.mem_size(SizeFlags::default()),
        function,
        get,
    })
}

/// Builds a VFunc on its fastest storage for the width: plain bytes, or unaligned bit fields.
macro_rules! build_vfunc {
    ($signature:ty, $edge:ty) => {
        |input| {
            let keys = FromSlice::new(&input.keys);
            if input.bits == 8 {
                let function = <VFunc<[u8], Box<[u8]>, $signature, $edge>>::try_new_with_builder(
                    keys,
                    FromSlice::new(&input.bytes),
                    VBuilder::default().max_num_threads(1),
                    no_logs![],
                )?;
                return Ok(describe(function, |f, key| f.get(&key[..]).into()));
            }
            let function =
                <VFunc<[u8], BitFieldVec<Box<[u64]>>, $signature, $edge>>::try_new_with_builder(
                    keys,
                    FromSlice::new(&input.values),
                    VBuilder::default().max_num_threads(1),
                    no_logs![],
                )?;
            let function = function.try_into_unaligned()?;
            Ok(describe(function, |f, key| f.get(&key[..])))
        }
    };
}

/// libribbon comes first.
pub const ENTRANTS: [Entrant; 4] = [
    Entrant {
        name: "libribbon",
        build: |input| Ok(Box::new(ribbon_index(input)?)),
    },
    Entrant {
        name: "sux VFunc",
        build: build_vfunc!([u64; 2], FuseAug3Shards),
    },
    Entrant {
        name: "sux VFunc, 64-bit hashes",
        build: build_vfunc!([u64; 1], Fuse3NoShards),
    },
    Entrant {
        name: "csf ls::Map",
        build: build_csf,
    },
];
