//! What formats cost in DSP48E2s and LUTs: the estimate that the solver minimises.
//!
//! It prices the arithmetic of one CMUX as if laid out in full. A pipeline that takes c cycles for
//! a CMUX needs about 1/c of it.

use std::ops::{Add, Mul};

use super::datapath::{Formats, StepFormat};
use crate::arithmetic::{Stage, forward_stages, inverse_stages};
use fpt_core::KeyShape;

/// LUTs that one DSP is worth: their ratio on an Alveo U280 or U55C.
const LUTS_PER_DSP: f64 = 144.0;

/// LUTs for each bit of a partial product made outside the DSPs, two bits to a Booth row.
const LUTS_PER_PRODUCT_BIT: f64 = 0.65;

/// An amount of hardware.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Cost {
    /// DSP48E2 blocks.
    pub dsps: f64,
    /// Six-input LUTs.
    pub luts: f64,
}

impl Cost {
    /// Both resources as one figure, in LUTs.
    pub fn total(self) -> f64 {
        self.dsps * LUTS_PER_DSP + self.luts
    }
}

impl Add for Cost {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self {
            dsps: self.dsps + other.dsps,
            luts: self.luts + other.luts,
        }
    }
}

impl Mul<usize> for Cost {
    type Output = Self;
    fn mul(self, count: usize) -> Self {
        Self {
            dsps: self.dsps * count as f64,
            luts: self.luts * count as f64,
        }
    }
}

fn luts(count: u32) -> Cost {
    Cost {
        dsps: 0.0,
        luts: count.into(),
    }
}

/// The cheapest signed product of `a` by `b` bits: a grid of 27 × 18 tiles, and LUTs for the rest.
fn multiplier(a: u32, b: u32) -> Cost {
    let mut best = Cost {
        dsps: f64::INFINITY,
        luts: 0.0,
    };
    for (long, short) in [(a, b), (b, a)] {
        for (across, down) in (1..=3).flat_map(|across| (1..=4).map(move |down| (across, down))) {
            // Every tile but the top one holds an unsigned piece, and so one bit fewer.
            let covered = long.min(26 * across + 1) * short.min(17 * down + 1);
            let joins = (across * down - 1) * long.min(27).max(short.min(18));
            let luts = f64::from(a * b - covered) * LUTS_PER_PRODUCT_BIT + f64::from(joins);
            let cost = Cost {
                dsps: (across * down).into(),
                luts,
            };
            if cost.total() < best.total() {
                best = cost;
            }
        }
    }
    best
}

/// A complex product by three multipliers, each with one operand that is a sum.
fn complex_multiplier(data: u32, factor: u32) -> Cost {
    multiplier(data + 1, factor) + multiplier(data, factor + 1) * 2 + luts(3 * data + 2 * factor)
}

/// The operations in one step of a transform.
#[derive(Clone, Copy, Debug, Default)]
struct Census {
    adders: usize,
    eighth_turns: usize,
    products: usize,
}

/// Prices formats for one shape.
#[derive(Clone, Debug)]
pub struct CostModel {
    shape: KeyShape,
    forward: Vec<Census>,
    inverse: Vec<Census>,
}

impl CostModel {
    /// Counts the operations of `shape`'s transforms.
    pub fn new(shape: &KeyShape) -> Self {
        let points = shape.points();
        let census = |stage: Stage| match stage {
            Stage::Butterflies { .. } => Census {
                adders: 2 * points,
                ..Census::default()
            },
            Stage::Turn { angles } => Census {
                adders: 0,
                eighth_turns: angles
                    .iter()
                    .filter(|&angle| angle % points == points / 2)
                    .count(),
                products: angles
                    .iter()
                    .filter(|&angle| angle % (points / 2) != 0)
                    .count(),
            },
        };
        Self {
            shape: *shape,
            forward: forward_stages(points).into_iter().map(census).collect(),
            inverse: inverse_stages(points).into_iter().map(census).collect(),
        }
    }

    /// The cost of one CMUX and its share of the key switch.
    pub fn cmux(&self, formats: &Formats) -> Cost {
        let shape = &self.shape;
        let transform = |census: &[Census], mut width: u32, steps: &[StepFormat]| {
            let step = |(census, step): (&Census, &StepFormat)| {
                let input = std::mem::replace(&mut width, step.output.width());
                let eighth_turn =
                    (multiplier(input + 1, step.twiddle + 1) + luts(input + width)) * 2;
                let product = complex_multiplier(input, step.twiddle + 1) + luts(2 * width);
                luts(input + 1) * census.adders
                    + eighth_turn * census.eighth_turns
                    + product * census.products
            };
            census
                .iter()
                .zip(steps)
                .map(step)
                .fold(Cost::default(), Add::add)
        };
        let column = |key: u32| {
            let data = formats.spectrum().width();
            (complex_multiplier(data, key) + luts(key + 2 * (data + key)))
                * (shape.rows() * shape.points())
        };
        // Each bit passes a barrel shifter of four-way stages, two reorderings and two adders.
        let accumulator = luts(formats.accumulator() * (shape.polynomial_size.ilog2() / 2 + 5));
        transform(
            &self.forward,
            shape.bootstrap.digit_bits(),
            &formats.forward,
        ) * shape.rows()
            + column(formats.key_mask.width()) * shape.glwe_dimension
            + column(formats.key_body.width())
            + transform(&self.inverse, formats.product.width(), &formats.inverse) * shape.columns()
            + accumulator * (shape.columns() * shape.polynomial_size)
            + luts(formats.key_switch * shape.key_switch.digit_bits())
                * (shape.extracted_dimension() * shape.key_switch.levels)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_dsps_cover_35_by_27_and_a_few_more_bits_go_to_luts() {
        assert_eq!(
            multiplier(18, 27),
            Cost {
                dsps: 1.0,
                luts: 0.0
            }
        );
        assert_eq!(
            multiplier(35, 27),
            Cost {
                dsps: 2.0,
                luts: 27.0
            }
        );
        assert_eq!(multiplier(35, 29).dsps, 2.0);
        assert!(multiplier(35, 29).luts > 60.0);
        assert_eq!(multiplier(53, 52).dsps, 6.0);
    }
}
