//! [`Encrypted`] for TFHE-rs's ciphertexts, and for tuples, arrays and lists.

use super::encrypted::{Encrypted, Reader, Writer, mismatch};
use crate::Error;
use crate::shortint::Layer;
use fpt_graph::trace::Part;
use tfhe::conformance::ParameterSetConformant;
use tfhe::integer::ciphertext::{DataKind, Expandable};
use tfhe::integer::{
    BooleanBlock, IntegerCiphertext, IntegerRadixCiphertext, RadixCiphertext, SignedRadixCiphertext,
};
use tfhe::prelude::Tagged;
use tfhe::shortint::Ciphertext;
use tfhe::{FheBool, FheInt, FheIntId, FheUint, FheUintId, IntegerId, ServerKey};

impl Encrypted for RadixCiphertext {
    fn write(&self, to: &mut Writer) {
        write_radix(self.blocks(), Part::Unsigned, to);
    }

    fn read(from: &mut Reader) -> Result<Self, Error> {
        let is_unsigned = |part| matches!(part, Part::Unsigned(_));
        let (_, blocks) = from.next("an unsigned integer", is_unsigned)?;
        Ok(blocks.into())
    }
}

impl Encrypted for SignedRadixCiphertext {
    fn write(&self, to: &mut Writer) {
        write_radix(self.blocks(), Part::Signed, to);
    }

    fn read(from: &mut Reader) -> Result<Self, Error> {
        let is_signed = |part| matches!(part, Part::Signed(_));
        let (_, blocks) = from.next("a signed integer", is_signed)?;
        Ok(blocks.into())
    }
}

impl Encrypted for BooleanBlock {
    fn write(&self, to: &mut Writer) {
        to.push(Part::Boolean, [self.clone().into_raw_parts()]);
    }

    fn read(from: &mut Reader) -> Result<Self, Error> {
        let (_, mut blocks) = from.next("a boolean", |part| part == Part::Boolean)?;
        Ok(Self::new_unchecked(blocks.remove(0)))
    }
}

impl<Id: FheUintId> Encrypted for FheUint<Id> {
    fn write(&self, to: &mut Writer) {
        let copy = || self.clone().into_raw_parts().0.into_blocks();
        write_integer::<Id>(
            |key| self.is_conformant(&key.into()),
            copy,
            Part::Unsigned,
            to,
        );
    }

    fn read(from: &mut Reader) -> Result<Self, Error> {
        let radix: RadixCiphertext = from.read()?;
        check_width::<Id>(radix.blocks(), Part::Unsigned)?;
        let tag = from.tag.clone();
        Ok(Self::from_raw_parts(
            radix,
            Id::default(),
            tag,
            Default::default(),
        ))
    }
}

impl<Id: FheIntId> Encrypted for FheInt<Id> {
    fn write(&self, to: &mut Writer) {
        let copy = || self.clone().into_raw_parts().0.into_blocks();
        write_integer::<Id>(
            |key| self.is_conformant(&key.into()),
            copy,
            Part::Signed,
            to,
        );
    }

    fn read(from: &mut Reader) -> Result<Self, Error> {
        let radix: SignedRadixCiphertext = from.read()?;
        check_width::<Id>(radix.blocks(), Part::Signed)?;
        let tag = from.tag.clone();
        Ok(Self::from_raw_parts(
            radix,
            Id::default(),
            tag,
            Default::default(),
        ))
    }
}

fn write_radix(blocks: &[Ciphertext], part: fn(usize) -> Part, to: &mut Writer) {
    let conforms = to.conforming_to().is_some_and(|key| {
        let parameters = key.shortint().conformance_params();
        blocks.iter().all(|block| block.is_conformant(&parameters))
    });
    let kept = if conforms { &[] } else { blocks };
    to.push(part(blocks.len()), kept.iter().cloned());
}

fn write_integer<Id: IntegerId>(
    conforms: impl Fn(&ServerKey) -> bool,
    copy: impl Fn() -> Vec<Ciphertext>,
    part: fn(usize) -> Part,
    to: &mut Writer,
) {
    if let Some(key) = to.conforming_to().filter(|key| conforms(key)) {
        return to.push(part(Id::num_blocks(key.shortint().message_modulus)), []);
    }
    let blocks = copy();
    to.push(part(blocks.len()), blocks);
}

fn check_width<Id: IntegerId>(blocks: &[Ciphertext], part: fn(usize) -> Part) -> Result<(), Error> {
    let expected = blocks
        .first()
        .map(|block| Id::num_blocks(block.message_modulus));
    if expected == Some(blocks.len()) {
        return Ok(());
    }
    let wanted = format!("an integer of {} bits", Id::num_bits());
    Err(mismatch(&wanted, Some(part(blocks.len()))))
}

impl Encrypted for FheBool {
    fn write(&self, to: &mut Writer) {
        to.push(Part::Boolean, [self.clone().into_raw_parts()]);
    }

    fn read(from: &mut Reader) -> Result<Self, Error> {
        // `FheBool` has no `from_raw_parts`.
        let block = from.read::<BooleanBlock>()?.into_raw_parts();
        let mut value = Self::from_expanded_blocks(vec![block], DataKind::Boolean)
            .map_err(|error| Error::Input(error.to_string()))?;
        value.tag_mut().clone_from(&from.tag);
        Ok(value)
    }
}

fn write_list(items: &[impl Encrypted], to: &mut Writer) {
    to.push(Part::List(items.len()), []);
    items.iter().for_each(|item| to.write(item));
}

impl<T: Encrypted> Encrypted for Vec<T> {
    fn write(&self, to: &mut Writer) {
        write_list(self, to);
    }

    fn read(from: &mut Reader) -> Result<Self, Error> {
        match from.next("a list", |_| true)? {
            (Part::List(length), _) => (0..length).map(|_| from.read()).collect(),
            (other, _) => Err(mismatch("a list", Some(other))),
        }
    }
}

impl<T: Encrypted, const N: usize> Encrypted for [T; N] {
    fn write(&self, to: &mut Writer) {
        write_list(self, to);
    }

    fn read(from: &mut Reader) -> Result<Self, Error> {
        from.read::<Vec<T>>()?.try_into().map_err(|items: Vec<T>| {
            mismatch(&format!("an array of {N}"), Some(Part::List(items.len())))
        })
    }
}

macro_rules! tuples {
    ($(($($field:tt $type:ident),+))+) => {$(
        impl<$($type: Encrypted),+> Encrypted for ($($type,)+) {
            fn write(&self, to: &mut Writer) {
                $(to.write(&self.$field);)+
            }

            fn read(from: &mut Reader) -> Result<Self, Error> {
                Ok(($(from.read::<$type>()?,)+))
            }
        }
    )+};
}

tuples! {
    (0 A)
    (0 A, 1 B)
    (0 A, 1 B, 2 C)
    (0 A, 1 B, 2 C, 3 D)
    (0 A, 1 B, 2 C, 3 D, 4 E)
    (0 A, 1 B, 2 C, 3 D, 4 E, 5 F)
    (0 A, 1 B, 2 C, 3 D, 4 E, 5 F, 6 G)
    (0 A, 1 B, 2 C, 3 D, 4 E, 5 F, 6 G, 7 H)
    (0 A, 1 B, 2 C, 3 D, 4 E, 5 F, 6 G, 7 H, 8 I)
    (0 A, 1 B, 2 C, 3 D, 4 E, 5 F, 6 G, 7 H, 8 I, 9 J)
    (0 A, 1 B, 2 C, 3 D, 4 E, 5 F, 6 G, 7 H, 8 I, 9 J, 10 K)
    (0 A, 1 B, 2 C, 3 D, 4 E, 5 F, 6 G, 7 H, 8 I, 9 J, 10 K, 11 L)
}
