//! One ticket in a worker's hands, and the exchange with its client: the order and its body come in,
//! and signs of life and the answer go out.

use super::shop::Shop;
use crate::background::lock;
use crate::connection::piece_bytes;
use crate::tickets::Delivery;
use crate::wire::frame::{self, shortened};
use crate::wire::messages::{
    BlobName, Content, LaneId, Lease, News, Note, Order, Progress, Reply, Topic,
};
use crate::wire::{MOST_BYTES, subjects};
use async_nats::Request;
use bytes::Bytes;
use std::sync::{Arc, Mutex};
use tokio::time::{sleep, timeout};

/// How often a note is sent before its client counts as gone, with a beat between two tries.
const TRIES: usize = 5;

/// Why a task is not answered here.
pub(super) enum Stop {
    /// The client has said what to do with the ticket.
    Told(Reply),
    /// The client or the server does not answer.
    Unreachable,
    Missing(BlobName),
    Failed(String),
    Refused(String),
}

impl Stop {
    pub(super) fn failed(cause: impl ToString) -> Self {
        Self::Failed(shortened(cause))
    }

    pub(super) fn refused(cause: impl ToString) -> Self {
        Self::Refused(shortened(cause))
    }
}

pub(super) struct Errand {
    pub(super) shop: Arc<Shop>,
    pub(super) progress: Mutex<Progress>,
    lane: LaneId,
    lease: Lease,
    task: u64,
    delivery: Delivery,
}

impl Errand {
    pub(super) fn new(
        shop: Arc<Shop>,
        lane: LaneId,
        lease: Lease,
        task: u64,
        delivery: Delivery,
    ) -> Self {
        shop.metrics.tasks_held.inc();
        Self {
            shop,
            progress: Mutex::default(),
            lane,
            lease,
            task,
            delivery,
        }
    }

    /// Awaits `work`, and meanwhile tells the server and the client each beat that the task is alive.
    pub(super) async fn keep_alive<T>(&self, work: impl Future<Output = T>) -> T {
        let beats = async {
            loop {
                sleep(self.lease.beat()).await;
                self.delivery.keep().await;
                let note = self.note(News::Working(*lock(&self.progress)), &[]);
                let client = subjects::client(self.lane.client);
                let _ = self.shop.nats.publish(client, note).await;
            }
        };
        tokio::select! {
            result = work => result,
            never = beats => never,
        }
    }

    /// Asks the client for the task.
    pub(super) async fn take(&self) -> Result<(Order, Vec<u8>), Stop> {
        let take = self.note(News::Take(self.shop.status()), &[]);
        let (order, first) = match self.ask_once(take).await.ok_or(Stop::Unreachable)? {
            (Reply::Order(order), first) => (*order, first),
            (reply, _) => return Err(Stop::Told(reply)),
        };
        let bytes = order.body.bytes;
        if bytes > MOST_BYTES {
            let cause = format_args!("a task has {bytes} bytes, and {MOST_BYTES} are allowed");
            return Err(Stop::failed(cause));
        }
        let mut body = Vec::from(first);
        while body.len() < bytes {
            match self.ask(News::Fetch { offset: body.len() }, &[]).await? {
                (Reply::More, piece) if piece.is_empty() => break,
                (Reply::More, piece) => body.extend_from_slice(&piece),
                (reply, _) => return Err(Stop::Told(reply)),
            }
        }
        if Content::of(&body) != order.body {
            return Err(Stop::failed("the task came damaged"));
        }
        Ok((order, body))
    }

    /// Sends the answer, and returns what the client said last.
    pub(super) async fn answer(&self, answer: &[u8]) -> Stop {
        let (whole, progress) = (Content::of(answer), *lock(&self.progress));
        let piece_bytes = piece_bytes(&self.shop.nats);
        for (index, piece) in answer.chunks(piece_bytes).enumerate() {
            let news = News::Answer {
                offset: index * piece_bytes,
                whole,
                progress,
            };
            match self.ask(news, piece).await {
                Ok((Reply::More, _)) => {}
                Ok((reply, _)) => {
                    self.shop.metrics.tasks_answered.inc();
                    return Stop::Told(reply);
                }
                Err(stop) => return stop,
            }
        }
        Stop::Told(Reply::Pass)
    }

    /// Tells the client why the task stopped, if it does not know, and parts with the ticket as it
    /// replies. So a ticket leaves the queue only once its client needs it no more.
    pub(super) async fn end(&self, stop: Stop) -> Reply {
        let (metrics, lane) = (&self.shop.metrics, self.lane);
        let news = match stop {
            Stop::Told(reply) => Err(reply),
            Stop::Unreachable => Err(Reply::Pass),
            Stop::Missing(blob) => Ok(News::Missing(blob)),
            Stop::Failed(cause) => {
                metrics.tasks_failed.inc();
                tracing::warn!("task {} of lane {lane} failed: {cause}", self.task);
                Ok(News::Failed(cause))
            }
            Stop::Refused(cause) => {
                metrics.keys_refused.inc();
                tracing::warn!("refusing the key of lane {lane}: {cause}");
                Ok(News::Refused(cause))
            }
        };
        let reply = match news {
            Ok(news) => self
                .ask(news, &[])
                .await
                .map_or(Reply::Pass, |(reply, _)| reply),
            Err(reply) => reply,
        };
        match reply {
            Reply::Done => self.delivery.discard().await,
            _ => self.delivery.give_back().await,
        }
        reply
    }

    /// A client takes each of these notes twice without harm.
    async fn ask(&self, news: News, body: &[u8]) -> Result<(Reply, Bytes), Stop> {
        let note = self.note(news, body);
        for _ in 0..TRIES {
            if let Some(reply) = self.ask_once(note.clone()).await {
                return Ok(reply);
            }
            sleep(self.lease.beat()).await;
        }
        Err(Stop::Unreachable)
    }

    async fn ask_once(&self, note: Bytes) -> Option<(Reply, Bytes)> {
        let client = subjects::client(self.lane.client);
        let request = Request::new().payload(note).timeout(None);
        let exchange = self.shop.nats.send_request(client, request);
        let message = timeout(self.lease.time(), exchange).await.ok()?.ok()?;
        let reply = frame::decode(message.payload);
        reply.inspect_err(|cause| self.shop.ignore(cause)).ok()
    }

    fn note(&self, news: News, body: &[u8]) -> Bytes {
        let note = Note {
            worker: self.shop.id,
            topic: Topic::Task(self.task, news),
        };
        frame::encode(&note, body)
    }
}

impl Drop for Errand {
    fn drop(&mut self) {
        self.shop.metrics.tasks_held.dec();
    }
}
