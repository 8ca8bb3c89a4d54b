//! Combinational operators. Results are exact and as wide as their range needs; constants fold,
//! which is what specialises a multiplier to its twiddle.

use crate::netlist::{Gate, Op, booth_digit};
use crate::{Module, Range, Wire};

impl Module {
    /// `a + b`.
    pub fn add(&mut self, a: Wire, b: Wire) -> Wire {
        self.add_shifted(a, b, 0, false)
    }

    /// `a + constant`.
    pub fn offset(&mut self, a: Wire, constant: i128) -> Wire {
        let shift = if constant == 0 {
            0
        } else {
            constant.trailing_zeros()
        };
        let b = self.constant(constant >> shift);
        self.add_shifted(a, b, shift, false)
    }

    /// `a − b`.
    pub fn subtract(&mut self, a: Wire, b: Wire) -> Wire {
        self.add_shifted(a, b, 0, true)
    }

    /// `−a`.
    pub fn negate(&mut self, a: Wire) -> Wire {
        let zero = self.constant(0);
        self.subtract(zero, a)
    }

    /// `a ± b · 2^shift`, whose adder spans only the bits from `shift` up.
    pub fn add_shifted(&mut self, a: Wire, b: Wire, shift: u32, subtract: bool) -> Wire {
        if b.value() == Some(0) {
            return a;
        }
        if a.value() == Some(0) && !subtract {
            return self.shift_left(b, shift);
        }
        let ([a, b], time) = self.join([a, b]);
        let range = a.range.plus(
            b.range
                .scaled(if subtract { -1 << shift } else { 1 << shift }),
        );
        self.node(
            Op::Add {
                a: a.id,
                b: b.id,
                shift,
                subtract,
            },
            range,
            time,
        )
    }

    /// `a + b · d · 2^shift`, where `d = c₀ + c₁ − 2c₂` for the three bits of `code`: one row of
    /// a radix-4 Booth multiplier, which takes one LUT a bit.
    pub fn booth_row(&mut self, a: Wire, b: Wire, code: Wire, shift: u32) -> Wire {
        if let Some(code) = code.value() {
            return match booth_digit(code as i64) {
                0 => a,
                digit => self.add_shifted(a, b, shift + u32::from(digit.abs() == 2), digit < 0),
            };
        }
        assert!(Range::unsigned(3).contains(code.range));
        let ([a, b, code], time) = self.join([a, b, code]);
        let range = a
            .range
            .plus(b.range.times(Range { min: -2, max: 2 }).scaled(1 << shift));
        self.node(
            Op::Booth {
                a: a.id,
                b: b.id,
                code: code.id,
                shift,
            },
            range,
            time,
        )
    }

    /// `a ± b`, subtracting when `minus` is set.
    pub fn add_or_subtract(&mut self, a: Wire, b: Wire, minus: Wire) -> Wire {
        let plus_one = self.constant(0b10);
        let code = self.concat(minus, plus_one, 2);
        self.booth_row(a, b, code, 0)
    }

    /// `a + b` if the bit `enable` is set, else `a`.
    pub fn add_if(&mut self, a: Wire, b: Wire, enable: Wire) -> Wire {
        assert!(Range::BIT.contains(enable.range), "an enable is one bit");
        self.booth_row(a, b, enable, 0)
    }

    /// The bits of `a` from `low` up that fill a signal of type `range`.
    pub fn slice(&mut self, a: Wire, low: u32, range: Range) -> Wire {
        let (range, low) = (range.full(), low.min(127));
        let shifted = Range {
            min: a.range.min >> low,
            max: a.range.max >> low,
        };
        let range = if range.contains(shifted) {
            shifted
        } else if shifted.min == shifted.max {
            Range::only(range.wrap(shifted.min))
        } else {
            range
        };
        if low == 0 && range == a.range {
            return a;
        }
        self.node(Op::Slice { a: a.id, low }, range, a.time)
    }

    /// `count` bits of `a` from `low` up, as an unsigned number.
    pub fn field(&mut self, a: Wire, low: u32, count: u32) -> Wire {
        if count == 0 {
            self.constant(0)
        } else {
            self.slice(a, low, Range::unsigned(count))
        }
    }

    /// `a` modulo the size of a signal of type `range`.
    pub fn wrap(&mut self, a: Wire, range: Range) -> Wire {
        self.slice(a, 0, range)
    }

    /// `⌊a / 2^bits⌋`.
    pub fn shift_right(&mut self, a: Wire, bits: u32) -> Wire {
        self.slice(a, bits, a.range)
    }

    /// `a · 2^bits`.
    pub fn shift_left(&mut self, a: Wire, bits: u32) -> Wire {
        let zero = self.constant(0);
        self.concat(a, zero, bits)
    }

    /// `high` above the low `bits` bits of `low`.
    pub fn concat(&mut self, high: Wire, low: Wire, bits: u32) -> Wire {
        if bits == 0 {
            return high;
        }
        let low = self.field(low, 0, bits);
        if high.value() == Some(0) {
            return low;
        }
        let ([high, low], time) = self.join([high, low]);
        let range = high.range.scaled(1 << bits).plus(low.range);
        self.node(
            Op::Concat {
                high: high.id,
                low: low.id,
                bits,
            },
            range,
            time,
        )
    }

    /// `one` if the bit `select` is set, else `zero`.
    pub fn mux(&mut self, select: Wire, one: Wire, zero: Wire) -> Wire {
        assert!(Range::BIT.contains(select.range), "a select is one bit");
        let ([select, one, zero], time) = self.join([select, one, zero]);
        match select.value() {
            Some(0) => zero,
            Some(_) => one,
            None if one.id == zero.id => one,
            None => {
                let op = Op::Mux {
                    select: select.id,
                    one: one.id,
                    zero: zero.id,
                };
                self.node(op, one.range.union(zero.range), time)
            }
        }
    }

    /// `a` if the bit `keep` is set, else 0.
    pub fn or_zero(&mut self, keep: Wire, a: Wire) -> Wire {
        let zero = self.constant(0);
        self.mux(keep, a, zero)
    }

    fn logic(&mut self, gate: Gate, a: Wire, b: Wire) -> Wire {
        assert!(
            !a.range.is_signed() && !b.range.is_signed(),
            "logic takes unsigned signals"
        );
        let ([a, b], time) = self.join([a, b]);
        let range = a.range.union(b.range).full();
        let (a, b) = if a.value().is_some() { (b, a) } else { (a, b) };
        match (gate, a.value(), b.value()) {
            (Gate::And, Some(a), Some(b)) => self.constant(a & b),
            (Gate::Or, Some(a), Some(b)) => self.constant(a | b),
            (Gate::Xor, Some(a), Some(b)) => self.constant(a ^ b),
            (Gate::And, _, Some(0)) => b,
            (_, _, Some(0)) => a,
            (Gate::And, _, Some(ones)) if ones == range.max => a,
            _ => self.node(
                Op::Logic {
                    gate,
                    a: a.id,
                    b: b.id,
                },
                range,
                time,
            ),
        }
    }

    /// Bitwise and.
    pub fn and(&mut self, a: Wire, b: Wire) -> Wire {
        self.logic(Gate::And, a, b)
    }

    /// Bitwise or.
    pub fn or(&mut self, a: Wire, b: Wire) -> Wire {
        self.logic(Gate::Or, a, b)
    }

    /// Bitwise exclusive or.
    pub fn xor(&mut self, a: Wire, b: Wire) -> Wire {
        self.logic(Gate::Xor, a, b)
    }

    /// The inverse of a bit.
    pub fn not(&mut self, a: Wire) -> Wire {
        assert!(Range::BIT.contains(a.range), "`not` takes one bit");
        let one = self.constant(1);
        self.xor(a, one)
    }

    /// Whether `a = b`.
    pub fn equal(&mut self, a: Wire, b: Wire) -> Wire {
        if a.range.max < b.range.min || b.range.max < a.range.min {
            return self.constant(0);
        }
        if a.value().is_some() && b.value().is_some() {
            return self.constant(1);
        }
        let ([a, b], time) = self.join([a, b]);
        self.node(Op::Equal { a: a.id, b: b.id }, Range::BIT, time)
    }

    /// Whether `a = constant`.
    pub fn is(&mut self, a: Wire, constant: usize) -> Wire {
        let b = self.constant(constant as i128);
        self.equal(a, b)
    }

    /// Whether `a < b`.
    pub fn less(&mut self, a: Wire, b: Wire) -> Wire {
        if a.range.max < b.range.min || a.range.min >= b.range.max {
            return self.constant(i128::from(a.range.max < b.range.min));
        }
        let ([a, b], time) = self.join([a, b]);
        self.node(Op::Less { a: a.id, b: b.id }, Range::BIT, time)
    }
}
