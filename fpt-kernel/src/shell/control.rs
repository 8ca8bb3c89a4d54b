//! The AXI4-Lite registers, with the handshake of `ap_ctrl_chain`: a run is accepted as soon as
//! there is a place for it, and finished runs are acknowledged one by one.

use super::axi::Pins;
use super::sequence::{flag, reduce, tally};
use crate::card::{Identity, Map, RUNS, registers};
use fpt_hdl::{Bundle, Module, Range, Wire, bundle};

#[derive(Clone, Copy)]
struct Slave {
    awvalid: Wire,
    awaddr: Wire,
    wvalid: Wire,
    wdata: Wire,
    wstrb: Wire,
    bready: Wire,
    arvalid: Wire,
    araddr: Wire,
    rready: Wire,
}
bundle!(Slave {
    awvalid,
    awaddr,
    wvalid,
    wdata,
    wstrb,
    bready,
    arvalid,
    araddr,
    rready
});

/// What the registers tell the rest of the shell.
#[derive(Clone, Debug)]
pub struct Control {
    /// A pulse when a run is accepted.
    pub launch: Wire,
    /// Its arguments, on that cycle.
    pub arguments: Vec<Wire>,
    /// The value of [`registers::BUS_ERRORS`].
    pub bus_errors: Wire,
}
bundle!(Control {
    launch,
    arguments,
    bus_errors
});

/// Declares the control port and `interrupt`. `finished` pulses at the end of each run, and
/// `failures` for each bus error, in the order of their bits.
pub fn control(
    m: &mut Module,
    map: &Map,
    reset: Wire,
    finished: Wire,
    failures: Vec<Wire>,
) -> Control {
    let pins = Pins(registers::PORT);
    let mut pin = |signal: &str, bits: u32| pins.input(m, signal, bits);
    let bus = Slave {
        awvalid: pin("awvalid", 1),
        awaddr: pin("awaddr", registers::ADDRESS_BITS),
        wvalid: pin("wvalid", 1),
        wdata: pin("wdata", 32),
        wstrb: pin("wstrb", 4),
        bready: pin("bready", 1),
        arvalid: pin("arvalid", 1),
        araddr: pin("araddr", registers::ADDRESS_BITS),
        rready: pin("rready", 1),
    };
    let inputs = (bus, reset, finished, failures);
    let (control, (taken, bvalid), (arready, rvalid, rdata), interrupt) = m.instance(
        "registers",
        inputs,
        |m, (bus, reset, finished, failures)| {
            let reset = m.replica(reset);
            let (write, taken, bvalid) = Write::accept(m, reset, &bus);
            let (read, arready) = Read::accept(m, reset, &bus);
            let mut readable = Vec::new();
            let mut arguments = Vec::new();
            for argument in map.arguments() {
                let mut word = |offset: u32| {
                    let word = write.register(m, reset, offset, 32);
                    readable.push((offset, word));
                    word
                };
                let low = word(argument.offset);
                let high = argument.port.map(|_| word(argument.offset + 4));
                arguments.push(high.map_or(low, |high| m.concat(high, low, 32)));
            }
            let runs = Runs::new(m, reset, finished, &write, &read);
            let interrupt = interrupt(m, reset, &runs, &write, &mut readable);
            let errors: Vec<Wire> = failures
                .into_iter()
                .map(|failed| flag(m, "bus_error", reset, failed, runs.fresh))
                .collect();
            let bus_errors = word_of(m, &errors);
            readable.extend([
                (registers::CONTROL, runs.word),
                (registers::BUS_ERRORS, bus_errors),
            ]);
            let identity = (registers::IDENTITY..)
                .step_by(4)
                .zip(Identity::of(map).words());
            readable.extend(identity.map(|(offset, word)| (offset, m.constant(word.into()))));
            let (rvalid, rdata) = read.answer(m, reset, &bus, &readable);
            (
                Control {
                    launch: runs.launch,
                    arguments,
                    bus_errors,
                },
                (taken, bvalid),
                (arready, rvalid, rdata),
                interrupt,
            )
        },
    );
    for (signal, wire) in [
        ("awready", taken),
        ("wready", taken),
        ("bvalid", bvalid),
        ("arready", arready),
        ("rvalid", rvalid),
    ] {
        pins.output(m, signal, 1, wire);
    }
    pins.output(m, "rdata", 32, rdata);
    pins.tie(m, "bresp", 2, 0);
    pins.tie(m, "rresp", 2, 0);
    m.output("interrupt", interrupt);
    control
}

/// The number whose bits these are, the least significant first.
fn word_of(m: &mut Module, bits: &[Wire]) -> Wire {
    let zero = m.constant(0);
    bits.iter()
        .rev()
        .fold(zero, |high, &bit| m.concat(high, bit, 1))
}

/// A pulse, two cycles after `valid`, if `address` named the register at `offset`.
fn hit(m: &mut Module, valid: Wire, address: Wire, offset: u32) -> Wire {
    let word = m.shift_right(address, 2);
    let (valid, word) = m.register((valid, word));
    let named = m.is(word, offset as usize / 4);
    let hit = m.and(valid, named);
    m.register(hit)
}

/// A write, on the cycle that its address and data are both taken.
struct Write {
    taken: Wire,
    address: Wire,
    /// As of two cycles later, like [`hit`].
    data: Wire,
    strobes: Wire,
}

impl Write {
    /// Also returns the `ready` of both channels, and `bvalid`, which waits for the write's effects.
    fn accept(m: &mut Module, reset: Wire, bus: &Slave) -> (Self, Wire, Wire) {
        let (taken, zero) = (m.forward(Range::BIT), m.constant(0));
        let applied = m.delay(taken, 4);
        let bvalid = flag(m, "bvalid", reset, applied, bus.bready);
        let answered = m.and(bvalid, bus.bready);
        let busy = flag(m, "writing", reset, taken, answered);
        let offered = m.and(bus.awvalid, bus.wvalid);
        let occupied = m.or(busy, taken);
        let barred = m.or(reset, occupied);
        let take = m.mux(barred, zero, offered);
        let take = m.register(take);
        m.drive(taken, take);
        let (data, strobes) = m.delay((bus.wdata, bus.wstrb), 2);
        (
            Self {
                taken,
                address: bus.awaddr,
                data,
                strobes,
            },
            take,
            bvalid,
        )
    }

    /// A pulse when `byte` of the register at `offset` is written.
    fn byte(&self, m: &mut Module, offset: u32, byte: u32) -> Wire {
        let hit = hit(m, self.taken, self.address, offset);
        let strobe = m.field(self.strobes, byte, 1);
        m.and(hit, strobe)
    }

    /// A pulse when a one is written to the bit `mask` of the register at `offset`.
    fn one(&self, m: &mut Module, offset: u32, mask: u32) -> Wire {
        let written = self.byte(m, offset, 0);
        let bit = m.field(self.data, mask.ilog2(), 1);
        m.and(written, bit)
    }

    /// A register of `bits` that holds what was written to it.
    fn register(&self, m: &mut Module, reset: Wire, offset: u32, bits: u32) -> Wire {
        let zero = m.constant(0);
        (0..bits.div_ceil(8)).rev().fold(zero, |high, byte| {
            let state = m.state("byte", Range::unsigned(bits.min(8)));
            let now = state.now;
            let written = self.byte(m, offset, byte);
            let data = m.field(self.data, 8 * byte, 8);
            m.update_when(state, &[(reset, zero), (written, data)]);
            m.concat(high, now, 8)
        })
    }
}

/// A read, on the cycle that its address is taken.
struct Read {
    taken: Wire,
    address: Wire,
    /// Driven by [`Read::answer`].
    answered: Wire,
}

impl Read {
    /// Also returns `arready`.
    fn accept(m: &mut Module, reset: Wire, bus: &Slave) -> (Self, Wire) {
        let [taken, answered] = [(); 2].map(|()| m.forward(Range::BIT));
        let busy = flag(m, "reading", reset, taken, answered);
        let zero = m.constant(0);
        let occupied = m.or(busy, taken);
        let barred = m.or(reset, occupied);
        let take = m.mux(barred, zero, bus.arvalid);
        let take = m.register(take);
        m.drive(taken, take);
        (
            Self {
                taken,
                address: bus.araddr,
                answered,
            },
            take,
        )
    }

    /// Returns `rvalid` and `rdata`. A register that is not listed reads 0.
    fn answer(
        &self,
        m: &mut Module,
        reset: Wire,
        bus: &Slave,
        readable: &[(u32, Wire)],
    ) -> (Wire, Wire) {
        let taken = self.taken.timed(0);
        let choose = |&(offset, value): &(u32, Wire)| {
            let hit = hit(m, taken, self.address.timed(0), offset);
            m.or_zero(hit, value)
        };
        let words = readable.iter().map(choose).collect();
        let word = reduce(m, words, Module::or);
        let arrives = m.at(taken, word.time()).untimed();
        let state = m.state("rdata", Range::unsigned(32));
        let rdata = state.now;
        m.update_when(state, &[(arrives, word)]);
        let rvalid = flag(m, "rvalid", reset, arrives, bus.rready);
        let answered = m.and(rvalid, bus.rready);
        m.drive(self.answered, answered);
        (rvalid, rdata)
    }
}

/// The runs between their start and their acknowledgement.
struct Runs {
    launch: Wire,
    /// A launch that finds no other run.
    fresh: Wire,
    done: Wire,
    /// The value of [`registers::CONTROL`].
    word: Wire,
}

impl Runs {
    fn new(m: &mut Module, reset: Wire, finished: Wire, write: &Write, read: &Read) -> Self {
        let (zero, count) = (m.constant(0), Range::index(2 * RUNS));
        let [launch, retire] = [(); 2].map(|()| m.forward(Range::BIT));
        let [launched, finished, retired] =
            [launch, finished, retire].map(|step| tally(m, "runs", count, reset, step));
        let held = m.subtract(launched, retired);
        let held = m.wrap(held, count);
        let held = m.register(held);

        let started = write.one(m, registers::CONTROL, registers::START);
        let start = flag(m, "start", reset, started, launch);
        let full = m.is(held, RUNS);
        let barred = m.or(full, launch);
        let accept = m.mux(barred, zero, start);
        let accept = m.register(accept);
        m.drive(launch, accept);

        // Between two finished runs, `done` falls for a cycle, so that each raises an interrupt.
        let none = m.equal(finished, retired);
        let clear = m.or(none, retire);
        let done = m.not(clear);
        let done = m.register(done);
        let continued = write.one(m, registers::CONTROL, registers::CONTINUE);
        let acknowledged = m.and(continued, done);
        let acknowledged = m.register(acknowledged);
        m.drive(retire, acknowledged);

        let drained = m.equal(launched, finished);
        let alone = m.is(held, 0);
        let drained = m.mux(start, zero, drained);
        let polled = hit(m, read.taken, read.address, registers::CONTROL);
        let idle = m.register(drained);
        let ready = flag(m, "ready", reset, launch, polled);
        Self {
            launch: accept,
            fresh: m.and(launch, alone),
            done,
            word: word_of(m, &[start, done, idle, ready]),
        }
    }
}

/// The interrupt's three registers, and its line.
fn interrupt(
    m: &mut Module,
    reset: Wire,
    runs: &Runs,
    write: &Write,
    readable: &mut Vec<(u32, Wire)>,
) -> Wire {
    let global = write.register(m, reset, registers::GLOBAL_INTERRUPT_ENABLE, 1);
    let enables = write.register(m, reset, registers::INTERRUPT_ENABLE, 2);
    let was_done = m.register(runs.done);
    let zero = m.constant(0);
    let one = m.constant(1);
    let events = [m.mux(was_done, zero, runs.done), runs.launch];
    let pending = [0, 1].map(|bit: u32| {
        let state = m.state("pending", Range::BIT);
        let (now, enabled) = (state.now, m.field(enables, bit, 1));
        let raised = m.and(events[bit as usize], enabled);
        let toggled = write.one(m, registers::INTERRUPT_STATUS, 1 << bit);
        let other = m.not(now);
        m.update_when(state, &[(reset, zero), (raised, one), (toggled, other)]);
        now
    });
    readable.extend([
        (registers::GLOBAL_INTERRUPT_ENABLE, global),
        (registers::INTERRUPT_ENABLE, enables),
        (registers::INTERRUPT_STATUS, word_of(m, &pending)),
    ]);
    let any = m.or(pending[0], pending[1]);
    let line = m.and(global, any);
    m.register(line)
}
