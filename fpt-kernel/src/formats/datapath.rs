//! The number format of every value in the datapath.
//!
//! The torus is [−½, ½), digits are integers, and neither transform is normalised.

use crate::arithmetic::{MAX_WIDTH, forward_stages, inverse_stages};
use crate::{Error, Format};
use fpt_core::KeyShape;

/// The most fraction bits that a twiddle may have.
pub(crate) const MAX_TWIDDLE: u32 = 58;

/// The formats of one step of a transform.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct StepFormat {
    /// Fraction bits of its twiddles; 0 where it has no multipliers.
    pub twiddle: u32,
    /// The format of its result.
    pub output: Format,
}

/// The formats of a whole bootstrap.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Formats {
    /// One for each of [`forward_stages`]; the last is the digits' spectrum.
    pub forward: Vec<StepFormat>,
    /// The spectrum of the bootstrapping key's mask columns.
    pub key_mask: Format,
    /// The spectrum of its body column.
    pub key_body: Format,
    /// The sum of products, which enters the inverse transform.
    pub product: Format,
    /// One for each of [`inverse_stages`]. The last has log2(N/2) integer bits, so its word is the
    /// accumulator's: the division by N/2 and the reduction modulo 1 cost nothing.
    pub inverse: Vec<StepFormat>,
    /// Bits in a word of the key switching key, and of the key switch's result.
    pub key_switch: u32,
}

impl Formats {
    /// The format of the digits' spectrum.
    pub fn spectrum(&self) -> Format {
        self.forward[self.forward.len() - 1].output
    }

    /// Bits in a word of the accumulator.
    pub fn accumulator(&self) -> u32 {
        self.inverse[self.inverse.len() - 1].output.width()
    }

    /// The format of column `column` of the bootstrapping key.
    pub fn key(&self, shape: &KeyShape, column: usize) -> Format {
        if column < shape.glwe_dimension {
            self.key_mask
        } else {
            self.key_body
        }
    }

    /// The low bits that rounding drops from the exact sum of products of `column`.
    pub(crate) fn product_dropped_bits(&self, shape: &KeyShape, column: usize) -> i32 {
        self.spectrum().fraction + self.key(shape, column).fraction - self.product.fraction
    }

    /// Refuses formats that do not describe a datapath for `shape`.
    ///
    /// # Errors
    /// [`Error::Shape`] if the shape is out of range, and [`Error::Formats`] if a format is.
    pub fn check(&self, shape: &KeyShape) -> Result<(), Error> {
        shape.check()?;
        let refuse = |reason: String| Err(Error::Formats(reason));
        let points = shape.points();
        for (stages, steps) in [
            (forward_stages(points), &self.forward),
            (inverse_stages(points), &self.inverse),
        ] {
            if stages.len() != steps.len() {
                return refuse(format!(
                    "a transform of {points} points has {} steps, not {}",
                    stages.len(),
                    steps.len()
                ));
            }
            for (stage, step) in stages.iter().zip(steps) {
                let allowed = if stage.multiplies() {
                    1..=MAX_TWIDDLE
                } else {
                    0..=0
                };
                if !allowed.contains(&step.twiddle) {
                    return refuse(format!(
                        "a step's twiddles have {} fraction bits, outside {allowed:?}",
                        step.twiddle
                    ));
                }
            }
        }
        self.check_words(shape)
    }

    /// The part of [`Self::check`] that concerns the widths of words.
    pub(crate) fn check_words(&self, shape: &KeyShape) -> Result<(), Error> {
        let refuse = |reason: String| Err(Error::Formats(reason));
        let steps = self
            .forward
            .iter()
            .chain(&self.inverse)
            .map(|step| step.output);
        for format in steps.chain([self.key_mask, self.key_body, self.product]) {
            let width = i64::from(format.integer) + i64::from(format.fraction);
            if !(2..=MAX_WIDTH.into()).contains(&width) || !(1..=96).contains(&format.integer) {
                return refuse(format!(
                    "a word has {width} bits, {} above the point; words have 2 to {MAX_WIDTH}",
                    format.integer
                ));
            }
        }
        let digit = Format::new(shape.bootstrap.base_log as i32, 0);
        for (mut input, steps) in [(digit, &self.forward), (self.product, &self.inverse)] {
            for step in steps {
                if (input.fraction - step.output.fraction).abs() > MAX_WIDTH as i32 {
                    return refuse(format!(
                        "a step from {input} to {} keeps no bit",
                        step.output
                    ));
                }
                input = step.output;
            }
        }
        if self.key_mask.fraction.min(self.key_body.fraction) < 4 {
            return refuse("the key's spectrum needs 4 fraction bits or more".into());
        }
        for column in [0, shape.glwe_dimension] {
            let sum =
                self.spectrum().width() + self.key(shape, column).width() + shape.rows().ilog2();
            let dropped = self.product_dropped_bits(shape, column);
            if sum as i32 - dropped.min(0) > 126 || dropped > 126 {
                return refuse("the exact sum of products needs more than 128 bits".into());
            }
        }
        let accumulator = self.accumulator();
        if self.inverse[self.inverse.len() - 1].output != torus(shape, accumulator) {
            return refuse(format!(
                "the inverse transform must end with {} integer bits",
                shape.points().ilog2()
            ));
        }
        if accumulator < shape.bootstrap.bits() {
            return refuse(format!(
                "the accumulator has {accumulator} bits but its digits take {}",
                shape.bootstrap.bits()
            ));
        }
        if !(2..=MAX_WIDTH).contains(&self.key_switch) {
            return refuse(format!(
                "the key switch has {} bits; words have 2 to {MAX_WIDTH}",
                self.key_switch
            ));
        }
        Ok(())
    }
}

/// The format in which the inverse transform's result is an accumulator word of `bits` bits.
pub fn torus(shape: &KeyShape, bits: u32) -> Format {
    let integer = shape.points().ilog2() as i32;
    Format::new(integer, bits.min(128) as i32 - integer)
}
