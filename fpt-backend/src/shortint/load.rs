//! Loads a stock shortint key on the device, or says why it cannot be.

use super::FptKey;
use super::compressed::decompress;
use super::pattern::Pattern;
use super::stock::{Stock, with_pattern};
use crate::queue::KeyQueue;
use crate::stock_key::{FourierKey, Size, StockKey};
use crate::{Backend, Error};
use fpt_core::Encoding;
use fpt_core::modulus_switch::{Drift, Method};
use std::sync::Arc;
use tfhe::core_crypto::prelude::{CastInto, LweKeyswitchKeyOwned, PBSOrder, UnsignedInteger};
use tfhe::shortint::atomic_pattern::AtomicPatternServerKey;
use tfhe::shortint::server_key::{ModulusSwitchConfiguration, ShortintBootstrappingKey};
use tfhe::shortint::{CompressedServerKey, ServerKey};

impl Backend {
    /// A shortint key that bootstraps on the device. It keeps a copy of `stock`, for
    /// [`FptKey::stock`]; its clones share that copy and the device's.
    pub fn shortint_key(&self, stock: &ServerKey) -> Result<ServerKey, Error> {
        self.accelerate(Stock::Shortint(Arc::new(stock.stock().into_owned())))
    }

    /// [`Self::shortint_key`], from a compressed key. Its results have the same bytes in every
    /// process, which they do not after TFHE-rs's own `decompress`.
    ///
    /// # Errors
    /// [`Error::UnsupportedKey`] if the key is malformed, or would decompress past its limit: 32
    /// times its size, but at least 256 MiB and at most 32 GiB. Else as [`Self::shortint_key`].
    pub fn shortint_key_from_compressed(
        &self,
        stock: &CompressedServerKey,
    ) -> Result<ServerKey, Error> {
        let stock = decompress(stock, Size::default())?;
        self.accelerate(Stock::Shortint(Arc::new(stock)))
    }

    pub(crate) fn accelerate(&self, stock: Stock) -> Result<ServerKey, Error> {
        let key = stock.shortint();
        if !key.ciphertext_modulus.is_native_modulus() {
            return Err(Error::UnsupportedKey(format!(
                "it has {}, and only the modulus 2^64 is accelerated",
                key.ciphertext_modulus
            )));
        }
        let queue = match &key.atomic_pattern {
            AtomicPatternServerKey::Standard(p) => {
                self.load_parts(key, &p.bootstrapping_key, &p.key_switching_key, p.pbs_order)
            }
            AtomicPatternServerKey::KeySwitch32(p) => self.load_parts(
                key,
                &p.bootstrapping_key,
                &p.key_switching_key,
                PBSOrder::KeyswitchBootstrap,
            ),
            AtomicPatternServerKey::Dynamic(_) => Err(Error::UnsupportedKey(
                "it belongs to another backend; pass the stock key that it was made from".into(),
            )),
        }?;
        let pattern = Box::new(Pattern::new(queue, stock.clone()));
        Ok(with_pattern(key, AtomicPatternServerKey::Dynamic(pattern)))
    }

    pub(crate) fn load_parts<Word: UnsignedInteger + CastInto<u64>>(
        &self,
        key: &ServerKey,
        bootstrap: &ShortintBootstrappingKey<Word>,
        key_switch: &LweKeyswitchKeyOwned<Word>,
        order: PBSOrder,
    ) -> Result<KeyQueue, Error> {
        let (bootstrap, method) = match bootstrap {
            ShortintBootstrappingKey::Classic {
                bsk,
                modulus_switch_noise_reduction_key: modulus_switch,
            } => {
                let method = method(modulus_switch, bsk.input_lwe_dimension().0)?;
                (FourierKey::from(bsk), method)
            }
            ShortintBootstrappingKey::MultiBit { fourier_bsk, .. } => {
                (fourier_bsk.try_into()?, Method::Nearest)
            }
        };
        let encoding = Encoding::shortint(
            key.message_modulus.0.saturating_mul(key.carry_modulus.0),
            key.max_noise_level.get(),
        );
        let key = StockKey::new(bootstrap, key_switch, order, encoding)?;
        self.load(&key.into_material(method, self.noise))
    }
}

/// The key's modulus switch, on 64-bit words.
fn method<Word: UnsignedInteger + CastInto<u64>>(
    stock: &ModulusSwitchConfiguration<Word>,
    lwe_dimension: usize,
) -> Result<Method, Error> {
    let drift = match stock {
        ModulusSwitchConfiguration::Standard => return Ok(Method::Nearest),
        ModulusSwitchConfiguration::CenteredMeanNoiseReduction => return Ok(Method::Centered),
        ModulusSwitchConfiguration::DriftTechniqueNoiseReduction(drift) => drift,
    };
    let (zeros, size) = (
        drift.modulus_switch_zeros.as_ref(),
        drift.modulus_switch_zeros.lwe_size(),
    );
    if size.0.checked_sub(1) != Some(lwe_dimension)
        || zeros.is_empty()
        || !zeros.len().is_multiple_of(size.0)
    {
        return Err(Error::UnsupportedKey(
            "its encryptions of zero for the modulus switch do not match its bootstrapping key"
                .into(),
        ));
    }
    let shift = 64 - Word::BITS;
    let zeros = zeros
        .iter()
        .map(|&word| CastInto::<u64>::cast_into(word) << shift)
        .collect();
    Ok(Method::Drift(Arc::new(Drift {
        zeros,
        r_sigma_factor: drift.ms_r_sigma_factor.0,
        // The bound is in units of a word, and the variance in turns.
        bound: drift.ms_bound.0 * (1u64 << shift) as f64,
        input_variance: drift.ms_input_variance.0,
    })))
}
