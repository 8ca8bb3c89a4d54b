//! The clock that a design is linked for, and what follows from it.

use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

use fpt_hdl::Timing;

/// A kernel's clock: 200 MHz unless another is asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Clock(u32);

const USUAL_MHZ: u32 = 200;
const RANGE_MHZ: RangeInclusive<u32> = 100..=300;
/// What an HBM pseudo-channel can carry, in bits a microsecond: 14.4 GB/s.
const CHANNEL_BITS_PER_US: u32 = 115_200;

impl Clock {
    /// Its frequency.
    pub fn mhz(self) -> u32 {
        self.0
    }

    /// Its cycles in a millisecond.
    pub fn cycles_per_ms(self) -> f64 {
        f64::from(self.0) * 1000.0
    }

    /// Whether it needs the deep pipelines.
    pub fn is_fast(self) -> bool {
        self.0 > USUAL_MHZ
    }

    /// The longest path that the rule of [`Timing`] allows.
    pub fn limit(self) -> u32 {
        if self.is_fast() {
            Timing::FAST_LIMIT
        } else {
            Timing::LIMIT
        }
    }

    /// The widest key port that cannot outrun its HBM channel.
    pub fn port_bits(self) -> usize {
        if 512 * self.0 <= CHANNEL_BITS_PER_US {
            512
        } else {
            256
        }
    }
}

impl Default for Clock {
    fn default() -> Self {
        Self(USUAL_MHZ)
    }
}

impl FromStr for Clock {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let mhz = text.parse().ok().filter(|mhz| RANGE_MHZ.contains(mhz));
        let (least, most) = RANGE_MHZ.into_inner();
        mhz.map(Self)
            .ok_or_else(|| format!("give a whole number of MHz from {least} to {most}"))
    }
}

impl fmt::Display for Clock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} MHz", self.0)
    }
}
