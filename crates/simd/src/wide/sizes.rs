//! The units in which the wide kernels see a spectrum.

use fpt_core::KeyShape;

/// Doubles in a vector.
pub(crate) const LANES: usize = 8;

/// Complex vectors in a block, the unit that the last six stages transform in registers.
pub(super) const BLOCK: usize = 8;

/// Complex vectors in a spectrum.
#[inline(always)]
pub(super) fn vectors(shape: KeyShape) -> usize {
    shape.points() / LANES
}

/// Vectors from one spectrum to the next. A spare one spreads them over the cache.
#[inline(always)]
pub(super) fn row_pitch(shape: KeyShape) -> usize {
    vectors(shape) + 1
}
