//! Which kernels a key takes, and with what macros: the fast ones in 32-bit words where they fit
//! and add no noise that matters, and else the plain ones in 64-bit words.

use crate::tuning::{
    COMPLEX, FAST_THREADS, Tuning, fast_shared_bytes, log_points, rotation_can_be_fast, tunings,
    twiddle_bytes,
};
use crate::unit::Unit;
use crate::width::Width;
use fpt_core::noise::{NarrowWords, narrow_words_are_harmless};
use fpt_core::{Error, KeyShape, NoiseBudget};

/// The threads in a block that makes bundles.
pub(crate) const BUNDLE_THREADS: usize = 128;

/// The jobs of such a block. Their bundles are several times the size of the key that it reads.
pub(crate) const BUNDLE_TILE: usize = 66;

/// The most values of the key that one of its threads holds, in 4 registers each.
const BUNDLE_VALUES: usize = 32;

/// The kernels of one key.
#[derive(Clone, Debug)]
pub struct Plan {
    pub(crate) shape: KeyShape,
    pub(crate) width: Width,
    shared_limit: usize,
}

impl Plan {
    /// The plan for a key whose key switching key has words of `key_switch_bits`, on GPUs that
    /// give a block up to `shared_limit` bytes.
    ///
    /// ```
    /// let plan = fpt_cuda::Plan::new(fpt_core::Parameters::DEFAULT.shape, 32, 227 << 10);
    /// assert!(plan.is_fast());
    /// ```
    pub fn new(shape: KeyShape, key_switch_bits: usize, shared_limit: usize) -> Self {
        let is_fast = rotation_can_be_fast(&shape)
            && fast_shared_bytes(&shape, 1) <= shared_limit
            && (!shape.has_key_switch || key_switch_can_be_fast(&shape))
            && narrow_words_are_harmless(&shape, key_switch_bits);
        Self {
            shape,
            width: if is_fast { Width::Narrow } else { Width::Wide },
            shared_limit,
        }
    }

    /// Whether the key takes the fast kernels.
    pub fn is_fast(&self) -> bool {
        self.width == Width::Narrow
    }

    /// The forms of the fast blind rotation that fit a GPU, from the least latency to the most
    /// throughput. A plain plan has none.
    pub fn tunings(&self, architecture: u32) -> Vec<Tuning> {
        if !self.is_fast() {
            return Vec::new();
        }
        let mut tunings = tunings(&self.shape, architecture);
        tunings.retain(|tuning| self.fast_shared_bytes(*tuning) <= self.shared_limit);
        tunings
    }

    /// All that is compiled for a GPU.
    pub fn units(&self, architecture: u32) -> Vec<Unit> {
        let tunings = self.tunings(architecture).into_iter();
        let mut units: Vec<_> = tunings.map(|tuning| self.fast_rotation(tuning)).collect();
        units.extend((!self.is_fast()).then(|| self.plain_rotation()));
        match self.shape.is_multi_bit() {
            true => units.extend([self.accumulators(), self.bundles()]),
            false => units.push(self.modulus_switch()),
        }
        units.push(self.values());
        units.extend(self.shape.has_key_switch.then(|| self.key_switch()));
        units
    }

    /// The noise of these kernels, on a set that has the budget `stock` under stock TFHE-rs.
    pub(crate) fn noise(&self, stock: &NoiseBudget) -> Result<NoiseBudget, Error> {
        if !self.is_fast() {
            return Ok(stock.clone());
        }
        let added = NarrowWords::of(&self.shape);
        let rounded_key = stock.in_doubles(32)?;
        Ok(rounded_key.with_added_variance(added.rotation, added.key_switch))
    }

    pub(crate) fn fast_rotation(&self, tuning: Tuning) -> Unit {
        let own = [
            ("BATCH", tuning.batch),
            ("LOG_POINTS", log_points(&self.shape, tuning.batch)),
            ("EARLY", tuning.early),
            ("AHEAD", tuning.ahead),
            ("SHARED_BYTES", self.fast_shared_bytes(tuning)),
        ];
        let classic = [&self.rotation_macros()[..], &own].concat();
        match self.shape.is_multi_bit() {
            true => self.unit("multi_bit/fast_steps.cu", &[&classic, &[("MULTI_BIT", 1)]]),
            false => self.unit("blind_rotate.cu", &[&classic]),
        }
    }

    /// Those of a multi-bit key are the same for every batch.
    pub(crate) fn twiddle_bytes(&self) -> usize {
        twiddle_bytes(&self.shape, 1)
    }

    pub(crate) fn fast_shared_bytes(&self, tuning: Tuning) -> usize {
        fast_shared_bytes(&self.shape, tuning.batch)
    }

    pub(crate) fn plain_rotation(&self) -> Unit {
        let own = [
            ("THREADS", self.plain_threads()),
            ("SHARED_BYTES", self.plain_shared_bytes()),
        ];
        let file = match self.shape.is_multi_bit() {
            true => "multi_bit/plain_steps.cu",
            false => "plain_rotate.cu",
        };
        self.unit(file, &[&self.rotation_macros(), &own])
    }

    /// One for each butterfly of a stage, within what a block can have.
    pub(crate) fn plain_threads(&self) -> usize {
        (self.shape.points() / 2).clamp(32, 512)
    }

    /// Room for one spectrum, or none if that is too much.
    pub(crate) fn plain_shared_bytes(&self) -> usize {
        let bytes = self.shape.points() * COMPLEX;
        if bytes <= self.shared_limit { bytes } else { 0 }
    }

    pub(crate) fn accumulators(&self) -> Unit {
        let own = [("GLWE_DIMENSION", self.shape.glwe_dimension)];
        self.unit("multi_bit/accumulators.cu", &[&own])
    }

    pub(crate) fn bundles(&self) -> Unit {
        let leaf = match self.is_fast() {
            true => self.shape.points() / FAST_THREADS,
            false => 1,
        };
        let own = [
            ("GLWE_DIMENSION", self.shape.glwe_dimension),
            ("LEVELS", self.shape.bootstrap.levels),
            ("GROUPING", self.shape.grouping),
            ("THREADS", BUNDLE_THREADS),
            ("TILE", BUNDLE_TILE),
            ("SHARE", self.bundle_share()),
            ("LEAF", leaf),
        ];
        self.unit("multi_bit/bundles.cu", &[&own])
    }

    /// The blocks that make one step's bundles for a tile of jobs.
    pub(crate) fn bundle_blocks(&self) -> usize {
        let parts = self.ggsw_polynomials().div_ceil(self.bundle_share());
        (parts * self.shape.points()).div_ceil(BUNDLE_THREADS)
    }

    /// The polynomials of a bundle that one thread sums: the fewest parts that fit, made even.
    fn bundle_share(&self) -> usize {
        let most = BUNDLE_VALUES / self.shape.ggsws_per_group();
        let parts = self.ggsw_polynomials().div_ceil(most);
        self.ggsw_polynomials().div_ceil(parts)
    }

    fn ggsw_polynomials(&self) -> usize {
        self.shape.rows() * self.shape.columns()
    }

    pub(crate) fn modulus_switch(&self) -> Unit {
        self.unit("modulus_switch.cu", &[])
    }

    pub(crate) fn values(&self) -> Unit {
        self.unit("values.cu", &[])
    }

    pub(crate) fn key_switch(&self) -> Unit {
        let file = match self.width {
            Width::Narrow => "key_switch.cu",
            Width::Wide => "plain_key_switch.cu",
        };
        let own = [
            ("GLWE_DIMENSION", self.shape.glwe_dimension),
            ("KS_BASE_LOG", self.shape.key_switch.base_log),
            ("KS_LEVELS", self.shape.key_switch.levels),
        ];
        self.unit(file, &[&own])
    }

    fn rotation_macros(&self) -> [(&'static str, usize); 3] {
        [
            ("GLWE_DIMENSION", self.shape.glwe_dimension),
            ("BASE_LOG", self.shape.bootstrap.base_log),
            ("LEVELS", self.shape.bootstrap.levels),
        ]
    }

    fn unit(&self, file: &'static str, own: &[&[(&'static str, usize)]]) -> Unit {
        let mut macros = vec![
            ("LOG_N", self.shape.polynomial_size.ilog2() as usize),
            ("WORD_BITS", 8 * self.width.bytes()),
        ];
        macros.extend(own.concat());
        Unit { file, macros }
    }
}

/// The limits of `kernels/key_switch.cu`, and of the grid that arranges its key.
fn key_switch_can_be_fast(shape: &KeyShape) -> bool {
    let rows = (shape.extracted_dimension() * shape.key_switch.levels) as u64;
    shape.key_switch.base_log <= 7
        && shape.key_switch.bits() <= 30
        && (255 * rows) << (shape.key_switch.base_log - 1) < 1 << 31
        && shape.lwe_dimension < 1 << 18
}
