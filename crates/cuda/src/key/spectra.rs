//! The complex numbers that a key brings to a GPU: its spectra, and roots of unity.

use super::loader::Loader;
use crate::driver::{Memory, Stream};
use crate::fault::Fault;
use crate::tuning::COMPLEX;
use fpt_core::{KeyPolynomial, KeyShape};
use std::f64::consts::PI;

/// The order of a spectrum's values.
#[derive(Clone, Copy)]
pub(super) enum Order {
    Natural,
    BitReversed,
}

pub(super) fn polynomial_count(shape: &KeyShape) -> usize {
    shape.ggsw_count() * shape.rows() * shape.columns()
}

/// The bootstrapping key as [GGSW][level][input][output][place].
pub(super) fn upload_key(loader: &mut Loader, order: Order) -> Result<Memory, Fault> {
    let shape = loader.plan.shape;
    let columns = shape.columns();
    let fill = |index: usize, out: &mut [u8]| {
        let row = index / columns;
        let spectrum = loader.material.bootstrap_spectrum(KeyPolynomial {
            step: row / shape.rows(),
            level: row % shape.rows() / columns,
            input: row % columns,
            output: index % columns,
        });
        let out: &mut [[f64; 2]] = bytemuck::cast_slice_mut(out);
        for (place, value) in out.iter_mut().enumerate() {
            *value = match order {
                Order::Natural => spectrum[place],
                Order::BitReversed => spectrum[reverse(place, shape.points().ilog2())],
            };
        }
    };
    let row_bytes = shape.points() * COMPLEX;
    loader
        .stream
        .upload_rows(polynomial_count(&shape), row_bytes, fill)
}

/// The root that splits each node of the plain FFT's tree, which has no node 0.
pub(super) fn upload_tree(stream: &mut Stream, shape: &KeyShape) -> Result<Memory, Fault> {
    upload_roots(stream, shape.points(), |node| {
        let depth = node.max(1).ilog2();
        (0.25 + reverse(node, depth) as f64) / f64::from(1 << depth)
    })
}

/// All 2N powers of e^(iπ/N), in bit-reversed order.
pub(super) fn upload_powers(stream: &mut Stream, shape: &KeyShape) -> Result<Memory, Fault> {
    let size = shape.polynomial_size;
    upload_roots(stream, 2 * size, |place| {
        reverse(place, size.ilog2() + 1) as f64 / size as f64
    })
}

fn upload_roots(
    stream: &mut Stream,
    count: usize,
    half_turns: impl Fn(usize) -> f64,
) -> Result<Memory, Fault> {
    stream.upload_rows(count, COMPLEX, |index, out| {
        out.copy_from_slice(bytemuck::bytes_of(&root(half_turns(index))));
    })
}

fn reverse(index: usize, bits: u32) -> usize {
    let shifted = index.reverse_bits().checked_shr(usize::BITS - bits);
    shifted.unwrap_or(0)
}

/// e^(iπ · `half_turns`), as `[re, im]`.
fn root(half_turns: f64) -> [f64; 2] {
    // The rounding of a large angle would add to the noise, so whole quarter turns come off first.
    let quarters = (2.0 * half_turns).round();
    let (sin, cos) = libm::sincos(PI * (half_turns - quarters / 2.0));
    match quarters as u32 % 4 {
        0 => [cos, sin],
        1 => [-sin, cos],
        2 => [-cos, -sin],
        _ => [sin, -cos],
    }
}
