//! Exact products of any size, tiled into 27 × 18 bit DSPs and rows of LUTs.
//!
//! Two DSPs cover 35 × 27 bits. Formats that decrypt are a few bits wider. Those go to a third DSP
//! or to Booth rows, which take two bits for the price of one adder, as the price of a DSP decides.

use super::config::Config;
use super::fixed::{Fixed, Point};
use fpt_hdl::{Bundle, Complex, DSP_OPERANDS as DSP, Module, Product, Range, Wire};

/// The most DSPs in a chain. The operands of a longer one would wait in LUTs, which cost as much
/// as the adder that joins two chains.
const CHAIN: usize = 4;

/// Shorter waits are flip-flops anyway, and longer ones would take too many.
const WAIT_IN_FLIP_FLOPS: std::ops::RangeInclusive<u32> = 3..=6;

/// The first move in tiling a product. `side` says which operand it works on.
#[derive(Clone, Copy, Debug)]
enum Move {
    Dsp,
    /// The top two bits become a Booth row.
    Peel {
        side: usize,
    },
    /// The low `bits` bits, unsigned, are multiplied apart from the rest.
    Cut {
        side: usize,
        bits: u32,
    },
}

/// A multiple of an operand, to be added in LUTs.
struct Row {
    multiplicand: Wire,
    code: Wire,
    shift: u32,
}

struct Tiler {
    luts_per_dsp: u32,
    /// The answers of `choose`, in a square table by widths.
    best: Vec<Option<(u32, Move)>>,
    stride: usize,
    tiles: Vec<Product>,
    rows: Vec<Row>,
}

impl Tiler {
    /// The cheapest way to multiply signed numbers of these widths, and its cost in LUTs.
    fn choose(&mut self, widths: [u32; 2]) -> (u32, Move) {
        let [a, b] = widths;
        let entry = a as usize * self.stride + b as usize;
        if let Some(best) = self.best[entry] {
            return best;
        }
        let fits = a.max(b) <= DSP[0] && (2..=DSP[1]).contains(&a.min(b));
        let price = if fits { self.luts_per_dsp } else { u32::MAX };
        let mut best = (price, Move::Dsp);
        for side in 0..2 {
            let (width, other) = (widths[side], widths[1 - side]);
            let mut cost = |width: u32| {
                if width == 0 {
                    0
                } else {
                    self.choose([width.max(other), width.min(other)]).0
                }
            };
            let mut consider =
                |cost: u32, choice: Move| best = if cost < best.0 { (cost, choice) } else { best };
            consider(
                cost(width.saturating_sub(2)) + other + 2,
                Move::Peel { side },
            );
            for bits in DSP
                .map(|width| width - 1)
                .into_iter()
                .filter(|bits| bits + 1 < width)
            {
                consider(
                    cost(bits + 1) + cost(width - bits),
                    Move::Cut { side, bits },
                );
            }
        }
        self.best[entry] = Some(best);
        best
    }

    /// Breaks `operands[0] · operands[1] · 2^shift` into tiles and rows. Only the second may be constant.
    fn split(&mut self, m: &mut Module, mut operands: [Wire; 2], mut shift: u32) {
        if operands.iter().any(|operand| operand.value() == Some(0)) {
            return;
        }
        if let Some(constant) = operands[1].value() {
            shift += constant.trailing_zeros();
            operands[1] = m.constant(constant >> constant.trailing_zeros());
        }
        let widths = operands.map(|operand| operand.range().signed_bits());
        let mut rest = operands;
        match (self.choose(widths).1, operands[1].value()) {
            (choice, Some(constant))
                if matches!(choice, Move::Peel { side: 1 }) || is_sparse(constant) =>
            {
                // The nearest power of two takes three bits off a constant, on average.
                let power = nearest_power(constant);
                let code = m.constant(if constant > 0 { 0b010 } else { 0b110 });
                self.rows.push(Row {
                    multiplicand: operands[0],
                    code,
                    shift: shift + power,
                });
                rest[1] = m.constant(constant - (constant.signum() << power));
            }
            (Move::Dsp, _) => {
                let [a, b] = operands;
                return self.tiles.push(Product { a, b, shift });
            }
            (Move::Peel { side }, _) => {
                let low = widths[side].saturating_sub(2);
                let doubled = m.shift_left(operands[side], 1);
                let code = m.field(doubled, low, 3);
                self.rows.push(Row {
                    multiplicand: operands[1 - side],
                    code,
                    shift: shift + low,
                });
                rest[side] = if low == 0 {
                    m.constant(0)
                } else {
                    m.wrap(operands[side], Range::signed(low))
                };
            }
            (Move::Cut { side, bits }, _) => {
                let mut high = operands;
                high[side] = m.shift_right(operands[side], bits);
                self.split(m, high, shift + bits);
                rest[side] = m.field(operands[side], 0, bits);
            }
        }
        self.split(m, rest, shift);
    }
}

fn nearest_power(constant: i128) -> u32 {
    (constant.abs() + constant.abs() / 3).ilog2()
}

/// Whether two powers of two make up a constant.
fn is_sparse(constant: i128) -> bool {
    (constant - (constant.signum() << nearest_power(constant)))
        .unsigned_abs()
        .count_ones()
        <= 1
}

/// `a · b`, registered. `b` may be a constant, which gets a multiplier of its own. Both are ready by
/// latency `start`.
pub fn multiply(m: &mut Module, config: &Config, a: Fixed, b: Fixed, start: u32) -> Fixed {
    let widths = [a, b].map(|operand| operand.word.range().signed_bits());
    let stride = widths[0].max(widths[1]) as usize + 1;
    let mut tiler = Tiler {
        luts_per_dsp: config.luts_per_dsp,
        best: vec![None; stride * stride],
        stride,
        tiles: Vec::new(),
        rows: Vec::new(),
    };
    tiler.split(m, [a.word, b.word], 0);
    let Tiler {
        mut tiles,
        mut rows,
        ..
    } = tiler;

    tiles.sort_by_key(|tile| tile.shift);
    let length = tiles.len().div_ceil(tiles.len().div_ceil(CHAIN).max(1));
    let chain = |tiles: &[Product]| {
        let base = tiles[0].shift;
        let sum = m.sum_of_products(tiles, start, config.deep);
        (base, m.shift_right(sum, base))
    };
    let mut tiles: Vec<_> = tiles.chunks(length.max(1)).map(chain).collect();
    while tiles.len() > 1 {
        let add = |pair: &[(u32, Wire)]| match *pair {
            [(base, low), (shift, high)] => {
                let sum = m.add_shifted(low, high, shift - base, false);
                (base, m.register(sum))
            }
            _ => pair[0],
        };
        tiles = tiles.chunks(2).map(add).collect();
    }
    let (shift, sum) = tiles.pop().unwrap_or_else(|| (0, m.constant(0)));
    let mut sum = m.shift_left(sum, shift);
    // From the bottom up, each adder is no wider than its row.
    rows.sort_by_key(|row| row.shift + row.multiplicand.bits());
    for row in rows {
        let due = (sum, a.word.timed(start)).time();
        let [multiplicand, code] = [row.multiplicand, row.code].map(|wire| wait_for(m, wire, due));
        sum = m.booth_row(sum, multiplicand, code, row.shift);
        sum = m.register(sum);
    }
    Fixed::new(
        m.wrap(sum, Range::signed(widths[0] + widths[1])),
        a.fraction + b.fraction,
    )
}

/// Brings an operand of a row to latency `due`. A row is narrow, so a shift register for each of
/// its bits would cost as many LUTs as the row itself.
fn wait_for(m: &mut Module, wire: Wire, due: u32) -> Wire {
    if wire.value().is_some() {
        return wire;
    }
    match due - wire.time() {
        cycles if WAIT_IN_FLIP_FLOPS.contains(&cycles) => m.delay_in_flip_flops(wire, cycles),
        cycles => m.delay(wire, cycles),
    }
}

/// A complex factor `c + id`, as the three-multiplier product wants it.
#[derive(Clone, Copy, Debug)]
pub struct Factor {
    pub re: Fixed,
    /// `c + d`.
    pub sum: Fixed,
    /// `d − c`.
    pub difference: Fixed,
}
fpt_hdl::bundle!(Factor {
    re,
    sum,
    difference
});

/// `value · factor`, exactly, with three real multipliers.
pub fn complex_multiply(m: &mut Module, config: &Config, value: Point, factor: Factor) -> Point {
    let sum = value.re.plus(m, value.im);
    let start = (sum, factor).time();
    let shared = multiply(m, config, sum, factor.re, start);
    let re = multiply(m, config, value.im, factor.sum, start);
    let im = multiply(m, config, value.re, factor.difference, start);
    Complex {
        re: shared.minus(m, re),
        im: shared.plus(m, im),
    }
}
