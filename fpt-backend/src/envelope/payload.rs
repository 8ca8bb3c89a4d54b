//! Reading and writing any value that an envelope holds. A payload is one of TFHE-rs's versioned
//! types in bincode.

use super::frame::{Frame, KeyId, Kind, MAX_PAYLOAD_MIB};
use crate::Error;
use bincode::Options;
use std::fs::File;
use std::io::{self, Read, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use tfhe::Unversionize;

/// What an envelope can hold: a boolean `ClientKey`, a `CompressedServerKey`, or
/// [`Ciphertexts`](super::Ciphertexts). No other type can implement it.
pub trait Payload: Codec {}

/// A failure of bincode or of TFHE-rs, or a rule that a value breaks.
pub type Cause = Box<dyn std::error::Error + Send + Sync>;

/// Nothing outside the crate can name this, which seals [`Payload`].
pub trait Codec: Sized {
    const KIND: Kind;

    /// The oldest version that can hold the value, and its bytes.
    fn encode(&self) -> Result<(u32, Vec<u8>), Cause>;

    /// Takes a value from the start of `bytes`.
    fn decode(version: u32, bytes: &mut &[u8]) -> Result<Self, Cause>;
}

/// Writes `value` as a file of the key `id`. Give a secret key's file a mode that only you can read.
///
/// ```no_run
/// use fpt_backend::envelope::{self, KeyId};
/// use tfhe::boolean::{prelude::*, server_key::CompressedServerKey};
///
/// let key = CompressedServerKey::new(&ClientKey::new(&DEFAULT_PARAMETERS));
/// envelope::write(std::fs::File::create_new("server.key")?, KeyId::random(), &key)?;
/// # Ok::<(), std::io::Error>(())
/// ```
///
/// # Errors
/// Those of `file`. Before anything is written, [`io::ErrorKind::InvalidInput`] if the value takes
/// more than 256 MiB, or is ciphertexts that [`read`] would refuse.
pub fn write<T: Payload>(file: impl Write, id: KeyId, value: &T) -> io::Result<()> {
    let invalid = |cause| io::Error::new(io::ErrorKind::InvalidInput, cause);
    let (version, payload) = value.encode().map_err(invalid)?;
    Frame {
        version,
        id,
        payload,
    }
    .write(&T::KIND, file)
}

/// Reads the file at `path`. Compare its id with the key's before you use ciphertexts.
///
/// ```no_run
/// let (id, stock) = fpt_backend::envelope::load("server.key")?;
/// let key = fpt_backend::Backend::from_env()?.boolean_key_from_compressed(&stock)?;
/// # Ok::<(), fpt_backend::Error>(())
/// ```
///
/// # Errors
/// As for [`read`].
pub fn load<T: Payload>(path: impl AsRef<Path>) -> Result<(KeyId, T), Error> {
    let name = path.as_ref().display().to_string();
    match File::open(path) {
        Ok(file) => read(&name, file),
        Err(error) => Err(Error::file(
            name,
            None,
            format!("cannot read {}: {error}", T::KIND.name),
        )),
    }
}

/// [`load`], from a stream that ends with the file. Errors call it `name`.
///
/// # Errors
/// [`Error::File`] if it cannot be read, is damaged or past a limit, holds another kind of value, or
/// has a newer version.
pub fn read<T: Payload>(name: &str, file: impl Read) -> Result<(KeyId, T), Error> {
    let frame = Frame::read(&T::KIND, file).map_err(|cause| Error::file(name, None, cause))?;
    let mut bytes = &frame.payload[..];
    // TFHE-rs asserts where a value is malformed.
    let decoded = catch_unwind(AssertUnwindSafe(|| T::decode(frame.version, &mut bytes)));
    let cause = match decoded {
        Ok(Ok(value)) if bytes.is_empty() => return Ok((frame.id, value)),
        Ok(Ok(_)) => "bytes follow the value".to_owned(),
        Ok(Err(cause)) => cause.to_string(),
        Err(_) => "its parts do not fit together".to_owned(),
    };
    let cause = format!("it does not hold {} of TFHE-rs: {cause}", T::KIND.name);
    Err(Error::file(name, None, cause))
}

pub fn format() -> impl Options {
    bincode::options()
        .with_fixint_encoding()
        .with_limit(MAX_PAYLOAD_MIB << 20)
}

/// Takes one versioned value from the start of `bytes`.
pub fn take_versioned<T: Unversionize>(bytes: &mut &[u8]) -> Result<T, Cause> {
    Ok(T::unversionize(format().deserialize_from(bytes)?)?)
}
