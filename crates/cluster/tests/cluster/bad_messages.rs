//! Messages that no client of this release sends, given to a worker that has real work to do.
//! Their JSON is written out here, which also pins version 1 of the protocol.

use crate::mock::{self, Mock, SHAPE};
use crate::rig::{Key, block_on, client, metric, patient, server, worker};
use async_nats::jetstream::{self, consumer::pull};
use async_nats::{Client, Message, Subscriber};
use bytes::Bytes;
use fpt_cluster_rig::{Server, wait_until};
use futures_util::StreamExt;
use serde_json::{Value, json};
use std::time::Duration;

const LANE: &str = "0000000000000007-1";

fn frame(header: &Value, body: &[u8]) -> Bytes {
    let header = header.to_string();
    let length = (header.len() as u16).to_le_bytes();
    [&[1], &length[..], header.as_bytes(), body].concat().into()
}

fn header(message: &Message) -> Value {
    let length = u16::from_le_bytes([message.payload[1], message.payload[2]]);
    serde_json::from_slice(&message.payload[3..][..length.into()]).unwrap()
}

fn content(bytes: &[u8]) -> Value {
    json!({ "bytes": bytes.len(), "hash": blake3::hash(bytes).as_bytes() })
}

fn numbers(numbers: &[u32]) -> Vec<u8> {
    numbers
        .iter()
        .flat_map(|number| number.to_le_bytes())
        .collect()
}

/// A client that says whatever the test wants.
struct Sloppy {
    nats: Client,
    jetstream: jetstream::Context,
    notes: Subscriber,
    task: u64,
}

impl Sloppy {
    async fn join(server: &Server) -> Self {
        let nats = async_nats::connect(server.url()).await.unwrap();
        let jetstream = jetstream::new(nats.clone());
        let lane = pull::Config {
            durable_name: Some(LANE.into()),
            filter_subject: format!("fpt.v1.ticket.{LANE}.*"),
            ..pull::Config::default()
        };
        jetstream
            .create_consumer_on_stream(lane, "FPT_V1_TICKETS")
            .await
            .unwrap();
        let notes = nats
            .subscribe("fpt.v1.client.0000000000000007")
            .await
            .unwrap();
        let call = json!({ "client": 7, "lease": 600_000, "lanes": [1], "wants_status": false });
        nats.publish("fpt.v1.workers", frame(&call, &[]))
            .await
            .unwrap();
        Self {
            nats,
            jetstream,
            notes,
            task: 0,
        }
    }

    async fn publish(&self, subject: String, payload: Bytes) {
        self.jetstream
            .publish(subject, payload)
            .await
            .unwrap()
            .await
            .unwrap();
    }

    async fn store(&self, bytes: &[u8]) -> Value {
        let subject = format!("fpt.v1.blob.{}.500000.0", blake3::hash(bytes));
        self.publish(subject, Bytes::copy_from_slice(bytes)).await;
        json!({ "content": content(bytes), "piece_bytes": 500_000 })
    }

    /// Gives the worker one task, and returns its verdict.
    async fn order(&mut self, order: &Value, body: &[u8]) -> String {
        self.task += 1;
        let ticket = frame(&json!({ "task": self.task }), &[]);
        self.publish(format!("fpt.v1.ticket.{LANE}.{}", self.task), ticket)
            .await;
        loop {
            let note = tokio::time::timeout(Duration::from_secs(120), self.notes.next());
            let note = note.await.unwrap().unwrap();
            let (news, Some(to)) = (header(&note)["topic"]["Task"][1].take(), note.reply) else {
                continue;
            };
            let is_take = news.get("Take").is_some();
            let reply = if is_take {
                json!({ "Order": order })
            } else {
                json!("Done")
            };
            self.nats.publish(to, frame(&reply, body)).await.unwrap();
            if !is_take {
                return news.to_string();
            }
        }
    }
}

#[test]
fn a_bad_task_is_refused_with_its_cause_and_harms_no_other() {
    let (server, mock) = (server!(), Mock::default());
    let worker = worker(&server.url(), &mock);
    let key = Key::load(&client(patient(&server.url()), 1), 1);
    let work = key.start_work();
    let mut stored = Vec::new();
    mock::key(SHAPE, 1).write_to(&mut stored).unwrap();

    block_on(async {
        let mut sloppy = Sloppy::join(&server).await;
        for junk in [
            &b""[..],
            b"\x02\x02\x00{}",
            b"\x01\xff\xff{",
            b"\x01\x02\x00{}",
        ] {
            sloppy
                .nats
                .publish("fpt.v1.workers", junk.into())
                .await
                .unwrap();
            sloppy
                .nats
                .publish("fpt.v1.clients", junk.into())
                .await
                .unwrap();
            sloppy
                .publish(format!("fpt.v1.ticket.{LANE}.0"), junk.into())
                .await;
        }

        let lanes = Vec::from_iter(0..5000);
        let call = json!({ "client": 8, "lease": 600_000, "lanes": lanes, "wants_status": false });
        sloppy
            .nats
            .publish("fpt.v1.workers", frame(&call, &[]))
            .await
            .unwrap();

        let (real_key, junk) = (sloppy.store(&stored).await, sloppy.store(b"junk").await);
        let mut huge = junk.clone();
        huge["content"]["bytes"] = u64::MAX.into();
        let no_jobs = numbers(&[0, 0]);
        let short_job = numbers(&[0, 1, 32, 1, 5, 0]);
        let cases = [
            ("key", real_key.clone(), no_jobs.clone(), "Answer"),
            ("key", junk.clone(), no_jobs.clone(), "Refused"),
            ("key", huge.clone(), no_jobs.clone(), "cache"),
            ("promise", Value::Null, no_jobs.clone(), "promised"),
            (
                "body",
                huge["content"].clone(),
                no_jobs.clone(),
                "are allowed",
            ),
            ("body", content(b"12345678"), no_jobs.clone(), "damaged"),
            (
                "work",
                json!("Jobs"),
                numbers(&[0, u32::MAX]),
                "are allowed",
            ),
            (
                "work",
                json!("Jobs"),
                numbers(&[0, 1, 64, u32::MAX]),
                "cut short",
            ),
            ("work", json!("Jobs"), short_job, "dimension 0"),
            (
                "work",
                json!({ "Graph": junk }),
                numbers(&[0]),
                "not a graph",
            ),
            ("work", json!({ "Graph": huge }), numbers(&[0]), "cache"),
        ];
        for (field, value, body, cause) in cases {
            let mut order = json!({
                "key": real_key,
                "work": "Jobs",
                "body": content(&body),
                "promise": { "rotation": 1e-4, "key_switch": 1e-4, "ties": 0, "overflow": 0 },
                "keep_seconds": 1,
            });
            order[field] = value;
            let verdict = sloppy.order(&order, &body).await;
            assert!(verdict.contains(cause), "{cause}: {verdict}");
        }
    });
    work.finish();
    key.start_work().finish();
    wait_until("all junk is counted", || {
        metric(&worker, "bad_messages_total") == 9.0
    });
}

#[test]
fn a_damaged_key_in_the_store_is_never_loaded_and_is_sent_again() {
    let server = server!();
    let first = worker(&server.url(), &Mock::default());
    let key = Key::load(&client(patient(&server.url()), 1), 1);
    first.stop();

    let [right, wrong] = [1, 2].map(|tag| {
        let mut stored = Vec::new();
        mock::key(SHAPE, tag).write_to(&mut stored).unwrap();
        stored
    });
    block_on(async {
        let jetstream = jetstream::new(async_nats::connect(server.url()).await.unwrap());
        let subject = format!("fpt.v1.blob.{}.524288.0", blake3::hash(&right));
        let store = jetstream.get_stream("FPT_V1_BLOBS").await.unwrap();
        assert!(
            store
                .direct_get_last_for_subject(&subject)
                .await
                .unwrap()
                .payload
                == right
        );
        jetstream
            .publish(subject, wrong.into())
            .await
            .unwrap()
            .await
            .unwrap();
    });
    let _second = worker(&server.url(), &Mock::default());
    key.check_jobs(5);
}
