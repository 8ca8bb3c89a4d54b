//! A finished design as plain data: modules made of word-level nodes and instances.
//! The emitter, the simulator and the analyses all read this and nothing else.

use crate::Range;

/// The index of a node in its module.
pub(crate) type Id = u32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Gate {
    And,
    Or,
    Xor,
}

/// What a DSP slice adds to its product.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Addend {
    /// The port C, from the fabric.
    Fabric,
    /// The sum of the slice below, on wires of its own, shifted down by 0 or 17 bits.
    Cascade { shift: u32 },
}

/// The settings of a DSP slice. Its sum is always registered.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Dsp {
    /// The registers before each operand.
    pub registers: [u32; 2],
    /// Whether its product is registered too.
    pub deep: bool,
    pub addend: Addend,
}

/// What a node computes. Every result is exact; only `Slice` drops bits.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Op {
    /// A lane of one of the module's input ports.
    Input,
    /// An output of an instance, which lists it.
    Result {
        instance: usize,
    },
    /// The one value of the node's range.
    Constant,
    /// Another name for a node, which may come later; `None` until it is driven.
    Forward(Option<Id>),
    /// `a ± b · 2^shift`.
    Add {
        a: Id,
        b: Id,
        shift: u32,
        subtract: bool,
    },
    /// `a · b`, in one DSP.
    Multiply {
        a: Id,
        b: Id,
    },
    /// `a + b · booth_digit(code) · 2^shift`.
    Booth {
        a: Id,
        b: Id,
        code: Id,
        shift: u32,
    },
    /// `a >> low`, wrapped to the node's width.
    Slice {
        a: Id,
        low: u32,
    },
    /// `high · 2^bits + low`, where `0 ≤ low < 2^bits`.
    Concat {
        high: Id,
        low: Id,
        bits: u32,
    },
    Mux {
        select: Id,
        one: Id,
        zero: Id,
    },
    Logic {
        gate: Gate,
        a: Id,
        b: Id,
    },
    Equal {
        a: Id,
        b: Id,
    },
    Less {
        a: Id,
        b: Id,
    },
    /// Entries past the end of the table are its last.
    Rom {
        address: Id,
        table: Vec<i128>,
    },
    /// `cycles` registers in a row. Synthesis is told not to merge a `replica` with its twins.
    Delay {
        a: Id,
        cycles: u32,
        replica: bool,
    },
    /// One write port and one registered read port, which sees the old word in a collision.
    Ram {
        depth: usize,
        enable: Id,
        write: Id,
        data: Id,
        read: Id,
    },
}

/// The radix-4 digit, from −2 to 2, of three neighbouring bits of a multiplier.
pub(crate) fn booth_digit(code: i64) -> i64 {
    (code & 1) + (code >> 1 & 1) - (code >> 1 & 2)
}

impl Op {
    pub(crate) fn operands_mut(&mut self) -> Vec<&mut Id> {
        match self {
            Self::Input | Self::Result { .. } | Self::Constant => vec![],
            Self::Forward(a) => vec![a.as_mut().expect("a forward wire was never driven")],
            Self::Slice { a, .. } | Self::Delay { a, .. } | Self::Rom { address: a, .. } => vec![a],
            Self::Add { a, b, .. }
            | Self::Multiply { a, b }
            | Self::Logic { a, b, .. }
            | Self::Equal { a, b }
            | Self::Less { a, b }
            | Self::Concat {
                high: a, low: b, ..
            } => vec![a, b],
            Self::Booth { a, b, code, .. } => vec![a, b, code],
            Self::Mux { select, one, zero } => vec![select, one, zero],
            Self::Ram {
                enable,
                write,
                data,
                read,
                ..
            } => vec![enable, write, data, read],
        }
    }

    pub(crate) fn operands(&self) -> Vec<Id> {
        self.clone()
            .operands_mut()
            .into_iter()
            .map(|id| *id)
            .collect()
    }

    /// Whether the node only renames or regroups bits.
    pub(crate) fn is_wiring(&self) -> bool {
        matches!(self, Self::Slice { .. } | Self::Concat { .. })
    }

    /// Whether the node changes only at the clock's edge.
    pub(crate) fn is_clocked(&self) -> bool {
        matches!(self, Self::Delay { .. } | Self::Ram { .. })
    }

    fn noun(&self) -> &'static str {
        match self {
            Self::Input => "input",
            Self::Result { .. } => "result",
            Self::Constant => "constant",
            Self::Forward(_) => "forward",
            Self::Add {
                subtract: false, ..
            } => "sum",
            Self::Add { subtract: true, .. } => "difference",
            Self::Multiply { .. } => "product",
            Self::Booth { .. } => "row",
            Self::Slice { .. } => "bits",
            Self::Concat { .. } => "joined",
            Self::Mux { .. } => "choice",
            Self::Logic { .. } => "gate",
            Self::Equal { .. } => "equal",
            Self::Less { .. } => "less",
            Self::Rom { .. } => "rom",
            Self::Delay { .. } => "stage",
            Self::Ram { .. } => "ram",
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Node {
    pub op: Op,
    pub range: Range,
    pub name: Option<String>,
}

/// A port: one or more lanes of one type, side by side, lane 0 in the low bits.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Port {
    pub name: String,
    pub range: Range,
    pub lanes: Vec<Id>,
}

/// A use of another module, whose ports have one lane each.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Instance {
    pub module: usize,
    pub inputs: Vec<Id>,
    pub outputs: Vec<Id>,
    /// The die that it is on, if that is not its parent's. The top is on die 0.
    pub die: Option<usize>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Netlist {
    /// What the module is, such as `butterfly`. Modules of one kind may differ.
    pub kind: String,
    pub nodes: Vec<Node>,
    pub inputs: Vec<Port>,
    pub outputs: Vec<Port>,
    pub instances: Vec<Instance>,
    /// Set if the whole module is one DSP slice.
    pub dsp: Option<Dsp>,
}

impl Netlist {
    pub(crate) fn node(&self, id: Id) -> &Node {
        &self.nodes[id as usize]
    }

    pub(crate) fn node_name(&self, id: Id) -> String {
        let node = self.node(id);
        format!("{}_{id}", node.name.as_deref().unwrap_or(node.op.noun()))
    }

    /// Drops the nodes and instances that no output depends on.
    pub(crate) fn prune(&mut self) {
        let mut live = vec![false; self.nodes.len()];
        let mut used = vec![false; self.instances.len()];
        let ports = self.inputs.iter().chain(&self.outputs);
        let mut pending: Vec<Id> = ports.flat_map(|port| port.lanes.clone()).collect();
        while let Some(id) = pending.pop() {
            if std::mem::replace(&mut live[id as usize], true) {
                continue;
            }
            match &self.node(id).op {
                &Op::Result { instance } if !used[instance] => {
                    used[instance] = true;
                    let instance = &self.instances[instance];
                    pending.extend(instance.inputs.iter().chain(&instance.outputs));
                }
                op => pending.extend(op.operands()),
            }
        }

        let new_id = keep(&mut self.nodes, &live);
        let new_instance = keep(&mut self.instances, &used);
        for node in &mut self.nodes {
            if let Op::Result { instance } = &mut node.op {
                *instance = new_instance[*instance];
            }
        }
        let operands = self
            .nodes
            .iter_mut()
            .flat_map(|node| node.op.operands_mut());
        let ports = self
            .inputs
            .iter_mut()
            .chain(&mut self.outputs)
            .flat_map(|p| &mut p.lanes);
        let pins = self
            .instances
            .iter_mut()
            .flat_map(|i| i.inputs.iter_mut().chain(&mut i.outputs));
        for id in operands.chain(ports).chain(pins) {
            *id = new_id[*id as usize] as Id;
        }
    }
}

/// Keeps the wanted items, and returns the new index of each.
fn keep<T>(items: &mut Vec<T>, wanted: &[bool]) -> Vec<usize> {
    let mut flags = wanted.iter();
    items.retain(|_| flags.next() == Some(&true));
    let next = |count: &mut usize, &kept: &bool| {
        Some(std::mem::replace(count, *count + usize::from(kept)))
    };
    wanted.iter().scan(0, next).collect()
}

/// A whole design: its distinct modules, each after those that it instantiates.
#[derive(Clone, Debug)]
pub struct Design {
    pub(crate) modules: Vec<Netlist>,
    names: Vec<String>,
}

impl Design {
    /// The last of `modules` is the top; those that it does not reach are dropped.
    pub(crate) fn new(mut modules: Vec<Netlist>) -> Self {
        let top = modules.len() - 1;
        let mut reached = vec![false; modules.len()];
        reached[top] = true;
        for (index, module) in modules.iter().enumerate().rev() {
            if reached[index] {
                module
                    .instances
                    .iter()
                    .for_each(|instance| reached[instance.module] = true);
            }
        }
        let new_index = keep(&mut modules, &reached);
        for instance in modules.iter_mut().flat_map(|module| &mut module.instances) {
            instance.module = new_index[instance.module];
        }

        let (top, parts) = modules.split_last().expect("the top is kept");
        let name = |(index, part): (usize, &Netlist)| {
            let variant = parts[..index]
                .iter()
                .filter(|other| other.kind == part.kind)
                .count();
            format!("{}_{}_{variant}", top.kind, part.kind)
        };
        let names = parts
            .iter()
            .enumerate()
            .map(name)
            .chain([top.kind.clone()])
            .collect();
        Self { modules, names }
    }

    /// The index of the top module, which is the last.
    pub fn top(&self) -> usize {
        self.modules.len() - 1
    }

    /// A module's name in Verilog.
    pub fn name(&self, module: usize) -> &str {
        &self.names[module]
    }

    /// The name that the generator gave a module, which its variants share.
    pub fn kind(&self, module: usize) -> &str {
        &self.modules[module].kind
    }

    /// The module of each instance in `module`.
    pub fn children(&self, module: usize) -> impl Iterator<Item = usize> {
        self.modules[module]
            .instances
            .iter()
            .map(|instance| instance.module)
    }

    /// The die of one of the [`Self::children`] of `module`, if that is not its parent's.
    pub fn die(&self, module: usize, instance: usize) -> Option<usize> {
        self.modules[module].instances[instance].die
    }

    /// The name in Verilog of one of the [`Self::children`] of `module`.
    pub fn instance_name(&self, module: usize, instance: usize) -> String {
        format!(
            "u_{}_{instance}",
            self.kind(self.modules[module].instances[instance].module)
        )
    }
}
