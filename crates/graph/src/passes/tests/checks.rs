//! All that [`optimize`] promises, checked on one graph.

use crate::noise::{Mark, NoiseLoad, NoiseRule, NoiseTerm, foresee};
use crate::passes::{Passes, optimize};
use crate::{Graph, Node, Sum, evaluate, verify};
use fpt_core::{NoiseBudget, Parameters};
use rand::prelude::*;

pub fn default_budget() -> NoiseBudget {
    NoiseBudget::of(&Parameters::SHORTINT_2_2).unwrap()
}

pub fn rule(budget: Option<&NoiseBudget>) -> NoiseRule<'_> {
    NoiseRule::new(Parameters::SHORTINT_2_2.shape.encoding, budget)
}

/// The passes whose bits are set in `bits`.
pub fn subset(bits: u64) -> Passes {
    let is_on = |bit: u32| bits >> bit & 1 == 1;
    Passes {
        prune: is_on(0),
        share: is_on(1),
        ranges: is_on(2),
        fuse: is_on(3),
        multi_value: is_on(4),
        products: is_on(5),
    }
}

/// Optimises `graph`, and checks its results, margins, stated phases and noise.
pub fn checked(graph: &Graph, passes: Passes, rule: NoiseRule, rng: &mut StdRng) -> Graph {
    rule.check(graph).unwrap();
    let optimized = optimize(graph, passes, |load| rule.admits(load)).unwrap();
    let new = optimized.graph;
    assert!(new.nodes().len() <= graph.nodes().len());
    assert_eq!(new.inputs(), graph.inputs());
    rule.check(&new).unwrap();
    for (before, after) in graph.outputs().iter().zip(new.outputs()) {
        let (before, after) = (load(graph, before), load(&new, after));
        assert!(after.total_weight <= before.total_weight);
    }
    for _ in 0..40 {
        // Extremes make the long carries and the full sums.
        let extremes = rng.gen_range(0.0..1.0);
        let inputs = graph
            .inputs()
            .iter()
            .map(|input| match rng.gen_bool(extremes) {
                true => *input.phases.last().unwrap(),
                false => *input.phases.choose(rng).unwrap(),
            });
        let inputs = Vec::from_iter(inputs);
        let outputs = verify(&new, &inputs).unwrap();
        assert_eq!(outputs, evaluate(graph, &inputs), "{passes:?}");
        for (phase, stated) in outputs.iter().zip(&optimized.output_phases) {
            assert!(stated.contains(phase), "{passes:?}");
        }
    }
    new
}

/// Whether a run on different inputs would have to refresh a repeat.
pub fn needs_refresh(graph: &Graph, rule: NoiseRule) -> bool {
    let marks = Vec::from_iter((0..graph.inputs().len()).map(Mark::fresh));
    let loads = foresee(graph, &marks).loads;
    !loads.into_iter().all(|load| rule.admits(load))
}

fn load(graph: &Graph, sum: &Sum) -> NoiseLoad {
    let node = Node {
        sum: sum.clone(),
        lookup: 0,
        margin: 1,
    };
    NoiseLoad::of(NoiseTerm::all_of(graph, &node), 1)
}
