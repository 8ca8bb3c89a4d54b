//! Waveforms in the Value Change Dump format, with the same names as the Verilog.

use std::io::{self, Write};

use crate::Simulator;
use crate::flatten::Flat;
use crate::netlist::{Design, Op};

/// Nanoseconds a cycle at 200 MHz.
const PERIOD: u64 = 5;

struct Signal {
    /// The flat node.
    id: usize,
    bits: u32,
    last: Option<i128>,
}

/// A waveform being written.
pub struct Vcd<W> {
    file: W,
    signals: Vec<Signal>,
}

impl<W: Write> Vcd<W> {
    /// Declares every signal down to `depth` levels of instances below the top.
    pub fn new(mut file: W, design: &Design, depth: usize) -> io::Result<Self> {
        let flat = Flat::new(design);
        let (mut signals, mut depths, mut open) = (Vec::new(), Vec::<usize>::new(), 0);
        writeln!(file, "$timescale 1ns $end")?;
        for scope in &flat.scopes {
            let (level, name) = match scope.parent {
                None => (0, design.name(scope.module).to_owned()),
                Some((parent, index)) => (
                    depths[parent] + 1,
                    design.instance_name(flat.scopes[parent].module, index),
                ),
            };
            depths.push(level);
            if level > depth {
                continue;
            }
            write!(file, "{}", "$upscope $end\n".repeat(open - level))?;
            writeln!(file, "$scope module {name} $end")?;
            open = level + 1;

            let netlist = &design.modules[scope.module];
            let mut declare = |name: String, id: u32, bits: u32| {
                signals.push(Signal {
                    id: (scope.base + id) as usize,
                    bits,
                    last: None,
                });
                writeln!(
                    file,
                    "$var wire {bits} s{:x} {name} $end",
                    signals.len() - 1
                )
            };
            for port in netlist.inputs.iter().chain(&netlist.outputs) {
                for (lane, &id) in port.lanes.iter().enumerate() {
                    let suffix = if port.lanes.len() > 1 {
                        format!("_{lane}")
                    } else {
                        String::new()
                    };
                    declare(format!("{}{suffix}", port.name), id, port.range.bits())?;
                }
            }
            for (id, node) in (0..).zip(&netlist.nodes) {
                if !matches!(node.op, Op::Input | Op::Constant) {
                    declare(netlist.node_name(id), id, node.range.bits())?;
                }
            }
        }
        writeln!(
            file,
            "{}$enddefinitions $end",
            "$upscope $end\n".repeat(open)
        )?;
        Ok(Self { file, signals })
    }

    /// Writes what changed. Call it once a cycle, when the simulator has settled.
    pub fn sample(&mut self, simulator: &Simulator) -> io::Result<()> {
        writeln!(self.file, "#{}", simulator.cycle() * PERIOD)?;
        for (index, signal) in self.signals.iter_mut().enumerate() {
            let value = simulator.slots[signal.id].load(&simulator.values);
            if signal.last.replace(value) != Some(value) {
                let word = value as u128 & u128::MAX >> (128 - signal.bits);
                writeln!(self.file, "b{word:b} s{index:x}")?;
            }
        }
        Ok(())
    }

    /// Writes out what is buffered.
    pub fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}
