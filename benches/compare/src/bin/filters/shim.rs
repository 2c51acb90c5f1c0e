//! The C++ loops in shim/, through which libribbon.so and RocksDB are both called.
//!
//! The shim is loaded at run time, so this package builds and lints without RocksDB. The shim,
//! its libraries and its families live until the process ends; only filters are freed.

use std::ffi::{CStr, CString, c_char, c_void};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use anyhow::{Context, Result};
use ribbon_compare::keys::Key;
use ribbon_compare::report::in_repository;

use crate::contender::{Contender, Filter, Mode};

type Handle = *const c_void;

/// `Settings` in shim/ribbon_side.cc.
#[derive(Clone, Copy, PartialEq)]
#[repr(C)]
pub struct Settings {
    pub bits: f64,
    pub compact: bool,
    /// Build with `rbn_build`, and not key by key.
    pub one_call: bool,
    pub threads: u32,
}

macro_rules! shim_functions {
    ($($name:ident($($argument:ty),*) $(-> $result:ty)?;)*) => {
        pub struct Shim {
            $($name: unsafe extern "C" fn($($argument),*) $(-> $result)?,)*
            _code: libloading::Library,
        }

        impl Shim {
            pub fn load() -> Result<&'static Shim> {
                let path = in_repository("target/compare/libshim.so");
                // SAFETY: the file is built from shim/, whose exports have these signatures.
                unsafe {
                    let code = libloading::Library::new(path)
                        .context("`make bench-filters` builds the shim")?;
                    Ok(Box::leak(Box::new(Shim {
                        $($name: *code.get(concat!("shim_", stringify!($name)).as_bytes())?,)*
                        _code: code,
                    })))
                }
            }
        }
    };
}

shim_functions! {
    library(*const c_char) -> Handle;
    kernel(Handle) -> *const c_char;
    set_kernel(Handle, *const c_char) -> bool;
    ribbon(Handle, &Settings) -> Handle;
    allocated_peak(Handle, &Settings, *const Key, usize) -> u64;
    estimate_memory(Handle, &Settings, usize) -> u64;
    rocksdb(f64, f64) -> Handle;
    build(Handle, *const Key, usize) -> Handle;
    count_across(Handle, *const Handle, *const u32, *const Key, usize) -> usize;
    bytes(Handle) -> usize;
    open(Handle) -> Handle;
    count(Handle, Mode, *const Key, usize) -> usize;
    copy(Handle) -> Handle;
    free(Handle);
}

impl Shim {
    pub fn library(&'static self, path: &Path) -> Result<Library> {
        // dlopen searches the system for a name without a slash.
        let path = path
            .canonicalize()
            .with_context(|| path.display().to_string())?;
        let path = CString::new(path.as_os_str().as_bytes())?;
        // SAFETY: the path is a C string, and the kernel's name is a static one.
        let (handle, best_kernel) = unsafe {
            let handle = (self.library)(path.as_ptr());
            (handle, CStr::from_ptr((self.kernel)(handle)).to_str()?)
        };
        Ok(Library {
            shim: self,
            handle,
            best_kernel,
        })
    }

    /// RocksDB's Ribbon if given its rate, and otherwise its Bloom.
    pub fn rocksdb(&'static self, bloom_bits: f64, ribbon_rate: Option<f64>) -> ShimContender {
        ShimContender {
            shim: self,
            // SAFETY: the call takes plain numbers.
            family: unsafe { (self.rocksdb)(bloom_bits, ribbon_rate.unwrap_or(0.0)) },
            kernel: None,
        }
    }
}

/// One libribbon.so.
#[derive(Clone, Copy)]
pub struct Library {
    shim: &'static Shim,
    handle: Handle,
    pub best_kernel: &'static str,
}

impl Library {
    fn select(&self, kernel: &str) -> bool {
        let name = CString::new(kernel).expect("kernel names hold no NUL");
        // SAFETY: the handle is a library and the name a C string.
        unsafe { (self.shim.set_kernel)(self.handle, name.as_ptr()) }
    }

    pub fn has_kernel(&self, kernel: &str) -> bool {
        self.select(kernel) && self.select(self.best_kernel)
    }

    /// The most that one build holds at once from the allocator in its options.
    pub fn allocated_peak(&self, settings: &Settings, keys: &[Key]) -> u64 {
        // SAFETY: the handle is a library, and the keys are a slice.
        unsafe { (self.shim.allocated_peak)(self.handle, settings, keys.as_ptr(), keys.len()) }
    }

    pub fn estimate_memory(&self, settings: &Settings, keys: usize) -> u64 {
        // SAFETY: the handle is a library.
        unsafe { (self.shim.estimate_memory)(self.handle, settings, keys) }
    }

    pub fn contender(&self, settings: &Settings, kernel: Option<&'static str>) -> ShimContender {
        ShimContender {
            shim: self.shim,
            // SAFETY: the handle is a library, and the settings are copied.
            family: unsafe { (self.shim.ribbon)(self.handle, settings) },
            kernel: Some((*self, kernel.unwrap_or(self.best_kernel))),
        }
    }
}

pub struct ShimContender {
    shim: &'static Shim,
    family: Handle,
    kernel: Option<(Library, &'static str)>,
}

impl ShimContender {
    fn build_filter(&self, keys: &[Key]) -> ShimFilter {
        ShimFilter {
            shim: self.shim,
            // SAFETY: the keys are a slice, read only during the call.
            handle: unsafe { (self.shim.build)(self.family, keys.as_ptr(), keys.len()) },
        }
    }

    /// Fills `bytes` of memory with opened filters. Filter `i` holds key set `i % sets.len()`.
    pub fn shelve(self, sets: &[&[Key]], bytes: usize) -> Shelf {
        self.activate();
        let originals: Vec<_> = sets.iter().map(|set| self.build_filter(set)).collect();
        let count = bytes.div_ceil(originals[0].bytes());
        let open_copy = |original: &ShimFilter| {
            let copy = original.copy();
            (copy.open(), copy)
        };
        let (readers, _filters) = originals.iter().cycle().take(count).map(open_copy).unzip();
        Shelf {
            contender: self,
            readers,
            _filters,
        }
    }
}

impl Contender for ShimContender {
    fn activate(&self) {
        if let Some((library, kernel)) = self.kernel {
            assert!(library.select(kernel), "this CPU lacks {kernel}");
        }
    }

    fn build(&self, keys: &[Key]) -> Box<dyn Filter> {
        Box::new(self.build_filter(keys))
    }
}

struct ShimFilter {
    shim: &'static Shim,
    handle: Handle,
}

impl ShimFilter {
    /// The reader, which the first call makes.
    fn open(&self) -> Handle {
        // SAFETY: the handle is a live filter.
        unsafe { (self.shim.open)(self.handle) }
    }

    fn copy(&self) -> ShimFilter {
        ShimFilter {
            shim: self.shim,
            // SAFETY: the handle is a live filter.
            handle: unsafe { (self.shim.copy)(self.handle) },
        }
    }
}

impl Filter for ShimFilter {
    fn bytes(&self) -> usize {
        // SAFETY: the handle is a live filter.
        unsafe { (self.shim.bytes)(self.handle) }
    }

    fn count(&self, mode: Mode, keys: &[Key]) -> usize {
        self.open();
        // SAFETY: the handle is a live, opened filter, and the keys are a slice.
        unsafe { (self.shim.count)(self.handle, mode, keys.as_ptr(), keys.len()) }
    }
}

impl Drop for ShimFilter {
    fn drop(&mut self) {
        // SAFETY: this is the handle's only owner.
        unsafe { (self.shim.free)(self.handle) }
    }
}

/// Many opened filters of one family.
pub struct Shelf {
    contender: ShimContender,
    readers: Vec<Handle>,
    _filters: Vec<ShimFilter>,
}

impl Shelf {
    pub fn filters(&self) -> usize {
        self.readers.len()
    }

    /// Returns the work of asking filter `picks[i]` for `keys[i]` and counting the hits.
    pub fn counter(self, picks: Vec<u32>, keys: Vec<Key>) -> impl Fn() -> usize {
        assert_eq!(picks.len(), keys.len());
        assert!(picks.iter().all(|&pick| (pick as usize) < self.filters()));
        move || self.count(&picks, &keys)
    }

    fn count(&self, picks: &[u32], keys: &[Key]) -> usize {
        let ShimContender { shim, family, .. } = self.contender;
        let readers = self.readers.as_ptr();
        // SAFETY: `counter` checked the picks, and the readers live as long as the filters.
        unsafe { (shim.count_across)(family, readers, picks.as_ptr(), keys.as_ptr(), keys.len()) }
    }
}
