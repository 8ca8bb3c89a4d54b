//! Makes a stock Fourier key from a seeded one by our own transform. TFHE-rs's would round by the
//! plan that it picked by timing, and a 64-bit key's last bits cannot be recovered afterwards.

use super::spectrum::SpectrumOrder;
use fpt_core::key::Transform;
use rayon::prelude::*;
use tfhe::core_crypto::fft_impl::fft64::c64;
use tfhe::core_crypto::prelude::{
    FourierLweBootstrapKeyOwned, FourierLweMultiBitBootstrapKeyOwned, SeededLweBootstrapKeyOwned,
    SeededLweMultiBitBootstrapKeyOwned,
};

/// `seeded` has passed [`check_compressed`](super::check_compressed).
pub(crate) fn to_fourier(seeded: &SeededLweBootstrapKeyOwned<u64>) -> FourierLweBootstrapKeyOwned {
    let exact = seeded.as_view().par_decompress_into_lwe_bootstrap_key();
    let mut fourier = FourierLweBootstrapKeyOwned::new(
        exact.input_lwe_dimension(),
        exact.glwe_size(),
        exact.polynomial_size(),
        exact.decomposition_base_log(),
        exact.decomposition_level_count(),
    );
    let spectra = fourier.as_mut_view().data();
    transform_all(exact.as_ref(), exact.polynomial_size().0, spectra);
    fourier
}

/// [`to_fourier`] for a multi-bit key.
pub(crate) fn multi_bit_to_fourier(
    seeded: &SeededLweMultiBitBootstrapKeyOwned<u64>,
) -> FourierLweMultiBitBootstrapKeyOwned {
    let exact = seeded
        .as_view()
        .par_decompress_into_lwe_multi_bit_bootstrap_key();
    let mut fourier = FourierLweMultiBitBootstrapKeyOwned::new(
        exact.input_lwe_dimension(),
        exact.glwe_size(),
        exact.polynomial_size(),
        exact.decomposition_base_log(),
        exact.decomposition_level_count(),
        exact.grouping_factor(),
    );
    let spectra = fourier.as_mut_view().data();
    transform_all(exact.as_ref(), exact.polynomial_size().0, spectra);
    fourier
}

fn transform_all(words: &[u64], size: usize, spectra: &mut [c64]) {
    let transform = Transform::new(size);
    let order = SpectrumOrder::find(size);
    let spectra = spectra.par_chunks_exact_mut(size / 2);
    let polynomials = words.par_chunks_exact(size);
    spectra.zip(polynomials).for_each(|(spectrum, polynomial)| {
        order.write_stock(&transform.spectrum(polynomial), spectrum);
    });
}
