//! Packs four doubles into three words, keeping the upper 48 bits of each. The low 16 bits of each
//! word hold a third of the fourth value. The first three values are used with those bits in place,
//! so they need no unpacking: each is rounded to the nearest double that ends in them.

use super::sizes::LANES;
use crate::lanes::{Complex, Lanes};

/// The columns of a key that can be packed.
pub(super) const COLUMNS: usize = 4;

/// The words that hold them.
pub(super) const WORDS: usize = 3;

const SPARE_BITS: u32 = 16;
const SPARE: u64 = (1 << SPARE_BITS) - 1;
const SIGN: u64 = 1 << 63;

/// 2^−512. Spare bits would make a zero subnormal, and some CPUs are very slow with those.
const LEAST: u64 = 511 << 52;

/// Packs a GGSW ciphertext whose layout ends with column, part and lane.
pub(crate) fn pack(ggsw: &[f64], packed: &mut [f64]) {
    const VECTOR: usize = 2 * LANES;
    let from = ggsw.as_chunks::<VECTOR>().0.as_chunks::<COLUMNS>().0;
    let to = packed
        .as_chunks_mut::<VECTOR>()
        .0
        .as_chunks_mut::<WORDS>()
        .0;
    for (columns, words) in from.iter().zip(to) {
        for i in 0..VECTOR {
            let values = std::array::from_fn(|column| columns[column][i]);
            [words[0][i], words[1][i], words[2][i]] = pack_one(values);
        }
    }
}

/// The fourth value is read as the XOR of the three words, shifted by 16, 32 and 48 bits. A word is
/// not masked first, so each one's spare bits also cancel what the words before it put there.
fn pack_one([hosts @ .., guest]: [f64; COLUMNS]) -> [f64; WORDS] {
    let mut missing = nearest(guest, 0);
    let mut shift = 0;
    hosts.map(|host| {
        shift += SPARE_BITS;
        let word = nearest(host, missing >> shift & SPARE);
        missing ^= word << shift;
        f64::from_bits(word)
    })
}

/// The bits of the double nearest to `value` that ends in `spare`.
fn nearest(value: f64, spare: u64) -> u64 {
    let magnitude = value.abs().to_bits().max(LEAST);
    let kept = (magnitude - spare + (1 << (SPARE_BITS - 1))) & !SPARE;
    value.to_bits() & SIGN | kept | spare
}

/// Adds word `index` to the fourth column, which starts as zero.
#[inline(always)]
pub(super) fn gather<S: Lanes>(
    s: S,
    fourth: Complex<S>,
    index: usize,
    word: Complex<S>,
) -> Complex<S> {
    let shift = SPARE_BITS * (index as u32 + 1);
    [
        s.xor_f64s(fourth[0], s.shift_left(word[0], shift)),
        s.xor_f64s(fourth[1], s.shift_left(word[1], shift)),
    ]
}

#[cfg(test)]
mod tests {
    use super::*;
    use fpt_core::noise::SHORT_DOUBLE_ERROR;
    use rand::rngs::StdRng;
    use rand::{Rng, SeedableRng};

    fn round_trip(values: [f64; COLUMNS]) -> [f64; COLUMNS] {
        let [a, b, c] = pack_one(values);
        let add = |sum, (index, word)| gather(pulp::Scalar, sum, index, [word; 2]);
        [
            a,
            b,
            c,
            [a, b, c].into_iter().enumerate().fold([0.0; 2], add)[0],
        ]
    }

    #[test]
    fn each_column_has_the_error_that_the_noise_model_counts_and_no_bias() {
        let rng = &mut StdRng::seed_from_u64(1);
        let (mut energy, mut errors, mut biases) = (0.0, [0.0; COLUMNS], [0.0; COLUMNS]);
        for _ in 0..50_000 {
            // A spectrum's values are sums of many terms.
            let values = [(); COLUMNS].map(|()| (0..12).map(|_| rng.r#gen::<f64>() - 0.5).sum());
            energy += values.iter().map(|x: &f64| x * x).sum::<f64>() / COLUMNS as f64;
            for (column, got) in round_trip(values).into_iter().enumerate() {
                let error = got - values[column];
                assert!(error.abs() <= values[column].abs() * 2f64.powi(-37) * 1.0001);
                errors[column] += error * error;
                biases[column] += error * values[column].signum();
            }
        }
        for (error, bias) in errors.into_iter().zip(biases) {
            let ratio = error / energy / SHORT_DOUBLE_ERROR;
            assert!((0.95..1.05).contains(&ratio), "{ratio}");
            assert!(bias.abs() < 4.0 * error.sqrt());
        }
    }

    #[test]
    fn zeros_and_powers_of_two_stay_normal_and_near() {
        let below_two = 2f64.next_down();
        for values in [
            [0.0, -0.0, 5e-324, 0.3],
            [1.0, below_two, -4.0, -below_two],
            [0.0; 4],
        ] {
            for (got, value) in round_trip(values).into_iter().zip(values) {
                assert!(
                    got.is_normal() && (got - value).abs() < 1e-10,
                    "{got} for {value}"
                );
            }
        }
    }
}
