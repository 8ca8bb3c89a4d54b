//! The logic that the mapper works on: no gate twice, none unused, and each XOR as one gate.

use crate::netlist::{Circuit, Literal, Node};
use fpt_core::Error;
use std::collections::HashMap;

pub(super) struct Logic {
    /// False, then the inputs and latches, then gates.
    pub(super) nodes: Vec<Node>,
    pub(super) sources: usize,
    pub(super) sinks: Vec<Literal>,
    /// The gates and sinks that read each node. A gate that nothing depends on has none.
    pub(super) fanouts: Vec<u32>,
}

impl Logic {
    pub(super) fn new(circuit: &Circuit) -> Result<Self, Error> {
        let sinks = circuit.sinks()?;
        let mut nodes = vec![Node::False];
        let mut moved = vec![Literal::FALSE; circuit.nodes.len()];
        for source in circuit.sources() {
            moved[source] = Literal::of(nodes.len());
            nodes.push(Node::Source);
        }
        let sources = nodes.len() - 1;

        let find = |moved: &[Literal], old: Literal| moved[old.node()].negated_if(old.is_negated());
        let mut known = HashMap::new();
        for (index, &node) in circuit.nodes.iter().enumerate() {
            let gate = match node {
                Node::And(a, b) => and(&nodes, find(&moved, a), find(&moved, b)),
                Node::Xor(a, b) => Node::Xor(find(&moved, a), find(&moved, b)),
                Node::False | Node::Source => continue,
            };
            moved[index] = gate.folded().unwrap_or_else(|| {
                let (gate, negated) = canonical(gate);
                let literal = known.entry(gate).or_insert_with(|| {
                    nodes.push(gate);
                    Literal::of(nodes.len() - 1)
                });
                literal.negated_if(negated)
            });
        }

        let sinks: Vec<_> = sinks.into_iter().map(|sink| find(&moved, sink)).collect();
        let mut fanouts = vec![0; nodes.len()];
        sinks.iter().for_each(|sink| fanouts[sink.node()] += 1);
        for (index, &node) in nodes.iter().enumerate().rev() {
            if let (Node::And(a, b) | Node::Xor(a, b), 1..) = (node, fanouts[index]) {
                fanouts[a.node()] += 1;
                fanouts[b.node()] += 1;
            }
        }
        Ok(Self {
            nodes,
            sources,
            sinks,
            fanouts,
        })
    }

    pub(super) fn is_source(&self, node: usize) -> bool {
        node <= self.sources
    }

    /// The gates that a sink depends on, in order.
    pub(super) fn gates(&self) -> impl Iterator<Item = usize> {
        (self.sources + 1..self.nodes.len()).filter(|&node| self.fanouts[node] > 0)
    }
}

/// `a ∧ b`, or the XOR that it completes: ¬(x ∧ y) ∧ ¬(¬x ∧ ¬y).
fn and(nodes: &[Node], a: Literal, b: Literal) -> Node {
    match (nodes[a.node()], nodes[b.node()]) {
        (Node::And(x, y), Node::And(u, v))
            if a.is_negated()
                && b.is_negated()
                && [u, v] == [x, y].map(|literal| literal.negated_if(true)) =>
        {
            Node::Xor(x, y)
        }
        _ => Node::And(a, b),
    }
}

/// The one spelling of a gate, and whether the gate is its negation.
fn canonical(gate: Node) -> (Node, bool) {
    match gate {
        Node::And(a, b) => (Node::And(a.min(b), a.max(b)), false),
        Node::Xor(a, b) => {
            let [low, high] = [a.min(b), a.max(b)].map(|operand| Literal::of(operand.node()));
            (Node::Xor(low, high), a.is_negated() != b.is_negated())
        }
        Node::False | Node::Source => (gate, false),
    }
}
