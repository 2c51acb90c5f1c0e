//! The filters that take part, behind one interface.

use std::path::Path;

use anyhow::Result;
use ribbon_compare::keys::Key;

use crate::crates::{FastBloom, Fuse, Pleat};
use crate::shim::{Library, Settings, Shim, ShimContender};

/// The false-positive rate at which all but xorf meet: libribbon's default.
pub const RATE: f64 = 1.0 / 128.0;

/// The setting at which RocksDB's Bloom measures [`RATE`]. Every comparison checks that it does.
const BLOOM_BITS: f64 = 10.5;

/// How a filter is queried. `Mode` in shim/loops.h.
#[derive(Clone, Copy, PartialEq)]
#[repr(u32)]
pub enum Mode {
    Single,
    Batch,
}

pub trait Contender {
    /// Sets what is process-wide. Called before each stretch of work, outside the timing.
    fn activate(&self) {}
    /// Hashes the keys and builds, from a fresh builder.
    fn build(&self, keys: &[Key]) -> Box<dyn Filter>;
}

pub trait Filter {
    fn bytes(&self) -> usize;
    /// How many of the keys may be present.
    fn count(&self, mode: Mode, keys: &[Key]) -> usize;
}

/// A configuration of libribbon.
#[derive(Clone, Copy, PartialEq)]
pub struct Ours {
    pub settings: Settings,
    /// `None` is the best that the CPU has.
    pub kernel: Option<&'static str>,
    /// Use the library that `--against` names.
    pub other_build: bool,
}

impl Ours {
    pub const DEFAULT: Ours = Ours {
        settings: Settings {
            bits: 7.0,
            compact: false,
            one_call: false,
            threads: 1,
        },
        kernel: None,
        other_build: false,
    };

    pub const fn bits(mut self, bits: f64) -> Ours {
        self.settings.bits = bits;
        self
    }

    pub const fn compact(mut self) -> Ours {
        self.settings.compact = true;
        self
    }

    pub const fn one_call(mut self) -> Ours {
        self.settings.one_call = true;
        self
    }

    pub const fn threads(mut self, threads: u32) -> Ours {
        self.settings.threads = threads;
        self
    }

    pub const fn kernel(mut self, kernel: &'static str) -> Ours {
        self.kernel = Some(kernel);
        self
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Who {
    Ours(Ours),
    RocksBloom,
    RocksRibbon,
    Xorf,
    FastBloom,
    Pleat,
}

impl Who {
    pub const OURS: Who = Who::Ours(Ours::DEFAULT);
    pub const COMPACT: Who = Who::Ours(Ours::DEFAULT.compact());

    pub fn name(self) -> String {
        let ours = match self {
            Who::Ours(ours) => ours,
            Who::RocksBloom => return "RocksDB Bloom".into(),
            Who::RocksRibbon => return "RocksDB Ribbon".into(),
            Who::Xorf => return "xorf binary fuse".into(),
            Who::FastBloom => return "fastbloom".into(),
            Who::Pleat => return "pleat".into(),
        };
        let mut name = "libribbon".to_string();
        if ours.settings.compact {
            name += " compact";
        }
        if ours.settings.threads > 1 {
            name += &format!(", {} threads", ours.settings.threads);
        }
        name
    }

    /// log2(1/rate) for the rate that this filter is set to.
    pub fn bits(self) -> f64 {
        match self {
            Who::Ours(ours) => ours.settings.bits,
            Who::Xorf => 8.0,
            _ => -RATE.log2(),
        }
    }

    /// Whether it has a call of this kind.
    pub fn offers(self, mode: Mode) -> bool {
        match mode {
            Mode::Single => true,
            Mode::Batch => !matches!(self, Who::Xorf | Who::FastBloom),
        }
    }
}

/// Makes contenders.
pub struct Field {
    shim: &'static Shim,
    pub library: Library,
    pub other_build: Option<Library>,
}

impl Field {
    pub fn load(library: &Path, other_build: Option<&Path>) -> Result<Field> {
        let shim = Shim::load()?;
        Ok(Field {
            shim,
            library: shim.library(library)?,
            other_build: other_build.map(|path| shim.library(path)).transpose()?,
        })
    }

    /// The kernel that `who` needs and this CPU lacks.
    pub fn missing_kernel(&self, who: Who) -> Option<&'static str> {
        match who {
            Who::Ours(ours) => ours.kernel.filter(|name| !self.library.has_kernel(name)),
            _ => None,
        }
    }

    /// The contender, if it is one of those that run in the C++ loops.
    pub fn in_shim(&self, who: Who) -> Option<ShimContender> {
        match who {
            Who::Ours(ours) => {
                let other = self.other_build.as_ref().filter(|_| ours.other_build);
                let library = other.unwrap_or(&self.library);
                Some(library.contender(&ours.settings, ours.kernel))
            }
            Who::RocksBloom => Some(self.shim.rocksdb(BLOOM_BITS, None)),
            Who::RocksRibbon => Some(self.shim.rocksdb(BLOOM_BITS, Some(RATE))),
            Who::Xorf | Who::FastBloom | Who::Pleat => None,
        }
    }

    pub fn contender(&self, who: Who) -> Box<dyn Contender> {
        match who {
            Who::Xorf => Box::new(Fuse),
            Who::FastBloom => Box::new(FastBloom),
            Who::Pleat => Box::new(Pleat),
            _ => Box::new(self.in_shim(who).expect("the rest run in the shim")),
        }
    }
}
