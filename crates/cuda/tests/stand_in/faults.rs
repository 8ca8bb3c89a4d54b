//! A fault fails its own jobs, says its cause, and leaves the rest working.

use crate::client::Client;
use crate::rig::{self, TOY, assert_says, paper_1};
use fpt_core::{Device, Job, KeySwitch, Table};
use fpt_cuda::Cuda;
use fpt_cuda_stand_in::{Gpu, HOPPER, ILLEGAL_ADDRESS, OUT_OF_MEMORY, OUT_OF_RESOURCES};
use std::time::Duration;

/// Each function that can refuse, with a code that it may give.
const REFUSALS: [(&str, i32, &str); 9] = [
    ("cuMemAlloc_v2", OUT_OF_MEMORY, "OUT_OF_MEMORY"),
    ("cuMemHostAlloc", OUT_OF_MEMORY, "OUT_OF_MEMORY"),
    ("cuStreamCreate", OUT_OF_MEMORY, "OUT_OF_MEMORY"),
    ("cuModuleLoadData", OUT_OF_MEMORY, "OUT_OF_MEMORY"),
    ("cuModuleGetFunction", OUT_OF_MEMORY, "OUT_OF_MEMORY"),
    ("cuFuncSetAttribute", 1, "INVALID_VALUE"),
    ("cuMemcpyHtoDAsync_v2", 1, "INVALID_VALUE"),
    ("cuMemcpyDtoHAsync_v2", 999, "error 999"),
    ("cuLaunchKernel", OUT_OF_RESOURCES, "OUT_OF_RESOURCES"),
];

#[test]
fn each_call_of_a_load_and_a_run_may_fail_and_the_next_try_is_right() {
    let mut client = Client::new(fpt_core::KeyShape::new(2, 1, 512, (10, 2), (7, 2)), 1);
    client.method = client.drift(0.5);
    assert_each_call_may_fail(&client);
}

#[test]
fn each_call_for_a_multi_bit_key_may_fail_and_the_next_try_is_right() {
    let shape = rig::shortint(fpt_core::KeyShape::new(4, 1, 64, (11, 2), (7, 2)));
    assert_each_call_may_fail(&Client::new(shape.with_grouping(2), 1));
}

fn assert_each_call_may_fail(client: &Client) {
    let jobs = client.jobs(4, 2);
    let attempt = |device: &Cuda| device.load(&client.material())?.run(&jobs);

    let stand_in = rig::start(&[HOPPER]);
    let right = attempt(&rig::open(&stand_in)).unwrap();
    client.assert_right(&jobs, &right);
    let calls = REFUSALS.map(|(function, ..)| stand_in.count(function));

    for ((function, code, name), calls) in REFUSALS.into_iter().zip(calls) {
        assert!(calls > 0, "{function}");
        for skip in 0..calls {
            let device = rig::open(&stand_in);
            stand_in.inject(function, 0, skip as i32, code);
            assert_says(attempt(&device), &["GPU 0", function, name]);
            assert!(attempt(&device).unwrap() == right);
        }
    }
}

#[test]
fn a_failed_launch_fails_one_of_the_runs_that_are_under_way() {
    let stand_in = rig::start(&[HOPPER]);
    let client = Client::new(TOY, 3);
    let key = rig::open(&stand_in).load(&client.material()).unwrap();
    stand_in.inject("cuLaunchKernel", 0, 17, OUT_OF_RESOURCES);
    let run = |seed| {
        let jobs = client.jobs(12, seed);
        (key.run(&jobs)).map(|outputs| client.assert_right(&jobs, &outputs))
    };
    let failures = std::thread::scope(|scope| {
        let threads = [0, 1, 2, 3].map(|seed| scope.spawn(move || run(seed)));
        threads.map(|thread| u32::from(thread.join().unwrap().is_err()))
    });
    assert_eq!(failures.iter().sum::<u32>(), 1);
}

#[test]
fn a_key_that_does_not_fit_is_refused_until_another_is_dropped() {
    let stand_in = rig::start(&[Gpu {
        memory: 20 << 20,
        ..HOPPER
    }]);
    let client = Client::new(paper_1(80), 4);
    let device = rig::open(&stand_in);
    let first = device.load(&client.material()).unwrap();
    assert_says(
        device.load(&client.material()),
        &["OUT_OF_MEMORY", "drop keys"],
    );
    client.check(&*first, 1, 5);
    drop(first);
    client.check(&*device.load(&client.material()).unwrap(), 1, 6);
}

#[test]
fn a_gpu_that_faults_or_stalls_is_given_up_and_the_others_go_on() {
    let stand_in = rig::start(&[HOPPER, HOPPER]);
    let mut settings = rig::settings(&stand_in);
    settings.timeout = Duration::from_secs(1);
    let device = Cuda::open(&settings).unwrap();
    let client = Client::new(TOY, 7);
    let key = device.load(&client.material()).unwrap();
    let jobs = client.jobs(2, 8);

    stand_in.inject("a kernel", 0, 1, ILLEGAL_ADDRESS);
    assert_says(key.run(&jobs), &["GPU 0", "ILLEGAL_ADDRESS", "restart"]);
    client.check(&*key, 9, 9);
    client.check(&*device.load(&client.material()).unwrap(), 9, 10);

    stand_in.inject("a stall", 1, 1, 1);
    assert_says(key.run(&jobs), &["GPU 1", "has not finished a run in 1s"]);
    assert_says(key.run(&jobs), &["restart"]);
    assert_says(device.load(&client.material()), &["restart"]);
}

#[test]
fn an_index_that_the_kernels_would_trust_never_reaches_them() {
    let stand_in = rig::start(&[HOPPER]);
    let key = rig::open(&stand_in)
        .load(&Client::new(TOY, 11).material())
        .unwrap();
    let table = Table::new(vec![0; 64]);
    let bad = [
        (7, table.clone()),
        (6, Table::new(vec![0; 32])),
        (6, table.with_outputs([64])),
    ];
    for (words, table) in bad {
        let job = Job::bootstrap(vec![0; words], table, KeySwitch::After);
        assert!(key.run(&[job]).is_err());
    }
    assert_eq!(stand_in.count("plain_rotate"), 0);
}

#[test]
fn the_stand_in_sees_a_handle_that_is_still_held() {
    let stand_in = rig::start(&[HOPPER]);
    let _key = rig::open(&stand_in).load(&Client::new(TOY, 12).material());
    for what in ["memory", "a stream", "a module", "a context"] {
        assert!(
            stand_in
                .complaints()
                .contains(&format!("{what} was never freed"))
        );
    }
}
