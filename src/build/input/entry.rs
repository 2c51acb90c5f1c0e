//! What a build keeps of each key.

use crate::hash::Hash;

pub(crate) trait Entry: Copy + Default + Send + Sync {
    const INDEX: bool;

    fn hash(self) -> Hash;
    fn with_hash(self, hash: Hash) -> Self;

    /// Returns the value, or 0 in a filter.
    fn value(self) -> u64 {
        0
    }

    /// Returns the number of the addition that this came from, or 0 in a filter.
    fn position(self) -> u64 {
        0
    }

    /// Returns a number that changes if any one bit of the entry does. The self-check sums these.
    #[inline(always)]
    fn digest(self) -> u64 {
        let hash = self.hash();
        hash.x ^ hash.y.rotate_left(21) ^ self.value().rotate_left(42)
    }
}

/// A filter's entry: the hash alone.
#[derive(Clone, Copy, Default)]
pub(crate) struct Member(pub u64);

impl Entry for Member {
    const INDEX: bool = false;

    #[inline(always)]
    fn hash(self) -> Hash {
        Hash::of_x(self.0)
    }

    #[inline(always)]
    fn with_hash(self, hash: Hash) -> Self {
        Self(hash.x)
    }
}

/// An index's entry.
#[derive(Clone, Copy, Default)]
pub(crate) struct Pair {
    pub hash: Hash,
    pub value: u64,
    /// Counts the caller's additions, so that a conflict can name the key, which is not kept.
    pub position: u64,
}

impl Entry for Pair {
    const INDEX: bool = true;

    #[inline(always)]
    fn hash(self) -> Hash {
        self.hash
    }

    #[inline(always)]
    fn with_hash(self, hash: Hash) -> Self {
        Self { hash, ..self }
    }

    #[inline(always)]
    fn value(self) -> u64 {
        self.value
    }

    #[inline(always)]
    fn position(self) -> u64 {
        self.position
    }
}
