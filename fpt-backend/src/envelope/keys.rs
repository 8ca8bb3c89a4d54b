//! The two keys as payloads.

use super::frame::{Kind, SECRET_KEY, SERVER_KEY};
use super::payload::{Cause, Codec, Payload, format, take_versioned};
use bincode::Options;
use tfhe::Versionize;
use tfhe::boolean::client_key::ClientKey;
use tfhe::boolean::server_key::CompressedServerKey;

impl Payload for ClientKey {}

impl Codec for ClientKey {
    const KIND: Kind = SECRET_KEY;

    fn encode(&self) -> Result<(u32, Vec<u8>), Cause> {
        Ok((1, format().serialize(&self.versionize())?))
    }

    fn decode(_: u32, bytes: &mut &[u8]) -> Result<Self, Cause> {
        let key: Self = take_versioned(bytes)?;
        let (lwe, glwe, parameters) = key.clone().into_raw_parts();
        let glwe_length = parameters
            .glwe_dimension
            .0
            .checked_mul(parameters.polynomial_size.0);
        let is_sound = lwe.as_ref().len() == parameters.lwe_dimension.0
            && Some(glwe.as_ref().len()) == glwe_length
            && lwe
                .as_ref()
                .iter()
                .chain(glwe.as_ref())
                .all(|&bit| bit <= 1);
        if !is_sound {
            return Err("the key does not suit its own parameters".into());
        }
        Ok(key)
    }
}

/// The compressed key is small. Also, reading the full one allocates whatever sizes it states.
impl Payload for CompressedServerKey {}

impl Codec for CompressedServerKey {
    const KIND: Kind = SERVER_KEY;

    fn encode(&self) -> Result<(u32, Vec<u8>), Cause> {
        Ok((1, format().serialize(&self.versionize())?))
    }

    /// `Backend::boolean_key_from_compressed` checks its sizes.
    fn decode(_: u32, bytes: &mut &[u8]) -> Result<Self, Cause> {
        take_versioned(bytes)
    }
}
