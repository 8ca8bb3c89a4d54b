//! The flags of `fpt rtl`.

use crate::compute::count;
use crate::formats::FormatFlags;
use crate::params::Params;
use fpt_kernel::fit::{Card, Clock, Goal};
use fpt_kernel::rtl::{Architecture, Config};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Args {
    /// The directory for the Verilog, one file a module, and the build kit
    #[arg(long, value_name = "DIR")]
    pub out: PathBuf,

    /// The parameter set
    #[arg(long, default_value = "default", value_parser = Params::parser(), ignore_case = true)]
    pub params: Params,

    /// The card to fit: u55c, u280 or u50
    #[arg(long, default_value = "u55c")]
    pub card: Card,

    /// Complex points into each FFT a cycle [default: the best that fits the card]
    #[arg(long, value_name = "W")]
    pub width: Option<usize>,

    /// Copies of the kernel, one to a die [default: the best that fits, or 1 with --width]
    #[arg(long, value_name = "N")]
    pub kernels: Option<usize>,

    /// The clock, from 100 to 300 MHz; above 200 the pipelines are deeper
    #[arg(long, value_name = "MHZ", default_value = "200")]
    pub clock: Clock,

    /// What to make the most of: rate, or latency, which takes a smaller batch and more key ports
    #[arg(long, default_value = "rate")]
    pub goal: Goal,

    /// fft-unrolled or dot-product-unrolled [default: the first, unless the second is faster]
    #[arg(long)]
    pub architecture: Option<Architecture>,

    /// Ciphertexts in the loop [default: 12, or what --goal and --clock need]
    #[arg(long, value_parser = count(Config::MOST as u64))]
    pub batch: Option<usize>,

    /// Leave the key switch off the card; the device then needs the option key-switch=host
    #[arg(long)]
    pub no_key_switch: bool,

    /// Count resources with Yosys instead of estimating them (minutes)
    #[arg(long, alias = "synthesize")]
    pub synthesise: bool,

    /// Check a whole batch: the simulator against the model, and Verilator against both (minutes)
    #[arg(long)]
    pub verify: bool,

    #[command(flatten)]
    pub formats: FormatFlags,
}
