//! Takes a run of mixed jobs through a GPU in one round of its stream: one copy up for each
//! dimension, each step on all the jobs that have it at once, and the results down.

use crate::driver::{Memory, Stream};
use crate::fault::Fault;
use crate::gpu::Gpu;
use crate::key::GpuKey;
use crate::width::Width;
use fpt_core::{Job, Output};

/// The steps of a job. In this order, the jobs that share a step are next to each other.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Route {
    BootstrapThenSwitch,
    Bootstrap,
    SwitchThenBootstrap,
    Switch,
    /// A key switch alone, under a key that has none. It never reaches the GPU.
    Nothing,
}

impl Route {
    fn of(job: &Job) -> Self {
        match job.table() {
            None if job.switches_before() => Self::Switch,
            None => Self::Nothing,
            Some(_) if job.switches_before() => Self::SwitchThenBootstrap,
            Some(_) if job.switches_after() => Self::BootstrapThenSwitch,
            Some(_) => Self::Bootstrap,
        }
    }
}

/// Runs any number of jobs, which have been checked against the key's shape.
pub(crate) fn run(gpu: &Gpu, key: &GpuKey, mut jobs: &[Job]) -> Result<Vec<Output>, Fault> {
    let mut outputs = Vec::with_capacity(jobs.len());
    while !jobs.is_empty() {
        let piece;
        (piece, jobs) = jobs.split_at(fitting(key, jobs));
        outputs.extend(gpu.with_stream(|stream| run_piece(gpu, key, stream, piece))?);
    }
    Ok(outputs)
}

/// How many of `jobs` fit one launch. One always does.
fn fitting(key: &GpuKey, jobs: &[Job]) -> usize {
    let mut outputs = 0;
    let fits = |job: &&Job| {
        outputs += job.output_count();
        outputs <= key.most_outputs()
    };
    let count = jobs.iter().take(key.most_jobs).take_while(fits).count();
    count.max(1)
}

fn run_piece(
    gpu: &Gpu,
    key: &GpuKey,
    stream: &mut Stream,
    jobs: &[Job],
) -> Result<Vec<Output>, Fault> {
    let width = key.plan.width;
    let (short_bytes, long_bytes) = (key.short_bytes(), key.long_bytes());

    // 1. Sort the jobs by route.
    let mut sorted: Vec<&Job> = jobs.iter().collect();
    sorted.retain(|job| Route::of(job) != Route::Nothing);
    sorted.sort_by_key(|job| Route::of(job));
    let start_of = |route| sorted.partition_point(|job| Route::of(job) < route);
    let first_unswitched = start_of(Route::Bootstrap);
    let first_long = start_of(Route::SwitchThenBootstrap);
    let bootstraps = start_of(Route::Switch);
    let outputs_to_switch = output_count(&sorted[..first_unswitched]);

    // 2. Upload. Each job has a row of `short`, which the host or the first key switch fills.
    let tables: Vec<_> = sorted.iter().filter_map(|job| job.table()).collect();
    let lookups = key.lookups(stream, &tables)?;
    let short = stream.scratch(sorted.len() * short_bytes)?;
    let short_rows = |rows| short.rows(rows, short_bytes);
    let long = stream.scratch((sorted.len() - first_long) * long_bytes)?;
    upload_inputs(
        stream,
        width,
        &sorted[..first_long],
        &short_rows(0..first_long),
    )?;
    upload_inputs(stream, width, &sorted[first_long..], &long)?;

    // 3. Compute, and download.
    let [switched, extracted, switched_alone] = gpu.compute(stream, sorted.len(), |stream| {
        key.key_switch(stream, &long, &short_rows(first_long..sorted.len()))?;
        let extracted = key.bootstrap(stream, &short_rows(0..bootstraps), &lookups, gpu.load())?;
        let to_switch = extracted.rows(0..outputs_to_switch, long_bytes);
        let to_keep = extracted.rows(
            outputs_to_switch..extracted.bytes() / long_bytes,
            long_bytes,
        );
        let switched = key.switched(stream, &to_switch)?;
        Ok([
            stream.download(&switched)?,
            stream.download(&to_keep)?,
            stream.download(&short_rows(bootstraps..sorted.len()))?,
        ])
    })?;

    // 4. Hand out the results. The sort was stable, so each route's are in the order of its jobs.
    let not_switched = output_count(&sorted[first_unswitched..first_long]);
    let (bare, after_switch) = stream
        .received(&extracted)
        .split_at(not_switched * long_bytes);
    let mut by_route = [
        stream.received(&switched).chunks_exact(short_bytes),
        bare.chunks_exact(long_bytes),
        after_switch.chunks_exact(long_bytes),
        stream.received(&switched_alone).chunks_exact(short_bytes),
    ];
    let output = |job: &Job| match Route::of(job) {
        Route::Nothing => vec![job.input().to_vec()],
        route => {
            let own = by_route[route as usize].by_ref().take(job.output_count());
            own.map(|row| width.read(row)).collect()
        }
    };
    Ok(jobs.iter().map(output).collect())
}

fn output_count(jobs: &[&Job]) -> usize {
    jobs.iter().map(|job| job.output_count()).sum()
}

fn upload_inputs(
    stream: &mut Stream,
    width: Width,
    jobs: &[&Job],
    target: &Memory,
) -> Result<(), Fault> {
    stream.upload(target, |out| {
        let rows = out.chunks_exact_mut(target.bytes() / jobs.len());
        for (job, row) in jobs.iter().zip(rows) {
            width.write_input(job.input(), row);
        }
    })
}
