//! `fpt rtl --verify`: one batch under a random key, in the model, the simulator and Verilator.

use crate::failure::Failure;
use fpt_hdl::Design;
use fpt_hdl::tools::{self, Replayer};
use fpt_kernel::model::{self, BootstrapKey, Model, Rotation};
use fpt_kernel::rtl::{Driver, Kernel, RESET_CYCLES};
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use std::path::Path;

/// What agreed.
pub struct Verified {
    /// Cycles on which Verilator gave the simulator's outputs.
    pub cycles: usize,
    /// Each number of cycles that passed from one CMUX to the next.
    pub cmux_intervals: Vec<u64>,
}

/// Lints all of `written`, and replays its kernel alone.
pub fn run(kernel: &Kernel, written: &Design, directory: &Path) -> Result<Verified, Failure> {
    // The lint comes first, so that a missing Verilator costs no simulation.
    tools::lint(written, &directory.join("lint"))?;

    // To anyone without the secret, a real key is random words too.
    let (layout, mut rng) = (&kernel.layout, StdRng::seed_from_u64(0));
    let (plan, shape) = (&layout.plan, layout.shape());
    let failed = |error: &dyn ToString| Failure::Failed(error.to_string());
    let mut words = |count: usize| (0..count).map(|_| rng.r#gen()).collect::<Vec<u64>>();
    let key = BootstrapKey::new(plan, &words(shape.bootstrap_key_words()))
        .map_err(|error| failed(&error))?;
    let tables: Result<Vec<_>, _> = (0..2)
        .map(|_| key.table(&words(shape.polynomial_size)))
        .collect();
    let tables = tables.map_err(|error| failed(&error))?;
    let switched = |_| model::switch_modulus(shape, &words(shape.lwe_dimension + 1), false);
    let ciphertexts: Vec<_> = (0..layout.config.batch).map(switched).collect();
    let jobs = tables.iter().cycle().zip(&ciphertexts);
    let jobs: Vec<_> = jobs
        .map(|(table, switched)| Rotation { table, switched })
        .collect();

    let mut driver = Driver::new(kernel);
    driver.simulator.start_trace();
    let run = driver
        .run(&key, &jobs, &mut ())
        .map_err(|error| failed(&error))?;
    let expected = Model::new(plan.clone()).blind_rotate(&key, &jobs);
    for (slot, (outcome, (accumulator, overflow))) in run.outcomes.iter().zip(expected).enumerate()
    {
        if layout.sample(&outcome.words, 0) != model::extract(plan, &accumulator, 0)
            || outcome.overflow != overflow.any()
        {
            return Err(Failure::Failed(format!(
                "the simulator differs from the model on ciphertext {slot}"
            )));
        }
    }

    let trace = driver.simulator.take_trace();
    Ok(Verified {
        cycles: tools::replay(
            Replayer::Verilator,
            &kernel.design,
            &trace,
            RESET_CYCLES,
            directory,
        )?,
        cmux_intervals: run.cmux_intervals.into_keys().collect(),
    })
}
