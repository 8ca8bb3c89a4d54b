//! The exact spectrum of a key polynomial, in the plan's order, and the choice of its integer
//! parts that keeps the spectrum in range.

use crate::Complex;
use crate::arithmetic::{Stage, circle, forward_stages, reverse_bits};

/// Fraction bits of an exact value. A double would not do: 64-bit keys need about 53 bits in all.
pub(super) const FRACTION: i32 = 64;

/// A real and an imaginary part with [`FRACTION`] fraction bits.
pub(super) type Exact = [i128; 2];

/// The forward transform at a precision beyond every format.
pub(super) struct Transform {
    stages: Vec<Stage>,
    roots: Vec<Complex>,
}

impl Transform {
    pub(super) fn new(points: usize) -> Self {
        Self {
            stages: forward_stages(points),
            roots: circle::roots(4 * points),
        }
    }

    /// The spectrum of a polynomial whose coefficients have [`FRACTION`] fraction bits.
    pub(super) fn spectrum(&self, polynomial: &[i128]) -> Vec<Exact> {
        let (low, high) = polynomial.split_at(polynomial.len() / 2);
        let mut values: Vec<Exact> = low.iter().zip(high).map(|(&re, &im)| [re, im]).collect();
        for stage in &self.stages {
            match stage {
                Stage::Butterflies { span } => {
                    for block in values.chunks_exact_mut(2 * span) {
                        let (upper, lower) = block.split_at_mut(*span);
                        for (a, b) in upper.iter_mut().zip(lower) {
                            (*a, *b) = ([a[0] + b[0], a[1] + b[1]], [a[0] - b[0], a[1] - b[1]]);
                        }
                    }
                }
                Stage::Turn { angles } => {
                    for (value, &angle) in values.iter_mut().zip(angles) {
                        if angle == low.len() {
                            *value = [-value[1], value[0]];
                        } else if angle != 0 {
                            *value = multiply(*value, self.roots[angle]);
                        }
                    }
                }
            }
        }
        values
    }

    /// The spectrum of `polynomial` plus an integer polynomial, chosen so that no part exceeds
    /// `limit`; or the peak that is left if there is no such choice nearby.
    ///
    /// Coefficients count modulo 1, so one near ½ may as well be near −½. That moves each part of
    /// the spectrum by up to 1, and a few such moves pull in the rare part that sticks out.
    pub(super) fn bounded_spectrum(
        &self,
        polynomial: &mut [i128],
        limit: i128,
    ) -> Result<Vec<Exact>, i128> {
        let mut values = self.spectrum(polynomial);
        let bits = values.len().ilog2();
        let root = |position: usize, power: usize| {
            let root = self.roots
                [((4 * reverse_bits(position, bits) + 1) * power) & (self.roots.len() - 1)];
            [root.re, root.im].map(|part| i128::from(part) << (FRACTION - circle::FRACTION))
        };
        let mut moves = 0;
        loop {
            let parts = values.as_flattened().iter().copied().enumerate();
            let (index, peak) = parts.max_by_key(|(_, part)| part.abs()).unwrap_or_default();
            if peak.abs() <= limit {
                return Ok(values);
            }
            if moves == 32 + polynomial.len() / 8 {
                return Err(peak.abs());
            }
            moves += 1;
            // Prefer a coefficient that pulls hard on the peak and gains little size by moving.
            // None moves twice, or two peaks could pass it back and forth.
            let merit = |&power: &usize| {
                let pull = root(index / 2, power)[index % 2];
                let coefficient = polynomial[power];
                let helps = (pull < 0) ^ (peak < 0) == (coefficient < 0);
                let unmoved = coefficient.abs() <= 1 << (FRACTION - 1);
                if helps && unmoved {
                    pull.abs() + 4 * coefficient.abs()
                } else {
                    0
                }
            };
            let power = (0..polynomial.len()).max_by_key(merit).unwrap_or_default();
            let step = if polynomial[power] < 0 { 1 } else { -1 };
            polynomial[power] += step << FRACTION;
            for (position, value) in values.iter_mut().enumerate() {
                let [re, im] = root(position, power);
                *value = [value[0] + step * re, value[1] + step * im];
            }
        }
    }

    /// Half the spectrum of the polynomial of all ones, which is the mean secret key's.
    pub(super) fn mean_secret(&self) -> Vec<Exact> {
        self.spectrum(&vec![1 << (FRACTION - 1); self.roots.len() / 2])
    }
}

fn multiply([re, im]: Exact, root: Complex) -> Exact {
    let split = |value: i128| {
        (
            (value >> circle::FRACTION) as i64,
            (value as i64) & ((1 << circle::FRACTION) - 1),
        )
    };
    let (re, im) = (split(re), split(im));
    let dot = |c: i64, d: i64| {
        let sum = |a: i64, b: i64| i128::from(a) * i128::from(c) + i128::from(b) * i128::from(d);
        sum(re.0, im.0) + ((sum(re.1, im.1) + (1 << (circle::FRACTION - 1))) >> circle::FRACTION)
    };
    [dot(root.re, -root.im), dot(root.im, root.re)]
}
