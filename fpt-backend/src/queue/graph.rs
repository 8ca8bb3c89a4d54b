//! The two ways down for a graph: whole, to a key that takes graphs, or else as jobs in its lane.

use super::key::KeyQueue;
use super::lane::Lane;
use super::stats::Stats;
use super::ticket::Ticket;
use super::watched;
use crate::device::{Job, Output};
use crate::error::{Error, contain};
use crate::noise::NoiseBudget;
use fpt_core::job::check_dimension;
use fpt_graph::encrypted::{self, JobRunner, JobStore};
use fpt_graph::noise::NoiseRule;
use fpt_graph::trace::Cost;
use fpt_graph::{Graph, GraphRun, RoundDone, Value};
use std::cell::Cell;
use std::time::Instant;

thread_local! {
    static IS_IN_A_WHOLE_GRAPH: Cell<bool> = const { Cell::new(false) };
}

impl KeyQueue {
    /// Runs `graph` on each instance of its inputs, with their bootstraps sharing batches, and
    /// returns the outputs of each. It draws on `instances` as they start.
    ///
    /// The graph is trusted for the margins and phases that it states.
    ///
    /// ```
    /// # #[cfg(feature = "boolean")] {
    /// use fpt_backend::device::graph::{Graph, Input, Lwe, Source, Sum, Value};
    /// use fpt_backend::{Backend, gen_keys_without_key_switch, params::TOY};
    ///
    /// let key = Backend::open("cpu")?.boolean_key(&gen_keys_without_key_switch(&TOY.parameters).1)?;
    /// let input = Input { source: Source::Caller, phases: [3].into() };
    /// let double = Graph::new(vec![input], vec![], vec![], vec![Sum::of(0) * 2])?;
    /// let instances = [vec![Value::from_caller(Lwe::Clear(3))]];
    /// assert_eq!(key.queue().run_graph(&double, instances)?[0][0].lwe, Lwe::Clear(6));
    /// # }
    /// # Ok::<(), fpt_backend::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the key's noise leaves no room for one of the graph's sums, an input does not suit the
    /// graph or the key, or the device fails or misses the deadline.
    pub fn run_graph(
        &self,
        graph: &Graph,
        instances: impl IntoIterator<Item = Vec<Value>, IntoIter: ExactSizeIterator>,
    ) -> Result<Vec<Vec<Value>>, Error> {
        self.run_graph_with_progress(graph, &mut instances.into_iter(), &mut |_| {})
    }

    /// [`Self::run_graph`]. It gives `progress` the number of nodes that have just ended.
    pub(crate) fn run_graph_with_progress(
        &self,
        graph: &Graph,
        instances: &mut dyn ExactSizeIterator<Item = Vec<Value>>,
        progress: &mut dyn FnMut(usize),
    ) -> Result<Vec<Vec<Value>>, Error> {
        let mut report = |done: RoundDone| {
            if !done.is_refresh {
                progress(done.bootstraps);
            }
        };
        self.check_process()?;
        self.run_graph_within(self.noise_budget(), graph, instances, &mut report)
    }

    /// Runs a graph whose values have the noise of `budget`, and reports each round.
    pub(crate) fn run_graph_within(
        &self,
        budget: Result<NoiseBudget, Error>,
        graph: &Graph,
        instances: &mut dyn ExactSizeIterator<Item = Vec<Value>>,
        report: &mut dyn FnMut(RoundDone),
    ) -> Result<Vec<Vec<Value>>, Error> {
        let shape = self.shape();
        let verdict = NoiseRule::new(shape.encoding, budget.as_ref().ok()).check(graph);
        match (verdict, &budget) {
            (Ok(()), Ok(_) | Err(Error::UnknownNoise(_))) => {}
            (_, Err(cause)) => return Err(cause.clone()),
            (Err(refusal), Ok(_)) => return Err(refusal),
        }

        // An instance that does not suit ends the run, as a device may rely on their sizes.
        let mut checked = CheckedInstances {
            instances,
            inputs: graph.inputs().len(),
            dimension: shape.ciphertext_dimension(),
            fault: None,
        };
        let count = checked.len();
        let (budget, rounds_down) = (budget.as_ref().ok(), self.rounds_down);
        let run = GraphRun::new(graph, &mut checked, shape, budget, rounds_down, report);
        let results = if self.takes_graphs()? {
            self.run_whole(run)
        } else {
            encrypted::run(run, &mut JobStore::new(Jobs(self), shape))
        };
        checked.fault.map_or(Ok(()), Err)?;
        self.check_results(results?, count, graph)
    }

    fn run_whole(&self, run: GraphRun) -> Result<Vec<Vec<Value>>, Error> {
        // A graph that is run from another's instances or progress could wait for that one's room.
        let is_nested = IS_IN_A_WHOLE_GRAPH.get();
        let cost = Cost::of(run.graph);
        let width = cost.bootstraps.saturating_mul(run.instances.len()) / cost.depth.max(1);
        let enter = || self.turnstile.enter(width, self.deadline());
        let pass = (!is_nested).then(enter).transpose()?;

        // The pass goes with the call, so a stalled device keeps few threads from each key.
        let lane = self.lane.clone();
        let call = move |run: GraphRun| {
            let _pass = pass;
            run_and_count(&lane, run)
        };
        let name = &self.lane.queue.name;
        IS_IN_A_WHOLE_GRAPH.set(true);
        let outcome = contain(name, || match self.account.deadline {
            Some(limit) => watched::run(name, run, limit, call),
            None => call(run),
        });
        IS_IN_A_WHOLE_GRAPH.set(is_nested);
        outcome
    }

    fn takes_graphs(&self) -> Result<bool, Error> {
        contain(&self.lane.queue.name, || Ok(self.lane.key.takes_graphs()))
    }

    fn check_results(
        &self,
        results: Vec<Vec<Value>>,
        count: usize,
        graph: &Graph,
    ) -> Result<Vec<Vec<Value>>, Error> {
        let (outputs, dimension) = (graph.outputs().len(), self.shape().ciphertext_dimension());
        let fits = |values: &Vec<Value>| check_values(values, outputs, dimension).is_ok();
        if results.len() == count && results.iter().all(fits) {
            return Ok(results);
        }
        Err(Error::device(
            &self.lane.queue.name,
            "its results are of the wrong number or size",
        ))
    }
}

fn run_and_count(lane: &Lane, run: GraphRun) -> Result<Vec<Vec<Value>>, Error> {
    let (shape, mut since) = (run.shape, Instant::now());
    let count = &mut |done| {
        let time = std::mem::replace(&mut since, Instant::now()).elapsed();
        lane.count(&Stats::of_round(done, &shape, lane.queue.sizes.batch, time));
        (run.report)(done);
    };
    let (graph, instances) = (run.graph, run.instances);
    let run = GraphRun::new(graph, instances, shape, run.budget, run.rounds_down, count);
    contain(&lane.queue.name, || lane.key.run_graph(run))
}

fn check_values(values: &[Value], count: usize, dimension: usize) -> Result<(), Error> {
    if values.len() != count {
        return Err(Error::Input(format!(
            "the graph has {count} inputs, but {} were given",
            values.len()
        )));
    }
    let mut lengths = values.iter().filter_map(|value| value.lwe.words());
    lengths.try_for_each(|words| check_dimension(words, dimension))
}

/// Ends early at the first instance that has a fault.
struct CheckedInstances<'a> {
    instances: &'a mut dyn ExactSizeIterator<Item = Vec<Value>>,
    inputs: usize,
    dimension: usize,
    fault: Option<Error>,
}

impl Iterator for CheckedInstances<'_> {
    type Item = Vec<Value>;

    fn next(&mut self) -> Option<Vec<Value>> {
        if self.fault.is_some() {
            return None;
        }
        let values = self.instances.next()?;
        self.fault = check_values(&values, self.inputs, self.dimension).err();
        self.fault.is_none().then_some(values)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let left = usize::from(self.fault.is_none()) * self.instances.len();
        (left, Some(left))
    }
}

impl ExactSizeIterator for CheckedInstances<'_> {}

/// Not `KeyQueue` itself, whose traits are a part of the stable interface.
struct Jobs<'a>(&'a KeyQueue);

impl JobRunner for Jobs<'_> {
    type Tickets = Vec<Ticket>;

    fn round(&self) -> usize {
        self.0.jobs_to_fill()
    }

    fn submit(&mut self, jobs: Vec<Job>) -> Result<Vec<Ticket>, Error> {
        self.0.submit_together(jobs).into_iter().collect()
    }

    fn wait(&mut self, tickets: Vec<Ticket>) -> Result<Vec<Output>, Error> {
        tickets.into_iter().map(Ticket::wait).collect()
    }
}
