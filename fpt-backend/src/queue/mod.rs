//! The submission queue: any number of threads submit jobs, and the jobs of one key fill batches.
//!
//! Each key has a bounded lane of jobs. A lane that is not empty has one turn in the queue's ready
//! channel. One worker for each run in flight takes a turn, takes a run's jobs from the lane,
//! passes the turn on and calls the device. So keys take turns, no job waits while a worker is
//! idle, and batches fill by themselves whenever the device is the bottleneck.
//!
//! A whole graph passes the key's turnstile in place of its lane. Tasks wait on the same promises
//! as threads, and the graphs that they await gather in the key's requests.

mod account;
#[cfg_attr(not(any(feature = "boolean", feature = "integer")), allow(dead_code))]
mod awaited;
mod deadline;
mod graph;
mod guarded;
#[cfg(test)]
mod interleavings;
mod key;
mod lane;
mod promise;
mod requests;
mod sizes;
mod stats;
mod sync;
mod ticket;
mod turnstile;
mod watched;
mod workers;

pub(crate) use account::Account;
pub use key::KeyQueue;
pub use stats::Stats;
pub use ticket::Ticket;
pub(crate) use workers::Queue;
