//! The library's `envelope`, against the program's files and against the manual's layout.

use crate::client_server::{Desk, payload};
use crate::program::Run;
use fpt_backend::circuit::{self, Port};
use fpt_backend::envelope::{self, Ciphertexts, KeyId, Payload};
use fpt_backend::{Backend, Error};
use tfhe::boolean::prelude::*;
use tfhe::boolean::server_key::CompressedServerKey;

fn load<T: Payload>(desk: &Desk, name: &str) -> (KeyId, T) {
    envelope::load(desk.0.path().join(name)).unwrap()
}

fn bytes(id: KeyId, value: &impl Payload) -> std::io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    envelope::write(&mut bytes, id, value).map(|()| bytes)
}

#[test]
fn the_library_writes_the_bytes_that_the_manual_gives() {
    let desk = Desk::new("toy");
    let (id, secret) = load::<ClientKey>(&desk, "secret.key");
    let (_, server) = load::<CompressedServerKey>(&desk, "server.key");
    let (_, inputs) = load::<Ciphertexts>(&desk, "in");
    for (written, mark, payload) in [
        (bytes(id, &secret), b"FPT-SKEY", payload(&secret)),
        (bytes(id, &server), b"FPT-EKEY", payload(&server)),
        (bytes(id, &inputs), b"FPT-BITS", payload(&inputs.groups)),
    ] {
        desk.seal("by-hand", mark, &payload);
        assert!(written.unwrap() == desk.read("by-hand"));
    }

    let named = inputs.with_ports(vec![Port::new("a", [3, 2, 1, 0])]);
    let written = bytes(id, &named).unwrap();
    let ports = bincode::serialize(&vec![("a", vec![3u64, 2, 1, 0])]).unwrap();
    assert_eq!(written[8..12], [2, 0, 0, 0]);
    assert!(written[36..written.len() - 8] == [payload(&named.groups), ports].concat());
}

#[test]
fn a_rust_program_can_be_the_server_or_the_client() {
    let desk = Desk::new("toy");
    let (id, stock) = load(&desk, "server.key");
    let key = Backend::open("cpu")
        .unwrap()
        .boolean_key_from_compressed(&stock)
        .unwrap();
    let program = key
        .compile(&circuit::load(desk.0.path().join("pairs")).unwrap())
        .unwrap();
    let (_, inputs) = load::<Ciphertexts>(&desk, "in");
    let outputs = program.run(&key, &inputs.groups.concat()).unwrap();
    let ports = vec![Port::new("xor", 0..2), Port::new("and", 2..4)];
    let outputs = Ciphertexts::new(vec![outputs]).with_ports(ports);
    desk.write("out", &bytes(id, &outputs).unwrap());
    assert_eq!(desk.fpt("decrypt out").ends_with(0).0, "xor=2 and=1\n");

    let (_, secret) = load(&desk, "secret.key");
    assert_eq!(
        inputs.decrypt(&secret).unwrap(),
        [[true, true], [true, false]]
    );
    let other = inputs.decrypt(&ClientKey::new(&DEFAULT_PARAMETERS));
    assert!(matches!(other, Err(Error::Dimension { .. })));
}

#[test]
fn ports_that_do_not_hold_each_bit_once_are_neither_written_nor_read() {
    let desk = Desk::new("toy");
    let (id, inputs) = load::<Ciphertexts>(&desk, "in");
    for ports in [
        vec![("a", vec![0usize, 1, 2])],
        vec![("a", vec![0, 4])],
        vec![("a", vec![0, 0])],
        vec![("a", vec![0]), ("a", vec![1])],
        vec![("a", vec![0]), ("b", vec![])],
    ] {
        let named = ports
            .iter()
            .map(|(name, wires)| Port::new(*name, wires.clone()));
        assert!(bytes(id, &inputs.clone().with_ports(named.collect())).is_err());

        let ports = bincode::serialize(&ports).unwrap();
        desk.seal_as(
            2,
            "bad",
            b"FPT-BITS",
            &[payload(&inputs.groups), ports].concat(),
        );
        desk.fpt("decrypt bad").is_refused("port");
    }
}

#[test]
fn a_key_that_was_saved_as_text_is_named_as_such() {
    let desk = Desk::new("toy");
    let key = desk.read("secret.key");
    let utf16: Vec<u8> = key.iter().flat_map(|&byte| [byte, 0]).collect();
    for (start, rest) in [(&b"\xff\xfe"[..], &utf16), (b"\xef\xbb\xbf", &key)] {
        desk.write("text", &[start, rest].concat());
        desk.fpt("decrypt in --secret-key text")
            .is_refused("saved as text");
    }
}
