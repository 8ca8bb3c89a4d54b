//! The twiddles of the wide FFT, on the tree of [`crate::plan`]. Radix-4 stages, and a radix-2 one if
//! need be, split a polynomial into blocks. A block then has one radix-8 stage across its vectors,
//! and one that began inside them.

use super::sizes::{BLOCK, LANES};
use crate::lanes::{Complex, Lanes};
use crate::memory::{CACHE_LINE, Doubles};
use crate::plan::Tree;

/// A radix-8 node has the twiddles w to w⁷.
const TWIDDLES: usize = 7;

pub(crate) struct WidePlan {
    /// The radix-4 stages, one after the other.
    nodes: Vec<[[f64; 2]; 3]>,
    /// The radix-2 stage that follows them. It is empty if they end at the blocks.
    pub(super) halvings: Vec<[f64; 2]>,
    /// Each block's node.
    pub(super) across: Vec<[[f64; 2]; TWIDDLES]>,
    /// For each block, the nodes of its eight children, a lane each.
    within: Doubles,
    /// For each lane of each output vector, the j for which it holds the value at ζ^(4j+1).
    pub(crate) points: Vec<usize>,
}

impl WidePlan {
    pub(crate) fn new(polynomial_size: usize) -> Self {
        let tree = Tree::new(polynomial_size);
        let blocks = polynomial_size / (2 * BLOCK * LANES);
        let mut stage = vec![polynomial_size / 2];
        let (mut nodes, mut halvings) = (Vec::new(), Vec::new());
        while 4 * stage.len() <= blocks {
            nodes.extend(stage.iter().map(|&node| tree.radix4(node)));
            stage = stage.iter().flat_map(|&node| tree.quarters(node)).collect();
        }
        if stage.len() < blocks {
            halvings.extend(stage.iter().map(|&node| tree.radix2(node)));
            stage = stage.iter().flat_map(|&node| tree.halves(node)).collect();
        }
        let (mut within, mut points) = (Vec::new(), Vec::new());
        for &node in &stage {
            let children = tree.eighths(node);
            let twiddles = children.map(|child| tree.radix8(child));
            for part in 0..2 * TWIDDLES {
                within.extend(twiddles.iter().map(|lane| lane.as_flattened()[part]));
            }
            for vector in 0..BLOCK {
                points.extend(children.map(|child| tree.eighths(child)[vector] / 4));
            }
        }
        Self {
            nodes,
            halvings,
            across: stage.iter().map(|&node| tree.radix8(node)).collect(),
            within: Doubles::from_slice(CACHE_LINE, &within),
            points,
        }
    }

    /// Radix-4 stage `depth`, from 0. It has four times the nodes of the one before.
    #[inline(always)]
    pub(super) fn stage(&self, depth: u32) -> &[[[f64; 2]; 3]] {
        let count = 4usize.pow(depth);
        &self.nodes[count / 3..][..count]
    }

    /// For each block, the twiddles of the stage that began inside its vectors.
    #[inline(always)]
    pub(super) fn within<S: Lanes>(&self) -> &[[Complex<S>; TWIDDLES]] {
        bytemuck::cast_slice(&self.within).as_chunks().0
    }
}
