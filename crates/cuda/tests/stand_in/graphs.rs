//! Whole graphs on the GPU, against the same graphs as jobs whose sums the host forms.

use crate::client::Client;
use crate::rig::{self, assert_says};
use fpt_core::graph::{Graph, GraphRun, Lwe, RoundDone, Source, Sum, Value};
use fpt_core::{Device, Error, Job, KeyShape, LoadedKey, NoiseBudget, Output, Parameters};
use fpt_cuda_stand_in::{HOPPER, ILLEGAL_ADDRESS, OUT_OF_MEMORY};
use fpt_graph::encrypted::{self, JobRunner, JobStore};
use fpt_graph::{Builder, evaluate, fit};
use rand::prelude::*;
use std::sync::Arc;

const EIGHTH: u64 = 1 << 61;
const BITS: [u64; 2] = [EIGHTH.wrapping_neg(), EIGHTH];

/// A fast shape that emulates quickly. Its words are exact, so both ways give the same bits.
const SHAPE: KeyShape = KeyShape::new(12, 1, 512, (10, 2), (7, 2));
const LWE_BYTES: usize = 13 * 4;

/// Layers of NAND gates, each on two neighbours of the layer before.
fn mesh(width: usize, depth: usize) -> Graph {
    let mut builder = Builder::new();
    let mut bits = builder.inputs(width, Source::Caller, BITS);
    let sums = [BITS[0].wrapping_mul(2), 0, 2 * EIGHTH];
    let nand = fit(sums.into_iter().zip([BITS[1], BITS[1], BITS[0]]));
    let nand = builder.fitted(&nand.unwrap());
    for _ in 0..depth {
        let pair = |index: usize| bits[index].clone() + bits[(index + 1) % width].clone();
        let sums: Vec<_> = (0..width).map(pair).collect();
        bits = sums
            .into_iter()
            .map(|sum| builder.apply(nand, sum))
            .collect();
    }
    builder.finish(bits).unwrap()
}

/// The parity of an odd number of inputs, each of which is first bootstrapped.
fn parity(count: usize) -> Graph {
    let mut builder = Builder::new();
    let bits = builder.inputs(count, Source::Caller, BITS);
    let copy = builder.fitted(&fit(BITS.map(|bit| (bit, bit))).unwrap());
    let odd = builder.fitted(&fit([(0, BITS[0]), (4 * EIGHTH, BITS[1])]).unwrap());
    let term = |bit| builder.apply(copy, bit).plus(EIGHTH) * 2;
    let sum: Sum = bits.into_iter().map(term).sum();
    let output = builder.apply(odd, sum);
    builder.finish(vec![output]).unwrap()
}

struct Jobs<'a>(&'a dyn LoadedKey);

impl JobRunner for Jobs<'_> {
    type Tickets = Vec<Output>;

    fn round(&self) -> usize {
        16
    }

    fn submit(&mut self, jobs: Vec<Job>) -> Result<Vec<Output>, Error> {
        self.0.run(&jobs)
    }

    fn wait(&mut self, outputs: Vec<Output>) -> Result<Vec<Output>, Error> {
        Ok(outputs)
    }
}

/// The outputs of each instance, and the bootstraps that were reported.
type Ran = (Vec<Vec<Value>>, usize);

fn run_by(
    graph: &Graph,
    instances: &[Vec<Value>],
    run: impl FnOnce(GraphRun) -> Result<Vec<Vec<Value>>, Error>,
) -> Result<Ran, Error> {
    // The default set's noise decides which repeats are refreshed.
    let budget = NoiseBudget::of(&Parameters::DEFAULT)?;
    let mut bootstraps = 0;
    let report = &mut |done: RoundDone| bootstraps += done.bootstraps;
    let instances = &mut instances.iter().cloned();
    let outputs = run(GraphRun::new(
        graph,
        instances,
        SHAPE,
        Some(&budget),
        false,
        report,
    ))?;
    Ok((outputs, bootstraps))
}

fn whole(key: &dyn LoadedKey, graph: &Graph, instances: &[Vec<Value>]) -> Result<Ran, Error> {
    assert!(key.takes_graphs());
    run_by(graph, instances, |request| key.run_graph(request))
}

fn as_jobs(key: &dyn LoadedKey, graph: &Graph, instances: &[Vec<Value>]) -> Ran {
    let run = |request: GraphRun| encrypted::run(request, &mut JobStore::new(Jobs(key), SHAPE));
    run_by(graph, instances, run).unwrap()
}

fn random_instances(client: &Client, graph: &Graph, count: usize) -> Vec<Vec<Value>> {
    let mut random = StdRng::seed_from_u64(1);
    let mut bit = |_| {
        let phase = *BITS.choose(&mut random).unwrap();
        Value::from_caller(Lwe::narrowed(&client.encrypt_short(phase, &mut random)))
    };
    let instance = |_| (0..graph.inputs().len()).map(&mut bit).collect();
    (0..count).map(instance).collect()
}

#[track_caller]
fn assert_decrypts(client: &Client, graph: &Graph, instances: &[Vec<Value>], (outputs, _): &Ran) {
    let decrypt = |values: &Vec<Value>| -> Vec<u64> {
        let bit = |value: &Value| {
            let mut words = vec![0; SHAPE.lwe_dimension + 1];
            value.lwe.add_to(&mut words, 1);
            BITS[usize::from(client.short_phase(&words) < 4 * EIGHTH)]
        };
        values.iter().map(bit).collect()
    };
    let expected = instances
        .iter()
        .map(|inputs| evaluate(graph, &decrypt(inputs)));
    assert_eq!(
        Vec::from_iter(outputs.iter().map(decrypt)),
        Vec::from_iter(expected)
    );
}

#[test]
fn only_inputs_outputs_and_a_few_words_a_node_cross_the_bus() {
    let stand_in = rig::start(&[HOPPER]);
    let client = Client::new(SHAPE, 1);
    let key = rig::open(&stand_in).load(&client.material()).unwrap();
    let (width, depth, count) = (7, 4, 9);
    let graph = mesh(width, depth);
    let instances = random_instances(&client, &graph, count);
    let expected = as_jobs(&*key, &graph, &instances);
    assert_decrypts(&client, &graph, &instances, &expected);

    let traffic = || ["bytes up", "bytes down"].map(|name| stand_in.count(name));
    let (before, rounds_before) = (traffic(), stand_in.count("blind_rotate"));
    assert!(whole(&*key, &graph, &instances).unwrap() == expected);
    let [up, down] = [0, 1].map(|way| traffic()[way] - before[way]);
    let rounds = stand_in.count("blind_rotate") - rounds_before;

    let (ports, nodes) = (count * width, count * width * depth);
    let (address, sum, term, indices, mask) = (8, 16, 16, 12, 36);
    let to_describe =
        nodes * (sum + 2 * term + indices + address) + ports * (sum + term) + 4 * rounds;
    assert_eq!(up, ports * (LWE_BYTES + address) + to_describe);
    assert_eq!(down, ports * LWE_BYTES + nodes * mask);
    assert!(rounds <= nodes.div_ceil(32) + depth, "{rounds}");
}

#[test]
fn with_one_ciphertext_as_all_inputs_it_goes_up_once_and_its_repeats_are_refreshed() {
    let stand_in = rig::start(&[HOPPER]);
    let client = Client::new(SHAPE, 2);
    let key = rig::open(&stand_in).load(&client.material()).unwrap();
    let graph = parity(33);
    let one = random_instances(&client, &graph, 1)[0][0].clone();
    let Lwe::Narrow(words) = &one.lwe else {
        unreachable!("the key is boolean");
    };
    let copy = |_| Value::from_caller(Lwe::Narrow(Arc::new(words.to_vec())));
    let (clones, copies) = ([vec![one.clone(); 33]], [(0..33).map(copy).collect()]);

    let expected = as_jobs(&*key, &graph, &clones);
    assert_decrypts(&client, &graph, &clones, &expected);
    assert!(expected.1 > 34 + 10, "{} bootstraps", expected.1);
    let [for_clones, for_copies] = [clones, copies].map(|instances| {
        let before = stand_in.count("bytes up");
        assert!(whole(&*key, &graph, &instances).unwrap() == expected);
        stand_in.count("bytes up") - before
    });
    assert_eq!(for_copies - for_clones, 32 * (LWE_BYTES + 8));
}

#[test]
fn clear_and_trivial_inputs_and_those_passed_on_come_out_as_on_the_host() {
    let stand_in = rig::start(&[HOPPER]);
    let client = Client::new(SHAPE, 3);
    let key = rig::open(&stand_in).load(&client.material()).unwrap();
    for graph in [mesh(3, 0), mesh(3, 2)] {
        let mut instances = random_instances(&client, &graph, 3);
        let mut trivial = vec![0; SHAPE.lwe_dimension];
        trivial.push(EIGHTH);
        instances[0].fill(Value::from_caller(Lwe::Clear(EIGHTH)));
        instances[1].fill(Value::from_caller(Lwe::narrowed(&trivial)));
        // A mask whose start is zero, but not its end.
        trivial[9] = 1 << 60;
        instances[2][..2].fill(Value::from_caller(Lwe::narrowed(&trivial)));
        assert!(whole(&*key, &graph, &instances).unwrap() == as_jobs(&*key, &graph, &instances));
        assert!(whole(&*key, &graph, &[]).unwrap().0.is_empty());
    }
}

#[test]
fn idle_gpus_share_the_instances() {
    let stand_in = rig::start(&[HOPPER; 3]);
    let client = Client::new(SHAPE, 4);
    let key = rig::open(&stand_in).load(&client.material()).unwrap();
    let graph = mesh(3, 2);
    let instances = random_instances(&client, &graph, 5);
    let ran = whole(&*key, &graph, &instances).unwrap();
    let launches = [0, 1, 2].map(|gpu| stand_in.count(&format!("blind_rotate on {gpu}")));
    assert!(!launches.contains(&0), "{launches:?}");
    assert!(ran == as_jobs(&*key, &graph, &instances));

    stand_in.inject("a kernel", 1, 3, ILLEGAL_ADDRESS);
    assert_says(
        whole(&*key, &graph, &instances),
        &["GPU 1", "ILLEGAL_ADDRESS"],
    );
    assert!(whole(&*key, &graph, &instances).unwrap() == ran);
}

#[test]
fn a_fault_with_two_rounds_under_way_fails_only_its_run() {
    let stand_in = rig::start(&[HOPPER]);
    let client = Client::new(SHAPE, 5);
    let graph = mesh(97, 1);
    let instances = random_instances(&client, &graph, 1);
    for (function, skips) in [("cuMemAlloc_v2", [0, 12]), ("cuLaunchKernel", [2, 9])] {
        for skip in skips {
            let key = rig::open(&stand_in).load(&client.material()).unwrap();
            stand_in.inject(function, 0, skip, OUT_OF_MEMORY);
            assert_says(whole(&*key, &graph, &instances), &["GPU 0", function]);
            let ran = whole(&*key, &graph, &instances).unwrap();
            assert_decrypts(&client, &graph, &instances, &ran);
        }
    }
}
