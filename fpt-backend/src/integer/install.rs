//! Runs a caller's work in a rayon pool whose threads all have a server key set.
//!
//! TFHE-rs blocks on one bootstrap in each thread, so a batch is never larger than the pool. The
//! threads of a wide pool sleep on their tickets, and only the device's own threads compute.

use crate::error::{Error, or_panic};
use crate::shortint::Layer;
use crate::threads::{self, Purpose, Request};
use crate::{Backend, FptKey, callers};
use std::sync::Arc;
use tfhe::ServerKey;
use tfhe::prelude::Tagged;

impl Backend {
    /// Runs `work` with `key` set, in a rayon pool wide enough to fill the device's batches.
    ///
    /// The key is set on every thread of the pool, so `work` may use rayon itself. Starting the
    /// pool takes milliseconds: wrap a whole computation, not each operation. Calls that overlap
    /// share the key's pool, so `work` must not set another key on it: nest `install` for that.
    ///
    /// Calls may come from rayon loops and nest in any order. All pools share one budget of
    /// threads, so each is narrower when there are many. The calling thread sleeps until `work`
    /// returns, so `work` must not hand tasks back to a pool whose threads are all such callers.
    ///
    /// ```no_run
    /// use tfhe::{ConfigBuilder, FheUint8, prelude::*};
    ///
    /// let (client, stock) = tfhe::generate_keys(ConfigBuilder::default());
    /// let backend = fpt_backend::Backend::from_env()?;
    /// let key = backend.server_key(&stock)?;
    /// let six = FheUint8::encrypt(6u8, &client);
    /// let square: u8 = backend.install(&key, || &six * &six).decrypt(&client);
    /// assert_eq!(square, 36);
    /// # Ok::<(), fpt_backend::Error>(())
    /// ```
    ///
    /// # Panics
    /// Where [`Self::try_install`] returns an error, and if `work` panics.
    #[track_caller]
    pub fn install<T: Send>(&self, key: &ServerKey, work: impl FnOnce() -> T + Send) -> T {
        or_panic(self.try_install(key, work))
    }

    /// [`Self::install`], returning its error.
    ///
    /// # Errors
    /// If `key` is not on this backend's device, the backend was opened before a `fork`, or no thread
    /// can start.
    pub fn try_install<T: Send>(
        &self,
        key: &ServerKey,
        work: impl FnOnce() -> T + Send,
    ) -> Result<T, Error> {
        let queue = key.queue()?;
        if !Arc::ptr_eq(queue.device_queue(), &self.queue) {
            return Err(Error::UnsupportedKey(
                "it was made by another backend, whose device would do the work; call `key.install`".into(),
            ));
        }
        queue.check_process()?;
        self.with_key(key, callers::width(queue), work)
    }

    /// Runs `work` on stock TFHE-rs, with the stock key that `key` was made from.
    ///
    /// This is for what TFHE-rs refuses to do with a foreign key: drawing random numbers, squashing
    /// noise, and expanding compact lists that need casting. It nests as [`Self::install`] does,
    /// and leaves the calling thread's key as it is.
    ///
    /// On an FPT key, `squash_noise` asks whether you forgot `enable_noise_squashing`, even if you
    /// did not. Call it here:
    ///
    /// ```no_run
    /// # use tfhe::prelude::*;
    /// # fn squash(backend: fpt_backend::Backend, key: tfhe::ServerKey, sum: tfhe::FheUint8)
    /// # -> tfhe::Result<()> {
    /// let squashed = backend.with_stock(&key, || sum.squash_noise())?;
    /// # Ok(()) }
    /// ```
    ///
    /// # Panics
    /// Where [`Self::try_with_stock`] returns an error, and if `work` panics.
    #[track_caller]
    pub fn with_stock<T: Send>(&self, key: &ServerKey, work: impl FnOnce() -> T + Send) -> T {
        or_panic(self.try_with_stock(key, work))
    }

    /// [`Self::with_stock`], returning its error.
    ///
    /// # Errors
    /// If no thread can start.
    pub fn try_with_stock<T: Send>(
        &self,
        key: &ServerKey,
        work: impl FnOnce() -> T + Send,
    ) -> Result<T, Error> {
        self.with_key(&key.stock(), threads::thread_for_each_core(), work)
    }

    fn with_key<T: Send>(
        &self,
        key: &ServerKey,
        width: usize,
        work: impl FnOnce() -> T + Send,
    ) -> Result<T, Error> {
        // The pool holds the key, so no other key can come to have this address.
        let purpose = Purpose::Key {
            address: std::ptr::from_ref(key.shortint()).addr(),
            tag: key.tag().data().to_vec(),
        };
        let key = key.clone();
        let request = Request {
            purpose,
            width,
            prepare: move || tfhe::set_server_key(key.clone()),
        };
        threads::in_pool(request, work).map_err(|error| self.no_thread(error))
    }
}
