//! The `sim` device: the kernel in its shell, simulated cycle by cycle against a model of HBM. It
//! has the buffers, packing and registers of a card, and each key gets a card of its own.

use super::card::{self, CardKey};
use super::fixed::FormatOptions;
use crate::Error;
use crate::device::{Arithmetic, Device, Job, KeyMaterial, LoadedKey, Options, Output};
use crate::noise::NoiseBudget;
use fpt_hdl::{Simulator, Vcd};
use fpt_kernel::card::{Hbm, Options as ShellOptions, Simulated, SimulatedHost, Switching};
use fpt_kernel::rtl::{Config, Request};
use fpt_kernel::shell::Shell;
use std::collections::BTreeSet;
use std::fs::File;
use std::io::{self, BufWriter};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

const NAME: &str = "sim";

struct SimDevice {
    formats: FormatOptions,
    request: Request,
    switching: Switching,
    memory: Hbm,
    threads: usize,
    /// The waveform's file until a key takes it, and the levels of instances to show.
    waves: Option<(Mutex<Option<File>>, usize)>,
    counts: Arc<Mutex<Counts>>,
}

/// What the simulator has counted, for all keys together.
#[derive(Default)]
struct Counts {
    /// The shape of the latest kernel.
    shape: Option<Config>,
    /// Each number of cycles that has passed from one CMUX to the next within a run.
    intervals: BTreeSet<u64>,
    /// The latest run's cycles, from its start to its results.
    latency: Option<u64>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(super) fn open(options: &mut Options) -> Result<Box<dyn Device>, Error> {
    let threads = options.threads()?;
    let request = Request {
        width: options.value("width")?,
        architecture: options.value("architecture")?,
        card: options.value("card")?.unwrap_or_default(),
        batch: options.value("batch")?,
    };
    if let Some(batch) = request
        .batch
        .filter(|batch| !(1..=Config::MOST).contains(batch))
    {
        let reason = format!("give a number from 1 to {}", Config::MOST);
        return Err(Error::setting(format_args!("batch={batch}"), reason));
    }
    let path = options.take("vcd");
    let depth = options.value("vcd-depth")?;
    let switching = card::switching(options)?;
    let memory = Hbm {
        stalls: options.value("stalls")?,
        ..Hbm::default()
    };
    let formats = FormatOptions::take(options)?;
    // Emptying the file waits for a key, so that a mistyped option destroys nothing.
    let create = |path| {
        let file = File::options().create(true).append(true).open(path);
        file.map_err(|error| Error::setting(format_args!("vcd={path}"), error))
    };
    let file = path.map(create).transpose()?;
    Ok(Box::new(SimDevice {
        formats,
        request,
        switching,
        memory,
        threads: if file.is_some() { 1 } else { threads },
        waves: file.map(|file| (Mutex::new(Some(file)), depth.unwrap_or(0))),
        counts: Arc::default(),
    }))
}

impl SimDevice {
    fn waveform(&self, shell: &Shell) -> Result<Option<Arc<Mutex<Waveform>>>, Error> {
        let Some((file, depth)) = &self.waves else {
            return Ok(None);
        };
        let file = lock(file).take().ok_or_else(|| {
            Error::setting(
                "vcd",
                "a waveform shows one kernel; open another backend for another key",
            )
        })?;
        let start = || {
            if file.metadata()?.is_file() {
                file.set_len(0)?;
            }
            Vcd::new(BufWriter::new(file), &shell.design, *depth)
        };
        let vcd = start().map_err(|error| {
            Error::device(NAME, format_args!("cannot write the waveform: {error}"))
        })?;
        Ok(Some(Arc::new(Mutex::new(Waveform { vcd, error: None }))))
    }
}

impl Device for SimDevice {
    fn name(&self) -> &str {
        NAME
    }

    fn load(&self, key: &KeyMaterial) -> Result<Box<dyn LoadedKey>, Error> {
        let fixed = self.formats.load(key)?;
        let options = ShellOptions {
            key_switch: card::switching_of(key, self.switching) == Switching::Card,
            ..ShellOptions::default()
        };
        let kernel = Shell::choose_kernel(&self.request, &fixed.plan, options)
            .map_err(|refusal| Error::UnsupportedKey(refusal.to_string()))?;
        let shell = Shell::generate(&kernel.layout, options)
            .map_err(|error| Error::UnsupportedKey(error.to_string()))?;
        lock(&self.counts).shape = Some(kernel.layout.config);
        let waveform = self.waveform(&shell)?;
        let mut card = Simulated::new(&shell, self.memory);
        card.watch(watcher(&shell, self.counts.clone(), waveform.clone()));
        let host = Arc::new(SimulatedHost::new(card));
        Ok(Box::new(SimKey {
            key: CardKey::load(NAME, host.clone(), &fixed, key, self.switching)?,
            host,
            waveform,
            counts: self.counts.clone(),
        }))
    }

    fn arithmetic(&self) -> Arithmetic {
        Arithmetic::FixedPoint
    }

    fn noise(&self, stock: &NoiseBudget) -> Result<NoiseBudget, Error> {
        self.formats.noise(stock)
    }

    fn batch_size(&self) -> usize {
        self.request.batch.unwrap_or(Config::BATCH)
    }

    fn runs_in_flight(&self) -> usize {
        self.threads
    }

    fn property(&self, name: &str) -> Option<String> {
        let counts = lock(&self.counts);
        match name {
            "formats" => Some(self.formats.text().to_owned()),
            "threads" => Some(self.threads.to_string()),
            "description" => Some(
                "the kernel's netlist, simulated cycle by cycle; seconds to minutes a batch".into(),
            ),
            "shape" => counts.shape.map(|config| config.to_string()),
            "cycles-per-cmux" => counts
                .intervals
                .iter()
                .map(u64::to_string)
                .reduce(|all, next| format!("{all},{next}")),
            "latency-cycles" => counts.latency.map(|cycles| cycles.to_string()),
            _ => None,
        }
    }
}

struct Waveform {
    vcd: Vcd<BufWriter<File>>,
    /// The first write that failed since the last run ended.
    error: Option<io::Error>,
}

/// What is done on every cycle: CMUXes are timed, and the waveform is sampled.
fn watcher(
    shell: &Shell,
    counts: Arc<Mutex<Counts>>,
    waveform: Option<Arc<Mutex<Waveform>>>,
) -> impl FnMut(&Simulator) + Send + use<> {
    let cmux = shell.cmux();
    let each_batch = shell.map.layout.shape().lwe_dimension * shell.map.batch();
    let mut seen = 0usize;
    let mut last_cycle = 0;
    move |simulator| {
        if simulator.peek(cmux) == 1 {
            if !seen.is_multiple_of(each_batch) {
                lock(&counts)
                    .intervals
                    .insert(simulator.cycle() - last_cycle);
            }
            seen += 1;
            last_cycle = simulator.cycle();
        }
        if let Some(mut waveform) = waveform.as_deref().map(lock)
            && waveform.error.is_none()
        {
            waveform.error = waveform.vcd.sample(simulator).err();
        }
    }
}

struct SimKey {
    key: CardKey<SimulatedHost>,
    host: Arc<SimulatedHost>,
    waveform: Option<Arc<Mutex<Waveform>>>,
    counts: Arc<Mutex<Counts>>,
}

impl LoadedKey for SimKey {
    fn run(&self, jobs: &[Job]) -> Result<Vec<Output>, Error> {
        let now = || self.host.with_card(|card| card.cycle());
        let start = now();
        let outputs = self.key.run(jobs);
        let latency = now() - start;
        lock(&self.counts).latency = Some(latency);
        if let Some(mut waveform) = self.waveform.as_deref().map(lock)
            && let Some(error) = waveform.error.take().or_else(|| waveform.vcd.flush().err())
        {
            return Err(Error::device(
                NAME,
                format_args!("cannot write the waveform: {error}"),
            ));
        }
        outputs
    }
}
