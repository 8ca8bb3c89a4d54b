//! Keys or graphs by their content, within a limit of bytes. The one that was used longest ago makes
//! room, but never while a task has it.

use crate::background::lock;
use crate::wire::messages::Content;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};
use tokio::sync::OnceCell;

/// How often a task that waits for room looks again.
const POLL: Duration = Duration::from_millis(10);

/// A place in the cache, which the first task to need it fills. It stays while a clone lives.
pub(super) type Slot<T> = Arc<OnceCell<T>>;

pub(super) struct Cache<T> {
    pub(super) limit: usize,
    /// The most recently used is last.
    entries: Mutex<Vec<Entry<T>>>,
    /// All tasks line up here, so that a busy key cannot keep out one that waits for room.
    line: tokio::sync::Mutex<()>,
}

struct Entry<T> {
    content: Content,
    slot: Slot<T>,
    used: Instant,
    keep: Duration,
}

impl<T> Entry<T> {
    fn is_in_use(&self) -> bool {
        Arc::strong_count(&self.slot) > 1
    }
}

impl<T> Cache<T> {
    pub(super) fn new(limit: usize) -> Self {
        Self {
            limit,
            entries: Mutex::default(),
            line: tokio::sync::Mutex::default(),
        }
    }

    pub(super) fn bytes(&self) -> usize {
        total_bytes(&lock(&self.entries))
    }

    /// The place of `content`, once there is room, or none if it is past the limit alone. It may be
    /// swept out when it has been unused for `keep`.
    pub(super) async fn reserve(&self, content: Content, keep: Duration) -> Option<Slot<T>> {
        if content.bytes > self.limit {
            return None;
        }
        let _turn = self.line.lock().await;
        loop {
            if let Some(slot) = self.try_reserve(content, keep) {
                return Some(slot);
            }
            tokio::time::sleep(POLL).await;
        }
    }

    fn try_reserve(&self, content: Content, keep: Duration) -> Option<Slot<T>> {
        let mut entries = lock(&self.entries);
        entries.retain(|entry| entry.slot.initialized() || entry.is_in_use());
        let mut entry = match entries.iter().position(|entry| entry.content == content) {
            Some(place) => entries.remove(place),
            None => Entry {
                content,
                slot: Slot::default(),
                used: Instant::now(),
                keep,
            },
        };
        while total_bytes(&entries) > self.limit - content.bytes {
            let oldest = entries.iter().position(|entry| !entry.is_in_use())?;
            entries.remove(oldest);
        }
        entry.used = Instant::now();
        entry.keep = entry.keep.max(keep);
        let slot = entry.slot.clone();
        entries.push(entry);
        Some(slot)
    }

    /// Frees what has expired.
    pub(super) fn sweep(&self) {
        lock(&self.entries).retain_mut(|entry| {
            if entry.is_in_use() {
                entry.used = Instant::now();
                return true;
            }
            entry.slot.initialized() && entry.used.elapsed() < entry.keep
        });
    }
}

fn total_bytes<T>(entries: &[Entry<T>]) -> usize {
    entries.iter().map(|entry| entry.content.bytes).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_oldest_unused_entry_makes_room_and_one_in_use_never_does() {
        let cache = Cache::new(20);
        let reserve = |name: u8| cache.try_reserve(Content::of(&[name; 10]), Duration::MAX);
        let fill = |name| reserve(name).unwrap().set(name).is_ok();
        assert_eq!(
            [1, 2, 1, 3, 1, 2].map(fill),
            [true, true, false, true, false, true]
        );

        let held = [reserve(1), reserve(2)];
        assert!(reserve(3).is_none() && cache.bytes() == 20);
        drop(held);
        assert!(fill(3));
    }
}
