//! The one transform between a key's polynomials and their spectra. TFHE-rs picks its own by timing,
//! and each choice rounds in its own way. This one gives the same bits in any process on any CPU.
//! It works in fixed point: doubles with no fused multiply-add would be coarser than TFHE-rs's.

use std::f64::consts::PI;

/// `[re, im]`, each with [`FRACTION`] bits after the point.
type Complex = [i64; 2];

const FRACTION: u32 = 62;
const ONE: f64 = (1u64 << FRACTION) as f64;

/// The folded negacyclic FFT for one polynomial size, in the order of
/// [`KeyMaterial::bootstrap_spectrum`](crate::KeyMaterial::bootstrap_spectrum).
///
/// ```
/// let transform = fpt_core::key::Transform::new(4);
/// let quarter = [1 << 62, 0, 0, 0];
/// assert_eq!(transform.spectrum(&quarter), [[0.25, 0.0]; 2]);
/// assert_eq!(transform.polynomial(&[[0.25, 0.0]; 2]), quarter);
/// ```
pub struct Transform {
    /// e^(iπj/N) for j below N/2.
    twists: Vec<Complex>,
    /// For each span of butterflies from 1 up, e^(iπj/span) for j below it.
    stages: Vec<Vec<Complex>>,
    /// Each index with its bits reversed.
    reversed: Vec<usize>,
}

impl Transform {
    /// # Panics
    /// Unless `polynomial_size` is a power of two from 2 up.
    pub fn new(polynomial_size: usize) -> Self {
        assert!(polynomial_size >= 2 && polynomial_size.is_power_of_two());
        let points = polynomial_size / 2;
        let bits = points.ilog2();
        let stage = |span: usize| (0..span).map(|j| root(j, span)).collect();
        let reverse = |j: usize| j.reverse_bits().unbounded_shr(usize::BITS - bits);
        Self {
            twists: (0..points).map(|j| root(j, polynomial_size)).collect(),
            stages: (0..bits).map(|log| stage(1 << log)).collect(),
            reversed: (0..points).map(reverse).collect(),
        }
    }

    /// The N/2 values of `polynomial` at e^(iπ(4j+1)/N), with its coefficients taken in [−½, ½).
    ///
    /// # Panics
    /// If `polynomial` has another size.
    pub fn spectrum(&self, polynomial: &[u64]) -> Vec<[f64; 2]> {
        assert_eq!(polynomial.len(), 2 * self.twists.len());
        let (low, high) = polynomial.split_at(self.twists.len());
        let fixed = |word: u64| word as i64 >> (64 - FRACTION);
        let twisted = |&j: &usize| multiply([fixed(low[j]), fixed(high[j])], self.twists[j]);
        let mut values: Vec<_> = self.reversed.iter().map(twisted).collect();
        // Each stage halves its values, so that none reaches 1.
        self.butterflies(&mut values, halve);
        let scale = values.len() as f64 / ONE;
        let real = |value: Complex| value.map(|part| part as f64 * scale);
        values.into_iter().map(real).collect()
    }

    /// The polynomial that has `spectrum`, right to about 50 bits.
    ///
    /// # Panics
    /// If `spectrum` has another size.
    pub fn polynomial(&self, spectrum: &[[f64; 2]]) -> Vec<u64> {
        let points = self.twists.len();
        assert_eq!(spectrum.len(), points);
        // The inverse is the forward transform between two conjugations.
        let fixed = |part: f64| (part * (ONE / points as f64)) as i64;
        let conjugate = |&j: &usize| [fixed(spectrum[j][0]), fixed(-spectrum[j][1])];
        let mut values: Vec<_> = self.reversed.iter().map(conjugate).collect();
        self.butterflies(&mut values, std::convert::identity);

        let mut polynomial = vec![0; 2 * points];
        for (j, (&value, &twist)) in values.iter().zip(&self.twists).enumerate() {
            let [re, im] = multiply(value, twist);
            polynomial[j] = (re as u64) << (64 - FRACTION);
            polynomial[j + points] = (im as u64).wrapping_neg() << (64 - FRACTION);
        }
        polynomial
    }

    /// Radix-2 decimation in time, from bit-reversed to natural order. Each stage passes its
    /// results through `scale`. Only a spectrum that no key has can wrap.
    fn butterflies(&self, values: &mut [Complex], scale: impl Fn(i64) -> i64) {
        for twiddles in &self.stages {
            for block in values.chunks_exact_mut(2 * twiddles.len()) {
                let (evens, odds) = block.split_at_mut(twiddles.len());
                for ((even, odd), &twiddle) in evens.iter_mut().zip(odds).zip(twiddles) {
                    let turned = multiply(*odd, twiddle);
                    for part in 0..2 {
                        odd[part] = scale(even[part].wrapping_sub(turned[part]));
                        even[part] = scale(even[part].wrapping_add(turned[part]));
                    }
                }
            }
        }
    }
}

/// Ties go to even. A bias in every value of a spectrum would add up in a single coefficient.
fn halve(value: i64) -> i64 {
    let half = value >> 1;
    half + (value & half & 1)
}

/// e^(iπ · numerator / denominator), for a fraction below 1. The angle is first brought within an
/// eighth of a turn, where it rounds least. `libm` gives the same bits everywhere; the system's
/// library does not.
fn root(numerator: usize, denominator: usize) -> Complex {
    let half_turns = numerator as f64 / denominator as f64;
    let quarter_turns = (2.0 * half_turns).round();
    let (sin, cos) = libm::sincos(PI * (half_turns - quarter_turns / 2.0));
    let [sin, cos] = [sin, cos].map(|part| (part * ONE) as i64);
    match quarter_turns as u8 {
        0 => [cos, sin],
        1 => [-sin, cos],
        _ => [-cos, -sin],
    }
}

fn multiply(value: Complex, root: Complex) -> Complex {
    let product = |left: usize, right: usize| i128::from(value[left]) * i128::from(root[right]);
    let re = product(0, 0) - product(1, 1);
    let im = product(0, 1) + product(1, 0);
    let round = |part: i128| ((part + (1 << (FRACTION - 1))) >> FRACTION) as i64;
    [round(re), round(im)]
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::rngs::StdRng;
    use rand::{Rng, SeedableRng};

    fn to_real(word: u64) -> f64 {
        word as i64 as f64 / 2f64.powi(64)
    }

    fn random_polynomial(size: usize) -> Vec<u64> {
        let mut rng = StdRng::seed_from_u64(size as u64);
        let mut polynomial: Vec<u64> = (0..size).map(|_| rng.r#gen()).collect();
        polynomial[..2].copy_from_slice(&[1 << 63, (1 << 63) - 1]);
        polynomial
    }

    #[test]
    fn a_spectrum_holds_the_polynomials_values_in_order() {
        for size in [2, 4, 8, 256] {
            let polynomial = random_polynomial(size);
            let spectrum = Transform::new(size).spectrum(&polynomial);
            for (j, [re, im]) in spectrum.into_iter().enumerate() {
                let mut error = [re, im];
                for (power, &word) in polynomial.iter().enumerate() {
                    let angle = PI * ((4 * j + 1) * power % (2 * size)) as f64 / size as f64;
                    error[0] -= to_real(word) * angle.cos();
                    error[1] -= to_real(word) * angle.sin();
                }
                assert!(error[0].hypot(error[1]) < 1e-13, "N = {size}, j = {j}");
            }
        }
    }

    #[test]
    fn a_polynomial_comes_back_right_to_fifty_bits() {
        for size in [2, 4, 512, 1 << 16] {
            let polynomial = random_polynomial(size);
            let transform = Transform::new(size);
            let back = transform.polynomial(&transform.spectrum(&polynomial));
            for (word, back) in polynomial.into_iter().zip(back) {
                assert!((word.wrapping_sub(back) as i64).abs() < 1 << 14);
            }
        }
    }

    #[test]
    fn a_spectrum_of_any_numbers_causes_no_panic() {
        let spectrum = [[f64::NAN, f64::INFINITY], [f64::MIN, f64::MAX]].repeat(4);
        assert_eq!(Transform::new(16).polynomial(&spectrum).len(), 16);
    }
}
