//! The GPUs of one device: which are opened, and which of them take a run.

use crate::driver::{Card, Context, Driver};
use crate::fault::Fault;
use crate::gpu::{Claim, Gpu, Visit};
use crate::settings::Settings;
use crate::threads::lock;
use std::sync::Mutex;

/// The first architecture with the instructions that the kernels use.
const OLDEST: u32 = 80;

pub(crate) struct Pool {
    /// At least one.
    pub(crate) gpus: Vec<Gpu>,
    /// Why each GPU that nobody named was left out.
    pub(crate) left_out: Vec<Fault>,
    /// Held to choose GPUs, so that two runs do not both find the same one idle.
    choosing: Mutex<()>,
}

impl Pool {
    /// A GPU that the settings name must open. If they name none, any that opens will do.
    pub(crate) fn open(driver: Driver, settings: &Settings) -> Result<Self, Fault> {
        let cards = Card::all(driver)?;
        if let Some(absent) = settings.gpus.iter().find(|&&index| index >= cards.len()) {
            return Err(Fault(format!(
                "there is no GPU {absent}: the driver finds {}, and counts from 0",
                cards.len()
            )));
        }
        let takes_any = settings.gpus.is_empty();
        let is_wanted = |card: &Card| takes_any || settings.gpus.contains(&card.ordinal);
        let mut gpus = Vec::new();
        let mut left_out = Vec::new();
        for card in cards.into_iter().filter(is_wanted) {
            match open_gpu(card, settings) {
                Ok(gpu) => gpus.push(gpu),
                Err(fault) if takes_any => left_out.push(fault),
                Err(fault) => return Err(fault),
            }
        }
        if gpus.is_empty() {
            let none = Fault("the driver finds no GPU; check nvidia-smi".to_owned());
            return Err(left_out.into_iter().next().unwrap_or(none));
        }
        Ok(Self {
            gpus,
            left_out,
            choosing: Mutex::new(()),
        })
    }

    pub(crate) fn cards(&self) -> impl Iterator<Item = &Card> {
        self.gpus.iter().map(Gpu::card)
    }

    /// The GPUs that are not lost, of which there is at least one.
    pub(crate) fn working(&self) -> Result<Vec<&Gpu>, Fault> {
        let is_working = |gpu: &&Gpu| gpu.context.loss().is_none();
        let working: Vec<_> = self.gpus.iter().filter(is_working).collect();
        match self.gpus[0].context.loss() {
            Some(loss) if working.is_empty() => {
                Err(Fault(format!("{}: {loss}", self.gpus[0].card())))
            }
            _ => Ok(working),
        }
    }

    /// Shares `jobs` out evenly among the GPUs that [`Self::choose`] gives.
    pub(crate) fn share_out(&self, jobs: usize) -> Result<Vec<Claim<'_>>, Fault> {
        let _choosing = lock(&self.choosing);
        let gpus = self.choose(jobs)?;
        let parts = gpus.len();
        let share = |index: usize| (index + 1) * jobs / parts - index * jobs / parts;
        let claims = gpus.into_iter().enumerate();
        Ok(claims.map(|(index, gpu)| gpu.claim(share(index))).collect())
    }

    /// The GPUs for some `instances` of a graph of so many `nodes`.
    pub(crate) fn visit(&self, instances: usize, nodes: usize) -> Result<Vec<Visit<'_>>, Fault> {
        let _choosing = lock(&self.choosing);
        let gpus = self.choose(instances.saturating_mul(nodes))?.into_iter();
        Ok(gpus.take(instances.max(1)).map(Gpu::visit).collect())
    }

    /// Idle GPUs, but no more than make `jobs` one for each multiprocessor. If none is idle, the
    /// one with the least to do.
    fn choose(&self, jobs: usize) -> Result<Vec<&Gpu>, Fault> {
        let mut gpus = self.working()?;
        gpus.sort_by_cached_key(|gpu| (gpu.graphs(), gpu.load()));
        let idle = gpus.iter().filter(|gpu| gpu.is_idle()).count();
        let waves = jobs.div_ceil(gpus[0].card().multiprocessors);
        gpus.truncate(idle.min(waves).max(1));
        Ok(gpus)
    }
}

fn open_gpu(card: Card, settings: &Settings) -> Result<Gpu, Fault> {
    if card.architecture < OLDEST {
        return Err(Fault(format!(
            "{card} is sm_{}, and the kernels need sm_{OLDEST} (Ampere) or later",
            card.architecture
        )));
    }
    let context = Context::retain(card.clone(), settings.timeout);
    context
        .map(Gpu::new)
        .map_err(|fault| Fault(format!("{card}: {fault}")))
}
