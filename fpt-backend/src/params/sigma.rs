//! The σ of TFHE-rs's noise distributions, as a fraction of the torus.

use tfhe::core_crypto::prelude::{DispersionParameter, DynamicDistribution, UnsignedInteger};

pub(crate) fn sigma<Word: UnsignedInteger>(distribution: DynamicDistribution<Word>) -> f64 {
    match distribution {
        DynamicDistribution::Gaussian(gaussian) => gaussian.standard_dev().get_standard_dev().0,
        DynamicDistribution::TUniform(uniform) => {
            uniform.variance(2f64.powi(Word::BITS as i32)).0.sqrt()
        }
    }
}
