//! A service's other bootstraps: those of lists, casts and random numbers. TFHE-rs does them past
//! the atomic pattern, so we read its public inputs and make the jobs ourselves.

mod decompress;
mod expand;
mod key;
mod keyswitch;
mod list;
mod parts;
#[cfg(feature = "zk-pok")]
mod proven;
mod random;

pub use key::FptServerKey;
pub use list::ExpandedList;
