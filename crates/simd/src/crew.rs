//! The threads that lend idle cores to a small batch, and the count of busy cores that limits them.
//! Nobody waits or spins: whatever a late helper leaves undone, its leader does.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::mpsc::{Sender, channel};
use std::sync::{Arc, OnceLock};

type Task = Box<dyn FnOnce(&mut Seat) + Send>;

/// The helpers of one device. Each starts when it is first needed, sleeps between tasks, and ends
/// with the crew.
pub struct Crew {
    cores: Arc<Cores>,
    helpers: Box<[Helper]>,
}

struct Cores {
    limit: usize,
    busy: AtomicUsize,
}

#[derive(Default)]
struct Helper {
    engaged: Arc<AtomicBool>,
    /// None if the system refused the thread.
    tasks: OnceLock<Option<Sender<(Task, Seat)>>>,
}

/// One busy core, until it is dropped.
pub struct Seat(Option<Arc<Cores>>);

impl Seat {
    /// Whether a helper may go on. If other work needs its core, it has now given the core up.
    fn keep(&mut self) -> bool {
        self.0.take_if(|cores| {
            let leave = |busy| (busy > cores.limit).then(|| busy - 1);
            cores.busy.fetch_update(Relaxed, Relaxed, leave).is_ok()
        });
        self.0.is_some()
    }
}

impl Drop for Seat {
    fn drop(&mut self) {
        if let Some(cores) = &self.0 {
            cores.busy.fetch_sub(1, Relaxed);
        }
    }
}

impl Crew {
    /// A crew that helps only while fewer than `threads` threads are busy, its own included.
    pub fn new(threads: usize) -> Self {
        Self {
            cores: Arc::new(Cores {
                limit: threads,
                busy: AtomicUsize::new(0),
            }),
            helpers: (1..threads).map(|_| Helper::default()).collect(),
        }
    }

    /// Counts the calling thread as busy. It never waits: a helper makes room.
    pub fn enter(&self) -> Seat {
        self.cores.busy.fetch_add(1, Relaxed);
        Seat(Some(self.cores.clone()))
    }

    /// Whether a core is idle.
    pub(crate) fn has_room(&self) -> bool {
        self.cores.busy.load(Relaxed) < self.cores.limit
    }

    /// Gives `task` to each of up to `wanted` helpers, and returns their number.
    fn invite(
        &self,
        wanted: usize,
        task: impl FnOnce(&mut Seat) + Clone + Send + 'static,
    ) -> usize {
        let mut invited = 0;
        for helper in &self.helpers {
            if invited == wanted || !self.has_room() {
                break;
            }
            if helper.engaged.load(Relaxed) || helper.engaged.swap(true, Acquire) {
                continue;
            }
            let Cores { limit, busy } = &*self.cores;
            let take = |busy| (busy < *limit).then(|| busy + 1);
            if busy.fetch_update(Relaxed, Relaxed, take).is_err() {
                helper.engaged.store(false, Release);
                break;
            }
            let seat = Seat(Some(self.cores.clone()));
            invited += usize::from(helper.give(Box::new(task.clone()), seat));
        }
        invited
    }

    /// Passes `piece(i)` to `take` for each i below `count`, with up to `wanted` helpers.
    pub(crate) fn share<T: Send + Sync + 'static>(
        &self,
        wanted: usize,
        count: usize,
        piece: impl Fn(usize) -> T + Send + Sync + 'static,
        mut take: impl FnMut(&T),
    ) {
        let pieces = Arc::new(Pieces {
            next: AtomicUsize::new(0),
            done: (0..count).map(|_| OnceLock::new()).collect(),
            piece,
        });
        let theirs = pieces.clone();
        self.invite(wanted, move |seat| while seat.keep() && theirs.do_next() {});
        while pieces.do_next() {}
        for (index, done) in pieces.done.iter().enumerate() {
            match done.get() {
                Some(result) => take(result),
                None => take(&(pieces.piece)(index)),
            }
        }
    }
}

impl Helper {
    /// If this fails, the helper stays engaged, and so is not asked again.
    fn give(&self, task: Task, seat: Seat) -> bool {
        let tasks = self.tasks.get_or_init(|| {
            let (sender, tasks) = channel::<(Task, Seat)>();
            let engaged = self.engaged.clone();
            let work = move || {
                for (task, mut seat) in tasks {
                    task(&mut seat);
                    engaged.store(false, Release);
                }
            };
            let thread = std::thread::Builder::new().name("fpt-helper".into());
            thread.spawn(work).ok().map(|_| sender)
        });
        tasks
            .as_ref()
            .is_some_and(|tasks| tasks.send((task, seat)).is_ok())
    }
}

/// Independent pieces of work, each taken by whoever comes first.
struct Pieces<T, F> {
    next: AtomicUsize,
    done: Vec<OnceLock<T>>,
    piece: F,
}

impl<T, F: Fn(usize) -> T> Pieces<T, F> {
    fn do_next(&self) -> bool {
        let index = self.next.fetch_add(1, Relaxed);
        self.done
            .get(index)
            .is_some_and(|done| done.set((self.piece)(index)).is_ok())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::sync::Mutex;
    use std::sync::mpsc::RecvTimeoutError;
    use std::time::{Duration, Instant};

    fn wait_for(event: &OnceLock<()>) {
        let start = Instant::now();
        while event.get().is_none() {
            assert!(start.elapsed().as_secs() < 30, "no helper came");
            std::thread::sleep(Duration::from_millis(1));
        }
    }

    #[test]
    fn helpers_take_only_idle_cores_and_just_enough_of_them_make_room() {
        let crew = Crew::new(5);
        let _leaders = [crew.enter(), crew.enter()];
        let (gates, (answer, answers)) = (Arc::new([OnceLock::new(), OnceLock::new()]), channel());
        let theirs = gates.clone();
        let task = move |seat: &mut Seat| {
            theirs[0].wait();
            answer.send(seat.keep()).unwrap();
            theirs[1].wait();
        };
        assert_eq!(crew.invite(9, task), 3);
        assert_eq!(crew.invite(1, |_| ()), 0);
        let _newcomer = crew.enter();
        gates[0].set(()).unwrap();
        assert_eq!(answers.iter().take(3).filter(|&kept| kept).count(), 2);
        gates[1].set(()).unwrap();
    }

    #[test]
    fn a_helper_that_stalls_is_not_waited_for() {
        let crew = Crew::new(2);
        let _leader = crew.enter();
        let (leader, (_release, stall)) = (std::thread::current().id(), channel::<()>());
        let (stall, stalled) = (Mutex::new(stall), OnceLock::new());
        let piece = move |index| {
            if std::thread::current().id() != leader {
                stalled.get_or_init(|| ());
                let wait = stall.lock().unwrap().recv_timeout(Duration::from_secs(30));
                if wait == Err(RecvTimeoutError::Timeout) {
                    return usize::MAX;
                }
            }
            wait_for(&stalled);
            index
        };
        let mut results = Vec::new();
        crew.share(1, 5, piece, |&index| results.push(index));
        assert_eq!(results, [0, 1, 2, 3, 4]);
    }

    #[test]
    fn a_piece_that_a_helper_has_done_is_not_done_again() {
        let crew = Crew::new(2);
        let _leader = crew.enter();
        let (leader, last_begun) = (std::thread::current().id(), OnceLock::new());
        // The leader is held in its first piece until the helper has come to the last.
        let piece = move |index| {
            let helped = std::thread::current().id() != leader;
            if index == 4 {
                last_begun.get_or_init(|| ());
            } else if !helped {
                wait_for(&last_begun);
            }
            usize::from(helped)
        };
        let mut helped = 0;
        crew.share(1, 5, piece, |one| helped += one);
        assert!(helped >= 3, "{helped}");
    }
}
