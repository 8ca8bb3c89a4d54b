//! What every fixed-point device does before it computes: it chooses formats, refuses those that
//! fail too often, and rounds the key to them.

use crate::Error;
use crate::device::{KeyMaterial, KeyPolynomial, Options};
use crate::noise::NoiseBudget;
use fpt_kernel::formats::{Assessment, Choice, Part};
use fpt_kernel::model::{BootstrapKey, KeySwitchKey, Plan};
use rayon::prelude::*;

const OPTIONS: [&str; 6] = ["workload", "preset", "key", "fft", "ifft", "allow-failures"];

/// The [`OPTIONS`] that choose number formats.
pub(super) struct FormatOptions {
    choice: Choice,
    allow_failures: bool,
    text: String,
}

/// A server key in the kernel's formats.
pub(super) struct FixedKey {
    pub(super) plan: Plan,
    pub(super) bootstrap: BootstrapKey,
    pub(super) key_switch: KeySwitchKey,
}

fn refuse(error: fpt_kernel::Error) -> Error {
    Error::UnsupportedKey(error.to_string())
}

impl FormatOptions {
    pub(super) fn take(options: &mut Options) -> Result<Self, Error> {
        let given = |name| Some(format!("{name}={}", options.peek(name)?));
        let given: Vec<_> = OPTIONS.into_iter().filter_map(given).collect();
        let mut choice = Choice {
            workload: options.value("workload")?.unwrap_or_default(),
            preset: options.value("preset")?.unwrap_or_default(),
            fractions: Vec::new(),
        };
        for part in Part::ALL {
            choice
                .fractions
                .extend(options.value(part.name())?.map(|bits| (part, bits)));
        }
        Ok(Self {
            choice,
            allow_failures: options.value("allow-failures")?.unwrap_or(false),
            text: given.join(","),
        })
    }

    /// The options that give `model` the same formats.
    pub(super) fn text(&self) -> &str {
        &self.text
    }

    fn assess(&self, stock: &NoiseBudget) -> Result<Assessment, Error> {
        let assessment = self.choice.assess(stock.parameters()).map_err(refuse)?;
        match assessment.unmet() {
            Some(demand) if !self.allow_failures => Err(Error::UnsupportedKey(format!(
                "with these formats a {} fails with probability 2^{:.1}, and 2^{:.1} is allowed; \
                 add the device option allow-failures=true to accept wrong results",
                demand.name,
                assessment.noise.log2_failure(demand.combination),
                demand.allowed
            ))),
            _ => Ok(assessment),
        }
    }

    /// The noise of the formats that [`Self::load`] chooses.
    pub(super) fn noise(&self, stock: &NoiseBudget) -> Result<NoiseBudget, Error> {
        Ok(stock.with(self.assess(stock)?.noise))
    }

    pub(super) fn load(&self, key: &KeyMaterial) -> Result<FixedKey, Error> {
        let stock = key.stock_budget()?;
        let plan = Plan::new(&stock.shape(), &self.assess(&stock)?.formats).map_err(refuse)?;
        let (bootstrap, key_switch) = rayon::join(
            || BootstrapKey::new(&plan, &bootstrap_words(key, &plan)),
            || KeySwitchKey::new(&plan, &key_switch_words(key, &plan)),
        );
        Ok(FixedKey {
            bootstrap: bootstrap.map_err(refuse)?,
            key_switch: key_switch.map_err(refuse)?,
            plan,
        })
    }
}

/// The kernel takes levels from the least significant.
fn bootstrap_words(key: &KeyMaterial, Plan { shape, .. }: &Plan) -> Vec<u64> {
    let (columns, levels) = (shape.columns(), shape.bootstrap.levels);
    let mut words = vec![0; shape.bootstrap_key_words()];
    let polynomials = words.par_chunks_mut(shape.polynomial_size).enumerate();
    polynomials.for_each(|(index, words)| {
        let row = index / columns;
        words.copy_from_slice(&key.bootstrap_polynomial(KeyPolynomial {
            step: row / shape.rows(),
            level: levels - 1 - row / columns % levels,
            input: row % columns,
            output: index % columns,
        }));
    });
    words
}

fn key_switch_words(key: &KeyMaterial, Plan { shape, .. }: &Plan) -> Vec<u64> {
    let levels = shape.key_switch.levels;
    let mut words = vec![0; shape.key_switch_key_words()];
    for (index, row) in words.chunks_mut(shape.lwe_dimension + 1).enumerate() {
        key.key_switch_row(index / levels, levels - 1 - index % levels, row);
    }
    words
}
