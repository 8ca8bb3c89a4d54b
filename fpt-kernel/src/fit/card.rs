//! The cards that a kernel can be built for: their resources, dies and Vitis platforms.

use std::fmt;
use std::str::FromStr;

use fpt_hdl::Resources;

/// An AMD Alveo card with HBM.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Card {
    /// The paper's card, which is no longer sold.
    U280,
    /// Its successor, with the same fabric.
    #[default]
    U55c,
    /// Two thirds of that fabric.
    U50,
}

impl Card {
    /// Every card.
    pub const ALL: [Self; 3] = [Self::U280, Self::U55c, Self::U50];

    /// The wires that join two neighbouring dies, on each of them.
    pub const WIRES_BETWEEN_DIES: u32 = 23_040;

    /// Its name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::U280 => "u280",
            Self::U55c => "u55c",
            Self::U50 => "u50",
        }
    }

    /// What its FPGA has, by AMD's data sheets.
    pub fn resources(self) -> Resources {
        match self {
            Self::U280 | Self::U55c => Resources {
                luts: 1_304_000,
                flip_flops: 2_607_000,
                dsps: 9_024,
                half_brams: 2 * 2_016,
            },
            Self::U50 => Resources {
                luts: 872_000,
                flip_flops: 1_743_000,
                dsps: 5_952,
                half_brams: 2 * 1_344,
            },
        }
    }

    /// Its dies, which AMD calls SLRs. They stand in a row, and the first has the HBM.
    pub fn dies(self) -> usize {
        match self {
            Self::U280 | Self::U55c => 3,
            Self::U50 => 2,
        }
    }

    /// What each die leaves to a kernel: the least that AMD's FINN project records for a die of
    /// the card under its platform, less 5%. A U50 may have as few DSPs as are given here.
    pub fn die(self) -> Resources {
        let (luts, dsps, brams) = match self {
            Self::U280 | Self::U55c => (361_000, 2_599, 547),
            Self::U50 => (349_000, 2_352, 535),
        };
        Resources {
            luts,
            flip_flops: 2 * luts,
            dsps,
            half_brams: 2 * brams,
        }
    }

    /// Its usual development platform.
    pub(crate) fn platform(self) -> &'static str {
        match self {
            Self::U280 => "xilinx_u280_gen3x16_xdma_1_202211_1",
            Self::U55c => "xilinx_u55c_gen3x16_xdma_3_202210_1",
            Self::U50 => "xilinx_u50_gen3x16_xdma_5_202210_1",
        }
    }
}

impl FromStr for Card {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        let found = Self::ALL
            .into_iter()
            .find(|card| card.name().eq_ignore_ascii_case(name));
        found.ok_or("the cards are u280, u55c and u50")
    }
}

impl fmt::Display for Card {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.name().to_uppercase())
    }
}
