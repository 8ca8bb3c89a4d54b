//! Multiplication by X^a.
//!
//! All lanes of a rotated beat come from one beat of the polynomial. So each polynomial waits in
//! RAM, whose address does part of the rotation, and a barrel shifter across lanes does the rest.

use super::barrel::{barrel, negate_wrapped};
use super::layout::Layout;
use super::spread::spread;
use fpt_hdl::{Bundle, Module, Range, Wire, bundle};

/// The control wires of [`rotate`], and of the CMUX that begins with it.
#[derive(Clone, Copy, Debug)]
pub struct Control {
    pub reset: Wire,
    pub beat: Wire,
    /// The power of X, which holds for all the beats of a polynomial.
    pub amount: Wire,
}
bundle!(Control {
    reset,
    beat,
    amount
});

/// [`crate::model::rotate`] of each polynomial in a stream.
pub fn rotate(m: &mut Module, layout: &Layout, control: Control, words: Vec<Wire>) -> Vec<Wire> {
    m.instance("rotate", (control, words), |m, (control, words)| {
        let back = m.negate(control.amount);
        let back = m.wrap(back, layout.amount());
        let back = m.register(back);
        let (shift, source_beat) = source(m, layout, control.beat, back);
        let words = match layout.beats() {
            1 => words,
            beats => reorder(m, beats, control, source_beat, words),
        };
        let shifted = barrel(m, shift, words);
        negate_wrapped(m, shift, shifted, layout.word())
    })
}

/// Puts beat `source_beat` of each polynomial in the place of each beat. One half of a RAM takes
/// a polynomial while the other gives the one before.
fn reorder(
    m: &mut Module,
    beats: usize,
    control: Control,
    source_beat: Wire,
    words: Vec<Wire>,
) -> Vec<Wire> {
    let (bits, zero) = (beats.ilog2(), m.constant(0));
    let beat = m.field(control.beat, 0, bits);
    let state = m.state("half", Range::BIT);
    let half = state.now.timed(beat.time());
    let (last, other) = (m.is(beat, beats - 1), m.not(half));
    m.update_when(state, &[(control.reset, zero), (last, other)]);

    let write = m.concat(half, beat, bits);
    let read = m.concat(half, source_beat, bits);
    // The RAM is addressed when the last beat has been written, and the data sets that time.
    let due = words.time().max(read.time() + 1);
    let words = m.at(words, due);
    let read = m.at(read, due - 1 + beats as u32).untimed();
    spread(
        m,
        "rotation_ram",
        (write, read),
        words,
        |m, (write, read), word| {
            let always = m.constant(1);
            let read = read.timed(word.time() + beats as u32);
            m.ram(2 * beats, [always, write, word], read)
        },
    )
}

/// Where this beat of a polynomial times X^−`back` comes from: how many lanes up, and which beat.
pub fn source(m: &mut Module, layout: &Layout, beat: Wire, back: Wire) -> (Wire, Wire) {
    let bits = layout.beats().ilog2();
    let beat = m.field(beat, 0, bits);
    let power = m.add(back, beat);
    let power = m.register(power);
    (
        m.field(power, bits, layout.amount().bits() - bits),
        m.field(power, 0, bits),
    )
}
