//! The dimensions of a bootstrapping key, known at run time or, for common keys, when compiling.

use crate::Decomposition;
use crate::memory::CACHE_LINE;

/// The dimensions of a bootstrapping key.
#[derive(Clone, Copy, Debug)]
pub struct BootstrapShape {
    /// n, the number of GGSW ciphertexts.
    pub lwe_dimension: usize,
    /// k, the number of mask polynomials.
    pub glwe_dimension: usize,
    /// N, a power of two from 32 up.
    pub polynomial_size: usize,
    /// How the accumulator is cut into digits.
    pub decomposition: Decomposition,
}

impl BootstrapShape {
    #[inline(always)]
    pub(crate) fn columns(&self) -> usize {
        self.glwe_dimension + 1
    }

    #[inline(always)]
    pub(crate) fn rows(&self) -> usize {
        self.columns() * self.decomposition.levels
    }

    /// Doubles from one polynomial of an accumulator to the next.
    #[inline(always)]
    pub(crate) fn pitch(&self) -> usize {
        self.polynomial_size + CACHE_LINE / size_of::<f64>()
    }

    /// Doubles in one GGSW ciphertext.
    pub(crate) fn ggsw_size(&self) -> usize {
        self.rows() * self.columns() * self.polynomial_size
    }
}

/// A shape as the kernels take it.
pub(crate) trait Shape: Copy {
    fn get(self) -> BootstrapShape;
}

impl Shape for BootstrapShape {
    #[inline(always)]
    fn get(self) -> BootstrapShape {
        self
    }
}

/// A shape whose k, N and levels are constants, so that loops unroll and strides need no register.
#[derive(Clone, Copy)]
pub(crate) struct Fixed<const K: usize, const N: usize, const LEVELS: usize>(
    pub(crate) BootstrapShape,
);

impl<const K: usize, const N: usize, const LEVELS: usize> Shape for Fixed<K, N, LEVELS> {
    #[inline(always)]
    fn get(self) -> BootstrapShape {
        let mut shape = self.0;
        (
            shape.glwe_dimension,
            shape.polynomial_size,
            shape.decomposition.levels,
        ) = (K, N, LEVELS);
        shape
    }
}
