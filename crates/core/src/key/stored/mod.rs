//! A key as devices read it, in bytes: a header, then a body, each followed by the BLAKE3 hash of all
//! that came before.
//!
//! Numbers are little-endian. A classic key has version 1, and a multi-bit key version 2.
//!
//! | bytes | field |
//! | --- | --- |
//! | 12 | `FPTEVKEY`, and the version |
//! | 168 | 21 words: the shape, the sizes of the lists below, the encoding, the modulus switch and the noise |
//! | 8 | in version 2, the grouping factor |
//! | 32 | the hash |
//! | 16 for each value | the bootstrapping key's spectra, by step, level, input and output |
//! | 4 or 8 for each word | the key switching key's rows, by input and level |
//! | 8 for each word | the drift technique's encryptions of zero, if the key has them |
//! | 32 | the hash, which finds damage but not forgery |

mod hashed;
mod header;
mod read;
#[cfg(test)]
mod tests;
mod write;

pub use read::StoredKey;
