//! Keeps it safe to add fields to the structs that begin with `struct_size`.
//!
//! A caller who sets each field by hand leaves the padding uninitialised, and on some 32-bit targets
//! a struct ends in padding. So a new field may not lie in the padding of an older release, and new
//! fields may not leave padding of their own, which an older library requires to be zero.

/// No later release will grow a struct past this, so a larger size is an uninitialised field.
pub(super) const MAX_STRUCT_SIZE: usize = 4096;

/// Returns the size of a struct `T` of an older release, whose fields ended at this offset.
pub(super) const fn padded<T>(fields_end: usize) -> usize {
    fields_end.next_multiple_of(align_of::<T>())
}

/// Whether the `added` fields, each an offset and a size, fill a struct from its old size to its new.
pub(super) const fn fills(old_size: usize, added: &[(usize, usize)], size: usize) -> bool {
    match *added {
        [] => old_size == size,
        [(offset, len), ref rest @ ..] => offset == old_size && fills(offset + len, rest, size),
    }
}

/// Stops the compilation unless a struct has grown safely. It takes all fields: those of release 1.1,
/// a semicolon, and the later ones. Fields of type `u64` or `f64` are safe on every target.
macro_rules! assert_safe_growth {
    ($name:ident { $($old:ident),*; $($added:ident),* }) => {
        const _: () = {
            use $crate::ffi::growth::{fills, padded};
            use std::mem::offset_of;
            // SAFETY: zero is a valid value of each field.
            let $name { $($old,)* $($added,)* } = unsafe { std::mem::zeroed() };
            let old_ends = [$(offset_of!($name, $old) + size_of_val(&$old)),*];
            let added = [$((offset_of!($name, $added), size_of_val(&$added))),*];
            assert!(fills(padded::<$name>(old_ends[old_ends.len() - 1]), &added, size_of::<$name>()));
        };
    };
}
pub(super) use assert_safe_growth;

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_new_field_may_neither_use_padding_nor_leave_any() {
        // These are the options on 32-bit ARM, whose fields end at byte 52 of 56.
        assert!(fills(56, &[], 56) && fills(56, &[(56, 8), (64, 4), (68, 4)], 72));
        assert!(!fills(56, &[(52, 4)], 56));
        assert!(!fills(56, &[(56, 4)], 64));
        assert!(!fills(56, &[(56, 4), (64, 8)], 72));
    }
}
