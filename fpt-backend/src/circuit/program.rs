//! A compiled circuit, and the ways to run it.

use crate::boolean::{BooleanKey, from_value, to_value};
use crate::error::Error;
use crate::noise::NoiseBudget;
use crate::warning::warn_once;
use fpt_circuit::{Circuit, Cycle};
use fpt_core::Encoding;
use fpt_graph::noise::NoiseRule;
use fpt_graph::{Graph, Schedule, gates};
use std::sync::Arc;
use tfhe::boolean::ciphertext::Ciphertext;

/// The paper's batch, for [`Program::slot_fill`].
const BATCH: usize = 12;

/// A circuit as a graph of bootstraps. Clones share it, and any number of threads may run it.
///
/// Inputs and outputs are flat lists of bits: the circuit's groups one after the other.
#[derive(Clone)]
pub struct Program {
    cycle: Arc<Cycle>,
    depth: usize,
}

/// Not `Program` itself, whose traits are a part of the stable interface.
struct GraphOf(Arc<Cycle>);

impl AsRef<Graph> for GraphOf {
    fn as_ref(&self) -> &Graph {
        &self.0.graph
    }
}

impl BooleanKey {
    /// [`Program::optimized`] for this key's noise on its device. If that is unknown, it warns and
    /// uses only gates of two inputs.
    pub fn compile(&self, circuit: &Circuit) -> Result<Program, Error> {
        match self.queue().noise_budget() {
            Err(unknown @ Error::UnknownNoise(_)) => {
                warn_once(format!(
                    "circuits keep to gates of two inputs, as {unknown}"
                ));
                fpt_circuit::optimize(circuit, |_| false).map(Program::new)
            }
            budget => Program::optimized(circuit, &budget?),
        }
    }
}

impl Program {
    /// Compiles to as few bootstraps as `budget` admits.
    pub fn optimized(circuit: &Circuit, budget: &NoiseBudget) -> Result<Self, Error> {
        let rule = NoiseRule::new(Encoding::Boolean, Some(budget));
        fpt_circuit::optimize(circuit, |load| rule.admits(load)).map(Self::new)
    }

    /// Compiles to one bootstrap for each gate, which any key can run.
    pub fn gate_by_gate(circuit: &Circuit) -> Result<Self, Error> {
        fpt_circuit::gate_by_gate(circuit).map(Self::new)
    }

    fn new(cycle: Cycle) -> Self {
        Self {
            depth: Schedule::new(&cycle.graph).depth(),
            cycle: Arc::new(cycle),
        }
    }

    /// One cycle, from the inputs and then the latches to the outputs and then the next latches.
    pub fn graph(&self) -> &Graph {
        &self.cycle.graph
    }

    /// The bootstraps in one cycle of one instance.
    pub fn bootstraps(&self) -> usize {
        self.graph().nodes().len()
    }

    /// The most of them that follow one another.
    pub fn depth(&self) -> usize {
        self.depth
    }

    /// The share of slots that one instance would fill, on a device that runs one batch of 12 at a time.
    pub fn slot_fill(&self) -> f64 {
        let batches = Schedule::new(self.graph()).rounds(BATCH, 1);
        self.bootstraps() as f64 / (batches * BATCH).max(1) as f64
    }

    /// What the latches hold in the first cycle.
    pub fn initial_state(&self) -> Vec<bool> {
        self.cycle.initial_state.clone()
    }

    /// The outputs for `inputs`. With latches, those of the first cycle.
    pub fn run(&self, key: &BooleanKey, inputs: &[Ciphertext]) -> Result<Vec<Ciphertext>, Error> {
        Ok(self.run_many(key, &[inputs])?.remove(0))
    }

    /// [`Self::run`] for each instance, with their bootstraps sharing batches. Nothing runs unless
    /// all of the input is valid.
    pub fn run_many(
        &self,
        key: &BooleanKey,
        instances: &[impl AsRef<[Ciphertext]>],
    ) -> Result<Vec<Vec<Ciphertext>>, Error> {
        let initial = self.initial_state().into_iter().map(Ciphertext::Trivial);
        let state: Vec<_> = initial.collect();
        let mut results = self.run_cycle(key, &state, instances)?;
        for sinks in &mut results {
            sinks.truncate(sinks.len() - state.len());
        }
        Ok(results)
    }

    /// [`Self::run`] for a task on any executor. It copies `inputs`, queues them and returns at once.
    /// Calls that wait under one key run together, so they share batches and a few threads.
    /// Dropping the future takes the inputs back if their run has not started.
    pub fn run_async(
        &self,
        key: &BooleanKey,
        inputs: &[Ciphertext],
    ) -> impl Future<Output = Result<Vec<Ciphertext>, Error>> + Send + use<> {
        let state = Vec::from_iter(self.initial_state().into_iter().map(Ciphertext::Trivial));
        let sinks = self.check_inputs(key, &state, inputs).and_then(|()| {
            let sources = inputs.iter().chain(&state).map(to_value).collect();
            let graph = GraphOf(self.cycle.clone());
            key.queue().request(graph, self.depth, move || Ok(sources))
        });
        async move {
            let mut sinks = sinks?.await?;
            sinks.truncate(sinks.len() - state.len());
            Ok(sinks.into_iter().map(from_value).collect())
        }
    }

    /// The outputs of one cycle, read before the clock then moves `state` on. The first state is
    /// [`Self::initial_state`] as trivial ciphertexts. An error leaves `state` as it was.
    pub fn clock(
        &self,
        key: &BooleanKey,
        state: &mut [Ciphertext],
        inputs: &[Ciphertext],
    ) -> Result<Vec<Ciphertext>, Error> {
        let sinks = self.run_cycle(key, state, &[inputs])?.remove(0);
        Ok(latch(sinks, state))
    }

    /// [`Self::run`] on clear bits, through the same sums and tables.
    pub fn run_plain(&self, inputs: &[bool]) -> Result<Vec<bool>, Error> {
        self.clock_plain(&mut self.initial_state(), inputs)
    }

    /// [`Self::clock`] on clear bits.
    pub fn clock_plain(&self, state: &mut [bool], inputs: &[bool]) -> Result<Vec<bool>, Error> {
        self.check_lengths(state.len(), inputs.len())?;
        let sources = inputs.iter().chain(&*state).map(|&bit| gates::phase(bit));
        let sinks = fpt_graph::evaluate(self.graph(), &sources.collect::<Vec<_>>());
        Ok(latch(sinks.into_iter().map(gates::bit).collect(), state))
    }

    fn run_cycle(
        &self,
        key: &BooleanKey,
        state: &[Ciphertext],
        instances: &[impl AsRef<[Ciphertext]>],
    ) -> Result<Vec<Vec<Ciphertext>>, Error> {
        let instances = instances.iter().map(AsRef::as_ref);
        for inputs in instances.clone() {
            self.check_inputs(key, state, inputs)?;
        }
        let sources = instances.map(|inputs| inputs.iter().chain(state).map(to_value).collect());
        let sinks = key.queue().run_graph(self.graph(), sources)?;
        let ciphertexts = |values: Vec<_>| values.into_iter().map(from_value).collect();
        Ok(sinks.into_iter().map(ciphertexts).collect())
    }

    fn check_inputs(
        &self,
        key: &BooleanKey,
        state: &[Ciphertext],
        inputs: &[Ciphertext],
    ) -> Result<(), Error> {
        self.check_lengths(state.len(), inputs.len())?;
        inputs
            .iter()
            .chain(state)
            .try_for_each(|bit| key.check(bit))
    }

    fn check_lengths(&self, state: usize, inputs: usize) -> Result<(), Error> {
        for (what, expected, found) in [
            ("input bits", self.cycle.inputs(), inputs),
            ("latches", self.cycle.initial_state.len(), state),
        ] {
            if found != expected {
                return Err(Error::Input(format!(
                    "the circuit has {expected} {what}, but {found} were given"
                )));
            }
        }
        Ok(())
    }
}

impl std::fmt::Debug for Program {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("Program")
            .field("bootstraps", &self.bootstraps())
            .field("depth", &self.depth())
            .finish_non_exhaustive()
    }
}

/// Moves the end of `sinks` into `state`, and leaves the outputs.
fn latch<T>(mut sinks: Vec<T>, state: &mut [T]) -> Vec<T> {
    state.swap_with_slice(&mut sinks.split_off(sinks.len() - state.len()));
    sinks
}
