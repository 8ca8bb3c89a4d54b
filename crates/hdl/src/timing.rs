//! The structural rule for 200 MHz. Between two registers there may be one DSP multiply, or one
//! RAM read, or one adder and two LUT levels, or five LUT levels.
//!
//! Every operator but an inverter counts as at least one LUT level, though synthesis often packs several in one.

use crate::flatten::Flat;
use crate::netlist::{Design, Gate, Id, Op};

const ADDER: u32 = 3;
const LUT_INPUTS: u32 = 6;

/// The longest path and the heaviest load of a design.
#[derive(Clone, Debug)]
pub struct Timing {
    /// The longest path's length: a LUT level counts 1, an adder 3, a DSP or a RAM read 5.
    pub length: u32,
    /// What it passes through, such as `LUT + adder`.
    pub path: String,
    /// The signal at which it ends.
    pub end: String,
    /// The most loads on one bit of any signal.
    pub fan_out: u32,
    /// That signal.
    pub busiest: String,
}

impl Timing {
    /// The greatest [`length`](Self::length) that the rule allows.
    pub const LIMIT: u32 = 5;
}

/// The length of a node, and what to call it.
fn delay(flat: &Flat, id: Id) -> (u32, &'static str) {
    let variables = flat
        .operands(id)
        .into_iter()
        .map(|id| flat.node(id))
        .filter(|node| node.op != Op::Constant);
    let input_bits: u32 = variables.map(|node| node.range.bits()).sum();
    let levels = |levels: u32| {
        (
            levels,
            ["LUT", "2 LUTs", "3 LUTs", "4 LUTs"][levels.min(4) as usize - 1],
        )
    };
    match flat.node(id).op {
        Op::Multiply { .. } => (Timing::LIMIT, "DSP"),
        Op::Ram { .. } => (Timing::LIMIT, "RAM read"),
        Op::Add { .. } | Op::Booth { .. } | Op::Less { .. } if input_bits <= LUT_INPUTS => {
            levels(1)
        }
        Op::Add { .. } | Op::Less { .. } => (ADDER, "adder"),
        Op::Booth { .. } => (ADDER + 1, "LUT + adder"),
        // An inverter is absorbed by its neighbours.
        Op::Logic {
            gate: Gate::Xor, ..
        } if input_bits == 1 => (0, ""),
        Op::Mux { .. } | Op::Logic { .. } => levels(1),
        Op::Equal { .. } => levels((input_bits.max(2) - 1).ilog(LUT_INPUTS) + 1),
        // Each level after the first is a 4-to-1 multiplexer.
        Op::Rom { .. } => levels(1 + input_bits.saturating_sub(LUT_INPUTS).div_ceil(2)),
        _ => (0, ""),
    }
}

impl Design {
    /// Measures the design against the rule, taking its inputs to come straight from registers.
    pub fn timing(&self) -> Timing {
        let flat = Flat::new(self);
        let order = flat.order();
        let mut arrival: Vec<(u32, Option<Id>)> = vec![(0, None); flat.source.len()];
        let mut end = order[0];
        for &id in &order {
            let operands = if flat.node(id).op.is_clocked() {
                Vec::new()
            } else {
                flat.operands(id)
            };
            let latest = operands
                .into_iter()
                .max_by_key(|&id| arrival[id as usize].0);
            let start = latest.map_or(0, |id| arrival[id as usize].0);
            arrival[id as usize] = (start + delay(&flat, id).0, latest);
            // Of paths of one length, one through fabric is the more telling.
            let rank = |id: Id| {
                (
                    arrival[id as usize].0,
                    (1..Timing::LIMIT).contains(&delay(&flat, id).0),
                )
            };
            if rank(id) > rank(end) {
                end = id;
            }
        }
        let backwards = std::iter::successors(Some(end), |&id| arrival[id as usize].1);
        let mut steps: Vec<_> = backwards
            .map(|id| delay(&flat, id).1)
            .filter(|s| !s.is_empty())
            .collect();
        steps.reverse();

        let loads = loads(&flat, &order);
        let variables = order.iter().filter(|&&id| flat.node(id).op != Op::Constant);
        let busiest = variables
            .max_by_key(|&&id| loads[id as usize])
            .map_or(end, |&id| id);
        Timing {
            length: arrival[end as usize].0,
            path: steps.join(" + "),
            end: flat.path(end),
            fan_out: loads[busiest as usize],
            busiest: flat.path(busiest),
        }
    }
}

/// A bound on the loads of each node's busiest bit.
fn loads(flat: &Flat, order: &[Id]) -> Vec<u32> {
    let mut loads = vec![0; flat.source.len()];
    let (clocked, logic): (Vec<Id>, Vec<Id>) =
        order.iter().partition(|&&id| flat.node(id).op.is_clocked());
    for id in clocked.into_iter().chain(logic.into_iter().rev()) {
        let node = flat.node(id);
        for (index, operand) in flat.operands(id).into_iter().enumerate() {
            loads[operand as usize] += match (&node.op, index) {
                (Op::Slice { .. } | Op::Concat { .. }, _) => loads[id as usize],
                (Op::Mux { .. } | Op::Rom { .. }, 0) | (Op::Booth { .. }, 2) => node.range.bits(),
                (Op::Ram { .. }, 0 | 1 | 3) => node.range.bits(),
                _ => 1,
            };
        }
    }
    loads
}
