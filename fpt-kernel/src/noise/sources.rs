//! The variance of each source, for doubles and for fixed-point formats.

use std::cell::RefCell;
use std::collections::HashMap;

use super::transform::Sensitivity;
use super::{Noise, Source};
use crate::fixed::exp2;
use crate::formats::StepFormat;
use crate::parameters::{Order, Parameters};
use crate::range::Ranges;
use crate::{Error, Formats};

/// Predicts the noise of one parameter set.
#[derive(Clone, Debug)]
pub struct NoiseModel {
    parameters: Parameters,
    sensitivity: Sensitivity,
    ranges: Ranges,
    inherent: fpt_core::noise::NoiseModel,
    /// The solver asks about the same twiddles many times.
    twiddles: RefCell<HashMap<[Vec<u32>; 2], f64>>,
}

impl NoiseModel {
    /// The model of `parameters`.
    pub fn new(parameters: &Parameters) -> Result<Self, Error> {
        parameters.check()?;
        let shape = &parameters.shape;
        Ok(Self {
            parameters: *parameters,
            sensitivity: Sensitivity::new(shape),
            ranges: Ranges::new(shape, -64.0),
            inherent: fpt_core::noise::NoiseModel::new(&parameters.into())
                .map_err(|reason| Error::Shape(reason.0))?,
            twiddles: RefCell::default(),
        })
    }

    /// The noise of stock TFHE-rs.
    pub fn stock(&self) -> Noise {
        self.inherent.stock()
    }

    /// The noise of a device that computes in doubles on stock's own spectrum, and rounds the key
    /// switching key to `key_switch_bits`.
    pub fn doubles(&self, key_switch_bits: u32) -> Noise {
        self.inherent.doubles(key_switch_bits)
    }

    /// The noise of the fixed-point kernel. `formats` must have passed [`Formats::check`].
    pub fn fixed(&self, formats: &Formats) -> Noise {
        let Parameters {
            shape,
            word_bits,
            key_switch_bits,
            order,
            centred,
            ..
        } = self.parameters;
        let (n, points) = (shape.lwe_dimension as f64, shape.points() as f64);
        let long = shape.extracted_dimension() as f64;
        let word = |fraction: i32| exp2(-2 * fraction) / 12.0;
        let accumulator = formats.accumulator();
        let inner = &formats.inverse[..formats.inverse.len() - 1];
        // Rounding ties up adds half a last bit on average, under each secret bit that is set.
        let ties = |dimension: f64, bits: u32, stock_bits: u32| {
            if bits < stock_bits {
                dimension / 4.0 * exp2(-(bits as i32))
            } else {
                0.0
            }
        };
        let short_ties = match order {
            _ if centred => 0.0,
            Order::BootstrapAlone => ties(n, accumulator, word_bits),
            _ => ties(n, formats.key_switch, key_switch_bits),
        };
        let long_ties = if order == Order::KeySwitchFirst {
            ties(long, accumulator, word_bits)
        } else {
            0.0
        };

        let mut noise = self.inherent.inherent(accumulator, self.key_transforms());
        for (source, variance) in [
            // The body's correction leaves only the secret's white part, of variance ¼.
            (
                Source::KeyMask,
                self.inherent.key_gain() * long / 4.0 * word(formats.key_mask.fraction) / points,
            ),
            (
                Source::KeyBody,
                self.inherent.key_gain() * word(formats.key_body.fraction) / points,
            ),
            (
                Source::Forward,
                n * self.sensitivity.forward(&formats.forward),
            ),
            (
                Source::Product,
                n * self.inherent.phase_gain() * word(formats.product.fraction) / points,
            ),
            (
                Source::Inverse,
                n * self.sensitivity.inverse(formats.product.fraction, inner),
            ),
            (Source::Twiddles, n * self.twiddles(formats)),
            (
                Source::Accumulator,
                (n + 1.0) * self.inherent.phase_gain() * word(accumulator as i32),
            ),
            (
                Source::KeySwitchKey,
                self.inherent.key_switch_key(formats.key_switch, n / 4.0),
            ),
            (
                Source::Ties,
                (short_ties + long_ties) * (short_ties + long_ties),
            ),
        ] {
            noise.add(source, variance);
        }
        noise.overflow = self.ranges.overflow(formats);
        noise
    }

    /// Stock holds the key as a spectrum of doubles. The way back rounds to the exact key if its
    /// words have 32 bits, and otherwise leaves the errors of both transforms in it.
    fn key_transforms(&self) -> u32 {
        if self.parameters.word_bits > 32 { 2 } else { 0 }
    }

    fn twiddles(&self, formats: &Formats) -> f64 {
        let fractions = |steps: &[StepFormat]| steps.iter().map(|step| step.twiddle).collect();
        let mut known = self.twiddles.borrow_mut();
        let entry = known.entry([fractions(&formats.forward), fractions(&formats.inverse)]);
        *entry.or_insert_with_key(|[forward, inverse]| self.sensitivity.twiddles(forward, inverse))
    }
}
