//! One task from the time that a caller gives it until it ends: who holds it, who has failed at it,
//! and the pieces of its answer.

use super::blob::Blob;
use crate::wire::MOST_BYTES;
use crate::wire::messages::{Content, Id, Order, Progress};
use bytes::Bytes;
use std::collections::{HashMap, HashSet};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

/// What a caller hears of a task. It hears of one end, and of nothing after that.
pub(super) enum Event {
    Progress(Progress),
    Answer(Vec<u8>),
    Failure(Failure),
}

pub(super) enum Failure {
    /// Every worker that could have assessed a key refuses it.
    Refused(String),
    Other(String),
}

/// What a caller asks for.
pub(super) struct Request {
    pub(super) lane: u64,
    pub(super) order: Order,
    pub(super) body: Bytes,
    /// The key, and the graph if there is one.
    pub(super) blobs: Vec<Arc<Blob>>,
    /// The descriptions of the workers that it is not for.
    pub(super) not_for: Vec<String>,
    /// Each event comes with the task's number.
    pub(super) events: mpsc::Sender<(u64, Event)>,
}

pub(super) struct Task {
    pub(super) request: Request,
    /// The worker that took it last, unless that has given it back.
    pub(super) holder: Option<Id>,
    /// When the holder last spoke of it, or else when it was made.
    pub(super) heard: Instant,
    /// The workers that took it, and have neither given it back nor said goodbye.
    pub(super) takers: HashSet<Id>,
    pub(super) failed_on: HashSet<Id>,
    pub(super) last_failure: Option<String>,
    /// The uploads that it has caused.
    pub(super) uploads: usize,
    /// For how long nothing has shown that it will be done.
    pub(super) stalled: Duration,
    answers: HashMap<(Id, Content), Vec<u8>>,
}

/// What a piece makes of an answer.
pub(super) enum Assembly {
    Partial,
    Whole(Vec<u8>),
    /// The pieces before it were dropped, through no fault of the worker's.
    Gap,
    Broken,
}

impl Task {
    pub(super) fn new(request: Request) -> Self {
        Self {
            request,
            holder: None,
            heard: Instant::now(),
            takers: HashSet::new(),
            failed_on: HashSet::new(),
            last_failure: None,
            uploads: 0,
            stalled: Duration::ZERO,
            answers: HashMap::new(),
        }
    }

    /// Whether a worker has it, and has said so within `time`.
    pub(super) fn is_held_within(&self, time: Duration) -> bool {
        self.holder.is_some() && self.heard.elapsed() < time
    }

    pub(super) fn hold(&mut self, worker: Id) {
        self.holder = Some(worker);
        self.heard = Instant::now();
        self.takers.insert(worker);
    }

    pub(super) fn release(&mut self, worker: Id) {
        self.holder.take_if(|holder| *holder == worker);
        self.takers.remove(&worker);
        self.answers.retain(|&(sender, _), _| sender != worker);
    }

    /// The piece of the body that starts at `offset`. It is empty past the end.
    pub(super) fn piece(&self, offset: usize, piece_bytes: usize) -> Bytes {
        let body = &self.request.body;
        let start = offset.min(body.len());
        body.slice(start..body.len().min(start + piece_bytes))
    }

    /// Two answers may differ and both be right, so their pieces are kept apart. A piece may come
    /// twice, and after a cut one worker may be sending the same answer twice at once.
    pub(super) fn assemble(
        &mut self,
        worker: Id,
        offset: usize,
        piece: &[u8],
        whole: Content,
    ) -> Assembly {
        if whole.bytes > MOST_BYTES {
            return Assembly::Broken;
        }
        let answer = self.answers.entry((worker, whole)).or_default();
        if offset > answer.len() {
            return Assembly::Gap;
        }
        if offset == answer.len() {
            answer.extend_from_slice(piece);
        }
        if answer.len() < whole.bytes {
            Assembly::Partial
        } else if Content::of(answer) == whole {
            Assembly::Whole(std::mem::take(answer))
        } else {
            Assembly::Broken
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::wire::messages::Work;

    #[test]
    fn one_worker_may_send_an_answer_twice_at_once() {
        let whole = Content::of(b"abc");
        let order = Order {
            key: Blob::new(Vec::new(), 1).name,
            work: Work::Jobs,
            body: whole,
            promise: None,
            keep_seconds: 0,
        };
        let mut task = Task::new(Request {
            lane: 0,
            order,
            body: Bytes::new(),
            blobs: Vec::new(),
            not_for: Vec::new(),
            events: mpsc::channel().0,
        });
        let mut send = |offset: usize| task.assemble(Id(1), offset, &b"abc"[offset..][..1], whole);
        assert!(matches!(send(2), Assembly::Gap));
        for offset in [0, 1, 0] {
            assert!(matches!(send(offset), Assembly::Partial));
        }
        assert!(matches!(send(2), Assembly::Whole(answer) if answer == b"abc"));
    }
}
