//! The noise that fixed-point formats add, source by source, to that of every device.
//!
//! Δ is the last bit of each format, and M = N/2. G, K and E are the phase gain, the key gain and
//! the energy of the key switch's digits, as [`NoiseModel`] has them.
//!
//! | rounding of | variance |
//! | --- | --- |
//! | the key's masks | K · kN/4 · Δ² / 12M; the body's correction removes the other kN/4 |
//! | the key's bodies | K · Δ² / 12M |
//! | the products | n G Δ² / 12M |
//! | both transforms, and their twiddles | by position, in `sensitivity` |
//! | the accumulator | (n + 1) G Δ² / 12 |
//! | the key switching key | E (1 + n/4) Δ² / 12, since its bodies are corrected too |
//! | ties | (m Δ / 4)², when TFHE-rs, which rounds ties up, rounds a mask of m narrow words |

use std::cell::RefCell;
use std::collections::HashMap;

use super::datapath::{Formats, StepFormat};
use super::range::Ranges;
use super::sensitivity::Sensitivity;
use crate::Error;
use fpt_core::noise::{NoiseModel, Source, Variances, exp2};
use fpt_core::{KeySwitch, Parameters};

/// Predicts the noise of one parameter set in any formats.
#[derive(Clone, Debug)]
pub struct FixedNoiseModel {
    sensitivity: Sensitivity,
    ranges: Ranges,
    inherent: NoiseModel,
    /// The solver asks about the same twiddles many times.
    twiddles: RefCell<HashMap<[Vec<u32>; 2], f64>>,
}

impl FixedNoiseModel {
    /// The model of `parameters`.
    ///
    /// # Errors
    /// [`Error::Shape`] if they are out of range.
    pub fn new(parameters: &Parameters) -> Result<Self, Error> {
        let inherent = NoiseModel::new(parameters)?;
        Ok(Self {
            inherent,
            sensitivity: Sensitivity::new(&parameters.shape),
            ranges: Ranges::new(&parameters.shape, -64.0),
            twiddles: RefCell::default(),
        })
    }

    /// The noise of stock TFHE-rs.
    pub fn stock(&self) -> Variances {
        self.inherent.stock()
    }

    /// The noise of the fixed-point kernel. `formats` must have passed [`Formats::check`].
    pub fn fixed(&self, formats: &Formats) -> Variances {
        let shape = self.inherent.parameters().shape;
        let n = shape.lwe_dimension as f64;
        let points = shape.points() as f64;
        let long = shape.extracted_dimension() as f64;
        let key_gain = self.inherent.key_gain();
        let phase_gain = self.inherent.phase_gain();
        let bias = self.bias_of_ties(formats);
        let word = |fraction: i32| exp2(-2 * fraction) / 12.0;
        let accumulator = formats.accumulator();
        let inner = &formats.inverse[..formats.inverse.len() - 1];

        let mut noise = self.inherent.inherent(accumulator, self.key_transforms());
        for (source, variance) in [
            // The body's correction leaves only the secret's white part, of variance ¼.
            (
                Source::KeyMask,
                key_gain * long / 4.0 * word(formats.key_mask.fraction) / points,
            ),
            (
                Source::KeyBody,
                key_gain * word(formats.key_body.fraction) / points,
            ),
            (
                Source::Forward,
                n * self.sensitivity.forward(&formats.forward),
            ),
            (
                Source::Product,
                n * phase_gain * word(formats.product.fraction) / points,
            ),
            (
                Source::Inverse,
                n * self.sensitivity.inverse(formats.product.fraction, inner),
            ),
            (Source::Twiddles, n * self.twiddles(formats)),
            (
                Source::Accumulator,
                (n + 1.0) * phase_gain * word(accumulator as i32),
            ),
            (
                Source::KeySwitchKey,
                self.inherent.key_switch_key(formats.key_switch, n / 4.0),
            ),
            (Source::Ties, bias * bias),
        ] {
            noise.add(source, variance);
        }
        noise.overflow = self.ranges.overflow(formats);
        noise
    }

    /// Rounding ties up adds half a last bit on average, under each secret bit that is set.
    fn bias_of_ties(&self, formats: &Formats) -> f64 {
        let set = self.inherent.parameters();
        let bias = |dimension: usize, bits: u32, stock_bits: u32| {
            if bits < stock_bits {
                dimension as f64 / 4.0 * exp2(-(bits as i32))
            } else {
                0.0
            }
        };
        let n = set.shape.lwe_dimension;
        let in_modulus_switch = match set.shape.order() {
            _ if set.centred => 0.0,
            KeySwitch::Omitted => bias(n, formats.accumulator(), set.word_bits),
            _ => bias(n, formats.key_switch, set.key_switch_bits),
        };
        let in_key_switch = if set.shape.switches_first {
            bias(
                set.shape.extracted_dimension(),
                formats.accumulator(),
                set.word_bits,
            )
        } else {
            0.0
        };
        in_modulus_switch + in_key_switch
    }

    /// Stock holds the key as a spectrum of doubles. The way back rounds to the exact key if its
    /// words have 32 bits, and otherwise leaves the errors of both transforms in it.
    fn key_transforms(&self) -> u32 {
        if self.inherent.parameters().word_bits > 32 {
            2
        } else {
            0
        }
    }

    fn twiddles(&self, formats: &Formats) -> f64 {
        let fractions = |steps: &[StepFormat]| steps.iter().map(|step| step.twiddle).collect();
        let mut known = self.twiddles.borrow_mut();
        let entry = known.entry([fractions(&formats.forward), fractions(&formats.inverse)]);
        *entry.or_insert_with_key(|[forward, inverse]| self.sensitivity.twiddles(forward, inverse))
    }
}
