//! The headers of messages. A client calls the roll, and posts tickets. A worker sends notes to a
//! client, which replies to those that are about a task.

use crate::noise::NoiseBound;
use serde::{Deserialize, Serialize};
use std::fmt;
use std::time::Duration;

/// A random name for one client or worker, for as long as it runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Id(pub(crate) u64);

impl Id {
    pub(crate) fn random() -> Self {
        Self(rand::RngCore::next_u64(&mut rand::rngs::OsRng))
    }
}

impl fmt::Display for Id {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{:016x}", self.0)
    }
}

/// The queue of one loaded key of one client.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct LaneId {
    pub(crate) client: Id,
    pub(crate) number: u64,
}

impl fmt::Display for LaneId {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}-{}", self.client, self.number)
    }
}

/// The milliseconds of silence after which a worker or a client counts as gone.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Lease(u64);

impl Lease {
    pub(crate) const LEAST: Duration = Duration::from_millis(100);
    pub(crate) const MOST: Duration = Duration::from_secs(3600);

    pub(crate) fn new(time: Duration) -> Self {
        Self(time.min(Self::MOST).as_millis() as u64)
    }

    pub(crate) fn time(self) -> Duration {
        Duration::from_millis(self.0).clamp(Self::LEAST, Self::MOST)
    }

    /// The time between two signs of life.
    pub(crate) fn beat(self) -> Duration {
        (self.time() / 5).min(Duration::from_secs(1))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Hash([u8; 32]);

impl fmt::Display for Hash {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        blake3::Hash::from_bytes(self.0).fmt(f)
    }
}

/// What tells whether bytes that came in pieces are whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Content {
    pub(crate) bytes: usize,
    pub(crate) hash: Hash,
}

impl Content {
    pub(crate) fn of(bytes: &[u8]) -> Self {
        Self {
            bytes: bytes.len(),
            hash: Hash(blake3::hash(bytes).into()),
        }
    }
}

/// A key or a graph in the server's store.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct BlobName {
    pub(crate) content: Content,
    pub(crate) piece_bytes: usize,
}

/// Tells the workers which lanes to pull from.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct RollCall {
    pub(crate) client: Id,
    pub(crate) lease: Lease,
    pub(crate) lanes: Vec<u64>,
    pub(crate) wants_status: bool,
}

impl RollCall {
    /// So many fit the smallest message.
    pub(crate) const MOST_LANES: usize = 256;
}

/// What stands for a task in the work queue.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Ticket {
    pub(crate) task: u64,
}

/// What a worker says of itself.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Status {
    pub(crate) name: String,
    pub(crate) device: String,
    /// Workers that have the same are taken to have the same noise and speed.
    pub(crate) description: String,
    pub(crate) jobs_to_fill: u16,
    /// The tasks that it holds.
    pub(crate) tasks: usize,
    pub(crate) bootstraps: u64,
    /// Its bootstraps over the time in which it has computed.
    pub(crate) per_second: f64,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Note {
    pub(crate) worker: Id,
    pub(crate) topic: Topic,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum Topic {
    Status(Status),
    Goodbye,
    Task(u64, News),
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum News {
    /// The worker has the task's ticket, and asks for its [`Order`].
    Take(Status),
    /// It asks for the piece of the task's body that starts here.
    Fetch { offset: usize },
    /// It is alive, and has come so far.
    Working(Progress),
    /// The body is a piece of the answer.
    Answer {
        offset: usize,
        whole: Content,
        progress: Progress,
    },
    /// The store lacks this key or graph.
    Missing(BlobName),
    /// The task failed here, and might not elsewhere.
    Failed(String),
    /// The worker can do no task of this lane.
    Refused(String),
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum Reply {
    /// The body is the first piece of the task's.
    Order(Box<Order>),
    /// The worker is to go on. After a fetch, the body is the piece.
    More,
    /// The ticket is for another worker, or for later.
    Pass,
    /// So is every ticket of this lane.
    Leave,
    /// The ticket is of no more use.
    Done,
}

/// A task, but for its body.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Order {
    pub(crate) key: BlobName,
    pub(crate) work: Work,
    pub(crate) body: Content,
    /// The most noise that the results may have, if the key's noise is known.
    pub(crate) promise: Option<NoiseBound>,
    /// How long the worker may keep the key once it is unused.
    pub(crate) keep_seconds: u32,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) enum Work {
    /// Load the key, and answer with an [`Assessment`].
    Assess,
    /// The body is jobs, and the answer their outputs.
    Jobs,
    /// The body is the inputs of instances of this graph, and the answer their outputs.
    Graph(BlobName),
}

/// How a worker's device does on a key.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Assessment {
    pub(crate) description: String,
    pub(crate) noise: Option<NoiseBound>,
    pub(crate) speed: Option<Estimate>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Estimate {
    pub(crate) latency: Duration,
    pub(crate) per_second: f64,
}

/// What has ended since a worker took a task.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Progress {
    pub(crate) nodes: Rotations,
    pub(crate) refreshes: Rotations,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Rotations {
    pub(crate) bootstraps: usize,
    pub(crate) results: usize,
}
