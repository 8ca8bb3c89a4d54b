//! The dimensions of a key, known at run time or, for common keys, when compiling.

use crate::lanes::Lanes;
use crate::memory::CACHE_LINE;
use crate::plan::BLOCK;
use fpt_core::KeyShape;

/// Rows of a key switching key that are summed in registers before a result is written back.
pub(crate) const STRIP_ROWS: usize = 8;

/// Doubles from one polynomial of an accumulator to the next.
#[inline(always)]
pub(crate) fn polynomial_pitch(shape: KeyShape) -> usize {
    shape.polynomial_size + CACHE_LINE / size_of::<f64>()
}

/// Vectors from one spectrum to the next. A spare block spreads them over the cache.
#[inline(always)]
pub(crate) fn row_pitch<S: Lanes>(shape: KeyShape) -> usize {
    shape.polynomial_size / 2 / S::F64_LANES + BLOCK
}

/// Doubles in one GGSW ciphertext.
#[inline(always)]
pub(crate) fn ggsw_doubles(shape: KeyShape) -> usize {
    shape.rows() * shape.columns() * shape.polynomial_size
}

/// A shape as the kernels take it.
pub(crate) trait Shape: Copy {
    fn get(self) -> KeyShape;
}

impl Shape for KeyShape {
    #[inline(always)]
    fn get(self) -> KeyShape {
        self
    }
}

/// A shape whose k, N and levels are constants, so that loops unroll and strides need no register.
#[derive(Clone, Copy)]
pub(crate) struct Fixed<const K: usize, const N: usize, const LEVELS: usize>(pub(crate) KeyShape);

impl<const K: usize, const N: usize, const LEVELS: usize> Shape for Fixed<K, N, LEVELS> {
    #[inline(always)]
    fn get(self) -> KeyShape {
        let mut shape = self.0;
        shape.glwe_dimension = K;
        shape.polynomial_size = N;
        shape.bootstrap.levels = LEVELS;
        shape
    }
}
