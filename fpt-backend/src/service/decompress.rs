//! Decompresses lists. Each block is one coefficient of a packed GLWE ciphertext, which a bootstrap
//! under the decompression key takes back to the computation's secret.

use super::list::{ExpandedList, Label, check_moduli, count_blocks, malformed};
use super::parts;
use crate::Error;
use crate::device::{Job, KeySwitch, Table};
use crate::shortint::{Layer, fresh_block};
use std::collections::hash_map::{Entry, HashMap};
use std::ops::Range;
use tfhe::conformance::ParameterSetConformant;
use tfhe::core_crypto::prelude::compressed_modulus_switched_glwe_ciphertext::CompressedModulusSwitchedGlweCiphertext;
use tfhe::core_crypto::prelude::{
    GlweCiphertextConformanceParams, LweCiphertext, LweCiphertextCount, LweSize, MonomialDegree,
    extract_lwe_sample_from_glwe_ciphertext,
};
use tfhe::integer::ciphertext::DataKind;
use tfhe::prelude::{CiphertextList, Tagged};
use tfhe::shortint::ciphertext::Degree;
use tfhe::shortint::{self, AtomicPatternKind, CarryModulus, CiphertextModulus, MessageModulus};
use tfhe::{CompressedCiphertextList, ServerKey};

type PackedGlwe = CompressedModulusSwitchedGlweCiphertext<u64>;

/// The value at each index of each list, in the order given.
pub(super) fn values(
    key: &ServerKey,
    wanted: &[(&CompressedCiphertextList, usize)],
) -> Result<ExpandedList, Error> {
    let queue = parts::decompression(key)?;
    let (shape, blocks_key) = (queue.shape(), key.shortint());
    if blocks_key.ciphertext_lwe_dimension().0 != shape.extracted_dimension() {
        return Err(Error::UnsupportedKey(
            "its key switch comes last, so it cannot compute on what a list decompresses to".into(),
        ));
    }
    if blocks_key.message_modulus.0 != blocks_key.carry_modulus.0 {
        return Err(Error::UnsupportedKey(
            "lists are decompressed only where the message and carry moduli are equal".into(),
        ));
    }

    // A list that is named many times is read and checked once.
    let mut opened = HashMap::new();
    for &(list, _) in wanted {
        if let Entry::Vacant(entry) = opened.entry(std::ptr::from_ref(list)) {
            entry.insert(Opened::new(list, blocks_key, shape.lwe_dimension)?);
        }
    }
    let mut labels = Vec::with_capacity(wanted.len());
    let mut places = Vec::new();
    for &(list, index) in wanted {
        let list = &opened[&std::ptr::from_ref(list)];
        let (label, blocks) = list.value(index)?;
        labels.push(label.clone());
        places.extend(blocks.clone().map(|block| (list, block)));
    }

    let modulus = blocks_key.message_modulus;
    let table = rescaling_table(modulus.0, shape.polynomial_size);
    let jobs = places.into_iter().map(|(list, block)| {
        let lwe = list.extract(block, shape.lwe_dimension);
        Job::bootstrap(lwe, table.clone(), KeySwitch::Omitted)
    });
    let degree = Degree::new(modulus.0 - 1);
    let blocks = queue
        .run(jobs)
        .map(|output| Ok(fresh_block(blocks_key, output?.remove(0), degree)))
        .collect::<Result<_, Error>>()?;
    Ok(ExpandedList::new(
        labels,
        blocks,
        modulus,
        key.tag().clone(),
    ))
}

/// Compression moves a message up into the place of its carry. This table moves it back, with a box
/// centred on each of the `modulus` messages.
fn rescaling_table(modulus: u64, polynomial_size: usize) -> Table {
    let size = polynomial_size as u64;
    let step = (1 << 63) / (modulus * modulus);
    // The last half box belongs to the message 0, whose negation is 0 too.
    let nearest = |rotation: u64| (rotation * modulus + size / 2) / size % modulus;
    Table::new(Vec::from_iter(
        (0..size).map(|rotation| nearest(rotation) * step),
    ))
}

/// A list whose sizes agree with one another and with the key.
struct Opened {
    glwes: Vec<PackedGlwe>,
    blocks_per_glwe: usize,
    values: Vec<(Label, Range<usize>)>,
}

impl Opened {
    fn new(
        list: &CompressedCiphertextList,
        key: &shortint::ServerKey,
        dimension: usize,
    ) -> Result<Self, Error> {
        // Its fields are private, and its serialised form is the one way to read them.
        type Meta = (
            CiphertextModulus,
            MessageModulus,
            CarryModulus,
            AtomicPatternKind,
            LweCiphertextCount,
        );
        let (inner, _, metadata) = list.clone().into_raw_parts();
        let (glwes, meta, kinds): (Vec<PackedGlwe>, Option<Meta>, Vec<DataKind>) =
            bincode::serialize(&inner)
                .and_then(|bytes| bincode::deserialize(&bytes))
                .map_err(malformed)?;

        let blocks_per_glwe = match meta {
            None => 0,
            Some((_, message, carry, _, count)) => {
                check_moduli(key, message, carry)?;
                count.0
            }
        };
        glwes
            .iter()
            .try_for_each(|glwe| check_glwe(glwe, dimension))?;
        let held = count_held(&glwes, blocks_per_glwe)?;
        let stated = count_blocks(&kinds, key.message_modulus);
        if held != stated || metadata.len() != kinds.len() {
            return Err(malformed(format_args!(
                "it holds {held} blocks and labels for {} values, but states {stated} and {}",
                metadata.len(),
                kinds.len()
            )));
        }

        let mut values = Vec::with_capacity(kinds.len());
        let mut start = 0;
        for (index, (kind, metadata)) in kinds.into_iter().zip(metadata).enumerate() {
            let label = Label {
                kind,
                fhe_type: list.get_kind_of(index),
                metadata,
            };
            let end = start + kind.num_blocks(key.message_modulus);
            values.push((label, start..end));
            start = end;
        }
        Ok(Self {
            glwes,
            blocks_per_glwe,
            values,
        })
    }

    fn value(&self, index: usize) -> Result<&(Label, Range<usize>), Error> {
        self.values.get(index).ok_or_else(|| {
            let length = self.values.len();
            Error::Input(format!("there is no index {index} in a list of {length}"))
        })
    }

    fn extract(&self, block: usize, dimension: usize) -> Vec<u64> {
        let glwe = self.glwes[block / self.blocks_per_glwe].extract();
        let mut lwe = LweCiphertext::new(0, LweSize(dimension + 1), glwe.ciphertext_modulus());
        let coefficient = MonomialDegree(block % self.blocks_per_glwe);
        extract_lwe_sample_from_glwe_ciphertext(&glwe, &mut lwe, coefficient);
        lwe.into_container()
    }
}

fn check_glwe(glwe: &PackedGlwe, dimension: usize) -> Result<(), Error> {
    let (glwe_dim, polynomial_size) = (glwe.glwe_dimension(), glwe.polynomial_size());
    let found = glwe_dim.0.saturating_mul(polynomial_size.0);
    if found != dimension {
        return Err(Error::dimension(dimension, found));
    }
    let expected = GlweCiphertextConformanceParams {
        glwe_dim,
        polynomial_size,
        ct_modulus: CiphertextModulus::new_native(),
    };
    if !glwe.is_conformant(&expected) {
        return Err(malformed("a ciphertext is not of the size that it states"));
    }
    Ok(())
}

/// The blocks in `glwes`, all of which but the last must be full.
fn count_held(glwes: &[PackedGlwe], blocks_per_glwe: usize) -> Result<usize, Error> {
    let counts = Vec::from_iter(glwes.iter().map(|glwe| glwe.bodies_count().0));
    if let Some((&last, full)) = counts.split_last()
        && (last > blocks_per_glwe || full.iter().any(|&count| count != blocks_per_glwe))
    {
        return Err(malformed("its ciphertexts are not filled as it states"));
    }
    Ok(counts.iter().sum())
}
