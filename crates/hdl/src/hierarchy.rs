//! Submodules. A part of a generator becomes an instance without changing what it computes or
//! when; instances with equal contents share one module, which tools then handle once.

use std::mem;

use crate::netlist::{Instance, Op};
use crate::{Bundle, Module, Wire};

/// Flags that one stage of an or-tree gathers.
const OR_TREE_RADIX: usize = 6;

impl Module {
    /// Runs `body` in a submodule of this `kind`. Wires may enter it only through `inputs`.
    /// Constants and relative latencies cross the boundary in both directions.
    pub fn instance<I: Bundle, O: Bundle>(
        &mut self,
        kind: &str,
        inputs: I,
        body: impl FnOnce(&mut Module, I) -> O,
    ) -> O {
        let origin = inputs
            .wires()
            .iter()
            .filter_map(|wire| wire.time)
            .min()
            .unwrap_or(0);
        let mut inner = Module::new(kind);
        inner.library = mem::take(&mut self.library);
        let mut instance = Instance {
            module: 0,
            inputs: Vec::new(),
            outputs: Vec::new(),
            die: None,
        };
        let inputs = inputs.visit("in", &mut |name, wire| match wire.value() {
            Some(value) => inner.constant(value),
            None => {
                instance.inputs.push(wire.id);
                Wire {
                    time: wire.time.map(|time| time - origin),
                    ..inner.input(name, wire.range)
                }
            }
        });

        let outputs = body(&mut inner, inputs);
        let alarm = inner.take_alarm();
        let result = Op::Result {
            instance: self.netlist.instances.len(),
        };
        let mut export = |name: &str, wire: Wire| match wire.value() {
            Some(value) => self.constant(value),
            None => {
                inner.output(name, wire);
                let outer = self.fresh(result.clone(), wire.range, wire.time.map(|t| t + origin));
                instance.outputs.push(outer.id);
                self.name(&format!("{kind}_{name}"), outer)
            }
        };
        let outputs = outputs.visit("out", &mut export);
        let alarm = export("alarm", alarm);
        self.raise_alarm(alarm);

        inner.netlist.prune();
        self.library = inner.library;
        let unused_index = self.library.len();
        instance.module = *self.library.entry(inner.netlist).or_insert(unused_index);
        self.netlist.instances.push(instance);
        outputs
    }

    /// An [`instance`](Self::instance) that belongs on `die`, with all that is in it.
    pub fn instance_on<I: Bundle, O: Bundle>(
        &mut self,
        die: usize,
        kind: &str,
        inputs: I,
        body: impl FnOnce(&mut Module, I) -> O,
    ) -> O {
        let index = self.netlist.instances.len();
        let outputs = self.instance(kind, inputs, body);
        self.netlist.instances[index].die = Some(die);
        outputs
    }

    /// Reports a fault, such as an overflow, in the data that has the same latency as `flag`.
    /// Alarms pass up through instances until [`Module::take_alarm`] collects them.
    pub fn raise_alarm(&mut self, flag: Wire) {
        if flag.value() != Some(0) {
            self.alarms.push(flag);
        }
    }

    /// Whether any alarm raised so far is set, through a pipelined tree.
    pub fn take_alarm(&mut self) -> Wire {
        let mut flags = mem::take(&mut self.alarms);
        while flags.len() > 1 {
            flags.sort_by_key(|flag| flag.time);
            let mut group: Vec<_> = flags.drain(..flags.len().min(OR_TREE_RADIX)).collect();
            group = self.at(group.clone(), group.time());
            while group.len() > 1 {
                group = group
                    .chunks(2)
                    .map(|pair| match *pair {
                        [a, b] => self.or(a, b),
                        _ => pair[0],
                    })
                    .collect();
            }
            flags.push(self.register(group[0]));
        }
        flags.pop().unwrap_or_else(|| self.constant(0))
    }
}
