//! Shares the instances of a graph out among GPUs. One instance stays on one GPU.

use super::store::GpuStore;
use crate::gpu::{Gpu, Visit};
use crate::key::GpuKey;
use fpt_core::Error;
use fpt_core::graph::{GraphRun, Value};
use fpt_graph::encrypted;
use std::panic::resume_unwind;
use std::sync::mpsc;
use std::thread;

/// Runs a graph on the GPUs of `visits`, of which there is at least one.
pub(crate) fn run<'k>(
    request: GraphRun,
    visits: &[Visit],
    key_on: impl Fn(&Gpu) -> &'k GpuKey + Sync,
) -> Result<Vec<Vec<Value>>, Error> {
    let run_on = |visit: &Visit, request: GraphRun<'_>| {
        encrypted::run(request, &mut GpuStore::new(visit.gpu, key_on(visit.gpu)))
    };
    if let [only] = visits {
        return run_on(only, request);
    }

    // The instances and the report belong to the caller's thread, so each GPU's thread is handed
    // its share at the start, and sends its reports back.
    let GraphRun {
        graph,
        instances,
        shape,
        budget,
        rounds_down,
        report,
        ..
    } = request;
    let (sender, reports) = mpsc::channel();
    thread::scope(|scope| {
        let mut threads = Vec::new();
        for (index, visit) in visits.iter().enumerate() {
            let count = instances.len().div_ceil(visits.len() - index);
            let mut share = Vec::from_iter(instances.take(count)).into_iter();
            let sender = sender.clone();
            threads.push(scope.spawn(move || {
                let send = &mut |done| sender.send(done).unwrap_or(());
                run_on(
                    visit,
                    GraphRun::new(graph, &mut share, shape, budget, rounds_down, send),
                )
            }));
        }
        drop(sender);
        reports.into_iter().for_each(report);

        let mut outputs = Vec::new();
        for thread in threads {
            outputs.extend(thread.join().unwrap_or_else(|panic| resume_unwind(panic))?);
        }
        Ok(outputs)
    })
}
