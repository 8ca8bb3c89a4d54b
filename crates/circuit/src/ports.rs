//! A circuit's inputs and outputs by name. Files name single wires, and this gathers `a[0]`,
//! `a[1]` and so on into the bus `a`.
//!
//! `a<0>` counts as `a[0]`, and a bus's lowest index is its bit 0. If an index is missing, or `a`
//! also stands alone, each wire is a port under its full name. A wire with no name, or with an
//! earlier wire's, goes to the port of its group, such as `in0`.

use crate::netlist::{Circuit, Node};
use std::collections::{HashMap, HashSet};

/// Inputs or outputs that are given and read together, as one number.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Port {
    /// The name in the file, without a bit's index. It is not escaped for a terminal.
    pub name: String,
    /// For each bit from the lowest, its place in the flat list of inputs or of outputs.
    pub wires: Vec<usize>,
}

impl Port {
    /// A port whose bit i is at the place `wires[i]`.
    pub fn new(name: impl Into<String>, wires: impl IntoIterator<Item = usize>) -> Self {
        Self {
            name: name.into(),
            wires: wires.into_iter().collect(),
        }
    }
}

impl Circuit {
    /// Every input, in ports. The wires of a group that have no name are `in0`, `in1` and so on.
    ///
    /// ```
    /// let text = ".inputs a[1] go a[0]\n.outputs go\n.end";
    /// let ports = fpt_circuit::parse("example", text.as_bytes())?.input_ports();
    /// assert_eq!((&*ports[0].name, &*ports[0].wires), ("a", &[2, 0][..]));
    /// assert_eq!((&*ports[1].name, &*ports[1].wires), ("go", &[1][..]));
    /// # Ok::<(), fpt_circuit::ReadError>(())
    /// ```
    pub fn input_ports(&self) -> Vec<Port> {
        gather(&self.input_names, self.input_widths(), "in")
    }

    /// Every output, in ports. The wires of a group that have no name are `out0`, `out1` and so on.
    pub fn output_ports(&self) -> Vec<Port> {
        gather(&self.output_names, self.output_widths(), "out")
    }

    /// For each input, whether a gate, a latch or an output reads it. None reads a clock.
    pub(crate) fn inputs_in_use(&self) -> Vec<bool> {
        let operands = self.nodes.iter().filter_map(|node| match *node {
            Node::And(left, right) | Node::Xor(left, right) => Some([left, right]),
            Node::False | Node::Source => None,
        });
        let latched = self.latches.iter().filter_map(|latch| latch.next);
        let outputs = self.outputs.iter().copied();
        let mut is_read = vec![false; self.nodes.len()];
        for literal in operands.flatten().chain(latched).chain(outputs) {
            is_read[literal.node()] = true;
        }
        self.inputs.iter().map(|&node| is_read[node]).collect()
    }
}

/// Whether the circuit's file gave a name to any output.
pub fn names_its_outputs(circuit: &Circuit) -> bool {
    !circuit.output_names.is_empty()
}

/// One wire that may be a bit of a bus.
struct Bit<'a> {
    index: i64,
    wire: usize,
    full_name: &'a str,
}

/// Ports with distinct names that hold each wire once, in the order of their first wires.
fn gather(names: &[(usize, String)], widths: &[usize], unnamed_prefix: &str) -> Vec<Port> {
    let mut is_named = vec![false; widths.iter().sum()];
    let mut full_names = HashSet::new();
    let mut buses: HashMap<&str, Vec<Bit>> = HashMap::new();
    let mut ports = Vec::new();
    for &(wire, ref full_name) in names {
        // A wire keeps its first name, and a name its first wire.
        if is_named[wire] || !full_names.insert(full_name.as_str()) {
            continue;
        }
        is_named[wire] = true;
        match split_index(full_name) {
            Some((bus, index)) => buses.entry(bus).or_default().push(Bit {
                index,
                wire,
                full_name,
            }),
            None => ports.push(Port::new(full_name, [wire])),
        }
    }

    for (name, mut bits) in buses {
        bits.sort_by_key(|bit| bit.index);
        let follows = |pair: &[Bit]| pair[0].index.checked_add(1) == Some(pair[1].index);
        // Across a gap, a number's bit i would not be the bus's bit i.
        if bits.windows(2).all(follows) && !full_names.contains(name) {
            ports.push(Port::new(name, bits.iter().map(|bit| bit.wire)));
        } else {
            ports.extend(bits.iter().map(|bit| Port::new(bit.full_name, [bit.wire])));
        }
    }

    let taken: HashSet<String> = ports.iter().map(|port| port.name.clone()).collect();
    for (group, wires) in group_ranges(widths).enumerate() {
        let mut name = format!("{unnamed_prefix}{group}");
        while taken.contains(&name) {
            name.push('_');
        }
        ports.push(Port::new(name, wires.filter(|&wire| !is_named[wire])));
    }
    ports.retain(|port| !port.wires.is_empty());
    ports.sort_by_cached_key(|port| port.wires.iter().copied().min());
    ports
}

/// The places of each group's wires in the flat list.
pub(crate) fn group_ranges(widths: &[usize]) -> impl Iterator<Item = std::ops::Range<usize>> {
    widths.iter().scan(0, |end, width| {
        *end += width;
        Some(*end - width..*end)
    })
}

/// The bus and the index of `a[3]` or `a<3>`.
fn split_index(name: &str) -> Option<(&str, i64)> {
    let split = |open, close| name.strip_suffix(close)?.rsplit_once(open);
    let (bus, index) = split('[', ']').or_else(|| split('<', '>'))?;
    Some((bus, index.parse().ok()?)).filter(|_| !bus.is_empty())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The ports of one group with these names, where `-` is a wire with none.
    fn ports(names: &str) -> String {
        let wires = names.split(' ').map(String::from).enumerate();
        let named: Vec<_> = wires.clone().filter(|(_, name)| name != "-").collect();
        let ports = gather(&named, &[wires.count()], "in");
        let describe = |port: &Port| format!("{}{:?}", port.name, port.wires);
        ports.iter().map(describe).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn a_bus_has_its_lowest_index_as_bit_0_in_any_order() {
        assert_eq!(ports("b[10] a<0> b[9] a<1> b[8]"), "b[4, 2, 0] a[1, 3]");
        assert_eq!(ports("q[0] q[-1] m[1][0] m[1][1]"), "q[1, 0] m[1][2, 3]");
    }

    #[test]
    fn bits_that_make_no_whole_bus_keep_their_own_names() {
        assert_eq!(ports("a[0] a[2]"), "a[0][0] a[2][1]");
        assert_eq!(ports("a a[0] [1]"), "a[0] a[0][1] [1][2]");
        assert_eq!(ports("a[0] a<0>"), "a[0][0] a<0>[1]");
    }

    #[test]
    fn wires_with_no_name_of_their_own_share_a_port() {
        assert_eq!(ports("- y y in0"), "in0_[0, 2] y[1] in0[3]");
        let groups = gather(&[], &[2, 1], "out");
        assert_eq!(groups, [Port::new("out0", 0..2), Port::new("out1", [2])]);
    }
}
