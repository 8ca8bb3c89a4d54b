//! The queue's own source files, compiled a second time over `shuttle`'s locks and threads. Its
//! scheduler so decides every interleaving of the very code that users run, while the crate's other
//! tests keep the real queue.
#![allow(clippy::duplicate_mod, dead_code)]

#[path = "../guarded.rs"]
mod guarded;
#[path = "../key.rs"]
mod key;
#[path = "../lane.rs"]
mod lane;
#[path = "../sizes.rs"]
mod sizes;
#[path = "../stats.rs"]
mod stats;
#[path = "../ticket.rs"]
mod ticket;
#[path = "../workers.rs"]
mod workers;

mod scenarios;
mod sync;
