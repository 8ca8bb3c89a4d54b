//! Which kernels a key takes, and with what macros: the fast ones in 32-bit words where they fit
//! and add no noise that matters, and else the plain ones in 64-bit words.

use crate::unit::Unit;
use crate::width::Width;
use fpt_core::noise::{NarrowWords, narrow_words_are_harmless};
use fpt_core::{Error, KeyShape, NoiseBudget};

/// The threads in a block of the fast blind rotation.
pub(crate) const FAST_THREADS: usize = 256;

/// The bytes of a complex number.
pub(crate) const COMPLEX: usize = 16;

/// One form of the fast blind rotation. `kernels/blind_rotate.cu` says more.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tuning {
    /// Jobs in a block.
    pub batch: usize,
    early: usize,
    ahead: usize,
}

const fn tuning(batch: usize, early: usize, ahead: usize) -> Tuning {
    Tuning {
        batch,
        early,
        ahead,
    }
}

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
        units.extend([self.modulus_switch(), self.values()]);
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
        self.unit("blind_rotate.cu", &[&self.rotation_macros(), &own])
    }

    pub(crate) fn fast_shared_bytes(&self, tuning: Tuning) -> usize {
        fast_shared_bytes(&self.shape, tuning.batch)
    }

    pub(crate) fn plain_rotation(&self) -> Unit {
        let own = [
            ("THREADS", self.plain_threads()),
            ("SHARED_BYTES", self.plain_shared_bytes()),
        ];
        self.unit("plain_rotate.cu", &[&self.rotation_macros(), &own])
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

/// The most jobs whose teams fit one block.
fn largest_batch(shape: &KeyShape) -> usize {
    8192 / (shape.columns() * shape.polynomial_size)
}

/// The limits of `kernels/plan.cuh`, and a bound on what a thread holds in registers.
fn rotation_can_be_fast(shape: &KeyShape) -> bool {
    let keys_per_thread = shape.rows() * shape.columns() * shape.points() / FAST_THREADS;
    (512..=4096).contains(&shape.polynomial_size)
        && shape.bootstrap.bits() <= 26
        && largest_batch(shape) >= 1
        && shape.bootstrap.levels <= 4
        && keys_per_thread <= 64
}

/// The limits of `kernels/key_switch.cu`, and of the grid that arranges its key.
fn key_switch_can_be_fast(shape: &KeyShape) -> bool {
    let rows = (shape.extracted_dimension() * shape.key_switch.levels) as u64;
    shape.key_switch.base_log <= 7
        && shape.key_switch.bits() <= 30
        && (255 * rows) << (shape.key_switch.base_log - 1) < 1 << 31
        && shape.lwe_dimension < 1 << 18
}

/// The first three shapes were tuned by time on an H100. TFHE-rs's other shapes have values that
/// spill no register, and have not been timed.
fn tunings(shape: &KeyShape, architecture: u32) -> Vec<Tuning> {
    let KeyShape {
        glwe_dimension,
        polynomial_size,
        bootstrap,
        ..
    } = *shape;
    match (glwe_dimension, polynomial_size, bootstrap.levels) {
        (3, 512, 2) => {
            let (early, ahead) = if architecture < 90 { (4, 24) } else { (8, 32) };
            vec![
                tuning(1, 20, 32),
                tuning(2, 16, 32),
                tuning(4, early, ahead),
            ]
        }
        (1, 2048, 1) => vec![tuning(1, 16, 32), tuning(2, 14, 32)],
        (2, 512, 2) => vec![tuning(1, 18, 32), tuning(2, 18, 32), tuning(5, 6, 32)],
        (4, 512, 1) => vec![tuning(1, 16, 32), tuning(2, 16, 32), tuning(3, 12, 32)],
        (1, 1024, 3) => vec![tuning(1, 8, 24), tuning(2, 8, 24), tuning(4, 8, 24)],
        _ => {
            let largest = largest_batch(shape);
            let smaller = [1, 2].into_iter().filter(|&batch| batch < largest);
            let batches = smaller.chain([largest]);
            batches.map(|batch| tuning(batch, 4, 12)).collect()
        }
    }
}

/// A thread transforms 16 points, or 8 where a small batch would leave warps idle. The two round
/// differently, and a result must not depend on its batch. So 8 is for keys of 32-bit words whose
/// products are so small that doubles give them exactly.
fn log_points(shape: &KeyShape, batch: usize) -> usize {
    let is_small = shape.points() == FAST_THREADS && batch * shape.columns() <= 8;
    let terms = (shape.rows() * shape.polynomial_size) as u64;
    let is_exact =
        shape.encoding.word_bits() == 32 && terms <= (1 << 34) >> (2 * shape.bootstrap.base_log);
    if is_small && is_exact { 3 } else { 4 }
}

/// The shared memory of a block, as `kernels/plan.cuh` lays it out. That file checks this figure.
fn fast_shared_bytes(shape: &KeyShape, batch: usize) -> usize {
    let points = shape.points();
    let leaf = points / FAST_THREADS;
    let polynomials = batch * shape.columns();
    let team = points >> log_points(shape, batch);
    let teams = (polynomials * team).next_multiple_of(32) / team;

    let pitch = points + team;
    let team_pitch = match shape.bootstrap.levels {
        1 => pitch + points / 2,
        levels => levels * pitch,
    };
    let pass_twiddles = if points / team == 8 { 16 + 128 } else { 128 };
    let leaf_twiddles = leaf / 2 * FAST_THREADS;
    COMPLEX * (teams * team_pitch + pass_twiddles + leaf_twiddles)
}
