//! The structural rule for a clock. For 200 MHz there may be, between two registers, one DSP
//! multiply, or one RAM read, or one adder and two LUT levels, or five LUT levels. For 300 MHz
//! there is one LUT level fewer, and a DSP uses all its registers. A signal goes from
//! one die to the next only from a register to a register.
//!
//! Gates and multiplexers that have six inputs between them are one LUT level.

use std::collections::BTreeMap;

use crate::flatten::Flat;
use crate::netlist::{Design, Gate, Id, Op};

const ADDER: u32 = 3;
const LUT_INPUTS: u32 = 6;

/// The longest path and the heaviest load of a design.
#[derive(Clone, Debug)]
pub struct Timing {
    /// The longest path's length: a LUT level counts 1, an adder 3, a RAM read 4, and a DSP
    /// 5, or 4 if it registers its operands and product.
    pub length: u32,
    /// What it passes through, such as `LUT + adder`.
    pub path: String,
    /// The signal at which it ends.
    pub end: String,
    /// The most loads on one bit of any signal.
    pub fan_out: u32,
    /// That signal.
    pub busiest: String,
    /// A signal that passes between dies without a register on each side of each boundary.
    pub bare_crossing: Option<String>,
    /// The most wires that cross one boundary between dies.
    pub crossing_wires: u32,
}

impl Timing {
    /// The greatest [`length`](Self::length) that the rule allows at 200 MHz.
    pub const LIMIT: u32 = 5;
    /// The same at 300 MHz.
    pub const FAST_LIMIT: u32 = 4;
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
        Op::Multiply { .. } if flat.dsp(id).is_some_and(|dsp| dsp.deep) => {
            (Timing::FAST_LIMIT, "DSP")
        }
        // The slice's adder follows, and fills the cycle.
        Op::Multiply { .. } => (Timing::LIMIT - ADDER, "DSP"),
        Op::Ram { .. } => (Timing::FAST_LIMIT, "RAM read"),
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

/// When a node's value is ready.
#[derive(Clone, Default)]
struct Arrival {
    length: u32,
    /// The operand that is ready last.
    latest: Option<Id>,
    /// For a gate or a multiplexer, the inputs of the LUT that computes it.
    inputs: Vec<Id>,
    /// Whether that LUT computes its latest operands too.
    is_packed: bool,
}

fn arrive(flat: &Flat, known: &[Arrival], id: Id) -> Arrival {
    let op = &flat.node(id).op;
    let mut operands = if op.is_clocked() {
        Vec::new()
    } else {
        flat.operands(id)
    };
    operands.retain(|&id| flat.node(id).op != Op::Constant);
    let length = |id: Id| known[id as usize].length;
    let latest = operands.iter().copied().max_by_key(|&id| length(id));
    let start = latest.map_or(0, length);
    let alone = Arrival {
        length: start + delay(flat, id).0,
        latest,
        ..Arrival::default()
    };
    if !matches!(op, Op::Mux { .. } | Op::Logic { .. }) {
        return alone;
    }
    let (late, mut inputs): (Vec<Id>, Vec<Id>) =
        operands.iter().partition(|&&id| length(id) == start);
    let luts = late.iter().map(|&id| &known[id as usize].inputs);
    inputs.extend(luts.clone().flatten());
    inputs.sort_unstable();
    inputs.dedup();
    if luts.clone().all(|inputs| !inputs.is_empty()) && inputs.len() <= LUT_INPUTS as usize {
        return Arrival {
            length: start,
            latest,
            inputs,
            is_packed: true,
        };
    }
    // An inverter has no LUT of its own for others to join.
    let inputs = if alone.length > start {
        operands
    } else {
        Vec::new()
    };
    Arrival { inputs, ..alone }
}

impl Design {
    /// Measures the design against the rule, taking its inputs to come straight from registers.
    pub fn timing(&self) -> Timing {
        let flat = Flat::new(self);
        let order = flat.order();
        let mut arrival = vec![Arrival::default(); flat.source.len()];
        let mut end = order[0];
        for &id in &order {
            arrival[id as usize] = arrive(&flat, &arrival, id);
            // Of paths of one length, one through fabric is the more telling.
            let rank = |id: Id| {
                let is_fabric =
                    flat.dsp(id).is_none() && !matches!(delay(&flat, id).1, "" | "RAM read");
                (arrival[id as usize].length, is_fabric)
            };
            if rank(id) > rank(end) {
                end = id;
            }
        }
        let backwards = std::iter::successors(Some(end), |&id| arrival[id as usize].latest);
        let mut steps: Vec<_> = backwards
            .filter(|&id| !arrival[id as usize].is_packed)
            .map(|id| delay(&flat, id).1)
            .filter(|s| !s.is_empty())
            .collect();
        steps.reverse();

        let loads = loads(&flat, &order);
        let variables = order.iter().filter(|&&id| flat.node(id).op != Op::Constant);
        let busiest = variables
            .max_by_key(|&&id| loads[id as usize])
            .map_or(end, |&id| id);
        let (bare_crossing, crossing_wires) = crossings(&flat, &order);
        Timing {
            bare_crossing: bare_crossing.map(|id| flat.path(id)),
            crossing_wires,
            length: arrival[end as usize].length,
            path: steps.join(" + "),
            end: flat.path(end),
            fan_out: loads[busiest as usize],
            busiest: flat.path(busiest),
        }
    }
}

/// A node that reads another die without registers for it, and the wires of the busiest boundary.
fn crossings(flat: &Flat, order: &[Id]) -> (Option<Id>, u32) {
    // Synthesis may fold any other register into a shift register, a RAM or a DSP.
    let is_register = |id: Id| matches!(flat.node(id).op, Op::Delay { replica: true, .. });
    let (mut bare, mut wires) = (None, BTreeMap::<usize, u32>::new());
    for &id in order.iter().filter(|&&id| !flat.node(id).op.is_wiring()) {
        let mut sources = flat.operands(id);
        while let Some(source) = sources.pop() {
            let node = flat.node(source);
            let from = flat.die(source);
            let to = flat.die(id);
            if node.op.is_wiring() {
                sources.extend(flat.operands(source));
            } else if from != to && node.op != Op::Constant {
                *wires.entry(from.min(to)).or_default() += node.range.bits();
                if from.abs_diff(to) > 1 || !is_register(source) || !is_register(id) {
                    bare = bare.or(Some(id));
                }
            }
        }
    }
    (bare, wires.into_values().max().unwrap_or(0))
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
