//! The instruction sets, and the one place that chooses between them at run time.

use crate::lanes::{Kernel, Lanes};

/// An instruction set that this CPU is known to have.
#[derive(Clone, Copy, Debug)]
pub struct Level(Token);

#[derive(Clone, Copy, Debug)]
enum Token {
    #[cfg(target_arch = "x86_64")]
    Avx512(pulp::x86::V4),
    #[cfg(target_arch = "x86_64")]
    Avx2(pulp::x86::V3),
    #[cfg(target_arch = "aarch64")]
    Neon(pulp::aarch64::Neon),
    Scalar,
    #[cfg(test)]
    Emulated2,
    #[cfg(test)]
    Emulated8,
}

impl Level {
    /// Every level's name, fastest first, whether this CPU has it or not.
    pub const NAMES: [&'static str; 4] = ["avx512", "avx2", "neon", "scalar"];

    pub(crate) const SCALAR: Self = Self(Token::Scalar);

    /// The widths of NEON and AVX-512 in plain arithmetic, so that any machine tests them.
    #[cfg(test)]
    pub(crate) const EMULATED: [Self; 2] = [Self(Token::Emulated2), Self(Token::Emulated8)];

    /// The levels that this CPU has, fastest first.
    pub fn available() -> Vec<Self> {
        let tokens = [
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V4::try_new().map(Token::Avx512),
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V3::try_new().map(Token::Avx2),
            #[cfg(target_arch = "aarch64")]
            pulp::aarch64::Neon::try_new().map(Token::Neon),
            Some(Token::Scalar),
        ];
        tokens.into_iter().flatten().map(Self).collect()
    }

    /// The fastest level that this CPU has.
    pub fn best() -> Self {
        Self::available()[0]
    }

    /// One of [`Self::NAMES`].
    pub fn name(self) -> &'static str {
        self.describe().0
    }

    /// Doubles in a vector.
    pub fn width(self) -> usize {
        self.describe().1
    }

    #[cfg(target_arch = "x86_64")]
    pub(crate) fn is_avx512(self) -> bool {
        matches!(self.0, Token::Avx512(_))
    }

    fn describe(self) -> (&'static str, usize) {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Token::Avx512(_) => ("avx512", 8),
            #[cfg(target_arch = "x86_64")]
            Token::Avx2(_) => ("avx2", 4),
            #[cfg(target_arch = "aarch64")]
            Token::Neon(_) => ("neon", 2),
            Token::Scalar => ("scalar", 1),
            #[cfg(test)]
            Token::Emulated2 => ("2 emulated lanes", 2),
            #[cfg(test)]
            Token::Emulated8 => ("8 emulated lanes", 8),
        }
    }

    pub(crate) fn run(self, kernel: impl Kernel) {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Token::Avx512(simd) => simd.enter(kernel),
            #[cfg(target_arch = "x86_64")]
            Token::Avx2(simd) => simd.enter(kernel),
            #[cfg(target_arch = "aarch64")]
            Token::Neon(simd) => simd.enter(kernel),
            Token::Scalar => pulp::Scalar.enter(kernel),
            #[cfg(test)]
            Token::Emulated2 => pulp::Scalar128b.enter(kernel),
            #[cfg(test)]
            Token::Emulated8 => pulp::Scalar512b.enter(kernel),
        }
    }
}
