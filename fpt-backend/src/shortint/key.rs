//! What TFHE-rs's own key types gain once a backend has made them.

use super::layer::Layer;
use super::packed;
use super::pattern::Pattern;
use super::stock::with_pattern;
use crate::Error;
use crate::queue::KeyQueue;
use std::borrow::{Borrow, Cow};
use tfhe::shortint::server_key::LookupTableOwned;
use tfhe::shortint::{Ciphertext, ServerKey};

/// Further methods of the shortint, integer and high-level keys that a
/// [`Backend`](crate::Backend) returns.
pub trait FptKey: Layer + Clone {
    /// The stock key that this one was made from, for what TFHE-rs refuses to do with a foreign
    /// key, such as serialising it. A stock key gives itself.
    fn stock(&self) -> Cow<'_, Self>;

    /// Applies `tables[i]` to `inputs[i]` for every i, in batches, with the results that
    /// `apply_lookup_table` gives. The slices may hold values or references to them. Nothing runs
    /// unless all of the input is valid.
    fn packed_lookups(
        &self,
        inputs: &[impl Borrow<Ciphertext>],
        tables: &[impl Borrow<LookupTableOwned>],
    ) -> Result<Vec<Ciphertext>, Error> {
        let inputs: Vec<_> = inputs.iter().map(Borrow::borrow).collect();
        let tables: Vec<_> = tables.iter().map(Borrow::borrow).collect();
        packed::lookups(self.shortint(), &inputs, &tables)
    }

    /// The queue below the key, for raw jobs and for the key's figures. A stock key has none.
    fn queue(&self) -> Result<&KeyQueue, Error> {
        Ok(&Pattern::of(self.shortint())?.queue)
    }
}

impl FptKey for ServerKey {
    fn stock(&self) -> Cow<'_, Self> {
        let Ok(pattern) = Pattern::of(self) else {
            return Cow::Borrowed(self);
        };
        let stock = pattern.stock.shortint();
        let limits = |key: &Self| {
            (
                key.message_modulus,
                key.carry_modulus,
                key.max_degree,
                key.max_noise_level,
            )
        };
        if limits(stock) == limits(self) {
            Cow::Borrowed(stock)
        } else {
            // These fields are public, and wrapping a key for the integer layer changes one.
            Cow::Owned(with_pattern(self, stock.atomic_pattern.clone()))
        }
    }
}
