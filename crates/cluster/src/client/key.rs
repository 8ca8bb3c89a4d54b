//! A key on the cluster, as the backend's queue calls it.

use super::graphs;
use super::jobs::Started;
use super::lane::Lane;
use fpt_core::graph::{GraphRun, Value};
use fpt_core::{Error, Job, LoadedKey, Output};

pub(super) struct ClusterKey(pub(super) Lane);

impl LoadedKey for ClusterKey {
    fn run(&self, jobs: &[Job]) -> Result<Vec<Output>, Error> {
        Started::new(&self.0, jobs)?.wait()
    }

    fn takes_graphs(&self) -> bool {
        true
    }

    fn run_graph(&self, run: GraphRun) -> Result<Vec<Vec<Value>>, Error> {
        graphs::run(&self.0, run)
    }
}
