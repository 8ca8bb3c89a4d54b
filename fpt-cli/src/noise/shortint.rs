//! The errors of real table lookups, read with the secret key.

use super::sample::{Sample, real};
use crate::failure::Failure;
use fpt_backend::FptKey;
use rand::Rng;
use tfhe::shortint::{Ciphertext, ClientKey, ServerKey};

fn values(key: &ServerKey) -> u64 {
    key.message_modulus.0 * key.carry_modulus.0
}

/// `count` lookups of the identity on fresh random values.
pub fn sample(
    client: &ClientKey,
    key: &ServerKey,
    count: usize,
    rng: &mut impl Rng,
) -> Result<Vec<Sample>, Failure> {
    let values = values(key);
    let clear: Vec<u64> = (0..count).map(|_| rng.gen_range(0..values)).collect();
    let inputs: Vec<_> = clear
        .iter()
        .map(|&value| client.unchecked_encrypt(value))
        .collect();
    let identity = key.generate_lookup_table(|value| value);
    let results = key.packed_lookups(&inputs, &vec![&identity; count])?;
    let sample = |(result, value): (&Ciphertext, u64)| Sample {
        error: real(
            client
                .decrypt_no_decode(result)
                .0
                .wrapping_sub(value * ((1 << 63) / values)),
        ),
        wrong: client.decrypt_message_and_carry(result) != value,
    };
    Ok(results.iter().zip(clear).map(sample).collect())
}

/// The probability that a result with noise `sigma` is nearer to another value.
pub fn wrong_rate(key: &ServerKey, sigma: f64) -> f64 {
    libm::erfc(0.25 / values(key) as f64 / sigma / std::f64::consts::SQRT_2)
}
