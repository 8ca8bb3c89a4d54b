//! The suite's checks of one key on the device under test. Most of them compare with one first run
//! of mixed jobs, whose phases the secrets vouch for.

use super::graphs::TestGraph;
use super::jobs::{self, KINDS};
use super::key::TestKey;
use super::loaded::LoadedTestKey;
use super::report::{NoiseFigures, Outcome};
use super::self_test::model_of;
use crate::device::{Job, Output};
use crate::noise::NoiseBudget;
use crate::{Backend, Error};
use rand::SeedableRng;
use rand::rngs::StdRng;

/// How many times its reported σ a step may have. A few dozen rotations tell σ to about a tenth.
const NOISE_TOLERANCE: f64 = 1.5;
/// The most that is put down to the key, so that the check holds `cpu` itself to its word too.
const MOST_BAD_LUCK: f64 = 1.3;
const LEAST_ROTATIONS: usize = 32;
const KEY_SWITCHES_A_ROTATION: usize = 3;

/// One key on the device, with its mixed jobs and the bits that they first gave.
pub(super) struct Subject<'a> {
    /// The key's place in the suite, which also seeds its jobs.
    pub(super) index: usize,
    key: &'a TestKey,
    loaded: LoadedTestKey,
    jobs: Vec<Job>,
    outputs: Vec<Output>,
}

impl<'a> Subject<'a> {
    /// Does the first run, of `count` mixed jobs in one call.
    pub(super) fn new(
        index: usize,
        key: &'a TestKey,
        loaded: LoadedTestKey,
        count: usize,
    ) -> Result<Self, Error> {
        let rng = &mut StdRng::seed_from_u64(index as u64);
        let jobs = jobs::mixed(&loaded.queue().shape(), count, rng);
        Ok(Self {
            index,
            key,
            outputs: loaded.run(&jobs)?,
            loaded,
            jobs,
        })
    }

    pub(super) fn check_jobs(&self) -> Result<Outcome, Error> {
        let margin = self.loaded.pair.margin();
        let errors = self.loaded.errors(&self.jobs, &self.outputs)?;
        let is_wrong = |&job: &usize| errors[job].iter().any(|error| error.abs() >= margin);
        let wrong = (0..self.jobs.len()).filter(is_wrong).collect();
        Ok(self.blame(wrong, "have a wrong phase"))
    }

    pub(super) fn check_front_end(&self) -> Result<Outcome, Error> {
        let samples = self.loaded.samples(self.jobs.len(), self.index as u64)?;
        Ok(match samples.iter().filter(|sample| sample.wrong).count() {
            0 => Outcome::Passed,
            wrong => Outcome::Failed(format!("{wrong} of {} decrypt wrongly", samples.len())),
        })
    }

    pub(super) fn check_grouping(&self) -> Result<Outcome, Error> {
        let alone = (0..KINDS).map(|job| vec![job]);
        let by_kind = (0..KINDS).map(|kind| (kind..self.jobs.len()).step_by(KINDS).collect());
        self.repeat(&self.loaded, alone.chain(by_kind))
    }

    /// What one of several threads does: it gives some of the jobs again, `size` at a time.
    pub(super) fn check_in_groups_of(&self, size: usize) -> Result<Outcome, Error> {
        let jobs: Vec<_> = (0..self.jobs.len().min(2 * KINDS)).collect();
        self.repeat(&self.loaded, jobs.chunks(size).map(<[_]>::to_vec))
    }

    pub(super) fn check_reload(mut self, backend: &Backend) -> Result<Outcome, Error> {
        self.loaded = self.key.load(backend)?;
        self.repeat(&self.loaded, [(0..KINDS).collect()])
    }

    pub(super) fn check_model(&self, backend: &Backend) -> Result<Outcome, Error> {
        let Some(model) = model_of(backend)? else {
            return Ok(Outcome::Skipped("the device is not fixed point".into()));
        };
        self.repeat(&self.key.load(&model)?, [(0..self.jobs.len()).collect()])
    }

    pub(super) fn check_noise(&self, figures: &mut Vec<NoiseFigures>) -> Result<Outcome, Error> {
        let budget = match self.loaded.queue().noise_budget() {
            Err(Error::UnknownNoise(reason)) => return Ok(Outcome::Skipped(reason)),
            budget => budget?,
        };
        let cpu = self.key.load(&Backend::open("cpu")?)?;
        let cpu_budget = cpu.queue().noise_budget()?;
        let mut outcome = Outcome::Passed;
        for step in self.noisy_steps() {
            let measured = self.loaded.sigma(&step.jobs)?;
            let reported = (step.predict)(&budget);
            let on_cpu = cpu.sigma(&step.jobs)?;
            // A prediction is for the average secret, and a short one can be noisier.
            let bad_luck = (on_cpu / (step.predict)(&cpu_budget)).clamp(1.0, MOST_BAD_LUCK);
            let is_honest = measured <= NOISE_TOLERANCE * bad_luck * reported;
            if !is_honest {
                outcome = Outcome::Failed(format!(
                    "a {} has σ = {measured:.3e}, but the device reports {reported:.3e}",
                    step.name
                ));
            }
            figures.push(NoiseFigures {
                key: self.index,
                step: step.name,
                measured,
                reported,
                on_cpu,
            });
        }
        Ok(outcome)
    }

    pub(super) fn check_graph(&self) -> Result<Outcome, Error> {
        TestGraph::new(&self.loaded)?.check(self.jobs.len(), self.index as u64)
    }

    pub(super) fn check_repeats(&self, backend: &Backend) -> Result<Outcome, Error> {
        TestGraph::new(&self.loaded)?.check_repeats(backend)
    }

    fn noisy_steps(&self) -> Vec<NoisyStep> {
        let shape = self.loaded.queue().shape();
        let rng = &mut StdRng::seed_from_u64(!(self.index as u64));
        let rotations = self.jobs.len().max(LEAST_ROTATIONS);
        let mut steps = vec![NoisyStep {
            name: "rotation",
            jobs: jobs::rotations(&shape, rotations, rng),
            predict: NoiseBudget::rotation_sigma,
        }];
        if shape.has_key_switch {
            steps.push(NoisyStep {
                name: "key switch",
                jobs: jobs::key_switches(&shape, KEY_SWITCHES_A_ROTATION * rotations, rng),
                predict: NoiseBudget::key_switch_sigma,
            });
        }
        steps
    }

    /// Gives each group of the jobs to `key` in one call, and compares with their first bits.
    fn repeat(
        &self,
        key: &LoadedTestKey,
        groups: impl IntoIterator<Item = Vec<usize>>,
    ) -> Result<Outcome, Error> {
        let mut different = Vec::new();
        for group in groups {
            let jobs: Vec<_> = group.iter().map(|&job| self.jobs[job].clone()).collect();
            for (job, output) in group.into_iter().zip(key.run(&jobs)?) {
                if output != self.outputs[job] && !different.contains(&job) {
                    different.push(job);
                }
            }
        }
        Ok(self.blame(different, "give other bits than in the first run"))
    }

    fn blame(&self, culprits: Vec<usize>, fault: &str) -> Outcome {
        let Some(&first) = culprits.first() else {
            return Outcome::Passed;
        };
        Outcome::Failed(format!(
            "{} jobs {fault}; the first is job {first}, {}",
            culprits.len(),
            jobs::describe(&self.jobs[first])
        ))
    }
}

/// Jobs that do one step alone, and that step's σ in a budget.
struct NoisyStep {
    name: &'static str,
    jobs: Vec<Job>,
    predict: fn(&NoiseBudget) -> f64,
}
