//! Memory on a GPU, and the page-locked host memory that a GPU copies to and from by itself.

use super::context::Context;
use super::library::call;
use crate::fault::Fault;
use cudarc::driver::sys::CUdeviceptr;
use std::sync::Arc;

/// An address in a GPU's memory.
pub(crate) type Address = CUdeviceptr;

struct Allocation {
    start: Address,
    context: Arc<Context>,
}

impl Drop for Allocation {
    fn drop(&mut self) {
        // SAFETY: a stream holds all memory that it has been given until it has finished.
        let free = || unsafe { call!(cuMemFree_v2(self.start)) };
        self.context.release(free);
    }
}

/// A range of a GPU's memory. The whole is freed with the last of its ranges.
#[derive(Clone)]
pub(crate) struct Memory {
    allocation: Arc<Allocation>,
    offset: usize,
    bytes: usize,
}

impl Memory {
    pub(crate) fn new(context: &Arc<Context>, bytes: usize) -> Result<Self, Fault> {
        let mut start = 0;
        // SAFETY: it writes one address. The driver refuses a size of 0.
        context.enter(|| unsafe { call!(cuMemAlloc_v2(&mut start, bytes.max(1))) })?;
        let context = context.clone();
        Ok(Self {
            allocation: Arc::new(Allocation { start, context }),
            offset: 0,
            bytes,
        })
    }

    pub(crate) fn bytes(&self) -> usize {
        self.bytes
    }

    /// Some of the rows of `row_bytes` each that it holds.
    pub(crate) fn rows(&self, rows: std::ops::Range<usize>, row_bytes: usize) -> Self {
        assert!(rows.start <= rows.end && rows.end * row_bytes <= self.bytes);
        Self {
            allocation: self.allocation.clone(),
            offset: self.offset + rows.start * row_bytes,
            bytes: rows.len() * row_bytes,
        }
    }

    /// Whether no other range of its allocation is held, by a stream or by anyone else.
    pub(crate) fn is_unshared(&self) -> bool {
        Arc::strong_count(&self.allocation) == 1
    }

    pub(crate) fn address(&self) -> Address {
        self.allocation.start + self.offset as u64
    }
}

/// Page-locked host memory, aligned for any word and with every byte initialised.
pub(super) struct Pinned {
    pub(super) start: *mut u8,
    pub(super) bytes: usize,
    context: Arc<Context>,
}

// SAFETY: it is plain memory with one owner.
unsafe impl Send for Pinned {}

impl Pinned {
    pub(super) fn new(context: &Arc<Context>, bytes: usize) -> Result<Self, Fault> {
        let mut start = std::ptr::null_mut();
        // SAFETY: it writes one address.
        context.enter(|| unsafe { call!(cuMemHostAlloc(&mut start, bytes.max(1), 0)) })?;
        let start = start.cast::<u8>();
        // SAFETY: the allocation has that many bytes.
        unsafe { start.write_bytes(0, bytes) };
        Ok(Self {
            start,
            bytes,
            context: context.clone(),
        })
    }
}

impl Drop for Pinned {
    fn drop(&mut self) {
        // SAFETY: its stream drops it only when no copy is under way.
        let free = || unsafe { call!(cuMemFreeHost(self.start.cast())) };
        self.context.release(free);
    }
}
