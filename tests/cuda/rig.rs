//! The device under test, and TFHE-rs's sets with so few CMUXes that an emulator can run them.

use fpt_backend::Backend;
use fpt_cuda_stand_in::{Gpu, HOPPER, StandIn};
use tfhe::boolean::parameters::BooleanParameters;
use tfhe::shortint::parameters::{ClassicPBSParameters, LweDimension, MultiBitPBSParameters};

pub const CACHE: &str = env!("CARGO_TARGET_TMPDIR");

pub const SHORT: LweDimension = LweDimension(8);

pub fn short_boolean(set: BooleanParameters) -> BooleanParameters {
    BooleanParameters {
        lwe_dimension: SHORT,
        ..set
    }
}

pub fn short_classic(set: ClassicPBSParameters) -> ClassicPBSParameters {
    ClassicPBSParameters {
        lwe_dimension: SHORT,
        ..set
    }
}

/// Three groups.
pub fn short_multi_bit(set: MultiBitPBSParameters) -> MultiBitPBSParameters {
    MultiBitPBSParameters {
        lwe_dimension: LweDimension(3 * set.grouping_factor.0),
        ..set
    }
}

pub fn is_real() -> bool {
    std::env::var_os("FPT_TEST_GPU").is_some()
}

/// Gives `test` the device, and the stand-in behind it unless the GPU is real.
pub fn with_cuda(test: impl FnOnce(&Backend, Option<&StandIn>)) {
    match is_real() {
        true => test(&Backend::open("cuda").unwrap(), None),
        false => with_stand_in(&[HOPPER], |backend, stand_in| test(backend, Some(stand_in))),
    }
}

pub fn with_stand_in(gpus: &[Gpu], test: impl FnOnce(&Backend, &StandIn)) {
    if !is_real() {
        let stand_in = StandIn::start(CACHE, gpus);
        let backend = Backend::open(&stand_in.specification()).unwrap();
        test(&backend, &stand_in);
    }
}
