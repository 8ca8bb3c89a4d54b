//! What keeps a run's ciphertexts, and computes on them.

use crate::schedule::DEFAULT_MEMORY;
use fpt_core::graph::{Lwe, MaskStart};
use fpt_core::{Error, Table};

/// A weighted sum of ciphertexts that a store holds.
#[derive(Clone, Debug)]
pub struct StoredSum<Handle> {
    /// Each ciphertext and its weight. There may be none.
    pub terms: Vec<(Handle, i32)>,
    /// The phase that is added to the body.
    pub constant: u64,
}

/// What one bootstrap gave.
#[derive(Clone, Debug)]
pub struct Rotated<Handle> {
    /// The start of its sum's mask, before any key switch, or none if that whole mask was zero.
    pub mask: Option<MaskStart>,
    /// A ciphertext for each output of its table.
    pub results: Vec<Handle>,
}

/// Holds ciphertexts of one key's own dimension, and bootstraps sums of them.
///
/// Each call but [`Self::upload`] is given at most a round of items, and answers each in its order.
pub trait ValueStore {
    /// Names a ciphertext, which may be freed once the last clone is dropped. That can be while
    /// bootstraps that read it are still under way.
    type Handle: Clone;
    /// Bootstraps that were started together.
    type Pending;

    /// The bootstraps that keep the device busy.
    fn round(&self) -> usize;

    /// The memory that one ciphertext takes.
    fn value_bytes(&self) -> usize;

    /// The memory that ciphertexts may take before the scheduler stops running ahead. They take at
    /// most twice this, beyond what one instance needs when its nodes run one by one.
    fn memory(&self) -> usize {
        DEFAULT_MEMORY
    }

    /// Takes in ciphertexts, none of which is clear.
    fn upload(&mut self, ciphertexts: Vec<Lwe>) -> Result<Vec<Self::Handle>, Error>;

    /// Gives out sums, each of which has a term.
    fn download(&mut self, sums: Vec<StoredSum<Self::Handle>>) -> Result<Vec<Lwe>, Error>;

    /// The start of each sum's mask, or none where that whole mask is zero.
    fn masks(&mut self, sums: &[StoredSum<Self::Handle>]) -> Result<Vec<Option<MaskStart>>, Error>;

    /// Starts to bootstrap each sum through its table, with the key switch in the key's own order.
    fn start(
        &mut self,
        work: Vec<(StoredSum<Self::Handle>, Table)>,
    ) -> Result<Self::Pending, Error>;

    /// Waits for bootstraps. At most two sets are under way, and they may be asked for in any order.
    fn finish(&mut self, pending: Self::Pending) -> Result<Vec<Rotated<Self::Handle>>, Error>;
}
