//! Fixed-point signals, whose binary point follows them, and the model's rounding rule in gates.

use crate::Format;
use fpt_hdl::{Complex, Module, Range, Wire, bundle};

/// The most bits that one LUT level compares, and two.
const ONE_LEVEL: u32 = 6;
const TWO_LEVELS: u32 = 36;

/// A signal that stands for `word · 2^−fraction`.
#[derive(Clone, Copy, Debug)]
pub struct Fixed {
    pub word: Wire,
    pub fraction: i32,
}
bundle!(Fixed { word });

/// A point of a transform.
pub type Point = Complex<Fixed>;

impl Fixed {
    pub fn new(word: Wire, fraction: i32) -> Self {
        Self { word, fraction }
    }

    /// Another word with the same binary point.
    pub fn with(self, word: Wire) -> Self {
        Self { word, ..self }
    }

    /// The exact sum, or difference if `subtract`, registered.
    pub fn combine(self, m: &mut Module, other: Self, subtract: bool) -> Self {
        assert_eq!(self.fraction, other.fraction, "the binary points differ");
        let word = m.add_shifted(self.word, other.word, 0, subtract);
        self.with(m.register(word))
    }

    pub fn plus(self, m: &mut Module, other: Self) -> Self {
        self.combine(m, other, false)
    }

    pub fn minus(self, m: &mut Module, other: Self) -> Self {
        self.combine(m, other, true)
    }

    /// Rounds to `format` and wraps, which raises the alarm unless it is `modular`.
    pub fn narrow(self, m: &mut Module, deep: bool, format: Format, modular: bool) -> Self {
        let dropped = self.fraction - format.fraction;
        let width = format.width();
        let range = Range::signed(width);
        let mut word = self.word;
        if modular && dropped > 0 {
            word = m.wrap(word, Range::signed((width + dropped as u32).min(128)));
        }
        let word = round(m, deep, word, dropped);
        if !modular && !range.contains(word.range()) {
            let top = m.shift_right(word, width - 1);
            let sign = m.slice(word, width - 1, Range::signed(1));
            let fits = m.equal(top, sign);
            let overflow = m.not(fits);
            let overflow = m.register(overflow);
            m.raise_alarm(overflow);
        }
        Self::new(m.wrap(word, range).widened(range), format.fraction)
    }
}

/// [`crate::fixed::round`]: drops `bits` bits, to nearest with ties to odd, registered if any go.
pub fn round(m: &mut Module, deep: bool, word: Wire, bits: i32) -> Wire {
    let Ok(bits @ 1..) = u32::try_from(bits) else {
        return m.shift_left(word, bits.unsigned_abs());
    };
    let last_kept = m.field(word, bits, 1);
    let halves = m.shift_right(word, bits - 1);
    if bits == 1 {
        let high = m.shift_right(word, 2);
        let dropped = m.field(word, 0, 1);
        let odd = m.or(last_kept, dropped);
        let rounded = m.concat(high, odd, 1);
        return m.register(rounded);
    }
    // A half rounds up, unless nothing lies below it and the result is odd already.
    let below = m.concat(last_kept, word, bits - 1);
    let odd_tie = m.constant(1 << (bits - 1));
    let mut stay = m.equal(below, odd_tie);
    if bits > if deep { ONE_LEVEL } else { TWO_LEVELS } {
        stay = m.register(stay);
    }
    let up = m.not(stay);
    let halves = m.add(halves, up);
    let rounded = m.shift_right(halves, 1);
    m.register(rounded)
}
