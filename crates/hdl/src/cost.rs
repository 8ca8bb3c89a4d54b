//! An estimate of UltraScale+ resources from the netlist alone, so that a shape can be chosen
//! without a synthesis tool. The count of DSPs is exact.

use std::collections::{HashMap, HashSet};
use std::iter::Sum;
use std::ops::{Add, Mul};

use crate::live::Bit;
use crate::netlist::{Design, Id, Netlist, Op};

/// Amounts of an FPGA's resources.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Resources {
    /// LUTs, those used as memory or shift registers included.
    pub luts: u64,
    /// Flip-flops.
    pub flip_flops: u64,
    /// DSP48E2 slices.
    pub dsps: u64,
    /// Block RAMs of 18 Kb, two to a tile.
    pub half_brams: u64,
}

impl Resources {
    /// Block RAM tiles of 36 Kb.
    pub fn brams(self) -> u64 {
        self.half_brams.div_ceil(2)
    }

    /// The share that these take of the scarcest resource of `all`.
    pub fn share_of(self, all: Self) -> f64 {
        let pairs = [
            (self.luts, all.luts),
            (self.flip_flops, all.flip_flops),
            (self.dsps, all.dsps),
            (self.half_brams, all.half_brams),
        ];
        let shares = pairs.map(|(used, all)| used as f64 / all as f64);
        shares.into_iter().fold(0.0, f64::max)
    }
}

impl Add for Resources {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            luts: self.luts + other.luts,
            flip_flops: self.flip_flops + other.flip_flops,
            dsps: self.dsps + other.dsps,
            half_brams: self.half_brams + other.half_brams,
        }
    }
}

impl Mul<usize> for Resources {
    type Output = Self;

    fn mul(self, count: usize) -> Self {
        std::iter::repeat_n(self, count).sum()
    }
}

impl Sum for Resources {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        parts.fold(Self::default(), Add::add)
    }
}

/// The deepest memory that goes in LUTs rather than block RAM.
pub(crate) const LUT_RAM_DEPTH: usize = 64;

/// Shorter delays than this stay in flip-flops.
const LEAST_SHIFT_REGISTER: u32 = 3;

fn luts(luts: u64) -> Resources {
    Resources {
        luts,
        ..Resources::default()
    }
}

fn flip_flops(flip_flops: u64) -> Resources {
    Resources {
        flip_flops,
        ..Resources::default()
    }
}

/// One bit's registers from one tap to the next.
fn delay_cost(cycles: u32) -> Resources {
    if cycles < LEAST_SHIFT_REGISTER {
        flip_flops(cycles.into())
    } else {
        luts(cycles.div_ceil(32).into())
    }
}

fn ram_cost(depth: usize, bits: u64) -> Resources {
    if depth <= LUT_RAM_DEPTH {
        let bits_a_slice = if depth <= 32 { 14 } else { 7 };
        return luts(8 * bits.div_ceil(bits_a_slice)) + flip_flops(bits);
    }
    let count =
        |(rows, columns): (usize, u64)| depth.div_ceil(rows) as u64 * bits.div_ceil(columns);
    let counts = [(512, 36), (1024, 18), (2048, 9), (4096, 4)].map(count);
    Resources {
        half_brams: counts.into_iter().min().unwrap_or(0),
        ..Resources::default()
    }
}

/// Whether `choice` is the register that `mux` leads to. A flip-flop has its own enable to hold a
/// value, as it has its own reset to take a constant.
fn is_held(netlist: &Netlist, mux: Id, choice: Bit) -> bool {
    let Bit::Of {
        mut node,
        index,
        lag: 1,
    } = choice
    else {
        return false;
    };
    while node != mux {
        let Op::Mux { zero, .. } = netlist.node(node).op else {
            return false;
        };
        match netlist.bit(zero, index) {
            Bit::Of {
                node: next, lag: 0, ..
            } => node = next,
            _ => return false,
        }
    }
    true
}

/// The multiplexers that share a LUT with the one after them, as a choice of four does.
fn packed_muxes(netlist: &Netlist) -> HashSet<Id> {
    let select = |id: Id| match netlist.node(id).op {
        Op::Mux { select, .. } => Some(select),
        _ => None,
    };
    let mut packed = HashSet::new();
    for node in &netlist.nodes {
        if let Op::Mux { one, zero, .. } = node.op
            && select(one).is_some()
            && select(one) == select(zero)
        {
            packed.extend([one, zero]);
        }
    }
    packed
}

/// The logic of bit `index` of a node. What serves the whole node is counted at bit 0.
fn logic_cost(netlist: &Netlist, packed: &HashSet<Id>, id: Id, index: u32) -> Resources {
    let width = |id: Id| u64::from(netlist.node(id).range.bits());
    let is_constant = |id: Id| netlist.node(id).op == Op::Constant;
    match netlist.node(id).op {
        Op::Add {
            a,
            b,
            shift,
            subtract,
        } => {
            let pair = |index: u32| (netlist.bit(a, index), netlist.bit(b, index - shift));
            // Signs that are both extended share a LUT, and a bit that meets a zero needs none.
            let is_shared = index > shift && pair(index) == pair(index - 1);
            let is_plain = match pair(index) {
                (a, Bit::Constant(b)) => a.is_constant() || b == subtract,
                (Bit::Constant(a), _) => a == subtract,
                _ => false,
            };
            luts((!is_shared && !is_plain).into())
        }
        Op::Mux { one, zero, .. } => {
            let choices = [one, zero].map(|choice| netlist.bit(choice, index));
            let is_free = |&choice: &Bit| choice.is_constant() || is_held(netlist, id, choice);
            luts((!choices.iter().any(is_free) && !packed.contains(&id)).into())
        }
        Op::Booth { .. } | Op::Logic { .. } => luts(1),
        Op::Rom { ref table, .. } => luts(table.len().div_ceil(64) as u64),
        Op::Delay { .. } => flip_flops(1),
        _ if index > 0 => Resources::default(),
        Op::Equal { a, b } | Op::Less { a, b } => {
            let pairs_a_lut = if is_constant(b) { 5 } else { 3 };
            luts(width(a).max(width(b)).div_ceil(pairs_a_lut))
        }
        Op::Ram { depth, .. } => ram_cost(depth, width(id)),
        _ => Resources::default(),
    }
}

fn module_cost(netlist: &Netlist) -> Resources {
    if netlist.dsp.is_some() {
        return Resources {
            dsps: 1,
            ..Resources::default()
        };
    }
    let packed = packed_muxes(netlist);
    // The taps of each bit come in order, from the bit itself.
    let mut last_tap = 0;
    let cost = |bit: Bit| match bit {
        Bit::Constant(_) => Resources::default(),
        Bit::Of { node, index, lag } => match (std::mem::replace(&mut last_tap, lag), lag) {
            (_, 0) => logic_cost(netlist, &packed, node, index),
            (last, _) => delay_cost(lag - last),
        },
    };
    // With few entries, many columns of the tables are alike, and share their LUT and registers.
    let mut columns = HashMap::new();
    let is_distinct = |bit: &Bit| match *bit {
        Bit::Of { node, index, .. } => match netlist.node(node).op {
            Op::Rom { address, ref table } => {
                let column: Vec<bool> = table.iter().map(|entry| entry >> index & 1 == 1).collect();
                let first = columns.entry((netlist.bit(address, 0), column));
                *first.or_insert((node, index)) == (node, index)
            }
            _ => true,
        },
        Bit::Constant(_) => false,
    };
    let bits = netlist.live_bits().into_iter();
    bits.filter(is_distinct).map(cost).sum()
}

impl Design {
    /// The estimated resources of each module, without its instances.
    pub fn estimate(&self) -> Vec<Resources> {
        self.modules.iter().map(module_cost).collect()
    }
}
