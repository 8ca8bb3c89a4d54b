//! A step of twiddle multipliers, each made for the few twiddles that its lane sees.

use super::config::Config;
use super::fixed::{Fixed, Point};
use super::multiply::{Factor, complex_multiply, multiply};
use super::schedule::Turns;
use crate::model::Step;
use fpt_hdl::{Bundle, Complex, Module, Range, Wire};

/// The most address bits that five LUT levels decode.
const ROM_BITS: u32 = 10;

/// Multiplies each lane by its `twiddles`, beat by beat, and narrows as `step` says.
pub fn turn(
    m: &mut Module,
    config: &Config,
    (step, fraction): (&Step, u32),
    twiddles: &[Vec<crate::Complex>],
    beat: Wire,
    lanes: Vec<Point>,
) -> Vec<Point> {
    let kinds: Vec<_> = twiddles
        .iter()
        .map(|twiddles| Turns::of(twiddles, fraction))
        .collect();
    // Factors are wanted after the pre-adder. A step of quarter turns has none.
    let due = lanes.time() + u32::from(kinds.iter().any(|&kind| kind != Turns::Quarters));
    let tables = m.just_in_time(due, beat, |m, beat| {
        m.instance("twiddles", beat, |m, beat| {
            let lane = |(twiddles, &kind): (&Vec<_>, &Turns)| look_up(m, beat, twiddles, kind);
            twiddles.iter().zip(&kinds).map(lane).collect::<Vec<_>>()
        })
    });

    let lane = |(lane, value): (usize, Point)| {
        let kind = kinds[lane];
        let twiddles = &twiddles[lane];
        let table = tables[lane].clone();
        let name = if kind == Turns::Quarters {
            "quarter_turn"
        } else {
            "turn"
        };
        m.instance(name, (value, table), |m, (value, table)| {
            let fixed = |index: usize| Fixed::new(table[index], fraction as i32);
            let exact = match kind {
                Turns::Quarters => quarter_turn(m, value, [table[0], table[1], table[2]]),
                Turns::Eighth => eighth_turn(m, config, value, twiddles[0], fraction),
                Turns::General => {
                    let factor = Factor {
                        re: fixed(0),
                        sum: fixed(1),
                        difference: fixed(2),
                    };
                    complex_multiply(m, config, value, factor)
                }
            };
            exact.map(|part| part.narrow(m, config.deep, step.output, step.modular))
        })
    };
    lanes.into_iter().enumerate().map(lane).collect()
}

/// What a lane's multiplier needs on each beat. Whatever never changes comes out constant.
fn look_up(m: &mut Module, beat: Wire, twiddles: &[crate::Complex], kind: Turns) -> Vec<Wire> {
    let entries = |w: &crate::Complex| match kind {
        Turns::Quarters => [w.re == 0, w.re < w.im, w.re + w.im < 0].map(i64::from),
        Turns::Eighth => [0; 3],
        Turns::General => [w.re, w.re + w.im, w.im - w.re],
    };
    let address = m.field(beat, 0, twiddles.len().ilog2());
    let address = m.replica(address);
    let column = |index: usize| {
        let table: Vec<i128> = twiddles.iter().map(|w| entries(w)[index].into()).collect();
        let entry = registered_rom(m, address, &table);
        match kind {
            // A Booth row takes two bits, so lanes lose little by sharing odd widths.
            Turns::General => entry.widened(Range::signed(entry.range().signed_bits() | 1)),
            _ => entry,
        }
    };
    (0..3).map(column).collect()
}

fn registered_rom(m: &mut Module, address: Wire, table: &[i128]) -> Wire {
    let entry = if table.len() <= 1 << ROM_BITS {
        m.rom(address, table)
    } else {
        let bits = table.len().ilog2() - 1;
        let top = m.field(address, bits, 1);
        let rest = m.field(address, 0, bits);
        let [zero, one] =
            [0, 1].map(|half| registered_rom(m, rest, &table[half << bits..][..1 << bits]));
        m.mux(top, one, zero)
    };
    m.register(entry)
}

/// A turn by a multiple of 90°: an exchange of parts, and a negation of each.
fn quarter_turn(m: &mut Module, value: Point, [exchange, re, im]: [Wire; 3]) -> Point {
    let crossed = Complex {
        re: value.im,
        im: value.re,
    };
    let exchanged = crossed.zip(value, |one, zero| m.mux(exchange, one.word, zero.word));
    let signs = Complex { re, im };
    exchanged.zip(signs, |mut word, negative| {
        if exchange.value().is_none() {
            word = m.register(word);
        }
        let zero = m.constant(0);
        let word = m.add_or_subtract(zero, word, negative);
        value.re.with(m.register(word))
    })
}

/// `(a + ib)(c ± ic) = c(a ∓ b) + ic(b ± a)`.
fn eighth_turn(
    m: &mut Module,
    config: &Config,
    value: Point,
    twiddle: crate::Complex,
    fraction: u32,
) -> Point {
    let same = twiddle.re == twiddle.im;
    let sums = Complex {
        re: value.re.combine(m, value.im, same),
        im: value.im.combine(m, value.re, !same),
    };
    let factor = Fixed::new(m.constant(twiddle.re.into()), fraction as i32);
    sums.map(|sum| multiply(m, config, sum, factor, sum.time()))
}
