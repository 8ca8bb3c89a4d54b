//! The fast blind rotation's limits, forms and shared memory, as `kernels/plan.cuh` has them.

use fpt_core::KeyShape;

/// The threads in a block of the fast blind rotation.
pub(crate) const FAST_THREADS: usize = 256;

/// The bytes of a complex number.
pub(crate) const COMPLEX: usize = 16;

/// One form of the fast blind rotation. `kernels/blind_rotate.cu` says more.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tuning {
    /// Jobs in a block.
    pub batch: usize,
    pub(crate) early: usize,
    pub(crate) ahead: usize,
}

const fn tuning(batch: usize, early: usize, ahead: usize) -> Tuning {
    Tuning {
        batch,
        early,
        ahead,
    }
}

/// The most jobs whose teams fit one block.
fn largest_batch(shape: &KeyShape) -> usize {
    8192 / (shape.columns() * shape.polynomial_size)
}

/// The limits of `kernels/plan.cuh`, and a bound on what a thread holds in registers.
pub(crate) fn rotation_can_be_fast(shape: &KeyShape) -> bool {
    let keys_per_thread = shape.rows() * shape.columns() * shape.points() / FAST_THREADS;
    (512..=4096).contains(&shape.polynomial_size)
        && (shape.is_multi_bit() || shape.bootstrap.bits() <= 26)
        && largest_batch(shape) >= 1
        && shape.bootstrap.levels <= 4
        && keys_per_thread <= 64
}

/// The first three shapes were tuned by time on an H100. TFHE-rs's other shapes have values that
/// spill no register, and have not been timed.
pub(crate) fn tunings(shape: &KeyShape, architecture: u32) -> Vec<Tuning> {
    let KeyShape {
        glwe_dimension,
        polynomial_size,
        bootstrap,
        ..
    } = *shape;
    match (glwe_dimension, polynomial_size, bootstrap.levels) {
        _ if shape.is_multi_bit() => multi_bit_tunings(shape),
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
        _ => each_batch(shape, 4, 12),
    }
}

/// These spill no register on TFHE-rs's shapes, and have not been timed.
fn multi_bit_tunings(shape: &KeyShape) -> Vec<Tuning> {
    match (
        shape.glwe_dimension,
        shape.polynomial_size,
        shape.bootstrap.levels,
    ) {
        (1, 2048, 1) => each_batch(shape, 16, 16),
        (1, 2048, 2) => each_batch(shape, 0, 12),
        _ => each_batch(shape, 4, 12),
    }
}

/// Batches of 1, 2 and the most that fit a block.
fn each_batch(shape: &KeyShape, early: usize, ahead: usize) -> Vec<Tuning> {
    let largest = largest_batch(shape);
    let smaller = [1, 2].into_iter().filter(|&batch| batch < largest);
    let batches = smaller.chain([largest]);
    batches.map(|batch| tuning(batch, early, ahead)).collect()
}

/// A thread transforms 16 points, or 8 where a small batch would leave warps idle. The two round
/// differently, and a result must not depend on its batch. So 8 is for keys of 32-bit words whose
/// products are so small that doubles give them exactly.
pub(crate) fn log_points(shape: &KeyShape, batch: usize) -> usize {
    let is_small = shape.points() == FAST_THREADS && batch * shape.columns() <= 8;
    let terms = (shape.rows() * shape.polynomial_size) as u64;
    let is_exact =
        shape.encoding.word_bits() == 32 && terms <= (1 << 34) >> (2 * shape.bootstrap.base_log);
    if is_small && is_exact { 3 } else { 4 }
}

/// The shared memory of a block, as `kernels/plan.cuh` lays it out. That file checks this figure.
pub(crate) fn fast_shared_bytes(shape: &KeyShape, batch: usize) -> usize {
    let points = shape.points();
    let polynomials = batch * shape.columns();
    let team = points >> log_points(shape, batch);
    let teams = (polynomials * team).next_multiple_of(32) / team;

    let pitch = points + team;
    let team_pitch = match shape.bootstrap.levels {
        1 if !shape.is_multi_bit() => pitch + points / 2,
        levels => levels * pitch,
    };
    COMPLEX * teams * team_pitch + twiddle_bytes(shape, batch)
}

/// The table of twiddles at the end of a block's shared memory.
pub(crate) fn twiddle_bytes(shape: &KeyShape, batch: usize) -> usize {
    let of_passes = if log_points(shape, batch) == 3 {
        16 + 128
    } else {
        128
    };
    let of_leaves = shape.points() / FAST_THREADS / 2 * FAST_THREADS;
    COMPLEX * (of_passes + of_leaves)
}
