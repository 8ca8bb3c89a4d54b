//! One CMUX of a batch, a group of ciphertexts at a time, in three phases.

use super::plan::WidePlan;
use super::sizes::{LANES, row_pitch, vectors};
use super::{ends, fft, product};
use crate::lanes::{Complex, Lanes};
use crate::memory::{Doubles, zeros};
use crate::prefetch::Bursts;
use crate::shape::{Shape, polynomial_pitch};
use crate::step::{BatchCmux, Phase, Step};
use fpt_core::KeyShape;

/// The largest polynomial that fits the first-level cache beside a spectrum and its twiddles.
const LARGEST_IN_FIRST_LEVEL: usize = 2048;

/// The CMUX of one key, with its scratch memory.
pub(crate) struct WideCmux<'a, D> {
    shape: D,
    plan: &'a WidePlan,
    /// A polynomial for each member of a group and each row of the key. A column's product then
    /// takes the place of that column's first digit.
    spectra: Doubles,
}

impl<'a, D: Shape> WideCmux<'a, D> {
    pub(crate) fn new(shape: D, plan: &'a WidePlan) -> Self {
        let sizes = shape.get();
        let rows = product::group_size(sizes) * sizes.rows();
        Self {
            shape,
            plan,
            spectra: zeros(rows * row_pitch(sizes) * 2 * LANES),
        }
    }
}

impl<D: Shape> BatchCmux for WideCmux<'_, D> {
    fn apply<S: Lanes>(&mut self, s: S, step: Step<S>, done: &mut dyn FnMut(Phase)) {
        let (shape, plan, sizes) = (self.shape, self.plan, self.shape.get());
        let group_size = product::group_size(sizes);
        let glwe_size = sizes.columns() * polynomial_pitch(sizes);
        let digits_size = sizes.bootstrap.levels * row_pitch(sizes);
        let spectra: &mut [Complex<S>] = bytemuck::cast_slice_mut(&mut self.spectra);
        let bursts = step.rotations.len() * bursts_in_a_cmux(sizes);
        let prefetch = &mut Bursts::over(step.next_key, bursts);

        let groups = step.accumulators.chunks_mut(group_size * glwe_size);
        for (glwes, rotations) in groups.zip(step.rotations.chunks(group_size)) {
            let polynomials = rotations.len() * sizes.columns();
            for index in 0..polynomials {
                let p = &glwes[index * polynomial_pitch(sizes)..];
                let rotation = rotations[index / sizes.columns()];
                let rows = &mut spectra[index * digits_size..];
                forward(s, shape, plan, p, rotation, rows, prefetch);
            }
            done(Phase::Forward);
            product::multiply(s, shape, rotations.len(), spectra, step.key, prefetch);
            done(Phase::Product);
            for index in (0..polynomials).rev() {
                let p = &mut glwes[index * polynomial_pitch(sizes)..];
                inverse(
                    s,
                    shape,
                    plan,
                    &mut spectra[index * digits_size..],
                    p,
                    prefetch,
                );
            }
            done(Phase::Inverse);
        }
    }
}

/// How often one member's CMUX asks for more of the next key. The bursts are spread evenly over its
/// time, so that memory never rests while a lone bootstrap computes.
fn bursts_in_a_cmux(shape: KeyShape) -> usize {
    let each = ends::bursts(shape) + fft::bursts(shape);
    (shape.rows() + shape.columns()) * each + product::bursts(shape)
}

/// From the first polynomial of `p` to the spectra of its digits.
#[inline(never)]
fn forward<S: Lanes>(
    s: S,
    shape: impl Shape,
    plan: &WidePlan,
    p: &[f64],
    rotation: usize,
    rows: &mut [Complex<S>],
    prefetch: &mut Bursts,
) {
    s.phase(
        prefetch,
        #[inline(always)]
        move |prefetch| {
            let shape = shape.get();
            let rows = &mut rows[..shape.bootstrap.levels * row_pitch(shape)];
            ends::first_pass(s, shape, plan, p, rotation, rows, prefetch);
            let mut next_polynomial = &p[polynomial_pitch(shape)..];
            if shape.polynomial_size > LARGEST_IN_FIRST_LEVEL {
                next_polynomial = &[];
            }
            for row in rows.chunks_exact_mut(row_pitch(shape)) {
                let wanted_next = std::mem::take(&mut next_polynomial);
                fft::forward(s, plan, &mut row[..vectors(shape)], wanted_next, prefetch);
            }
        },
    );
}

/// From one column's product into that polynomial of the accumulator.
#[inline(never)]
fn inverse<S: Lanes>(
    s: S,
    shape: impl Shape,
    plan: &WidePlan,
    product: &mut [Complex<S>],
    p: &mut [f64],
    prefetch: &mut Bursts,
) {
    s.phase(
        prefetch,
        #[inline(always)]
        move |prefetch| {
            let shape = shape.get();
            let product = &mut product[..vectors(shape)];
            fft::inverse(s, plan, product, prefetch);
            ends::add_last_pass(s, shape, plan, product, p, prefetch);
        },
    );
}
