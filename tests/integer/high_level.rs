//! The rest of the high-level API, as the table in `docs/reference/integer.md` has it: what runs on the
//! device, what TFHE-rs computes itself, and what needs the stock key.

use crate::doubles::{cpu, panic_text};
use crate::server::Server;
use crate::sets::*;
use fpt_backend::{Error, FptKey, FptServerKey};
use tfhe::prelude::*;
use tfhe::shortint::parameters::*;
use tfhe::transciphering::{KreyviumPlainKey, KreyviumPlainState};
use tfhe::{
    BitonicShuffleKeySize, ClientKey, CompactCiphertextList, CompactPublicKey,
    CompressedCiphertextListBuilder, CompressedFheUint32, FheAsciiString, FheBool, FheInt32,
    FheStringLen, FheUint8, FheUint32, FheUint32Array, HlStreamCipher, HlTranscipherer, KVStore,
    KeySwitchingKey, KreyviumFheKey, ReRandomizationContext, ReRandomizationMode, Seed, ServerKey,
    TranscipherSession,
};

/// The default set's polynomials, which the shipped sets for compression and casting need.
fn default_shape() -> tfhe::ConfigBuilder {
    config(lowered(DEFAULT, 8))
}

#[test]
fn casts_run_on_the_device() {
    let server = Server::new(config(SMALL));
    let narrow = tfhe::FheInt8::encrypt(-3i8, &server.client);
    let wide: i32 = server
        .on_device(|| FheInt32::cast_from(narrow))
        .decrypt(&server.client);
    let low: u8 = FheUint8::cast_from(server.encrypt(0x1234)).decrypt(&server.client);
    assert_eq!((wide, low), (-3, 0x34));
    server.assert_usable(
        &FheUint32::cast_from(FheBool::encrypt(true, &server.client)),
        1,
    );
}

#[test]
fn compact_lists_unpack_on_the_device() {
    let server = Server::new(default_shape());
    let mut builder = CompactCiphertextList::builder(&CompactPublicKey::new(&server.client));
    builder.push(7u32).push(true);
    let packed = server.on_device(|| builder.build_packed().expand().unwrap());
    for list in [packed, builder.build().expand().unwrap()] {
        server.assert_usable(&list.get(0).unwrap().unwrap(), 7);
        assert!(
            list.get::<FheBool>(1)
                .unwrap()
                .unwrap()
                .decrypt(&server.client)
        );
    }
}

#[test]
fn compact_lists_that_are_cast_need_the_stock_key() {
    let server = Server::new(
        default_shape().use_dedicated_compact_public_key_parameters((
            PARAM_PKE_MESSAGE_2_CARRY_2_KS_PBS_TUNIFORM_2M128,
            PARAM_KEYSWITCH_TO_SMALL_MESSAGE_2_CARRY_2_KS_PBS_TUNIFORM_2M128,
        )),
    );
    let list = CompactCiphertextList::builder(&CompactPublicKey::new(&server.client))
        .push(7u32)
        .build_packed();
    let direct = list.expand_with_key(&*server.key.stock()).unwrap();
    for expanded in [direct, server.needs_stock(|| list.expand().unwrap())] {
        server.assert_usable(&expanded.get(0).unwrap().unwrap(), 7);
    }
}

#[test]
fn a_ciphertext_is_compressed_by_tfhe_rs_and_decompressed_on_the_device() {
    let server = Server::new(config(SMALL));
    let compressed = server.off_device(|| server.encrypt(99).compress());
    server.assert_usable(&server.on_device(|| compressed.decompress()), 99);
    let seeded = CompressedFheUint32::encrypt(98u32, &server.client);
    server.assert_usable(&server.off_device(|| seeded.decompress()), 98);
}

#[test]
fn compressed_lists_use_tfhe_rss_own_keys() {
    let server = Server::new(default_shape().enable_compression(COMP_PARAM_MESSAGE_2_CARRY_2));
    let value = server.encrypt(20) + server.encrypt(22);
    let value = server.off_device(|| {
        let list = CompressedCiphertextListBuilder::new()
            .push(value)
            .build()
            .unwrap();
        list.get(0).unwrap().unwrap()
    });
    server.assert_usable(&value, 42);
}

#[test]
fn random_numbers_need_the_stock_key() {
    for dedicated in [true, false] {
        let server = Server::new(config(SMALL).use_dedicated_oprf_key(dedicated));
        let random =
            server.needs_stock(|| FheUint32::generate_oblivious_pseudo_random_bounded(Seed(1), 20));
        let value = server.decrypt(&random);
        assert!((1..1 << 20).contains(&value));
        server.assert_usable(&random, value);

        let shuffled = server.needs_stock(|| {
            let values = (0..3).map(|i| server.encrypt(i)).collect();
            tfhe::bitonic_shuffle(values, BitonicShuffleKeySize::NumBits(8), Seed(2)).unwrap()
        });
        let mut values: Vec<_> = shuffled.iter().map(|value| server.decrypt(value)).collect();
        values.sort();
        assert_eq!(values, [0, 1, 2]);
    }
}

#[test]
fn noise_is_squashed_by_the_stock_key() {
    let squashing = NOISE_SQUASHING_PARAM_MESSAGE_2_CARRY_2_KS_PBS_TUNIFORM_2M128;
    let server = Server::new(default_shape().enable_noise_squashing(squashing));
    let sum = server.on_device(|| server.encrypt(20) + server.encrypt(22));
    assert!(!server.key.supports_noise_squashing());
    // The message is TFHE-rs's and misleads, so the manual must quote it.
    let message = sum.squash_noise().err().unwrap().to_string();
    assert!(
        include_str!("../../docs/reference/service.md").contains(&message),
        "{message}"
    );
    assert!(server.key.stock().supports_noise_squashing());
    let squashed = server
        .backend
        .with_stock(&server.key, || sum.squash_noise())
        .unwrap();
    assert_eq!(FheDecrypt::<u32>::decrypt(&squashed, &server.client), 42);
    let squashed = server.off_device(|| server.key.squash_noise(&sum).unwrap());
    assert_eq!(FheDecrypt::<u32>::decrypt(&squashed, &server.client), 42);
    let refusal = Server::new(config(SMALL)).key.squash_noise(&sum).err();
    assert!(matches!(refusal, Some(Error::UnsupportedKey(text)) if text.contains("squashing")));

    let compressed = tfhe::CompressedServerKey::new(&server.client);
    let (backend, key) = (
        &server.backend,
        &server
            .backend
            .server_key_from_compressed(&compressed)
            .unwrap(),
    );
    let squashed = backend.install(key, || {
        let twice = &sum + &sum;
        backend.with_stock(key, || twice.squash_noise()).unwrap()
    });
    assert_eq!(FheDecrypt::<u32>::decrypt(&squashed, &server.client), 84);
}

#[test]
fn re_randomisation_works_on_the_fpt_key() {
    let derived = ReRandomizationParameters::DerivedCPKWithoutKeySwitch;
    let server = Server::new(default_shape().enable_ciphertext_re_randomization(derived));
    let mut value = server.encrypt(5);
    let before = bincode::serialize(&value).unwrap();
    let mut context = ReRandomizationContext::new(*b"TEST_Rrd", [&b"add"[..]], *b"TEST_Enc");
    context.add_ciphertext(&value);
    let seed = context.finalize().next_seed().unwrap();
    server
        .off_device(|| value.re_randomize(ReRandomizationMode::default(), seed))
        .unwrap();
    assert!(bincode::serialize(&value).unwrap() != before);
    server.assert_usable(&value, 5);
}

#[test]
fn transciphering_runs_on_the_device_but_its_random_keys_need_stock() {
    let server =
        Server::new(config(SMALL).enable_transciphering(TranscipheringParameters::SameAsCompute));
    let hidden = server.needs_stock(|| KreyviumFheKey::new_random(Seed(3)).unwrap());
    let plain: KreyviumPlainKey = hidden.decrypt(&server.client);
    let message = KreyviumPlainState::new(plain, [9u8; 16])
        .try_encrypt(1234u32)
        .unwrap();
    let value = server.on_device(|| {
        let mut session = TranscipherSession::kreyvium(hidden, [9u8; 16]).unwrap();
        session.transcipher(&message).unwrap()
    });
    server.assert_usable(&value, 1234);
}

#[test]
fn a_one_time_pad_is_taken_off_on_the_device() {
    use tfhe::transciphering::{OneTimePadPlainSecretMask, OneTimePadPlainState};
    let server = Server::new(config(SMALL));
    let pad = || OneTimePadPlainSecretMask::new(vec![0x5a, 0xc3, 0x0f, 0x96], 32);
    let hidden = tfhe::OneTimePadFheSecretMask::try_encrypt(pad(), &server.client).unwrap();
    let message = OneTimePadPlainState::new(pad())
        .try_encrypt(1234u32)
        .unwrap();
    let mut session = TranscipherSession::one_time_pad(hidden).unwrap();
    server.assert_usable(
        &server.on_device(|| session.transcipher(&message).unwrap()),
        1234,
    );
}

#[test]
fn a_key_switching_key_needs_the_stock_key_of_its_destination() {
    let server = Server::new(config(SMALL));
    let other = ClientKey::generate_with_seed(config(SMALL), Seed(8));
    let other_key = server.backend.server_key(&ServerKey::new(&other)).unwrap();
    let value = FheUint32::encrypt(77u32, &other);
    let switch = |destination: &ServerKey| {
        KeySwitchingKey::new((&other, &other_key), (&server.client, destination))
            .unwrap()
            .keyswitch(&value)
    };
    assert!(panic_text(|| switch(&server.key)).contains("Dynamic atomic pattern"));
    server.assert_usable(&switch(&server.key.stock()), 77);
}

#[test]
fn an_upgrade_chain_needs_the_stock_key_of_its_destination() {
    let server = Server::new(config(SMALL));
    let mut old = ClientKey::generate_with_seed(config(SMALL), Seed(8));
    old.tag_mut().set_u64(1);
    let old_key = ServerKey::new(&old);
    let value = FheUint32::encrypt(77u32, &old);
    let upgrade = |destination: &ServerKey| {
        let switch = KeySwitchingKey::new((&old, &old_key), (&server.client, destination));
        let mut chain = tfhe::upgrade::UpgradeKeyChain::new();
        chain.add_key_set(&old_key);
        chain.add_key_set(destination);
        chain.add_upgrade_key(switch.unwrap()).unwrap();
        chain.upgrade(&value, destination.tag(), tfhe::Device::Cpu)
    };
    assert!(panic_text(|| upgrade(&server.key)).contains("Dynamic atomic pattern"));
    server.assert_usable(&upgrade(&server.key.stock()).unwrap(), 77);
}

#[test]
fn a_compressed_store_uses_tfhe_rss_own_keys() {
    let server = Server::new(config(SMALL).enable_compression(SMALL_COMPRESSION));
    let mut store = KVStore::new();
    store.insert_with_clear_key(5u8, server.encrypt(105));
    let store = server.off_device(|| store.compress().unwrap().decompress().unwrap());
    server.assert_usable(&store.get_with_clear_key(&5).unwrap(), 105);
}

#[test]
fn strings_run_on_the_device() {
    let server = Server::new(config(SMALL));
    let client = &server.client;
    let text = FheAsciiString::try_encrypt_with_padding(" aB", 1, client).unwrap();
    let [word, letter, other] =
        ["aB", "B", "c"].map(|text| FheAsciiString::try_encrypt(text, client).unwrap());

    let upper = server.on_device(|| text.trim().to_uppercase());
    assert_eq!(upper.decrypt(client), "AB");
    let replaced = server.on_device(|| server.key.install(|| word.replace(&letter, &other)));
    assert_eq!(replaced.decrypt(client), "ac");
    let (place, found) = server.on_device(|| text.find(&word));
    assert_eq!((server.decrypt(&place), found.decrypt(client)), (1, true));
    assert!(!server.on_device(|| text.contains(&other)).decrypt(client));
    assert!(server.on_device(|| word.lt(&other)).decrypt(client));
    let FheStringLen::Padding(length) = server.on_device(|| text.len()) else {
        panic!("a padded string has a hidden length");
    };
    assert_eq!(FheDecrypt::<u16>::decrypt(&length, client), 3);
}

#[test]
fn stores_and_arrays_run_on_the_device() {
    let server = Server::new(config(SMALL));
    let mut store = KVStore::new();
    for key in [1u8, 5, 9] {
        store.insert_with_clear_key(key, server.encrypt(100 + u32::from(key)));
    }
    let (value, found) = server.on_device(|| store.get(&FheUint8::encrypt(5u8, &server.client)));
    assert_eq!(
        (server.decrypt(&value), found.decrypt(&server.client)),
        (105, true)
    );

    let array = FheUint32Array::try_encrypt(&[1u32, 2, 3][..], &server.client).unwrap();
    let sums: Vec<u32> = server.on_device(|| &array + &array).decrypt(&server.client);
    assert_eq!(sums, [2, 4, 6]);
}

#[test]
fn results_carry_the_keys_tag() {
    let (backend, (client, mut stock)) = (cpu(), keys(config(SMALL)));
    stock.tag_mut().set_u64(1);
    let first = backend.server_key(&stock).unwrap();
    let mut second = first.clone();
    second.tag_mut().set_u64(2);
    let a = FheUint32::encrypt(1u32, &client);
    let tag = || (&a + &a).tag().as_u64();
    let tags = backend.install(&first, || {
        [
            tag(),
            backend.install(&second, tag),
            backend.with_stock(&second, tag),
        ]
    });
    assert_eq!(tags, [1, 2, 2]);
}
