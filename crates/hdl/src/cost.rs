//! An estimate of UltraScale+ resources from the netlist alone, so that a shape can be chosen
//! without a synthesis tool. The count of DSPs is exact.

use std::iter::Sum;
use std::ops::Add;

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

impl Sum for Resources {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        parts.fold(Self::default(), Add::add)
    }
}

/// The deepest memory that goes in LUTs rather than block RAM.
pub(crate) const LUT_RAM_DEPTH: usize = 64;

fn node_cost(netlist: &Netlist, id: Id) -> Resources {
    let node = netlist.node(id);
    let width = |id: Id| u64::from(netlist.node(id).range.bits());
    let is_constant = |id: Id| netlist.node(id).op == Op::Constant;
    let (bits, none) = (width(id), Resources::default());
    let luts = |luts: u64| Resources { luts, ..none };
    match node.op {
        Op::Add { b, .. } if is_constant(b) => luts(1),
        Op::Add { shift, .. } | Op::Booth { shift, .. } => luts(bits.saturating_sub(shift.into())),
        Op::Multiply { .. } => Resources { dsps: 1, ..none },
        // A register's synchronous reset clears for free.
        Op::Mux { zero, .. } if is_constant(zero) => none,
        Op::Mux { .. } | Op::Logic { .. } => luts(bits),
        Op::Equal { a, b } | Op::Less { a, b } => luts(width(a).max(width(b)).div_ceil(3)),
        // With few entries, most columns of a table are alike.
        Op::Rom { ref table, .. } if table.len() <= 4 => luts(1 << (table.len() - 2)),
        Op::Rom { ref table, .. } => luts(bits * table.len().div_ceil(64) as u64),
        Op::Delay {
            cycles: cycles @ ..=2,
            ..
        } => Resources {
            flip_flops: bits * u64::from(cycles),
            ..none
        },
        Op::Delay { cycles, .. } => luts(bits * u64::from(cycles.div_ceil(32))),
        Op::Ram { depth, .. } if depth <= LUT_RAM_DEPTH => {
            let bits_a_slice = if depth <= 32 { 14 } else { 7 };
            Resources {
                luts: 8 * bits.div_ceil(bits_a_slice),
                flip_flops: bits,
                ..none
            }
        }
        Op::Ram { depth, .. } => {
            let count = |(rows, columns): (usize, u64)| {
                depth.div_ceil(rows) as u64 * bits.div_ceil(columns)
            };
            let counts = [(512, 36), (1024, 18), (2048, 9), (4096, 4)].map(count);
            Resources {
                half_brams: counts.into_iter().min().unwrap_or(0),
                ..none
            }
        }
        _ => none,
    }
}

impl Design {
    /// The estimated resources of each module, without its instances.
    pub fn estimate(&self) -> Vec<Resources> {
        let own = |netlist: &Netlist| {
            (0..netlist.nodes.len() as Id)
                .map(|id| node_cost(netlist, id))
                .sum()
        };
        self.modules.iter().map(own).collect()
    }
}
