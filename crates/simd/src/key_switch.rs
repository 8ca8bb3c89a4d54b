//! The key switching key in our layout, and the key switch of a batch as one matrix product:
//! the batch's digits times the key, which is read from memory once.

use crate::crew::Crew;
#[cfg(target_arch = "x86_64")]
use crate::dot_product::DotProduct;
use crate::error::check_decomposition;
use crate::lanes::{Kernel, Lanes};
use crate::memory::{CACHE_LINE, Doubles, Pages, zeros};
use crate::prefetch::Prefetch;
use crate::shape::STRIP_ROWS;
use crate::{Error, Level};
use bytemuck::Pod;
use fpt_core::{Decomposition, KeyShape};
use std::ops::Range;
use std::sync::Arc;

/// Strips of a tile, which stays in the first-level cache while the batch uses it.
const TILE: usize = 16;

/// Bytes of key in a piece that a helper may take.
const PIECE: usize = 1 << 19;

/// A larger batch spends little of its time here.
const SMALL_BATCH: usize = 4;

/// Memory could not feed more.
const MOST_HELPERS: usize = 3;

/// How a key's rows fill cache lines.
#[derive(Clone, Copy)]
struct Layout {
    input_dimension: usize,
    output_dimension: usize,
    gadget: Decomposition,
    narrow: bool,
}

impl Layout {
    fn columns_per_line(&self) -> usize {
        CACHE_LINE / if self.narrow { 4 } else { 8 }
    }

    /// A strip is one line of each of [`STRIP_ROWS`] rows.
    fn strips(&self) -> usize {
        (self.output_dimension + 1).div_ceil(self.columns_per_line())
    }

    fn row_groups(&self) -> usize {
        (self.input_dimension * self.gadget.levels).div_ceil(STRIP_ROWS)
    }

    fn group_bytes(&self) -> usize {
        self.strips() * STRIP_ROWS * CACHE_LINE
    }
}

/// A key switching key, stored by group of rows, strip, row and column.
pub struct KeySwitchKey {
    level: Level,
    layout: Layout,
    /// If there is one, it has arranged `data` for itself.
    #[cfg(target_arch = "x86_64")]
    dot_product: Option<DotProduct>,
    data: Pages,
}

impl KeySwitchKey {
    /// Calls `row(input, level, out)` for the LWE ciphertext that multiplies digit `level` (0 is
    /// the most significant) of each input word. A `narrow` key is rounded to its upper 32 bits,
    /// which halves its size and its cost.
    ///
    /// # Errors
    /// If the digits do not fit a word, or the system has no room for the key.
    pub fn new(
        level: Level,
        shape: KeyShape,
        narrow: bool,
        row: &dyn Fn(usize, usize, &mut [u64]),
    ) -> Result<Self, Error> {
        check_decomposition(shape.key_switch)?;
        let layout = Layout {
            input_dimension: shape.extracted_dimension(),
            output_dimension: shape.lwe_dimension,
            gadget: shape.key_switch,
            narrow,
        };
        let mut data =
            Pages::new::<u8>(&[layout.row_groups(), layout.strips(), STRIP_ROWS, CACHE_LINE])?;
        if layout.narrow {
            fill::<u32>(layout, data.get_mut(), row);
        } else {
            fill::<u64>(layout, data.get_mut(), row);
        }
        #[cfg(target_arch = "x86_64")]
        let dot_product = DotProduct::new(level, layout.gadget).filter(|_| narrow);
        #[cfg(target_arch = "x86_64")]
        if let Some(dot_product) = dot_product {
            dot_product.arrange(data.get_mut());
        }
        Ok(Self {
            level,
            layout,
            #[cfg(target_arch = "x86_64")]
            dot_product,
            data,
        })
    }

    /// Switches each LWE ciphertext (mask, then body) of `batch`.
    ///
    /// # Panics
    /// If a ciphertext has the wrong length.
    pub fn key_switch(&self, batch: &[&[u64]]) -> Vec<Vec<u64>> {
        match (batch.is_empty(), self.layout.narrow) {
            (true, _) => Vec::new(),
            (_, true) => self.switch::<u32>(batch),
            (_, false) => self.switch::<u64>(batch),
        }
    }

    /// [`Self::key_switch`], bit for bit, but a small batch borrows the idle cores of `crew`.
    pub fn key_switch_with(self: &Arc<Self>, crew: &Crew, batch: &[&[u64]]) -> Vec<Vec<u64>> {
        let shared = (1..=SMALL_BATCH).contains(&batch.len()) && crew.has_room();
        match (shared, self.layout.narrow) {
            (false, _) => self.key_switch(batch),
            (_, true) => self.switch_in_pieces::<u32>(crew, batch),
            (_, false) => self.switch_in_pieces::<u64>(crew, batch),
        }
    }

    /// Vector operations on registers in the product for one ciphertext.
    pub(crate) fn operations(&self) -> usize {
        let strips = self.layout.row_groups() * self.layout.strips();
        #[cfg(target_arch = "x86_64")]
        if self.dot_product.is_some() {
            // One for each row, then a shift and a sum.
            return strips * (STRIP_ROWS + 2);
        }
        let vectors = CACHE_LINE / (self.level.width() * size_of::<f64>());
        strips * vectors * 2 * STRIP_ROWS
    }

    fn switch<W: Word>(&self, batch: &[&[u64]]) -> Vec<Vec<u64>> {
        let sums = self.sums::<W>(batch, 0..self.layout.row_groups());
        self.outputs::<W>(batch, &sums)
    }

    /// Sums of integers are exact, so it does not matter who adds which rows.
    fn switch_in_pieces<W: Word>(self: &Arc<Self>, crew: &Crew, batch: &[&[u64]]) -> Vec<Vec<u64>> {
        let groups = self.layout.row_groups();
        let each = PIECE.div_ceil(self.layout.group_bytes());
        let pieces = groups.div_ceil(each);
        let inputs: Vec<_> = batch.iter().map(|input| input.to_vec()).collect();
        let key = self.clone();
        let piece = move |index| {
            let batch: Vec<_> = inputs.iter().map(Vec::as_slice).collect();
            key.sums::<W>(&batch, index * each..groups.min((index + 1) * each))
        };
        let mut total = self.sums::<W>(batch, 0..0);
        crew.share((pieces / 4).min(MOST_HELPERS), pieces, piece, |sums| {
            let total: &mut [W] = bytemuck::cast_slice_mut(&mut total);
            for (total, sum) in total.iter_mut().zip(bytemuck::cast_slice::<_, W>(sums)) {
                *total = W::narrow(total.widen().wrapping_add(sum.widen()));
            }
        });
        self.outputs::<W>(batch, &total)
    }

    /// The digits times some groups of rows, as words by member and column.
    fn sums<W: Word>(&self, batch: &[&[u64]], groups: Range<usize>) -> Doubles {
        let layout = self.layout;
        let (levels, rows) = (
            layout.gadget.levels,
            groups.start * STRIP_ROWS..groups.end * STRIP_ROWS,
        );
        let words = rows.start / levels..rows.end.div_ceil(levels).min(layout.input_dimension);
        let mut digits = vec![[W::zeroed(); STRIP_ROWS]; groups.len() * batch.len()];
        for (member, input) in batch.iter().enumerate() {
            assert_eq!(input.len(), layout.input_dimension + 1);
            for i in words.clone() {
                decompose(input[i], layout.gadget, |level, digit| {
                    if rows.contains(&(i * levels + level)) {
                        let row = i * levels + level - rows.start;
                        digits[row / STRIP_ROWS * batch.len() + member][row % STRIP_ROWS] =
                            W::from_digit(-digit);
                    }
                });
            }
        }
        let mut sums = zeros(layout.strips() * batch.len() * CACHE_LINE / size_of::<f64>());
        let key: &[W] = &self.data.get()[groups.start * layout.group_bytes() / size_of::<W>()..];
        #[cfg(target_arch = "x86_64")]
        if let Some(dot_product) = self.dot_product {
            let (key, digits) = (bytemuck::cast_slice(key), bytemuck::cast_slice(&digits));
            dot_product.multiply(
                key,
                digits,
                bytemuck::cast_slice_mut(&mut sums),
                batch.len(),
            );
            return sums;
        }
        self.level.run(Product::<W> {
            key,
            digits: &digits,
            sums: bytemuck::cast_slice_mut(&mut sums),
            members: batch.len(),
        });
        sums
    }

    fn outputs<W: Word>(&self, batch: &[&[u64]], sums: &[f64]) -> Vec<Vec<u64>> {
        let (layout, sums) = (self.layout, bytemuck::cast_slice::<_, W>(sums));
        let columns = layout.strips() * layout.columns_per_line();
        let outputs = sums.chunks_exact(columns).zip(batch);
        outputs
            .map(|(sum, input)| {
                let mut output: Vec<u64> = sum[..=layout.output_dimension]
                    .iter()
                    .map(|w| w.widen())
                    .collect();
                let body = &mut output[layout.output_dimension];
                *body = body.wrapping_add(W::narrow(input[layout.input_dimension]).widen());
                output
            })
            .collect()
    }
}

fn fill<W: Word>(layout: Layout, data: &mut [W], row: &dyn Fn(usize, usize, &mut [u64])) {
    let levels = layout.gadget.levels;
    let per_line = layout.columns_per_line();
    let mut words = vec![0; layout.output_dimension + 1];
    for index in 0..layout.input_dimension * levels {
        row(index / levels, index % levels, &mut words);
        for (strip, words) in words.chunks(per_line).enumerate() {
            let line =
                (index / STRIP_ROWS * layout.strips() + strip) * STRIP_ROWS + index % STRIP_ROWS;
            for (out, &word) in data[line * per_line..].iter_mut().zip(words) {
                *out = W::narrow(word);
            }
        }
    }
}

/// Gives each level's digit, between −B/2 and B/2, of the value nearest to `word`.
///
/// Ties are broken as TFHE-rs breaks them, by the next bit up (for the top digit, by the first bit
/// dropped), so that digits have no bias and a key switch gives stock's very result.
#[inline(always)]
fn decompose(word: u64, decomposition: Decomposition, mut digit: impl FnMut(usize, i64)) {
    let base_log = decomposition.base_log;
    let levels = decomposition.levels;
    let bits = base_log * levels;
    let dropped = (word >> (63 - bits)) & 1;
    let kept = ((word >> (64 - bits)) + dropped) & ((1 << bits) - 1);
    let negative = kept + dropped > 1 << (bits - 1);
    let mut rest = kept.wrapping_sub(u64::from(negative) << bits) as i64;
    for level in (0..levels).rev() {
        let low = rest as u64 & ((1 << base_log) - 1);
        rest >>= base_log;
        let carry = low + ((rest as u64 >> (base_log - 1)) & 1) > 1 << (base_log - 1);
        rest += i64::from(carry);
        digit(level, low.wrapping_sub(u64::from(carry) << base_log) as i64);
    }
}

struct Product<'a, W> {
    key: &'a [W],
    /// By group of rows, then by member of the batch.
    digits: &'a [[W; STRIP_ROWS]],
    /// By member, then by column.
    sums: &'a mut [W],
    members: usize,
}

impl<W: Word> Kernel for Product<'_, W> {
    #[inline(always)]
    fn run<S: Lanes>(self, s: S) {
        // Between them, the members must prefetch a line for each row of a strip.
        match self.members {
            STRIP_ROWS.. => self.multiply::<S, 1>(s),
            _ => self.multiply::<S, STRIP_ROWS>(s),
        }
    }
}

impl<W: Word> Product<'_, W> {
    #[inline(always)]
    fn multiply<S: Lanes, const TICKS: usize>(self, s: S) {
        let Self {
            key,
            digits,
            sums,
            members,
        } = self;
        let key: &[W::Vector<S>] = bytemuck::cast_slice(key);
        let sums: &mut [W::Vector<S>] = bytemuck::cast_slice_mut(sums);
        let per_line = CACHE_LINE / size_of::<W::Vector<S>>();
        let row_size = sums.len() / members;
        let mut rest = key;
        for digits in digits.chunks_exact(members) {
            for start in (0..row_size).step_by(TILE * per_line) {
                let size = (row_size - start).min(TILE * per_line);
                let tile;
                (tile, rest) = rest.split_at(size * STRIP_ROWS);
                let ticks = size / per_line * TICKS * members;
                let ahead = rest.len().min(TILE * per_line * STRIP_ROWS);
                let mut prefetch = Prefetch::over(
                    &rest[ahead..][..(rest.len() - ahead).min(tile.len())],
                    ticks,
                );
                for (member, digits) in digits.iter().enumerate() {
                    let mut factors = [W::splat(s, digits[0]); STRIP_ROWS];
                    for row in 1..STRIP_ROWS {
                        factors[row] = W::splat(s, digits[row]);
                    }
                    let sums = sums[member * row_size + start..][..size].chunks_exact_mut(per_line);
                    for (sums, strip) in sums.zip(tile.chunks_exact(STRIP_ROWS * per_line)) {
                        for (i, out) in sums.iter_mut().enumerate() {
                            let mut sum = *out;
                            for row in 0..STRIP_ROWS {
                                sum =
                                    W::add_product(s, sum, factors[row], strip[row * per_line + i]);
                            }
                            *out = sum;
                        }
                        for _ in 0..TICKS {
                            prefetch.tick();
                        }
                    }
                }
            }
        }
    }
}

/// A word of the key: the upper bits of a torus value.
trait Word: Pod {
    type Vector<S: Lanes>: Pod;
    fn narrow(word: u64) -> Self;
    fn widen(self) -> u64;
    fn from_digit(digit: i64) -> Self;
    fn splat<S: Lanes>(s: S, word: Self) -> Self::Vector<S>;
    fn add_product<S: Lanes>(
        s: S,
        c: Self::Vector<S>,
        a: Self::Vector<S>,
        b: Self::Vector<S>,
    ) -> Self::Vector<S>;
}

macro_rules! word {
    ($word:ty, $vector:ident, $splat:ident, $add:ident, $mul:ident) => {
        impl Word for $word {
            type Vector<S: Lanes> = S::$vector;

            fn narrow(word: u64) -> Self {
                let shift = 64 - Self::BITS;
                (word.wrapping_add((1 << shift) >> 1) >> shift) as Self
            }

            fn widen(self) -> u64 {
                u64::from(self) << (64 - Self::BITS)
            }

            fn from_digit(digit: i64) -> Self {
                digit as Self
            }

            #[inline(always)]
            fn splat<S: Lanes>(s: S, word: Self) -> S::$vector {
                s.$splat(word)
            }

            #[inline(always)]
            fn add_product<S: Lanes>(
                s: S,
                c: S::$vector,
                a: S::$vector,
                b: S::$vector,
            ) -> S::$vector {
                s.$add(c, s.$mul(a, b))
            }
        }
    };
}

word!(u32, u32s, splat_u32s, add_u32s, mul_u32s);
word!(u64, u64s, splat_u64s, add_u64s, mul_u64s);
