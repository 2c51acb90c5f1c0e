//! Finds out which instructions the CPU has, and remembers which kernel is in use.

use crate::error::{Error, Result};
use std::ffi::CStr;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

/// The instruction set that builds and queries run on. All write the same bytes and give the same
/// answers, and the best that the CPU has is chosen unless [`Kernel::select`] says otherwise.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kernel {
    /// Plain Rust, for any target.
    Portable,
    /// x86-64 with AVX2, BMI1 and BMI2.
    Avx2,
    /// x86-64 with AVX-512 F, VL and BW as well. Where the CPU has DQ, BITALG and VBMI, queries use
    /// those, and loops over many keys use 512-bit vectors.
    Avx512,
    /// Little-endian AArch64.
    Neon,
}

impl Kernel {
    /// The kernels. Of those that one CPU can run, the slowest comes first. [`Self::Neon`] is listed
    /// only on AArch64.
    pub const ALL: &'static [Self] = &[
        Self::Portable,
        Self::Avx2,
        Self::Avx512,
        #[cfg(target_arch = "aarch64")]
        Self::Neon,
    ];

    /// The kernel that new builds and readers use.
    #[inline]
    #[must_use]
    pub fn current() -> Self {
        Level::current().kernel()
    }

    /// Makes this the kernel of the whole process, for tests and benchmarks. Open readers keep
    /// theirs.
    ///
    /// # Errors
    /// [`Error::Unsupported`] if this CPU cannot run it.
    pub fn select(self) -> Result<()> {
        CURRENT.store(self.level().ok_or(Error::Unsupported)? as u8, Relaxed);
        Ok(())
    }

    /// Whether this CPU can run it.
    #[must_use]
    pub fn is_supported(self) -> bool {
        self.level().is_some()
    }

    /// Returns the best level of this kernel that the CPU has.
    fn level(self) -> Option<Level> {
        let mut levels = Level::ALL.into_iter();
        levels.rfind(|level| level.kernel() == self && level.is_supported())
    }

    /// `portable`, `avx2`, `avx512` or `neon`.
    #[must_use]
    pub fn name(self) -> &'static str {
        self.c_name().to_str().unwrap_or_default()
    }

    pub(crate) fn c_name(self) -> &'static CStr {
        match self {
            Self::Portable => c"portable",
            Self::Avx2 => c"avx2",
            Self::Avx512 => c"avx512",
            Self::Neon => c"neon",
        }
    }
}

/// A set of instructions that code is compiled for.
#[derive(Clone, Copy)]
#[repr(u8)]
pub(crate) enum Level {
    Portable,
    Avx2,
    /// The first CPUs with AVX-512, such as Skylake. They run AVX2's back end.
    Avx512,
    /// Ice Lake, Zen 4 and later, which run the AVX-512 back end.
    Avx512Bitalg,
    Neon,
}

/// The number of a level that the CPU has, or `u8::MAX` until the first use.
static CURRENT: AtomicU8 = AtomicU8::new(u8::MAX);

impl Level {
    /// All levels, in the order of their numbers. Of those that one CPU has, the best comes last.
    pub const ALL: [Self; 5] = [
        Self::Portable,
        Self::Avx2,
        Self::Avx512,
        Self::Avx512Bitalg,
        Self::Neon,
    ];

    /// Returns the level in use, which the CPU has.
    #[inline(always)]
    pub fn current() -> Self {
        Self::if_detected().unwrap_or_else(Self::detect)
    }

    /// Returns the level in use, unless that takes a call.
    #[inline(always)]
    pub fn if_detected() -> Option<Self> {
        let number = CURRENT.load(Relaxed);
        // SAFETY: the levels are numbered from 0 without a gap.
        (usize::from(number) < Self::ALL.len())
            .then(|| unsafe { std::mem::transmute::<u8, Self>(number) })
    }

    #[cold]
    fn detect() -> Self {
        let best = Self::ALL.into_iter().rfind(|level| level.is_supported());
        // A concurrent `select` wins.
        let _ = CURRENT.compare_exchange(u8::MAX, best.map_or(0, |it| it as u8), Relaxed, Relaxed);
        Self::current()
    }

    fn kernel(self) -> Kernel {
        match self {
            Self::Portable => Kernel::Portable,
            Self::Avx2 => Kernel::Avx2,
            Self::Avx512 | Self::Avx512Bitalg => Kernel::Avx512,
            Self::Neon => Kernel::Neon,
        }
    }

    fn is_supported(self) -> bool {
        /// Whether the CPU is an x86-64 with all of these features.
        macro_rules! has {
            ($($feature:tt),*) => {{
                #[cfg(target_arch = "x86_64")]
                { true $(&& std::arch::is_x86_feature_detected!($feature))* }
                #[cfg(not(target_arch = "x86_64"))]
                false
            }};
        }
        match self {
            Self::Portable => true,
            Self::Avx2 => has!("avx2", "bmi1", "bmi2"),
            Self::Avx512 => Self::Avx2.is_supported() && has!("avx512f", "avx512vl", "avx512bw"),
            Self::Avx512Bitalg => {
                Self::Avx512.is_supported() && has!("avx512dq", "avx512bitalg", "avx512vbmi")
            }
            Self::Neon => cfg!(all(
                target_arch = "aarch64",
                target_feature = "neon",
                target_endian = "little"
            )),
        }
    }
}
