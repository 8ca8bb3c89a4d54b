//! The two ways for a graph to reach the workers. Whole instances send only their inputs and outputs.
//! Instances that are too few to go round are scheduled here, and spread over all workers as jobs.

use super::jobs::{AMPLE_BYTES, Spread};
use super::lane::{Call, Kind, Lane, bad_answer};
use super::roster::Crew;
use super::task::Event;
use crate::wire::messages::{Progress, Rotations};
use crate::wire::{MOST_BYTES, MOST_ITEMS, values};
use fpt_core::Error;
use fpt_core::graph::{GraphRun, RoundDone, Value};
use fpt_graph::Schedule;
use fpt_graph::encrypted::{self, JobStore};

pub(super) fn run(lane: &Lane, run: GraphRun) -> Result<Vec<Vec<Value>>, Error> {
    let (graph, crew) = (run.graph, lane.crew());
    let size = Size {
        width: graph
            .nodes()
            .len()
            .div_ceil(Schedule::new(graph).depth().max(1)),
        bytes: values::most_bytes(graph, &lane.shape),
    };
    let instances = run.instances.len();
    let leaves_workers_idle = instances < crew.workers && size.width > crew.least_fill;
    let fits = size.bytes <= MOST_BYTES
        && values::fits_a_worker(graph, values::live_values(graph), &lane.shape);
    let is_whole = size.width > 0 && fits && !leaves_workers_idle;
    let stored = is_whole.then(|| graph.to_bytes());
    match stored.filter(|stored| stored.len() <= MOST_BYTES) {
        Some(stored) => {
            let call = Call::new(lane, Kind::Graph(lane.session.blob(stored)));
            run_whole(lane, call, run, size)
        }
        None => {
            let round = crew.total_fill;
            encrypted::run(run, &mut JobStore::new(Spread { lane, round }, lane.shape))
        }
    }
}

/// Of one instance.
#[derive(Clone, Copy)]
struct Size {
    /// The nodes that can run side by side, on average.
    width: usize,
    bytes: usize,
}

impl Size {
    /// Each task fills the smallest worker twice if it can, and every worker gets as many.
    fn tasks(self, instances: usize, crew: Crew) -> usize {
        let enough = (2 * crew.least_fill).div_ceil(self.width);
        let most = (AMPLE_BYTES / self.bytes).clamp(1, MOST_ITEMS);
        let tasks_each = (instances / (enough * crew.workers)).max(1);
        let tasks_each = tasks_each.max(instances.div_ceil(most * crew.workers));
        instances.min(tasks_each * crew.workers)
    }
}

/// One task's instances.
struct Share {
    count: usize,
    reported: Progress,
    outputs: Vec<Vec<Value>>,
}

fn run_whole(
    lane: &Lane,
    mut call: Call,
    run: GraphRun,
    size: Size,
) -> Result<Vec<Vec<Value>>, Error> {
    let tasks = size.tasks(run.instances.len(), lane.crew());
    let task_width = size.width * run.instances.len().div_ceil(tasks.max(1));
    let mut shares = Vec::new();
    loop {
        // What the workers hold, and one more for each to find when it has room.
        let crew = lane.crew();
        let window = crew.room() / task_width.max(1) + 2 * crew.workers;
        while call.open_tasks() < window && shares.len() < tasks {
            let count = run.instances.len().div_ceil(tasks - shares.len());
            let instances = Vec::from_iter(run.instances.take(count));
            if instances.is_empty() {
                break;
            }
            call.start(values::encode(&instances));
            shares.push(Share {
                count: instances.len(),
                reported: Progress::default(),
                outputs: Vec::new(),
            });
        }

        let Some((place, event)) = call.next() else {
            return Ok(shares.into_iter().flat_map(|share| share.outputs).collect());
        };
        let share = &mut shares[place];
        match event {
            Event::Progress(progress) => {
                let nodes = share.count * run.graph.nodes().len();
                let news = share.reported.advance(progress, nodes);
                news.for_each(&mut *run.report);
            }
            Event::Answer(answer) => {
                let outputs = values::decode(&answer, run.graph.outputs().len());
                share.outputs = outputs.map_err(bad_answer)?;
                if share.outputs.len() != share.count {
                    return Err(bad_answer("it has another number of instances"));
                }
            }
            Event::Failure(failure) => return Err(failure.into()),
        }
    }
}

impl Progress {
    /// What is new in `latest`. A task that starts again on another worker counts no node twice.
    fn advance(&mut self, latest: Self, nodes: usize) -> impl Iterator<Item = RoundDone> + use<> {
        let step = |known: &mut Rotations, latest: Rotations, most: usize, is_refresh| {
            let done = RoundDone {
                bootstraps: latest.bootstraps.min(most).saturating_sub(known.bootstraps),
                results: latest.results.saturating_sub(known.results),
                is_refresh,
            };
            known.bootstraps += done.bootstraps;
            known.results += done.results;
            (done.bootstraps > 0).then_some(done)
        };
        let refreshes = step(&mut self.refreshes, latest.refreshes, usize::MAX, true);
        let nodes = step(&mut self.nodes, latest.nodes, nodes, false);
        refreshes.into_iter().chain(nodes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tasks_go_round_evenly_and_stay_within_their_bytes() {
        let crew = |workers, fill| Crew {
            workers,
            least_fill: fill,
            total_fill: workers * fill,
        };
        let size = Size {
            width: 10,
            bytes: 1 << 20,
        };
        assert_eq!(size.tasks(0, crew(2, 12)), 0);
        assert_eq!(size.tasks(1, crew(2, 12)), 1);
        assert_eq!(size.tasks(5, crew(2, 12)), 2);
        assert_eq!(size.tasks(21, crew(2, 12)), 6);
        assert_eq!(size.tasks(1000, crew(2, 4000)), 16);
    }
}
