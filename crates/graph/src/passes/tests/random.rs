//! Seeded random graphs, under each subset of the passes and each kind of budget.

use super::checks::{checked, default_budget, rule, subset};
use super::programs::Program;
use crate::noise::NoiseRule;
use crate::passes::{Passes, optimize};
use crate::{Builder, Graph, Sum, Term};
use fpt_core::Encoding;
use rand::prelude::*;

/// Tables of all sorts on sums of all sorts, some of which pass the padding bit.
fn tangle(radix: u64, rng: &mut StdRng) -> Graph {
    let mut program = Program::new(radix);
    let mut values = program.inputs(rng.gen_range(1..6), radix - 1);
    values.extend(program.inputs(rng.gen_range(0..4), 1));
    let (span, mut sums) = (rng.gen_range(3..16), Vec::new());
    for _ in 0..rng.gen_range(0..60) {
        let recent = &values[values.len().saturating_sub(span)..];
        let weights: &[&[i32]] = &[
            &[1],
            &[2],
            &[1, 1],
            &[1, -1],
            &[4, 1],
            &[2, 1],
            &[1, 1, 1],
            &[1, 2, -2],
        ];
        let weights = weights.choose(rng).unwrap().iter();
        let terms = weights.map(|&weight| recent.choose(rng).unwrap().clone() * weight);
        let fresh = terms
            .sum::<Sum>()
            .plus(program.step * [0, 0, 1, 3].choose(rng).unwrap());
        sums.push(match sums.iter().rev().take(3).choose(rng) {
            Some(known) if rng.gen_bool(0.4) => Sum::clone(known),
            _ => fresh,
        });
        let (kind, bound, noise) = (rng.gen_range(0..9), rng.gen_range(1..8), rng.r#gen::<u64>());
        let table = |x: u64| match kind {
            0 => x % radix,
            1 => x / radix,
            2 => x % 2,
            3 => u64::from(x >= bound),
            4 => u64::from(x == bound),
            5 => x / 2 * (x % 2),
            6 => x.min(bound),
            7 => noise >> (2 * x % 64) & 3,
            _ => noise.rotate_right(5 * x as u32) % (2 * radix * radix),
        };
        let both_halves = [0, radix.pow(2) as usize / 2];
        let shifts = &both_halves[..1 + usize::from(rng.gen_bool(0.1))];
        values.extend(program.look_up_at(sums[sums.len() - 1].clone(), table, shifts));
    }
    let output = |_| {
        let count = rng.gen_range(1..=2);
        let recent = &values[values.len() / 2..];
        recent.choose_multiple(rng, count).cloned().sum()
    };
    let outputs = (0..6).map(output).collect();
    program.finish(outputs)
}

/// Sums, differences and products, whose digits may be moved, left unread or read elsewhere too.
fn arithmetic(radix: u64, rng: &mut StdRng) -> Graph {
    let (mut program, width) = (Program::new(radix), rng.gen_range(1..9));
    let mut numbers = Vec::from_iter((0..4).map(|_| program.inputs(width, radix - 1)));
    let condition = program.inputs(1, 1).remove(0);
    for _ in 0..rng.gen_range(1..6) {
        let mut a = numbers[numbers.len() - 1].clone();
        let mut b = numbers.choose(rng).unwrap().clone();
        match rng.gen_range(0..12) {
            0 => a.rotate_left(1),
            1 => a[rng.gen_range(0..width)] = Sum::default(),
            2 => b.fill_with(|| Sum::clear(program.step * rng.gen_range(0..radix))),
            3 => std::mem::swap(&mut a, &mut b),
            _ => {}
        }
        numbers.push(match rng.gen_range(0..7) {
            0 | 1 => program.multiply(&a, &b),
            2 => program.subtract(&a, &b),
            3 => Vec::from_iter(
                a.iter()
                    .zip(&b)
                    .map(|(a, b)| program.select(&condition, a, b)),
            ),
            _ => program.add(&a, &b),
        });
    }
    let mut outputs = numbers.pop().unwrap();
    if rng.gen_bool(0.3) {
        outputs.retain(|_| rng.gen_bool(0.7));
        outputs.extend(numbers.concat().choose(rng).cloned());
    }
    program.finish(outputs)
}

/// Wasteful adders that reduce some columns, with a digit or a carry here and there astray.
fn adders(radix: u64, rng: &mut StdRng) -> Graph {
    let (mut program, width) = (Program::new(radix), rng.gen_range(1..5));
    let mut columns = Vec::from_iter((0..width).map(|_| program.inputs(4, 1)));
    columns.resize(width + 3, Vec::new());
    let mut outputs = Vec::new();
    for column in 0..width {
        while columns[column].len() > 1 {
            columns[column].shuffle(rng);
            let (digit, carry) = program.digit_and_carry(columns[column].drain(..2).sum());
            let strays = [(); 2].map(|()| usize::from(rng.gen_bool(0.04)));
            columns[column + strays[0]].push(digit);
            columns[column + 1 + strays[1]].push(carry);
        }
        outputs.extend(columns[column].pop());
    }
    program.finish(outputs)
}

#[test]
fn each_subset_of_the_passes_keeps_results_margins_and_noise() {
    let (stock, budget) = (default_budget(), |added: f64| {
        let budget = default_budget();
        budget.with_added_variance(added * budget.rotation_sigma().powi(2), 0.0)
    });
    let budgets = [
        Some(stock.clone()),
        Some(stock),
        Some(budget(0.3)),
        Some(budget(-0.9)),
        None,
    ];
    for seed in 0..320 {
        let mut rng = StdRng::seed_from_u64(seed);
        let rule = rule(budgets[seed as usize % 5].as_ref());
        for graph in [tangle, arithmetic, adders].map(|draw| draw(4, &mut rng)) {
            println!("seed {seed}");
            checked(&graph, subset(seed % 64), rule, &mut rng);
            checked(&graph, Passes::ALL, rule, &mut rng);
        }
    }
}

#[test]
fn digits_of_one_to_four_bits_keep_their_results_too() {
    for (radix, seeds) in [(2, 64), (8, 32), (16, 6)] {
        for seed in 0..seeds {
            let mut rng = StdRng::seed_from_u64(seed);
            let max_noise_level = (radix + 3) << (seed % 3);
            let rule = NoiseRule::new(Encoding::shortint(radix * radix, max_noise_level), None);
            for graph in [tangle(radix, &mut rng), arithmetic(radix, &mut rng)] {
                checked(&graph, Passes::ALL, rule, &mut rng);
            }
        }
    }
}

#[test]
fn a_graph_that_has_been_optimised_can_be_again() {
    let budget = default_budget();
    for seed in 0..128 {
        let mut rng = StdRng::seed_from_u64(seed);
        let first = [tangle, arithmetic].choose(&mut rng).unwrap()(4, &mut rng);
        let second = checked(&first, Passes::ALL, rule(Some(&budget)), &mut rng);
        checked(&second, subset(seed), rule(Some(&budget)), &mut rng);
    }
}

/// The same nodes in another order in which each reads only earlier ones.
fn shuffled(graph: &Graph, rng: &mut StdRng) -> Graph {
    let mut builder = Builder::new();
    let mut moved = vec![None; graph.value_count()];
    for (index, input) in graph.inputs().iter().enumerate() {
        builder.inputs(1, input.source, input.phases.clone());
        moved[index] = Some(index as u32);
    }
    let translate = |sum: &Sum, moved: &[Option<u32>]| {
        let term = |term: &Term| Some(Sum::of(moved[term.value as usize]?) * term.weight);
        Some(
            sum.terms()
                .iter()
                .map(term)
                .sum::<Option<Sum>>()?
                .plus(sum.constant()),
        )
    };
    let mut waiting = Vec::from_iter(graph.nodes().iter().enumerate());
    while !waiting.is_empty() {
        waiting.shuffle(rng);
        waiting.retain(|&(index, node)| {
            let Some(sum) = translate(&node.sum, &moved) else {
                return true;
            };
            let lookup = builder.lookup(graph.lookup(node));
            let first = builder.node(sum, lookup, node.margin);
            (graph.values_of(index).zip(first..)).for_each(|(old, new)| moved[old] = Some(new));
            false
        });
    }
    let outputs = graph
        .outputs()
        .iter()
        .map(|sum| translate(sum, &moved).unwrap());
    builder.finish(outputs.collect()).unwrap()
}

#[test]
fn the_order_of_the_nodes_does_not_matter() {
    let budget = default_budget();
    let admits = |load| rule(Some(&budget)).admits(load);
    for seed in 0..200 {
        let mut rng = StdRng::seed_from_u64(seed);
        let graph = [tangle, arithmetic].choose(&mut rng).unwrap()(4, &mut rng);
        let [first, second] = [&graph, &shuffled(&graph, &mut rng)]
            .map(|graph| optimize(graph, subset(seed | 1), admits).unwrap());
        assert!(first == second, "seed {seed}");
    }
}
