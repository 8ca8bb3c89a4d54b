//! One cycle of a circuit as a graph, and the plainest way to make one.

use crate::netlist::{Circuit, Literal, Node};
use fpt_core::Error;
use fpt_graph::{Builder, Graph, Sum, gates};

/// A compiled circuit.
#[derive(Clone, Debug)]
pub struct Cycle {
    /// From the inputs and then the latches, to the outputs and then what each latch holds next.
    pub graph: Graph,
    /// What the latches hold in the first cycle.
    pub initial_state: Vec<bool>,
}

impl Cycle {
    /// The input bits.
    pub fn inputs(&self) -> usize {
        self.graph.inputs().len() - self.initial_state.len()
    }
}

/// The graph that bootstraps each gate as TFHE-rs does.
///
/// # Errors
/// If something was done wrong in building the circuit.
pub fn gate_by_gate(circuit: &Circuit) -> Result<Cycle, Error> {
    let sinks = circuit.sinks()?;
    let mut builder = Builder::new();
    let mut bits = vec![Sum::clear(gates::FALSE); circuit.nodes.len()];
    let inputs = gates::inputs(&mut builder, circuit.sources().count());
    for (node, input) in circuit.sources().zip(inputs) {
        bits[node] = input;
    }
    for (index, &node) in circuit.nodes.iter().enumerate() {
        bits[index] = match node {
            Node::And(a, b) => gates::and(&mut builder, read(&bits, a), read(&bits, b)),
            Node::Xor(a, b) => gates::xor(&mut builder, read(&bits, a), read(&bits, b)),
            Node::False | Node::Source => continue,
        };
    }
    let outputs = sinks.into_iter().map(|sink| read(&bits, sink));
    Ok(Cycle {
        graph: builder.finish(outputs.collect())?,
        initial_state: circuit.initial_state(),
    })
}

fn read(bits: &[Sum], literal: Literal) -> Sum {
    let bit = bits[literal.node()].clone();
    if literal.is_negated() { -bit } else { bit }
}
