//! The bootstrapping key as fixed-point spectra, with the masks' rounding made good in the bodies.

use super::spectrum::{Exact, FRACTION, Transform};
use crate::arithmetic::{Word, from_torus, round, wrap};
use crate::error::check_length;
use crate::model::Plan;
use crate::{Complex, Error, Format};
use fpt_core::KeyShape;
use fpt_core::noise::exp2;

/// A bootstrapping key in a plan's formats and order.
#[derive(Clone, Debug)]
pub struct BootstrapKey {
    shape: KeyShape,
    spectra: Vec<Complex>,
    tables: TableKey,
}

/// The one row of a bootstrapping key that tables are made with.
#[derive(Clone, Debug)]
pub struct TableKey {
    shape: KeyShape,
    accumulator: u32,
    zero: Vec<u64>,
}

impl BootstrapKey {
    /// Transforms and rounds a key in TFHE-rs's coefficient layout: for each secret bit, for each
    /// level from the least significant, for each of k + 1 rows, k + 1 polynomials.
    pub fn new<W: Word>(plan: &Plan, standard: &[W]) -> Result<Self, Error> {
        let (shape, formats) = (plan.shape, &plan.formats);
        check_length(
            "bootstrapping key",
            shape.bootstrap_key_words(),
            standard.len(),
        )?;
        let size = shape.polynomial_size;
        let transform = Transform::new(shape.points());
        let mean: Vec<[f64; 2]> = transform
            .mean_secret()
            .iter()
            .map(|value| value.map(real))
            .collect();
        let mut spectra = Vec::with_capacity(standard.len() / 2);
        let mut errors = vec![[0i128; 2]; shape.points()];
        for (index, words) in standard.chunks_exact(size).enumerate() {
            let column = index % shape.columns();
            let format = formats.key(&shape, column);
            let mut polynomial: Vec<i128> = words
                .iter()
                .map(|word| (word.widen() as i64).into())
                .collect();
            let out_of_range = |peak: i128| Error::KeyRange {
                polynomial: index,
                peak: real(peak),
                limit: exp2(format.integer - 1),
            };
            // The last 1/64 of the range is left for rounding and for the body's correction.
            let limit = 63 << (format.integer.min(32) + FRACTION - 7);
            let exact = transform
                .bounded_spectrum(&mut polynomial, limit)
                .map_err(out_of_range)?;
            for ((mut value, error), mean) in exact.into_iter().zip(&mut errors).zip(&mean) {
                if column == shape.glwe_dimension {
                    // The phase loses error · secret. The secret's mean is public, so that part
                    // can be put back, which halves the variance.
                    let [re, im] = std::mem::take(error).map(|part| part as f64);
                    value[0] += (re * mean[0] - im * mean[1]) as i128;
                    value[1] += (re * mean[1] + im * mean[0]) as i128;
                }
                let word = quantise(value, format).map_err(out_of_range)?;
                if column < shape.glwe_dimension {
                    for (part, rounded) in [word.re, word.im].into_iter().enumerate() {
                        error[part] +=
                            (i128::from(rounded) << (FRACTION - format.fraction)) - value[part];
                    }
                }
                spectra.push(word);
            }
        }
        let row = shape.columns() * size;
        let zero = standard[shape.glwe_dimension * row..][..row]
            .iter()
            .map(|word| word.widen())
            .collect();
        Ok(Self {
            shape,
            spectra,
            tables: TableKey {
                shape,
                accumulator: formats.accumulator(),
                zero,
            },
        })
    }

    /// The GGSW ciphertext of secret bit `index`, as `[row][column][position]`. Row
    /// `level · (k + 1) + j` meets digit `level` (0 is the least significant) of polynomial j.
    pub fn ggsw(&self, index: usize) -> &[Complex] {
        let length = self.shape.rows() * self.shape.columns() * self.shape.points();
        &self.spectra[index * length..][..length]
    }

    /// All that a host needs of the key once a card holds it.
    pub fn table_key(&self) -> &TableKey {
        &self.tables
    }

    /// See [`TableKey::table`].
    pub fn table<W: Word>(&self, table: &[W]) -> Result<Vec<i64>, Error> {
        self.tables.table(table)
    }
}

impl TableKey {
    /// The k + 1 polynomials of accumulator words that a bootstrap through `table` starts from.
    ///
    /// A bare table is far from random, and its spectrum would need two more integer bits all
    /// through the first CMUX. So it is added to a row of the key that encrypts zero, to within
    /// the last bit of one digit.
    pub fn table<W: Word>(&self, table: &[W]) -> Result<Vec<i64>, Error> {
        check_length("table", self.shape.polynomial_size, table.len())?;
        let masks = std::iter::repeat_n(0, self.shape.extracted_dimension());
        let plain = masks.chain(table.iter().map(|word| word.widen()));
        let sum =
            |(zero, plain): (&u64, u64)| from_torus(zero.wrapping_add(plain), self.accumulator);
        Ok(self.zero.iter().zip(plain).map(sum).collect())
    }
}

fn real(exact: i128) -> f64 {
    exact as f64 * exp2(-FRACTION)
}

/// Rounds a value to `format`, or returns the part that does not fit.
fn quantise(value: Exact, format: Format) -> Result<Complex, i128> {
    let part = |exact: i128| {
        let rounded = round(exact, FRACTION - format.fraction);
        let word = wrap(rounded, format.width());
        if i128::from(word) == rounded {
            Ok(word)
        } else {
            Err(exact.abs())
        }
    };
    Ok(Complex {
        re: part(value[0])?,
        im: part(value[1])?,
    })
}
