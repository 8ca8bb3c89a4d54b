//! Checks a compressed key before TFHE-rs decompresses it, to whatever sizes it states.

use super::load::multi_bit;
use crate::Error;
use crate::stock_key::{check_compressed, try_decompress};
use fpt_core::Encoding;
use tfhe::core_crypto::prelude::{SeededLweKeyswitchKeyOwned, UnsignedInteger};
use tfhe::shortint::CompressedServerKey;
use tfhe::shortint::atomic_pattern::compressed::CompressedAtomicPatternServerKey as Pattern;
use tfhe::shortint::server_key::ShortintCompressedBootstrappingKey;

/// Calls `decompress` if `key`, the shortint key inside what it decompresses, is sound.
pub(crate) fn checked<Key>(
    key: impl std::borrow::Borrow<CompressedServerKey>,
    decompress: impl FnOnce() -> Key,
) -> Result<Key, Error> {
    match &key.borrow().compressed_ap_server_key {
        Pattern::Standard(p) => check(p.bootstrapping_key(), p.key_switching_key()),
        Pattern::KeySwitch32(p) => check(p.bootstrapping_key(), p.key_switching_key()),
    }?;
    drop(key);
    try_decompress(decompress)
}

fn check<Word: UnsignedInteger>(
    bootstrap: &ShortintCompressedBootstrappingKey<Word>,
    key_switch: &SeededLweKeyswitchKeyOwned<Word>,
) -> Result<(), Error> {
    let ShortintCompressedBootstrappingKey::Classic { bsk, .. } = bootstrap else {
        return Err(multi_bit());
    };
    // No size depends on the message space.
    let encoding = Encoding::shortint(1, 1);
    check_compressed(bsk, key_switch, encoding)
}
