//! The CMUX for eight lanes and 32 registers. It has the phases of [`crate::cmux`], with fewer
//! passes over memory: the digits go straight into the FFT, six of its stages stay in registers,
//! and each load of the key serves three ciphertexts.

mod cmux;
mod ends;
mod fft;
mod packing;
mod plan;
mod product;
mod sizes;

pub(crate) use cmux::WideCmux;
pub(crate) use packing::pack;
pub(crate) use plan::WidePlan;
pub(crate) use sizes::LANES;

use fpt_core::KeyShape;
use sizes::{BLOCK, vectors};

/// Whether these kernels take the shape: each arm of the first pass must hold a block, and the
/// sums of all columns must fit the registers.
pub(crate) fn suits(shape: KeyShape, width: usize) -> bool {
    width == LANES
        && !shape.is_multi_bit()
        && vectors(shape) >= 4 * BLOCK
        && (2..=product::MOST_COLUMNS).contains(&shape.columns())
}

/// Whether a key that suits these kernels has the columns that [`pack`] takes.
pub(crate) fn can_pack(shape: KeyShape) -> bool {
    shape.columns() == packing::COLUMNS
}
