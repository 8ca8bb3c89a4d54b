//! The errors of real gates, read with the secret key.

use super::sample::{Sample, real};
use crate::failure::Failure;
use fpt_backend::{BooleanKey, Gate};
use rand::Rng;
use tfhe::boolean::ciphertext::Ciphertext;
use tfhe::boolean::client_key::ClientKey;

pub const EIGHTH: u64 = 1 << 61;

/// A client key with its two secrets in the open.
pub struct Secrets {
    client: ClientKey,
    secrets: [Vec<u32>; 2],
}

fn words(ciphertext: &Ciphertext) -> impl ExactSizeIterator<Item = u64> {
    let words = match ciphertext {
        Ciphertext::Encrypted(lwe) => lwe.as_ref(),
        Ciphertext::Trivial(_) => &[],
    };
    words.iter().map(|&word| u64::from(word) << 32)
}

impl Secrets {
    pub fn new(client: ClientKey) -> Self {
        let (short, long, _) = client.clone().into_raw_parts();
        Self {
            client,
            secrets: [short.into_container(), long.into_container()],
        }
    }

    /// An encryption of true, in a job's words.
    pub fn encrypt_true(&self) -> Vec<u64> {
        words(&self.client.encrypt(true)).collect()
    }

    /// How far the phase of `lwe`, under the secret of its length, is from `bit`'s.
    pub fn error(&self, lwe: impl ExactSizeIterator<Item = u64>, bit: bool) -> f64 {
        let secret = &self.secrets[usize::from(lwe.len() != self.secrets[0].len() + 1)];
        let weights = secret
            .iter()
            .map(|&bit| u64::from(bit).wrapping_neg())
            .chain([1]);
        let phase = lwe.zip(weights).fold(0u64, |sum, (word, weight)| {
            sum.wrapping_add(word.wrapping_mul(weight))
        });
        real(phase.wrapping_sub(if bit { EIGHTH } else { EIGHTH.wrapping_neg() }))
    }

    /// `count` XORs of fresh random bits.
    pub fn sample(
        &self,
        key: &BooleanKey,
        count: usize,
        rng: &mut impl Rng,
    ) -> Result<Vec<Sample>, Failure> {
        let bits: Vec<(bool, bool)> = (0..count).map(|_| rng.r#gen()).collect();
        let (lefts, rights): (Vec<_>, Vec<_>) = bits
            .iter()
            .map(|&(a, b)| (self.client.encrypt(a), self.client.encrypt(b)))
            .unzip();
        let results = key.packed_gates(&vec![Gate::XOR; count], &lefts, &rights)?;
        let sample = |(result, (a, b)): (&Ciphertext, (bool, bool))| Sample {
            error: self.error(words(result), a ^ b),
            wrong: self.client.decrypt(result) != a ^ b,
        };
        Ok(results.iter().zip(bits).map(sample).collect())
    }
}

/// The probability that a result with noise `sigma` has the wrong sign.
pub fn wrong_rate(sigma: f64) -> f64 {
    // Noise of a whole turn is as good as uniform, and more would outrun the sum below.
    let sigma = sigma.min(1.0);
    let beyond = |eighths: i32| {
        libm::erfc(f64::from(eighths) / 8.0 / sigma / std::f64::consts::SQRT_2) / 2.0
    };
    // The wrong half of the torus lies from 1 to 5 eighths away on one side, and 3 to 7 on the other.
    (0..16)
        .map(|turn| 8 * turn)
        .map(|far| beyond(far + 1) - beyond(far + 5) + beyond(far + 3) - beyond(far + 7))
        .sum()
}
