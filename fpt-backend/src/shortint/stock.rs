//! The stock key that an accelerated one was made from, kept for what TFHE-rs does only with its own.

use std::sync::Arc;
use tfhe::shortint::ServerKey;
use tfhe::shortint::atomic_pattern::AtomicPatternServerKey;

#[derive(Clone)]
pub(crate) enum Stock {
    Shortint(Arc<ServerKey>),
    #[cfg(feature = "integer")]
    Integer(Arc<tfhe::integer::ServerKey>),
    /// This shares its memory with the caller's key.
    #[cfg(feature = "integer")]
    HighLevel(tfhe::ServerKey),
}

impl Stock {
    pub(crate) fn shortint(&self) -> &ServerKey {
        #[cfg(feature = "integer")]
        use super::layer::Layer;
        match self {
            Self::Shortint(key) => key,
            #[cfg(feature = "integer")]
            Self::Integer(key) => key.shortint(),
            #[cfg(feature = "integer")]
            Self::HighLevel(key) => key.shortint(),
        }
    }
}

/// `key` around another atomic pattern.
pub(super) fn with_pattern(key: &ServerKey, atomic_pattern: AtomicPatternServerKey) -> ServerKey {
    ServerKey {
        atomic_pattern,
        message_modulus: key.message_modulus,
        carry_modulus: key.carry_modulus,
        max_degree: key.max_degree,
        max_noise_level: key.max_noise_level,
        ciphertext_modulus: key.ciphertext_modulus,
    }
}
