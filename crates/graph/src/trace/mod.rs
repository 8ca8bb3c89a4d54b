//! Integer programs, apart from TFHE-rs: recording one from the ciphertexts that it bootstraps,
//! choosing among its forms, running it in the clear, and storing it.

mod encoding;
mod form;
mod layout;
mod program;
mod recorder;
mod stored;
mod symbol;
#[cfg(test)]
mod tests;

pub use encoding::Encoding;
pub use form::{Cost, Form, Level};
pub use layout::{Layout, NumberError, Part};
pub use program::Program;
pub use recorder::{MAX_BOOTSTRAPS, Recorder, TraceError};
pub use stored::{LoadError, MAX_STORED_BYTES};
