//! A file's nets and what drives them, in any order. It finds nets with no driver or two, and
//! loops, and builds the [`Circuit`] in linear time with a stack of its own.

use super::cover;
use super::lines::{Fault, quote};
use super::table::Tables;
use crate::netlist::{Circuit, MAX_WIRES, Wire};
use std::ops::Range;

/// A use of a net, as an output or by a latch.
#[derive(Clone, Copy)]
pub struct Signal {
    pub net: usize,
    pub negated: bool,
    pub line: usize,
}

impl Signal {
    pub fn plain(net: usize, line: usize) -> Self {
        Self {
            net,
            negated: false,
            line,
        }
    }
}

/// What messages call a net.
#[derive(Clone, Copy, PartialEq)]
pub enum Naming {
    Wires,
    Literals,
    /// BLIF, which alone allows a net with no driver.
    Names,
}

#[derive(Clone, Copy)]
enum State {
    Waiting,
    /// On the stack, below the gates that it waits for.
    Building,
    Built(Wire),
}

/// A gate, an input or a latch. The file's size limit keeps every index within 32 bits.
struct Driver {
    net: u32,
    line: u32,
    operands: Range<u32>,
    cover: Range<u32>,
    state: State,
}

pub struct Nets<'a> {
    naming: Naming,
    /// Each net's name, for [`Naming::Names`].
    pub names: Vec<&'a [u8]>,
    /// The first use of each net that was given 0 for want of a driver.
    pub undriven: Vec<Signal>,
    circuit: Circuit,
    /// For each net, 1 more than its driver's index, or 0.
    driver_of: Vec<u32>,
    drivers: Vec<Driver>,
    operands: Vec<u32>,
    covers: Vec<u8>,
    latches: Vec<(Wire, Signal)>,
    tables: Tables,
}

impl<'a> Nets<'a> {
    pub fn new(naming: Naming) -> Self {
        Self {
            naming,
            names: Vec::new(),
            undriven: Vec::new(),
            circuit: Circuit::new(),
            driver_of: Vec::new(),
            drivers: Vec::new(),
            operands: Vec::new(),
            covers: Vec::new(),
            latches: Vec::new(),
            tables: Tables::default(),
        }
    }

    /// Adds a group of inputs, unless it is empty. Each is a net with its line.
    pub fn inputs(
        &mut self,
        nets: impl ExactSizeIterator<Item = (usize, usize)> + Clone,
    ) -> Result<Vec<Wire>, Fault> {
        let Some((_, first_line)) = nets.clone().next() else {
            return Ok(Vec::new());
        };
        let wires = self.circuit.input(nets.len());
        self.check_size(first_line)?;
        for ((net, line), &wire) in nets.zip(&wires) {
            self.drive(net, &[], &[], line, State::Built(wire))?;
        }
        Ok(wires)
    }

    pub fn latch(&mut self, net: usize, initial: bool, next: Signal) -> Result<(), Fault> {
        let wire = self.circuit.latch(initial);
        self.check_size(next.line)?;
        self.latches.push((wire, next));
        self.drive(net, &[], &[], next.line, State::Built(wire))
    }

    /// Drives `net` with a function of `operands`, which [`cover::build`] reads from `cover`.
    pub fn gate(
        &mut self,
        net: usize,
        operands: &[usize],
        cover: &[u8],
        line: usize,
    ) -> Result<(), Fault> {
        self.drive(net, operands, cover, line, State::Waiting)
    }

    pub fn is_driven(&self, net: usize) -> bool {
        self.driver(net).is_some()
    }

    /// Builds every gate, used or not, in the file's order as far as that is possible.
    pub fn build_gates(&mut self) -> Result<(), Fault> {
        for index in 0..self.drivers.len() {
            // Yosys leaves unused aliases of nets whose drivers it has removed.
            let Range { start, end } = self.drivers[index].cover;
            let is_alias = self.covers[start as usize..end as usize] == *b"11";
            if !(is_alias && self.naming == Naming::Names) {
                self.build(index)?;
            }
        }
        Ok(())
    }

    pub fn wire(&mut self, signal: Signal) -> Result<Wire, Fault> {
        let driver = self.needed(signal.net, signal.line)?;
        let wire = self.build(driver)?;
        Ok(if signal.negated { !wire } else { wire })
    }

    /// Adds a group of outputs, unless it is empty.
    pub fn outputs(&mut self, signals: impl Iterator<Item = Signal>) -> Result<(), Fault> {
        let mut wires = Vec::new();
        let mut line = 1;
        for signal in signals {
            wires.push(self.wire(signal)?);
            line = signal.line;
        }
        if !wires.is_empty() {
            self.circuit.output(&wires);
        }
        self.check_size(line)
    }

    pub fn finish(&mut self) -> Result<Circuit, Fault> {
        for (latch, next) in std::mem::take(&mut self.latches) {
            let next = self.wire(next)?;
            self.circuit.drive(latch, next);
        }
        Ok(std::mem::take(&mut self.circuit))
    }

    pub fn name(&self, net: usize) -> String {
        match self.naming {
            Naming::Wires => format!("wire {net}"),
            Naming::Literals => format!("literal {}", 2 * net),
            Naming::Names => format!("wire {}", quote(self.names[net])),
        }
    }

    fn drive(
        &mut self,
        net: usize,
        operands: &[usize],
        cover: &[u8],
        line: usize,
        state: State,
    ) -> Result<(), Fault> {
        if let Some(other) = self.driver(net) {
            let other = self.drivers[other].line as usize;
            let name = self.name(net);
            let first = line.min(other);
            let cause = format!("{name} is driven twice: here and in line {first}");
            return Err(Fault::new(line.max(other), cause));
        }
        if net > MAX_WIRES {
            return Err(too_large(line));
        }
        let starts = (self.operands.len() as u32, self.covers.len() as u32);
        self.operands.extend(operands.iter().map(|&net| net as u32));
        self.covers.extend(cover);
        self.drivers.push(Driver {
            net: net as u32,
            line: line as u32,
            operands: starts.0..self.operands.len() as u32,
            cover: starts.1..self.covers.len() as u32,
            state,
        });
        if net >= self.driver_of.len() {
            self.driver_of.resize(net + 1, 0);
        }
        self.driver_of[net] = self.drivers.len() as u32;
        Ok(())
    }

    fn driver(&self, net: usize) -> Option<usize> {
        (*self.driver_of.get(net)? as usize).checked_sub(1)
    }

    /// The driver of a net that `line` reads.
    fn needed(&mut self, net: usize, line: usize) -> Result<usize, Fault> {
        if let Some(driver) = self.driver(net) {
            return Ok(driver);
        }
        if self.naming != Naming::Names {
            let name = self.name(net);
            let cause = format!("{name} is undriven: it is no input, gate or latch");
            return Err(Fault::new(line, cause));
        }
        self.undriven.push(Signal::plain(net, line));
        self.drive(net, &[], &[], line, State::Built(Wire::constant(false)))?;
        Ok(self.drivers.len() - 1)
    }

    /// The wire of a driver, after a depth-first walk through those that it waits for.
    fn build(&mut self, root: usize) -> Result<Wire, Fault> {
        // Each gate on the stack, with where the wires of its operands begin in `wires`.
        let mut stack: Vec<(usize, usize)> = Vec::new();
        let mut wires = Vec::new();
        let mut next = root;
        loop {
            match self.drivers[next].state {
                State::Built(wire) => wires.push(wire),
                State::Building => return Err(self.loop_through(next, &stack)),
                State::Waiting => {
                    self.drivers[next].state = State::Building;
                    stack.push((next, wires.len()));
                }
            }
            next = loop {
                let Some(&(index, base)) = stack.last() else {
                    return Ok(wires[0]);
                };
                let driver = &self.drivers[index];
                let line = driver.line as usize;
                if let Some(at) = driver.operands.clone().nth(wires.len() - base) {
                    break self.needed(self.operands[at as usize] as usize, line)?;
                }
                let rows = &self.covers[driver.cover.start as usize..driver.cover.end as usize];
                let wire = cover::build(&mut self.circuit, &mut self.tables, rows, &wires[base..]);
                self.check_size(line)?;
                self.drivers[index].state = State::Built(wire);
                stack.pop();
                wires.truncate(base);
                wires.push(wire);
            };
        }
    }

    fn loop_through(&self, index: usize, stack: &[(usize, usize)]) -> Fault {
        let length = stack.iter().skip_while(|entry| entry.0 != index).count();
        let driver = &self.drivers[index];
        let name = self.name(driver.net as usize);
        let cause = format!("{name} depends on itself, in a loop of length {length} with no latch");
        Fault::new(driver.line as usize, cause)
    }

    fn check_size(&self, line: usize) -> Result<(), Fault> {
        self.circuit
            .mistake
            .map_or(Ok(()), |_| Err(too_large(line)))
    }
}

pub fn too_large(line: usize) -> Fault {
    let cause = format!("the circuit is past the limit of {MAX_WIRES} wires");
    Fault::new(line, cause)
}
