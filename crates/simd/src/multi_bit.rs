//! The steps of a multi-bit blind rotation. Each replaces the accumulator by its product with a
//! bundle, so no accumulator is kept between them: a product becomes the next digits where it lies.

use crate::bundle::Bundler;
use crate::decompose::decompose_in_place;
use crate::fft;
use crate::lanes::{Complex, Kernel, Lanes};
use crate::memory::zeros;
use crate::monomials::Monomials;
use crate::plan::{BLOCK, Plan};
use crate::prefetch::Prefetch;
use crate::shape::{Fixed, Shape, ggsw_doubles, polynomial_pitch, row_pitch};
use crate::step::{Phase, Work};

/// Takes a batch of accumulators through every group of a key.
pub(crate) struct GroupLoop<'a> {
    pub(crate) plan: &'a Plan,
    pub(crate) monomials: &'a Monomials,
    pub(crate) work: Work<'a>,
}

impl Kernel for GroupLoop<'_> {
    #[inline(always)]
    fn run<S: Lanes>(self, s: S) {
        let shape = self.work.shape;
        if const { !S::SPECIALISED } {
            return self.walk(s, shape);
        }
        // TFHE-rs's sets of group 4 for 1_1 and 2_2.
        match (
            shape.glwe_dimension,
            shape.polynomial_size,
            shape.bootstrap.levels,
        ) {
            (1, 2048, 1) => self.walk(s, Fixed::<1, 2048, 1>(shape)),
            _ => self.walk(s, shape),
        }
    }
}

impl GroupLoop<'_> {
    fn walk<S: Lanes>(self, s: S, shape: impl Shape) {
        let work = self.work;
        let (sizes, members) = (shape.get(), work.rotations.len());
        let subsets = sizes.ggsws_per_group();
        let half = sizes.points() / S::F64_LANES;
        // A polynomial of an accumulator has a row for each of its digits.
        let rows_size = sizes.bootstrap.levels * row_pitch::<S>(sizes);
        let mut memory = zeros(members * sizes.columns() * rows_size * 2 * S::F64_LANES);
        let spectra: &mut [Complex<S>] = bytemuck::cast_slice_mut(&mut memory);
        let mut bundler = Bundler::new(shape, self.monomials, members, S::F64_LANES);

        let polynomials = work.accumulators.chunks_exact(polynomial_pitch(sizes));
        for (p, rows) in polynomials.zip(spectra.chunks_exact_mut(rows_size)) {
            let p = S::as_simd_f64s(p).0;
            for (i, folded) in rows[..half].iter_mut().enumerate() {
                *folded = [p[i], p[half + i]];
            }
            forward(s, shape, self.plan, rows);
        }
        for group in 0..sizes.groups() {
            let powers = work.rotations.iter();
            let powers = Vec::from_iter(powers.map(|all| &all[group * subsets..][1..subsets]));
            let key = &work.key[group * subsets * ggsw_doubles(sizes)..];
            bundler.multiply(s, spectra, &powers, bytemuck::cast_slice(key));
            (work.done)(Phase::Product);
            for rows in spectra.chunks_exact_mut(rows_size) {
                inverse(s, shape, self.plan, rows);
                (work.done)(Phase::Inverse);
                if group + 1 < sizes.groups() {
                    forward(s, shape, self.plan, rows);
                    (work.done)(Phase::Forward);
                }
            }
        }
        let polynomials = work.accumulators.chunks_exact_mut(polynomial_pitch(sizes));
        for (p, rows) in polynomials.zip(spectra.chunks_exact(rows_size)) {
            let p = S::as_mut_simd_f64s(p).0;
            for (i, &folded) in rows[..half].iter().enumerate() {
                [p[i], p[half + i]] = folded;
            }
        }
    }
}

/// From the folded polynomial in the first of `rows` to the spectra of its digits.
#[inline(never)]
fn forward<S: Lanes>(s: S, shape: impl Shape, plan: &Plan, rows: &mut [Complex<S>]) {
    s.phase(
        &mut Prefetch::over(&rows[..0], 1),
        #[inline(always)]
        move |prefetch| {
            let shape = shape.get();
            let pitch = row_pitch::<S>(shape);
            let rows = &mut rows[..shape.bootstrap.levels * pitch];
            decompose_in_place(s, shape.bootstrap, rows, pitch - BLOCK, pitch);
            fft::forward(s, plan, rows, pitch, prefetch);
        },
    );
}

/// From the product in the first of `rows` to its folded polynomial.
#[inline(never)]
fn inverse<S: Lanes>(s: S, shape: impl Shape, plan: &Plan, rows: &mut [Complex<S>]) {
    s.phase(
        &mut Prefetch::over(&rows[..0], 1),
        #[inline(always)]
        move |prefetch| {
            let vectors = row_pitch::<S>(shape.get()) - BLOCK;
            fft::inverse(s, plan, &mut rows[..vectors], prefetch);
        },
    );
}
