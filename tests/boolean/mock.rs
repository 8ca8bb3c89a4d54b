//! A device that computes nothing, and whose sizes, pace and faults a test decides.

use crate::keys::{SMALL, client_key};
use fpt_backend::circuit::{Circuit, Program};
use fpt_backend::device::graph::{GraphRun, Lwe, RoundDone, Value};
use fpt_backend::device::{Device, Job, KeyMaterial, KeySwitch, LoadedKey, Output, Table};
use fpt_backend::queue::{KeyQueue, Ticket};
use fpt_backend::{Backend, Error};
use std::ops::Range;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};
use tfhe::boolean::prelude::ServerKey;

/// Only turns a hang into a failure.
const PATIENCE: Duration = Duration::from_secs(300);

pub static STOCK: LazyLock<ServerKey> = LazyLock::new(|| ServerKey::new(&client_key(&SMALL)));

type Run = dyn Fn(&[Job]) -> Result<Vec<Output>, Error> + Send + Sync;

#[derive(Clone)]
pub struct Mock {
    pub batch_size: usize,
    pub batches_per_run: usize,
    pub runs_in_flight: usize,
    pub scales_with_fill: bool,
    pub takes_graphs: bool,
    pub on_load: fn() -> Result<(), Error>,
    pub on_key_drop: fn(),
    /// The device and each of its keys hold one count.
    pub run: Arc<Run>,
}

struct MockKey(Mock);

impl Mock {
    pub fn new(run: impl Fn(&[Job]) -> Result<Vec<Output>, Error> + Send + Sync + 'static) -> Self {
        Self {
            batch_size: 12,
            batches_per_run: 1,
            runs_in_flight: 1,
            scales_with_fill: false,
            takes_graphs: false,
            on_load: || Ok(()),
            on_key_drop: || (),
            run: Arc::new(run),
        }
    }

    /// A device whose runs each show up in [`Runs`], and end when the test drops them.
    pub fn held() -> (Self, Runs) {
        let (started, runs) = channel();
        let mock = Self::new(move |jobs| {
            let (_release, released) = channel();
            drop(started.send(Held {
                tags: tags(jobs),
                _release,
            }));
            let _ = released.recv();
            echo(jobs)
        });
        (mock, Runs(runs))
    }

    /// Each instance of a graph is then one run of one job, whose tag is its first input's phase.
    pub fn with_graphs(self) -> Self {
        Self {
            takes_graphs: true,
            ..self
        }
    }

    pub fn open(self) -> (Backend, KeyQueue) {
        let backend = Backend::new(self).unwrap();
        let queue = load(&backend);
        (backend, queue)
    }
}

impl Device for Mock {
    fn name(&self) -> &str {
        "mock"
    }

    fn load(&self, _: &KeyMaterial) -> Result<Box<dyn LoadedKey>, Error> {
        (self.on_load)()?;
        Ok(Box::new(MockKey(self.clone())))
    }

    fn batch_size(&self) -> usize {
        self.batch_size
    }

    fn batches_per_run(&self) -> usize {
        self.batches_per_run
    }

    fn runs_in_flight(&self) -> usize {
        self.runs_in_flight
    }

    fn scales_with_fill(&self) -> bool {
        self.scales_with_fill
    }
}

impl LoadedKey for MockKey {
    fn run(&self, jobs: &[Job]) -> Result<Vec<Output>, Error> {
        (self.0.run)(jobs)
    }

    fn takes_graphs(&self) -> bool {
        self.0.takes_graphs
    }

    /// Its outputs are its first inputs.
    fn run_graph(&self, run: GraphRun) -> Result<Vec<Vec<Value>>, Error> {
        let (nodes, mut results) = (run.graph.nodes().len(), Vec::new());
        for values in run.instances {
            let tag = match values[0].lwe {
                Lwe::Clear(phase) => phase,
                _ => 0,
            };
            self.run(&[job(tag)])?;
            (run.report)(RoundDone {
                bootstraps: nodes,
                results: nodes,
                is_refresh: false,
            });
            results.push(values[..run.graph.outputs().len()].to_vec());
        }
        Ok(results)
    }
}

impl Drop for MockKey {
    fn drop(&mut self) {
        (self.0.on_key_drop)();
    }
}

/// A run that is under way.
pub struct Held {
    pub tags: Vec<u64>,
    _release: Sender<()>,
}

pub struct Runs(Receiver<Held>);

impl Runs {
    pub fn next(&self) -> Held {
        self.0.recv_timeout(PATIENCE).expect("no run started")
    }
}

pub fn load(backend: &Backend) -> KeyQueue {
    backend.boolean_key(&STOCK).unwrap().queue().clone()
}

/// A job whose input is `tag` in every word.
pub fn job(tag: u64) -> Job {
    let table = Table::new(vec![0; SMALL.polynomial_size.0]);
    Job::bootstrap(
        vec![tag; SMALL.lwe_dimension.0 + 1],
        table,
        KeySwitch::After,
    )
}

/// `width` gates side by side, on one input more.
pub fn gates(width: usize) -> Program {
    let mut circuit = Circuit::new();
    let inputs = circuit.input(width + 1);
    let outputs = Vec::from_iter(inputs.windows(2).map(|pair| circuit.and(pair[0], pair[1])));
    circuit.output(&outputs);
    Program::gate_by_gate(&circuit).unwrap()
}

/// For each tag, an instance of `program` whose inputs are that clear phase.
pub fn instances(program: &Program, tags: Range<u32>) -> impl ExactSizeIterator<Item = Vec<Value>> {
    let inputs = program.graph().inputs().len();
    tags.map(move |tag| vec![Value::from_caller(Lwe::Clear(tag.into())); inputs])
}

pub fn tags(jobs: &[Job]) -> Vec<u64> {
    jobs.iter().map(|job| job.input()[0]).collect()
}

pub fn echo(jobs: &[Job]) -> Result<Vec<Output>, Error> {
    Ok(jobs.iter().map(|job| vec![job.input().to_vec()]).collect())
}

pub fn submit(queue: &KeyQueue, tags: Range<u64>) -> Vec<Ticket> {
    tags.map(|tag| queue.submit(job(tag)).unwrap()).collect()
}

/// The tag that a ticket brings back.
pub fn answer(ticket: Ticket) -> Result<u64, Error> {
    until(|| ticket.is_ready());
    ticket.wait().map(|output| output[0][0])
}

#[track_caller]
pub fn assert_answers(tickets: Vec<Ticket>, tags: Range<u64>) {
    let answers: Result<Vec<_>, _> = tickets.into_iter().map(answer).collect();
    assert_eq!(answers, Ok(tags.collect()));
}

#[track_caller]
pub fn until(holds: impl Fn() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < PATIENCE, "it never came to hold");
        std::thread::sleep(Duration::from_millis(1));
    }
}
