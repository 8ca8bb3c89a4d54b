//! The steps around a blind rotation: modulus switch, sample extraction and key switch.

use super::key::KeySwitchKey;
use super::plan::Plan;
use crate::arithmetic::{from_torus, to_torus};
use fpt_core::KeyShape;
use fpt_core::modulus_switch::{Method, ModulusSwitch};

/// Rounds a short ciphertext to integers modulo 2N, as TFHE-rs does. The `centred` switch takes
/// the mean of the mask's rounding error, and half a step, off the body first.
pub fn switch_modulus(shape: &KeyShape, lwe: &[u64], centred: bool) -> Vec<usize> {
    let method = if centred {
        Method::Centered
    } else {
        Method::Nearest
    };
    let switched = ModulusSwitch::new(method, shape.polynomial_size).apply(lwe);
    switched.into_iter().map(|step| step as usize).collect()
}

/// The long ciphertext of coefficient `power` of an accumulator; a bootstrap takes coefficient 0.
pub fn extract(plan: &Plan, accumulator: &[i64], power: usize) -> Vec<u64> {
    let size = plan.shape.polynomial_size;
    let width = plan.formats.accumulator();
    let (masks, body) = accumulator.split_at(plan.shape.extracted_dimension());
    let mask = masks.chunks_exact(size).flat_map(|polynomial| {
        (0..size).map(move |j| {
            if j <= power {
                polynomial[power - j]
            } else {
                -polynomial[size + power - j]
            }
        })
    });
    mask.chain([body[power]])
        .map(|word| to_torus(word, width))
        .collect()
}

/// Switches a long ciphertext to the short key: its rounded body, minus each digit of its mask
/// times a row of the key, in words of `formats.key_switch` bits.
pub fn key_switch(plan: &Plan, key: &KeySwitchKey, lwe: &[u64]) -> Vec<u64> {
    let (shape, width) = (&plan.shape, plan.formats.key_switch);
    let (mask, body) = lwe.split_at(shape.extracted_dimension());
    let mut sums = vec![0i64; shape.lwe_dimension];
    sums.push(from_torus(body[0], width));
    let digits = mask
        .iter()
        .flat_map(|&value| shape.key_switch.balanced_digits(value));
    for (digit, row) in digits.zip(key.words().chunks_exact(shape.lwe_dimension + 1)) {
        if digit != 0 {
            for (sum, word) in sums.iter_mut().zip(row) {
                *sum = sum.wrapping_sub(word.wrapping_mul(digit));
            }
        }
    }
    sums.into_iter().map(|sum| to_torus(sum, width)).collect()
}
