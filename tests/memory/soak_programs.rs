//! A compiled transfer that runs on its own results, with every balance decrypted.
//! `FPT_SOAK_TRANSFERS` sets the length. The keys are small and insecure.

use crate::heap::{TURN, assert_flat, memory};
use crate::sets;
use fpt_backend::Backend;
use fpt_backend::cluster::{Connection, WorkerSettings};
use fpt_cluster_rig::Server;
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use tfhe::FheUint16;
use tfhe::prelude::*;
use tfhe::shortint::parameters::AtomicPatternParameters;

const STAGES: usize = 10;
const PAIRS: usize = 10;

fn transfer((from, to, amount): &(FheUint16, FheUint16, FheUint16)) -> (FheUint16, FheUint16) {
    let nothing = FheUint16::encrypt_trivial(0u16);
    let moved = from.ge(amount).select(amount, &nothing);
    (from - &moved, to + &moved)
}

fn soak(backend: &Backend, set: impl Into<AtomicPatternParameters>, heap_slack: f64) {
    let transfers = match std::env::var("FPT_SOAK_TRANSFERS") {
        Ok(text) => text.parse().expect("FPT_SOAK_TRANSFERS is a number"),
        Err(_) => 1000usize,
    };
    let (client, stock) = sets::keys(sets::config(set).use_dedicated_oprf_key(false));
    let key = backend.server_key(&stock).unwrap();
    let encrypt = |number: u16| FheUint16::encrypt(number, &client);
    let decrypt = |number: &FheUint16| -> u16 { number.decrypt(&client) };
    let program = fpt_backend::compile(&key, &(encrypt(0), encrypt(0), encrypt(0)), transfer);
    let program = program.unwrap();

    let mut rng = StdRng::seed_from_u64(5);
    let mut clear = [(1000u16, 1000u16); PAIRS];
    let mut balances = Vec::from(clear.map(|(from, to)| (encrypt(from), encrypt(to))));
    let mut readings = [[0.0; 2]; STAGES];
    for reading in &mut readings {
        for _ in 0..transfers.div_ceil(STAGES * PAIRS) {
            // The two accounts of a pair pay in turn.
            let mut inputs = Vec::new();
            for ((to, from), pair) in balances.into_iter().zip(&mut clear) {
                let amount = rng.gen_range(0..1500);
                let moved = if pair.1 >= amount { amount } else { 0 };
                *pair = (pair.1 - moved, pair.0 + moved);
                inputs.push((from, to, encrypt(amount)));
            }
            balances = program.run_many(&key, &inputs).unwrap();
            let found = balances.iter().map(|(a, b)| (decrypt(a), decrypt(b)));
            assert_eq!(Vec::from_iter(found), clear);
        }
        *reading = memory();
    }

    println!(
        "{} bootstraps, no wrong balance",
        backend.stats().bootstraps
    );
    assert_flat(&readings, heap_slack, 32e6);
}

#[test]
fn a_soak_of_compiled_transfers_has_no_wrong_value_and_flat_memory() {
    let _turn = TURN.lock();
    soak(&Backend::open("cpu").unwrap(), sets::SMALL, 1e5);
}

#[test]
fn a_soak_of_a_multi_bit_key_has_no_wrong_value_and_flat_memory() {
    let _turn = TURN.lock();
    soak(
        &Backend::open("cpu").unwrap(),
        sets::small_multi_bit(3),
        1e5,
    );
}

/// The workers are in this process, so their memory is counted too.
#[test]
fn a_soak_of_a_cluster_has_no_wrong_value_and_flat_memory() {
    let _turn = TURN.lock();
    let Some(server) = Server::start("") else {
        return;
    };
    let _workers = [(); 2].map(|()| {
        let settings = WorkerSettings::new(Connection::new(&server.url()).unwrap());
        let local = Backend::open("cpu:threads=1").unwrap();
        local.serve(settings).unwrap()
    });
    let cluster = Backend::open(&format!("cluster:url={}", server.url())).unwrap();
    // Each of the three connections may still hold the buffer of its last message.
    soak(&cluster, sets::SMALL, 4e6);
}
