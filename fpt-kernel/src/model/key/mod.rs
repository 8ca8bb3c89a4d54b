//! Keys in the kernel's formats, made from TFHE-rs's standard layout. No secret is needed.

mod bootstrap;
mod key_switch;
mod spectrum;

pub use bootstrap::{BootstrapKey, TableKey};
pub use key_switch::KeySwitchKey;
