//! All that passes between clients and workers: the subjects, the messages, and the ciphertexts in
//! their bodies. A reader takes memory only in proportion to the bytes that it is given.

pub(crate) mod frame;
pub(crate) mod jobs;
pub(crate) mod messages;
pub(crate) mod subjects;
pub(crate) mod values;
mod words;

/// The most bytes in a task, in its answer, in its graph, and in that graph's tables.
pub(crate) const MOST_BYTES: usize = 256 << 20;

/// The most jobs or instances in a task.
pub(crate) const MOST_ITEMS: usize = 1 << 14;
