//! The blocks of a CMUX, one plain function each: the reference that the fast model and the
//! hardware are tested against.

use std::fmt;

use super::key::BootstrapKey;
use super::plan::{Operation, Plan, Step};
use crate::Complex;
use crate::arithmetic::{round, wrap};

/// How many values did not fit their format. They wrap, as they do in hardware.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Overflow {
    /// In the forward transform.
    pub forward: u64,
    /// In the sum of products.
    pub product: u64,
    /// In the inverse transform.
    pub inverse: u64,
}

impl Overflow {
    /// Whether any value overflowed.
    pub fn any(&self) -> bool {
        *self != Self::default()
    }
}

impl fmt::Display for Overflow {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            forward,
            product,
            inverse,
        } = self;
        write!(
            f,
            "{forward} values overflowed in the FFT, {product} in the products and {inverse} in the inverse FFT"
        )
    }
}

/// `polynomial` · X^`amount` modulo X^N + 1, in words of `width` bits; `amount` counts modulo 2N.
pub fn rotate(polynomial: &[i64], amount: usize, width: u32) -> Vec<i64> {
    let size = polynomial.len();
    let coefficient = |power: usize| {
        let source = (power + 2 * size).wrapping_sub(amount) & (2 * size - 1);
        if source < size {
            polynomial[source]
        } else {
            wrap(-i128::from(polynomial[source - size]), width)
        }
    };
    (0..size).map(coefficient).collect()
}

/// The digit polynomials of accumulator words, least significant level first. A word is rounded to
/// the bits that the digits keep; digits lie in [−B/2, B/2), and the last carry is dropped.
pub fn decompose(plan: &Plan, words: &[i64]) -> Vec<Vec<i64>> {
    let gadget = plan.shape.bootstrap;
    let dropped = (plan.formats.accumulator() - gadget.bits()) as i32;
    let mut rest: Vec<i64> = words
        .iter()
        .map(|&word| round(word.into(), dropped) as i64)
        .collect();
    let next_digit = |rest: &mut i64| {
        let digit = wrap((*rest).into(), gadget.digit_bits());
        *rest = (*rest - digit) >> gadget.digit_bits();
        digit
    };
    (0..gadget.levels)
        .map(|_| rest.iter_mut().map(next_digit).collect())
        .collect()
}

/// Rounds and wraps an exact result, and counts the parts that did not fit.
#[inline(always)]
fn narrow(exact: [i128; 2], dropped: i32, width: u32, overflows: &mut u64) -> Complex {
    let rounded = [round(exact[0], dropped), round(exact[1], dropped)];
    let re = wrap(rounded[0], width);
    let im = wrap(rounded[1], width);
    *overflows += u64::from(rounded[0] != re.into()) + u64::from(rounded[1] != im.into());
    Complex { re, im }
}

#[inline(always)]
fn product(a: Complex, b: Complex) -> [i128; 2] {
    let times = |x: i64, y: i64| i128::from(x) * i128::from(y);
    [
        times(a.re, b.re) - times(a.im, b.im),
        times(a.re, b.im) + times(a.im, b.re),
    ]
}

/// Runs one step of a transform in place, and returns how many parts overflowed.
fn run_step(step: &Step, values: &mut [Complex]) -> u64 {
    // Most steps drop nothing, and run much faster when the compiler knows it.
    match step.dropped_bits() {
        0 => run_dropping(step, 0, values),
        dropped @ 1..64 => run_dropping(step, dropped & 63, values),
        dropped => run_dropping(step, dropped, values),
    }
}

#[inline(always)]
fn run_dropping(step: &Step, dropped: i32, values: &mut [Complex]) -> u64 {
    let width = step.output.width();
    let mut overflows = 0;
    match &step.operation {
        Operation::Butterflies { span } => {
            for block in values.chunks_exact_mut(2 * span) {
                let (upper, lower) = block.split_at_mut(*span);
                for (a, b) in upper.iter_mut().zip(lower) {
                    let sum = [(a.re + b.re).into(), (a.im + b.im).into()];
                    let difference = [(a.re - b.re).into(), (a.im - b.im).into()];
                    *a = narrow(sum, dropped, width, &mut overflows);
                    *b = narrow(difference, dropped, width, &mut overflows);
                }
            }
        }
        Operation::Multiply { twiddles, .. } => {
            for (value, &twiddle) in values.iter_mut().zip(twiddles) {
                *value = narrow(product(*value, twiddle), dropped, width, &mut overflows);
            }
        }
    }
    if step.modular { 0 } else { overflows }
}

/// Folds a polynomial of digits and transforms it.
pub fn fft(plan: &Plan, digits: &[i64], overflow: &mut Overflow) -> Vec<Complex> {
    let (low, high) = digits.split_at(plan.shape.points());
    let mut values: Vec<Complex> = low
        .iter()
        .zip(high)
        .map(|(&re, &im)| Complex { re, im })
        .collect();
    for step in &plan.forward {
        overflow.forward += run_step(step, &mut values);
    }
    values
}

/// Column `column` of `spectra` · `ggsw`, with one spectrum for each row of
/// [`BootstrapKey::ggsw`]. The sum is exact and is rounded once, so its order is free.
pub fn multiply_accumulate(
    plan: &Plan,
    spectra: &[Vec<Complex>],
    ggsw: &[Complex],
    column: usize,
    overflow: &mut Overflow,
) -> Vec<Complex> {
    let (shape, formats) = (&plan.shape, &plan.formats);
    let dropped = formats.product_dropped_bits(shape, column);
    let sum = |position: usize| {
        let mut sum = [0; 2];
        for (row, spectrum) in spectra.iter().enumerate() {
            let key = ggsw[(row * shape.columns() + column) * shape.points() + position];
            let [re, im] = product(spectrum[position], key);
            sum = [sum[0] + re, sum[1] + im];
        }
        narrow(sum, dropped, formats.product.width(), &mut overflow.product)
    };
    (0..shape.points()).map(sum).collect()
}

/// Transforms a sum of products back and unfolds it, into accumulator words.
pub fn inverse_fft(plan: &Plan, mut values: Vec<Complex>, overflow: &mut Overflow) -> Vec<i64> {
    for step in &plan.inverse {
        overflow.inverse += run_step(step, &mut values);
    }
    values
        .iter()
        .map(|value| value.re)
        .chain(values.iter().map(|value| value.im))
        .collect()
}

/// Adds `update` to `polynomial`, in words of `width` bits.
fn accumulate(polynomial: &mut [i64], update: &[i64], width: u32) {
    for (word, update) in polynomial.iter_mut().zip(update) {
        *word = wrap((*word + update).into(), width);
    }
}

/// One CMUX: `accumulator += (accumulator · X^amount − accumulator) ⊡ ggsw`.
pub fn cmux(
    plan: &Plan,
    accumulator: &mut [i64],
    amount: usize,
    ggsw: &[Complex],
    overflow: &mut Overflow,
) {
    let (shape, width) = (&plan.shape, plan.formats.accumulator());
    let mut spectra = vec![Vec::new(); shape.rows()];
    for (index, polynomial) in accumulator.chunks_exact(shape.polynomial_size).enumerate() {
        let mut difference = rotate(polynomial, amount, width);
        for (word, old) in difference.iter_mut().zip(polynomial) {
            *word = wrap((*word - old).into(), width);
        }
        for (level, digits) in decompose(plan, &difference).iter().enumerate() {
            spectra[level * shape.columns() + index] = fft(plan, digits, overflow);
        }
    }
    for (column, polynomial) in accumulator
        .chunks_exact_mut(shape.polynomial_size)
        .enumerate()
    {
        let sum = multiply_accumulate(plan, &spectra, ggsw, column, overflow);
        accumulate(polynomial, &inverse_fft(plan, sum, overflow), width);
    }
}

/// The accumulator before the first CMUX: every polynomial of `table` times X^−`body`.
pub(super) fn start(plan: &Plan, table: &[i64], body: usize) -> Vec<i64> {
    let polynomials = table.chunks_exact(plan.shape.polynomial_size);
    polynomials
        .flat_map(|polynomial| rotate(polynomial, body.wrapping_neg(), plan.formats.accumulator()))
        .collect()
}

/// Rotates `table`, from [`BootstrapKey::table`], by minus the phase of `switched`: n mask
/// coefficients and a body, modulo 2N.
pub fn blind_rotate(
    plan: &Plan,
    key: &BootstrapKey,
    table: &[i64],
    switched: &[usize],
    overflow: &mut Overflow,
) -> Vec<i64> {
    let (mask, body) = switched.split_at(plan.shape.lwe_dimension);
    let mut accumulator = start(plan, table, body[0]);
    for (index, &amount) in mask.iter().enumerate() {
        cmux(plan, &mut accumulator, amount, key.ggsw(index), overflow);
    }
    accumulator
}
