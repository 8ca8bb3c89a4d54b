//! All that goes on one card, and how fast it is.

use super::card::Card;
use super::clock::Clock;
use super::floorplan::{Die, dies};
use crate::card::CardError;
use crate::rtl::Kernel;
use crate::shell::Shell;
use fpt_hdl::{Design, Resources};

/// One kernel over the dies that it needs, or a copy of it on each of several.
#[derive(Clone, Debug)]
pub struct Build {
    /// The kernel alone.
    pub kernel: Kernel,
    /// The kernel in its shell, or why no shell can hold it.
    pub shell: Result<Shell, CardError>,
    /// The copies of it. Each has HBM channels of its own.
    pub kernels: usize,
    /// The card.
    pub card: Card,
    /// Its clock.
    pub clock: Clock,
}

impl Build {
    /// The netlist of one copy: the shell's if there is one.
    pub fn design(&self) -> &Design {
        match &self.shell {
            Ok(shell) => &shell.design,
            Err(_) => &self.kernel.design,
        }
    }

    /// Every die of the card. `modules` are the resources of [`Self::design`], estimated or synthesised.
    pub fn dies(&self, modules: &[Resources]) -> Vec<Die> {
        let mut dies = vec![dies(self.design(), modules, self.card); self.kernels].concat();
        dies.resize(dies.len().max(self.card.dies()), Die::default());
        dies
    }

    /// Whether the card has the dies, and each is within its limits by estimate.
    pub fn fits(&self) -> bool {
        let dies = self.dies(&self.design().estimate());
        dies.len() == self.card.dies() && dies.iter().all(Die::fits)
    }

    /// Bootstraps a millisecond of the whole card, when no port stalls. Results leave at one word
    /// a cycle, which limits a kernel with a very short key.
    pub fn bootstraps_per_ms(&self) -> f64 {
        let layout = &self.kernel.layout;
        let batch = layout.config.batch;
        let cycles = layout.cycles_per_batch().max(batch * layout.result_words());
        self.clock.cycles_per_ms() * (self.kernels * batch) as f64 / cycles as f64
    }

    /// The milliseconds that a batch spends in the loop.
    pub fn latency_ms(&self) -> f64 {
        self.kernel.layout.cycles_per_batch() as f64 / self.clock.cycles_per_ms()
    }
}
