//! A GPU's primary context, which FPT shares with any other user of CUDA in the process.

use super::card::Card;
use super::library::call;
use crate::fault::Fault;
use cudarc::driver::sys::CUcontext;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

/// Every other handle holds one, so it is released last.
pub(crate) struct Context {
    raw: CUcontext,
    pub(crate) card: Card,
    /// How long a stream may take to finish.
    pub(super) timeout: Duration,
    /// Why the GPU is of no more use to this process.
    loss: OnceLock<Fault>,
    /// The process that made it. The child of a fork must not touch it.
    process: u32,
}

// SAFETY: a context may be current on any number of threads at once.
unsafe impl Send for Context {}
// SAFETY: as above.
unsafe impl Sync for Context {}

impl Context {
    pub(crate) fn retain(card: Card, timeout: Duration) -> Result<Arc<Self>, Fault> {
        let mut raw = std::ptr::null_mut();
        // SAFETY: it writes one handle.
        unsafe { call!(cuDevicePrimaryCtxRetain(&mut raw, card.raw)) }?;
        Ok(Arc::new(Self {
            raw,
            card,
            timeout,
            loss: OnceLock::new(),
            process: std::process::id(),
        }))
    }

    /// Why the GPU is lost, if it is.
    pub(crate) fn loss(&self) -> Option<&Fault> {
        self.loss.get()
    }

    /// Gives the GPU up. After a fault in a kernel, CUDA fails every later call of the process.
    pub(super) fn lose(&self, cause: Fault) -> Fault {
        let loss = || {
            Fault(format!(
                "{cause}; restart the process to use this GPU again"
            ))
        };
        self.loss.get_or_init(loss).clone()
    }

    /// Calls the driver with this context current on the calling thread.
    pub(super) fn enter<T>(&self, calls: impl FnOnce() -> Result<T, Fault>) -> Result<T, Fault> {
        if let Some(loss) = self.loss() {
            return Err(loss.clone());
        }
        // SAFETY: the context is retained while `self` lives.
        unsafe { call!(cuCtxPushCurrent_v2(self.raw)) }?;
        let result = calls();
        let mut popped = std::ptr::null_mut();
        // SAFETY: it writes one handle.
        let left = unsafe { call!(cuCtxPopCurrent_v2(&mut popped)) };
        result.and_then(|value| left.map(|()| value))
    }

    /// Frees a handle. What a lost GPU holds is leaked, since a stalled one may still write to it,
    /// and the call would wait for it.
    pub(super) fn release(&self, free: impl FnOnce() -> Result<(), Fault>) {
        if self.may_release()
            && let Err(fault) = self.enter(free)
        {
            tracing::debug!("{}: {fault}", self.card);
        }
    }

    fn may_release(&self) -> bool {
        self.loss().is_none() && self.process == std::process::id()
    }
}

impl Drop for Context {
    fn drop(&mut self) {
        if self.may_release() {
            // SAFETY: it was retained once, and no handle in it is left.
            let _ = unsafe { call!(cuDevicePrimaryCtxRelease_v2(self.card.raw)) };
        }
    }
}
