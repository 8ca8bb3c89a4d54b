//! What a producer holds: the way into the queue for one key.

use super::lane::{Entry, Lane};
use super::ticket::{self, Ticket};
use super::workers::Queue;
use crate::Error;
use crate::device::{Job, KeyMaterial, KeyShape, LoadedKey, ModulusSwitch, Output, Speed};
use crate::error::contain;
use crate::noise::NoiseBudget;
use crate::params::Noise;
use fpt_core::modulus_switch::Method;
use once_cell::sync::OnceCell;
use std::collections::VecDeque;
use std::sync::Arc;

/// Submits jobs for one loaded key. Clones share the key, which is freed with the last of them.
#[derive(Clone)]
pub struct KeyQueue {
    pub(super) lane: Arc<Lane>,
    /// Whether the modulus switch rounds down, and not to the nearest rotation.
    pub(super) rounds_down: bool,
    modulus_switch: ModulusSwitch,
    noise: Option<Noise>,
    stock_budget: Arc<Result<NoiseBudget, Error>>,
    budget: Arc<OnceCell<NoiseBudget>>,
}

impl KeyQueue {
    pub(crate) fn new(queue: Arc<Queue>, material: &KeyMaterial, key: Box<dyn LoadedKey>) -> Self {
        Self {
            lane: Arc::new(Lane::new(queue, material.shape(), key)),
            rounds_down: matches!(material.modulus_switch().method(), Method::Centered),
            modulus_switch: material.modulus_switch().clone(),
            noise: material.noise(),
            stock_budget: Arc::new(material.stock_budget()),
            budget: Arc::default(),
        }
    }

    /// The key's dimensions.
    pub fn shape(&self) -> KeyShape {
        self.lane.shape
    }

    /// The key's noise, if its parameter set is known or the caller stated it.
    pub fn noise(&self) -> Option<Noise> {
        self.noise
    }

    /// The predicted noise of this key's results on its device. The first call may take a fifth
    /// of a second.
    ///
    /// # Errors
    /// If the key's noise is unknown, or the device does not report what it adds.
    pub fn noise_budget(&self) -> Result<NoiseBudget, Error> {
        let queue = &self.lane.queue;
        let stock = (*self.stock_budget).clone()?;
        let predict = || contain(&queue.name, || queue.device.noise(&stock));
        self.budget.get_or_try_init(predict).cloned()
    }

    /// The independent jobs that keep the whole device busy. See [`Backend::jobs_to_fill`].
    ///
    /// [`Backend::jobs_to_fill`]: crate::Backend::jobs_to_fill
    pub fn jobs_to_fill(&self) -> usize {
        self.lane.queue.jobs_to_fill()
    }

    /// The device's estimate of its latency and rate on this key, if it has one.
    pub fn speed(&self) -> Option<Speed> {
        self.lane.queue.speed(&self.lane.shape)
    }

    /// Queues a job. It waits while the key's lane is full.
    ///
    /// # Errors
    /// If the job's ciphertext or table does not suit the key, or in the child of a `fork`.
    pub fn submit(&self, job: Job) -> Result<Ticket, Error> {
        self.check_process()?;
        let (entry, ticket) = self.admit(job)?;
        self.lane.push([entry].into_iter());
        Ok(ticket)
    }

    /// Runs any number of jobs, and yields their outputs in order. It draws on `jobs` only a few
    /// batches ahead of the outputs, so its memory is constant.
    pub fn run(
        &self,
        jobs: impl IntoIterator<Item = Job>,
    ) -> impl Iterator<Item = Result<Output, Error>> {
        let sizes = self.lane.queue.sizes;
        let mut jobs = jobs.into_iter().fuse();
        let mut tickets = VecDeque::new();
        std::iter::from_fn(move || {
            while tickets.len() + sizes.draw() <= sizes.lane() {
                let drawn: Vec<Job> = jobs.by_ref().take(sizes.draw()).collect();
                if drawn.is_empty() {
                    break;
                }
                tickets.extend(self.submit_together(drawn));
            }
            Some(tickets.pop_front()?.and_then(Ticket::wait))
        })
    }

    /// Queues all of `jobs` before it wakes a worker, which so finds full batches.
    pub(crate) fn submit_together(&self, jobs: Vec<Job>) -> Vec<Result<Ticket, Error>> {
        if let Err(error) = self.check_process() {
            return jobs.iter().map(|_| Err(error.clone())).collect();
        }
        let mut entries = Vec::with_capacity(jobs.len());
        let admit = |job| {
            let (entry, ticket) = self.admit(job)?;
            entries.push(entry);
            Ok(ticket)
        };
        let tickets = jobs.into_iter().map(admit).collect();
        self.lane.push(entries.into_iter());
        tickets
    }

    /// Whether this key was loaded by `queue`.
    #[cfg(feature = "integer")]
    pub(crate) fn is_on(&self, queue: &Arc<Queue>) -> bool {
        Arc::ptr_eq(&self.lane.queue, queue)
    }

    pub(crate) fn modulus_switch(&self) -> &ModulusSwitch {
        &self.modulus_switch
    }

    /// [`Error::Forked`] in the child of a `fork`, where no worker would take a job.
    pub(crate) fn check_process(&self) -> Result<(), Error> {
        self.lane.queue.device.origin().check()
    }

    fn admit(&self, job: Job) -> Result<(Entry, Ticket), Error> {
        job.check(&self.lane.shape)?;
        let (promise, ticket) = ticket::pair(self.lane.queue.device.origin());
        Ok(((job.for_key(&self.lane.shape), promise), ticket))
    }
}

impl std::fmt::Debug for KeyQueue {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("KeyQueue")
            .field("device", &self.lane.queue.name)
            .field("shape", &self.lane.shape)
            .finish_non_exhaustive()
    }
}
