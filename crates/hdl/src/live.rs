//! The bits of a module that synthesis keeps: those that an output or an instance depends on,
//! each counted once however it is sliced, extended and delayed.

use std::collections::{BTreeSet, HashSet};

use crate::netlist::{Id, Netlist, Op};

/// Where a bit comes from, through wiring and plain registers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Bit {
    Constant(bool),
    /// Bit `index` of what `node` computes, `lag` cycles later.
    Of {
        node: Id,
        index: u32,
        lag: u32,
    },
}

impl Bit {
    pub fn is_constant(self) -> bool {
        matches!(self, Self::Constant(_))
    }
}

impl Netlist {
    /// Bit `index` of a node, extended by its sign.
    pub(crate) fn bit(&self, id: Id, index: u32) -> Bit {
        let node = self.node(id);
        let top = node.range.bits() - 1;
        if index > top && !node.range.is_signed() {
            return Bit::Constant(false);
        }
        let index = index.min(top);
        match node.op {
            Op::Constant => Bit::Constant(node.range.min >> index & 1 == 1),
            Op::Forward(Some(a)) => self.bit(a, index),
            Op::Slice { a, low } => self.bit(a, low + index),
            Op::Concat { low, bits, .. } if index < bits => self.bit(low, index),
            Op::Concat { high, bits, .. } => self.bit(high, index - bits),
            Op::Add { a, shift, .. } | Op::Booth { a, shift, .. } if index < shift => {
                self.bit(a, index)
            }
            Op::Delay {
                a,
                cycles,
                replica: false,
            } => match self.bit(a, index) {
                Bit::Of { node, index, lag } => Bit::Of {
                    node,
                    index,
                    lag: lag + cycles,
                },
                constant => constant,
            },
            _ => Bit::Of {
                node: id,
                index,
                lag: 0,
            },
        }
    }

    fn all_bits(&self, id: Id) -> impl Iterator<Item = Bit> {
        (0..self.node(id).range.bits()).map(move |index| self.bit(id, index))
    }

    /// The bits that bit `index` of a node is computed from.
    fn sources(&self, id: Id, index: u32) -> Vec<Bit> {
        match self.node(id).op {
            Op::Add { a, b, shift, .. } | Op::Booth { a, b, shift, .. } => {
                let mut bits = vec![self.bit(a, index), self.bit(b, index - shift)];
                if index > shift {
                    bits.push(self.bit(id, index - 1));
                } else if let Op::Booth { code, .. } = self.node(id).op {
                    bits.extend(self.all_bits(code));
                }
                bits
            }
            Op::Mux { select, one, zero } => vec![
                self.bit(select, 0),
                self.bit(one, index),
                self.bit(zero, index),
            ],
            Op::Logic { a, b, .. } => vec![self.bit(a, index), self.bit(b, index)],
            Op::Delay { a, .. } => vec![self.bit(a, index)],
            _ if index > 0 => vec![self.bit(id, 0)],
            ref op => op
                .operands()
                .into_iter()
                .flat_map(|operand| self.all_bits(operand))
                .collect(),
        }
    }

    /// Every bit that is read, and at lag 0 every bit that is computed for it.
    pub(crate) fn live_bits(&self) -> BTreeSet<Bit> {
        let outputs = self.outputs.iter().flat_map(|port| &port.lanes);
        let pins = self.instances.iter().flat_map(|instance| &instance.inputs);
        let is_logic = |id: &&Id| !matches!(self.node(**id).op, Op::Input | Op::Result { .. });
        let roots: HashSet<Id> = outputs.chain(pins).filter(is_logic).copied().collect();
        let mut pending: Vec<Bit> = roots.into_iter().flat_map(|id| self.all_bits(id)).collect();
        let mut live = BTreeSet::new();
        while let Some(bit) = pending.pop() {
            let Bit::Of { node, index, lag } = bit else {
                continue;
            };
            match (live.insert(bit), lag) {
                (false, _) => {}
                (true, 0) => pending.extend(self.sources(node, index)),
                (true, _) => pending.push(Bit::Of {
                    node,
                    index,
                    lag: 0,
                }),
            }
        }
        live
    }
}
