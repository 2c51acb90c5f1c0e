//! Finishing: [`length`] fits a solution into the shortest blob, and [`write`] writes that blob.

pub(crate) mod length;
pub(crate) mod write;
