//! The names on the server. Each holds the protocol's version, so that two versions can share one.

use super::messages::{BlobName, Id, LaneId};

pub(crate) const TICKET_STREAM: &str = "FPT_V1_TICKETS";
pub(crate) const TICKETS: &str = "fpt.v1.ticket.>";
pub(crate) const BLOB_STREAM: &str = "FPT_V1_BLOBS";
pub(crate) const BLOBS: &str = "fpt.v1.blob.>";

/// From each client to all workers.
pub(crate) const ROLL_CALL: &str = "fpt.v1.workers";
/// From a worker to all clients.
pub(crate) const ALL_CLIENTS: &str = "fpt.v1.clients";

pub(crate) fn client(id: Id) -> String {
    format!("fpt.v1.client.{id}")
}

/// `task` is a number, or `*` for all.
pub(crate) fn ticket(lane: LaneId, task: impl std::fmt::Display) -> String {
    format!("fpt.v1.ticket.{lane}.{task}")
}

pub(crate) fn piece(blob: &BlobName, index: usize) -> String {
    let hash = blob.content.hash;
    format!("fpt.v1.blob.{hash}.{}.{index}", blob.piece_bytes)
}
