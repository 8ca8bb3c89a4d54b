//! The graph itself. Whichever way one is made, each sum names only earlier values.

use super::lookup::{HALF_TURN, Lookup, check_phases};
use super::sum::{MAX_TERMS, Sum};
use crate::error::Error;
use std::ops::Range;
use std::sync::Arc;

/// The most values in a graph, and the most outputs.
pub const MAX_VALUES: usize = 1 << 26;

/// The largest weight. Its square, times the most terms, is far more noise than any key bears.
const MAX_WEIGHT: u32 = 1 << 20;

/// Where an input's ciphertext comes from, which tells what is known of its noise.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Source {
    /// Nothing is known: it may share its noise with any other value.
    Caller,
    /// It is an output of an earlier run, and still has its [`Origin`](super::Origin).
    EarlierRun,
}

/// An input of a graph.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Input {
    /// Where it comes from.
    pub source: Source,
    /// The phases that it can take.
    pub phases: Arc<[u64]>,
}

/// One bootstrap: a sum of earlier values through a lookup.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Node {
    /// What is bootstrapped.
    pub sum: Sum,
    /// Its place in [`Graph::lookups`].
    pub lookup: u32,
    /// How far the sum's phase may stray, either way, before an output changes.
    pub margin: u64,
}

/// Bootstraps and the sums between them, for boolean and shortint keys alike.
///
/// Its values are numbered: the inputs, and then the outputs of each node in turn.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Graph {
    inputs: Vec<Input>,
    lookups: Vec<Lookup>,
    nodes: Vec<Node>,
    outputs: Vec<Sum>,
    /// Each node's first value, and then the number of values.
    starts: Vec<u32>,
}

impl Graph {
    /// Puts a graph together.
    ///
    /// # Errors
    /// If a sum names a value that does not come before it, a node names a lookup that is not
    /// there, or a size is past its limit.
    pub fn new(
        inputs: Vec<Input>,
        lookups: Vec<Lookup>,
        nodes: Vec<Node>,
        outputs: Vec<Sum>,
    ) -> Result<Self, Error> {
        let refuse = |cause: String| Err(Error::Input(cause));
        let too_large = || {
            Error::Input(format!(
                "a graph has at most {MAX_VALUES} values, and as many outputs"
            ))
        };
        if inputs.len().max(outputs.len()) > MAX_VALUES {
            return Err(too_large());
        }
        for input in &inputs {
            check_phases(&input.phases)?;
        }
        let mut values = inputs.len();
        let mut starts = Vec::with_capacity(nodes.len() + 1);
        for (index, node) in nodes.iter().enumerate() {
            let Some(lookup) = lookups.get(node.lookup as usize) else {
                return refuse(format!("node {index} names a lookup that is not there"));
            };
            if let Some(fault) = fault_of(&node.sum, values) {
                return refuse(format!("node {index} {fault}"));
            }
            if !(1..=HALF_TURN / 2).contains(&node.margin) {
                return refuse(format!(
                    "node {index} has no margin, or one above a quarter of the torus"
                ));
            }
            starts.push(values as u32);
            values += lookup.outputs().len();
            if values > MAX_VALUES {
                return Err(too_large());
            }
        }
        starts.push(values as u32);
        for (index, sum) in outputs.iter().enumerate() {
            if let Some(fault) = fault_of(sum, values) {
                return refuse(format!("output {index} {fault}"));
            }
        }
        Ok(Self {
            inputs,
            lookups,
            nodes,
            outputs,
            starts,
        })
    }

    /// The first values.
    pub fn inputs(&self) -> &[Input] {
        &self.inputs
    }

    /// The lookups that the nodes share.
    pub fn lookups(&self) -> &[Lookup] {
        &self.lookups
    }

    /// The bootstraps. Each reads only values that come before its own.
    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    /// What a run gives. These sums take no bootstrap.
    pub fn outputs(&self) -> &[Sum] {
        &self.outputs
    }

    /// The lookup of one of this graph's nodes.
    pub fn lookup(&self, node: &Node) -> &Lookup {
        &self.lookups[node.lookup as usize]
    }

    /// The inputs and the outputs of all nodes, counted.
    pub fn value_count(&self) -> usize {
        self.starts[self.nodes.len()] as usize
    }

    /// The values that the node at `index` gives.
    pub fn values_of(&self, index: usize) -> Range<usize> {
        self.starts[index] as usize..self.starts[index + 1] as usize
    }

    /// The node that gives `value`, and which of its outputs that is. An input has none.
    pub fn producer(&self, value: u32) -> Option<(usize, usize)> {
        let later = self.starts.partition_point(|&start| start <= value);
        let index = later.checked_sub(1)?;
        Some((index, (value - self.starts[index]) as usize))
    }

    /// The phases that `value` can take.
    pub fn phases(&self, value: u32) -> &[u64] {
        match self.producer(value) {
            Some((index, output)) => &self.lookup(&self.nodes[index]).outputs()[output].phases,
            None => &self.inputs[value as usize].phases,
        }
    }
}

fn fault_of(sum: &Sum, values: usize) -> Option<String> {
    let terms = sum.terms();
    let is_heavy = |weight: i32| weight.unsigned_abs() > MAX_WEIGHT;
    if terms.len() > MAX_TERMS {
        Some(format!("has more than {MAX_TERMS} terms"))
    } else if terms.iter().any(|term| is_heavy(term.weight)) {
        Some(format!("has a weight beyond ±{MAX_WEIGHT}"))
    } else {
        let last = terms.last().filter(|term| term.value as usize >= values)?;
        Some(format!(
            "reads value {}, which does not come before it",
            last.value
        ))
    }
}
