//! The noise of the sets that TFHE-rs has for its HPU. It shows them only with its feature `hpu`,
//! which brings that whole back end in, so their figures are repeated here.

use super::sigma::sigma;
use fpt_core::modulus_switch::Method;
use fpt_core::{Encoding, KeyShape, KeySwitch, Noise};
use tfhe::core_crypto::prelude::DynamicDistribution;

/// Their key switch has the modulus 2^21.
const KEY_SWITCH_BITS: u32 = 21;

/// The σ of uniform noise up to 2^`bound`, modulo 2^`bits`.
fn uniform(bound: u32, bits: u32) -> f64 {
    let in_64_bits = sigma(DynamicDistribution::<u64>::new_t_uniform(bound));
    in_64_bits * 2f64.powi(64 - bits as i32)
}

pub(super) fn recognise(shape: &KeyShape, method: &Method) -> Option<Noise> {
    let uniform = |bound, log2_failure| {
        Noise::known(
            uniform(bound, KEY_SWITCH_BITS),
            uniform(17, 64),
            log2_failure,
        )
    };
    let (levels, noise) = match (shape.lwe_dimension, method) {
        (804, Method::Nearest) => (
            8,
            Noise::known(5.963_599_673_925e-6, 2.845_267_471_339e-15, -64.0),
        ),
        (839, Method::Nearest) => (7, uniform(4, -64.0)),
        (879, Method::Centered) => (8, uniform(3, -128.0)),
        _ => return None,
    };
    let known = KeyShape::new(shape.lwe_dimension, 1, 2048, (23, 1), (2, levels))
        .with_order(KeySwitch::Before)
        .with_encoding(Encoding::shortint(16, 5));
    (known == *shape).then_some(noise)
}
