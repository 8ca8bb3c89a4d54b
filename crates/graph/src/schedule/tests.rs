//! The scheduler on clear phases: right values, few rounds, and bounded memory.

use super::{Engine, Operands, Schedule, Work};
use crate::{Builder, Graph, Lookup, LookupOutput, Source, Sum, evaluate};
use rand::prelude::*;
use std::convert::Infallible;
use std::rc::Rc;

/// Each value holds a handle, whose count so tells how many are alive.
struct Counter<'a> {
    graph: &'a Graph,
    round: usize,
    memory: usize,
    handle: Rc<()>,
    peak: usize,
    rounds: usize,
    /// For each instance, the rounds that had started before it.
    starts: Vec<usize>,
}

type Counted = (u64, Rc<()>);

const VALUE_BYTES: usize = 1 << 20;

fn phase(operands: &Operands<Counted>) -> u64 {
    let add = |sum: u64, (value, weight): (&Counted, i32)| {
        sum.wrapping_add(value.0.wrapping_mul(weight as u64))
    };
    operands.terms().fold(operands.sum.constant(), add)
}

impl Counter<'_> {
    fn count(&mut self, phases: Vec<u64>) -> Vec<Counted> {
        let values = Vec::from_iter(phases.into_iter().map(|phase| (phase, self.handle.clone())));
        self.peak = self.peak.max(Rc::strong_count(&self.handle) - 1);
        values
    }
}

impl Engine for Counter<'_> {
    type Port = u64;
    type Value = Counted;
    type Round = Vec<Counted>;
    type Error = Infallible;

    fn round(&self) -> usize {
        self.round
    }

    fn value_bytes(&self) -> usize {
        VALUE_BYTES
    }

    fn memory(&self) -> usize {
        self.memory * VALUE_BYTES
    }

    fn inputs(&mut self, ports: Vec<u64>) -> Result<Vec<Counted>, Infallible> {
        self.starts.push(self.rounds);
        Ok(self.count(ports))
    }

    fn start(&mut self, work: &[Work<Counted>]) -> Result<Vec<Counted>, Infallible> {
        assert!((1..=self.round).contains(&work.len()));
        self.rounds += 1;
        let results = work.iter().flat_map(|work| {
            let (lookup, phase) = (self.graph.lookup(work.node), phase(&work.operands));
            let outputs = lookup.outputs().iter();
            outputs.map(move |output| lookup.at(phase, output.shift))
        });
        Ok(self.count(results.collect()))
    }

    fn finish(&mut self, round: Vec<Counted>) -> Result<Vec<Counted>, Infallible> {
        Ok(round)
    }

    fn outputs(&mut self, sums: &[Operands<Counted>]) -> Result<Vec<u64>, Infallible> {
        Ok(sums.iter().map(phase).collect())
    }
}

/// Runs random instances with room for `memory` values, and checks their outputs.
fn run(graph: &Graph, round: usize, memory: usize, instances: usize) -> Counter<'_> {
    let mut rng = StdRng::seed_from_u64(3);
    let inputs = |_| Vec::from_iter(graph.inputs().iter().map(|_| rng.r#gen()));
    let instances = Vec::from_iter((0..instances).map(inputs));
    let mut counter = Counter {
        graph,
        round,
        memory,
        handle: Rc::default(),
        peak: 0,
        rounds: 0,
        starts: Vec::new(),
    };
    let Ok(results) = Schedule::new(graph).run(&mut counter, instances.iter().cloned());
    let expected = instances.iter().map(|inputs| evaluate(graph, inputs));
    assert_eq!(results, expected.collect::<Vec<_>>());
    counter
}

fn lookup(builder: &mut Builder, rng: &mut StdRng, outputs: usize) -> u32 {
    let output = |shift| LookupOutput {
        shift,
        phases: vec![0],
    };
    let boxes = (0..16).map(|_| rng.r#gen()).collect();
    builder.lookup(&Lookup::with_outputs(boxes, (0..outputs).map(output).collect()).unwrap())
}

/// Independent chains of these lengths from one input. The first one's end is the output.
fn chains(lengths: &[usize]) -> Graph {
    let mut builder = Builder::new();
    let input = builder.inputs(1, Source::Caller, [0]).remove(0);
    let lookup = lookup(&mut builder, &mut StdRng::seed_from_u64(1), 1);
    let mut chain = |&length: &usize| {
        (0..length).fold(input.clone(), |sum, _| {
            Sum::of(builder.node(sum, lookup, 1))
        })
    };
    let mut ends = Vec::from_iter(lengths.iter().map(&mut chain));
    ends.truncate(1);
    builder.finish(ends).unwrap()
}

#[test]
fn random_graphs_give_their_clear_values_with_any_round_and_any_memory() {
    for seed in 0..200 {
        let mut rng = StdRng::seed_from_u64(seed);
        let mut builder = Builder::new();
        let mut values = builder.inputs(rng.gen_range(0..5), Source::Caller, [0]);
        let sum = |rng: &mut StdRng, values: &[Sum]| {
            let count = rng.gen_range(0..4);
            let chosen = Vec::from_iter(values.choose_multiple(rng, count).cloned());
            let scaled = chosen.into_iter().map(|term| term * rng.gen_range(-3..4));
            scaled.sum::<Sum>().plus(rng.r#gen())
        };
        for _ in 0..rng.gen_range(0..80) {
            let outputs = rng.gen_range(1..4);
            let lookup = lookup(&mut builder, &mut rng, outputs);
            let first = builder.node(sum(&mut rng, &values), lookup, 1);
            values.extend((first..).take(outputs).map(Sum::of));
        }
        let outputs = (0..rng.gen_range(0..9)).map(|_| sum(&mut rng, &values));
        let graph = builder.finish(outputs.collect()).unwrap();
        let memory = *[0, 5, 40, 1000].choose(&mut rng).unwrap();
        run(&graph, rng.gen_range(1..9), memory, rng.gen_range(0..7));
    }
}

#[test]
fn the_critical_path_runs_first_and_other_nodes_fill_its_rounds() {
    let graph = chains(&[&[1; 300][..], &[100]].concat());
    assert_eq!(run(&graph, 4, 1000, 1).rounds, 100);
    assert_eq!(Schedule::new(&graph).rounds(4, 1), 100);
    assert_eq!(Schedule::new(&graph).depth(), 100);
}

#[test]
fn a_value_is_dropped_after_its_last_use() {
    assert_eq!(run(&chains(&[100]), 4, 1000, 1).peak, 2);
}

#[test]
fn instances_share_rounds() {
    assert_eq!(run(&chains(&[100]), 4, 1000, 64).rounds, 64 * 100 / 4);
}

#[test]
fn instances_start_while_rounds_run_unless_the_critical_path_needs_them() {
    let graph = chains(&[10, 10]);
    let many = run(&graph, 20, 100_000, 40);
    assert_eq!(
        many.starts.iter().filter(|&&rounds| rounds == 0).count(),
        10
    );
    assert!(many.rounds <= 41, "{}", many.rounds);
    assert_eq!(run(&graph, 20, 100_000, 15).starts, [0; 15]);
}

#[test]
fn a_wide_graph_stays_within_its_memory_and_still_fills_its_rounds() {
    let graph = chains(&[5; 4000]);
    assert!(run(&graph, 8, 100_000, 1).peak >= 4000);
    let bounded = run(&graph, 8, 200, 1);
    assert!(bounded.peak <= 2 * 200 + 2, "{}", bounded.peak);
    assert!(
        bounded.rounds <= 20_000 / 8 * 101 / 100,
        "{}",
        bounded.rounds
    );
}

#[test]
fn instances_with_many_inputs_start_only_as_memory_allows() {
    let mut builder = Builder::new();
    let inputs = builder.inputs(300, Source::Caller, [0]);
    let lookup = lookup(&mut builder, &mut StdRng::seed_from_u64(1), 1);
    let mut last = Sum::clear(0);
    for input in inputs {
        last = Sum::of(builder.node(last + input, lookup, 1));
    }
    let graph = builder.finish(vec![last]).unwrap();
    // It takes 16 of these chains to fill a round.
    assert!(run(&graph, 16, 100_000, 48).peak >= 16 * 300);
    assert!(run(&graph, 16, 1000, 48).peak <= 1000);
}
