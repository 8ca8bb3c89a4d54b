//! All the workers of one NATS server as one [`Device`].

use super::key::ClusterKey;
use super::lane::Lane;
use super::promises::Promises;
use super::session::Session;
use super::settings::{NAME, Settings};
use crate::wire::messages::Status;
use fpt_core::device::{KeyKind, Speed};
use fpt_core::{Device, Error, KeyMaterial, KeyShape, LoadedKey, NoiseBudget};
use std::sync::Arc;

/// These two bound the jobs in flight at about 16,000. The workers present decide how many there are.
const RUNS_IN_FLIGHT: usize = 32;
const BATCHES_PER_RUN: usize = 42;

/// The `cluster` device.
pub struct Cluster {
    session: Arc<Session>,
    promises: Promises,
}

impl Cluster {
    /// Connects to the server. There need be no worker yet.
    ///
    /// # Errors
    /// [`Error::Setting`] for a time out of range. [`Error::Unavailable`] if the server refuses the
    /// login, has no JetStream, or is not there within the timeout.
    pub fn open(settings: Settings) -> Result<Self, Error> {
        settings.check()?;
        let session = Session::open(settings).map_err(|cause| Error::unavailable(NAME, cause))?;
        Ok(Self {
            session: Arc::new(session),
            promises: Promises::default(),
        })
    }

    fn workers(&self) -> Vec<Status> {
        let ledger = self.session.ledger();
        let members = ledger.roster.members();
        let mut workers = Vec::from_iter(members.map(|(_, member)| member.status.clone()));
        workers.sort_by(|left, right| left.name.cmp(&right.name));
        workers
    }

    fn description(&self) -> String {
        let (workers, server) = (self.workers(), &self.session.settings().connection);
        let plural = if workers.len() == 1 { "" } else { "s" };
        let mut lines = vec![format!("{} worker{plural} at {server}", workers.len())];
        lines.extend(workers.iter().map(|worker| {
            let rate = match worker.bootstraps {
                0 => "no bootstraps yet".to_owned(),
                _ => format!("{:.0} bootstraps a second", worker.per_second),
            };
            format!("{}: {rate} on {}", worker.name, worker.description)
        }));
        lines.join("\n")
    }
}

impl Device for Cluster {
    fn name(&self) -> &str {
        NAME
    }

    fn load(&self, key: &KeyMaterial) -> Result<Box<dyn LoadedKey>, Error> {
        let mut lane = Lane::open(&self.session, key)?;
        lane.promise = self
            .promises
            .settle(&lane, key.stock_budget().ok().as_ref())?;
        Ok(Box::new(ClusterKey(lane)))
    }

    /// Each worker says for itself whether it takes a key.
    fn key_kinds(&self) -> &[KeyKind] {
        &[KeyKind::Boolean, KeyKind::Shortint, KeyKind::MultiBit]
    }

    fn speed(&self, shape: &KeyShape) -> Option<Speed> {
        self.promises.speed(shape, &self.session.ledger().roster)
    }

    fn noise(&self, stock: &NoiseBudget) -> Result<NoiseBudget, Error> {
        self.promises.noise(stock)
    }

    fn batches_per_run(&self) -> usize {
        BATCHES_PER_RUN
    }

    fn runs_in_flight(&self) -> usize {
        RUNS_IN_FLIGHT
    }

    fn present_room(&self) -> Option<usize> {
        Some(self.session.ledger().roster.crew(|_| true).room())
    }

    fn property(&self, name: &str) -> Option<String> {
        match name {
            "description" => Some(self.description()),
            "workers" => serde_json::to_string(&self.workers()).ok(),
            _ => None,
        }
    }
}
