//! Many boolean gates on stock TFHE-rs, by either [`Method`].

use super::Method;
use super::batch::{bootstrap, in_batches, key_switch};
use crate::failure::Failure;
use crate::race::{Lap, Race, timed};
use fpt_backend::Gate;
use rayon::ThreadPool;
use rayon::prelude::*;
use tfhe::boolean::prelude::{BinaryBooleanGates, Ciphertext, ServerKey};
use tfhe::core_crypto::prelude::{
    FourierLweBootstrapKeyOwned, LweCiphertextOwned, LweKeyswitchKeyOwned, PBSOrder,
    lwe_ciphertext_add_assign,
};

type Lwe = LweCiphertextOwned<u32>;

/// True is 1/8 of the torus, and false is −1/8.
const EIGHTH: u32 = 1 << 29;

/// Inputs must be real ciphertexts: a trivial one would time nothing.
pub struct StockGates {
    pub key: ServerKey,
    pub pool: ThreadPool,
    parts: (
        FourierLweBootstrapKeyOwned,
        LweKeyswitchKeyOwned<u32>,
        PBSOrder,
    ),
    sign: Vec<u32>,
}

impl StockGates {
    pub fn new(key: ServerKey, pool: ThreadPool) -> Self {
        let parts = key.clone().into_raw_parts();
        let size = parts.0.polynomial_size().0;
        let mut sign = vec![0; (parts.0.glwe_size().0 - 1) * size];
        sign.extend(std::iter::repeat_n(EIGHTH, size));
        Self {
            key,
            pool,
            parts,
            sign,
        }
    }

    pub fn gate(&self, gate: Gate, left: &Ciphertext, right: &Ciphertext) -> Ciphertext {
        match gate {
            Gate::AND => self.key.and(left, right),
            Gate::OR => self.key.or(left, right),
            Gate::XOR => self.key.xor(left, right),
            Gate::NAND => self.key.nand(left, right),
            Gate::NOR => self.key.nor(left, right),
            Gate::XNOR => self.key.xnor(left, right),
            _ => unreachable!("the program uses only the gates that stock has"),
        }
    }

    pub fn gates(
        &self,
        method: Method,
        gates: &[Gate],
        lefts: &[&Ciphertext],
        rights: &[&Ciphertext],
    ) -> Vec<Ciphertext> {
        let all: Vec<_> = (0..gates.len())
            .map(|i| (gates[i], lefts[i], rights[i]))
            .collect();
        match method {
            Method::Rayon => self.pool.install(|| {
                let each = all.par_iter().with_max_len(1);
                each.map(|&(gate, left, right)| self.gate(gate, left, right))
                    .collect()
            }),
            Method::Batch => in_batches(&self.pool, &all, |batch| {
                let phases = batch
                    .iter()
                    .map(|&(gate, left, right)| phase(gate, left, right));
                let signs = self.signs(phases.collect());
                signs.into_iter().map(|sign| self.finish(sign)).collect()
            }),
        }
    }

    /// Each input is a condition, its `then` and its `otherwise`.
    pub fn muxes(&self, method: Method, inputs: &[[&Ciphertext; 3]]) -> Vec<Ciphertext> {
        match method {
            Method::Rayon => self.pool.install(|| {
                let each = inputs.par_iter().with_max_len(1);
                each.map(|[c, t, o]| self.key.mux(c, t, o)).collect()
            }),
            Method::Batch => in_batches(&self.pool, inputs, |batch| {
                let halves = batch.iter().flat_map(|[c, t, o]| {
                    [
                        phase(Gate::AND, c, t),
                        phase(Gate::AND, &self.key.not(c), o),
                    ]
                });
                let join = |pair: &[Lwe]| {
                    let mut sum = pair[0].clone();
                    lwe_ciphertext_add_assign(&mut sum, &pair[1]);
                    self.finish(plus_eighths(sum, 1))
                };
                self.signs(halves.collect()).chunks(2).map(join).collect()
            }),
        }
    }

    /// The method that wins a short race here and now, on gates of `sample`.
    pub fn faster_method(&self, sample: &Ciphertext) -> Result<Method, Failure> {
        let inputs = vec![sample; 12 * self.pool.current_num_threads()];
        let gates = vec![Gate::AND; inputs.len()];
        let mut race = Race::new(&Method::ALL);
        for _ in 0..5 {
            race.round(|method| {
                let (_, seconds) = timed(|| self.gates(method, &gates, &inputs, &inputs));
                Ok(Lap { seconds, wrong: 0 })
            })?;
        }
        let batch_wins = race.compare(Method::Batch, Method::Rayon).ratio > 1.0;
        Ok(if batch_wins {
            Method::Batch
        } else {
            Method::Rayon
        })
    }

    fn signs(&self, mut phases: Vec<Lwe>) -> Vec<Lwe> {
        let (bootstrap_key, switch_key, order) = &self.parts;
        if *order == PBSOrder::KeyswitchBootstrap {
            phases = phases
                .iter()
                .map(|lwe| key_switch(switch_key, lwe))
                .collect();
        }
        bootstrap(bootstrap_key, &phases, &vec![&self.sign[..]; phases.len()])
    }

    fn finish(&self, sign: Lwe) -> Ciphertext {
        let (_, switch_key, order) = &self.parts;
        Ciphertext::Encrypted(match order {
            PBSOrder::KeyswitchBootstrap => sign,
            PBSOrder::BootstrapKeyswitch => key_switch(switch_key, &sign),
        })
    }
}

/// The ciphertext whose phase is positive exactly when the gate is true, read off its truth table.
fn phase(gate: Gate, left: &Ciphertext, right: &Ciphertext) -> Lwe {
    let (Ciphertext::Encrypted(left), Ciphertext::Encrypted(right)) = (left, right) else {
        unreachable!("the baseline is given no trivial ciphertext");
    };
    let sign = |left, right| if gate.apply(left, right) { 1 } else { -1 };
    let neither = sign(false, false);
    let one = sign(true, false);
    let both = sign(true, true);
    let (weight, eighths): (i32, i32) = if neither == both {
        (2 * one, 2 * one)
    } else {
        (both, one)
    };

    let mut sum = left.clone();
    for (word, other) in sum.as_mut().iter_mut().zip(right.as_ref()) {
        *word = word.wrapping_add(*other).wrapping_mul(weight as u32);
    }
    plus_eighths(sum, eighths)
}

fn plus_eighths(mut lwe: Lwe, eighths: i32) -> Lwe {
    let body = lwe.get_mut_body().data;
    *body = body.wrapping_add(EIGHTH.wrapping_mul(eighths as u32));
    lwe
}
