//! A key that is striped over several read-only ports, joined into one stream of wide beats.

use super::axi::{LANE_BITS, ReadInputs, WriteOutputs};
use super::queue::READ;
use super::reader::{ReadOrder, reader};
use super::sequence::{Span, SpanControl, reduce, rested};
use crate::card::{Map, Port};
use crate::rtl::ping_pong::counter;
use crate::rtl::spread::replicate;
use fpt_hdl::{Module, Range, Wire};

/// Cycles from a pop to its words: out to the ports and back, with registers to cross a die.
pub const LATENCY: u32 = 2 + READ + 2;

/// A bound on the cycles for which the ports' levels do not show a pop.
const LAG: u32 = 11;

/// A key's stream, all untimed.
#[derive(Clone, Debug)]
pub struct Stripes {
    /// Its reader drives this, and rests for [`LAG`] cycles at the end of the key.
    pub pop: Wire,
    /// A beat may be popped on this cycle.
    pub available: Wire,
    /// The words of the beat that was popped [`LATENCY`] cycles ago.
    pub words: Vec<Wire>,
    /// A pulse for each error on the bus.
    pub failed: Wire,
}

impl Stripes {
    /// Declares `ports`, and reads `beats` from the page of each after every `launch`.
    pub fn new(
        m: &mut Module,
        ports: &[Port],
        pages: &[Wire],
        widths: &[u32],
        beats: usize,
        [reset, launch]: [Wire; 2],
    ) -> Self {
        let pop = m.forward(Range::BIT);
        let last_index = m.constant(beats as i128 - 1);
        let popped = m.register(pop);
        let (mut lanes, mut flags) = (Vec::new(), [(); 3].map(|()| Vec::new()));
        for (port, &page) in ports.iter().zip(pages) {
            let inputs = (
                ReadInputs::declare(m, port),
                (reset, launch, page, last_index),
                popped,
            );
            let (request, data, status) = m.instance(
                "key_port",
                inputs,
                |m, (bus, (reset, launch, page, last_index), popped)| {
                    let (reset, popped) = (m.replica(reset), m.replica(popped));
                    let reader = reader(
                        m,
                        bus,
                        ReadOrder {
                            reset,
                            launch,
                            page,
                            last_index,
                        },
                    );
                    m.drive(reader.queue.pop, popped);
                    let [some, many] = [1, LAG as usize].map(|beats| reader.queue.holds(m, beats));
                    // The end of a key is as good as many beats, since its reader rests there.
                    let (count, _) = counter(m, "arrived", beats, reset, reader.arrived);
                    let whole = m.is(count, 0);
                    let whole = m.register(whole);
                    let tail = m.and(some, whole);
                    let many = m.or(many, tail);
                    let many = m.register(many);
                    // A plain delay would become a shift register, which cannot cross a die.
                    let sent = replicate(m, reader.queue.head);
                    (
                        reader.request,
                        replicate(m, sent),
                        vec![some, many, reader.failed],
                    )
                },
            );
            request.declare(m, port, "ar");
            WriteOutputs::tie_off(m, port);
            lanes.extend(data);
            flags
                .iter_mut()
                .zip(status)
                .for_each(|(flags, flag)| flags.push(flag));
        }
        let [some, many, failures] = flags;
        let [some, many] = [some, many].map(|flags| reduce(m, flags, Module::and));

        // With many beats in hand, pops go back to back. With few, each waits for the levels.
        let state = m.state("available", Range::BIT);
        let available = state.now;
        let calm = rested(m, pop, LAG);
        let zero = m.constant(0);
        let single = m.mux(available, zero, some);
        let single = m.and(single, calm);
        let next = m.or(many, single);
        m.update(state, next);
        Self {
            pop,
            available,
            words: unpack(m, &lanes, widths),
            failed: reduce(m, failures, Module::or),
        }
    }

    /// Feeds the kernel's key port, and returns its `valid`. Once that port is `ready`, it takes a
    /// whole GGSW ciphertext, so the wide stream needs no back-pressure.
    pub fn feed(&self, m: &mut Module, map: &Map, reset: Wire, ready: Wire) -> Wire {
        let begin = m.forward(Range::BIT);
        let span = Span::of(
            m,
            map.layout.key_transfers(),
            SpanControl {
                reset,
                begin,
                go: self.available,
            },
        );
        m.drive(self.pop, span.step);
        let (busy, zero) = (m.or(begin, span.active), m.constant(0));
        let calm = rested(m, busy, LAG.max(LATENCY + 1));
        let (wanted, barred) = (m.and(calm, ready), m.or(reset, busy));
        let next = m.mux(barred, zero, wanted);
        let next = m.register(next);
        m.drive(begin, next);
        m.delay(span.step, LATENCY)
    }
}

/// Signed words of these `widths`, which lie end to end in `lanes`.
fn unpack(m: &mut Module, lanes: &[Wire], widths: &[u32]) -> Vec<Wire> {
    let mut start = 0;
    let word = |&width: &u32| {
        let spanned =
            &lanes[(start / LANE_BITS) as usize..(start + width).div_ceil(LANE_BITS) as usize];
        let joined = spanned
            .iter()
            .rev()
            .copied()
            .reduce(|high, low| m.concat(high, low, LANE_BITS));
        let word = m.slice(
            joined.expect("a word has bits"),
            start % LANE_BITS,
            Range::signed(width),
        );
        start += width;
        word
    };
    widths.iter().map(word).collect()
}
