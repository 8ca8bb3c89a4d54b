//! A key as devices read it, in bytes: a header, then a body, each followed by the BLAKE3 hash of all
//! that came before. `docs/reference/devices.md` gives the layout.

mod hashed;
mod header;
mod read;
#[cfg(test)]
mod tests;
mod write;

pub use read::StoredKey;
