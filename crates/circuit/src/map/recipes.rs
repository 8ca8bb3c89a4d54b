//! Every function of a few bits that one bootstrap computes, found by trying all sums and tables.
//!
//! A true bit adds its weight, in eighths of the torus. Weights of ±2 give AND and majority, with
//! a margin of 1/8. A weight of 4 negates the result, so it XORs its bit in. Odd weights give the
//! other thresholds, with a margin of 1/16, and need their bits in the narrow encoding.

use super::steps::{BitTable, COARSE, FINE, sixteenths};
use fpt_graph::noise::NoiseLoad;
use std::cmp::Reverse;
use std::collections::HashMap;

/// The most bits that a recipe names.
pub(super) const MAX_LEAVES: usize = 5;

/// The weight that XORs a bit into the result.
pub(super) const PARITY: i8 = 4;

/// A function of up to five bits: bit m is its value where the variables spell m.
pub(super) type Truth = u32;

#[derive(Clone, Copy, Debug)]
pub(super) struct Recipe {
    /// Zero past the last bit.
    pub(super) weights: [i8; MAX_LEAVES],
    /// The phase when all bits are false.
    pub(super) bias: u8,
    pub(super) boxes: u8,
    pub(super) margin: u8,
}

impl Recipe {
    /// Whether it is an XOR, which can be left as a plain sum.
    pub(super) fn is_parity(&self) -> bool {
        self.margin == 4
    }

    /// Whether it is an AND of two bits or a majority of three, with any of them negated.
    pub(super) fn is_carry(&self) -> bool {
        match self.weights.map(i8::abs) {
            [2, 2, 0, 0, 0] => true,
            [2, 2, 2, 0, 0] => self.truth().count_ones() == Truth::BITS / 2,
            _ => false,
        }
    }

    fn truth(&self) -> Truth {
        let table = BitTable {
            boxes: self.boxes,
            amplitude: COARSE,
        };
        let value = |bits: u32| {
            let weights = self.weights.iter().enumerate();
            let sum: i8 = weights
                .filter(|(i, _)| bits >> i & 1 == 1)
                .map(|(_, w)| w)
                .sum();
            u32::from(table.at(2 * i32::from(sum) + i32::from(self.bias))) << bits
        };
        (0..1 << MAX_LEAVES).map(value).sum()
    }

    /// The best recipe for a function has the least of this.
    fn rank(&self) -> (Reverse<u8>, usize, u32) {
        let narrow = self.weights.iter().filter(|&weight| weight % 2 != 0);
        (Reverse(self.margin), narrow.count(), squares(&self.weights))
    }
}

fn squares(weights: &[i8]) -> u32 {
    let square = |weight: &i8| u32::from(weight.unsigned_abs()).pow(2);
    weights.iter().map(square).sum()
}

/// The load of these weights on independent results of this amplitude.
fn load(margin: u8, weights: &[i8], amplitude: u8) -> NoiseLoad {
    let present = weights.iter().filter(|&&weight| weight != 0);
    let multipliers = present.map(|&weight| i32::from(weight) / i32::from(amplitude));
    NoiseLoad::of_results(multipliers, sixteenths(margin))
}

/// The recipes that are admitted on independent results. Other bits can be copied to make them so.
pub(super) struct Recipes(HashMap<(usize, Truth), Recipe>);

impl Recipes {
    /// For steps in TFHE-rs's encoding alone.
    pub(super) fn coarse(admits: &impl Fn(NoiseLoad) -> bool) -> Self {
        let bears = |margin, weights: &[i8]| admits(load(margin, weights, COARSE));
        Self::search(&[2, -2, PARITY], bears)
    }

    /// For steps with narrow bits too, if the noise leaves room. At worst every bit is narrow.
    pub(super) fn fine(admits: &impl Fn(NoiseLoad) -> bool) -> Option<Self> {
        let bears = |margin, weights: &[i8]| admits(load(margin, weights, FINE));
        // An AND of three bits, and the AND and XOR of two that every cover may fall back on.
        let has_room = bears(1, &[1; 3]) && bears(2, &[2; 2]) && bears(4, &[PARITY; 2]);
        has_room.then(|| Self::search(&[1, -1, 2, -2, 3, -3, PARITY], bears))
    }

    pub(super) fn find(&self, leaves: usize, truth: Truth) -> Option<&Recipe> {
        self.0.get(&(leaves, truth))
    }

    fn search(choices: &[i8], bears: impl Fn(u8, &[i8]) -> bool) -> Self {
        let mut best: HashMap<(usize, Truth), Recipe> = HashMap::new();
        let all = |leaves| (0..choices.len().pow(leaves)).map(move |code| (leaves as usize, code));
        for (leaves, mut code) in (0..=MAX_LEAVES as u32).flat_map(all) {
            let mut weights = [0; MAX_LEAVES];
            for weight in &mut weights[..leaves] {
                *weight = choices[code % choices.len()];
                code /= choices.len();
            }
            // The sums are this many eighths apart, and each stands in the middle of its box.
            let margin = 1 << weights.iter().fold(4, |all, w| all | w).trailing_zeros();
            if !bears(margin, &weights) {
                continue;
            }
            let tables: Vec<(u8, u8)> = match margin {
                1 => (0..16).map(|boxes| (1, boxes)).collect(),
                _ => ((margin..16).step_by(2 * usize::from(margin)))
                    .map(|bias| (bias, BitTable::SIGN))
                    .collect(),
            };
            for (bias, boxes) in tables {
                let recipe = Recipe {
                    weights,
                    bias,
                    boxes,
                    margin,
                };
                let known = best.entry((leaves, recipe.truth())).or_insert(recipe);
                if recipe.rank() < known.rank() {
                    *known = recipe;
                }
            }
        }
        Self(best)
    }
}
