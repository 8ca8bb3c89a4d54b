//! A kernel with a random key and random jobs, and what the model makes of them.

use fpt_core::KeyShape;
use fpt_hdl::Timing;
use fpt_kernel::Formats;
use fpt_kernel::model::{self, BootstrapKey, Overflow, Plan, Rotation};
use fpt_kernel::rtl::{Architecture, Bench, Config, Driver, Kernel, Run, Stream};
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

pub struct Case {
    pub kernel: Kernel,
    pub driver: Driver,
    pub key: BootstrapKey,
    pub tables: Vec<Vec<i64>>,
    pub ciphertexts: Vec<Vec<usize>>,
}

/// A small plan with formats as wide as the paper's first set needs.
pub fn small_plan(n: usize, k: usize, size: usize) -> Plan {
    let shape = KeyShape::new(n, k, size, (8, 2), (2, 4));
    Plan::new(&shape, &Formats::uniform(&shape, 28, 18, 20).unwrap()).unwrap()
}

/// The kernel, with the batch that its loop needs if that is more than 12.
pub fn generate(plan: &Plan, architecture: Architecture, width: usize) -> Kernel {
    with_enough_batch(plan, Config::new(architecture, width))
}

pub fn with_enough_batch(plan: &Plan, config: Config) -> Kernel {
    Kernel::generate(plan, config).unwrap_or_else(|refusal| {
        assert_eq!(refusal.nearest[0].width, config.width, "{refusal}");
        Kernel::generate(plan, refusal.nearest[0]).unwrap()
    })
}

impl Case {
    /// `jobs` jobs under five tables, on a kernel whose registers and memories hold garbage.
    pub fn new(kernel: Kernel, jobs: usize, seed: u64) -> Self {
        let timing = kernel.design.timing();
        let limit = if kernel.layout.config.deep {
            Timing::FAST_LIMIT
        } else {
            Timing::LIMIT
        };
        assert!(
            timing.length <= limit && timing.bare_crossing.is_none(),
            "{timing:?}"
        );
        let (plan, mut rng) = (&kernel.layout.plan, StdRng::seed_from_u64(seed));
        let mut words = |count: usize| (0..count).map(|_| rng.r#gen()).collect::<Vec<u64>>();
        let key = BootstrapKey::new(plan, &words(plan.shape.bootstrap_key_words())).unwrap();
        let tables = (0..5)
            .map(|_| key.table(&words(plan.shape.polynomial_size)).unwrap())
            .collect();
        let switched =
            |_| model::switch_modulus(&plan.shape, &words(plan.shape.lwe_dimension + 1), false);
        let ciphertexts = (0..jobs).map(switched).collect();
        let mut driver = Driver::new(&kernel);
        driver.simulator.scramble(|| rng.r#gen());
        Self {
            kernel,
            driver,
            key,
            tables,
            ciphertexts,
        }
    }

    /// Runs every job, and checks each result against the model.
    pub fn run(&mut self, bench: &mut impl Bench) -> Run {
        let count = self.ciphertexts.len();
        let tables = (0..count).map(|job| &self.tables[job * self.tables.len() / count]);
        let jobs: Vec<_> = tables
            .zip(&self.ciphertexts)
            .map(|(table, switched)| Rotation { table, switched })
            .collect();
        let run = self.driver.run(&self.key, &jobs, bench).unwrap();
        let layout = &self.kernel.layout;
        assert_eq!(run.outcomes.len(), jobs.len());
        for (index, (job, outcome)) in jobs.iter().zip(&run.outcomes).enumerate() {
            let mut overflow = Overflow::default();
            let accumulator = model::blind_rotate(
                &layout.plan,
                &self.key,
                job.table,
                job.switched,
                &mut overflow,
            );
            let expected = (
                model::extract(&layout.plan, &accumulator, 0),
                overflow.any(),
            );
            let found = (layout.sample(&outcome.words, 0), outcome.overflow);
            assert!(
                found == expected,
                "job {index} differs on {} for {:?}",
                layout.config,
                layout.shape()
            );
        }
        run
    }
}

/// Stalls the chosen streams in bursts, some of them longer than a turn.
pub struct Stalls {
    streams: Vec<(Stream, usize)>,
    longest: usize,
    rng: StdRng,
}

impl Stalls {
    pub const ALL: &[Stream] = &[Stream::Job, Stream::Mask, Stream::Key, Stream::Result];

    pub fn new(kernel: &Kernel, streams: &[Stream]) -> Self {
        let streams = streams.iter().map(|&stream| (stream, 0)).collect();
        Self {
            streams,
            longest: 2 * kernel.layout.cycles_per_turn(),
            rng: StdRng::seed_from_u64(1),
        }
    }
}

impl Bench for Stalls {
    fn stalls(&mut self, stream: Stream) -> bool {
        let Some((_, left)) = self
            .streams
            .iter_mut()
            .find(|(chosen, _)| *chosen == stream)
        else {
            return false;
        };
        let burst = *left == 0 && self.rng.gen_ratio(2, self.longest as u32);
        *left = if burst {
            self.rng.gen_range(0..self.longest)
        } else {
            left.saturating_sub(1)
        };
        *left > 0 || self.rng.gen_bool(0.2)
    }
}
