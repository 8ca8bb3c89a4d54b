//! A pipelined barrel shifter across lanes, and the signs that make its rotation negacyclic.

use super::spread::replicate;
use fpt_hdl::{Bundle, Module, Range, Wire};

/// Bits of the amount that one stage takes: a 4-to-1 multiplexer is one LUT.
const STAGE_BITS: u32 = 2;

/// Lanes that share one copy of the amount.
const GROUP: usize = 16;

/// Lane i gets lane (i + `amount`) modulo their number, which is a power of two.
pub fn barrel(m: &mut Module, amount: Wire, mut lanes: Vec<Wire>) -> Vec<Wire> {
    let count = lanes.len();
    for low in (0..count.ilog2()).step_by(STAGE_BITS as usize) {
        let bits = STAGE_BITS.min(count.ilog2() - low);
        let stride = 1 << low;
        let select = m.field(amount, low, bits);
        let select = m.at(select, lanes.time() - 1);
        // Lanes a stride apart draw on the same sources, so they are grouped together.
        let mut targets: Vec<usize> = (0..count).collect();
        targets.sort_by_key(|lane| lane % stride);
        let mut shifted = lanes.clone();
        for group in targets.chunks(GROUP) {
            let mut sources = Vec::new();
            let mut local = |source: usize| {
                sources
                    .iter()
                    .position(|&known| known == source)
                    .unwrap_or_else(|| {
                        sources.push(source);
                        sources.len() - 1
                    })
            };
            let choices = |lane: &usize| {
                (0..1 << bits)
                    .map(|step| local((lane + step * stride) % count))
                    .collect()
            };
            let choices: Vec<Vec<usize>> = group.iter().map(choices).collect();
            let words: Vec<Wire> = sources.iter().map(|&source| lanes[source]).collect();
            let results = m.instance("shifter", (select, words), |m, (select, words)| {
                let select = replicate(m, select);
                let lane = |choices: &Vec<usize>| {
                    let word = choose(
                        m,
                        select,
                        choices.iter().map(|&index| words[index]).collect(),
                    );
                    m.register(word)
                };
                choices.iter().map(lane).collect::<Vec<_>>()
            });
            group
                .iter()
                .zip(results)
                .for_each(|(&lane, word)| shifted[lane] = word);
        }
        lanes = shifted;
    }
    lanes
}

/// `words[select]`, without a register.
pub fn choose(m: &mut Module, select: Wire, mut words: Vec<Wire>) -> Wire {
    for bit in 0..words.len().next_power_of_two().ilog2() {
        let bit = m.field(select, bit, 1);
        words = words
            .chunks(2)
            .map(|pair| m.mux(bit, pair[pair.len() - 1], pair[0]))
            .collect();
    }
    words[0]
}

/// Negates each lane i for which (i + `shift`) / lanes is odd: those that came round X^N = −1.
pub fn negate_wrapped(m: &mut Module, shift: Wire, lanes: Vec<Wire>, word: Range) -> Vec<Wire> {
    let (count, bits) = (lanes.len(), lanes.len().ilog2());
    let signs = m.just_in_time(lanes.time(), shift, |m, shift| {
        m.instance("signs", shift, |m, shift| {
            let low = m.field(shift, 0, bits);
            let half_turn = m.field(shift, bits, 1);
            let sign = |lane: usize| {
                let room = m.constant((count - 1 - lane) as i128);
                let wrapped = m.less(room, low);
                let sign = m.xor(wrapped, half_turn);
                m.register(sign)
            };
            (0..count).map(sign).collect::<Vec<_>>()
        })
    });
    let negate = |lane| {
        m.instance("negate", lane, |m, (sign, value)| {
            negate_if(m, sign, value, word)
        })
    };
    signs.into_iter().zip(lanes).map(negate).collect()
}

/// `value` or its negative, wrapped to `word` and registered.
pub fn negate_if(m: &mut Module, negative: Wire, value: Wire, word: Range) -> Wire {
    let zero = m.constant(0);
    let signed = m.add_or_subtract(zero, value, negative);
    let signed = m.wrap(signed, word);
    m.register(signed).widened(word)
}
