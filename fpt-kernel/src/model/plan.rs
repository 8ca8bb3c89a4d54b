//! The FFT plan, as data that the model and the hardware both follow.
//!
//! A polynomial is folded to N/2 points, `x[p] + i · x[p + N/2]`, and goes in place through a list
//! of steps. Each step computes exactly, rounds once ([`round`](crate::arithmetic::round)) and wraps to its format's width.
//! The forward plan twists and then decimates in frequency at radix 2⁴; it leaves at position p the
//! polynomial's value at e^(iπ(4j + 1)/N), where j is p with its bits reversed. The inverse plan is
//! its mirror image, so nothing is ever reordered.
//!
//! Each step acts on one bit of the position, so the plan streams at any power-of-two width. For N
//! = 512:
//!
//! | steps | what they do | multipliers |
//! | --- | --- | --- |
//! | 1 | twist | 3 a point, on narrow digits |
//! | 2–4 | butterflies, quarter turns, butterflies | none |
//! | 5 | sixteenths of a turn | 1.25 a point |
//! | 6–8 | as 2–4 | none |
//! | 9 | general twiddles | up to 3 a point |
//! | 10–16 | as 2–8 | 1.25 a point |
//!
//! In the solver's formats butterflies are exact and grow, and bits go only after a multiplier,
//! which has to round anyway. In the paper's, the width is constant, and a butterfly drops a bit
//! when the top must grow. The inverse's last step has log₂(N/2) integer bits, so scaling and
//! reducing modulo 1 are free.

use crate::arithmetic::{Stage, circle, forward_stages, inverse_stages, twiddle};
use crate::formats::StepFormat;
use crate::{Complex, Error, Format, Formats};
use fpt_core::KeyShape;

/// What a step computes before it rounds.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Operation {
    /// Positions p and p + span, for each p without that bit, become their sum and difference.
    Butterflies {
        /// The distance between the two positions.
        span: usize,
    },
    /// Position p is multiplied by `twiddles[p]`. The product is exact, so three multipliers give
    /// the same bits as four, however they are tiled.
    Multiply {
        /// One factor for each position; a quarter turn is exactly ±2^fraction in one part.
        twiddles: Vec<Complex>,
        /// The twiddles' fraction bits; 0 if all are quarter turns.
        fraction: u32,
    },
}

/// One step of a transform, with its formats.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Step {
    /// What it computes.
    pub operation: Operation,
    /// The format that it reads.
    pub input: Format,
    /// The format that it rounds and wraps to.
    pub output: Format,
    /// Whether wrapping is meant: the inverse's last step reduces onto the torus.
    pub modular: bool,
}

impl Step {
    /// The low bits that rounding drops from the exact result; negative if zeros are appended.
    pub(crate) fn dropped_bits(&self) -> i32 {
        let twiddle = match self.operation {
            Operation::Butterflies { .. } => 0,
            Operation::Multiply { fraction, .. } => fraction as i32,
        };
        self.input.fraction + twiddle - self.output.fraction
    }
}

/// Everything that fixes the bits of a bootstrap.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Plan {
    /// The dimensions.
    pub shape: KeyShape,
    /// The number formats.
    pub formats: Formats,
    /// From folded digits to their spectrum.
    pub forward: Vec<Step>,
    /// From a sum of products to folded accumulator words.
    pub inverse: Vec<Step>,
}

impl Plan {
    /// Lays out both transforms, after checking that the formats suit the shape.
    ///
    /// # Errors
    /// Those of [`Formats::check`].
    pub fn new(shape: &KeyShape, formats: &Formats) -> Result<Self, Error> {
        formats.check(shape)?;
        let points = shape.points();
        let roots = circle::roots(4 * points);
        let digit = Format::new(shape.bootstrap.base_log as i32, 0);
        let forward = steps(forward_stages(points), digit, &formats.forward, &roots);
        let mut inverse = steps(
            inverse_stages(points),
            formats.product,
            &formats.inverse,
            &roots,
        );
        if let Some(untwist) = inverse.last_mut() {
            untwist.modular = true;
        }
        Ok(Self {
            shape: *shape,
            formats: formats.clone(),
            forward,
            inverse,
        })
    }
}

fn steps(
    stages: Vec<Stage>,
    mut input: Format,
    formats: &[StepFormat],
    roots: &[Complex],
) -> Vec<Step> {
    let step = |(stage, format): (Stage, &StepFormat)| {
        let operation = match stage {
            Stage::Butterflies { span } => Operation::Butterflies { span },
            Stage::Turn { angles } => Operation::Multiply {
                twiddles: angles
                    .iter()
                    .map(|&angle| twiddle(roots[angle], format.twiddle))
                    .collect(),
                fraction: format.twiddle,
            },
        };
        let input = std::mem::replace(&mut input, format.output);
        Step {
            operation,
            input,
            output: format.output,
            modular: false,
        }
    };
    stages.into_iter().zip(formats).map(step).collect()
}
