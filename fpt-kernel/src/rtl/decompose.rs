//! The difference of a CMUX, its signed digits, and their folding into the FFT's input.

use super::commutator::commute;
use super::config::Architecture;
use super::fixed::{Fixed, Point, round};
use super::layout::Layout;
use super::schedule::Swap;
use fpt_hdl::{Complex, Module, Range, Wire};

/// [`crate::model::decompose`] of `rotated − words`, folded: one stream for each level, or one
/// wider stream of one level after another.
pub fn decompose(
    m: &mut Module,
    layout: &Layout,
    beat: Wire,
    rotated: Vec<Wire>,
    words: Vec<Wire>,
) -> Vec<Vec<Point>> {
    m.instance(
        "decompose",
        (beat, rotated, words),
        |m, (beat, rotated, words)| {
            let lane = |pair| m.instance("digits", pair, |m, pair| digits(m, layout, pair));
            let digits: Vec<Vec<Wire>> = rotated.into_iter().zip(words).map(lane).collect();

            let (low, high) = digits.split_at(layout.inverse_width());
            let fold = |level: usize| {
                let point = |(re, im): (&Vec<Wire>, &Vec<Wire>)| {
                    Complex {
                        re: re[level],
                        im: im[level],
                    }
                    .map(|word| Fixed::new(word, 0))
                };
                low.iter().zip(high).map(point).collect::<Vec<Point>>()
            };
            let levels: Vec<_> = (0..layout.shape().bootstrap.levels).map(fold).collect();
            if layout.config.architecture == Architecture::DotProductUnrolled {
                return levels;
            }
            let time = layout.forward.start.time_bits.len();
            let lane = low.len().ilog2() as usize;
            let swaps = (0..levels.len().ilog2() as usize).map(|bit| Swap {
                time: time + bit,
                lane: lane + bit,
            });
            vec![swaps.fold(levels.concat(), |lanes, swap| commute(m, swap, beat, lanes))]
        },
    )
}

fn digits(m: &mut Module, layout: &Layout, (rotated, word): (Wire, Wire)) -> Vec<Wire> {
    let gadget = layout.shape().bootstrap;
    let difference = m.subtract(rotated, word);
    let difference = m.wrap(difference, layout.word());
    let difference = m.register(difference);
    let kept = round(
        m,
        layout.config.deep,
        difference,
        (layout.word().bits() - gadget.bits()) as i32,
    );

    // Adding half the base to every digit settles all the carries at once; flipping each digit's
    // top bit takes that half off again.
    let half = 1i128 << (gadget.digit_bits() - 1);
    let places = (0..gadget.bits()).step_by(gadget.base_log);
    let biased = m.offset(kept, places.clone().map(|place| half << place).sum());
    let digit = |place: u32| {
        let biased = m.field(biased, place, gadget.digit_bits());
        let half = m.constant(half);
        let digit = m.xor(biased, half);
        let digit = m.wrap(digit, Range::signed(gadget.digit_bits()));
        m.register(digit)
    };
    places.map(digit).collect()
}
