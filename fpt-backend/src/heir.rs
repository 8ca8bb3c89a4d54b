//! The names that the [HEIR](https://heir.dev) compiler's packed boolean target emits.
//!
//! In the output of `heir-translate --emit-tfhe-rust-bool-packed`, put `use fpt_backend::heir::*;`
//! in place of the line that begins `use tfhe::boolean`. The output also imports two names from
//! `crate::server_key_enum`, which the root of your crate can take from here:
//!
//! ```
//! use fpt_backend::heir as server_key_enum;
//!
//! mod emitted {
//!     use fpt_backend::heir::*;
//!
//!     use crate::server_key_enum::ServerKeyEnum;
//!     use crate::server_key_enum::ServerKeyTrait;
//!
//!     pub fn both(v0: &ServerKeyEnum, v1: &Vec<Ciphertext>) -> Ciphertext {
//!         let (v2, v3) = (&v1[0], &v1[1]);
//!         v0.packed_gates(&vec![Gate::AND], &vec![&v2], &vec![&v3])[0].clone()
//!     }
//! }
//!
//! fn main() -> Result<(), fpt_backend::Error> {
//!     let (client, stock) = tfhe::boolean::gen_keys();
//!     let key = fpt_backend::Backend::from_env()?.boolean_key(&stock)?;
//!     let bits = vec![client.encrypt(true), client.encrypt(true)];
//!     assert!(client.decrypt(&emitted::both(&key.into(), &bits)));
//!     Ok(())
//! }
//! ```
//!
//! These signatures have no room for an error, so each method panics with its text.
#![allow(
    clippy::ptr_arg,
    reason = "HEIR's `&vec![&v]` is coerced from the parameter's type, also where `v` is a reference"
)]

use crate::BooleanKey;
use crate::error::{Error, or_panic};
pub use tfhe::boolean::ciphertext::Ciphertext;

/// A gate of HEIR's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Gate {
    /// Both inputs are true.
    AND,
    /// An input is false.
    NAND,
    /// An input is true.
    OR,
    /// Both inputs are false.
    NOR,
    /// The inputs differ.
    XOR,
    /// The inputs are equal.
    XNOR,
    /// The left input is false. The right one is not read.
    NOT,
}

/// A [`BooleanKey`] with the methods that HEIR calls. Make it with `into`.
#[derive(Clone, Debug)]
pub struct ServerKey(BooleanKey);

/// HEIR's name for the key of a function that has packed gates of several kinds.
pub type ServerKeyEnum = ServerKey;

/// HEIR's name for a key on an accelerator.
pub type BelfortBooleanServerKey = ServerKey;

/// HEIR's output imports this trait and never names it. The methods are those of [`ServerKey`].
pub trait ServerKeyTrait {}

impl ServerKeyTrait for ServerKey {}

impl From<BooleanKey> for ServerKey {
    fn from(key: BooleanKey) -> Self {
        Self(key)
    }
}

impl ServerKey {
    /// Computes `gates[i]` of `lefts[i]` and `rights[i]` for every i, in batches.
    ///
    /// # Panics
    /// Where [`BooleanKey::packed_gates`] returns an error.
    #[track_caller]
    pub fn packed_gates(
        &self,
        gates: &Vec<Gate>,
        lefts: &Vec<&Ciphertext>,
        rights: &Vec<&Ciphertext>,
    ) -> Vec<Ciphertext> {
        or_panic(self.try_packed_gates(gates, lefts, rights))
    }

    /// The negation of each input, with no bootstrap.
    ///
    /// # Panics
    /// If an input belongs to another parameter set.
    #[track_caller]
    pub fn packed_not(&self, inputs: &Vec<&Ciphertext>) -> Vec<Ciphertext> {
        or_panic(inputs.iter().map(|input| self.0.try_not(input)).collect())
    }

    /// [`BooleanKey::not`].
    #[track_caller]
    pub fn not(&self, input: &Ciphertext) -> Ciphertext {
        self.0.not(input)
    }

    /// [`BooleanKey::trivial_encrypt`].
    pub fn trivial_encrypt(&self, message: bool) -> Ciphertext {
        self.0.trivial_encrypt(message)
    }

    fn try_packed_gates(
        &self,
        gates: &[Gate],
        lefts: &[&Ciphertext],
        rights: &[&Ciphertext],
    ) -> Result<Vec<Ciphertext>, Error> {
        // A negation is an XOR with a clear 1, which takes no bootstrap.
        let one = Ciphertext::Trivial(true);
        let mut rights = rights.to_vec();
        for (&gate, right) in gates.iter().zip(&mut rights) {
            if gate == Gate::NOT {
                *right = &one;
            }
        }
        let gates = gates.iter().map(|gate| match gate {
            Gate::AND => crate::Gate::AND,
            Gate::NAND => crate::Gate::NAND,
            Gate::OR => crate::Gate::OR,
            Gate::NOR => crate::Gate::NOR,
            Gate::XOR | Gate::NOT => crate::Gate::XOR,
            Gate::XNOR => crate::Gate::XNOR,
        });
        self.0.packed_gates(&Vec::from_iter(gates), lefts, &rights)
    }
}
