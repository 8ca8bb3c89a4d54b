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
    answers: HashMap<Id, Vec<u8>>,
}

/// What a piece makes of an answer.
pub(super) enum Assembly {
    Partial,
    Whole(Vec<u8>),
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
        self.answers.remove(&worker);
    }

    /// The piece of the body that starts at `offset`. It is empty past the end.
    pub(super) fn piece(&self, offset: usize, piece_bytes: usize) -> Bytes {
        let body = &self.request.body;
        let start = offset.min(body.len());
        body.slice(start..body.len().min(start + piece_bytes))
    }

    /// Two workers' answers may differ and both be right, so their pieces are kept apart. A piece
    /// may come twice.
    pub(super) fn assemble(
        &mut self,
        worker: Id,
        offset: usize,
        piece: &[u8],
        whole: Content,
    ) -> Assembly {
        let answer = self.answers.entry(worker).or_default();
        if offset > answer.len() || whole.bytes > MOST_BYTES {
            return Assembly::Broken;
        }
        answer.truncate(offset);
        answer.extend_from_slice(piece);
        if answer.len() < whole.bytes {
            Assembly::Partial
        } else if Content::of(answer) == whole {
            Assembly::Whole(std::mem::take(answer))
        } else {
            Assembly::Broken
        }
    }
}
