//! [`Encrypted`] for TFHE-rs's strings. Their length and whether they are padded are public, and
//! so belong to a program's types.

use super::encrypted::{Encrypted, Reader, Writer, mismatch};
use crate::Error;
use fpt_graph::trace::Part;
use tfhe::FheAsciiString;
use tfhe::integer::ciphertext::{Compressible, DataKind, Expandable};
use tfhe::integer::{IntegerRadixCiphertext, RadixCiphertext};
use tfhe::prelude::Tagged;
use tfhe::strings::ciphertext::FheString;

impl Encrypted for FheAsciiString {
    fn write(&self, to: &mut Writer) {
        // Its fields are private, and its serialised form, which begins with this one, is the one
        // way to read them.
        let inner: FheString = bincode::serialize(self)
            .and_then(|bytes| bincode::deserialize(&bytes))
            .expect("a string is serialised as its characters first");
        let characters = inner.len();
        // TFHE-rs reads every empty string back as unpadded.
        let padded = inner.is_padded() && characters > 0;
        let mut blocks = Vec::new();
        inner.compress_into(&mut blocks);

        to.push(Part::String { characters, padded }, []);
        let length = blocks.len() / characters.max(1);
        let mut blocks = blocks.into_iter();
        for _ in 0..characters {
            to.push(Part::Unsigned(length), blocks.by_ref().take(length));
        }
    }

    fn read(from: &mut Reader) -> Result<Self, Error> {
        let (characters, padded) = match from.next("a string", |_| true)? {
            (Part::String { characters, padded }, _) => (characters, padded),
            (other, _) => return Err(mismatch("a string", Some(other))),
        };
        let mut blocks = Vec::new();
        for _ in 0..characters {
            blocks.extend(from.read::<RadixCiphertext>()?.into_blocks());
        }
        let kind = DataKind::String {
            n_chars: characters as u32,
            padded,
        };
        let mut string = <Self as Expandable>::from_expanded_blocks(blocks, kind)
            .map_err(|error| Error::Input(error.to_string()))?;
        string.tag_mut().clone_from(&from.tag);
        Ok(string)
    }
}
