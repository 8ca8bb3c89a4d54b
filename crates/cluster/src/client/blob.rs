//! A key or a graph as its client keeps it. It goes to the server's store when a worker misses it,
//! whether that is the first time, or after it has expired or the server has lost it.

use crate::wire::messages::{BlobName, Content};
use bytes::Bytes;
use std::time::{Duration, Instant};
use tokio::sync::Mutex;

pub(super) struct Blob {
    pub(super) name: BlobName,
    bytes: Bytes,
    /// When the last upload ended. It is locked during one.
    uploaded: Mutex<Option<Instant>>,
}

impl Blob {
    pub(super) fn new(bytes: Vec<u8>, piece_bytes: usize) -> Self {
        Self {
            name: BlobName {
                content: Content::of(&bytes),
                piece_bytes,
            },
            bytes: bytes.into(),
            uploaded: Mutex::default(),
        }
    }

    pub(super) fn is_uploading(&self) -> bool {
        self.uploaded.try_lock().is_err()
    }

    /// Uploads it with `put`, unless an upload has ended within `recently`: workers miss a blob
    /// together, and one upload serves them all.
    pub(super) async fn upload<F: Future>(
        &self,
        recently: Duration,
        put: impl FnOnce(BlobName, Bytes) -> F,
    ) -> Option<F::Output> {
        let mut uploaded = self.uploaded.lock().await;
        if uploaded.is_some_and(|end| end.elapsed() < recently) {
            return None;
        }
        let result = put(self.name, self.bytes.clone()).await;
        *uploaded = Some(Instant::now());
        Some(result)
    }
}
