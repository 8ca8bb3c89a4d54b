//! The key switch of a batch: the key streams past once, and each word meets a digit of every
//! ciphertext. It equals [`crate::model::key_switch`], and takes no DSP.

mod column;
mod digits;

use self::column::{Beat, column, select};
use self::digits::digits;
use super::queue::{Queue, READ, SLACK, TakeControl, Task, take_either};
use super::run::Run;
use super::sequence::{Span, SpanControl, when};
use super::stripes::{LATENCY, Stripes};
use crate::card::{Map, RUNS, Steps};
use crate::rtl::fixed::round;
use crate::rtl::ping_pong::counter;
use fpt_hdl::{Bundle, Module, Range, Wire, bundle};

/// Where long ciphertexts come from: each is a pulse and a word.
#[derive(Clone, Copy, Debug)]
pub struct Sources {
    /// From memory, for a key switch alone.
    pub loaded: (Wire, Wire),
    /// From the kernel.
    pub bootstrapped: (Wire, Wire),
}
bundle!(Sources {
    loaded,
    bootstrapped
});

/// The key switch's outputs, all untimed.
#[derive(Clone, Copy, Debug)]
pub struct KeySwitch {
    /// Whether it can take loaded words, and bootstrapped ones.
    pub rooms: (Wire, Wire),
    /// Each word of the short ciphertexts, with a pulse.
    pub switched: (Wire, Wire),
}
bundle!(KeySwitch { rooms, switched });

/// `room` says that the writer can take words.
pub fn key_switch(
    m: &mut Module,
    map: &Map,
    run: Run,
    sources: Sources,
    key: &Stripes,
    [reset, room]: [Wire; 2],
) -> KeySwitch {
    let inputs = (
        run,
        sources,
        (key.available, key.words.clone()),
        (reset, room),
    );
    let (outputs, pop) = m.instance(
        "key_switch",
        inputs,
        |m, (run, sources, (available, words), (reset, room))| {
            let reset = m.replica(reset);
            let digits = Digits::new(m, map, reset, run, sources);
            let (switched, pop) = sum(m, map, &digits, words, [reset, available, room]);
            (
                KeySwitch {
                    rooms: digits.rooms,
                    switched,
                }
                .map_wires(Wire::untimed),
                pop,
            )
        },
    );
    m.drive(key.pop, pop);
    outputs
}

/// Long ciphertexts, taken apart.
struct Digits {
    /// For each mask coefficient, each ciphertext's codes of all levels.
    masks: Queue,
    /// The rounded bodies.
    bodies: Queue,
    rooms: (Wire, Wire),
}

impl Digits {
    fn new(m: &mut Module, map: &Map, reset: Wire, run: Run, sources: Sources) -> Self {
        let shape = map.layout.shape();
        let batch = map.batch();
        let words = map.input_words(0);
        let bits = map.long_bits();
        let width = map.layout.plan.formats.key_switch;
        let loaded = m.wrap(sources.loaded.1, Range::signed(bits));
        let loaded = Queue::new(m, words + 2 * SLACK, reset, sources.loaded.0, &[loaded]);
        let widened = m.shift_left(sources.bootstrapped.1, bits - map.layout.word().bits());
        let bootstrapped = Queue::new(m, 4 * SLACK, reset, sources.bootstrapped.0, &[widened]);

        let launch = run.launch_if(m, run.switches);
        let task = Task::queue(m, reset, launch, &[run.bootstraps]);
        let room = m.forward(Range::BIT);
        let moved = take_either(
            m,
            TakeControl {
                reset,
                begin: task.begins,
                choice: task.fields[0],
                room,
            },
            [(&loaded, words), (&bootstrapped, words)],
        );
        m.drive(task.finished, moved.ended);
        let (_, last_slot) = counter(m, "slot", batch, reset, moved.valid.untimed());
        let row_ends = m.and(moved.valid, last_slot);
        let (_, is_body) = counter(
            m,
            "row",
            shape.extracted_dimension() + 1,
            reset,
            row_ends.untimed(),
        );

        let body = round(m, map.layout.config.deep, moved.word, (bits - width) as i32);
        let pushes_body = m.and(moved.valid, is_body);
        let pushes_body = m.at(pushes_body, body.time());
        let body = m.wrap(body, Range::signed(width));
        let bodies = Queue::new(m, RUNS * batch, reset, pushes_body, &[body]);

        let (zero, gadget) = (m.constant(0), shape.key_switch);
        let codes = digits(m, map.layout.config.deep, gadget, moved.word, bits);
        let codes = codes.into_iter().rev().fold(zero, |high, code| {
            m.concat(high, code, gadget.digit_bits() + 1)
        });
        let pushes_row = m.mux(is_body, zero, row_ends);
        let arrives = m.at(moved.valid, codes.time());
        let pushes_row = m.at(pushes_row, codes.time() + 1);
        let mut row = vec![codes];
        for _ in 0..batch {
            let state = m.state("codes", codes.range());
            row.insert(0, state.now);
            m.update_when(state, &[(arrives, row[1])]);
        }
        let slack = SLACK + codes.time() as usize;
        let masks = Queue::new(m, slack + 4, reset, pushes_row, &row[..batch]);
        let has_room = masks.room(m, slack);
        m.drive(room, has_room);
        Self {
            masks,
            bodies,
            rooms: (loaded.room(m, SLACK), bootstrapped.room(m, SLACK)),
        }
    }
}

/// Adds up a batch's products and then reads the sums out, over and over. Returns the words of
/// the results, and the key's `pop`.
fn sum(
    m: &mut Module,
    map: &Map,
    digits: &Digits,
    key: Vec<Wire>,
    [reset, available, room]: [Wire; 3],
) -> ((Wire, Wire), Wire) {
    let gadget = map.layout.shape().key_switch;
    let batch = map.batch();
    let beats = map.row_beats();
    let Digits { masks, bodies, .. } = digits;
    let begin = m.forward(Range::BIT);
    let go = m.and(available, masks.filled);
    let adding = Span::of(m, map.key_switch_beats(), SpanControl { reset, begin, go });
    let (_, last_beat) = counter(m, "beat", beats * gadget.levels, reset, adding.step);
    let spent = m.and(adding.step, last_beat);
    m.drive(masks.pop, spent);
    let adds = m.register(adding.step.timed(0));
    let (address, last_address) = counter(m, "address", beats, reset, adds.untimed());
    let next_level = m.and(adds, last_address).untimed();
    let (level, _) = counter(m, "level", gadget.levels, reset, next_level);
    let later = adding.within(m, map.key_switch_beats() - beats);

    // The last sums have been stored by the time that a row could come round again.
    let stored = m.delay(adding.ended, 4 + gadget.digit_bits());
    let has_bodies = bodies.holds(m, batch);
    let read_out = when(m, reset, stored, has_bodies);
    let reading = Span::of(
        m,
        map.result_words(Steps::Switch),
        SpanControl {
            reset,
            begin: read_out,
            go: room,
        },
    );
    let (was_reset, zero) = (m.register(reset), m.constant(0));
    let woken = m.mux(reset, zero, was_reset);
    let again = m.or(woken, reading.ended);
    let again = m.register(again);
    m.drive(begin, again);
    let reads = m.register(reading.step.timed(0));
    let (slot, last_slot) = counter(m, "slot", batch, read_out, reads.untimed());
    let next_lane = m.and(reads, last_slot).untimed();
    let (lane, last_lane) = counter(m, "lane", key.len(), read_out, next_lane);
    let next_address = m.and(next_lane, last_lane);
    let (read_address, _) = counter(m, "read_address", beats, read_out, next_address);
    let [level, slot, lane] = [level, slot, lane].map(|count| count.timed(1));

    let code_bits = gadget.digit_bits() + 1;
    let code = |&codes: &Wire| {
        let levels = (0..gadget.levels as u32)
            .map(|level| m.field(codes.timed(READ), level * code_bits, code_bits))
            .collect();
        select(m, level, levels)
    };
    let codes = masks.head.iter().map(code).collect();
    let beat = Beat {
        adds,
        first: m.not(later),
        address: m.mux(adds, address, read_address),
        codes,
        slot,
    };
    let beat = m.at(beat.clone(), beat.time() + 1);
    let sums = key
        .into_iter()
        .map(|word| column(m, map, beat.clone(), word.timed(LATENCY)))
        .collect();
    let sum = select(m, lane, sums);

    let is_body = reading.within(m, batch);
    let is_body = m.and(reads, is_body);
    m.drive(bodies.pop, is_body.untimed());
    let body = m.or_zero(is_body, bodies.head[0].timed(is_body.time() + READ));
    let word = m.add(sum, body);
    let word = m.wrap(word, sum.range());
    let word = m.register(word);
    assert!(
        (word.time() as usize) < 2 * SLACK - 4,
        "the writer has no room for the words in flight"
    );
    ((m.at(reads, word.time()), word), adding.step)
}
