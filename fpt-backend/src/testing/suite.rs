//! The suite that every device must pass: the order of its checks, and the keys that they share.

use super::jobs::KINDS;
use super::key::TestKey;
use super::report::{Check, Finding, Outcome, Report};
use super::subject::Subject;
use crate::{Backend, Error};

/// Enough for each kind of job to come four times.
const LEAST_DEFAULT_JOBS: usize = 4 * KINDS;

/// Each key has a thread for each of these, which gives so many jobs at a time.
const GROUP_SIZES: [usize; 2] = [3, 2 * KINDS];

/// Every [`Check`], on keys of your choice. [`TestKey::small`] suits a device that takes any shape.
///
/// ```
/// # #[cfg(feature = "boolean")] {
/// use fpt_backend::testing::{Suite, TestKey};
/// use fpt_backend::{Backend, params::TOY};
///
/// // A slow device that is built for one shape gets few jobs, on a key of that shape.
/// let suite = Suite::new([TestKey::boolean(&TOY.parameters)]).with_jobs(14);
/// let report = suite.run(&Backend::open("model")?);
/// assert!(report.passed(), "{report}");
/// # }
/// # Ok::<(), fpt_backend::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Suite {
    keys: Vec<TestKey>,
    jobs: Option<usize>,
}

impl Suite {
    /// A suite on these keys, all of which are on the device at once.
    pub fn new(keys: impl IntoIterator<Item = TestKey>) -> Self {
        Self {
            keys: keys.into_iter().collect(),
            jobs: None,
        }
    }

    /// Sets the jobs in each of the larger checks, though never fewer than one of each of the seven
    /// kinds. By default they are one more than fill the device, and at least 28.
    #[must_use]
    pub fn with_jobs(self, jobs: usize) -> Self {
        Self {
            jobs: Some(jobs.max(KINDS)),
            ..self
        }
    }

    /// Runs every check. A device's error or panic fails its check, and the others go on. A key of
    /// a kind that the device does not list is skipped. Give `backend` no other work meanwhile,
    /// since one check reads its counters.
    pub fn run(&self, backend: &Backend) -> Report {
        let mut report = Report::default();
        let subjects = self.start(backend, &mut report);
        for subject in &subjects {
            let mut noise = Vec::new();
            for (check, outcome) in [
                (Check::Jobs, subject.check_jobs()),
                (Check::FrontEnd, subject.check_front_end()),
                (Check::Grouping, subject.check_grouping()),
                (Check::Model, subject.check_model(backend)),
                (Check::Noise, subject.check_noise(&mut noise)),
                (Check::Graph, subject.check_graph()),
                (Check::Repeats, subject.check_repeats(backend)),
            ] {
                record(&mut report, subject.index, check, outcome);
            }
            report.noise.extend(noise);
        }
        check_threads(&subjects, &mut report);
        for subject in subjects {
            let key = subject.index;
            record(
                &mut report,
                key,
                Check::Reload,
                subject.check_reload(backend),
            );
        }
        report.findings.sort_by_key(|finding| finding.key);
        report
    }

    /// Loads every key before it uses any, so that a device that mixes keys up is found out.
    fn start(&self, backend: &Backend, report: &mut Report) -> Vec<Subject<'_>> {
        let mut loaded = Vec::new();
        for (index, key) in self.keys.iter().enumerate() {
            let outcome = if backend.takes(key.kind()) {
                key.load(backend).map(|on_device| {
                    loaded.push((index, on_device));
                    Outcome::Passed
                })
            } else {
                let reason = format!("the device takes no {} keys", key.kind());
                Ok(Outcome::Skipped(reason))
            };
            record(report, index, Check::Load, outcome);
        }

        let filling = (backend.jobs_to_fill() + 1).max(LEAST_DEFAULT_JOBS);
        let jobs = self.jobs.unwrap_or(filling);
        let mut subjects = Vec::new();
        for (index, on_device) in loaded {
            match Subject::new(index, &self.keys[index], on_device, jobs) {
                Ok(subject) => subjects.push(subject),
                Err(error) => record(report, index, Check::Jobs, Err(error)),
            }
        }
        subjects
    }
}

fn check_threads(subjects: &[Subject], report: &mut Report) {
    std::thread::scope(|scope| {
        let mut callers = Vec::new();
        for subject in subjects {
            let spawn = |size| scope.spawn(move || subject.check_in_groups_of(size));
            callers.push((subject.index, GROUP_SIZES.map(spawn)));
        }
        for (key, threads) in callers {
            let outcomes = threads.map(|thread| thread.join().expect("a check does not panic"));
            let fault = outcomes.into_iter().find(|end| *end != Ok(Outcome::Passed));
            record(
                report,
                key,
                Check::Threads,
                fault.unwrap_or(Ok(Outcome::Passed)),
            );
        }
    });
}

fn record(report: &mut Report, key: usize, check: Check, outcome: Result<Outcome, Error>) {
    report.findings.push(Finding {
        key,
        check,
        outcome: outcome.unwrap_or_else(|error| Outcome::Failed(error.to_string())),
    });
}
