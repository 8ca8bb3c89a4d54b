//! One CMUX, `acc + (acc · X^a − acc) ⊡ key`, for one ciphertext or a pair, in three phases.
//! Each load of the key serves both of a pair. These are the narrow kernels: they fit 16 registers,
//! and take every shape and vector width that [`crate::wide`] does not.
//!
//! Each column of the key is a stream of its own, because memory feeds several streams faster than
//! one.

use crate::decompose::{rotate_and_decompose, sums_stay_small};
use crate::fft::{self, Block, inverse_lanes};
use crate::lanes::{Complex, Lanes};
use crate::memory::{Doubles, zeros};
use crate::plan::{BLOCK, Plan};
use crate::prefetch::Prefetch;
use crate::shape::{Shape, polynomial_pitch, row_pitch};
use crate::step::{BatchCmux, Phase, Step};
use fpt_core::KeyShape;

/// The CMUX of one key, with its scratch memory.
pub(crate) struct Cmux<'a, D> {
    shape: D,
    plan: &'a Plan,
    /// A polynomial for each member and row of the key. The products then take the first rows.
    spectra: Doubles,
    /// One block of the product for each column and member.
    sums: Doubles,
}

impl<'a, D: Shape> Cmux<'a, D> {
    pub(crate) fn new(shape: D, plan: &'a Plan, width: usize) -> Self {
        let (sizes, block) = (shape.get(), 2 * BLOCK * width);
        Self {
            shape,
            plan,
            spectra: zeros(2 * sizes.rows() * (sizes.polynomial_size + block)),
            sums: zeros(2 * sizes.columns() * block),
        }
    }

    /// How often [`Self::apply_to`] ticks its prefetch for each member: once in each butterfly.
    fn ticks<S: Lanes>(&self) -> usize {
        let shape = self.shape.get();
        let blocks = row_pitch::<S>(shape) / BLOCK - 1;
        let passes = blocks.ilog2() as usize / 2 + 2;
        (shape.rows() + shape.columns()) * passes * blocks
    }

    /// `accumulators` has a GLWE ciphertext for each of `rotations`, and `key` is one GGSW
    /// ciphertext, by column, vector and row.
    #[inline(always)]
    fn apply_to<S: Lanes, const MEMBERS: usize>(
        &mut self,
        s: S,
        accumulators: &mut [f64],
        rotations: [usize; MEMBERS],
        key: &[Complex<S>],
        prefetch: &mut Prefetch,
        done: &mut dyn FnMut(Phase),
    ) {
        let (shape, plan, sizes) = (self.shape, self.plan, self.shape.get());
        let (levels, pitch) = (sizes.bootstrap.levels, row_pitch::<S>(sizes));
        let spectra: &mut [Complex<S>] = bytemuck::cast_slice_mut(&mut self.spectra);
        let sums = bytemuck::cast_slice_mut(&mut self.sums);

        for (member, rotation) in rotations.into_iter().enumerate() {
            for column in 0..sizes.columns() {
                let index = member * sizes.columns() + column;
                let p = &accumulators[index * polynomial_pitch(sizes)..];
                let rows = &mut spectra[index * levels * pitch..];
                forward(s, shape, plan, p, rotation, rows, prefetch);
            }
        }
        done(Phase::Forward);
        product::<S, D, MEMBERS>(s, shape, plan, spectra, sums, key, prefetch);
        done(Phase::Product);
        for member in (0..MEMBERS).rev() {
            for column in 0..sizes.columns() {
                let p = &mut accumulators
                    [(member * sizes.columns() + column) * polynomial_pitch(sizes)..];
                let row = &mut spectra[(member * sizes.rows() + column) * pitch..];
                inverse(s, shape, plan, row, p, prefetch);
            }
        }
        done(Phase::Inverse);
    }
}

impl<D: Shape> BatchCmux for Cmux<'_, D> {
    #[inline(always)]
    fn apply<S: Lanes>(&mut self, s: S, step: Step<S>, done: &mut dyn FnMut(Phase)) {
        let shape = self.shape.get();
        let glwe_size = shape.columns() * polynomial_pitch(shape);
        let ticks = step.rotations.len() * self.ticks::<S>();
        let prefetch = &mut Prefetch::over(step.next_key, ticks);
        let pairs = step.accumulators.chunks_mut(2 * glwe_size);
        for (glwes, rotations) in pairs.zip(step.rotations.chunks(2)) {
            match *rotations {
                [a, b] => self.apply_to(s, glwes, [a, b], step.key, prefetch, done),
                _ => self.apply_to(s, glwes, [rotations[0]], step.key, prefetch, done),
            }
        }
    }
}

/// From one polynomial of the accumulator to the spectra of its digits.
#[inline(never)]
fn forward<S: Lanes>(
    s: S,
    shape: impl Shape,
    plan: &Plan,
    p: &[f64],
    rotation: usize,
    rows: &mut [Complex<S>],
    prefetch: &mut Prefetch,
) {
    s.phase(
        prefetch,
        #[inline(always)]
        move |prefetch| {
            let shape = shape.get();
            let p = &p[..shape.polynomial_size + S::F64_LANES];
            let pitch = row_pitch::<S>(shape);
            let rows = &mut rows[..shape.bootstrap.levels * pitch];
            rotate_and_decompose(s, p, rotation, shape.bootstrap, rows, pitch);
            fft::forward(s, plan, rows, pitch, prefetch);
        },
    );
}

/// From every spectrum to the product of each column, a block at a time.
#[inline(never)]
fn product<S: Lanes, D: Shape, const MEMBERS: usize>(
    s: S,
    shape: D,
    plan: &Plan,
    spectra: &mut [Complex<S>],
    sums: &mut [Block<S>],
    key: &[Complex<S>],
    prefetch: &mut Prefetch,
) {
    s.phase(
        prefetch,
        #[inline(always)]
        move |prefetch| {
            let shape = shape.get();
            let (columns, pitch) = (shape.columns(), row_pitch::<S>(shape) / BLOCK);
            let spectra = &mut spectra.as_chunks_mut().0[..MEMBERS * shape.rows() * pitch];
            let sums = &mut sums.as_chunks_mut::<MEMBERS>().0[..columns];
            for block in 0..pitch - 1 {
                let (from, mut column) = (&spectra[block..], 0);
                while column + 4 <= columns && MEMBERS == 1 {
                    multiply::<S, MEMBERS, 4>(s, shape, from, key, sums, block, column);
                    column += 4;
                }
                while column + 2 <= columns {
                    multiply::<S, MEMBERS, 2>(s, shape, from, key, sums, block, column);
                    column += 2;
                }
                if column < columns {
                    multiply::<S, MEMBERS, 1>(s, shape, from, key, sums, block, column);
                }
                let twiddles = plan.lane_twiddles::<S>(block);
                for (column, sums) in sums.iter().enumerate() {
                    for (member, &sum) in sums.iter().enumerate() {
                        spectra[(member * shape.rows() + column) * pitch + block] =
                            inverse_lanes(s, sum, twiddles);
                        prefetch.tick();
                    }
                }
            }
        },
    );
}

/// One block of `COLUMNS` columns of the key product, for each member, summed in registers.
/// `spectra` starts at that block.
#[inline(always)]
fn multiply<S: Lanes, const MEMBERS: usize, const COLUMNS: usize>(
    s: S,
    shape: KeyShape,
    spectra: &[Block<S>],
    key: &[Complex<S>],
    sums: &mut [[Block<S>; MEMBERS]],
    block: usize,
    first: usize,
) {
    let (rows, pitch) = (shape.rows(), row_pitch::<S>(shape) / BLOCK);
    let column_size = (pitch - 1) * BLOCK * rows;
    let spectra = &spectra[..=(MEMBERS * rows - 1) * pitch];
    let key = &key[first * column_size + block * BLOCK * rows..];
    let key = &key[..(COLUMNS - 1) * column_size + BLOCK * rows];
    let sums = &mut sums[first..][..COLUMNS];
    for vector in 0..BLOCK {
        let mut sum = [[[s.splat(0.0); 2]; MEMBERS]; COLUMNS];
        for row in 0..rows {
            for part in 0..2 {
                for (column, sum) in sum.iter_mut().enumerate() {
                    let key = key[column * column_size + vector * rows + row];
                    for (member, sum) in sum.iter_mut().enumerate() {
                        let [a, b] = spectra[(member * rows + row) * pitch][vector];
                        let [re, im] = *sum;
                        *sum = if part == 0 && row == 0 {
                            [s.mul(a, key[0]), s.mul(b, key[0])]
                        } else if part == 0 {
                            [s.add_product(re, a, key[0]), s.add_product(im, b, key[0])]
                        } else {
                            [s.sub_product(re, b, key[1]), s.add_product(im, a, key[1])]
                        };
                    }
                }
            }
        }
        for column in 0..COLUMNS {
            for member in 0..MEMBERS {
                sums[column][member][vector] = sum[column][member];
            }
        }
    }
}

/// From one column's product into that polynomial of the accumulator.
#[inline(never)]
fn inverse<S: Lanes>(
    s: S,
    shape: impl Shape,
    plan: &Plan,
    product: &mut [Complex<S>],
    p: &mut [f64],
    prefetch: &mut Prefetch,
) {
    s.phase(
        prefetch,
        #[inline(always)]
        move |prefetch| {
            let vectors = row_pitch::<S>(shape.get()) - BLOCK;
            let p = &mut S::as_mut_simd_f64s(p).0[..=2 * vectors];
            let product = &mut product[..vectors];
            fft::inverse_passes(s, plan, product, prefetch);
            if sums_stay_small(shape.get()) {
                fft::add_last_pass::<S, false>(s, plan, product, p, prefetch);
            } else {
                fft::add_last_pass::<S, true>(s, plan, product, p, prefetch);
            }
            p[2 * vectors] = s.neg_f64s(p[0]);
        },
    );
}
