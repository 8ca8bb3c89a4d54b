//! Multi-bit keys: every subset, every batch, and every way to cut the steps into launches.

use crate::client::{Client, turns};
use crate::rig::{self, shortint};
use fpt_core::{Device, Job, KeyShape, KeySwitch, reference};
use fpt_cuda::Plan;
use fpt_cuda_stand_in::{ADA, Gpu, HOPPER};
use rand::prelude::*;

const fn multi_bit(
    grouping: usize,
    groups: usize,
    (k, size): (usize, usize),
    bootstrap: (usize, usize),
) -> KeyShape {
    shortint(KeyShape::new(grouping * groups, k, size, bootstrap, (4, 3))).with_grouping(grouping)
}

/// The rotation of TFHE-rs's default set for GPUs, whose bundles have 64 KiB.
const fn group_4(groups: usize) -> KeyShape {
    multi_bit(4, groups, (1, 2048), (22, 1))
}

#[test]
fn every_subset_of_every_grouping_rotates_as_the_exact_reference_does() {
    for grouping in 2..=4 {
        // Group i of the secret is subset i.
        let subsets = 1 << grouping;
        let bits = |subset: u64| (0..grouping).rev().map(move |bit| subset >> bit & 1);
        let secret = Vec::from_iter((0..subsets as u64).flat_map(bits));
        for (size, kernel) in [(512, "multi_bit_steps"), (16, "plain_multi_bit_steps")] {
            let stand_in = rig::start(&[HOPPER]);
            let shape = multi_bit(grouping, subsets, (1, size), (11, 2));
            let client = Client::new(shape, 1).with_secret(secret.clone());
            let key = rig::open(&stand_in).load(&client.material()).unwrap();
            let mut random = StdRng::seed_from_u64(2);
            let table = client.rough_table(&mut random);
            let table = table.with_outputs([0, 1, size / 2, size - 1]);
            let job = |_| {
                let input = (0..=shape.lwe_dimension).map(|_| random.next_u64());
                Job::bootstrap(input.collect(), table.clone(), KeySwitch::Omitted)
            };
            let jobs = Vec::from_iter((0..3).map(job));
            let outputs = key.run(&jobs).unwrap();
            client.assert_right(&jobs, &outputs);

            let exact = reference::bootstrap(&client.material(), jobs[0].input(), &table);
            for (found, exact) in outputs[0].iter().zip(exact) {
                let gap = client
                    .long_phase(found)
                    .wrapping_sub(client.long_phase(&exact));
                assert!(turns(gap).abs() < 1e-5, "{} on {shape:?}", turns(gap));
            }
            assert!(stand_in.count(kernel) > 0, "{shape:?}");
        }
    }
}

#[test]
fn every_batch_of_each_shape_is_right_and_gives_the_same_bits() {
    let shapes = [
        group_4(2),
        multi_bit(3, 2, (1, 2048), (15, 2)),
        multi_bit(2, 4, (1, 4096), (21, 1)),
        // A spare team, and a last thread with fewer polynomials than the others.
        multi_bit(4, 2, (4, 512), (22, 1)),
        multi_bit(2, 3, (2, 1024), (22, 1)),
    ];
    for shape in shapes {
        let stand_in = rig::start(&[ADA]);
        let client = Client::new(shape, 3);
        let key = rig::open(&stand_in).load(&client.material()).unwrap();
        let jobs = client.jobs(9, 4);
        let outputs = key.run(&jobs).unwrap();
        client.assert_right(&jobs, &outputs);
        for count in [2, 4] {
            assert!(key.run(&jobs[..count]).unwrap() == outputs[..count]);
        }
        let tunings = Plan::new(shape, 64, ADA.shared_limit).tunings(ADA.architecture);
        assert!(!tunings.is_empty(), "{shape:?}");
        for tuning in tunings {
            assert!(stand_in.count(&format!("multi_bit_steps by {}", tuning.batch)) > 0);
        }
    }
}

#[test]
fn a_small_workspace_takes_more_launches_and_gives_the_same_bits() {
    let fast = (group_4(5), 128 << 20);
    let plain = (multi_bit(3, 5, (1, 256), (7, 5)), 48 << 20);
    // The fast kernel has 2 waves of 2 steps a launch, and the plain one 4 of 1.
    for ((shape, memory), launches) in [(fast, [2, 2 * 3]), (plain, [4, 4 * 5])] {
        let client = Client::new(shape, 5);
        let mut jobs = client.jobs(9, 6);
        jobs.retain(|job| job.table().is_some());
        let [whole, cut] = [HOPPER.memory, memory].map(|memory| {
            let stand_in = rig::start(&[Gpu { memory, ..HOPPER }]);
            let key = rig::open(&stand_in).load(&client.material()).unwrap();
            (key.run(&jobs).unwrap(), stand_in.count("make_bundles"))
        });
        client.assert_right(&jobs, &cut.0);
        assert!(whole.0 == cut.0);
        assert_eq!([whole.1, cut.1], launches);
    }
}

#[test]
fn one_launch_makes_the_bundles_of_a_wave_of_many_tiles() {
    let stand_in = rig::start(&[Gpu {
        multiprocessors: 132,
        ..HOPPER
    }]);
    let client = Client::new(multi_bit(4, 2, (1, 64), (11, 2)), 7);
    let key = rig::open(&stand_in).load(&client.material()).unwrap();
    client.check(&*key, 120, 8);
    assert_eq!(stand_in.count("make_bundles"), 1);

    let mut key_switches = client.jobs(4, 9);
    key_switches.retain(|job| job.table().is_none());
    client.assert_right(&key_switches, &key.run(&key_switches).unwrap());
}

#[test]
fn runs_side_by_side_never_share_a_workspace_and_steady_ones_allocate_none() {
    let stand_in = rig::start(&[HOPPER]);
    let client = Client::new(multi_bit(2, 4, (1, 64), (11, 2)), 10);
    let key = rig::open(&stand_in).load(&client.material()).unwrap();
    let allocations = [11, 11, 11].map(|seed| {
        client.check(&*key, 4, seed);
        stand_in.count("cuMemAlloc_v2")
    });
    assert_eq!(allocations[1], allocations[2]);
    std::thread::scope(|scope| {
        for thread in 0..4 {
            let (client, key) = (&client, &key);
            scope.spawn(move || (0..5).for_each(|run| client.check(&**key, 7, 5 * thread + run)));
        }
    });
}
