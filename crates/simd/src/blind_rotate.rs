//! The bootstrapping key in our layout, and the blind rotation of a batch.
//!
//! The loop over the key is the outer one: each GGSW ciphertext comes from memory once, and
//! serves the whole batch from cache while the next is prefetched.

use crate::cmux::{Cmux, Phase};
use crate::decompose::{MAX_DIGIT_BITS, reduction_period};
use crate::error::check_decomposition;
use crate::lanes::{Complex, Kernel, Lanes};
use crate::memory::{Pages, zeros};
use crate::monomials::Monomials;
use crate::multi_bit::GroupLoop;
use crate::plan::{MIN_COEFFICIENTS_PER_LANE, Plan};
use crate::prefetch::Prefetch;
use crate::shape::{Fixed, Shape, ggsw_doubles, polynomial_pitch};
use crate::{Error, Level};
use fpt_core::KeyShape;

/// 2^64, one turn of the torus.
const TURN: f64 = 18_446_744_073_709_551_616.0;

/// A bootstrapping key in the Fourier domain, laid out for one instruction set.
pub struct BootstrapKey {
    level: Level,
    pub(crate) shape: KeyShape,
    plan: Plan,
    /// Only a multi-bit key has these.
    monomials: Option<Monomials>,
    /// A classic key by step, column, vector and row: memory feeds several streams faster than one.
    /// A multi-bit key by step, vector, subset, column and row.
    data: Pages,
}

/// The GGSW ciphertexts of one step, to be filled. A classic key has one.
pub struct KeyRow<'a> {
    width: usize,
    shape: KeyShape,
    plan: &'a Plan,
    data: &'a mut [f64],
}

/// One member of a batch.
#[derive(Clone, Copy)]
pub struct Rotation<'a> {
    /// An LWE ciphertext after its modulus switch: a rotation for each GGSW, then the body.
    pub ciphertext: &'a [u32],
    /// The N coefficients to rotate.
    pub table: &'a [u64],
}

impl BootstrapKey {
    /// A key of zeros, to be filled through [`Self::rows_mut`]. Polynomials too short for the
    /// level's vectors are handled by scalar code.
    ///
    /// # Errors
    /// If the kernels cannot compute with the shape, or the system has no room for the key.
    pub fn new(level: Level, mut shape: KeyShape) -> Result<Self, Error> {
        let n = shape.polynomial_size;
        check_decomposition(shape.bootstrap)?;
        let grouping = shape.check_grouping();
        grouping.map_err(|reason| Error::Shape(reason.0))?;
        if !n.is_power_of_two() || n < MIN_COEFFICIENTS_PER_LANE {
            return Err(Error::Shape(format!(
                "the polynomial size must be a power of two from {MIN_COEFFICIENTS_PER_LANE} up, not {n}"
            )));
        }
        // Digits past a double's reach would correct less than the FFT's own rounding adds.
        let base_log = shape.bootstrap.base_log;
        if base_log > MAX_DIGIT_BITS {
            return Err(Error::Shape(format!(
                "a digit of {base_log} bits leaves no precision in a double; the limit is {MAX_DIGIT_BITS}"
            )));
        }
        shape.bootstrap.levels = shape.bootstrap.levels.min(MAX_DIGIT_BITS / base_log);
        let fits = n >= MIN_COEFFICIENTS_PER_LANE * level.width();
        let level = if fits { level } else { Level::SCALAR };
        let data = Pages::new::<f64>(&[shape.ggsw_count(), shape.rows(), shape.columns(), n])?;
        let plan = Plan::new(n, level.width());
        let monomials = || Monomials::new(&plan, n, level.width());
        Ok(Self {
            level,
            shape,
            monomials: shape.is_multi_bit().then(monomials),
            plan,
            data,
        })
    }

    /// The key's steps, which may be filled from several threads.
    pub fn rows_mut(&mut self) -> Vec<KeyRow<'_>> {
        let rows = self
            .data
            .get_mut()
            .chunks_exact_mut(self.shape.ggsws_per_group() * ggsw_doubles(self.shape));
        rows.map(|data| KeyRow {
            width: self.level.width(),
            shape: self.shape,
            plan: &self.plan,
            data,
        })
        .collect()
    }

    /// Multiplies each table by X^−phase of its ciphertext, and returns the GLWE ciphertexts:
    /// k mask polynomials, then the body. A result does not depend on the rest of the batch.
    ///
    /// # Panics
    /// If a ciphertext or a table has the wrong length.
    pub fn blind_rotate(&self, batch: &[Rotation]) -> Vec<Vec<u64>> {
        self.blind_rotate_watched(batch, &mut |_| ())
    }

    /// Tells `done` of each phase as it ends.
    pub(crate) fn blind_rotate_watched(
        &self,
        batch: &[Rotation],
        done: &mut dyn FnMut(Phase),
    ) -> Vec<Vec<u64>> {
        let n = self.shape.polynomial_size;
        let columns = self.shape.columns();
        let pitch = polynomial_pitch(self.shape);
        let mut memory = zeros(batch.len() * columns * pitch);
        let accumulators: &mut [f64] = bytemuck::cast_slice_mut(&mut memory);
        for (member, glwe) in batch
            .iter()
            .zip(accumulators.chunks_exact_mut(columns * pitch))
        {
            assert_eq!(member.ciphertext.len(), self.shape.ggsw_count() + 1);
            assert_eq!(member.table.len(), n);
            let body = member.ciphertext[self.shape.ggsw_count()] as usize;
            for (from, out) in (body..).zip(&mut glwe[(columns - 1) * pitch..]) {
                let turns = member.table[from & (n - 1)] as i64 as f64 / TURN;
                *out = if from & n == 0 { turns } else { -turns };
            }
        }
        match &self.monomials {
            None => self.level.run(KeyLoop {
                key: self,
                batch,
                accumulators,
                done,
            }),
            Some(monomials) => self.level.run(GroupLoop {
                shape: self.shape,
                plan: &self.plan,
                monomials,
                key: self.data.get(),
                rotations: &Vec::from_iter(batch.iter().map(|member| member.ciphertext)),
                accumulators,
                done,
            }),
        }
        let glwes = accumulators.chunks_exact(columns * pitch);
        glwes
            .map(|glwe| {
                let mut words = Vec::with_capacity(columns * n);
                for p in glwe.chunks_exact(pitch) {
                    words.extend(p[..n].iter().map(|&turns| to_word(turns)));
                }
                words
            })
            .collect()
    }
}

fn to_word(turns: f64) -> u64 {
    let fraction = turns - (turns as i64) as f64;
    ((fraction * (TURN / 2.0)) as i64 as u64) << 1
}

impl KeyRow<'_> {
    /// Calls `spectrum(level, input, output)` for the polynomial that carries digit `level` (0 is
    /// the most significant) of polynomial `input` to polynomial `output`. It gives the values at
    /// e^(iπ(4j+1)/N) for each j below N/2, in turns.
    pub fn fill(&mut self, spectrum: &dyn Fn(usize, usize, usize) -> Vec<[f64; 2]>) {
        self.fill_subset(0, spectrum);
    }

    /// [`Self::fill`], for the GGSW of one subset of a multi-bit key's group.
    pub fn fill_subset(
        &mut self,
        subset: usize,
        spectrum: &dyn Fn(usize, usize, usize) -> Vec<[f64; 2]>,
    ) {
        let (shape, width) = (self.shape, self.width);
        let columns = shape.columns();
        let base_log = shape.bootstrap.base_log;
        let levels = shape.bootstrap.levels;
        for index in 0..shape.rows() * columns {
            let (row, output) = (index / columns, index % columns);
            let (input, level) = (row / levels, row % levels);
            let values = spectrum(level, input, output);
            // The inverse FFT does not divide by its size, nor are digits scaled up: the key is.
            let scale = (2u64 << (base_log * (level + 1))) as f64 / shape.polynomial_size as f64;
            let (first, stride) = if shape.is_multi_bit() {
                let stride = shape.ggsws_per_group() * columns * shape.rows();
                ((subset * columns + output) * shape.rows() + row, stride)
            } else {
                let vectors = shape.points() / width;
                (output * vectors * shape.rows() + row, shape.rows())
            };
            let places = self.data.chunks_exact_mut(2 * width);
            let places = places.skip(first).step_by(stride);
            for (place, points) in places.zip(self.plan.points.chunks_exact(width)) {
                for (lane, &point) in points.iter().enumerate() {
                    [place[lane], place[width + lane]] = values[point].map(|part| part * scale);
                }
            }
        }
    }
}

struct KeyLoop<'a> {
    key: &'a BootstrapKey,
    batch: &'a [Rotation<'a>],
    accumulators: &'a mut [f64],
    done: &'a mut dyn FnMut(Phase),
}

impl Kernel for KeyLoop<'_> {
    #[inline(always)]
    fn run<S: Lanes>(self, s: S) {
        let shape = self.key.shape;
        if const { !S::SPECIALISED } {
            return self.walk(s, shape);
        }
        // The defaults for boolean and shortint, the 2^−165 boolean sets, and the paper's two.
        match (
            shape.glwe_dimension,
            shape.polynomial_size,
            shape.bootstrap.levels,
        ) {
            (3, 512, 2) => self.walk(s, Fixed::<3, 512, 2>(shape)),
            (1, 2048, 1) => self.walk(s, Fixed::<1, 2048, 1>(shape)),
            (2, 1024, 2) => self.walk(s, Fixed::<2, 1024, 2>(shape)),
            (2, 512, 2) => self.walk(s, Fixed::<2, 512, 2>(shape)),
            (1, 1024, 2) => self.walk(s, Fixed::<1, 1024, 2>(shape)),
            _ => self.walk(s, shape),
        }
    }
}

impl KeyLoop<'_> {
    fn walk<S: Lanes>(self, s: S, shape: impl Shape) {
        let Self {
            key,
            batch,
            accumulators,
            done,
        } = self;
        let mut cmux = Cmux::new(shape, &key.plan, S::F64_LANES);
        let ticks = batch.len() * cmux.ticks::<S>();
        let shape = shape.get();
        let glwe_size = shape.columns() * polynomial_pitch(shape);
        let ggsw_size = ggsw_doubles(shape) / (2 * S::F64_LANES);
        let mut rest: &[Complex<S>] = key.data.get();
        for step in 0..shape.lwe_dimension {
            if step.is_multiple_of(reduction_period(shape.bootstrap)) {
                s.phase(
                    &mut (),
                    #[inline(always)]
                    |()| {
                        for turns in S::as_mut_simd_f64s(accumulators).0 {
                            *turns = s.sub(*turns, s.round(*turns));
                        }
                    },
                );
            }
            let ggsw;
            (ggsw, rest) = rest.split_at(ggsw_size);
            let prefetch = &mut Prefetch::over(&rest[..ggsw_size.min(rest.len())], ticks);
            let rotation = |member: &Rotation| {
                member.ciphertext[step] as usize & (2 * shape.polynomial_size - 1)
            };
            for (pair, glwes) in batch.chunks(2).zip(accumulators.chunks_mut(2 * glwe_size)) {
                match pair {
                    [a, b] => {
                        cmux.apply(s, glwes, [rotation(a), rotation(b)], ggsw, prefetch, done)
                    }
                    _ => cmux.apply(s, glwes, [rotation(&pair[0])], ggsw, prefetch, done),
                }
            }
        }
    }
}
