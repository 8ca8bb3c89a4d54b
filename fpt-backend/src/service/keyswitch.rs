//! Casting keys at the integer and high-level layers, which cast block by block.

use crate::Error;
use crate::compile::{Encrypted, map_blocks};
use crate::shortint::{CastingKey, StockCastingKey};
use tfhe::shortint::ServerKey;
use tfhe::shortint::key_switching_key::KeySwitchingKeyMaterial;

/// More than the fields that follow the words of a serialised key switching key.
const TRAILER_BYTES: usize = 256;

impl CastingKey {
    /// What `tfhe::KeySwitchingKey::keyswitch` gives, or the integer layer's `cast`. The input may
    /// also be a tuple or list of values, whose blocks then share batches.
    ///
    /// # Errors
    /// If the two keys have blocks of different sizes. Else those of [`Self::cast`].
    pub fn keyswitch<T: Encrypted>(&self, input: &T) -> Result<T, Error> {
        if self.switch.added_bits != 0 {
            return Err(Error::UnsupportedKey(
                "integers are cast only between keys whose blocks have the same size".into(),
            ));
        }
        map_blocks(input, &self.tag, |blocks| self.cast_many(&blocks))
    }
}

impl StockCastingKey for tfhe::integer::key_switching_key::KeySwitchingKey {
    fn into_parts(self) -> Result<(KeySwitchingKeyMaterial, Option<ServerKey>), Error> {
        self.into_raw_parts().into_parts()
    }
}

impl StockCastingKey for tfhe::KeySwitchingKey {
    /// Its fields are private, and its serialised form is the one way to read them. That begins
    /// with the count of the material's words and goes on to the server keys, which are large and
    /// may be ours. So each write is meant to fail, where its buffer ends.
    fn into_parts(self) -> Result<(KeySwitchingKeyMaterial, Option<ServerKey>), Error> {
        let mut count = [0; size_of::<u64>()];
        let _ = bincode::serialize_into(&mut count[..], &self);
        let words = u64::from_le_bytes(count) as usize;
        let mut bytes = vec![0; (1 + words) * size_of::<u64>() + TRAILER_BYTES];
        let _ = bincode::serialize_into(&mut bytes[..], &self);
        drop(self);
        let material = bincode::deserialize(&bytes).map_err(|error| {
            Error::UnsupportedKey(format!("the casting key cannot be read: {error}"))
        })?;
        Ok((material, None))
    }

    fn output_tag(&self) -> tfhe::Tag {
        self.tag_out().clone()
    }
}
