//! Runs stock [TFHE-rs](tfhe) programs faster, by bootstrapping ciphertexts in batches on a device.
//!
//! Keys and ciphertexts stay TFHE-rs's own. Open a [`Backend`], give it your server key, and use
//! the key that it returns:
//!
//! ```
//! # #[cfg(feature = "boolean")] {
//! use fpt_backend::{Backend, Gate};
//! use tfhe::boolean::prelude::*;
//!
//! let (client, stock) = gen_keys();
//! let key = Backend::from_env()?.boolean_key(&stock)?;
//!
//! let (a, b) = (client.encrypt(true), client.encrypt(false));
//! assert!(client.decrypt(&key.nand(&a, &b)));
//!
//! // Gates that are given together share one pass over the key, which is where the speed is.
//! let results = key.packed_gates(&[Gate::AND, Gate::XOR], &[&a, &a], &[&b, &b])?;
//! assert!(!client.decrypt(&results[0]) && client.decrypt(&results[1]));
//! # }
//! # Ok::<(), fpt_backend::Error>(())
//! ```
//!
//! The features `boolean` (on by default), `shortint`, `integer`, `strings` and `zk-pok` mirror
//! those of `tfhe`.
//! The feature `cuda` (on by default) is the device for NVIDIA GPUs, and needs no CUDA to build.
//! The feature `cluster` is the device for many machines, and its worker.
#![cfg_attr(
    not(any(feature = "boolean", feature = "shortint")),
    allow(dead_code, unused_imports)
)]

mod backend;
#[cfg(feature = "boolean")]
mod boolean;
mod callers;
#[cfg(feature = "boolean")]
pub mod circuit;
#[cfg(feature = "cluster")]
pub mod cluster;
#[cfg(feature = "integer")]
pub mod compile;
mod devices;
#[cfg(feature = "boolean")]
pub mod envelope;
mod error;
#[cfg(feature = "boolean")]
pub mod heir;
#[cfg(feature = "integer")]
mod integer;
#[cfg(feature = "boolean")]
pub mod life;
pub mod noise;
pub mod params;
pub mod queue;
#[cfg(feature = "integer")]
mod service;
#[cfg(feature = "shortint")]
mod shortint;
mod stock_key;
#[cfg(any(feature = "boolean", feature = "shortint"))]
pub mod testing;
mod threads;
mod warning;

/// The offload trait: what a device must do to stand behind a [`Backend`].
///
/// A device loads a key once, and then takes runs: one or more batches of jobs for that key.
/// It sees public evaluation keys and ciphertexts, never a secret key.
///
/// Every torus value here is a `u64` fraction of 2^64. A 32-bit value stands in the upper half.
/// An LWE ciphertext is its mask, then its body.
pub mod device {
    pub use fpt_core::device::{Arithmetic, DeviceSpec, KeyKind, Options, Speed, Steps};
    pub use fpt_core::key::StoredKey;
    pub use fpt_core::{
        Decomposition, Device, Encoding, Job, KeyMaterial, KeyPolynomial, KeyShape, KeySwitch,
        LoadedKey, ModulusSwitch, Output, Table,
    };

    /// Whole graphs of bootstraps, for a device that keeps values between them.
    ///
    /// Such a device implements [`graph::ValueStore`], and its [`LoadedKey::run_graph`] calls
    /// [`graph::run`], which schedules the nodes and refreshes repeats. One that sends work
    /// elsewhere has [`graph::Graph::to_bytes`].
    pub mod graph {
        pub use fpt_graph::encrypted::{Rotated, StoredSum, ValueStore, run};
        pub use fpt_graph::{
            Graph, GraphRun, Input, Lookup, LookupOutput, Lwe, MaskStart, Node, Origin, RoundDone,
            Source, Sum, Term, Value,
        };
    }
}

pub use backend::Backend;
#[cfg(feature = "boolean")]
pub use boolean::{AssignOperands, BooleanKey, Gate, Operand, gen_keys_without_key_switch};
#[cfg(feature = "integer")]
pub use compile::compile;
pub use devices::DeviceStatus;
pub use error::Error;
#[cfg(feature = "integer")]
pub use service::{ExpandedList, FptServerKey};
#[cfg(feature = "shortint")]
pub use shortint::{CastingKey, FptKey};
