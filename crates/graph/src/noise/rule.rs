//! Which loads a key bears on a device.

use super::load::{NoiseLoad, NoiseTerm};
use fpt_core::graph::{Graph, HALF_TURN};
use fpt_core::{Combination, Encoding, Error, NoiseBudget};

/// Admits the sums that TFHE-rs forms itself, and others if the noise model does.
#[derive(Clone, Copy, Debug)]
pub struct NoiseRule<'a> {
    encoding: Encoding,
    budget: Option<&'a NoiseBudget>,
}

impl<'a> NoiseRule<'a> {
    /// The rule for a key of this encoding. With no budget, it admits TFHE-rs's own sums alone.
    pub fn new(encoding: Encoding, budget: Option<&'a NoiseBudget>) -> Self {
        Self { encoding, budget }
    }

    /// Whether a node may have `load`, as long as each run refreshes its repeats.
    pub fn admits(&self, load: NoiseLoad) -> bool {
        let is_stock_gate = self.encoding == Encoding::Boolean && load.is_a_gate();
        is_stock_gate || self.bears(load)
    }

    /// Whether the key keeps its promise at `load` itself. Unlike [`Self::admits`], this does not
    /// take a gate's two inputs to differ.
    pub fn bears(&self, load: NoiseLoad) -> bool {
        let is_stock_sum = match self.encoding {
            // TFHE-rs's noise levels add up as the weights do, so they hold for shared noise too.
            Encoding::Shortint {
                values,
                max_noise_level,
                ..
            } => {
                // Where its boxes are wider than a value, it allows as much more noise.
                let widening = load.margin / (HALF_TURN / values.max(1) / 2).max(1);
                widening > 0 && load.total_weight <= widening.saturating_mul(max_noise_level.max(1))
            }
            _ => load.is_a_gate() && load.terms <= 1,
        };
        is_stock_sum
            || self
                .log2_failure(load)
                .is_some_and(|log2| log2 <= self.promise())
    }

    /// log2 of the probability that a bootstrap with `load` fails, if the key's noise is known.
    pub fn log2_failure(&self, load: NoiseLoad) -> Option<f64> {
        let rotations = match self.encoding {
            Encoding::Boolean => load.mux_rotations,
            _ => load.squared_norm,
        };
        let budget = self.budget?;
        let relief = load
            .relief
            .map_or(0.0, |relief| relief.in_rotations(budget));
        let margin = load.margin as f64 / 2f64.powi(64);
        let combination = Combination::from_norms(load.squared_norm, rotations - relief, margin);
        Some(budget.log2_failure(combination))
    }

    /// log2 of the failure probability that no bootstrap may pass.
    pub fn promise(&self) -> f64 {
        self.budget.map_or(f64::NEG_INFINITY, NoiseBudget::promise)
    }

    /// Checks every node of `graph`.
    ///
    /// # Errors
    /// If one is not admitted. The error gives its failure probability, if that is known.
    pub fn check(&self, graph: &Graph) -> Result<(), Error> {
        let mut admitted = None;
        for node in graph.nodes() {
            let load = NoiseLoad::of(NoiseTerm::all_of(graph, node), node.margin);
            if admitted != Some(load) && !self.admits(load) {
                return Err(self.refusal(load));
            }
            admitted = Some(load);
        }
        Ok(())
    }

    pub(crate) fn refusal(&self, load: NoiseLoad) -> Error {
        match self.log2_failure(load) {
            Some(log2_failure) => Error::UnsupportedKey(format!(
                "a step of the program would fail with probability 2^{log2_failure:.1}, and the \
                 parameter set states 2^{:.1}; compile it with this key",
                self.promise()
            )),
            None => Error::UnknownNoise(
                "the program has sums that TFHE-rs does not form itself; compile it with this \
                 key, or state the key's noise with Backend::with_noise"
                    .into(),
            ),
        }
    }
}
