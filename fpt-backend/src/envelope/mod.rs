//! The files of `fpt keygen`, `encrypt`, `eval` and `decrypt`: a boolean key or ciphertexts of
//! TFHE-rs, between a header and a checksum. Every file of one key carries the same [`KeyId`].
//!
//! ```
//! use fpt_backend::envelope::{self, Ciphertexts, KeyId};
//! use tfhe::boolean::prelude::*;
//!
//! let client = ClientKey::new(&DEFAULT_PARAMETERS);
//! let id = KeyId::random();
//! let inputs = Ciphertexts::new(vec![vec![client.encrypt(true)]]);
//! let mut bytes = Vec::new();
//! envelope::write(&mut bytes, id, &inputs)?;
//!
//! let (owner, inputs): (KeyId, Ciphertexts) = envelope::read("inputs.bits", &bytes[..])?;
//! assert_eq!(owner, id);
//! assert_eq!(inputs.decrypt(&client)?, [[true]]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! [`write()`] takes any stream, so the mode of a secret key's file is the caller's to set. In a
//! file of ciphertexts, a cycle with no inputs is one empty group.
//!
//! A program with only `tfhe` and `bincode` reads a file like this:
//!
//! ```no_run
//! use bincode::Options;
//! use tfhe::Unversionize;
//! use tfhe::boolean::server_key::CompressedServerKey;
//!
//! let bytes = std::fs::read("server.key")?;
//! let format = bincode::options().with_fixint_encoding().with_limit(256 << 20);
//! let versioned = format.deserialize(&bytes[36..bytes.len() - 8])?;
//! let key = CompressedServerKey::unversionize(versioned)?.decompress();
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod ciphertexts;
mod frame;
mod keys;
mod payload;

pub use ciphertexts::Ciphertexts;
pub use frame::{KeyId, holds_a_key};
pub use payload::{Payload, load, read, write};
