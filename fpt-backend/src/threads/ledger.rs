//! Decides which pool a call runs in, how wide a new pool is, and when a call waits.
//!
//! The pools form a forest: a call from a pool's thread runs in a child of that pool. A call waits
//! only for other calls from its own pool, and those wait only for their descendants. So no
//! nesting can close a circle of waits.

/// Once there are this many pools, a pool's calls take turns in the children that it has.
const MOST_POOLS: usize = 6;

/// What a pool's threads are set up for. It never changes, so no task meets another's key.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// They have no key.
    Loading,
    /// They have no key either, and call the one whose queue has this address.
    Callers(usize),
    /// They have the server key whose clones share this address, with this tag.
    #[cfg(feature = "integer")]
    Key { address: usize, tag: Vec<u8> },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct PoolId(u64);

/// A call that asks for a pool.
pub(super) struct Call<'a> {
    pub(super) purpose: &'a Purpose,
    /// The pool of the calling thread, if it is one of ours.
    pub(super) parent: Option<PoolId>,
    pub(super) wanted_width: usize,
}

pub(super) enum Decision {
    Join(PoolId),
    /// A pool of this width starts.
    Start(usize),
    /// The same, though it would be wider once the threads that are ending have ended.
    StartNarrowed(usize),
    /// Another call from the same pool has to return first.
    Wait,
}

struct Entry<Pool> {
    id: PoolId,
    parent: Option<PoolId>,
    purpose: Purpose,
    width: usize,
    /// From 1 to `width`: a thread for each call, so that calls do not pile up on one stack.
    calls: usize,
    pool: Pool,
}

/// The pools in use, and every thread that counts against the budget.
pub(super) struct Ledger<Pool> {
    budget: usize,
    entries: Vec<Entry<Pool>>,
    pools_started: u64,
    /// Threads that wait for a pool in place of a rayon worker.
    pub(super) stand_ins: usize,
    /// Threads of pools whose last call has returned.
    pub(super) ending: usize,
}

impl<Pool: Clone> Ledger<Pool> {
    /// Two cores get 192 threads. Beyond 768, and so 512 in a pool, rayon's search for work costs
    /// more than fuller batches gain.
    pub(super) fn new(cores: usize) -> Self {
        Self {
            budget: 96 * cores.clamp(2, 8),
            entries: Vec::new(),
            pools_started: 0,
            stand_ins: 0,
            ending: 0,
        }
    }

    pub(super) fn decide(&self, call: &Call) -> Decision {
        let mut siblings = self
            .entries
            .iter()
            .filter(|entry| entry.parent == call.parent);
        // The caller's own threads may depend on one another in any way, so they never wait.
        let may_wait = call.parent.is_some() && siblings.clone().next().is_some();
        let in_use = self.stand_ins + self.entries.iter().map(|entry| entry.width).sum::<usize>();
        if may_wait && in_use + self.ending >= self.budget {
            return Decision::Wait;
        }

        let is_suited = |entry: &&Entry<Pool>| entry.purpose == *call.purpose;
        let has_room = |entry: &&Entry<Pool>| entry.calls < entry.width;
        if let Some(entry) = siblings.clone().filter(is_suited).find(has_room) {
            return Decision::Join(entry.id);
        }
        let has_full_pool = siblings.any(|entry| is_suited(&entry));
        if may_wait && (has_full_pool || self.entries.len() >= MOST_POOLS) {
            return Decision::Wait;
        }

        let width = self.width(call.wanted_width, in_use + self.ending);
        if width < self.width(call.wanted_width, in_use) {
            Decision::StartNarrowed(width)
        } else {
            Decision::Start(width)
        }
    }

    /// A lone pool may take two thirds of the budget, and any other a third of what is free.
    fn width(&self, wanted: usize, taken: usize) -> usize {
        let free = self.budget.saturating_sub(taken);
        let share = if self.entries.is_empty() {
            free.min(self.budget / 3 * 2)
        } else {
            free / 3
        };
        wanted.min(share).max(1)
    }

    /// Enters a pool that has no call yet; [`Self::join`] must follow.
    pub(super) fn start(&mut self, call: &Call, width: usize, pool: Pool) -> PoolId {
        let id = PoolId(self.pools_started);
        self.pools_started += 1;
        self.entries.push(Entry {
            id,
            parent: call.parent,
            purpose: call.purpose.clone(),
            width,
            calls: 0,
            pool,
        });
        id
    }

    pub(super) fn join(&mut self, id: PoolId) -> Pool {
        let index = self.index(id);
        self.entries[index].calls += 1;
        self.entries[index].pool.clone()
    }

    /// A pool ends with its last call, since its threads hold a key.
    pub(super) fn leave(&mut self, id: PoolId) {
        let index = self.index(id);
        self.entries[index].calls -= 1;
        if self.entries[index].calls == 0 {
            self.ending += self.entries.remove(index).width;
        }
    }

    fn index(&self, id: PoolId) -> usize {
        let index = self.entries.iter().position(|entry| entry.id == id);
        index.expect("a pool stays in the ledger while it has a call")
    }
}
