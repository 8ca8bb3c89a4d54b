//! A design with its hierarchy dissolved, for the simulator and the timing analysis.

use crate::netlist::{Design, Dsp, Id, Node, Op};

/// One instance, whose nodes have the flat numbers from `base` on.
pub(crate) struct Scope {
    pub module: usize,
    pub base: Id,
    /// The enclosing scope, and this instance's index in it.
    pub parent: Option<(usize, usize)>,
    pub die: usize,
}

pub(crate) struct Flat<'a> {
    pub design: &'a Design,
    /// In depth-first order, the top first.
    pub scopes: Vec<Scope>,
    scope_of: Vec<u32>,
    /// The node that really computes each node, through ports and forward wires.
    pub source: Vec<Id>,
}

impl<'a> Flat<'a> {
    pub fn new(design: &'a Design) -> Self {
        let mut flat = Self {
            design,
            scopes: Vec::new(),
            scope_of: Vec::new(),
            source: Vec::new(),
        };
        flat.add(design.top(), None, 0);
        for id in 0..flat.source.len() {
            let mut hops = 0;
            while flat.source[flat.source[id] as usize] != flat.source[id] {
                flat.source[id] = flat.source[flat.source[id] as usize];
                hops += 1;
                assert!(hops <= flat.source.len(), "a wire drives itself");
            }
        }
        flat
    }

    fn add(&mut self, module: usize, parent: Option<(usize, usize)>, die: usize) -> Id {
        let netlist = &self.design.modules[module];
        let scope = self.scopes.len();
        let base = self.source.len() as Id;
        self.scopes.push(Scope {
            module,
            base,
            parent,
            die,
        });
        for (id, node) in (0..).zip(&netlist.nodes) {
            self.scope_of.push(scope as u32);
            self.source.push(
                base + if let Op::Forward(Some(source)) = node.op {
                    source
                } else {
                    id
                },
            );
        }
        for (index, instance) in netlist.instances.iter().enumerate() {
            let child = &self.design.modules[instance.module];
            let child_base = self.add(
                instance.module,
                Some((scope, index)),
                instance.die.unwrap_or(die),
            );
            for (port, outer) in child.inputs.iter().zip(&instance.inputs) {
                self.source[(child_base + port.lanes[0]) as usize] = base + outer;
            }
            for (port, outer) in child.outputs.iter().zip(&instance.outputs) {
                self.source[(base + outer) as usize] = child_base + port.lanes[0];
            }
        }
        base
    }

    fn scope(&self, id: Id) -> &Scope {
        &self.scopes[self.scope_of[id as usize] as usize]
    }

    pub fn die(&self, id: Id) -> usize {
        self.scope(id).die
    }

    /// The DSP slice that a node is part of.
    pub fn dsp(&self, id: Id) -> Option<Dsp> {
        self.design.modules[self.scope(id).module].dsp
    }

    pub fn node(&self, id: Id) -> &'a Node {
        let scope = self.scope(id);
        self.design.modules[scope.module].node(id - scope.base)
    }

    /// The sources of a node's operands.
    pub fn operands(&self, id: Id) -> Vec<Id> {
        let base = self.scope(id).base;
        let mut operands = self.node(id).op.operands();
        operands
            .iter_mut()
            .for_each(|operand| *operand = self.source[(base + *operand) as usize]);
        operands
    }

    /// Which nodes `roots` depend on. It counts the low bits that are needed of each, so that a
    /// flag which is stored below a word does not bring the word in.
    pub fn cone(&self, roots: impl Iterator<Item = Id>) -> Vec<bool> {
        let mut needed = vec![0; self.source.len()];
        let mut pending: Vec<_> = roots
            .map(|id| (self.source[id as usize], u32::MAX))
            .collect();
        while let Some((id, bits)) = pending.pop() {
            let node = self.node(id);
            let bits = bits.min(node.range.bits());
            if bits <= needed[id as usize] {
                continue;
            }
            needed[id as usize] = bits;
            let base = self.scope(id).base;
            let mut need =
                |operand: Id, bits| pending.push((self.source[(base + operand) as usize], bits));
            match node.op {
                Op::Slice { a, low } => need(a, low + bits),
                Op::Concat {
                    high,
                    low,
                    bits: split,
                } => {
                    need(low, bits);
                    need(high, bits.saturating_sub(split));
                }
                Op::Delay { .. } | Op::Mux { .. } => node
                    .op
                    .operands()
                    .into_iter()
                    .for_each(|operand| need(operand, bits)),
                _ => node
                    .op
                    .operands()
                    .into_iter()
                    .for_each(|operand| need(operand, u32::MAX)),
            }
        }
        needed.into_iter().map(|bits| bits > 0).collect()
    }

    /// A node's name, with the instances that lead to it.
    pub fn path(&self, id: Id) -> String {
        let mut scope = self.scope(id);
        let mut path = self.design.modules[scope.module].node_name(id - scope.base);
        while let Some((parent, instance)) = scope.parent {
            scope = &self.scopes[parent];
            path = format!(
                "{}.{path}",
                self.design.instance_name(scope.module, instance)
            );
        }
        path
    }

    /// The nodes that are their own source, each combinational one after its operands.
    pub fn order(&self) -> Vec<Id> {
        #[derive(Clone, Copy, PartialEq)]
        enum Mark {
            New,
            Open,
            Done,
        }
        let mut marks = vec![Mark::New; self.source.len()];
        let mut order = Vec::new();
        let mut stack: Vec<_> = self.source.iter().rev().map(|&id| (id, false)).collect();
        while let Some((id, operands_done)) = stack.pop() {
            let mark = &mut marks[id as usize];
            if operands_done {
                *mark = Mark::Done;
                order.push(id);
            } else if *mark != Mark::Done {
                assert!(
                    *mark == Mark::New,
                    "a combinational loop through {}",
                    self.path(id)
                );
                *mark = Mark::Open;
                stack.push((id, true));
                if !self.node(id).op.is_clocked() {
                    stack.extend(
                        self.operands(id)
                            .into_iter()
                            .map(|operand| (operand, false)),
                    );
                }
            }
        }
        order
    }
}
