//! Whole circuits: build or load one, compile it once, and run it on stock boolean ciphertexts.
//!
//! ```
//! use fpt_backend::Backend;
//! use fpt_backend::circuit::Circuit;
//! use tfhe::boolean::prelude::*;
//!
//! let mut circuit = Circuit::new();
//! let bits = circuit.input(3);
//! let two = circuit.xor(bits[0], bits[1]);
//! let three = circuit.xor(two, bits[2]);
//! circuit.output(&[!three]);
//!
//! let (client, stock) = gen_keys();
//! let key = Backend::from_env()?.boolean_key(&stock)?;
//! let program = key.compile(&circuit)?;
//! let inputs = [true, false, true].map(|bit| client.encrypt(bit));
//! assert!(client.decrypt(&program.run(&key, &inputs)?[0]));
//! # Ok::<(), fpt_backend::Error>(())
//! ```

mod program;

pub use fpt_circuit::{Circuit, Port, Warning, Wire};
pub use program::Program;

use crate::Error;
use fpt_circuit::ReadError;
use std::path::Path;

/// Reads a circuit in Bristol, AIGER or BLIF, whichever the file's content shows.
///
/// Each guess about the file is a `tracing` warning, and stays in [`Circuit::warnings`].
///
/// # Errors
/// [`Error::File`] if the file cannot be read, is no whole circuit, or is past a limit.
pub fn load(path: impl AsRef<Path>) -> Result<Circuit, Error> {
    fpt_circuit::load(path.as_ref())
        .inspect(warn)
        .map_err(unreadable)
}

/// [`load`], from memory. Errors call the file `name`.
///
/// # Errors
/// As for [`load`].
pub fn parse(name: &str, bytes: &[u8]) -> Result<Circuit, Error> {
    fpt_circuit::parse(name, bytes)
        .inspect(warn)
        .map_err(unreadable)
}

fn warn(circuit: &Circuit) {
    for warning in circuit.warnings() {
        tracing::warn!("{warning}");
    }
}

fn unreadable(ReadError { file, line, cause }: ReadError) -> Error {
    Error::file(file, line, cause)
}
