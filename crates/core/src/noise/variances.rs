//! The variances of one device on one parameter set, and what they mean for the next bootstrap.
//!
//! A bootstrap's input is a sum of earlier results with weights w. With R for the variance of a
//! blind rotation, S for the key switch's and T for the modulus switch's, it has V = Σw² (R + S) +
//! T, or Σw² R + S + T if the key switch comes first. A result of `mux` counts 2R.
//!
//! With a margin m, the failure probability is erfc(m / √(2V)). That counts both sides, as TFHE-rs
//! does, although AND and OR can fail on one side only.

use std::f64::consts::{LN_2, PI, SQRT_2};

use super::combination::Combination;
use crate::shape::KeySwitch;

/// Where noise comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Source {
    /// The bootstrapping key's own noise.
    BootstrapKey,
    /// The bits that the CMUX's digits leave out.
    Decomposition,
    /// Transforms in doubles, those that a 64-bit key has been through included.
    Doubles,
    /// Rounding the spectrum of the key's masks.
    KeyMask,
    /// Rounding the spectrum of the key's bodies.
    KeyBody,
    /// Rounding inside the forward transform.
    Forward,
    /// Rounding the sum of products.
    Product,
    /// Rounding inside the inverse transform.
    Inverse,
    /// Rounding the twiddles of both transforms.
    Twiddles,
    /// Rounding to the accumulator's words.
    Accumulator,
    /// The key switching key's own noise, and the bits that its digits leave out.
    KeySwitch,
    /// Rounding the key switching key.
    KeySwitchKey,
    /// Rounding the next bootstrap's input to 2N steps.
    ModulusSwitch,
    /// The bias when TFHE-rs, which rounds ties up, rounds a narrow word.
    Ties,
}

impl Source {
    /// Every source, in the order in which a ciphertext meets them.
    pub const ALL: [Self; 14] = [
        Self::BootstrapKey,
        Self::Decomposition,
        Self::Doubles,
        Self::KeyMask,
        Self::KeyBody,
        Self::Forward,
        Self::Product,
        Self::Inverse,
        Self::Twiddles,
        Self::Accumulator,
        Self::KeySwitch,
        Self::KeySwitchKey,
        Self::ModulusSwitch,
        Self::Ties,
    ];

    /// A name for reports.
    pub fn name(self) -> &'static str {
        match self {
            Self::BootstrapKey => "bootstrapping key noise",
            Self::Decomposition => "decomposition",
            Self::Doubles => "double-precision FFT",
            Self::KeyMask => "key mask rounding",
            Self::KeyBody => "key body rounding",
            Self::Forward => "FFT rounding",
            Self::Product => "product rounding",
            Self::Inverse => "inverse FFT rounding",
            Self::Twiddles => "twiddle rounding",
            Self::Accumulator => "accumulator rounding",
            Self::KeySwitch => "key switch",
            Self::KeySwitchKey => "key switching key rounding",
            Self::ModulusSwitch => "modulus switch",
            Self::Ties => "rounding ties",
        }
    }
}

/// The noise of one device on one parameter set.
#[derive(Clone, Debug, PartialEq)]
pub struct Variances {
    variances: [f64; Source::ALL.len()],
    order: KeySwitch,
    /// A bound on the probability that a bootstrap overflows.
    pub overflow: f64,
}

impl Variances {
    /// No noise yet, on a set whose key switch stands in this place.
    pub(super) fn none(order: KeySwitch) -> Self {
        Self {
            variances: [0.0; Source::ALL.len()],
            order,
            overflow: 0.0,
        }
    }

    /// The variance that `source` adds each time a ciphertext meets it.
    pub fn variance(&self, source: Source) -> f64 {
        self.variances[source as usize]
    }

    /// Counts `variance` more against `source`, if ciphertexts meet it.
    pub fn add(&mut self, source: Source, variance: f64) {
        let is_key_switch = matches!(source, Source::KeySwitch | Source::KeySwitchKey);
        if !is_key_switch || self.order != KeySwitch::Omitted {
            self.variances[source as usize] += variance;
        }
    }

    /// The variance of a blind rotation's result.
    pub fn rotation(&self) -> f64 {
        self.variances[..Source::KeySwitch as usize].iter().sum()
    }

    /// The variance that a key switch adds.
    pub fn key_switch(&self) -> f64 {
        self.variance(Source::KeySwitch) + self.variance(Source::KeySwitchKey)
    }

    /// The variance of a job's result.
    pub fn output(&self) -> f64 {
        match self.order {
            KeySwitch::After => self.rotation() + self.key_switch(),
            KeySwitch::Before | KeySwitch::Omitted => self.rotation(),
        }
    }

    /// The variance that `source` contributes to `combination` as it enters the blind rotation.
    pub fn contribution(&self, source: Source, combination: Combination) -> f64 {
        let times = match (source, self.order) {
            (Source::ModulusSwitch | Source::Ties, _) => 1.0,
            (Source::KeySwitch | Source::KeySwitchKey, KeySwitch::Before) => 1.0,
            (Source::KeySwitch | Source::KeySwitchKey, KeySwitch::After) => {
                combination.squared_norm
            }
            _ => combination.rotations,
        };
        times * self.variance(source)
    }

    /// The variance of `combination` as it enters the blind rotation.
    pub fn input(&self, combination: Combination) -> f64 {
        Source::ALL
            .iter()
            .map(|&source| self.contribution(source, combination))
            .sum()
    }

    /// log2 of the probability that a bootstrap of `combination` strays past the margin on either
    /// side, or overflows.
    pub fn log2_failure(&self, combination: Combination) -> f64 {
        let x = combination.margin.max(0.0) / self.input(combination).sqrt() / SQRT_2;
        // Past 25 the tail is below what a double holds, and its first term is good to 0.1%.
        let strays = if x < 25.0 {
            libm::log2(libm::erfc(x))
        } else {
            -x * x / LN_2 - libm::log2(x * PI.sqrt())
        };
        if self.overflow == 0.0 {
            return strays;
        }
        libm::log2(libm::exp2(strays) + self.overflow).min(0.0)
    }
}
