//! The sources of noise that every device has, and those of a device that computes in doubles.
//! The fixed-point kernel adds its own to these.
//!
//! There are n CMUXes on k + 1 polynomials of N coefficients, with l digits of base B. The torus is
//! one unit long, and secrets are uniform bits. Decryption multiplies each mask error by a secret
//! bit, which gives the phase gain G = 1 + kN/2. Each key coefficient is multiplied by a digit,
//! which gives the key gain K = n (k + 1) l N (B² + 2) / 12.
//!
//! | source | variance |
//! | --- | --- |
//! | bootstrapping key noise | K σ²(GLWE) |
//! | decomposition | n/2 · G · rounding to l digits; only CMUXes whose secret bit is 1 count |
//! | FFT in doubles | K G / 12 · 0.37 · 2^−106 · log₂(N/2), for each transform that the data passes |
//! | spectrum of 48 bits, where a device keeps one | K G / 12 · 0.045 · 2^−72 |
//! | key switch | E σ²(LWE) + kN/2 · rounding to its digits, where E is the mean sum of squares of all its digits |
//! | key switching key, rounded to a last bit Δ | E (1 + n/2) Δ² / 12 |
//! | modulus switch | (1 + n/2) / 12 (2N)², or with n/4 if it is centred |
//!
//! A multi-bit key with groups of g bits has n/g steps, each of which reads 2^g GGSW ciphertexts.
//! Four terms change:
//!
//! | term | value | why |
//! | --- | --- | --- |
//! | key gain | 2^g n/g in place of n | every GGSW of a bundle brings its noise |
//! | decomposition | n/g in place of n/2 | every step replaces the accumulator by its digits |
//! | modulus switch | (1 − 2^−g) n/g in place of n/2 | a group's sum is rounded once, unless none of its bits is set |
//! | FFT in doubles | TFHE-rs's own fit for that g | it is over ten times the term above, and TFHE-rs chooses its sets by it |

use super::variances::{Source, Variances};
use crate::params::Parameters;
use crate::shape::{KeyShape, OutOfRange};

/// The squared relative error of a transform in doubles, in units of 2^-106 for each level of
/// butterflies. Three such transforms give the term that TFHE-rs fits to its own FFT.
const DOUBLE_ERROR: f64 = 0.37;

/// Predicts the noise of one parameter set.
#[derive(Clone, Debug)]
pub struct NoiseModel {
    parameters: Parameters,
    /// The mean sum of squares of the key switch's digits, over a whole mask.
    key_switch_energy: f64,
}

impl NoiseModel {
    /// The model of `parameters`.
    ///
    /// ```
    /// use fpt_core::{Combination, Parameters, noise::NoiseModel};
    ///
    /// let stock = NoiseModel::new(&Parameters::DEFAULT)?.stock();
    /// let gate = Combination::within(1.0 / 8.0).results(2, 1);
    /// assert!(stock.log2_failure(gate) < Parameters::DEFAULT.log2_failure);
    /// # Ok::<(), fpt_core::shape::OutOfRange>(())
    /// ```
    ///
    /// # Errors
    /// If they fail [`Parameters::check`].
    pub fn new(parameters: &Parameters) -> Result<Self, OutOfRange> {
        parameters.check()?;
        let shape = &parameters.shape;
        // Multiples of the golden ratio cover the torus evenly.
        const SAMPLES: u64 = 1 << 14;
        let samples = (0..SAMPLES).map(|j| j.wrapping_mul(0x9e37_79b9_7f4a_7c15));
        let digits = samples.flat_map(|value| shape.key_switch.balanced_digits(value));
        let energy = digits.map(|digit| digit as f64 * digit as f64).sum::<f64>() / SAMPLES as f64;
        Ok(Self {
            parameters: *parameters,
            key_switch_energy: energy * shape.extracted_dimension() as f64,
        })
    }

    /// The set that it describes.
    pub fn parameters(&self) -> &Parameters {
        &self.parameters
    }

    /// The noise of stock TFHE-rs.
    pub fn stock(&self) -> Variances {
        self.inherent(self.parameters.word_bits, 3)
    }

    /// The noise of a device that computes in doubles on stock's own spectrum, and rounds the key
    /// switching key to `key_switch_bits`.
    pub fn doubles(&self, key_switch_bits: u32) -> Variances {
        let mut noise = self.stock();
        let secret = self.parameters.shape.lwe_dimension as f64 / 2.0;
        noise.add(
            Source::KeySwitchKey,
            self.key_switch_key(key_switch_bits, secret),
        );
        noise
    }

    /// The noise of any device with `accumulator` bits whose data passes `transforms` in doubles.
    pub fn inherent(&self, accumulator: u32, transforms: u32) -> Variances {
        let Parameters {
            shape,
            lwe_noise,
            glwe_noise,
            centred,
            ..
        } = self.parameters;
        let left_out = |kept: u32| rounding(kept as i32, accumulator as i32 - kept as i32);
        let error = f64::from(transforms * shape.points().ilog2()) * DOUBLE_ERROR * exp2(-106);
        let doubles = self.key_gain() * self.phase_gain() * error / 12.0;
        let long_secret = shape.extracted_dimension() as f64 / 2.0;
        // A CMUX keeps its accumulator whole where the secret's bit is 0. A multi-bit step never does.
        let truncations = shape.groups() as f64 / if shape.is_multi_bit() { 1.0 } else { 2.0 };
        let short_secret = roundings_in_a_phase(&shape) / if centred { 2.0 } else { 1.0 };
        let mut noise = Variances::none(shape.order());
        for (source, variance) in [
            (
                Source::BootstrapKey,
                self.key_gain() * glwe_noise * glwe_noise,
            ),
            (
                Source::Decomposition,
                truncations * self.phase_gain() * left_out(shape.bootstrap.bits()),
            ),
            (Source::Doubles, doubles.max(multi_bit_doubles(&shape))),
            (
                Source::KeySwitch,
                self.key_switch_energy * lwe_noise * lwe_noise
                    + long_secret * left_out(shape.key_switch.bits()),
            ),
            (
                Source::ModulusSwitch,
                (1.0 + short_secret) * exp2(-2 * (shape.polynomial_size.ilog2() as i32 + 1)) / 12.0,
            ),
        ] {
            noise.add(source, variance);
        }
        noise
    }

    /// From an error in every coefficient of an accumulator to the error of its phase.
    pub fn phase_gain(&self) -> f64 {
        phase_gain(&self.parameters.shape)
    }

    /// From an error in the phase of every row of the key to the error of a blind rotation.
    pub fn key_gain(&self) -> f64 {
        key_gain(&self.parameters.shape)
    }

    /// The variance from a key switch in words of `bits`, under a secret of energy `secret`.
    pub fn key_switch_key(&self, bits: u32, secret: f64) -> f64 {
        let word = rounding(
            bits as i32,
            self.parameters.key_switch_bits as i32 - bits as i32,
        );
        (self.key_switch_energy * (1.0 + secret) + 1.0) * word
    }
}

/// [`NoiseModel::phase_gain`], which needs the shape alone.
pub(super) fn phase_gain(shape: &KeyShape) -> f64 {
    1.0 + shape.extracted_dimension() as f64 / 2.0
}

/// [`NoiseModel::key_gain`], which needs the shape alone.
pub(super) fn key_gain(shape: &KeyShape) -> f64 {
    let digit = (exp2(2 * shape.bootstrap.base_log as i32) + 2.0) / 12.0;
    shape.ggsw_count() as f64 * shape.rows() as f64 * shape.polynomial_size as f64 * digit
}

/// The term that TFHE-rs fits to the doubles of a multi-bit rotation, and by which it chooses those
/// sets. It grows with N nearly as N³, and so is far above that of the transforms alone.
fn multi_bit_doubles(shape: &KeyShape) -> f64 {
    let (factor, rows_power, secret_power) = match shape.grouping {
        2 => (0.0022, 1.04148, 1.94548),
        3 => (0.00492, 1.0111, 1.90722),
        4 => (0.00855, 1.00715, 1.90759),
        _ => return 0.0,
    };
    let rows = libm::pow(shape.rows() as f64, rows_power);
    let secret = libm::pow(shape.extracted_dimension() as f64, secret_power);
    let digits = shape.polynomial_size as f64 * exp2(2 * shape.bootstrap.base_log as i32);
    shape.groups() as f64 * factor * rows * secret * digits * exp2(-106)
}

/// The roundings of the modulus switch that reach a phase: one for each group of the secret that
/// has a bit set.
pub(super) fn roundings_in_a_phase(shape: &KeyShape) -> f64 {
    shape.groups() as f64 * (1.0 - exp2(-(shape.grouping as i32)))
}

/// The variance of rounding off `dropped` uniform bits, to a word with `fraction` fraction bits.
pub fn rounding(fraction: i32, dropped: i32) -> f64 {
    if dropped <= 0 {
        return 0.0;
    }
    exp2(-2 * fraction) * (1.0 + 2.0 * exp2(-2 * dropped)) / 12.0
}

/// 2 to the power `exponent`, exactly.
#[inline]
pub fn exp2(exponent: i32) -> f64 {
    libm::scalbn(1.0, exponent)
}
