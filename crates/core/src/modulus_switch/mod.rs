//! The step from the torus to rotations of a polynomial. It decides most of a bootstrap's failure
//! probability, so it gives the very bits of TFHE-rs, in the way that the key's parameters name.

mod subsets;

use crate::shape::KeyShape;
use std::sync::Arc;
use subsets::{FRACTION_BITS, fractions, subset_sums};

/// A key's modulus switch. It is cheap to clone.
#[derive(Clone, Debug)]
pub struct ModulusSwitch {
    method: Method,
    /// The low bits of a word that rounding to 2N steps drops.
    dropped_bits: u32,
    /// The key's [`KeyShape::grouping`].
    grouping: usize,
}

/// How a modulus switch keeps its rounding error small.
#[derive(Clone, Debug, PartialEq)]
pub enum Method {
    /// Each word is rounded to the nearest rotation.
    Nearest,
    /// The body first takes up the mean of the mask's rounding errors.
    Centered,
    /// An encryption of zero is first added, chosen so that the rounding errors are small.
    Drift(Arc<Drift>),
}

/// The encryptions of zero of the drift technique, and the rule that chooses among them.
#[derive(Debug, PartialEq)]
pub struct Drift {
    /// LWE ciphertexts of dimension n, one after the other.
    pub zeros: Vec<u64>,
    /// How many σ a candidate's score adds to its mean error.
    pub r_sigma_factor: f64,
    /// The score that is good enough, in units of 2^−64.
    pub bound: f64,
    /// The variance of the input, with the torus one unit long.
    pub input_variance: f64,
}

impl ModulusSwitch {
    /// Takes an LWE ciphertext of dimension n to the modulus 2N: a rotation for each GGSW of the
    /// key, in its order, and then the body.
    ///
    /// For a multi-bit key, a GGSW's rotation is the rounded sum of the mask words in its subset.
    /// That is not the sum of the rounded words. The first of each group is zero.
    ///
    /// # Panics
    /// May panic if the ciphertext has another dimension.
    pub fn apply(&self, lwe: &[u64]) -> Vec<u32> {
        let mut lwe = lwe.to_vec();
        match &self.method {
            Method::Nearest => {}
            Method::Centered => self.centre(&mut lwe),
            Method::Drift(drift) => self.add_best_zero(&mut lwe, drift),
        }
        if self.grouping > 1 {
            let (&body, mask) = lwe.split_last().expect("a ciphertext has a body");
            let sums = mask.chunks_exact(self.grouping).flat_map(subset_sums);
            lwe = sums.chain([body]).collect();
        }
        lwe.iter().map(|&word| self.step(word) as u32).collect()
    }

    /// The nearest of the 2N steps, with ties upwards.
    fn step(&self, word: u64) -> u64 {
        word.wrapping_add(self.half_step()) >> self.dropped_bits
    }

    fn half_step(&self) -> u64 {
        1 << (self.dropped_bits - 1)
    }

    /// What rounding adds to `word`.
    fn error(&self, word: u64) -> i64 {
        (self.step(word) << self.dropped_bits).wrapping_sub(word) as i64
    }

    /// Half of a binary secret's bits are set, so the mask's errors shift the phase by half their
    /// sum on average. The body takes that up, less half a step, which centres a table's boxes.
    fn centre(&self, lwe: &mut [u64]) {
        let (body, mask) = lwe.split_last_mut().expect("a ciphertext has a body");
        // The halves and the remainders are summed apart, which decides the last bit as stock does.
        let mut halves = 0i64;
        let mut remainders = 0i64;
        for &word in &*mask {
            let error = self.error(word);
            halves = halves.wrapping_add(error / 2);
            remainders += error % 2;
        }
        let mean_shift = halves.wrapping_add(remainders / 2);
        *body = body
            .wrapping_add_signed(mean_shift)
            .wrapping_sub(self.half_step());
    }

    /// Takes the first candidate whose score meets the bound, or else the best. The ciphertext as
    /// it stands is the first candidate.
    fn add_best_zero(&self, lwe: &mut [u64], drift: &Drift) {
        assert!(drift.zeros.len().is_multiple_of(lwe.len()));
        let mut best_score = self.score(lwe, drift);
        let mut best_zero: &[u64] = &[];
        let mut candidate = vec![0; lwe.len()];
        for zero in drift.zeros.chunks_exact(lwe.len()) {
            if best_score <= drift.bound {
                break;
            }
            candidate.copy_from_slice(lwe);
            add_assign(&mut candidate, zero);
            let score = self.score(&candidate, drift);
            if score < best_score {
                best_score = score;
                best_zero = zero;
            }
        }
        add_assign(lwe, best_zero);
    }

    /// |mean| + r·σ of the error in the phase after rounding, over all binary secrets.
    fn score(&self, lwe: &[u64], drift: &Drift) -> f64 {
        const TORUS: f64 = (1u128 << 64) as f64;
        let (&body, mask) = lwe.split_last().expect("a ciphertext has a body");
        let mut sum = 0.0;
        let mut sum_of_squares = 0.0;
        for &word in mask {
            let error = self.error(word) as f64;
            sum += error;
            sum_of_squares += error * error;
        }
        let mean = self.error(body) as f64 - sum / 2.0;
        let variance = sum_of_squares / 4.0 + drift.input_variance * TORUS * TORUS;
        mean.abs() + variance.sqrt() * drift.r_sigma_factor
    }
}

#[doc(hidden)]
impl ModulusSwitch {
    /// The switch to the modulus 2N, for a `polynomial_size` N that is a power of two below 2^32.
    pub fn new(method: Method, polynomial_size: usize) -> Self {
        Self {
            method,
            dropped_bits: 63 - polynomial_size.ilog2(),
            grouping: 1,
        }
    }

    /// The switch of a key of `shape`. A multi-bit key's `method` is [`Method::Nearest`].
    pub fn of(method: Method, shape: &KeyShape) -> Self {
        Self {
            grouping: shape.grouping,
            ..Self::new(method, shape.polynomial_size)
        }
    }

    /// A ciphertext that [`Self::apply`] takes to `rotations`, if there is one.
    pub fn preimage(&self, rotations: &[u32]) -> Option<Vec<u64>> {
        let word = |rotation: &u32| u64::from(*rotation) << self.dropped_bits;
        if self.grouping == 1 {
            // Every method leaves words that are whole rotations as they are.
            return Some(rotations.iter().map(word).collect());
        }
        let (body, groups) = rotations.split_last()?;
        let mut lwe = Vec::new();
        for group in groups.chunks_exact(1 << self.grouping) {
            let alone = (0..self.grouping).rev().map(|bit| word(&group[1 << bit]));
            let wholes = Vec::from_iter(alone);
            let carry = |(rotation, sum): (&u32, u64)| {
                word(rotation).wrapping_sub(sum).cast_signed() >> self.dropped_bits
            };
            let carries = Vec::from_iter(group.iter().zip(subset_sums(&wholes)).map(carry));
            for (whole, fraction) in wholes.iter().zip(fractions(&carries)?) {
                lwe.push(whole.wrapping_add(fraction << (self.dropped_bits - FRACTION_BITS)));
            }
        }
        lwe.push(word(body));
        Some(lwe)
    }

    /// How it keeps its rounding error small.
    pub fn method(&self) -> &Method {
        &self.method
    }
}

fn add_assign(lwe: &mut [u64], other: &[u64]) {
    for (word, &other) in lwe.iter_mut().zip(other) {
        *word = word.wrapping_add(other);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::rngs::StdRng;
    use rand::{Rng, SeedableRng};

    fn switch(grouping: usize) -> ModulusSwitch {
        let shape = KeyShape::new(12, 1, 256, (22, 1), (3, 5));
        ModulusSwitch::of(Method::Nearest, &shape.with_grouping(grouping))
    }

    #[test]
    fn a_multi_bit_switch_rounds_each_sum_and_not_each_word() {
        let tenths = |count: u64| count * ((1 << 55) / 10);
        let rotations = switch(2).apply(&[tenths(104), tenths(14), tenths(77)]);
        assert_eq!(rotations, [0, 1, 10, 12, 8]);
    }

    #[test]
    fn the_rotations_of_any_ciphertext_have_a_preimage() {
        let mut rng = StdRng::seed_from_u64(1);
        for grouping in 1..=4 {
            let switch = switch(grouping);
            // Short words make ties, and long ones do not.
            for kept in [!0 << 53, !0 << 50, !0u64] {
                let lwe = Vec::from_iter((0..=120_000).map(|_| rng.r#gen::<u64>() & kept));
                let rotations = switch.apply(&lwe);
                assert!(switch.apply(&switch.preimage(&rotations).unwrap()) == rotations);
            }
        }
    }

    #[test]
    fn rotations_that_no_ciphertext_has_have_no_preimage() {
        assert_eq!(switch(2).preimage(&[0, 1, 10, 13, 8]), None);
        assert_eq!(switch(2).preimage(&[1, 1, 10, 11, 8]), None);
    }
}
