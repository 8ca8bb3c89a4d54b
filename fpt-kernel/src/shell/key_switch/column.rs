//! One word of the key's beat, met by one digit of each ciphertext of the batch.

use super::digits::multiply_add;
use crate::card::Map;
use crate::rtl::barrel::choose;
use crate::rtl::spread::replicate;
use fpt_hdl::{Bundle, Module, Wire, bundle};

/// What all columns do with a beat. Its wires are timed alike.
#[derive(Clone, Debug)]
pub struct Beat {
    /// The sums are updated.
    pub adds: Wire,
    /// They start from zero.
    pub first: Wire,
    /// The beat within a row of the key, which is the address of its sums.
    pub address: Wire,
    /// The digit of each ciphertext.
    pub codes: Vec<Wire>,
    /// The ciphertext whose sum is returned.
    pub slot: Wire,
}
bundle!(Beat {
    adds,
    first,
    address,
    codes,
    slot
});

/// Keeps one sum for each beat of a row and each ciphertext, and returns one as it was before `beat`.
pub fn column(m: &mut Module, map: &Map, beat: Beat, word: Wire) -> Wire {
    m.instance("key_switch_column", (beat, word), |m, (beat, word)| {
        let Beat {
            adds,
            first,
            address,
            codes,
            slot,
        } = replicate(m, beat);
        let zero = m.constant(0);
        let base_log = map.layout.shape().key_switch.digit_bits();
        let cell = |code: Wire| {
            let [written, updated, place] =
                [adds, word, address].map(|wire| m.forward(wire.range()));
            let stored = m.ram(map.row_beats(), [written, place, updated], address);
            let sum = m.mux(first, zero, stored);
            let sum = m.register(sum);
            let sum = multiply_add(m, sum, word, code, base_log);
            assert!(
                ((sum.time() - address.time()) as usize) < map.row_beats(),
                "a sum is read before it is written"
            );
            let (adds, address) = m.at((adds, address), sum.time());
            for (forward, wire) in [(written, adds), (updated, sum), (place, address)] {
                m.drive(forward, wire);
            }
            stored
        };
        let sums = codes.into_iter().map(cell).collect();
        select(m, slot, sums)
    })
}

/// `words[index]`, through a pipelined tree.
pub fn select(m: &mut Module, index: Wire, mut words: Vec<Wire>) -> Wire {
    for low in (0..words.len().next_power_of_two().ilog2()).step_by(2) {
        let bits = m.field(index, low, 2);
        let chosen: Vec<Wire> = words
            .chunks(4)
            .map(|four| choose(m, bits, four.to_vec()))
            .collect();
        words = m.register(chosen);
    }
    words[0]
}
