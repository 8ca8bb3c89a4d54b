//! The suite's checks of a graph, which reach a device as jobs or whole, as it prefers.

use super::loaded::LoadedTestKey;
use super::report::Outcome;
use crate::device::KeyKind;
use crate::{Backend, Error};
use fpt_graph::noise::{NoiseLoad, NoiseRule};
use fpt_graph::{
    Builder, Graph, HALF_TURN, Lookup, LookupOutput, Lwe, Source, Sum, Value, evaluate, fit,
};
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

const INPUTS: usize = 4;

/// A small graph of gates on one key. A bit is the key's encoding of 0 or 1.
pub(super) struct TestGraph<'a> {
    key: &'a LoadedTestKey,
    graph: Graph,
    /// Whether a node is out of bounds if its terms share their noise.
    needs_refresh: bool,
}

/// One input of a run.
#[derive(Clone)]
struct Bit {
    phase: u64,
    lwe: Lwe,
}

impl<'a> TestGraph<'a> {
    pub(super) fn new(key: &'a LoadedTestKey) -> Result<Self, Error> {
        let [no, yes] = [0, 1].map(|bit| key.pair.encode(bit));
        let both = no.wrapping_add(yes);
        let not = |bit: &Sum| (-bit.clone()).plus(both);
        let sums = [no.wrapping_mul(2), both, yes.wrapping_mul(2)];
        let mut and = fit(sums.into_iter().zip([no, no, yes])).expect("AND fits either encoding");

        let mut builder = Builder::new();
        let inputs = builder.inputs(INPUTS, Source::Caller, [no, yes]);
        let roomy_and = builder.fitted(&and);
        let left = builder.apply(roomy_and, inputs[0].clone() + inputs[1].clone());
        let right = builder.apply(roomy_and, inputs[2].clone() + inputs[3].clone());
        let neither = builder.apply(roomy_and, not(&left) + not(&inputs[2]));

        // To state less margin than there is costs nothing, but leaves no room for a repeat.
        let tight = tightest_margin(key, and.margin);
        and.margin = tight.unwrap_or(and.margin);
        let tight_and = builder.fitted(&and);
        let all = builder.apply(tight_and, left.clone() + right.clone());

        let [near, far] = two_outputs(&mut builder, &neither, no, yes)?;
        let passed_on = inputs[3].clone();
        let outputs = vec![all, not(&right), near, far, passed_on, Sum::clear(yes)];
        Ok(Self {
            key,
            graph: builder.finish(outputs)?,
            needs_refresh: tight.is_some(),
        })
    }

    /// Runs about `jobs` bootstraps on random inputs, of which some are clear.
    pub(super) fn check(&self, jobs: usize, seed: u64) -> Result<Outcome, Error> {
        let mut rng = StdRng::seed_from_u64(seed);
        let count = jobs.div_ceil(self.graph.nodes().len()).max(2);
        let mut instances = Vec::new();
        for instance in 0..count {
            // Mostly ones, or the last gate would seldom be true.
            let bit = |_| self.encrypt(rng.gen_bool(0.75));
            let mut bits: Vec<_> = (0..INPUTS).map(bit).collect();
            if instance % 4 == 1 {
                bits[1].lwe = Lwe::Clear(bits[1].phase);
            }
            instances.push(bits);
        }
        self.run(&instances)
    }

    /// Gives one ciphertext as every input, so that two nodes have the very same noise.
    pub(super) fn check_repeats(&self, backend: &Backend) -> Result<Outcome, Error> {
        let instances = [false, true].map(|bit| vec![self.encrypt(bit); INPUTS]);
        let before = backend.stats();
        let outcome = self.run(&instances)?;
        let bootstraps = backend.stats().since(&before).bootstraps;
        let nodes = instances.len() * self.graph.nodes().len();
        if outcome == Outcome::Passed && self.needs_refresh && bootstraps <= nodes as u64 {
            return Ok(Outcome::Failed(format!(
                "it counted {bootstraps} bootstraps for {nodes} nodes, so it refreshed no repeat"
            )));
        }
        Ok(outcome)
    }

    fn encrypt(&self, bit: bool) -> Bit {
        let words = self.key.pair.encrypt(bit.into());
        Bit {
            phase: self.key.pair.encode(bit.into()),
            lwe: match KeyKind::of(&self.key.queue().shape()) {
                KeyKind::Boolean => Lwe::narrowed(&words),
                _ => Lwe::Wide(words.into()),
            },
        }
    }

    fn run(&self, instances: &[Vec<Bit>]) -> Result<Outcome, Error> {
        let values = |bits: &Vec<Bit>| {
            let lwes = bits.iter().map(|bit| bit.lwe.clone());
            lwes.map(Value::from_caller).collect()
        };
        let queue = self.key.queue();
        let results = queue.run_graph(&self.graph, instances.iter().map(values))?;
        for (instance, (bits, outputs)) in instances.iter().zip(results).enumerate() {
            let phases: Vec<_> = bits.iter().map(|bit| bit.phase).collect();
            let mut pairs = outputs.iter().zip(evaluate(&self.graph, &phases));
            if let Some(output) = pairs.position(|(value, phase)| !self.holds(value, phase)) {
                let fault = format!("output {output} of instance {instance} has a wrong phase");
                return Ok(Outcome::Failed(fault));
            }
        }
        Ok(Outcome::Passed)
    }

    fn holds(&self, value: &Value, phase: u64) -> bool {
        let mut words = vec![0; self.key.queue().shape().ciphertext_dimension() + 1];
        value.lwe.add_to(&mut words, 1);
        self.key.users_secret().error(&words, phase).abs() < self.key.pair.margin()
    }
}

/// The least margin that admits a sum of two independent results, if it is less than `most` and
/// does not also bear one result twice.
fn tightest_margin(key: &LoadedTestKey, most: u64) -> Option<u64> {
    let budget = key.queue().noise_budget().ok()?;
    let rule = NoiseRule::new(key.queue().shape().encoding, Some(&budget));
    let (mut refused, mut admitted) = (0, most);
    while admitted - refused > 1 {
        let middle = refused.midpoint(admitted);
        if rule.bears(NoiseLoad::of_results([1, 1], middle)) {
            admitted = middle;
        } else {
            refused = middle;
        }
    }
    let bears_a_repeat = rule.bears(NoiseLoad::of_results([2], admitted));
    (admitted < most && !bears_a_repeat).then_some(admitted)
}

/// A node that reads a row of alternating bits at `bit`, and one box further on.
fn two_outputs(builder: &mut Builder, bit: &Sum, no: u64, yes: u64) -> Result<[Sum; 2], Error> {
    let width = yes.wrapping_sub(no);
    let boxes = [yes, no]
        .into_iter()
        .cycle()
        .take((HALF_TURN / width) as usize);
    let outputs = [0, 1].map(|shift| LookupOutput {
        shift,
        phases: vec![no, yes, no.wrapping_neg(), yes.wrapping_neg()],
    });
    let lookup = builder.lookup(&Lookup::with_outputs(boxes.collect(), outputs.into())?);
    let margin = width / 2;
    let first = builder.node(bit.clone().plus(margin.wrapping_sub(no)), lookup, margin);
    Ok([first, first + 1].map(Sum::of))
}
