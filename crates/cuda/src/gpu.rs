//! One GPU as all keys share it: its idle streams, the jobs that it has, and their turns at it.

use crate::driver::{Card, Context, Memory, Stream};
use crate::fault::Fault;
use crate::threads::lock;
use crate::workspaces::Workspaces;
use fpt_core::Error;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::Duration;

/// A full run has this many jobs for each multiprocessor. Two runs make whole waves of blocks of
/// 1, 2, 4 or 5 jobs.
pub(crate) const BATCHES_PER_RUN: usize = 10;

/// The full runs that a GPU computes at once, so that the blocks of one fill the gaps of the other.
const RUNS_COMPUTING: usize = 2;

/// As many runs again are unpacked, packed and uploaded meanwhile.
pub(crate) const RUNS_IN_FLIGHT: usize = 2 * RUNS_COMPUTING;

/// How long the thread of a small run stays awake for its results.
const SPIN: Duration = Duration::from_millis(4);

/// Graphs take memory for their values in blocks of this size.
const BLOCK_BYTES: usize = 16 << 20;

/// So many are kept, and a small graph then allocates nothing.
const MOST_SPARE_BLOCKS: usize = 4;

pub(crate) struct Gpu {
    pub(crate) context: Arc<Context>,
    pub(crate) workspaces: Arc<Workspaces>,
    idle_streams: Mutex<Vec<Stream>>,
    spare_blocks: Mutex<Vec<Memory>>,
    /// The number of visits.
    graphs: AtomicUsize,
    /// The jobs of all claims.
    claimed: AtomicUsize,
    /// The jobs whose kernels have been launched and have not finished.
    computing: Mutex<usize>,
    room: Condvar,
}

impl Gpu {
    pub(crate) fn new(context: Arc<Context>) -> Self {
        Self {
            workspaces: Arc::new(Workspaces::new(&context)),
            context,
            idle_streams: Mutex::default(),
            spare_blocks: Mutex::default(),
            graphs: AtomicUsize::new(0),
            claimed: AtomicUsize::new(0),
            computing: Mutex::new(0),
            room: Condvar::new(),
        }
    }

    pub(crate) fn card(&self) -> &Card {
        &self.context.card
    }

    /// The jobs that this GPU has been given and has not answered.
    pub(crate) fn load(&self) -> usize {
        self.claimed.load(Ordering::Relaxed)
    }

    /// Counts `jobs` towards the load until the claim is dropped.
    pub(crate) fn claim(&self, jobs: usize) -> Claim<'_> {
        self.claimed.fetch_add(jobs, Ordering::Relaxed);
        Claim { gpu: self, jobs }
    }

    /// Whether it has no jobs, and no graph that will bring some.
    pub(crate) fn is_idle(&self) -> bool {
        self.load() == 0 && self.graphs() == 0
    }

    /// The graphs that are under way.
    pub(crate) fn graphs(&self) -> usize {
        self.graphs.load(Ordering::Relaxed)
    }

    /// Counts a graph until the visit is dropped.
    pub(crate) fn visit(&self) -> Visit<'_> {
        self.graphs.fetch_add(1, Ordering::Relaxed);
        Visit { gpu: self }
    }

    /// Tells a fault as this GPU's.
    pub(crate) fn blame(&self) -> impl Fn(Fault) -> Error {
        |fault| Fault(format!("{}: {fault}", self.card())).into()
    }

    /// Lends a stream to `work`. After a fault the stream is dropped, which frees its buffers.
    pub(crate) fn with_stream<T>(
        &self,
        work: impl FnOnce(&mut Stream) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        let mut stream = self.take_stream()?;
        let result = work(&mut stream)?;
        self.return_stream(stream)?;
        Ok(result)
    }

    pub(crate) fn take_stream(&self) -> Result<Stream, Fault> {
        let idle = lock(&self.idle_streams).pop();
        idle.map_or_else(|| Stream::new(&self.context), Ok)
    }

    pub(crate) fn return_stream(&self, mut stream: Stream) -> Result<(), Fault> {
        stream.recycle()?;
        lock(&self.idle_streams).push(stream);
        Ok(())
    }

    /// Memory for a graph's values, of at least `bytes`.
    pub(crate) fn take_block(&self, bytes: usize) -> Result<Memory, Fault> {
        let spare = lock(&self.spare_blocks).pop_if(|block| block.bytes() >= bytes);
        spare.map_or_else(|| Memory::new(&self.context, BLOCK_BYTES.max(bytes)), Ok)
    }

    /// Keeps a few of `blocks`, which no stream uses any more, and frees the rest.
    pub(crate) fn return_blocks(&self, mut blocks: Vec<Memory>) {
        let mut spare = lock(&self.spare_blocks);
        let room = MOST_SPARE_BLOCKS.saturating_sub(spare.len());
        spare.extend(blocks.drain(..room.min(blocks.len())));
    }

    /// Waits until the GPU has room for `jobs`, lets `launch` enqueue their kernels and downloads,
    /// and waits for those.
    ///
    /// A short kernel that follows a blind rotation queues behind those of all other streams. If
    /// every run launched at once, all would end at once, and the GPU would wait for the host.
    pub(crate) fn compute<T>(
        &self,
        stream: &mut Stream,
        jobs: usize,
        launch: impl FnOnce(&mut Stream) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        let _turn = self.wait_for_turn(jobs);
        let downloads = launch(stream)?;
        self.finish(stream)?;
        Ok(downloads)
    }

    /// Waits for a stream's kernels, without sleeping if the GPU has so few jobs that they end soon.
    pub(crate) fn finish(&self, stream: &mut Stream) -> Result<(), Fault> {
        let is_small = self.load() <= self.card().multiprocessors;
        stream.finish(if is_small { SPIN } else { Duration::ZERO })
    }

    /// A run never waits for others that are too few to fill the GPU, nor starves behind smaller ones.
    fn wait_for_turn(&self, jobs: usize) -> Turn<'_> {
        let full = RUNS_COMPUTING * BATCHES_PER_RUN * self.card().multiprocessors;
        let is_full = |computing: &mut usize| *computing >= full;
        let waited = self.room.wait_while(lock(&self.computing), is_full);
        *waited.unwrap_or_else(PoisonError::into_inner) += jobs;
        Turn { gpu: self, jobs }
    }
}

/// Jobs that a GPU has been given.
pub(crate) struct Claim<'a> {
    pub(crate) gpu: &'a Gpu,
    pub(crate) jobs: usize,
}

impl Drop for Claim<'_> {
    fn drop(&mut self) {
        self.gpu.claimed.fetch_sub(self.jobs, Ordering::Relaxed);
    }
}

/// A graph that a GPU runs.
pub(crate) struct Visit<'a> {
    pub(crate) gpu: &'a Gpu,
}

impl Drop for Visit<'_> {
    fn drop(&mut self) {
        self.gpu.graphs.fetch_sub(1, Ordering::Relaxed);
    }
}

/// Jobs that a GPU computes.
struct Turn<'a> {
    gpu: &'a Gpu,
    jobs: usize,
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        *lock(&self.gpu.computing) -= self.jobs;
        self.gpu.room.notify_all();
    }
}
