//! A key's way to the workers, and the tasks of one call on it.

use super::blob::Blob;
use super::roster::Crew;
use super::session::Session;
use super::settings::NAME;
use super::task::{Event, Failure, Request};
use crate::noise::NoiseBound;
use crate::wire::messages::{Content, Order, Work};
use fpt_core::{Error, KeyMaterial, KeyShape};
use std::collections::HashMap;
use std::sync::{Arc, mpsc};
use std::time::Duration;

pub(super) struct Lane {
    pub(super) session: Arc<Session>,
    pub(super) number: u64,
    pub(super) shape: KeyShape,
    pub(super) promise: Option<NoiseBound>,
    key: Arc<Blob>,
}

impl Lane {
    pub(super) fn open(session: &Arc<Session>, key: &KeyMaterial) -> Result<Self, Error> {
        let mut bytes = Vec::new();
        let written = key.write_to(&mut bytes);
        written.map_err(|error| Error::device(NAME, error))?;
        bytes.shrink_to_fit();
        let blob = session.blob(bytes);
        Ok(Self {
            session: session.clone(),
            number: session.ledger().add_lane(),
            shape: key.shape(),
            promise: None,
            key: blob,
        })
    }

    pub(super) fn crew(&self) -> Crew {
        self.session.ledger().crew(self.number)
    }
}

impl Drop for Lane {
    fn drop(&mut self) {
        self.session.close_lane(self.number);
    }
}

/// What the tasks of a call have in common.
pub(super) enum Kind {
    /// An assessment, by a worker that has none of these descriptions.
    Assess(Vec<String>),
    Jobs,
    Graph(Arc<Blob>),
}

/// The tasks that one caller waits for. Those that are open when it is dropped are given up.
pub(super) struct Call<'a> {
    lane: &'a Lane,
    kind: Kind,
    /// The place of each among the call's tasks, by its number.
    open: HashMap<u64, usize>,
    started: usize,
    /// The longest wait for an event, even while the workers are busy.
    pub(super) patience: Duration,
    sender: mpsc::Sender<(u64, Event)>,
    events: mpsc::Receiver<(u64, Event)>,
}

impl<'a> Call<'a> {
    pub(super) fn new(lane: &'a Lane, kind: Kind) -> Self {
        let (sender, events) = mpsc::channel();
        Self {
            lane,
            kind,
            open: HashMap::new(),
            started: 0,
            patience: Duration::MAX,
            sender,
            events,
        }
    }

    pub(super) fn open_tasks(&self) -> usize {
        self.open.len()
    }

    pub(super) fn start(&mut self, body: Vec<u8>) {
        let lane = self.lane;
        let mut blobs = vec![lane.key.clone()];
        let (work, not_for) = match &self.kind {
            Kind::Assess(not_for) => (Work::Assess, not_for.clone()),
            Kind::Jobs => (Work::Jobs, Vec::new()),
            Kind::Graph(graph) => {
                blobs.push(graph.clone());
                (Work::Graph(graph.name), Vec::new())
            }
        };
        let order = Order {
            key: lane.key.name,
            work,
            body: Content::of(&body),
            promise: lane.promise,
            keep_seconds: lane.session.settings().expiry.as_secs_f64().ceil() as u32,
        };
        let task = lane.session.submit(Request {
            lane: lane.number,
            order,
            body: body.into(),
            blobs,
            not_for,
            events: self.sender.clone(),
        });
        self.open.insert(task, self.started);
        self.started += 1;
    }

    /// The next event and the place of its task, or none once all tasks have ended.
    pub(super) fn next(&mut self) -> Option<(usize, Event)> {
        if self.open.is_empty() {
            return None;
        }
        let Ok((task, event)) = self.events.recv_timeout(self.patience) else {
            let late = Failure::Other(format!("no worker took it within {:?}", self.patience));
            return Some((0, Event::Failure(late)));
        };
        let place = self.open[&task];
        if !matches!(event, Event::Progress(_)) {
            self.open.remove(&task);
        }
        Some((place, event))
    }

    /// The answers of all its tasks, in their order.
    pub(super) fn finish(mut self) -> Result<Vec<Vec<u8>>, Error> {
        let mut answers = vec![Vec::new(); self.started];
        while let Some((place, event)) = self.next() {
            match event {
                Event::Progress(_) => {}
                Event::Answer(answer) => answers[place] = answer,
                Event::Failure(failure) => return Err(failure.into()),
            }
        }
        Ok(answers)
    }
}

impl Drop for Call<'_> {
    fn drop(&mut self) {
        for &task in self.open.keys() {
            self.lane.session.ledger().remove_task(task);
        }
    }
}

impl From<Failure> for Error {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::Refused(reason) => Self::UnsupportedKey(reason),
            Failure::Other(reason) => Self::device(NAME, reason),
        }
    }
}

/// The error for an answer that came whole, and is not what was asked for.
pub(super) fn bad_answer(cause: impl std::fmt::Display) -> Error {
    Error::device(NAME, format_args!("a worker's answer is wrong: {cause}"))
}
