//! Oblivious random numbers on the device, which must be stock's very values.

use crate::server::{Server, assert_refused};
use crate::sets::*;
use fpt_backend::FptServerKey;
use std::num::NonZeroU64;
use tfhe::prelude::*;
use tfhe::shortint::parameters::*;
use tfhe::{FheBool, FheInt16, FheUint8, FheUint32, RangeForRandom, Seed};

#[track_caller]
fn assert_draws_stocks_values(set: impl Into<AtomicPatternParameters>) {
    let set = set.into();
    for dedicated in [true, false] {
        let server = Server::new(config(set).use_dedicated_oprf_key(dedicated));
        let (key, client) = (&server.key, &server.client);
        let block_bits = u64::from(set.message_modulus().0.ilog2());

        let ours = server.takes(32 / block_bits, || {
            key.generate_oblivious_pseudo_random(Seed(1))
        });
        let stocks = server.on_stock(|| FheUint32::generate_oblivious_pseudo_random(Seed(1)));
        let ours: FheUint32 = ours.unwrap();
        server.assert_usable(&ours, server.decrypt(&stocks));
        server.assert_alike(ours, stocks);

        let seed = &b"any bytes will do"[..];
        for bits in [0, 1, 2, 21, 32] {
            server.assert_alike(
                key.generate_oblivious_pseudo_random_bounded(seed, bits)
                    .unwrap(),
                server.on_stock(|| FheUint32::generate_oblivious_pseudo_random_bounded(seed, bits)),
            );
        }

        for seed in (0..6).map(Seed) {
            let decrypt =
                |(boolean, whole, bounded): (FheBool, FheInt16, FheInt16)| -> (bool, i16, i16) {
                    (
                        boolean.decrypt(client),
                        whole.decrypt(client),
                        bounded.decrypt(client),
                    )
                };
            let ours = (
                key.generate_oblivious_pseudo_random(seed).unwrap(),
                key.generate_oblivious_pseudo_random(seed).unwrap(),
                key.generate_oblivious_pseudo_random_bounded(seed, 15)
                    .unwrap(),
            );
            let stocks = server.on_stock(|| {
                (
                    FheBool::generate_oblivious_pseudo_random(seed),
                    FheInt16::generate_oblivious_pseudo_random(seed),
                    FheInt16::generate_oblivious_pseudo_random_bounded(seed, 15),
                )
            });
            assert_eq!(decrypt(ours), decrypt(stocks));
        }
    }
}

#[test]
fn random_numbers_are_stocks_under_each_kind_of_key() {
    assert_draws_stocks_values(SMALL);
    assert_draws_stocks_values(SMALL_32);
    assert_draws_stocks_values(SMALL_OTHER);
    assert_draws_stocks_values(lowered(ONE_ONE, 6));
    assert_draws_stocks_values(small_multi_bit(4));
}

#[test]
fn the_drift_technique_leaves_a_random_mask_as_it_is() {
    let [.., (_, drift)] = modulus_switches(64);
    assert_draws_stocks_values(ClassicPBSParameters {
        modulus_switch_noise_reduction_params: drift,
        ..SMALL
    });
}

#[test]
fn a_number_below_any_bound_is_stocks() {
    let server = Server::new(config(SMALL));
    let cases = [
        (6, None),
        (1, None),
        (1024, None),
        (1_000_003, Some(1e-3)),
        (u32::MAX, Some(0.4)),
    ];
    for (bound, distance) in cases {
        let bound = NonZeroU64::new(bound.into()).unwrap();
        let range = RangeForRandom::new_from_excluded_upper_bound(bound);
        for seed in (0..3).map(Seed) {
            let ours = server
                .key
                .generate_oblivious_pseudo_random_custom_range(seed, bound, distance);
            let stocks = server.on_stock(|| {
                FheUint32::generate_oblivious_pseudo_random_custom_range(seed, &range, distance)
            });
            assert_eq!(server.decrypt(&ours.unwrap()), server.decrypt(&stocks));
        }
    }
}

#[test]
fn a_range_that_the_type_cannot_hold_is_refused() {
    let server = Server::new(config(SMALL));
    let key = &server.key;
    let below = |bound, distance| -> Result<FheUint8, _> {
        let bound = NonZeroU64::new(bound).unwrap();
        key.generate_oblivious_pseudo_random_custom_range(Seed(1), bound, distance)
    };
    server.takes(0, || {
        let unsigned = key.generate_oblivious_pseudo_random_bounded::<FheUint8>(Seed(1), u64::MAX);
        assert_refused(unsigned, "room for 8");
        let signed = key.generate_oblivious_pseudo_random_bounded::<FheInt16>(Seed(1), 16);
        assert_refused(signed, "room for 15");
        assert_refused(below(257, None), "does not fit in 8 bits");
        assert_refused(below(512, None), "room for 8");
        for distance in [0.0, 1.0, f64::NAN] {
            assert_refused(below(6, Some(distance)), "between 0 and 1");
        }
    });
}
