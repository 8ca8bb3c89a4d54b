//! Makes a backend a worker of a cluster, as `fpt worker` does. Its clients open the device
//! `cluster:url=…`, and need nothing from here.

use crate::device::graph::{Graph, RoundDone, Value};
use crate::device::{Job, KeyMaterial, Output, Speed};
use crate::noise::NoiseBudget;
use crate::queue::KeyQueue;
use crate::{Backend, Error};
use fpt_cluster::{Local, LocalKey, Profile};

pub use fpt_cluster::{Connection, Worker, WorkerSettings};

impl Backend {
    /// Computes for the clients of a cluster, on threads of its own, until the result is stopped or
    /// dropped.
    ///
    /// ```no_run
    /// use fpt_backend::Backend;
    /// use fpt_backend::cluster::{Connection, WorkerSettings};
    ///
    /// let settings = WorkerSettings::new(Connection::new("nats://127.0.0.1:4222")?);
    /// let worker = Backend::open("cpu")?.serve(settings)?;
    /// worker.stop();
    /// # Ok::<(), fpt_backend::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the server refuses the login or is not there in time, the metrics' address is taken, or
    /// this backend is itself a cluster.
    pub fn serve(&self, settings: WorkerSettings) -> Result<Worker, Error> {
        if self.property("workers").is_some() {
            let reason = "a worker would hand its tasks back to a cluster; give it a local device";
            return Err(Error::setting(self.device_name(), reason));
        }
        Worker::start(Served(self.clone()), settings)
    }
}

/// Not `Backend` or `KeyQueue` themselves, whose traits are a part of the stable interface.
struct Served<T>(T);

impl Local for Served<Backend> {
    fn profile(&self) -> Profile {
        let facts = ["description", "formats"].map(|name| self.0.property(name));
        let facts = facts.into_iter().flatten().filter(|fact| !fact.is_empty());
        Profile {
            device: self.0.device_name().to_owned(),
            description: Vec::from_iter(facts).join(", "),
            arithmetic: self.0.arithmetic(),
            jobs_to_fill: self.0.jobs_to_fill(),
        }
    }

    fn load(&self, key: &KeyMaterial) -> Result<Box<dyn LocalKey>, Error> {
        Ok(Box::new(Served(self.0.load_key(key)?)))
    }
}

impl LocalKey for Served<KeyQueue> {
    fn noise_budget(&self) -> Result<NoiseBudget, Error> {
        self.0.noise_budget()
    }

    fn speed(&self) -> Option<Speed> {
        self.0.speed()
    }

    fn run(&self, jobs: Vec<Job>) -> Result<Vec<Output>, Error> {
        self.0.run(jobs).collect()
    }

    fn run_graph(
        &self,
        graph: &Graph,
        instances: Vec<Vec<Value>>,
        budget: Option<NoiseBudget>,
        report: &mut dyn FnMut(RoundDone),
    ) -> Result<Vec<Vec<Value>>, Error> {
        // The key's own budget knows which failure probability its set is held to.
        let own = self.0.noise_budget();
        let budget = match budget {
            Some(promised) => own.map(|own| own.with(promised.variances().clone())),
            None => own,
        };
        (self.0).run_graph_within(budget, graph, &mut instances.into_iter(), report)
    }
}
