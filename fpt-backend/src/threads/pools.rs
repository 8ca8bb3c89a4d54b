//! Runs work in the pool that the ledger chooses, while the calling thread sleeps.
//! Pools start and end here, and each of their threads is counted until it has ended.

use super::ledger::{Call, Decision, Ledger, PoolId, Purpose};
use super::origin::PerProcess;
use once_cell::sync::OnceCell;
use rayon::{ThreadPool, ThreadPoolBuilder};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};
use std::{io, thread};

/// How long a new pool waits for the threads of old ones to end. They end at once, unless a task
/// of `rayon::spawn` has outlived its call.
const PATIENCE: Duration = Duration::from_secs(1);

thread_local! {
    /// The pool that this thread belongs to, if it is one of ours.
    static HOME: OnceCell<(PoolId, Purpose)> = const { OnceCell::new() };
}

/// The pool that a call would like.
pub(crate) struct Request<Prepare> {
    pub(crate) purpose: Purpose,
    /// It gets fewer threads if the budget is short.
    pub(crate) width: usize,
    /// Runs first on each thread of a new pool.
    pub(crate) prepare: Prepare,
}

/// Runs `work`, which may use rayon, on a thread for each core. It fails if no thread can start.
pub(crate) fn in_loading_pool<T: Send>(work: impl FnOnce() -> T + Send) -> io::Result<T> {
    let request = Request {
        purpose: Purpose::Loading,
        width: thread_for_each_core(),
        prepare: || (),
    };
    in_pool(request, work)
}

/// The width that rayon gives a pool by default.
pub(crate) fn thread_for_each_core() -> usize {
    let stated = std::env::var("RAYON_NUM_THREADS").ok();
    let stated = stated.and_then(|count| count.parse().ok());
    stated
        .filter(|&count| count > 0)
        .unwrap_or_else(|| Process::current().cores)
}

/// Runs `work` in a pool of the request's purpose. It fails if no thread can start.
pub(crate) fn in_pool<T: Send>(
    request: Request<impl Fn() + Send + Sync + 'static>,
    work: impl FnOnce() -> T + Send,
) -> io::Result<T> {
    let home = HOME.with(|home| home.get().cloned());
    if home
        .as_ref()
        .is_some_and(|(_, purpose)| *purpose == request.purpose)
    {
        return Ok(work());
    }
    let call = Call {
        purpose: &request.purpose,
        parent: home.map(|(id, _)| id),
        wanted_width: request.width,
    };
    let seat = Seat::take(&call, needs_stand_in());
    let pool = seat
        .pool
        .threads
        .get_or_try_init(|| seat.start_threads(request))?;
    without_stealing(|| pool.install(work))
}

/// Calls `wait`, which waits for another rayon pool. It fails if no thread can start.
///
/// A rayon worker runs its own pool's tasks during such a wait. In a loop of these calls each would
/// start on top of the last, until the stack overflowed. So a plain thread stands in for it.
pub(crate) fn without_stealing<T: Send>(wait: impl FnOnce() -> T + Send) -> io::Result<T> {
    if !needs_stand_in() {
        return Ok(wait());
    }
    thread::scope(|scope| {
        let builder = thread::Builder::new().name("fpt-stand-in".into());
        let result = builder.spawn_scoped(scope, wait)?.join();
        Ok(result.unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    })
}

fn needs_stand_in() -> bool {
    rayon::current_thread_index().is_some()
}

/// The ledger of one process.
struct Process {
    cores: usize,
    ledger: Mutex<Ledger<Arc<Pool>>>,
    changed: Condvar,
}

impl Default for Process {
    fn default() -> Self {
        let cores = thread::available_parallelism().map_or(1, usize::from);
        Self {
            cores,
            ledger: Mutex::new(Ledger::new(cores)),
            changed: Condvar::new(),
        }
    }
}

impl Process {
    fn current() -> &'static Self {
        static PROCESS: PerProcess<Process> = PerProcess::new();
        PROCESS.get()
    }

    /// No caller's code runs under this lock, and no thread starts under it.
    fn lock(&self) -> MutexGuard<'_, Ledger<Arc<Pool>>> {
        self.ledger.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn update(&self, change: impl FnOnce(&mut Ledger<Arc<Pool>>)) {
        change(&mut self.lock());
        self.changed.notify_all();
    }
}

struct Pool {
    /// Started by the first call that gets to it.
    threads: OnceCell<ThreadPool>,
    allowance: Arc<Allowance>,
}

/// A pool's share of the budget. The pool and its threads hold it, and the last gives it back.
struct Allowance {
    process: &'static Process,
    width: usize,
}

impl Drop for Allowance {
    fn drop(&mut self) {
        self.process.update(|ledger| ledger.ending -= self.width);
    }
}

/// A call's place in a pool.
struct Seat {
    process: &'static Process,
    id: PoolId,
    pool: Arc<Pool>,
    has_stand_in: bool,
}

impl Seat {
    fn take(call: &Call, has_stand_in: bool) -> Self {
        let process = Process::current();
        let mut ledger = process.lock();
        let mut narrowed_since = None;
        let id = loop {
            let mut has_patience =
                || narrowed_since.get_or_insert_with(Instant::now).elapsed() < PATIENCE;
            match ledger.decide(call) {
                Decision::Join(id) => break id,
                Decision::Wait => narrowed_since = None,
                Decision::StartNarrowed(_) if has_patience() => {}
                Decision::Start(width) | Decision::StartNarrowed(width) => {
                    let pool = Pool {
                        threads: OnceCell::new(),
                        allowance: Arc::new(Allowance { process, width }),
                    };
                    break ledger.start(call, width, Arc::new(pool));
                }
            }
            let woken = process.changed.wait_timeout(ledger, PATIENCE);
            (ledger, _) = woken.unwrap_or_else(PoisonError::into_inner);
        };
        ledger.stand_ins += usize::from(has_stand_in);
        Self {
            process,
            id,
            pool: ledger.join(id),
            has_stand_in,
        }
    }

    fn start_threads(
        &self,
        request: Request<impl Fn() + Send + Sync + 'static>,
    ) -> io::Result<ThreadPool> {
        let Request {
            purpose, prepare, ..
        } = request;
        let id = self.id;
        let spawn = |worker: rayon::ThreadBuilder| {
            let allowance = self.pool.allowance.clone();
            let builder = thread::Builder::new().name(format!("fpt-caller-{}", worker.index()));
            let run = move || {
                worker.run();
                drop(allowance);
            };
            builder.spawn(run).map(drop)
        };
        ThreadPoolBuilder::new()
            .num_threads(self.pool.allowance.width)
            .start_handler(move |_| {
                HOME.with(|home| drop(home.set((id, purpose.clone()))));
                prepare();
            })
            .spawn_handler(spawn)
            .build()
            .map_err(io::Error::other)
    }
}

impl Drop for Seat {
    /// The seat's own handle outlives the ledger's, so no pool is dropped under the lock.
    fn drop(&mut self) {
        self.process.update(|ledger| {
            ledger.stand_ins -= usize::from(self.has_stand_in);
            ledger.leave(self.id);
        });
    }
}
