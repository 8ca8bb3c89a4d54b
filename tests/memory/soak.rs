//! Long chains of gates from many threads on two keys, with every result decrypted.
//! `FPT_SOAK_GATES` and `FPT_SOAK_SETS` replace the short forms with one of any length.

use crate::heap::{TURN, assert_flat, memory};
use fpt_backend::noise::Combination;
use fpt_backend::params::{BOOLEAN_SETS, Noise};
use fpt_backend::{Backend, BooleanKey, Gate};
use rand::rngs::StdRng;
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use std::time::Instant;
use tfhe::boolean::engine::BooleanEngine;
use tfhe::boolean::prelude::*;
use tfhe::core_crypto::commons::generators::DeterministicSeeder;
use tfhe::core_crypto::prelude::DefaultRandomGenerator;

const THREADS: usize = 16;
const STAGES: usize = 10;
const GATES: [Gate; 6] = [
    Gate::AND,
    Gate::OR,
    Gate::XOR,
    Gate::NAND,
    Gate::NOR,
    Gate::XNOR,
];

/// The bits that a chain carries.
const BITS: usize = 13;

/// The gates that one call may hold.
const WIDTHS: [usize; 6] = [1, 1, 1, 2, 5, BITS];

/// A known set, or one of two that are quick and insecure, with noise raised to a real set's.
fn set(name: &str) -> (BooleanParameters, Noise) {
    let (n, k, size, pbs, ks, sigmas, encryption_key_choice) = match name {
        "small" => (
            24,
            2,
            256,
            (10, 2),
            (3, 5),
            [7.15e-5, 8e-8],
            EncryptionKeyChoice::Small,
        ),
        "small-ks-pbs" => (
            15,
            1,
            512,
            (7, 3),
            (4, 4),
            [5.28e-5, 7e-7],
            EncryptionKeyChoice::Big,
        ),
        _ => {
            let known = BOOLEAN_SETS.iter().find(|set| set.name == name);
            let known = known.unwrap_or_else(|| panic!("no set is named `{name}`"));
            return (known.parameters, known.noise());
        }
    };
    let [lwe, glwe] =
        sigmas.map(|s| DynamicDistribution::new_gaussian_from_std_dev(StandardDev(s)));
    let parameters = BooleanParameters {
        lwe_dimension: LweDimension(n),
        glwe_dimension: GlweDimension(k),
        polynomial_size: PolynomialSize(size),
        lwe_noise_distribution: lwe,
        glwe_noise_distribution: glwe,
        pbs_base_log: DecompositionBaseLog(pbs.0),
        pbs_level: DecompositionLevelCount(pbs.1),
        ks_base_log: DecompositionBaseLog(ks.0),
        ks_level: DecompositionLevelCount(ks.1),
        encryption_key_choice,
    };
    (parameters, Noise::new(sigmas[0], sigmas[1], -64.0).unwrap())
}

fn keys(backend: &Backend, name: &str) -> (ClientKey, BooleanKey) {
    let (parameters, noise) = set(name);
    let client = ClientKey::new(&parameters);
    let key = backend
        .with_noise(noise)
        .boolean_key(&ServerKey::new(&client))
        .unwrap();
    let budget = key.queue().noise_budget().unwrap();
    let failure = budget.log2_failure(Combination::within(1.0 / 8.0).results(2, 1));
    println!("{name}: a gate fails with probability 2^{failure:.1}");
    assert!(!name.starts_with("small") || (failure + 64.0).abs() < 4.0);
    (client, key)
}

/// Encrypted bits with their clear twins, the newest first. Each gate reads earlier results.
struct Chain<'a> {
    keys: &'a (ClientKey, BooleanKey),
    bits: Vec<(Ciphertext, bool)>,
    rng: StdRng,
}

impl<'a> Chain<'a> {
    fn new(keys: &'a (ClientKey, BooleanKey), seed: u64) -> Self {
        let mut rng = StdRng::seed_from_u64(seed);
        let clear: [bool; BITS] = rng.r#gen();
        let bits = clear.map(|bit| (keys.0.encrypt(bit), bit)).into();
        Self { keys, bits, rng }
    }

    /// Does `gates` gates, and returns how many of them gave true.
    fn advance(&mut self, mut gates: usize) -> usize {
        let mut ones = 0;
        while gates > 0 {
            let width = gates.min(*WIDTHS.choose(&mut self.rng).unwrap());
            let results = if width == 1 && self.rng.gen_ratio(1, 4) {
                vec![self.mux()]
            } else {
                self.layer(width)
            };
            for (ciphertext, bit) in results {
                assert_eq!(self.keys.0.decrypt(&ciphertext), bit, "a wrong bit");
                ones += usize::from(bit);
                self.bits.pop();
                self.bits.insert(0, (ciphertext, bit));
            }
            gates -= width;
        }
        ones
    }

    fn mux(&self) -> (Ciphertext, bool) {
        let [c, a, b] = [0, 1, 2].map(|i| &self.bits[i]);
        (
            self.keys.1.mux(&c.0, &a.0, &b.0),
            if c.1 { a.1 } else { b.1 },
        )
    }

    /// Random gates on the `width` newest bits, each with another bit.
    fn layer(&mut self, width: usize) -> Vec<(Ciphertext, bool)> {
        let (bits, rng) = (&self.bits, &mut self.rng);
        let (mut gates, mut lefts, mut rights, mut clear) = (vec![], vec![], vec![], vec![]);
        for (i, left) in bits[..width].iter().enumerate() {
            let gate = *GATES.choose(rng).unwrap();
            let right = &bits[(i + rng.gen_range(1..bits.len())) % bits.len()];
            gates.push(gate);
            lefts.push(&left.0);
            rights.push(&right.0);
            clear.push(gate.apply(left.1, right.1));
        }
        let results = self.keys.1.packed_gates(&gates, &lefts, &rights).unwrap();
        results.into_iter().zip(clear).collect()
    }
}

fn soak(sets: &str, gates: usize) {
    let mut seeder = DeterministicSeeder::<DefaultRandomGenerator>::new(tfhe::Seed(8));
    BooleanEngine::replace_thread_local(BooleanEngine::new_from_seeder(&mut seeder));
    let backend = Backend::open("cpu:threads=3").unwrap();
    let keys: Vec<_> = sets.split(',').map(|name| keys(&backend, name)).collect();
    let chains = keys.iter().cycle().zip(0..THREADS as u64);
    let mut chains: Vec<_> = chains.map(|(keys, seed)| Chain::new(keys, seed)).collect();

    let (each, start) = (gates.div_ceil(STAGES * THREADS), Instant::now());
    let (mut ones, mut readings) = (0, [[0.0; 2]; STAGES]);
    for reading in &mut readings {
        ones += std::thread::scope(|scope| {
            let threads = chains
                .iter_mut()
                .map(|chain| scope.spawn(|| chain.advance(each)));
            let threads: Vec<_> = threads.collect();
            threads
                .into_iter()
                .map(|thread| thread.join().unwrap())
                .sum::<usize>()
        });
        *reading = memory();
    }

    let (gates, stats) = (each * STAGES * THREADS, backend.stats());
    println!(
        "{gates} gates ({} bootstraps) in {:.1?}, {ones} of them true, none wrong",
        stats.bootstraps,
        start.elapsed()
    );
    assert!(stats.bootstraps >= gates as u64 && (gates / 3..gates * 2 / 3).contains(&ones));
    assert_flat(&readings, 32e3, 16e6);
}

#[test]
fn a_soak_of_chained_gates_has_no_wrong_bit_and_flat_memory() {
    let _turn = TURN.lock();
    let [sets, gates] = ["FPT_SOAK_SETS", "FPT_SOAK_GATES"].map(|name| std::env::var(name).ok());
    let gates = gates.map(|gates| gates.parse().expect("FPT_SOAK_GATES is a number"));
    soak(
        sets.as_deref().unwrap_or("default,default-ks-pbs"),
        gates.unwrap_or(800),
    );
    if sets.is_none() && gates.is_none() {
        soak("small,small-ks-pbs", 24_000);
    }
}
