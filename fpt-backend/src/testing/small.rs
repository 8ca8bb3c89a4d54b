//! The suite's usual keys: tiny, insecure, and of every form that a device can meet.

use super::key::TestKey;

impl TestKey {
    /// Keys with no security, small enough for a device in plain integer arithmetic.
    ///
    /// The boolean ones have N = 64: two of the toy set, one that switches keys first with k = 2,
    /// and one with no key switch. The shortint ones have N = 256: one for each modulus switch, one
    /// that bootstraps first, one with a 32-bit key switch, and a multi-bit one for each grouping.
    pub fn small() -> Vec<Self> {
        let mut keys = Vec::new();
        #[cfg(feature = "boolean")]
        keys.extend(boolean());
        #[cfg(feature = "shortint")]
        keys.extend(shortint());
        keys
    }
}

#[cfg(feature = "boolean")]
fn boolean() -> [TestKey; 4] {
    use super::boolean::stock_keys;
    use crate::params::TOY;
    use tfhe::boolean::parameters::{BooleanParameters, EncryptionKeyChoice, GlweDimension};

    let switches_first = BooleanParameters {
        glwe_dimension: GlweDimension(2),
        encryption_key_choice: EncryptionKeyChoice::Big,
        ..TOY.parameters
    };
    [
        TestKey::boolean(&TOY.parameters),
        TestKey::seeded_boolean(1, || stock_keys(&TOY.parameters)),
        TestKey::boolean(&switches_first),
        TestKey::boolean_without_key_switch(&TOY.parameters),
    ]
}

#[cfg(feature = "shortint")]
fn shortint() -> impl Iterator<Item = TestKey> {
    use tfhe::shortint::parameters::*;

    // So few mask words cannot round to another box, even in so short a polynomial.
    let lwe_dimension = LweDimension(8);
    let polynomial_size = PolynomialSize(256);
    let switched_by = |modulus_switch| ClassicPBSParameters {
        lwe_dimension,
        polynomial_size,
        lwe_noise_distribution: DynamicDistribution::new_t_uniform(30),
        modulus_switch_noise_reduction_params: modulus_switch,
        ..PARAM_MESSAGE_2_CARRY_2
    };
    // This bound is so tight that most ciphertexts take an encryption of zero.
    let drift = ModulusSwitchNoiseReductionParams {
        modulus_switch_zeros_count: LweCiphertextCount(64),
        ms_bound: NoiseEstimationMeasureBound(8.9 * 2f64.powi(64) / 512.0),
        ms_r_sigma_factor: RSigmaFactor(13.0),
        ms_input_variance: Variance(0.3 / 512.0 / 512.0),
    };
    let bootstraps_first = ClassicPBSParameters {
        encryption_key_choice: EncryptionKeyChoice::Small,
        ..switched_by(ModulusSwitchType::CenteredMeanNoiseReduction)
    };
    let narrow = KeySwitch32PBSParameters {
        lwe_dimension,
        polynomial_size,
        ..PARAM_MESSAGE_2_CARRY_2_KS32_PBS_TUNIFORM_2M128
    };
    let multi_bit = |grouping| MultiBitPBSParameters {
        lwe_dimension: LweDimension(12),
        polynomial_size,
        lwe_noise_distribution: DynamicDistribution::new_t_uniform(30),
        grouping_factor: LweBskGroupingFactor(grouping),
        ..PARAM_GPU_MULTI_BIT_GROUP_4_MESSAGE_2_CARRY_2_KS_PBS
    };
    let sets: [AtomicPatternParameters; 8] = [
        switched_by(ModulusSwitchType::Standard).into(),
        switched_by(ModulusSwitchType::CenteredMeanNoiseReduction).into(),
        switched_by(ModulusSwitchType::DriftTechniqueNoiseReduction(drift)).into(),
        bootstraps_first.into(),
        narrow.into(),
        multi_bit(2).into(),
        multi_bit(3).into(),
        multi_bit(4).into(),
    ];
    let seeded = (0..).zip(sets);
    seeded.map(|(seed, set)| TestKey::seeded_shortint(seed, set))
}
