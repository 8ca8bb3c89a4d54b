//! The methods that stand in for those of TFHE-rs which refuse a foreign key, or go past it.

use super::list::ExpandedList;
use super::random::Random;
use super::{decompress, expand, random};
use crate::{Error, FptKey};
use std::num::NonZeroU64;
use tfhe::prelude::{CiphertextList, SquashNoise};
use tfhe::{
    CompactCiphertextList, CompressedCiphertextList, FheUint, FheUintId, OprfSeed, ServerKey,
};
#[cfg(feature = "zk-pok")]
use {
    super::proven,
    tfhe::integer::ciphertext::ReRandomizationSeed,
    tfhe::zk::CompactPkeCrs,
    tfhe::{CompactPublicKey, ProvenCompactCiphertextList},
};

/// A service's other bootstraps, for the `tfhe::ServerKey` that a [`Backend`](crate::Backend)
/// returns. Each call fills batches from its own thread, and needs no key to be set there.
///
/// ```no_run
/// use fpt_backend::FptServerKey;
/// use tfhe::{CompactCiphertextList, CompressedCiphertextList, FheUint64, Seed, ServerKey};
///
/// # fn serve(key: ServerKey, request: CompactCiphertextList, state: CompressedCiphertextList)
/// # -> Result<(), fpt_backend::Error> {
/// let amount: Option<FheUint64> = key.expand(&request)?.get(0)?;
/// let balance: Option<FheUint64> = key.decompress(&state)?.get(0)?;
/// let bonus: FheUint64 = key.generate_oblivious_pseudo_random_bounded(Seed(1), 8)?;
/// # Ok(()) }
/// ```
///
/// # Errors
/// Every method fails if no backend made the key, if the key lacks the part that it needs, or if
/// the device refuses that part or fails. A list that is malformed, or of other parameters, is
/// refused before any of it runs.
pub trait FptServerKey: FptKey {
    /// All values of `list`, as its `get` gives them.
    fn decompress(&self, list: &CompressedCiphertextList) -> Result<ExpandedList, Error> {
        let all = (0..list.len()).map(|index| (list, index));
        self.decompress_values(&Vec::from_iter(all))
    }

    /// The value at each index of each list, in the order given, and no others.
    fn decompress_values(
        &self,
        wanted: &[(&CompressedCiphertextList, usize)],
    ) -> Result<ExpandedList, Error>;

    /// What `list.expand_with_key` gives: the values cast to the computation's secret if they are
    /// under another, unpacked, and cut to the bits that their types have.
    fn expand(&self, list: &CompactCiphertextList) -> Result<ExpandedList, Error>;

    /// [`Self::expand`], once TFHE-rs has verified the list's proofs on the CPU. A proof that does
    /// not hold is an [`Error::Input`].
    #[cfg(feature = "zk-pok")]
    fn verify_and_expand(
        &self,
        list: &ProvenCompactCiphertextList,
        crs: &CompactPkeCrs,
        public_key: &CompactPublicKey,
        metadata: &[u8],
    ) -> Result<ExpandedList, Error>;

    /// [`Self::verify_and_expand`], with the list re-randomised by TFHE-rs between the two.
    #[cfg(feature = "zk-pok")]
    fn verify_re_randomize_and_expand(
        &self,
        list: &ProvenCompactCiphertextList,
        crs: &CompactPkeCrs,
        public_key: &CompactPublicKey,
        metadata: &[u8],
        seed: ReRandomizationSeed,
    ) -> Result<ExpandedList, Error>;

    /// The `FheUint`, `FheInt` or `FheBool` that TFHE-rs's function of this name draws from `seed`.
    fn generate_oblivious_pseudo_random<T: Random>(&self, seed: impl OprfSeed) -> Result<T, Error>;

    /// The same, below 2^`random_bits_count`. More bits than the type has, its sign aside, are an
    /// [`Error::Input`].
    fn generate_oblivious_pseudo_random_bounded<T: Random>(
        &self,
        seed: impl OprfSeed,
        random_bits_count: u64,
    ) -> Result<T, Error>;

    /// The same, below `excluded_upper_bound`. That stands for TFHE-rs's `RangeForRandom`, which
    /// cannot be read. The distance from uniform is under `max_distance`, or else 2^−128.
    fn generate_oblivious_pseudo_random_custom_range<Id: FheUintId>(
        &self,
        seed: impl OprfSeed,
        excluded_upper_bound: NonZeroU64,
        max_distance: Option<f64>,
    ) -> Result<FheUint<Id>, Error>;

    /// `value.squash_noise()` under the stock key. Its bootstraps have 128-bit words, which no
    /// device takes, so TFHE-rs does them on the CPU.
    fn squash_noise<T>(&self, value: &T) -> Result<T::Output, Error>
    where
        T: SquashNoise<Output: Send> + Sync;
}

impl FptServerKey for ServerKey {
    fn decompress_values(
        &self,
        wanted: &[(&CompressedCiphertextList, usize)],
    ) -> Result<ExpandedList, Error> {
        decompress::values(self, wanted)
    }

    fn expand(&self, list: &CompactCiphertextList) -> Result<ExpandedList, Error> {
        expand::list(self, list)
    }

    #[cfg(feature = "zk-pok")]
    fn verify_and_expand(
        &self,
        list: &ProvenCompactCiphertextList,
        crs: &CompactPkeCrs,
        public_key: &CompactPublicKey,
        metadata: &[u8],
    ) -> Result<ExpandedList, Error> {
        proven::verify_and_expand(self, list, crs, public_key, metadata, None)
    }

    #[cfg(feature = "zk-pok")]
    fn verify_re_randomize_and_expand(
        &self,
        list: &ProvenCompactCiphertextList,
        crs: &CompactPkeCrs,
        public_key: &CompactPublicKey,
        metadata: &[u8],
        seed: ReRandomizationSeed,
    ) -> Result<ExpandedList, Error> {
        proven::verify_and_expand(self, list, crs, public_key, metadata, Some(seed))
    }

    fn generate_oblivious_pseudo_random<T: Random>(&self, seed: impl OprfSeed) -> Result<T, Error> {
        random::value(self, seed.into_bytes().as_ref(), None)
    }

    fn generate_oblivious_pseudo_random_bounded<T: Random>(
        &self,
        seed: impl OprfSeed,
        random_bits_count: u64,
    ) -> Result<T, Error> {
        random::value(self, seed.into_bytes().as_ref(), Some(random_bits_count))
    }

    fn generate_oblivious_pseudo_random_custom_range<Id: FheUintId>(
        &self,
        seed: impl OprfSeed,
        excluded_upper_bound: NonZeroU64,
        max_distance: Option<f64>,
    ) -> Result<FheUint<Id>, Error> {
        let seed = seed.into_bytes();
        random::below(self, seed.as_ref(), excluded_upper_bound, max_distance)
    }

    fn squash_noise<T>(&self, value: &T) -> Result<T::Output, Error>
    where
        T: SquashNoise<Output: Send> + Sync,
    {
        let backend = self.backend()?;
        if !self.stock().supports_noise_squashing() {
            return Err(Error::UnsupportedKey(
                "it has no key for squashing noise; `enable_noise_squashing` adds one".into(),
            ));
        }
        let squashed = backend.try_with_stock(self, || value.squash_noise())?;
        squashed.map_err(|error| Error::Input(error.to_string()))
    }
}
