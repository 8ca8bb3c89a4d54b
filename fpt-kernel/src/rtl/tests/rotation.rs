//! Monomial multiplication and decomposition.

use super::{LEAD, awkward_polynomial, layouts, polynomial_beats, rng, stream, take_alarms};
use crate::arithmetic::wrap;
use crate::model;
use crate::rtl::Architecture;
use crate::rtl::decompose::decompose;
use crate::rtl::rotate::{Control, rotate};
use fpt_hdl::Bundle;

#[test]
fn the_rotator_equals_the_model_for_every_amount() {
    let mut rng = rng();
    for layout in layouts() {
        let (mut beats, mut expected) = (Vec::new(), Vec::new());
        for amount in 0..2 * layout.shape().polynomial_size {
            let polynomial = awkward_polynomial(&mut rng, &layout, layout.word());
            beats.extend(
                polynomial_beats(&layout, &polynomial)
                    .into_iter()
                    .map(|words| [vec![amount as i128], words].concat()),
            );
            expected.extend(polynomial_beats(
                &layout,
                &model::rotate(&polynomial, amount, layout.word().bits()),
            ));
        }
        let ranges = [vec![layout.amount()], vec![layout.word(); layout.lanes()]].concat();
        let mut rotated = stream(layout.beats(), &ranges, &beats, |m, beat, words| {
            let polynomial = m.delay(words[1..].to_vec(), LEAD);
            let control = Control {
                reset: m.constant(0),
                beat,
                amount: words[0],
            };
            rotate(m, &layout, control, polynomial)
        });
        assert!(!take_alarms(&mut rotated));
        assert_eq!(rotated, expected, "{}", layout.config);
    }
}

#[test]
fn the_digits_equal_the_model_and_are_folded_for_the_fft() {
    let mut rng = rng();
    for layout in layouts() {
        let (order, points) = (&layout.forward.start, layout.shape().points());
        let (mut beats, mut expected) = (Vec::new(), Vec::new());
        for _ in 0..20 {
            let [rotated, old] =
                [(); 2].map(|()| awkward_polynomial(&mut rng, &layout, layout.word()));
            let pairs = polynomial_beats(&layout, &rotated)
                .into_iter()
                .zip(polynomial_beats(&layout, &old));
            beats.extend(pairs.map(|(rotated, old)| [rotated, old].concat()));

            let difference: Vec<_> = rotated
                .iter()
                .zip(&old)
                .map(|(a, b)| wrap((a - b).into(), layout.word().bits()))
                .collect();
            let levels = model::decompose(&layout.plan, &difference);
            let folded = |digits: &Vec<i64>, beat| -> Vec<i128> {
                let positions = (0..layout.config.width).map(|lane| order.position(lane, beat));
                positions
                    .flat_map(|position| {
                        [digits[position].into(), digits[position + points].into()]
                    })
                    .collect()
            };
            expected.extend((0..layout.beats()).map(|beat| {
                match layout.config.architecture {
                    Architecture::FftUnrolled => folded(&levels[beat / order.beats()], beat),
                    Architecture::DotProductUnrolled => levels
                        .iter()
                        .flat_map(|digits| folded(digits, beat))
                        .collect(),
                }
            }));
        }
        let mut digits = stream(
            layout.beats(),
            &vec![layout.word(); 2 * layout.lanes()],
            &beats,
            |m, beat, words| {
                let mut rotated = m.delay(words, LEAD);
                let old = rotated.split_off(layout.lanes());
                decompose(m, &layout, beat, rotated, old).wires()
            },
        );
        assert!(!take_alarms(&mut digits));
        assert_eq!(digits, expected, "{}", layout.config);
    }
}
