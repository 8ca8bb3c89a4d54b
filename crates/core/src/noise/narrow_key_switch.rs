//! Whether a device may round a key switching key, or all its words, to 32 bits.
//! The answer follows from the shape alone, so it serves keys whose noise is unknown.
//!
//! Each word moves by up to 2^−33 of the torus. What that adds is set against the least variance of
//! a modulus switch. The share is 2^−21.6 for the default shortint set, both calculated and
//! measured, and 2^−15.3 for 3_3. For 4_4 it would be 2^−7.7, so that key keeps 64 bits. Rounding
//! works on the public key alone, and so cannot weaken it.

use super::model::roundings_in_a_phase;
use crate::shape::{Encoding, KeyShape};

/// The most that rounding a key may add to the variance at a bootstrap's input, as
/// a share of it. A failure probability of 2^−128 then rises by less than a hundredth of a bit.
pub(super) const ROUNDING_SHARE: f64 = 1.0 / 16384.0;

/// The variance of rounding one torus value to 32 bits.
const WORD_VARIANCE: f64 = 1.0 / 12.0 / (1u128 << 64) as f64;

/// Whether rounding the key switching key to 32 bits leaves the failure probability as it is.
///
/// ```
/// use fpt_core::{Parameters, noise::narrow_key_switch_is_harmless};
///
/// assert!(narrow_key_switch_is_harmless(&Parameters::DEFAULT.shape));
/// ```
pub fn narrow_key_switch_is_harmless(shape: &KeyShape) -> bool {
    input_share(shape, 0.0, rounded_key_variance(shape)) <= ROUNDING_SHARE
}

/// [`narrow_key_switch_is_harmless`], for a device whose ciphertexts and accumulators have 32 bits
/// as well. `key_switch_bits` is the width of the stock key switching key.
///
/// ```
/// use fpt_core::{Parameters, noise::narrow_words_are_harmless};
///
/// assert!(narrow_words_are_harmless(&Parameters::SHORTINT_2_2.shape, 64));
/// ```
pub fn narrow_words_are_harmless(shape: &KeyShape, key_switch_bits: usize) -> bool {
    let NarrowWords {
        rotation,
        mut key_switch,
    } = NarrowWords::of(shape);
    if key_switch_bits > 32 {
        key_switch += rounded_key_variance(shape);
    }
    input_share(shape, rotation, key_switch) <= ROUNDING_SHARE
}

/// The variance that ciphertexts and accumulators of 32 bits add to stock's.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct NarrowWords {
    /// In a blind rotation, which rounds its table and the result of each CMUX.
    pub rotation: f64,
    /// In a key switch, where the ties of so short a word all round upwards.
    pub key_switch: f64,
}

impl NarrowWords {
    /// Nothing, if stock's own words have 32 bits.
    pub fn of(shape: &KeyShape) -> Self {
        if shape.encoding.word_bits() == 32 {
            return Self::default();
        }
        let set_bits = shape.extracted_dimension() as f64 / 2.0;
        let bias = set_bits / 2f64.powi(33);
        Self {
            rotation: (shape.groups() as f64 + 1.0) * (1.0 + set_bits) * WORD_VARIANCE,
            key_switch: bias * bias,
        }
    }
}

/// A bound on what a key switching key that is rounded to 32 bits adds to a key switch.
fn rounded_key_variance(shape: &KeyShape) -> f64 {
    let rows = shape.extracted_dimension() * shape.key_switch.levels;
    let digit_variance = (4f64.powi(shape.key_switch.base_log as i32) + 2.0) / 12.0;
    let row_variance = (1.0 + shape.lwe_dimension as f64 / 2.0) * WORD_VARIANCE;
    rows as f64 * digit_variance * row_variance
}

/// A bound on the share of a bootstrap's input variance that these added variances have. It is set
/// against the modulus switch alone, the one source that the shape tells.
pub(super) fn input_share(shape: &KeyShape, rotation: f64, key_switch: f64) -> f64 {
    let gain = match shape.encoding {
        Encoding::Boolean => 1.0,
        Encoding::Shortint {
            max_noise_level, ..
        } => (max_noise_level as f64).powi(2),
    };
    let key_switch_gain = if shape.switches_first { 1.0 } else { gain };
    let added = gain * rotation + key_switch_gain * key_switch;
    let steps = 2.0 * shape.polynomial_size as f64;
    // Centring halves the variance, and only a classic key can have it.
    let roundings = roundings_in_a_phase(shape) / if shape.is_multi_bit() { 1.0 } else { 2.0 };
    let least_modulus_switch = roundings / 12.0 / (steps * steps);
    added / least_modulus_switch
}
