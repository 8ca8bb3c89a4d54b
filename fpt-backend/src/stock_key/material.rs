//! Checks the parts of a stock server key, and serves their numbers to devices without a copy.

use super::bootstrap::FourierKey;
use super::size::check_device_copy;
use super::spectrum::SpectrumOrder;
use crate::params;
use fpt_core::key::{KeySource, Transform, check_sizes};
use fpt_core::modulus_switch::Method;
use fpt_core::{
    Decomposition, Encoding, Error, KeyMaterial, KeyPolynomial, KeyShape, KeySwitch, Noise,
};
use tfhe::core_crypto::fft_impl::fft64::c64;
use tfhe::core_crypto::prelude::{CastInto, LweKeyswitchKeyOwned, PBSOrder, UnsignedInteger};

/// The two parts of a stock server key, whose sizes agree with its shape.
pub(crate) struct StockKey<'a, Word> {
    shape: KeyShape,
    spectra: &'a [c64],
    order: SpectrumOrder,
    transform: Transform,
    key_switch: &'a [Word],
}

impl<'a, Word: UnsignedInteger + CastInto<u64>> StockKey<'a, Word> {
    /// A deserialised key may claim any shape, so this checks it.
    pub(crate) fn new(
        bootstrap: impl Into<FourierKey<'a>>,
        key_switch: &'a LweKeyswitchKeyOwned<Word>,
        order: PBSOrder,
        encoding: Encoding,
    ) -> Result<Self, Error> {
        let FourierKey { mut shape, spectra } = bootstrap.into();
        shape.key_switch = Decomposition::new(
            key_switch.decomposition_base_log().0,
            key_switch.decomposition_level_count().0,
        );
        let shape = shape.with_encoding(encoding).with_order(match order {
            PBSOrder::KeyswitchBootstrap => KeySwitch::Before,
            PBSOrder::BootstrapKeyswitch => KeySwitch::After,
        });
        let words = key_switch.as_ref();
        let row_size = key_switch.output_lwe_size().0;
        check_sizes(&shape, spectra.len(), words.len(), row_size)?;
        check_device_copy(&shape, Word::BITS)?;
        let modulus = key_switch.ciphertext_modulus();
        if !modulus.is_compatible_with_native_modulus() {
            return Err(Error::UnsupportedKey(
                "its modulus is not a power of two".into(),
            ));
        }
        Ok(Self {
            shape,
            spectra,
            order: SpectrumOrder::find(shape.polynomial_size),
            transform: Transform::new(shape.polynomial_size),
            key_switch: words,
        })
    }

    /// For a key whose key switch changes nothing.
    #[cfg(feature = "boolean")]
    pub(crate) fn drop_key_switch(&mut self) {
        self.shape = self.shape.with_order(KeySwitch::Omitted);
    }

    /// The key as devices read it. Its noise is that of the known set, unless it is `stated`.
    pub(crate) fn into_material(self, method: Method, stated: Option<Noise>) -> KeyMaterial<'a> {
        let noise = stated.or_else(|| params::recognise(&self.shape, &method));
        KeyMaterial::new(self.shape, noise, method, self)
    }

    /// Stock holds its levels from the least significant.
    fn spectrum(&self, which: KeyPolynomial) -> &[c64] {
        let columns = self.shape.columns();
        let levels = self.shape.bootstrap.levels;
        let matrix = which.step * levels + (levels - 1 - which.level);
        let index = (matrix * columns + which.input) * columns + which.output;
        &self.spectra[index * self.shape.points()..][..self.shape.points()]
    }
}

impl<Word: UnsignedInteger + CastInto<u64>> KeySource for StockKey<'_, Word> {
    fn bootstrap_spectrum(&self, which: KeyPolynomial) -> Vec<[f64; 2]> {
        if self.shape.encoding != Encoding::Boolean {
            return self.order.to_natural(self.spectrum(which));
        }
        // A 32-bit key's exact words can be recovered, which sheds the rounding of stock's plan.
        let mut words = self.bootstrap_polynomial(which);
        words.iter_mut().for_each(round_to_32_bits);
        self.transform.spectrum(&words)
    }

    fn bootstrap_polynomial(&self, which: KeyPolynomial) -> Vec<u64> {
        let spectrum = self.order.to_natural(self.spectrum(which));
        self.transform.polynomial(&spectrum)
    }

    fn key_switch_row(&self, input: usize, level: usize, out: &mut [u64]) {
        let levels = self.shape.key_switch.levels;
        let row = input * levels + (levels - 1 - level);
        let words = &self.key_switch[row * out.len()..];
        for (out, &word) in out.iter_mut().zip(words) {
            *out = CastInto::<u64>::cast_into(word) << (64 - Word::BITS);
        }
    }

    fn key_switch_bits(&self) -> usize {
        Word::BITS
    }
}

fn round_to_32_bits(word: &mut u64) {
    *word = word.wrapping_add(1 << 31) & (!0 << 32);
}
