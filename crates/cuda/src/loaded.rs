//! A key with a copy on each GPU of the device, and its runs shared out among them.

use crate::compiler::Compiler;
use crate::gpu::Gpu;
use crate::graph;
use crate::jobs;
use crate::key::GpuKey;
use crate::plan::Plan;
use crate::pool::Pool;
use crate::threads::map_in_parallel;
use fpt_core::graph::{GraphRun, Value};
use fpt_core::{Error, Job, KeyMaterial, KeyShape, LoadedKey, Output};
use std::collections::HashMap;
use std::sync::Arc;

pub(crate) struct CudaKey {
    shape: KeyShape,
    /// By the GPU's ordinal. A GPU that has none was lost before, and so is never chosen.
    copies: HashMap<usize, GpuKey>,
    pool: Arc<Pool>,
}

impl CudaKey {
    pub(crate) fn load(
        pool: &Arc<Pool>,
        compiler: &Compiler,
        plan: &Plan,
        material: &KeyMaterial,
    ) -> Result<Self, Error> {
        let mut copies = HashMap::new();
        for gpu in pool.working()? {
            let copy = GpuKey::load(gpu, compiler, plan, material).map_err(gpu.blame())?;
            copies.insert(gpu.card().ordinal, copy);
        }
        Ok(Self {
            shape: plan.shape,
            copies,
            pool: pool.clone(),
        })
    }

    fn copy_on(&self, gpu: &Gpu) -> &GpuKey {
        &self.copies[&gpu.card().ordinal]
    }
}

impl LoadedKey for CudaKey {
    fn run(&self, jobs: &[Job]) -> Result<Vec<Output>, Error> {
        // The queue has checked this. But a bad size would cost the process its GPU, so it is sure.
        jobs.iter().try_for_each(|job| job.check(&self.shape))?;

        let mut rest = jobs;
        let shares = self.pool.share_out(jobs.len())?.into_iter().map(|claim| {
            let own;
            (own, rest) = rest.split_at(claim.jobs);
            (claim, own)
        });
        let mut outputs = Vec::with_capacity(jobs.len());
        for share in map_in_parallel(shares, |(claim, own)| {
            jobs::run(claim.gpu, self.copy_on(claim.gpu), own).map_err(claim.gpu.blame())
        }) {
            outputs.extend(share?);
        }
        Ok(outputs)
    }

    fn takes_graphs(&self) -> bool {
        true
    }

    fn run_graph(&self, run: GraphRun) -> Result<Vec<Vec<Value>>, Error> {
        let visits = self
            .pool
            .visit(run.instances.len(), run.graph.nodes().len())?;
        graph::run(run, &visits, |gpu| self.copy_on(gpu))
    }
}
