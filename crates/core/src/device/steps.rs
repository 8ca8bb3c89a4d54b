//! Takes a run of mixed jobs through its three steps, each on all the jobs that have it at once.

use crate::error::Error;
use crate::job::{Job, Output, Table};

/// The two operations of a device that does them one after the other. Its `LoadedKey::run` is then
/// a call of [`Self::run_in_steps`]. Neither operation is given an empty batch.
pub trait Steps {
    /// Switches each ciphertext from dimension kN to n. A job with several outputs brings several
    /// ciphertexts, so there may be more of them than a run has jobs.
    ///
    /// # Errors
    /// If the device fails.
    fn key_switch(&self, batch: &[&[u64]]) -> Result<Vec<Vec<u64>>, Error>;

    /// Takes each ciphertext of dimension n, through the key's modulus switch and a blind rotation,
    /// to its table's outputs, of dimension kN.
    ///
    /// # Errors
    /// If the device fails.
    fn bootstrap(&self, batch: &[(&[u64], &Table)]) -> Result<Vec<Output>, Error>;

    /// Does the key switches that come first, the bootstraps, and the key switches that come last.
    ///
    /// # Errors
    /// Those of the two operations.
    ///
    /// # Panics
    /// If an operation gives more or fewer results than it had inputs.
    fn run_in_steps(&self, jobs: &[Job]) -> Result<Vec<Output>, Error> {
        let mut values: Vec<Output> = jobs.iter().map(|job| vec![job.input().to_vec()]).collect();
        key_switch_step(self, jobs, &mut values, Job::switches_before)?;
        bootstrap_step(self, jobs, &mut values)?;
        key_switch_step(self, jobs, &mut values, Job::switches_after)?;
        Ok(values)
    }
}

fn key_switch_step(
    device: &(impl Steps + ?Sized),
    jobs: &[Job],
    values: &mut [Output],
    has_step: fn(&Job) -> bool,
) -> Result<(), Error> {
    let chosen = values.iter_mut().zip(jobs).filter(|(_, job)| has_step(job));
    let places: Vec<_> = chosen.flat_map(|(value, _)| value).collect();
    if places.is_empty() {
        return Ok(());
    }
    let batch: Vec<_> = places.iter().map(|lwe| lwe.as_slice()).collect();
    let results = device.key_switch(&batch)?;
    put(results, places);
    Ok(())
}

fn bootstrap_step(
    device: &(impl Steps + ?Sized),
    jobs: &[Job],
    values: &mut [Output],
) -> Result<(), Error> {
    let all = values.iter_mut().zip(jobs);
    let chosen = all.filter_map(|(value, job)| Some((value, job.table()?)));
    let (places, tables): (Vec<_>, Vec<_>) = chosen.unzip();
    if places.is_empty() {
        return Ok(());
    }
    let inputs = places.iter().map(|value| value[0].as_slice());
    let batch: Vec<_> = inputs.zip(tables).collect();
    let results = device.bootstrap(&batch)?;
    put(results, places);
    Ok(())
}

fn put<T>(results: Vec<T>, places: Vec<&mut T>) {
    // A place that kept its input could have the size of a result, and pass for one.
    assert_eq!(results.len(), places.len(), "a step lost or added results");
    for (place, result) in places.into_iter().zip(results) {
        *place = result;
    }
}
