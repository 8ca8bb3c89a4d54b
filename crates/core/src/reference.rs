//! The bootstrap in exact integers, with no transform and no care for speed. Devices are tested
//! against it. They may round a digit the other way, so compare phases and not words.

use crate::job::{Output, Table};
use crate::key::{KeyMaterial, KeyPolynomial};
use crate::shape::KeyShape;

/// k + 1 polynomials: the masks, then the body.
type Glwe = Vec<Vec<u64>>;

/// Takes a ciphertext of dimension n, through the key's modulus switch and a blind rotation, to
/// the outputs of `table`.
///
/// # Panics
/// If the ciphertext or the table does not suit the key.
pub fn bootstrap(key: &KeyMaterial, lwe: &[u64], table: &Table) -> Output {
    let rotations = key.modulus_switch().apply(lwe);
    let accumulator = blind_rotate(key, &rotations, table.polynomial());
    let outputs = table.outputs().iter();
    outputs.map(|&index| extract(&accumulator, index)).collect()
}

fn blind_rotate(key: &KeyMaterial, rotations: &[u32], table: &[u64]) -> Glwe {
    let shape = key.shape();
    let size = shape.polynomial_size;
    let (&body, rotations) = rotations.split_last().expect("a ciphertext has a body");
    assert_eq!(rotations.len(), shape.ggsw_count());
    let mut accumulator = vec![vec![0; size]; shape.columns()];
    let start = 2 * size - body as usize;
    add_rotated(&mut accumulator[shape.glwe_dimension], table, start, 1);

    let per_group = shape.ggsws_per_group();
    for (group, rotations) in rotations.chunks_exact(per_group).enumerate() {
        accumulator = external_product(&shape, &accumulator, |level, input, output| {
            let mut sum = vec![0; size];
            for (subset, &rotation) in rotations.iter().enumerate() {
                let polynomial = key.bootstrap_polynomial(KeyPolynomial {
                    step: group * per_group + subset,
                    level,
                    input,
                    output,
                });
                add_rotated(&mut sum, &polynomial, rotation as usize, 1);
                if !shape.is_multi_bit() {
                    add_rotated(&mut sum, &polynomial, 0, -1);
                }
            }
            sum
        });
    }
    accumulator
}

/// The product of `glwe` and the GGSW whose polynomials `ggsw` gives by level, input and output.
/// A classic key's product is only the change of a CMUX, so `glwe` is added to it.
fn external_product(
    shape: &KeyShape,
    glwe: &Glwe,
    ggsw: impl Fn(usize, usize, usize) -> Vec<u64>,
) -> Glwe {
    let mut product = glwe.clone();
    if shape.is_multi_bit() {
        product.iter_mut().for_each(|polynomial| polynomial.fill(0));
    }
    for (input, polynomial) in glwe.iter().enumerate() {
        for level in 0..shape.bootstrap.levels {
            let digit = |&word: &u64| {
                let mut digits = shape.bootstrap.balanced_digits(word);
                digits.nth(shape.bootstrap.levels - 1 - level)
            };
            for (output, sum) in product.iter_mut().enumerate() {
                let row = ggsw(level, input, output);
                for (power, digit) in polynomial.iter().filter_map(digit).enumerate() {
                    add_rotated(sum, &row, power, digit);
                }
            }
        }
    }
    product
}

/// Adds `factor` · X^`power` · `polynomial`, modulo X^N + 1.
fn add_rotated(sum: &mut [u64], polynomial: &[u64], power: usize, factor: i64) {
    let size = sum.len();
    let is_negated = !(power / size).is_multiple_of(2);
    let factor = if is_negated { -factor } else { factor } as u64;
    let (wrapped, shifted) = sum.split_at_mut(power % size);
    let (low, high) = polynomial.split_at(shifted.len());
    for (sum, word) in shifted.iter_mut().zip(low) {
        *sum = sum.wrapping_add(word.wrapping_mul(factor));
    }
    for (sum, word) in wrapped.iter_mut().zip(high) {
        *sum = sum.wrapping_sub(word.wrapping_mul(factor));
    }
}

/// Coefficient `index` of `glwe`, as an LWE ciphertext of dimension kN.
fn extract(glwe: &Glwe, index: usize) -> Vec<u64> {
    let (body, masks) = glwe.split_last().expect("a ciphertext has a body");
    let mut lwe = Vec::new();
    for mask in masks {
        let (low, high) = mask.split_at(index + 1);
        lwe.extend(low.iter().rev());
        lwe.extend(high.iter().rev().map(|word| word.wrapping_neg()));
    }
    lwe.push(body[index]);
    lwe
}
