//! The baseline: stock TFHE-rs at its best, on a pool of as many threads as the device has.

mod batch;
mod circuit;
mod gates;
mod lookups;
mod multi_bit;

pub use circuit::StockCircuit;
pub use gates::StockGates;
pub use lookups::lookups;

/// The two ways in which stock does many bootstraps.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Method {
    /// The server key's own calls, one ciphertext each, spread by rayon.
    Rayon,
    /// `core_crypto`'s batched bootstrap and its key switch, with the batches spread by rayon.
    Batch,
}

impl Method {
    pub const ALL: [Self; 2] = [Self::Rayon, Self::Batch];

    pub fn describe(self) -> &'static str {
        match self {
            Self::Rayon => "single calls on rayon",
            Self::Batch => "batched bootstrap",
        }
    }
}
