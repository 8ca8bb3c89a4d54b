//! What the checks need of a front end, boolean or shortint, with ciphertexts as a job's words.

use crate::queue::KeyQueue;
use crate::{Backend, Error};

/// A stock client key with its stock server key.
pub(super) trait KeyPair: Send + Sync {
    /// How many values a ciphertext can hold.
    fn values(&self) -> u64;

    /// The phase that stands for `value`.
    fn encode(&self, value: u64) -> u64;

    /// The error, as a fraction of the torus, below which every phase decrypts rightly.
    fn margin(&self) -> f64;

    /// The probability that a result with noise `sigma` decrypts wrongly.
    fn wrong_rate(&self, sigma: f64) -> f64;

    fn encrypt(&self, value: u64) -> Vec<u64>;

    fn decrypt(&self, lwe: &[u64]) -> u64;

    fn load(&self, backend: &Backend) -> Result<Box<dyn FrontEnd>, Error>;
}

/// A key on a device, as users call it.
pub(super) trait FrontEnd: Send + Sync {
    fn queue(&self) -> &KeyQueue;

    /// How many operands an operation takes.
    fn arity(&self) -> usize;

    /// One packed call, with an operation for every [`Self::arity`] operands. Each result comes
    /// with the value that it should hold.
    fn compute(&self, operands: &[Encrypted]) -> Result<Vec<Encrypted>, Error>;
}

/// A ciphertext, and the value that it should hold.
pub(super) struct Encrypted {
    pub(super) lwe: Vec<u64>,
    pub(super) value: u64,
}

/// The probability that Gaussian noise exceeds `distance` on one side.
pub(super) fn beyond(distance: f64, sigma: f64) -> f64 {
    libm::erfc(distance / sigma / std::f64::consts::SQRT_2) / 2.0
}
