//! Multiplication by X^a, by bitwise streaming.
//!
//! A rotation mixes coefficients from different beats. So the stream is transposed until each
//! beat holds a few bits of every coefficient, goes through a barrel shifter, and is turned back.

use super::barrel::{barrel, negate_wrapped};
use super::commutator::commute;
use super::layout::Layout;
use super::schedule::Swap;
use fpt_hdl::{Bundle, Module, Range, Wire};

/// [`crate::model::rotate`] of each polynomial in a stream. `amount` holds for all of its beats.
pub fn rotate(
    m: &mut Module,
    layout: &Layout,
    beat: Wire,
    amount: Wire,
    words: Vec<Wire>,
) -> Vec<Wire> {
    m.instance(
        "rotate",
        (beat, amount, words),
        |m, (beat, amount, words)| {
            let (beats, word) = (layout.beats(), layout.word());
            let chunk_bits = word.bits().div_ceil(beats as u32);
            let back = m.negate(amount);
            let back = m.wrap(back, layout.amount());
            let back = m.register(back);

            let mut chunks = Vec::new();
            for &lane in &words {
                let lane = m.field(lane, 0, word.bits());
                chunks.extend(
                    (0..beats as u32).map(|chunk| m.field(lane, chunk * chunk_bits, chunk_bits)),
                );
            }
            let chunks = chunks
                .into_iter()
                .map(|chunk| chunk.widened(Range::unsigned(chunk_bits)))
                .collect();
            let coefficients = transpose(m, beats, beat, chunks);
            let coefficients = barrel(m, back, coefficients);
            let chunks = transpose(m, beats, beat, coefficients);

            let join = |chunks: &[Wire]| {
                let used = chunks[..word.bits().div_ceil(chunk_bits) as usize]
                    .iter()
                    .rev()
                    .copied();
                let joined = used
                    .reduce(|high, low| m.concat(high, low, chunk_bits))
                    .expect("a word has bits");
                m.wrap(joined, word)
            };
            let rotated = chunks.chunks(beats).map(join).collect();
            let (shift, _) = source(m, layout, beat, back);
            negate_wrapped(m, shift, rotated, word)
        },
    )
}

/// Exchanges the beat number with the low bits of the lane number.
fn transpose(m: &mut Module, beats: usize, beat: Wire, lanes: Vec<Wire>) -> Vec<Wire> {
    let time = lanes.time();
    let lanes = lanes.map_wires(|wire| {
        if wire.value().is_some() {
            wire.timed(time)
        } else {
            wire
        }
    });
    (0..beats.ilog2() as usize).fold(lanes, |lanes, bit| {
        commute(
            m,
            Swap {
                time: bit,
                lane: bit,
            },
            beat,
            lanes,
        )
    })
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
