//! The vector code.
//!
//! Each algorithm ([`eliminate`], [`substitute`], [`multiply`]) is written once, over the traits in
//! [`lanes`]. A back end for each instruction set implements those traits, [`level`] finds out which
//! one the CPU can run, and [`per_kernel`] compiles a function for each.

#[cfg(target_arch = "x86_64")]
pub(crate) mod avx2;
#[cfg(target_arch = "x86_64")]
pub(crate) mod avx512;
pub(crate) mod eliminate;
mod lanes;
pub(crate) mod level;
pub(crate) mod multiply;
#[cfg(all(
    target_arch = "aarch64",
    target_feature = "neon",
    target_endian = "little"
))]
pub(crate) mod neon;
pub(crate) mod portable;
pub(crate) mod substitute;

pub(crate) use lanes::{Isa, Plane};
pub(crate) use level::Level;

/// Compiles a function body once for each [`Level`], with its first parameter naming that level's
/// [`Isa`]. The compiler also uses the level's instructions for any plain loops in the body.
///
/// | form | defines |
/// |---|---|
/// | `fn` | A function that runs the body at the current level. Builds use this form. |
/// | `unsafe extern "C" fn` | A function from a level to a pointer, which may be called only if the CPU has that level. Queries use this form, because an exported function can end in a jump to it. The body must not panic. |
/// | `#[at_256_bits] fn` | As `fn`, for a body that also gains on the first CPUs with AVX-512. Those lower their clock for 512-bit vectors, so they run all other bodies as AVX2. |
///
/// This is the only place that names a back end. Whatever the body calls must be `#[inline(always)]`
/// and outside any `catch_unwind`, or it is compiled without the instructions and runs slowly.
macro_rules! per_kernel {
    (
        $(#[doc = $doc:literal])*
        $vis:vis unsafe extern "C" fn $name:ident<$isa:ident $(, const $constant:ident: $kind:ty)*>
        ($($arg:ident: $type:ty),* $(,)?) -> $output:ty $body:block
    ) => {
        $(#[doc = $doc])*
        #[inline(always)]
        $vis const fn $name<$(const $constant: $kind),*>(
            level: $crate::kernel::Level,
        ) -> unsafe extern "C" fn($($type),*) -> $output {
            per_kernel!(@at level, false, "C", $isa, [$(const $constant: $kind),*],
                [$($constant),*], ($($arg: $type),*) -> $output $body)
        }
    };
    (
        @function $width:literal $(#[doc = $doc:literal])*
        $vis:vis fn $name:ident<$isa:ident $(, $generic:ident: $bound:path)* $(; $(const $constant:ident: $kind:ty),*)?>
        ($($arg:ident: $type:ty),* $(,)?) -> $output:ty $body:block
    ) => {
        $(#[doc = $doc])*
        #[inline(always)]
        $vis fn $name<$($generic: $bound,)* $($(const $constant: $kind),*)?>($($arg: $type),*) -> $output {
            let function: unsafe fn($($type),*) -> $output = per_kernel!(
                @at $crate::kernel::Level::current(), $width, "Rust", $isa,
                [$($generic: $bound,)* $($(const $constant: $kind),*)?],
                [$($generic,)* $($($constant),*)?], ($($arg: $type),*) -> $output $body);
            // SAFETY: the CPU has the current level.
            unsafe { function($($arg),*) }
        }
    };
    ($(#[doc = $doc:literal])* $vis:vis fn $($rest:tt)*) => {
        per_kernel! { @function false $(#[doc = $doc])* $vis fn $($rest)* }
    };
    (#[at_256_bits] $($rest:tt)*) => {
        per_kernel! { @function true $($rest)* }
    };
    (
        @at $level:expr, $narrow:literal, $abi:literal, $isa:ident,
        [$($declared:tt)*], [$($passed:tt)*], ($($arg:ident: $type:ty),*) -> $output:ty $body:block
    ) => {{
        use $crate::kernel::{self, Level};
        #[inline(always)]
        #[allow(clippy::extra_unused_type_parameters)]
        fn body<$isa: kernel::Isa, $($declared)*>($($arg: $type),*) -> $output $body
        #[inline(never)]
        extern $abi fn portable<$($declared)*>($($arg: $type),*) -> $output {
            body::<kernel::portable::Portable, $($passed)*>($($arg),*)
        }
        #[cfg(target_arch = "x86_64")]
        #[inline(never)]
        #[target_feature(enable = "avx2,bmi1,bmi2")]
        extern $abi fn avx2<$($declared)*>($($arg: $type),*) -> $output {
            body::<kernel::avx2::Avx2, $($passed)*>($($arg),*)
        }
        #[cfg(target_arch = "x86_64")]
        #[inline(never)]
        #[target_feature(enable = "avx2,bmi1,bmi2,avx512f,avx512vl,avx512bw")]
        extern $abi fn avx512_256<$($declared)*>($($arg: $type),*) -> $output {
            body::<kernel::avx2::Avx2, $($passed)*>($($arg),*)
        }
        #[cfg(target_arch = "x86_64")]
        #[inline(never)]
        #[target_feature(enable = "avx2,bmi1,bmi2,avx512f,avx512vl,avx512bw,avx512dq,avx512bitalg,avx512vbmi")]
        extern $abi fn avx512<$($declared)*>($($arg: $type),*) -> $output {
            body::<kernel::avx512::Avx512, $($passed)*>($($arg),*)
        }
        match $level {
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 if $narrow => avx512_256::<$($passed)*>,
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 | Level::Avx512 => avx2::<$($passed)*>,
            #[cfg(target_arch = "x86_64")]
            Level::Avx512Bitalg => avx512::<$($passed)*>,
            #[cfg(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"))]
            Level::Neon => {
                #[inline(never)]
                extern $abi fn neon<$($declared)*>($($arg: $type),*) -> $output {
                    body::<kernel::neon::Neon, $($passed)*>($($arg),*)
                }
                neon::<$($passed)*>
            }
            #[allow(unreachable_patterns)]
            Level::Portable | Level::Avx2 | Level::Avx512 | Level::Avx512Bitalg | Level::Neon => portable::<$($passed)*>,
        }
    }};
}
pub(crate) use per_kernel;
