//! Multipliers and rounding.

use rand::Rng;

use super::{awkward, rng, stream};
use crate::Format;
use crate::arithmetic::{round, wrap};
use crate::rtl::fixed::Fixed;
use crate::rtl::multiply::multiply;
use crate::rtl::{Architecture, Config};
use fpt_hdl::{Module, Range};

fn priced(luts_per_dsp: u32, deep: bool) -> Config {
    Config {
        luts_per_dsp,
        deep,
        ..Config::new(Architecture::FftUnrolled, 2)
    }
}

#[test]
fn a_tiled_product_is_exact_at_every_size_and_price() {
    let mut rng = rng();
    for _ in 0..300 {
        let ranges = [(); 2].map(|()| Range::signed(rng.gen_range(1..=62)));
        let price = [0, 45, 100, 400, 100_000][rng.gen_range(0..5)];
        let config = priced(price, rng.r#gen());
        let beats: Vec<Vec<i128>> = (0..60)
            .map(|_| ranges.map(|range| awkward(&mut rng, range)).into())
            .collect();
        let constant = awkward(&mut rng, ranges[1]);
        let products = stream(1, &ranges, &beats, |m, _, words| {
            let factors = [words[1], m.constant(constant)];
            factors
                .map(|factor| {
                    multiply(
                        m,
                        &config,
                        Fixed::new(words[0], 0),
                        Fixed::new(factor, 0),
                        0,
                    )
                    .word
                })
                .into()
        });
        for (beat, product) in beats.iter().zip(products) {
            assert_eq!(
                product,
                [beat[0] * beat[1], beat[0] * constant, 0],
                "{ranges:?} at {price}"
            );
        }
    }
}

#[test]
fn a_few_bits_past_two_dsps_take_no_third() {
    let dsps = |a: u32, b: u32| {
        let mut m = Module::new("product");
        let [a, b] = [("a", a), ("b", b)]
            .map(|(name, bits)| Fixed::new(m.input(name, Range::signed(bits)).timed(0), 0));
        let product = multiply(&mut m, &priced(100, false), a, b, 0);
        m.output("product", product.word);
        let design = m.finish();
        let slices = design.children(design.top());
        slices
            .map(|slice| design.estimate()[slice].dsps)
            .sum::<u64>()
    };
    assert_eq!(
        [
            dsps(27, 18),
            dsps(10, 29),
            dsps(35, 27),
            dsps(36, 29),
            dsps(53, 35)
        ],
        [1, 1, 2, 2, 4]
    );
}

#[test]
fn narrowing_rounds_ties_to_odd_wraps_and_raises_the_alarm() {
    let mut rng = rng();
    for dropped in -2..=50 {
        let (range, width) = (Range::signed((dropped + 12) as u32), 11);
        let mut values: Vec<i128> = (0..200).map(|_| awkward(&mut rng, range)).collect();
        let ties = (-5..5)
            .flat_map(|halves| [-1, 0, 1].map(|nudge| (halves << (dropped - 1).max(0)) + nudge));
        values.extend(ties);
        let beats: Vec<_> = values.iter().map(|&value| vec![value]).collect();
        let narrowed = stream(1, &[range], &beats, |m, _, words| {
            vec![
                Fixed::new(words[0], dropped)
                    .narrow(m, dropped % 2 == 0, Format::new(width, 0), false)
                    .word,
            ]
        });
        for (value, narrowed) in values.into_iter().zip(narrowed) {
            let rounded = round(value, dropped);
            let word = wrap(rounded, width as u32).into();
            assert_eq!(
                narrowed,
                [word, i128::from(word != rounded)],
                "{value} less {dropped} bits"
            );
        }
    }
}
