//! What all of a worker's lanes share: the connection, the device, the caches, and the count of the
//! work in hand, which tells whether there is room for more.

use super::cache::Cache;
use super::local::{Local, LocalKey, Profile};
use super::metrics::Metrics;
use crate::background::lock;
use crate::wire::MOST_BYTES;
use crate::wire::frame::shortened;
use crate::wire::messages::{Id, Status};
use async_nats::Client;
use async_nats::jetstream::Context;
use fpt_core::graph::Graph;
use fpt_core::{KeyShape, NoiseBudget};
use std::sync::{Arc, Mutex};
use std::time::Instant;
use tokio::sync::watch;

/// Each task that computes has a thread. So no task counts for less than this share of the room.
const MOST_TASKS: usize = 256;

pub(super) struct Shop {
    pub(super) id: Id,
    pub(super) name: String,
    pub(super) nats: Client,
    pub(super) jetstream: Context,
    pub(super) local: Box<dyn Local>,
    pub(super) profile: Profile,
    pub(super) keys: Cache<Key>,
    pub(super) graphs: Cache<Program>,
    pub(super) metrics: Metrics,
    pub(super) is_stopping: watch::Sender<bool>,
    /// The jobs that the tasks on the device can run side by side.
    load: watch::Sender<usize>,
    /// Up to when the busy time has been counted.
    counted: Mutex<Instant>,
}

pub(super) struct Key {
    pub(super) loaded: Box<dyn LocalKey>,
    pub(super) shape: KeyShape,
    /// Its noise under stock TFHE-rs and on this device, if that is known.
    pub(super) noise: Option<(NoiseBudget, NoiseBudget)>,
}

pub(super) struct Program {
    pub(super) graph: Graph,
    pub(super) depth: usize,
    pub(super) live_values: usize,
}

impl Shop {
    pub(super) fn new(
        nats: Client,
        local: Box<dyn Local>,
        name: Option<String>,
        cache_bytes: usize,
    ) -> Self {
        let id = Id::random();
        Self {
            id,
            name: name.map_or_else(|| id.to_string(), shortened),
            jetstream: async_nats::jetstream::new(nats.clone()),
            nats,
            profile: local.profile(),
            local,
            keys: Cache::new(cache_bytes),
            graphs: Cache::new(MOST_BYTES),
            metrics: Metrics::default(),
            is_stopping: watch::Sender::new(false),
            load: watch::Sender::new(0),
            counted: Mutex::new(Instant::now()),
        }
    }

    pub(super) fn description(&self) -> String {
        shortened(format_args!(
            "{}, {}",
            self.profile.device, self.profile.description
        ))
    }

    pub(super) fn status(&self) -> Status {
        let bootstraps = self.metrics.bootstraps.get();
        let seconds = self.metrics.busy_seconds.get();
        Status {
            name: self.name.clone(),
            device: shortened(&self.profile.device),
            description: self.description(),
            jobs_to_fill: self.profile.jobs_to_fill.try_into().unwrap_or(u16::MAX),
            tasks: self.metrics.tasks_held.get().try_into().unwrap_or(0),
            bootstraps,
            per_second: bootstraps as f64 / seconds.max(1e-9),
        }
    }

    /// Twice what fills the device, so that it computes while the next task comes.
    fn room(&self) -> usize {
        2 * self.profile.jobs_to_fill.max(1)
    }

    pub(super) async fn wait_for_room(&self) {
        let _ = self
            .load
            .subscribe()
            .wait_for(|&load| load < self.room())
            .await;
    }

    /// Counts a task of this width until the result is dropped.
    pub(super) fn occupy(self: &Arc<Self>, width: usize) -> Occupied {
        let width = width.clamp(self.room().div_ceil(MOST_TASKS), self.room());
        self.count_bootstraps(0);
        self.load.send_modify(|load| *load += width);
        Occupied {
            shop: self.clone(),
            width,
        }
    }

    /// Counts bootstraps with the time that they took, so that the rate is right at any moment.
    pub(super) fn count_bootstraps(&self, bootstraps: usize) {
        let since = std::mem::replace(&mut *lock(&self.counted), Instant::now());
        if *self.load.borrow() > 0 {
            self.metrics
                .busy_seconds
                .inc_by(since.elapsed().as_secs_f64());
        }
        self.metrics.bootstraps.inc_by(bootstraps as u64);
    }

    pub(super) fn count_key_bytes(&self) {
        self.metrics.key_bytes.set(self.keys.bytes() as i64);
    }

    pub(super) fn ignore(&self, cause: &str) {
        self.metrics.bad_messages.inc();
        tracing::warn!("ignoring {cause}");
    }
}

pub(super) struct Occupied {
    shop: Arc<Shop>,
    width: usize,
}

impl Drop for Occupied {
    fn drop(&mut self) {
        self.shop.count_bootstraps(0);
        self.shop.load.send_modify(|load| *load -= self.width);
    }
}
