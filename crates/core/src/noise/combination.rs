//! A weighted sum of ciphertexts, reduced to the three numbers that decide how often its bootstrap
//! fails.

/// The input of a bootstrap: a weighted sum of independent ciphertexts, and how far it may stray.
///
/// A ciphertext that occurs twice is one term, with the sum of its weights. A fresh encryption
/// under the secret key has less noise than a result, so it may be counted as one.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Combination {
    /// The sum of the squared weights.
    #[doc(hidden)]
    pub squared_norm: f64,
    /// The same sum, with each weight counted once for each blind rotation in its ciphertext.
    #[doc(hidden)]
    pub rotations: f64,
    /// The distance to the nearest phase that gives another answer.
    #[doc(hidden)]
    pub margin: f64,
}

impl Combination {
    /// An empty sum whose phase is `margin` of the torus away from the nearest other answer.
    pub const fn within(margin: f64) -> Self {
        Self::new(0.0, margin)
    }

    /// Adds `count` results of one bootstrap each, times `weight`.
    #[must_use]
    pub fn results(self, count: usize, weight: i64) -> Self {
        self.plus(count, weight, 1.0)
    }

    /// Adds `count` results of `mux`, which hold two blind rotations each, times `weight`.
    #[must_use]
    pub fn mux_results(self, count: usize, weight: i64) -> Self {
        self.plus(count, weight, 2.0)
    }

    fn plus(mut self, count: usize, weight: i64, rotations: f64) -> Self {
        let squares = count as f64 * weight as f64 * weight as f64;
        self.squared_norm += squares;
        self.rotations += rotations * squares;
        self
    }
}

#[doc(hidden)]
impl Combination {
    /// A sum of results of one bootstrap each.
    pub const fn new(squared_norm: f64, margin: f64) -> Self {
        Self::from_norms(squared_norm, squared_norm, margin)
    }

    /// A sum that holds the noise of `squared_norm` key switches, if those come last, and of
    /// `rotations` blind rotations.
    pub const fn from_norms(squared_norm: f64, rotations: f64, margin: f64) -> Self {
        Self {
            squared_norm,
            rotations,
            margin,
        }
    }
}
