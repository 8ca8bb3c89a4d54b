//! The queue's own source files, compiled a second time over `shuttle`'s locks and threads. Its
//! scheduler so decides every interleaving of the very code that users run, while the crate's other
//! tests keep the real queue.
#![allow(clippy::duplicate_mod, dead_code)]

#[path = "../account.rs"]
mod account;
#[path = "../deadline.rs"]
mod deadline;
#[path = "../guarded.rs"]
mod guarded;
#[path = "../key.rs"]
mod key;
#[path = "../lane.rs"]
mod lane;
#[path = "../promise.rs"]
mod promise;
#[path = "../requests.rs"]
mod requests;
#[path = "../sizes.rs"]
mod sizes;
#[path = "../stats.rs"]
mod stats;
#[path = "../ticket.rs"]
mod ticket;
#[path = "../turnstile.rs"]
mod turnstile;
#[path = "../workers.rs"]
mod workers;

mod scenarios;
mod sync;
