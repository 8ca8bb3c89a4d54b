//! Readies the further parts of a high-level key, each on its first use.

use crate::device::KeyShape;
use crate::queue::KeyQueue;
use crate::shortint::{CastSwitch, Layer, Pattern, Stock};
use crate::threads::without_stealing;
use crate::{Error, FptKey};
use tfhe::ServerKey;
use tfhe::core_crypto::prelude::{
    DecompositionBaseLog, DecompositionLevelCount, LweKeyswitchKeyOwned, PBSOrder,
};
use tfhe::shortint::oprf::OprfBootstrappingKey;
use tfhe::shortint::server_key::{ModulusSwitchConfiguration, ShortintBootstrappingKey};

/// Four times the greatest that TFHE-rs ships. It bounds what a misstated key can make us allocate.
const MOST_INPUT_DIMENSION: usize = 8192;

/// The key switch from the secret of a dedicated compact public key.
pub(super) fn casting(key: &ServerKey) -> Result<&CastSwitch, Error> {
    let pattern = Pattern::of(key.shortint())?;
    pattern.further.casting.get_or_try_init(|| {
        let stock = stock_with(key, ServerKey::has_cpk_key_switching_key_material, CASTING)?;
        let (_, casting, ..) = stock.into_raw_parts();
        let material = casting.expect("the key has this part").into_raw_parts();
        CastSwitch::new(material, key.shortint())
    })
}

const CASTING: &str = "casting key; `use_dedicated_compact_public_key_parameters` adds one";
const DECOMPRESSION: &str = "decompression key; `enable_compression` adds one";
const RANDOM: &str = "key for random numbers";

/// The queue of the decompression key.
pub(super) fn decompression(key: &ServerKey) -> Result<KeyQueue, Error> {
    let pattern = Pattern::of(key.shortint())?;
    let queue = pattern.further.decompression.get_or_try_init(|| {
        let stock = stock_with(key, ServerKey::has_decompression_key, DECOMPRESSION)?;
        let (_, _, _, decompression, ..) = stock.into_raw_parts();
        let decompression = decompression.expect("the key has this part");
        let (bootstrap, _) = decompression.into_raw_parts().into_raw_parts();
        load(key, &bootstrap, "decompression")
    })?;
    Ok(queue.clone())
}

/// The queue that draws random numbers: that of the dedicated key, or else the key's own.
pub(super) fn random(key: &ServerKey) -> Result<KeyQueue, Error> {
    let pattern = Pattern::of(key.shortint())?;
    let has_dedicated_key = match &pattern.stock {
        Stock::HighLevel(stock) => stock.has_oprf_key(),
        _ => key.has_oprf_key(),
    };
    if !has_dedicated_key {
        return Ok(pattern.queue.clone());
    }
    let queue = pattern.further.random.get_or_try_init(|| {
        let (.., random, _, _) = stock_with(key, ServerKey::has_oprf_key, RANDOM)?.into_raw_parts();
        let random = random.expect("the key has this part");
        let bootstrap = match random.into_raw_parts().into_raw_parts() {
            OprfBootstrappingKey::Classic { bsk } => ShortintBootstrappingKey::Classic {
                bsk,
                modulus_switch_noise_reduction_key: ModulusSwitchConfiguration::Standard,
            },
            OprfBootstrappingKey::MultiBit {
                fourier_bsk,
                thread_count,
                deterministic_execution,
            } => ShortintBootstrappingKey::MultiBit {
                fourier_bsk,
                thread_count,
                deterministic_execution,
            },
        };
        // A longer key would leave more noise than the computation expects of a bootstrap.
        if bootstrap.input_lwe_dimension().0 > pattern.queue.shape().lwe_dimension {
            return Err(mismatch("random numbers"));
        }
        load(key, &bootstrap, "random numbers")
    })?;
    Ok(queue.clone())
}

/// A handle to the stock key, if it `has` the `part`. TFHE-rs shows a part only by consuming a key,
/// so the caller's `into_raw_parts` copies all of it for a moment.
fn stock_with(
    key: &ServerKey,
    has: fn(&ServerKey) -> bool,
    part: &str,
) -> Result<ServerKey, Error> {
    // One integer key may stand in several hand-made wrappers, whose parts differ.
    let Stock::HighLevel(stock) = &Pattern::of(key.shortint())?.stock else {
        return Err(Error::UnsupportedKey(
            "it was put together around an integer key; pass it through `Backend::server_key`"
                .into(),
        ));
    };
    if !has(stock) {
        return Err(Error::UnsupportedKey(format!("it has no {part}")));
    }
    Ok(stock.clone())
}

/// Loads a bootstrapping key that has no key switching key, beside `key`. Devices expect one, so it
/// gets the smallest, of zeros, which none of its jobs uses.
fn load(
    key: &ServerKey,
    bootstrap: &ShortintBootstrappingKey<u64>,
    purpose: &str,
) -> Result<KeyQueue, Error> {
    if !leads_to(bootstrap, &key.queue()?.shape()) {
        return Err(mismatch(purpose));
    }
    let unused = LweKeyswitchKeyOwned::new(
        0u64,
        DecompositionBaseLog(1),
        DecompositionLevelCount(1),
        bootstrap.output_lwe_dimension(),
        bootstrap.input_lwe_dimension(),
        key.shortint().ciphertext_modulus,
    );
    let mut backend = key.queue()?.backend_for_parts();
    // The noise that a caller states is that of the key for computing.
    backend.noise = None;
    let order = PBSOrder::KeyswitchBootstrap;
    // Other calls wait for this part. A pool's thread might in turn wait for them to give up their
    // pools before it could load, and a plain thread never does.
    let loaded = without_stealing(|| backend.load_parts(key.shortint(), bootstrap, &unused, order));
    match loaded.map_err(|error| backend.no_thread(error))? {
        Err(Error::UnknownNoise(_)) => Err(Error::UnsupportedKey(format!(
            "the device `{}` needs a key's noise, and that of the key for {purpose} is not known; \
             use `Backend::with_stock` for this",
            backend.device_name()
        ))),
        loaded => loaded,
    }
}

/// Whether the results of `bootstrap` are under the large secret of a key of `shape`.
fn leads_to(bootstrap: &ShortintBootstrappingKey<u64>, shape: &KeyShape) -> bool {
    bootstrap.polynomial_size().0 == shape.polynomial_size
        && bootstrap.glwe_size().0 == shape.columns()
        && (1..=MOST_INPUT_DIMENSION).contains(&bootstrap.input_lwe_dimension().0)
}

fn mismatch(purpose: &str) -> Error {
    Error::UnsupportedKey(format!(
        "its key for {purpose} does not match its bootstrapping key"
    ))
}
