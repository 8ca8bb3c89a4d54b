//! Making keys: from each layer and form, what is refused, and the way back to stock.

use crate::doubles::{counting, cpu};
use crate::sets::*;
use fpt_backend::params::Noise;
use fpt_backend::{Error, FptKey};
use tfhe::prelude::*;
use tfhe::safe_serialization::{safe_deserialize, safe_deserialize_conformant, safe_serialize};
use tfhe::shortint::atomic_pattern::AtomicPatternServerKey;
use tfhe::shortint::parameters::*;
use tfhe::{FheUint32, integer, shortint};

const LIMIT: u64 = 1 << 30;

fn refusal<Key>(result: Result<Key, Error>) -> String {
    match result {
        Err(Error::UnsupportedKey(reason)) => reason,
        _ => panic!("the key should be refused"),
    }
}

/// All rests on TFHE-rs taking an outside atomic pattern, and sending its bootstraps there.
#[test]
fn tfhe_rs_sends_bootstraps_through_our_atomic_pattern() {
    let (backend, (client, stock)) = (cpu(), shortint_keys(SMALL));
    let key = backend.shortint_key(&stock).unwrap();
    assert!(matches!(
        key.atomic_pattern,
        AtomicPatternServerKey::Dynamic(_)
    ));
    let copy = key.clone();
    assert!(copy == key);
    drop((key, stock));
    let product = copy.mul(&client.encrypt(3), &client.encrypt(2));
    assert_eq!(client.decrypt(&product), 2);
    assert_eq!(
        (backend.stats().bootstraps, backend.stats().key_switches),
        (1, 1)
    );
}

#[test]
fn each_layer_loads_from_plain_and_compressed_keys() {
    let (backend, (client, stock)) = (cpu(), keys(config(SMALL)));
    let mut seen = 0;
    let mut assert_device_worked = || {
        assert!(backend.stats().bootstraps > seen);
        seen = backend.stats().bootstraps;
    };

    let compressed = tfhe::CompressedServerKey::new(&client);
    let a = FheUint32::encrypt(1000u32, &client);
    for key in [
        backend.server_key(&stock),
        backend.server_key_from_compressed(&compressed),
    ] {
        let square: u32 = backend.install(&key.unwrap(), || &a * &a).decrypt(&client);
        assert_eq!(square, 1_000_000);
        assert_device_worked();
    }

    let client: &integer::ClientKey = client.as_ref();
    let compressed = integer::CompressedServerKey::new_radix_compressed_server_key(client);
    let a = client.encrypt_radix(1000u32, 16);
    for key in [
        backend.integer_key(stock.as_ref()),
        backend.integer_key_from_compressed(&compressed),
    ] {
        assert_eq!(
            client.decrypt_radix::<u32>(&key.unwrap().mul_parallelized(&a, &a)),
            1_000_000
        );
        assert_device_worked();
    }

    let client: &shortint::ClientKey = client.as_ref();
    let key = backend.shortint_key_from_compressed(&shortint::CompressedServerKey::new(client));
    let a = client.encrypt(3);
    assert_eq!(client.decrypt(&key.unwrap().mul(&a, &a)), 1);
    assert_device_worked();
}

#[test]
fn a_stock_clients_files_are_served_and_it_reads_the_answer() {
    let config = tfhe::ConfigBuilder::default()
        .use_dedicated_oprf_key(false)
        .build();
    let (client, stock) = keys(config);
    let (mut key_file, mut request, mut answer) = (Vec::new(), Vec::new(), Vec::new());
    safe_serialize(&stock, &mut key_file, LIMIT).unwrap();
    safe_serialize(&FheUint32::encrypt(41u32, &client), &mut request, LIMIT).unwrap();
    drop(stock);

    let backend = cpu();
    let stock: tfhe::ServerKey =
        safe_deserialize_conformant(&key_file[..], LIMIT, &config.into()).unwrap();
    let key = backend.server_key(&stock).unwrap();
    let a: FheUint32 = safe_deserialize_conformant(&request[..], LIMIT, &(&key).into()).unwrap();
    safe_serialize(&backend.install(&key, || &a + &a), &mut answer, LIMIT).unwrap();
    assert!(backend.stats().bootstraps >= 16);

    let sum: FheUint32 = safe_deserialize_conformant(&answer[..], LIMIT, &DEFAULT.into()).unwrap();
    assert_eq!(FheDecrypt::<u32>::decrypt(&sum, &client), 82);
}

#[test]
fn only_the_stock_key_serialises_and_conforms() {
    let config = config(SMALL).build();
    let (_, stock) = keys(config);
    let key = cpu().server_key(&stock).unwrap();
    let [original, kept] = [&stock, &key.stock()].map(|key| {
        let mut bytes = Vec::new();
        safe_serialize(key, &mut bytes, LIMIT).unwrap();
        bytes
    });
    assert!(original == kept);
    assert!(
        safe_deserialize::<tfhe::ServerKey>(&kept[..], LIMIT)
            .unwrap()
            .has_oprf_key()
    );
    assert!(key.stock().is_conformant(&config.into()));

    assert!(!key.is_conformant(&config.into()) && !key.has_oprf_key());
    assert!(bincode::serialize(&key).is_err());
    assert!(safe_serialize(&key, Vec::new(), LIMIT).is_err());
}

#[test]
fn the_stock_key_is_reachable_through_any_wrapping() {
    let (backend, (client, stock)) = (cpu(), shortint_keys(SMALL));
    let key = backend.shortint_key(&stock).unwrap();
    assert!(*key.stock() == stock && *stock.stock() == stock);

    // This lowers the key's greatest degree.
    let [wrapped, expected] =
        [key, stock].map(integer::ServerKey::new_radix_server_key_from_shortint);
    assert!(wrapped.stock().into_owned().into_raw_parts() == expected.clone().into_raw_parts());

    let high = high_level(wrapped, Default::default());
    assert!(high.queue().is_ok() && high.stock().queue().is_err());
    let (a, table) = (
        client.encrypt(2),
        expected.into_raw_parts().generate_lookup_table(|x| x + 1),
    );
    assert_eq!(
        client.decrypt(&high.packed_lookups(&[a], &[table]).unwrap()[0]),
        3
    );
}

#[test]
fn a_key_moves_from_one_backend_to_another() {
    let (first, second, (client, stock)) = (cpu(), cpu(), keys(config(SMALL)));
    let key = second
        .server_key(&first.server_key(&stock).unwrap())
        .unwrap();
    let a = FheUint32::encrypt(2u32, &client);
    let sum: u32 = second.install(&key, || &a + &a).decrypt(&client);
    assert_eq!((sum, first.stats().jobs), (4, 0));
    assert!(key.stock().has_oprf_key());
}

#[test]
fn keys_that_cannot_be_accelerated_are_refused_with_the_reason() {
    let backend = cpu();
    let (foreign, _) = counting(&shortint_keys(SMALL).1);
    assert!(refusal(backend.shortint_key(&foreign)).contains("another backend"));

    let (_, narrow) = shortint_keys(ClassicPBSParameters {
        ciphertext_modulus: CiphertextModulus::try_new_power_of_2(63).unwrap(),
        ..SMALL
    });
    assert!(refusal(backend.shortint_key(&narrow)).contains("only the modulus 2^64"));
}

#[test]
fn a_key_whose_parts_do_not_match_is_refused() {
    let parts = |set: ClassicPBSParameters| match shortint_keys(set).1.atomic_pattern {
        AtomicPatternServerKey::Standard(parts) => parts,
        _ => unreachable!(),
    };
    let (mut key, mut mixed) = (shortint_keys(SMALL).1, parts(SMALL));
    mixed.key_switching_key = parts(SMALL_OTHER).key_switching_key;
    key.atomic_pattern = AtomicPatternServerKey::Standard(mixed);
    assert!(refusal(cpu().shortint_key(&key)).contains("does not match"));
}

#[test]
fn a_compressed_key_that_states_a_huge_size_is_refused_unopened() {
    let (backend, (client, _)) = (cpu(), shortint_keys(SMALL));
    let mut bytes = bincode::serialize(&shortint::CompressedServerKey::new(&client)).unwrap();
    // The key switching key's base, levels and row size.
    let sizes = [4u64, 4, 11].map(u64::to_le_bytes).concat();
    let at = bytes
        .windows(24)
        .position(|window| window == sizes)
        .unwrap();
    bytes[at + 16..at + 24].copy_from_slice(&(1u64 << 40).to_le_bytes());
    let damaged: shortint::CompressedServerKey = bincode::deserialize(&bytes).unwrap();
    assert!(
        refusal(backend.shortint_key_from_compressed(&damaged)).contains("size that it states")
    );
    let damaged = integer::CompressedServerKey::from_raw_parts(damaged);
    assert!(refusal(backend.integer_key_from_compressed(&damaged)).contains("size that it states"));
    let damaged = tfhe::CompressedServerKey::from_raw_parts(
        damaged,
        None,
        None,
        None,
        None,
        None,
        None,
        None,
        None,
        Default::default(),
    );
    assert!(refusal(backend.server_key_from_compressed(&damaged)).contains("size that it states"));
}

#[test]
fn the_noise_of_a_shipped_set_is_recognised_and_any_other_can_be_stated() {
    let (backend, (_, stock)) = (cpu(), shortint_keys(KS32));
    let noise = backend
        .shortint_key(&stock)
        .unwrap()
        .queue()
        .unwrap()
        .noise()
        .unwrap();
    // Uniform noise up to 2^b has a σ of 2^b / √3.
    let log2_bounds = [noise.lwe_sigma, noise.glwe_sigma].map(|sigma| (sigma * 3f64.sqrt()).log2());
    assert!((log2_bounds[0] + 19.0).abs() < 0.01 && (log2_bounds[1] + 47.0).abs() < 0.01);
    assert_eq!(noise.log2_failure, KS32.log2_p_fail);

    let (_, custom) = shortint_keys(SMALL);
    assert_eq!(
        backend
            .shortint_key(&custom)
            .unwrap()
            .queue()
            .unwrap()
            .noise(),
        None
    );
    let stated = Noise::new(1e-10, 1e-14, -40.0).unwrap();
    let key = backend.with_noise(stated).shortint_key(&custom).unwrap();
    assert_eq!(key.queue().unwrap().noise(), Some(stated));
}
