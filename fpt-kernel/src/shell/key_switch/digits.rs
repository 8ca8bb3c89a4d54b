//! The key switch's digits, in the code that a Booth multiplier takes.

use crate::rtl::fixed::round;
use fpt_core::Decomposition;
use fpt_hdl::{Module, Range, Wire};

/// [`Decomposition::balanced_digits`] of a signed word of `bits`, least significant first.
///
/// A code is a signed digit above a bit that adds one, so that B/2 needs no more room than −B/2.
pub fn digits(
    m: &mut Module,
    deep: bool,
    gadget: Decomposition,
    word: Wire,
    bits: u32,
) -> Vec<Wire> {
    let base_log = gadget.digit_bits();
    let half = 1 << (gadget.digit_bits() - 1);
    let mut rest = round(m, deep, word, (bits - gadget.bits()) as i32);
    let level = |_| {
        let (digit, zero) = (m.field(rest, 0, base_log), m.constant(0));
        let is_half = m.is(digit, half);
        let next_is_high = m.field(rest, 2 * base_log - 1, 1);
        let stays_positive = m.mux(next_is_high, zero, is_half);
        let stays_positive = m.register(stays_positive);
        let top = m.field(digit, base_log - 1, 1);
        let above = m.shift_right(rest, base_log);
        let carry = m.mux(stays_positive, zero, top);
        let sum = m.add(above, carry);
        rest = m.register(sum);
        let plus_half = m.constant(2 * half as i128 - 1);
        let plain = m.shift_left(digit, 1);
        let code = m.mux(stays_positive, plus_half, plain);
        m.register(code.widened(Range::unsigned(base_log + 1)))
    };
    (0..gadget.levels).map(level).collect()
}

/// `sum + word · digit`, modulo the size of `word`, in one stage for each two bits of the digit.
pub fn multiply_add(m: &mut Module, sum: Wire, word: Wire, code: Wire, base_log: u32) -> Wire {
    let code = m.wrap(code, Range::signed(base_log + 1));
    (0..base_log.div_ceil(2)).fold(sum, |sum, row| {
        let bits = m.field(code, 2 * row, 3);
        let sum = m.booth_row(sum, word, bits, 2 * row);
        let sum = m.wrap(sum, word.range());
        m.register(sum)
    })
}
