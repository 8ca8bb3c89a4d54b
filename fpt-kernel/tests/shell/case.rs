//! A shell with random keys and jobs, and what the model makes of them.

use std::sync::Arc;

use fpt_core::KeyShape;
use fpt_hdl::{Simulator, Timing};
use fpt_kernel::Formats;
use fpt_kernel::card::{Driver, Hbm, Options, Simulated, SimulatedHost, Steps, Switching, Work};
use fpt_kernel::model::{self, BootstrapKey, KeySwitchKey, Model, Plan, Rotation};
use fpt_kernel::rtl::{Architecture, Config, Kernel};
use fpt_kernel::shell::Shell;
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

/// Ports so narrow that even a small key has several stripes.
pub const NARROW: Options = Options {
    key_switch: true,
    port_bits: 64,
    lean: false,
};

pub struct Case {
    pub shell: Shell,
    pub key: BootstrapKey,
    pub key_switch: KeySwitchKey,
    pub tables: Vec<Vec<i64>>,
    pub switched: Vec<Vec<usize>>,
    pub long: Vec<Vec<u64>>,
}

pub fn small_plan(n: usize, k: usize, size: usize, key_switch: (usize, usize)) -> Plan {
    let shape = KeyShape::new(n, k, size, (8, 2), key_switch);
    Plan::new(&shape, &Formats::uniform(&shape, 20, 18, 20).unwrap()).unwrap()
}

/// The shell of the narrowest kernel, with the batch that its loop needs if that is more than 12.
pub fn narrowest(plan: &Plan, options: Options) -> Shell {
    let config = Config::new(Architecture::FftUnrolled, 4);
    let kernel = Kernel::generate(plan, config).unwrap_or_else(|refusal| {
        let batch = refusal.nearest[0].batch;
        Kernel::generate(
            plan,
            Config {
                batch,
                tables: batch,
                ..config
            },
        )
        .unwrap()
    });
    Shell::generate(&kernel.layout, options).unwrap()
}

impl Case {
    pub fn small() -> Self {
        Self::new(narrowest(&small_plan(13, 1, 32, (2, 4)), NARROW))
    }

    /// A batch of jobs of each kind, under three tables.
    pub fn new(shell: Shell) -> Self {
        Self::seeded(shell, 1)
    }

    pub fn seeded(shell: Shell, seed: u64) -> Self {
        let timing = shell.design.timing();
        assert!(timing.length <= Timing::LIMIT, "{timing:?}");
        let (plan, batch, mut rng) = (
            &shell.map.layout.plan,
            shell.map.batch(),
            StdRng::seed_from_u64(seed),
        );
        let shape = &plan.shape;
        let mut words = |count: usize| (0..count).map(|_| rng.r#gen()).collect::<Vec<u64>>();
        let key = BootstrapKey::new(plan, &words(shape.bootstrap_key_words())).unwrap();
        let key_switch = KeySwitchKey::new(plan, &words(shape.key_switch_key_words())).unwrap();
        let tables = (0..3)
            .map(|_| key.table(&words(shape.polynomial_size)).unwrap())
            .collect();
        let switched = (0..batch)
            .map(|_| model::switch_modulus(shape, &words(shape.lwe_dimension + 1), false))
            .collect();
        let mut long: Vec<_> = (0..batch)
            .map(|_| words(shape.extracted_dimension() + 1))
            .collect();
        // Ties, values a last bit beside a tie, and the two ends of the signed range.
        let half = 1u64 << (63 - shape.key_switch.bits());
        let edges = [
            half,
            3 * half,
            3 * half + 1,
            half - 1,
            half.wrapping_neg(),
            u64::MAX,
            1 << 63,
            (1 << 63) - 1,
        ];
        long[0][..edges.len()].copy_from_slice(&edges);
        Self {
            shell,
            key,
            key_switch,
            tables,
            switched,
            long,
        }
    }

    pub fn plan(&self) -> &Plan {
        &self.shell.map.layout.plan
    }

    /// A card whose registers and memories held garbage before its reset.
    pub fn card(&self, timing: Hbm) -> Arc<SimulatedHost> {
        let (mut simulator, mut rng) =
            (Simulator::new(&self.shell.design), StdRng::seed_from_u64(2));
        simulator.scramble(|| rng.r#gen());
        Arc::new(SimulatedHost::new(Simulated::with(
            &self.shell,
            timing,
            simulator,
        )))
    }

    pub fn load(&self, card: &Arc<SimulatedHost>, switching: Switching) -> Driver<SimulatedHost> {
        Driver::load(
            card.clone(),
            self.plan(),
            &self.key,
            &self.key_switch,
            switching,
        )
        .unwrap()
    }

    /// Passes `act` the work of run `run`. Runs differ in their jobs, tables and lengths.
    pub fn with_work<T>(&self, steps: Steps, run: usize, act: impl FnOnce(Work) -> T) -> T {
        let batch = self.switched.len();
        let jobs = (0..batch - run % 3).map(|job| (job + run) % batch);
        let rotation = |job: usize| Rotation {
            table: &self.tables[(run + job % (1 + run % 3)) % 3],
            switched: &self.switched[job],
        };
        let rotations: Vec<_> = jobs.clone().map(rotation).collect();
        let long: Vec<_> = jobs.map(|job| &self.long[job][..]).collect();
        act(match steps {
            Steps::Bootstrap => Work::Bootstrap(&rotations),
            Steps::BootstrapThenSwitch => Work::BootstrapThenSwitch(&rotations),
            Steps::Switch => Work::Switch(&long),
        })
    }

    /// Checks `results` against the model; of a bootstrap alone, two coefficients.
    pub fn check(&self, work: Work, results: &[Vec<u64>]) {
        let plan = self.plan();
        let switch = |lwe: &[u64]| model::key_switch(plan, &self.key_switch, lwe);
        let rotate = |jobs| {
            Model::new(plan.clone())
                .blind_rotate(&self.key, jobs)
                .into_iter()
                .map(|(accumulator, _)| accumulator)
        };
        let mut results = results.to_vec();
        let expected: Vec<_> = match work {
            Work::Switch(jobs) => jobs.iter().map(|lwe| switch(lwe)).collect(),
            Work::BootstrapThenSwitch(jobs) => rotate(jobs)
                .map(|accumulator| switch(&model::extract(plan, &accumulator, 0)))
                .collect(),
            Work::Bootstrap(jobs) => {
                for result in &mut results {
                    *result = [0, 5]
                        .map(|power| self.shell.map.sample(result, power))
                        .concat();
                }
                rotate(jobs)
                    .map(|accumulator| {
                        [0, 5]
                            .map(|power| model::extract(plan, &accumulator, power))
                            .concat()
                    })
                    .collect()
            }
        };
        assert!(
            results == expected,
            "{:?} differs from the model for {:?}",
            work.steps(),
            plan.shape
        );
    }

    /// Starts all the runs before it finishes any, and checks them.
    pub fn check_runs(&self, driver: &Driver<SimulatedHost>, runs: &[Steps]) {
        let start = |(run, &steps): (usize, &Steps)| {
            self.with_work(steps, run, |work| driver.start(work).unwrap())
        };
        let pending: Vec<_> = runs.iter().enumerate().map(start).collect();
        for (run, pending) in pending.into_iter().enumerate() {
            let results = driver.finish(pending).unwrap();
            self.with_work(runs[run], run, |work| self.check(work, &results));
        }
    }
}
