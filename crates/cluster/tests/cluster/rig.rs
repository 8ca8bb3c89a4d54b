//! Opens clients and workers, and gives them work whose every answer is checked.

use crate::mock::{self, Mock, SHAPE};
use fpt_cluster::{Cluster, Connection, Settings, Worker, WorkerSettings};
use fpt_cluster_rig::wait_until;
use fpt_core::graph::{GraphRun, Lwe, RoundDone, Value};
use fpt_core::{Device, Error, Job, KeyShape, KeySwitch, LoadedKey, Table};
use fpt_graph::{Builder, evaluate, gates};
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use std::io::{Read, Write};
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::Duration;

/// Starts a server with this configuration, or ends the test if there is none to start.
macro_rules! server {
    () => {
        server!("")
    };
    ($configuration:expr) => {
        match fpt_cluster_rig::Server::start($configuration) {
            Some(server) => server,
            None => return,
        }
    };
}
pub(crate) use server;

/// For a test in which no lease may run out, however slow the machine is.
pub fn patient(url: &str) -> Settings {
    let mut settings = Settings::new(Connection::new(url).unwrap());
    settings.timeout = Duration::from_secs(120);
    settings.lease = Some(Duration::from_secs(60));
    settings
}

/// For a test that waits for leases to run out. One that does so by chance only repeats work.
pub fn brisk(url: &str) -> Settings {
    let mut settings = patient(url);
    settings.lease = Some(Duration::from_secs(1));
    settings
}

/// Opens a client, and waits until it knows of so many workers.
pub fn client(settings: Settings, workers: usize) -> Cluster {
    let cluster = Cluster::open(settings).unwrap();
    wait_for_workers(&cluster, workers);
    cluster
}

pub fn wait_for_workers(cluster: &Cluster, count: usize) {
    wait_until("the client knows its workers", || {
        let workers = cluster.property("workers").unwrap();
        serde_json::from_str::<Vec<serde_json::Value>>(&workers)
            .unwrap()
            .len()
            == count
    });
}

pub fn worker_settings(url: &str) -> WorkerSettings {
    let mut settings = WorkerSettings::new(Connection::new(url).unwrap());
    settings.metrics = Some(([127, 0, 0, 1], 0).into());
    settings
}

pub fn worker(url: &str, mock: &Mock) -> Worker {
    Worker::start(mock.clone(), worker_settings(url)).unwrap()
}

/// A figure from the worker's metrics, as Prometheus would read it.
pub fn metric(worker: &Worker, name: &str) -> f64 {
    let mut stream = std::net::TcpStream::connect(worker.metrics_address().unwrap()).unwrap();
    stream.write_all(b"GET /metrics HTTP/1.0\r\n\r\n").unwrap();
    let mut page = String::new();
    stream.read_to_string(&mut page).unwrap();
    let start = format!("fpt_worker_{name} ");
    let figure = page.lines().find_map(|line| line.strip_prefix(&start));
    figure.expect(&page).parse().unwrap()
}

/// A loaded key. Clones share it.
#[derive(Clone)]
pub struct Key {
    loaded: Arc<dyn LoadedKey>,
    shape: KeyShape,
    tag: u32,
}

impl Key {
    pub fn load(cluster: &Cluster, tag: u32) -> Self {
        Self::try_load(cluster, SHAPE, tag).unwrap()
    }

    pub fn try_load(cluster: &Cluster, shape: KeyShape, tag: u32) -> Result<Self, Error> {
        let loaded = cluster.load(&mock::key(shape, tag))?.into();
        Ok(Self { loaded, shape, tag })
    }

    /// Asserts that each of `count` different jobs gets its own answer, and no more than that.
    pub fn check_jobs(&self, count: usize) {
        let mut rng = StdRng::seed_from_u64(count as u64);
        let words = self.shape.lwe_dimension + 1;
        let table = Table::new(Vec::from_iter(0..self.shape.polynomial_size as u64));
        let job = |_| {
            let input = (0..words).map(|_| rng.r#gen()).collect();
            Job::bootstrap(input, table.clone().with_outputs([0, 3]), KeySwitch::After)
        };
        let jobs = Vec::from_iter((0..count).map(job));
        let expected = Vec::from_iter(jobs.iter().map(|job| mock::output(job, self.tag)));
        assert!(self.loaded.run(&jobs).unwrap() == expected);
    }

    /// The error of one job whose mask is all `mark`.
    pub fn error_of(&self, mark: u64) -> String {
        let table = Table::new(vec![0; self.shape.polynomial_size]);
        let input = vec![mark; self.shape.lwe_dimension + 1];
        let job = Job::bootstrap(input, table, KeySwitch::After);
        self.loaded.run(&[job]).unwrap_err().to_string()
    }

    /// Runs two layers of `width` gates. Asserts that each instance gets its own outputs, and that
    /// each node is reported once.
    pub fn check_graph(&self, width: usize, count: usize) {
        let mut builder = Builder::new();
        let bits = gates::inputs(&mut builder, width + 1);
        let gates = |pair: &[fpt_graph::Sum]| {
            let both = gates::and(&mut builder, pair[0].clone(), pair[1].clone());
            gates::xor(&mut builder, both, pair[0].clone())
        };
        let outputs = bits.windows(2).map(gates).collect();
        let graph = builder.finish(outputs).unwrap();

        let mut rng = StdRng::seed_from_u64(count as u64);
        let mut phases = || Vec::from_iter(bits.iter().map(|_| gates::phase(rng.r#gen())));
        let inputs = Vec::from_iter((0..count).map(|_| phases()));
        let mut encrypt = |&phase: &u64| {
            let mask = (0..self.shape.lwe_dimension).map(|_| rng.r#gen());
            Value::from_caller(Lwe::narrowed(&Vec::from_iter(mask.chain([phase]))))
        };
        let instances = inputs
            .iter()
            .map(|phases| phases.iter().map(&mut encrypt).collect());
        let instances = &mut Vec::from_iter(instances).into_iter();

        let mut nodes = 0;
        let report =
            &mut |done: RoundDone| nodes += usize::from(!done.is_refresh) * done.bootstraps;
        let budget = mock::key(self.shape, self.tag).stock_budget().unwrap();
        let run = GraphRun::new(&graph, instances, self.shape, Some(&budget), false, report);
        let results = self.loaded.run_graph(run).unwrap();

        let decrypt = |value: &Value| {
            let mut words = vec![0; self.shape.lwe_dimension + 1];
            value.lwe.add_to(&mut words, 1);
            words[self.shape.lwe_dimension]
        };
        let found = results
            .iter()
            .map(|values| Vec::from_iter(values.iter().map(decrypt)));
        assert!(found.eq(inputs.iter().map(|phases| evaluate(&graph, phases))));
        assert_eq!(nodes, count * graph.nodes().len());
    }

    /// Jobs and whole instances, each from a thread of its own.
    pub fn start_work(&self) -> Work {
        let (for_jobs, for_graph) = (self.clone(), self.clone());
        Work([
            thread::spawn(move || for_jobs.check_jobs(50)),
            thread::spawn(move || for_graph.check_graph(2, 30)),
        ])
    }
}

#[must_use]
pub struct Work([JoinHandle<()>; 2]);

impl Work {
    pub fn finish(self) {
        self.0.into_iter().for_each(|thread| thread.join().unwrap());
    }
}

/// Waits for what a test asks of the server directly.
pub fn block_on<T>(future: impl Future<Output = T>) -> T {
    let mut builder = tokio::runtime::Builder::new_current_thread();
    builder.enable_all().build().unwrap().block_on(future)
}
