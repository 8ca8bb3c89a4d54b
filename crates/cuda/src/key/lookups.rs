//! What a blind rotation needs to know of its jobs' tables.

use crate::driver::{Memory, Stream};
use crate::fault::Fault;
use fpt_core::Table;

/// The tables of some jobs, and their outputs. The kernels trust these indices.
pub(crate) struct Lookups {
    pub(super) jobs: usize,
    pub(super) outputs: usize,
    pub(super) polynomials: Memory,
    pub(super) table_of: Memory,
    pub(super) first_output: Memory,
    pub(super) coefficients: Memory,
}

impl Lookups {
    /// Job j has `tables[j]`, whose polynomial is number `table_of[j]` of `polynomials`.
    pub(super) fn upload(
        stream: &mut Stream,
        polynomials: Memory,
        table_of: &[u32],
        tables: &[&Table],
    ) -> Result<Self, Fault> {
        let jobs = tables.len();
        let mut first_output = vec![0];
        let mut coefficients = Vec::with_capacity(jobs);
        for table in tables {
            coefficients.extend(table.outputs().iter().map(|&index| index as u32));
            first_output.push(coefficients.len() as u32);
        }
        let all = stream.upload_words(&[table_of, &first_output, &coefficients].concat())?;
        let part = |start: usize, words: usize| all.rows(start..start + words, size_of::<u32>());
        Ok(Self {
            jobs,
            outputs: coefficients.len(),
            polynomials,
            table_of: part(0, jobs),
            first_output: part(jobs, jobs + 1),
            coefficients: part(2 * jobs + 1, coefficients.len()),
        })
    }
}
