//! A client's connection, and all that it sends: roll calls, tickets, replies and blobs.

use super::blob::Blob;
use super::ledger::{Ledger, Response};
use super::settings::Settings;
use super::task::Request;
use crate::background::{Background, lock};
use crate::connection::{is_connected, piece_bytes};
use crate::wire::messages::{Id, LaneId, Note, Reply, RollCall, Topic};
use crate::wire::{frame, subjects};
use crate::{blobs, tickets};
use async_nats::jetstream::{self, Context};
use async_nats::{Client, Message, Subject};
use futures_util::{StreamExt, stream};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;
use tokio::time::{Instant, sleep, timeout};

/// How long opening waits for a first worker, and then for the rest to answer.
const FIRST_ANSWER: Duration = Duration::from_millis(500);
const LATER_ANSWERS: Duration = Duration::from_millis(50);

const POSTS_IN_FLIGHT: usize = 64;

/// What the device and its keys share. The connection closes with the last of them.
pub(super) struct Session {
    shared: Arc<Shared>,
    background: Background,
}

struct Shared {
    id: Id,
    settings: Settings,
    nats: Client,
    jetstream: Context,
    ledger: Mutex<Ledger>,
}

impl Session {
    pub(super) fn open(settings: Settings) -> Result<Self, String> {
        let background = Background::start()?;
        let shared = background.finish(Shared::start(settings))?;
        Ok(Self { shared, background })
    }

    pub(super) fn settings(&self) -> &Settings {
        &self.shared.settings
    }

    pub(super) fn ledger(&self) -> MutexGuard<'_, Ledger> {
        self.shared.ledger()
    }

    pub(super) fn blob(&self, bytes: Vec<u8>) -> Arc<Blob> {
        Arc::new(Blob::new(bytes, piece_bytes(&self.shared.nats)))
    }

    /// Starts a task, and returns its number.
    pub(super) fn submit(&self, request: Request) -> u64 {
        let lane = request.lane;
        let (task, was_idle) = self.ledger().add_task(request);
        let shared = self.shared.clone();
        self.background.spawn(async move {
            // Posting fails while there is no stream, which opening the lane then makes.
            if was_idle || !shared.post(lane, task).await {
                shared.open_and_post(lane, vec![task]).await;
            }
        });
        task
    }

    pub(super) fn close_lane(&self, lane: u64) {
        self.ledger().remove_lane(lane);
        let shared = self.shared.clone();
        self.background.spawn(async move {
            tickets::close_lane(&shared.jetstream, shared.lane_id(lane)).await;
        });
    }
}

impl Shared {
    async fn start(settings: Settings) -> Result<Arc<Self>, String> {
        let nats = settings.connection.open(settings.timeout).await?;
        let id = Id::random();
        let shared = Arc::new(Self {
            id,
            jetstream: jetstream::new(nats.clone()),
            ledger: Mutex::new(Ledger::new(settings.clone())),
            nats,
            settings,
        });
        for subject in [subjects::client(id), subjects::ALL_CLIENTS.into()] {
            let notes = shared.nats.subscribe(subject).await;
            let notes = notes.map_err(|error| error.to_string())?;
            let shared = shared.clone();
            tokio::spawn(notes.for_each(move |note| shared.clone().read(note)));
        }
        tokio::spawn(shared.clone().keep_time());

        let deadline = Instant::now() + FIRST_ANSWER;
        while Instant::now() < deadline && shared.ledger().roster.members().next().is_none() {
            sleep(Duration::from_millis(5)).await;
        }
        sleep(LATER_ANSWERS).await;
        Ok(shared)
    }

    fn ledger(&self) -> MutexGuard<'_, Ledger> {
        lock(&self.ledger)
    }

    fn lane_id(&self, number: u64) -> LaneId {
        let client = self.id;
        LaneId { client, number }
    }

    /// Nothing here waits for the server, so deadlines pass without one.
    async fn keep_time(self: Arc<Self>) {
        let mut upkeep: Option<tokio::task::JoinHandle<()>> = None;
        let mut connections = 1;
        loop {
            let connects = &self.nats.statistics().connects;
            let so_far = connects.load(std::sync::atomic::Ordering::Relaxed);
            let has_reconnected = std::mem::replace(&mut connections, so_far) != so_far;
            let is_connected = is_connected(&self.nats);
            let unheld = self.ledger().beat(is_connected && !has_reconnected);
            if is_connected {
                let (shared, lanes) = (self.clone(), self.ledger().active_lanes());
                tokio::spawn(async move { shared.call_the_roll(&lanes, true).await });
            }
            // What was sent on an earlier connection will not be answered.
            if let Some(stale) = upkeep.take_if(|upkeep| has_reconnected || upkeep.is_finished()) {
                stale.abort();
            }
            if is_connected && upkeep.is_none() {
                let shared = self.clone();
                upkeep = Some(tokio::spawn(async move {
                    for (lane, tasks) in unheld {
                        shared.open_and_post(lane, tasks).await;
                    }
                }));
            }
            sleep(self.settings.lease().beat()).await;
        }
    }

    async fn call_the_roll(&self, lanes: &[u64], wants_status: bool) {
        let mut chunks = lanes.chunks(RollCall::MOST_LANES);
        for index in 0..chunks.len().max(1) {
            let call = RollCall {
                client: self.id,
                lease: self.settings.lease(),
                lanes: chunks.next().unwrap_or_default().to_vec(),
                wants_status: wants_status && index == 0,
            };
            let call = frame::encode(&call, &[]);
            let _ = self.nats.publish(subjects::ROLL_CALL, call).await;
        }
    }

    async fn open_and_post(&self, lane: u64, tasks: Vec<u64>) {
        let (lease, expiry) = (self.settings.lease(), self.settings.expiry);
        let opened = tickets::open_lane(&self.jetstream, self.lane_id(lane), lease, expiry).await;
        if opened.is_err() {
            return self.ledger().note_trouble(lane, opened);
        }
        self.call_the_roll(&[lane], false).await;
        let post = |task| async move {
            self.post(lane, task).await;
        };
        let posts = stream::iter(tasks).for_each_concurrent(POSTS_IN_FLIGHT, post);
        posts.await;
    }

    /// Whether the queue has the ticket now.
    async fn post(&self, lane: u64, task: u64) -> bool {
        let posted = tickets::post(&self.jetstream, self.lane_id(lane), task).await;
        let is_posted = posted.is_ok();
        self.ledger().note_trouble(lane, posted);
        is_posted
    }

    async fn read(self: Arc<Self>, message: Message) {
        let (Note { worker, topic }, body) = match frame::decode(message.payload) {
            Ok(note) => note,
            Err(cause) => return tracing::debug!("the cluster device ignores {cause}"),
        };
        let (task, news) = match topic {
            Topic::Status(status) => return self.ledger().roster.hear(worker, status),
            Topic::Goodbye => return self.ledger().say_goodbye(worker),
            Topic::Task(task, news) => (task, news),
        };
        let piece_bytes = piece_bytes(&self.nats);
        let response = self
            .ledger()
            .respond(worker, task, news, &body, piece_bytes);
        match response {
            Response::Reply(reply, body) => self.reply(message.reply, &reply, &body).await,
            Response::Upload(blob) => {
                tokio::spawn(self.upload_and_reply(task, blob, message.reply));
            }
        }
    }

    /// The reply waits for a short upload, so that the worker finds the blob at its next try.
    async fn upload_and_reply(self: Arc<Self>, task: u64, blob: Arc<Blob>, to: Option<Subject>) {
        let (shared, beat) = (self.clone(), self.settings.lease().beat());
        let upload = tokio::spawn(async move {
            let expiry = shared.settings.expiry;
            let put = |name, bytes| blobs::put(&shared.jetstream, name, bytes, expiry);
            if let Some(result) = blob.upload(beat, put).await {
                shared.ledger().note_upload(task, result);
            }
        });
        let _ = timeout(beat, upload).await;
        self.reply(to, &Reply::Pass, &[]).await;
    }

    async fn reply(&self, to: Option<Subject>, reply: &Reply, body: &[u8]) {
        if let Some(subject) = to {
            // The worker asks again, or its ticket is redelivered.
            let _ = self.nats.publish(subject, frame::encode(reply, body)).await;
        }
    }
}
