//! The negacyclic FFT as plain data: its twiddles, and the point that each output evaluates.
//!
//! A real polynomial modulo X^N + 1 folds into a complex one modulo X^(N/2) − i. Each butterfly
//! splits a modulus X^m − ζ^θ (ζ = e^(iπ/N)) into its factors, so there is no twist and no
//! reordering. A node of that tree is named by its angle θ, an integer below 2N.

use crate::lanes::{Complex, Lanes, exchange};
use crate::memory::{CACHE_LINE, Doubles};

/// Complex vectors in a block, the unit that the last stages transform in registers.
pub(crate) const BLOCK: usize = 4;

/// A plan needs this many coefficients for each lane: a block for each arm of the first pass.
pub(crate) const MIN_COEFFICIENTS_PER_LANE: usize = 2 * 4 * BLOCK;

/// A radix-2 node has one twiddle w, as (cos, sin); a radix-4 node has w, w² and w³.
pub(crate) struct Plan {
    /// A radix-2 stage opens the first pass, which is then radix 8, if the stages are odd.
    pub(crate) halving: [f64; 2],
    /// The radix-4 stages across vectors, one after the other. The last has a node for each block.
    pub(crate) nodes: Vec<[[f64; 2]; 3]>,
    /// For each block, [`lane_twiddles`] vectors for the stages that began inside a vector.
    within: Doubles,
    /// For each lane of each output vector, the j for which it holds the value at ζ^(4j+1).
    pub(crate) points: Vec<usize>,
}

/// Whether the stages above `blocks` blocks are odd in number.
pub(crate) const fn halves_first(blocks: usize) -> bool {
    blocks.trailing_zeros() % 2 == 1
}

/// Whether the stages inside a vector of `width` lanes have a radix-4 and a radix-2 step.
pub(crate) const fn lane_stages(width: usize) -> (bool, bool) {
    (width >= 4, width == 2 || width == 8)
}

/// Complex twiddle vectors that a block needs for those stages.
const fn lane_twiddles(width: usize) -> usize {
    let (radix4, radix2) = lane_stages(width);
    3 * radix4 as usize + 2 * radix2 as usize
}

impl Plan {
    pub(crate) fn new(polynomial_size: usize, width: usize) -> Self {
        let tree = Tree::new(polynomial_size);
        let (root, blocks) = (tree.n / 2, tree.n / (2 * BLOCK * width));
        let mut stage = if halves_first(blocks) {
            tree.halves(root).to_vec()
        } else {
            vec![root]
        };
        let mut nodes = stage.clone();
        while stage.len() < blocks {
            stage = stage.iter().flat_map(|&node| tree.quarters(node)).collect();
            nodes.extend(&stage);
        }
        let (mut factors, mut points) = (Vec::new(), Vec::new());
        for &node in &stage {
            let leaves = tree.walk_block(node, width, &mut factors);
            points.extend(leaves.iter().flatten().map(|leaf| leaf / 4));
        }
        Self {
            halving: tree.radix2(root),
            nodes: nodes.iter().map(|&node| tree.radix4(node)).collect(),
            within: Doubles::from_slice(CACHE_LINE, &factors),
            points,
        }
    }

    /// The stage that has `count` nodes. Those before it have a quarter as many each.
    #[inline(always)]
    pub(crate) fn stage(&self, count: usize) -> &[[[f64; 2]; 3]] {
        &self.nodes[count / 3..][..count]
    }

    /// The twiddles of the stages inside one block's vectors.
    #[inline(always)]
    pub(crate) fn lane_twiddles<S: Lanes>(&self, block: usize) -> &[Complex<S>] {
        let count = lane_twiddles(S::F64_LANES);
        &bytemuck::cast_slice(&self.within)[block * count..][..count]
    }
}

/// The moduli that X^N + 1 splits into.
pub(crate) struct Tree {
    n: usize,
}

impl Tree {
    pub(crate) fn new(polynomial_size: usize) -> Self {
        Self { n: polynomial_size }
    }

    /// Makes the moves of `fft::forward` on each lane's node in place of its value.
    fn walk_block(&self, node: usize, width: usize, factors: &mut Vec<f64>) -> [Vec<usize>; BLOCK] {
        let [mut a, mut b, mut c, mut d] = self.quarters(node).map(|child| vec![child; width]);
        let (radix4, radix2) = lane_stages(width);
        if radix4 {
            exchange(width / 2, &mut a, &mut c);
            exchange(width / 2, &mut b, &mut d);
            exchange(width / 4, &mut a, &mut b);
            exchange(width / 4, &mut c, &mut d);
            factors.extend((0..6).flat_map(|i| {
                a.iter()
                    .map(move |&node| self.radix4(node).as_flattened()[i])
            }));
            [a, b, c, d] = [0, 1, 2, 3].map(|i| a.iter().map(|&x| self.quarters(x)[i]).collect());
        }
        if radix2 {
            for (x, y) in [(&mut a, &mut b), (&mut c, &mut d)] {
                exchange(1, x, y);
                let nodes = &x.clone();
                factors.extend((0..2).flat_map(|i| nodes.iter().map(move |&n| self.radix2(n)[i])));
                [*x, *y] = [0, 1].map(|i| nodes.iter().map(|&n| self.halves(n)[i]).collect());
            }
        }
        [a, b, c, d]
    }

    pub(crate) fn halves(&self, node: usize) -> [usize; 2] {
        [node / 2, node / 2 + self.n]
    }

    pub(crate) fn quarters(&self, node: usize) -> [usize; 4] {
        [0, 2, 1, 3].map(|turns| node / 4 + turns * self.n / 2)
    }

    pub(crate) fn eighths(&self, node: usize) -> [usize; 8] {
        std::array::from_fn(|turns| node / 8 + turns * self.n / 4)
    }

    pub(crate) fn radix2(&self, node: usize) -> [f64; 2] {
        root(self.n, node / 2)
    }

    pub(crate) fn radix4(&self, node: usize) -> [[f64; 2]; 3] {
        [1, 2, 3].map(|power| root(self.n, power * (node / 4)))
    }

    pub(crate) fn radix8(&self, node: usize) -> [[f64; 2]; 7] {
        [1, 2, 3, 4, 5, 6, 7].map(|power| root(self.n, power * (node / 8)))
    }
}

/// ζ^angle, from its mirror image in the first octant.
pub(crate) fn root(polynomial_size: usize, angle: usize) -> [f64; 2] {
    let quarter = polynomial_size / 2;
    let rest = angle % quarter;
    let least = rest.min(quarter - rest);
    let [cos, sin] = cos_sin(least, polynomial_size);
    let [cos, sin] = if least == rest {
        [cos, sin]
    } else {
        [sin, cos]
    };
    [[cos, sin], [-sin, cos], [-cos, -sin], [sin, -cos]][angle / quarter % 4]
}

/// The cosine and sine of π · `numerator` / `denominator`, at most π/4, by their series in 62-bit
/// fixed point. From a rounded angle, libm's have 1.6 times the error variance, which shows in the
/// noise of 64-bit keys.
fn cos_sin(numerator: usize, denominator: usize) -> [f64; 2] {
    const ONE: i128 = 1 << 62;
    const PI: i128 = 0xC90F_DAA2_2168_C235;
    let angle = PI * numerator as i128 / denominator as i128;
    let (mut term, mut sums) = (ONE, [0; 2]);
    for power in 0..22 {
        sums[power % 2] += if power % 4 < 2 { term } else { -term };
        term = term * angle / ONE / (power as i128 + 1);
    }
    sums.map(|sum| sum as f64 / ONE as f64)
}
