//! The builder of one module: ports, registers, memories, and the accounting of time.
//!
//! A datapath wire is *timed*: it knows how many cycles it lags its module's origin, and joining
//! two delays the earlier. Control state is *untimed*, and is read on whichever cycle it is used.

use std::collections::{BTreeMap, HashMap};

use crate::netlist::{Id, Netlist, Node, Op, Port};
use crate::{Bundle, Design, Range, Wire};

/// A control register, whose next value is given later by [`Module::update`].
#[derive(Debug)]
#[must_use]
pub struct State {
    /// The register's value, untimed.
    pub now: Wire,
    next: Wire,
}

/// A module being built.
#[derive(Debug, Default)]
pub struct Module {
    pub(crate) netlist: Netlist,
    /// The finished modules of the design, with their indices.
    pub(crate) library: HashMap<Netlist, usize>,
    pub(crate) alarms: Vec<Wire>,
    known: HashMap<(Op, Range), Id>,
    /// The delayed copies of each node, so that they share one chain of registers.
    taps: HashMap<Id, BTreeMap<u32, Id>>,
    tap_of: HashMap<Id, (Id, u32)>,
}

impl Module {
    /// Starts a module.
    pub fn new(name: &str) -> Self {
        let mut module = Self::default();
        module.netlist.kind = name.to_owned();
        module
    }

    /// Finishes the design that has this module as its top.
    pub fn finish(mut self) -> Design {
        assert!(
            self.alarms.is_empty(),
            "an alarm was raised and never taken"
        );
        self.netlist.prune();
        let mut parts: Vec<_> = self.library.into_iter().collect();
        parts.sort_by_key(|&(_, index)| index);
        Design::new(
            parts
                .into_iter()
                .map(|(part, _)| part)
                .chain([self.netlist])
                .collect(),
        )
    }

    /// A new node that is shared with no other.
    pub(crate) fn fresh(&mut self, op: Op, range: Range, time: Option<u32>) -> Wire {
        self.netlist.nodes.push(Node {
            op,
            range,
            name: None,
        });
        Wire {
            id: self.netlist.nodes.len() as Id - 1,
            range,
            time,
        }
    }

    /// The node for `op`, which is folded if it has one value and shared if it exists.
    pub(crate) fn node(&mut self, op: Op, range: Range, time: Option<u32>) -> Wire {
        let (op, time) = if range.min == range.max {
            (Op::Constant, None)
        } else {
            (op, time)
        };
        let key = (op, range);
        if let Some(&id) = self.known.get(&key) {
            return Wire { id, range, time };
        }
        let wire = self.fresh(key.0.clone(), range, time);
        self.known.insert(key, wire.id);
        wire
    }

    /// A constant.
    pub fn constant(&mut self, value: i128) -> Wire {
        self.node(Op::Constant, Range::only(value), None)
    }

    /// Names a wire in the Verilog and in waveforms.
    pub fn name(&mut self, name: &str, wire: Wire) -> Wire {
        self.netlist.nodes[wire.id as usize]
            .name
            .get_or_insert_with(|| name.to_owned());
        wire
    }

    /// An untimed input port.
    pub fn input(&mut self, name: &str, range: Range) -> Wire {
        self.input_bus(name, range, 1)[0]
    }

    /// An untimed input port of `lanes` words side by side, which may pass 128 bits in all.
    pub fn input_bus(&mut self, name: &str, range: Range, lanes: usize) -> Vec<Wire> {
        let range = range.full();
        let wires: Vec<_> = (0..lanes)
            .map(|_| self.fresh(Op::Input, range, None))
            .collect();
        let lanes = wires.iter().map(|wire| wire.id).collect();
        self.netlist.inputs.push(Port {
            name: name.to_owned(),
            range,
            lanes,
        });
        wires
    }

    /// An output port as wide as `wire`.
    pub fn output(&mut self, name: &str, wire: Wire) {
        self.output_bus(name, wire.range, &[wire]);
    }

    /// An output port of words of type `range` side by side.
    pub fn output_bus(&mut self, name: &str, range: Range, lanes: &[Wire]) {
        let range = range.full();
        assert!(
            lanes.iter().all(|lane| range.contains(lane.range)),
            "`{name}` is too narrow"
        );
        let lanes = lanes.iter().map(|wire| wire.id).collect();
        self.netlist.outputs.push(Port {
            name: name.to_owned(),
            range,
            lanes,
        });
    }

    /// An untimed wire that is used before [`Module::drive`] says what it is.
    pub fn forward(&mut self, range: Range) -> Wire {
        self.fresh(Op::Forward(None), range.full(), None)
    }

    /// Connects a wire from [`Module::forward`].
    pub fn drive(&mut self, forward: Wire, value: Wire) {
        assert!(
            forward.range.contains(value.range),
            "a forward wire is too narrow"
        );
        let op = &mut self.netlist.nodes[forward.id as usize].op;
        assert!(
            *op == Op::Forward(None),
            "only a forward wire can be driven, and only once"
        );
        *op = Op::Forward(Some(value.id));
    }

    /// Closes a loop in the datapath: the timed `forward` wire gets `value` from `period` cycles
    /// earlier in the stream. Registers make up the difference, and too long a loop fails.
    pub fn close_loop(&mut self, forward: Wire, value: Wire, period: u32) {
        let value = self.at(value, forward.time() + period);
        self.drive(forward, value);
    }

    /// A control register. It has no reset but the one that its next value spells out.
    pub fn state(&mut self, name: &str, range: Range) -> State {
        let next = self.forward(range);
        let now = self.register(next);
        State {
            now: self.name(name, now),
            next,
        }
    }

    /// Gives a register its next value, wrapped to its width.
    pub fn update(&mut self, state: State, next: Wire) {
        let next = self.wrap(next, state.now.range);
        self.drive(state.next, next);
    }

    /// Gives a register the value of the first case whose condition holds, or else its own.
    pub fn update_when(&mut self, state: State, cases: &[(Wire, Wire)]) {
        let next = cases
            .iter()
            .rev()
            .fold(state.now, |otherwise, &(condition, value)| {
                let value = self.wrap(value, state.now.range);
                self.mux(condition.untimed(), value.untimed(), otherwise)
            });
        self.update(state, next);
    }

    /// One pipeline stage.
    pub fn register<B: Bundle>(&mut self, bundle: B) -> B {
        self.delay(bundle, 1)
    }

    /// `cycles` pipeline stages.
    pub fn delay<B: Bundle>(&mut self, bundle: B, cycles: u32) -> B {
        bundle.map_wires(|wire| self.delay_wire(wire, cycles))
    }

    fn delay_wire(&mut self, wire: Wire, cycles: u32) -> Wire {
        if cycles == 0 || wire.value().is_some() {
            return wire;
        }
        let (root, lag) = self.tap_of.get(&wire.id).copied().unwrap_or((wire.id, 0));
        let total = lag + cycles;
        let nearest = self
            .taps
            .get(&root)
            .and_then(|taps| taps.range(..=total).next_back());
        let (reached, mut id) = nearest.map_or((0, root), |(&lag, &id)| (lag, id));
        if reached < total {
            let op = Op::Delay {
                a: id,
                cycles: total - reached,
                replica: false,
            };
            id = self.fresh(op, wire.range, None).id;
            self.taps.entry(root).or_default().insert(total, id);
            self.tap_of.insert(id, (root, total));
        }
        Wire {
            id,
            range: wire.range,
            time: wire.time.map(|time| time + cycles),
        }
    }

    /// A pipeline stage that synthesis must not merge with its twins, to spread a heavy load.
    pub fn replica(&mut self, wire: Wire) -> Wire {
        if wire.value().is_some() {
            return wire;
        }
        let op = Op::Delay {
            a: wire.id,
            cycles: 1,
            replica: true,
        };
        self.fresh(op, wire.range, wire.time.map(|time| time + 1))
    }

    /// `cycles` pipeline stages that stay flip-flops, where a plain delay would become a shift
    /// register and take a LUT a bit.
    pub fn delay_in_flip_flops(&mut self, wire: Wire, cycles: u32) -> Wire {
        (0..cycles).fold(wire, |wire, _| {
            let op = Op::Delay {
                a: wire.id,
                cycles: 1,
                replica: true,
            };
            self.node(op, wire.range, wire.time.map(|time| time + 1))
        })
    }

    /// Delays every timed wire to latency `time`; fails if one is already later.
    pub fn at<B: Bundle>(&mut self, bundle: B, time: u32) -> B {
        bundle.map_wires(|wire| match wire.time {
            Some(now) if wire.value().is_none() => {
                assert!(
                    now <= time,
                    "a wire of latency {now} is needed at latency {time}"
                );
                self.delay_wire(wire, time - now)
            }
            _ => wire,
        })
    }

    /// Runs `body` on `inputs` delayed so that its result has latency `due`. Delaying a few bits
    /// of control is cheaper than delaying what they fetch.
    pub fn just_in_time<I: Bundle, O: Bundle>(
        &mut self,
        due: u32,
        inputs: I,
        body: impl FnOnce(&mut Self, I) -> O,
    ) -> O {
        let mut links = Vec::new();
        let inputs = inputs.map_wires(|wire| match wire.time {
            None => wire,
            Some(_) => {
                links.push((self.forward(wire.range), wire));
                links[links.len() - 1].0.timed(0)
            }
        });
        let outputs = body(self, inputs);
        let latency = outputs
            .wires()
            .iter()
            .filter_map(|wire| wire.time)
            .max()
            .unwrap_or(0);
        let start = due
            .checked_sub(latency)
            .expect("a result is due before it can be ready");
        for (forward, wire) in links {
            let wire = self.at(wire, start);
            self.drive(forward, wire);
        }
        outputs.map_wires(|wire| Wire {
            time: wire.time.map(|time| time + start),
            ..wire
        })
    }

    /// Delays timed wires to the latest of them, and returns that latency.
    pub(crate) fn join<const N: usize>(&mut self, wires: [Wire; N]) -> ([Wire; N], Option<u32>) {
        let time = wires.iter().filter_map(|wire| wire.time).max();
        (wires.map(|wire| self.at(wire, time.unwrap_or(0))), time)
    }

    /// Looks `address` up in a table, without a register.
    pub fn rom(&mut self, address: Wire, table: &[i128]) -> Wire {
        if let Some(address) = address.value() {
            return self.constant(table[address as usize]);
        }
        assert!(!address.range.is_signed() && table.len() <= 1 << address.bits());
        let range = table
            .iter()
            .map(|&value| Range::only(value))
            .reduce(Range::union);
        let reachable = 1 << self.netlist.node(address.id).range.bits();
        let table = &table[..table.len().min(reachable)];
        let op = Op::Rom {
            address: address.id,
            table: table.to_vec(),
        };
        self.node(op, range.expect("a table has entries"), address.time)
    }

    /// A RAM that stores `data` at `write` when `enable` is set. The word at `read` comes two
    /// cycles later, through the RAM's own register and its output register.
    pub fn ram(&mut self, depth: usize, [enable, write, data]: [Wire; 3], read: Wire) -> Wire {
        let ([enable, write, data], _) = self.join([enable, write, data]);
        let addresses = Range::index(depth);
        assert!(addresses.contains(write.range) && addresses.contains(read.range));
        let op = Op::Ram {
            depth,
            enable: enable.id,
            write: write.id,
            data: data.id,
            read: read.id,
        };
        let word = self.fresh(op, data.range.full(), read.time.map(|time| time + 1));
        self.register(word)
    }
}
