//! The order of the FFT's butterflies and turns, before they have number formats.
//! [`Plan`](crate::model::Plan) describes the transform, and gives each stage its formats.

use super::circle;
use super::fixed::{Complex, round};

/// A step of the transform, before it has a number format.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Stage {
    /// Positions p and p + span, for each p without that bit, become their sum and difference.
    Butterflies {
        /// The distance between the two positions.
        span: usize,
    },
    /// Position p turns by `angles[p]` · π/N.
    Turn {
        /// One angle for each position, below 2N.
        angles: Vec<usize>,
    },
}

impl Stage {
    /// Whether the stage needs multipliers: it turns by something other than quarter turns.
    pub fn multiplies(&self) -> bool {
        matches!(self, Self::Turn { angles } if angles.iter().any(|angle| angle % angles.len() != 0))
    }
}

/// The stages of the forward transform of `points` points.
pub fn forward_stages(points: usize) -> Vec<Stage> {
    let mut stages = vec![Stage::Turn {
        angles: (0..points).collect(),
    }];
    decimate(&mut stages, points, 0, points.ilog2());
    stages
}

/// The stages of the inverse transform, which gives `points` times the folded polynomial.
pub fn inverse_stages(points: usize) -> Vec<Stage> {
    let mut stages = forward_stages(points);
    stages.reverse();
    for stage in &mut stages {
        if let Stage::Turn { angles } = stage {
            angles
                .iter_mut()
                .for_each(|angle| *angle = (4 * points - *angle) % (4 * points));
        }
    }
    stages
}

/// Appends a DFT over the `bits` position bits from `low` up. Sixteen points split off first, and
/// split as 4 × 4, so only every fourth turn is by general angles and every second is free.
/// A last 32 points split as 4 × 8, which takes fewer multipliers than 16 × 2.
fn decimate(stages: &mut Vec<Stage>, points: usize, low: u32, bits: u32) {
    let first = match bits {
        1 => return stages.push(Stage::Butterflies { span: 1 << low }),
        2 => 1,
        3..=5 => 2,
        _ => 4,
    };
    let rest = bits - first;
    decimate(stages, points, low + rest, first);
    let angle = |position: usize| {
        let frequency = reverse_bits(position >> (low + rest), first);
        let time = (position >> low) % (1 << rest);
        frequency * time * ((4 * points) >> bits)
    };
    stages.push(Stage::Turn {
        angles: (0..points).map(angle).collect(),
    });
    decimate(stages, points, low, rest);
}

/// The low `bits` bits of `value`, in reverse order.
pub fn reverse_bits(value: usize, bits: u32) -> usize {
    value.reverse_bits() >> (usize::BITS - bits)
}

/// A root of unity, rounded to `fraction` bits.
pub(crate) fn twiddle(root: Complex, fraction: u32) -> Complex {
    let narrow = |part: i64| round(part.into(), circle::FRACTION - fraction as i32) as i64;
    Complex {
        re: narrow(root.re),
        im: narrow(root.im),
    }
}
