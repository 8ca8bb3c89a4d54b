//! What TFHE-rs's own key types gain once a backend has made them.

use super::cast::{CastingKey, StockCastingKey};
use super::layer::Layer;
use super::packed;
use super::pattern::Pattern;
use super::stock::with_pattern;
use crate::error::{Error, or_panic};
use crate::queue::{KeyQueue, Stats};
use crate::{Backend, callers};
use std::borrow::{Borrow, Cow};
use tfhe::shortint::server_key::LookupTableOwned;
use tfhe::shortint::{Ciphertext, ServerKey};

/// Further methods of the shortint, integer and high-level keys that a
/// [`Backend`] returns.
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

    /// Takes a `KeySwitchingKey` of any of TFHE-rs's layers, whose destination is this key or its
    /// stock key, and gives one that bootstraps on the device. TFHE-rs's own panics on an FPT key.
    ///
    /// ```no_run
    /// use fpt_backend::FptKey;
    /// use tfhe::shortint::{Ciphertext, KeySwitchingKey, ServerKey};
    ///
    /// # fn cast(key: ServerKey, stock: KeySwitchingKey, bits: Vec<Ciphertext>)
    /// # -> Result<(), fpt_backend::Error> {
    /// let casting = key.casting_key(stock)?;
    /// let blocks = casting.cast_many(&bits)?;
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// If no backend made this key, or `stock` is malformed or leads to other parameters. One that
    /// leads to another client's secret cannot be told from the right one.
    fn casting_key(&self, stock: impl StockCastingKey) -> Result<CastingKey, Error> {
        CastingKey::new(stock, self.shortint())
    }

    /// The queue below the key, for raw jobs and for the key's figures. A stock key has none.
    fn queue(&self) -> Result<&KeyQueue, Error> {
        Ok(&Pattern::of(self.shortint())?.queue)
    }

    /// The backend that made this key.
    ///
    /// # Errors
    /// If the key is stock's.
    fn backend(&self) -> Result<Backend, Error> {
        self.queue().map(KeyQueue::backend)
    }

    /// What the device has done so far for this key and its clones.
    ///
    /// # Errors
    /// If the key is stock's.
    fn stats(&self) -> Result<Stats, Error> {
        self.queue().map(KeyQueue::stats)
    }

    /// Runs `work` in a rayon pool wide enough to fill the device's batches with this key's calls.
    ///
    /// For a `tfhe::ServerKey` this is `Backend::install`, which sets the key on every thread. An
    /// integer or shortint key is passed by hand, and its pool has no key set.
    ///
    /// ```no_run
    /// use fpt_backend::FptKey;
    /// use rayon::prelude::*;
    /// use tfhe::shortint::{Ciphertext, ServerKey};
    ///
    /// fn messages(key: &ServerKey, blocks: &[Ciphertext]) -> Vec<Ciphertext> {
    ///     key.install(|| blocks.par_iter().map(|block| key.message_extract(block)).collect())
    /// }
    /// ```
    ///
    /// # Panics
    /// Where [`Self::try_install`] returns an error, and if `work` panics.
    #[track_caller]
    fn install<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        or_panic(self.try_install(work))
    }

    /// [`Self::install`], returning its error.
    ///
    /// # Errors
    /// If the key is stock's or was loaded before a `fork`, or no thread can start.
    fn try_install<T: Send>(&self, work: impl FnOnce() -> T + Send) -> Result<T, Error> {
        callers::run(self.queue()?, work)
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
