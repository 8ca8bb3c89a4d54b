//! A client's open tasks, and what to tell a worker about each. It sends nothing itself.
//!
//! A task ends by leaving the ledger, so its caller hears of one end however often it is run.

use super::blob::Blob;
use super::roster::{Crew, Member, Roster};
use super::settings::Settings;
use super::task::{Assembly, Event, Failure, Request, Task};
use crate::wire::messages::{BlobName, Id, Lease, News, Reply, Status, Work};
use bytes::Bytes;
use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;
use std::time::Instant;

/// A store that loses a blob this often during one task will not keep it.
const MOST_UPLOADS: usize = 8;

pub(super) struct Ledger {
    pub(super) roster: Roster,
    settings: Settings,
    lease: Lease,
    tasks: BTreeMap<u64, Task>,
    lanes: HashMap<u64, LaneState>,
    next_number: u64,
    /// When the server was last found missing. For a lease after that the roster may lack workers.
    disconnected: Option<Instant>,
}

#[derive(Default)]
struct LaneState {
    used: Option<Instant>,
    refused_by: HashSet<Id>,
    last_refusal: Option<String>,
    /// Why the server did not take the last ticket or blob, if it did not.
    trouble: Option<String>,
}

/// What to do about a worker's news.
pub(super) enum Response {
    Reply(Reply, Bytes),
    /// Upload this blob, and then have the worker pass.
    Upload(Arc<Blob>),
}

impl From<Reply> for Response {
    fn from(reply: Reply) -> Self {
        Self::Reply(reply, Bytes::new())
    }
}

impl Ledger {
    pub(super) fn new(settings: Settings) -> Self {
        Self {
            roster: Roster::default(),
            lease: settings.lease(),
            settings,
            tasks: BTreeMap::new(),
            lanes: HashMap::new(),
            next_number: 0,
            disconnected: None,
        }
    }

    pub(super) fn add_lane(&mut self) -> u64 {
        self.next_number += 1;
        self.lanes.insert(self.next_number, LaneState::default());
        self.next_number
    }

    /// A lane outlives its tasks, since whoever waits for one borrows it.
    pub(super) fn remove_lane(&mut self, lane: u64) {
        self.lanes.remove(&lane);
    }

    /// The task's number, and whether the workers must be called to its lane.
    pub(super) fn add_task(&mut self, request: Request) -> (u64, bool) {
        let lane = self.lanes.entry(request.lane).or_default();
        let was_idle = !lane.is_active(self.lease);
        lane.used = Some(Instant::now());
        self.next_number += 1;
        self.tasks.insert(self.next_number, Task::new(request));
        (self.next_number, was_idle)
    }

    pub(super) fn remove_task(&mut self, task: u64) {
        self.tasks.remove(&task);
    }

    /// The lanes that workers should wait on.
    pub(super) fn active_lanes(&self) -> Vec<u64> {
        let lanes = self.lanes.iter();
        let active = lanes.filter(|(_, lane)| lane.is_active(self.lease));
        active.map(|(&number, _)| number).collect()
    }

    /// The workers present that have not refused the lane.
    pub(super) fn crew(&self, lane: u64) -> Crew {
        self.roster.crew(|worker| !self.has_refused(lane, worker))
    }

    /// Whether a worker is present that may take the lane's key, and has none of these descriptions.
    pub(super) fn has_worker_unlike(&self, lane: u64, descriptions: &[String]) -> bool {
        self.roster.members().any(|(worker, member)| {
            !self.has_refused(lane, worker) && !descriptions.contains(&member.status.description)
        })
    }

    pub(super) fn note_trouble(&mut self, lane: u64, result: Result<(), String>) {
        if let Some(lane) = self.lanes.get_mut(&lane) {
            lane.trouble = result.err();
        }
    }

    pub(super) fn note_upload(&mut self, number: u64, result: Result<(), String>) {
        let Some(task) = self.tasks.get_mut(&number) else {
            return;
        };
        task.uploads += 1;
        if task.uploads > MOST_UPLOADS {
            let cause = result
                .err()
                .unwrap_or("it is gone before a worker has read it".into());
            let reason = format!("the server does not keep the key or the graph: {cause}");
            self.end(number, Event::Failure(Failure::Other(reason)));
        }
    }

    pub(super) fn say_goodbye(&mut self, worker: Id) {
        self.roster.remove(worker);
        self.tasks
            .values_mut()
            .for_each(|task| task.release(worker));
    }

    pub(super) fn respond(
        &mut self,
        worker: Id,
        number: u64,
        news: News,
        body: &[u8],
        piece_bytes: usize,
    ) -> Response {
        let Some(task) = self.tasks.get_mut(&number) else {
            return Reply::Done.into();
        };
        match news {
            News::Take(status) => self.take(worker, status, number, piece_bytes),
            News::Fetch { offset } => Response::Reply(Reply::More, task.piece(offset, piece_bytes)),
            News::Working(progress) => {
                // One that comes after the task was given back changes nothing.
                if task.takers.contains(&worker) {
                    task.hold(worker);
                    let _ = task
                        .request
                        .events
                        .send((number, Event::Progress(progress)));
                }
                Reply::More.into()
            }
            News::Answer {
                offset,
                whole,
                progress,
            } => match task.assemble(worker, offset, body, whole) {
                Assembly::Partial => Reply::More.into(),
                Assembly::Gap => {
                    task.release(worker);
                    Reply::Pass.into()
                }
                Assembly::Broken => self.fail(worker, number, "its answer came damaged"),
                Assembly::Whole(answer) => {
                    let _ = task
                        .request
                        .events
                        .send((number, Event::Progress(progress)));
                    self.end(number, Event::Answer(answer));
                    Reply::Done.into()
                }
            },
            News::Missing(name) => {
                task.release(worker);
                find_blob(task, name).map_or(Reply::Pass.into(), Response::Upload)
            }
            News::Failed(cause) => self.fail(worker, number, &cause),
            News::Refused(cause) => {
                task.release(worker);
                let lane = self.lanes.entry(task.request.lane).or_default();
                lane.refused_by.insert(worker);
                let name = self.roster.name(worker);
                lane.last_refusal = Some(format!("the worker {name} refuses the key: {cause}"));
                self.end_if_nobody_is_left(number);
                Reply::Leave.into()
            }
        }
    }

    fn take(&mut self, worker: Id, status: Status, number: u64, piece_bytes: usize) -> Response {
        let task = &self.tasks[&number];
        let is_suited = self.suits(task, worker, &status);
        self.roster.hear(worker, status);
        if self.has_refused(task.request.lane, worker) {
            return Reply::Leave.into();
        }
        // This ticket is a second one. Should the holder vanish, the task is posted again.
        if task.is_held_within(self.lease.time() / 2) {
            return Reply::Done.into();
        }
        if !is_suited {
            return Reply::Pass.into();
        }
        let vanished = self.vanished(task);
        if vanished >= self.settings.attempts {
            let reason = format!(
                "{vanished} workers vanished while they held one task, which may be what ends them"
            );
            self.end(number, Event::Failure(Failure::Other(reason)));
            return Reply::Done.into();
        }
        let task = self.tasks.get_mut(&number).expect("it was just there");
        task.hold(worker);
        let order = Reply::Order(task.request.order.clone().into());
        Response::Reply(order, task.piece(0, piece_bytes))
    }

    fn fail(&mut self, worker: Id, number: u64, cause: &str) -> Response {
        if let Some(task) = self.tasks.get_mut(&number) {
            task.release(worker);
            task.failed_on.insert(worker);
            task.last_failure = Some(format!("on {}: {cause}", self.roster.name(worker)));
            self.end_if_nobody_is_left(number);
        }
        Reply::Pass.into()
    }

    /// Ends a task that has failed wherever it can run. A key that is loaded and then finds only
    /// workers that refuse it waits for better ones, as it would if there were none.
    fn end_if_nobody_is_left(&mut self, number: u64) {
        let task = &self.tasks[&number];
        let lease = self.lease.time();
        let roster_may_be_short = self.disconnected.is_some_and(|time| time.elapsed() < lease);
        if roster_may_be_short || task.is_held_within(lease) || self.suited(task).next().is_some() {
            return;
        }
        let is_an_assessment = matches!(task.request.order.work, Work::Assess);
        let refusal = self.last_refusal(task);
        let failure = if let Some(cause) = &task.last_failure {
            Failure::Other(format!("a task failed on every worker, last {cause}"))
        } else if is_an_assessment && (refusal.is_some() || !task.request.not_for.is_empty()) {
            Failure::Refused(refusal.unwrap_or("the workers have left").to_owned())
        } else {
            return;
        };
        self.end(number, Event::Failure(failure));
    }

    /// What is done once a beat. It ends the tasks that cannot go on, and returns those that nobody
    /// is known to hold, by lane, since the server may have lost their tickets.
    ///
    /// Stalls are counted in beats, so a client that was itself paused blames nobody.
    pub(super) fn beat(&mut self, is_connected: bool) -> BTreeMap<u64, Vec<u64>> {
        let beat = self.lease.beat();
        if !is_connected {
            self.disconnected = Some(Instant::now());
        }
        self.roster.forget_the_silent(self.lease.time());

        let mut unheld = BTreeMap::<u64, Vec<u64>>::new();
        for number in Vec::from_iter(self.tasks.keys().copied()) {
            let is_moving = self.is_moving(&self.tasks[&number]);
            let task = self.tasks.get_mut(&number).expect("it was just there");
            let lane = task.request.lane;
            self.lanes.entry(lane).or_default().used = Some(Instant::now());
            if task.stalled >= self.settings.timeout && !is_moving {
                let reason = self.stall(&self.tasks[&number], is_connected);
                self.end(number, Event::Failure(Failure::Other(reason)));
                continue;
            }
            task.stalled = (task.stalled + beat) * u32::from(!is_moving);
            if task.heard.elapsed() > beat && !task.is_held_within(self.lease.time()) {
                unheld.entry(lane).or_default().push(number);
            }
            self.end_if_nobody_is_left(number);
        }
        unheld
    }

    /// Whether the task is being done, or waits its turn behind other work.
    fn is_moving(&self, task: &Task) -> bool {
        let lately = 2 * self.lease.beat();
        let is_busy = |member: &Member| member.status.tasks > 0 && member.heard.elapsed() < lately;
        task.is_held_within(lately)
            || task.request.blobs.iter().any(|blob| blob.is_uploading())
            || (self.trouble(task).is_none() && self.suited(task).any(is_busy))
    }

    fn stall(&self, task: &Task, is_connected: bool) -> String {
        let (server, timeout) = (&self.settings.connection, self.settings.timeout);
        if !is_connected {
            return format!("no server at {server} for {timeout:?}");
        }
        if let Some(cause) = self.trouble(task) {
            return format!("the server at {server} took no task for {timeout:?}: {cause}");
        }
        let advice = match (self.last_refusal(task), self.vanished(task)) {
            (Some(refusal), _) => refusal.to_owned(),
            (None, 0) => "start one with `fpt worker --url URL`".to_owned(),
            (None, vanished) => format!("{vanished} vanished while they held it"),
        };
        format!("no worker at {server} took a task for {timeout:?}; {advice}")
    }

    fn end(&mut self, number: u64, event: Event) {
        if let Some(task) = self.tasks.remove(&number) {
            let _ = task.request.events.send((number, event));
        }
    }

    fn suited<'a>(&'a self, task: &'a Task) -> impl Iterator<Item = &'a Member> {
        let members = self.roster.members();
        let suited = members.filter(|&(worker, member)| self.suits(task, worker, &member.status));
        suited.map(|(_, member)| member)
    }

    fn suits(&self, task: &Task, worker: Id, status: &Status) -> bool {
        !self.has_refused(task.request.lane, worker)
            && !task.failed_on.contains(&worker)
            && !task.request.not_for.contains(&status.description)
    }

    fn vanished(&self, task: &Task) -> usize {
        let takers = task.takers.iter();
        takers.filter(|&&worker| !self.roster.has(worker)).count()
    }

    fn has_refused(&self, lane: u64, worker: Id) -> bool {
        let lane = self.lanes.get(&lane);
        lane.is_some_and(|lane| lane.refused_by.contains(&worker))
    }

    fn last_refusal(&self, task: &Task) -> Option<&str> {
        self.lanes.get(&task.request.lane)?.last_refusal.as_deref()
    }

    fn trouble(&self, task: &Task) -> Option<&str> {
        self.lanes.get(&task.request.lane)?.trouble.as_deref()
    }
}

impl LaneState {
    /// Workers wait on a lane for a lease after the last call, so they are there if this holds.
    fn is_active(&self, lease: Lease) -> bool {
        self.used.is_some_and(|time| time.elapsed() < lease.time())
    }
}

fn find_blob(task: &Task, name: BlobName) -> Option<Arc<Blob>> {
    let mut blobs = task.request.blobs.iter();
    blobs.find(|blob| blob.name == name).cloned()
}
