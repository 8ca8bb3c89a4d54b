//! The signals of an AXI4 master, and the cutting of a transfer into bursts.
//!
//! Buffers start on a page and bursts are whole fractions of one, so none crosses 4 KB.
//!
//! The shell ignores the low 12 bits of an address. A reader reserves room in its queue before it
//! asks, and the writer holds a whole burst before it asks, so neither holds the bus up.

use super::sequence::{flag, rested};
use crate::card::{BURST, PAGE, Port};
use fpt_hdl::{Module, Range, Wire, bundle};

/// The width of each lane of a data bus.
pub const LANE_BITS: u32 = 32;

const INCREMENTING: i128 = 0b01;
/// Normal, non-cacheable, bufferable memory.
const CACHE: i128 = 0b0011;

/// What a master drives on an address channel.
#[derive(Clone, Copy, Debug)]
pub struct Request {
    pub valid: Wire,
    pub address: Wire,
    /// Beats, less one.
    pub length: Wire,
}
bundle!(Request {
    valid,
    address,
    length
});

/// What a master sees of its read channels. It always has room for what it asked for.
#[derive(Clone, Debug)]
pub struct ReadInputs {
    pub request_ready: Wire,
    pub valid: Wire,
    pub data: Vec<Wire>,
    pub response: Wire,
}
bundle!(ReadInputs {
    request_ready,
    valid,
    data,
    response
});

/// What a master sees of its write channels.
#[derive(Clone, Copy, Debug)]
pub struct WriteInputs {
    pub request_ready: Wire,
    pub data_ready: Wire,
    pub answered: Wire,
    pub response: Wire,
}
bundle!(WriteInputs {
    request_ready,
    data_ready,
    answered,
    response
});

/// What it drives on them.
#[derive(Clone, Copy, Debug)]
pub struct WriteOutputs {
    pub request: Request,
    pub valid: Wire,
    pub data: Wire,
    pub last: Wire,
}
bundle!(WriteOutputs {
    request,
    valid,
    data,
    last
});

/// Makes ports of the top module, with the names that AMD's tools infer an interface from.
pub struct Pins<'a>(pub &'a str);

impl Pins<'_> {
    pub fn input(&self, m: &mut Module, signal: &str, bits: u32) -> Wire {
        m.input(&format!("{}_{signal}", self.0), Range::unsigned(bits))
    }

    pub fn output(&self, m: &mut Module, signal: &str, bits: u32, wire: Wire) {
        m.output_bus(
            &format!("{}_{signal}", self.0),
            Range::unsigned(bits),
            &[wire],
        );
    }

    pub fn tie(&self, m: &mut Module, signal: &str, bits: u32, value: i128) {
        let wire = m.constant(value);
        self.output(m, signal, bits, wire);
    }
}

impl Request {
    /// `channel` is `ar` or `aw`.
    pub fn declare(self, m: &mut Module, port: &Port, channel: &str) {
        let pins = Pins(&port.name);
        for (signal, bits, wire) in [
            ("valid", 1, self.valid),
            ("addr", 64, self.address),
            ("len", 8, self.length),
        ] {
            pins.output(m, &format!("{channel}{signal}"), bits, wire);
        }
        let size = (port.bits / 8).ilog2().into();
        for (signal, bits, value) in [
            ("id", 1, 0),
            ("size", 3, size),
            ("burst", 2, INCREMENTING),
            ("cache", 4, CACHE),
            ("prot", 3, 0),
        ] {
            pins.tie(m, &format!("{channel}{signal}"), bits, value);
        }
    }
}

impl ReadInputs {
    pub fn declare(m: &mut Module, port: &Port) -> Self {
        let pins = Pins(&port.name);
        pins.tie(m, "rready", 1, 1);
        pins.input(m, "rid", 1);
        pins.input(m, "rlast", 1);
        let lanes = port.bits / LANE_BITS as usize;
        Self {
            request_ready: pins.input(m, "arready", 1),
            valid: pins.input(m, "rvalid", 1),
            data: m.input_bus(
                &format!("{}_rdata", port.name),
                Range::unsigned(LANE_BITS),
                lanes,
            ),
            response: pins.input(m, "rresp", 2),
        }
    }
}

impl WriteInputs {
    pub fn declare(m: &mut Module, port: &Port) -> Self {
        let pins = Pins(&port.name);
        pins.tie(m, "bready", 1, 1);
        pins.input(m, "bid", 1);
        Self {
            request_ready: pins.input(m, "awready", 1),
            data_ready: pins.input(m, "wready", 1),
            answered: pins.input(m, "bvalid", 1),
            response: pins.input(m, "bresp", 2),
        }
    }
}

impl WriteOutputs {
    pub fn declare(self, m: &mut Module, port: &Port) {
        let pins = Pins(&port.name);
        self.request.declare(m, port, "aw");
        pins.output(m, "wvalid", 1, self.valid);
        let lanes = vec![self.data; port.bits / LANE_BITS as usize];
        m.output_bus(
            &format!("{}_wdata", port.name),
            Range::unsigned(LANE_BITS),
            &lanes,
        );
        pins.output(m, "wlast", 1, self.last);
        pins.tie(m, "wstrb", port.bits as u32 / 8, (1 << (port.bits / 8)) - 1);
    }

    /// Write channels that never write, as AMD's examples give to a master that only reads.
    pub fn tie_off(m: &mut Module, port: &Port) {
        WriteInputs::declare(m, port);
        let zero = m.constant(0);
        let request = Request {
            valid: zero,
            address: zero,
            length: zero,
        };
        Self {
            request,
            valid: zero,
            data: zero,
            last: zero,
        }
        .declare(m, port);
    }
}

/// A pulse, a cycle later, for each response that is not OKAY.
pub fn failure(m: &mut Module, valid: Wire, response: Wire) -> Wire {
    let (okay, zero) = (m.is(response, 0), m.constant(0));
    let failed = m.mux(okay, zero, valid);
    m.register(failed)
}

/// The bursts of one transfer after another.
#[derive(Clone, Copy, Debug)]
pub struct Bursts {
    pub request: Request,
    /// The owner drives this when the burst of `request.length` may go. It may lag by six cycles.
    pub allowed: Wire,
    /// A pulse as a burst is offered.
    pub issued: Wire,
    /// A pulse once the last has been accepted.
    pub ended: Wire,
}

/// Where a transfer lies: it starts `skipped` bursts into a page.
#[derive(Clone, Copy, Debug)]
pub struct Extent {
    pub page: Wire,
    pub skipped: Wire,
    /// Beats, less one.
    pub last_index: Wire,
}

/// The control wires of [`Bursts`].
pub struct BurstControl {
    pub reset: Wire,
    pub begin: Wire,
    pub ready: Wire,
}

impl Bursts {
    /// Requests `extent` after each `begin`, on a port of `bits`.
    pub fn new(m: &mut Module, bits: usize, extent: Extent, wires: BurstControl) -> Self {
        let BurstControl {
            reset,
            begin,
            ready,
        } = wires;
        let (burst_bits, size_bits) = (BURST.ilog2(), (BURST * bits / 8).ilog2());
        let first = m.concat(extent.page, extent.skipped, PAGE.ilog2() - size_bits);
        let whole = m.shift_right(extent.last_index, burst_bits);
        let rest = m.field(extent.last_index, 0, burst_bits);
        let [allowed, issued, accepted] = [(); 3].map(|()| m.forward(Range::BIT));
        let valid = flag(m, "valid", reset, issued, ready);
        let handshake = m.and(valid, ready);
        let handshake = m.register(handshake);
        m.drive(accepted, handshake);

        let ranges = [
            Range::unsigned(64 - size_bits),
            whole.range().full(),
            Range::index(BURST),
        ];
        let [place_state, left_state, tail_state] = ranges.map(|range| m.state("burst", range));
        let (place, left, tail) = (place_state.now, left_state.now, tail_state.now);
        let (onward, fewer) = (m.offset(place, 1), m.offset(left, -1));
        m.update_when(place_state, &[(begin, first), (accepted, onward)]);
        m.update_when(left_state, &[(begin, whole), (accepted, fewer)]);
        m.update_when(tail_state, &[(begin, rest)]);
        let last = m.is(left, 0);
        let full = m.constant(BURST as i128 - 1);
        let last = m.register(last);
        let length = m.mux(last, tail, full);
        let ends = m.and(accepted, last);
        let active = flag(m, "active", reset, begin, ends);

        let (idle, offered) = (m.not(active), m.or(issued, valid));
        let busy = m.or(idle, offered);
        let (calm, zero) = (rested(m, busy, 10), m.constant(0));
        let wanted = m.and(calm, allowed);
        let issue = m.mux(busy, zero, wanted);
        let issue = m.register(issue);
        m.drive(issued, issue);
        let request = Request {
            valid,
            address: m.shift_left(place, size_bits),
            length: m.register(length),
        };
        Self {
            request,
            allowed,
            issued,
            ended: m.register(ends),
        }
    }
}
