//! One side of the grid: a shared library made from a file in grid/.

use std::ffi::{CString, c_char, c_void};

use anyhow::{Result, ensure};
use libloading::Library;
use ribbon_compare::report::in_repository;

/// Overlapping keys: key `i` is the `lens[i]` bytes from `bytes[i]` on.
#[derive(Clone, Copy)]
pub struct Keys<'a> {
    pub bytes: &'a [u8],
    pub lens: &'a [u8],
}

impl Keys<'_> {
    pub fn part(self, first: usize, count: usize) -> Self {
        Keys {
            bytes: &self.bytes[first..],
            lens: &self.lens[first..][..count],
        }
    }

    fn raw(self) -> RawKeys {
        assert!(self.bytes.len() >= self.lens.len() + usize::from(u8::MAX));
        RawKeys(self.bytes.as_ptr(), self.lens.as_ptr(), self.lens.len())
    }
}

#[repr(C)]
struct RawKeys(*const u8, *const u8, usize);

#[derive(Clone, Copy, Default)]
#[repr(C)]
pub struct Settings {
    pub bloom_bits: f64,
    pub seed: u64,
    pub compact: bool,
}

#[derive(Clone, Copy)]
#[repr(u32)]
pub enum Mode {
    Single,
    Batch,
    Unopened,
}

type Handle = *mut c_void;

pub struct Side {
    build: unsafe extern "C" fn(&Settings, RawKeys) -> Handle,
    copy: unsafe extern "C" fn(Handle) -> Handle,
    open: unsafe extern "C" fn(Handle),
    free: unsafe extern "C" fn(Handle),
    bytes: unsafe extern "C" fn(Handle) -> usize,
    count: unsafe extern "C" fn(Handle, Mode, RawKeys, &mut f64) -> usize,
    count_cold: unsafe extern "C" fn(*const Handle, usize, RawKeys, &mut f64) -> usize,
}

impl Side {
    /// Loads a side for the rest of the process, and forces `kernel` on the libribbon that it uses.
    pub fn load(name: &str, kernel: Option<&str>) -> Result<Side> {
        let path = in_repository(&format!("target/compare/grid/{name}.so"));
        // SAFETY: grid/loops.h and ribbon.h declare these functions with these types.
        unsafe {
            let library: &Library = Box::leak(Box::new(Library::new(path)?));
            if let Some(kernel) = kernel {
                let set: unsafe extern "C" fn(*const c_char) -> i32 =
                    *library.get(b"rbn_set_kernel")?;
                let status = set(CString::new(kernel)?.as_ptr());
                ensure!(status == 0, "this CPU has no kernel called {kernel}");
            }
            Ok(Side {
                build: *library.get(b"grid_build")?,
                copy: *library.get(b"grid_copy")?,
                open: *library.get(b"grid_open")?,
                free: *library.get(b"grid_free")?,
                bytes: *library.get(b"grid_bytes")?,
                count: *library.get(b"grid_count")?,
                count_cold: *library.get(b"grid_count_cold")?,
            })
        }
    }

    pub fn build(&self, settings: Settings, keys: Keys) -> Blob<'_> {
        // SAFETY: `raw` checks that every key is within the bytes.
        Blob(self, unsafe { (self.build)(&settings, keys.raw()) })
    }
}

/// A filter without a reader.
pub struct Blob<'a>(&'a Side, Handle);

/// A filter with its reader.
pub struct Filter<'a>(Blob<'a>);

impl<'a> Blob<'a> {
    pub fn open(self) -> Filter<'a> {
        // SAFETY: the handle is this side's.
        unsafe { (self.0.open)(self.1) };
        Filter(self)
    }
}

impl Drop for Blob<'_> {
    fn drop(&mut self) {
        // SAFETY: the handle is this side's, and is not used again.
        unsafe { (self.0.free)(self.1) }
    }
}

impl Filter<'_> {
    /// The same bytes at a new address, with a reader of their own.
    pub fn copy(&self) -> Self {
        let Blob(side, handle) = self.0;
        // SAFETY: the handle is this side's.
        Blob(side, unsafe { (side.copy)(handle) }).open()
    }

    pub fn bytes(&self) -> usize {
        // SAFETY: the handle is this side's.
        unsafe { (self.0.0.bytes)(self.0.1) }
    }

    /// How many of the keys may be present, and the nanoseconds that it took to ask.
    pub fn count(&self, mode: Mode, keys: Keys) -> (usize, f64) {
        let mut nanos = 0.0;
        // SAFETY: the handle is this side's and opened, and `raw` checks the keys.
        let passed = unsafe { (self.0.0.count)(self.0.1, mode, keys.raw(), &mut nanos) };
        (passed, nanos)
    }

    /// As `count`, asking the copies in turn and from no cache.
    pub fn count_cold(copies: &[Self], keys: Keys) -> (usize, f64) {
        let handles: Vec<Handle> = copies.iter().map(|copy| copy.0.1).collect();
        let (count_cold, mut nanos) = (copies[0].0.0.count_cold, 0.0);
        // SAFETY: as for `count`; copies share their side.
        let passed = unsafe { count_cold(handles.as_ptr(), handles.len(), keys.raw(), &mut nanos) };
        (passed, nanos)
    }
}
