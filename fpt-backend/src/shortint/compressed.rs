//! Checks and decompresses the shortint key that lies inside a compressed key of any layer.

use crate::Error;
use crate::stock_key::{Size, check_compressed, to_fourier, try_decompress};
use fpt_core::Encoding;
use tfhe::core_crypto::prelude::{
    LweKeyswitchKeyOwned, SeededLweKeyswitchKeyOwned, UnsignedInteger, UnsignedTorus,
};
use tfhe::shortint::atomic_pattern::compressed::CompressedAtomicPatternServerKey as Compressed;
use tfhe::shortint::atomic_pattern::{
    AtomicPatternServerKey, KS32AtomicPatternServerKey, StandardAtomicPatternServerKey,
};
use tfhe::shortint::server_key::{
    CompressedModulusSwitchConfiguration, ShortintBootstrappingKey,
    ShortintCompressedBootstrappingKey,
};
use tfhe::shortint::{CompressedServerKey, ServerKey};

/// Decompresses `key` to the same numbers in every process. `other_parts` is the size of whatever
/// the caller will decompress with it, since the limit is on the whole.
pub(crate) fn decompress(key: &CompressedServerKey, other_parts: Size) -> Result<ServerKey, Error> {
    let compressed = &key.compressed_ap_server_key;
    let ciphertext_modulus = compressed.ciphertext_modulus();
    let atomic_pattern = match compressed {
        Compressed::Standard(parts) => {
            let (bootstrap, key_switch) = (parts.bootstrapping_key(), parts.key_switching_key());
            let (bootstrapping_key, key_switching_key) =
                decompress_parts(bootstrap, key_switch, other_parts)?;
            AtomicPatternServerKey::Standard(StandardAtomicPatternServerKey {
                key_switching_key,
                bootstrapping_key,
                pbs_order: parts.pbs_order(),
            })
        }
        Compressed::KeySwitch32(parts) => {
            let (bootstrap, key_switch) = (parts.bootstrapping_key(), parts.key_switching_key());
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
    let ShortintCompressedBootstrappingKey::Classic {
        bsk,
        modulus_switch_noise_reduction_key: modulus_switch,
    } = bootstrap
    else {
        return Err(multi_bit());
    };
    // No size depends on the message space.
    let encoding = Encoding::shortint(1, 1);
    let other_parts = other_parts + modulus_switch_size(modulus_switch);
    check_compressed(bsk, key_switch, encoding, other_parts)?;
    try_decompress(|| {
        let bootstrap = ShortintBootstrappingKey::Classic {
            bsk: to_fourier(bsk),
            modulus_switch_noise_reduction_key: modulus_switch.decompress(),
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

pub(super) fn multi_bit() -> Error {
    Error::UnsupportedKey(
        "it is a multi-bit key, and devices do only the classic blind rotation; \
         use classic parameters, such as TFHE-rs's default"
            .into(),
    )
}
