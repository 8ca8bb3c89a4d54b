//! Checks a compressed key before anything is allocated for it, and decompresses it under guard.

use super::size::{Size, check_device_copy};
use crate::threads::in_loading_pool;
use fpt_core::key::check_sizes;
use fpt_core::{Encoding, Error, KeyShape};
use std::panic::{AssertUnwindSafe, catch_unwind};
use tfhe::core_crypto::prelude::{
    SeededGgswCiphertextListOwned, SeededLweKeyswitchKeyOwned, UnsignedInteger,
};

/// TFHE-rs decompresses to whatever sizes a key states, even if that exhausts memory.
/// `other_parts` is the size of the rest of the key.
pub(crate) fn check_compressed<Word: UnsignedInteger>(
    bootstrap: &SeededGgswCiphertextListOwned<impl UnsignedInteger>,
    grouping: usize,
    key_switch: &SeededLweKeyswitchKeyOwned<Word>,
    encoding: Encoding,
    other_parts: Size,
) -> Result<(), Error> {
    let columns = bootstrap.glwe_size().0;
    let row_size = key_switch.output_lwe_size().0;
    let shape = KeyShape::new(
        row_size.saturating_sub(1),
        columns.saturating_sub(1),
        bootstrap.polynomial_size().0,
        (
            bootstrap.decomposition_base_log().0,
            bootstrap.decomposition_level_count().0,
        ),
        (
            key_switch.decomposition_base_log().0,
            key_switch.decomposition_level_count().0,
        ),
    )
    .with_grouping(grouping);
    // It holds the body of each ciphertext, and a seed for the masks.
    let spectra = bootstrap.as_ref().len().saturating_mul(columns) / 2;
    let words = key_switch.as_ref().len().saturating_mul(row_size);
    check_sizes(&shape.with_encoding(encoding), spectra, words, row_size)?;
    let size = Size::of_bootstrap(bootstrap) + Size::of_key_switch(key_switch) + other_parts;
    size.check(encoding)?;
    check_device_copy(&shape, Word::BITS)
}

/// [`check_compressed`] leaves a key's seeds unchecked, since TFHE-rs alone can read those.
pub(crate) fn try_decompress<Key: Send>(
    decompress: impl FnOnce() -> Key + Send,
) -> Result<Key, Error> {
    let no_thread =
        |error| Error::UnsupportedKey(format!("no thread starts to decompress it: {error}"));
    in_loading_pool(|| catch_unwind(AssertUnwindSafe(decompress)))
        .map_err(no_thread)?
        .map_err(|_| Error::UnsupportedKey("TFHE-rs cannot decompress it".into()))
}
