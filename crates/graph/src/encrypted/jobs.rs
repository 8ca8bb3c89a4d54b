//! The store for a device that takes only jobs: ciphertexts stay on the host, which forms the sums.

use super::store::{Rotated, StoredSum, ValueStore};
use fpt_core::graph::{Lwe, MaskStart};
use fpt_core::{Encoding, Error, Job, KeyShape, Output, Table};
use std::sync::Arc;

/// What does jobs, such as a key's queue.
pub trait JobRunner {
    /// Jobs that were submitted together.
    type Tickets;

    /// The jobs that keep it busy.
    fn round(&self) -> usize;

    /// Starts jobs.
    fn submit(&mut self, jobs: Vec<Job>) -> Result<Self::Tickets, Error>;

    /// The output of each of them.
    fn wait(&mut self, tickets: Self::Tickets) -> Result<Vec<Output>, Error>;
}

/// A [`ValueStore`] in the host's memory.
pub struct JobStore<Runner> {
    runner: Runner,
    shape: KeyShape,
}

impl<Runner: JobRunner> JobStore<Runner> {
    /// A store whose jobs, for a key of this shape, go to `runner`.
    pub fn new(runner: Runner, shape: KeyShape) -> Self {
        Self { runner, shape }
    }

    fn form(&self, sum: &StoredSum<Lwe>) -> Vec<u64> {
        let body = self.shape.ciphertext_dimension();
        let (mut words, rest) =
            first_terms(&sum.terms).unwrap_or_else(|| (vec![0; body + 1], &sum.terms));
        words[body] = words[body].wrapping_add(sum.constant);
        for (lwe, weight) in rest {
            lwe.add_to(&mut words, *weight);
        }
        words
    }

    fn in_own_width(&self, words: Vec<u64>) -> Lwe {
        match self.shape.encoding {
            Encoding::Boolean => Lwe::narrowed(&words),
            _ => Lwe::Wide(Arc::new(words)),
        }
    }
}

type Terms<'a> = &'a [(Lwe, i32)];

/// The sum of up to three leading 64-bit terms, and the terms that are left. Their words are seldom
/// in the cache, and one pass over all of them takes two thirds of the time of a pass over each.
fn first_terms(terms: Terms<'_>) -> Option<(Vec<u64>, Terms<'_>)> {
    fn scaled(words: &[u64], weight: i32) -> impl Iterator<Item = u64> {
        words
            .iter()
            .map(move |word| word.wrapping_mul(weight as u64))
    }
    fn add(
        left: impl Iterator<Item = u64>,
        right: impl Iterator<Item = u64>,
    ) -> impl Iterator<Item = u64> {
        left.zip(right)
            .map(|(left, right)| left.wrapping_add(right))
    }
    use Lwe::Wide;
    Some(match terms {
        [(Wide(a), i), (Wide(b), j), (Wide(c), k), rest @ ..] => (
            add(add(scaled(a, *i), scaled(b, *j)), scaled(c, *k)).collect(),
            rest,
        ),
        [(Wide(a), i), (Wide(b), j), rest @ ..] => {
            (add(scaled(a, *i), scaled(b, *j)).collect(), rest)
        }
        [(Wide(a), i), rest @ ..] => (scaled(a, *i).collect(), rest),
        _ => return None,
    })
}

fn mask_start(words: &[u64]) -> Option<MaskStart> {
    MaskStart::of(&words[..words.len() - 1])
}

impl<Runner: JobRunner> ValueStore for JobStore<Runner> {
    type Handle = Lwe;
    type Pending = (Runner::Tickets, Vec<Option<MaskStart>>);

    fn round(&self) -> usize {
        self.runner.round()
    }

    fn value_bytes(&self) -> usize {
        (self.shape.ciphertext_dimension() + 1) * self.shape.encoding.word_bits() as usize / 8
    }

    fn upload(&mut self, ciphertexts: Vec<Lwe>) -> Result<Vec<Lwe>, Error> {
        Ok(ciphertexts)
    }

    fn download(&mut self, sums: Vec<StoredSum<Lwe>>) -> Result<Vec<Lwe>, Error> {
        let output = |sum: StoredSum<Lwe>| match &sum.terms[..] {
            [(lwe, 1)] if sum.constant == 0 => lwe.clone(),
            _ => self.in_own_width(self.form(&sum)),
        };
        Ok(sums.into_iter().map(output).collect())
    }

    fn masks(&mut self, sums: &[StoredSum<Lwe>]) -> Result<Vec<Option<MaskStart>>, Error> {
        Ok(sums.iter().map(|sum| mask_start(&self.form(sum))).collect())
    }

    fn start(&mut self, work: Vec<(StoredSum<Lwe>, Table)>) -> Result<Self::Pending, Error> {
        let job = |(sum, table)| {
            let words = self.form(&sum);
            let mask = mask_start(&words);
            (Job::bootstrap(words, table, self.shape.order()), mask)
        };
        let (jobs, masks) = work.into_iter().map(job).unzip();
        Ok((self.runner.submit(jobs)?, masks))
    }

    fn finish(&mut self, (tickets, masks): Self::Pending) -> Result<Vec<Rotated<Lwe>>, Error> {
        let outputs = self.runner.wait(tickets)?;
        let rotated = |(output, mask): (Output, _)| {
            let results = output.into_iter().map(|words| self.in_own_width(words));
            Rotated {
                mask,
                results: results.collect(),
            }
        };
        Ok(outputs.into_iter().zip(masks).map(rotated).collect())
    }
}
