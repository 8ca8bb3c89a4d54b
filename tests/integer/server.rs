//! A high-level FPT key with its client, and checks of where work runs and what it gives.

use crate::doubles::{cpu, panic_text};
use crate::sets::keys;
use fpt_backend::{Backend, Error, FptKey};
use tfhe::integer::IntegerCiphertext;
use tfhe::prelude::*;
use tfhe::{ClientKey, Config, FheUint, FheUint32, FheUintId, ServerKey};

/// An FPT key that is set on this thread.
pub struct Server {
    pub backend: Backend,
    pub client: ClientKey,
    pub key: ServerKey,
}

impl Server {
    pub fn new(config: impl Into<Config>) -> Self {
        let (backend, (client, stock)) = (cpu(), keys(config));
        let key = backend.server_key(&stock).unwrap();
        tfhe::set_server_key(key.clone());
        Self {
            backend,
            client,
            key,
        }
    }

    pub fn encrypt(&self, value: u32) -> FheUint32 {
        FheUint32::encrypt(value, &self.client)
    }

    pub fn decrypt(&self, value: &FheUint32) -> u32 {
        value.decrypt(&self.client)
    }

    #[track_caller]
    fn runs<T>(&self, on_device: bool, work: impl FnOnce() -> T) -> T {
        let before = self.backend.stats();
        let result = work();
        assert_eq!(self.backend.stats().since(&before).jobs > 0, on_device);
        result
    }

    /// `work` must take just so many `bootstraps` on the device, all counted for this key.
    #[track_caller]
    pub fn takes<T>(&self, bootstraps: u64, work: impl FnOnce() -> T) -> T {
        let counts = || [self.backend.stats(), self.key.stats().unwrap()].map(|all| all.bootstraps);
        let before = counts();
        let result = work();
        assert_eq!(counts(), before.map(|count| count + bootstraps));
        result
    }

    pub fn on_stock<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        self.off_device(|| self.backend.with_stock(&self.key, work))
    }

    #[track_caller]
    pub fn on_device<T>(&self, work: impl FnOnce() -> T) -> T {
        self.runs(true, work)
    }

    #[track_caller]
    pub fn off_device<T>(&self, work: impl FnOnce() -> T) -> T {
        self.runs(false, work)
    }

    /// `work` must panic on the FPT key. Its result is from the stock one.
    #[track_caller]
    pub fn needs_stock<T: Send>(&self, work: impl Fn() -> T + Sync) -> T {
        let text = panic_text(&work);
        assert!(text.contains("Dynamic atomic pattern"), "{text}");
        self.on_stock(&work)
    }

    /// `value` holds `expected`, and the device can go on with it.
    #[track_caller]
    pub fn assert_usable(&self, value: &FheUint32, expected: u32) {
        assert_eq!(
            self.decrypt(&self.on_device(|| value + value)),
            expected.wrapping_mul(2)
        );
    }

    /// The two have the same tag, and block for block the same contents and the same labels.
    #[track_caller]
    pub fn assert_alike<Id: FheUintId>(&self, ours: FheUint<Id>, stocks: FheUint<Id>) {
        let secret: &tfhe::integer::ClientKey = self.client.as_ref();
        let secret: &tfhe::shortint::ClientKey = secret.as_ref();
        let describe = |value: FheUint<Id>| {
            let (radix, _, tag, metadata) = value.into_raw_parts();
            let blocks = radix.blocks().iter().map(|block| {
                let labels = (block.degree, block.noise_level(), block.atomic_pattern);
                (secret.decrypt_message_and_carry(block), labels)
            });
            (Vec::from_iter(blocks), tag, metadata.data().to_vec())
        };
        assert_eq!(describe(ours), describe(stocks));
    }
}

#[track_caller]
pub fn assert_refused<T>(result: Result<T, Error>, cause: &str) {
    let text = result.err().expect("it should be refused").to_string();
    assert!(text.contains(cause), "{text}");
}
