//! Each block against the model, on a rig that streams beats through it.

mod arithmetic;
mod buffers;
mod external_product;
mod rotation;

use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

use super::{Architecture, Config, Layout};
use crate::Formats;
use crate::model::Plan;
use fpt_core::KeyShape;
use fpt_hdl::{Bundle, Module, Range, Simulator, Timing, Wire};

/// Cycles by which control leads data into a block.
const LEAD: u32 = 8;

/// Streams `beats` of words through a block, from scrambled registers. Returns the block's words
/// for each beat, and then its alarm. The block gets a beat counter of this `period`, and each
/// word at latency 0.
fn stream(
    period: usize,
    ranges: &[Range],
    beats: &[Vec<i128>],
    block: impl FnOnce(&mut Module, Wire, Vec<Wire>) -> Vec<Wire>,
) -> Vec<Vec<i128>> {
    let mut m = Module::new("rig");
    let beat = m.input("beat", Range::index(period)).timed(0);
    let words = ranges
        .iter()
        .enumerate()
        .map(|(lane, &range)| m.input(&format!("in_{lane}"), range).timed(0))
        .collect();
    let mut outputs = block(&mut m, beat, words);
    outputs.push(m.take_alarm());
    let latency = (beat, outputs.clone()).time();
    let outputs = m.at(outputs, latency);
    outputs
        .iter()
        .enumerate()
        .for_each(|(lane, &wire)| m.output(&format!("out_{lane}"), wire));
    let design = m.finish();
    let timing = design.timing();
    assert!(timing.length <= Timing::LIMIT, "{timing:?}");

    let (mut simulator, mut rng) = (Simulator::new(&design), rng());
    simulator.scramble(|| rng.r#gen());
    let beat = simulator.input("beat");
    let inputs: Vec<_> = (0..ranges.len())
        .map(|lane| simulator.input(&format!("in_{lane}")))
        .collect();
    let outputs: Vec<_> = (0..outputs.len())
        .map(|lane| simulator.output(&format!("out_{lane}")))
        .collect();
    let mut results = Vec::new();
    for cycle in 0..beats.len() + latency as usize {
        simulator.set(beat, (cycle % period) as i128);
        for (&input, &word) in inputs.iter().zip(beats.get(cycle).into_iter().flatten()) {
            simulator.set(input, word);
        }
        simulator.settle();
        results.push(
            outputs
                .iter()
                .map(|&output| simulator.get(output))
                .collect(),
        );
        simulator.tick();
    }
    results.split_off(latency as usize)
}

fn rng() -> StdRng {
    StdRng::seed_from_u64(5)
}

/// A value of `range`, half of the time an extreme or tiny one.
fn awkward(rng: &mut StdRng, range: Range) -> i128 {
    let special = [range.min, range.min + 1, -1, 0, 1, range.max - 1, range.max];
    let value = if rng.r#gen() {
        special[rng.gen_range(0..special.len())]
    } else {
        rng.gen_range(range.min..=range.max)
    };
    value.clamp(range.min, range.max)
}

/// Every width of both architectures, for one, two, three and four levels.
fn layouts() -> Vec<Layout> {
    let shapes = [
        (2, 32, (8, 2), 27, 18),
        (1, 64, (20, 1), 48, 27),
        (1, 16, (5, 3), 20, 15),
        (1, 32, (3, 4), 31, 13),
    ];
    let mut layouts = Vec::new();
    for (k, size, gadget, precision, accumulator) in shapes {
        let shape = KeyShape::new(4, k, size, gadget, (2, 4));
        let plan = Plan::new(
            &shape,
            &Formats::uniform(&shape, precision, accumulator, 20).unwrap(),
        )
        .unwrap();
        for architecture in Architecture::ALL {
            layouts.extend(
                architecture
                    .widths(&shape)
                    .into_iter()
                    .map(|width| Layout::new(&plan, Config::new(architecture, width))),
            );
        }
    }
    layouts
}

/// The beats of one polynomial, in the accumulator's order.
fn polynomial_beats(layout: &Layout, polynomial: &[i64]) -> Vec<Vec<i128>> {
    let beat = |beat| {
        polynomial
            .iter()
            .skip(beat)
            .step_by(layout.beats())
            .map(|&word| word.into())
            .collect()
    };
    (0..layout.beats()).map(beat).collect()
}

fn awkward_polynomial(rng: &mut StdRng, layout: &Layout, range: Range) -> Vec<i64> {
    (0..layout.shape().polynomial_size)
        .map(|_| awkward(rng, range) as i64)
        .collect()
}

/// Splits the alarm off each beat, and says whether any was set.
fn take_alarms(beats: &mut [Vec<i128>]) -> bool {
    beats.iter_mut().filter_map(Vec::pop).sum::<i128>() > 0
}
