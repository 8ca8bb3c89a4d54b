//! A worker's life: it connects, answers roll calls and joins their lanes, and at last finishes what
//! it holds and says goodbye.

use super::lane::Lane;
use super::local::Local;
use super::metrics::Endpoint;
use super::settings::WorkerSettings;
use super::shop::Shop;
use crate::background::Background;
use crate::connection::is_connected;
use crate::wire::messages::{LaneId, Note, RollCall, Topic};
use crate::wire::{frame, subjects};
use async_nats::{Message, Subscriber};
use fpt_core::Error;
use futures_util::StreamExt;
use std::collections::HashMap;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};
use tokio::sync::{oneshot, watch};
use tokio::time::{interval, timeout};

/// The most lanes that a worker serves at once. Others wait until one falls idle.
const MOST_LANES: usize = 4096;

const UPKEEP_INTERVAL: Duration = Duration::from_millis(100);
const GOODBYE_TIMEOUT: Duration = Duration::from_secs(2);

/// A running worker. Dropping it ends it at once, and its tasks go to other workers a lease later.
pub struct Worker {
    shop: Arc<Shop>,
    has_stopped: oneshot::Receiver<()>,
    endpoint: Option<Endpoint>,
    background: Background,
}

impl Worker {
    #[doc(hidden)]
    pub fn start(local: impl Local, settings: WorkerSettings) -> Result<Self, Error> {
        let started = Self::try_start(Box::new(local), settings);
        started.map_err(|cause| Error::unavailable("cluster", cause))
    }

    fn try_start(local: Box<dyn Local>, settings: WorkerSettings) -> Result<Self, String> {
        let (server, metrics) = (settings.connection.to_string(), settings.metrics);
        let background = Background::start()?;
        let (shop, calls) = background.finish(async move {
            let nats = settings.connection.open(settings.timeout).await?;
            let calls = nats.subscribe(subjects::ROLL_CALL).await;
            let calls = calls.map_err(|error| error.to_string())?;
            nats.flush().await.map_err(|error| error.to_string())?;
            let shop = Shop::new(nats, local, settings.name, settings.cache_bytes);
            Ok((Arc::new(shop), calls))
        })?;
        let endpoint = metrics.map(|address| Endpoint::start(address, &shop.metrics));
        let endpoint = endpoint.transpose()?;
        if let Some(address) = endpoint.as_ref().and_then(Endpoint::address) {
            tracing::info!("metrics are at http://{address}/metrics");
        }
        let (name, description) = (&shop.name, shop.description());
        tracing::info!("the worker {name} serves {server} on {description}");

        let (stopped, has_stopped) = oneshot::channel();
        let service = Service {
            shop: shop.clone(),
            lanes: HashMap::new(),
            was_connected: true,
        };
        background.spawn(async move {
            service.run(calls).await;
            let _ = stopped.send(());
        });
        Ok(Self {
            shop,
            has_stopped,
            endpoint,
            background,
        })
    }

    /// Where it serves its metrics, which tells the port if the settings left that open.
    pub fn metrics_address(&self) -> Option<SocketAddr> {
        self.endpoint.as_ref()?.address()
    }

    /// Takes no more tasks, and returns once it has answered those that it holds.
    pub fn stop(self) {
        self.shop.is_stopping.send_replace(true);
        let tasks = self.shop.metrics.tasks_held.get();
        tracing::info!("stopping after the tasks in hand: {tasks}");
        let has_stopped = self.has_stopped;
        let _ = self.background.finish(async { Ok(has_stopped.await) });
    }
}

impl std::fmt::Debug for Worker {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_tuple("Worker").field(&self.shop.name).finish()
    }
}

struct Service {
    shop: Arc<Shop>,
    /// When each was last called. The channel closes as its loop ends.
    lanes: HashMap<LaneId, watch::Sender<Instant>>,
    was_connected: bool,
}

impl Service {
    async fn run(mut self, mut calls: Subscriber) {
        let mut upkeep = interval(UPKEEP_INTERVAL);
        while !self.has_finished() {
            tokio::select! {
                Some(call) = calls.next() => self.answer(call).await,
                _ = upkeep.tick() => self.tidy(),
            }
        }
        let goodbye = async {
            self.send(subjects::ALL_CLIENTS.into(), Topic::Goodbye)
                .await;
            self.shop.nats.flush().await
        };
        let _ = timeout(GOODBYE_TIMEOUT, goodbye).await;
    }

    fn has_finished(&self) -> bool {
        let holds_nothing = self.lanes.is_empty() && self.shop.metrics.tasks_held.get() == 0;
        *self.shop.is_stopping.borrow() && holds_nothing
    }

    async fn answer(&mut self, message: Message) {
        let call: RollCall = match frame::decode(message.payload) {
            Ok((call, _)) => call,
            Err(cause) => return self.shop.ignore(&cause),
        };
        if call.lanes.len() > RollCall::MOST_LANES {
            return self.shop.ignore("a roll call of too many lanes");
        }
        if !*self.shop.is_stopping.borrow() {
            self.join_lanes(&call);
        }
        if call.wants_status {
            let status = Topic::Status(self.shop.status());
            self.send(subjects::client(call.client), status).await;
        }
    }

    fn join_lanes(&mut self, call: &RollCall) {
        for &number in &call.lanes {
            let client = call.client;
            let id = LaneId { client, number };
            let renew = |called: &watch::Sender<_>| called.send(Instant::now()).is_ok();
            if self.lanes.get(&id).is_some_and(renew) || self.lanes.len() >= MOST_LANES {
                continue;
            }
            let (sender, called) = watch::channel(Instant::now());
            self.lanes.insert(id, sender);
            let lane = Lane {
                shop: self.shop.clone(),
                id,
                lease: call.lease,
                called,
            };
            tokio::spawn(lane.serve());
        }
    }

    fn tidy(&mut self) {
        self.lanes.retain(|_, called| !called.is_closed());
        self.shop.keys.sweep();
        self.shop.graphs.sweep();
        self.shop.count_key_bytes();

        let is_connected = is_connected(&self.shop.nats);
        match (self.was_connected, is_connected) {
            (true, false) => tracing::warn!("the server is gone; trying again"),
            (false, true) => tracing::info!("the server is back"),
            _ => {}
        }
        self.was_connected = is_connected;
    }

    /// A client asks again each beat, so a note that is lost does no harm.
    async fn send(&self, subject: String, topic: Topic) {
        let worker = self.shop.id;
        let note = frame::encode(&Note { worker, topic }, &[]);
        let _ = timeout(UPKEEP_INTERVAL, self.shop.nats.publish(subject, note)).await;
    }
}
