//! TFHE-rs's spectra. The order of their values depends on the FFT plan that it picked by timing, so
//! it is found anew in each process.

use tfhe::core_crypto::fft_impl::fft64::c64;
use tfhe::core_crypto::fft_impl::fft64::math::polynomial::FourierPolynomial;
use tfhe::core_crypto::prelude::{ComputationBuffers, Fft, Polynomial, PolynomialSize};

/// For each j, where a stock spectrum has the value at ζ^(4j+1), and −1 if it is conjugated.
pub(super) struct SpectrumOrder(Vec<(usize, f64)>);

impl SpectrumOrder {
    /// The spectrum of the polynomial X shows the point at which each slot evaluates.
    pub(super) fn find(polynomial_size: usize) -> Self {
        let size = PolynomialSize(polynomial_size);
        let fft = Fft::new(size);
        let mut buffers = ComputationBuffers::new();
        buffers.resize(fft.as_view().forward_scratch().unaligned_bytes_required());
        let mut x = Polynomial::new(0u64, size);
        x[1] = 1 << 62;
        let mut spectrum = FourierPolynomial::new(size);
        fft.as_view()
            .forward_as_torus(spectrum.as_mut_view(), x.as_view(), buffers.stack());

        let mut slots = vec![(0, 1.0); size.0 / 2];
        for (slot, point) in spectrum.data.iter().enumerate() {
            let power = (point.arg() / std::f64::consts::PI * size.0 as f64).round() as i64;
            let sign = if power.rem_euclid(4) == 1 { 1 } else { -1 };
            let j = (sign * power).rem_euclid(2 * size.0 as i64) as usize / 4;
            slots[j] = (slot, sign as f64);
        }
        Self(slots)
    }

    /// A stock spectrum in the order that devices read.
    pub(super) fn to_natural(&self, stock: &[c64]) -> Vec<[f64; 2]> {
        let value = |&(slot, sign): &(usize, f64)| [stock[slot].re, sign * stock[slot].im];
        self.0.iter().map(value).collect()
    }

    /// The inverse of [`Self::to_natural`].
    #[cfg(feature = "shortint")]
    pub(super) fn write_stock(&self, natural: &[[f64; 2]], stock: &mut [c64]) {
        for (&(slot, sign), &[re, im]) in self.0.iter().zip(natural) {
            stock[slot] = c64::new(re, sign * im);
        }
    }
}
