//! Jobs on random words. Such a job has a right answer like any other, since the secrets tell the
//! phase of any words, and it reaches every entry of a table and every rounding.

use crate::device::{Job, KeyShape, KeySwitch, Table};
use rand::Rng;
use rand::rngs::StdRng;

/// Each place of the key switch with one output and with several, and a key switch alone.
pub(super) const KINDS: usize = 7;

/// The most coefficients that a measurement reads from one rotation.
const MEASURED_OUTPUTS: usize = 32;

/// The kinds in turn, so job i is of kind i mod [`KINDS`].
pub(super) fn mixed(shape: &KeyShape, count: usize, rng: &mut StdRng) -> Vec<Job> {
    let size = shape.polynomial_size;
    let shared = Table::new(words(size, rng));
    let job = |index: usize| {
        let key_switch = match index % KINDS {
            0 | 3 => KeySwitch::After,
            1 | 4 => KeySwitch::Before,
            2 | 5 => KeySwitch::Omitted,
            _ => return Job::key_switch(large_lwe(shape, rng)),
        };
        let mut input = match key_switch {
            KeySwitch::Before => large_lwe(shape, rng),
            _ => small_lwe(shape, rng),
        };
        if index % 5 == 4 {
            // A zero word is a rotation by nothing, which a device may treat apart.
            input.iter_mut().step_by(2).for_each(|word| *word = 0);
        }
        let mut table = match index % 2 {
            0 => shared.clone(),
            _ => Table::new(words(size, rng)),
        };
        if index % KINDS >= 3 {
            table = table.with_outputs([size - 1, 0, rng.gen_range(0..size)]);
        }
        Job::bootstrap(input, table, key_switch)
    };
    (0..count).map(job).collect()
}

/// Blind rotations alone. Each coefficient bears a bootstrap's noise, so each gives many samples.
pub(super) fn rotations(shape: &KeyShape, count: usize, rng: &mut StdRng) -> Vec<Job> {
    let size = shape.polynomial_size;
    let outputs: Vec<_> = (0..size).step_by(size.div_ceil(MEASURED_OUTPUTS)).collect();
    let table = Table::new(words(size, rng)).with_outputs(outputs);
    let job = |_| Job::bootstrap(small_lwe(shape, rng), table.clone(), KeySwitch::Omitted);
    (0..count).map(job).collect()
}

pub(super) fn key_switches(shape: &KeyShape, count: usize, rng: &mut StdRng) -> Vec<Job> {
    let job = |_| Job::key_switch(large_lwe(shape, rng));
    (0..count).map(job).collect()
}

/// A job's kind, for a report.
pub(super) fn describe(job: &Job) -> String {
    let Some(table) = job.table() else {
        return "a key switch alone".to_owned();
    };
    let key_switch = match (job.switches_before(), job.switches_after()) {
        (true, _) => "first",
        (_, true) => "last",
        _ => "left out",
    };
    let outputs = table.outputs();
    format!("a bootstrap to the coefficients {outputs:?} with its key switch {key_switch}")
}

fn small_lwe(shape: &KeyShape, rng: &mut StdRng) -> Vec<u64> {
    words(shape.lwe_dimension + 1, rng)
}

fn large_lwe(shape: &KeyShape, rng: &mut StdRng) -> Vec<u64> {
    words(shape.glwe_dimension * shape.polynomial_size + 1, rng)
}

fn words(count: usize, rng: &mut StdRng) -> Vec<u64> {
    (0..count).map(|_| rng.r#gen()).collect()
}
