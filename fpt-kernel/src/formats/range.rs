//! How large each value of a CMUX gets: the integer bits that it needs, and a bound on the
//! probability that a bootstrap overflows given formats.
//!
//! Each step gets an equal share of the target, by Chernoff's bound. In the FFT a value is a
//! weighted sum of uniform digits, and in the first steps it cannot overflow at all. After the
//! products a value is a sum of t products of two Gaussians, with the moment generating function (1
//! − s²)^(−t/2). For `paper-1`, t starts at 12, and the tail needs about twice a Gaussian's range.
//! Each butterfly doubles t, and the excess fades.

use std::f64::consts::{FRAC_1_PI, SQRT_2};

use super::datapath::Formats;
use crate::arithmetic::{Stage, forward_stages, inverse_stages};
use fpt_core::KeyShape;
use fpt_core::noise::exp2;

/// The key's spectrum gets at least this many standard deviations; loading folds the rest in.
const KEY_DEVIATIONS: f64 = 3.4;

/// Loading moves a spectrum in steps of about 1, which needs a range of ±16 to work in.
const KEY_INTEGER: i32 = 5;

/// Room for the rounding errors that ride on a value.
const SLACK: f64 = 1.001;

/// The law of a real or imaginary part.
#[derive(Clone, Copy, Debug)]
enum Law {
    /// A weighted sum of uniform digits, whose tail is below a Gaussian's of the same variance.
    Digits { mean: f64, most: f64 },
    /// A sum of `terms` products of two Gaussians. Its tail is far above a Gaussian's.
    Products { terms: f64 },
}

/// The values that leave one step, over a whole bootstrap.
#[derive(Clone, Copy, Debug)]
pub struct Site {
    /// The fewest integer bits that keep this step within its share of the overflow target.
    pub integer: i32,
    deviation: f64,
    count: f64,
    law: Law,
}

impl Site {
    /// log2 of a value's standard deviation, to the nearest integer.
    pub(crate) fn magnitude(&self) -> i32 {
        libm::round(libm::log2(self.deviation)) as i32
    }

    /// Chernoff's bound on the probability that any of the values exceeds `integer` bits.
    fn overflow(&self, integer: i32) -> f64 {
        let limit = exp2(integer - 1) / SLACK;
        let exponent = match self.law {
            Law::Digits { most, .. } if most < limit => return 0.0,
            Law::Digits { mean, .. } => {
                let z = (limit - mean).max(0.0) / self.deviation;
                -z * z / 2.0
            }
            Law::Products { terms } => {
                let x = limit / self.deviation * terms.sqrt();
                let t = 2.0 * x / (terms + libm::hypot(terms, 2.0 * x));
                -t * x - terms / 2.0 * libm::log(t * terms / x)
            }
        };
        2.0 * self.count * libm::exp(exponent)
    }
}

/// The sites of a CMUX.
#[derive(Clone, Debug)]
pub struct Ranges {
    /// One for each forward step.
    pub forward: Vec<Site>,
    /// The sum of products.
    pub product: Site,
    /// One for each inverse step but the last, which wraps by design.
    pub inverse: Vec<Site>,
    /// Integer bits of the key's spectrum.
    pub key_integer: i32,
}

impl Ranges {
    /// Sizes every site so that a whole bootstrap overflows with a probability below 2^`log2_target`.
    pub fn new(shape: &KeyShape, log2_target: f64) -> Self {
        let points = shape.points() as f64;
        let forward = forward_stages(shape.points());
        let inverse = inverse_stages(shape.points());
        let share = libm::exp2(log2_target) / (forward.len() + inverse.len()) as f64;
        let site = |deviation: f64, polynomials: usize, law: Law| {
            let count = (shape.lwe_dimension * polynomials * shape.polynomial_size) as f64;
            let mut site = Site {
                integer: 1,
                deviation,
                count,
                law,
            };
            while site.overflow(site.integer) > share {
                site.integer += 1;
            }
            site
        };
        let base = exp2(shape.bootstrap.base_log as i32);
        let digit = (base * base - 1.0) / 12.0;
        let digits = |summed: f64| {
            let law = Law::Digits {
                mean: summed / SQRT_2,
                most: summed * base / SQRT_2,
            };
            site((digit * summed).sqrt(), shape.rows(), law)
        };
        // Digits average −½, which adds to the lowest frequency; every frequency gets that room.
        let mean = 2.0 * points * FRAC_1_PI;
        let (spectrum, key) = (digit * points + mean * mean / 2.0, points / 12.0);
        let products = |summed: f64| {
            let terms = 2.0 * shape.rows() as f64 * summed;
            site(
                (spectrum * key * terms).sqrt(),
                shape.columns(),
                Law::Products { terms },
            )
        };
        Self {
            forward: summed(&forward).map(digits).collect(),
            product: products(1.0),
            inverse: summed(&inverse[..inverse.len() - 1])
                .map(products)
                .collect(),
            key_integer: KEY_INTEGER
                .max(libm::ceil(libm::log2(KEY_DEVIATIONS * key.sqrt())) as i32 + 1),
        }
    }

    /// A bound on the probability that one bootstrap overflows `formats` anywhere.
    pub fn overflow(&self, formats: &Formats) -> f64 {
        let steps = self
            .forward
            .iter()
            .zip(&formats.forward)
            .chain(self.inverse.iter().zip(&formats.inverse));
        let transforms: f64 = steps
            .map(|(site, step)| site.overflow(step.output.integer))
            .sum();
        (transforms + self.product.overflow(formats.product.integer)).min(1.0)
    }
}

/// How many of a transform's inputs each value sums, after each stage.
fn summed(stages: &[Stage]) -> impl Iterator<Item = f64> {
    stages.iter().scan(1.0, |summed, stage| {
        if let Stage::Butterflies { .. } = stage {
            *summed *= 2.0;
        }
        Some(*summed)
    })
}
