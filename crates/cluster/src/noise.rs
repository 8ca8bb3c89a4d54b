//! The noise that a cluster promises. Any worker's result may enter any other's bootstrap, so there
//! is one bound for all of them, and the client plans with that.

use fpt_core::noise::{
    NarrowWords, Source, narrow_key_switch_is_harmless, narrow_words_are_harmless,
    short_spectrum_variance,
};
use fpt_core::{Combination, Encoding, Error, NoiseBudget};
use serde::{Deserialize, Serialize};

/// Two machines may differ in the last bits of one prediction.
const TOLERANCE: f64 = 1.0 + 1e-9;

/// The bits of failure probability that a device may cost where stock leaves less room than this.
/// It is what the fixed-point formats are allowed.
const ROOM: f64 = 0.5;

/// The variance of each step of a job, and the probability of an overflow.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct NoiseBound {
    rotation: f64,
    key_switch: f64,
    ties: f64,
    overflow: f64,
}

impl NoiseBound {
    pub(crate) fn of(budget: &NoiseBudget) -> Self {
        let variances = budget.variances();
        Self {
            rotation: variances.rotation(),
            key_switch: variances.key_switch(),
            ties: variances.variance(Source::Ties),
            overflow: variances.overflow,
        }
    }

    /// That of devices in doubles, with the harmless roundings that `cpu` and `cuda` make. Every
    /// promise has room for it, so those can join at any time.
    pub(crate) fn of_doubles(stock: &NoiseBudget) -> Result<Self, Error> {
        let shape = stock.shape();
        let key_switch_bits = stock.parameters().key_switch_bits as usize;
        let budget = if narrow_words_are_harmless(&shape, key_switch_bits) {
            let added = NarrowWords::of(&shape);
            let rounded_key = stock.in_doubles(32)?;
            rounded_key.with_added_variance(added.rotation, added.key_switch)
        } else if narrow_key_switch_is_harmless(&shape) {
            stock.in_doubles(32)?
        } else {
            stock.clone()
        };
        let budget = budget.with_added_variance(short_spectrum_variance(&shape), 0.0);
        Ok(Self::of(&budget))
    }

    /// The least bound that covers both.
    pub(crate) fn widened(self, other: Self) -> Self {
        Self {
            rotation: self.rotation.max(other.rotation),
            key_switch: self.key_switch.max(other.key_switch),
            ties: self.ties.max(other.ties),
            overflow: self.overflow.max(other.overflow),
        }
    }

    pub(crate) fn covers(self, other: Self) -> bool {
        other.rotation <= self.rotation * TOLERANCE
            && other.key_switch <= self.key_switch * TOLERANCE
            && other.ties <= self.ties * TOLERANCE
            && other.overflow <= self.overflow * TOLERANCE
    }

    /// The budget of a device that has all of this noise.
    pub(crate) fn budget(self, stock: &NoiseBudget) -> NoiseBudget {
        let least = Self::of(stock);
        let most = self.widened(least);
        let mut variances = stock.variances().clone();
        variances.add(Source::Accumulator, most.rotation - least.rotation);
        variances.add(Source::KeySwitchKey, most.key_switch - least.key_switch);
        variances.add(Source::Ties, most.ties - least.ties);
        variances.overflow = most.overflow;
        stock.with(variances)
    }

    /// Refuses a bound under which TFHE-rs's own worst sum fails more often than the set states.
    pub(crate) fn check(self, stock: &NoiseBudget) -> Result<(), String> {
        let worst = match stock.shape().encoding {
            Encoding::Shortint {
                values,
                max_noise_level,
                ..
            } => {
                let norm = max_noise_level.max(1) as f64;
                Combination::new(norm * norm, 0.25 / values as f64)
            }
            _ => Combination::within(0.125).mux_results(2, 1),
        };
        let found = self.budget(stock).log2_failure(worst);
        let allowed = stock.stated_log2_failure();
        let allowed = allowed.max(stock.log2_failure(worst) + ROOM);
        if found <= allowed {
            return Ok(());
        }
        Err(format!(
            "with its noise a bootstrap would fail with probability 2^{found:.1}, and \
             2^{allowed:.1} is allowed"
        ))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use fpt_core::Parameters;

    #[test]
    fn doubles_keep_the_promise_and_a_bound_gives_back_its_budget() {
        for parameters in [Parameters::DEFAULT, Parameters::SHORTINT_2_2] {
            let stock = NoiseBudget::of(&parameters).unwrap();
            let doubles = NoiseBound::of_doubles(&stock).unwrap();
            let short = short_spectrum_variance(&parameters.shape);
            let cpu = stock
                .in_doubles(32)
                .unwrap()
                .with_added_variance(short, 0.0);
            assert!(doubles.covers(NoiseBound::of(&cpu)));
            assert_eq!(doubles.check(&stock), Ok(()));

            let noisy = NoiseBound::of(&stock.with_added_variance(1e-3, 1e-4));
            assert!(!doubles.covers(noisy) && noisy.check(&stock).is_err());
            let again = NoiseBound::of(&noisy.budget(&stock));
            assert!(again.covers(noisy) && noisy.covers(again));
        }
    }
}
