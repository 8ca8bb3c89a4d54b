//! The instances of graphs that tasks await under one key. Those of one graph gather while its
//! earlier runs are under way, and then run together, as jobs gather into batches.

use super::deadline::Deadline;
use super::promise::Promise;
use super::sync::{Mutex, lock};
use crate::Error;
use fpt_graph::{Graph, Value};
use std::collections::{BTreeMap, VecDeque};

/// The end of one run of a graph leaves room in the device, which the start of the next fills.
const RUNS_OF_A_GRAPH: usize = 2;

/// Each run takes a thread.
const RUNS_OF_A_KEY: usize = 16;

/// One instance of a graph.
pub(super) struct Request {
    pub(super) graph: Box<dyn AsRef<Graph> + Send>,
    /// It may wait for bootstraps of its own, so no task's thread calls it.
    pub(super) inputs: Box<dyn FnOnce() -> Result<Vec<Value>, Error> + Send>,
    /// For the start of its run.
    pub(super) deadline: Deadline,
    pub(super) outputs: Promise<Vec<Value>>,
}

/// Tells graphs apart by their addresses, which the requests keep in use.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct GraphId(usize);

/// Requests for one graph. Whoever is given them runs them, and then calls [`Requests::end`].
pub(super) struct Gathering {
    pub(super) graph: GraphId,
    pub(super) requests: Vec<Request>,
}

struct Line {
    graph: GraphId,
    /// The instances that fill the device. More in one run would only delay the first.
    enough: usize,
    /// By their numbers, which is the order of their coming.
    waiting: BTreeMap<u64, Request>,
    runs: usize,
}

#[derive(Default)]
struct Lines {
    /// In the order of their next turns.
    lines: VecDeque<Line>,
    requests_so_far: u64,
}

#[derive(Default)]
pub(super) struct Requests(Mutex<Lines>);

impl Requests {
    /// Gives the request's number, and a run to start if there is room for one.
    pub(super) fn add(&self, request: Request, enough: usize) -> (u64, Option<Gathering>) {
        let graph = GraphId(std::ptr::from_ref((*request.graph).as_ref()).addr());
        let mut all = lock(&self.0);
        all.requests_so_far += 1;
        let number = all.requests_so_far;
        match all.lines.iter_mut().find(|line| line.graph == graph) {
            Some(line) => drop(line.waiting.insert(number, request)),
            None => all.lines.push_back(Line {
                graph,
                enough,
                waiting: BTreeMap::from([(number, request)]),
                runs: 0,
            }),
        }
        (number, all.next_run())
    }

    /// Takes a request back, unless its run has started.
    pub(super) fn withdraw(&self, number: u64) -> Option<Request> {
        let mut all = lock(&self.0);
        let mut lines = all.lines.iter_mut();
        lines.find_map(|line| line.waiting.remove(&number))
    }

    /// Ends a run of `graph`, and gives the next run for its thread.
    pub(super) fn end(&self, graph: GraphId) -> Option<Gathering> {
        let mut all = lock(&self.0);
        for line in all.lines.iter_mut().filter(|line| line.graph == graph) {
            line.runs -= 1;
        }
        all.next_run()
    }
}

impl Lines {
    fn next_run(&mut self) -> Option<Gathering> {
        let lines = &mut self.lines;
        lines.retain(|line| line.runs > 0 || !line.waiting.is_empty());
        if lines.iter().map(|line| line.runs).sum::<usize>() == RUNS_OF_A_KEY {
            return None;
        }
        let may_run = |line: &Line| line.runs < RUNS_OF_A_GRAPH && !line.waiting.is_empty();
        let mut line = lines.remove(lines.iter().position(may_run)?)?;
        let oldest = std::iter::from_fn(|| Some(line.waiting.pop_first()?.1));
        let gathering = Gathering {
            requests: oldest.take(line.enough).collect(),
            graph: line.graph,
        };
        line.runs += 1;
        lines.push_back(line);
        Some(gathering)
    }
}
