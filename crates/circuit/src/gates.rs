//! A circuit's own gates with no mapping: as a plan of one bootstrap a gate, or level by level.

use crate::netlist::{Circuit, Literal, Mistake, Node};
use crate::plan::{COARSE, Plan, Step, Table, Tap, Term};

/// A gate of two slots. Slots number the inputs, then the latches, then the gates in their order.
#[derive(Clone, Copy, Debug)]
pub struct Gate {
    /// XOR, or else AND.
    pub is_xor: bool,
    /// Each operand's slot, and whether it is negated.
    pub operands: [(usize, bool); 2],
    /// The slot of its result.
    pub slot: usize,
}

/// One cycle of a circuit, in levels whose gates depend only on earlier levels.
#[derive(Clone, Debug)]
pub struct GateLevels {
    /// The gates.
    pub levels: Vec<Vec<Gate>>,
    /// The outputs, and then what each latch holds next.
    pub sinks: Vec<Tap>,
}

/// Sorts the gates of `circuit` into the fewest levels.
pub fn gate_levels(circuit: &Circuit) -> Result<GateLevels, Mistake> {
    let (gates, sinks) = list(circuit)?;
    let mut depth = vec![0; circuit.nodes.len()];
    let mut levels: Vec<Vec<Gate>> = Vec::new();
    for gate in gates {
        let [left, right] = gate.operands.map(|(slot, _)| depth[slot]);
        let level = usize::max(left, right);
        depth[gate.slot] = level + 1;
        levels.resize_with(levels.len().max(level + 1), Vec::new);
        levels[level].push(gate);
    }
    Ok(GateLevels { levels, sinks })
}

/// The plan that bootstraps each gate as TFHE-rs does.
pub fn gate_by_gate(circuit: &Circuit) -> Result<Plan, Mistake> {
    let (gates, sinks) = list(circuit)?;
    let step = |gate: Gate| {
        let (weight, offset, margin) = if gate.is_xor { (2, 4, 4) } else { (1, 14, 2) };
        let term = |(slot, negated): (usize, bool)| Term {
            slot: slot as u32,
            multiplier: if negated { -weight } else { weight },
            amplitude: COARSE,
        };
        Step {
            terms: gate.operands.map(term).to_vec(),
            offset,
            table: Table::sign(COARSE),
            margin,
        }
    };
    Ok(Plan {
        inputs: circuit.inputs.len(),
        initial_state: circuit.initial_state(),
        steps: gates.into_iter().map(step).collect(),
        sinks,
    })
}

fn list(circuit: &Circuit) -> Result<(Vec<Gate>, Vec<Tap>), Mistake> {
    let sinks = circuit.sinks()?;
    let mut slots = vec![0; circuit.nodes.len()];
    (circuit.sources().enumerate()).for_each(|(slot, node)| slots[node] = slot);
    let sources = circuit.sources().count();

    let mut gates = Vec::new();
    for (index, &node) in circuit.nodes.iter().enumerate() {
        if let Node::And(a, b) | Node::Xor(a, b) = node {
            slots[index] = sources + gates.len();
            gates.push(Gate {
                is_xor: matches!(node, Node::Xor(..)),
                operands: [a, b].map(|operand| (slots[operand.node()], operand.is_negated())),
                slot: slots[index],
            });
        }
    }
    let tap = |sink: Literal| sink.tap(slots[sink.node()]);
    Ok((gates, sinks.into_iter().map(tap).collect()))
}
