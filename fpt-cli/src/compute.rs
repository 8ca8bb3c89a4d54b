//! The flags of every command that computes, and the device, threads and randomness they choose.

use crate::failure::Failure;
use crate::params::Params;
use clap::builder::RangedU64ValueParser;
use fpt_backend::Backend;
use fpt_backend::device::DeviceSpec;
use rand::SeedableRng;
use rand::rngs::StdRng;
use rayon::{ThreadPool, ThreadPoolBuilder};
use std::fmt;

const DEFAULT_DEVICE: &str = "cpu";
const MAX_THREADS: u64 = 1024;

#[derive(clap::Args, Clone, Debug)]
#[command(next_help_heading = "Device and keys")]
pub struct Compute {
    /// The device and its options, such as cpu:simd=avx2; `fpt devices` lists them
    #[arg(long, env = "FPT_DEVICE", hide_env_values = true, default_value = DEFAULT_DEVICE)]
    device: String,

    /// The parameter set
    #[arg(long, default_value = "default", value_parser = Params::parser(), ignore_case = true)]
    pub params: Params,

    /// Threads for the device, and as many for stock TFHE-rs [default: one a core]
    #[arg(long, value_parser = count(MAX_THREADS))]
    threads: Option<usize>,

    /// Derive the keys and inputs from this number. For demonstration only: such a key is no secret
    #[arg(long)]
    pub seed: Option<u64>,
}

/// Parses a number from 1 to `limit`.
pub fn count(limit: u64) -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(1..=limit)
}

impl Compute {
    /// `--device` with `--threads`. A device without threads of its own leaves those to stock.
    pub fn device(&self) -> Result<DeviceSpec, Failure> {
        let text = match self.device.trim() {
            "" => DEFAULT_DEVICE,
            text => text,
        };
        let device = DeviceSpec::new(text);
        let Some(threads) = self.threads else {
            return Ok(device);
        };
        match device.option("threads") {
            Some(own) if own.parse() != Ok(threads) => Err(Failure::BadInput(format!(
                "--threads {threads} contradicts the device `{}`; give one of them",
                fpt_core::error::without_password(text)
            ))),
            _ => Ok(device.with_default("threads", threads)),
        }
    }

    /// Opens [`Self::device`].
    pub fn backend(&self) -> Result<Backend, Failure> {
        Ok(Backend::open_spec(&self.device()?)?)
    }

    /// The threads for stock TFHE-rs: as many as `backend` computes on.
    pub fn stock_pool(&self, backend: &Backend) -> Result<ThreadPool, Failure> {
        pool(self.setup(backend).threads)
    }

    pub fn setup(&self, backend: &Backend) -> Setup {
        let threads = self
            .threads
            .or_else(|| backend.property("threads")?.parse().ok())
            .unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from));
        Setup {
            device: backend.device_name().to_owned(),
            simd: backend.property("simd"),
            threads,
            params: self.params.name(),
        }
    }

    /// Randomness for clear inputs, from `--seed` if that is given.
    pub fn rng(&self) -> StdRng {
        self.seed
            .map_or_else(StdRng::from_entropy, StdRng::seed_from_u64)
    }
}

pub fn pool(threads: usize) -> Result<ThreadPool, Failure> {
    let pool = ThreadPoolBuilder::new().num_threads(threads).build();
    pool.map_err(|error| Failure::cannot(format!("start {threads} threads"), error))
}

/// Where a command ran, for its report.
#[derive(serde::Serialize)]
pub struct Setup {
    pub device: String,
    pub simd: Option<String>,
    pub threads: usize,
    pub params: &'static str,
}

impl fmt::Display for Setup {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "Device {}", self.device)?;
        if let Some(simd) = &self.simd {
            write!(f, " ({simd})")?;
        }
        let plural = if self.threads == 1 { "" } else { "s" };
        write!(
            f,
            ", {} thread{plural}, parameters {}",
            self.threads, self.params
        )
    }
}
