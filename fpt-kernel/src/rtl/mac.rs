//! The multiply-accumulate array: the digits' spectra times the key, summed over rows, and the
//! parallel-to-serial stage that feeds the sums to a narrower inverse FFT.

use super::config::Architecture;
use super::fft::level;
use super::fixed::{Fixed, Point};
use super::layout::Layout;
use super::multiply::{Factor, complex_multiply};
use super::spread::{replicate, spread};
use fpt_hdl::{Bundle, Module, Range, Wire};

/// Lanes that share one copy of their control.
const GROUP: usize = 8;

/// `model::multiply_accumulate`, as one stream for each inverse FFT.
///
/// `spectra` is by row and lane, and `key` by row, lane and column. They may have only the lanes
/// of some of the layout's slices, and the sums then have only those.
pub fn multiply_accumulate(
    m: &mut Module,
    layout: &Layout,
    beat: Wire,
    spectra: Vec<Vec<Point>>,
    key: Vec<Vec<Vec<Point>>>,
) -> Vec<Vec<Point>> {
    m.instance("mac", (beat, spectra, key), |m, (beat, spectra, key)| {
        let row_beats = m.constant(layout.forward.end.beats() as i128);
        let first_row = m.less(beat, row_beats);
        let first_row = m.register(first_row);
        let first_row = m.at(first_row, spectra.time().saturating_sub(1));

        let lanes = spectra[0].len();
        let copies: Vec<Wire> = (0..lanes.div_ceil(GROUP))
            .map(|_| replicate(m, first_row))
            .collect();
        let mut columns = vec![Vec::new(); layout.shape().columns()];
        for lane in 0..lanes {
            let factor = |row: &Vec<Point>| m.instance("pre_add", row[lane], pre_add);
            let factors: Vec<Factor> = spectra.iter().map(factor).collect();
            for (column, sums) in columns.iter_mut().enumerate() {
                let key: Vec<Point> = key.iter().map(|row| row[lane][column]).collect();
                let cell = (copies[lane / GROUP], factors.clone(), key);
                sums.push(m.instance("mac_cell", cell, |m, cell| dot_product(m, layout, cell)));
            }
        }
        let columns = level(m, columns);
        match layout.config.architecture {
            Architecture::FftUnrolled => {
                let width = lanes / layout.shape().bootstrap.levels;
                vec![serialise(m, layout, first_row, width, &columns.concat())]
            }
            Architecture::DotProductUnrolled => columns,
        }
    })
}

/// The spectrum takes the twiddle's part, as its two pre-adds then serve every column.
fn pre_add(m: &mut Module, point: Point) -> Factor {
    Factor {
        re: m.register(point.re),
        sum: point.re.plus(m, point.im),
        difference: point.im.minus(m, point.re),
    }
}

fn dot_product(
    m: &mut Module,
    layout: &Layout,
    (first_row, factors, key): (Wire, Vec<Factor>, Vec<Point>),
) -> Point {
    let (config, format) = (&layout.config, layout.plan.formats.product);
    let bits = layout.plan.formats.spectrum().width()
        + key[0].re.word.bits()
        + layout.shape().rows().next_power_of_two().ilog2();
    let exact = Range::signed(bits + 1);
    let product = |pair| {
        m.instance("product", pair, |m, (factor, key)| {
            complex_multiply(m, config, key, factor)
        })
    };
    let mut terms: Vec<Point> = factors.into_iter().zip(key).map(product).collect();
    while terms.len() > 1 {
        let add = |pair: &[Point]| match *pair {
            [a, b] => a.zip(b, |a, b| a.plus(m, b)),
            _ => pair[0],
        };
        terms = terms.chunks(2).map(add).collect();
    }
    if layout.config.architecture == Architecture::DotProductUnrolled {
        return terms[0].map(|sum| sum.narrow(m, config.deep, format, false));
    }

    let term = m.at(terms[0], terms.time());
    let later_row = m.just_in_time(term.time(), first_row, |m, first_row| {
        let later_row = m.not(first_row);
        replicate(m, later_row)
    });
    let sum = term.map(|term| {
        accumulate(m, layout, later_row, term, exact).narrow(m, config.deep, format, false)
    });
    // Partial sums pass through the rounding too, and may overflow harmlessly.
    let alarm = m.take_alarm();
    let alarm = m.and(alarm, first_row);
    let alarm = m.register(alarm);
    m.raise_alarm(alarm);
    sum
}

/// Sums a term over the rows. The result's first row of beats is the last row of the input's.
fn accumulate(
    m: &mut Module,
    layout: &Layout,
    later_row: Wire,
    term: Fixed,
    exact: Range,
) -> Fixed {
    let row_beats = layout.forward.end.beats() as u32;
    let earlier = m.forward(exact).timed(term.time());
    let sum = m.add_if(term.word, earlier, later_row);
    let sum = m.wrap(sum, exact);
    let sum = m.register(sum);
    m.close_loop(earlier, sum, row_beats);
    term.with(sum.timed(sum.time() + layout.cycles_per_cmux() as u32 - row_beats))
}

/// Loads all `sums` during the first row of beats, and shifts them out `width` lanes at a time.
fn serialise(
    m: &mut Module,
    layout: &Layout,
    first_row: Wire,
    width: usize,
    sums: &[Point],
) -> Vec<Point> {
    let row_beats = layout.forward.end.beats() as u32;
    let chains = (0..width)
        .map(|lane| sums.iter().skip(lane).step_by(width).copied().collect())
        .collect();
    spread(
        m,
        "parallel_to_serial",
        first_row,
        chains,
        |m, load, chain: Vec<Point>| {
            let shift_in = |later: Point, sum: Point| {
                sum.zip(later, |sum, later| {
                    let waited = m.delay(later.word, row_beats).timed(load.time());
                    sum.with(m.mux(load, sum.word, waited))
                })
            };
            let head = chain
                .into_iter()
                .rev()
                .reduce(shift_in)
                .expect("there are rows");
            m.register(head)
        },
    )
}
