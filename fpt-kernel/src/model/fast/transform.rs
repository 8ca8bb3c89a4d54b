//! The steps of a planned FFT as passes over arrays of doubles.

use super::exact::{BLOCK, MAGIC, Sum, blocks, blocks_mut, exceeds, limit};
use crate::model::{Operation, Step};
use fpt_core::noise::exp2;

/// A step on real parts followed by imaginary parts. Butterflies have constant geometry: each
/// moves a position's bits round by one, so every loop runs over whole halves.
#[derive(Clone, Debug)]
enum Pass {
    /// From positions (p, p + half) to (2p, 2p + 1).
    Split { scale: f64 },
    /// From positions (2p, 2p + 1) to (p, p + half).
    Join { scale: f64 },
    /// By factors that are zero or a power of two, with nothing to round.
    Swap { factors: Vec<f64> },
    /// By factors that are scaled to the output's last bit.
    Multiply { factors: Vec<f64> },
}

#[derive(Clone, Debug)]
pub(super) struct CheckedPass {
    pass: Pass,
    /// Results must be smaller than this; `None` where they always are, or may wrap.
    limit: Option<f64>,
}

pub(super) fn passes(steps: &[Step], points: usize, forward: bool) -> Vec<CheckedPass> {
    // The position that each slot holds.
    let mut positions: Vec<usize> = (0..points).collect();
    let half = points / 2;
    let pass = |step: &Step| {
        let scale = exp2(-step.dropped_bits());
        let (pass, fits) = match &step.operation {
            Operation::Butterflies { .. } => {
                let source = |slot: usize| {
                    if forward {
                        slot / 2 + slot % 2 * half
                    } else {
                        slot % half * 2 + slot / half
                    }
                };
                positions = (0..points).map(|slot| positions[source(slot)]).collect();
                let fits = scale >= 1.0 && step.output.integer > step.input.integer;
                (
                    if forward {
                        Pass::Split { scale }
                    } else {
                        Pass::Join { scale }
                    },
                    fits,
                )
            }
            Operation::Multiply { twiddles, fraction } => {
                let parts = positions
                    .iter()
                    .map(|&p| twiddles[p].re)
                    .chain(positions.iter().map(|&p| twiddles[p].im));
                let factors = parts.map(|part| part as f64 * scale).collect();
                if *fraction == 0 && scale >= 1.0 {
                    (
                        Pass::Swap { factors },
                        step.output.integer >= step.input.integer,
                    )
                } else {
                    (Pass::Multiply { factors }, step.modular)
                }
            }
        };
        CheckedPass {
            pass,
            limit: (!fits).then(|| limit(step.output)),
        }
    };
    steps.iter().map(pass).collect()
}

/// Runs `passes` on `values`, and says whether any result overflowed.
#[inline(always)]
pub(super) fn transform(
    passes: &[CheckedPass],
    values: &mut Vec<f64>,
    spare: &mut Vec<f64>,
) -> bool {
    let points = values.len() / 2;
    let mut overflowed = false;
    for CheckedPass { pass, limit } in passes {
        match pass {
            Pass::Split { scale } | Pass::Join { scale } => {
                for (from, to) in values
                    .chunks_exact(points)
                    .zip(spare.chunks_exact_mut(points))
                {
                    if let Pass::Split { .. } = pass {
                        split(from, to)
                    } else {
                        join(from, to)
                    }
                }
                std::mem::swap(values, spare);
                if *scale != 1.0 {
                    for value in values.iter_mut() {
                        *value = value.mul_add(*scale, MAGIC) - MAGIC;
                    }
                }
            }
            Pass::Swap { factors } => multiply(
                values,
                factors,
                #[inline(always)]
                |a, b, c, d| a.mul_add(b, c * d),
            ),
            Pass::Multiply { factors } => multiply(
                values,
                factors,
                #[inline(always)]
                |a, b, c, d| Sum::of(a, b).plus(c, d).rounded(),
            ),
        }
        if let Some(limit) = limit {
            overflowed |= exceeds(values, *limit);
        }
    }
    overflowed
}

#[inline(always)]
fn split(from: &[f64], to: &mut [f64]) {
    let (upper, lower) = from.split_at(from.len() / 2);
    for ((a, b), pair) in upper.iter().zip(lower).zip(to.as_chunks_mut().0) {
        *pair = [a + b, a - b];
    }
}

#[inline(always)]
fn join(from: &[f64], to: &mut [f64]) {
    let (upper, lower) = to.split_at_mut(from.len() / 2);
    let pairs = blocks(from.as_chunks::<2>().0);
    for ((pairs, sums), differences) in pairs.zip(blocks_mut(upper)).zip(blocks_mut(lower)) {
        for j in 0..BLOCK {
            sums[j] = pairs[j][0] + pairs[j][1];
        }
        for j in 0..BLOCK {
            differences[j] = pairs[j][0] - pairs[j][1];
        }
    }
}

/// Multiplies complex `values` by `factors`, with `dot(a, b, c, d)` for a·b + c·d.
#[inline(always)]
fn multiply(values: &mut [f64], factors: &[f64], dot: impl Fn(f64, f64, f64, f64) -> f64) {
    let (re, im) = values.split_at_mut(factors.len() / 2);
    let (cos, sin) = factors.split_at(factors.len() / 2);
    for ((re, im), (&cos, &sin)) in re.iter_mut().zip(im).zip(cos.iter().zip(sin)) {
        (*re, *im) = (dot(*re, cos, -*im, sin), dot(*re, sin, *im, cos));
    }
}
