//! Checks and decompresses the shortint key that lies inside a compressed key of any layer.

use crate::Error;
use crate::stock_key::{
    Size, check_compressed, multi_bit_grouping, multi_bit_to_fourier, to_fourier, try_decompress,
};
use fpt_core::Encoding;
use tfhe::core_crypto::prelude::{
    LweKeyswitchKeyOwned, SeededLweKeyswitchKeyOwned, UnsignedInteger, UnsignedTorus,
};
use tfhe::shortint::atomic_pattern::compressed::CompressedAtomicPatternServerKey as Compressed;
use tfhe::shortint::atomic_pattern::{
    AtomicPatternServerKey, KS32AtomicPatternServerKey, StandardAtomicPatternServerKey,
};
use tfhe::shortint::server_key::{
    CompressedModulusSwitchConfiguration, SerializableShortintBootstrappingKey,
    ShortintBootstrappingKey, ShortintCompressedBootstrappingKey,
};
use tfhe::shortint::{CompressedServerKey, ServerKey};

/// Decompresses `key` to the same numbers in every process. `other_parts` is the size of whatever
/// the caller will decompress with it, since the limit is on the whole.
pub(crate) fn decompress(key: &CompressedServerKey, other_parts: Size) -> Result<ServerKey, Error> {
    let compressed = &key.compressed_ap_server_key;
    let ciphertext_modulus = compressed.ciphertext_modulus();
    let atomic_pattern = match compressed {
        Compressed::Standard(parts) => {
            let bootstrap = parts.bootstrapping_key();
            let key_switch = parts.key_switching_key();
            let (bootstrapping_key, key_switching_key) =
                decompress_parts(bootstrap, key_switch, other_parts)?;
            AtomicPatternServerKey::Standard(StandardAtomicPatternServerKey {
                key_switching_key,
                bootstrapping_key,
                pbs_order: parts.pbs_order(),
            })
        }
        Compressed::KeySwitch32(parts) => {
            let bootstrap = parts.bootstrapping_key();
            let key_switch = parts.key_switching_key();
            let (bootstrapping_key, key_switching_key) =
                decompress_parts(bootstrap, key_switch, other_parts)?;
            AtomicPatternServerKey::KeySwitch32(KS32AtomicPatternServerKey {
                key_switching_key,
                bootstrapping_key,
                ciphertext_modulus,
            })
        }
    };
    Ok(ServerKey {
        atomic_pattern,
        message_modulus: key.message_modulus,
        carry_modulus: key.carry_modulus,
        max_degree: key.max_degree,
        max_noise_level: key.max_noise_level,
        ciphertext_modulus,
    })
}

fn decompress_parts<Word: UnsignedTorus>(
    bootstrap: &ShortintCompressedBootstrappingKey<Word>,
    key_switch: &SeededLweKeyswitchKeyOwned<Word>,
    other_parts: Size,
) -> Result<(ShortintBootstrappingKey<Word>, LweKeyswitchKeyOwned<Word>), Error> {
    use ShortintCompressedBootstrappingKey::{Classic, MultiBit};

    // No size depends on the message space.
    let encoding = Encoding::shortint(1, 1);
    match bootstrap {
        Classic {
            bsk,
            modulus_switch_noise_reduction_key: modulus_switch,
        } => {
            let other_parts = other_parts + modulus_switch_size(modulus_switch);
            check_compressed(bsk, 1, key_switch, encoding, other_parts)?;
        }
        MultiBit { seeded_bsk, .. } => {
            let grouping = multi_bit_grouping(seeded_bsk.grouping_factor())?;
            check_compressed(seeded_bsk, grouping, key_switch, encoding, other_parts)?;
        }
    }
    try_decompress(|| {
        let bootstrap = match bootstrap {
            Classic {
                bsk,
                modulus_switch_noise_reduction_key: modulus_switch,
            } => ShortintBootstrappingKey::Classic {
                bsk: to_fourier(bsk),
                modulus_switch_noise_reduction_key: modulus_switch.decompress(),
            },
            // TFHE-rs sets the key's own thread count in this conversion.
            MultiBit {
                seeded_bsk,
                deterministic_execution,
            } => ShortintBootstrappingKey::from(SerializableShortintBootstrappingKey::MultiBit {
                fourier_bsk: multi_bit_to_fourier(seeded_bsk),
                deterministic_execution: *deterministic_execution,
            }),
        };
        let key_switch = key_switch.as_view().par_decompress_into_lwe_keyswitch_key();
        (bootstrap, key_switch)
    })
}

/// The drift technique has encryptions of zero.
pub(crate) fn modulus_switch_size(
    modulus_switch: &CompressedModulusSwitchConfiguration<impl UnsignedInteger>,
) -> Size {
    match modulus_switch {
        CompressedModulusSwitchConfiguration::DriftTechniqueNoiseReduction(drift) => {
            let zeros = &drift.modulus_switch_zeros;
            Size::of_seeded(zeros.as_ref(), 1, zeros.lwe_size().0)
        }
        CompressedModulusSwitchConfiguration::Standard
        | CompressedModulusSwitchConfiguration::CenteredMeanNoiseReduction => Size::default(),
    }
}
