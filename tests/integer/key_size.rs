//! A small compressed key whose sizes agree may stand for gigabytes. It is refused by a stated
//! limit, at every layer and whichever of its parts is large. Each test has 4 GB of address space.

use crate::doubles::cpu;
use crate::process::apart;
use crate::sets::*;
use fpt_backend::Error;
use tfhe::core_crypto::commons::math::random::CompressionSeed;
use tfhe::core_crypto::prelude::{
    CiphertextModulus, DecompositionBaseLog, DecompositionLevelCount, GlweSize, LweCiphertextCount,
    LweDimension, PBSOrder, PolynomialSize, SeededLweBootstrapKey, SeededLweBootstrapKeyOwned,
    SeededLweCiphertextList, SeededLweKeyswitchKey, SeededLweKeyswitchKeyOwned,
    SeededLwePackingKeyswitchKey, SeededLwePackingKeyswitchKeyOwned, UnsignedInteger,
};
use tfhe::shortint::atomic_pattern::compressed::{
    CompressedAtomicPatternServerKey, CompressedStandardAtomicPatternServerKey,
};
use tfhe::shortint::parameters::*;
use tfhe::shortint::server_key::{
    CompressedModulusSwitchConfiguration, CompressedModulusSwitchNoiseReductionKey,
    ShortintCompressedBootstrappingKey,
};
use tfhe::{Seed, integer, shortint};

const CAUSE: &str = "the limit for a key of its size is 256 MiB";

/// A dimension that no part needs to hold, since seeds stand for the masks.
const VAST: usize = 1 << 32;

/// Where a wrong allocation aborts the test, and does not take the machine's memory.
fn under_a_cap(test: impl FnOnce()) {
    apart(&[("RAYON_NUM_THREADS", "2")], || {
        #[cfg(target_os = "linux")]
        {
            let limits = format!("--pid={} --as=4000000000", std::process::id());
            let prlimit = std::process::Command::new("prlimit")
                .args(limits.split(' '))
                .status();
            assert!(prlimit.unwrap().success());
        }
        test();
    });
}

#[track_caller]
fn assert_refused<T>(result: Result<T, Error>, cause: &str) {
    let error = result.err().expect("the key should be refused");
    let is_named = matches!(&error, Error::UnsupportedKey(text) if text.contains(cause));
    assert!(is_named, "{error}");
}

fn seed() -> CompressionSeed {
    CompressionSeed::from(Seed(1))
}

/// The two parts of a key of zeros, with n = 1 and one level in its bootstrap.
fn parts<Word: UnsignedInteger>(
    glwe_dimension: usize,
    polynomial_size: usize,
    key_switch_levels: usize,
) -> (
    SeededLweBootstrapKeyOwned<Word>,
    SeededLweKeyswitchKeyOwned<Word>,
) {
    let bootstrap = SeededLweBootstrapKey::new(
        Word::ZERO,
        GlweSize(glwe_dimension + 1),
        PolynomialSize(polynomial_size),
        DecompositionBaseLog(8),
        DecompositionLevelCount(1),
        LweDimension(1),
        seed(),
        CiphertextModulus::new_native(),
    );
    let key_switch = SeededLweKeyswitchKey::new(
        Word::ZERO,
        DecompositionBaseLog(1),
        DecompositionLevelCount(key_switch_levels),
        LweDimension(glwe_dimension * polynomial_size),
        LweDimension(1),
        seed(),
        CiphertextModulus::new_native(),
    );
    (bootstrap, key_switch)
}

fn boolean_key(
    (bootstrap, key_switch): (
        SeededLweBootstrapKeyOwned<u32>,
        SeededLweKeyswitchKeyOwned<u32>,
    ),
) -> tfhe::boolean::server_key::CompressedServerKey {
    let order = PBSOrder::BootstrapKeyswitch;
    tfhe::boolean::server_key::CompressedServerKey::from_raw_parts(bootstrap, key_switch, order)
}

fn shortint_key(
    glwe_dimension: usize,
    modulus_switch_noise_reduction_key: CompressedModulusSwitchConfiguration<u64>,
) -> shortint::CompressedServerKey {
    let (bsk, key_switch) = parts(glwe_dimension, 32, 1);
    let bootstrap = ShortintCompressedBootstrappingKey::Classic {
        bsk,
        modulus_switch_noise_reduction_key,
    };
    let order = PBSOrder::KeyswitchBootstrap;
    let pattern =
        CompressedStandardAtomicPatternServerKey::from_raw_parts(key_switch, bootstrap, order);
    shortint::CompressedServerKey {
        compressed_ap_server_key: CompressedAtomicPatternServerKey::Standard(pattern),
        ..shortint::CompressedServerKey::new(&shortint_keys(SMALL).0)
    }
}

#[test]
fn a_small_key_that_stands_for_gigabytes_is_refused_at_every_layer() {
    under_a_cap(|| {
        let backend = cpu();
        let boolean = boolean_key(parts(8000, 32, 1));
        assert_refused(backend.boolean_key_from_compressed(&boolean), CAUSE);

        let key = shortint_key(8000, CompressedModulusSwitchConfiguration::Standard);
        assert_refused(backend.shortint_key_from_compressed(&key), CAUSE);
        let key = integer::CompressedServerKey::from_raw_parts(key);
        assert_refused(backend.integer_key_from_compressed(&key), CAUSE);
        let tag = tfhe::Tag::default();
        let key = tfhe::CompressedServerKey::from_raw_parts(
            key, None, None, None, None, None, None, None, None, tag,
        );
        assert_refused(backend.server_key_from_compressed(&key), CAUSE);
    });
}

#[test]
fn a_key_that_only_the_devices_padding_makes_large_is_refused() {
    under_a_cap(|| {
        // Eight million rows of two words, which a device pads to 64 bytes each.
        let key = boolean_key(parts(4, 1 << 16, 31));
        let cause = "the device's copy would take";
        assert_refused(cpu().boolean_key_from_compressed(&key), cause);
        assert_refused(cpu().boolean_key(&key.decompress()), cause);
    });
}

#[test]
fn the_encryptions_of_zero_for_the_modulus_switch_count() {
    under_a_cap(|| {
        let (size, count) = (LweDimension(VAST).to_lwe_size(), LweCiphertextCount(4));
        let modulus = CiphertextModulus::new_native();
        let drift = CompressedModulusSwitchNoiseReductionKey {
            modulus_switch_zeros: SeededLweCiphertextList::new(0, size, count, seed(), modulus),
            ms_bound: NoiseEstimationMeasureBound(1.0),
            ms_r_sigma_factor: RSigmaFactor(1.0),
            ms_input_variance: Variance(1.0),
        };
        let drift = CompressedModulusSwitchConfiguration::DriftTechniqueNoiseReduction(drift);
        assert_refused(
            cpu().shortint_key_from_compressed(&shortint_key(1, drift)),
            CAUSE,
        );
    });
}

fn vast_packing_key<Word: UnsignedInteger>() -> SeededLwePackingKeyswitchKeyOwned<Word> {
    SeededLwePackingKeyswitchKey::new(
        Word::ZERO,
        DecompositionBaseLog(1),
        DecompositionLevelCount(1),
        LweDimension(1),
        GlweDimension(VAST),
        PolynomialSize(32),
        seed(),
        CiphertextModulus::new_native(),
    )
}

fn vast_casting_key() -> integer::key_switching_key::CompressedKeySwitchingKeyMaterial {
    use shortint::key_switching_key::{
        CompressedKeySwitchingKeyMaterial, KeySwitchingKeyDestinationAtomicPattern,
    };
    let key = SeededLweKeyswitchKey::new(
        0,
        DecompositionBaseLog(1),
        DecompositionLevelCount(1),
        LweDimension(4),
        LweDimension(VAST),
        seed(),
        CiphertextModulus::new_native(),
    );
    let pattern = KeySwitchingKeyDestinationAtomicPattern::Standard;
    let key = CompressedKeySwitchingKeyMaterial::from_raw_parts(
        key,
        0,
        EncryptionKeyChoice::Big,
        pattern,
    );
    integer::key_switching_key::CompressedKeySwitchingKeyMaterial::from_raw_parts(key)
}

fn vast_squashing_key() -> shortint::noise_squashing::CompressedNoiseSquashingKey {
    use shortint::noise_squashing::atomic_pattern::compressed::{
        CompressedAtomicPatternNoiseSquashingKey,
        standard::CompressedStandardAtomicPatternNoiseSquashingKey,
    };
    use shortint::noise_squashing::{
        CompressedNoiseSquashingKey, CompressedShortint128BootstrappingKey,
    };
    let key = CompressedShortint128BootstrappingKey::Classic {
        bsk: parts(8000, 32, 1).0,
        modulus_switch_noise_reduction_key: CompressedModulusSwitchConfiguration::Standard,
    };
    let key = CompressedStandardAtomicPatternNoiseSquashingKey::from_raw_parts(key);
    CompressedNoiseSquashingKey::from_raw_parts(
        CompressedAtomicPatternNoiseSquashingKey::Standard(key),
        MessageModulus(4),
        CarryModulus(4),
        CiphertextModulus::new_native(),
    )
}

fn oprf_key(
    seeded_bsk: SeededLweBootstrapKeyOwned<u64>,
) -> shortint::oprf::CompressedOprfServerKey {
    let key = shortint::oprf::CompressedOprfBootstrappingKey::Classic { seeded_bsk };
    shortint::oprf::CompressedOprfServerKey::from_raw_parts(key)
}

/// A sound high-level key, but for the one part that is set.
macro_rules! with_part {
    ($index:tt, $part:expr) => {{
        let sound = shortint_key(1, CompressedModulusSwitchConfiguration::Standard);
        let mut parts = (None, None, None, None, None, None, None, None);
        parts.$index = Some($part);
        let (a, b, c, d, e, f, g, h) = parts;
        let sound = integer::CompressedServerKey::from_raw_parts(sound);
        tfhe::CompressedServerKey::from_raw_parts(sound, a, b, c, d, e, f, g, h, Default::default())
    }};
}

#[test]
fn each_part_of_a_high_level_key_counts() {
    use integer::ciphertext::CompressedNoiseSquashingCompressionKey as SquashedCompression;
    use integer::compression_keys::{CompressedCompressionKey, CompressedDecompressionKey};
    use integer::noise_squashing::CompressedNoiseSquashingKey;
    use shortint::list_compression as list;
    use tfhe::transciphering::CompressedTranscipheringServerKey as Transciphering;

    under_a_cap(|| {
        let lwe_per_glwe = LweCiphertextCount(1);
        let compression = list::CompressedCompressionKey {
            packing_key_switching_key: vast_packing_key(),
            lwe_per_glwe,
            storage_log_modulus: CiphertextModulusLog(12),
        };
        let vast_bootstrap = parts(8000, 32, 1).0;
        let decompression = ShortintCompressedBootstrappingKey::Classic {
            bsk: vast_bootstrap.clone(),
            modulus_switch_noise_reduction_key: CompressedModulusSwitchConfiguration::Standard,
        };
        let decompression =
            list::CompressedDecompressionKey::from_raw_parts(decompression, lwe_per_glwe);
        let squashed_compression = list::CompressedNoiseSquashingCompressionKey {
            packing_key_switching_key: vast_packing_key(),
            lwe_per_glwe,
        };
        let ksk = tfhe::CompressedReRandomizationKeySwitchingKey::DedicatedKSK(vast_casting_key());
        let oprf = oprf_key(vast_bootstrap);
        for key in [
            with_part!(0, vast_casting_key()),
            with_part!(1, CompressedCompressionKey::from_raw_parts(compression)),
            with_part!(2, CompressedDecompressionKey::from_raw_parts(decompression)),
            with_part!(
                3,
                CompressedNoiseSquashingKey::from_raw_parts(vast_squashing_key())
            ),
            with_part!(4, SquashedCompression::from_raw_parts(squashed_compression)),
            with_part!(
                5,
                tfhe::CompressedReRandomizationKey::LegacyDedicatedCPK { ksk }
            ),
            with_part!(
                6,
                integer::oprf::CompressedOprfServerKey::from_raw_parts(oprf.clone())
            ),
            with_part!(7, Transciphering::from_raw_parts(oprf)),
        ] {
            assert_refused(cpu().server_key_from_compressed(&key), CAUSE);
        }
    });
}

#[test]
fn a_part_that_states_polynomials_and_holds_none_is_refused() {
    under_a_cap(|| {
        let mut bytes = bincode::serialize(&parts::<u64>(1, 32, 1).0).unwrap();
        // It begins with its 64 words and their count, and goes on with k + 1 and N.
        let header = [0, 2, VAST as u64].map(u64::to_le_bytes).concat();
        bytes.splice(..8 * (1 + 64 + 2), header);
        let hollow = oprf_key(bincode::deserialize(&bytes).unwrap());
        let key = with_part!(
            6,
            integer::oprf::CompressedOprfServerKey::from_raw_parts(hollow)
        );
        assert_refused(
            cpu().server_key_from_compressed(&key),
            "size that it states",
        );
    });
}
