//! A continuous-flow FFT, generated step by step from the plan and its schedule.
//! The inverse is the same generator on the inverse plan.

use super::commutator::{commute, in_pairs};
use super::config::Config;
use super::dies::{HOME, block_on, cross};
use super::fixed::Point;
use super::layout::Layout;
use super::schedule::{Order, Schedule};
use super::twiddle::turn;
use crate::model::{Operation, Step};
use fpt_hdl::{Bundle, Module, Wire};

/// Cycles by which the beat leads the data into a step: time enough to look twiddles up.
const BEAT_LEAD: u32 = 12;

/// [`crate::model::fft`] of folded digits. They come from home, and end on the last step's die.
pub fn fft(m: &mut Module, layout: &Layout, beat: Wire, digits: Vec<Point>) -> Vec<Point> {
    let transform = Transform {
        kind: "fft",
        layout,
        steps: &layout.plan.forward,
        schedule: &layout.forward,
        dies: layout.forward_dies(),
    };
    let digits = cross(m, digits, HOME, transform.dies[0]);
    transform.build(m, beat, digits)
}

/// `model::inverse_fft`, unfolded into the lanes of an accumulator polynomial. The sums are on the
/// first step's die, and the words come home.
pub fn inverse_fft(m: &mut Module, layout: &Layout, beat: Wire, sums: Vec<Point>) -> Vec<Wire> {
    let transform = Transform {
        kind: "inverse_fft",
        layout,
        steps: &layout.plan.inverse,
        schedule: &layout.inverse,
        dies: layout.inverse_dies(),
    };
    let points = transform.build(m, beat, sums);
    let points = cross(m, points, transform.dies[transform.dies.len() - 1], HOME);
    let (low, high): (Vec<_>, Vec<_>) = points
        .iter()
        .map(|point| (point.re.word, point.im.word))
        .unzip();
    [low, high].concat()
}

struct Transform<'a> {
    kind: &'a str,
    layout: &'a Layout,
    steps: &'a [Step],
    schedule: &'a Schedule,
    /// The die of each step.
    dies: Vec<usize>,
}

impl Transform<'_> {
    /// One instance for each run of steps on a die.
    fn build(&self, m: &mut Module, beat: Wire, mut lanes: Vec<Point>) -> Vec<Point> {
        let mut order = self.schedule.start.clone();
        let (mut first, mut here) = (0, self.dies[0]);
        for run in self.dies.chunk_by(usize::eq) {
            let die = run[0];
            let inputs = (cross(m, beat, HOME, die), cross(m, lanes, here, die));
            lanes = block_on(m, die, self.kind, inputs, |m, (beat, lanes)| {
                let lanes = level(m, lanes);
                (first..first + run.len()).fold(lanes, |lanes, index| {
                    // Delayed out here, the beat has one chain of registers for all the steps.
                    let due = lanes.time().saturating_sub(BEAT_LEAD);
                    let beat = match beat.value() {
                        Some(_) => beat,
                        None => m.at(beat, due.max(beat.time())),
                    };
                    m.instance("step", (beat, lanes), |m, (beat, lanes)| {
                        self.step(m, index, &mut order, beat, lanes)
                    })
                })
            });
            (first, here) = (first + run.len(), die);
        }
        renumber(&lanes, &order, &self.schedule.end)
    }

    /// Step `index` with the swaps before it. The last has those after it too.
    fn step(
        &self,
        m: &mut Module,
        index: usize,
        order: &mut Order,
        beat: Wire,
        mut lanes: Vec<Point>,
    ) -> Vec<Point> {
        let (step, config) = (&self.steps[index], &self.layout.config);
        for &swap in &self.schedule.swaps[index] {
            lanes = commute(m, order.apply(swap), beat, lanes);
        }
        lanes = match &step.operation {
            Operation::Butterflies { span } => {
                let bit = order
                    .lane_of(span.ilog2())
                    .expect("the schedule brought the bit to the lanes");
                in_pairs(lanes, bit, |pairs| {
                    let butterfly = |pair| butterfly(m, config, step, pair);
                    pairs.into_iter().map(butterfly).collect()
                })
            }
            Operation::Multiply { twiddles, fraction } => {
                let twiddles: Vec<_> = (0..lanes.len())
                    .map(|lane| order.along(lane, twiddles))
                    .collect();
                turn(m, config, (step, *fraction), &twiddles, beat, lanes)
            }
        };
        lanes = level(m, lanes);
        if index + 1 == self.steps.len() {
            for &swap in &self.schedule.swaps[index + 1] {
                lanes = commute(m, order.apply(swap), beat, lanes);
            }
        }
        lanes
    }
}

fn butterfly(m: &mut Module, config: &Config, step: &Step, pair: (Point, Point)) -> (Point, Point) {
    m.instance("butterfly", pair, |m, (a, b)| {
        let sum = a.zip(b, |a, b| {
            a.plus(m, b)
                .narrow(m, config.deep, step.output, step.modular)
        });
        let difference = a.zip(b, |a, b| {
            a.minus(m, b)
                .narrow(m, config.deep, step.output, step.modular)
        });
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
