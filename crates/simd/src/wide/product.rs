//! The key product of a group of ciphertexts. One vector of every column of every member is summed
//! in registers, so the key and the spectra are each loaded once.

use super::packing::{self, gather};
use super::sizes::{row_pitch, vectors};
use crate::lanes::{Complex, Lanes};
use crate::prefetch::Bursts;
use crate::shape::Shape;
use fpt_core::KeyShape;

pub(super) const MOST_COLUMNS: usize = 5;

/// Members in a full group. Their sums take at most 24 registers.
#[inline(always)]
pub(super) fn group_size(shape: KeyShape) -> usize {
    if shape.columns() < MOST_COLUMNS { 3 } else { 2 }
}

/// The vectors from one burst to the next. Bursts are few here, since loading the present key keeps
/// the caches busy.
#[inline(always)]
fn burst_period(shape: KeyShape) -> usize {
    const PRODUCTS: usize = 32;
    PRODUCTS
        .div_ceil(shape.rows() * shape.columns())
        .next_power_of_two()
}

/// How often the product asks for a burst, for each member.
pub(super) fn bursts(shape: KeyShape) -> usize {
    vectors(shape) / burst_period(shape)
}

/// Writes each column's product over the spectrum of that column's first digit. `key` is one GGSW
/// ciphertext, by vector, row and column. Its length tells whether it is packed.
#[inline(never)]
pub(super) fn multiply<S: Lanes>(
    s: S,
    shape: impl Shape,
    members: usize,
    spectra: &mut [Complex<S>],
    key: &[Complex<S>],
    prefetch: &mut Bursts,
) {
    s.phase(
        prefetch,
        #[inline(always)]
        move |prefetch| {
            let shape = shape.get();
            let words = key.len() / (vectors(shape) * shape.rows());
            match shape.columns() {
                2 => group::<S, 2, 2>(s, shape, members, spectra, key, prefetch),
                3 => group::<S, 3, 3>(s, shape, members, spectra, key, prefetch),
                4 if words == packing::WORDS => {
                    group::<S, 4, 3>(s, shape, members, spectra, key, prefetch)
                }
                4 => group::<S, 4, 4>(s, shape, members, spectra, key, prefetch),
                _ => group::<S, 5, 5>(s, shape, members, spectra, key, prefetch),
            }
        },
    );
}

#[inline(always)]
fn group<S: Lanes, const COLUMNS: usize, const WORDS: usize>(
    s: S,
    shape: KeyShape,
    members: usize,
    spectra: &mut [Complex<S>],
    key: &[Complex<S>],
    prefetch: &mut Bursts,
) {
    match members {
        1 => tile::<S, 1, COLUMNS, WORDS>(s, shape, spectra, key, prefetch),
        3 if COLUMNS < MOST_COLUMNS => {
            tile::<S, 3, COLUMNS, WORDS>(s, shape, spectra, key, prefetch)
        }
        _ => tile::<S, 2, COLUMNS, WORDS>(s, shape, spectra, key, prefetch),
    }
}

/// A row of the key has `WORDS` vectors for its `COLUMNS`: one fewer if it is packed.
#[inline(always)]
fn tile<S: Lanes, const MEMBERS: usize, const COLUMNS: usize, const WORDS: usize>(
    s: S,
    shape: KeyShape,
    spectra: &mut [Complex<S>],
    key: &[Complex<S>],
    prefetch: &mut Bursts,
) {
    let (rows, pitch) = (shape.rows(), row_pitch(shape));
    let spectra = &mut spectra[..MEMBERS * rows * pitch];
    let key = &key.as_chunks::<WORDS>().0[..vectors(shape) * rows];
    let period = burst_period(shape);
    for vector in 0..vectors(shape) {
        let mut sums = [[[s.splat(0.0); 2]; MEMBERS]; COLUMNS];
        for row in 0..rows {
            let mut digits = [[s.splat(0.0); 2]; MEMBERS];
            for (member, digit) in digits.iter_mut().enumerate() {
                *digit = spectra[(member * rows + row) * pitch + vector];
            }
            let mut last_column = [s.splat(0.0); 2];
            for (column, &word) in key[vector * rows + row].iter().enumerate() {
                add_products(s, &mut sums[column], digits, word);
                if WORDS < COLUMNS {
                    last_column = gather(s, last_column, column, word);
                }
            }
            if WORDS < COLUMNS {
                add_products(s, &mut sums[COLUMNS - 1], digits, last_column);
            }
        }
        for (column, sums) in sums.iter().enumerate() {
            for (member, &sum) in sums.iter().enumerate() {
                spectra[(member * rows + column * shape.bootstrap.levels) * pitch + vector] = sum;
            }
        }
        if vector & (period - 1) == 0 {
            for _ in 0..MEMBERS {
                prefetch.burst();
            }
        }
    }
}

/// Adds each member's digit times one vector of the key, a part of the key at a time.
#[inline(always)]
fn add_products<S: Lanes, const MEMBERS: usize>(
    s: S,
    sums: &mut [Complex<S>; MEMBERS],
    digits: [Complex<S>; MEMBERS],
    [c, d]: Complex<S>,
) {
    for ([re, im], [a, b]) in sums.iter_mut().zip(digits) {
        [*re, *im] = [s.add_product(*re, a, c), s.add_product(*im, b, c)];
    }
    for ([re, im], [a, b]) in sums.iter_mut().zip(digits) {
        [*re, *im] = [s.sub_product(*re, b, d), s.add_product(*im, a, d)];
    }
}
