//! The work queue: one JetStream stream of tickets, with a pull consumer for each lane. It is kept
//! in memory, since a client posts again whatever the server loses.

use crate::connection::is_connected;
use crate::wire::messages::{LaneId, Lease, Ticket};
use crate::wire::{frame, subjects};
use async_nats::jetstream::Context;
use async_nats::jetstream::consumer::pull;
use async_nats::jetstream::context::PublishErrorKind;
use async_nats::jetstream::message::PublishMessage;
use async_nats::jetstream::stream::{Config, DiscardPolicy, RetentionPolicy, StorageType, Stream};
use async_nats::{Client, Message, Subscriber};
use futures_util::StreamExt;
use std::time::Duration;
use tokio::time::{Instant, sleep, timeout_at};

/// The most tickets of all clients together, and so the most that are out with workers.
const MOST_TICKETS: i64 = 1 << 20;
/// The most workers that wait on one lane.
const MOST_PULLS: i64 = 1 << 16;

/// The pause after a pull that the server refused, as it does until the lane exists.
const REFUSED_PULL_PAUSE: Duration = Duration::from_millis(50);

async fn open_stream(jetstream: &Context, expiry: Duration) -> Result<Stream, String> {
    let stream = jetstream.get_or_create_stream(Config {
        name: subjects::TICKET_STREAM.into(),
        subjects: vec![subjects::TICKETS.into()],
        retention: RetentionPolicy::WorkQueue,
        storage: StorageType::Memory,
        discard: DiscardPolicy::New,
        max_messages: MOST_TICKETS,
        max_age: expiry,
        ..Config::default()
    });
    stream.await.map_err(|error| error.to_string())
}

/// Makes the lane unless it is there. The server deletes it once nobody has pulled for `expiry`.
pub(crate) async fn open_lane(
    jetstream: &Context,
    lane: LaneId,
    lease: Lease,
    expiry: Duration,
) -> Result<(), String> {
    let config = pull::Config {
        durable_name: Some(lane.to_string()),
        filter_subject: subjects::ticket(lane, '*'),
        ack_wait: lease.time(),
        max_ack_pending: MOST_TICKETS,
        max_waiting: MOST_PULLS,
        inactive_threshold: expiry,
        ..pull::Config::default()
    };
    let (stream, name) = (open_stream(jetstream, expiry).await?, lane.to_string());
    let consumer = stream.get_or_create_consumer(&name, config).await;
    consumer.map(drop).map_err(|error| error.to_string())
}

/// Frees a lane before it expires, if the server can be reached.
pub(crate) async fn close_lane(jetstream: &Context, lane: LaneId) {
    let name = lane.to_string();
    let deletion = jetstream.delete_consumer_from_stream(name, subjects::TICKET_STREAM);
    let _ = deletion.await;
}

/// Posts a task's ticket, unless the queue has it already.
pub(crate) async fn post(jetstream: &Context, lane: LaneId, task: u64) -> Result<(), String> {
    let ticket = PublishMessage::build()
        .payload(frame::encode(&Ticket { task }, &[]))
        .expected_last_subject_sequence(0);
    let subject = subjects::ticket(lane, task);
    match async { jetstream.send_publish(subject, ticket).await?.await }.await {
        Err(error) if error.kind() != PublishErrorKind::WrongLastSequence => Err(error.to_string()),
        _ => Ok(()),
    }
}

/// Asks one lane for one ticket at a time, so that a worker hoards none.
pub(crate) struct Puller {
    nats: Client,
    subject: String,
    inbox: String,
    deliveries: Subscriber,
    pulls: u64,
}

impl Puller {
    pub(crate) async fn new(nats: Client, lane: LaneId) -> Option<Self> {
        let inbox = nats.new_inbox();
        Some(Self {
            deliveries: nats.subscribe(format!("{inbox}.*")).await.ok()?,
            subject: format!(
                "$JS.API.CONSUMER.MSG.NEXT.{}.{lane}",
                subjects::TICKET_STREAM
            ),
            nats,
            inbox,
            pulls: 0,
        })
    }

    /// The next ticket, if one comes within about `time`.
    pub(crate) async fn pull(&mut self, time: Duration) -> Option<Delivery> {
        // Pulls that piled up until the server was back would each bring a ticket.
        if !is_connected(&self.nats) {
            sleep(REFUSED_PULL_PAUSE).await;
            return None;
        }
        self.pulls += 1;
        let inbox = format!("{}.{}", self.inbox, self.pulls);
        let request = format!(r#"{{"batch":1,"expires":{}}}"#, time.as_nanos());
        // The server ends the pull. This deadline is for one that has lost it.
        let deadline = Instant::now() + 3 * time;
        let exchange = async {
            let subject = self.subject.clone();
            let sent = self
                .nats
                .publish_with_reply(subject, inbox.clone(), request.into());
            sent.await.ok()?;
            loop {
                let message = self.deliveries.next().await?;
                let ends_an_earlier_pull = message.status.is_some() && *message.subject != *inbox;
                if !ends_an_earlier_pull {
                    return Some(message);
                }
            }
        };
        let message = timeout_at(deadline, exchange).await.ok()?;
        match message {
            Some(message) if message.status.is_none() => Some(Delivery {
                nats: self.nats.clone(),
                message,
            }),
            Some(message) if message.status == Some(async_nats::StatusCode::TIMEOUT) => None,
            _ => {
                sleep(REFUSED_PULL_PAUSE).await;
                None
            }
        }
    }
}

/// A ticket in a worker's hands. If the server hears nothing of it for a lease, it hands it on.
pub(crate) struct Delivery {
    nats: Client,
    message: Message,
}

impl Delivery {
    pub(crate) fn ticket(&self) -> Result<Ticket, String> {
        Ok(frame::decode(self.message.payload.clone())?.0)
    }

    pub(crate) async fn keep(&self) {
        self.acknowledge("+WPI").await;
    }

    pub(crate) async fn give_back(&self) {
        self.acknowledge("-NAK").await;
    }

    pub(crate) async fn discard(&self) {
        self.acknowledge("+ACK").await;
    }

    /// One that is lost costs a redelivery, and no more.
    async fn acknowledge(&self, word: &'static str) {
        if let Some(subject) = self.message.reply.clone()
            && is_connected(&self.nats)
        {
            let _ = self.nats.publish(subject, word.into()).await;
        }
    }
}
