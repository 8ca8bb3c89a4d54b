//! The work that `fpt bench gates` times: packs, muxes and chains, on fresh random inputs.
//! Only the gates are timed; encryption and the check are not.

use super::row::Side;
use crate::failure::Failure;
use crate::race::{Lap, timed};
use crate::stock::StockGates;
use fpt_backend::{BooleanKey, Gate};
use rand::prelude::*;
use rayon::ThreadPool;
use rayon::prelude::*;
use tfhe::boolean::prelude::{Ciphertext, ClientKey};

pub struct GateLaps {
    pub client: ClientKey,
    pub key: BooleanKey,
    pub stock: StockGates,
    pub rng: StdRng,
}

/// Gates, and three inputs for each, clear and encrypted. Only a mux reads the third.
pub struct Inputs {
    gates: Vec<Gate>,
    bits: Vec<[bool; 3]>,
    encrypted: Vec<[Ciphertext; 3]>,
}

impl Inputs {
    pub fn first(&self, count: usize) -> Self {
        Self {
            gates: self.gates[..count].to_vec(),
            bits: self.bits[..count].to_vec(),
            encrypted: self.encrypted[..count].to_vec(),
        }
    }
}

impl GateLaps {
    pub fn inputs(&mut self, count: usize, kinds: &[Gate]) -> Inputs {
        let bits: Vec<[bool; 3]> = (0..count).map(|_| self.rng.r#gen()).collect();
        Inputs {
            gates: kinds.iter().copied().cycle().take(count).collect(),
            encrypted: bits
                .iter()
                .map(|bits| bits.map(|bit| self.client.encrypt(bit)))
                .collect(),
            bits,
        }
    }

    /// Independent gates, all given at once.
    pub fn pack(&self, side: Side, inputs: &Inputs) -> Result<Lap, Failure> {
        let [lefts, rights] =
            [0, 1].map(|i| Vec::from_iter(inputs.encrypted.iter().map(|all| &all[i])));
        let (outputs, seconds) = timed(|| match side {
            Side::Fpt => self.key.packed_gates(&inputs.gates, &lefts, &rights),
            Side::Stock(method) => Ok(self.stock.gates(method, &inputs.gates, &lefts, &rights)),
        });
        let clear = inputs.gates.iter().zip(&inputs.bits);
        let expected = clear.map(|(gate, bits)| gate.apply(bits[0], bits[1]));
        Ok(self.check(seconds, &outputs?, expected))
    }

    /// Independent muxes. FPT has no packed mux: its batches fill from `callers`, which only wait.
    pub fn muxes(&self, side: Side, inputs: &Inputs, callers: &ThreadPool) -> Result<Lap, Failure> {
        let all: Vec<_> = inputs.encrypted.iter().map(<[_; 3]>::each_ref).collect();
        let key = &self.key;
        let (outputs, seconds) = timed(|| match side {
            Side::Fpt => callers.install(|| {
                let each = all.par_iter().with_max_len(1);
                each.map(|[c, t, o]| key.try_mux(c, t, o)).collect()
            }),
            Side::Stock(method) => Ok(self.stock.muxes(method, &all)),
        });
        let expected = inputs.bits.iter().map(|&[c, t, o]| if c { t } else { o });
        Ok(self.check(seconds, &outputs?, expected))
    }

    /// Single gates, each of which takes the result of the one before.
    pub fn chain(&self, side: Side, inputs: &Inputs) -> Result<Lap, Failure> {
        let mut outputs = Vec::new();
        let (done, seconds) = timed(|| {
            for (&gate, [first, right, _]) in inputs.gates.iter().zip(&inputs.encrypted) {
                let left = outputs.last().unwrap_or(first);
                outputs.push(match side {
                    Side::Fpt => self.key.packed_gates(&[gate], &[left], &[right])?.remove(0),
                    Side::Stock(_) => self.stock.gate(gate, left, right),
                });
            }
            Ok::<(), Failure>(())
        });
        done?;
        let mut state = inputs.bits[0][0];
        let expected = inputs.gates.iter().zip(&inputs.bits).map(|(gate, bits)| {
            state = gate.apply(state, bits[1]);
            state
        });
        Ok(self.check(seconds, &outputs, expected))
    }

    fn check(
        &self,
        seconds: f64,
        outputs: &[Ciphertext],
        expected: impl Iterator<Item = bool>,
    ) -> Lap {
        let found = outputs.iter().map(|output| self.client.decrypt(output));
        Lap::checked(seconds, found, &Vec::from_iter(expected))
    }
}
