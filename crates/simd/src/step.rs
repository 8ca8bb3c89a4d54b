//! The work of a blind rotation: all of it, as a loop over the key takes it, and one step, as that
//! loop hands it to a family of kernels.

use crate::lanes::{Complex, Lanes};
use fpt_core::KeyShape;

#[derive(Clone, Copy)]
pub(crate) enum Phase {
    /// Rotation, decomposition and the FFT of the digits.
    Forward,
    /// The key product. The narrow kernels also undo the FFT's stages inside the vectors here.
    Product,
    /// The rest of the inverse FFT, and the addition.
    Inverse,
}

/// A batch, and the whole key that it goes through.
pub(crate) struct Work<'a> {
    pub(crate) shape: KeyShape,
    pub(crate) key: &'a [f64],
    /// For each member, a rotation for each GGSW of the key.
    pub(crate) rotations: &'a [&'a [u32]],
    pub(crate) accumulators: &'a mut [f64],
    pub(crate) done: &'a mut dyn FnMut(Phase),
}

/// What one step of a batch works on.
pub(crate) struct Step<'a, S: Lanes> {
    /// A GLWE ciphertext for each of `rotations`.
    pub(crate) accumulators: &'a mut [f64],
    pub(crate) rotations: &'a [usize],
    /// One GGSW ciphertext.
    pub(crate) key: &'a [Complex<S>],
    /// The one to prefetch. It is empty in the last step.
    pub(crate) next_key: &'a [Complex<S>],
}

/// One CMUX of every member of a batch.
pub(crate) trait BatchCmux {
    /// Tells `done` of each phase as it ends.
    fn apply<S: Lanes>(&mut self, s: S, step: Step<S>, done: &mut dyn FnMut(Phase));
}
