//! Expands compact lists. A sender may have put anything in a block, so each goes through a table
//! that keeps only the bits that its type has. The same bootstrap ends a cast and unpacks a pair.

use super::list::{ExpandedList, Label, check_moduli, count_blocks, malformed};
use super::parts;
use crate::shortint::{Layer, Lookup, cast};
use crate::{Error, FptKey};
use tfhe::conformance::{ListSizeConstraint, ParameterSetConformant};
use tfhe::core_crypto::prelude::{
    ContiguousEntityContainer, LweCiphertext, LweCiphertextList,
    LweCiphertextListConformanceParams, LweCiphertextOwned, LweDimension,
    expand_lwe_compact_ciphertext_list,
};
use tfhe::integer::ciphertext::DataKind;
use tfhe::shortint::ciphertext::CompactCiphertextList as CompactBlocks;
use tfhe::shortint::{self, CiphertextModulus};
use tfhe::{CompactCiphertextList, FheTypes, ServerKey, Tag};

const ASCII_BITS: u32 = 7;

/// The fields of a compact list, proven or not. A proven one has a piece for each proof.
pub(super) struct Opened {
    pub(super) pieces: Vec<CompactBlocks>,
    pub(super) kinds: Vec<DataKind>,
    pub(super) tag: Tag,
}

pub(super) fn list(key: &ServerKey, list: &CompactCiphertextList) -> Result<ExpandedList, Error> {
    // Its fields are private, and its serialised form is the one way to read them.
    let (blocks, kinds, tag) = bincode::serialize(list)
        .and_then(|bytes| bincode::deserialize(&bytes))
        .map_err(malformed)?;
    let opened = Opened {
        pieces: vec![blocks],
        kinds,
        tag,
    };
    opened.expand(key, |index| list.get_kind_of(index))
}

impl Opened {
    pub(super) fn expand(
        mut self,
        key: &ServerKey,
        type_of: impl Fn(usize) -> Option<FheTypes>,
    ) -> Result<ExpandedList, Error> {
        let (blocks_key, queue) = (key.shortint(), key.queue()?);
        let modulus = blocks_key.message_modulus;
        self.pieces
            .iter()
            .try_for_each(|piece| check_blocks(blocks_key, piece))?;
        self.pieces.retain(|piece| !piece.is_empty());
        let is_packed = self.pieces.first().is_some_and(CompactBlocks::is_packed);
        let is_cast = self
            .pieces
            .first()
            .is_some_and(CompactBlocks::needs_casting);

        let casting = is_cast.then(|| parts::casting(key)).transpose()?;
        let dimension = match casting {
            Some(casting) if casting.added_bits != 0 => {
                return Err(Error::UnsupportedKey(
                    "its compact public key has blocks of another size than its own".into(),
                ));
            }
            Some(casting) => casting.input_dimension(),
            None => queue.shape().ciphertext_dimension(),
        };
        for piece in &self.pieces {
            check_sizes(piece, dimension)?;
            if (piece.is_packed(), piece.needs_casting()) != (is_packed, is_cast) {
                return Err(malformed("its pieces are not of one kind"));
            }
        }
        let blocks_per_lwe = if is_packed { 2 } else { 1 };
        let stated = count_blocks(&self.kinds, modulus).div_ceil(blocks_per_lwe);
        let held: usize = self.pieces.iter().map(CompactBlocks::len).sum();
        if held != stated {
            return Err(malformed(format_args!(
                "it holds {held} ciphertexts, but its values take {stated}"
            )));
        }

        let filters = Filters::new(blocks_key)?;
        let lookups = filters.for_blocks(&self.kinds, blocks_key, blocks_per_lwe);
        let lookups = lookups.iter().copied().enumerate();
        let lwes: Vec<_> = self.pieces.iter().flat_map(ciphertexts).collect();
        let blocks = match casting {
            Some(casting) => {
                let switched = cast::switch(blocks_key, casting, &Vec::from_iter(&lwes))?;
                let input = |block: usize| switched[block / blocks_per_lwe].as_slice();
                let lookups = lookups.map(|(block, lookup)| (input(block), lookup));
                cast::bootstrap(blocks_key, casting, lookups)?
            }
            None => {
                let input = |block: usize| -> &[u64] { lwes[block / blocks_per_lwe].as_ref() };
                let lookups = lookups.map(|(block, lookup)| (input(block), lookup));
                cast::look_up(blocks_key, queue.shape().order(), lookups)?
            }
        };

        let labels = self.kinds.iter().enumerate().map(|(index, &kind)| Label {
            kind,
            fhe_type: type_of(index),
            metadata: Default::default(),
        });
        Ok(ExpandedList::new(
            labels.collect(),
            blocks,
            modulus,
            self.tag,
        ))
    }
}

fn check_blocks(key: &shortint::ServerKey, piece: &CompactBlocks) -> Result<(), Error> {
    check_moduli(key, piece.message_modulus, piece.carry_modulus)?;
    if piece.is_packed() && piece.carry_modulus.0 < piece.message_modulus.0 {
        return Err(malformed("it is packed, but a block has no room for two"));
    }
    Ok(())
}

fn check_sizes(piece: &CompactBlocks, dimension: usize) -> Result<(), Error> {
    let found = piece.ct_list.lwe_size().0.saturating_sub(1);
    if found != dimension {
        return Err(Error::dimension(dimension, found));
    }
    let expected = LweCiphertextListConformanceParams {
        lwe_dim: LweDimension(dimension),
        // Each has a word of its own, and TFHE-rs's sums overflow on far more.
        lwe_ciphertext_count_constraint: ListSizeConstraint::exact_size(
            piece.len().min(piece.size_elements()),
        ),
        ct_modulus: CiphertextModulus::new_native(),
    };
    if !dimension.is_power_of_two() || !piece.ct_list.is_conformant(&expected) {
        return Err(malformed(
            "it is not of the size and modulus that it states",
        ));
    }
    Ok(())
}

/// The LWE ciphertexts of a checked piece, each with a mask of its own.
fn ciphertexts(piece: &CompactBlocks) -> Vec<LweCiphertextOwned<u64>> {
    let compact = &piece.ct_list;
    let modulus = compact.ciphertext_modulus();
    let mut list = LweCiphertextList::new(
        0,
        compact.lwe_size(),
        compact.lwe_ciphertext_count(),
        modulus,
    );
    expand_lwe_compact_ciphertext_list(&mut list, compact);
    list.iter()
        .map(|lwe| LweCiphertext::from_container(lwe.as_ref().to_vec(), modulus))
        .collect()
}

/// For each kind of block, the tables that take it from the low and the high half of a ciphertext.
struct Filters {
    digit: [Lookup; 2],
    boolean: [Lookup; 2],
    /// The last block of a character, whose eighth bit must be clear.
    character_top: [Lookup; 2],
}

impl Filters {
    fn new(key: &shortint::ServerKey) -> Result<Self, Error> {
        let modulus = key.message_modulus.0;
        let halves = |filter: &dyn Fn(u64) -> u64| -> Result<_, Error> {
            let low = Lookup::new(key, |x| filter(x % modulus))?;
            let high = Lookup::new(key, |x| filter(x / modulus % modulus))?;
            Ok([low, high])
        };
        let top_bits = (ASCII_BITS - 1) % block_bits(key) + 1;
        Ok(Self {
            digit: halves(&|digit| digit)?,
            boolean: halves(&|digit| u64::from(digit != 0))?,
            character_top: halves(&|digit| digit % (1 << top_bits))?,
        })
    }

    /// The table of each block of the values of `kinds`.
    fn for_blocks(
        &self,
        kinds: &[DataKind],
        key: &shortint::ServerKey,
        blocks_per_lwe: usize,
    ) -> Vec<&Lookup> {
        let blocks_per_character = ASCII_BITS.div_ceil(block_bits(key)) as usize;
        let mut lookups = Vec::new();
        for kind in kinds {
            for count in 1..=kind.num_blocks(key.message_modulus) {
                let halves = match kind {
                    DataKind::Boolean => &self.boolean,
                    DataKind::String { .. } if count % blocks_per_character == 0 => {
                        &self.character_top
                    }
                    _ => &self.digit,
                };
                lookups.push(&halves[lookups.len() % blocks_per_lwe]);
            }
        }
        lookups
    }
}

fn block_bits(key: &shortint::ServerKey) -> u32 {
    key.message_modulus.0.max(2).ilog2()
}
