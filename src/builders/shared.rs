//! The methods that the filter builder and the index builder have in common.

/// Defines them for a type whose field `core` is a [`Builder`](crate::build::builder::Builder).
macro_rules! shared_methods {
    ($builder:ident) => {
        impl $builder {
            /// The keys held, in which repeats may still count. Zero only if none was added.
            #[must_use]
            pub fn count(&self) -> usize {
                self.core.len()
            }

            /// Replaces the options' accuracy, for this build and the following ones.
            ///
            /// # Errors
            /// If it is out of range; the old one then stays.
            pub fn set_accuracy(&mut self, accuracy: crate::Accuracy) -> Result<()> {
                self.core.set_accuracy(Some(accuracy))
            }

            /// Builds the blob.
            ///
            /// # Errors
            /// As [`build`](crate::build()) or [`build_index`](crate::build_index). After
            /// [`Budget`](crate::Error::Budget) or lack of memory, another accuracy or a later try
            /// may succeed. A builder that has lost keys repeats its error.
            pub fn finish(&mut self) -> Result<Blob> {
                self.core.finish(&mut Progress::default())
            }

            /// As [`Self::finish`], calling `progress` at the start and then every few milliseconds.
            ///
            /// It runs on this thread, and gets the share of the work that is done: from 0, never
            /// falling, to below 1. It may block or yield. If it panics, the builder fails until it
            /// is reset.
            ///
            /// # Errors
            /// As [`Self::finish`], and [`Cancelled`](crate::Error::Cancelled) once `progress` breaks.
            /// The builder keeps its keys then, so it can take more, be finished again or be reset.
            pub fn finish_with_progress(
                &mut self,
                mut progress: impl FnMut(f64) -> std::ops::ControlFlow<()>,
            ) -> Result<Blob> {
                self.core.finish(&mut Progress::new(&mut progress))
            }

            /// Builds the blob at the start of `buffer`, and returns its length.
            ///
            /// A [`Blob`] takes a [block](Options::block_size) and 40 bytes more than its length from
            /// the allocator. Use your own memory where that matters, as for many small blobs.
            ///
            /// # Errors
            /// As [`Self::finish`], and [`BufferTooSmall`](crate::Error::BufferTooSmall) with the
            /// exact length. The solution is kept then, and the next call only writes it.
            pub fn finish_into(&mut self, buffer: &mut [u8]) -> Result<usize> {
                self.core
                    .finish_into_bytes(buffer, &mut Progress::default())
            }

            /// As [`Self::finish_into`], with the callback of [`Self::finish_with_progress`].
            ///
            /// # Errors
            /// As those two.
            pub fn finish_into_with_progress(
                &mut self,
                buffer: &mut [u8],
                mut progress: impl FnMut(f64) -> std::ops::ControlFlow<()>,
            ) -> Result<usize> {
                self.core
                    .finish_into_bytes(buffer, &mut Progress::new(&mut progress))
            }

            /// Forgets the keys and any failure.
            pub fn reset(&mut self) {
                self.core.reset();
            }

            /// Gives scratch back to the allocator: all of it if the builder holds no key.
            pub fn release_scratch(&mut self) {
                self.core.release_scratch();
            }
        }

        impl std::fmt::Debug for $builder {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                let mut debug = f.debug_struct(stringify!($builder));
                debug.field("count", &self.count()).finish_non_exhaustive()
            }
        }
    };
}
pub(super) use shared_methods;
