//! The workers that a client has heard from lately.

use crate::wire::messages::{Id, Status};
use std::collections::BTreeMap;
use std::time::{Duration, Instant};

/// The fill that is assumed while there is no worker: one batch of a CPU's thread.
const ONE_BATCH: usize = 12;

#[derive(Default)]
pub(super) struct Roster(BTreeMap<Id, Member>);

pub(super) struct Member {
    pub(super) status: Status,
    pub(super) heard: Instant,
}

impl Roster {
    pub(super) fn hear(&mut self, worker: Id, status: Status) {
        let heard = Instant::now();
        self.0.insert(worker, Member { status, heard });
    }

    pub(super) fn remove(&mut self, worker: Id) {
        self.0.remove(&worker);
    }

    pub(super) fn forget_the_silent(&mut self, lease: Duration) {
        self.0.retain(|_, member| member.heard.elapsed() < lease);
    }

    pub(super) fn members(&self) -> impl Iterator<Item = (Id, &Member)> {
        self.0.iter().map(|(&worker, member)| (worker, member))
    }

    pub(super) fn has(&self, worker: Id) -> bool {
        self.0.contains_key(&worker)
    }

    /// A worker as errors name it.
    pub(super) fn name(&self, worker: Id) -> String {
        let member = self.0.get(&worker);
        member.map_or_else(|| worker.to_string(), |member| member.status.name.clone())
    }

    /// The sizes of the workers that `counts` picks.
    pub(super) fn crew(&self, counts: impl Fn(Id) -> bool) -> Crew {
        let members = self.members().filter(|&(worker, _)| counts(worker));
        let fill = |(_, member): (Id, &Member)| usize::from(member.status.jobs_to_fill.max(1));
        let fills = Vec::from_iter(members.map(fill));
        let least_fill = fills.iter().copied().min().unwrap_or(ONE_BATCH);
        Crew {
            workers: fills.len().max(1),
            least_fill,
            total_fill: least_fill.max(fills.iter().sum()),
        }
    }
}

/// How large the workers are, in the jobs that fill their devices. No figure is zero.
#[derive(Clone, Copy, Debug)]
pub(super) struct Crew {
    pub(super) workers: usize,
    pub(super) least_fill: usize,
    pub(super) total_fill: usize,
}

impl Crew {
    /// The jobs that the workers hold: each takes enough to fill its device twice.
    pub(super) fn room(self) -> usize {
        2 * self.total_fill
    }
}
