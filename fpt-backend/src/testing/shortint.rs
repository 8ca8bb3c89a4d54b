//! Test keys for shortint lookups.

use super::front_end::{Encrypted, FrontEnd, KeyPair, beyond};
use super::key::{TestKey, apart, seeder};
use super::secrets::{Secret, Secrets};
use crate::device::KeyKind;
use crate::params::noise_of;
use crate::queue::KeyQueue;
use crate::shortint::FptKey;
use crate::{Backend, Error};
use tfhe::core_crypto::prelude::{LweCiphertext, MsDecompressionType};
use tfhe::shortint::atomic_pattern::{AtomicPattern, AtomicPatternParameters};
use tfhe::shortint::ciphertext::{Degree, NoiseLevel};
use tfhe::shortint::client_key::atomic_pattern::AtomicPatternClientKey;
use tfhe::shortint::engine::ShortintEngine;
use tfhe::shortint::{Ciphertext, ClientKey, ServerKey};

impl TestKey {
    /// Has TFHE-rs make shortint keys from a fixed seed, so they keep nothing secret.
    ///
    /// # Panics
    /// If TFHE-rs does, on parameters that are not valid.
    pub fn shortint(parameters: impl Into<AtomicPatternParameters>) -> Self {
        Self::seeded_shortint(0, parameters.into())
    }

    /// Shortint keys that you have made. `stock` must come from `client`.
    pub fn from_shortint(client: ClientKey, stock: ServerKey) -> Self {
        let secrets = match &client.atomic_pattern {
            AtomicPatternClientKey::Standard(key) => Secrets {
                small: Secret::new(key.small_lwe_secret_key().as_ref()),
                large: Secret::new(key.large_lwe_secret_key().as_ref()),
            },
            AtomicPatternClientKey::KeySwitch32(key) => Secrets {
                small: Secret::new(key.small_lwe_secret_key().as_ref()),
                large: Secret::new(key.large_lwe_secret_key().as_ref()),
            },
        };
        let noise = client
            .parameters()
            .ap_parameters()
            .map(|set| noise_of(&set));
        let kind = match stock.atomic_pattern.ciphertext_decompression_method() {
            MsDecompressionType::ClassicPbs { .. } => KeyKind::Shortint,
            MsDecompressionType::MultiBitPbs { .. } => KeyKind::MultiBit,
        };
        let pair = ShortintPair { client, stock };
        Self::new(kind, pair, secrets, noise)
    }

    pub(super) fn seeded_shortint(seed: u128, parameters: AtomicPatternParameters) -> Self {
        apart(|| {
            let seeded = ShortintEngine::new_from_seeder(&mut seeder(seed));
            ShortintEngine::with_thread_local_mut(|engine| *engine = seeded);
            let client = ClientKey::new(parameters);
            let stock = ServerKey::new(&client);
            Self::from_shortint(client, stock)
        })
    }
}

fn values(key: &ServerKey) -> u64 {
    key.message_modulus.0 * key.carry_modulus.0
}

fn from_words(lwe: &[u64], key: &ServerKey) -> Ciphertext {
    Ciphertext::new(
        LweCiphertext::from_container(lwe.to_vec(), key.ciphertext_modulus),
        Degree::new(values(key) - 1),
        NoiseLevel::NOMINAL,
        key.message_modulus,
        key.carry_modulus,
        key.atomic_pattern.kind(),
    )
}

struct ShortintPair {
    client: ClientKey,
    stock: ServerKey,
}

impl KeyPair for ShortintPair {
    fn values(&self) -> u64 {
        values(&self.stock)
    }

    fn encode(&self, value: u64) -> u64 {
        value * ((1 << 63) / self.values())
    }

    fn margin(&self) -> f64 {
        0.25 / self.values() as f64
    }

    fn wrong_rate(&self, sigma: f64) -> f64 {
        2.0 * beyond(self.margin(), sigma)
    }

    fn encrypt(&self, value: u64) -> Vec<u64> {
        self.client.unchecked_encrypt(value).ct.into_container()
    }

    fn decrypt(&self, lwe: &[u64]) -> u64 {
        let ciphertext = from_words(lwe, &self.stock);
        self.client.decrypt_message_and_carry(&ciphertext)
    }

    fn load(&self, backend: &Backend) -> Result<Box<dyn FrontEnd>, Error> {
        let key = backend.shortint_key(&self.stock)?;
        let queue = key.queue()?.clone();
        Ok(Box::new(Lookups { key, queue }))
    }
}

/// One table, which moves every value.
struct Lookups {
    key: ServerKey,
    queue: KeyQueue,
}

impl FrontEnd for Lookups {
    fn queue(&self) -> &KeyQueue {
        &self.queue
    }

    fn arity(&self) -> usize {
        1
    }

    fn compute(&self, operands: &[Encrypted]) -> Result<Vec<Encrypted>, Error> {
        let function = |value: u64| (3 * value + 1) % values(&self.key);
        let table = self.key.generate_lookup_table(function);
        let inputs: Vec<_> = operands
            .iter()
            .map(|operand| from_words(&operand.lwe, &self.key))
            .collect();
        let tables = vec![&table; inputs.len()];
        let results = self.key.packed_lookups(&inputs, &tables)?;
        let cases = operands.iter().zip(results);
        let encrypted = cases.map(|(operand, result)| Encrypted {
            lwe: result.ct.into_container(),
            value: function(operand.value),
        });
        Ok(encrypted.collect())
    }
}
