//! Decompresses a high-level key, once the sizes of all of its parts are within the limit.
//! TFHE-rs shows a part's sizes only by consuming it, so each is measured on a copy.

use crate::Error;
use crate::shortint::{self, modulus_switch_size};
use crate::stock_key::{Size, try_decompress};
use tfhe::core_crypto::prelude::{
    SeededLweMultiBitBootstrapKeyOwned, SeededLwePackingKeyswitchKeyOwned, UnsignedInteger,
};
use tfhe::integer::compression_keys::CompressedDecompressionKey;
use tfhe::integer::key_switching_key::CompressedKeySwitchingKeyMaterial;
use tfhe::integer::noise_squashing::CompressedNoiseSquashingKey;
use tfhe::shortint::noise_squashing::CompressedShortint128BootstrappingKey;
use tfhe::shortint::noise_squashing::atomic_pattern::compressed::CompressedAtomicPatternNoiseSquashingKey as SquashingPattern;
use tfhe::shortint::oprf::{CompressedOprfBootstrappingKey, CompressedOprfServerKey};
use tfhe::shortint::server_key::ShortintCompressedBootstrappingKey;
use tfhe::{
    CompressedReRandomizationKey, CompressedReRandomizationKeySwitchingKey, CompressedServerKey,
    ServerKey, integer,
};

pub(super) fn decompress(key: &CompressedServerKey) -> Result<ServerKey, Error> {
    let (
        compute,
        casting,
        compression,
        decompression,
        squashing,
        squashed_compression,
        rerandomization,
        oprf,
        transciphering,
        tag,
    ) = key.clone().into_raw_parts();

    let other_parts = [
        casting.clone().map(casting_size),
        compression
            .clone()
            .map(|key| packing_size(&key.into_raw_parts().packing_key_switching_key)),
        decompression.clone().map(decompression_size),
        squashing.clone().map(squashing_size),
        squashed_compression
            .clone()
            .map(|key| packing_size(&key.into_raw_parts().packing_key_switching_key)),
        rerandomization.clone().map(rerandomization_size),
        oprf.clone().map(|key| oprf_size(key.into_raw_parts())),
        transciphering
            .clone()
            .map(|key| oprf_size(key.into_raw_parts())),
    ];
    let other_parts = other_parts.into_iter().flatten().sum();
    let compute = shortint::decompress(&compute.into_raw_parts(), other_parts)?;

    try_decompress(|| {
        ServerKey::from_raw_parts(
            integer::ServerKey::from_raw_parts(compute),
            casting.map(|key| key.decompress()),
            compression.map(|key| key.decompress()),
            decompression.map(|key| key.decompress()),
            squashing.map(|key| key.decompress()),
            squashed_compression.map(|key| key.decompress()),
            rerandomization.map(|key| key.decompress()),
            oprf.map(|key| key.expand().to_fourier()),
            transciphering.map(|key| key.expand().to_fourier()),
            tag,
        )
    })
}

fn casting_size(key: CompressedKeySwitchingKeyMaterial) -> Size {
    let (key_switch, ..) = key.into_raw_parts().into_raw_parts();
    Size::of_key_switch(&key_switch)
}

fn packing_size(key: &SeededLwePackingKeyswitchKeyOwned<impl UnsignedInteger>) -> Size {
    let polynomial_size = key.output_key_polynomial_size().0;
    Size::of_seeded(key.as_ref(), polynomial_size, key.output_glwe_size().0)
}

fn multi_bit_size(key: &SeededLweMultiBitBootstrapKeyOwned<impl UnsignedInteger>) -> Size {
    Size::of_seeded(key.as_ref(), key.polynomial_size().0, key.glwe_size().0)
}

fn decompression_size(key: CompressedDecompressionKey) -> Size {
    let (bootstrap, _) = key.into_raw_parts().into_raw_parts();
    match &bootstrap {
        ShortintCompressedBootstrappingKey::Classic {
            bsk,
            modulus_switch_noise_reduction_key: modulus_switch,
        } => Size::of_bootstrap(bsk) + modulus_switch_size(modulus_switch),
        ShortintCompressedBootstrappingKey::MultiBit { seeded_bsk, .. } => {
            multi_bit_size(seeded_bsk)
        }
    }
}

fn squashing_size(key: CompressedNoiseSquashingKey) -> Size {
    fn size(bootstrap: &CompressedShortint128BootstrappingKey<impl UnsignedInteger>) -> Size {
        match bootstrap {
            CompressedShortint128BootstrappingKey::Classic {
                bsk,
                modulus_switch_noise_reduction_key: modulus_switch,
            } => Size::of_bootstrap(bsk) + modulus_switch_size(modulus_switch),
            CompressedShortint128BootstrappingKey::MultiBit { bsk, .. } => multi_bit_size(bsk),
        }
    }
    match key.into_raw_parts().atomic_pattern() {
        SquashingPattern::Standard(pattern) => size(pattern.bootstrapping_key()),
        SquashingPattern::KeySwitch32(pattern) => size(pattern.bootstrapping_key()),
    }
}

fn rerandomization_size(key: CompressedReRandomizationKey) -> Size {
    match key {
        CompressedReRandomizationKey::LegacyDedicatedCPK { ksk } => match ksk {
            CompressedReRandomizationKeySwitchingKey::UseCPKEncryptionKSK => Size::default(),
            CompressedReRandomizationKeySwitchingKey::DedicatedKSK(key) => casting_size(key),
        },
        CompressedReRandomizationKey::DerivedCPKWithoutKeySwitch { cpk } => {
            // Its one mask is as long as its body.
            let (public_key, _) = cpk.into_raw_parts().into_raw_parts();
            Size::of_seeded(public_key.as_ref(), public_key.lwe_dimension().0, 2)
        }
    }
}

fn oprf_size(key: CompressedOprfServerKey) -> Size {
    match &key.into_raw_parts() {
        CompressedOprfBootstrappingKey::Classic { seeded_bsk } => Size::of_bootstrap(seeded_bsk),
        CompressedOprfBootstrappingKey::MultiBit { seeded_bsk, .. } => multi_bit_size(seeded_bsk),
    }
}
