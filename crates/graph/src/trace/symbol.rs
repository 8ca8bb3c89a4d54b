//! Symbols: masks that name a value instead of hiding one, and stay readable when they are added
//! and scaled. A mask is an invertible Bloom table, whose cells hold Σw, Σw·value and
//! Σw·hash(value) modulo 2^64 for the terms w·value that fall in them.

/// Two values that fall in one cell of every row cannot be told apart. With the narrowest rows,
/// that is one pair in 6·10^13.
const ROWS: usize = 10;
const NARROWEST_ROW: usize = 24;
const WORDS_IN_A_CELL: usize = 3;

/// The code of one trace. Its salt makes the symbols of any other trace unreadable.
#[derive(Clone, Copy, Debug)]
pub(super) struct Code {
    cells_in_a_row: usize,
    salt: u64,
}

impl Code {
    /// A code for sums of up to `terms` values, whose dimension is none of `avoided`.
    pub(super) fn new(terms: usize, avoided: &[usize], salt: u64) -> Self {
        // Peeling needs about 2.2 cells for a term, and this gives 3.75.
        let cells_in_a_row = (3 * terms / 8).max(NARROWEST_ROW);
        let mut code = Self {
            cells_in_a_row,
            salt,
        };
        while avoided.contains(&code.dimension()) {
            code.cells_in_a_row += 1;
        }
        code
    }

    /// The words of a mask.
    pub(super) fn dimension(self) -> usize {
        ROWS * self.cells_in_a_row * WORDS_IN_A_CELL
    }

    /// Adds `weight` times the symbol of `value` to `mask`.
    pub(super) fn add(self, mask: &mut [u64], value: u32, weight: i64) {
        let hash = self.hash(value);
        for row in 0..ROWS {
            let column = mix(hash ^ row as u64) % self.cells_in_a_row as u64;
            let cell = row * self.cells_in_a_row + column as usize;
            let words = &mut mask[cell * WORDS_IN_A_CELL..];
            for (word, part) in words.iter_mut().zip([1, value.into(), hash]) {
                *word = word.wrapping_add(part.wrapping_mul(weight as u64));
            }
        }
    }

    /// The values and weights whose symbols add up to `mask`, if it is such a sum.
    pub(super) fn read(self, mask: &[u64]) -> Option<Vec<(u32, i32)>> {
        let mut rest = mask.to_vec();
        let mut terms = Vec::new();
        // A term that is peeled empties a cell for good, so no true sum has more terms than cells.
        while terms.len() <= ROWS * self.cells_in_a_row {
            let mut cells = rest.chunks_exact(WORDS_IN_A_CELL);
            let Some((value, weight)) = cells.find_map(|cell| self.lone_term(cell)) else {
                terms.sort_unstable();
                return rest.iter().all(|&word| word == 0).then_some(terms);
            };
            self.add(&mut rest, value, -i64::from(weight));
            terms.push((value, weight));
        }
        None
    }

    /// The term of a cell that holds exactly one.
    fn lone_term(self, cell: &[u64]) -> Option<(u32, i32)> {
        let weight = i32::try_from(cell[0] as i64).ok()?;
        let value = u32::try_from((cell[1] as i64).checked_div(weight.into())?).ok()?;
        (self.hash(value).wrapping_mul(cell[0]) == cell[2]).then_some((value, weight))
    }

    fn hash(self, value: u32) -> u64 {
        mix(self.salt ^ u64::from(value))
    }
}

/// SplitMix64's output function.
pub(crate) fn mix(seed: u64) -> u64 {
    let x = seed.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let x = (x ^ (x >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let x = (x ^ (x >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    x ^ (x >> 31)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sum(code: Code, terms: &[(u32, i32)]) -> Vec<u64> {
        let mut mask = vec![0; code.dimension()];
        for &(value, weight) in terms {
            code.add(&mut mask, value, weight.into());
        }
        mask
    }

    #[test]
    fn every_sum_of_the_promised_length_is_read_back() {
        for length in [0, 1, 2, 5, 64, 510] {
            for seed in 0..50 {
                let code = Code::new(length, &[], mix(seed));
                let weight = |index: u32| (mix(seed << 32 | u64::from(index)) as i8 | 1).into();
                let terms: Vec<_> = (0..length as u32).map(|i| (i * 7919, weight(i))).collect();
                assert_eq!(code.read(&sum(code, &terms)), Some(terms));
            }
        }
    }

    #[test]
    fn terms_that_cancel_vanish_and_terms_that_repeat_add_up() {
        let code = Code::new(5, &[], 1);
        let mask = sum(code, &[(3, 2), (9, 4), (3, -2), (9, 4)]);
        assert_eq!(code.read(&mask), Some(vec![(9, 8)]));
    }

    #[test]
    fn a_real_mask_or_another_trace_s_symbol_spoils_the_sum() {
        let (code, other) = (Code::new(5, &[], mix(1)), Code::new(5, &[], mix(2)));
        let real: Vec<u64> = (0..code.dimension() as u64).map(mix).collect();
        for mut mask in [real, sum(other, &[(4, 1)])] {
            assert_eq!(code.read(&mask), None);
            code.add(&mut mask, 2, 1);
            assert_eq!(code.read(&mask), None);
        }
    }

    #[test]
    fn the_dimension_is_none_of_the_key_s() {
        let usual = Code::new(5, &[], 0).dimension();
        let avoided = [usual + ROWS * WORDS_IN_A_CELL, usual];
        assert!(!avoided.contains(&Code::new(5, &avoided, 0).dimension()));
    }
}
