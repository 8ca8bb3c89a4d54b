//! Takes a stock integer or high-level key apart, and puts it together around another shortint key.

use super::compressed;
use crate::shortint::{Layer, Pattern, Stock, decompress};
use crate::stock_key::Size;
use crate::{Backend, Error, FptKey};
use std::borrow::Cow;
use std::sync::Arc;
use tfhe::prelude::Tagged;
use tfhe::{CompressedServerKey, ServerKey, integer, shortint};

impl Backend {
    /// An integer key that bootstraps on the device. It keeps a copy of `stock`, for
    /// [`FptKey::stock`]; its clones share that copy and the device's.
    pub fn integer_key(&self, stock: &integer::ServerKey) -> Result<integer::ServerKey, Error> {
        self.accelerate_integer(stock.stock().into_owned())
    }

    /// [`Self::integer_key`], from a compressed key.
    ///
    /// # Errors
    /// As [`Self::shortint_key_from_compressed`].
    pub fn integer_key_from_compressed(
        &self,
        stock: &integer::CompressedServerKey,
    ) -> Result<integer::ServerKey, Error> {
        // TFHE-rs shows a compressed key's parts only by consuming it.
        let inner = stock.clone().into_raw_parts();
        let inner = decompress(&inner, Size::default())?;
        self.accelerate_integer(integer::ServerKey::from_raw_parts(inner))
    }

    fn accelerate_integer(&self, stock: integer::ServerKey) -> Result<integer::ServerKey, Error> {
        self.accelerate(Stock::Integer(Arc::new(stock)))
            .map(integer::ServerKey::from_raw_parts)
    }

    /// A key for [`tfhe::set_server_key`] and [`Self::install`] that bootstraps on the device. It
    /// keeps `stock` alive, for [`FptKey::stock`] and [`Self::with_stock`].
    ///
    /// The keys for random numbers and noise squashing stay with `stock` alone, because TFHE-rs
    /// will not use them beside a foreign key. [`FptServerKey`](crate::FptServerKey) does.
    pub fn server_key(&self, stock: &ServerKey) -> Result<ServerKey, Error> {
        let stock = stock.stock();
        rebuild(&stock, Parts::Usable, || {
            self.accelerate(Stock::HighLevel(stock.as_ref().clone()))
        })
    }

    /// [`Self::server_key`], from a compressed key.
    ///
    /// # Errors
    /// As [`Self::shortint_key_from_compressed`], whose limit is here on all of the key's parts.
    pub fn server_key_from_compressed(
        &self,
        stock: &CompressedServerKey,
    ) -> Result<ServerKey, Error> {
        self.server_key(&compressed::decompress(stock)?)
    }
}

/// Which of a high-level key's further keys to copy.
#[derive(PartialEq)]
enum Parts {
    All,
    /// Those that work beside a foreign shortint key. The others are a third of a default key.
    Usable,
}

/// `key` with the shortint key that `inner` makes. The old one is freed first, to lower the peak.
fn rebuild<E>(
    key: &ServerKey,
    parts: Parts,
    inner: impl FnOnce() -> Result<shortint::ServerKey, E>,
) -> Result<ServerKey, E> {
    let (
        old,
        casting,
        compression,
        decompression,
        squashing,
        squashed_compression,
        rerandomization,
        oprf,
        transciphering,
        tag,
    ) = key.clone().into_raw_parts();
    drop(old);
    let squashing = squashing.filter(|_| parts == Parts::All);
    let oprf = oprf.filter(|_| parts == Parts::All);
    Ok(ServerKey::from_raw_parts(
        integer::ServerKey::from_raw_parts(inner()?),
        casting,
        compression,
        decompression,
        squashing,
        squashed_compression,
        rerandomization,
        oprf,
        transciphering,
        tag,
    ))
}

impl FptKey for integer::ServerKey {
    fn stock(&self) -> Cow<'_, Self> {
        match (
            Pattern::of(self.shortint()).map(|pattern| &pattern.stock),
            self.shortint().stock(),
        ) {
            (Err(_), _) => Cow::Borrowed(self),
            (Ok(Stock::Integer(key)), Cow::Borrowed(_)) => Cow::Borrowed(key),
            (Ok(Stock::HighLevel(key)), Cow::Borrowed(_)) => Cow::Borrowed(key.as_ref()),
            (Ok(_), inner) => Cow::Owned(Self::from_raw_parts(inner.into_owned())),
        }
    }
}

impl FptKey for ServerKey {
    fn try_install<T: Send>(&self, work: impl FnOnce() -> T + Send) -> Result<T, Error> {
        self.backend()?.try_install(self, work)
    }

    fn stock(&self) -> Cow<'_, Self> {
        match Pattern::of(self.shortint()).map(|pattern| &pattern.stock) {
            Err(_) => Cow::Borrowed(self),
            Ok(Stock::HighLevel(key)) => {
                // A clone is a handle, and a tag may have been set since.
                let mut key = key.clone();
                key.tag_mut().clone_from(self.tag());
                Cow::Owned(key)
            }
            Ok(_) => {
                let inner =
                    || Ok::<_, std::convert::Infallible>(self.shortint().stock().into_owned());
                let Ok(key) = rebuild(self, Parts::All, inner);
                Cow::Owned(key)
            }
        }
    }
}
