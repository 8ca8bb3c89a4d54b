//! The check for repeats, on a stand-in for a key. Its secret is zero, so a body is its phase, and
//! like a real rotation's, a result's mask and error depend on the rounded mask alone, up to sign.

use super::{JobRunner, JobStore, run};
use crate::{Builder, Graph, GraphRun, Lwe, Origin, Source, Sum, Value, fit};
use fpt_core::{Error, Job, KeyShape, NoiseBudget, Output, Parameters};
use rand::prelude::*;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::sync::Arc;

const EIGHTH: u64 = 1 << 61;
const BITS: [u64; 2] = [EIGHTH.wrapping_neg(), EIGHTH];
const SHAPE: KeyShape = Parameters::DEFAULT.shape;
const ROTATION: u64 = 1 << 54;

/// The size of each result's error.
const ERROR: i64 = 1 << 40;

#[derive(Default)]
struct StandIn {
    bootstraps: usize,
    /// The error of the last sum, in units of one result's.
    last_error: i64,
}

impl JobRunner for &mut StandIn {
    type Tickets = Vec<Output>;

    fn round(&self) -> usize {
        12
    }

    fn submit(&mut self, jobs: Vec<Job>) -> Result<Vec<Output>, Error> {
        assert!(jobs.len() <= 12);
        self.bootstraps += jobs.len();
        Ok(jobs.iter().map(|job| vec![self.bootstrap(job)]).collect())
    }

    fn wait(&mut self, outputs: Vec<Output>) -> Result<Vec<Output>, Error> {
        Ok(outputs)
    }
}

impl StandIn {
    fn bootstrap(&mut self, job: &Job) -> Vec<u64> {
        let (body, mask) = job.input().split_last().unwrap();
        let round = |word: u64| word.wrapping_add(ROTATION / 2) / ROTATION;
        let [plus, minus] = [1, u64::MAX]
            .map(|sign| Vec::from_iter(mask.iter().map(|word| round(word.wrapping_mul(sign)))));
        let seed = BuildHasherDefault::<DefaultHasher>::default().hash_one(plus.min(minus));
        self.last_error = (body.wrapping_add(ROTATION / 2) << 3) as i64 / 8 / ERROR;

        let (table, place) = (job.table().unwrap().polynomial(), round(*body) as usize);
        let value = table[place % 512].wrapping_mul(if place < 512 { 1 } else { u64::MAX });
        let mut rng = StdRng::seed_from_u64(seed);
        let error = if rng.r#gen() { ERROR } else { -ERROR };
        let mask = (0..mask.len()).map(|_| rng.r#gen::<u64>() << 32);
        mask.chain([value.wrapping_add_signed(error)]).collect()
    }
}

fn encrypt(seed: u64, phase: u64) -> Vec<u32> {
    let mut rng = StdRng::seed_from_u64(seed);
    let mask = (0..SHAPE.lwe_dimension).map(|_| rng.r#gen());
    mask.chain([(phase >> 32) as u32]).collect()
}

fn callers(words: Vec<u32>) -> Value {
    Value::from_caller(Lwe::Narrow(Arc::new(words)))
}

fn is_true(value: &Value) -> bool {
    let Lwe::Narrow(words) = &value.lwe else {
        panic!("{value:?}");
    };
    words[SHAPE.lwe_dimension].cast_signed() > 0
}

fn run_once(
    graph: &Graph,
    budget: Option<&NoiseBudget>,
    inputs: Vec<Value>,
) -> Result<(Vec<Value>, StandIn), Error> {
    run_on(SHAPE, graph, budget, inputs)
}

fn run_on(
    shape: KeyShape,
    graph: &Graph,
    budget: Option<&NoiseBudget>,
    inputs: Vec<Value>,
) -> Result<(Vec<Value>, StandIn), Error> {
    let (mut key, mut reported) = (StandIn::default(), 0);
    let (mut instances, mut report) = ([inputs].into_iter(), |done: crate::RoundDone| {
        reported += done.bootstraps;
    });
    let request = GraphRun::new(graph, &mut instances, shape, budget, false, &mut report);
    let outputs = run(request, &mut JobStore::new(&mut key, shape))?.remove(0);
    assert_eq!(reported, key.bootstraps);
    Ok((outputs, key))
}

/// The parity of an odd number of inputs, each of which is first bootstrapped if `copied`.
fn parity(count: usize, source: Source, copied: bool) -> Graph {
    let mut builder = Builder::new();
    let mut bits = builder.inputs(count, source, BITS);
    let copy = builder.fitted(&fit(BITS.map(|bit| (bit, bit))).unwrap());
    if copied {
        bits = Vec::from_iter(bits.into_iter().map(|bit| builder.apply(copy, bit)));
    }
    let odd = builder.fitted(&fit([(0, BITS[0]), (4 * EIGHTH, BITS[1])]).unwrap());
    let sum: Sum = bits.into_iter().map(|bit| bit.plus(EIGHTH) * 2).sum();
    let output = builder.apply(odd, sum);
    builder.finish(vec![output]).unwrap()
}

#[test]
fn results_of_one_mask_are_refreshed_however_the_caller_disguises_it() {
    type Disguise = fn(usize, &mut [u32]);
    let disguises: [(&str, Disguise); 5] = [
        ("equal", |_, _| {}),
        ("negated", |index, words| {
            let sign = if index % 2 == 0 { 1 } else { u32::MAX };
            words.iter_mut().for_each(|w| *w = w.wrapping_mul(sign));
        }),
        ("shifted", |index, words| words[805] += index as u32),
        ("low bits", |index, words| words[0] ^= index as u32),
        ("a zero start", |_, words| words[..100].fill(0)),
    ];
    let budget = NoiseBudget::of(&Parameters::DEFAULT).unwrap();
    let graph = parity(65, Source::Caller, true);
    for (name, disguise) in disguises {
        let input = |index| {
            let mut words = encrypt(1, EIGHTH);
            disguise(index, &mut words);
            callers(words)
        };
        let inputs = Vec::from_iter((0..65).map(input));
        let expected = inputs.iter().filter(|bit| is_true(bit)).count() % 2 == 1;
        let (outputs, key) = run_once(&graph, Some(&budget), inputs).unwrap();
        assert_eq!(is_true(&outputs[0]), expected, "{name}");
        // Unrefreshed, the error would be 2 · 65. Independent errors leave about 2 · 8.
        assert!(key.last_error.abs() <= 2 * 30, "{name}: {}", key.last_error);
        let refreshes = key.bootstraps - 66;
        assert!((50..=70).contains(&refreshes), "{name}: {refreshes}");
    }
}

/// Like a multi-bit key, the stand-in gives noise to the result of a zero mask.
#[test]
fn under_a_multi_bit_key_the_results_of_a_zero_mask_are_repeats() {
    let budget = NoiseBudget::of(&Parameters::DEFAULT).unwrap();
    let graph = parity(65, Source::Caller, true);
    let mut words = encrypt(1, EIGHTH);
    words[..SHAPE.lwe_dimension].fill(0);
    let inputs = vec![callers(words); 65];
    let (outputs, key) = run_on(SHAPE.with_grouping(2), &graph, Some(&budget), inputs).unwrap();
    assert!(is_true(&outputs[0]));
    assert!(key.last_error.abs() <= 2 * 30, "{}", key.last_error);
}

#[test]
fn nothing_is_refreshed_where_masks_differ_or_the_key_bears_the_repeats() {
    let budget = NoiseBudget::of(&Parameters::DEFAULT).unwrap();
    for (count, seeds) in [(65, 65), (5, 1)] {
        let inputs = (0..count).map(|i| callers(encrypt(i % seeds, EIGHTH)));
        let graph = parity(count as usize, Source::Caller, true);
        let (outputs, key) = run_once(&graph, Some(&budget), inputs.collect()).unwrap();
        assert_eq!(
            (is_true(&outputs[0]), key.bootstraps),
            (true, count as usize + 1)
        );
    }
}

#[test]
fn a_result_keeps_its_origin_for_a_later_run_which_takes_no_other() {
    let budget = NoiseBudget::of(&Parameters::DEFAULT).unwrap();
    let (fresh, first) = (
        callers(encrypt(1, EIGHTH)),
        parity(1, Source::Caller, false),
    );
    let result = run_once(&first, None, vec![fresh.clone()])
        .unwrap()
        .0
        .remove(0);
    assert!(matches!(result.origin, Origin::Rotation(_)));

    let later = parity(65, Source::EarlierRun, false);
    let (outputs, key) = run_once(&later, Some(&budget), vec![result; 65]).unwrap();
    assert!(is_true(&outputs[0]) && key.bootstraps > 50);
    let refusal = run_once(&later, Some(&budget), vec![fresh; 65])
        .err()
        .unwrap();
    assert!(refusal.to_string().contains("earlier run"), "{refusal}");
}

#[test]
fn under_unknown_noise_a_gate_refreshes_one_ciphertext_that_is_both_its_inputs() {
    let graph = parity(2, Source::Caller, false);
    for (other, refreshes) in [(encrypt(2, EIGHTH), 0), (encrypt(1, EIGHTH), 1)] {
        let inputs = vec![callers(encrypt(1, EIGHTH)), callers(other)];
        let (outputs, key) = run_once(&graph, None, inputs).unwrap();
        assert_eq!(
            (is_true(&outputs[0]), key.bootstraps),
            (false, 1 + refreshes)
        );
    }
}

#[test]
fn a_repeat_that_no_lookup_can_refresh_is_an_error() {
    let mut builder = Builder::new();
    let whole_torus = [0, 1, 4, 5].map(|eighths| eighths * EIGHTH);
    let inputs = builder.inputs(2, Source::Caller, whole_torus);
    let sign = builder.fitted(&fit(BITS.map(|bit| (bit, bit))).unwrap());
    let output = builder.apply(sign, inputs.into_iter().sum());
    let graph = builder.finish(vec![output]).unwrap();
    let refusal = run_once(&graph, None, vec![callers(encrypt(1, 0)); 2]);
    let refusal = refusal.err().unwrap().to_string();
    assert!(refusal.contains("no bootstrap can refresh it"), "{refusal}");
}
