//! What the host does to keep GPUs busy: tables, buffers, threads, keys and several GPUs.

use crate::client::Client;
use crate::rig::{self, TOY, paper_1};
use fpt_core::{Device, Job, KeySwitch, Table};
use fpt_cuda_stand_in::{ADA, HOPPER};
use rand::prelude::*;

#[test]
fn steady_runs_allocate_nothing_and_move_only_their_ciphertexts_and_indices() {
    let stand_in = rig::start(&[HOPPER]);
    let client = Client::new(paper_1(8), 1);
    let key = rig::open(&stand_in).load(&client.material()).unwrap();
    // Each call of TFHE-rs brings a copy of its table, as these do.
    let jobs = || -> Vec<_> {
        let job = |_| Job::bootstrap(vec![0; 9], Table::new(vec![1 << 61; 512]), KeySwitch::After);
        (0..6).map(job).collect()
    };
    let names = ["cuMemAlloc_v2", "cuMemHostAlloc", "bytes up", "bytes down"];
    let counts = || names.map(|name| stand_in.count(name));
    key.run(&jobs()).unwrap();
    key.run(&jobs()).unwrap();
    let before = counts();
    key.run(&jobs()).unwrap();
    let added: Vec<_> = counts()
        .iter()
        .zip(before)
        .map(|(now, then)| now - then)
        .collect();
    let (ciphertexts, indices) = (6 * 9 * 4, (3 * 6 + 1) * 4);
    assert_eq!(added, [0, 0, ciphertexts + indices, ciphertexts]);
}

#[test]
fn ever_new_tables_stay_right_in_bounded_memory() {
    let stand_in = rig::start(&[HOPPER]);
    // A store holds 64 of these tables.
    let client = Client::new(
        rig::shortint(fpt_core::KeyShape::new(1, 1, 16384, (15, 2), (20, 1))),
        2,
    );
    let key = rig::open(&stand_in).load(&client.material()).unwrap();
    let mut random = StdRng::seed_from_u64(3);
    let old = client.rough_table(&mut random);
    let mut held = Vec::new();
    for _ in 0..24 {
        let mut tables = vec![old.clone()];
        tables.extend((0..3).map(|_| client.rough_table(&mut random)));
        let job = |table| Job::bootstrap(vec![0, 1 << 60], table, KeySwitch::Omitted);
        let jobs: Vec<_> = tables.into_iter().map(job).collect();
        client.assert_right(&jobs, &key.run(&jobs).unwrap());
        held.push(stand_in.count("device bytes"));
    }
    assert_eq!(held[2], held[23]);
}

#[test]
fn a_run_of_any_size_is_cut_to_fit() {
    let stand_in = rig::start(&[HOPPER]);
    let client = Client::new(TOY, 4);
    let key = rig::open(&stand_in).load(&client.material()).unwrap();
    assert!(key.run(&[]).unwrap().is_empty());
    client.check(&*key, 101, 5);
    assert_eq!(stand_in.count("plain_rotate"), 26);
}

#[test]
fn threads_and_keys_share_gpus_that_outlive_their_device() {
    let stand_in = rig::start(&[HOPPER, ADA]);
    let clients = [
        Client::new(TOY, 6),
        Client::new(TOY, 7),
        Client::new(paper_1(8), 8),
    ];
    let device = rig::open(&stand_in);
    let keys = clients
        .each_ref()
        .map(|client| device.load(&client.material()).unwrap());
    drop(device);
    std::thread::scope(|scope| {
        for thread in 0..9 {
            let (client, key) = (&clients[thread % 3], &keys[thread % 3]);
            scope.spawn(move || {
                for round in 0..3 {
                    client.check(&**key, 1 + 2 * thread, (3 * thread + round) as u64);
                }
            });
        }
    });
    assert!(stand_in.count("cuStreamCreate") > 2);
}

#[test]
fn idle_gpus_share_a_large_run_and_give_the_bits_of_one() {
    let stand_in = rig::start(&[HOPPER, ADA, HOPPER]);
    let client = Client::new(paper_1(8), 9);
    let jobs = client.jobs(13, 10);
    let launches = || [0, 1, 2].map(|gpu| stand_in.count(&format!("blind_rotate on {gpu}")));

    let device = rig::open(&stand_in);
    assert_eq!(device.runs_in_flight(), 12);
    let key = device.load(&client.material()).unwrap();
    let outputs = key.run(&jobs).unwrap();
    client.assert_right(&jobs, &outputs);
    assert_eq!(launches(), [1, 1, 1]);
    key.run(&jobs[..2]).unwrap();
    assert_eq!(launches(), [2, 1, 1]);

    let mut settings = rig::settings(&stand_in);
    settings.gpus = vec![2];
    let alone = fpt_cuda::Cuda::open(&settings).unwrap();
    assert!(alone.load(&client.material()).unwrap().run(&jobs).unwrap() == outputs);
    assert_eq!(launches(), [2, 1, 2]);
}
