//! The `sim` device, through the public API: its ciphertexts are `model`'s, bit for bit.

mod card;
mod full_size;
mod gates;
mod hpu;
mod no_key_switch;
mod options;
