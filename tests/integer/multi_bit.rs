//! Multi-bit keys: who takes them, what they compute, and every meta parameter set of TFHE-rs.

use crate::doubles::{Unplugged, cpu, panic_text};
use crate::sets::*;
use fpt_backend::testing::TestKey;
use fpt_backend::{Backend, Error};
use tfhe::core_crypto::prelude::*;
use tfhe::prelude::*;
use tfhe::shortint::atomic_pattern::{
    AtomicPatternServerKey, KS32AtomicPatternServerKey, StandardAtomicPatternServerKey,
};
use tfhe::shortint::ciphertext::MaxDegree;
use tfhe::shortint::parameters::{
    AtomicPatternParameters, MultiBitPBSParameters, PBSParameters, v1_8,
};
use tfhe::shortint::server_key::{ModulusSwitchConfiguration, ShortintBootstrappingKey};
use tfhe::{CompressedServerKey, FheUint16, shortint};

#[track_caller]
fn refusal<Key>(result: Result<Key, Error>) -> String {
    match result.err() {
        Some(Error::UnsupportedKey(reason)) => reason,
        other => panic!("{other:?}"),
    }
}

#[test]
fn integers_are_right_and_have_the_same_bytes_on_every_run() {
    for grouping in 2..=4 {
        let (client, stock) = keys(config(small_multi_bit(grouping)));
        let compressed = CompressedServerKey::new(&client);
        let [a, b] = [40_503u16, 977].map(|value| FheUint16::encrypt(value, &client));
        let compute = |backend: Backend, from_compressed: bool| {
            let key = match from_compressed {
                true => backend.server_key_from_compressed(&compressed),
                false => backend.server_key(&stock),
            };
            let result = backend.install(&key.unwrap(), || (&a * &b).compress().decompress());
            let clear: u16 = result.decrypt(&client);
            assert_eq!(clear, 40_503u16.wrapping_mul(977), "group {grouping}");
            assert!(backend.stats().bootstraps > 50);
            bincode::serialize(&result).unwrap()
        };
        for from_compressed in [false, true] {
            let alone = Backend::open("cpu:threads=1").unwrap();
            assert!(compute(cpu(), from_compressed) == compute(alone, from_compressed));
        }
    }
}

#[test]
fn a_device_that_does_not_list_the_kind_never_sees_the_key() {
    let stock = shortint_keys(small_multi_bit(4)).1;
    let unplugged = Unplugged::default();
    let fpga = ["model", "sim"].map(|name| Backend::open(name).unwrap());
    for backend in [Backend::new(unplugged.clone()).unwrap()]
        .iter()
        .chain(&fpga)
    {
        let name = backend.device_name();
        assert_eq!(
            refusal(backend.shortint_key(&stock)),
            format!("it is a multi-bit key, which the device `{name}` does not take")
        );
    }
    assert!(unplugged.0.get().is_none());
}

/// `bytes` with `other` in place of the grouping factor of 4, which has `after` bytes behind it.
fn regrouped(mut bytes: Vec<u8>, after: usize, other: u64) -> Vec<u8> {
    let place = bytes.len() - after - 8;
    assert_eq!(bytes[place..][..8], 4u64.to_le_bytes());
    bytes[place..][..8].copy_from_slice(&other.to_le_bytes());
    bytes
}

#[test]
fn a_key_that_misstates_its_grouping_is_refused() {
    let (client, mut stock) = shortint_keys(small_multi_bit(4));
    let honest = bincode::serialize(fourier_key(&mut stock)).unwrap();
    let compressed = bincode::serialize(&shortint::CompressedServerKey::new(&client)).unwrap();
    for (grouping, cause) in [
        (0, "needs 2, 3 or 4"),
        (1, "needs 2, 3 or 4"),
        (3, "not of the size that it states"),
        (6, "needs 2, 3 or 4"),
        (u64::MAX, "needs 2, 3 or 4"),
    ] {
        let bytes = regrouped(honest.clone(), 0, grouping);
        *fourier_key(&mut stock) = bincode::deserialize(&bytes).unwrap();
        assert!(refusal(cpu().shortint_key(&stock)).contains(cause));

        // A flag, the order of the key switch and four limits follow it.
        let bytes = regrouped(compressed.clone(), 1 + 4 + 4 * 8, grouping);
        let key = bincode::deserialize(&bytes).unwrap();
        assert!(refusal(cpu().shortint_key_from_compressed(&key)).contains(cause));
    }
}

fn fourier_key(key: &mut shortint::ServerKey) -> &mut FourierLweMultiBitBootstrapKeyOwned {
    match &mut key.atomic_pattern {
        AtomicPatternServerKey::Standard(StandardAtomicPatternServerKey {
            bootstrapping_key: ShortintBootstrappingKey::MultiBit { fourier_bsk, .. },
            ..
        }) => fourier_bsk,
        _ => unreachable!(),
    }
}

#[test]
fn a_ciphertext_compressed_for_another_key_is_refused() {
    let key = cpu().shortint_key(&shortint_keys(small_multi_bit(4)).1);
    let key = key.unwrap();
    let sets: [(AtomicPatternParameters, _); 2] = [
        (SMALL.into(), "a classic key"),
        (small_multi_bit(3).into(), "grouping factor"),
    ];
    for (set, reason) in sets {
        let (client, stock) = shortint_keys(set);
        let compressed = stock.switch_modulus_and_compress(&client.encrypt(1));
        let text = panic_text(|| key.decompress(&compressed));
        assert!(text.contains(reason), "{text}");
    }
}

/// The model holds TFHE-rs's fit for the doubles, which is a wide bound at group 4.
#[test]
fn the_noise_model_bounds_a_rotation() {
    for set in MULTI_BIT {
        let set = MultiBitPBSParameters {
            lwe_dimension: LweDimension(48),
            ..set
        };
        let key = TestKey::shortint(set).load(&cpu()).unwrap();
        let predicted = key.queue().noise_budget().unwrap().rotation_sigma();
        let ratio = key.rotation_sigma(240, 1).unwrap() / predicted;
        println!(
            "group {}: {ratio:.3} of 2^{:.2}",
            set.grouping_factor.0,
            predicted.log2()
        );
        assert!((0.5..1.05).contains(&ratio), "{ratio}");
    }
}

/// A key of zeros that has every dimension of `set` but n, which is one step of its rotation.
fn blank_key(set: AtomicPatternParameters) -> shortint::ServerKey {
    let atomic_pattern = match set {
        AtomicPatternParameters::Standard(parts) => {
            let (bootstrapping_key, key_switching_key) = blank_parts(set);
            AtomicPatternServerKey::Standard(StandardAtomicPatternServerKey {
                key_switching_key,
                bootstrapping_key,
                pbs_order: parts.encryption_key_choice().into(),
            })
        }
        AtomicPatternParameters::KeySwitch32(_) => {
            let (bootstrapping_key, key_switching_key) = blank_parts(set);
            AtomicPatternServerKey::KeySwitch32(KS32AtomicPatternServerKey {
                key_switching_key,
                bootstrapping_key,
                ciphertext_modulus: set.ciphertext_modulus(),
            })
        }
    };
    shortint::ServerKey {
        atomic_pattern,
        message_modulus: set.message_modulus(),
        carry_modulus: set.carry_modulus(),
        max_degree: MaxDegree::from_msg_carry_modulus(set.message_modulus(), set.carry_modulus()),
        max_noise_level: set.max_noise_level(),
        ciphertext_modulus: set.ciphertext_modulus(),
    }
}

fn blank_parts<Word: UnsignedInteger>(
    set: AtomicPatternParameters,
) -> (ShortintBootstrappingKey<Word>, LweKeyswitchKeyOwned<Word>) {
    let (glwe, size) = (set.glwe_dimension().to_glwe_size(), set.polynomial_size());
    let (base_log, levels) = (set.pbs_base_log(), set.pbs_level());
    let bootstrap = match set {
        AtomicPatternParameters::Standard(PBSParameters::MultiBitPBS(set)) => {
            let (grouping, n) = (set.grouping_factor, LweDimension(set.grouping_factor.0));
            ShortintBootstrappingKey::MultiBit {
                fourier_bsk: FourierLweMultiBitBootstrapKey::new(
                    n, glwe, size, base_log, levels, grouping,
                ),
                thread_count: ThreadCount(1),
                deterministic_execution: true,
            }
        }
        _ => ShortintBootstrappingKey::Classic {
            bsk: FourierLweBootstrapKey::new(LweDimension(1), glwe, size, base_log, levels),
            modulus_switch_noise_reduction_key: ModulusSwitchConfiguration::Standard,
        },
    };
    let key_switch = LweKeyswitchKey::new(
        Word::ZERO,
        set.ks_base_log(),
        set.ks_level(),
        bootstrap.output_lwe_dimension(),
        bootstrap.input_lwe_dimension(),
        CiphertextModulus::new_native(),
    );
    (bootstrap, key_switch)
}

/// The largest whole key has 30 GB. A unit test of `params` checks each set at its own n.
#[test]
fn the_compute_key_of_every_meta_parameter_set_loads_and_bootstraps() {
    seed();
    let backend = cpu();
    for (meta, name) in v1_8::VEC_ALL_META_PARAMETERS {
        let key = backend.shortint_key(&blank_key(meta.compute_parameters));
        let key = key.unwrap_or_else(|error| panic!("{name}: {error}"));
        let mut input = key.create_trivial(1);
        input.ct.as_mut()[0] = 1;
        input.set_noise_level_to_nominal();
        let table = key.generate_lookup_table(|x| x);
        key.apply_lookup_table_assign(&mut input, &table);
    }
    let sets = v1_8::VEC_ALL_META_PARAMETERS.len();
    assert_eq!(backend.stats().bootstraps, sets as u64);
}
