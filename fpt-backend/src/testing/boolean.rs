//! Test keys for boolean gates.

use super::front_end::{Encrypted, FrontEnd, KeyPair, beyond};
use super::key::{TestKey, apart, seeder};
use super::secrets::{Secret, Secrets};
use crate::boolean::{BooleanKey, Gate, gen_keys_without_key_switch};
use crate::device::KeyKind;
use crate::params::{BOOLEAN_SETS, NO_KEY_SWITCH_SETS, Noise, TOY, sigma};
use crate::queue::KeyQueue;
use crate::{Backend, Error};
use tfhe::boolean::ciphertext::Ciphertext;
use tfhe::boolean::client_key::ClientKey;
use tfhe::boolean::engine::BooleanEngine;
use tfhe::boolean::parameters::BooleanParameters;
use tfhe::boolean::server_key::ServerKey;
use tfhe::core_crypto::prelude::{CiphertextModulus, LweCiphertext};

const EIGHTH: u64 = 1 << 61;

const GATES: [Gate; 6] = [
    Gate::AND,
    Gate::OR,
    Gate::XOR,
    Gate::NAND,
    Gate::NOR,
    Gate::XNOR,
];

impl TestKey {
    /// Has TFHE-rs make boolean keys from a fixed seed, so they keep nothing secret.
    ///
    /// # Panics
    /// If TFHE-rs does, on parameters that are not valid.
    pub fn boolean(parameters: &BooleanParameters) -> Self {
        Self::seeded_boolean(0, || stock_keys(parameters))
    }

    /// [`Self::boolean`], with the keys of [`gen_keys_without_key_switch`].
    ///
    /// # Panics
    /// If TFHE-rs does, on parameters that are not valid.
    pub fn boolean_without_key_switch(parameters: &BooleanParameters) -> Self {
        Self::seeded_boolean(0, || gen_keys_without_key_switch(parameters))
    }

    /// Boolean keys that you have made. `stock` must come from `client`.
    pub fn from_boolean(client: ClientKey, stock: ServerKey) -> Self {
        let (small, large, parameters) = client.clone().into_raw_parts();
        let secrets = Secrets {
            small: Secret::new(small.as_ref()),
            large: Secret::new(large.as_ref()),
        };
        let pair = BooleanPair { client, stock };
        Self::new(KeyKind::Boolean, pair, secrets, noise(&parameters))
    }

    pub(super) fn seeded_boolean(
        seed: u128,
        generate: impl FnOnce() -> (ClientKey, ServerKey) + Send,
    ) -> Self {
        let (client, stock) = apart(|| {
            BooleanEngine::replace_thread_local(BooleanEngine::new_from_seeder(&mut seeder(seed)));
            generate()
        });
        Self::from_boolean(client, stock)
    }
}

pub(super) fn stock_keys(parameters: &BooleanParameters) -> (ClientKey, ServerKey) {
    let client = ClientKey::new(parameters);
    let stock = ServerKey::new(&client);
    (client, stock)
}

/// Boolean parameters state no failure probability, so an unknown set is held to the toy set's.
fn noise(parameters: &BooleanParameters) -> Option<Noise> {
    let mut sets = BOOLEAN_SETS.iter().chain(NO_KEY_SWITCH_SETS);
    let like = sets.find(|set| set.parameters == *parameters);
    let noise = Noise::new(
        sigma(parameters.lwe_noise_distribution),
        sigma(parameters.glwe_noise_distribution),
        like.unwrap_or(&TOY).noise().log2_failure,
    );
    noise.ok()
}

struct BooleanPair {
    client: ClientKey,
    stock: ServerKey,
}

impl KeyPair for BooleanPair {
    fn values(&self) -> u64 {
        2
    }

    fn encode(&self, value: u64) -> u64 {
        if value == 1 {
            EIGHTH
        } else {
            EIGHTH.wrapping_neg()
        }
    }

    fn margin(&self) -> f64 {
        1.0 / 8.0
    }

    fn wrong_rate(&self, sigma: f64) -> f64 {
        // Noise of a whole turn is as good as uniform, and more would outrun the sum below.
        let sigma = sigma.min(1.0);
        let past = |eighths: i32| beyond(f64::from(eighths) / 8.0, sigma);
        // The wrong half of the torus is 1 to 5 eighths away on one side, and 3 to 7 on the other.
        let in_turn = |far| past(far + 1) - past(far + 5) + past(far + 3) - past(far + 7);
        (0..16).map(|turn| in_turn(8 * turn)).sum()
    }

    fn encrypt(&self, value: u64) -> Vec<u64> {
        to_words(&self.client.encrypt(value == 1))
    }

    fn decrypt(&self, lwe: &[u64]) -> u64 {
        self.client.decrypt(&from_words(lwe)).into()
    }

    fn load(&self, backend: &Backend) -> Result<Box<dyn FrontEnd>, Error> {
        Ok(Box::new(Gates(backend.boolean_key(&self.stock)?)))
    }
}

/// Each of the six gates in turn.
struct Gates(BooleanKey);

impl FrontEnd for Gates {
    fn queue(&self) -> &KeyQueue {
        self.0.queue()
    }

    fn arity(&self) -> usize {
        2
    }

    fn compute(&self, operands: &[Encrypted]) -> Result<Vec<Encrypted>, Error> {
        let (pairs, _) = operands.as_chunks();
        let gates: Vec<_> = GATES.into_iter().cycle().take(pairs.len()).collect();
        let (lefts, rights): (Vec<_>, Vec<_>) = pairs
            .iter()
            .map(|[left, right]| (from_words(&left.lwe), from_words(&right.lwe)))
            .unzip();
        let results = self.0.packed_gates(&gates, &lefts, &rights)?;
        let cases = gates.iter().zip(pairs).zip(&results);
        let encrypted = cases.map(|((gate, [left, right]), result)| Encrypted {
            lwe: to_words(result),
            value: gate.apply(left.value == 1, right.value == 1).into(),
        });
        Ok(encrypted.collect())
    }
}

fn to_words(ciphertext: &Ciphertext) -> Vec<u64> {
    let Ciphertext::Encrypted(lwe) = ciphertext else {
        unreachable!("an encryption is not trivial, and nor is a gate of two");
    };
    let widen = |&word: &u32| u64::from(word) << 32;
    lwe.as_ref().iter().map(widen).collect()
}

fn from_words(lwe: &[u64]) -> Ciphertext {
    let words = lwe.iter().map(|word| (word >> 32) as u32).collect();
    let modulus = CiphertextModulus::new_native();
    Ciphertext::Encrypted(LweCiphertext::from_container(words, modulus))
}
