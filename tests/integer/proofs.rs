//! Proven compact lists, which TFHE-rs verifies and the device expands.

use crate::server::{Server, assert_refused};
use crate::sets::*;
use fpt_backend::FptServerKey;
use tfhe::prelude::*;
use tfhe::shortint::parameters::EncryptionKeyChoice;
use tfhe::zk::{CompactPkeCrs, ZkComputeLoad};
use tfhe::{
    CompactPublicKey, FheBool, FheUint32, ProvenCompactCiphertextList, ReRandomizationContext,
};

#[test]
fn a_proven_list_is_expanded_only_if_its_proofs_hold() {
    let parameters = (SMALL_PUBLIC_KEY, cast_to(EncryptionKeyChoice::Small));
    let config = config(SMALL).use_dedicated_compact_public_key_parameters(parameters);
    let server = Server::new(config.clone());
    // A proof covers 32 bits, so the list has two.
    let crs = CompactPkeCrs::from_config(config.build(), 32).unwrap();
    let public_key = CompactPublicKey::new(&server.client);
    let list = ProvenCompactCiphertextList::builder(&public_key)
        .push(true)
        .push(0x1be4_72d8u32)
        .build_with_proof_packed(&crs, b"alice", ZkComputeLoad::Proof)
        .unwrap();
    let expand = |sender: &[u8]| {
        server
            .key
            .verify_and_expand(&list, &crs, &public_key, sender)
    };

    let ours = server.takes(17, || expand(b"alice").unwrap());
    assert!(
        ours.get::<FheBool>(0)
            .unwrap()
            .unwrap()
            .decrypt(&server.client)
    );
    let plain: FheUint32 = ours.get(1).unwrap().unwrap();
    server.assert_usable(&plain, 0x1be4_72d8);
    let stocks = server.needs_stock(|| list.verify_and_expand(&crs, &public_key, b"alice"));
    server.assert_alike(plain.clone(), stocks.unwrap().get(1).unwrap().unwrap());
    assert_refused(server.takes(0, || expand(b"bob")), "proof does not hold");

    let re_randomise = |sender: &[u8]| {
        let mut context = ReRandomizationContext::new(*b"TEST_Rrd", [&b"in"[..]], *b"TEST_Enc");
        context.add_ciphertext(&list);
        let seed = context.finalize().next_seed().unwrap();
        (server.key).verify_re_randomize_and_expand(&list, &crs, &public_key, sender, seed)
    };
    let fresh: FheUint32 = re_randomise(b"alice").unwrap().get(1).unwrap().unwrap();
    server.assert_usable(&fresh, 0x1be4_72d8);
    assert!(bincode::serialize(&fresh).unwrap() != bincode::serialize(&plain).unwrap());
    assert_refused(re_randomise(b"bob"), "proof does not hold");
}
