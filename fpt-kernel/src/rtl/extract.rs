//! Sample extraction. A finished batch is caught in RAM in one turn, and read out while the next
//! one runs: each polynomial backwards and negated, but for its first word.

use super::barrel::{choose, negate_if};
use super::fifo::{CreditEvents, FifoInputs, credits, fifo};
use super::layout::Layout;
use super::ping_pong::counter;
use super::spread::spread;
use super::table::{address, depth, locate};
use super::turn::Turn;
use fpt_hdl::{Bundle, Module, Range, Wire, bundle};

/// The result port, and the state of the RAM behind it.
#[derive(Clone, Copy, Debug)]
pub struct Results {
    pub valid: Wire,
    pub data: Wire,
    pub overflow: Wire,
    /// The next turn may emit.
    pub free: Wire,
}
bundle!(Results {
    valid,
    data,
    overflow,
    free
});

/// The control wires of [`extract`].
pub struct ExtractControl {
    pub reset: Wire,
    pub ready: Wire,
    pub overflow: Wire,
}

/// [`crate::model::extract`] of coefficient 0 of `words`, in `emit` turns, followed by the rest of
/// the body. `overflow` goes with them.
pub fn extract(
    m: &mut Module,
    layout: &Layout,
    turn: &Turn,
    wires: ExtractControl,
    words: Vec<Wire>,
) -> Results {
    let ExtractControl {
        reset,
        ready,
        overflow,
    } = wires;
    let inputs = (
        (turn.beat, turn.slot, turn.ends, turn.emit),
        (reset, ready),
        overflow,
        words,
    );
    m.instance(
        "extract",
        inputs,
        |m, ((beat, slot, ends, emit), (reset, ready), overflow, words)| {
            let shape = layout.shape();
            let batch = layout.config.batch;
            let time = words.time();
            let (zero, one) = (m.constant(0), m.constant(1));
            let [busy, reading] = ["busy", "reading"].map(|name| m.state(name, Range::BIT));
            let credit = m.forward(Range::BIT);
            let free = m.not(busy.now);
            let read = m.and(reading.now, credit);
            let (read_slot, last_slot) = counter(m, "read_slot", batch, reset, read);
            let next_row = m.and(read, last_slot);
            let (index, last_index) = counter(m, "index", layout.result_words(), reset, next_row);
            let finished = m.and(next_row, last_index);
            let (stop, caught) = (m.or(reset, finished), m.and(emit, ends));
            let caught = m.at(caught, time + 1);
            m.update_when(reading, &[(stop, zero), (caught, one)]);
            m.update_when(busy, &[(stop, zero), (emit, one)]);

            let bits = shape.polynomial_size.ilog2();
            let [read, read_slot, index] = [read, read_slot, index].map(|wire| wire.timed(0));
            let polynomial = m.shift_right(index, bits);
            let power = m.field(index, 0, bits);
            let (backwards, first) = (m.negate(power), m.is(power, 0));
            let position = m.concat(polynomial, backwards, bits);
            let position = m.register(position);
            let (read_beat, lane) = locate(m, layout, position);
            let read_address = address(m, layout, read_slot, read_beat);

            let write_address = address(m, layout, slot, beat);
            let control = (emit, write_address, read_address.untimed());
            let stored = spread(
                m,
                "result_ram",
                control,
                words,
                |m, (emit, write, read), word| {
                    m.ram(depth(layout, batch), [emit, write, word], read.timed(1))
                },
            );
            // Reads keep their own time, which the RAMs counted from the address.
            let lag = stored.time() + 1 - time;
            let mut words = stored.map_wires(|word| word.timed(read_address.time() + lag));
            for low in (0..words.len().next_power_of_two().ilog2()).step_by(2) {
                let select = m.field(lane, low, 2);
                let fours = words.chunks(4).map(<[_]>::to_vec).collect();
                words = select_stage(m, select, fours);
            }
            let negative = m.not(first);
            let word = negate_if(m, negative, words[0], layout.word());

            let overflow = overflow_of_each(m, layout, [beat, slot, emit, overflow], read_slot);
            let word = m.concat(word, overflow, 1);
            let places = word.time() as usize + QUEUE_SLACK;
            let (valid, word) = fifo(
                m,
                places,
                FifoInputs {
                    reset,
                    push: read,
                    word,
                    ready,
                },
            );
            let popped = m.and(valid, ready);
            let has_credit = credits(
                m,
                places,
                CreditEvents {
                    reset,
                    sent: read.untimed(),
                    popped,
                },
            );
            m.drive(credit, has_credit);
            Results {
                valid,
                data: m.shift_right(word, 1),
                overflow: m.field(word, 0, 1),
                free,
            }
        },
    )
}

/// Places in the queue beyond the reads in flight, so that it runs at a word a cycle.
const QUEUE_SLACK: usize = 4;

fn select_stage(m: &mut Module, select: Wire, fours: Vec<Vec<Wire>>) -> Vec<Wire> {
    spread(m, "select", select, fours, |m, select, four| {
        let word = choose(m, select, four);
        m.register(word)
    })
}

/// Whether any beat of the ciphertext in `read_slot` overflowed.
fn overflow_of_each(
    m: &mut Module,
    layout: &Layout,
    [beat, slot, emit, overflow]: [Wire; 4],
    read_slot: Wire,
) -> Wire {
    let earlier = m.forward(Range::BIT).timed(overflow.time());
    let first = m.is(beat, 0);
    let first = m.register(first);
    let later = m.not(first);
    let carried = m.and(earlier, later);
    let any = m.or(carried, overflow);
    let any = m.register(any);
    m.close_loop(earlier, any, 1);
    m.ram(layout.config.batch, [emit, slot, any], read_slot)
}
