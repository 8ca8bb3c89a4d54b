//! A short queue in registers, between a pipeline that cannot stall and a ready/valid port.

use fpt_hdl::{Module, Range, State, Wire};

/// The inputs of a [`fifo`].
pub struct FifoInputs {
    pub reset: Wire,
    pub push: Wire,
    pub word: Wire,
    pub ready: Wire,
}

/// Queues up to `depth` of the words that come with `push`; the caller must send no more.
/// Returns `valid` and the oldest word, straight from registers, and 0 when there is none.
pub fn fifo(m: &mut Module, depth: usize, wires: FifoInputs) -> (Wire, Wire) {
    let FifoInputs {
        reset,
        push,
        word,
        ready,
    } = wires;
    let (zero, one, range) = (m.constant(0), m.constant(1), word.range());
    let word = m.field(word, 0, range.bits());
    let marked = m.concat(word, one, 1);
    let arriving = m.or_zero(push, marked);
    let arriving = m.register(arriving).untimed();

    let states: Vec<State> = (0..depth)
        .map(|_| m.state("entry", Range::unsigned(range.bits() + 1)))
        .collect();
    let entries: Vec<Wire> = states.iter().map(|state| state.now).chain([zero]).collect();
    // What each place would hold if nothing left: its entry, or the arrival if it is the first gap.
    let (mut settled, mut before) = (Vec::new(), one);
    for &entry in &entries {
        let held = m.field(entry, 0, 1);
        let offered = m.or_zero(before, arriving);
        settled.push(m.mux(held, entry, offered));
        before = held;
    }
    let valid = m.field(entries[0], 0, 1);
    let pop = m.and(valid, ready);
    for (index, state) in states.into_iter().enumerate() {
        let next = m.mux(pop, settled[index + 1], settled[index]);
        let next = m.mux(reset, zero, next);
        m.update(state, next);
    }
    (valid, m.slice(entries[0], 1, range))
}

/// The pulses that [`credits`] counts.
pub struct CreditEvents {
    pub reset: Wire,
    pub sent: Wire,
    pub popped: Wire,
}

/// Whether fewer than `places` words are between `sent` and `popped`, kept as a thermometer code.
pub fn credits(m: &mut Module, places: usize, wires: CreditEvents) -> Wire {
    let CreditEvents {
        reset,
        sent,
        popped,
    } = wires;
    let taken = m.state("taken", Range::unsigned(places as u32));
    let (now, zero, one) = (taken.now, m.constant(0), m.constant(1));
    let more = m.concat(now, one, 1);
    let fewer = m.shift_right(now, 1);
    let changes = m.xor(sent, popped);
    let next = m.mux(sent, more, fewer);
    m.update_when(taken, &[(reset, zero), (changes, next)]);
    let full = m.field(now, places as u32 - 1, 1);
    m.not(full)
}
