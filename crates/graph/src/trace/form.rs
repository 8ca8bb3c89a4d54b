//! One way to compute a program, what it costs, and how long a device would take over it.

use fpt_core::graph::Graph;
use serde::{Deserialize, Serialize};

/// The work of one instance of a program.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Cost {
    /// Blind rotations.
    pub bootstraps: usize,
    /// The most of them that must follow one another.
    pub depth: usize,
}

impl Cost {
    /// That of `graph`.
    pub fn of(graph: &Graph) -> Self {
        Self {
            bootstraps: graph.nodes().len(),
            depth: widths(graph).len(),
        }
    }
}

/// What TFHE-rs keeps beside a block's ciphertext.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Level {
    /// The greatest value.
    pub degree: u64,
    /// σ, in that of one bootstrap.
    pub noise: u64,
}

/// A graph that computes a program.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Form {
    graph: Graph,
    levels: Vec<Level>,
    stock: Cost,
    widths: Vec<usize>,
}

impl Form {
    /// `graph`, with the `levels` that stock TFHE-rs gave its outputs and the cost that it had.
    /// A noise level is raised where an output has more terms than it allows for.
    pub fn new(graph: Graph, mut levels: Vec<Level>, stock: Cost) -> Self {
        for (level, sum) in levels.iter_mut().zip(graph.outputs()) {
            let weights = sum
                .terms()
                .iter()
                .map(|term| u64::from(term.weight.unsigned_abs()));
            level.noise = level.noise.max(weights.sum());
        }
        Self {
            widths: widths(&graph),
            graph,
            levels,
            stock,
        }
    }

    /// What runs.
    pub fn graph(&self) -> &Graph {
        &self.graph
    }

    /// The level of each output.
    pub fn levels(&self) -> &[Level] {
        &self.levels
    }

    /// The cost of the graph.
    pub fn cost(&self) -> Cost {
        Cost {
            bootstraps: self.graph.nodes().len(),
            depth: self.widths.len(),
        }
    }

    /// The cost of stock TFHE-rs's own calls.
    pub fn stock_cost(&self) -> Cost {
        self.stock
    }

    /// The time for `instances`, in latencies of a device that does `fill` jobs in one.
    ///
    /// No schedule beats the longer of the critical path and the total work, and running level by
    /// level wastes all slack. Critical path first lies between the two, so this is their mean.
    pub(super) fn rounds(&self, instances: usize, fill: f64) -> f64 {
        let rounds = |jobs: usize| jobs as f64 * instances as f64 / fill;
        let Cost { bootstraps, depth } = self.cost();
        let at_best = rounds(bootstraps).max(depth as f64);
        let by_levels: f64 = self.widths.iter().map(|&jobs| rounds(jobs).max(1.0)).sum();
        at_best.midpoint(by_levels)
    }
}

/// The nodes at each depth, when every node runs as soon as it can.
fn widths(graph: &Graph) -> Vec<usize> {
    let mut depths = vec![0; graph.value_count()];
    let mut widths = Vec::new();
    for (index, node) in graph.nodes().iter().enumerate() {
        let reads = node
            .sum
            .terms()
            .iter()
            .map(|term| depths[term.value as usize]);
        let before: usize = reads.max().unwrap_or(0);
        depths[graph.values_of(index)].fill(before + 1);
        widths.resize(widths.len().max(before + 1), 0);
        widths[before] += 1;
    }
    widths
}
