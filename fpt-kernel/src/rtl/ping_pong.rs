//! The bookkeeping of a buffer in two halves: one fills from a ready/valid port while the loop
//! reads the other. Halves change hands only between turns.

use fpt_hdl::{Module, Range, Wire};

/// Counts `0..count` when `step` is set. Returns the count, and whether it is at its last value.
pub fn counter(m: &mut Module, name: &str, count: usize, reset: Wire, step: Wire) -> (Wire, Wire) {
    if count == 1 {
        return (m.constant(0), m.constant(1));
    }
    let value = m.state(name, Range::index(count));
    let last = m.state(&format!("last_{name}"), Range::BIT);
    let (now, is_last, zero) = (value.now, last.now, m.constant(0));
    let wraps = m.and(step, is_last);
    let clear = m.or(reset, wraps);
    let (next, next_is_last) = (m.offset(now, 1), m.is(now, count - 2));
    m.update_when(value, &[(clear, zero), (step, next)]);
    m.update_when(last, &[(reset, zero), (step, next_is_last)]);
    (now, is_last)
}

/// The two halves' state, all untimed.
pub struct PingPong {
    /// The port's `ready`.
    pub ready: Wire,
    /// Whether a word is taken on this cycle.
    pub write: Wire,
    /// The half that it goes to.
    pub write_half: Wire,
    /// Its place there, in the mixed radix of `counts`.
    pub place: Vec<Wire>,
    /// The half that this turn reads.
    pub read_half: Wire,
    /// Whether the next turn will find a full half.
    pub available: Wire,
}

/// The control wires of a [`PingPong`].
pub struct PingPongControl {
    pub reset: Wire,
    pub valid: Wire,
    pub turn_ends: Wire,
    pub used: Wire,
}

impl PingPong {
    /// A half takes the product of `counts` words, the first count running fastest. At `turn_ends`
    /// the half being read is given back if this turn `used` it.
    pub fn new(m: &mut Module, counts: &[usize], wires: PingPongControl) -> Self {
        let PingPongControl {
            reset,
            valid,
            turn_ends,
            used,
        } = wires;
        let zero = m.constant(0);
        let full = [m.state("full", Range::BIT), m.state("full", Range::BIT)];
        let is_full = [full[0].now, full[1].now];
        let room = m.state("room", Range::BIT);
        let ready = room.now;
        let write = m.and(valid, ready);

        let (mut place, mut all_last) = (Vec::new(), m.constant(1));
        for &count in counts {
            let step = m.and(write, all_last);
            let (value, last) = counter(m, "place", count, reset, step);
            all_last = m.and(all_last, last);
            place.push(value);
        }
        let filled = m.and(write, all_last);
        let freed = m.and(turn_ends, used);
        let (write_half, _) = counter(m, "write_half", 2, reset, filled);
        let (read_half, _) = counter(m, "read_half", 2, reset, freed);
        for (half, state) in full.into_iter().enumerate() {
            let written = m.is(write_half, half);
            let read = m.is(read_half, half);
            let set = m.and(filled, written);
            let cleared = m.and(freed, read);
            let (cleared, one) = (m.or(reset, cleared), m.constant(1));
            m.update_when(state, &[(cleared, zero), (set, one)]);
        }
        // The port rests for a cycle after each half, so that `ready` can be a register.
        let blocked = m.mux(write_half, is_full[1], is_full[0]);
        let (rest, free) = (m.or(reset, filled), m.not(blocked));
        let next = m.mux(rest, zero, free);
        m.update(room, next);

        let next_half = m.xor(read_half, used);
        let available = m.mux(next_half, is_full[1], is_full[0]);
        Self {
            ready,
            write,
            write_half,
            place,
            read_half,
            available,
        }
    }
}
