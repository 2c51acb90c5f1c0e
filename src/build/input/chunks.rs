//! Lists of entries that grow without copying and share their memory.
//!
//! A growing `Vec` needs its old and its new buffer at once, up to three times its contents. Linked
//! chunks need little more than the entries, and threads can join their lists with hardly any copying.
//!
//! A list runs from its newest chunk to its oldest, and keeps no order among entries. All chunks
//! but the newest are full, however many lists were joined; the memory estimate rests on that.

use crate::error::Result;
use crate::hint::{prefetch, rarely};
use crate::memory::{Allocator, BUF_OVERHEAD, Buf};
use std::mem::MaybeUninit;
use std::ptr::{self, NonNull};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The entries in a chunk. Larger chunks waste more at each list's end, and smaller ones have more
/// links to follow. It is not a power of two, so that the lists' ends fall in different cache sets.
pub(crate) const CHUNK: usize = 254;
/// The pool grows by at least this many chunks, and by a sixteenth.
const MIN_SLAB: usize = 256;
/// [`Pool::reserve`] adds at least this many, which bounds what the slabs themselves cost.
const MIN_RESERVED_SLAB: usize = 32;

#[repr(C)]
struct Chunk<E> {
    next: *mut Chunk<E>,
    entries: [MaybeUninit<E>; CHUNK],
}

/// Owns all chunks. Lists must give theirs back before it is dropped. If one does not, the pool
/// leaks its memory, so that no list is ever left with a dangling pointer.
pub(crate) struct Pool<E> {
    allocator: Allocator,
    state: Mutex<State<E>>,
}

struct State<E> {
    slabs: Buf<Buf<Chunk<E>>>,
    /// The slab that fresh chunks come from, and how many it has given.
    carving: (usize, usize),
    free: *mut Chunk<E>,
    total: usize,
    /// The chunks that lists hold.
    lent: usize,
}

impl<E> Drop for State<E> {
    fn drop(&mut self) {
        if self.lent > 0 {
            std::mem::forget(std::mem::take(&mut self.slabs));
        }
    }
}

// SAFETY: the pointers lead only into the slabs, which the state owns.
unsafe impl<E: Send> Send for State<E> {}

impl<E> Pool<E> {
    pub fn new(allocator: Allocator) -> Self {
        let state = State {
            slabs: Buf::default(),
            carving: (0, 0),
            free: ptr::null_mut(),
            total: 0,
            lent: 0,
        };
        Self {
            allocator,
            state: Mutex::new(state),
        }
    }

    pub fn allocator(&self) -> Allocator {
        self.allocator
    }

    fn lock(&self) -> MutexGuard<'_, State<E>> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The most bytes that a pool holds once this many chunks were in use at a time.
    pub fn peak_bytes(chunks: u64) -> u64 {
        /// The list of slabs holds three places for each while it doubles.
        const PER_SLAB: usize = BUF_OVERHEAD + 3 * size_of::<Buf<u8>>();
        let per_chunk = size_of::<Chunk<E>>() + PER_SLAB.div_ceil(MIN_RESERVED_SLAB);
        (chunks + (chunks / 16).max(MIN_SLAB as u64)) * per_chunk as u64
    }

    /// Grows the pool to this many chunks, used or not.
    pub fn reserve(&self, chunks: usize) -> Result<()> {
        let mut state = self.lock();
        match chunks.saturating_sub(state.total) {
            0 => Ok(()),
            missing => state.grow(missing.max(MIN_RESERVED_SLAB), self.allocator),
        }
    }

    /// Lends a chunk to a list that has this `owner`, and sets that.
    fn take(&self, owner: &mut usize) -> Result<*mut Chunk<E>> {
        let mut state = self.lock();
        if state.free.is_null() && state.carving.0 == state.slabs.len() {
            let chunks = (state.total / 16).max(MIN_SLAB);
            state.grow(chunks, self.allocator)?;
        }
        assert!(*owner == 0 || *owner == state.identity());
        (*owner, state.lent) = (state.identity(), state.lent + 1);
        if let Some(chunk) = NonNull::new(state.free) {
            // SAFETY: free chunks are linked through `next`, and no list holds them.
            state.free = unsafe { (*chunk.as_ptr()).next };
            return Ok(chunk.as_ptr());
        }
        let (slab, used) = state.carving;
        let is_last = used + 1 == state.slabs[slab].capacity();
        state.carving = match is_last {
            true => (slab + 1, 0),
            false => (slab, used + 1),
        };
        Ok(state.slabs[slab].base().as_ptr().wrapping_add(used))
    }

    /// Takes back `count` linked chunks, from `first` to `last`, of a list that has this `owner`.
    ///
    /// # Safety
    /// Nothing uses the chunks again.
    unsafe fn give(&self, owner: usize, first: *mut Chunk<E>, last: *mut Chunk<E>, count: usize) {
        let mut state = self.lock();
        assert_eq!(owner, state.identity());
        // SAFETY: the caller gave the chunk up.
        unsafe { (*last).next = state.free };
        (state.free, state.lent) = (first, state.lent - count);
    }
}

impl<E> State<E> {
    /// Returns the address of the first slab, which no other pool has while a chunk is lent.
    fn identity(&self) -> usize {
        self.slabs[0].base().addr().get()
    }

    fn grow(&mut self, chunks: usize, allocator: Allocator) -> Result<()> {
        let slabs = (self.slabs.len() + 1).next_power_of_two().max(16);
        self.slabs.reserve(slabs, allocator)?;
        let mut slab = Buf::default();
        slab.reserve(chunks, allocator)?;
        self.slabs.push(slab);
        self.total += chunks;
        Ok(())
    }
}

/// A list of entries. All its chunks are from one [`Pool`], and a call that is given another panics.
pub(crate) struct List<E> {
    /// The free part of the newest chunk. All four are null in a list without chunks.
    cursor: *mut E,
    end: *mut E,
    newest: *mut Chunk<E>,
    oldest: *mut Chunk<E>,
    /// The entries in the full chunks that follow the newest.
    sealed: usize,
    /// The identity of the pool, or 0 in a list without chunks.
    owner: usize,
}

// SAFETY: a list has sole use of its chunks.
unsafe impl<E: Send> Send for List<E> {}
// SAFETY: a shared list only reads them.
unsafe impl<E: Sync> Sync for List<E> {}

impl<E> Default for List<E> {
    fn default() -> Self {
        let (cursor, newest) = (ptr::null_mut(), ptr::null_mut());
        Self {
            cursor,
            end: cursor,
            newest,
            oldest: newest,
            sealed: 0,
            owner: 0,
        }
    }
}

impl<E: Copy> List<E> {
    pub fn len(&self) -> usize {
        self.sealed + self.newest_entries().len()
    }

    fn newest_entries(&self) -> &[E] {
        if self.newest.is_null() {
            return &[];
        }
        // SAFETY: the newest chunk is initialised up to the cursor.
        unsafe {
            let entries = (&raw const (*self.newest).entries).cast::<E>();
            std::slice::from_raw_parts(entries, self.cursor.offset_from_unsigned(entries))
        }
    }

    /// Takes the next place, if the newest chunk has one. The caller must write it at once.
    #[inline(always)]
    fn claim(&mut self) -> Option<NonNull<E>> {
        let place = self.cursor;
        if rarely(place == self.end) {
            return None;
        }
        self.cursor = place.wrapping_add(1);
        // The CPU's own prefetcher cannot follow 256 lists at once.
        prefetch(place.wrapping_byte_add(64));
        // SAFETY: the cursor is null only when it equals the end.
        Some(unsafe { NonNull::new_unchecked(place) })
    }

    /// Adds each entry to the list of its number, and says which of them found room.
    #[inline(always)]
    pub fn try_push_each<const N: usize>(
        lists: &mut [Self],
        entries: [(usize, E); N],
    ) -> [bool; N] {
        // A panic between claiming and writing would leave a place uninitialised.
        assert!(entries.iter().all(|&(list, _)| list < lists.len()));
        let mut places = [None; N];
        for i in 0..N {
            places[i] = lists[entries[i].0].claim();
        }
        for (place, (_, entry)) in places.into_iter().zip(entries) {
            if let Some(place) = place {
                // SAFETY: a claimed place is within its list's newest chunk.
                unsafe { place.write(entry) };
            }
        }
        places.map(|place| place.is_some())
    }

    #[inline(always)]
    pub fn push(&mut self, entry: E, pool: &Pool<E>) -> Result<()> {
        while Self::try_push_each(std::slice::from_mut(self), [(0, entry)]) == [false] {
            self.add_chunk(pool)?;
        }
        Ok(())
    }

    pub fn extend(&mut self, mut entries: &[E], pool: &Pool<E>) -> Result<()> {
        loop {
            entries = &entries[..entries.len() - self.top_up(entries)];
            if entries.is_empty() {
                return Ok(());
            }
            self.add_chunk(pool)?;
        }
    }

    /// Copies as many of the last `entries` as the newest chunk has room for, and returns how many.
    fn top_up(&mut self, entries: &[E]) -> usize {
        let count = entries
            .len()
            .min((self.end.addr() - self.cursor.addr()) / size_of::<E>());
        if count > 0 {
            let last = &entries[entries.len() - count..];
            // SAFETY: so many places are free after the cursor, and nothing borrows free places.
            unsafe {
                self.cursor.copy_from_nonoverlapping(last.as_ptr(), count);
                self.cursor = self.cursor.add(count);
            }
        }
        count
    }

    /// Puts an empty chunk before the newest, which must be full.
    #[cold]
    fn add_chunk(&mut self, pool: &Pool<E>) -> Result<()> {
        let chunk = pool.take(&mut self.owner)?;
        if self.newest.is_null() {
            self.oldest = chunk;
        } else {
            self.sealed += CHUNK;
        }
        // SAFETY: the pool gave this list sole use of the chunk.
        unsafe {
            (*chunk).next = self.newest;
            self.cursor = (&raw mut (*chunk).entries).cast::<E>();
            self.end = self.cursor.add(CHUNK);
        }
        self.newest = chunk;
        Ok(())
    }

    /// Moves all of `other` here. It copies less than one chunk, and takes none from the pool.
    pub fn append(&mut self, other: &mut Self, pool: &Pool<E>) {
        let mut other = std::mem::take(other);
        if self.newest.is_null() {
            *self = other;
            return;
        }
        assert!(other.owner == 0 || other.owner == self.owner);
        let moved = self.top_up(other.newest_entries());
        other.cursor = other.cursor.wrapping_sub(moved);
        // Now either this list has only full chunks, or the other's newest is empty.
        if other.newest_entries().is_empty() {
            other.drop_newest(pool);
        } else {
            std::mem::swap(self, &mut other);
        }
        if !other.newest.is_null() {
            // SAFETY: this list has sole use of its oldest chunk.
            unsafe { (*self.oldest).next = other.newest };
            (self.oldest, self.sealed) = (other.oldest, self.sealed + other.len());
        }
    }

    /// Gives the newest chunk back to the pool, with its entries.
    fn drop_newest(&mut self, pool: &Pool<E>) {
        let chunk = self.newest;
        if chunk == self.oldest {
            return self.clear(pool);
        }
        // SAFETY: a chunk that is not the oldest links to a full one, and it now leaves the list.
        unsafe {
            self.newest = (*chunk).next;
            self.end = (&raw mut (*self.newest).entries).cast::<E>().add(CHUNK);
            (self.cursor, self.sealed) = (self.end, self.sealed - CHUNK);
            pool.give(self.owner, chunk, chunk, 1);
        }
    }

    /// The entries, a chunk at a time.
    #[inline(always)]
    pub fn chunks(&self) -> impl Iterator<Item = &[E]> {
        let (mut next, mut len) = (self.newest, self.newest_entries().len());
        std::iter::from_fn(move || {
            let chunk = NonNull::new(next)?.as_ptr();
            // SAFETY: the chunk is in this list, and it is full unless it is the newest.
            unsafe {
                next = (*chunk).next;
                // The CPU cannot predict the next chunk's address, so ask for all its lines.
                let lines = size_of::<Chunk<E>>().div_ceil(64) * usize::from(!next.is_null());
                (0..lines).for_each(|line| prefetch(next.wrapping_byte_add(64 * line)));
                let len = std::mem::replace(&mut len, CHUNK);
                Some(std::slice::from_raw_parts(
                    (&raw const (*chunk).entries).cast(),
                    len,
                ))
            }
        })
    }

    /// Empties the list into `visit`, and gives each chunk back as soon as it has been visited.
    pub fn drain(self, pool: &Pool<E>, mut visit: impl FnMut(&[E]) -> Result<()>) -> Result<()> {
        /// Gives the other chunks back after an error or a panic.
        struct Rest<'a, E: Copy>(List<E>, &'a Pool<E>);
        impl<E: Copy> Drop for Rest<'_, E> {
            fn drop(&mut self) {
                self.0.clear(self.1);
            }
        }
        let mut rest = Rest(self, pool);
        while !rest.0.newest.is_null() {
            rest.0.chunks().next().map_or(Ok(()), &mut visit)?;
            rest.0.drop_newest(pool);
        }
        Ok(())
    }

    pub fn clear(&mut self, pool: &Pool<E>) {
        let list = std::mem::take(self);
        if !list.newest.is_null() {
            let count = list.sealed / CHUNK + 1;
            // SAFETY: the list has let go of these chunks.
            unsafe { pool.give(list.owner, list.newest, list.oldest, count) };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::error::Error;
    use std::panic::{AssertUnwindSafe, catch_unwind};

    /// Lengths on either side of each chunk's end.
    const LENGTHS: [usize; 8] = [
        0,
        1,
        100,
        CHUNK - 1,
        CHUNK,
        CHUNK + 1,
        2 * CHUNK,
        2 * CHUNK + 200,
    ];

    fn list_of(entries: std::ops::Range<usize>, pool: &Pool<usize>) -> List<usize> {
        let mut list = List::default();
        entries.for_each(|entry| list.push(entry, pool).unwrap());
        list
    }

    /// Asserts that the list holds each number below `len` once, in no more chunks than it needs.
    #[track_caller]
    fn assert_holds(list: &List<usize>, len: usize) {
        let mut entries: Vec<_> = list.chunks().flatten().copied().collect();
        entries.sort_unstable();
        assert!(entries.into_iter().eq(0..len));
        assert_eq!(
            (list.len(), list.chunks().count()),
            (len, len.div_ceil(CHUNK))
        );
    }

    /// The chunks that the pool has handed out and not got back.
    fn in_use(pool: &Pool<usize>) -> usize {
        let state = pool.lock();
        let (slab, used) = state.carving;
        let carved = state.slabs[..slab].iter().map(Buf::capacity).sum::<usize>() + used;
        // SAFETY: free chunks are linked through `next`.
        let next = |chunk: &NonNull<Chunk<usize>>| NonNull::new(unsafe { (*chunk.as_ptr()).next });
        let free = std::iter::successors(NonNull::new(state.free), next).count();
        assert_eq!(state.lent, carved - free);
        state.lent
    }

    #[test]
    fn joined_and_extended_lists_keep_every_entry_and_waste_no_chunk() {
        let pool = Pool::new(Allocator::GLOBAL);
        for (a, b) in LENGTHS.into_iter().flat_map(|a| LENGTHS.map(|b| (a, b))) {
            let (mut list, mut other) = (list_of(0..a, &pool), list_of(a..a + b, &pool));
            list.append(&mut other, &pool);
            assert_holds(&list, a + b);
            assert_holds(&other, 0);
            list.extend(&Vec::from_iter(a + b..a + 2 * b), &pool)
                .unwrap();
            list.push(a + 2 * b, &pool).unwrap();
            assert_holds(&list, a + 2 * b + 1);
            assert_eq!(in_use(&pool), list.chunks().count());
            list.clear(&pool);
            assert_eq!(in_use(&pool), 0);
        }
    }

    #[test]
    fn a_batch_says_which_entries_found_room() {
        let pool = Pool::new(Allocator::GLOBAL);
        let mut lists = [list_of(0..CHUNK - 2, &pool), List::default()];
        let batch = [(0, CHUNK - 2), (1, 0), (0, CHUNK - 1), (0, CHUNK)];
        assert_eq!(
            List::try_push_each(&mut lists, batch),
            [true, false, true, false]
        );
        assert_holds(&lists[0], CHUNK);
        assert_holds(&lists[1], 0);
        lists[0].clear(&pool);
    }

    #[test]
    fn draining_gives_chunks_back_as_it_goes_and_after_an_error() {
        let (pool, len) = (Pool::new(Allocator::GLOBAL), 5 * CHUNK + 7);
        let mut copy = List::default();
        let drained = list_of(0..len, &pool).drain(&pool, |chunk| {
            assert!(in_use(&pool) <= 7);
            copy.extend(chunk, &pool)
        });
        assert_eq!(drained, Ok(()));
        assert_holds(&copy, len);
        assert_eq!(copy.drain(&pool, |_| Err(Error::Limit)), Err(Error::Limit));
        assert_eq!(in_use(&pool), 0);
    }

    #[test]
    fn threads_share_a_pool_across_its_slabs() {
        let (pool, each) = (Pool::new(Allocator::GLOBAL), MIN_SLAB * CHUNK / 2 + 9);
        pool.reserve(1).unwrap();
        let [mut list, mut other] = std::thread::scope(|scope| {
            let pool = &pool;
            [0, each]
                .map(|first| scope.spawn(move || list_of(first..first + each, pool)))
                .map(|thread| thread.join().unwrap())
        });
        list.append(&mut other, &pool);
        assert_holds(&list, 2 * each);
        assert_eq!(pool.lock().total, MIN_RESERVED_SLAB + MIN_SLAB);
        list.clear(&pool);
    }

    #[test]
    fn a_list_refuses_another_pool_and_survives_its_own() {
        let panics = |call: &mut dyn FnMut()| catch_unwind(AssertUnwindSafe(call)).is_err();
        let pools = [(); 2].map(|()| Pool::new(Allocator::GLOBAL));
        // The memory is leaked on purpose, and this keeps a leak checker quiet.
        static LEAKED: Mutex<Vec<usize>> = Mutex::new(Vec::new());
        let [mut list, mut other] = pools.each_ref().map(|pool| list_of(0..CHUNK, pool));
        let slabs = |pool: &Pool<usize>| pool.lock().slabs.as_ptr().addr();
        LEAKED.lock().unwrap().extend(pools.iter().map(slabs));
        assert!(panics(&mut || _ = list.push(0, &pools[1])));
        assert!(panics(&mut || list.append(&mut other, &pools[0])));
        assert!(panics(&mut || list_of(0..1, &pools[0]).clear(&pools[1])));
        drop(pools);
        assert_holds(&list, CHUNK);
    }
}
