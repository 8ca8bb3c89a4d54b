//! The two-input gates, and the arithmetic on ciphertexts that a bootstrap turns into each.

/// True is 1/8 of the torus, and false is −1/8.
pub(crate) const EIGHTH: u64 = fpt_graph::gates::TRUE;

/// A gate of two inputs, for [`BooleanKey::packed_gates`](super::BooleanKey::packed_gates).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Gate {
    /// Both inputs are true.
    AND,
    /// An input is true.
    OR,
    /// The inputs differ.
    XOR,
    /// An input is false.
    NAND,
    /// Both inputs are false.
    NOR,
    /// The inputs are equal.
    XNOR,
}

impl Gate {
    /// The gate on clear bits.
    pub fn apply(self, left: bool, right: bool) -> bool {
        match self {
            Self::AND => left & right,
            Self::OR => left | right,
            Self::XOR => left ^ right,
            Self::NAND => !(left & right),
            Self::NOR => !(left | right),
            Self::XNOR => left == right,
        }
    }

    /// The ciphertext whose phase is positive exactly when the gate is true.
    pub(super) fn phase(self, left: &[u32], right: &[u32]) -> Vec<u64> {
        let constant = |bit| ([0, 0], if bit { 1 } else { -1 });
        // Twice one error is more noise than a sum of two, and a device's number formats leave no
        // room for that. But the gate is then a function of one input, or of none.
        let (weights, eighths): ([i32; 2], _) = match (clear_difference(left, right), self) {
            (Some(0), _) => match (self.apply(false, false), self.apply(true, true)) {
                (false, true) => ([1, 0], 0),
                (true, false) => ([-1, 0], 0),
                (bit, _) => constant(bit),
            },
            (Some(1 | -1), _) => constant(self.apply(false, true)),
            (_, Self::AND) => ([1, 1], -1),
            (_, Self::OR) => ([1, 1], 1),
            (_, Self::XOR) => ([2, 2], 2),
            (_, Self::NAND) => ([-1, -1], 1),
            (_, Self::NOR) => ([-1, -1], -1),
            (_, Self::XNOR) => ([-2, -2], -2),
        };
        let [u, v] = weights.map(i32::cast_unsigned);
        let word = |(a, b): (&u32, &u32)| a.wrapping_mul(u).wrapping_add(b.wrapping_mul(v));
        let mut sum: Vec<u64> = left
            .iter()
            .zip(right)
            .map(|pair| u64::from(word(pair)) << 32)
            .collect();
        add_eighths(&mut sum, eighths);
        sum
    }
}

pub(super) fn add_eighths(lwe: &mut [u64], eighths: i64) {
    if let Some(body) = lwe.last_mut() {
        *body = body.wrapping_add(EIGHTH.wrapping_mul(eighths as u64));
    }
}

/// The quarters of the torus from `left` to `right`, if their masks are all but equal. The
/// difference is then clear, and the two have the same noise.
fn clear_difference(left: &[u32], right: &[u32]) -> Option<i32> {
    /// Masks whose words differ by this much in all move the phase by no more, whatever the secret.
    const NEGLIGIBLE: u64 = 1 << 26;
    let mut differences = right.iter().zip(left).map(|(b, a)| b.wrapping_sub(*a));
    let body = differences.next_back()?;
    differences.try_fold(0, |total, difference| {
        let total = total + u64::from(difference.cast_signed().unsigned_abs());
        (total <= NEGLIGIBLE).then_some(total)
    })?;
    Some(body.wrapping_add(1 << 29).cast_signed() >> 30)
}

#[cfg(test)]
mod tests {
    use super::Gate::*;

    #[test]
    fn inputs_with_one_error_keep_its_size_and_the_margin_of_the_gate() {
        // The mask word stands for the noise.
        const ERROR: u32 = 1000;
        let body = |bit| if bit { 1 << 29 } else { 7 << 29 };
        for gate in [AND, OR, XOR, NAND, NOR, XNOR] {
            for (a, b, nudge) in (0..8).map(|case| (case & 1 > 0, case & 2 > 0, case / 4)) {
                let phase = gate.phase(&[ERROR, body(a)], &[ERROR + nudge, body(b) - nudge]);
                assert!((phase[0] as i64 >> 32).abs() <= ERROR.into(), "{gate:?}");
                let eighths = if gate.apply(a, b) { 1 } else { -1 };
                assert_eq!(phase[1] as i64, eighths << 61, "{gate:?}");
            }
        }
    }
}
