//! The trait of a program's inputs and outputs: values that can be taken apart into blocks, and
//! put together again from other blocks.

use crate::Error;
use fpt_graph::trace::{Layout, Part};
use tfhe::shortint::Ciphertext;
use tfhe::{ServerKey, Tag};

/// What a compiled program can take and give: `FheUint`, `FheInt`, `FheBool`, the integer layer's
/// radix ciphertexts and `BooleanBlock`, `FheAsciiString` with the feature `strings`, and tuples,
/// arrays and `Vec`s of them.
///
/// A struct of your own writes its fields, and reads them in the same order:
///
/// ```
/// use fpt_backend::Error;
/// use fpt_backend::compile::{Encrypted, Reader, Writer};
/// use tfhe::{FheBool, FheUint64};
///
/// struct Account {
///     balance: FheUint64,
///     frozen: FheBool,
/// }
///
/// impl Encrypted for Account {
///     fn write(&self, to: &mut Writer) {
///         to.write(&self.balance);
///         to.write(&self.frozen);
///     }
///
///     fn read(from: &mut Reader) -> Result<Self, Error> {
///         Ok(Self {
///             balance: from.read()?,
///             frozen: from.read()?,
///         })
///     }
/// }
/// ```
pub trait Encrypted: Sized {
    /// Writes each field.
    fn write(&self, to: &mut Writer);

    /// Reads what [`Self::write`] wrote.
    ///
    /// # Errors
    /// Those of [`Reader::read`].
    fn read(from: &mut Reader) -> Result<Self, Error>;
}

/// Collects the blocks of an [`Encrypted`] value.
pub struct Writer {
    pub(super) layout: Layout,
    pub(super) blocks: Vec<Ciphertext>,
    /// Integers that conform to this key are left out of `blocks`.
    conforming_to: Option<ServerKey>,
}

impl Writer {
    /// Adds a field.
    pub fn write(&mut self, field: &impl Encrypted) {
        field.write(self);
    }

    /// Copies the blocks of `value`, but for those of integers that conform to the key, if one is
    /// given. TFHE-rs shows blocks only by copying them, and most inputs need no closer look.
    pub(super) fn take_apart(value: &impl Encrypted, conforming_to: Option<&ServerKey>) -> Self {
        let mut writer = Self {
            layout: Layout::default(),
            blocks: Vec::new(),
            conforming_to: conforming_to.cloned(),
        };
        value.write(&mut writer);
        writer
    }

    /// The key to which an integer need only conform.
    pub(super) fn conforming_to(&self) -> Option<&ServerKey> {
        self.conforming_to.as_ref()
    }

    pub(super) fn push(&mut self, part: Part, blocks: impl IntoIterator<Item = Ciphertext>) {
        self.layout.0.push(part);
        self.blocks.extend(blocks);
    }
}

/// Hands out the blocks of an [`Encrypted`] value.
#[derive(Debug)]
pub struct Reader {
    parts: std::vec::IntoIter<Part>,
    blocks: std::vec::IntoIter<Ciphertext>,
    pub(super) tag: Tag,
}

impl Reader {
    /// Takes the next field.
    ///
    /// # Errors
    /// If what comes next was not written by a value of type `T`.
    pub fn read<T: Encrypted>(&mut self) -> Result<T, Error> {
        T::read(self)
    }

    /// The value of `layout` that holds `blocks`. Its high-level ciphertexts get `tag`.
    pub(super) fn put_together<T: Encrypted>(
        layout: &Layout,
        blocks: Vec<Ciphertext>,
        tag: &Tag,
    ) -> Result<T, Error> {
        let mut reader = Self {
            parts: layout.0.clone().into_iter(),
            blocks: blocks.into_iter(),
            tag: tag.clone(),
        };
        let value = T::read(&mut reader)?;
        match reader.parts.next() {
            None => Ok(value),
            left => Err(mismatch("nothing more", left)),
        }
    }

    /// The next part and its blocks, which must be `wanted`, as `is_wanted` tells.
    pub(super) fn next(
        &mut self,
        wanted: &str,
        is_wanted: fn(Part) -> bool,
    ) -> Result<(Part, Vec<Ciphertext>), Error> {
        match self.parts.next() {
            Some(part) if is_wanted(part) => {
                Ok((part, self.blocks.by_ref().take(part.blocks()).collect()))
            }
            other => Err(mismatch(wanted, other)),
        }
    }
}

/// `value` with the blocks that `map` makes of its own, one for each.
pub(crate) fn map_blocks<T: Encrypted>(
    value: &T,
    tag: &Tag,
    map: impl FnOnce(Vec<Ciphertext>) -> Result<Vec<Ciphertext>, Error>,
) -> Result<T, Error> {
    let Writer { layout, blocks, .. } = Writer::take_apart(value, None);
    Reader::put_together(&layout, map(blocks)?, tag)
}

pub(super) fn mismatch(wanted: &str, found: Option<Part>) -> Error {
    let found = found.map_or("nothing more".into(), |part| part.to_string());
    Error::Input(format!(
        "the type has {wanted} where the program has {found}"
    ))
}
