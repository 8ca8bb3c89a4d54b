//! What a user asks of a kernel, with whatever they leave open filled in.

use super::card::Card;
use super::config::{Architecture, Config, Refusal};
use super::kernel::Kernel;
use crate::model::Plan;

/// Wishes for a kernel. With none, it is the fastest that fits a U55C.
#[derive(Clone, Copy, Debug, Default)]
pub struct Request {
    /// FFT-unrolled wherever that is as fast.
    pub architecture: Option<Architecture>,
    /// The FFT's width, which then overrides the card.
    pub width: Option<usize>,
    /// The card to fill.
    pub card: Card,
    /// Ciphertexts in the loop, if not 12.
    pub batch: Option<usize>,
}

impl Request {
    /// Builds the kernel, to stand alone on the card.
    pub fn generate(&self, plan: &Plan) -> Result<Kernel, Refusal> {
        self.generate_if(plan, &|_| true)
    }

    /// Where the card picks the width, it takes only a kernel that also `has_room`.
    pub(crate) fn generate_if(
        &self,
        plan: &Plan,
        has_room: &dyn Fn(&Kernel) -> bool,
    ) -> Result<Kernel, Refusal> {
        let architectures: Vec<_> = match self.architecture {
            Some(architecture) => vec![architecture],
            None => Architecture::ALL
                .into_iter()
                .filter(|architecture| !architecture.widths(&plan.shape).is_empty())
                .collect(),
        };
        let batch = self.batch.unwrap_or(Config::BATCH);
        let usual = Config::new(architectures[0], self.width.unwrap_or(2));
        // Every ciphertext of a batch may have a table of its own.
        let config = Config {
            batch,
            tables: usual.tables.max(batch.min(Config::MOST)),
            ..usual
        };
        match self.width {
            Some(_) => Kernel::generate(plan, config),
            None => self.card.fastest(plan, config, &architectures, has_room),
        }
    }
}
