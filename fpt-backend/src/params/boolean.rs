//! The boolean parameter sets: those that TFHE-rs ships, and the FPT paper's two.

use super::sigma::sigma;
use fpt_core::{Decomposition, KeyShape, KeySwitch, Noise, Parameters};
use tfhe::boolean::parameters::*;

/// The paper's Set I, with the noise and key switch of the early `concrete-boolean` default that it
/// comes from. It is below today's standards: use it only to compare with the paper.
pub const PAPER_1: BooleanParameters = for_stock(&Parameters::PAPER_1);

/// The paper's Set II, the original gate set of the TFHE library. It has since been rated at 80
/// bits of security: use it only to compare with the paper.
pub const PAPER_2: BooleanParameters = for_stock(&Parameters::PAPER_2);

/// A boolean parameter set whose keys are recognised by their shape.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct BooleanSet {
    /// Its name in the `fpt` program.
    pub name: &'static str,
    /// What TFHE-rs makes keys from.
    pub parameters: BooleanParameters,
    log2_failure: f64,
    has_key_switch: bool,
}

/// Every known boolean set. The failure probabilities are quoted from each set's source, but for
/// `tfhe-lib`, which states none and is held to 2^−64 like the default.
pub const BOOLEAN_SETS: &[BooleanSet] = &[
    set("default", DEFAULT_PARAMETERS, &Parameters::DEFAULT),
    set(
        "default-ks-pbs",
        DEFAULT_PARAMETERS_KS_PBS,
        &Parameters::DEFAULT_KS_PBS,
    ),
    set(
        "error-prob-2-pow-minus-165",
        PARAMETERS_ERROR_PROB_2_POW_MINUS_165,
        &Parameters::ERROR_PROB_165,
    ),
    set(
        "error-prob-2-pow-minus-165-ks-pbs",
        PARAMETERS_ERROR_PROB_2_POW_MINUS_165_KS_PBS,
        &Parameters::ERROR_PROB_165_KS_PBS,
    ),
    set("tfhe-lib", TFHE_LIB_PARAMETERS, &Parameters::TFHE_LIB),
    set("paper-1", PAPER_1, &Parameters::PAPER_1),
    set("paper-2", PAPER_2, &Parameters::PAPER_2),
];

/// A set with no security at all, whose kernel is small enough to emulate. Only for tests.
pub const TOY: BooleanSet = set("toy", for_stock(&Parameters::TOY), &Parameters::TOY);

/// Sets with n = kN, whose keys come from [`gen_keys_without_key_switch`](crate::gen_keys_without_key_switch).
/// Each is held to the failure probability of the set that it comes from.
pub const NO_KEY_SWITCH_SETS: &[BooleanSet] = &[
    BOOLEAN_SETS[0].without_key_switch("default-no-ks"),
    set("paper-1", PAPER_1, &Parameters::PAPER_1).without_key_switch("paper-1-no-ks"),
    TOY.without_key_switch("toy-no-ks"),
];

/// The parameters for one secret, the GLWE key's. Whatever is encrypted under it has that key's
/// noise, since less would weaken it.
pub(crate) const fn without_key_switch(parameters: BooleanParameters) -> BooleanParameters {
    let identity = Decomposition::IDENTITY;
    BooleanParameters {
        lwe_dimension: LweDimension(parameters.glwe_dimension.0 * parameters.polynomial_size.0),
        lwe_noise_distribution: parameters.glwe_noise_distribution,
        ks_base_log: DecompositionBaseLog(identity.base_log),
        ks_level: DecompositionLevelCount(identity.levels),
        encryption_key_choice: EncryptionKeyChoice::Small,
        ..parameters
    }
}

/// The noise of the known set that has this shape, with its key switch or without.
pub(super) fn recognise(shape: &KeyShape) -> Option<Noise> {
    BOOLEAN_SETS
        .iter()
        .chain([&TOY])
        .flat_map(|set| [*set, set.without_key_switch(set.name)])
        .find(|set| set.shape() == *shape)
        .map(|set| set.noise())
}

const fn set(name: &'static str, parameters: BooleanParameters, known: &Parameters) -> BooleanSet {
    BooleanSet {
        name,
        parameters,
        log2_failure: known.log2_failure,
        has_key_switch: true,
    }
}

/// A set that TFHE-rs does not ship, in its terms.
const fn for_stock(set: &Parameters) -> BooleanParameters {
    const fn gaussian(sigma: f64) -> DynamicDistribution<u32> {
        DynamicDistribution::new_gaussian_from_std_dev(StandardDev(sigma))
    }
    let shape = &set.shape;
    BooleanParameters {
        lwe_dimension: LweDimension(shape.lwe_dimension),
        glwe_dimension: GlweDimension(shape.glwe_dimension),
        polynomial_size: PolynomialSize(shape.polynomial_size),
        lwe_noise_distribution: gaussian(set.lwe_noise),
        glwe_noise_distribution: gaussian(set.glwe_noise),
        pbs_base_log: DecompositionBaseLog(shape.bootstrap.base_log),
        pbs_level: DecompositionLevelCount(shape.bootstrap.levels),
        ks_base_log: DecompositionBaseLog(shape.key_switch.base_log),
        ks_level: DecompositionLevelCount(shape.key_switch.levels),
        encryption_key_choice: if shape.switches_first {
            EncryptionKeyChoice::Big
        } else {
            EncryptionKeyChoice::Small
        },
    }
}

impl BooleanSet {
    const fn without_key_switch(&self, name: &'static str) -> Self {
        Self {
            name,
            parameters: without_key_switch(self.parameters),
            log2_failure: self.log2_failure,
            has_key_switch: false,
        }
    }

    /// The set's noise, and the failure probability that it states.
    pub fn noise(&self) -> Noise {
        Noise::known(
            sigma(self.parameters.lwe_noise_distribution),
            sigma(self.parameters.glwe_noise_distribution),
            self.log2_failure,
        )
    }

    /// The shape of the set's keys.
    pub fn shape(&self) -> KeyShape {
        let p = &self.parameters;
        let order = match p.encryption_key_choice {
            _ if !self.has_key_switch => KeySwitch::Omitted,
            EncryptionKeyChoice::Big => KeySwitch::Before,
            EncryptionKeyChoice::Small => KeySwitch::After,
        };
        KeyShape::new(
            p.lwe_dimension.0,
            p.glwe_dimension.0,
            p.polynomial_size.0,
            (p.pbs_base_log.0, p.pbs_level.0),
            (p.ks_base_log.0, p.ks_level.0),
        )
        .with_order(order)
    }
}
