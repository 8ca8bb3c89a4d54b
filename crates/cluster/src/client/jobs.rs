//! Cuts jobs into tasks, and puts their outputs together again.

use super::lane::{Call, Kind, Lane, bad_answer};
use crate::wire::{MOST_BYTES, MOST_ITEMS, jobs};
use fpt_core::{Error, Job, KeyShape, Output};
use fpt_graph::encrypted::JobRunner;

/// The bytes at which a task is large enough, however large the workers are.
pub(super) const AMPLE_BYTES: usize = MOST_BYTES / 4;

/// Jobs that are under way.
pub(super) struct Started<'a> {
    call: Call<'a>,
    shape: KeyShape,
    /// The jobs in each task.
    counts: Vec<usize>,
}

impl<'a> Started<'a> {
    /// A task fills the smallest worker, unless that would leave a worker without one.
    pub(super) fn new(lane: &'a Lane, all: &[Job]) -> Result<Self, Error> {
        let sizes = all.iter().map(|job| jobs::most_bytes(job, &lane.shape));
        let job_bytes = sizes.max().unwrap_or(1);
        if job_bytes > MOST_BYTES {
            return Err(Error::Input(format!(
                "a job's outputs take {job_bytes} bytes, and a cluster carries {MOST_BYTES}"
            )));
        }
        let crew = lane.crew();
        let size = crew.least_fill.min(all.len().div_ceil(crew.workers));
        let size = size.min(AMPLE_BYTES / job_bytes).clamp(1, MOST_ITEMS);

        let mut call = Call::new(lane, Kind::Jobs);
        for share in all.chunks(size) {
            call.start(jobs::encode(share));
        }
        Ok(Self {
            call,
            shape: lane.shape,
            counts: all.chunks(size).map(<[Job]>::len).collect(),
        })
    }

    pub(super) fn wait(self) -> Result<Vec<Output>, Error> {
        let mut all = Vec::new();
        for (answer, count) in self.call.finish()?.into_iter().zip(self.counts) {
            let outputs = jobs::decode_outputs(&answer, &self.shape).map_err(bad_answer)?;
            if outputs.len() != count {
                return Err(bad_answer("it has another number of outputs"));
            }
            all.extend(outputs);
        }
        Ok(all)
    }
}

/// Runs the jobs of a graph that the client schedules itself. They pass no queue, which would
/// check their outputs.
pub(super) struct Spread<'a> {
    pub(super) lane: &'a Lane,
    /// The scheduler needs one size for a whole run, whoever comes and goes.
    pub(super) round: usize,
}

impl<'a> JobRunner for Spread<'a> {
    type Tickets = (Started<'a>, Vec<Job>);

    fn round(&self) -> usize {
        self.round
    }

    fn submit(&mut self, jobs: Vec<Job>) -> Result<Self::Tickets, Error> {
        Ok((Started::new(self.lane, &jobs)?, jobs))
    }

    fn wait(&mut self, (started, jobs): Self::Tickets) -> Result<Vec<Output>, Error> {
        let outputs = started.wait()?;
        let fits = |(job, output): (&Job, &Output)| job.admits(output, &self.lane.shape);
        if !jobs.iter().zip(&outputs).all(fits) {
            return Err(bad_answer("its outputs have other sizes"));
        }
        Ok(outputs)
    }
}
