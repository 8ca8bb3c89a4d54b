//! Simulates a cluster that is larger than this machine, with workers that sleep in place of
//! computing. The server, the messages and the size of the ciphertexts are real.

use super::crew::Crew;
use crate::failure::Failure;
use crate::race::{Lap, timed};
use fpt_backend::device::{
    Arithmetic, Device, Job, KeyMaterial, KeyPolynomial, KeyShape, KeySwitch, LoadedKey, Output,
    Table,
};
use fpt_backend::{Backend, Error};
use fpt_core::Parameters;
use fpt_core::key::KeySource;
use fpt_core::modulus_switch::Method;
use serde::Serialize;
use std::time::Duration;

/// About what a CPU's thread takes for each bootstrap of a batch.
pub const SLEEP_A_JOB: Duration = Duration::from_millis(8);

/// The ciphertexts of the default gates, under a key that is small enough for every worker to copy.
const SHAPE: KeyShape = KeyShape::new(
    Parameters::DEFAULT.shape.lwe_dimension,
    1,
    8,
    (8, 1),
    (8, 1),
);

#[derive(Serialize)]
pub struct Growth {
    pub workers: usize,
    pub per_second: f64,
    pub per_second_of_one: f64,
    pub ratio: f64,
    pub wrong: usize,
}

/// Gives each worker `jobs_each` jobs, alone and as one of `workers`.
pub fn measure(url: &str, workers: usize, jobs_each: usize) -> Result<Growth, Failure> {
    let one = lap(url, 1, jobs_each)?;
    let many = lap(url, workers, jobs_each)?;
    Ok(Growth {
        workers,
        per_second: many.seconds.recip(),
        per_second_of_one: one.seconds.recip(),
        ratio: one.seconds / many.seconds,
        wrong: one.wrong + many.wrong,
    })
}

fn lap(url: &str, workers: usize, jobs_each: usize) -> Result<Lap, Failure> {
    let crew = Crew::start(url, workers, || Backend::new(Sleeper))?;
    let key = KeyMaterial::new(SHAPE, None, Method::Nearest, Blank);
    let queue = crew.client.load_key(&key)?;
    let table = Table::new(vec![0; SHAPE.polynomial_size]);
    let job = |&tag: &u64| {
        let input = vec![tag; SHAPE.lwe_dimension + 1];
        Job::bootstrap(input, table.clone(), KeySwitch::After)
    };
    let run = |count: usize| {
        let tags = Vec::from_iter((0..count as u64).map(|index| index << 32));
        let answers = queue.run(tags.iter().map(job));
        let found = answers.map(|answer| Ok(answer?[0][0]));
        let (found, seconds) = timed(|| found.collect::<Result<Vec<_>, Error>>());
        Ok::<_, Failure>(Lap::checked(seconds, found?, &tags))
    };
    let warm_up = run(crew.client.jobs_to_fill())?;
    let mut lap = run(workers * jobs_each)?;
    lap.wrong += warm_up.wrong;
    Ok(lap)
}

/// Answers each job with a copy of its input, one batch at a time.
struct Sleeper;

impl Device for Sleeper {
    fn name(&self) -> &str {
        "sleeper"
    }

    fn load(&self, _: &KeyMaterial) -> Result<Box<dyn LoadedKey>, Error> {
        Ok(Box::new(Self))
    }

    /// A worker takes a key of unknown noise on no other terms.
    fn arithmetic(&self) -> Arithmetic {
        Arithmetic::FloatingPoint
    }

    fn runs_in_flight(&self) -> usize {
        1
    }
}

impl LoadedKey for Sleeper {
    fn run(&self, jobs: &[Job]) -> Result<Vec<Output>, Error> {
        std::thread::sleep(SLEEP_A_JOB * jobs.len() as u32);
        Ok(jobs.iter().map(|job| vec![job.input().to_vec()]).collect())
    }
}

/// A key of zeros.
struct Blank;

impl KeySource for Blank {
    fn bootstrap_spectrum(&self, _: KeyPolynomial) -> Vec<[f64; 2]> {
        vec![[0.0; 2]; SHAPE.points()]
    }

    fn bootstrap_polynomial(&self, _: KeyPolynomial) -> Vec<u64> {
        vec![0; SHAPE.polynomial_size]
    }

    fn key_switch_row(&self, _: usize, _: usize, out: &mut [u64]) {
        out.fill(0);
    }

    fn key_switch_bits(&self) -> usize {
        32
    }
}
