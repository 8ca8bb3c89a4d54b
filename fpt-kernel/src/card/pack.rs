//! Keys and runs as the words that [`Map`] describes, and results back from them.

use super::{BURST, CardError, Map, Steps, status};
use crate::arithmetic::{to_torus, wrap};
use crate::model::{BootstrapKey, KeySwitchKey, Rotation};

/// Up to a batch of jobs of one kind.
#[derive(Clone, Copy, Debug)]
pub enum Work<'a> {
    /// Each gives all the words of a result, for [`Map::sample`].
    Bootstrap(&'a [Rotation<'a>]),
    /// Each gives the short ciphertext of its coefficient 0.
    BootstrapThenSwitch(&'a [Rotation<'a>]),
    /// Each long ciphertext gives a short one.
    Switch(&'a [&'a [u64]]),
}

impl Work<'_> {
    /// What the run does.
    pub fn steps(&self) -> Steps {
        match self {
            Self::Bootstrap(_) => Steps::Bootstrap,
            Self::BootstrapThenSwitch(_) => Steps::BootstrapThenSwitch,
            Self::Switch(_) => Steps::Switch,
        }
    }

    /// How many jobs it has.
    pub fn jobs(&self) -> usize {
        match self {
            Self::Bootstrap(jobs) | Self::BootstrapThenSwitch(jobs) => jobs.len(),
            Self::Switch(jobs) => jobs.len(),
        }
    }
}

/// Deals beats out to the buffers of their ports.
struct Stripes {
    widths: Vec<u32>,
    port_words: usize,
    ports: Vec<Vec<u32>>,
    beat: Vec<u32>,
}

impl Stripes {
    fn new(map: &Map, widths: Vec<u32>, ports: usize) -> Self {
        Self {
            widths,
            port_words: map.options.port_bits / 32,
            ports: vec![Vec::new(); ports],
            beat: Vec::new(),
        }
    }

    /// A beat with too few words ends in zeros.
    fn push(&mut self, words: impl Iterator<Item = i64>) {
        let (mut held, mut bits) = (0u128, 0);
        self.beat.clear();
        for (word, &width) in words.zip(&self.widths) {
            held |= u128::from(word as u64 & u64::MAX >> (64 - width)) << bits;
            bits += width;
            while bits >= 32 {
                self.beat.push(held as u32);
                (held, bits) = (held >> 32, bits - 32);
            }
        }
        self.beat.push(held as u32);
        self.beat.resize(self.ports.len() * self.port_words, 0);
        for (port, words) in self.ports.iter_mut().zip(self.beat.chunks(self.port_words)) {
            port.extend_from_slice(words);
        }
    }
}

impl Map {
    /// The stripes of a bootstrapping key.
    pub fn pack_key(&self, key: &BootstrapKey) -> Vec<Vec<u32>> {
        let mut stripes = Stripes::new(self, self.key_widths(), self.key_ports());
        for step in 0..self.layout.shape().lwe_dimension {
            for beat in self
                .layout
                .key_stream(key.ggsw(step))
                .chunks(self.layout.key_lanes())
            {
                stripes.push(beat.iter().copied());
            }
        }
        stripes.ports
    }

    /// The stripes of a key switching key: none if the key switch is not on the card.
    pub fn pack_key_switch_key(&self, key: &KeySwitchKey) -> Vec<Vec<u32>> {
        let mut stripes = Stripes::new(self, self.key_switch_widths(), self.key_switch_ports());
        let beats = self.row_beats() * usize::from(self.options.key_switch);
        for row in key.words().chunks(self.layout.shape().lwe_dimension + 1) {
            for beat in 0..beats {
                stripes.push(
                    row.iter()
                        .skip(beat * stripes.widths.len())
                        .map(|word| -word),
                );
            }
        }
        stripes.ports
    }

    /// Fills `words` with the inputs of a run, and returns its number of tables. Empty places
    /// in the batch hold zeros.
    pub fn pack_inputs(&self, work: Work, words: &mut Vec<u32>) -> Result<usize, CardError> {
        let refuse = |reason: String| Err(CardError::Input(reason));
        let (shape, batch) = (self.layout.shape(), self.batch());
        if !(1..=batch).contains(&work.jobs()) {
            return refuse(format!(
                "it has {} jobs, not from 1 to {batch}",
                work.jobs()
            ));
        }
        if work.steps() != Steps::Bootstrap && !self.options.key_switch {
            return refuse("it was built without a key switch".into());
        }
        words.clear();
        match work {
            Work::Switch(jobs) => {
                let length = shape.extracted_dimension() + 1;
                let dropped = 64 - self.long_bits();
                if jobs.iter().any(|lwe| lwe.len() != length) {
                    return refuse(format!("a long ciphertext does not have {length} words"));
                }
                words.resize(self.input_words(0), 0);
                for (slot, lwe) in jobs.iter().enumerate() {
                    for (row, &value) in words.chunks_exact_mut(batch).zip(*lwe) {
                        row[slot] =
                            (value >> dropped) as u32 | u32::from(value.trailing_zeros() < dropped);
                    }
                }
                Ok(0)
            }
            Work::Bootstrap(jobs) | Work::BootstrapThenSwitch(jobs) => {
                let n = shape.lwe_dimension;
                let table_words = self.layout.result_words();
                if jobs
                    .iter()
                    .any(|job| job.table.len() != table_words || job.switched.len() != n + 1)
                {
                    return refuse(format!(
                        "a job does not have {} words and a table of {table_words}",
                        n + 1
                    ));
                }
                let mut tables: Vec<&[i64]> = Vec::new();
                let mut indices = Vec::new();
                for job in jobs {
                    let known = tables
                        .iter()
                        .position(|&table| std::ptr::eq(table, job.table) || table == job.table);
                    indices.push(known.unwrap_or(tables.len()) as u32);
                    tables.extend(known.is_none().then_some(job.table));
                }
                words.extend(
                    tables
                        .iter()
                        .flat_map(|table| table.iter().map(|&word| word as u32)),
                );
                words.resize(self.input_words(tables.len()), 0);
                let (heads, masks) = words[tables.len() * table_words..].split_at_mut(batch);
                let modulo = |value: usize| (value & (2 * shape.polynomial_size - 1)) as u32;
                for (slot, (job, index)) in jobs.iter().zip(indices).enumerate() {
                    heads[slot] = index << Self::TABLE_SHIFT | modulo(job.switched[n]);
                    for (row, &value) in masks.chunks_exact_mut(batch).zip(job.switched) {
                        row[slot] = modulo(value);
                    }
                }
                Ok(tables.len())
            }
        }
    }

    /// The torus values of the first `jobs` results, if the status shows that run `tag` went well.
    pub fn unpack_results(
        &self,
        steps: Steps,
        jobs: usize,
        tag: u32,
        words: &[u32],
    ) -> Result<Vec<Vec<u64>>, CardError> {
        if words[0] >> status::TAG_SHIFT != tag {
            return Err(CardError::Stale);
        }
        // Bad data from the bus may well overflow too, so the bus comes first.
        let faults = [
            (status::KEY_READ, CardError::Bus("reading a key")),
            (
                status::INPUT_READ,
                CardError::Bus("reading ciphertexts and tables"),
            ),
            (status::RESULT_WRITE, CardError::Bus("writing results")),
            (status::OVERFLOW, CardError::Overflow),
        ];
        if let Some((_, error)) = faults.into_iter().find(|(bit, _)| words[0] & bit != 0) {
            return Err(error);
        }
        let formats = &self.layout.plan.formats;
        let bits = if steps == Steps::Bootstrap {
            formats.accumulator()
        } else {
            formats.key_switch
        };
        let rows = words[BURST..][..self.result_words(steps)].chunks_exact(self.batch());
        let result = |slot: usize| {
            rows.clone()
                .map(|row| to_torus(row[slot].into(), bits))
                .collect()
        };
        Ok((0..jobs).map(result).collect())
    }

    /// The long ciphertext of coefficient `power`, from a result of [`Work::Bootstrap`].
    pub fn sample(&self, result: &[u64], power: usize) -> Vec<u64> {
        if power == 0 {
            return result[..=self.layout.shape().extracted_dimension()].to_vec();
        }
        let bits = self.layout.word().bits();
        let words: Vec<i64> = result
            .iter()
            .map(|value| wrap((value >> (64 - bits)).into(), bits))
            .collect();
        self.layout.sample(&words, power)
    }
}
