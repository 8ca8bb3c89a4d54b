//! The example's device with one fault, each of a kind that a real device could have.

use crate::custom_device::Textbook;
use fpt_backend::Error;
use fpt_backend::device::graph::{GraphRun, Lwe, RoundDone, Sum, Value};
use fpt_backend::device::{
    Arithmetic, Device, Encoding, Job, KeyKind, KeyMaterial, KeyShape, KeySwitch, LoadedKey,
    Output, Table,
};
use fpt_backend::noise::NoiseBudget;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    PanicsInLoad,
    ReversesOutputs,
    UsesOneTableARun,
    KeepsOneKeyAShape,
    /// Ignores the key's modulus switch where no key switch comes first.
    RoundsPlainly,
    /// Ignores it only where one does.
    RoundsPlainlyAfterASwitch,
    /// Is wrong when a run is all gates.
    NegatesOnItsFastPath,
    DiffersOnALoneJob,
    ClaimsFixedPoint,
    HidesRotationNoise,
    HidesKeySwitchNoise,
    /// Takes whole graphs, and leaves out the constants of their outputs.
    DropsConstants,
    /// Takes whole graphs, and runs each node as it stands.
    RefreshesNoRepeat,
    SharesScratchBetweenKeys,
    FreesAllKeysWithOne,
    /// No fault: it takes boolean keys only, and reports no noise.
    OffersLittle,
}

pub struct Broken {
    fault: Fault,
    shared: Arc<Shared>,
}

#[derive(Default)]
struct Shared {
    first_key: OnceLock<Arc<dyn LoadedKey>>,
    keys_loaded: AtomicUsize,
    /// The key of the latest run to start.
    scratch: Mutex<usize>,
    is_freed: AtomicBool,
}

struct BrokenKey {
    fault: Fault,
    shared: Arc<Shared>,
    number: usize,
    shape: KeyShape,
    sound: Arc<dyn LoadedKey>,
}

impl Broken {
    pub fn new(fault: Fault) -> Self {
        Self {
            fault,
            shared: Arc::default(),
        }
    }
}

impl Device for Broken {
    fn name(&self) -> &str {
        "broken"
    }

    fn key_kinds(&self) -> &[KeyKind] {
        match self.fault {
            Fault::OffersLittle => &[KeyKind::Boolean],
            _ => &[KeyKind::Boolean, KeyKind::Shortint],
        }
    }

    fn arithmetic(&self) -> Arithmetic {
        match self.fault {
            Fault::ClaimsFixedPoint => Arithmetic::FixedPoint,
            _ => Arithmetic::Unstated,
        }
    }

    fn noise(&self, stock: &NoiseBudget) -> Result<NoiseBudget, Error> {
        match self.fault {
            Fault::OffersLittle => Err(Error::UnknownNoise("it does not say".into())),
            _ => Ok(stock.clone()),
        }
    }

    fn load(&self, key: &KeyMaterial) -> Result<Box<dyn LoadedKey>, Error> {
        assert!(self.fault != Fault::PanicsInLoad);
        assert!(self.fault != Fault::OffersLittle || key.shape().encoding == Encoding::Boolean);
        let mut sound: Arc<dyn LoadedKey> = Textbook.load(key)?.into();
        if self.fault == Fault::KeepsOneKeyAShape {
            sound = self.shared.first_key.get_or_init(|| sound).clone();
        }
        Ok(Box::new(BrokenKey {
            fault: self.fault,
            shared: self.shared.clone(),
            number: self.shared.keys_loaded.fetch_add(1, SeqCst),
            shape: key.shape(),
            sound,
        }))
    }
}

impl LoadedKey for BrokenKey {
    fn run(&self, jobs: &[Job]) -> Result<Vec<Output>, Error> {
        let is_spoilt = self.is_spoilt(jobs);
        let misread: Result<Vec<_>, _> = jobs.iter().map(|job| self.misread(job, jobs)).collect();
        let mut outputs = self.sound.run(&misread?)?;
        let is_gate = |job: &Job| job.switches_after() && is_constant(job.table().unwrap());
        let negates = self.fault == Fault::NegatesOnItsFastPath && jobs.iter().all(is_gate);
        for (job, output) in jobs.iter().zip(&mut outputs) {
            if self.fault == Fault::ReversesOutputs {
                output.reverse();
            }
            for lwe in output {
                if negates {
                    lwe.iter_mut().for_each(|word| *word = word.wrapping_neg());
                }
                let error = self.added_error(job, lwe[0]) + i64::from(is_spoilt);
                let body = lwe.last_mut().unwrap();
                *body = body.wrapping_add_signed(error);
            }
        }
        Ok(outputs)
    }

    fn takes_graphs(&self) -> bool {
        matches!(self.fault, Fault::DropsConstants | Fault::RefreshesNoRepeat)
    }

    fn run_graph(&self, run: GraphRun) -> Result<Vec<Vec<Value>>, Error> {
        let add_up = |sum: &Sum, constant, values: &[Lwe]| {
            let mut words = vec![0; self.shape.lwe_dimension + 1];
            Lwe::Clear(constant).add_to(&mut words, 1);
            for term in sum.terms() {
                values[term.value as usize].add_to(&mut words, term.weight);
            }
            words
        };
        let mut results = Vec::new();
        for instance in run.instances {
            let mut values: Vec<_> = instance.into_iter().map(|value| value.lwe).collect();
            for node in run.graph.nodes() {
                let input = add_up(&node.sum, node.sum.constant(), &values);
                let table = run.graph.lookup(node).table(self.shape.polynomial_size)?;
                let job = Job::bootstrap(input, table, KeySwitch::After);
                let output = self.sound.run(&[job])?.remove(0);
                values.extend(output.iter().map(|lwe| Lwe::narrowed(lwe)));
                (run.report)(RoundDone {
                    bootstraps: 1,
                    results: output.len(),
                    is_refresh: false,
                });
            }
            let output = |sum: &Sum| {
                let constant = sum.constant() * u64::from(self.fault != Fault::DropsConstants);
                Value::from_caller(Lwe::narrowed(&add_up(sum, constant, &values)))
            };
            results.push(run.graph.outputs().iter().map(output).collect());
        }
        Ok(results)
    }
}

fn is_constant(table: &Table) -> bool {
    let words = table.polynomial();
    words.iter().all(|&word| word == words[0])
}

impl BrokenKey {
    /// Whether the last bit of each of this run's results is off.
    fn is_spoilt(&self, jobs: &[Job]) -> bool {
        match self.fault {
            Fault::DiffersOnALoneJob => jobs.len() == 1,
            Fault::FreesAllKeysWithOne => self.shared.is_freed.load(SeqCst),
            Fault::SharesScratchBetweenKeys => {
                *self.shared.scratch.lock().unwrap() = self.number;
                std::thread::sleep(Duration::from_millis(20));
                *self.shared.scratch.lock().unwrap() != self.number
            }
            _ => false,
        }
    }

    /// The job that is done in place of `job`.
    fn misread(&self, job: &Job, run: &[Job]) -> Result<Job, Error> {
        let Some(mut table) = job.table().cloned() else {
            return Ok(job.clone());
        };
        let mut input = job.input().to_vec();
        let mut key_switch = match (job.switches_before(), job.switches_after()) {
            (true, _) => KeySwitch::Before,
            (_, true) => KeySwitch::After,
            _ => KeySwitch::Omitted,
        };
        match self.fault {
            Fault::UsesOneTableARun => {
                let first = run.iter().find_map(Job::table).unwrap();
                table = first.clone().with_outputs(table.outputs());
            }
            Fault::RoundsPlainly if !job.switches_before() => self.round(&mut input),
            Fault::RoundsPlainlyAfterASwitch if job.switches_before() => {
                input = self
                    .sound
                    .run(&[Job::key_switch(input)])?
                    .remove(0)
                    .remove(0);
                self.round(&mut input);
                key_switch = KeySwitch::Omitted;
            }
            Fault::HidesKeySwitchNoise if job.switches_before() => {
                input = self.run(&[Job::key_switch(input)])?.remove(0).remove(0);
                key_switch = KeySwitch::Omitted;
            }
            _ => {}
        }
        Ok(Job::bootstrap(input, table, key_switch))
    }

    /// Rounds to whole rotations, which leaves the key's own modulus switch nothing to do.
    fn round(&self, lwe: &mut [u64]) {
        let step = (1 << 63) / self.shape.polynomial_size as u64;
        for word in lwe {
            *word = word.wrapping_add(step / 2) / step * step;
        }
    }

    /// About three times the step's σ on the toy key, with a sign that `coin` decides. That is far
    /// too little to decrypt wrongly.
    fn added_error(&self, job: &Job, coin: u64) -> i64 {
        let size = match (self.fault, job.table()) {
            (Fault::HidesRotationNoise, Some(_)) => 2.5e-4,
            (Fault::HidesKeySwitchNoise, None) => 1.8e-3,
            _ => 0.0,
        };
        let sign = if coin >> 63 == 0 { 1.0 } else { -1.0 };
        (sign * size * 2f64.powi(64)) as i64
    }
}

impl Drop for BrokenKey {
    fn drop(&mut self) {
        self.shared.is_freed.store(true, SeqCst);
    }
}
