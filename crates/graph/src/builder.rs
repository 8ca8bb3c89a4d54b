//! Makes a graph node by node.

use crate::fit::Fit;
use fpt_core::Error;
use fpt_core::graph::{Graph, Input, Lookup, Node, Source, Sum};
use std::collections::HashMap;
use std::sync::Arc;

/// A graph in the making. Its inputs come first.
///
/// ```
/// use fpt_graph::{Builder, Source, evaluate, fit};
///
/// const EIGHTH: u64 = 1 << 61;
/// let mut builder = Builder::new();
/// let bits = builder.inputs(2, Source::Caller, [0, EIGHTH]);
/// let both = builder.fitted(&fit([(0, 0), (EIGHTH, 0), (2 * EIGHTH, EIGHTH)]).unwrap());
/// let output = builder.apply(both, bits.into_iter().sum());
/// let graph = builder.finish(vec![output])?;
/// assert_eq!(evaluate(&graph, &[EIGHTH, EIGHTH]), [EIGHTH]);
/// # Ok::<(), fpt_core::Error>(())
/// ```
#[derive(Default)]
pub struct Builder {
    inputs: Vec<Input>,
    lookups: Vec<Lookup>,
    places: HashMap<Lookup, u32>,
    nodes: Vec<Node>,
    values: u32,
}

/// A [`Fit`] whose lookup a builder holds.
#[derive(Clone, Copy, Debug)]
pub struct Fitted {
    lookup: u32,
    shift: u64,
    offset: u64,
    margin: u64,
}

impl Builder {
    /// An empty graph.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds `count` inputs that can take `phases`.
    ///
    /// # Panics
    /// If there is a node already.
    pub fn inputs(
        &mut self,
        count: usize,
        source: Source,
        phases: impl Into<Arc<[u64]>>,
    ) -> Vec<Sum> {
        assert!(self.nodes.is_empty(), "inputs come before nodes");
        let phases = phases.into();
        self.inputs
            .extend(std::iter::repeat_n(Input { source, phases }, count));
        let first = self.number(count);
        (first..self.values).map(Sum::of).collect()
    }

    /// The place of `lookup`, which equal lookups share.
    pub fn lookup(&mut self, lookup: &Lookup) -> u32 {
        if let Some(&place) = self.places.get(lookup) {
            return place;
        }
        let place = self.lookups.len() as u32;
        self.lookups.push(lookup.clone());
        self.places.insert(lookup.clone(), place);
        place
    }

    /// Adds a node, and returns the number of its first value.
    ///
    /// # Panics
    /// If `lookup` is not from [`Self::lookup`].
    pub fn node(&mut self, sum: Sum, lookup: u32, margin: u64) -> u32 {
        self.nodes.push(Node {
            sum,
            lookup,
            margin,
        });
        self.number(self.lookups[lookup as usize].outputs().len())
    }

    /// Makes `fit` ready for [`Self::apply`].
    pub fn fitted(&mut self, fit: &Fit) -> Fitted {
        Fitted {
            lookup: self.lookup(&fit.lookup),
            shift: fit.shift,
            offset: fit.offset,
            margin: fit.margin,
        }
    }

    /// Adds the node that takes `sum` to the value that `function` was fitted to give.
    pub fn apply(&mut self, function: Fitted, sum: Sum) -> Sum {
        let value = self.node(sum.plus(function.shift), function.lookup, function.margin);
        Sum::of(value).plus(function.offset)
    }

    /// The graph that gives `outputs`.
    ///
    /// # Errors
    /// As [`Graph::new`].
    pub fn finish(self, outputs: Vec<Sum>) -> Result<Graph, Error> {
        Graph::new(self.inputs, self.lookups, self.nodes, outputs)
    }

    /// Numbers `count` more values, and returns the first. Too many are refused at the end.
    fn number(&mut self, count: usize) -> u32 {
        let first = self.values;
        self.values = first.saturating_add(u32::try_from(count).unwrap_or(u32::MAX));
        first
    }
}
