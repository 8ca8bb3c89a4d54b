//! Clear outputs by name, as text and as JSON. Names can be long and cycles many, so the text is
//! written as it is printed, and never held whole.

use crate::output::escape;
use fpt_backend::circuit::Port;
use fpt_circuit::values::hex_of_port;
use serde::{Serialize, Serializer};
use std::fmt;

/// The `bits` of one cycle after another, and the `ports` that hold each bit of a cycle once.
#[derive(Clone, Copy)]
pub struct ByName<'a> {
    pub ports: &'a [Port],
    pub bits: &'a [bool],
}

impl<'a> ByName<'a> {
    pub fn last_cycle(self) -> Self {
        let bits = self.cycles().next_back().unwrap_or_default();
        Self { bits, ..self }
    }

    fn cycles(self) -> std::slice::Chunks<'a, bool> {
        let width: usize = self.ports.iter().map(|port| port.wires.len()).sum();
        self.bits.chunks(width.max(1))
    }
}

/// A line of `name=hex` for each cycle.
impl fmt::Display for ByName<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let mut separator = "";
        for bits in self.cycles() {
            for port in self.ports {
                write!(
                    f,
                    "{separator}{}={}",
                    escape(&port.name),
                    hex_of_port(port, bits)
                )?;
                separator = " ";
            }
            separator = "\n";
        }
        Ok(())
    }
}

/// An object of the last cycle's values, in the ports' order.
impl Serialize for ByName<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let bits = self.last_cycle().bits;
        let ports = self.ports.iter();
        serializer.collect_map(ports.map(|port| (&port.name, hex_of_port(port, bits))))
    }
}
