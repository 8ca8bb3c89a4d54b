//! Parameter sets and seeded keys. Every set with a lowered n is insecure, and only for tests.

use tfhe::core_crypto::commons::generators::DeterministicSeeder;
use tfhe::core_crypto::fft_impl::fft64::math::fft::{FftAlgo, Method, Plan, setup_custom_fft_plan};
use tfhe::core_crypto::prelude::DefaultRandomGenerator;
use tfhe::shortint::engine::ShortintEngine;
use tfhe::shortint::parameters::list_compression::ClassicCompressionParameters;
use tfhe::shortint::parameters::*;
use tfhe::{Config, Seed, shortint};

pub const DEFAULT: ClassicPBSParameters = PARAM_MESSAGE_2_CARRY_2;
pub const KS32: KeySwitch32PBSParameters = PARAM_MESSAGE_2_CARRY_2_KS32_PBS_TUNIFORM_2M128;
pub const ONE_ONE: ClassicPBSParameters = v1_8::V1_8_PARAM_MESSAGE_1_CARRY_1_KS_PBS_TUNIFORM_2M128;
pub const THREE_THREE: ClassicPBSParameters =
    v1_8::V1_8_PARAM_MESSAGE_3_CARRY_3_KS_PBS_TUNIFORM_2M128;
pub const FOUR_FOUR: ClassicPBSParameters =
    v1_8::V1_8_PARAM_MESSAGE_4_CARRY_4_KS_PBS_TUNIFORM_2M128;
pub const BOOTSTRAP_FIRST: ClassicPBSParameters =
    v1_4::V1_4_PARAM_MESSAGE_2_CARRY_2_PBS_KS_GAUSSIAN_2M128;
pub const DRIFT: ClassicPBSParameters = v1_1::V1_1_PARAM_MESSAGE_2_CARRY_2_KS_PBS_TUNIFORM_2M128;
pub const KS32_DRIFT: KeySwitch32PBSParameters =
    v1_3::V1_3_PARAM_MESSAGE_2_CARRY_2_KS32_PBS_TUNIFORM_2M128;

/// A key switch to the modulus 2^21, as in TFHE-rs's sets for its own accelerator.
pub const KS21: KeySwitch32PBSParameters = KeySwitch32PBSParameters {
    lwe_noise_distribution: DynamicDistribution::new_t_uniform(3),
    ks_base_log: DecompositionBaseLog(2),
    ks_level: DecompositionLevelCount(8),
    post_keyswitch_ciphertext_modulus: CiphertextModulus32::new(1 << 21),
    ..KS32
};

/// The default message space, at microseconds a bootstrap. So few mask words cannot round wrongly.
pub const SMALL: ClassicPBSParameters = ClassicPBSParameters {
    lwe_dimension: LweDimension(10),
    polynomial_size: PolynomialSize(256),
    lwe_noise_distribution: DynamicDistribution::new_t_uniform(30),
    ..DEFAULT
};

/// Differs from [`SMALL`] in every dimension, and bootstraps first.
pub const SMALL_OTHER: ClassicPBSParameters = ClassicPBSParameters {
    lwe_dimension: LweDimension(14),
    glwe_dimension: GlweDimension(2),
    polynomial_size: PolynomialSize(512),
    encryption_key_choice: EncryptionKeyChoice::Small,
    modulus_switch_noise_reduction_params: ModulusSwitchType::Standard,
    ..SMALL
};

/// The 2_2 sets of groups 2, 3 and 4.
pub const MULTI_BIT: [MultiBitPBSParameters; 3] = [
    v1_8::V1_8_PARAM_GPU_MULTI_BIT_GROUP_2_MESSAGE_2_CARRY_2_KS_PBS_TUNIFORM_2M128,
    v1_8::V1_8_PARAM_GPU_MULTI_BIT_GROUP_3_MESSAGE_2_CARRY_2_KS_PBS_TUNIFORM_2M128,
    v1_8::V1_8_PARAM_GPU_MULTI_BIT_GROUP_4_MESSAGE_2_CARRY_2_KS_PBS_TUNIFORM_2M128,
];

/// [`SMALL`] with groups of this many bits.
pub fn small_multi_bit(grouping: usize) -> MultiBitPBSParameters {
    MultiBitPBSParameters {
        lwe_dimension: LweDimension(12),
        polynomial_size: SMALL.polynomial_size,
        lwe_noise_distribution: SMALL.lwe_noise_distribution,
        ..MULTI_BIT[grouping - 2]
    }
}

/// [`SMALL`] with a 32-bit key switch.
pub const SMALL_32: KeySwitch32PBSParameters = KeySwitch32PBSParameters {
    lwe_dimension: LweDimension(10),
    polynomial_size: PolynomialSize(256),
    ..KS32
};

/// Eight blocks to a ciphertext, so that a short list has several.
pub const SMALL_COMPRESSION: CompressionParameters =
    CompressionParameters::Classic(ClassicCompressionParameters {
        br_level: DecompositionLevelCount(1),
        br_base_log: DecompositionBaseLog(23),
        packing_ks_level: DecompositionLevelCount(4),
        packing_ks_base_log: DecompositionBaseLog(4),
        packing_ks_polynomial_size: PolynomialSize(8),
        packing_ks_glwe_dimension: GlweDimension(2),
        lwe_per_glwe: LweCiphertextCount(8),
        storage_log_modulus: CiphertextModulusLog(9),
        packing_ks_key_noise_distribution: DynamicDistribution::new_t_uniform(30),
    });

pub const SMALL_PUBLIC_KEY: CompactPublicKeyEncryptionParameters =
    CompactPublicKeyEncryptionParameters {
        encryption_lwe_dimension: LweDimension(16),
        ..PARAM_PKE_MESSAGE_2_CARRY_2_KS_PBS_TUNIFORM_2M128
    };

pub fn cast_to(destination_key: EncryptionKeyChoice) -> ShortintKeySwitchingParameters {
    ShortintKeySwitchingParameters::new(
        DecompositionBaseLog(3),
        DecompositionLevelCount(6),
        destination_key,
    )
}

pub fn lowered(set: ClassicPBSParameters, n: usize) -> ClassicPBSParameters {
    ClassicPBSParameters {
        lwe_dimension: LweDimension(n),
        ..set
    }
}

pub fn lowered_32(set: KeySwitch32PBSParameters, n: usize) -> KeySwitch32PBSParameters {
    KeySwitch32PBSParameters {
        lwe_dimension: LweDimension(n),
        ..set
    }
}

/// Each modulus switch, for n = 8, N = 2048 and words of `bits` bits. A shipped drift bound would
/// always be met at so low an n; this one makes most ciphertexts take an encryption of zero.
pub fn modulus_switches(bits: i32) -> [(&'static str, ModulusSwitchType); 3] {
    let drift = ModulusSwitchNoiseReductionParams {
        modulus_switch_zeros_count: LweCiphertextCount(20),
        ms_bound: NoiseEstimationMeasureBound(8.9 * 2f64.powi(bits - 12)),
        ms_r_sigma_factor: RSigmaFactor(13.0),
        ms_input_variance: Variance(0.3 / 4096.0 / 4096.0),
    };
    [
        ("standard", ModulusSwitchType::Standard),
        ("centred", ModulusSwitchType::CenteredMeanNoiseReduction),
        (
            "drift",
            ModulusSwitchType::DriftTechniqueNoiseReduction(drift),
        ),
    ]
}

/// Fixes all that TFHE-rs draws on this thread from now on, and the FFT plans that it would pick
/// by timing, each of which rounds in its own way. Call it before making any key.
pub fn seed() {
    static PLANS: std::sync::Once = std::sync::Once::new();
    PLANS.call_once(|| {
        for points in (7..=15).map(|log| 1usize << log) {
            let method = Method::UserProvided {
                base_algo: FftAlgo::Dif4,
                base_n: points.min(512),
            };
            setup_custom_fft_plan(Plan::new(points, method));
        }
    });
    let mut seeder = DeterministicSeeder::<DefaultRandomGenerator>::new(Seed(7));
    let seeded = ShortintEngine::new_from_seeder(&mut seeder);
    ShortintEngine::with_thread_local_mut(|engine| *engine = seeded);
}

pub fn shortint_keys(
    set: impl Into<AtomicPatternParameters>,
) -> (shortint::ClientKey, shortint::ServerKey) {
    seed();
    let client = shortint::ClientKey::new(set.into());
    let stock = shortint::ServerKey::new(&client);
    (client, stock)
}

pub fn keys(config: impl Into<Config>) -> (tfhe::ClientKey, tfhe::ServerKey) {
    seed();
    let client = tfhe::ClientKey::generate_with_seed(config, Seed(7));
    let stock = tfhe::ServerKey::new(&client);
    (client, stock)
}

pub fn config(set: impl Into<AtomicPatternParameters>) -> tfhe::ConfigBuilder {
    tfhe::ConfigBuilder::with_custom_parameters(set)
}

/// A high-level key with none of the optional parts.
pub fn high_level(key: tfhe::integer::ServerKey, tag: tfhe::Tag) -> tfhe::ServerKey {
    tfhe::ServerKey::from_raw_parts(key, None, None, None, None, None, None, None, None, tag)
}
