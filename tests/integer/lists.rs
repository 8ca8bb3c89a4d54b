//! Compressed and compact lists through `FptServerKey`, against stock's own calls.

use crate::doubles::{Unplugged, cpu};
use crate::server::{Server, assert_refused};
use crate::sets::*;
use fpt_backend::{Backend, FptKey, FptServerKey};
use rand::prelude::*;
use std::num::NonZeroUsize;
use tfhe::integer::ciphertext::DataKind;
use tfhe::prelude::*;
use tfhe::shortint::parameters::EncryptionKeyChoice::{Big, Small};
use tfhe::shortint::parameters::*;
use tfhe::{
    ClearString, CompactCiphertextList, CompactPublicKey, CompressedCiphertextList,
    CompressedCiphertextListBuilder, ConfigBuilder, FheAsciiString, FheBool, FheInt8, FheTypes,
    FheUint8, FheUint32, Tag,
};

type CompactBlocks = tfhe::shortint::ciphertext::CompactCiphertextList;

fn casting(set: impl Into<AtomicPatternParameters>, to: EncryptionKeyChoice) -> ConfigBuilder {
    config(set).use_dedicated_compact_public_key_parameters((SMALL_PUBLIC_KEY, cast_to(to)))
}

fn compressing(set: impl Into<AtomicPatternParameters>) -> ConfigBuilder {
    config(set).enable_compression(SMALL_COMPRESSION)
}

/// 33 blocks. The boolean puts the others at odd places, and the first number has every digit.
fn mixed_state(server: &Server) -> CompressedCiphertextList {
    let mut number = server.encrypt(0x1be4_72d8);
    number.re_randomization_metadata_mut().set_data(b"origin");
    CompressedCiphertextListBuilder::new()
        .push(FheBool::encrypt(true, &server.client))
        .push(number)
        .push(FheInt8::encrypt(-77i8, &server.client))
        .push(FheAsciiString::try_encrypt_with_padding("ok", 1, &server.client).unwrap())
        .build()
        .unwrap()
}

/// The same values as [`mixed_state`], for a compact list.
fn mixed_request(server: &Server) -> tfhe::CompactCiphertextListBuilder {
    let mut public_key = CompactPublicKey::new(&server.client);
    public_key.tag_mut().set_u64(3);
    let mut builder = CompactCiphertextList::builder(&public_key);
    builder.push(true).push(0x1be4_72d8u32).push(-77i8);
    builder.push_string_with_padding(&ClearString::new("ok".into()), 1);
    builder
}

#[track_caller]
fn assert_holds_the_mixed_values(server: &Server, list: &fpt_backend::ExpandedList) {
    let client = &server.client;
    let kinds = Vec::from_iter((0..=list.len()).map(|index| list.get_kind_of(index)));
    let expected = [
        FheTypes::Bool,
        FheTypes::Uint32,
        FheTypes::Int8,
        FheTypes::AsciiString,
    ];
    assert_eq!(kinds[..4], expected.map(Some));
    assert_eq!(kinds[4..], [None]);

    assert!(list.get::<FheBool>(0).unwrap().unwrap().decrypt(client));
    server.assert_usable(&list.get(1).unwrap().unwrap(), 0x1be4_72d8);
    let signed: i8 = list.get::<FheInt8>(2).unwrap().unwrap().decrypt(client);
    let text: FheAsciiString = list.get(3).unwrap().unwrap();
    assert_eq!((signed, text.decrypt(client).as_str()), (-77, "ok"));
    assert!(list.get::<FheBool>(4).unwrap().is_none());
    assert_refused(list.get::<FheUint8>(1), "FheUint32 is stored");
}

#[track_caller]
fn assert_decompresses(config: ConfigBuilder) {
    let mut server = Server::new(config);
    server.key.tag_mut().set_u64(9);
    let list = mixed_state(&server);
    let ours = server.takes(33, || server.key.decompress(&list).unwrap());
    assert_holds_the_mixed_values(&server, &ours);
    let stocks: FheUint32 = server.on_stock(|| list.get(1).unwrap().unwrap());
    server.assert_alike(ours.get(1).unwrap().unwrap(), stocks);
}

#[track_caller]
fn assert_expands(config: ConfigBuilder) {
    let server = Server::new(config);
    let request = mixed_request(&server);
    for list in [request.build_packed(), request.build()] {
        let ours = server.takes(33, || server.key.expand(&list).unwrap());
        assert_holds_the_mixed_values(&server, &ours);
        let stocks = list.expand_with_key(&*server.key.stock()).unwrap();
        let stocks: FheUint32 = stocks.get(1).unwrap().unwrap();
        server.assert_alike(ours.get(1).unwrap().unwrap(), stocks);
    }
}

#[test]
fn a_list_decompresses_on_the_device_to_what_stock_gives() {
    assert_decompresses(compressing(SMALL));
    assert_decompresses(compressing(SMALL_32));
    assert_decompresses(compressing(small_multi_bit(3)));
}

#[test]
fn a_multi_bit_decompression_key_runs_on_the_device() {
    let CompressionParameters::Classic(small) = SMALL_COMPRESSION else {
        unreachable!()
    };
    let multi_bit = list_compression::MultiBitCompressionParameters {
        br_level: small.br_level,
        br_base_log: small.br_base_log,
        packing_ks_level: small.packing_ks_level,
        packing_ks_base_log: small.packing_ks_base_log,
        packing_ks_polynomial_size: small.packing_ks_polynomial_size,
        packing_ks_glwe_dimension: small.packing_ks_glwe_dimension,
        lwe_per_glwe: small.lwe_per_glwe,
        storage_log_modulus: small.storage_log_modulus,
        packing_ks_key_noise_distribution: small.packing_ks_key_noise_distribution,
        decompression_grouping_factor: LweBskGroupingFactor(4),
    };
    let compression = CompressionParameters::MultiBit(multi_bit);
    assert_decompresses(config(small_multi_bit(4)).enable_compression(compression));
}

#[test]
fn a_compact_list_expands_on_the_device_whichever_secret_it_is_cast_to() {
    assert_expands(config(SMALL));
    for secret in [Big, Small] {
        assert_expands(casting(SMALL, secret));
        assert_expands(casting(SMALL_32, secret));
        assert_expands(casting(SMALL_OTHER, secret));
        assert_expands(casting(small_multi_bit(4), secret));
    }
}

#[test]
fn the_shipped_sets_for_lists_work() {
    let config = config(lowered(DEFAULT, 8))
        .use_dedicated_oprf_key(false)
        .enable_compression(COMP_PARAM_MESSAGE_2_CARRY_2)
        .use_dedicated_compact_public_key_parameters((
            PARAM_PKE_MESSAGE_2_CARRY_2_KS_PBS_TUNIFORM_2M128,
            PARAM_KEYSWITCH_TO_SMALL_MESSAGE_2_CARRY_2_KS_PBS_TUNIFORM_2M128,
        ));
    let server = Server::new(config);
    let request = server.key.expand(&mixed_request(&server).build_packed());
    assert_holds_the_mixed_values(&server, &request.unwrap());
    assert_holds_the_mixed_values(
        &server,
        &server.key.decompress(&mixed_state(&server)).unwrap(),
    );
}

#[test]
fn chosen_values_of_several_lists_share_batches_and_the_rest_cost_nothing() {
    let server = Server::new(compressing(SMALL));
    let list_of = |numbers: [u8; 3]| {
        let values = numbers.map(|number| FheUint8::encrypt(number, &server.client));
        let mut builder = CompressedCiphertextListBuilder::new();
        builder.extend(values.into_iter()).build().unwrap()
    };
    let (first, second) = (list_of([10, 11, 12]), list_of([20, 21, 22]));
    let wanted = [(&second, 2), (&first, 0), (&second, 1), (&first, 0)];
    let values = server.takes(16, || server.key.decompress_values(&wanted).unwrap());
    let decrypt = |index| -> u8 {
        let value: FheUint8 = values.get(index).unwrap().unwrap();
        value.decrypt(&server.client)
    };
    assert_eq!([0, 1, 2, 3].map(decrypt), [22, 10, 21, 10]);
    assert!(server.backend.stats().batches <= 4);

    let past_the_end = server.takes(0, || {
        server.key.decompress_values(&[(&first, 0), (&first, 3)])
    });
    assert_refused(past_the_end, "no index 3 in a list of 3");
}

#[test]
fn empty_lists_give_no_values() {
    let server = Server::new(casting(SMALL, Small).enable_compression(SMALL_COMPRESSION));
    let state = CompressedCiphertextListBuilder::new().build().unwrap();
    assert!(server.key.decompress(&state).unwrap().is_empty());
    let request = CompactCiphertextList::builder(&CompactPublicKey::new(&server.client));
    assert!(
        server
            .key
            .expand(&request.build_packed())
            .unwrap()
            .is_empty()
    );
}

/// `list`, stating that it holds `kinds`.
fn relabelled(list: &CompactCiphertextList, kinds: Vec<DataKind>) -> CompactCiphertextList {
    let (blocks, _, tag): (CompactBlocks, Vec<DataKind>, Tag) =
        bincode::deserialize(&bincode::serialize(list).unwrap()).unwrap();
    bincode::deserialize(&bincode::serialize(&(blocks, kinds, tag)).unwrap()).unwrap()
}

#[test]
fn booleans_and_characters_keep_only_their_own_bits() {
    let server = Server::new(casting(SMALL, Small));
    let mut builder = CompactCiphertextList::builder(&CompactPublicKey::new(&server.client));
    // The digits 2, 3, 0 and 1, and then an `A` with its eighth bit set.
    builder.push(0b01_00_11_10u8).push(0x80 | b'A');
    let mut kinds = vec![DataKind::Boolean; 4];
    kinds.push(DataKind::String {
        n_chars: 1,
        padded: false,
    });

    for list in [builder.build_packed(), builder.build()] {
        let values = server
            .key
            .expand(&relabelled(&list, kinds.clone()))
            .unwrap();
        let as_number = |index| -> u8 {
            let boolean: FheBool = values.get(index).unwrap().unwrap();
            FheUint8::cast_from(boolean).decrypt(&server.client)
        };
        assert_eq!([0, 1, 2, 3].map(as_number), [1, 1, 0, 1]);
        let text: FheAsciiString = values.get(4).unwrap().unwrap();
        assert_eq!(text.decrypt(&server.client), "A");
    }
}

#[test]
fn a_list_that_does_not_suit_the_key_is_refused_before_anything_runs() {
    let other = Server::new(config(lowered(ONE_ONE, 4)));
    let foreign = CompactCiphertextList::builder(&CompactPublicKey::new(&other.client))
        .push(1u8)
        .build();
    let server = Server::new(casting(SMALL, Small).enable_compression(SMALL_COMPRESSION));
    let (state, request) = (mixed_state(&server), mixed_request(&server).build_packed());

    server.takes(0, || {
        assert_refused(server.key.expand(&foreign), "moduli 2 and 2");
        for blocks in [1, 35, usize::MAX] {
            let kinds = vec![DataKind::Unsigned(NonZeroUsize::new(blocks).unwrap()); 2];
            let misstated = relabelled(&request, kinds);
            assert_refused(server.key.expand(&misstated), "holds 17 ciphertexts");
        }
        let (blocks, tag, _) = state.clone().into_raw_parts();
        let unlabelled = CompressedCiphertextList::from_raw_parts(blocks, tag, Vec::new());
        assert_refused(server.key.decompress(&unlabelled), "labels for 0 values");
    });

    let bare = Server::new(config(SMALL));
    assert_refused(bare.key.decompress(&state), "`enable_compression` adds one");
    assert_refused(bare.key.expand(&request), "no casting key");
    assert_refused(server.key.stock().expand(&request), "not on a device");
    assert_refused(server.key.stock().decompress(&state), "not on a device");
}

/// Copies of `bytes`, each with a word set to a size that is likely to matter.
fn damaged(bytes: &[u8]) -> impl Iterator<Item = Vec<u8>> {
    let mut random = StdRng::seed_from_u64(15);
    (0..2 * bytes.len()).map(move |count| {
        let size = [0, 1, 2, 3, 7, 9, 17, 64, 65, 1 << 32, u64::MAX]
            .choose(&mut random)
            .unwrap();
        let mut copy = bytes.to_vec();
        (copy[count / 2..].iter_mut().zip(size.to_le_bytes())).for_each(|(byte, new)| *byte = new);
        copy
    })
}

#[test]
fn a_damaged_list_gives_values_or_an_error_and_never_a_panic() {
    let server = Server::new(casting(SMALL, Small).enable_compression(SMALL_COMPRESSION));
    let state = CompressedCiphertextListBuilder::new()
        .push(FheBool::encrypt(true, &server.client))
        .build();
    let request = CompactCiphertextList::builder(&CompactPublicKey::new(&server.client))
        .push(true)
        .build_packed();
    // A string's length is read before its bytes, and so must be bounded.
    let options = || {
        bincode::Options::with_limit(
            bincode::Options::with_fixint_encoding(bincode::options()),
            1 << 16,
        )
    };

    let state = bincode::serialize(&state.unwrap()).unwrap();
    let states =
        damaged(&state).filter_map(|bytes| bincode::Options::deserialize(options(), &bytes).ok());
    let refused = states.filter(|list| server.key.decompress(list).is_err());
    assert!(refused.count() > 20);

    let request = bincode::serialize(&request).unwrap();
    let requests =
        damaged(&request).filter_map(|bytes| bincode::Options::deserialize(options(), &bytes).ok());
    let refused = requests.filter(|list| server.key.expand(list).is_err());
    assert!(refused.count() > 20);
}

#[test]
fn a_failed_device_is_an_error_and_nothing_moves_to_the_cpu() {
    let server = Server::new(casting(SMALL, Small).enable_compression(SMALL_COMPRESSION));
    let backend = Backend::new(Unplugged::default()).unwrap();
    let key = backend.server_key(&server.key).unwrap();
    let request = mixed_request(&server).build_packed();
    assert_refused(key.decompress(&mixed_state(&server)), "the cable is out");
    assert_refused(key.expand(&request), "the cable is out");
    let random = key.generate_oblivious_pseudo_random::<FheBool>(tfhe::Seed(1));
    assert_refused(random, "the cable is out");
}

#[test]
fn a_key_from_its_compressed_form_has_the_same_parts() {
    let mut server = Server::new(casting(SMALL, Small).enable_compression(SMALL_COMPRESSION));
    let compressed = tfhe::CompressedServerKey::new(&server.client);
    let state = mixed_state(&server);
    server.key = cpu().server_key_from_compressed(&compressed).unwrap();
    let request = server.key.expand(&mixed_request(&server).build_packed());
    assert_holds_the_mixed_values(&server, &request.unwrap());
    assert_holds_the_mixed_values(&server, &server.key.decompress(&state).unwrap());
}

#[test]
fn a_device_that_needs_the_noise_refuses_the_further_keys_by_name() {
    let server = Server::new(compressing(SMALL));
    let noise = fpt_backend::params::Noise::new(1e-10, 1e-14, -40.0).unwrap();
    let backend = Backend::open("model:allow-failures=true").unwrap();
    let key = backend.with_noise(noise).server_key(&server.key).unwrap();
    assert_refused(
        key.decompress(&mixed_state(&server)),
        "key for decompression is not known",
    );
    let random = key.generate_oblivious_pseudo_random::<FheBool>(tfhe::Seed(1));
    assert_refused(random, "key for random numbers is not known");
}
