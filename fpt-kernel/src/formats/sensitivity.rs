//! How errors made inside the two transforms reach the phase, position by position.
//!
//! The lowest frequency carries two fifths of a binary secret's energy and passes no twiddle but
//! the twist, so an average over positions would be well off.
//!
//! A secret is ½ everywhere plus white noise of variance ¼. So the phase gain at the root e^iθ is 1
//! + k (N + |O|²) / 4, where |O|² = 1 / sin²(θ/2) is the spectrum of the polynomial of all ones.
//!
//! **Rounding in the FFT.** An error in a digit's spectrum is multiplied by a row of the key, whose
//! parts have variance N/24, and then by the phase gain. It does not cancel as an error in a digit
//! would, because a key row is an encryption only modulo 1 and the error is no integer. These
//! weights are carried backwards through the plan: an input of a butterfly weighs the sum of its
//! two results. In the inverse, a result weighs a quarter of the sum of its inputs.
//!
//! **Twiddles.** Their errors are fixed numbers, so they are summed and not averaged. A path from
//! an input to a frequency picks up the sum ε of its twiddles' relative errors. The mean of ε and
//! of |ε|² is carried through the plan, which is exact to first order for the forward transform,
//! and multiplies the signal's power at that frequency. Some widths are lucky, since √½ and cos π/8
//! happen to round well, and the solver finds them.

use std::f64::consts::PI;

use super::datapath::StepFormat;
use crate::Complex;
use crate::arithmetic::{Stage, circle, forward_stages, inverse_stages, reverse_bits, twiddle};
use fpt_core::KeyShape;
use fpt_core::noise::{exp2, rounding};

/// The phase variance that one CMUX gains for each unit of variance in every part that a step
/// rounds, split by whether the part went through a multiplier.
#[derive(Clone, Copy, Debug, Default)]
struct Gain {
    multiplied: f64,
    shifted: f64,
}

/// The sensitivity of the phase to each step of a CMUX.
#[derive(Clone, Debug)]
pub(super) struct Sensitivity {
    stages: Vec<Stage>,
    roots: Vec<Complex>,
    /// The phase variance for each unit of squared relative error at a frequency.
    relative: Vec<f64>,
    forward: Vec<Gain>,
    inverse: Vec<Gain>,
}

impl Sensitivity {
    pub(super) fn new(shape: &KeyShape) -> Self {
        let points = shape.points();
        let size = shape.polynomial_size as f64;
        // The squared spectrum of the polynomial of all ones.
        let ones = (0..points).map(|position| {
            let sine = libm::sin(
                PI * (4 * reverse_bits(position, points.ilog2()) + 1) as f64 / (2.0 * size),
            );
            1.0 / (sine * sine)
        });
        // An error in a mask is multiplied by the secret, which is ½ everywhere plus white noise.
        let phase = |ones: f64| {
            (1.0 + shape.glwe_dimension as f64 * (size + ones) / 4.0) / (points * points) as f64
        };
        let digit = (exp2(2 * shape.bootstrap.base_log as i32) - 1.0) / 12.0;
        let key = shape.rows() as f64 * size / 12.0;
        let relative = ones
            .clone()
            .map(|ones| phase(ones) * key * (size * digit + ones / 4.0) / 2.0)
            .collect();

        // A forward error spreads to both results of each later butterfly. An inverse error equals
        // an error of half the size in both inputs of each earlier one.
        let stages = forward_stages(points);
        let mut forward = gains(
            stages.iter().rev(),
            ones.clone().map(|ones| phase(ones) * key).collect(),
            true,
        );
        forward.reverse();
        let inverse = gains(
            inverse_stages(points).iter(),
            ones.map(phase).collect(),
            false,
        );
        Self {
            stages,
            roots: circle::roots(4 * points),
            relative,
            forward,
            inverse,
        }
    }

    /// The variance from rounding in the forward transform.
    pub(super) fn forward(&self, steps: &[StepFormat]) -> f64 {
        total(&self.forward, 0, steps)
    }

    /// The variance from rounding in `steps` of the inverse, which starts with `fraction` bits.
    pub(super) fn inverse(&self, fraction: i32, steps: &[StepFormat]) -> f64 {
        total(&self.inverse, fraction, steps)
    }

    /// The variance from twiddles with these fraction bits, step by step.
    pub(super) fn twiddles(&self, forward: &[u32], inverse: &[u32]) -> f64 {
        let forward = self.path_errors(forward.iter());
        let inverse = self.path_errors(inverse.iter().rev());
        // The inverse's twiddles are conjugates: on a round trip their errors of length add to the
        // forward transform's, and their errors of angle cancel.
        let square = |(f, i): (&PathError, &PathError)| {
            f.square + i.square + 2.0 * (f.length * i.length - f.angle * i.angle)
        };
        forward
            .iter()
            .zip(&inverse)
            .map(square)
            .zip(&self.relative)
            .map(|(square, gain)| square * gain)
            .sum()
    }

    fn path_errors<'a>(&self, fractions: impl Iterator<Item = &'a u32>) -> Vec<PathError> {
        let mut errors = vec![PathError::default(); self.relative.len()];
        for (stage, &fraction) in self.stages.iter().zip(fractions) {
            match stage {
                Stage::Butterflies { span } => merge(&mut errors, *span, |a, b| PathError {
                    length: (a.length + b.length) / 2.0,
                    angle: (a.angle + b.angle) / 2.0,
                    square: (a.square + b.square) / 2.0,
                }),
                Stage::Turn { .. } if fraction == 0 => {}
                Stage::Turn { angles } => {
                    for (error, &angle) in errors.iter_mut().zip(angles) {
                        error.pass(self.roots[angle], fraction);
                    }
                }
            }
        }
        errors
    }
}

/// The relative error of the paths from all inputs to one position: its mean, and its mean square.
#[derive(Clone, Copy, Debug, Default)]
struct PathError {
    length: f64,
    angle: f64,
    square: f64,
}

impl PathError {
    fn pass(&mut self, root: Complex, fraction: u32) {
        const UNIT: f64 = 1.0 / (1u128 << (2 * circle::FRACTION)) as f64;
        let rounded = twiddle(root, fraction);
        let error = |rounded: i64, exact: i64| {
            ((rounded << (circle::FRACTION as u32 - fraction)) - exact) as f64 * UNIT
        };
        let re = error(rounded.re, root.re);
        let im = error(rounded.im, root.im);
        let length = re * root.re as f64 + im * root.im as f64;
        let angle = im * root.re as f64 - re * root.im as f64;
        self.square += length * (length + 2.0 * self.length) + angle * (angle + 2.0 * self.angle);
        self.length += length;
        self.angle += angle;
    }
}

/// Gives both positions of each butterfly the same combination of their values.
fn merge<T: Copy>(values: &mut [T], span: usize, combine: impl Fn(T, T) -> T) {
    for block in values.chunks_exact_mut(2 * span) {
        let (upper, lower) = block.split_at_mut(span);
        for (a, b) in upper.iter_mut().zip(lower) {
            *a = combine(*a, *b);
            *b = *a;
        }
    }
}

/// Carries the spectrum's `weights` through `stages`, against the data or with it.
fn gains<'a>(
    stages: impl Iterator<Item = &'a Stage>,
    mut weights: Vec<f64>,
    against: bool,
) -> Vec<Gain> {
    let gain = |stage: &Stage| {
        let mut gain = Gain::default();
        match stage {
            Stage::Butterflies { span } => {
                let sum: f64 = weights.iter().sum();
                merge(&mut weights, *span, |a, b| {
                    if against { a + b } else { (a + b) / 4.0 }
                });
                gain.shifted = if against { sum } else { sum / 2.0 };
            }
            Stage::Turn { angles } => {
                for (angle, weight) in angles.iter().zip(&weights) {
                    *(if angle % angles.len() == 0 {
                        &mut gain.shifted
                    } else {
                        &mut gain.multiplied
                    }) += weight;
                }
            }
        }
        gain
    };
    stages.map(gain).collect()
}

fn total(gains: &[Gain], mut fraction: i32, steps: &[StepFormat]) -> f64 {
    let variance = |(gain, step): (&Gain, &StepFormat)| {
        let dropped = std::mem::replace(&mut fraction, step.output.fraction) - fraction;
        gain.shifted * rounding(fraction, dropped)
            + gain.multiplied * rounding(fraction, dropped + step.twiddle as i32)
    };
    gains.iter().zip(steps).map(variance).sum()
}
