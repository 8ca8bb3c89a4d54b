//! The flags that give a circuit and its clear inputs, for `fpt run` and `fpt encrypt`.

use crate::compute::count;
use crate::failure::Failure;
use fpt_backend::circuit::{Circuit, load};
use fpt_circuit::values::{MAX_CYCLES, Stimulus, ValueError, check_outputs};
use std::path::PathBuf;

#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    /// A circuit in Bristol, AIGER or BLIF
    pub file: PathBuf,

    /// A hex number for each port by name, or for each group of inputs in turn; bit i is wire i
    #[arg(long, value_name = "[NAME=]HEX", num_args = 1..)]
    input: Vec<String>,

    /// Clock cycles. Give the inputs once for all, once for each, or with each cycle's digits in a row
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = count(MAX_CYCLES as u64))]
    cycles: usize,
}

impl Args {
    pub fn load(&self) -> Result<(Circuit, Stimulus), Failure> {
        let circuit = load(&self.file)?;
        let stimulus = check_outputs(&circuit, self.cycles)
            .and_then(|()| Stimulus::parse(&circuit, &self.input, self.cycles))
            .map_err(|error| self.refuse(error))?;
        Ok((circuit, stimulus))
    }

    /// The failure for values that do not suit the circuit.
    pub fn refuse(&self, error: ValueError) -> Failure {
        Failure::in_file(&self.file, error)
    }
}
