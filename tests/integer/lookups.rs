//! Lookups on a shortint key: packed, single, with many tables, and on compressed ciphertexts.

use crate::doubles::{Unplugged, cpu, panic_text};
use crate::sets::*;
use fpt_backend::{Backend, Error, FptKey};
use tfhe::shortint::parameters::*;
use tfhe::shortint::{Ciphertext, ClientKey};

/// All that a caller can see of a ciphertext, but its noise.
fn seen(client: &ClientKey, ct: &Ciphertext) -> impl PartialEq + std::fmt::Debug + use<> {
    let moduli = (
        ct.message_modulus,
        ct.carry_modulus,
        ct.ct.ciphertext_modulus(),
    );
    let state = (
        ct.degree,
        ct.noise_level(),
        ct.is_trivial(),
        ct.atomic_pattern,
    );
    (client.decrypt_message_and_carry(ct), moduli, state)
}

/// One of each pattern and each modulus switch.
fn patterns() -> [AtomicPatternParameters; 7] {
    [
        SMALL.into(),
        SMALL_OTHER.into(),
        lowered_32(KS32, 16).into(),
        lowered(DRIFT, 16).into(),
        small_multi_bit(2).into(),
        small_multi_bit(3).into(),
        small_multi_bit(4).into(),
    ]
}

#[test]
fn packs_of_any_size_give_stocks_results_in_order() {
    for set in patterns() {
        let (backend, (client, stock)) = (cpu(), shortint_keys(set));
        let key = backend.shortint_key(&stock).unwrap();
        for size in [0, 1, 11, 12, 13, 25, 200] {
            let input = |i: u64| match i % 5 {
                4 => key.unchecked_create_trivial(i % 16),
                _ => client.unchecked_encrypt(i % 16),
            };
            let inputs: Vec<_> = (0..size).map(input).collect();
            let tables: Vec<_> = (0..size)
                .map(|i| key.generate_lookup_table(|x| (x * x + i) % (i % 15 + 2)))
                .collect();
            let before = backend.stats();
            let outputs = key.packed_lookups(&inputs, &tables).unwrap();
            assert_eq!(backend.stats().since(&before).bootstraps, size - size / 5);
            assert_eq!(outputs.len(), inputs.len());
            for ((input, table), output) in inputs.iter().zip(&tables).zip(&outputs) {
                assert_eq!(
                    seen(&client, output),
                    seen(&client, &stock.apply_lookup_table(input, table))
                );
                // The rest of a batch changes no bit of a result.
                assert!(*output == key.apply_lookup_table(input, table));
            }
        }
    }
}

#[test]
fn every_input_of_a_table_is_right_at_every_message_size() {
    for set in [lowered(ONE_ONE, 16), DEFAULT, lowered(THREE_THREE, 8)] {
        let (backend, (client, stock)) = (cpu(), shortint_keys(set));
        let key = backend.shortint_key(&stock).unwrap();
        let values = set.message_modulus.0 * set.carry_modulus.0;
        let table = key.generate_lookup_table(|x| (7 * x + 3) % values);
        let inputs: Vec<_> = (0..values).map(|x| client.unchecked_encrypt(x)).collect();
        let outputs = key
            .packed_lookups(&inputs, &vec![&table; inputs.len()])
            .unwrap();
        let found: Vec<_> = outputs
            .iter()
            .map(|ct| client.decrypt_message_and_carry(ct))
            .collect();
        assert_eq!(
            found,
            (0..values)
                .map(|x| (7 * x + 3) % values)
                .collect::<Vec<_>>()
        );
    }
}

#[test]
fn many_tables_take_one_rotation() {
    for set in patterns() {
        let (backend, (client, stock)) = (cpu(), shortint_keys(set));
        let key = backend.shortint_key(&stock).unwrap();
        let tables =
            key.generate_many_lookup_table(&[&|x| x + 1, &|x| x * x, &|x| 3 - x, &|x| x % 2]);
        for input in (0..4).map(|x| client.encrypt(x)) {
            let [ours, theirs] = [&key, &stock].map(|key| {
                let outputs = key.apply_many_lookup_table(&input, &tables);
                outputs
                    .iter()
                    .map(|ct| seen(&client, ct))
                    .collect::<Vec<_>>()
            });
            assert_eq!(ours, theirs);
        }
        assert_eq!(backend.stats().bootstraps, 4);
    }
}

/// We read a compressed ciphertext's private fields through its serialised form, so this fails if
/// TFHE-rs changes that form.
#[test]
fn compressed_ciphertexts_are_read_as_stock_reads_them() {
    for set in patterns() {
        let (backend, (client, stock)) = (cpu(), shortint_keys(set));
        let key = backend.shortint_key(&stock).unwrap();
        // A ramp shows a rotation that is off by one step.
        let mut ramp = key.generate_lookup_table(|x| x);
        let step = (1 << 63) / set.polynomial_size().0 as u64;
        for (word, i) in ramp.acc.get_mut_body().as_mut().iter_mut().zip(0..) {
            *word = i * step;
        }
        for x in 0..8 {
            // Unequal moduli show fields that change places.
            let input = client.encrypt_with_message_modulus(x, MessageModulus(8));
            let compressed = key.switch_modulus_and_compress(&input);
            let [ours, theirs] =
                [&key, &stock].map(|key| seen(&client, &key.decompress(&compressed)));
            assert_eq!(ours, theirs);
            let [ours, theirs] = [&key, &stock].map(|key| {
                client
                    .decrypt_no_decode(&key.decompress_and_apply_lookup_table(&compressed, &ramp))
                    .0
            });
            assert!((ours.wrapping_sub(theirs) as i64).unsigned_abs() < step / 2);
        }
        assert_eq!(backend.stats().bootstraps, 16);
    }
}

#[test]
fn a_ciphertext_compressed_for_another_key_is_refused() {
    let key = cpu().shortint_key(&shortint_keys(SMALL).1).unwrap();
    let larger = ClassicPBSParameters {
        polynomial_size: PolynomialSize(512),
        ..SMALL
    };
    let sets: [(AtomicPatternParameters, _); 3] = [
        (SMALL_OTHER.into(), "dimension 14 but this key takes 10"),
        (larger.into(), "another polynomial size"),
        (small_multi_bit(4).into(), "multi-bit"),
    ];
    for (set, reason) in sets {
        let (client, stock) = shortint_keys(set);
        let compressed = stock.switch_modulus_and_compress(&client.encrypt(1));
        let text = panic_text(|| key.decompress(&compressed));
        assert!(text.contains(reason), "{text}");
    }
}

#[test]
fn bad_input_is_refused_before_anything_runs() {
    let (backend, (client, stock)) = (cpu(), shortint_keys(SMALL));
    let (other_client, other) = shortint_keys(SMALL_OTHER);
    let key = backend.shortint_key(&stock).unwrap();
    let (good, table) = (&client.encrypt(1), &key.generate_lookup_table(|x| x));
    let (foreign, foreign_table) = (
        &other_client.encrypt(1),
        &other.generate_lookup_table(|x| x),
    );
    let mut encrypted_table = table.clone();
    encrypted_table.acc.as_mut()[0] = 1;
    let mut narrow = good.clone();
    narrow.ct = tfhe::core_crypto::prelude::LweCiphertext::from_container(
        good.ct.as_ref().to_vec(),
        CiphertextModulus::try_new_power_of_2(63).unwrap(),
    );

    for (input, bad_table, reason) in [
        (foreign, table, "dimension 14 but this key takes 256"),
        (&narrow, table, "not the modulus 2^64"),
        (good, foreign_table, "polynomials of 512"),
        (good, &encrypted_table, "the table is encrypted"),
    ] {
        let error = key
            .packed_lookups(&[good, input], &[table, bad_table])
            .unwrap_err();
        assert!(error.to_string().contains(reason), "{error}");
        assert_eq!(
            panic_text(|| key.apply_lookup_table(input, bad_table)),
            error.to_string()
        );
    }
    let uneven = key.packed_lookups(&[good, good], &[table]);
    assert!(matches!(uneven, Err(Error::Lengths { lengths, .. }) if lengths == [2, 1]));
    assert!(matches!(
        stock.packed_lookups(&[good], &[table]),
        Err(Error::UnsupportedKey(_))
    ));
    assert_eq!(backend.stats().jobs, 0);
    assert_eq!(client.decrypt(&key.apply_lookup_table(good, table)), 1);
}

#[test]
fn a_failing_device_is_reported_and_never_replaced() {
    let (client, stock) = shortint_keys(SMALL);
    let backend = Backend::new(Unplugged::default()).unwrap();
    let key = backend.shortint_key(&stock).unwrap();
    let (mut input, table) = (client.encrypt(2), key.generate_lookup_table(|x| x + 1));
    let error = key
        .packed_lookups(&[&input; 200], &[&table; 200])
        .unwrap_err();
    assert_eq!(
        error.to_string(),
        "the device `unplugged` failed: the cable is out"
    );
    assert_eq!(
        panic_text(|| key.apply_lookup_table_assign(&mut input, &table)),
        error.to_string()
    );
    assert_eq!(client.decrypt(&input), 2);

    let (client, stock) = keys(config(SMALL));
    let key = backend.server_key(&stock).unwrap();
    let a = <tfhe::FheUint32 as tfhe::prelude::FheEncrypt<_, _>>::encrypt(5u32, &client);
    assert_eq!(
        panic_text(|| backend.install(&key, || &a * &a)),
        error.to_string()
    );
    assert_eq!(backend.stats().bootstraps, 0);
}
