//! The CMUX in SIMD, bit for bit equal to the reference, for words of up to about 50 bits.
//!
//! Words are held as whole numbers in doubles. The loops are plain, and are compiled once for each
//! instruction set by `pulp`.

mod exact;
mod transform;

use pulp::{Arch, Simd, WithSimd};

use self::exact::{
    BLOCK, EXACT_BITS, MAGIC, Sum, blocks, blocks_mut, exceeds, limit, to_double, to_word,
};
use self::transform::{CheckedPass, passes, transform};
use crate::Complex;
use crate::model::{Operation, Plan, Step};
use fpt_core::noise::exp2;

/// A plan whose every value is exact in a double.
#[derive(Clone, Debug)]
pub(super) struct FastPlan {
    arch: Arch,
    forward: Vec<CheckedPass>,
    inverse: Vec<CheckedPass>,
}

/// Working memory for [`FastPlan::cmux`].
pub(super) struct Scratch {
    key: Vec<f64>,
    difference: Vec<u64>,
    spectra: Vec<Vec<f64>>,
    values: Vec<f64>,
    spare: Vec<f64>,
}

impl Scratch {
    pub(super) fn new(plan: &Plan) -> Self {
        let (shape, size) = (&plan.shape, plan.shape.polynomial_size);
        Self {
            key: vec![0.0; shape.rows() * shape.columns() * size],
            difference: vec![0; size],
            spectra: vec![vec![0.0; size]; shape.rows()],
            values: vec![0.0; size],
            spare: vec![0.0; size],
        }
    }
}

/// One ciphertext of a batch.
pub(super) struct Lane {
    /// The accumulator, as 64-bit torus values.
    pub(super) accumulator: Vec<u64>,
    /// The rotation of the coming CMUX, below 2N.
    pub(super) amount: usize,
    /// Set once a value may not have fitted; the accumulator then means nothing.
    pub(super) overflowed: bool,
}

impl FastPlan {
    /// `None` if doubles cannot hold the plan's words, its polynomials are too short for a
    /// vector, or the processor cannot fuse.
    pub(super) fn new(plan: &Plan) -> Option<Self> {
        let (shape, formats) = (&plan.shape, &plan.formats);
        let terms = (2 * shape.rows()).next_power_of_two().ilog2() as i32;
        let spectrum = formats.spectrum();
        let exact_sum = |column: usize| {
            let key = formats.key(shape, column);
            let dropped = formats.product_dropped_bits(shape, column);
            let width = (spectrum.width() + key.width()) as i32 - 1 + terms - dropped;
            width.max(key.width() as i32).max(dropped + terms) <= EXACT_BITS
        };
        let exact_step = |step: &Step| {
            let width = step.input.integer + 1 + step.input.fraction.max(step.output.fraction);
            let twiddle = match step.operation {
                Operation::Butterflies { .. } => 0,
                Operation::Multiply { fraction, .. } => fraction as i32,
            };
            width.max(twiddle).max(step.dropped_bits()) <= EXACT_BITS
        };
        let arch = Arch::new();
        let exact = exact_sum(0)
            && exact_sum(shape.glwe_dimension)
            && plan.forward.iter().chain(&plan.inverse).all(exact_step);
        (exact && shape.points() >= 2 * BLOCK && !matches!(arch, Arch::Scalar)).then(|| Self {
            arch,
            forward: passes(&plan.forward, shape.points(), true),
            inverse: passes(&plan.inverse, shape.points(), false),
        })
    }

    /// One CMUX on each lane, with the same `ggsw`.
    pub(super) fn cmux(
        &self,
        plan: &Plan,
        lanes: &mut [Lane],
        ggsw: &[Complex],
        scratch: &mut Scratch,
    ) {
        self.arch.dispatch(Cmux {
            fast: self,
            plan,
            lanes,
            ggsw,
            scratch,
        });
    }
}

struct Cmux<'a> {
    fast: &'a FastPlan,
    plan: &'a Plan,
    lanes: &'a mut [Lane],
    ggsw: &'a [Complex],
    scratch: &'a mut Scratch,
}

impl WithSimd for Cmux<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let Self {
            fast,
            plan,
            lanes,
            ggsw,
            scratch,
        } = self;
        let (shape, formats) = (&plan.shape, &plan.formats);
        let size = shape.polynomial_size;
        let Scratch {
            key,
            difference,
            spectra,
            values,
            spare,
        } = scratch;
        for (index, (words, doubles)) in ggsw
            .chunks_exact(size / 2)
            .zip(key.chunks_exact_mut(size))
            .enumerate()
        {
            load_key(
                words,
                exp2(-formats.product_dropped_bits(shape, index % shape.columns())),
                doubles,
            );
        }
        for lane in lanes {
            for (index, polynomial) in lane.accumulator.chunks_exact(size).enumerate() {
                rotate_and_subtract(polynomial, lane.amount, difference);
                for level in 0..shape.bootstrap.levels {
                    let spectrum = &mut spectra[level * shape.columns() + index];
                    decompose(plan, difference, level, spectrum);
                    lane.overflowed |= transform(&fast.forward, spectrum, spare);
                }
            }
            for (column, polynomial) in lane.accumulator.chunks_exact_mut(size).enumerate() {
                multiply_accumulate(
                    spectra,
                    &key[column * size..],
                    shape.columns() * size,
                    values,
                );
                lane.overflowed |= exceeds(values, limit(formats.product));
                lane.overflowed |= transform(&fast.inverse, values, spare);
                let shift = 64 - formats.accumulator();
                for (word, &value) in polynomial.iter_mut().zip(values.iter()) {
                    *word = word.wrapping_add(to_word(value) << shift);
                }
            }
        }
    }
}

#[inline(always)]
fn load_key(words: &[Complex], scale: f64, doubles: &mut [f64]) {
    let (re, im) = doubles.split_at_mut(words.len());
    for ((words, re), im) in blocks(words).zip(blocks_mut(re)).zip(blocks_mut(im)) {
        for j in 0..BLOCK {
            re[j] = to_double(words[j].re) * scale;
        }
        for j in 0..BLOCK {
            im[j] = to_double(words[j].im) * scale;
        }
    }
}

#[inline(always)]
fn rotate_and_subtract(polynomial: &[u64], amount: usize, difference: &mut [u64]) {
    let size = polynomial.len();
    let (shift, negate) = (amount % size, if amount < size { 0 } else { u64::MAX });
    for (from, to, negate) in [
        (size - shift..size, 0..shift, !negate),
        (0..size - shift, shift..size, negate),
    ] {
        for ((difference, moved), old) in difference[to.clone()]
            .iter_mut()
            .zip(&polynomial[from])
            .zip(&polynomial[to])
        {
            *difference = (moved ^ negate).wrapping_sub(negate).wrapping_sub(*old);
        }
    }
}

/// With half the base added to every digit, each is a plain bit field.
#[inline(always)]
fn decompose(plan: &Plan, words: &[u64], level: usize, digits: &mut [f64]) {
    let gadget = plan.shape.bootstrap;
    let last = 64 - gadget.bits();
    let half = 1u64 << (gadget.digit_bits() - 1);
    let halves: u64 = (0..gadget.levels as u32)
        .map(|level| half << (last + level * gadget.digit_bits()))
        .sum();
    let offset = halves + (1 << (last - 1)) - 1;
    let shift = last + level as u32 * gadget.digit_bits();
    for (digit, &word) in digits.iter_mut().zip(words) {
        let field = word.wrapping_add(offset + (!word >> last & 1)) >> shift & (2 * half - 1);
        *digit = to_double(field as i64 - half as i64);
    }
}

/// One column's sum of products; its rows lie `stride` apart in `key`.
#[inline(always)]
fn multiply_accumulate(spectra: &[Vec<f64>], key: &[f64], stride: usize, values: &mut [f64]) {
    let points = values.len() / 2;
    for start in (0..points).step_by(BLOCK) {
        let mut whole = [[MAGIC; BLOCK]; 2];
        let mut rest = [[0.0; BLOCK]; 2];
        for (row, spectrum) in spectra.iter().enumerate() {
            let (a, b) = (
                &spectrum[start..][..BLOCK],
                &spectrum[points + start..][..BLOCK],
            );
            let key = &key[row * stride + start..];
            let (c, d) = (&key[..BLOCK], &key[points..][..BLOCK]);
            for j in 0..BLOCK {
                let re = Sum {
                    whole: whole[0][j],
                    rest: rest[0][j],
                }
                .plus(a[j], c[j])
                .plus(-b[j], d[j]);
                let im = Sum {
                    whole: whole[1][j],
                    rest: rest[1][j],
                }
                .plus(a[j], d[j])
                .plus(b[j], c[j]);
                (whole[0][j], rest[0][j], whole[1][j], rest[1][j]) =
                    (re.whole, re.rest, im.whole, im.rest);
            }
        }
        for part in 0..2 {
            let values = &mut values[part * points + start..][..BLOCK];
            for j in 0..BLOCK {
                values[j] = Sum {
                    whole: whole[part][j],
                    rest: rest[part][j],
                }
                .rounded();
            }
        }
    }
}
