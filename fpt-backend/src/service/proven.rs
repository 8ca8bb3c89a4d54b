//! Has TFHE-rs verify a proven compact list, and then expands it as any other.

use super::expand::Opened;
use super::list::{ExpandedList, malformed};
use crate::threads::in_loading_pool;
use crate::{Error, FptKey};
use std::panic::{AssertUnwindSafe, catch_unwind};
use tfhe::integer::ciphertext::{ProvenCompactCiphertextList as ProvenBlocks, ReRandomizationSeed};
use tfhe::zk::CompactPkeCrs;
use tfhe::{CompactPublicKey, ProvenCompactCiphertextList, ServerKey, Tag};

/// With a `seed`, the list is re-randomised between the two steps.
pub(super) fn verify_and_expand(
    key: &ServerKey,
    list: &ProvenCompactCiphertextList,
    crs: &CompactPkeCrs,
    public_key: &CompactPublicKey,
    metadata: &[u8],
    seed: Option<ReRandomizationSeed>,
) -> Result<ExpandedList, Error> {
    let backend = key.backend()?;
    // Its fields are private, and its serialised form is the one way to read them.
    let (mut blocks, tag): (ProvenBlocks, Tag) = bincode::serialize(list)
        .and_then(|bytes| bincode::deserialize(&bytes))
        .map_err(malformed)?;

    let admit = || {
        if list.verify(crs, public_key, metadata).is_invalid() {
            return Err(Error::Input(
                "the list's proof does not hold for this CRS, public key and metadata".into(),
            ));
        }
        let Some(seed) = seed else { return Ok(()) };
        let (public_key, _) = public_key.clone().into_raw_parts();
        blocks.re_randomize(&public_key, seed).map_err(malformed)
    };
    // TFHE-rs panics on some lists whose sizes are not those of the CRS.
    in_loading_pool(|| catch_unwind(AssertUnwindSafe(admit)))
        .map_err(|error| backend.no_thread(error))?
        .map_err(|_| malformed("TFHE-rs cannot verify it"))??;

    let (proven, kinds) = blocks.into_raw_parts();
    let pieces = proven.into_raw_parts().into_iter().map(|(piece, _)| piece);
    let opened = Opened {
        pieces: pieces.collect(),
        kinds,
        tag,
    };
    // TFHE-rs looks for the moduli in the first piece, even if there is none.
    let has_pieces = !opened.pieces.is_empty();
    opened.expand(key, |index| has_pieces.then(|| list.get_kind_of(index))?)
}
