//! The keys that the tests share. Programs are compiled for the default set, whose noise decides
//! what the passes may do, and run under an insecure key with a short mask.

use crate::sets;
use fpt_backend::noise::Combination;
use fpt_backend::params::Noise;
use fpt_backend::{Backend, Error, FptKey};
use std::sync::LazyLock;
use tfhe::integer::{self, RadixCiphertext};
use tfhe::shortint::parameters::{AtomicPatternParameters, DynamicDistribution};
use tfhe::{ClientKey, ServerKey, Tag};

pub static DEFAULT: LazyLock<Keys> = LazyLock::new(|| Keys::new(sets::DEFAULT));
pub static SMALL: LazyLock<Keys> = LazyLock::new(|| Keys::with_noise(sets::SMALL));
pub static TIGHT: LazyLock<Keys> = LazyLock::new(tight);

pub struct Keys {
    pub backend: Backend,
    pub client: ClientKey,
    pub stock: ServerKey,
    pub key: ServerKey,
}

impl Keys {
    /// Unless TFHE-rs ships `set`, the backend does not know its noise.
    pub fn new(set: impl Into<AtomicPatternParameters>) -> Self {
        Self::on(cpu(), set.into())
    }

    /// With the set's noise stated, and a promise that a short polynomial can keep.
    pub fn with_noise(set: impl Into<AtomicPatternParameters>) -> Self {
        let set = set.into();
        let lwe_bits = if matches!(set, AtomicPatternParameters::KeySwitch32(_)) {
            32
        } else {
            64
        };
        let sigma = |distribution, bits| match distribution {
            DynamicDistribution::<u64>::Gaussian(gaussian) => gaussian.std,
            DynamicDistribution::TUniform(uniform) => uniform.variance(2f64.powi(bits)).0.sqrt(),
        };
        let (lwe, glwe) = (set.lwe_noise_distribution(), set.glwe_noise_distribution());
        let noise = Noise::new(sigma(lwe, lwe_bits), sigma(glwe, 64), -40.0).unwrap();
        Self::on(cpu().with_noise(noise), set)
    }

    pub fn on(backend: Backend, set: AtomicPatternParameters) -> Self {
        // `generate_keys` takes only one or two bits a block.
        sets::seed();
        let secret = integer::ClientKey::new(set);
        let stock = sets::high_level(
            integer::ServerKey::new_radix_server_key(&secret),
            Tag::default(),
        );
        let client = ClientKey::from_raw_parts(
            secret,
            None,
            None,
            None,
            None,
            None,
            None,
            None,
            Tag::default(),
        );
        let key = backend.server_key(&stock).unwrap();
        Self {
            backend,
            client,
            stock,
            key,
        }
    }

    pub fn integer(&self) -> &integer::ServerKey {
        self.key.as_ref()
    }

    pub fn secret(&self) -> &integer::ClientKey {
        self.client.as_ref()
    }

    /// The blocks that hold `bits`.
    pub fn blocks(&self, bits: u32) -> usize {
        bits.div_ceil(self.integer().message_modulus().0.ilog2()) as usize
    }

    pub fn encrypt(&self, number: u128, bits: u32) -> RadixCiphertext {
        self.secret().encrypt_radix(number, self.blocks(bits))
    }

    pub fn decrypt(&self, number: &RadixCiphertext) -> u128 {
        self.secret().decrypt_radix(number)
    }

    /// An example for `compile`.
    pub fn zeros(&self, count: usize, bits: u32) -> Vec<RadixCiphertext> {
        vec![self.integer().create_trivial_zero_radix(self.blocks(bits)); count]
    }
}

/// [`SMALL`] has room for any sum. This overstates its noise until it has about the default set's
/// room, so that a run has to refresh its repeats.
pub fn tight() -> Keys {
    let mut keys = Keys::with_noise(sets::SMALL);
    let mut noise = keys.key.queue().unwrap().noise().unwrap();
    let sum = Combination::within(1.0 / 64.0).results(40, 1);
    let mut step = 16.0;
    while step > 1.01 {
        let mut more = noise;
        more.glwe_sigma *= step;
        let key = keys
            .backend
            .with_noise(more)
            .server_key(&keys.stock)
            .unwrap();
        if key.queue().unwrap().noise_budget().unwrap().admits(sum) {
            (noise, keys.key) = (more, key);
        } else {
            step = f64::sqrt(step);
        }
    }
    keys
}

fn cpu() -> Backend {
    Backend::open("cpu:threads=2").unwrap()
}

/// Checks that `result` is an error, and that its text has `cause`.
#[track_caller]
pub fn assert_refused<T>(result: Result<T, Error>, cause: &str) {
    let error = result.err().expect("it should be refused").to_string();
    assert!(error.contains(cause), "{error}");
}
