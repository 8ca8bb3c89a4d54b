//! Long delays of a wide stream, as a ring in RAM.

use super::spread::spread;
use fpt_hdl::{Bundle, Module, Range, Wire};

/// Shorter delays than this stay in registers.
const LEAST_IN_RAM: u32 = 4;

/// Delays `lanes` to latency `due`.
pub fn delay_in_ram(
    m: &mut Module,
    kind: &str,
    reset: Wire,
    lanes: Vec<Wire>,
    due: u32,
) -> Vec<Wire> {
    let cycles = due - lanes.time();
    m.instance(kind, (reset, lanes), |m, (reset, lanes)| {
        let time = lanes.time();
        if cycles < LEAST_IN_RAM {
            return m.at(lanes, time + cycles);
        }
        // The RAM's own two registers are part of the delay.
        let depth = (cycles as usize - 1).next_power_of_two();
        let position = m.state("position", Range::index(depth));
        let read = position.now;
        let next = m.offset(read, 1);
        let running = m.not(reset);
        let next = m.or_zero(running, next);
        m.update(position, next);
        let write = m.offset(read, i128::from(cycles) - 2);
        let write = m.wrap(write, Range::index(depth));
        let addresses = m.register((write, read));

        let lanes = m.at(lanes, time);
        spread(m, "ring", addresses, lanes, |m, (write, read), word| {
            let always = m.constant(1);
            m.ram(depth, [always, write, word], read)
                .timed(word.time() + cycles)
        })
    })
}
