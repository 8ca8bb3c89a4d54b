//! A graph run's ciphertexts on one GPU, and the queue of its rounds.
//!
//! One round computes at a time. The next is launched the moment that it ends, before the host
//! looks at its results, so the scheduler works while the GPU does.

use super::arena::{Arena, Slot};
use super::round::{Purpose, Round};
use crate::driver::{Download, Stream};
use crate::fault::Fault;
use crate::gpu::{Claim, Gpu};
use crate::key::{GpuKey, read_masks};
use crate::threads::map_in_parallel;
use fpt_core::graph::{Lwe, MaskStart};
use fpt_core::{Error, Table};
use fpt_graph::encrypted::{Rotated, StoredSum, ValueStore};
use std::collections::{HashMap, VecDeque};
use std::rc::Rc;

/// The share of a GPU's memory beyond which a run's values make the scheduler hold back.
const MEMORY_SHARE: usize = 16;

/// Outputs take fresh pages of the host's, which is slow. So each thread reads this many bytes.
const BYTES_PER_READER: usize = 1 << 20;

/// The most threads that read one round's outputs.
const MOST_READERS: usize = 4;

pub(super) struct GpuStore<'a> {
    gpu: &'a Gpu,
    key: &'a GpuKey,
    /// Rounds are numbered from 0 as they are made, and end in that order.
    rounds_made: usize,
    rounds_ended: usize,
    waiting: VecDeque<Round>,
    running: Option<Running<'a>>,
    /// By number, until their results are asked for.
    ended: HashMap<usize, (Stream, Download)>,
    /// After the rounds, whose streams finish as they are dropped.
    arena: Arena<'a>,
}

struct Running<'a> {
    round: Round,
    download: Download,
    _claim: Claim<'a>,
}

/// A round of bootstraps, and the slots that it fills.
pub(super) struct Pending {
    number: usize,
    results: Vec<Vec<Rc<Slot>>>,
}

impl<'a> GpuStore<'a> {
    pub(super) fn new(gpu: &'a Gpu, key: &'a GpuKey) -> Self {
        Self {
            gpu,
            key,
            rounds_made: 0,
            rounds_ended: 0,
            waiting: VecDeque::new(),
            running: None,
            ended: HashMap::new(),
            arena: Arena::new(gpu, key.values.bytes),
        }
    }

    /// Queues a round, and gives its number.
    fn submit(&mut self, round: Round) -> Result<usize, Fault> {
        self.waiting.push_back(round);
        self.launch_next()?;
        self.rounds_made += 1;
        Ok(self.rounds_made - 1)
    }

    fn launch_next(&mut self) -> Result<(), Fault> {
        if self.running.is_none()
            && let Some(mut round) = self.waiting.pop_front()
        {
            let claim = self.gpu.claim(round.bootstraps());
            self.running = Some(Running {
                download: round.launch(self.key, self.gpu.load())?,
                round,
                _claim: claim,
            });
        }
        Ok(())
    }

    /// Waits for round `number`, and lets `read` have what it has downloaded.
    fn collect<T>(&mut self, number: usize, read: impl FnOnce(&[u8]) -> T) -> Result<T, Fault> {
        while self.rounds_ended <= number {
            let Running {
                mut round,
                download,
                _claim: claim,
            } = self
                .running
                .take()
                .expect("a round that has not ended runs or waits");
            self.gpu.finish(&mut round.stream)?;
            drop(claim);
            self.launch_next()?;
            self.ended
                .insert(self.rounds_ended, (round.stream, download));
            self.rounds_ended += 1;
        }
        let (stream, download) = self
            .ended
            .remove(&number)
            .expect("a round is collected once");
        let result = read(stream.received(&download));
        self.gpu.return_stream(stream)?;
        Ok(result)
    }

    /// Forms sums in a round of their own, and waits for it.
    fn fetch<'s, T>(
        &mut self,
        purpose: Purpose,
        sums: impl Iterator<Item = &'s StoredSum<Rc<Slot>>>,
        read: impl FnOnce(&[u8]) -> T,
    ) -> Result<T, Fault> {
        let round = Round::upload(self.key, self.gpu.take_stream()?, purpose, sums)?;
        let number = self.submit(round)?;
        self.collect(number, read)
    }

    fn start_bootstraps(
        &mut self,
        work: &[(StoredSum<Rc<Slot>>, Table)],
    ) -> Result<Pending, Fault> {
        let tables: Vec<_> = work.iter().map(|(_, table)| table).collect();
        let slots = |table: &&Table| {
            table
                .outputs()
                .iter()
                .map(|_| self.arena.result())
                .collect()
        };
        let results = tables.iter().map(slots).collect::<Result<Vec<_>, _>>()?;
        let mut stream = self.gpu.take_stream()?;
        let purpose = Purpose::bootstraps(self.key, &mut stream, &tables, &results)?;
        let round = Round::upload(self.key, stream, purpose, work.iter().map(|(sum, _)| sum))?;
        let number = self.submit(round)?;
        Ok(Pending { number, results })
    }
}

impl ValueStore for GpuStore<'_> {
    type Handle = Rc<Slot>;
    type Pending = Pending;

    fn round(&self) -> usize {
        self.key.round
    }

    fn value_bytes(&self) -> usize {
        self.key.values.bytes
    }

    fn memory(&self) -> usize {
        self.gpu.card().memory_bytes / MEMORY_SHARE
    }

    fn upload(&mut self, ciphertexts: Vec<Lwe>) -> Result<Vec<Rc<Slot>>, Error> {
        let slots = ciphertexts.into_iter().map(|lwe| self.arena.input(lwe));
        slots.collect::<Result<_, _>>().map_err(self.gpu.blame())
    }

    fn download(&mut self, sums: Vec<StoredSum<Rc<Slot>>>) -> Result<Vec<Lwe>, Error> {
        let key = self.key;
        let computed = sums.iter().filter(|sum| as_input(sum).is_none());
        let computed = self.fetch(Purpose::Outputs, computed, |rows| read_outputs(key, rows));
        let mut computed = computed.map_err(self.gpu.blame())?.into_iter();
        let outputs = sums
            .iter()
            .filter_map(|sum| as_input(sum).or_else(|| computed.next()));
        Ok(outputs.collect())
    }

    fn masks(&mut self, sums: &[StoredSum<Rc<Slot>>]) -> Result<Vec<Option<MaskStart>>, Error> {
        let masks = self.fetch(Purpose::Masks, sums.iter(), read_masks);
        masks.map_err(self.gpu.blame())
    }

    fn start(&mut self, work: Vec<(StoredSum<Rc<Slot>>, Table)>) -> Result<Pending, Error> {
        self.start_bootstraps(&work).map_err(self.gpu.blame())
    }

    fn finish(&mut self, pending: Pending) -> Result<Vec<Rotated<Rc<Slot>>>, Error> {
        let masks = self.collect(pending.number, read_masks);
        let both = masks
            .map_err(self.gpu.blame())?
            .into_iter()
            .zip(pending.results);
        Ok(both
            .map(|(mask, results)| Rotated { mask, results })
            .collect())
    }
}

/// The input that `sum` is, unchanged, if it is one.
fn as_input(sum: &StoredSum<Rc<Slot>>) -> Option<Lwe> {
    match &sum.terms[..] {
        [(slot, 1)] if sum.constant == 0 => slot.input.clone(),
        _ => None,
    }
}

fn read_outputs(key: &GpuKey, rows: &[u8]) -> Vec<Lwe> {
    let row_bytes = key.values.bytes;
    let share = BYTES_PER_READER.max(rows.len().div_ceil(MOST_READERS));
    let read = |row: &[u8]| key.plan.width.read_value(row, key.plan.shape.encoding);
    let read_all = |share: &[u8]| Vec::from_iter(share.chunks_exact(row_bytes).map(read));
    let shares = map_in_parallel(rows.chunks(share.next_multiple_of(row_bytes)), read_all);
    shares.into_iter().flatten().collect()
}
