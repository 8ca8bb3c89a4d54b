//! A continuous-flow FFT, generated step by step from the plan and its schedule.
//! The inverse is the same generator on the inverse plan.

use super::commutator::{commute, in_pairs};
use super::fixed::Point;
use super::layout::Layout;
use super::schedule::{Order, Schedule};
use super::twiddle::turn;
use crate::model::{Operation, Step};
use fpt_hdl::{Bundle, Module, Wire};

/// [`crate::model::fft`] of folded digits.
pub fn fft(m: &mut Module, layout: &Layout, beat: Wire, digits: Vec<Point>) -> Vec<Point> {
    m.instance("fft", (beat, digits), |m, (beat, lanes)| {
        transform(
            m,
            layout.config.luts_per_dsp,
            &layout.plan.forward,
            &layout.forward,
            beat,
            lanes,
        )
    })
}

/// `model::inverse_fft`, unfolded into the lanes of an accumulator polynomial.
pub fn inverse_fft(m: &mut Module, layout: &Layout, beat: Wire, sums: Vec<Point>) -> Vec<Wire> {
    let points = m.instance("inverse_fft", (beat, sums), |m, (beat, lanes)| {
        transform(
            m,
            layout.config.luts_per_dsp,
            &layout.plan.inverse,
            &layout.inverse,
            beat,
            lanes,
        )
    });
    let (low, high): (Vec<_>, Vec<_>) = points
        .iter()
        .map(|point| (point.re.word, point.im.word))
        .unzip();
    [low, high].concat()
}

fn transform(
    m: &mut Module,
    luts_per_dsp: u32,
    steps: &[Step],
    schedule: &Schedule,
    beat: Wire,
    mut lanes: Vec<Point>,
) -> Vec<Point> {
    let mut order = schedule.start.clone();
    for (index, swaps) in schedule.swaps.iter().enumerate() {
        for &swap in swaps {
            lanes = commute(m, order.apply(swap), beat, lanes);
        }
        let Some(step) = steps.get(index) else { break };
        lanes = match &step.operation {
            Operation::Butterflies { span } => {
                let bit = order
                    .lane_of(span.ilog2())
                    .expect("the schedule brought the bit to the lanes");
                in_pairs(lanes, bit, |pairs| {
                    pairs
                        .into_iter()
                        .map(|pair| butterfly(m, step, pair))
                        .collect()
                })
            }
            Operation::Multiply { twiddles, fraction } => {
                let twiddles: Vec<_> = (0..lanes.len())
                    .map(|lane| order.along(lane, twiddles))
                    .collect();
                turn(m, luts_per_dsp, (step, *fraction), &twiddles, beat, lanes)
            }
        };
        lanes = level(m, lanes);
    }
    renumber(&lanes, &order, &schedule.end)
}

fn butterfly(m: &mut Module, step: &Step, pair: (Point, Point)) -> (Point, Point) {
    m.instance("butterfly", pair, |m, (a, b)| {
        let sum = a.zip(b, |a, b| a.plus(m, b).narrow(m, step.output, step.modular));
        let difference = a.zip(b, |a, b| a.minus(m, b).narrow(m, step.output, step.modular));
        (sum, difference)
    })
}

/// Delays the lanes that had less to do.
pub fn level<B: Bundle>(m: &mut Module, lanes: Vec<B>) -> Vec<B> {
    let due = lanes.time();
    let pad = |wire: Wire| match wire.value().map_or_else(|| due - wire.time(), |_| 0) {
        0 => wire,
        cycles => m.instance("wait", wire, |m, wire| m.delay(wire, cycles)),
    };
    lanes.map_wires(pad)
}

fn renumber(lanes: &[Point], from: &Order, to: &Order) -> Vec<Point> {
    assert_eq!(from.time_bits, to.time_bits);
    let mut by_position: Vec<_> = lanes
        .iter()
        .enumerate()
        .map(|(lane, &point)| (from.position(lane, 0), point))
        .collect();
    by_position.sort_by_key(|&(position, _)| position);
    assert!(to.lane_bits.is_sorted());
    by_position.into_iter().map(|(_, point)| point).collect()
}
