//! The spectra of the monomials X^a, without a transform. The points of a block differ from its
//! first by roots of unity of a low order. So a vector of X^a is one number, which belongs to the
//! block, times one of a few vectors, which belongs to the low bits of a.

use crate::butterfly::products;
use crate::lanes::{Complex, Lanes};
use crate::memory::{CACHE_LINE, Doubles};
use crate::plan::{BLOCK, Plan, root};

pub(crate) struct Monomials {
    /// ζ^angle for each angle below 2N.
    roots: Vec<[f64; 2]>,
    /// The angle of each block's first point.
    angles: Vec<usize>,
    /// By a block's vector and by a modulo its points: X^a at each lane, over X^a at the first point.
    patterns: Doubles,
}

/// One monomial in one block.
#[derive(Clone, Copy, Default)]
pub(crate) struct Monomial {
    /// Its value at the block's first point.
    first: [f64; 2],
    power: usize,
}

impl Monomials {
    pub(crate) fn new(plan: &Plan, polynomial_size: usize, width: usize) -> Self {
        let turn = 2 * polynomial_size;
        let roots = Vec::from_iter((0..turn).map(|angle| root(polynomial_size, angle)));
        let block_points = BLOCK * width;
        let mut patterns = Vec::new();
        for points in plan.points[..block_points].chunks_exact(width) {
            for power in 0..block_points {
                let ratio = |&point: &usize| roots[4 * (point - plan.points[0]) * power % turn];
                patterns.extend(points.iter().map(|point| ratio(point)[0]));
                patterns.extend(points.iter().map(|point| ratio(point)[1]));
            }
        }
        let firsts = plan.points.iter().step_by(block_points);
        Self {
            roots,
            angles: firsts.map(|point| 4 * point + 1).collect(),
            patterns: Doubles::from_slice(CACHE_LINE, &patterns),
        }
    }

    /// Writes X to each of `powers`, in `block`.
    #[inline(always)]
    pub(crate) fn in_block(&self, block: usize, powers: &[u32], out: &mut [Monomial]) {
        let (angle, last) = (self.angles[block], self.roots.len() - 1);
        for (out, &power) in out.iter_mut().zip(powers) {
            let power = power as usize;
            let first = self.roots[power.wrapping_mul(angle) & last];
            *out = Monomial { first, power };
        }
    }

    /// What [`Monomial::values`] needs for one vector of any block.
    #[inline(always)]
    pub(crate) fn patterns<S: Lanes>(&self, vector: usize) -> &[Complex<S>] {
        let count = BLOCK * S::F64_LANES;
        &bytemuck::cast_slice(&self.patterns)[vector * count..][..count]
    }
}

impl Monomial {
    /// Its values in the vector that has these `patterns`.
    #[inline(always)]
    pub(crate) fn values<S: Lanes>(&self, s: S, patterns: &[Complex<S>]) -> Complex<S> {
        let pattern = patterns[self.power % (BLOCK * S::F64_LANES)];
        let first = [s.splat(self.first[0]), s.splat(self.first[1])];
        products(s, [pattern], [first], false)[0]
    }
}
