//! Wakes tasks at their deadlines, whatever their executor. One thread does that for the whole
//! process, and lives only while alarms are set.

use super::origin::PerProcess;
use crate::Error;
use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::task::Waker;
use std::time::{Duration, Instant};

/// The thread learns this late at the most that no alarm is left. Telling it at once would end and
/// start a thread for each request of a quiet service.
const LONGEST_SLEEP: Duration = Duration::from_secs(1);

static CLOCK: PerProcess<Clock> = PerProcess::new();

#[derive(Default)]
struct Clock {
    alarms: Mutex<Alarms>,
    changed: Condvar,
}

#[derive(Default)]
struct Alarms {
    /// By their time, and then by their number.
    wakers: BTreeMap<(Instant, u64), Waker>,
    count: u64,
    /// When the thread next looks at them, if there is one.
    next_look: Option<Instant>,
}

/// Wakes a task at a set time, unless it is dropped first.
#[derive(Debug)]
pub(crate) struct Alarm((Instant, u64));

impl Alarm {
    /// It fails if no thread can start.
    pub(crate) fn set(due: Instant, waker: &Waker) -> Result<Self, Error> {
        let (clock, waker) = (CLOCK.get(), waker.clone());
        let mut alarms = clock.lock();
        match alarms.next_look {
            Some(look) if look <= due => {}
            Some(_) => clock.changed.notify_one(),
            None => {
                let thread = std::thread::Builder::new().name("fpt-alarm".into());
                thread.spawn(|| clock.ring_all()).map_err(|error| {
                    Error::setting("deadline", format_args!("cannot start a thread: {error}"))
                })?;
                alarms.next_look = Some(Instant::now());
            }
        }
        alarms.count += 1;
        let place = (due, alarms.count);
        alarms.wakers.insert(place, waker);
        Ok(Self(place))
    }
}

impl Drop for Alarm {
    fn drop(&mut self) {
        // Dropping a waker may drop a task with other alarms, so the lock is given up first.
        let waker = CLOCK.get().lock().wakers.remove(&self.0);
        drop(waker);
    }
}

impl Clock {
    fn lock(&self) -> MutexGuard<'_, Alarms> {
        self.alarms.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn ring_all(&self) {
        let mut alarms = self.lock();
        while let Some(first) = alarms.wakers.first_entry() {
            let (now, (due, _)) = (Instant::now(), *first.key());
            if due <= now {
                let waker = first.remove();
                drop(alarms);
                wake(waker);
                alarms = self.lock();
            } else {
                let sleep = LONGEST_SLEEP.min(due - now);
                alarms.next_look = Some(now + sleep);
                let woken = self.changed.wait_timeout(alarms, sleep);
                (alarms, _) = woken.unwrap_or_else(PoisonError::into_inner);
            }
        }
        alarms.next_look = None;
    }
}

/// A waker is an executor's code, whose panic must not end a thread that others rely on.
pub(crate) fn wake(waker: Waker) {
    crate::error::discard(catch_unwind(AssertUnwindSafe(|| waker.wake())));
}
