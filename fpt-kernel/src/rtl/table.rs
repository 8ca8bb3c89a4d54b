//! The table RAM, from which each ciphertext starts: its own table, times X^−body.
//!
//! All lanes of a rotated beat come from one beat of the table, so the RAM's address does part of
//! the rotation and a barrel shifter across lanes does the rest. Starting takes no turn of the loop.

use super::barrel::{barrel, negate_wrapped};
use super::layout::Layout;
use super::rotate::source;
use super::spread::spread;
use super::turn::Turn;
use fpt_hdl::{Bundle, Module, Range, Wire};

/// Where coefficient `position` of an accumulator streams: its beat, and its lane among all
/// the polynomials that go side by side.
pub fn locate(m: &mut Module, layout: &Layout, position: Wire) -> (Wire, Wire) {
    let time_bits = layout.beats().ilog2();
    let lane_bits = layout.lanes().ilog2();
    if layout.parallel_columns() > 1 {
        return (
            m.field(position, 0, time_bits),
            m.shift_right(position, time_bits),
        );
    }
    let polynomial = m.shift_right(position, time_bits + lane_bits);
    (
        m.concat(polynomial, position, time_bits),
        m.field(position, time_bits, lane_bits),
    )
}

/// The address of one `beat` of accumulator `index`, in a RAM of [`depth`].
pub fn address(m: &mut Module, layout: &Layout, index: Wire, beat: Wire) -> Wire {
    m.concat(
        index,
        beat,
        layout.cycles_per_cmux().next_power_of_two().ilog2(),
    )
}

/// The words in each lane of a RAM of `count` accumulators.
pub fn depth(layout: &Layout, count: usize) -> usize {
    count.max(2) * layout.cycles_per_cmux().next_power_of_two()
}

/// The stream of first accumulators, which means something in a `load` turn.
/// `port` is the table port: its enable, index, position and data.
pub fn table_ram(m: &mut Module, layout: &Layout, turn: &Turn, port: [Wire; 4]) -> Vec<Wire> {
    let writes: (Wire, Wire, Wire, Wire) = port.into();
    m.instance(
        "table",
        ((turn.beat, turn.table, turn.body), writes),
        |m, ((beat, table, body), writes)| {
            let (shift, source_beat) = source(m, layout, beat, body);
            let time_bits = layout.beats().ilog2();
            let polynomial = m.shift_right(beat, time_bits);
            let source_beat = m.concat(polynomial, source_beat, time_bits);
            let read = address(m, layout, table, source_beat);

            let (enable, index, position, data) = m.register(writes);
            let (write_beat, write_lane) = locate(m, layout, position);
            let write = address(m, layout, index, write_beat);
            let shared = m.register((write, data));
            let lane = |lane: usize| {
                let chosen = m.is(write_lane, lane);
                let enable = m.and(enable, chosen);
                m.delay(enable, 2).timed(read.time() + 1)
            };
            let enables: Vec<Wire> = (0..layout.parallel_columns() * layout.lanes())
                .map(lane)
                .collect();
            let store = |group: &[Wire]| {
                spread(
                    m,
                    "table_ram",
                    (shared, read),
                    group.to_vec(),
                    |m, ((write, data), read), enable| {
                        let words = depth(layout, layout.config.tables);
                        m.ram(words, [enable.untimed(), write, data], read)
                    },
                )
            };
            let words: Vec<Wire> = enables.chunks(RAM_GROUP).flat_map(store).collect();

            let rotate = |lanes: &[Wire]| {
                let shifted = barrel(m, shift, lanes.to_vec());
                negate_wrapped(m, shift, shifted, layout.word())
            };
            words.chunks(layout.lanes()).flat_map(rotate).collect()
        },
    )
}

/// RAMs that share one copy of their addresses.
const RAM_GROUP: usize = 8;

/// The type of a position in a table.
pub fn position(layout: &Layout) -> Range {
    Range::index(layout.shape().columns() * layout.shape().polynomial_size)
}
