//! One step of a blind rotation, as the loop over the key hands it to a family of kernels.

use crate::lanes::{Complex, Lanes};

#[derive(Clone, Copy)]
pub(crate) enum Phase {
    /// Rotation, decomposition and the FFT of the digits.
    Forward,
    /// The key product. The narrow kernels also undo the FFT's stages inside the vectors here.
    Product,
    /// The rest of the inverse FFT, and the addition.
    Inverse,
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
