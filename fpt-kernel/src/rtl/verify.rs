//! Checks a whole kernel on one batch under a random key: the simulator against the model, and
//! Verilator against the simulator.

use super::driver::{Driver, RESET_CYCLES};
use super::kernel::Kernel;
use crate::Error;
use crate::model::{self, BootstrapKey, Model, Rotation};
use fpt_hdl::tools::{self, Replayer, ToolError};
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

/// Why a kernel was not confirmed.
#[derive(Debug, thiserror::Error)]
pub enum VerifyError {
    /// The random key or a table does not suit the kernel's formats.
    #[error(transparent)]
    Key(#[from] Error),
    /// The simulated kernel did not finish the batch.
    #[error("{0}")]
    Run(String),
    /// The simulator's result in this slot of the batch is not the model's.
    #[error("the simulator differs from the model on ciphertext {0}")]
    Differs(usize),
    /// Verilator is missing, failed or differs from the simulator.
    #[error(transparent)]
    Tool(#[from] ToolError),
}

/// Runs one batch in the model, the simulator and Verilator. Work files go in `directory`.
///
/// # Errors
/// If any two differ, or Verilator cannot be run.
pub fn verify(kernel: &Kernel, directory: &Path) -> Result<Verified, VerifyError> {
    let layout = &kernel.layout;
    let plan = &layout.plan;
    let shape = layout.shape();

    // To anyone without the secret, a real key is random words too.
    let mut rng = StdRng::seed_from_u64(0);
    let mut words = |count: usize| (0..count).map(|_| rng.r#gen()).collect::<Vec<u64>>();
    let key = BootstrapKey::new(plan, &words(shape.bootstrap_key_words()))?;
    let mut table = || key.table(&words(shape.polynomial_size));
    let tables = [table()?, table()?];
    let switched = |_| model::switch_modulus(shape, &words(shape.lwe_dimension + 1), false);
    let ciphertexts: Vec<_> = (0..layout.config.batch).map(switched).collect();
    let jobs = tables.iter().cycle().zip(&ciphertexts);
    let jobs: Vec<_> = jobs
        .map(|(table, switched)| Rotation { table, switched })
        .collect();

    let mut driver = Driver::new(kernel);
    driver.simulator.start_trace();
    let run = driver.run(&key, &jobs, &mut ());
    let run = run.map_err(|error| VerifyError::Run(error.to_string()))?;
    let expected = Model::new(plan.clone()).blind_rotate(&key, &jobs);
    for (slot, (outcome, (accumulator, overflow))) in run.outcomes.iter().zip(expected).enumerate()
    {
        let is_same = layout.sample(&outcome.words, 0) == model::extract(plan, &accumulator, 0);
        if !is_same || outcome.overflow != overflow.any() {
            return Err(VerifyError::Differs(slot));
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
