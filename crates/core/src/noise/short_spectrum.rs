//! Whether a device may keep only 48 bits of each double in a bootstrapping key's spectrum. The rule
//! is that of [`super::narrow_key_switch`], and it too follows from the shape alone.
//!
//! Keys of 64 bits need all that a double has, so only boolean keys are ever shortened.

use super::model::{key_gain, phase_gain};
use super::narrow_key_switch::{ROUNDING_SHARE, input_share};
use crate::shape::{Encoding, KeyShape};

/// The squared relative error of rounding to 36 bits of mantissa. A last place is 2^−36 of its
/// binade's start, and the mean square of that start is 0.54 of the values'.
pub const SHORT_DOUBLE_ERROR: f64 = 0.54 / 12.0 / (1u128 << 72) as f64;

/// The noisiest input of a gate is the sum of two results of `mux`, which have two rotations each.
const ROTATIONS_IN_AN_INPUT: f64 = 4.0;

/// Whether a spectrum of 48 bits leaves the failure probability as it is.
///
/// ```
/// use fpt_core::{Parameters, noise::short_spectrum_is_harmless};
///
/// assert!(short_spectrum_is_harmless(&Parameters::DEFAULT.shape));
/// assert!(!short_spectrum_is_harmless(&Parameters::ERROR_PROB_165.shape));
/// assert!(!short_spectrum_is_harmless(&Parameters::SHORTINT_2_2.shape));
/// ```
pub fn short_spectrum_is_harmless(shape: &KeyShape) -> bool {
    let added = ROTATIONS_IN_AN_INPUT * rounding_variance(shape);
    shape.encoding == Encoding::Boolean && input_share(shape, added, 0.0) <= ROUNDING_SHARE
}

/// What a blind rotation gains on a device that shortens the spectrum wherever that is harmless.
pub fn short_spectrum_variance(shape: &KeyShape) -> f64 {
    if short_spectrum_is_harmless(shape) {
        rounding_variance(shape)
    } else {
        0.0
    }
}

/// A key's coefficients are uniform on the torus, so their variance is 1/12.
fn rounding_variance(shape: &KeyShape) -> f64 {
    key_gain(shape) * phase_gain(shape) * SHORT_DOUBLE_ERROR / 12.0
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Combination, NoiseBudget, Parameters};

    #[test]
    fn a_short_spectrum_costs_each_named_set_less_than_a_hundredth_of_a_bit() {
        let worst = Combination::within(1.0 / 8.0).mux_results(2, 1);
        let mut shortened = Vec::new();
        for (name, parameters) in Parameters::NAMED {
            let stock = NoiseBudget::of(&parameters).unwrap();
            let short = stock.with_added_variance(short_spectrum_variance(&parameters.shape), 0.0);
            let cost = short.log2_failure(worst) - stock.log2_failure(worst);
            assert!(cost < 0.01, "{name}: {cost}");
            shortened.extend((cost > 0.0).then_some(name));
        }
        assert!(shortened.contains(&"default") && shortened.contains(&"default-ks-pbs"));
    }

    #[test]
    fn one_more_bit_in_the_default_digits_needs_whole_doubles() {
        let shape = |base_log| KeyShape::new(805, 3, 512, (base_log, 2), (3, 5));
        assert!(short_spectrum_is_harmless(&shape(10)));
        assert!(!short_spectrum_is_harmless(&shape(11)));
        assert_eq!(short_spectrum_variance(&shape(11)), 0.0);
    }
}
