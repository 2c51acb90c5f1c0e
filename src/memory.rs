//! Fallible allocation, through the host's hooks if it has any.
//!
//! `Vec` cannot use a host's allocator on stable Rust, so builds keep everything in [`Buf`].

use crate::error::{Error, Result};
use crate::os::without_cancellation;
use std::alloc::Layout;
use std::ffi::c_void;
use std::ops::{Deref, DerefMut};
use std::ptr::{self, NonNull};

pub(crate) type AllocFn = unsafe extern "C" fn(context: *mut c_void, size: usize) -> *mut c_void;
pub(crate) type FreeFn = unsafe extern "C" fn(context: *mut c_void, ptr: *mut c_void, size: usize);

/// Where a builder gets its scratch and its blobs. The default is Rust's global allocator.
#[derive(Clone, Copy, Debug, Default)]
pub struct Allocator {
    hooks: Option<(AllocFn, FreeFn, *mut c_void)>,
}

// SAFETY: `Allocator::new` requires hooks that any thread may call.
unsafe impl Send for Allocator {}
// SAFETY: as for `Send`.
unsafe impl Sync for Allocator {}

/// Stands just before every allocation, so that its address is enough to free it.
#[derive(Clone, Copy)]
struct Receipt {
    allocator: Allocator,
    base: NonNull<u8>,
    size: usize,
}

/// Scratch is aligned to a cache line.
const BUF_ALIGN: usize = 64;
/// The most that a [`Buf`] takes from the allocator beyond its elements.
pub(crate) const BUF_OVERHEAD: usize = size_of::<Receipt>() + BUF_ALIGN;

impl Allocator {
    /// An allocator that calls `alloc(context, size)` and `free(context, ptr, size)`.
    ///
    /// # Safety
    /// `alloc` must return null or `size` writable bytes, at any alignment, that stay valid until
    /// they are passed to `free`. Any thread may call the two, also at once, for as long as a
    /// builder or blob made with this allocator lives.
    #[must_use]
    pub const unsafe fn new(
        alloc: unsafe extern "C" fn(context: *mut c_void, size: usize) -> *mut c_void,
        free: unsafe extern "C" fn(context: *mut c_void, ptr: *mut c_void, size: usize),
        context: *mut c_void,
    ) -> Self {
        Self {
            hooks: Some((alloc, free, context)),
        }
    }

    pub(crate) const GLOBAL: Self = Self { hooks: None };

    /// Returns `size` uninitialised bytes at a multiple of `align`, for [`release`] to free.
    pub(crate) fn allocate(self, size: usize, align: usize) -> Result<NonNull<u8>> {
        let size = size
            .checked_add(size_of::<Receipt>() + align)
            .ok_or(Error::OutOfMemory)?;
        let layout = Layout::from_size_align(size, 1).map_err(|_| Error::OutOfMemory)?;
        // SAFETY: the size is not zero, and `new` vouches for the hook.
        let base = unsafe {
            match self.hooks {
                Some((alloc, _, context)) => without_cancellation(|| alloc(context, size)).cast(),
                None => std::alloc::alloc(layout),
            }
        };
        let base = NonNull::new(base).ok_or(Error::OutOfMemory)?;
        let padding = (base.addr().get() + size_of::<Receipt>()).wrapping_neg() & (align - 1);
        // SAFETY: the allocation has room for the padding, the receipt and the caller's bytes.
        unsafe {
            let receipt = base.add(padding).cast::<Receipt>();
            receipt.write_unaligned(Receipt {
                allocator: self,
                base,
                size,
            });
            Ok(receipt.add(1).cast())
        }
    }
}

/// Frees what [`Allocator::allocate`] returned.
///
/// # Safety
/// `ptr` came from `allocate` and is not used again.
pub(crate) unsafe fn release(ptr: NonNull<u8>) {
    // SAFETY: `allocate` wrote the receipt there, with the base and size that it asked for.
    unsafe {
        let Receipt {
            allocator,
            base,
            size,
        } = ptr.cast::<Receipt>().sub(1).read_unaligned();
        match allocator.hooks {
            Some((_, free, context)) => {
                without_cancellation(|| free(context, base.as_ptr().cast(), size))
            }
            None => std::alloc::dealloc(base.as_ptr(), Layout::from_size_align_unchecked(size, 1)),
        }
    }
}

/// A vector that grows only when told to, by exactly as much, and reports failure.
pub(crate) struct Buf<T> {
    ptr: NonNull<T>,
    len: usize,
    capacity: usize,
}

// SAFETY: a `Buf` owns its elements, and any thread may free its memory.
unsafe impl<T: Send> Send for Buf<T> {}
// SAFETY: a shared `Buf` hands out only shared references.
unsafe impl<T: Sync> Sync for Buf<T> {}

impl<T> Default for Buf<T> {
    fn default() -> Self {
        Self {
            ptr: NonNull::dangling(),
            len: 0,
            capacity: 0,
        }
    }
}

impl<T> Buf<T> {
    pub fn capacity(&self) -> usize {
        self.capacity
    }

    /// The start of the allocation, for callers that manage its contents themselves.
    pub fn base(&self) -> NonNull<T> {
        self.ptr
    }

    /// Makes room for `capacity` elements in all.
    pub fn reserve(&mut self, capacity: usize, allocator: Allocator) -> Result<()> {
        const { assert!(align_of::<T>() <= BUF_ALIGN) };
        if capacity > self.capacity {
            let size = capacity
                .checked_mul(size_of::<T>())
                .ok_or(Error::OutOfMemory)?;
            let ptr = allocator.allocate(size, BUF_ALIGN)?.cast::<T>();
            let len = std::mem::take(&mut self.len);
            // SAFETY: the new allocation holds `len` elements; the old one now owns none.
            unsafe { ptr.copy_from_nonoverlapping(self.ptr, len) };
            *self = Self { ptr, len, capacity };
        }
        Ok(())
    }

    /// Appends if the reserved capacity has room.
    #[inline(always)]
    pub fn try_push(&mut self, value: T) -> bool {
        let len = self.len;
        if len < self.capacity {
            // SAFETY: just checked to be within the allocation.
            unsafe { self.ptr.add(len).write(value) };
            self.len = len + 1;
        }
        len < self.capacity
    }

    /// Appends within the reserved capacity.
    #[inline(always)]
    pub fn push(&mut self, value: T) {
        assert!(self.try_push(value));
    }
}

impl<T: Copy> Buf<T> {
    pub fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
    }
}

impl<T: Default> Buf<T> {
    /// As [`Self::reserve`], but drops the elements if it has to allocate. It frees first, so the old
    /// and the new memory never count towards one peak.
    pub fn make_room(&mut self, capacity: usize, allocator: Allocator) -> Result<()> {
        if capacity > self.capacity {
            *self = Self::default();
        }
        self.reserve(capacity, allocator)
    }

    /// Appends default elements up to this length, which must be within the capacity.
    pub fn extend_to(&mut self, len: usize) {
        assert!(len <= self.capacity);
        let ptr = self.ptr;
        for i in self.len..len {
            // SAFETY: within the capacity, as just asserted.
            unsafe { ptr.add(i).write(T::default()) };
        }
        self.len = self.len.max(len);
    }

    /// Makes this scratch of at least `len` elements. They are defaults, or left from earlier use.
    #[inline]
    pub fn provide(&mut self, len: u64, allocator: Allocator) -> Result<()> {
        let len = usize::try_from(len).map_err(|_| Error::OutOfMemory)?;
        if len > self.len {
            self.make_room(len, allocator)?;
            self.extend_to(len);
        }
        Ok(())
    }
}

impl<T> Deref for Buf<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        // SAFETY: the first `len` elements are initialised.
        unsafe { std::slice::from_raw_parts(self.ptr.as_ptr(), self.len) }
    }
}

impl<T> DerefMut for Buf<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: the first `len` elements are initialised, and `self` is borrowed uniquely.
        unsafe { std::slice::from_raw_parts_mut(self.ptr.as_ptr(), self.len) }
    }
}

impl<T> Drop for Buf<T> {
    fn drop(&mut self) {
        if self.capacity > 0 {
            // SAFETY: the elements and the allocation are owned and not used again.
            unsafe {
                ptr::drop_in_place::<[T]>(&mut **self);
                release(self.ptr.cast());
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::cell::Cell;
    use std::rc::Rc;

    /// A host whose memory starts `offset` bytes into an allocation that ends with it, so that a
    /// memory checker sees any overrun.
    #[derive(Default)]
    struct Host {
        offset: usize,
        refuses: Cell<bool>,
        live: Cell<usize>,
    }

    impl Host {
        fn layout(&self, size: usize) -> Layout {
            Layout::from_size_align(self.offset + size, BUF_ALIGN).unwrap()
        }

        fn allocator(&self) -> Allocator {
            unsafe extern "C" fn alloc(host: *mut c_void, size: usize) -> *mut c_void {
                // SAFETY: the context is a host, and the size is not zero.
                unsafe {
                    let host = &*host.cast::<Host>();
                    if host.refuses.get() {
                        return ptr::null_mut();
                    }
                    host.live.set(host.live.get() + size);
                    std::alloc::alloc(host.layout(size)).add(host.offset).cast()
                }
            }
            unsafe extern "C" fn free(host: *mut c_void, ptr: *mut c_void, size: usize) {
                // SAFETY: the context is a host, and `alloc` returned the pointer for this size.
                unsafe {
                    let host = &*host.cast::<Host>();
                    host.live.set(host.live.get() - size);
                    std::alloc::dealloc(ptr.cast::<u8>().sub(host.offset), host.layout(size));
                }
            }
            // SAFETY: each test stays on one thread, and drops its host last.
            unsafe { Allocator::new(alloc, free, ptr::from_ref(self).cast_mut().cast()) }
        }
    }

    #[test]
    fn allocations_are_aligned_and_whole_wherever_the_host_puts_them() {
        for offset in 0..BUF_ALIGN {
            let host = Host {
                offset,
                ..Host::default()
            };
            for allocator in [host.allocator(), Allocator::GLOBAL] {
                for (size, align) in [(0, 1), (1, 1), (7, 2), (100, 64), (4096, 4096)] {
                    let ptr = allocator.allocate(size, align).unwrap();
                    assert_eq!(ptr.addr().get() % align, 0);
                    assert!(host.live.get() <= size + align + size_of::<Receipt>());
                    // SAFETY: the allocation has `size` bytes, and is not used again.
                    unsafe {
                        ptr.write_bytes(0xFF, size);
                        release(ptr);
                    }
                    assert_eq!(host.live.get(), 0);
                }
            }
        }
    }

    #[test]
    fn sizes_that_overflow_are_out_of_memory() {
        for size in [usize::MAX, usize::MAX - 64, isize::MAX as usize] {
            assert_eq!(
                Allocator::GLOBAL.allocate(size, 64),
                Err(Error::OutOfMemory)
            );
            let result = Buf::<u64>::default().reserve(size, Allocator::GLOBAL);
            assert_eq!(result, Err(Error::OutOfMemory));
        }
    }

    #[test]
    fn growing_moves_the_elements_and_a_refusal_keeps_them() {
        let (host, element) = (Host::default(), Rc::new(()));
        let mut buf = Buf::default();
        for capacity in [1, 2, 50] {
            buf.reserve(capacity, host.allocator()).unwrap();
            while buf.try_push(element.clone()) {}
            assert_eq!(
                (buf.len(), Rc::strong_count(&element)),
                (capacity, capacity + 1)
            );
        }
        host.refuses.set(true);
        assert_eq!(buf.reserve(51, host.allocator()), Err(Error::OutOfMemory));
        assert!(buf.len() == 50 && buf.iter().all(|held| Rc::ptr_eq(held, &element)));
        drop(buf);
        assert_eq!((host.live.get(), Rc::strong_count(&element)), (0, 1));
    }

    #[test]
    fn scratch_is_initialised_and_freed_before_it_grows() {
        let host = Host::default();
        let mut buf = Buf::default();
        buf.provide(3, host.allocator()).unwrap();
        buf.fill(7u16);
        buf.truncate(1);
        buf.provide(2, host.allocator()).unwrap();
        buf.extend_to(3);
        buf.extend_to(0);
        assert_eq!(*buf, [7, 0, 0]);
        host.refuses.set(true);
        assert_eq!(buf.provide(4, host.allocator()), Err(Error::OutOfMemory));
        assert_eq!((buf.len(), host.live.get()), (0, 0));
    }
}
