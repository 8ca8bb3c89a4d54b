//! The ways to make a [`BooleanKey`], and the sizes of what it was made from.

use super::BooleanKey;
use super::gate::EIGHTH;
use super::one_secret::is_identity;
use crate::Backend;
use crate::error::{Error, contain, or_panic};
use crate::params::BooleanSet;
use crate::stock_key::{Size, StockKey, check_compressed, try_decompress};
use fpt_core::modulus_switch::Method;
use fpt_core::{Encoding, NoiseBudget, Table};
use tfhe::boolean::client_key::ClientKey;
use tfhe::boolean::server_key::{CompressedServerKey, ServerKey};
use tfhe::core_crypto::prelude::{FourierLweBootstrapKeyOwned, LweKeyswitchKeyOwned, PBSOrder};

type Parts = (
    FourierLweBootstrapKeyOwned,
    LweKeyswitchKeyOwned<u32>,
    PBSOrder,
);

impl Backend {
    /// Loads a stock boolean key on the device. The result holds nothing of `stock`.
    ///
    /// Loading copies `stock` for a moment, because TFHE-rs shows a key's parts only by consuming
    /// it. Clones of the result share the device's copy, which is freed after the last one's last job.
    ///
    /// # Errors
    /// [`Error::UnsupportedKey`] if the key is malformed or past the device's limits, and
    /// [`Error::Device`] if the device fails.
    pub fn boolean_key(&self, stock: &ServerKey) -> Result<BooleanKey, Error> {
        // TFHE-rs shows a key's parts only by consuming it.
        self.load_boolean(stock.clone().into_raw_parts())
    }

    /// [`Self::boolean_key`], from a compressed key.
    ///
    /// # Errors
    /// [`Error::UnsupportedKey`] if the key is malformed, or would decompress past its limit: 32
    /// times its size, but at least 256 MiB and at most 1 GiB. Else as [`Self::boolean_key`].
    pub fn boolean_key_from_compressed(
        &self,
        stock: &CompressedServerKey,
    ) -> Result<BooleanKey, Error> {
        let (bootstrap, key_switch, _) = stock.clone().into_raw_parts();
        check_compressed(
            &bootstrap,
            1,
            &key_switch,
            Encoding::Boolean,
            Size::default(),
        )?;
        drop((bootstrap, key_switch));
        self.load_boolean(try_decompress(|| stock.decompress())?.into_raw_parts())
    }

    /// The budget that a key of `set` would have on this device, with no key made.
    pub fn noise_budget(&self, set: &BooleanSet) -> Result<NoiseBudget, Error> {
        let noise = self.noise.unwrap_or_else(|| set.noise());
        let stock = NoiseBudget::stock(set.shape(), Some(noise), 32, false)?;
        contain(self.device_name(), || self.queue.device.noise(&stock))
    }

    fn load_boolean(&self, (bootstrap, key_switch, order): Parts) -> Result<BooleanKey, Error> {
        let mut key = StockKey::new(&bootstrap, &key_switch, order, Encoding::Boolean)?;
        if is_identity(&key_switch) {
            key.drop_key_switch();
        }
        let key = key.into_material(Method::Nearest, self.noise);
        Ok(BooleanKey {
            queue: self.load(&key)?,
            sign: Table::new(vec![EIGHTH; key.shape().polynomial_size]),
        })
    }
}

impl BooleanKey {
    /// Has TFHE-rs generate a server key, and loads it on [`Backend::from_env`].
    #[track_caller]
    pub fn new(client: &ClientKey) -> Self {
        or_panic(Self::try_new(client))
    }

    /// [`Self::new`], returning its error.
    pub fn try_new(client: &ClientKey) -> Result<Self, Error> {
        Backend::from_env()?.load_boolean(ServerKey::new(client).into_raw_parts())
    }

    /// Loads the parts of a stock key on [`Backend::from_env`].
    #[track_caller]
    pub fn from_raw_parts(
        bootstrap: FourierLweBootstrapKeyOwned,
        key_switch: LweKeyswitchKeyOwned<u32>,
        order: PBSOrder,
    ) -> Self {
        or_panic(Self::try_from_raw_parts(bootstrap, key_switch, order))
    }

    /// [`Self::from_raw_parts`], returning its error.
    pub fn try_from_raw_parts(
        bootstrap: FourierLweBootstrapKeyOwned,
        key_switch: LweKeyswitchKeyOwned<u32>,
        order: PBSOrder,
    ) -> Result<Self, Error> {
        Backend::from_env()?.load_boolean((bootstrap, key_switch, order))
    }

    /// Complex numbers in the stock bootstrapping key.
    pub fn bootstrapping_key_size_elements(&self) -> usize {
        let shape = self.queue.shape();
        let polynomials = shape.bootstrap.levels * (shape.glwe_dimension + 1).pow(2);
        shape.lwe_dimension * polynomials * shape.polynomial_size / 2
    }

    /// Bytes in the stock bootstrapping key.
    pub fn bootstrapping_key_size_bytes(&self) -> usize {
        self.bootstrapping_key_size_elements() * size_of::<[f64; 2]>()
    }

    /// Words in the stock key switching key.
    pub fn key_switching_key_size_elements(&self) -> usize {
        let shape = self.queue.shape();
        shape.dimension(true) * shape.key_switch.levels * (shape.lwe_dimension + 1)
    }

    /// Bytes in the stock key switching key.
    pub fn key_switching_key_size_bytes(&self) -> usize {
        self.key_switching_key_size_elements() * size_of::<u32>()
    }
}
