//! Where each word is, and when: the sizes and orders that the kernel and its host both read.

use super::config::{Architecture, Config};
use super::schedule::{Order, Schedule};
use crate::Complex;
use crate::arithmetic::to_torus;
use crate::model::{Plan, rotate};
use fpt_core::KeyShape;
use fpt_hdl::Range;

/// Cycles of each turn in which the key buffer may be unable to take data.
const KEY_HANDOVER: usize = 4;

/// The most slices that the multiply-accumulate array is cut into.
const SLICES: usize = 16;

/// A plan laid out in space and time.
#[derive(Clone, Debug)]
pub struct Layout {
    /// What is computed.
    pub plan: Plan,
    /// How wide the hardware is.
    pub config: Config,
    pub(super) forward: Schedule,
    pub(super) inverse: Schedule,
}

impl Layout {
    /// `config` must have no fault.
    pub(crate) fn new(plan: &Plan, config: Config) -> Self {
        let (points, width) = (plan.shape.points(), config.width);
        let narrow = match config.architecture {
            Architecture::FftUnrolled => width / plan.shape.bootstrap.levels,
            Architecture::DotProductUnrolled => width,
        };
        let words = Order::runs(points, narrow);
        let spectrum = Order::natural(points, width);

        // Levels become beats on the way in, and lanes become beats on the way out.
        let (mut digits, mut sums) = (words.clone(), spectrum.clone());
        digits
            .lane_bits
            .extend(digits.time_bits.split_off(spectrum.time_bits.len()));
        sums.time_bits
            .extend(sums.lane_bits.split_off(words.lane_bits.len()));
        Self {
            forward: Schedule::new(&plan.forward, &digits, &spectrum),
            inverse: Schedule::new(&plan.inverse, &sums, &words),
            plan: plan.clone(),
            config,
        }
    }

    /// The dimensions of the bootstrap.
    pub fn shape(&self) -> &KeyShape {
        &self.plan.shape
    }

    /// Cycles from one CMUX to the next: the beats of one accumulator.
    pub fn cycles_per_cmux(&self) -> usize {
        self.config.cycles_per_cmux(self.shape())
    }

    /// Cycles in a turn of the loop, which gives each ciphertext of the batch one CMUX.
    pub fn cycles_per_turn(&self) -> usize {
        self.config.batch * self.cycles_per_cmux()
    }

    /// Cycles that a batch spends in the loop.
    pub fn cycles_per_batch(&self) -> usize {
        self.shape().lwe_dimension * self.cycles_per_turn()
    }

    /// Complex points that leave each inverse FFT in a cycle.
    pub fn inverse_width(&self) -> usize {
        1 << self.inverse.end.lane_bits.len()
    }

    /// The beats of one polynomial of the accumulator. On beat t, lane L has coefficient L · beats + t.
    pub(super) fn beats(&self) -> usize {
        self.inverse.end.beats()
    }

    /// The lanes of one polynomial of the accumulator.
    pub(super) fn lanes(&self) -> usize {
        2 * self.inverse_width()
    }

    /// Polynomials of the accumulator that stream side by side.
    pub(super) fn parallel_columns(&self) -> usize {
        self.shape().columns() * self.beats() / self.cycles_per_cmux()
    }

    /// Digit polynomials that stream side by side.
    pub(super) fn parallel_rows(&self) -> usize {
        self.shape().rows() * self.forward.end.beats() / self.cycles_per_cmux()
    }

    /// The slices of the multiply-accumulate array. Lane L is in slice L modulo their number.
    pub(crate) fn slices(&self) -> usize {
        self.inverse_width().min(SLICES)
    }

    /// The die of each step of the FFT.
    pub(super) fn forward_dies(&self) -> Vec<usize> {
        self.dies(0, self.plan.forward.len())
    }

    /// The die of each of the [`slices`](Self::slices).
    pub(super) fn slice_dies(&self) -> Vec<usize> {
        self.dies(self.plan.forward.len(), self.slices())
    }

    /// The die of each step of the inverse FFT.
    pub(super) fn inverse_dies(&self) -> Vec<usize> {
        let first = self.plan.forward.len() + self.slices();
        self.dies(first, self.plan.inverse.len())
    }

    fn dies(&self, first: usize, count: usize) -> Vec<usize> {
        let units = first..first + count;
        units.map(|unit| self.config.cuts.die(unit)).collect()
    }

    /// The type of an accumulator word.
    pub fn word(&self) -> Range {
        Range::signed(self.plan.formats.accumulator())
    }

    /// The type of a coefficient after the modulus switch.
    pub fn amount(&self) -> Range {
        Range::index(2 * self.shape().polynomial_size)
    }

    /// Words in a result: the kN + 1 of an extracted ciphertext, then the rest of the body.
    pub fn result_words(&self) -> usize {
        self.shape().columns() * self.shape().polynomial_size
    }

    /// [`crate::model::extract`] of coefficient `power`, from the words of a result.
    pub fn sample(&self, result: &[i64], power: usize) -> Vec<u64> {
        let bits = self.word().bits();
        let polynomials = result.chunks(self.shape().polynomial_size);
        let words = polynomials.flat_map(|polynomial| rotate(polynomial, power, bits));
        words
            .take(self.shape().extracted_dimension() + 1)
            .map(|word| to_torus(word, bits))
            .collect()
    }

    /// The type of each lane of the key port: that of the widest column.
    pub(crate) fn key_word(&self) -> Range {
        Range::signed(
            self.plan
                .formats
                .key_mask
                .width()
                .max(self.plan.formats.key_body.width()),
        )
    }

    /// Transfers on the key port for each cycle's worth of key: the most that a turn has time for.
    pub(super) fn key_groups(&self) -> usize {
        let most = self.cycles_per_turn().saturating_sub(KEY_HANDOVER) / self.cycles_per_cmux();
        let points = self.parallel_rows() * self.config.width;
        (1..=most)
            .rfind(|&groups| points.is_multiple_of(groups))
            .unwrap_or(1)
    }

    /// Transfers on the key port for one GGSW ciphertext.
    pub fn key_transfers(&self) -> usize {
        self.key_groups() * self.cycles_per_cmux()
    }

    /// Lanes of the key port: for each of some points, for each column, a real and an imaginary part.
    pub(crate) fn key_lanes(&self) -> usize {
        2 * self.shape().columns() * self.parallel_rows() * self.config.width / self.key_groups()
    }

    /// A GGSW ciphertext, from [`BootstrapKey::ggsw`](crate::model::BootstrapKey::ggsw), as the key
    /// port takes it: [`key_transfers`](Self::key_transfers) times [`key_lanes`](Self::key_lanes) words.
    pub(crate) fn key_stream(&self, ggsw: &[Complex]) -> Vec<i64> {
        let (shape, order) = (self.shape(), &self.forward.end);
        let mut words = Vec::with_capacity(2 * ggsw.len());
        for beat in 0..self.cycles_per_cmux() {
            for stream in 0..self.parallel_rows() {
                // Rows stream polynomial by polynomial, and are stored level by level.
                let index = stream + beat / order.beats();
                let levels = shape.bootstrap.levels;
                let row = index % levels * shape.columns() + index / levels;
                for position in (0..self.config.width).map(|lane| order.position(lane, beat)) {
                    for column in 0..shape.columns() {
                        let point =
                            ggsw[(row * shape.columns() + column) * shape.points() + position];
                        words.extend([point.re, point.im]);
                    }
                }
            }
        }
        words
    }
}
