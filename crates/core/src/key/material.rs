//! A server key as a device reads it: piece by piece, in orders that do not depend on TFHE-rs's
//! layout or on the FFT plan that it picked by timing.

use crate::error::Error;
use crate::modulus_switch::{Method, ModulusSwitch};
use crate::noise::NoiseBudget;
use crate::params::Noise;
use crate::shape::{Encoding, KeyShape};

/// The public evaluation keys that [`Device::load`](crate::Device::load) is given.
pub struct KeyMaterial<'a> {
    shape: KeyShape,
    noise: Option<Noise>,
    modulus_switch: ModulusSwitch,
    source: Box<dyn KeySource + 'a>,
}

/// Names one polynomial of a bootstrapping key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct KeyPolynomial {
    /// The GGSW, below [`KeyShape::ggsw_count`]. In a classic key that is the CMUX. In a multi-bit
    /// key it is the group times 2^g, plus the subset.
    pub step: usize,
    /// The digit that it multiplies; 0 is the most significant.
    pub level: usize,
    /// The accumulator's polynomial that the digit comes from; k is the body.
    pub input: usize,
    /// The accumulator's polynomial that the product goes to.
    pub output: usize,
}

/// What holds a key's numbers. Each method serves the one of [`KeyMaterial`] that has its name, and
/// is called only with indices that are in range.
pub trait KeySource: Sync {
    /// See [`KeyMaterial::bootstrap_spectrum`].
    fn bootstrap_spectrum(&self, which: KeyPolynomial) -> Vec<[f64; 2]>;

    /// See [`KeyMaterial::bootstrap_polynomial`], which rounds these words if the key has 32 bits.
    fn bootstrap_polynomial(&self, which: KeyPolynomial) -> Vec<u64>;

    /// See [`KeyMaterial::key_switch_row`].
    fn key_switch_row(&self, input: usize, level: usize, out: &mut [u64]);

    /// See [`KeyMaterial::key_switch_bits`].
    fn key_switch_bits(&self) -> usize;
}

impl KeySource for &(dyn KeySource + '_) {
    fn bootstrap_spectrum(&self, which: KeyPolynomial) -> Vec<[f64; 2]> {
        (**self).bootstrap_spectrum(which)
    }

    fn bootstrap_polynomial(&self, which: KeyPolynomial) -> Vec<u64> {
        (**self).bootstrap_polynomial(which)
    }

    fn key_switch_row(&self, input: usize, level: usize, out: &mut [u64]) {
        (**self).key_switch_row(input, level, out);
    }

    fn key_switch_bits(&self) -> usize {
        (**self).key_switch_bits()
    }
}

impl KeyMaterial<'_> {
    /// The key's dimensions.
    pub fn shape(&self) -> KeyShape {
        self.shape
    }

    /// The key's noise, if its parameter set is known or the caller stated it.
    pub fn noise(&self) -> Option<Noise> {
        self.noise
    }

    /// What a device applies to a ciphertext just before the blind rotation.
    pub fn modulus_switch(&self) -> &ModulusSwitch {
        &self.modulus_switch
    }

    /// The N/2 values of a polynomial of the bootstrapping key at e^(iπ(4j+1)/N), as `[re, im]`,
    /// with its coefficients taken in [−½, ½). They are as exact as stock's own, and the same in
    /// every process that reads the same key file.
    ///
    /// # Panics
    /// If an index is out of range.
    pub fn bootstrap_spectrum(&self, which: KeyPolynomial) -> Vec<[f64; 2]> {
        self.assert_in_range(which);
        self.source.bootstrap_spectrum(which)
    }

    /// The N coefficients of a polynomial of the bootstrapping key: exact for a 32-bit key, and
    /// right to about 50 bits for a 64-bit one.
    ///
    /// # Panics
    /// If an index is out of range.
    pub fn bootstrap_polynomial(&self, which: KeyPolynomial) -> Vec<u64> {
        self.assert_in_range(which);
        let mut words = self.source.bootstrap_polynomial(which);
        if self.shape.encoding == Encoding::Boolean {
            for word in &mut words {
                *word = word.wrapping_add(1 << 31) & (!0 << 32);
            }
        }
        words
    }

    /// Writes to `out` the n + 1 words of the LWE ciphertext that the key switch multiplies by
    /// digit `level` (0 is the most significant) of mask word `input`, and subtracts.
    ///
    /// # Panics
    /// If an index is out of range, or `out` has another length.
    pub fn key_switch_row(&self, input: usize, level: usize, out: &mut [u64]) {
        assert!(input < self.shape.extracted_dimension());
        assert!(level < self.shape.key_switch.levels);
        assert_eq!(out.len(), self.shape.lwe_dimension + 1);
        self.source.key_switch_row(input, level, out);
    }

    /// The bits in a word of the key switching key, 32 or 64.
    pub fn key_switch_bits(&self) -> usize {
        self.source.key_switch_bits()
    }

    fn assert_in_range(&self, which: KeyPolynomial) {
        let shape = &self.shape;
        assert!(which.step < shape.ggsw_count() && which.level < shape.bootstrap.levels);
        assert!(which.input < shape.columns() && which.output < shape.columns());
    }
}

#[doc(hidden)]
impl<'a> KeyMaterial<'a> {
    /// A key whose `shape` has passed [`check_sizes`](super::check_sizes) against `source`.
    pub fn new(
        shape: KeyShape,
        noise: Option<Noise>,
        method: Method,
        source: impl KeySource + 'a,
    ) -> Self {
        Self {
            shape,
            noise,
            modulus_switch: ModulusSwitch::of(method, &shape),
            source: Box::new(source),
        }
    }

    /// The same key, whose noise is `stated` if that is given.
    pub fn with_stated_noise(&self, stated: Option<Noise>) -> KeyMaterial<'_> {
        KeyMaterial {
            shape: self.shape,
            noise: stated.or(self.noise),
            modulus_switch: self.modulus_switch.clone(),
            source: Box::new(&*self.source),
        }
    }

    /// The key's noise budget under stock TFHE-rs.
    pub fn stock_budget(&self) -> Result<NoiseBudget, Error> {
        // The drift technique leaves about the noise of the centred switch.
        let centred = !matches!(self.modulus_switch.method(), Method::Nearest);
        NoiseBudget::stock(self.shape, self.noise, self.key_switch_bits(), centred)
    }
}
