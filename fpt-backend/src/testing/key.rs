//! A stock server key together with its secrets, which is what a check of a device needs.

use super::front_end::KeyPair;
use super::loaded::LoadedTestKey;
use super::secrets::Secrets;
use crate::device::KeyKind;
use crate::params::Noise;
use crate::{Backend, Error};
use std::sync::Arc;
use tfhe::core_crypto::commons::generators::DeterministicSeeder;
use tfhe::core_crypto::commons::math::random::Seed;
use tfhe::core_crypto::prelude::DefaultRandomGenerator;

/// A stock server key with its client key, boolean or shortint. Clones share both.
///
/// Its noise is known from its parameters, so a set of your own needs no [`Backend::with_noise`].
#[derive(Clone)]
pub struct TestKey {
    kind: KeyKind,
    pair: Arc<dyn KeyPair>,
    secrets: Secrets,
    noise: Option<Noise>,
}

impl TestKey {
    pub(super) fn new(
        kind: KeyKind,
        pair: impl KeyPair + 'static,
        secrets: Secrets,
        noise: Option<Noise>,
    ) -> Self {
        Self {
            kind,
            pair: Arc::new(pair),
            secrets,
            noise,
        }
    }

    /// The kind that a device must list to be given it.
    pub fn kind(&self) -> KeyKind {
        self.kind
    }

    /// Loads the server key, and keeps the secrets on this side.
    ///
    /// # Errors
    /// If the device refuses the key, or fails.
    pub fn load(&self, backend: &Backend) -> Result<LoadedTestKey, Error> {
        let front_end = match backend.noise.or(self.noise) {
            Some(noise) => self.pair.load(&backend.with_noise(noise)),
            None => self.pair.load(backend),
        };
        Ok(LoadedTestKey {
            pair: self.pair.clone(),
            secrets: self.secrets.clone(),
            front_end: front_end?,
        })
    }
}

impl std::fmt::Debug for TestKey {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("TestKey")
            .field("kind", &self.kind)
            .finish_non_exhaustive()
    }
}

pub(super) fn seeder(seed: u128) -> DeterministicSeeder<DefaultRandomGenerator> {
    DeterministicSeeder::new(Seed(seed))
}

/// Does `work` on a thread of its own. TFHE-rs keeps a generator for each thread, and a seeded one
/// must not be left behind to make the caller's real keys.
pub(super) fn apart<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    let joined = std::thread::scope(|scope| scope.spawn(work).join());
    joined.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}
