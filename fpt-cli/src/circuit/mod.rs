//! The commands for circuit files: `fpt run` plays both client and server, and `keygen`, `encrypt`,
//! `eval` and `decrypt` keep them apart.

pub mod client;
pub mod eval;
mod key_files;
mod ports;
pub mod run;
mod server;
mod values;
