//! What a producer holds: the way into the queue for one key.

use super::account::Account;
use super::deadline::Deadline;
use super::lane::{Entry, Lane};
use super::promise;
use super::requests::Requests;
use super::stats::Stats;
use super::ticket::Ticket;
use super::turnstile::Turnstile;
use super::workers::Queue;
use crate::Error;
use crate::device::{Job, KeyMaterial, KeyShape, LoadedKey, ModulusSwitch, Output, Speed};
use crate::error::contain;
use crate::noise::NoiseBudget;
use crate::params::{self, Noise};
use crate::threads::Origin;
use fpt_core::modulus_switch::Method;
use once_cell::sync::OnceCell;
use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

/// Submits jobs for one loaded key. Clones share the key, which is freed with the last of them.
#[derive(Clone)]
pub struct KeyQueue {
    pub(super) lane: Arc<Lane>,
    pub(super) turnstile: Arc<Turnstile>,
    pub(super) requests: Arc<Requests>,
    /// That of the backend which loaded the key, and the noise which that backend states.
    pub(crate) account: Account,
    pub(crate) stated_noise: Option<Noise>,
    /// Whether the modulus switch rounds down, and not to the nearest rotation.
    pub(super) rounds_down: bool,
    modulus_switch: ModulusSwitch,
    noise: Option<Noise>,
    stock_budget: Arc<Result<NoiseBudget, Error>>,
    budget: Arc<OnceCell<NoiseBudget>>,
}

impl KeyQueue {
    pub(crate) fn new(
        queue: Arc<Queue>,
        account: Account,
        stated_noise: Option<Noise>,
        material: &KeyMaterial,
        key: Box<dyn LoadedKey>,
    ) -> Self {
        Self {
            turnstile: Arc::new(Turnstile::new(queue.sizes)),
            lane: Arc::new(Lane::new(queue, &account, material.shape(), key)),
            requests: Arc::default(),
            account,
            stated_noise,
            rounds_down: matches!(material.modulus_switch().method(), Method::Centered),
            modulus_switch: material.modulus_switch().clone(),
            noise: material.noise(),
            stock_budget: Arc::new(params::stock_budget(material)),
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

    /// What the device has done so far for this key and its clones.
    pub fn stats(&self) -> Stats {
        self.lane.counters.read()
    }

    /// The same key, for a caller that waits for the device no longer than `limit`. See
    /// [`Backend::with_deadline`](crate::Backend::with_deadline).
    #[must_use]
    pub fn with_deadline(&self, limit: Duration) -> Self {
        let mut queue = self.clone();
        queue.account.deadline = Some(limit);
        queue
    }

    /// Queues a job. It waits while the key's lane is full.
    ///
    /// # Errors
    /// If the job's ciphertext or table does not suit the key, if there is no room by the deadline,
    /// or in the child of a `fork`.
    pub fn submit(&self, job: Job) -> Result<Ticket, Error> {
        self.check_process()?;
        let deadline = self.deadline();
        let (entry, ticket) = self.admit(job, deadline)?;
        self.push(vec![entry], deadline).map(|()| ticket)
    }

    /// [`Self::submit`] for a task, which waits for room without blocking its thread. Dropping the
    /// future while it waits takes the job back.
    ///
    /// ```
    /// use fpt_backend::device::{Job, Output};
    /// use fpt_backend::{Error, queue::KeyQueue};
    ///
    /// async fn serve(queue: &KeyQueue, job: Job) -> Result<Output, Error> {
    ///     let ticket = queue.submit_async(job).await?;
    ///     ticket.await
    /// }
    /// ```
    ///
    /// # Errors
    /// Those of [`Self::submit`].
    pub async fn submit_async(&self, job: Job) -> Result<Ticket, Error> {
        self.check_process()?;
        let deadline = self.deadline();
        let (entry, ticket) = self.admit(job, deadline)?;
        if let Some(mut place) = self.lane.push(vec![entry], deadline) {
            (&mut place.all_in).await?;
        }
        Ok(ticket)
    }

    /// Runs any number of jobs, and yields their outputs in order. It draws on `jobs` only a few
    /// batches ahead of the outputs, so its memory is constant.
    pub fn run(
        &self,
        jobs: impl IntoIterator<Item = Job>,
    ) -> impl Iterator<Item = Result<Output, Error>> {
        let mut sizes = self.lane.queue.present_sizes();
        let mut jobs = jobs.into_iter().fuse();
        let mut tickets = VecDeque::new();
        std::iter::from_fn(move || {
            // After a missed deadline, each further draw would wait as long again.
            let is_late = |last: &Result<_, _>| matches!(last, Err(Error::Deadline { .. }));
            while tickets.len() + sizes.draw() <= sizes.lane()
                && !tickets.back().is_some_and(is_late)
            {
                let drawn: Vec<Job> = jobs.by_ref().take(sizes.draw()).collect();
                if drawn.is_empty() {
                    break;
                }
                tickets.extend(self.submit_together(drawn));
                sizes = self.lane.queue.present_sizes();
            }
            Some(tickets.pop_front()?.and_then(Ticket::wait))
        })
    }

    /// Queues all of `jobs` before it wakes a worker, which so finds full batches.
    pub(crate) fn submit_together(&self, jobs: Vec<Job>) -> Vec<Result<Ticket, Error>> {
        if let Err(error) = self.check_process() {
            return jobs.iter().map(|_| Err(error.clone())).collect();
        }
        let (deadline, mut entries) = (self.deadline(), Vec::with_capacity(jobs.len()));
        let admit = |job| {
            let (entry, ticket) = self.admit(job, deadline)?;
            entries.push(entry);
            Ok(ticket)
        };
        let tickets: Vec<_> = jobs.into_iter().map(admit).collect();
        match self.push(entries, deadline) {
            Ok(()) => tickets,
            Err(late) => tickets.iter().map(|_| Err(late.clone())).collect(),
        }
    }

    /// The device and its workers.
    pub(crate) fn device_queue(&self) -> &Arc<Queue> {
        &self.lane.queue
    }

    /// The same for all of this key's clones, and for no other key while one of them lives.
    pub(crate) fn address(&self) -> usize {
        Arc::as_ptr(&self.lane).addr()
    }

    /// An account whose keys count their work as this key's.
    pub(crate) fn account_for_parts(&self) -> Account {
        Account {
            owner: Some(self.lane.counters.clone()),
            ..self.account.clone()
        }
    }

    pub(crate) fn modulus_switch(&self) -> &ModulusSwitch {
        &self.modulus_switch
    }

    /// [`Error::Forked`] in the child of a `fork`, where no worker would take a job.
    pub(crate) fn check_process(&self) -> Result<(), Error> {
        self.origin().check()
    }

    pub(super) fn origin(&self) -> Origin {
        self.lane.queue.device.origin()
    }

    /// That of a wait that begins now.
    pub(super) fn deadline(&self) -> Deadline {
        Deadline::after(self.account.deadline)
    }

    fn admit(&self, job: Job, deadline: Deadline) -> Result<(Entry, Ticket), Error> {
        job.check(&self.lane.shape)?;
        let (promise, claim) = promise::pair(self.origin(), deadline);
        Ok(((job.for_key(&self.lane.shape), promise), Ticket(claim)))
    }

    fn push(&self, entries: Vec<Entry>, deadline: Deadline) -> Result<(), Error> {
        match self.lane.push(entries, deadline) {
            Some(place) => place.all_in.wait(),
            None => Ok(()),
        }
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
