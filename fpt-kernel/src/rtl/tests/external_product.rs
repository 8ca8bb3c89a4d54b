//! The transforms and the multiply-accumulate array, overflows included.

use rand::rngs::StdRng;

use super::{LEAD, awkward, layouts, polynomial_beats, rng, stream, take_alarms};
use crate::formats::paper_formats;
use crate::model::{self, Overflow, Plan};
use crate::rtl::fft::{fft, inverse_fft};
use crate::rtl::fixed::{Fixed, Point};
use crate::rtl::mac::multiply_accumulate;
use crate::rtl::schedule::Order;
use crate::rtl::{Architecture, Config, Layout};
use crate::{Complex, Format};
use fpt_core::Parameters;
use fpt_hdl::{Bundle, Range, Wire};

/// The small layouts, and the paper's own formats, whose butterflies round.
fn transforms() -> Vec<Layout> {
    let shape = Parameters::PAPER_2.shape;
    let plan = Plan::new(&shape, &paper_formats(&shape).unwrap()).unwrap();
    [
        layouts(),
        vec![Layout::new(
            &plan,
            Config::new(Architecture::FftUnrolled, 8),
        )],
    ]
    .concat()
}

/// Points that are small, or fill `format` with extreme values, or are all its least value.
fn points(rng: &mut StdRng, count: usize, format: Format, round: usize) -> Vec<Complex> {
    let range = Range::signed(format.width());
    let mut part = || match round % 4 {
        0 => range.min as i64,
        1 => awkward(rng, range) as i64,
        _ => awkward(rng, range) as i64 >> (format.width() / 2),
    };
    (0..count)
        .map(|_| Complex {
            re: part(),
            im: part(),
        })
        .collect()
}

fn beat_of(order: &Order, points: &[Complex], beat: usize) -> Vec<i128> {
    let lanes = (0..points.len() / order.beats()).map(|lane| points[order.position(lane, beat)]);
    lanes
        .flat_map(|point| [point.re.into(), point.im.into()])
        .collect()
}

fn beats_of(order: &Order, points: &[Complex]) -> Vec<Vec<i128>> {
    (0..order.beats())
        .map(|beat| beat_of(order, points, beat))
        .collect()
}

fn pair_up(words: &[Wire], format: Format) -> Vec<Point> {
    words
        .chunks(2)
        .map(|pair| {
            fpt_hdl::Complex {
                re: pair[0],
                im: pair[1],
            }
            .map(|word| Fixed::new(word, format.fraction))
        })
        .collect()
}

/// Compares frame by frame, and returns how many frames overflowed.
fn check(
    layout: &Layout,
    mut found: Vec<Vec<i128>>,
    expected: &[(Vec<Vec<i128>>, Overflow)],
) -> usize {
    for (found, (beats, overflow)) in found.chunks_mut(expected[0].0.len()).zip(expected) {
        assert_eq!(take_alarms(found), overflow.any(), "{}", layout.config);
        assert_eq!(found, beats, "{}", layout.config);
    }
    expected
        .iter()
        .filter(|(_, overflow)| overflow.any())
        .count()
}

#[test]
fn the_fft_equals_the_model() {
    let (mut rng, mut overflows) = (rng(), 0);
    for layout in transforms() {
        let (schedule, format) = (&layout.forward, layout.plan.forward[0].input);
        let (mut beats, mut expected) = (Vec::new(), Vec::new());
        for round in 0..8 {
            let folded = points(&mut rng, layout.shape().points(), format, round);
            let digits: Vec<i64> = folded
                .iter()
                .map(|point| point.re)
                .chain(folded.iter().map(|point| point.im))
                .collect();
            let mut overflow = Overflow::default();
            let spectrum = model::fft(&layout.plan, &digits, &mut overflow);
            beats.extend(beats_of(&schedule.start, &folded));
            expected.push((beats_of(&schedule.end, &spectrum), overflow));
        }
        let found = stream(
            schedule.end.beats(),
            &vec![Range::signed(format.width()); beats[0].len()],
            &beats,
            |m, beat, words| {
                let digits = m.delay(pair_up(&words, format), LEAD);
                fft(m, &layout, beat, digits).wires()
            },
        );
        overflows += check(&layout, found, &expected);
    }
    assert!(overflows > 0);
}

#[test]
fn the_inverse_fft_equals_the_model() {
    let (mut rng, mut overflows) = (rng(), 0);
    for layout in transforms() {
        let format = layout.plan.formats.product;
        let (mut beats, mut expected) = (Vec::new(), Vec::new());
        for round in 0..8 {
            let (sums, mut overflow) = (
                points(&mut rng, layout.shape().points(), format, round),
                Overflow::default(),
            );
            beats.extend(beats_of(&layout.inverse.start, &sums));
            let words = model::inverse_fft(&layout.plan, sums, &mut overflow);
            expected.push((polynomial_beats(&layout, &words), overflow));
        }
        let found = stream(
            layout.beats(),
            &vec![Range::signed(format.width()); beats[0].len()],
            &beats,
            |m, beat, words| {
                let sums = m.delay(pair_up(&words, format), LEAD);
                inverse_fft(m, &layout, beat, sums)
            },
        );
        overflows += check(&layout, found, &expected);
    }
    assert!(overflows > 0);
}

#[test]
fn the_multiply_accumulate_array_equals_the_model() {
    let (mut rng, mut overflows) = (rng(), 0);
    for layout in layouts() {
        let (shape, formats, width) = (layout.shape(), &layout.plan.formats, layout.config.width);
        let (cycles, streams, order) = (
            layout.cycles_per_cmux(),
            layout.parallel_rows(),
            &layout.forward.end,
        );
        let key_format = |index: usize| formats.key(shape, index % shape.columns());
        let (mut beats, mut expected) = (Vec::new(), Vec::new());
        for round in 0..8 {
            let spectra: Vec<_> = (0..shape.rows())
                .map(|_| points(&mut rng, shape.points(), formats.spectrum(), round))
                .collect();
            let ggsw: Vec<_> = (0..shape.rows() * shape.columns())
                .flat_map(|index| points(&mut rng, shape.points(), key_format(index), round))
                .collect();
            let key = layout.key_stream(&ggsw);
            for (beat, key) in key.chunks(key.len() / cycles).enumerate() {
                let indices = (0..streams).map(|stream| stream + beat / order.beats());
                let rows = indices.map(|index| {
                    index % shape.bootstrap.levels * shape.columns()
                        + index / shape.bootstrap.levels
                });
                let spectra = rows.flat_map(|row| beat_of(order, &spectra[row], beat));
                beats.push(
                    spectra
                        .chain(key.iter().map(|&word| word.into()))
                        .collect::<Vec<_>>(),
                );
            }

            let mut overflow = Overflow::default();
            let column = |column| {
                beats_of(
                    &layout.inverse.start,
                    &model::multiply_accumulate(
                        &layout.plan,
                        &spectra,
                        &ggsw,
                        column,
                        &mut overflow,
                    ),
                )
            };
            let serial: Vec<_> = (0..shape.columns()).flat_map(column).collect();
            let side_by_side = (0..cycles).map(|beat| {
                serial
                    .iter()
                    .skip(beat)
                    .step_by(cycles)
                    .flatten()
                    .copied()
                    .collect()
            });
            expected.push((side_by_side.collect(), overflow));
        }

        let mut ranges = vec![Range::signed(formats.spectrum().width()); 2 * streams * width];
        ranges.extend(
            (0..ranges.len() * shape.columns())
                .map(|lane| Range::signed(key_format(lane / 2).width())),
        );
        let found = stream(cycles, &ranges, &beats, |m, beat, words| {
            let words = m.delay(words, LEAD);
            let (spectra, key) = words.split_at(2 * streams * width);
            let spectra = spectra
                .chunks(2 * width)
                .map(|row| pair_up(row, formats.spectrum()))
                .collect();
            let key: Vec<Point> = key
                .chunks(2)
                .enumerate()
                .flat_map(|(index, pair)| pair_up(pair, key_format(index)))
                .collect();
            let key = key
                .chunks(width * shape.columns())
                .map(|row| row.chunks(shape.columns()).map(<[_]>::to_vec).collect())
                .collect();
            multiply_accumulate(m, &layout, beat, spectra, key).wires()
        });
        overflows += check(&layout, found, &expected);
    }
    assert!(overflows > 0);
}
