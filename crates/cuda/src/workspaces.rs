//! Large buffers that a GPU's streams borrow until their work has finished. Were each stream to
//! keep its own, the idle ones would hold most of that memory.

use crate::driver::{Context, Memory};
use crate::fault::Fault;
use crate::threads::lock;
use std::sync::{Arc, Mutex};

/// The share of a GPU's memory that a workspace should keep within.
const MEMORY_SHARE: usize = 256;

/// Any beyond these are freed after one use.
const MOST_KEPT: usize = 16;

pub(crate) struct Workspaces {
    context: Arc<Context>,
    kept: Mutex<Vec<Memory>>,
}

impl Workspaces {
    pub(crate) fn new(context: &Arc<Context>) -> Self {
        Self {
            context: context.clone(),
            kept: Mutex::default(),
        }
    }

    /// The bytes to ask for at most, where work can be cut to fit. It is 256 MiB on an H100.
    pub(crate) fn budget(&self) -> usize {
        let share = self.context.card.memory_bytes / MEMORY_SHARE;
        1 << share.max(1).ilog2()
    }

    /// Memory that is the caller's until it, and every stream that it was given to, have let go.
    pub(crate) fn take(&self, bytes: usize) -> Result<Memory, Fault> {
        let mut kept = lock(&self.kept);
        let serves = |memory: &&Memory| memory.is_unshared() && memory.bytes() >= bytes;
        if let Some(memory) = kept.iter().find(serves) {
            return Ok(memory.rows(0..1, bytes));
        }
        // Those that are idle are too small.
        kept.retain(|memory| !memory.is_unshared());
        let memory = Memory::new(&self.context, bytes.next_power_of_two())?;
        if kept.len() < MOST_KEPT {
            kept.push(memory.clone());
        }
        Ok(memory.rows(0..1, bytes))
    }
}
