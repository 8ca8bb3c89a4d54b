//! How a transform's plan is streamed: which bits of a point's position run across lanes and
//! which run in time, and when they trade places. Plain data, between the plan and the netlist.
//!
//! A butterfly needs its bit in the lanes. Trading early or late changes which twiddles are
//! constant in a lane, so every moment is tried and the cheapest is kept.

use crate::Complex;
use crate::model::{Operation, Step};

/// The position bit that each bit of the lane number and of the beat number carries.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Order {
    pub lane_bits: Vec<u32>,
    pub time_bits: Vec<u32>,
}

/// An exchange of bit `time` of the beat number with bit `lane` of the lane number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Swap {
    pub time: usize,
    pub lane: usize,
}

impl Order {
    /// Each lane carries a run of consecutive positions.
    pub fn runs(points: usize, lanes: usize) -> Self {
        let split = (points / lanes).ilog2();
        Self {
            lane_bits: (split..points.ilog2()).collect(),
            time_bits: (0..split).collect(),
        }
    }

    /// Each beat carries a run of consecutive positions.
    pub fn natural(points: usize, lanes: usize) -> Self {
        let Self {
            lane_bits,
            time_bits,
        } = Self::runs(points, points / lanes);
        Self {
            lane_bits: time_bits,
            time_bits: lane_bits,
        }
    }

    pub fn beats(&self) -> usize {
        1 << self.time_bits.len()
    }

    /// The position that `lane` carries on `beat`.
    pub fn position(&self, lane: usize, beat: usize) -> usize {
        let scatter = |value: usize, bits: &[u32]| -> usize {
            bits.iter()
                .enumerate()
                .map(|(index, bit)| (value >> index & 1) << bit)
                .sum()
        };
        scatter(lane, &self.lane_bits) | scatter(beat, &self.time_bits)
    }

    /// What `lane` needs of a table by position, beat by beat.
    pub fn along<T: Copy>(&self, lane: usize, table: &[T]) -> Vec<T> {
        (0..self.beats())
            .map(|beat| table[self.position(lane, beat)])
            .collect()
    }

    pub fn lane_of(&self, bit: u32) -> Option<usize> {
        self.lane_bits.iter().position(|&other| other == bit)
    }

    fn time_of(&self, bit: u32) -> Option<usize> {
        self.time_bits.iter().position(|&other| other == bit)
    }

    pub fn apply(&mut self, swap: Swap) -> Swap {
        std::mem::swap(
            &mut self.time_bits[swap.time],
            &mut self.lane_bits[swap.lane],
        );
        swap
    }
}

/// What the twiddles of one lane take to multiply by.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Turns {
    /// Quarter turns only: no multiplier.
    Quarters,
    /// One odd eighth of a turn: two multipliers.
    Eighth,
    /// Anything else: three multipliers.
    General,
}

impl Turns {
    pub fn of(twiddles: &[Complex], fraction: u32) -> Self {
        let first = twiddles[0];
        if twiddles
            .iter()
            .all(|w| (w.re == 0 || w.im == 0) && (w.re + w.im).abs() == 1 << fraction)
        {
            Self::Quarters
        } else if first.re.abs() == first.im.abs() && twiddles.iter().all(|&w| w == first) {
            Self::Eighth
        } else {
            Self::General
        }
    }
}

/// The swaps of one transform.
#[derive(Clone, Debug)]
pub struct Schedule {
    pub start: Order,
    /// The swaps before each step, and then those after the last.
    pub swaps: Vec<Vec<Swap>>,
    /// Reached by those swaps and a renumbering of lanes.
    pub end: Order,
}

impl Schedule {
    pub fn new(steps: &[Step], start: &Order, end: &Order) -> Self {
        let candidates = (0..steps.len()).map(|early| swaps(steps, start.clone(), end, early));
        let (_, swaps) = candidates
            .min_by_key(|(cost, _)| *cost)
            .expect("a transform has steps");
        Self {
            start: start.clone(),
            swaps,
            end: end.clone(),
        }
    }
}

/// Swaps what it can before step `early`, and the rest when it must. Returns a rough cost too.
fn swaps(steps: &[Step], mut order: Order, end: &Order, early: usize) -> (usize, Vec<Vec<Swap>>) {
    let lanes = 1 << order.lane_bits.len();
    let (mut done, mut cost, mut all) = (Vec::new(), 0, Vec::new());
    for (index, step) in steps.iter().enumerate() {
        let mut swaps = Vec::new();
        let final_tenant = |order: &Order, done: &[u32], time: usize| {
            order
                .lane_of(end.time_bits[time])
                .filter(|_| done.contains(&end.time_bits[time]))
        };
        for time in (0..order.time_bits.len()).filter(|_| index == early) {
            if let Some(lane) = final_tenant(&order, &done, time) {
                swaps.push(order.apply(Swap { time, lane }));
            }
        }
        match &step.operation {
            Operation::Butterflies { span } => {
                if let Some(time) = order.time_of(span.ilog2()) {
                    let oldest = || done.iter().find_map(|&bit| order.lane_of(bit));
                    let lane = final_tenant(&order, &done, time)
                        .or_else(oldest)
                        .unwrap_or(0);
                    swaps.push(order.apply(Swap { time, lane }));
                }
                done.push(span.ilog2());
            }
            Operation::Multiply { twiddles, fraction } => {
                for twiddles in (0..lanes).map(|lane| order.along(lane, twiddles)) {
                    cost += usize::from(twiddles.iter().any(|&w| w != twiddles[0]));
                    cost += match Turns::of(&twiddles, *fraction) {
                        Turns::Quarters => 0,
                        Turns::Eighth => 8,
                        Turns::General => 12,
                    };
                }
            }
        }
        all.push(swaps);
    }

    let mut swaps = Vec::new();
    while let Some(wrong) =
        (0..end.time_bits.len()).find(|&time| order.time_bits[time] != end.time_bits[time])
    {
        let homeward = (0..end.time_bits.len()).find_map(|time| {
            order
                .lane_of(end.time_bits[time])
                .map(|lane| Swap { time, lane })
        });
        swaps.push(order.apply(homeward.unwrap_or(Swap {
            time: wrong,
            lane: 0,
        })));
    }
    all.push(swaps);
    (cost + lanes * all.iter().map(Vec::len).sum::<usize>(), all)
}
