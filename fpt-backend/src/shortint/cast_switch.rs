//! The key switch that begins a cast, from another secret to one of ours. Devices switch only with
//! a key's own key switching key, so this one is TFHE-rs's, on the host.

use crate::Error;
use crate::threads::in_loading_pool;
use fpt_core::job::check_dimension;
use rayon::prelude::*;
use tfhe::core_crypto::prelude::{
    LweCiphertext, LweCiphertextOwned, LweKeyswitchKeyOwned, keyswitch_lwe_ciphertext,
};
use tfhe::shortint::atomic_pattern::AtomicPattern;
use tfhe::shortint::key_switching_key::KeySwitchingKeyMaterial;
use tfhe::shortint::{EncryptionKeyChoice, ServerKey};

/// A key switching key that has been checked against its destination.
pub(crate) struct CastSwitch {
    key: LweKeyswitchKeyOwned<u64>,
    /// The bits that a block has at the destination, less those that it has at the source.
    pub(crate) added_bits: i8,
    /// Whether its results have the dimension kN, and not n.
    pub(super) gives_large: bool,
}

impl CastSwitch {
    pub(crate) fn new(
        material: KeySwitchingKeyMaterial,
        destination: &ServerKey,
    ) -> Result<Self, Error> {
        let (key, added_bits, secret, _) = material.into_raw_parts();
        let pattern = &destination.atomic_pattern;
        let row_size = pattern.ciphertext_lwe_dimension_for_key(secret).0 + 1;
        let levels = key.decomposition_level_count().0;
        let kept_bits = levels.saturating_mul(key.decomposition_base_log().0);
        let words = key.as_ref().len();
        let block_bits = (destination.message_modulus.0 * destination.carry_modulus.0).ilog2();

        let fault = if key.output_lwe_size().0 != row_size
            || key.ciphertext_modulus() != pattern.ciphertext_modulus_for_key(secret)
        {
            "leads to a key of other parameters"
        } else if !(1..64).contains(&kept_bits) {
            "has a decomposition that does not fit in a word"
        } else if words == 0 || !words.is_multiple_of(levels * row_size) {
            "is not of the size that it states"
        } else if !(-16..block_bits as i8).contains(&added_bits) {
            "states a change of message size that no source can have"
        } else {
            return Ok(Self {
                key,
                added_bits,
                gives_large: secret == EncryptionKeyChoice::Big,
            });
        };
        Err(Error::UnsupportedKey(format!("the casting key {fault}")))
    }

    pub(crate) fn input_dimension(&self) -> usize {
        self.key.input_key_lwe_dimension().0
    }

    pub(super) fn check(&self, input: &LweCiphertextOwned<u64>) -> Result<(), Error> {
        check_dimension(input.as_ref().len(), self.input_dimension())?;
        match input.ciphertext_modulus() {
            modulus if modulus.is_native_modulus() => Ok(()),
            modulus => Err(Error::Input(format!(
                "the ciphertext has {modulus}, not the modulus 2^64"
            ))),
        }
    }

    /// Switches `inputs`, which have passed [`Self::check`], on a thread for each core.
    pub(super) fn apply(
        &self,
        inputs: &[&LweCiphertextOwned<u64>],
    ) -> std::io::Result<Vec<Vec<u64>>> {
        let switch = |input: &&LweCiphertextOwned<u64>| {
            let mut output =
                LweCiphertext::new(0, self.key.output_lwe_size(), self.key.ciphertext_modulus());
            keyswitch_lwe_ciphertext(&self.key, input, &mut output);
            output.into_container()
        };
        in_loading_pool(|| inputs.par_iter().map(switch).collect())
    }
}
