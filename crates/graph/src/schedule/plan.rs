//! A graph made ready to run, and how many of its instances run at once.

use super::dependencies::Dependencies;
use super::engine::{Engine, Operands, Work};
use super::group::{Group, bookkeeping_bytes};
use fpt_core::graph::Graph;
use std::convert::Infallible;

/// A graph, and what its nodes wait for. Making one takes time linear in the graph.
#[derive(Debug)]
pub struct Schedule<'a> {
    graph: &'a Graph,
    dependencies: Dependencies,
}

impl<'a> Schedule<'a> {
    /// Works out the dependencies of `graph`.
    pub fn new(graph: &'a Graph) -> Self {
        let dependencies = Dependencies::new(graph);
        Self {
            graph,
            dependencies,
        }
    }

    /// The nodes on the longest path.
    pub fn depth(&self) -> usize {
        self.dependencies.depth
    }

    /// Runs each instance from its inputs to its outputs. It draws on `instances` as they start.
    ///
    /// # Errors
    /// The engine's first.
    ///
    /// # Panics
    /// If an instance has the wrong number of inputs.
    pub fn run<E: Engine>(
        &self,
        engine: &mut E,
        mut instances: impl ExactSizeIterator<Item = Vec<E::Port>>,
    ) -> Result<Vec<Vec<E::Port>>, E::Error> {
        let mut results = Vec::with_capacity(instances.len());
        for groups_left in (1..=self.groups(engine, instances.len())).rev() {
            let size = instances.len().div_ceil(groups_left);
            let group = Group::new(self.graph, &self.dependencies, engine);
            results.extend(group.run(instances.by_ref().take(size))?);
        }
        Ok(results)
    }

    /// The rounds that `instances` take on an engine whose rounds have `round` nodes.
    pub fn rounds(&self, round: usize, instances: usize) -> usize {
        let mut dry = DryRun {
            graph: self.graph,
            round,
            rounds: 0,
        };
        let inputs = std::iter::repeat_n(vec![(); self.graph.inputs().len()], instances);
        let Ok(_) = self.run(&mut dry, inputs);
        dry.rounds
    }

    /// More instances at once than keep a few rounds ready would only take memory.
    fn groups<E: Engine>(&self, engine: &E, instances: usize) -> usize {
        let graph = self.graph;
        let enough = (4 * engine.round() * self.depth()).div_ceil(graph.nodes().len().max(1));
        let ports = graph.inputs().len().max(graph.outputs().len());
        let bytes = ports * engine.value_bytes() + bookkeeping_bytes::<E::Value>(graph);
        let most = engine.memory() / bytes.max(1);
        (instances / enough.max(1)).max(instances.div_ceil(most.max(1)))
    }
}

/// Computes nothing, and counts the rounds.
struct DryRun<'a> {
    graph: &'a Graph,
    round: usize,
    rounds: usize,
}

impl Engine for DryRun<'_> {
    type Port = ();
    type Value = ();
    /// The number of its values.
    type Round = usize;
    type Error = Infallible;

    fn round(&self) -> usize {
        self.round.max(1)
    }

    fn value_bytes(&self) -> usize {
        0
    }

    fn inputs(&mut self, ports: Vec<()>) -> Result<Vec<()>, Infallible> {
        Ok(ports)
    }

    fn start(&mut self, work: &[Work<()>]) -> Result<usize, Infallible> {
        self.rounds += 1;
        let values = |work: &Work<()>| self.graph.lookup(work.node).outputs().len();
        Ok(work.iter().map(values).sum())
    }

    fn finish(&mut self, values: usize) -> Result<Vec<()>, Infallible> {
        Ok(vec![(); values])
    }

    fn outputs(&mut self, sums: &[Operands<()>]) -> Result<Vec<()>, Infallible> {
        Ok(vec![(); sums.len()])
    }
}
