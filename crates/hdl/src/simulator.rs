//! A cycle-accurate simulator of a design, in two values.
//!
//! Registers of one length sit side by side, as do their inputs, so a clock edge is a few copies.

use std::collections::BTreeMap;

use crate::flatten::Flat;
use crate::netlist::{Design, Id, Op, Port};
use crate::tape::{Slot, Tape};
use crate::trace::write_line;
use crate::{Range, Trace};

/// An input port of the top module.
#[derive(Clone, Copy, Debug)]
pub struct Input(usize);

/// An output port of the top module.
#[derive(Clone, Copy, Debug)]
pub struct Output(usize);

/// A signal inside the top module.
#[derive(Clone, Copy, Debug)]
pub struct Probe(usize);

impl Design {
    /// The signal of the top module that has this name, which must exist.
    pub fn probe(&self, name: &str) -> Probe {
        let mut nodes = self.modules[self.top()].nodes.iter();
        let found = nodes.position(|node| node.name.as_deref() == Some(name));
        Probe(found.unwrap_or_else(|| panic!("no signal `{name}`")))
    }
}

#[derive(Debug)]
struct Pins {
    pub name: String,
    pub range: Range,
    pub lanes: Vec<Slot>,
}

/// All delay lines of one length.
#[derive(Debug)]
struct Bank {
    inputs: usize,
    outputs: usize,
    words: usize,
    /// The stages between input and output, as a ring.
    ring: Vec<i64>,
    oldest: usize,
    members: Vec<(Slot, Range)>,
}

#[derive(Debug)]
struct Ram {
    /// Enable, write address, data, read address.
    operands: [Slot; 4],
    result: Slot,
    range: Range,
    words: Vec<i128>,
    read: i128,
}

/// The state of a running design. A cycle is: set inputs, [`settle`](Self::settle), read outputs,
/// [`tick`](Self::tick).
#[derive(Debug)]
pub struct Simulator {
    pub(crate) values: Vec<i64>,
    /// By flat node number.
    pub(crate) slots: Vec<Slot>,
    inputs: Vec<Pins>,
    outputs: Vec<Pins>,
    trace: Option<Trace>,
    tape: Tape,
    banks: Vec<Bank>,
    rams: Vec<Ram>,
    cycle: u64,
}

fn words(range: Range) -> usize {
    if range.signed_bits() > 64 { 2 } else { 1 }
}

impl Simulator {
    /// Compiles a design. Its registers and memories start at zero.
    pub fn new(design: &Design) -> Self {
        let flat = Flat::new(design);
        Self::compile(&flat, &vec![true; flat.source.len()])
    }

    /// Compiles only what the `wanted` output ports depend on. The others mean nothing.
    pub fn observing(design: &Design, wanted: impl Fn(&str) -> bool) -> Self {
        let flat = Flat::new(design);
        let ports = design.modules[design.top()].outputs.iter();
        let ports = ports.filter(|port| wanted(&port.name));
        Self::compile(
            &flat,
            &flat.cone(ports.flat_map(|port| &port.lanes).copied()),
        )
    }

    fn compile(flat: &Flat, live: &[bool]) -> Self {
        let (design, all) = (flat.design, flat.order());
        let order: Vec<Id> = all
            .iter()
            .copied()
            .filter(|&id| live[id as usize])
            .collect();
        let is_logic = |id: Id| {
            let op = &flat.node(id).op;
            !op.is_clocked() && !matches!(op, Op::Input | Op::Constant)
        };
        let mut lines: BTreeMap<u32, Vec<Id>> = BTreeMap::new();
        for &id in &order {
            if let Op::Delay { cycles, .. } = flat.node(id).op {
                lines.entry(cycles).or_default().push(id);
            }
        }

        // Logic that feeds a register computes straight into that register's input.
        let mut slots = vec![None; flat.source.len()];
        let (mut banks, mut copies, mut size) = (Vec::new(), Vec::new(), 0);
        for (cycles, members) in lines {
            let total: usize = members.iter().map(|&id| words(flat.node(id).range)).sum();
            let ring = vec![0; total * (cycles as usize - 1)];
            let mut bank = Bank {
                inputs: size,
                outputs: size + total,
                words: total,
                ring,
                oldest: 0,
                members: Vec::new(),
            };
            for id in members {
                let (range, source) = (flat.node(id).range, flat.operands(id)[0]);
                let [input, output] = [size, size + total].map(|at| Slot::new(at, words(range)));
                size += words(range);
                slots[id as usize] = Some(output);
                bank.members.push((output, range));
                if is_logic(source) && slots[source as usize].is_none() {
                    slots[source as usize] = Some(input);
                } else {
                    copies.push((source, input));
                }
            }
            size += total;
            banks.push(bank);
        }
        for &id in &all {
            slots[id as usize].get_or_insert_with(|| {
                let slot = Slot::new(size, words(flat.node(id).range));
                size += slot.words();
                slot
            });
        }
        let slot_of = |&source: &Id| slots[source as usize].expect("every source has a slot");
        let slots: Vec<Slot> = flat.source.iter().map(slot_of).collect();

        let (mut values, mut tape, mut rams) = (vec![0; size], Tape::default(), Vec::new());
        let mut depths = vec![0; slots.len()];
        for &id in &order {
            let node = flat.node(id);
            let result = slots[id as usize];
            let operands = flat.operands(id);
            if let Op::Ram { depth, .. } = node.op {
                let operands = std::array::from_fn(|index| slots[operands[index] as usize]);
                rams.push(Ram {
                    operands,
                    result,
                    range: node.range,
                    words: vec![0; depth],
                    read: 0,
                });
            } else if node.op == Op::Constant {
                result.store(&mut values, node.range.min);
            } else if is_logic(id) {
                let depth = 1 + operands
                    .iter()
                    .map(|&id| depths[id as usize])
                    .max()
                    .unwrap_or(0);
                depths[id as usize] = depth;
                tape.push(depth, node, result, &operands, &slots);
            }
        }
        for (source, input) in copies {
            tape.copy(slots[source as usize], input);
        }

        let top = &design.modules[design.top()];
        let pins = |port: &Port| Pins {
            name: port.name.clone(),
            range: port.range,
            lanes: port.lanes.iter().map(|&id| slots[id as usize]).collect(),
        };
        let inputs = top.inputs.iter().map(pins).collect();
        let outputs = top.outputs.iter().map(pins).collect();
        Self {
            values,
            slots,
            inputs,
            outputs,
            trace: None,
            tape,
            banks,
            rams,
            cycle: 0,
        }
    }

    /// Fills every register and memory from `random`, as after power-up or an abandoned run.
    pub fn scramble(&mut self, mut random: impl FnMut() -> u64) {
        let mut any = |range: Range| {
            let bits = i128::from(random()) << 64 | i128::from(random());
            range.wrap(bits).clamp(range.min, range.max)
        };
        for bank in &mut self.banks {
            for &(slot, range) in &bank.members {
                slot.store(&mut self.values, any(range));
                for stage in bank.ring.chunks_mut(bank.words) {
                    Slot::new(slot.index() - bank.outputs, slot.words()).store(stage, any(range));
                }
            }
        }
        for ram in &mut self.rams {
            ram.words.fill_with(|| any(ram.range));
            ram.result.store(&mut self.values, any(ram.range));
        }
    }

    /// The input port of this name, which must exist.
    pub fn input(&self, name: &str) -> Input {
        Input(find(&self.inputs, name))
    }

    /// The output port of this name, which must exist.
    pub fn output(&self, name: &str) -> Output {
        Output(find(&self.outputs, name))
    }

    /// Drives a port with the low bits of `value` until it is set again.
    pub fn set(&mut self, port: Input, value: impl Into<i128>) {
        self.set_lane(port, 0, value);
    }

    /// Drives one lane of a bus.
    pub fn set_lane(&mut self, port: Input, lane: usize, value: impl Into<i128>) {
        let pins = &self.inputs[port.0];
        pins.lanes[lane].store(&mut self.values, pins.range.wrap(value.into()));
    }

    /// A port's value at the last [`settle`](Self::settle).
    pub fn get(&self, port: Output) -> i128 {
        self.get_lane(port, 0)
    }

    /// An inner signal's value at the last [`settle`](Self::settle).
    pub fn peek(&self, probe: Probe) -> i128 {
        self.slots[probe.0].load(&self.values)
    }

    /// One lane of a bus.
    pub fn get_lane(&self, port: Output, lane: usize) -> i128 {
        self.outputs[port.0].lanes[lane].load(&self.values)
    }

    /// Computes all logic from the registers and the inputs.
    pub fn settle(&mut self) {
        self.tape.run(&mut self.values);
    }

    /// The clock's rising edge. The design must have settled.
    pub fn tick(&mut self) {
        self.record_cycle();
        let values = &mut self.values;
        for ram in &mut self.rams {
            let [enable, write, data, read] = ram.operands.map(|slot| slot.load(values));
            ram.read = ram.words.get(read as usize).copied().unwrap_or(0);
            if let Some(word) = ram.words.get_mut(write as usize).filter(|_| enable != 0) {
                *word = data;
            }
        }
        for ram in &self.rams {
            ram.result.store(values, ram.read);
        }
        for bank in &mut self.banks {
            let inputs = bank.inputs..bank.inputs + bank.words;
            if bank.ring.is_empty() {
                values.copy_within(inputs, bank.outputs);
            } else {
                let stage = &mut bank.ring[bank.oldest..][..bank.words];
                values[bank.outputs..][..bank.words].copy_from_slice(stage);
                stage.copy_from_slice(&values[inputs]);
                bank.oldest = (bank.oldest + bank.words) % bank.ring.len();
            }
        }
        self.cycle += 1;
    }

    /// The number of clock edges so far.
    pub fn cycle(&self) -> u64 {
        self.cycle
    }

    /// The word operations that one cycle takes.
    pub fn operations(&self) -> usize {
        self.tape.len()
    }

    /// Starts to record every cycle.
    pub fn start_trace(&mut self) {
        self.trace = Some(Trace::default());
    }

    /// Stops recording, and returns the cycles since [`start_trace`](Self::start_trace).
    pub fn take_trace(&mut self) -> Trace {
        self.trace.take().unwrap_or_default()
    }

    fn record_cycle(&mut self) {
        if let Some(trace) = &mut self.trace {
            write_line(&mut trace.inputs, lane_values(&self.inputs, &self.values));
            write_line(&mut trace.outputs, lane_values(&self.outputs, &self.values));
        }
    }
}

/// Each lane of `ports`: its value and its bits.
fn lane_values<'a>(ports: &'a [Pins], values: &'a [i64]) -> impl Iterator<Item = (i128, u32)> + 'a {
    ports.iter().flat_map(move |port| {
        let bits = port.range.bits();
        port.lanes.iter().map(move |lane| (lane.load(values), bits))
    })
}

fn find(ports: &[Pins], name: &str) -> usize {
    ports
        .iter()
        .position(|port| port.name == name)
        .unwrap_or_else(|| panic!("no port `{name}`"))
}
