//! An estimate of a GPU's speed, from the arithmetic of a bootstrap and the card's peak rate.

use crate::driver::Card;
use crate::plan::Plan;

/// The share of the peak that the fast kernel reached on an H100, when full and with one job for
/// each multiprocessor.
const FAST_SHARES: (f64, f64) = (0.5, 0.37);

/// A guess: the multi-bit kernels have never been timed. Their bundles pass through the GPU's memory,
/// which should limit them before its arithmetic does.
const MULTI_BIT_SHARES: (f64, f64) = (0.3, 0.3);

/// A guess: the plain kernel has never been timed.
const PLAIN_SHARES: (f64, f64) = (0.1, 0.1);

/// The seconds of one bootstrap on an idle `card`, and the bootstraps a second on a full one.
pub(crate) fn estimate(card: &Card, plan: &Plan) -> (f64, f64) {
    let shape = &plan.shape;
    // 3 operations for each point in each stage of each FFT, and 4 for each product with the key.
    let transforms = shape.rows() + shape.columns();
    let stages = shape.points().ilog2() as usize;
    let per_point = 3 * stages * transforms + 4 * shape.rows() * shape.columns();
    let bundle_per_point = 4 * shape.rows() * shape.columns() * (shape.ggsws_per_group() - 1);
    let points = shape.groups() as f64 * shape.points() as f64;

    let single_lanes = if card.architecture == 80 { 64.0 } else { 128.0 };
    let double_lanes = single_lanes / card.double_slowdown.max(1) as f64;
    let hertz = 1e3 * card.kilohertz.max(1) as f64;
    let seconds = |per_point: usize| points * per_point as f64 / (double_lanes * hertz);
    let (full, alone) = match (plan.is_fast(), shape.is_multi_bit()) {
        (true, false) => FAST_SHARES,
        (true, true) => MULTI_BIT_SHARES,
        (false, _) => PLAIN_SHARES,
    };
    // The bundles of a lone job are made by all multiprocessors, in little time.
    (
        seconds(per_point) / alone,
        full * card.multiprocessors as f64 / seconds(per_point + bundle_per_point),
    )
}
