//! Hints to the compiler and the CPU. None changes a result.

/// Returns the condition, and tells the compiler that it is seldom true.
#[inline(always)]
pub(crate) fn rarely(condition: bool) -> bool {
    #[cold]
    #[inline(always)]
    fn rare() {
        keep_apart();
    }

    if condition {
        rare();
    }
    condition
}

/// Keeps the compiler from merging the code before it with the code after it. Two tests then stay two
/// branches, and a loop is not vectorised. It adds no instruction.
#[inline(always)]
pub(crate) fn keep_apart() {
    std::sync::atomic::compiler_fence(std::sync::atomic::Ordering::Acquire);
}

/// Asks for the cache line at this address, which need not be valid.
#[inline(always)]
pub(crate) fn prefetch<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults, and every x86-64 has it.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(address.cast());
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: a prefetch never faults, and every AArch64 has it.
    unsafe {
        std::arch::asm!("prfm pldl1keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags));
    }
    let _ = address;
}

/// The items that a loop takes at a time if it stores to computed addresses. It does all their loads
/// first. Many servers run with speculative store bypass turned off, and there each load would
/// otherwise wait until the address of the previous store is known.
pub(crate) const SCATTER: usize = 4;
