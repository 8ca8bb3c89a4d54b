//! One job, key, device and SIMD level give the same bits, whatever the threads and the grouping.
//! Devices of one arithmetic also give the same bits as each other.

use crate::keys::{SIMD_LEVELS, client_key, cpu_levels};
use fpt_backend::device::{Job, KeySwitch, Output, Table};
use fpt_backend::params::{BOOLEAN_SETS, Noise, TOY};
use fpt_backend::queue::KeyQueue;
use fpt_backend::{Backend, FptKey};
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use tfhe::boolean::prelude::*;
use tfhe::shortint::parameters::{ClassicPBSParameters, PARAM_MESSAGE_2_CARRY_2};

/// One more than a batch.
const JOBS: usize = 13;

/// Jobs of every kind on random words, some with several outputs.
fn jobs(queue: &KeyQueue, table: &Table) -> Vec<Job> {
    let (shape, mut rng) = (queue.shape(), StdRng::seed_from_u64(8));
    let (small, large) = (
        shape.lwe_dimension,
        shape.glwe_dimension * shape.polynomial_size,
    );
    let mut lwe = |dimension| (0..=dimension).map(|_| rng.r#gen()).collect();
    let job = |i| match i % 5 {
        0 => Job::bootstrap(lwe(small), table.clone(), KeySwitch::After),
        1 => Job::bootstrap(lwe(large), table.clone(), KeySwitch::Before),
        2 => Job::bootstrap(lwe(small), table.clone(), KeySwitch::Omitted),
        3 => Job::bootstrap(
            lwe(small),
            table.clone().with_outputs([0, 7]),
            KeySwitch::After,
        ),
        _ => Job::key_switch(lwe(large)),
    };
    (0..JOBS).map(job).collect()
}

fn in_groups(queue: &KeyQueue, jobs: &[Job], size: usize) -> Vec<Output> {
    let outputs = jobs
        .chunks(size)
        .flat_map(|group| queue.run(group.to_vec()));
    outputs.map(Result::unwrap).collect()
}

/// `device` ends where an option may follow.
fn assert_same_bits(device: &str, table: &Table, load: impl Fn(Backend) -> KeyQueue) {
    let open = |threads| load(Backend::open(&format!("{device}threads={threads}")).unwrap());
    let mut first = None;
    for threads in [1, 2, 3, 8] {
        let queue = open(threads);
        let jobs = jobs(&queue, table);
        // Jobs that come alone leave every other thread idle, and so free to help.
        let alone = in_groups(&queue, &jobs, 1);
        let expected = &*first.get_or_insert_with(|| alone.clone());
        let check = |outputs: Vec<Output>, how: &str| {
            assert!(outputs == *expected, "{device}threads={threads}, {how}");
        };
        check(alone, "alone");
        check(in_groups(&queue, &jobs, JOBS), "all at once");
        // Three callers at once cut each other's groups anew.
        std::thread::scope(|scope| {
            for size in [1, 2, 5] {
                let (queue, jobs) = (&queue, &jobs);
                scope.spawn(move || check(in_groups(queue, jobs, size), "beside other callers"));
            }
        });
    }
}

/// `model`, and `cpu` at each level that this machine has.
fn devices() -> Vec<String> {
    let levels = SIMD_LEVELS.map(|level| format!("cpu:simd={level},"));
    let levels = levels
        .into_iter()
        .filter(|device| Backend::open(device).is_ok());
    let devices: Vec<_> = levels.chain(["model:".to_owned()]).collect();
    assert!(devices.len() > 1);
    devices
}

fn assert_boolean(devices: &[String], lwe_dimension: LweDimension) {
    let parameters = BooleanParameters {
        lwe_dimension,
        ..DEFAULT_PARAMETERS
    };
    let stock = ServerKey::new(&client_key(&parameters));
    let table = Table::new(vec![1 << 61; parameters.polynomial_size.0]);
    for device in devices {
        assert_same_bits(device, &table, |backend| {
            let backend = backend.with_noise(BOOLEAN_SETS[0].noise());
            backend.boolean_key(&stock).unwrap().queue().clone()
        });
    }
}

#[test]
fn the_default_key_gives_the_same_bits_on_any_threads_and_in_any_batch() {
    assert_boolean(&devices()[..1], DEFAULT_PARAMETERS.lwe_dimension);
}

#[test]
fn with_a_boolean_key_each_device_and_level_repeats_its_own_bits() {
    // Long enough for `cpu` to take whole turns out of its accumulators on the way.
    assert_boolean(&devices(), LweDimension(67));
}

#[test]
fn with_a_64_bit_key_each_device_and_level_repeats_its_own_bits() {
    // Its key switching key is large enough for idle threads to help with.
    let set = ClassicPBSParameters {
        lwe_dimension: LweDimension(49),
        ..PARAM_MESSAGE_2_CARRY_2
    };
    let stock = tfhe::shortint::ServerKey::new(&tfhe::shortint::ClientKey::new(set));
    let table = stock.generate_lookup_table(|x| 15 - x).acc;
    let table = Table::new(table.get_body().as_ref());
    let noise = Noise::new(1.1e-6, 4.1e-15, -128.0).unwrap();
    for device in devices() {
        assert_same_bits(&device, &table, |backend| {
            let key = backend.with_noise(noise).shortint_key(&stock).unwrap();
            key.queue().unwrap().clone()
        });
    }
}

#[test]
fn devices_give_each_others_bits_where_their_arithmetic_is_the_same() {
    let stock = ServerKey::new(&client_key(&TOY.parameters));
    let table = Table::new(vec![1 << 61; TOY.shape().polynomial_size]);
    let outputs_on = |backend: &Backend| {
        let key = backend.boolean_key(&stock).unwrap();
        in_groups(key.queue(), &jobs(key.queue(), &table), JOBS)
    };
    let on = |device| outputs_on(&Backend::open(device).unwrap());

    let modelled = on("model");
    assert!(on("sim:width=8") == modelled);
    assert!(on("sim:width=2,architecture=dot-product-unrolled") == modelled);
    // So the comparison can tell two arithmetics apart.
    assert!(on("model:preset=wide") != modelled && on("cpu") != modelled);

    // An FFT rounds in its own way at each SIMD level, but a key switch is all integers.
    let key_switches = |backend| Vec::from_iter(outputs_on(backend).into_iter().skip(4).step_by(5));
    let levels = cpu_levels();
    for level in &levels[1..] {
        assert!(key_switches(level) == key_switches(&levels[0]));
    }
}
