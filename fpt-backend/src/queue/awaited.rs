//! Graphs that a task awaits. A few threads of the key's run them, however many tasks there are.

use super::deadline::Deadline;
use super::key::KeyQueue;
use super::promise::{self, Promise};
use super::requests::{Gathering, Request, Requests};
use crate::error::{Error, contain};
use fpt_graph::{Graph, Value};
use std::sync::Arc;

/// A run has instances enough for this many rounds at each step of its longest path.
const ROUNDS_IN_A_STEP: usize = 2;

/// Takes a request back when its future is dropped.
struct Withdrawal {
    requests: Arc<Requests>,
    number: u64,
}

impl Drop for Withdrawal {
    fn drop(&mut self) {
        drop(self.requests.withdraw(self.number));
    }
}

impl KeyQueue {
    /// Queues one instance of `graph`, which is `depth` deep, and gives the future of its outputs.
    /// `inputs` is called on another thread, just before the run.
    pub(crate) fn request<G, F>(
        &self,
        graph: G,
        depth: usize,
        inputs: F,
    ) -> Result<impl Future<Output = Result<Vec<Value>, Error>> + Send + use<G, F>, Error>
    where
        G: AsRef<Graph> + Send + 'static,
        F: FnOnce() -> Result<Vec<Value>, Error> + Send + 'static,
    {
        self.check_process()?;
        let work = ROUNDS_IN_A_STEP * self.jobs_to_fill() * depth.max(1);
        let enough = work.div_ceil(graph.as_ref().nodes().len().max(1));
        // A program may take far longer than any one of its waits, which have their own deadlines.
        let (outputs, claim) = promise::pair(self.origin(), Deadline::after(None));
        let request = Request {
            graph: Box::new(graph),
            inputs: Box::new(inputs),
            deadline: self.deadline(),
            outputs,
        };
        let (number, gathering) = self.requests.add(request, enough);
        self.start_runner(gathering);
        let requests = self.requests.clone();
        let withdrawal = Withdrawal { requests, number };
        Ok(async move {
            let _withdrawal = withdrawal;
            claim.await
        })
    }

    fn start_runner(&self, mut next: Option<Gathering>) {
        while let Some(gathering) = next {
            // It is sent once the thread exists, so that a failure leaves it here to be answered.
            let (sender, first) = std::sync::mpsc::channel();
            let queue = self.clone();
            let thread = std::thread::Builder::new().name("fpt-runner".into());
            let Err(cause) = thread.spawn(move || queue.run_while_any_wait(first.recv().ok()))
            else {
                return drop(sender.send(gathering));
            };
            let reason = format!("cannot start a thread: {cause}");
            let promises = gathering
                .requests
                .into_iter()
                .map(|request| request.outputs);
            fail(promises, &Error::device(&self.lane.queue.name, reason));
            next = self.requests.end(gathering.graph);
        }
    }

    fn run_while_any_wait(&self, mut next: Option<Gathering>) {
        while let Some(Gathering { graph, requests }) = next {
            self.run_together(requests);
            next = self.requests.end(graph);
        }
    }

    fn run_together(&self, requests: Vec<Request>) {
        let (mut graph, mut instances, mut promises) = (None, Vec::new(), Vec::new());
        for request in requests {
            let inputs = || contain(&self.lane.queue.name, request.inputs);
            match request.deadline.check().and_then(|()| inputs()) {
                Ok(inputs) => {
                    graph = Some(request.graph);
                    instances.push(inputs);
                    promises.push(request.outputs);
                }
                Err(error) => request.outputs.keep(Err(error)),
            }
        }
        if let Some(graph) = graph {
            self.answer((*graph).as_ref(), &instances, promises);
        }
    }

    fn answer(&self, graph: &Graph, instances: &[Vec<Value>], promises: Vec<Promise<Vec<Value>>>) {
        let run = || self.run_graph(graph, instances.iter().cloned());
        match contain(&self.lane.queue.name, run) {
            Ok(results) => {
                for (promise, outputs) in promises.into_iter().zip(results) {
                    promise.keep(Ok(outputs));
                }
            }
            // One request's input must not fail the others that happened to run beside it.
            Err(Error::Input(_)) if instances.len() > 1 => {
                for (promise, alone) in promises.into_iter().zip(instances.chunks(1)) {
                    self.answer(graph, alone, vec![promise]);
                }
            }
            Err(error) => fail(promises, &error),
        }
    }
}

fn fail(promises: impl IntoIterator<Item = Promise<Vec<Value>>>, error: &Error) {
    for promise in promises {
        promise.keep(Err(error.clone()));
    }
}
