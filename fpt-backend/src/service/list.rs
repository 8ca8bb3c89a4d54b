//! The values of a list, once their blocks have been bootstrapped.

use crate::Error;
use tfhe::integer::ciphertext::DataKind;
use tfhe::prelude::Tagged;
use tfhe::shortint::{CarryModulus, Ciphertext, MessageModulus, ServerKey};
use tfhe::{FheTypes, HlExpandable, ReRandomizationMetadata, Tag};

/// The values of a compressed or compact list, ready to compute on. It has the methods of TFHE-rs's
/// `CiphertextList`, and they take no bootstrap.
// It does not implement that trait, which gains a method if any crate turns on `tfhe/gpu`.
#[derive(Clone)]
pub struct ExpandedList {
    values: Vec<Value>,
    tag: Tag,
}

/// What a list says of one of its values.
#[derive(Clone)]
pub(super) struct Label {
    pub(super) kind: DataKind,
    pub(super) fhe_type: Option<FheTypes>,
    pub(super) metadata: ReRandomizationMetadata,
}

#[derive(Clone)]
struct Value {
    label: Label,
    blocks: Vec<Ciphertext>,
}

impl ExpandedList {
    /// Deals out `blocks`, which are as many as the labels ask for.
    pub(super) fn new(
        labels: Vec<Label>,
        blocks: Vec<Ciphertext>,
        modulus: MessageModulus,
        tag: Tag,
    ) -> Self {
        let mut blocks = blocks.into_iter();
        let fill = |label: Label| Value {
            blocks: blocks
                .by_ref()
                .take(label.kind.num_blocks(modulus))
                .collect(),
            label,
        };
        Self {
            values: labels.into_iter().map(fill).collect(),
            tag,
        }
    }

    /// The number of values.
    pub fn len(&self) -> usize {
        self.values.len()
    }

    /// Whether there is no value.
    pub fn is_empty(&self) -> bool {
        self.values.is_empty()
    }

    /// The type of the value at `index`, if there is one.
    pub fn get_kind_of(&self, index: usize) -> Option<FheTypes> {
        self.values.get(index)?.label.fhe_type
    }

    /// A copy of the value at `index`, or `None` past the end.
    ///
    /// # Errors
    /// If the value is of another type than `T`.
    pub fn get<T: HlExpandable + Tagged>(&self, index: usize) -> Result<Option<T>, Error> {
        let Some(Value { label, blocks }) = self.values.get(index) else {
            return Ok(None);
        };
        let mut value: T = assemble(blocks.clone(), label.kind, &self.tag)?;
        value.set_re_randomization_metadata(label.metadata.clone());
        Ok(Some(value))
    }
}

impl std::fmt::Debug for ExpandedList {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        let kinds = self.values.iter().map(|value| value.label.kind);
        f.debug_list().entries(kinds).finish()
    }
}

/// The high-level ciphertext that holds `blocks`.
pub(super) fn assemble<T: HlExpandable + Tagged>(
    blocks: Vec<Ciphertext>,
    kind: DataKind,
    tag: &Tag,
) -> Result<T, Error> {
    // With `tfhe/gpu`, a second supertrait has a function of this name.
    let value = <T as tfhe::integer::ciphertext::Expandable>::from_expanded_blocks(blocks, kind);
    let mut value = value.map_err(|error| Error::Input(error.to_string()))?;
    value.tag_mut().clone_from(tag);
    Ok(value)
}

/// The blocks of all of `kinds`, or `usize::MAX` if they are more.
pub(super) fn count_blocks(kinds: &[DataKind], modulus: MessageModulus) -> usize {
    let counts = kinds.iter().map(|kind| kind.num_blocks(modulus));
    counts.fold(0, usize::saturating_add)
}

/// The error for a list that says one thing of itself and holds another.
pub(super) fn malformed(fault: impl std::fmt::Display) -> Error {
    Error::Input(format!("the list is malformed: {fault}"))
}

/// Refuses a list whose blocks are of another size than the key's.
pub(super) fn check_moduli(
    key: &ServerKey,
    message: MessageModulus,
    carry: CarryModulus,
) -> Result<(), Error> {
    if (message, carry) == (key.message_modulus, key.carry_modulus) {
        return Ok(());
    }
    Err(Error::Input(format!(
        "the list has the message and carry moduli {} and {}, but this key has {} and {}",
        message.0, carry.0, key.message_modulus.0, key.carry_modulus.0
    )))
}
