//! The bootstrapping key in our layout, and the blind rotation of a batch.

use crate::decompose::MAX_DIGIT_BITS;
use crate::error::check_decomposition;
use crate::key_loop::KeyLoop;
use crate::memory::{Pages, zeros};
use crate::monomials::Monomials;
use crate::multi_bit::GroupLoop;
use crate::plan::{MIN_COEFFICIENTS_PER_LANE, Plan};
use crate::shape::{ggsw_doubles, polynomial_pitch};
use crate::step::{Phase, Work};
use crate::wide::{self, WidePlan};
use crate::{Error, Level};
use fpt_core::KeyShape;
use fpt_core::noise::short_spectrum_is_harmless;

/// 2^64, one turn of the torus.
const TURN: f64 = 18_446_744_073_709_551_616.0;

/// A bootstrapping key in the Fourier domain, laid out for one instruction set.
pub struct BootstrapKey {
    pub(crate) level: Level,
    pub(crate) shape: KeyShape,
    method: Method,
    /// Whether three words hold four columns.
    packed: bool,
    data: Pages,
}

/// The kernels that a key is laid out for, with their tables. Every layout goes by step first.
enum Method {
    /// Then by column, vector and row: memory feeds several streams faster than one.
    Narrow(Plan),
    /// Then by vector, row and column. The columns may be packed.
    Wide(WidePlan),
    /// Then by vector, subset, column and row.
    MultiBit(Plan, Monomials),
}

impl Method {
    fn new(shape: KeyShape, width: usize) -> Self {
        let n = shape.polynomial_size;
        if wide::suits(shape, width) {
            return Self::Wide(WidePlan::new(n));
        }
        let plan = Plan::new(n, width);
        if shape.is_multi_bit() {
            let monomials = Monomials::new(&plan, n, width);
            return Self::MultiBit(plan, monomials);
        }
        Self::Narrow(plan)
    }
}

/// The GGSW ciphertexts of one step, to be filled. A classic key has one.
pub struct KeyRow<'a> {
    width: usize,
    shape: KeyShape,
    method: &'a Method,
    packed: bool,
    data: &'a mut [f64],
}

/// The bits of each value that a key must keep.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Precision {
    /// All 64.
    Whole,
    /// At least 48. A key keeps so few only where that is faster: with k = 3, on AVX-512.
    Short,
}

impl Precision {
    /// The least that leaves the failure probability of `shape` as it is.
    pub fn least_for(shape: &KeyShape) -> Self {
        if short_spectrum_is_harmless(shape) {
            Self::Short
        } else {
            Self::Whole
        }
    }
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
    pub fn new(level: Level, shape: KeyShape) -> Result<Self, Error> {
        Self::with_precision(level, shape, Precision::Whole)
    }

    /// [`Self::new`], for a key that need not keep whole doubles.
    ///
    /// # Errors
    /// As for [`Self::new`].
    pub fn with_precision(
        level: Level,
        mut shape: KeyShape,
        precision: Precision,
    ) -> Result<Self, Error> {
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
        let packed = precision == Precision::Short
            && wide::suits(shape, level.width())
            && wide::can_pack(shape);
        let words = shape.columns() - usize::from(packed);
        let data = Pages::new::<f64>(&[shape.ggsw_count(), shape.rows(), words, n])?;
        Ok(Self {
            level,
            shape,
            method: Method::new(shape, level.width()),
            packed,
            data,
        })
    }

    /// The key's steps, which may be filled from several threads.
    pub fn rows_mut(&mut self) -> Vec<KeyRow<'_>> {
        let data: &mut [f64] = self.data.get_mut();
        let step_size = data.len() / self.shape.groups().max(1);
        let rows = data.chunks_exact_mut(step_size.max(1));
        rows.map(|data| KeyRow {
            width: self.level.width(),
            shape: self.shape,
            method: &self.method,
            packed: self.packed,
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
        let work = Work {
            shape: self.shape,
            key: self.data.get(),
            rotations: &Vec::from_iter(batch.iter().map(|member| member.ciphertext)),
            accumulators,
            done,
        };
        match &self.method {
            Method::Narrow(plan) => self.level.run(KeyLoop { plan, work }),
            Method::Wide(plan) => self.level.run(KeyLoop { plan, work }),
            Method::MultiBit(plan, monomials) => self.level.run(GroupLoop {
                plan,
                monomials,
                work,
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
        if self.packed {
            let mut whole = vec![0.0; ggsw_doubles(self.shape)];
            let mut row = KeyRow {
                packed: false,
                data: &mut whole,
                ..*self
            };
            row.fill_subset(subset, spectrum);
            return wide::pack(&whole, self.data);
        }
        let (shape, width) = (self.shape, self.width);
        let (rows, columns) = (shape.rows(), shape.columns());
        let base_log = shape.bootstrap.base_log;
        let levels = shape.bootstrap.levels;
        for index in 0..rows * columns {
            let (row, output) = (index / columns, index % columns);
            let (input, level) = (row / levels, row % levels);
            let values = spectrum(level, input, output);
            // The inverse FFT does not divide by its size, nor are digits scaled up: the key is.
            let scale = (2u64 << (base_log * (level + 1))) as f64 / shape.polynomial_size as f64;
            let (points, first, stride) = match self.method {
                Method::Narrow(plan) => {
                    let column_size = shape.points() / width * rows;
                    (&plan.points, output * column_size + row, rows)
                }
                Method::Wide(plan) => (&plan.points, row * columns + output, rows * columns),
                Method::MultiBit(plan, _) => {
                    let first = (subset * columns + output) * rows + row;
                    (
                        &plan.points,
                        first,
                        shape.ggsws_per_group() * columns * rows,
                    )
                }
            };
            let places = self.data.chunks_exact_mut(2 * width);
            let places = places.skip(first).step_by(stride);
            for (place, points) in places.zip(points.chunks_exact(width)) {
                for (lane, &point) in points.iter().enumerate() {
                    [place[lane], place[width + lane]] = values[point].map(|part| part * scale);
                }
            }
        }
    }
}
