//! The variance at the noisiest sums that the passes form, measured with the secret key.
//!
//! The rotations that a sum reads are cut out of their program and run on fresh random inputs,
//! since a rotation's noise does not depend on that of its input.

use crate::keys::{DEFAULT, Keys, SMALL};
use crate::programs::PROGRAMS;
use crate::sets::small_multi_bit;
use fpt_backend::FptKey;
use fpt_backend::noise::NoiseBudget;
use fpt_graph::noise::{NoiseLoad, NoiseTerm};
use fpt_graph::{Builder, Graph, Lwe, Node, Source, Sum, Value, evaluate};
use rand::prelude::*;
use std::collections::BTreeMap;
use std::sync::Arc;

const SAMPLES: usize = 20_000;
const SAMPLES_AT_ONCE: usize = 500;
const STEP: u64 = 1 << 59;

/// A sum with the rotations that it reads. Its outputs are the sum, and then each of its terms.
struct Excerpt {
    graph: Graph,
    load: NoiseLoad,
}

impl Excerpt {
    fn of(graph: &Graph, node: &Node) -> Self {
        let (mut builder, mut firsts) = (Builder::new(), BTreeMap::new());
        let inputs = builder.inputs(
            rotations(graph, node),
            Source::Caller,
            Vec::from_iter((0..16).map(|x| x * STEP)),
        );
        let (mut sum, mut terms) = (Sum::default(), Vec::new());
        for term in node.sum.terms() {
            let (index, output) = graph.producer(term.value).unwrap();
            let (producer, input) = (&graph.nodes()[index], firsts.len());
            let first = *firsts.entry(index).or_insert_with(|| {
                let lookup = builder.lookup(graph.lookup(producer));
                let mid_box = inputs[input].clone().plus(producer.sum.constant() % STEP);
                builder.node(mid_box, lookup, producer.margin)
            });
            terms.push(Sum::of(first + output as u32));
            sum = sum + Sum::of(first + output as u32) * term.weight;
        }
        Self {
            graph: builder.finish([vec![sum], terms].concat()).unwrap(),
            load: load(graph, node),
        }
    }

    /// The squared error of each output in each sample, in turns².
    fn squared_errors(&self, keys: &Keys) -> Vec<Vec<f64>> {
        let secret: &tfhe::shortint::ClientKey = keys.secret().as_ref();
        let rng = &mut StdRng::seed_from_u64(5);
        let mut block = secret.encrypt(0);
        let mut errors = Vec::new();
        while errors.len() < SAMPLES {
            let mut draw =
                || Vec::from_iter(self.graph.inputs().iter().map(|_| rng.gen_range(0..16)));
            let messages = Vec::from_iter((0..SAMPLES_AT_ONCE).map(|_| draw()));
            let encrypt = |&message: &u64| {
                let words = secret.unchecked_encrypt(message).ct.into_container();
                Value::from_caller(Lwe::Wide(Arc::new(words)))
            };
            let instances = messages
                .iter()
                .map(|instance| instance.iter().map(encrypt).collect());
            let results = keys
                .key
                .queue()
                .unwrap()
                .run_graph(&self.graph, instances)
                .unwrap();
            for (values, messages) in results.iter().zip(&messages) {
                let phases = Vec::from_iter(messages.iter().map(|message| message * STEP));
                let squared_error = |(value, exact): (&Value, u64)| {
                    block.ct.as_mut().fill(0);
                    value.lwe.add_to(block.ct.as_mut(), 1);
                    let error = secret.decrypt_no_decode(&block).0.wrapping_sub(exact);
                    (error.cast_signed() as f64 / 2f64.powi(64)).powi(2)
                };
                errors.push(
                    values
                        .iter()
                        .zip(evaluate(&self.graph, &phases))
                        .map(squared_error)
                        .collect(),
                );
            }
        }
        errors
    }
}

fn load(graph: &Graph, node: &Node) -> NoiseLoad {
    NoiseLoad::of(NoiseTerm::all_of(graph, node), node.margin)
}

/// The variance that the noise check gives `load`, in that of one result of a key that switches first.
fn predicted_results(load: NoiseLoad, budget: &NoiseBudget) -> f64 {
    load.squared_norm
        - load
            .relief
            .map_or(0.0, |relief| relief.in_rotations(budget))
}

fn budget(keys: &Keys) -> NoiseBudget {
    keys.key.queue().unwrap().noise_budget().unwrap()
}

/// The rotations that `node` reads, or 0 if it reads an input, whose noise is the caller's.
fn rotations(graph: &Graph, node: &Node) -> usize {
    let producers = node
        .sum
        .terms()
        .iter()
        .map(|term| Some(graph.producer(term.value)?.0));
    let mut producers = producers.collect::<Option<Vec<_>>>().unwrap_or_default();
    producers.dedup();
    producers.len()
}

/// The noisiest sum of all, and the noisiest that reads several outputs of one rotation.
fn worst_sums() -> [Excerpt; 2] {
    let graphs = Vec::from_iter(PROGRAMS.iter().flat_map(|(_, program)| {
        let mut bytes = Vec::new();
        program.save(&mut bytes).unwrap();
        let stored = fpt_graph::trace::Program::load(&bytes[..]).unwrap();
        stored.forms.map(|form| form.graph().clone())
    }));
    let budget = budget(&DEFAULT);
    let noise = |graph, node| predicted_results(load(graph, node), &budget);
    [0, 1].map(|shared_terms| {
        let nodes = graphs
            .iter()
            .flat_map(|graph| graph.nodes().iter().map(move |node| (graph, node)));
        let candidates = nodes.filter(|(graph, node)| {
            (1..=node.sum.terms().len().saturating_sub(shared_terms))
                .contains(&rotations(graph, node))
        });
        let worst = candidates.max_by_key(|(graph, node)| (1e6 * noise(graph, node)) as u64);
        let (graph, node) = worst.unwrap();
        Excerpt::of(graph, node)
    })
}

/// Checks each sum against its prediction, where `unit` gives the variance of one result from a
/// sample's squared errors.
fn check(keys: &Keys, unit: impl Fn(&[f64]) -> f64) {
    for excerpt in worst_sums() {
        let errors = excerpt.squared_errors(keys);
        let mean = |of: &dyn Fn(&[f64]) -> f64| {
            errors.iter().map(|sample| of(sample)).sum::<f64>() / errors.len() as f64
        };
        let results = predicted_results(excerpt.load, &budget(keys));
        let predicted = |sample: &[f64]| results * unit(sample);
        let excess = |sample: &[f64]| sample[0] - predicted(sample);
        let (mean_excess, prediction) = (mean(&excess), mean(&predicted));
        let spread = mean(&|sample| (excess(sample) - mean_excess).powi(2));
        let standard_error = (spread / errors.len() as f64).sqrt();
        let summary = format!(
            "{:?}: the prediction is {:.2} results, and the variance {:.3} ± {:.3} of it",
            excerpt.graph.outputs()[0].terms(),
            results,
            1.0 + mean_excess / prediction,
            standard_error / prediction
        );
        println!("{summary}");
        assert!(mean_excess <= 3.0 * standard_error, "{summary}");
        assert!(
            mean_excess > -0.9 * prediction,
            "no noise was seen: {summary}"
        );
    }
}

/// The noise of so short a key depends on how many of its bits are set, so one result's variance is
/// measured too. That leaves the rule for sums to be tested.
#[test]
fn the_worst_sums_are_within_their_predicted_multiple_of_one_result() {
    let one_result = |sample: &[f64]| sample[1..].iter().sum::<f64>() / (sample.len() - 1) as f64;
    check(&SMALL, one_result);
    check(&Keys::with_noise(small_multi_bit(4)), one_result);
}

#[test]
#[ignore = "takes over 100,000 bootstraps of the default set"]
fn the_worst_sums_are_within_their_predicted_variance_under_the_default_set() {
    let one_result = budget(&DEFAULT).output_sigma().powi(2);
    check(&DEFAULT, |_| one_result);
}
