//! Parameter sets by name, and the noise figures that a server key does not hold.

#[cfg(feature = "boolean")]
mod boolean;
#[cfg(feature = "shortint")]
mod shortint;

#[cfg(feature = "boolean")]
pub(crate) use boolean::without_key_switch;
#[cfg(feature = "boolean")]
pub use boolean::{BOOLEAN_SETS, BooleanSet, NO_KEY_SWITCH_SETS, PAPER_1, PAPER_2, TOY};

pub use fpt_core::Noise;

use fpt_core::modulus_switch::Method;
use fpt_core::{Encoding, KeyShape};
use tfhe::core_crypto::prelude::{DispersionParameter, DynamicDistribution, UnsignedInteger};

fn sigma<Word: UnsignedInteger>(distribution: DynamicDistribution<Word>) -> f64 {
    match distribution {
        DynamicDistribution::Gaussian(gaussian) => gaussian.standard_dev().get_standard_dev().0,
        DynamicDistribution::TUniform(uniform) => {
            uniform.variance(2f64.powi(Word::BITS as i32)).0.sqrt()
        }
    }
}

/// The noise of the known set that has this shape and modulus switch.
#[cfg_attr(not(feature = "shortint"), allow(unused_variables))]
pub(crate) fn recognise(shape: &KeyShape, method: &Method) -> Option<Noise> {
    match shape.encoding {
        #[cfg(feature = "boolean")]
        Encoding::Boolean => boolean::recognise(shape),
        #[cfg(feature = "shortint")]
        Encoding::Shortint { .. } => shortint::recognise(shape, method),
        _ => None,
    }
}
