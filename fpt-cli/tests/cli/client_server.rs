//! `fpt keygen`, `encrypt`, `eval` and `decrypt`, and their files as a stock program sees them.

use crate::program::{Run, fpt};
use rand::prelude::*;
use serde_json::{Value, json};
use std::process::Command;
use tempfile::TempDir;
use tfhe::boolean::prelude::*;
use tfhe::boolean::server_key::CompressedServerKey;
use tfhe::{Unversionize, Versionize};

/// Two groups of 2 bits give their XOR and their AND.
const PAIRS: &str =
    "4 8\n2 2 2\n2 2 2\n2 1 0 2 4 XOR\n2 1 1 3 5 XOR\n2 1 0 2 6 AND\n2 1 1 3 7 AND\n";
/// A latch that starts at 1, and turns over when the input is 1.
const TOGGLE: &str = ".inputs t\n.outputs q\n.latch n q 1\n.names t q n\n01 1\n10 1\n.end\n";

/// A folder with both circuits, both keys, and the inputs 3 and 1 in `in`.
pub struct Desk(pub TempDir);

impl Desk {
    pub fn new(params: &str) -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        desk.write("pairs", PAIRS.as_bytes());
        desk.write("toggle", TOGGLE.as_bytes());
        desk.fpt(&format!("keygen --params {params}")).ends_with(0);
        desk.fpt("encrypt pairs --input 3 1 --out in").ends_with(0);
        desk
    }

    pub fn fpt(&self, arguments: &str) -> Command {
        let mut command = fpt(arguments);
        command.current_dir(&self.0);
        command
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.0.path().join(name)).unwrap()
    }

    pub fn write(&self, name: &str, bytes: &[u8]) {
        std::fs::write(self.0.path().join(name), bytes).unwrap();
    }

    fn decrypt(&self, name: &str) -> Value {
        self.fpt(&format!("decrypt {name}")).json()["outputs"].take()
    }

    pub fn open<T: Unversionize>(&self, name: &str) -> T {
        T::unversionize(bincode::deserialize(&self.read(name)[36..]).unwrap()).unwrap()
    }

    /// Writes the manual's envelope, with this desk's key id.
    pub fn seal(&self, name: &str, mark: &[u8], payload: &[u8]) {
        self.seal_as(1, name, mark, payload);
    }

    pub fn seal_as(&self, version: u32, name: &str, mark: &[u8], payload: &[u8]) {
        let id = &self.read("in")[12..28];
        let length = (payload.len() as u64).to_le_bytes();
        let mut bytes = [mark, &version.to_le_bytes(), id, &length, payload].concat();
        let mut hash: u64 = 14_695_981_039_346_656_037;
        for &byte in &bytes {
            hash = (hash ^ u64::from(byte)).wrapping_mul(1_099_511_628_211);
        }
        bytes.extend(hash.to_le_bytes());
        self.write(name, &bytes);
    }
}

pub fn payload(value: &impl Versionize) -> Vec<u8> {
    bincode::serialize(&value.versionize()).unwrap()
}

#[test]
fn a_server_with_no_secret_key_computes_what_the_client_and_stock_can_read() {
    let (client, server) = (Desk::new("default"), Desk(tempfile::tempdir().unwrap()));
    for name in ["pairs", "server.key", "in"] {
        server.write(name, &client.read(name));
    }
    let report = server.fpt("eval pairs in --out out").json();
    assert_eq!(
        (&report["bootstraps"], &report["params"]),
        (&json!(4), &json!("default"))
    );
    client.write("out", &server.read("out"));
    assert_eq!(client.fpt("decrypt out").ends_with(0).0, "2\n1\n");

    let secret: ClientKey = client.open("secret.key");
    let stock = client
        .open::<CompressedServerKey>("server.key")
        .decompress();
    let out: Vec<Vec<Ciphertext>> = client.open("out");
    let bits = [
        stock.and(&out[0][1], &out[1][0]),
        stock.or(&out[0][0], &out[1][1]),
    ];
    assert_eq!(bits.map(|bit| secret.decrypt(&bit)), [true, false]);
}

#[test]
fn a_stock_program_can_write_the_keys_and_the_inputs() {
    let desk = Desk::new("toy");
    let secret = ClientKey::new(&DEFAULT_PARAMETERS_KS_PBS);
    let inputs =
        [[true, true], [false, true]].map(|bits| bits.map(|bit| secret.encrypt(bit)).to_vec());
    desk.seal("secret.key", b"FPT-SKEY", &payload(&secret));
    desk.seal(
        "server.key",
        b"FPT-EKEY",
        &payload(&CompressedServerKey::new(&secret)),
    );
    desk.fpt("decrypt in").is_refused("other parameters");
    desk.seal("in", b"FPT-BITS", &payload(&inputs.to_vec()));
    desk.fpt("eval pairs in --out out").ends_with(0);
    assert_eq!(desk.decrypt("out"), json!(["1", "2"]));
}

#[test]
fn inputs_cover_cycles_or_hold_and_outputs_serve_as_inputs() {
    let desk = Desk::new("toy");
    desk.write("blink", b"aag 1 0 1 1 0\n2 3\n2\n");
    for (encrypt, eval, outputs) in [
        ("blink --cycles 3", "blink a", json!(["0", "1", "0"])),
        ("blink", "blink a --cycles 2", json!(["0", "1"])),
        (
            "toggle --input 1011 --cycles 4",
            "toggle a",
            json!(["1", "0", "0", "1"]),
        ),
        (
            "toggle --input 1",
            "toggle a --cycles 3",
            json!(["1", "0", "1"]),
        ),
        (
            "pairs --input 3 1 1 1 --cycles 2",
            "pairs a",
            json!(["2", "1", "0", "1"]),
        ),
        (
            "pairs --input 0 0",
            "pairs b --no-optimize",
            json!(["3", "0", "1", "0"]),
        ),
    ] {
        desk.fpt(&format!("encrypt {encrypt} --out a")).ends_with(0);
        desk.fpt(&format!("eval {eval} --out b")).ends_with(0);
        assert_eq!(desk.decrypt("b"), outputs, "{eval}");
    }
    desk.fpt("eval pairs b --cycles 3 --out c")
        .is_refused("inputs for 2 cycles");
}

#[test]
fn a_secret_key_is_private_and_random_and_no_key_is_replaced() {
    let desk = Desk::new("toy");
    let kept = ["secret.key", "server.key", "pairs"].map(|name| desk.read(name));
    for (arguments, cause) in [
        ("keygen --server-key new", "never written over"),
        ("keygen --secret-key new", "server.key: it exists"),
        ("keygen --secret-key new --server-key ./new", "a file each"),
        (
            "keygen --secret-key new --server-key secret.key",
            "secret.key: it exists",
        ),
        (
            "keygen --secret-key new --server-key newer --params toy-no-ks",
            "cannot compress",
        ),
        (
            "encrypt pairs --input 0 0 --out secret.key",
            "never replaced",
        ),
        ("encrypt pairs --input 0 0 --out pairs", "would replace"),
        ("eval pairs in --out secret.key", "never replaced"),
        ("eval pairs in --out server.key", "never replaced"),
        (
            "encrypt pairs --input 0 0 --out server.key",
            "never replaced",
        ),
        ("eval pairs in --out pairs", "would replace"),
        ("noise --params toy --svg secret.key", "never replaced"),
        ("keygen --seed 1", "--seed"),
        ("encrypt pairs --input 0 0 --out new --seed 1", "--seed"),
    ] {
        desk.fpt(arguments).is_refused(cause);
    }
    assert_eq!(
        ["secret.key", "server.key", "pairs"].map(|name| desk.read(name)),
        kept
    );
    assert!(!desk.0.path().join("new").exists());
    #[cfg(unix)]
    {
        use std::os::unix::fs::MetadataExt;
        let metadata = desk.0.path().join("secret.key").metadata().unwrap();
        assert_eq!(metadata.mode() & 0o777, 0o600);
    }

    desk.fpt("encrypt pairs --input 3 1 --out again")
        .ends_with(0);
    assert_ne!(desk.read("in"), desk.read("again"));
    assert_ne!(
        Desk::new("toy").read("secret.key")[36..200],
        kept[0][36..200]
    );
}

#[test]
fn a_file_of_another_key_kind_or_circuit_is_refused() {
    let desk = Desk::new("toy");
    desk.write("foreign", &Desk::new("toy").read("in"));
    for (arguments, cause) in [
        (
            "decrypt foreign",
            "foreign: it was encrypted for another key than secret.key",
        ),
        ("eval pairs foreign --out x", "another key than server.key"),
        (
            "eval pairs in --out x --server-key secret.key",
            "expected a server key, but it holds a secret key",
        ),
        (
            "eval pairs secret.key --out x",
            "expected ciphertexts, but it holds a secret key",
        ),
        (
            "decrypt in --secret-key server.key",
            "expected a secret key",
        ),
        ("decrypt pairs", "another kind of file"),
        ("decrypt none", "none: cannot read"),
        ("eval toggle in --out x", "another circuit"),
        (
            "eval pairs in --out x --params paper-1",
            "parameters are toy",
        ),
        ("eval pairs in --out x --cycles 1000000", "limit of 256 MiB"),
        (
            "encrypt pairs --input 0 0 --out x --cycles 1000000",
            "limit of 256 MiB",
        ),
    ] {
        desk.fpt(arguments).is_refused(cause);
    }
}

#[test]
fn a_small_server_key_that_stands_for_gigabytes_is_refused() {
    use tfhe::core_crypto::prelude::*;

    let (n, k, size) = (LweDimension(1), GlweDimension(8000), PolynomialSize(32));
    let (base_log, levels) = (DecompositionBaseLog(8), DecompositionLevelCount(1));
    let seed = || tfhe::Seed(1).into();
    let modulus = CiphertextModulus::new_native();
    let (columns, extracted) = (k.to_glwe_size(), k.to_equivalent_lwe_dimension(size));
    let key = CompressedServerKey::from_raw_parts(
        SeededLweBootstrapKey::new(0, columns, size, base_log, levels, n, seed(), modulus),
        SeededLweKeyswitchKey::new(0, base_log, levels, extracted, n, seed(), modulus),
        PBSOrder::BootstrapKeyswitch,
    );
    let desk = Desk::new("toy");
    desk.seal("vast.key", b"FPT-EKEY", &payload(&key));
    desk.fpt("eval pairs in --out out --server-key vast.key")
        .is_refused("the limit for a key of its size is 256 MiB");
}

#[test]
fn every_run_of_eval_writes_the_same_bytes() {
    let desk = Desk::new("default");
    let run = |threads: usize| {
        desk.fpt(&format!("eval pairs in --out out --threads {threads}"))
            .ends_with(0);
        desk.read("out")
    };
    let first = run(1);
    assert!((2..=5).all(|threads| run(threads) == first));
}

#[test]
fn damage_is_found_wherever_it_is() {
    let desk = Desk::new("toy");
    let whole = desk.read("in");
    let changed = |at: usize| [&whole[..at], &[whole[at] ^ 2], &whole[at + 1..]].concat();
    for (bytes, cause) in [
        (changed(8), "version 3"),
        (changed(12), "damaged"),
        (changed(33), "past the limit"),
        (changed(100), "damaged"),
        (changed(whole.len() - 1), "damaged"),
        ([&whole[..], b"\n"].concat(), "damaged"),
        (whole[..20].to_vec(), "truncated"),
        (whole[..whole.len() - 1].to_vec(), "truncated"),
    ] {
        desk.write("bad", &bytes);
        desk.fpt("decrypt bad").is_refused(cause);
    }
}

/// Lengths and parameters stand at the ends of a payload, so the changes are made there.
#[test]
fn a_malformed_payload_with_a_right_checksum_never_panics() {
    let (desk, mut rng) = (Desk::new("toy"), StdRng::seed_from_u64(7));
    desk.fpt("encrypt pairs --input in0=1 in1=2 --out named")
        .ends_with(0);
    let count = std::env::var("FPT_FUZZ").map_or(25, |count| count.parse().unwrap());
    for (name, arguments) in [
        (
            "secret.key",
            "encrypt pairs --input 0 0 --out x --secret-key bad",
        ),
        (
            "server.key",
            "eval pairs in --out x --threads 1 --server-key bad",
        ),
        ("in", "eval pairs bad --out x --threads 1"),
        ("in", "decrypt bad"),
        ("named", "eval pairs bad --out x --threads 1"),
        ("named", "decrypt bad"),
    ] {
        let (whole, mut refused) = (desk.read(name), 0);
        for _ in 0..count {
            let mut payload = whole[36..whole.len() - 8].to_vec();
            let at = rng.gen_range(0..200);
            let at = if rng.gen_bool(0.2) {
                at / 4
            } else {
                payload.len() - 1 - at
            };
            payload[at] = *[0, 1, 2, 3, 64, 255].choose(&mut rng).unwrap();
            desk.seal_as(whole[8].into(), "bad", &whole[..8], &payload);
            let output = desk.fpt(arguments).output().unwrap();
            let errors = String::from_utf8_lossy(&output.stderr);
            let is_calm =
                matches!(output.status.code(), Some(0 | 2)) && !errors.contains("panicked");
            assert!(is_calm, "{name} at {at}: {errors}");
            refused += usize::from(!output.status.success());
        }
        assert!(refused > 0, "{name}");
    }
}
