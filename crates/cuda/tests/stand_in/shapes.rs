//! Every kind of job on every kind of shape, decrypted.

use crate::client::Client;
use crate::rig::{self, TOY, boolean, integer, paper_1, shortint};
use fpt_core::modulus_switch::Method;
use fpt_core::{Device, Job, KeyShape, KeySwitch, NoiseBudget, Parameters};
use fpt_cuda::Plan;
use fpt_cuda_stand_in::{ADA, Gpu, HOPPER};
use rand::prelude::*;

#[test]
fn every_batch_of_a_fast_shape_is_right_and_gives_the_same_bits() {
    let shapes = [
        boolean(3),
        paper_1(3),
        KeyShape::new(3, 2, 1024, (10, 2), (3, 5)),
        KeyShape::new(3, 1, 1024, (7, 3), (2, 8)),
        shortint(KeyShape::new(9, 4, 512, (23, 1), (5, 3))),
        // Idle warps, beside teams of several warps and two levels.
        KeyShape::new(3, 1, 2048, (12, 2), (7, 2)),
        // The largest polynomials, and the widest digit.
        KeyShape::new(3, 1, 4096, (25, 1), (7, 2)),
    ];
    for shape in shapes {
        let stand_in = rig::start(&[HOPPER]);
        let client = Client::new(shape, 1);
        let key = rig::open(&stand_in).load(&client.material()).unwrap();
        let jobs = client.jobs(7, 2);
        let outputs = key.run(&jobs).unwrap();
        client.assert_right(&jobs, &outputs);
        for count in [2, 4] {
            assert!(key.run(&jobs[..count]).unwrap() == outputs[..count]);
        }
        for tuning in Plan::new(shape, 64, HOPPER.shared_limit).tunings(90) {
            assert!(stand_in.count(&format!("blind_rotate by {}", tuning.batch)) > 0);
        }
        assert_eq!(stand_in.count("plain_rotate"), 0, "{shape:?}");
    }
}

#[test]
fn the_plain_kernels_take_what_the_fast_ones_cannot() {
    let shapes = [
        TOY,
        KeyShape::new(64, 1, 64, (8, 3), (10, 2)).with_order(KeySwitch::Omitted),
        // More than 26 bits of digits, and a key switch whose digit is no byte.
        shortint(KeyShape::new(3, 1, 512, (15, 2), (9, 5))),
        // A spectrum that this card's shared memory does not hold.
        shortint(KeyShape::new(3, 1, 16384, (15, 2), (20, 1))),
    ];
    for shape in shapes {
        let stand_in = rig::start(&[ADA]);
        let client = Client::new(shape, 3);
        let key = rig::open(&stand_in).load(&client.material()).unwrap();
        client.check(&*key, 4, 4);
        assert_eq!(stand_in.count("plain_rotate"), 1);
    }
}

#[test]
fn a_fast_key_with_no_key_switch_loads_none() {
    let stand_in = rig::start(&[HOPPER]);
    let shape = KeyShape::new(512, 1, 512, (10, 2), (10, 2)).with_order(KeySwitch::Omitted);
    let client = Client::new(shape, 5);
    let key = rig::open(&stand_in).load(&client.material()).unwrap();
    assert_eq!(stand_in.count("bytes up"), 8 * shape.bootstrap_key_words());
    client.check(&*key, 2, 6);
    assert_eq!(stand_in.count("blind_rotate"), 1);

    let input = Vec::from_iter(0..=512);
    let nothing = Job::key_switch(input.clone()).for_key(&shape);
    assert_eq!(key.run(&[nothing]).unwrap(), [[input]]);
}

#[test]
fn each_modulus_switch_makes_the_rotation_of_the_hosts() {
    for shape in [TOY, paper_1(8)] {
        let mut client = Client::new(shape, 7);
        // Under these bounds no candidate, some candidate, or the input itself is good enough.
        let drifts = [0.0, 0.9, 9.0].map(|bound| client.drift(bound));
        for method in [Method::Nearest, Method::Centered]
            .into_iter()
            .chain(drifts)
        {
            let stand_in = rig::start(&[HOPPER]);
            client.method = method;
            let key = rig::open(&stand_in).load(&client.material()).unwrap();
            let mut random = StdRng::seed_from_u64(8);
            let table = client.rough_table(&mut random);
            let job = |_| {
                let input = (0..=shape.lwe_dimension).map(|_| random.next_u64());
                Job::bootstrap(input.collect(), table.clone(), KeySwitch::Omitted)
            };
            let jobs: Vec<_> = (0..20).map(job).collect();
            client.assert_right(&jobs, &key.run(&jobs).unwrap());
        }
    }
}

#[test]
fn a_card_with_less_shared_memory_takes_a_smaller_batch() {
    let stand_in = rig::start(&[ADA]);
    let client = Client::new(boolean(3), 9);
    let key = rig::open(&stand_in).load(&client.material()).unwrap();
    client.check(&*key, 9, 10);
    assert_eq!(stand_in.count("blind_rotate by 2"), 1);
}

#[test]
fn a_key_switch_of_many_tiles_is_right() {
    let stand_in = rig::start(&[Gpu {
        multiprocessors: 132,
        ..HOPPER
    }]);
    let client = Client::new(KeyShape::new(40, 1, 512, (10, 2), (7, 2)), 11);
    let key = rig::open(&stand_in).load(&client.material()).unwrap();
    let mut jobs = client.jobs(4 * 67, 12);
    jobs.retain(|job| job.table().is_none());
    client.assert_right(&jobs, &key.run(&jobs).unwrap());
    assert_eq!(stand_in.count("key_switch"), 1);
}

#[test]
fn words_of_32_bits_are_taken_only_where_they_add_no_noise_that_matters() {
    let is_fast = |shape, bits| Plan::new(shape, bits, ADA.shared_limit).is_fast();
    let one_one = shortint(KeyShape::new(879, 4, 512, (23, 1), (5, 3)));
    assert!(is_fast(one_one, 64) && is_fast(integer(918), 64) && is_fast(integer(918), 32));
    for (name, set) in Parameters::NAMED {
        let bits = set.key_switch_bits as usize;
        assert_eq!(
            is_fast(set.shape, bits),
            set.shape.polynomial_size >= 512,
            "{name}"
        );
    }
    // A large weight on a result whose key switch comes last would magnify the key's rounding.
    let mut magnified = integer(918).with_order(KeySwitch::After);
    magnified.encoding = fpt_core::Encoding::shortint(64, 21);
    assert!(!is_fast(magnified, 64) && is_fast(magnified, 32));

    let stand_in = rig::start(&[HOPPER]);
    let stock = NoiseBudget::of(&Parameters::SHORTINT_2_2).unwrap();
    let own = rig::open(&stand_in).noise(&stock).unwrap();
    let ratio = own.output_sigma() / stock.output_sigma();
    assert!(1.0 < ratio && ratio < 1.0001, "{ratio}");
}
