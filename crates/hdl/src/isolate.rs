//! A module's own logic, cut loose from its instances and from mere wiring. A synthesis tool
//! spends most of its time on a kernel's long port lists, which cost nothing on the chip.

use crate::netlist::{Design, Id, Node, Op, Port};

impl Design {
    /// The logic of `module` as a design named `name`, with a port wherever it meets an instance
    /// or the outside. `None` if the module is only wiring.
    pub(crate) fn isolate(&self, module: usize, name: &str) -> Option<Design> {
        let mut netlist = self.modules[module].clone();
        netlist.kind = name.to_owned();
        if netlist.dsp.is_some() {
            return Some(Design::new(vec![netlist]));
        }
        let outputs = netlist.outputs.drain(..).flat_map(|port| port.lanes);
        let pins = netlist
            .instances
            .drain(..)
            .flat_map(|instance| instance.inputs);
        let mut pending: Vec<Id> = outputs.chain(pins).collect();
        netlist.inputs.clear();
        for node in &mut netlist.nodes {
            if matches!(node.op, Op::Result { .. }) {
                node.op = Op::Input;
            }
        }

        let mut has_logic = vec![false; netlist.nodes.len()];
        for (id, node) in netlist.nodes.iter().enumerate() {
            has_logic[id] = match node.op {
                Op::Input | Op::Constant => false,
                Op::Slice { .. } | Op::Concat { .. } => {
                    node.op.operands().iter().any(|&id| has_logic[id as usize])
                }
                _ => true,
            };
        }
        pending.retain(|&id| has_logic[id as usize]);
        pending.sort_unstable();
        pending.dedup();
        let port = |prefix: &str, id: Id, node: &Node| Port {
            name: format!("{prefix}_{id}"),
            range: node.range.full(),
            lanes: vec![id],
        };
        netlist.outputs = (0..)
            .zip(pending)
            .map(|(index, id)| Port {
                lanes: vec![id],
                ..port("out", index, netlist.node(id))
            })
            .collect();
        netlist.prune();
        let inputs = (0..)
            .zip(&netlist.nodes)
            .filter(|(_, node)| node.op == Op::Input);
        netlist.inputs = inputs.map(|(id, node)| port("in", id, node)).collect();
        (!netlist.outputs.is_empty()).then(|| Design::new(vec![netlist]))
    }
}
