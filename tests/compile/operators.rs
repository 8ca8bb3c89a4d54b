//! TFHE-rs's operators on radix ciphertexts, each beside its meaning in plain Rust.

use tfhe::integer::prelude::*;
use tfhe::integer::{
    BooleanBlock, IntegerRadixCiphertext, RadixCiphertext, ServerKey, SignedRadixCiphertext,
};

/// The type of a random program's numbers.
#[derive(Clone, Copy, Debug)]
pub struct Type {
    pub signed: bool,
    pub bits: u32,
}

impl Type {
    pub fn wrap(self, number: i128) -> i128 {
        let high = number << (128 - self.bits);
        if self.signed {
            high >> (128 - self.bits)
        } else {
            (high as u128 >> (128 - self.bits)) as i128
        }
    }

    fn unsigned(self, number: i128) -> i128 {
        Self {
            signed: false,
            ..self
        }
        .wrap(number)
    }

    /// Keeps a shift below the width, where TFHE-rs and Rust mean the same by it.
    fn shift_mask(self) -> i64 {
        (1 << self.bits.ilog2()) - 1
    }
}

/// What differs between signed and unsigned ciphertexts.
pub trait Number: IntegerRadixCiphertext + fpt_backend::compile::Encrypted {
    fn overflowing_sub(key: &ServerKey, a: &Self, b: &Self) -> (Self, BooleanBlock);
    fn overflowing_mul(key: &ServerKey, a: &Self, b: &Self) -> (Self, BooleanBlock);
    fn scalar_div_rem(key: &ServerKey, a: &Self, divisor: i64) -> (Self, Self);
    fn cast(key: &ServerKey, source: impl IntegerRadixCiphertext, blocks: usize) -> Self;
    fn select(key: &ServerKey, condition: &BooleanBlock, a: &Self, b: &Self) -> Self;
}

impl Number for RadixCiphertext {
    fn overflowing_sub(key: &ServerKey, a: &Self, b: &Self) -> (Self, BooleanBlock) {
        key.unsigned_overflowing_sub_parallelized(a, b)
    }

    fn overflowing_mul(key: &ServerKey, a: &Self, b: &Self) -> (Self, BooleanBlock) {
        key.unsigned_overflowing_mul_parallelized(a, b)
    }

    fn scalar_div_rem(key: &ServerKey, a: &Self, divisor: i64) -> (Self, Self) {
        key.scalar_div_rem_parallelized(a, divisor as u64)
    }

    fn cast(key: &ServerKey, source: impl IntegerRadixCiphertext, blocks: usize) -> Self {
        key.cast_to_unsigned(source, blocks)
    }

    fn select(key: &ServerKey, condition: &BooleanBlock, a: &Self, b: &Self) -> Self {
        key.if_then_else_parallelized(condition, a, b)
    }
}

impl Number for SignedRadixCiphertext {
    fn overflowing_sub(key: &ServerKey, a: &Self, b: &Self) -> (Self, BooleanBlock) {
        key.signed_overflowing_sub_parallelized(a, b)
    }

    fn overflowing_mul(key: &ServerKey, a: &Self, b: &Self) -> (Self, BooleanBlock) {
        key.signed_overflowing_mul_parallelized(a, b)
    }

    fn scalar_div_rem(key: &ServerKey, a: &Self, divisor: i64) -> (Self, Self) {
        key.signed_scalar_div_rem_parallelized(a, divisor)
    }

    fn cast(key: &ServerKey, source: impl IntegerRadixCiphertext, blocks: usize) -> Self {
        key.cast_to_signed(source, blocks)
    }

    fn select(key: &ServerKey, condition: &BooleanBlock, a: &Self, b: &Self) -> Self {
        key.if_then_else_parallelized(condition, a, b)
    }
}

/// Declares each operator once: its name, then its encrypted and its plain form. Both see the three
/// operands `a`, `b` and `c`, a clear constant `k` that fits the type, and the type `t`.
macro_rules! operators {
    (|$key:ident, $t:ident, $a:ident, $b:ident, $c:ident, $k:ident| $($name:ident: $encrypted:expr, $plain:expr;)+) => {
        #[derive(Clone, Copy, Debug)]
        pub enum Operator { $($name),+ }

        impl Operator {
            pub const ALL: &[Self] = &[$(Self::$name),+];

            pub fn encrypted<T: Number>(self, $key: &ServerKey, $t: Type, [$a, $b, $c]: [&T; 3], $k: i64) -> T {
                match self { $(Self::$name => $encrypted),+ }
            }

            pub fn plain(self, $t: Type, [$a, $b, $c]: [i128; 3], $k: i64) -> i128 {
                let $k = i128::from($k);
                $t.wrap(match self { $(Self::$name => $plain),+ })
            }
        }
    };
}

operators! { |key, t, a, b, c, k|
    Add: key.add_parallelized(a, b), a + b;
    Sub: key.sub_parallelized(a, b), a - b;
    Mul: key.mul_parallelized(a, b), a.wrapping_mul(b);
    Div: key.div_parallelized(a, b), a.checked_div(b).unwrap_or(if a < 0 { 1 } else { -1 });
    Rem: key.rem_parallelized(a, b), a.checked_rem(b).unwrap_or(a);
    Neg: key.neg_parallelized(a), -a;
    Abs: key.abs_parallelized(a), a.abs();
    Sum: key.sum_ciphertexts_parallelized([a, b, c, a]).unwrap(), a + b + c + a;
    And: key.bitand_parallelized(a, b), a & b;
    Or: key.bitor_parallelized(a, b), a | b;
    Xor: key.bitxor_parallelized(a, b), a ^ b;
    Not: key.bitnot(a), !a;
    Shl: key.left_shift_parallelized(a, &amount(key, t, b)), a << shift(t, b);
    Shr: key.right_shift_parallelized(a, &amount(key, t, b)), a >> shift(t, b);
    RotateLeft: key.rotate_left_parallelized(a, &amount(key, t, b)), rotate(t, a, shift(t, b));
    RotateRight: key.rotate_right_parallelized(a, &amount(key, t, b)), rotate(t, a, t.bits - shift(t, b));
    Min: key.min_parallelized(a, b), a.min(b);
    Max: key.max_parallelized(a, b), a.max(b);
    Eq: flag(key, a, key.eq_parallelized(a, b)), (a == b).into();
    Ne: flag(key, a, key.ne_parallelized(a, b)), (a != b).into();
    Lt: flag(key, a, key.lt_parallelized(a, b)), (a < b).into();
    Le: flag(key, a, key.le_parallelized(a, b)), (a <= b).into();
    Gt: flag(key, a, key.gt_parallelized(a, b)), (a > b).into();
    Select: T::select(key, &key.ge_parallelized(a, b), c, a), if a >= b { c } else { a };
    AddOverflows: flag(key, a, key.overflowing_add_parallelized(a, b).1), overflows(t, Some(a + b));
    SubOverflows: flag(key, a, T::overflowing_sub(key, a, b).1), overflows(t, Some(a - b));
    MulOverflows: flag(key, a, T::overflowing_mul(key, a, b).1), overflows(t, a.checked_mul(b));
    LeadingZeros: like(key, a, key.leading_zeros_parallelized(a)), (t.unsigned(a).leading_zeros() + t.bits - 128).into();
    TrailingOnes: like(key, a, key.trailing_ones_parallelized(a)), t.unsigned(a).trailing_ones().into();
    CountOnes: like(key, a, key.count_ones_parallelized(a)), t.unsigned(a).count_ones().into();
    ReverseBits: key.reverse_bits_parallelized(a), a.reverse_bits() >> (128 - t.bits);
    ThroughSigned: like(key, a, key.cast_to_signed(a.clone(), 1)), Type { signed: true, bits: 2 }.wrap(a);
    ThroughUnsigned: like(key, a, key.cast_to_unsigned(a.clone(), 2)), a & 15;
    Constant: key.create_trivial_radix(k, a.blocks().len()), k;
    ScalarAdd: key.scalar_add_parallelized(a, k), a + k;
    ScalarSub: key.scalar_sub_parallelized(a, k), a - k;
    ScalarMul: key.scalar_mul_parallelized(a, k), a.wrapping_mul(k);
    ScalarDiv: T::scalar_div_rem(key, a, k | 1).0, a / (k | 1);
    ScalarRem: T::scalar_div_rem(key, a, k | 1).1, a % (k | 1);
    ScalarAnd: key.scalar_bitand_parallelized(a, k), a & k;
    ScalarOr: key.scalar_bitor_parallelized(a, k), a | k;
    ScalarXor: key.scalar_bitxor_parallelized(a, k), a ^ k;
    ScalarShl: key.scalar_left_shift_parallelized(a, shift(t, k.into())), a << shift(t, k);
    ScalarShr: key.scalar_right_shift_parallelized(a, shift(t, k.into())), a >> shift(t, k);
    ScalarRotate: key.scalar_rotate_left_parallelized(a, shift(t, k.into())), rotate(t, a, shift(t, k));
    ScalarEq: flag(key, a, key.scalar_eq_parallelized(a, k)), (a == k).into();
    ScalarLt: flag(key, a, key.scalar_lt_parallelized(a, k)), (a < k).into();
    ScalarMax: key.scalar_max_parallelized(a, k), a.max(k);
}

fn amount<T: Number>(key: &ServerKey, t: Type, number: &T) -> RadixCiphertext {
    key.scalar_bitand_parallelized(number, t.shift_mask())
        .into_blocks()
        .into()
}

fn shift(t: Type, number: i128) -> u32 {
    (number as i64 & t.shift_mask()) as u32
}

fn rotate(t: Type, number: i128, left: u32) -> i128 {
    let number = t.unsigned(number);
    (number << left) | (number >> (t.bits - left))
}

fn overflows(t: Type, exact: Option<i128>) -> i128 {
    exact.is_none_or(|exact| t.wrap(exact) != exact).into()
}

fn flag<T: Number>(key: &ServerKey, model: &T, flag: BooleanBlock) -> T {
    flag.into_radix(model.blocks().len(), key)
}

fn like<T: Number>(key: &ServerKey, model: &T, source: impl IntegerRadixCiphertext) -> T {
    T::cast(key, source, model.blocks().len())
}
