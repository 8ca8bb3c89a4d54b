//! What a device says of itself: its arithmetic, the kinds of key that it takes, and its speed.
//! Callers decide by these, and never by a device's name.

use crate::shape::{Encoding, KeyShape};
use std::fmt;
use std::time::Duration;

/// The most that a device may report as any of its sizes, and so the most threads.
pub const SIZE_LIMIT: usize = 1024;

/// How a device computes, which tells what its bits can be compared with.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Arithmetic {
    /// The device does not say.
    #[default]
    Unstated,
    /// An FFT in floating point, as in TFHE-rs. Its last bits are its own.
    FloatingPoint,
    /// The FPGA kernel's fixed point. Its bits are those of the `model` device, opened with the
    /// options in this device's property `formats`.
    FixedPoint,
}

/// A kind of key that a device may take.
///
/// A key that must be read in a new way gets a new kind. A device cannot
/// list a kind that came after it, so it is never given such a key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum KeyKind {
    /// A boolean key, with 32-bit words and one CMUX for each bit of the secret.
    Boolean,
    /// A shortint key, with 64-bit words and one CMUX for each bit of the secret.
    Shortint,
    /// A shortint key with one external product for each group of g bits of the secret, where g is
    /// [`KeyShape::grouping`].
    ///
    /// A group has a GGSW for each of its 2^g subsets, whose first bit is the subset's highest. It
    /// encrypts 1 if exactly those bits of the secret are set, and otherwise 0. A step sums them,
    /// each times X to the power that the [modulus switch](crate::ModulusSwitch::apply) gives it,
    /// and replaces the accumulator by its external product with that bundle.
    MultiBit,
}

impl KeyKind {
    /// The kind of the keys that have this shape.
    pub fn of(shape: &KeyShape) -> Self {
        // Every field is named, so that nobody can add one without deciding here whether the
        // devices of today can read it.
        let KeyShape {
            lwe_dimension: _,
            glwe_dimension: _,
            polynomial_size: _,
            bootstrap: _,
            key_switch: _,
            switches_first: _,
            has_key_switch: _,
            encoding,
            grouping,
        } = shape;
        match encoding {
            _ if *grouping != 1 => Self::MultiBit,
            Encoding::Boolean => Self::Boolean,
            Encoding::Shortint { .. } => Self::Shortint,
        }
    }
}

impl fmt::Display for KeyKind {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Boolean => "classic boolean",
            Self::Shortint => "classic shortint",
            Self::MultiBit => "multi-bit",
        })
    }
}

/// A device's estimate of its speed on one shape of key. It only steers choices, such as that
/// between a deep and a wide form of a program, and is no measurement.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Speed {
    /// The time of one bootstrap on an idle device.
    pub latency: Duration,
    /// Bootstraps a second on a full device.
    pub per_second: f64,
}

impl Speed {
    /// An estimate, for a device to report.
    pub fn new(latency: Duration, per_second: f64) -> Self {
        Self {
            latency,
            per_second,
        }
    }

    /// The seconds that `bootstraps` take if the longest chain among them has `depth`. A program
    /// waits for that chain or for the device's rate, whichever is slower.
    ///
    /// ```
    /// use fpt_core::device::Speed;
    /// use std::time::Duration;
    ///
    /// let gpu = Speed::new(Duration::from_millis(2), 50_000.0);
    /// let (deep, wide) = (gpu.seconds(100, 32), gpu.seconds(300, 6));
    /// assert!(wide < deep);
    /// ```
    pub fn seconds(&self, bootstraps: usize, depth: usize) -> f64 {
        let chain = depth as f64 * self.latency.as_secs_f64();
        chain.max(bootstraps as f64 / self.per_second)
    }
}
