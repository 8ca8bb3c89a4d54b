//! The linear part of a graph: a weighted sum of values, plus a clear phase.

use std::ops::{Add, Mul, Neg, Sub};

/// The most terms in one sum.
pub const MAX_TERMS: usize = 1024;

/// One value of a [`Sum`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Term {
    /// The value's number: a graph's inputs come first, and then each node's outputs.
    pub value: u32,
    /// What the value is multiplied by.
    pub weight: i32,
}

/// A weighted sum of values. Its terms are in order, each value comes once, and no weight is zero.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Sum {
    terms: Vec<Term>,
    constant: u64,
}

impl Sum {
    /// Sorts `terms`, and adds up the weights of a value that comes twice.
    ///
    /// # Panics
    /// If such a weight overflows.
    pub fn new(terms: impl IntoIterator<Item = Term>, constant: u64) -> Self {
        let mut terms = Vec::from_iter(terms);
        terms.sort_unstable();
        terms.dedup_by(|later, earlier| {
            let is_same = later.value == earlier.value;
            if is_same {
                earlier.weight = earlier.weight.strict_add(later.weight);
            }
            is_same
        });
        terms.retain(|term| term.weight != 0);
        Self { terms, constant }
    }

    /// One value, as it is.
    pub fn of(value: u32) -> Self {
        Self::new([Term { value, weight: 1 }], 0)
    }

    /// A clear phase alone.
    pub fn clear(phase: u64) -> Self {
        Self::new([], phase)
    }

    /// The same sum, moved by a clear phase.
    #[must_use]
    pub fn plus(mut self, phase: u64) -> Self {
        self.constant = self.constant.wrapping_add(phase);
        self
    }

    /// The values and their weights.
    pub fn terms(&self) -> &[Term] {
        &self.terms
    }

    /// The clear phase that is added.
    pub fn constant(&self) -> u64 {
        self.constant
    }

    /// The sum's phase, where `phases` has that of each value.
    pub fn phase(&self, phases: &[u64]) -> u64 {
        self.terms.iter().fold(self.constant, |sum, term| {
            let phase = phases[term.value as usize];
            sum.wrapping_add(phase.wrapping_mul(term.weight as u64))
        })
    }
}

impl Add for Sum {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let terms = self.terms.into_iter().chain(other.terms);
        Self::new(terms, self.constant.wrapping_add(other.constant))
    }
}

impl Mul<i32> for Sum {
    type Output = Self;

    fn mul(self, factor: i32) -> Self {
        let scaled = |Term { value, weight }| Term {
            value,
            weight: weight.strict_mul(factor),
        };
        let constant = self.constant.wrapping_mul(factor as u64);
        Self::new(self.terms.into_iter().map(scaled), constant)
    }
}

impl Neg for Sum {
    type Output = Self;

    fn neg(self) -> Self {
        self * -1
    }
}

impl Sub for Sum {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl std::iter::Sum for Sum {
    fn sum<I: Iterator<Item = Self>>(sums: I) -> Self {
        let (mut terms, mut constant) = (Vec::new(), 0u64);
        for sum in sums {
            terms.extend(sum.terms);
            constant = constant.wrapping_add(sum.constant);
        }
        Self::new(terms, constant)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_that_comes_twice_is_one_term_or_none() {
        let sum = Sum::of(7) * 3 + Sum::of(2).plus(5) - Sum::of(7) + Sum::of(4) - Sum::of(4);
        let terms = Vec::from_iter(sum.terms().iter().map(|term| (term.value, term.weight)));
        assert_eq!((terms, sum.constant()), (vec![(2, 1), (7, 2)], 5));
        let phases = [0, 0, 10, 0, 99, 0, 0, 100];
        assert_eq!((-sum).phase(&phases), 215u64.wrapping_neg());
    }
}
