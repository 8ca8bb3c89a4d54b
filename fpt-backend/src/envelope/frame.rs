//! The header and the checksum around a payload's bytes. docs/reference/client-server.md gives the layout to
//! other programs.

use fnv::FnvHasher;
use std::hash::Hasher;
use std::io::{self, Read, Write};
use tfhe::core_crypto::seeders::new_seeder;

pub const MAX_PAYLOAD_MIB: u64 = 256;
const MARK_BYTES: usize = 8;
/// The mark, the version, the key's id and the payload's length.
const HEADER_BYTES: usize = MARK_BYTES + 4 + 16 + 8;
const CHECKSUM_BYTES: usize = 8;

const TRUNCATED: &str = "the file is truncated";

/// Tells which key a file belongs to. It is random, and reveals nothing of the key.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct KeyId([u8; 16]);

impl KeyId {
    /// The id for a new pair of keys, from the system's randomness.
    pub fn random() -> Self {
        Self(new_seeder().seed().0.to_le_bytes())
    }
}

/// What a file holds.
#[derive(PartialEq)]
pub struct Kind {
    mark: &'static [u8; MARK_BYTES],
    pub name: &'static str,
    newest_version: u32,
}

pub const SECRET_KEY: Kind = Kind {
    mark: b"FPT-SKEY",
    name: "a secret key",
    newest_version: 1,
};
pub const SERVER_KEY: Kind = Kind {
    mark: b"FPT-EKEY",
    name: "a server key",
    newest_version: 1,
};
pub const CIPHERTEXTS: Kind = Kind {
    mark: b"FPT-BITS",
    name: "ciphertexts",
    newest_version: 2,
};

pub struct Frame {
    pub version: u32,
    pub id: KeyId,
    pub payload: Vec<u8>,
}

/// Whether the first bytes of `file` are those of a secret key or a server key.
///
/// # Errors
/// Those of reading.
#[doc(hidden)]
pub fn holds_a_key(mut file: impl Read) -> io::Result<bool> {
    let mark = read_up_to(&mut file, MARK_BYTES as u64)?;
    Ok(mark == SECRET_KEY.mark || mark == SERVER_KEY.mark)
}

impl Frame {
    pub fn write(&self, kind: &Kind, mut file: impl Write) -> io::Result<()> {
        let version = self.version.to_le_bytes();
        let length = (self.payload.len() as u64).to_le_bytes();
        let header = [&kind.mark[..], &version, &self.id.0, &length].concat();
        file.write_all(&header)?;
        file.write_all(&self.payload)?;
        file.write_all(&checksum(&header, &self.payload))?;
        file.flush()
    }

    /// It reads no further than the header of a file of another kind.
    pub fn read(kind: &Kind, mut file: impl Read) -> Result<Self, String> {
        let unreadable = |error| format!("cannot read {}: {error}", kind.name);
        let header = read_up_to(&mut file, HEADER_BYTES as u64).map_err(unreadable)?;
        check_mark(kind, &header)?;
        let (version, id, length) = fields(&header).ok_or(TRUNCATED)?;
        if !(1..=kind.newest_version).contains(&version) {
            return Err(format!(
                "it has version {version}, and this fpt reads {} up to version {}",
                kind.name, kind.newest_version
            ));
        }
        if length > MAX_PAYLOAD_MIB << 20 {
            return Err(format!(
                "it claims {length} bytes, past the limit of {MAX_PAYLOAD_MIB} MiB"
            ));
        }

        let payload = read_up_to(&mut file, length).map_err(unreadable)?;
        // One more byte would show that something follows the checksum.
        let end = read_up_to(&mut file, CHECKSUM_BYTES as u64 + 1).map_err(unreadable)?;
        if end.len() < CHECKSUM_BYTES {
            return Err(TRUNCATED.into());
        }
        if end != checksum(&header, &payload) {
            return Err(
                "the file is damaged: its checksum is wrong. Was it copied as text?".into(),
            );
        }
        Ok(Self {
            version,
            id,
            payload,
        })
    }
}

fn check_mark(wanted: &Kind, header: &[u8]) -> Result<(), String> {
    let kinds = [SECRET_KEY, SERVER_KEY, CIPHERTEXTS];
    let expected = wanted.name;
    match kinds.iter().find(|kind| header.starts_with(kind.mark)) {
        Some(kind) if kind == wanted => Ok(()),
        Some(kind) => Err(format!("expected {expected}, but it holds {}", kind.name)),
        None if header.is_empty() => Err(format!("expected {expected}, but the file is empty")),
        None if was_saved_as_text(wanted, header) => Err(format!(
            "it held {expected}, but was saved as text, which damages it; copy it again as binary"
        )),
        None => Err(format!(
            "expected {expected} from fpt, but it is another kind of file"
        )),
    }
}

/// Whether the mark follows a byte-order mark or is in UTF-16, as after PowerShell's `>`.
fn was_saved_as_text(kind: &Kind, header: &[u8]) -> bool {
    let letters = header.iter().filter(|byte| byte.is_ascii_graphic());
    letters.take(MARK_BYTES).eq(kind.mark)
}

/// The version, the id and the length, if the header is whole.
fn fields(header: &[u8]) -> Option<(u32, KeyId, u64)> {
    let (version, rest) = header[MARK_BYTES..].split_first_chunk()?;
    let (id, rest) = rest.split_first_chunk()?;
    let length = rest.first_chunk()?;
    Some((
        u32::from_le_bytes(*version),
        KeyId(*id),
        u64::from_le_bytes(*length),
    ))
}

fn read_up_to(file: &mut impl Read, length: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.take(length).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// FNV-1a. It finds damage, and is no defence against forgery.
fn checksum(header: &[u8], payload: &[u8]) -> [u8; CHECKSUM_BYTES] {
    let mut hasher = FnvHasher::default();
    hasher.write(header);
    hasher.write(payload);
    hasher.finish().to_le_bytes()
}
