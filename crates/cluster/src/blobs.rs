//! Keys and graphs in a JetStream stream, named by their hash, with one subject for each piece.
//! Unlike an object of NATS's own store, such a blob can be sent by two clients at once, and with
//! several pieces in flight.

use crate::wire::messages::{BlobName, Content};
use crate::wire::subjects;
use async_nats::jetstream::Context;
use async_nats::jetstream::stream::{Config, DirectGetErrorKind, DiscardPolicy, Stream};
use bytes::Bytes;
use futures_util::{StreamExt, TryStreamExt, stream};
use std::time::Duration;

const PIECES_IN_FLIGHT: usize = 8;

/// Why a blob cannot be had.
pub(crate) enum Lack {
    /// It was never sent, has expired or is damaged. Its client can send it again.
    Missing,
    /// The server did not answer.
    Unreachable(String),
}

/// Stores `bytes` until `expiry`, or until that of the stream if there is one already.
pub(crate) async fn put(
    jetstream: &Context,
    name: BlobName,
    bytes: Bytes,
    expiry: Duration,
) -> Result<(), String> {
    let created = jetstream.get_or_create_stream(Config {
        name: subjects::BLOB_STREAM.into(),
        subjects: vec![subjects::BLOBS.into()],
        max_messages_per_subject: 1,
        discard: DiscardPolicy::New,
        max_age: expiry,
        allow_direct: true,
        ..Config::default()
    });
    created.await.map_err(|error| error.to_string())?;

    let put_piece = |index| {
        let start = index * name.piece_bytes;
        let piece = bytes.slice(start..bytes.len().min(start + name.piece_bytes));
        async move {
            let subject = subjects::piece(&name, index);
            jetstream.publish(subject, piece).await?.await
        }
    };
    let receipts = stream::iter(0..pieces(&name)).map(put_piece);
    let receipts = receipts.buffered(PIECES_IN_FLIGHT);
    let stored = receipts.try_for_each(|_| std::future::ready(Ok(()))).await;
    stored.map_err(|error| error.to_string())
}

/// The caller has checked the blob's size against its limit.
pub(crate) async fn get(jetstream: &Context, name: BlobName) -> Result<Vec<u8>, Lack> {
    let store = jetstream.get_stream_no_info(subjects::BLOB_STREAM).await;
    let store = store.map_err(|error| Lack::Unreachable(error.to_string()))?;
    // With no stream nobody would answer for a piece, so that is asked first.
    store.get_info().await.map_err(|_| Lack::Missing)?;
    // The last piece is stored last, so a blob that is on its way costs no download.
    let count = pieces(&name);
    get_piece(&store, name, count - 1).await?;

    let pieces = stream::iter(0..count).map(|index| get_piece(&store, name, index));
    let mut pieces = pieces.buffered(PIECES_IN_FLIGHT);
    let mut bytes = Vec::new();
    while let Some(piece) = pieces.try_next().await? {
        bytes.extend_from_slice(&piece);
        if bytes.len() > name.content.bytes {
            return Err(Lack::Missing);
        }
    }
    let check = move || (Content::of(&bytes) == name.content).then_some(bytes);
    let checked = tokio::task::spawn_blocking(check).await;
    checked.ok().flatten().ok_or(Lack::Missing)
}

async fn get_piece(store: &Stream<()>, name: BlobName, index: usize) -> Result<Bytes, Lack> {
    let subject = subjects::piece(&name, index);
    match store.direct_get_last_for_subject(subject).await {
        Ok(message) if message.payload.is_empty() => Err(Lack::Missing),
        Ok(message) => Ok(message.payload),
        Err(error) if error.kind() == DirectGetErrorKind::NotFound => Err(Lack::Missing),
        Err(error) => Err(Lack::Unreachable(error.to_string())),
    }
}

fn pieces(name: &BlobName) -> usize {
    name.content.bytes.div_ceil(name.piece_bytes.max(1)).max(1)
}
