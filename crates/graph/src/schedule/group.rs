//! Instances of one graph that run together, and so share rounds.

use super::dependencies::Dependencies;
use super::engine::{Engine, Operands, Work};
use super::ready::{ReadyTasks, Task};
use fpt_core::graph::{Graph, Sum};
use std::collections::VecDeque;

/// In place of a task's count of missing terms, once it has started.
const STARTED: u16 = u16::MAX;

/// The one that runs, and one behind it.
const ROUNDS_UNDER_WAY: usize = 2;

/// While memory is short, a round is looked for among this many rounds of the earliest tasks.
const ROUNDS_AHEAD: usize = 64;

/// Towards a group's end, instances start this many times as fast as rounds use up their work. All
/// of them are then under way by the time that the critical path has no slack left.
const PACE_OF_STARTS: usize = 2;

struct Instance<V> {
    values: Vec<Option<V>>,
    /// For each value, the reads still to come.
    reads: Vec<u32>,
    /// For each node, the terms that are not there yet.
    missing: Vec<u16>,
}

/// What an instance takes beside its values' own memory.
pub(super) fn bookkeeping_bytes<V>(graph: &Graph) -> usize {
    let for_a_value = size_of::<Option<V>>() + size_of::<u32>();
    let for_a_node = size_of::<u16>() + size_of::<Task>();
    graph.value_count() * for_a_value + graph.nodes().len() * for_a_node
}

struct Running<R> {
    round: R,
    tasks: Vec<Task>,
    greatest_height: u32,
}

pub(super) struct Group<'a, E: Engine> {
    graph: &'a Graph,
    dependencies: &'a Dependencies,
    engine: &'a mut E,
    instances: Vec<Instance<E::Value>>,
    /// It may still hold tasks that were started out of turn.
    ready: ReadyTasks,
    ready_count: usize,
    /// With the nodes of the instances that are yet to start.
    unstarted: usize,
    /// Counting tasks instance by instance, all before this one have started.
    earliest: usize,
    running: VecDeque<Running<E::Round>>,
    /// The values that are held, with the inputs that are yet to come, and the most that may be
    /// before memory is short.
    held: usize,
    room: usize,
}

impl<'a, E: Engine> Group<'a, E> {
    pub(super) fn new(graph: &'a Graph, dependencies: &'a Dependencies, engine: &'a mut E) -> Self {
        Self {
            graph,
            dependencies,
            instances: Vec::new(),
            ready: ReadyTasks::new(dependencies.depth),
            ready_count: 0,
            unstarted: 0,
            earliest: 0,
            running: VecDeque::new(),
            held: 0,
            room: engine.memory() / engine.value_bytes().max(1),
            engine,
        }
    }

    fn add(&mut self, inputs: Vec<E::Port>) -> Result<(), E::Error> {
        let (graph, instance) = (self.graph, self.instances.len() as u32);
        assert_eq!(inputs.len(), graph.inputs().len());
        let readers = |value| self.dependencies.readers(value).len() as u32;
        let mut reads = Vec::from_iter((0..graph.value_count()).map(readers));
        for term in graph.outputs().iter().flat_map(Sum::terms) {
            reads[term.value as usize] += 1;
        }
        let mut missing = Vec::with_capacity(graph.nodes().len());
        for (node, content) in (0..).zip(graph.nodes()) {
            missing.push(content.sum.terms().len() as u16);
            if content.sum.terms().is_empty() {
                self.make_ready(Task { instance, node });
            }
        }
        self.instances.push(Instance {
            values: (0..graph.value_count()).map(|_| None).collect(),
            reads,
            missing,
        });
        self.held -= graph.inputs().len();
        for (number, value) in self.engine.inputs(inputs)?.into_iter().enumerate() {
            self.store(instance, number, value);
        }
        Ok(())
    }

    /// The outputs of each instance.
    ///
    /// Taking in an instance may cost the host as much as its bootstraps cost a fast device. So
    /// instances start only as they are needed, and then mostly while rounds run.
    pub(super) fn run(
        mut self,
        instances: impl ExactSizeIterator<Item = Vec<E::Port>>,
    ) -> Result<Vec<Vec<E::Port>>, E::Error> {
        let nodes = self.graph.nodes().len();
        self.unstarted = instances.len() * nodes;
        self.held = instances.len() * self.graph.inputs().len();
        let starts_in_a_round = PACE_OF_STARTS * self.engine.round().div_ceil(nodes.max(1));
        let mut waiting = instances.fuse();
        loop {
            while self.running.len() < ROUNDS_UNDER_WAY {
                while self.needs_an_instance() {
                    let Some(inputs) = waiting.next() else { break };
                    self.add(inputs)?;
                }
                let Some(tasks) = self.next_round() else {
                    break;
                };
                self.start(tasks)?;
            }
            if !self.has_slack_for(PACE_OF_STARTS * self.dependencies.depth) {
                for inputs in waiting.by_ref().take(starts_in_a_round) {
                    self.add(inputs)?;
                }
            }
            match self.running.pop_front() {
                Some(oldest) => self.finish(oldest)?,
                None => return self.outputs(),
            }
        }
    }

    fn needs_an_instance(&self) -> bool {
        self.ready_count < self.engine.round() || !self.has_slack_for(self.dependencies.depth)
    }

    /// A round behind the running one hides the host's work, but delays whatever becomes ready
    /// meanwhile. So there is one only if it is full, and the critical path has time to spare.
    fn next_round(&mut self) -> Option<Vec<Task>> {
        let round = self.engine.round();
        let least = match self.running.len() {
            0 => 1,
            1 if self.critical_path_has_slack() => round,
            _ => return None,
        };
        if self.ready_count < least {
            return None;
        }
        let tasks = if self.held > self.room {
            self.earliest_tasks(round)
        } else {
            self.most_urgent_tasks(round)
        };
        (tasks.len() >= least).then_some(tasks)
    }

    fn critical_path_has_slack(&self) -> bool {
        let running = self.running.iter().map(|round| round.greatest_height);
        let rounds_needed = running.fold(self.ready.greatest_height(), u32::max);
        self.has_slack_for(rounds_needed as usize)
    }

    /// Whether the work that is left would outlast a chain of `length` nodes.
    fn has_slack_for(&self, length: usize) -> bool {
        self.unstarted >= ROUNDS_UNDER_WAY * self.engine.round() * length
    }

    fn most_urgent_tasks(&mut self, count: usize) -> Vec<Task> {
        let tasks = std::iter::from_fn(|| self.ready.pop());
        let is_waiting = |task: &Task| is_ready(&self.instances, *task);
        tasks.filter(is_waiting).take(count).collect()
    }

    /// Keeping close to the graph's own order keeps close to the memory that this order needs.
    fn earliest_tasks(&mut self, count: usize) -> Vec<Task> {
        let nodes = self.graph.nodes().len();
        let task = |place: usize| Task {
            instance: (place / nodes) as u32,
            node: (place % nodes) as u32,
        };
        while missing(&self.instances, task(self.earliest)) == STARTED {
            self.earliest += 1;
        }
        let lookups = self.graph.lookups().iter();
        let most_outputs = lookups.map(|lookup| lookup.outputs().len()).max();
        let window = (self.room / most_outputs.unwrap_or(1)).clamp(1, ROUNDS_AHEAD * count);
        let end = (self.earliest + window).min(nodes * self.instances.len());
        let tasks = (self.earliest..end).map(task);
        let ready = tasks.filter(|&task| is_ready(&self.instances, task));
        ready.take(count).collect()
    }

    fn start(&mut self, tasks: Vec<Task>) -> Result<(), E::Error> {
        let nodes = self.graph.nodes();
        let work = tasks.iter().map(|task| {
            let node = &nodes[task.node as usize];
            let operands = self.instances[task.instance as usize].operands(&node.sum);
            Work { node, operands }
        });
        let round = self.engine.start(&work.collect::<Vec<_>>())?;

        let mut greatest_height = 0;
        for task in &tasks {
            let node = task.node as usize;
            let instance = &mut self.instances[task.instance as usize];
            instance.missing[node] = STARTED;
            self.held += self.graph.values_of(node).len();
            self.held -= instance.release(&nodes[node].sum);
            greatest_height = greatest_height.max(self.dependencies.heights[node]);
        }
        self.ready_count -= tasks.len();
        self.unstarted -= tasks.len();
        self.running.push_back(Running {
            round,
            tasks,
            greatest_height,
        });
        Ok(())
    }

    fn finish(&mut self, running: Running<E::Round>) -> Result<(), E::Error> {
        let mut results = self.engine.finish(running.round)?.into_iter();
        for task in running.tasks {
            for number in self.graph.values_of(task.node as usize) {
                let value = results.next().expect("an engine gives each node's values");
                // It was counted from the start of its round.
                self.held -= 1;
                self.store(task.instance, number, value);
            }
        }
        Ok(())
    }

    fn store(&mut self, instance: u32, number: usize, value: E::Value) {
        let state = &mut self.instances[instance as usize];
        if state.reads[number] > 0 {
            state.values[number] = Some(value);
            self.held += 1;
        }
        for &node in self.dependencies.readers(number) {
            let missing = &mut self.instances[instance as usize].missing[node as usize];
            *missing -= 1;
            if *missing == 0 {
                self.make_ready(Task { instance, node });
            }
        }
    }

    fn make_ready(&mut self, task: Task) {
        let height = self.dependencies.heights[task.node as usize];
        self.ready.push(task, height);
        self.ready_count += 1;
    }

    /// A round of outputs at a time, so that their values are dropped as they are formed.
    fn outputs(mut self) -> Result<Vec<Vec<E::Port>>, E::Error> {
        let (sums, round) = (self.graph.outputs(), self.engine.round());
        let mut results = Vec::from_iter(self.instances.iter().map(|_| Vec::new()));
        let places = |instance| sums.iter().map(move |sum| (instance, sum));
        let mut all = (0..self.instances.len()).flat_map(places);
        loop {
            let some = Vec::from_iter(all.by_ref().take(round));
            if some.is_empty() {
                return Ok(results);
            }
            let operands = some
                .iter()
                .map(|&(at, sum)| self.instances[at].operands(sum));
            let ports = self.engine.outputs(&operands.collect::<Vec<_>>())?;
            for ((instance, sum), port) in some.into_iter().zip(ports) {
                self.instances[instance].release(sum);
                results[instance].push(port);
            }
        }
    }
}

fn missing<V>(instances: &[Instance<V>], task: Task) -> u16 {
    instances[task.instance as usize].missing[task.node as usize]
}

fn is_ready<V>(instances: &[Instance<V>], task: Task) -> bool {
    missing(instances, task) == 0
}

impl<V> Instance<V> {
    fn operands<'a>(&'a self, sum: &'a Sum) -> Operands<'a, V> {
        let values = &self.values;
        Operands { sum, values }
    }

    /// Counts a read of each term, and returns how many values this has dropped.
    fn release(&mut self, sum: &Sum) -> usize {
        let mut dropped = 0;
        for value in sum.terms().iter().map(|term| term.value as usize) {
            self.reads[value] -= 1;
            if self.reads[value] == 0 {
                self.values[value] = None;
                dropped += 1;
            }
        }
        dropped
    }
}
