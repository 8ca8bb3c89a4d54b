//! The threads that run callers' work and load keys: rayon pools within one budget for the process.
//! Rayon's global pool is never used, since it has no threads in the child of a `fork`.

mod ledger;
mod origin;
mod pools;

pub(crate) use origin::Origin;
pub(crate) use pools::in_loading_pool;
#[cfg(feature = "integer")]
pub(crate) use {
    ledger::Purpose,
    pools::{Request, in_pool, thread_for_each_core},
};
