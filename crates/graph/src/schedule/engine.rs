//! What the scheduler drives: something that bootstraps sums a round at a time.

use fpt_core::graph::{Node, Sum};

/// The bytes of values that an engine holds unless it says otherwise.
pub(crate) const DEFAULT_MEMORY: usize = 1 << 30;

/// A sum, and the values of one instance.
pub struct Operands<'a, V> {
    /// The sum.
    pub sum: &'a Sum,
    pub(super) values: &'a [Option<V>],
}

impl<'a, V> Operands<'a, V> {
    /// The value of each of the sum's terms, with its weight.
    pub fn terms(&self) -> impl ExactSizeIterator<Item = (&'a V, i32)> + Clone + use<'a, V> {
        let values = self.values;
        self.sum.terms().iter().map(move |term| {
            let value = values[term.value as usize].as_ref();
            let value = value.expect("a value is kept until its last read");
            (value, term.weight)
        })
    }
}

/// A node of one instance whose terms are all there.
pub struct Work<'a, V> {
    /// The node.
    pub node: &'a Node,
    /// Its sum and that sum's values.
    pub operands: Operands<'a, V>,
}

/// What computes nodes.
pub trait Engine {
    /// What a caller gives for an input, and gets for an output.
    type Port;
    /// A value while the graph runs.
    type Value;
    /// Nodes that were started together.
    type Round;
    /// Why a step failed.
    type Error;

    /// The nodes that keep it busy.
    fn round(&self) -> usize;

    /// The memory that one value takes.
    fn value_bytes(&self) -> usize;

    /// The memory that values may take before the scheduler stops running ahead. They take at most
    /// twice this, beyond what one instance needs when its nodes run one by one in their order.
    fn memory(&self) -> usize {
        DEFAULT_MEMORY
    }

    /// Takes in the inputs of one instance.
    fn inputs(&mut self, ports: Vec<Self::Port>) -> Result<Vec<Self::Value>, Self::Error>;

    /// Starts up to a round of nodes. At most one earlier round is not finished.
    fn start(&mut self, work: &[Work<Self::Value>]) -> Result<Self::Round, Self::Error>;

    /// Waits for the oldest round, and gives the values of each of its nodes in turn.
    fn finish(&mut self, round: Self::Round) -> Result<Vec<Self::Value>, Self::Error>;

    /// Forms up to a round of outputs.
    fn outputs(&mut self, sums: &[Operands<Self::Value>]) -> Result<Vec<Self::Port>, Self::Error>;
}
