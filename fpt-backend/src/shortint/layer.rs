//! What the keys of TFHE-rs's three layers have in common. Other crates cannot name the trait, so
//! it also seals [`FptKey`](crate::FptKey).

use tfhe::shortint::ServerKey;

/// A key of one of TFHE-rs's layers, each of which wraps a shortint key.
pub trait Layer {
    fn shortint(&self) -> &ServerKey;
}

impl Layer for ServerKey {
    fn shortint(&self) -> &ServerKey {
        self
    }
}

#[cfg(feature = "integer")]
impl Layer for tfhe::integer::ServerKey {
    fn shortint(&self) -> &ServerKey {
        self.as_ref()
    }
}

#[cfg(feature = "integer")]
impl Layer for tfhe::ServerKey {
    fn shortint(&self) -> &ServerKey {
        AsRef::<tfhe::integer::ServerKey>::as_ref(self).as_ref()
    }
}
