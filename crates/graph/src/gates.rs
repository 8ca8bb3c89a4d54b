//! TFHE-rs's boolean encoding, and its two-input gates as nodes. A negated bit is a negated sum.

use crate::builder::Builder;
use fpt_core::graph::{Lookup, Source, Sum};

/// The phase of a true bit: an eighth of the torus.
pub const TRUE: u64 = 1 << 61;

/// The phase of a false bit.
pub const FALSE: u64 = TRUE.wrapping_neg();

/// The phase of `bit`.
pub const fn phase(bit: bool) -> u64 {
    if bit { TRUE } else { FALSE }
}

/// The bit that `phase` decrypts to.
pub const fn bit(phase: u64) -> bool {
    phase.cast_signed() >= 0
}

/// Adds `count` inputs that are a caller's bits.
pub fn inputs(builder: &mut Builder, count: usize) -> Vec<Sum> {
    builder.inputs(count, Source::Caller, [TRUE, FALSE])
}

/// Adds an AND gate.
pub fn and(builder: &mut Builder, left: Sum, right: Sum) -> Sum {
    sign(builder, (left + right).plus(FALSE), TRUE)
}

/// Adds an XOR gate, which has twice the weights and twice the margin.
pub fn xor(builder: &mut Builder, left: Sum, right: Sum) -> Sum {
    sign(builder, (left + right).plus(TRUE) * 2, 2 * TRUE)
}

fn sign(builder: &mut Builder, sum: Sum, margin: u64) -> Sum {
    let lookup = Lookup::new(vec![TRUE], vec![TRUE, FALSE]).expect("one box is a lookup");
    let lookup = builder.lookup(&lookup);
    Sum::of(builder.node(sum, lookup, margin))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::noise::NoiseRule;
    use fpt_core::Encoding;

    #[test]
    fn gates_have_their_truth_tables_and_need_no_noise_budget() {
        let mut builder = Builder::new();
        let [a, b] = inputs(&mut builder, 2).try_into().unwrap();
        let only_a = and(&mut builder, a.clone(), -b.clone());
        let differ = xor(&mut builder, a, b);
        let graph = builder.finish(vec![only_a, -differ]).unwrap();
        NoiseRule::new(Encoding::Boolean, None)
            .check(&graph)
            .unwrap();
        for (a, b) in [(false, false), (false, true), (true, false), (true, true)] {
            let outputs = crate::verify(&graph, &[a, b].map(phase)).unwrap();
            assert_eq!(outputs, [a & !b, a == b].map(phase));
        }
    }
}
