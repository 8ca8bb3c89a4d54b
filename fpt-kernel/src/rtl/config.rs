//! The choices that trade area for speed without changing a bit of the result.

use std::fmt;
use std::str::FromStr;

use fpt_core::KeyShape;

/// How the external product balances its forward transforms against its inverse ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Architecture {
    /// One FFT, `levels` times as wide as the one inverse FFT. Polynomials pass one at a time.
    FftUnrolled,
    /// An FFT for each digit polynomial and an inverse FFT for each column, all of one width.
    DotProductUnrolled,
}

impl Architecture {
    /// Both of them.
    pub const ALL: [Self; 2] = [Self::FftUnrolled, Self::DotProductUnrolled];

    /// The FFT widths that suit `shape`, ascending. A butterfly needs two lanes.
    pub fn widths(self, shape: &KeyShape) -> Vec<usize> {
        let levels = shape.bootstrap.levels;
        let least = match self {
            Self::FftUnrolled if !levels.is_power_of_two() => return Vec::new(),
            Self::FftUnrolled => 2 * levels,
            Self::DotProductUnrolled => 2,
        };
        (least.ilog2()..=shape.points().ilog2())
            .map(|bits| 1 << bits)
            .collect()
    }
}

impl FromStr for Architecture {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        let found = Self::ALL
            .into_iter()
            .find(|known| known.to_string().eq_ignore_ascii_case(name));
        found.ok_or("the architectures are fft-unrolled and dot-product-unrolled")
    }
}

impl fmt::Display for Architecture {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::FftUnrolled => "fft-unrolled",
            Self::DotProductUnrolled => "dot-product-unrolled",
        })
    }
}

/// The shape of a kernel.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Config {
    /// How the external product is unrolled.
    pub architecture: Architecture,
    /// Complex points that enter each forward FFT in a cycle.
    pub width: usize,
    /// Ciphertexts in the loop.
    pub batch: usize,
    /// Tables that the table RAM holds.
    pub tables: usize,
    /// The LUTs that a multiplier may spend to save a DSP.
    pub luts_per_dsp: u32,
    /// Whether its pipelines are deep enough for 300 MHz, and not only for 200.
    pub deep: bool,
    /// Where its pipeline passes from die to die.
    pub cuts: Cuts,
}

/// The pipeline of a CMUX is a row of units: the FFT's steps, slices of the multiply-accumulate
/// array, and the inverse FFT's steps. It starts and ends on die 0, with the rest of the kernel.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Cuts {
    /// The first unit beyond each boundary, on the way out.
    pub out: [usize; 2],
    /// The first unit that is on the near side of each boundary again.
    pub back: [usize; 2],
}

impl Cuts {
    /// The die of a unit.
    pub fn die(&self, unit: usize) -> usize {
        let is_beyond =
            |&boundary: &usize| (self.out[boundary]..self.back[boundary]).contains(&unit);
        (0..2).filter(is_beyond).count()
    }
}

impl Config {
    /// The paper's batch.
    pub const BATCH: usize = 12;

    /// The most ciphertexts in a loop, and the most tables.
    pub const MOST: usize = 256;

    /// A kernel with a batch of 12 and room for 16 tables.
    pub fn new(architecture: Architecture, width: usize) -> Self {
        Self {
            architecture,
            width,
            batch: Self::BATCH,
            tables: 16,
            luts_per_dsp: 100,
            deep: false,
            cuts: Cuts::default(),
        }
    }

    /// Cycles from one CMUX to the next.
    pub fn cycles_per_cmux(&self, shape: &KeyShape) -> usize {
        let beats = shape.points() / self.width;
        match self.architecture {
            Architecture::FftUnrolled => beats * shape.rows(),
            Architecture::DotProductUnrolled => beats,
        }
    }

    /// Why this cannot be laid out for `shape`, if it cannot.
    pub(crate) fn fault(&self, shape: &KeyShape) -> Option<String> {
        let widths = self.architecture.widths(shape);
        let levels = shape.bootstrap.levels;
        for (name, value) in [("batch", self.batch), ("number of tables", self.tables)] {
            if !(1..=Self::MOST).contains(&value) {
                return Some(format!(
                    "the {name} is {value}, not from 1 to {}",
                    Self::MOST
                ));
            }
        }
        match (widths.first(), widths.last()) {
            _ if widths.contains(&self.width) => None,
            (Some(least), Some(most)) => Some(format!(
                "the width must be a power of two from {least} to {most}"
            )),
            _ => Some(format!(
                "the FFT would be {levels} times as wide as its inverse, which no two widths are"
            )),
        }
    }
}

impl fmt::Display for Config {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} at width {}", self.architecture, self.width)?;
        if self.batch != Self::BATCH {
            write!(f, " with a batch of {}", self.batch)?;
        }
        Ok(())
    }
}

/// A kernel that cannot be built, with the nearest ones that can.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub struct Refusal {
    /// What was asked for, and what is wrong with it.
    pub reason: String,
    /// Shapes that work.
    pub nearest: Vec<Config>,
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.reason)?;
        for (index, config) in self.nearest.iter().enumerate() {
            write!(
                f,
                "{}{config}",
                if index == 0 {
                    "; the nearest that work: "
                } else {
                    ", "
                }
            )?;
        }
        Ok(())
    }
}
