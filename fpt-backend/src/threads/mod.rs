//! The threads that run callers' work and load keys: rayon pools within one budget for the process.
//! Rayon's global pool is never used, since it has no threads in the child of a `fork`.

mod alarm;
mod ledger;
mod origin;
mod pools;

pub(crate) use alarm::{Alarm, wake};
pub(crate) use ledger::Purpose;
pub(crate) use origin::{Origin, PerProcess};
pub(crate) use pools::{Request, in_loading_pool, in_pool};
#[cfg(feature = "integer")]
pub(crate) use pools::{thread_for_each_core, without_stealing};
