//! Checks a compressed key before TFHE-rs decompresses it.

use fpt_core::key::check_sizes;
use fpt_core::{Encoding, Error, KeyShape};
use std::panic::{AssertUnwindSafe, catch_unwind};
use tfhe::core_crypto::prelude::{
    SeededLweBootstrapKeyOwned, SeededLweKeyswitchKeyOwned, UnsignedInteger,
};

/// TFHE-rs decompresses to whatever sizes a key states, even if that exhausts memory.
pub(crate) fn check_compressed(
    bootstrap: &SeededLweBootstrapKeyOwned<impl UnsignedInteger>,
    key_switch: &SeededLweKeyswitchKeyOwned<impl UnsignedInteger>,
    encoding: Encoding,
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
    );
    // It holds the body of each ciphertext, and a seed for the masks.
    let spectra = bootstrap.as_ref().len().saturating_mul(columns) / 2;
    let words = key_switch.as_ref().len().saturating_mul(row_size);
    check_sizes(&shape.with_encoding(encoding), spectra, words, row_size)
}

/// [`check_compressed`] leaves a key's seeds unchecked, since TFHE-rs alone can read those.
pub(crate) fn try_decompress<Key>(decompress: impl FnOnce() -> Key) -> Result<Key, Error> {
    catch_unwind(AssertUnwindSafe(decompress))
        .map_err(|_| Error::UnsupportedKey("TFHE-rs cannot decompress it".into()))
}
