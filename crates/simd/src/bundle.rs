//! The key product of one multi-bit step: each member's digits times its own bundle,
//! Σ X^a(subset) · GGSW(subset). The bundle is never whole. One vector of it is summed in registers
//! and used at once, while that vector of the key serves the whole batch from the nearest cache.

use crate::butterfly::{add_product, products};
use crate::lanes::{Complex, Lanes};
use crate::memory::{CACHE_LINE, Doubles, zeros};
use crate::monomials::{Monomial, Monomials};
use crate::plan::BLOCK;
use crate::prefetch::Prefetch;
use crate::shape::{Shape, row_pitch};
use fpt_core::KeyShape;

/// The subsets of the largest group, but for the empty one, whose monomial is 1.
const MOST_MONOMIALS: usize = 15;

/// Polynomials of a bundle that are summed side by side. Their eight sums keep two multipliers
/// busy, and leave room in 16 registers.
const TILE: usize = 4;

/// The key is prefetched this many bytes ahead, or one vector if that is more.
const LEAD: usize = 8192;

/// The product for one batch, with its scratch memory.
pub(crate) struct Bundler<'a, D> {
    shape: D,
    monomials: &'a Monomials,
    /// Each member's monomials in the present block.
    in_block: Vec<[Monomial; MOST_MONOMIALS]>,
    /// One vector of each polynomial of a bundle, and then of each column of a product.
    vectors: Doubles,
}

impl<'a, D: Shape> Bundler<'a, D> {
    pub(crate) fn new(shape: D, monomials: &'a Monomials, members: usize, width: usize) -> Self {
        let sizes = shape.get();
        Self {
            shape,
            monomials,
            in_block: vec![Default::default(); members],
            vectors: zeros(2 * width * (sizes.rows() + 1) * sizes.columns()),
        }
    }

    /// `spectra` has each member's digits, and each column's product takes the place of that
    /// column's first digit. `powers` has each member's rotations, but for the empty subset.
    /// `key` starts at the group, and is laid out by vector, subset, column and row.
    #[inline(never)]
    pub(crate) fn multiply<S: Lanes>(
        &mut self,
        s: S,
        spectra: &mut [Complex<S>],
        powers: &[&[u32]],
        key: &[Complex<S>],
    ) {
        s.phase(
            &mut (),
            #[inline(always)]
            move |()| {
                let shape = self.shape.get();
                let (pitch, polynomials) = (row_pitch::<S>(shape), shape.rows() * shape.columns());
                let count = (shape.ggsws_per_group() - 1).min(MOST_MONOMIALS);
                let stride = (count + 1) * polynomials;
                let lead = stride.max(LEAD / size_of::<Complex<S>>());
                let ticks = powers.len() * count * (polynomials / TILE);
                let vectors: &mut [Complex<S>] = bytemuck::cast_slice_mut(&mut self.vectors);
                let (bundle, sums) = vectors.split_at_mut(polynomials);
                let mut values = [[s.splat(0.0); 2]; MOST_MONOMIALS];
                let values = &mut values[..count];

                for vector in 0..pitch - BLOCK {
                    if vector.is_multiple_of(BLOCK) {
                        for (out, powers) in self.in_block.iter_mut().zip(powers) {
                            self.monomials.in_block(vector / BLOCK, powers, out);
                        }
                    }
                    let patterns = self.monomials.patterns::<S>(vector % BLOCK);
                    let key = &key[vector * stride..];
                    let ahead = key.get(lead..lead + stride).unwrap_or_default();
                    let prefetch = &mut Prefetch::over(ahead, ticks);
                    for (member, monomials) in self.in_block.iter().enumerate() {
                        for (value, monomial) in values.iter_mut().zip(monomials) {
                            *value = monomial.values(s, patterns);
                        }
                        sum_bundle(s, values, &key[..stride], bundle, prefetch);
                        let digits = &mut spectra[member * shape.rows() * pitch + vector..];
                        multiply_digits(s, shape, digits, bundle, sums);
                    }
                    // A small batch has too few turns of its loops to ask for every line.
                    for _ in ticks..size_of_val(ahead) / CACHE_LINE {
                        prefetch.tick();
                    }
                }
            },
        );
    }
}

/// One vector of each polynomial of a bundle. There are l (k + 1)² of them, which tiles of four and
/// five always cover.
#[inline(always)]
fn sum_bundle<S: Lanes>(
    s: S,
    monomials: &[Complex<S>],
    key: &[Complex<S>],
    bundle: &mut [Complex<S>],
    prefetch: &mut Prefetch,
) {
    let mut first = 0;
    for _ in 0..bundle.len() % TILE {
        sum_tile::<S, { TILE + 1 }>(s, monomials, key, bundle, first, prefetch);
        first += TILE + 1;
    }
    while first < bundle.len() {
        sum_tile::<S, TILE>(s, monomials, key, bundle, first, prefetch);
        first += TILE;
    }
}

/// `COUNT` polynomials of a bundle, from the `first`.
#[inline(always)]
fn sum_tile<S: Lanes, const COUNT: usize>(
    s: S,
    monomials: &[Complex<S>],
    key: &[Complex<S>],
    bundle: &mut [Complex<S>],
    first: usize,
    prefetch: &mut Prefetch,
) {
    let (unrotated, mut rest) = key.split_at(bundle.len());
    let mut sums: [Complex<S>; COUNT] = *unrotated[first..].first_chunk().expect("a whole tile");
    for &monomial in monomials {
        let ggsw;
        (ggsw, rest) = rest.split_at(bundle.len());
        for (sum, &value) in sums.iter_mut().zip(&ggsw[first..][..COUNT]) {
            *sum = add_product(s, *sum, value, monomial);
        }
        prefetch.tick();
    }
    bundle[first..][..COUNT].copy_from_slice(&sums);
}

/// One vector of one member's external product. `digits` starts at that vector.
#[inline(always)]
fn multiply_digits<S: Lanes>(
    s: S,
    shape: KeyShape,
    digits: &mut [Complex<S>],
    bundle: &[Complex<S>],
    sums: &mut [Complex<S>],
) {
    let (rows, pitch) = (shape.rows(), row_pitch::<S>(shape));
    let digits = &mut digits[..=(rows - 1) * pitch];
    let sums = &mut sums[..shape.columns()];
    for (column, sum) in sums.iter_mut().enumerate() {
        let column = &bundle[column * rows..][..rows];
        let [mut total] = products(s, [digits[0]], [column[0]], false);
        for row in 1..rows {
            total = add_product(s, total, digits[row * pitch], column[row]);
        }
        *sum = total;
    }
    for (column, &sum) in sums.iter().enumerate() {
        digits[column * shape.bootstrap.levels * pitch] = sum;
    }
}
