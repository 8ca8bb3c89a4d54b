//! How much of their noise the outputs of one rotation share. They are coefficients of one
//! accumulator, and each source of noise is of one of three kinds:
//!
//! - The bootstrapping key's noise is multiplied by fresh digits, and is white.
//! - An error in the accumulator's mask is white, but decryption multiplies it by the secret, whose
//!   bits have the mean ½. Outputs that are d of the torus apart then have the correlation ½ − 2d.
//! - Of all other sources nothing is assumed, so they are taken to be shared in full.
//!
//! The first CMUX reads the table itself, so its share counts with the last kind. For the default
//! shortint set, outputs k boxes apart come to a correlation of about 0.33 · (1 − k/8).

use fpt_core::NoiseBudget;
use fpt_core::graph::HALF_TURN;
use fpt_core::noise::Source;

/// How far a squared norm falls short of what it would be if siblings shared all their noise.
///
/// Neither figure takes it below the norm of independent terms. A run that meets repeats refreshes
/// terms one by one, and must end at a sum that is admitted.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Relief {
    white: f64,
    through_secret: f64,
}

impl Relief {
    /// Counts in the outputs of one rotation, each as its shift and its weight.
    pub(super) fn add(&mut self, outputs: &[(u64, i32)]) {
        let (mut at_most, mut through_secret) = (0.0, 0.0);
        for (index, &(shift, weight)) in outputs.iter().enumerate() {
            for &(other_shift, other_weight) in &outputs[..index] {
                let distance = shift.wrapping_sub(other_shift).cast_signed().unsigned_abs();
                if distance % HALF_TURN == 0 {
                    return;
                }
                let product = 2.0 * f64::from(weight) * f64::from(other_weight);
                at_most += product.abs();
                through_secret += product * (0.5 - distance as f64 / HALF_TURN as f64);
            }
        }
        self.white += at_most;
        self.through_secret += at_most - through_secret.max(0.0);
    }

    /// The relief in blind rotations of this key on this device.
    pub fn in_rotations(&self, budget: &NoiseBudget) -> f64 {
        let variances = budget.variances();
        // The first step's digits come from the table itself, with up to thrice the mean energy.
        let first_step = (3.0 / budget.shape().groups() as f64).min(1.0);
        let white = (1.0 - first_step) * variances.variance(Source::BootstrapKey);
        let mut in_mask = variances.variance(Source::Decomposition);
        // A multi-bit key's term for doubles is a fit, which says nothing of where the errors lie.
        if !budget.shape().is_multi_bit() {
            in_mask += variances.variance(Source::Doubles);
        }
        let through_secret = (1.0 - first_step) * in_mask;
        (white * self.white + through_secret * self.through_secret) / variances.rotation()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use fpt_core::Parameters;

    /// The correlation that is counted for two outputs this many of 16 boxes apart.
    fn correlation(budget: &NoiseBudget, boxes: u64, sign: i32) -> f64 {
        let mut relief = Relief::default();
        relief.add(&[(0, 1), (boxes << 59, sign)]);
        1.0 - relief.in_rotations(budget) / 2.0
    }

    #[test]
    fn the_sources_give_the_correlation_that_was_measured_and_never_a_negative_one() {
        let budget = NoiseBudget::of(&Parameters::SHORTINT_2_2).unwrap();
        for boxes in 1..16 {
            for sign in [1, -1] {
                let measured = f64::from(sign) * 0.33 * (1.0 - boxes as f64 / 8.0);
                let excess = correlation(&budget, boxes, sign) - measured.max(0.0);
                assert!((0.0..0.04).contains(&excess), "{boxes}, {sign}: {excess}");
            }
        }
        assert_eq!(correlation(&budget, 0, 1), 1.0);
        assert_eq!(correlation(&budget, 16, -1), 1.0);
    }

    #[test]
    fn noise_that_a_device_adds_is_shared_in_full() {
        let stock = NoiseBudget::of(&Parameters::SHORTINT_2_2).unwrap();
        let added = 99.0 * stock.rotation_sigma().powi(2);
        assert!(correlation(&stock.with_added_variance(added, 0.0), 8, 1) >= 0.99);
    }
}
