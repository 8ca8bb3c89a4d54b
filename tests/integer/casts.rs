//! Casts between keys through `CastingKey`, against TFHE-rs's `KeySwitchingKey`.

use crate::doubles::cpu;
use crate::server::{Server, assert_refused};
use crate::sets::*;
use fpt_backend::FptKey;
use tfhe::prelude::*;
use tfhe::shortint::parameters::EncryptionKeyChoice::{Big, Small};
use tfhe::shortint::parameters::*;
use tfhe::shortint::{Ciphertext, ClientKey, KeySwitchingKey, ServerKey};
use tfhe::{FheBool, FheInt8, FheUint32, Seed};

const SMALL_ONE_ONE: ClassicPBSParameters = ClassicPBSParameters {
    message_modulus: MessageModulus(2),
    carry_modulus: CarryModulus(2),
    ..SMALL
};

/// Keys that differ from those that the last call made.
fn further_keys(set: impl Into<AtomicPatternParameters>) -> (ClientKey, ServerKey) {
    let client = ClientKey::new(set.into());
    let stock = ServerKey::new(&client);
    (client, stock)
}

/// Casts every message of `from` to each secret of `to`.
#[track_caller]
fn assert_casts_as_stock(from: ClassicPBSParameters, to: impl Into<AtomicPatternParameters>) {
    let (sender, source) = shortint_keys(from);
    let (receiver, stock) = further_keys(to);
    let backend = cpu();
    let key = backend.shortint_key(&stock).unwrap();
    let source_on_device = backend.shortint_key(&source).unwrap();
    let narrows = source.message_modulus.0 > stock.message_modulus.0;
    let inputs = Vec::from_iter((0..from.message_modulus.0).map(|x| sender.encrypt(x)));
    let describe = |block: &Ciphertext| {
        let labels = (
            block.degree,
            block.noise_level(),
            block.message_modulus,
            block.atomic_pattern,
        );
        (receiver.decrypt_message_and_carry(block), labels)
    };

    for secret in [Big, Small] {
        let stocks = KeySwitchingKey::new(
            (&sender, Some(&source)),
            (&receiver, &stock),
            cast_to(secret),
        );
        let expected = Vec::from_iter(inputs.iter().map(|input| describe(&stocks.cast(input))));
        assert!(
            expected
                .iter()
                .map(|cast| cast.0)
                .eq(0..from.message_modulus.0)
        );

        let with_ours = KeySwitchingKey::new(
            (&sender, Some(&source_on_device)),
            (&receiver, &key),
            cast_to(secret),
        );
        for (casting, rotations) in [(stocks, 1), (with_ours, 1 + usize::from(narrows))] {
            let casting = key.casting_key(casting).unwrap();
            let before = backend.stats();
            let outputs = casting.cast_many(&inputs).unwrap();
            assert_eq!(
                backend.stats().since(&before).bootstraps as usize,
                rotations * inputs.len()
            );
            assert_eq!(Vec::from_iter(outputs.iter().map(describe)), expected);
            assert_eq!(describe(&casting.cast(&inputs[1]).unwrap()), expected[1]);
        }
    }
}

#[test]
fn a_cast_gives_what_stock_gives_under_each_kind_of_key() {
    assert_casts_as_stock(SMALL_OTHER, SMALL);
    assert_casts_as_stock(SMALL, SMALL_OTHER);
    assert_casts_as_stock(SMALL, SMALL_32);
    assert_casts_as_stock(SMALL, small_multi_bit(2));
}

#[test]
fn a_cast_may_widen_or_narrow_the_blocks() {
    assert_casts_as_stock(SMALL_ONE_ONE, SMALL);
    assert_casts_as_stock(SMALL, SMALL_ONE_ONE);
}

#[test]
fn a_casting_key_or_input_of_other_parameters_is_refused() {
    let (sender, _) = shortint_keys(SMALL_ONE_ONE);
    let (receiver, stock) = further_keys(SMALL);
    let (stranger, other) = further_keys(SMALL_OTHER);
    let make = || KeySwitchingKey::new((&sender, None), (&receiver, &stock), cast_to(Small));
    let backend = cpu();
    assert_refused(stock.casting_key(make()), "not on a device");
    assert_refused(
        backend.shortint_key(&other).unwrap().casting_key(make()),
        "other parameters",
    );

    let casting = backend
        .shortint_key(&stock)
        .unwrap()
        .casting_key(make())
        .unwrap();
    assert_refused(
        casting.cast_many(&[sender.encrypt(1), stranger.encrypt(1)]),
        "dimension 14",
    );
    assert_refused(casting.cast(&receiver.encrypt(1)), "room for 16 values");
    let radix = tfhe::integer::RadixCiphertext::from(vec![sender.encrypt(1)]);
    assert_refused(casting.keyswitch(&radix), "the same size");
    assert_eq!(backend.stats().jobs, 0);
}

#[test]
fn a_narrowing_key_that_holds_no_key_of_its_source_is_refused() {
    let (sender, source) = shortint_keys(SMALL);
    let (receiver, stock) = further_keys(SMALL_ONE_ONE);
    let made = KeySwitchingKey::new(
        (&sender, Some(&source)),
        (&receiver, &stock),
        cast_to(Small),
    );
    let (material, destination, _) = made.into_raw_parts();
    let key = cpu().shortint_key(&stock).unwrap();
    for source in [None, Some(further_keys(SMALL_OTHER).1)] {
        let bytes = bincode::serialize(&(&material, &destination, source)).unwrap();
        let damaged: KeySwitchingKey = bincode::deserialize(&bytes).unwrap();
        assert_refused(key.casting_key(damaged), "its own source");
    }
}

#[test]
fn high_level_values_are_cast_together_and_get_the_destinations_tag() {
    let mut server = Server::new(config(SMALL));
    server.client.tag_mut().set_u64(2);
    let sender = tfhe::ClientKey::generate_with_seed(config(SMALL), Seed(8));
    let source = tfhe::ServerKey::new(&sender);
    let make = |destination: &tfhe::ServerKey| {
        tfhe::KeySwitchingKey::new((&sender, &source), (&server.client, destination)).unwrap()
    };
    let input = (
        FheUint32::encrypt(0x1be4_72d8u32, &sender),
        FheInt8::encrypt(-77i8, &sender),
        FheBool::encrypt(true, &sender),
    );
    let stocks = make(&server.key.stock()).keyswitch(&input.0);

    for destination in [&server.key, &server.key.stock()] {
        let casting = server.key.casting_key(make(destination)).unwrap();
        let (number, signed, boolean) = server.takes(21, || casting.keyswitch(&input).unwrap());
        let signed: i8 = signed.decrypt(&server.client);
        assert_eq!((signed, boolean.decrypt(&server.client)), (-77, true));
        server.assert_usable(&number, 0x1be4_72d8);
        assert_eq!(number.tag().as_u64(), 2);
        server.assert_alike(number, stocks.clone());
    }
}

#[test]
fn the_integer_layer_casts_radix_ciphertexts() {
    use tfhe::integer::{self, key_switching_key::KeySwitchingKey};
    seed();
    let [sender, receiver] = [SMALL_OTHER, SMALL].map(integer::ClientKey::new);
    let stock = integer::ServerKey::new_radix_server_key(&receiver);
    let key = cpu().integer_key(&stock).unwrap();
    let casting = KeySwitchingKey::new((&sender, None), (&receiver, &key), cast_to(Small));
    let cast = key
        .casting_key(casting)
        .unwrap()
        .keyswitch(&sender.encrypt_radix(201u8, 4));
    assert_eq!(receiver.decrypt_radix::<u8>(&cast.unwrap()), 201);
}
