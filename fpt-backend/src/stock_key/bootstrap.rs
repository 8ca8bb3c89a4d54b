//! One view of TFHE-rs's bootstrapping keys, classic and multi-bit. A deserialised key may state
//! any size, so nothing here computes with one.

use fpt_core::{Error, KeyShape};
use tfhe::core_crypto::fft_impl::fft64::c64;
use tfhe::core_crypto::prelude::{
    FourierLweBootstrapKeyOwned, FourierLweMultiBitBootstrapKeyOwned, LweBskGroupingFactor,
};

/// A bootstrapping key in the Fourier domain.
pub(crate) struct FourierKey<'a> {
    /// What it states. The key switch and the encoding are not its to tell.
    pub(super) shape: KeyShape,
    pub(super) spectra: &'a [c64],
}

impl<'a> From<&'a FourierLweBootstrapKeyOwned> for FourierKey<'a> {
    fn from(key: &'a FourierLweBootstrapKeyOwned) -> Self {
        let shape = KeyShape::new(
            key.input_lwe_dimension().0,
            key.glwe_size().0.saturating_sub(1),
            key.polynomial_size().0,
            (
                key.decomposition_base_log().0,
                key.decomposition_level_count().0,
            ),
            (0, 0),
        );
        let spectra = key.as_view().data();
        Self { shape, spectra }
    }
}

impl<'a> TryFrom<&'a FourierLweMultiBitBootstrapKeyOwned> for FourierKey<'a> {
    type Error = Error;

    fn try_from(key: &'a FourierLweMultiBitBootstrapKeyOwned) -> Result<Self, Error> {
        let shape = KeyShape::new(
            key.input_lwe_dimension().0,
            key.glwe_size().0.saturating_sub(1),
            key.polynomial_size().0,
            (
                key.decomposition_base_log().0,
                key.decomposition_level_count().0,
            ),
            (0, 0),
        );
        Ok(Self {
            shape: shape.with_grouping(multi_bit_grouping(key.grouping_factor())?),
            spectra: key.as_view().data(),
        })
    }
}

/// A multi-bit key with groups of one bit is not laid out as a classic key, so it is refused too.
pub(crate) fn multi_bit_grouping(factor: LweBskGroupingFactor) -> Result<usize, Error> {
    match factor.0 {
        grouping @ 2..=4 => Ok(grouping),
        other => Err(Error::UnsupportedKey(format!(
            "its grouping factor is {other}, and a multi-bit key needs 2, 3 or 4"
        ))),
    }
}
