//! A compiled circuit, and the ways to run it.

use super::Circuit;
use super::engine::Encrypted;
use crate::noise::{Combination, NoiseBudget};
use crate::warning::warn_once;
use crate::{BooleanKey, Error};
use fpt_circuit::{Load, Mistake, Plan, Schedule};
use std::sync::Arc;
use tfhe::boolean::ciphertext::Ciphertext;

/// A circuit as a list of bootstraps. Clones share it, and any number of threads may run it.
///
/// Inputs and outputs are flat lists of bits: the circuit's groups one after the other.
#[derive(Clone)]
pub struct Program {
    schedule: Arc<Schedule>,
    /// What it asks of a key beyond TFHE-rs's own gates.
    loads: Arc<[Load]>,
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
                Program::new(fpt_circuit::optimize(circuit, |_| false))
            }
            budget => Program::optimized(circuit, &budget?),
        }
    }
}

impl Program {
    /// Compiles to as few bootstraps as `budget` admits.
    pub fn optimized(circuit: &Circuit, budget: &NoiseBudget) -> Result<Self, Error> {
        let admits = |load| budget.admits(combination(load));
        Self::new(fpt_circuit::optimize(circuit, admits))
    }

    /// Compiles to one bootstrap for each gate, which any key can run.
    pub fn gate_by_gate(circuit: &Circuit) -> Result<Self, Error> {
        Self::new(fpt_circuit::gate_by_gate(circuit))
    }

    fn new(plan: Result<Plan, Mistake>) -> Result<Self, Error> {
        let plan = plan.map_err(|mistake| Error::Input(mistake.to_string()))?;
        let loads = plan.loads().into_iter();
        Ok(Self {
            loads: loads.filter(|load| !load.is_a_stock_gate()).collect(),
            schedule: Arc::new(Schedule::new(plan)),
        })
    }

    /// The bootstraps in one cycle of one instance.
    pub fn bootstraps(&self) -> usize {
        self.schedule.plan().steps.len()
    }

    /// The most of them that follow one another.
    pub fn depth(&self) -> usize {
        self.schedule.depth()
    }

    /// The share of slots that one instance would fill, on a device that runs one batch of 12 at a time.
    pub fn slot_fill(&self) -> f64 {
        self.schedule.slot_fill()
    }

    /// What the latches hold in the first cycle.
    pub fn initial_state(&self) -> Vec<bool> {
        self.schedule.plan().initial_state.clone()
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
        let mut results = self.cycle(key, &state, instances)?;
        for sinks in &mut results {
            sinks.truncate(sinks.len() - state.len());
        }
        Ok(results)
    }

    /// The outputs of one cycle, read before the clock then moves `state` on. The first state is
    /// [`Self::initial_state`] as trivial ciphertexts. An error leaves `state` as it was.
    pub fn clock(
        &self,
        key: &BooleanKey,
        state: &mut [Ciphertext],
        inputs: &[Ciphertext],
    ) -> Result<Vec<Ciphertext>, Error> {
        let sinks = self.cycle(key, state, &[inputs])?.remove(0);
        Ok(latch(sinks, state))
    }

    /// [`Self::run`] on clear bits, through the same sums and tables.
    pub fn run_plain(&self, inputs: &[bool]) -> Result<Vec<bool>, Error> {
        self.clock_plain(&mut self.initial_state(), inputs)
    }

    /// [`Self::clock`] on clear bits.
    pub fn clock_plain(&self, state: &mut [bool], inputs: &[bool]) -> Result<Vec<bool>, Error> {
        self.check_lengths(state.len(), inputs.len())?;
        let sinks = self.schedule.run_plain([inputs, state].concat());
        Ok(latch(sinks, state))
    }

    fn cycle(
        &self,
        key: &BooleanKey,
        state: &[Ciphertext],
        instances: &[impl AsRef<[Ciphertext]>],
    ) -> Result<Vec<Vec<Ciphertext>>, Error> {
        let instances = instances.iter().map(AsRef::as_ref);
        for inputs in instances.clone() {
            self.check_lengths(state.len(), inputs.len())?;
            (inputs.iter().chain(state)).try_for_each(|bit| key.check(bit))?;
        }
        self.check_noise(key)?;
        let sources = instances.map(|inputs| [inputs, state].concat());
        self.schedule.run(&mut Encrypted::new(key), sources)
    }

    fn check_lengths(&self, state: usize, inputs: usize) -> Result<(), Error> {
        let plan = self.schedule.plan();
        for (what, expected, found) in [
            ("input bits", plan.inputs, inputs),
            ("latches", plan.initial_state.len(), state),
        ] {
            if found != expected {
                return Err(Error::Input(format!(
                    "the circuit has {expected} {what}, but {found} were given"
                )));
            }
        }
        Ok(())
    }

    fn check_noise(&self, key: &BooleanKey) -> Result<(), Error> {
        if self.loads.is_empty() {
            return Ok(());
        }
        let budget = key.queue().noise_budget()?;
        let mut sums = self.loads.iter().map(|&load| combination(load));
        match sums.find(|&sum| !budget.admits(sum)) {
            None => Ok(()),
            Some(sum) => Err(Error::UnsupportedKey(format!(
                "a step of the program would fail with probability 2^{:.1}, and the parameter set \
                 states 2^{:.1}; compile the circuit with this key",
                budget.log2_failure(sum),
                budget.stated_log2_failure()
            ))),
        }
    }
}

impl std::fmt::Debug for Program {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        (f.debug_struct("Program"))
            .field("bootstraps", &self.bootstraps())
            .field("depth", &self.depth())
            .finish_non_exhaustive()
    }
}

/// An input may be the result of `mux`, the noisiest of TFHE-rs's gates.
fn combination(load: Load) -> Combination {
    Combination::within(f64::from(load.margin) / 16.0)
        .results(load.results as usize, 1)
        .mux_results(load.sources as usize, 1)
}

/// Moves the end of `sinks` into `state`, and leaves the outputs.
fn latch<T>(mut sinks: Vec<T>, state: &mut [T]) -> Vec<T> {
    state.swap_with_slice(&mut sinks.split_off(sinks.len() - state.len()));
    sinks
}
