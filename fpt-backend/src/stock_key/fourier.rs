//! Makes a stock Fourier key from a seeded one by our own transform. TFHE-rs's would round by the
//! plan that it picked by timing, and a 64-bit key's last bits cannot be recovered afterwards.

use super::spectrum::SpectrumOrder;
use fpt_core::key::Transform;
use rayon::prelude::*;
use tfhe::core_crypto::prelude::{FourierLweBootstrapKeyOwned, SeededLweBootstrapKeyOwned};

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
    let size = exact.polynomial_size().0;
    let transform = Transform::new(size);
    let order = SpectrumOrder::find(size);
    let spectra = fourier.as_mut_view().data().par_chunks_exact_mut(size / 2);
    let polynomials = exact.as_ref().par_chunks_exact(size);
    spectra.zip(polynomials).for_each(|(spectrum, polynomial)| {
        order.write_stock(&transform.spectrum(polynomial), spectrum);
    });
    fourier
}
