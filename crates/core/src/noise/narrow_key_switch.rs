//! Whether a device may round a key switching key to 32-bit words, which halves its size.
//! The answer follows from the shape alone, so it serves keys whose noise is unknown.

use crate::shape::{Encoding, KeyShape};

/// The most that rounding the key switching key may add to the variance at a bootstrap's input, as
/// a share of it. A failure probability of 2^−128 then rises by less than a hundredth of a bit.
const ROUNDING_SHARE: f64 = 1.0 / 16384.0;

/// Whether rounding the key switching key to 32 bits leaves the failure probability as it is.
///
/// ```
/// use fpt_core::{Parameters, noise::narrow_key_switch_is_harmless};
///
/// assert!(narrow_key_switch_is_harmless(&Parameters::DEFAULT.shape));
/// ```
pub fn narrow_key_switch_is_harmless(shape: &KeyShape) -> bool {
    rounding_share(shape) <= ROUNDING_SHARE
}

/// A bound on the share of a bootstrap's input variance that a 32-bit key switching key adds. It
/// is set against the modulus switch alone, the one source that the shape tells.
fn rounding_share(shape: &KeyShape) -> f64 {
    let n = shape.lwe_dimension as f64;
    let rows = shape.extracted_dimension() * shape.key_switch.levels;
    let digit_variance = (4f64.powi(shape.key_switch.base_log as i32) + 2.0) / 12.0;
    let row_variance = (1.0 + n / 2.0) / 12.0 / 2f64.powi(64);
    let gain = match shape.encoding {
        Encoding::Shortint {
            max_noise_level, ..
        } if !shape.switches_first => max_noise_level as f64,
        _ => 1.0,
    };
    let added = rows as f64 * digit_variance * row_variance * gain * gain;
    let least_modulus_switch = n / 48.0 / (2.0 * shape.polynomial_size as f64).powi(2);
    added / least_modulus_switch
}
