//! The `sim` device: the kernel in its shell, simulated cycle by cycle against a model of HBM. It
//! has the buffers, packing and registers of a card, and each key gets a card of its own.

use super::card::{self, CardKey};
use super::fixed::FormatOptions;
use super::turns::{Load, least_busy};
use crate::Error;
use crate::device::{Arithmetic, Device, Job, KeyMaterial, LoadedKey, Options, Output};
use crate::noise::NoiseBudget;
use fpt_hdl::{Simulator, Vcd};
use fpt_kernel::card::{Hbm, Simulated, SimulatedHost, Switching};
use fpt_kernel::fit::Request;
use fpt_kernel::rtl::Config;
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
    /// The runs of each kernel of the latest card.
    runs: Vec<u64>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(super) fn open(options: &mut Options) -> Result<Box<dyn Device>, Error> {
    let has_threads = options.peek("threads").is_some();
    let threads = options.threads()?;
    let mut request = Request {
        width: options.value("width")?,
        architecture: options.value("architecture")?,
        card: options.value("card")?.unwrap_or_default(),
        batch: options.value("batch")?,
        kernels: options.value("kernels")?,
        clock: options.value("clock")?.unwrap_or_default(),
        ..Request::default()
    };
    if let (Some(kernels), Some(reason)) = (request.kernels, request.fault()) {
        return Err(Error::setting(format_args!("kernels={kernels}"), reason));
    }
    if let Some(batch) = request
        .batch
        .filter(|batch| !(1..=Config::MOST).contains(batch))
    {
        let reason = format!("give a number from 1 to {}", Config::MOST);
        return Err(Error::setting(format_args!("batch={batch}"), reason));
    }
    let path = options.take("vcd");
    if path.is_some() && *request.kernels.get_or_insert(1) > 1 {
        return Err(Error::setting(
            "vcd",
            "a waveform shows one kernel; give kernels=1",
        ));
    }
    // Unless told otherwise, there is a run in flight for each kernel that the card may get.
    let most_kernels = request.width.map_or(request.card.dies(), |_| 1);
    let threads = if has_threads {
        threads
    } else {
        threads.max(request.kernels.unwrap_or(most_kernels))
    };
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
        let key_switch = card::switching_of(key, self.switching) == Switching::Card;
        let build = self.request.build(&fixed.plan, key_switch);
        let build = build.map_err(|refusal| Error::UnsupportedKey(refusal.to_string()))?;
        let shell = build
            .shell
            .map_err(|error| Error::UnsupportedKey(error.to_string()))?;
        let mut counts = lock(&self.counts);
        counts.shape = Some(shell.map.layout.config);
        counts.runs = vec![0; build.kernels];
        drop(counts);
        let waveform = self.waveform(&shell)?;
        // Kernels share no HBM channel, so each has a simulator and a memory of its own.
        let kernel = |_| {
            let mut card = Simulated::new(&shell, self.memory);
            card.watch(watcher(&shell, self.counts.clone(), waveform.clone()));
            let host = Arc::new(SimulatedHost::new(card));
            Ok(SimKernel {
                key: CardKey::load(NAME, host.clone(), &fixed, key, self.switching)?,
                host,
                load: Load::default(),
            })
        };
        Ok(Box::new(SimKey {
            kernels: (0..build.kernels)
                .map(kernel)
                .collect::<Result<_, Error>>()?,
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
            "kernels" => counts.shape.map(|_| counts.runs.len().to_string()),
            "runs-per-kernel" => list(&counts.runs),
            "cycles-per-cmux" => list(&counts.intervals),
            "latency-cycles" => counts.latency.map(|cycles| cycles.to_string()),
            _ => None,
        }
    }
}

fn list<'a>(numbers: impl IntoIterator<Item = &'a u64>) -> Option<String> {
    let numbers = numbers.into_iter().map(u64::to_string);
    numbers.reduce(|all, next| format!("{all},{next}"))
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

struct SimKernel {
    key: CardKey<SimulatedHost>,
    host: Arc<SimulatedHost>,
    load: Load,
}

struct SimKey {
    kernels: Vec<SimKernel>,
    waveform: Option<Arc<Mutex<Waveform>>>,
    counts: Arc<Mutex<Counts>>,
}

impl LoadedKey for SimKey {
    fn run(&self, jobs: &[Job]) -> Result<Vec<Output>, Error> {
        let loads = self.kernels.iter().map(|kernel| &kernel.load);
        let (_turn, index) = least_busy(loads.zip(0..)).expect("a card has a kernel");
        let kernel: &SimKernel = &self.kernels[index];
        if let Some(runs) = lock(&self.counts).runs.get_mut(index) {
            *runs += 1;
        }
        let now = || kernel.host.with_card(|card| card.cycle());
        let start = now();
        let outputs = kernel.key.run(jobs);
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
