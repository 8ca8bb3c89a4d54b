//! Builds the top model, with a copy of each model for each use. A port and the net that it is
//! joined to become one net, so a hierarchy costs no gates, and its depth costs no stack.

use super::hierarchy::{Connection, Hierarchy};
use super::model::Model;
use crate::netlist::{Circuit, Wire};
use crate::read::lines::Fault;
use crate::read::nets::{Naming, Nets, Signal};
use std::collections::HashSet;

/// What `write_blif -impltf` leaves undefined, with the covers.
const CONSTANTS: [(&str, &str); 3] = [("$false", ""), ("$true", "1"), ("$undef", "")];

pub struct Flat<'a> {
    pub circuit: Circuit,
    /// The wires that are read as 0: the line that reads each, and its name, by line.
    pub undriven: Vec<(usize, &'a [u8])>,
    /// The lines of the latches with no initial value.
    pub unstated_latches: Vec<usize>,
}

struct Flattener<'a> {
    nets: Nets<'a>,
    /// The nets of `.clock`.
    clocks: HashSet<usize>,
    /// The clock of each latch that names one, negated for a falling edge.
    edges: Vec<Signal>,
    constants: Vec<(usize, &'static str)>,
    unstated_latches: Vec<usize>,
}

pub fn flatten<'a>(models: &[Model<'a>], hierarchy: &Hierarchy) -> Result<Flat<'a>, Fault> {
    let mut flattener = Flattener {
        nets: Nets::new(Naming::Names),
        clocks: HashSet::new(),
        edges: Vec::new(),
        constants: Vec::new(),
        unstated_latches: Vec::new(),
    };
    let mut waiting = vec![(hierarchy.top, Vec::new())];
    while let Some((model, connections)) = waiting.pop() {
        let flat_nets = flattener.add_copy(&models[model], &connections)?;
        for part in hierarchy.parts[model].iter().rev() {
            let flat = |connection: &Connection| Connection {
                outer: flat_nets[connection.outer],
                ..*connection
            };
            waiting.push((part.model, part.connections.iter().map(flat).collect()));
        }
    }
    flattener.finish(&models[hierarchy.top])
}

impl<'a> Flattener<'a> {
    /// Adds the tables and latches of `model`, and returns the flat net for each of its own.
    fn add_copy(&mut self, model: &Model<'a>, ports: &[Connection]) -> Result<Vec<usize>, Fault> {
        let mut joined = vec![None; model.names.len()];
        for port in ports {
            joined[port.inner] = Some(port.outer);
        }
        let flat_net = |(net, name): (Option<usize>, _)| net.unwrap_or_else(|| self.add_net(name));
        let flat: Vec<usize> = joined
            .into_iter()
            .zip(model.names.iter().copied())
            .map(flat_net)
            .collect();
        let flat_signal = |signal: Signal| Signal {
            net: flat[signal.net],
            ..signal
        };

        self.clocks
            .extend(model.clocks.iter().map(|&net| flat[net]));
        for latch in &model.latches {
            if latch.initial.is_none() {
                self.unstated_latches.push(latch.next.line);
            }
            self.edges.extend(latch.edge.map(flat_signal));
            let initial = latch.initial.unwrap_or(false);
            self.nets
                .latch(flat[latch.net], initial, flat_signal(latch.next))?;
        }
        for table in model.tables() {
            let operands: Vec<usize> = table
                .operands
                .iter()
                .map(|&net| flat[net as usize])
                .collect();
            self.nets
                .gate(flat[table.net], &operands, table.cover, table.line)?;
        }
        Ok(flat)
    }

    fn add_net(&mut self, name: &'a [u8]) -> usize {
        let net = self.nets.names.len();
        self.nets.names.push(name);
        for (constant, cover) in CONSTANTS {
            if name.eq_ignore_ascii_case(constant.as_bytes()) {
                self.constants.push((net, cover));
            }
        }
        net
    }

    /// The top was copied first, so its nets have kept their numbers.
    fn finish(mut self, top: &Model) -> Result<Flat<'a>, Fault> {
        let inputs = self
            .nets
            .inputs(top.inputs.iter().map(|input| (input.net, input.line)))?;
        for &(net, cover) in &self.constants {
            if !self.nets.is_driven(net) {
                self.nets.gate(net, &[], cover.as_bytes(), 1)?;
            }
        }
        self.nets.build_gates()?;
        self.check_clock(&inputs)?;
        self.nets.outputs(top.outputs.iter().copied())?;
        let circuit = self.nets.finish()?;

        let named = |signal: &Signal| (signal.line, self.nets.names[signal.net]);
        let mut undriven: Vec<_> = self.nets.undriven.iter().map(named).collect();
        undriven.sort_unstable();
        undriven.dedup();
        Ok(Flat {
            circuit,
            undriven,
            unstated_latches: self.unstated_latches,
        })
    }

    /// A cycle clocks every latch, which is right only if all take one edge of one free clock.
    fn check_clock(&mut self, inputs: &[Wire]) -> Result<(), Fault> {
        #[derive(Clone, Copy, PartialEq)]
        enum Edge<'a> {
            Rising(Wire),
            /// A `.clock` that nothing drives is the same in every model that has its name.
            Declared {
                name: &'a [u8],
                falls: bool,
            },
        }
        let mut first = None;
        for &signal in &self.edges {
            let edge = if self.clocks.contains(&signal.net) && !self.nets.is_driven(signal.net) {
                Edge::Declared {
                    name: self.nets.names[signal.net],
                    falls: signal.negated,
                }
            } else {
                Edge::Rising(self.nets.wire(signal)?)
            };
            let cause = match (first, edge) {
                (None, Edge::Rising(wire))
                    if !inputs.contains(&wire) && !inputs.contains(&!wire) =>
                {
                    "is no input; use an enable in place of a gated clock"
                }
                (Some(first), _) if first != edge => {
                    "is a second clock or edge; all latches must share one"
                }
                _ => {
                    first = Some(edge);
                    continue;
                }
            };
            let name = self.nets.name(signal.net);
            let cause = format!("this latch's clock, {name}, {cause}");
            return Err(Fault::new(signal.line, cause));
        }
        Ok(())
    }
}
