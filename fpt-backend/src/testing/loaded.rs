//! A test key on a device: gives it work, and reads the error of each result with the secrets.

use super::front_end::{Encrypted, FrontEnd, KeyPair};
use super::jobs;
use super::secrets::{Secret, Secrets, root_mean_square};
use crate::Error;
use crate::device::{Job, Output, Table};
use crate::queue::KeyQueue;
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use std::sync::Arc;

/// A [`TestKey`](super::TestKey) on a device, for measuring the noise of its results.
///
/// ```
/// use fpt_backend::Backend;
/// use fpt_backend::testing::TestKey;
///
/// let key = TestKey::small()[0].load(&Backend::open("cpu")?)?;
/// let predicted = key.queue().noise_budget()?.output_sigma();
/// for sample in key.samples(10, 1)? {
///     assert!(!sample.wrong && sample.error.abs() < 10.0 * predicted);
/// }
/// # Ok::<(), fpt_backend::Error>(())
/// ```
pub struct LoadedTestKey {
    pub(super) pair: Arc<dyn KeyPair>,
    pub(super) secrets: Secrets,
    pub(super) front_end: Box<dyn FrontEnd>,
}

/// One decrypted result of a gate or a lookup.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sample {
    /// How far its phase is from its message's, as a fraction of the torus.
    pub error: f64,
    /// Whether it decrypts to another message.
    pub wrong: bool,
}

impl LoadedTestKey {
    /// The queue below the key, for its shape and its predicted noise.
    pub fn queue(&self) -> &KeyQueue {
        self.front_end.queue()
    }

    /// The results of `count` gates or lookups on fresh encryptions, whose values come from `seed`.
    ///
    /// # Errors
    /// If the device fails.
    pub fn samples(&self, count: usize, seed: u64) -> Result<Vec<Sample>, Error> {
        let operands = self.operands(count, &mut StdRng::seed_from_u64(seed));
        let results = self.front_end.compute(&operands)?;
        Ok(results.iter().map(|result| self.sample(result)).collect())
    }

    /// The measured σ of `count` blind rotations, from up to 32 coefficients of each. It is a root
    /// mean square, so a bias counts too.
    ///
    /// # Errors
    /// If the device fails.
    pub fn rotation_sigma(&self, count: usize, seed: u64) -> Result<f64, Error> {
        let rng = &mut StdRng::seed_from_u64(seed);
        self.sigma(&jobs::rotations(&self.queue().shape(), count, rng))
    }

    /// The probability that a gate's or a lookup's result with noise `sigma` decrypts wrongly.
    pub fn wrong_rate(&self, sigma: f64) -> f64 {
        self.pair.wrong_rate(sigma)
    }

    /// Fresh encryptions of random values, for `count` gates or lookups.
    pub(super) fn operands(&self, count: usize, rng: &mut StdRng) -> Vec<Encrypted> {
        let operand = |_| {
            let value = rng.gen_range(0..self.pair.values());
            let lwe = self.pair.encrypt(value);
            Encrypted { lwe, value }
        };
        (0..count * self.front_end.arity()).map(operand).collect()
    }

    pub(super) fn sample(&self, result: &Encrypted) -> Sample {
        let expected = self.pair.encode(result.value);
        Sample {
            error: self.users_secret().error(&result.lwe, expected),
            wrong: self.pair.decrypt(&result.lwe) != result.value,
        }
    }

    /// The secret that users' ciphertexts are under.
    pub(super) fn users_secret(&self) -> &Secret {
        if self.queue().shape().switches_first {
            &self.secrets.large
        } else {
            &self.secrets.small
        }
    }

    pub(super) fn run(&self, jobs: &[Job]) -> Result<Vec<Output>, Error> {
        self.queue().run(jobs.iter().cloned()).collect()
    }

    /// Runs `jobs`, and gives the root mean square of their errors.
    pub(super) fn sigma(&self, jobs: &[Job]) -> Result<f64, Error> {
        let errors = self.errors(jobs, &self.run(jobs)?)?;
        Ok(root_mean_square(&errors.concat()))
    }

    /// For each job, how far the phase of each of its outputs is from the right one.
    pub(super) fn errors(&self, jobs: &[Job], outputs: &[Output]) -> Result<Vec<Vec<f64>>, Error> {
        // The rotation hangs on the very words that a key switch gives, so the device is asked.
        let switch_first = |job: &&Job| job.switches_before() && job.table().is_some();
        let alone = |job: &Job| Job::key_switch(job.input().to_vec());
        let switches: Vec<_> = jobs.iter().filter(switch_first).map(alone).collect();
        let mut switched = self.run(&switches)?.into_iter().flatten();

        let Secrets { small, large } = &self.secrets;
        let errors = jobs.iter().zip(outputs).map(|(job, output)| {
            let Some(table) = job.table() else {
                return vec![small.error(&output[0], large.phase(job.input()))];
            };
            let switched = job.switches_before().then(|| switched.next()).flatten();
            let expected = self.look_up(switched.as_deref().unwrap_or(job.input()), table);
            let secret = if job.switches_after() { small } else { large };
            let error = |(lwe, phase): (&Vec<u64>, u64)| secret.error(lwe, phase);
            output.iter().zip(expected).map(error).collect()
        });
        Ok(errors.collect())
    }

    /// The phases that a bootstrap of `lwe` through `table` gives, but for its noise.
    fn look_up(&self, lwe: &[u64], table: &Table) -> Vec<u64> {
        let size = table.polynomial().len();
        let switched = self.queue().modulus_switch().apply(lwe);
        let grouping = self.queue().shape().grouping;
        let rotation = self.secrets.small.switched_phase(&switched, grouping) as usize % (2 * size);
        let entry = |&coefficient: &usize| {
            let place = (rotation + coefficient) % (2 * size);
            match place.checked_sub(size) {
                None => table.polynomial()[place],
                Some(wrapped) => table.polynomial()[wrapped].wrapping_neg(),
            }
        };
        table.outputs().iter().map(entry).collect()
    }
}

impl std::fmt::Debug for LoadedTestKey {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_tuple("LoadedTestKey").field(self.queue()).finish()
    }
}
