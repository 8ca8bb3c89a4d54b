//! A key on a card: uploads it once, and takes runs through pooled buffers.
//!
//! The host does the modulus switch. So a key whose key switch comes first takes two runs a batch,
//! with the modulus switch between them. For the key switch, the host cuts a 64-bit word to two
//! bits more than is kept, and sets the last bit if any dropped bit was set. The card then rounds
//! as the model does from all 64.

use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

use super::{BURST, CardError, Identity, Map, PAGE, Runtime, Steps, Value, Work, status};
use crate::model::{self, BootstrapKey, KeySwitchKey, Plan};

/// Where the key switch is done.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Switching {
    /// On the card, whose kernel must have one.
    #[default]
    Card,
    /// On the host, with the same bits.
    Host,
}

/// Callers of [`Driver::run`] that may have a key switch alone on the card at once. Runs end in
/// order, so more would bunch up and leave the CMUX idle, and one would wait behind each bootstrap.
pub const SWITCHES_AT_ONCE: usize = 2;

/// Counts the callers that are switching keys.
#[derive(Default)]
struct Turnstile {
    inside: Mutex<usize>,
    left: Condvar,
}

struct Pass<'a>(&'a Turnstile);

impl Turnstile {
    fn enter(&self) -> Pass<'_> {
        let inside = self.inside.lock().unwrap_or_else(PoisonError::into_inner);
        let inside = self
            .left
            .wait_while(inside, |inside| *inside == SWITCHES_AT_ONCE);
        *inside.unwrap_or_else(PoisonError::into_inner) += 1;
        Pass(self)
    }
}

impl Drop for Pass<'_> {
    fn drop(&mut self) {
        *self.0.inside.lock().unwrap_or_else(PoisonError::into_inner) -= 1;
        self.0.left.notify_one();
    }
}

/// The buffers of one run, and the host's copy of either.
struct Buffers<R: Runtime> {
    inputs: R::Buffer,
    results: R::Buffer,
    words: Vec<u32>,
}

/// A run on the card. Its buffers are in use until it is passed to [`Driver::finish`].
#[must_use]
pub struct Pending<R: Runtime> {
    run: R::Run,
    buffers: Buffers<R>,
    steps: Steps,
    jobs: usize,
    tag: u32,
}

/// A key on a card. Runs that several threads make at once overlap there.
pub struct Driver<R: Runtime> {
    map: Map,
    stripes: Vec<R::Buffer>,
    host_key: Option<KeySwitchKey>,
    pool: Mutex<Vec<Buffers<R>>>,
    runs: AtomicU32,
    switches: Turnstile,
    /// Last, so that it outlives the buffers.
    runtime: Arc<R>,
}

/// A buffer that holds `words`, and then zeros.
fn upload<R: Runtime>(
    runtime: &R,
    argument: usize,
    mut words: Vec<u32>,
) -> Result<R::Buffer, CardError> {
    words.resize(words.len().max(1).next_multiple_of(PAGE / 4), 0);
    let mut buffer = runtime.allocate(argument, 4 * words.len())?;
    runtime.write(&mut buffer, &words)?;
    Ok(buffer)
}

impl<R: Runtime> Driver<R> {
    /// Checks that the kernel on the card computes `plan`, and uploads the keys.
    pub fn load(
        runtime: Arc<R>,
        plan: &Plan,
        bootstrap: &BootstrapKey,
        key_switch: &KeySwitchKey,
        switching: Switching,
    ) -> Result<Self, CardError> {
        let map = Identity::read(&*runtime)?.map(plan)?;
        if switching == Switching::Card && !map.options.key_switch {
            return Err(CardError::Input(
                "it was built without a key switch; add the device option key-switch=host".into(),
            ));
        }
        let mut stripes = map.pack_key(bootstrap);
        stripes.extend(match switching {
            Switching::Card => map.pack_key_switch_key(key_switch),
            // Every argument needs a buffer, read or not.
            Switching::Host => vec![Vec::new(); map.key_switch_ports()],
        });
        let stripes = (Map::KEYS..)
            .zip(stripes)
            .map(|(argument, words)| upload(&*runtime, argument, words));
        Ok(Self {
            stripes: stripes.collect::<Result<_, _>>()?,
            host_key: (switching == Switching::Host).then(|| key_switch.clone()),
            map,
            pool: Mutex::default(),
            runs: AtomicU32::new(0),
            switches: Turnstile::default(),
            runtime,
        })
    }

    /// The map of the kernel on the card.
    pub fn map(&self) -> &Map {
        &self.map
    }

    fn pool(&self) -> MutexGuard<'_, Vec<Buffers<R>>> {
        self.pool.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn buffers(&self) -> Result<Buffers<R>, CardError> {
        if let Some(buffers) = self.pool().pop() {
            return Ok(buffers);
        }
        let map = &self.map;
        let inputs = map.input_words(0).max(map.input_words(map.batch()));
        let results = map
            .result_words(Steps::Bootstrap)
            .max(map.result_words(Steps::Switch));
        Ok(Buffers {
            inputs: upload(&*self.runtime, Map::INPUTS, vec![0; inputs])?,
            results: upload(&*self.runtime, Map::RESULTS, vec![0; BURST + results])?,
            words: Vec::new(),
        })
    }

    /// Sends a run to the card, and returns at once.
    pub fn start(&self, work: Work) -> Result<Pending<R>, CardError> {
        let steps = work.steps();
        if steps != Steps::Bootstrap && self.host_key.is_some() {
            return Err(CardError::Input(
                "its key switching key is on the host".into(),
            ));
        }
        let mut buffers = self.buffers()?;
        let tables = self.map.pack_inputs(work, &mut buffers.words)?;
        self.runtime.write(&mut buffers.inputs, &buffers.words)?;
        // Never 0, which a new buffer holds.
        let tag = self.runs.fetch_add(1, Ordering::Relaxed) % (u32::MAX >> status::TAG_SHIFT) + 1;
        let scalars = [steps as u32, tables as u32, tag].map(Value::Scalar);
        let addresses = [&buffers.inputs, &buffers.results]
            .into_iter()
            .chain(&self.stripes);
        let arguments: Vec<_> = scalars
            .into_iter()
            .chain(addresses.map(Value::Buffer))
            .collect();
        let run = self.runtime.start(&arguments)?;
        Ok(Pending {
            run,
            buffers,
            steps,
            jobs: work.jobs(),
            tag,
        })
    }

    /// Waits for a run, and returns the torus values of each job's result.
    pub fn finish(&self, pending: Pending<R>) -> Result<Vec<Vec<u64>>, CardError> {
        let Pending {
            run,
            mut buffers,
            steps,
            jobs,
            tag,
        } = pending;
        self.runtime.wait(run)?;
        buffers.words.clear();
        buffers
            .words
            .resize(BURST + self.map.result_words(steps), 0);
        self.runtime
            .read(&mut buffers.results, &mut buffers.words)?;
        let results = self.map.unpack_results(steps, jobs, tag, &buffers.words);
        self.pool().push(buffers);
        results
    }

    /// Does any number of jobs, in overlapping runs, with the key switch wherever it was asked for.
    pub fn run(&self, work: Work) -> Result<Vec<Vec<u64>>, CardError> {
        let (plan, batch) = (&self.map.layout.plan, self.map.batch());
        let runs: Vec<Work> = match (work, &self.host_key) {
            (Work::Switch(jobs), Some(key)) => {
                let length = plan.shape.extracted_dimension() + 1;
                if jobs.iter().any(|lwe| lwe.len() != length) {
                    return Err(CardError::Input(format!(
                        "a long ciphertext does not have {length} words"
                    )));
                }
                return Ok(jobs
                    .iter()
                    .map(|lwe| model::key_switch(plan, key, lwe))
                    .collect());
            }
            (Work::BootstrapThenSwitch(jobs), Some(key)) => {
                let results = self.run(Work::Bootstrap(jobs))?;
                let switch =
                    |result: &Vec<u64>| model::key_switch(plan, key, &self.map.sample(result, 0));
                return Ok(results.iter().map(switch).collect());
            }
            (Work::Switch(jobs), None) => jobs.chunks(batch).map(Work::Switch).collect(),
            (Work::BootstrapThenSwitch(jobs), None) => {
                jobs.chunks(batch).map(Work::BootstrapThenSwitch).collect()
            }
            (Work::Bootstrap(jobs), _) => jobs.chunks(batch).map(Work::Bootstrap).collect(),
        };
        let _pass = (work.steps() == Steps::Switch).then(|| self.switches.enter());
        // Every run that started is waited for, whatever became of the others.
        let pending: Vec<_> = runs.into_iter().map(|run| self.start(run)).collect();
        let results: Vec<_> = pending
            .into_iter()
            .map(|pending| self.finish(pending?))
            .collect();
        let results: Vec<_> = results.into_iter().collect::<Result<_, _>>()?;
        Ok(results.into_iter().flatten().collect())
    }
}
