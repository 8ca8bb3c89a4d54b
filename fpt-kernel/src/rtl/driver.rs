//! Runs bootstraps on a simulated kernel, by speaking the protocol of `ports`.

use std::collections::BTreeMap;
use std::io;

use super::kernel::Kernel;
use super::layout::Layout;
use crate::model::{BootstrapKey, Rotation};
use fpt_hdl::{Input, Output, Simulator};

/// What the kernel made of a job.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Outcome {
    /// What [`Layout::sample`] makes ciphertexts from.
    pub words: Vec<i64>,
    /// Whether any value overflowed on the way.
    pub overflow: bool,
}

/// A stream that the host may hold up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stream {
    /// Tables and bodies.
    Job,
    /// Mask coefficients.
    Mask,
    /// The bootstrapping key.
    Key,
    /// Extracted ciphertexts.
    Result,
}

/// The surroundings of a run. `()` never stalls and watches nothing.
pub trait Bench {
    /// Whether to hold `stream` up on this cycle.
    fn stalls(&mut self, _stream: Stream) -> bool {
        false
    }

    /// Sees every cycle once it has settled. An error ends the run.
    fn watch(&mut self, _simulator: &Simulator) -> io::Result<()> {
        Ok(())
    }
}

impl Bench for () {}

/// The results of a run, and its cycle counts.
#[derive(Clone, Debug, Default)]
pub struct Run {
    /// One for each job.
    pub outcomes: Vec<Outcome>,
    /// Cycles from the first CMUX to the last word of the result.
    pub latency: u64,
    /// How often each number of cycles passed from one CMUX to the next.
    pub cmux_intervals: BTreeMap<u64, u64>,
}

/// Up to a batch of jobs, and the distinct tables that they use.
#[derive(Default)]
struct Batch<'a> {
    tables: Vec<&'a [i64]>,
    /// The index of each job's table, and its ciphertext.
    jobs: Vec<(usize, &'a [usize])>,
}

impl Batch<'_> {
    /// Coefficient `index` in `slot`; empty slots hold zeros.
    fn coefficient(&self, slot: usize, index: usize) -> i128 {
        self.jobs
            .get(slot)
            .map_or(0, |(_, switched)| switched[index] as i128)
    }
}

/// The host's end of a ready/valid stream.
struct Port {
    stream: Stream,
    ours: Input,
    theirs: Output,
    offered: bool,
    /// Words moved so far.
    moved: usize,
}

impl Port {
    fn new(simulator: &Simulator, stream: Stream, ours: &str, theirs: &str) -> Self {
        Self {
            stream,
            ours: simulator.input(ours),
            theirs: simulator.output(theirs),
            offered: false,
            moved: 0,
        }
    }

    /// Offers word `moved` if there are `available` words and the bench allows it.
    fn offer(
        &mut self,
        simulator: &mut Simulator,
        available: usize,
        bench: &mut impl Bench,
    ) -> bool {
        self.offered = self.moved < available && !bench.stalls(self.stream);
        simulator.set(self.ours, self.offered);
        self.offered
    }

    fn complete(&mut self, simulator: &Simulator) -> bool {
        let moves = self.offered && simulator.get(self.theirs) == 1;
        self.moved += usize::from(moves);
        moves
    }
}

/// A simulated kernel and its host.
#[derive(Debug)]
pub struct Driver {
    /// The kernel's state, to scramble or to trace.
    pub simulator: Simulator,
    layout: Layout,
}

impl Driver {
    /// Compiles the kernel for simulation.
    pub fn new(kernel: &Kernel) -> Self {
        Self {
            simulator: Simulator::new(&kernel.design),
            layout: kernel.layout.clone(),
        }
    }

    fn batches<'a>(&self, jobs: &[Rotation<'a>]) -> Vec<Batch<'a>> {
        let config = self.layout.config;
        let mut batches: Vec<Batch> = Vec::new();
        for job in jobs {
            let has_room = |batch: &Batch| {
                batch.jobs.len() < config.batch
                    && (batch.tables.len() < config.tables || batch.tables.contains(&job.table))
            };
            if !batches.last().is_some_and(has_room) {
                batches.push(Batch::default());
            }
            let batch = batches.last_mut().expect("one was just added");
            let table = batch
                .tables
                .iter()
                .position(|&table| table == job.table)
                .unwrap_or(batch.tables.len());
            if table == batch.tables.len() {
                batch.tables.push(job.table);
            }
            batch.jobs.push((table, job.switched));
        }
        batches
    }

    /// Resets the kernel, and runs `jobs` through it in batches, back to back.
    pub fn run(
        &mut self,
        key: &BootstrapKey,
        jobs: &[Rotation],
        bench: &mut impl Bench,
    ) -> io::Result<Run> {
        let batches = self.batches(jobs);
        let Self { simulator, layout } = self;
        let (shape, slots) = (layout.shape(), layout.config.batch);
        let steps = shape.lwe_dimension;
        let words = layout.result_words();
        let table_words = shape.columns() * shape.polynomial_size;
        if jobs
            .iter()
            .any(|job| job.table.len() != table_words || job.switched.len() != steps + 1)
        {
            return Err(io::Error::new(
                io::ErrorKind::InvalidInput,
                "a job's size does not suit the kernel",
            ));
        }

        let [reset, table_write, table_index, table_position, table_data] = [
            "reset",
            "table_write",
            "table_index",
            "table_position",
            "table_data",
        ]
        .map(|name| simulator.input(name));
        let [job_table, job_body, mask_data, key_data] =
            ["job_table", "job_body", "mask_data", "key_data"].map(|name| simulator.input(name));
        let [result_data, result_overflow, started, cmux] =
            ["result_data", "result_overflow", "started", "cmux"]
                .map(|name| simulator.output(name));
        let mut job = Port::new(simulator, Stream::Job, "job_valid", "job_ready");
        let mut mask = Port::new(simulator, Stream::Mask, "mask_valid", "mask_ready");
        let mut keys = Port::new(simulator, Stream::Key, "key_valid", "key_ready");
        let mut result = Port::new(simulator, Stream::Result, "result_ready", "result_valid");

        for input in [job.ours, mask.ours, keys.ours, result.ours, table_write] {
            simulator.set(input, false);
        }
        for cycle in 0..RESET_CYCLES {
            simulator.set(reset, cycle == 0);
            simulator.settle();
            bench.watch(simulator)?;
            simulator.tick();
        }

        let key_lanes = layout.key_lanes();
        let key_transfers = layout.key_transfers();
        let mut ggsw = (usize::MAX, Vec::new());
        let (mut tabled, mut written, mut begun) = (0, 0, 0);
        let mut outcomes = vec![Outcome::default(); batches.len() * slots];
        let (mut run, mut first_cmux, mut last_cmux) = (Run::default(), None, None);
        let mut last_progress = simulator.cycle();
        while result.moved < batches.len() * slots * words {
            // A batch's tables go in once the batch before it has read its own.
            let writing = batches.get(tabled).filter(|_| tabled <= begun);
            simulator.set(table_write, writing.is_some());
            if let Some(batch) = writing {
                let (index, position) = (written / table_words, written % table_words);
                simulator.set(table_index, index as i128);
                simulator.set(table_position, position as i128);
                simulator.set(table_data, batch.tables[index][position]);
                written = (written + 1) % (batch.tables.len() * table_words);
                tabled += usize::from(written == 0);
            }
            if job.offer(simulator, tabled * slots, bench) {
                let (batch, slot) = (&batches[job.moved / slots], job.moved % slots);
                simulator.set(
                    job_table,
                    batch.jobs.get(slot).map_or(0, |&(table, _)| table as i128),
                );
                simulator.set(job_body, batch.coefficient(slot, steps));
            }
            if mask.offer(simulator, batches.len() * steps * slots, bench) {
                let row = mask.moved / slots;
                simulator.set(
                    mask_data,
                    batches[row / steps].coefficient(mask.moved % slots, row % steps),
                );
            }
            if keys.offer(simulator, batches.len() * steps * key_transfers, bench) {
                let step = keys.moved / key_transfers % steps;
                if ggsw.0 != step {
                    ggsw = (step, layout.key_stream(key.ggsw(step)));
                }
                for (lane, &word) in ggsw.1[keys.moved % key_transfers * key_lanes..][..key_lanes]
                    .iter()
                    .enumerate()
                {
                    simulator.set_lane(key_data, lane, word);
                }
            }
            result.offer(simulator, usize::MAX, bench);

            simulator.settle();
            bench.watch(simulator)?;
            let cycle = simulator.cycle();
            let outcome =
                &mut outcomes[result.moved / (slots * words) * slots + result.moved % slots];
            if result.complete(simulator) {
                outcome.words.push(simulator.get(result_data) as i64);
                outcome.overflow |= simulator.get(result_overflow) == 1;
                last_progress = cycle;
            }
            if [&mut job, &mut mask, &mut keys]
                .map(|port| port.complete(simulator))
                .contains(&true)
                || writing.is_some()
            {
                last_progress = cycle;
            }
            begun += simulator.get(started) as usize;
            if simulator.get(cmux) == 1 {
                first_cmux.get_or_insert(cycle);
                if let Some(last) = last_cmux.replace(cycle) {
                    *run.cmux_intervals.entry(cycle - last).or_default() += 1;
                }
            }
            simulator.tick();
            if cycle - last_progress > IDLE_TURNS * layout.cycles_per_turn() as u64 {
                return Err(io::Error::new(
                    io::ErrorKind::TimedOut,
                    format!("the kernel stopped at cycle {last_progress}"),
                ));
            }
        }

        run.latency = first_cmux.map_or(0, |first| simulator.cycle() - first);
        let real = |(batch, outcomes): (&Batch, &[Outcome])| outcomes[..batch.jobs.len()].to_vec();
        run.outcomes = batches
            .iter()
            .zip(outcomes.chunks(slots))
            .flat_map(real)
            .collect();
        Ok(run)
    }
}

/// Cycles from the start of a reset until every output is known.
pub const RESET_CYCLES: usize = 4;

/// Turns without a word on any port, after which the kernel has hung.
const IDLE_TURNS: u64 = 32;
