//! Stock keys that need no key switch, because the LWE secret is the GLWE secret (n = kN).
//!
//! A server key cannot show that two secrets are equal, but it can hold a key switching key that
//! changes nothing. Leaving that key switch out is right whatever the secrets are.

use crate::params::without_key_switch;
use tfhe::boolean::client_key::ClientKey;
use tfhe::boolean::parameters::BooleanParameters;
use tfhe::boolean::server_key::ServerKey;
use tfhe::core_crypto::prelude::{LweKeyswitchKeyOwned, LweSecretKey};

/// Has TFHE-rs make keys whose gates are a bootstrap alone, as in the FPT paper's Game of Life.
///
/// They keep the GLWE key and the bootstrap of `parameters`, and encrypt under that key with its
/// noise. A bootstrap then takes kN steps in place of n, and has more noise. Both keys are stock:
/// they serialise, and TFHE-rs computes with them.
///
/// The key switching key is the identity matrix, which is public and only rounds a mask to 20 bits.
/// FPT checks every word of it, and only then leaves the key switch out, on every device. Any other
/// key keeps its key switch, also one that TFHE-rs makes or compresses for the same client.
///
/// Such a key gets the noise figures of the listed set with the same k, N and bootstrap
/// decomposition. If yours differ, state them with [`Backend::with_noise`](crate::Backend::with_noise).
///
/// The bootstrapping key encrypts the one secret under itself. So circular security is assumed, as
/// it is for the cycle of two keys in an ordinary set.
///
/// ```
/// use fpt_backend::{Backend, gen_keys_without_key_switch, params::TOY};
/// use tfhe::boolean::prelude::*;
///
/// let (client, stock) = gen_keys_without_key_switch(&TOY.parameters);
/// let backend = Backend::open("cpu")?;
/// let key = backend.boolean_key(&stock)?;
/// assert!(client.decrypt(&key.xor(&client.encrypt(true), &client.encrypt(false))));
/// assert_eq!(backend.stats().key_switches, 0);
/// # Ok::<(), fpt_backend::Error>(())
/// ```
pub fn gen_keys_without_key_switch(parameters: &BooleanParameters) -> (ClientKey, ServerKey) {
    let (_, glwe, parameters) = ClientKey::new(&without_key_switch(*parameters)).into_raw_parts();
    let lwe = LweSecretKey::from_container(glwe.as_ref().to_vec());
    let client = ClientKey::new_from_raw_parts(lwe, glwe, parameters);
    let (bootstrap, mut key_switch, order) = ServerKey::new(&client).into_raw_parts();
    let identity: Vec<_> = identity_words(&key_switch).collect();
    key_switch.as_mut().copy_from_slice(&identity);
    let server = ServerKey::from_raw_parts(bootstrap, key_switch, order);
    (client, server)
}

/// Whether `key` gives back each ciphertext, but for rounding. It has passed `check_key`.
pub(super) fn is_identity(key: &LweKeyswitchKeyOwned<u32>) -> bool {
    key.input_key_lwe_dimension() == key.output_key_lwe_dimension()
        && key.as_ref().iter().copied().eq(identity_words(key))
}

/// A key switch subtracts each digit of word i times a row, so that row is minus the digit's
/// weight, in word i. TFHE-rs stores the least significant digit's row first.
fn identity_words(like: &LweKeyswitchKeyOwned<u32>) -> impl Iterator<Item = u32> + use<> {
    let n = like.output_key_lwe_dimension().0;
    let base_log = like.decomposition_base_log().0;
    let levels = like.decomposition_level_count().0;
    (0..n * levels).flat_map(move |row| {
        let weight = 1u32 << (32 - base_log * (levels - row % levels));
        (0..=n).map(move |word| weight.wrapping_neg() * u32::from(word == row / levels))
    })
}
