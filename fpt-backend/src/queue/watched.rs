//! A whole graph under a deadline. The device gets a thread of its own, which the caller can leave
//! behind. The caller's instances and reports stay on the caller's thread.

use crate::Error;
use fpt_graph::{GraphRun, RoundDone, Value};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::time::Duration;

type Outcome = Result<Vec<Vec<Value>>, Error>;

enum Message {
    WantsInstance,
    Round(RoundDone),
    Ended(Outcome),
}

/// Has another thread do `call` on `run`, and gives up once that has been silent for `limit`.
pub(super) fn run(
    device: &str,
    run: GraphRun,
    limit: Duration,
    call: impl FnOnce(GraphRun) -> Outcome + Send + 'static,
) -> Outcome {
    let (to_caller, messages) = channel();
    let (to_device, given) = channel();
    let mut instances = RemoteInstances {
        left: run.instances.len(),
        to_caller: to_caller.clone(),
        given,
    };
    let (graph, budget) = (run.graph.clone(), run.budget.cloned());
    let (shape, rounds_down) = (run.shape, run.rounds_down);
    let work = move || {
        let report = &mut |done| drop(to_caller.send(Message::Round(done)));
        let budget = budget.as_ref();
        let run = GraphRun::new(&graph, &mut instances, shape, budget, rounds_down, report);
        drop(to_caller.send(Message::Ended(call(run))));
    };
    let thread = std::thread::Builder::new().name("fpt-graph".into());
    thread
        .spawn(work)
        .map_err(|error| Error::device(device, format_args!("cannot start a thread: {error}")))?;

    loop {
        match messages.recv_timeout(limit) {
            Ok(Message::WantsInstance) => drop(to_device.send(run.instances.next())),
            Ok(Message::Round(done)) => (run.report)(done),
            Ok(Message::Ended(outcome)) => return outcome,
            Err(RecvTimeoutError::Timeout) => return Err(Error::deadline(limit)),
            Err(RecvTimeoutError::Disconnected) => {
                return Err(Error::device(device, "its thread ended with no result"));
            }
        }
    }
}

/// The caller's instances, on the device's thread. They end early if the caller has gone.
struct RemoteInstances {
    left: usize,
    to_caller: Sender<Message>,
    given: Receiver<Option<Vec<Value>>>,
}

impl Iterator for RemoteInstances {
    type Item = Vec<Value>;

    fn next(&mut self) -> Option<Vec<Value>> {
        let after_this = self.left.checked_sub(1)?;
        self.left = 0;
        self.to_caller.send(Message::WantsInstance).ok()?;
        let instance = self.given.recv().ok()??;
        self.left = after_this;
        Some(instance)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.left, Some(self.left))
    }
}

impl ExactSizeIterator for RemoteInstances {}
