//! What the results of a key will be used for, and so how often each use may fail.

use fpt_core::noise::{Combination, Variances};
use fpt_core::{Encoding, Parameters};

/// How much more often than stock a use may fail where stock leaves less room than this, in bits.
const ROOM: f64 = 0.5;

/// The widest bootstraps that formats must leave room for. Each includes those before it; a
/// shortint set has only its own noise bound.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Workload {
    /// TFHE-rs's own gates, on any of their outputs.
    #[default]
    Gates,
    /// Also gates of three inputs, and tables with half the margin over three inputs.
    Circuits,
    /// Also a table with half the margin over the sum of eight cells.
    Life,
}

/// One use of a key's results, and the failure probability allowed to it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Demand {
    /// What it is, for reports.
    pub name: &'static str,
    /// The next bootstrap's input.
    pub combination: Combination,
    /// log2 of stock's failure probability.
    pub stock: f64,
    /// log2 of the probability allowed: what the set states, unless stock uses that up.
    pub allowed: f64,
}

impl Demand {
    /// Whether a device with `noise` fails rarely enough.
    pub(crate) fn is_met_by(&self, noise: &Variances) -> bool {
        noise.log2_failure(self.combination) <= self.allowed
    }
}

impl Workload {
    /// The demands on a set whose noise under stock TFHE-rs is `stock`. The first is the one that
    /// every workload has.
    pub fn demands(self, parameters: &Parameters, stock: &Variances) -> Vec<Demand> {
        let uses = match parameters.shape.encoding {
            Encoding::Shortint {
                values,
                max_noise_level,
                ..
            } => {
                // Even under a bound of 0, one result must decrypt.
                let norm = max_noise_level.max(1) as f64;
                let combination = Combination::new(norm * norm, 0.25 / values as f64);
                vec![(Self::Gates, "lookup at the noise bound", combination)]
            }
            // Boolean gates. XOR doubles both its inputs and its margin, so AND is the worst gate.
            _ => vec![
                (
                    Self::Gates,
                    "gate on two mux outputs",
                    Combination::within(0.125).mux_results(2, 1),
                ),
                (
                    Self::Circuits,
                    "majority of three mux outputs",
                    Combination::within(0.125).mux_results(3, 1),
                ),
                (
                    Self::Circuits,
                    "eight-slot table on three inputs",
                    Combination::within(0.0625).results(3, 1),
                ),
                (
                    Self::Life,
                    "eight-slot table on eight cells",
                    Combination::within(0.0625).results(8, 1),
                ),
            ],
        };
        let demand = |(_, name, combination)| {
            let stock = stock.log2_failure(combination);
            Demand {
                name,
                combination,
                stock,
                allowed: parameters.log2_failure.max(stock + ROOM),
            }
        };
        uses.into_iter()
            .filter(|(workload, ..)| *workload <= self)
            .map(demand)
            .collect()
    }
}
