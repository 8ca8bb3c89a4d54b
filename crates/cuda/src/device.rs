//! The device as the queue sees it: its sizes, its reports, and keys that live on all its GPUs.

use crate::compiler::{Compiler, Nvrtc};
use crate::driver::{Card, Driver};
use crate::fault::{Fault, NAME};
use crate::gpu::{BATCHES_PER_RUN, RUNS_IN_FLIGHT};
use crate::loaded::CudaKey;
use crate::plan::Plan;
use crate::pool::Pool;
use crate::settings::Settings;
use crate::speed;
use fpt_core::device::{Arithmetic, KeyKind, Speed};
use fpt_core::{Device, Error, KeyMaterial, KeyShape, LoadedKey, NoiseBudget};
use std::sync::Arc;
use std::time::Duration;

/// A card for computing is 2 times slower in double precision, and one for graphics 32 or 64.
const WEAK_DOUBLES: usize = 8;

/// One or more NVIDIA GPUs as one [`Device`].
pub struct Cuda {
    driver: Driver,
    pool: Arc<Pool>,
    compiler: Compiler,
}

impl Cuda {
    /// Starts the driver, takes the GPUs and finds NVRTC.
    ///
    /// ```no_run
    /// use fpt_core::Device;
    ///
    /// let cuda = fpt_cuda::Cuda::open(&fpt_cuda::Settings::default())?;
    /// println!("{}", cuda.property("description").unwrap());
    /// # Ok::<(), fpt_core::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Unavailable`] if one of those is missing, with what to install.
    pub fn open(settings: &Settings) -> Result<Self, Error> {
        Self::try_open(settings).map_err(|fault| Error::unavailable(NAME, fault))
    }

    fn try_open(settings: &Settings) -> Result<Self, Fault> {
        let driver = Driver::start()?;
        let pool = Pool::open(driver, settings)?;
        let architectures: Vec<_> = pool.cards().map(|card| card.architecture).collect();
        let nvrtc = Nvrtc::find(settings.nvrtc.as_deref(), driver.version.0, &architectures)?;
        Ok(Self {
            driver,
            pool: Arc::new(pool),
            compiler: Compiler::new(nvrtc, settings.cache.clone()),
        })
    }

    /// All GPUs follow one plan, so that they give the same bits.
    fn plan(&self, shape: KeyShape, key_switch_bits: usize) -> Plan {
        let shared_limit = self.pool.cards().map(|card| card.shared_limit).min();
        Plan::new(shape, key_switch_bits, shared_limit.unwrap_or(0))
    }

    fn description(&self) -> String {
        let describe = |card: &Card| {
            let gibibytes = (card.memory_bytes as f64 / f64::from(1 << 30)).round();
            format!("{card}, sm_{}, {gibibytes} GiB", card.architecture)
        };
        let gpus: Vec<_> = self.pool.cards().map(describe).collect();
        let dotted = |(major, minor)| format!("{major}.{minor}");
        format!(
            "doubles on {} (driver for CUDA {}, NVRTC {})",
            gpus.join("; "),
            dotted(self.driver.version),
            dotted(self.compiler.nvrtc.version())
        )
    }
}

impl Device for Cuda {
    fn name(&self) -> &str {
        NAME
    }

    fn load(&self, key: &KeyMaterial) -> Result<Box<dyn LoadedKey>, Error> {
        let plan = self.plan(key.shape(), key.key_switch_bits());
        let loaded = CudaKey::load(&self.pool, &self.compiler, &plan, key)?;
        Ok(Box::new(loaded))
    }

    fn key_kinds(&self) -> &[KeyKind] {
        &[KeyKind::Boolean, KeyKind::Shortint, KeyKind::MultiBit]
    }

    fn arithmetic(&self) -> Arithmetic {
        Arithmetic::FloatingPoint
    }

    fn speed(&self, shape: &KeyShape) -> Option<Speed> {
        let plan = self.plan(*shape, shape.encoding.word_bits() as usize);
        let estimates = self.pool.cards().map(|card| speed::estimate(card, &plan));
        let (seconds, rate) = estimates.reduce(|a, b| (a.0.max(b.0), a.1 + b.1))?;
        Some(Speed::new(Duration::try_from_secs_f64(seconds).ok()?, rate))
    }

    fn noise(&self, stock: &NoiseBudget) -> Result<NoiseBudget, Error> {
        let key_switch_bits = stock.parameters().key_switch_bits as usize;
        self.plan(stock.shape(), key_switch_bits).noise(stock)
    }

    /// One job for each multiprocessor takes no longer than one job alone.
    fn batch_size(&self) -> usize {
        let most = self.pool.cards().map(|card| card.multiprocessors).max();
        most.unwrap_or(1)
    }

    fn batches_per_run(&self) -> usize {
        BATCHES_PER_RUN
    }

    fn runs_in_flight(&self) -> usize {
        RUNS_IN_FLIGHT * self.pool.gpus.len()
    }

    fn property(&self, name: &str) -> Option<String> {
        match name {
            "description" => Some(self.description()),
            "gpus" => Some(self.pool.gpus.len().to_string()),
            _ => None,
        }
    }

    fn warnings(&self) -> Vec<String> {
        let is_weak = |card: &&Card| card.double_slowdown >= WEAK_DOUBLES;
        let weak = self.pool.cards().filter(is_weak).map(|card| {
            format!(
                "{card} has weak double precision, 1/{} of its single precision, so it bootstraps \
                 far slower than an A100 or an H100, which have 1/2",
                card.double_slowdown
            )
        });
        let left_out = self.pool.left_out.iter();
        let left_out = left_out.map(|fault| format!("a GPU is left out: {fault}"));
        weak.chain(left_out).collect()
    }
}
