//! Bounds one key's whole graphs in a device, as its lane bounds its jobs. Graphs run on their
//! callers' threads, so without this a key would get as large a share as it has threads.

use super::deadline::Deadline;
use super::sizes::Sizes;
use super::sync::{Condvar, Mutex, lock};
use crate::Error;
use std::collections::BTreeSet;
use std::sync::Arc;

/// However narrow its graphs, a key has at most this many in the room of one run.
const MOST_GRAPHS_FOR_A_RUN: usize = 32;

pub(super) struct Turnstile {
    /// The jobs in a full run, which is the most that one graph counts for.
    run: usize,
    state: Mutex<State>,
    changed: Condvar,
}

struct State {
    /// In bootstraps that can run side by side.
    room: usize,
    /// Callers go in by the order of these numbers, so narrow graphs cannot keep a wide one out.
    line: BTreeSet<u64>,
    callers_so_far: u64,
}

/// The room of one graph, which is free again when this is dropped.
pub(super) struct Pass {
    turnstile: Arc<Turnstile>,
    width: usize,
}

impl Turnstile {
    /// With room for every run in flight, but for two at least, so that one graph's end overlaps
    /// another's start.
    pub(super) fn new(sizes: Sizes) -> Self {
        let state = State {
            room: sizes.run * sizes.workers.max(2),
            line: BTreeSet::new(),
            callers_so_far: 0,
        };
        Self {
            run: sizes.run,
            state: Mutex::new(state),
            changed: Condvar::new(),
        }
    }

    /// Waits for room for a graph that has `width` bootstraps side by side.
    pub(super) fn enter(self: &Arc<Self>, width: usize, deadline: Deadline) -> Result<Pass, Error> {
        let width = width.clamp(self.run.div_ceil(MOST_GRAPHS_FOR_A_RUN), self.run);
        let mut state = lock(&self.state);
        state.callers_so_far += 1;
        let number = state.callers_so_far;
        state.line.insert(number);
        let outcome = loop {
            if state.line.first() == Some(&number) && width <= state.room {
                state.room -= width;
                let turnstile = self.clone();
                break Ok(Pass { turnstile, width });
            }
            if let Err(late) = deadline.check() {
                break Err(late);
            }
            state = deadline.sleep(&self.changed, state);
        };
        state.line.remove(&number);
        drop(state);
        self.changed.notify_all();
        outcome
    }
}

impl Drop for Pass {
    fn drop(&mut self) {
        lock(&self.turnstile.state).room += self.width;
        self.turnstile.changed.notify_all();
    }
}
