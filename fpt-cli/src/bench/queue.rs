//! `fpt bench queue`: the jobs a second that pass through the queue to a device that does no work.
//! It is the most that any device can be fed on this machine.

use crate::compute::count;
use crate::diagnostics::progress_bar;
use crate::failure::Failure;
use crate::output::Output;
use crate::race::{Lap, Race, timed};
use fpt_backend::device::{self, Device, Job, KeyMaterial, KeySwitch, LoadedKey, Table};
use fpt_backend::queue::KeyQueue;
use fpt_backend::{Backend, Error};
use serde::Serialize;
use std::ops::Range;
use std::{io, thread};
use tfhe::boolean::server_key::ServerKey;

const ROUNDS: usize = 5;

const TRAFFIC: [Traffic; 8] = [
    Traffic::new(Calls::Streamed, 1, 1),
    Traffic::new(Calls::Streamed, 1, 2),
    Traffic::new(Calls::Streamed, 1, 64),
    Traffic::new(Calls::Streamed, 8, 2),
    Traffic::new(Calls::Streamed, 64, 64),
    Traffic::new(Calls::Single, 48, 2),
    Traffic::new(Calls::Single, 512, 64),
    // The sizes of a GPU.
    Traffic {
        batches_per_run: 256,
        ..Traffic::new(Calls::Streamed, 1, 4)
    },
];

#[derive(clap::Args)]
pub struct Args {
    /// Jobs in each round of each row
    #[arg(long, value_name = "N", default_value = "100000", value_parser = count(10_000_000))]
    count: usize,
}

/// How a producer gives its jobs.
#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
enum Calls {
    /// All in one call, as packed gates do.
    Streamed,
    /// Each after the answer to the last, as TFHE-rs does under `install`.
    Single,
}

#[derive(Clone, Copy, PartialEq, Serialize)]
struct Traffic {
    calls: Calls,
    producers: usize,
    workers: usize,
    batches_per_run: usize,
}

#[derive(Serialize)]
struct Row {
    #[serde(flatten)]
    traffic: Traffic,
    per_second: f64,
    slot_fill: f64,
}

#[derive(Serialize)]
struct Report {
    count: usize,
    rounds: usize,
    rows: Vec<Row>,
    wrong: usize,
}

/// Answers each job with a copy of its input.
#[derive(Clone, Copy)]
struct Idle(Traffic);

impl Device for Idle {
    fn name(&self) -> &str {
        "idle"
    }

    fn load(&self, _: &KeyMaterial) -> Result<Box<dyn LoadedKey>, Error> {
        Ok(Box::new(*self))
    }

    fn runs_in_flight(&self) -> usize {
        self.0.workers
    }

    fn batches_per_run(&self) -> usize {
        self.0.batches_per_run
    }
}

impl LoadedKey for Idle {
    fn run(&self, jobs: &[Job]) -> Result<Vec<device::Output>, Error> {
        Ok(jobs.iter().map(|job| vec![job.input().to_vec()]).collect())
    }
}

pub fn run(args: &Args, output: &Output) -> Result<(), Failure> {
    let (_, stock) = tfhe::boolean::gen_keys();
    let progress = progress_bar(TRAFFIC.len());
    let mut report = Report {
        count: args.count,
        rounds: ROUNDS,
        rows: Vec::new(),
        wrong: 0,
    };
    for traffic in TRAFFIC {
        let (row, wrong) = traffic.measure(&stock, args.count)?;
        report.rows.push(row);
        report.wrong += wrong;
        progress.inc(1);
    }
    drop(progress);
    output.conclude(report.text(), &report, report.wrong)
}

impl Traffic {
    const fn new(calls: Calls, producers: usize, workers: usize) -> Self {
        Self {
            calls,
            producers,
            workers,
            batches_per_run: 1,
        }
    }

    /// The median round, and the wrong answers of all rounds.
    fn measure(self, stock: &ServerKey, count: usize) -> Result<(Row, usize), Failure> {
        let backend = Backend::new(Idle(self))?;
        let key = backend.boolean_key(stock)?;
        let mut race = Race::new(&[self]);
        (0..ROUNDS).try_for_each(|_| race.round(|traffic| traffic.lap(key.queue(), count)))?;
        let row = Row {
            traffic: self,
            per_second: race.median_seconds(self).recip(),
            slot_fill: backend.stats().slot_fill(),
        };
        Ok((row, race.wrong()))
    }

    /// One round, the start of its producers included.
    fn lap(self, queue: &KeyQueue, count: usize) -> Result<Lap, Failure> {
        let table = &Table::new(vec![0; queue.shape().polynomial_size]);
        let start = |producer: usize| count as u64 * producer as u64 / self.producers as u64;
        let (right, seconds) = timed(|| {
            thread::scope(|scope| {
                let spawn = |producer| {
                    let tags = start(producer)..start(producer + 1);
                    let produce = move || self.calls.produce(queue, table, tags);
                    thread::Builder::new().spawn_scoped(scope, produce)
                };
                let threads: io::Result<Vec<_>> = (0..self.producers).map(spawn).collect();
                Ok(threads?.into_iter().flat_map(|thread| thread.join()).sum())
            })
        });
        let right: usize = right.map_err(|error: io::Error| {
            Failure::cannot(format!("start {} threads", self.producers), error)
        })?;
        Ok(Lap {
            seconds: seconds / count as f64,
            wrong: count - right,
        })
    }
}

impl Calls {
    /// Gives a job for each tag, and counts the answers that bring their own job's tag back.
    fn produce(self, queue: &KeyQueue, table: &Table, tags: Range<u64>) -> usize {
        let words = queue.shape().lwe_dimension + 1;
        let job = |tag| Job::bootstrap(vec![tag; words], table.clone(), KeySwitch::After);
        let jobs = tags.clone().map(job);
        let answers: &mut dyn Iterator<Item = _> = match self {
            Self::Streamed => &mut queue.run(jobs),
            Self::Single => &mut jobs.map(|job| queue.submit(job)?.wait()),
        };
        answers
            .zip(tags)
            .filter(|(answer, tag)| answer.as_ref().is_ok_and(|lwes| lwes[0][0] == *tag))
            .count()
    }
}

impl Report {
    fn text(&self) -> String {
        let mut lines = vec![
            "A device that does no work, parameters default\n".to_owned(),
            "calls          producers  workers  batches a run  jobs a second  slot fill".to_owned(),
        ];
        lines.extend(self.rows.iter().map(|row| {
            let calls = match row.traffic.calls {
                Calls::Streamed => "streamed",
                Calls::Single => "one at a time",
            };
            format!(
                "{calls:<13}{:>11}{:>9}{:>15}{:>15.0}{:>10.0}%",
                row.traffic.producers,
                row.traffic.workers,
                row.traffic.batches_per_run,
                row.per_second,
                100.0 * row.slot_fill
            )
        }));
        lines.push(format!(
            "\nEvery answer was matched to its job: {} wrong.",
            self.wrong
        ));
        lines.join("\n")
    }
}
