//! The `cluster` device and its worker, over NATS JetStream.
//!
//! A client cuts its work into tasks, and keeps each until it is answered. For each it posts a small
//! ticket in its key's lane, which is a consumer of a JetStream work queue. A worker with room pulls
//! a ticket, fetches the task from the client and the key from JetStream, and acknowledges the ticket
//! once the client has the answer. So JetStream hands out and redelivers, and all that the server
//! holds can be sent again.
//!
//! This crate is a part of `fpt-backend`, and promises no stable interface.

mod background;
mod blobs;
mod client;
mod connection;
mod noise;
mod tickets;
mod wire;
mod worker;

pub use client::{Cluster, Settings};
pub use connection::Connection;
pub use worker::{Local, LocalKey, Profile, Worker, WorkerSettings};
