//! The boolean front end: TFHE-rs's gates as jobs for the queue.

mod ciphertext;
mod gate;
mod key;
mod load;
mod one_secret;
mod traits;

pub(crate) use ciphertext::{from_value, to_value};
pub use gate::Gate;
pub use key::BooleanKey;
pub use one_secret::gen_keys_without_key_switch;
pub use traits::{AssignOperands, Operand};
