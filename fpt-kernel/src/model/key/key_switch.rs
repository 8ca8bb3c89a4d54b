//! The key switching key, rounded to narrow words.

use crate::Error;
use crate::arithmetic::{Word, from_torus, to_torus};
use crate::error::check_length;
use crate::model::Plan;

/// A key switching key of `formats.key_switch` bits a word.
#[derive(Clone, Debug)]
pub struct KeySwitchKey {
    words: Vec<i64>,
}

impl KeySwitchKey {
    /// Rounds a key in TFHE-rs's layout: for each long mask coefficient, for each level from the
    /// least significant, one short LWE ciphertext.
    pub fn new<W: Word>(plan: &Plan, standard: &[W]) -> Result<Self, Error> {
        let (shape, bits) = (&plan.shape, plan.formats.key_switch);
        check_length(
            "key switching key",
            shape.key_switch_key_words(),
            standard.len(),
        )?;
        let mut words = Vec::with_capacity(standard.len());
        for row in standard.chunks_exact(shape.lwe_dimension + 1) {
            let (mask, body) = row.split_at(shape.lwe_dimension);
            let mut error = 0i128;
            for exact in mask.iter().map(|word| word.widen()) {
                let word = from_torus(exact, bits);
                error += i128::from(to_torus(word, bits).wrapping_sub(exact) as i64);
                words.push(word);
            }
            // A secret bit is ½ on average, so half the mask's error is known to reach the phase.
            words.push(from_torus(
                body[0].widen().wrapping_add((error / 2) as u64),
                bits,
            ));
        }
        Ok(Self { words })
    }

    /// The signed words, in the standard layout.
    pub fn words(&self) -> &[i64] {
        &self.words
    }
}
