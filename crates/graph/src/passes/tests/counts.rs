//! What each pass saves, on the smallest programs that show it.

use super::checks::{checked, default_budget, needs_refresh, rule};
use super::programs::{Program, STEP};
use crate::noise::NoiseLoad;
use crate::passes::{Passes, optimize};
use crate::{Builder, Graph, Lookup, Source, Sum};
use rand::prelude::*;
use std::cell::Cell;

/// The rotations of `graph` after the passes that `choose` turns on.
fn rotations(graph: &Graph, choose: impl Fn(&mut Passes)) -> usize {
    let (budget, mut passes) = (default_budget(), Passes::NONE);
    choose(&mut passes);
    let rule = rule(Some(&budget));
    let optimized = checked(graph, passes, rule, &mut StdRng::seed_from_u64(1));
    assert!(!needs_refresh(&optimized, rule));
    optimized.nodes().len()
}

fn all(passes: &mut Passes) {
    *passes = Passes::ALL;
}

/// A program on `count` numbers of 64 bits.
fn on_numbers(count: usize, compute: impl Fn(&mut Program, &[Vec<Sum>]) -> Vec<Sum>) -> Graph {
    let mut program = Program::default();
    let numbers = Vec::from_iter((0..count).map(|_| program.inputs(32, 3)));
    let outputs = compute(&mut program, &numbers);
    program.finish(outputs)
}

#[test]
fn dead_and_equal_nodes_go_only_if_that_pass_is_on() {
    let graph = on_numbers(2, |p, x| {
        [p.add(&x[0], &x[1]), p.add(&x[1], &x[0])].concat()
    });
    assert_eq!(rotations(&graph, |_| {}), 128);
    assert_eq!(rotations(&graph, |passes| passes.products = true), 128);
    assert_eq!(rotations(&graph, |passes| passes.prune = true), 63);
}

#[test]
fn equal_nodes_stay_apart_where_their_shared_noise_is_too_much() {
    let graph = |copies: usize| {
        let mut program = Program::default();
        let input = program.inputs(1, 1).remove(0);
        let equal = (0..copies).map(|_| program.look_up(input.clone(), |x| x % 2));
        let total = equal.sum();
        let output = program.look_up(total, |x| x % 4);
        program.finish(vec![output])
    };
    let (budget, mut passes) = (default_budget(), Passes::NONE);
    passes.prune = true;
    let mut rng = StdRng::seed_from_u64(1);
    let mut count = |copies| checked(&graph(copies), passes, rule(Some(&budget)), &mut rng);
    assert_eq!([6, 7].map(|copies| count(copies).nodes().len()), [2, 8]);
}

#[test]
fn a_digit_and_its_carry_share_a_rotation() {
    let graph = on_numbers(2, |program, x| program.add(&x[0], &x[1]));
    assert_eq!(rotations(&graph, |passes| passes.share = true), 32);
    assert_eq!(rotations(&graph, all), 32);
}

#[test]
fn ranges_show_that_only_one_side_of_a_selection_is_not_zero() {
    let mut program = Program::default();
    let (digits, condition) = (program.inputs(2, 3), program.inputs(1, 1));
    let chosen = program.select(&condition[0], &digits[0], &digits[1]);
    let output = program.look_up(chosen.clone(), |x| x * x % 4);
    let graph = program.finish(vec![output]);
    assert_eq!(rotations(&graph, |passes| passes.prune = true), 4);
    assert_eq!(rotations(&graph, |passes| passes.ranges = true), 3);
}

#[test]
fn an_output_is_never_left_noisier_and_its_range_is_found() {
    let mut program = Program::default();
    let (digits, condition) = (program.inputs(2, 3), program.inputs(1, 1));
    let chosen = program.select(&condition[0], &digits[0], &digits[1]);
    let graph = program.finish(vec![chosen]);
    let optimized = optimize(&graph, Passes::ALL, |load| load.total_weight <= 5).unwrap();
    assert_eq!(optimized.graph.outputs()[0].terms().len(), 1);
    assert_eq!(optimized.output_phases, [[0, 1, 2, 3].map(|x| x * STEP)]);
}

#[test]
fn two_tables_fuse_where_all_their_cases_fit_one() {
    let graph = |most: u64| {
        let mut program = Program::default();
        let (inner, rest) = (
            program.inputs(1, 6).remove(0),
            program.inputs(1, most).remove(0),
        );
        let scrambled = program.look_up(inner, |x| x * x * x % 7 + x % 3);
        let output = program.look_up(scrambled + rest, |x| x * x % 13);
        program.finish(vec![output])
    };
    let fused = |most| rotations(&graph(most), |passes| passes.fuse = true);
    assert_eq!([fused(1), fused(6)], [1, 2]);
}

#[test]
fn a_digit_follows_from_its_carry_and_thresholds_from_one_step() {
    let graph = |tables: [fn(u64) -> u64; 2]| {
        let mut program = Program::default();
        let inputs = program.inputs(2, 7);
        let inputs = Vec::from_iter(
            inputs
                .into_iter()
                .map(|x| program.look_up(x, |x| 7 - x % 8)),
        );
        let total: Sum = inputs.into_iter().sum();
        let results = tables.map(|table| program.look_up(total.clone(), table));
        let outputs = results.map(|result| program.look_up(result, |x| x * x % 4));
        program.finish(outputs.to_vec())
    };
    let digits = graph([|x| x % 4, |x| x / 4]);
    let windows = graph([
        |x| u64::from((2..9).contains(&x)),
        |x| u64::from(x == 5) * 2,
    ]);
    for graph in [digits, windows] {
        assert_eq!(rotations(&graph, |passes| passes.share = true), 6);
        assert_eq!(rotations(&graph, |passes| passes.multi_value = true), 5);
    }
}

#[test]
fn a_chain_of_sums_is_added_up_at_once() {
    let graph = on_numbers(4, |program, x| {
        let two = program.add(&x[0], &x[1]);
        let three = program.subtract(&two, &x[2]);
        program.add(&three, &x[3])
    });
    assert_eq!(rotations(&graph, |passes| passes.share = true), 96);
    assert_eq!(rotations(&graph, all), 63);
}

#[test]
fn a_column_that_reads_a_higher_digit_is_left_as_it_is() {
    let mut program = Program::default();
    let bits = program.inputs(6, 1);
    let (even, carry) = program.digit_and_carry((bits[0].clone() + bits[1].clone()) * 2);
    let add = |sum: Sum, bit: &Sum| program.look_up(sum + bit.clone(), |x| x % 4);
    let high = bits[2..].iter().fold(carry, add);
    let is_two = program.look_up(high.clone(), |x| u64::from(x == 2));
    let low = program.look_up(even + is_two, |x| x % 4);
    let graph = program.finish(vec![low, high]);
    assert_eq!(rotations(&graph, |passes| passes.products = true), 8);
}

#[test]
fn tables_are_not_fused_into_repeats_that_a_later_sum_cannot_bear() {
    let mut program = Program::default();
    let inputs = program.inputs(2, 15);
    let first = program.look_up(inputs[0].clone(), |x| x * x % 7);
    let second = program.look_up(first.clone(), |x| x * x % 5);
    let other = program.look_up(inputs[1].clone(), |x| x * x % 13);
    let output = program.look_up(first * 3 + second * 4 + other, |x| x * x % 11);
    let graph = program.finish(vec![output]);
    assert_eq!(rotations(&graph, |passes| passes.fuse = true), 4);
}

#[test]
fn a_product_takes_one_rotation_for_each_pair_of_digits() {
    let graph = on_numbers(2, |program, x| program.multiply(&x[0], &x[1]));
    let without = rotations(&graph, |passes| {
        (*passes, passes.products) = (Passes::ALL, false)
    });
    let with = rotations(&graph, all);
    assert!(without > 1_400 && with <= 1_100, "{without}, {with}");
}

#[test]
fn the_work_grows_linearly_with_a_sum_of_many_numbers() {
    let questions = |count: usize| {
        let mut program = Program::default();
        let numbers = Vec::from_iter((0..count).map(|_| program.inputs(2, 3)));
        let total = numbers.into_iter().reduce(|a, b| program.add(&a, &b));
        let (graph, asked) = (program.finish(total.unwrap()), Cell::new(0));
        let admits = |load: NoiseLoad| {
            asked.set(asked.get() + 1);
            load.total_weight <= 4
        };
        optimize(&graph, Passes::ALL, admits).unwrap();
        asked.get()
    };
    let (few, many) = (questions(300), questions(1_200));
    assert!(many < 5 * few, "{few}, {many}");
}

#[test]
fn a_long_chain_needs_no_deep_stack() {
    let chain = || {
        let mut program = Program::default();
        let inputs = program.inputs(2, 3);
        let next = |last, _| program.look_up(last * 4 + inputs[1].clone(), |x| x * x / 3 % 4);
        let last = (0..5_000).fold(inputs[0].clone(), next);
        let graph = program.finish(vec![last]);
        assert!(optimize(&graph, Passes::ALL, |load| load.total_weight <= 5).is_ok());
    };
    let thread = std::thread::Builder::new().stack_size(128 << 10);
    thread.spawn(chain).unwrap().join().unwrap();
}

#[test]
fn a_graph_off_the_grid_is_refused_with_the_cause() {
    for (phases, margin, cause) in [
        ([0, 1], STEP, "multiples of"),
        ([0, STEP], 3 * STEP, "node 0"),
    ] {
        let mut builder = Builder::new();
        let input = builder.inputs(1, Source::Caller, phases).remove(0);
        let lookup = builder.lookup(&Lookup::new(vec![STEP], vec![STEP]).unwrap());
        let output = builder.node(input.plus(8 * STEP), lookup, margin);
        let graph = builder.finish(vec![Sum::of(output)]).unwrap();
        let error = optimize(&graph, Passes::ALL, |_| true).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
}
