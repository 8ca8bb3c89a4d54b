//! Runs a program on blocks: checks the key and every input, cleans the inputs that need it, and
//! hands the graph to the key's queue.

use super::encrypted::Writer;
use super::input;
use super::trace::block;
use crate::shortint::Layer;
use crate::{Error, FptKey};
use fpt_graph::trace::{Encoding, Form, Program};
use fpt_graph::{Graph, Lwe, Value};
use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::mpsc::sync_channel;
use std::thread::{Builder, Scope};
use tfhe::ServerKey;
use tfhe::shortint::Ciphertext;

/// The most bytes of inputs that are copied before their instances start.
const BYTES_AHEAD: usize = 64 << 20;

/// How far a run has come, in the bootstraps of all its instances.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// Those that have ended.
    pub done: usize,
    /// Those that it takes.
    pub total: usize,
}

/// A run's inputs, whatever their type. Taking one apart copies it, so that is left until it starts.
pub(super) struct Inputs<'a> {
    pub(super) count: usize,
    /// [`Writer::take_apart`] of the input at an index.
    pub(super) take_apart: &'a (dyn Fn(usize, Option<&ServerKey>) -> Writer + Sync),
}

/// The output blocks of each instance, by the form at `place`.
pub(super) fn run(
    program: &Program,
    place: usize,
    key: &ServerKey,
    inputs: Inputs,
    progress: &mut dyn FnMut(Progress),
) -> Result<Vec<Vec<Ciphertext>>, Error> {
    check_moduli(program, key)?;
    let (queue, form) = (key.queue()?, &program.forms[place]);
    let mut cleaned = check_and_clean(program, key, &inputs)?;
    let (total, mut done) = (inputs.count * form.cost().bootstraps, 0);
    let mut report = |ended| {
        done += ended;
        progress(Progress { done, total });
    };
    let dimension = queue.shape().ciphertext_dimension();
    let input_bytes = program.input.blocks() * (dimension + 1) * size_of::<u64>();

    let results = std::thread::scope(|scope| {
        let copies = copy_ahead(scope, &inputs, BYTES_AHEAD / input_bytes.max(1));
        let mut instances = copies.enumerate().map(|(index, copy)| {
            let input = cleaned.remove(&index).unwrap_or(copy);
            input.blocks.into_iter().map(value).collect()
        });
        queue.run_graph_with_progress(form.graph(), &mut instances, &mut report)
    })?;

    let blocks = |values| output_blocks(key, form, values, dimension);
    Ok(results.into_iter().map(blocks).collect())
}

/// The form at a place of a program.
struct FormOf(Arc<Program>, usize);

impl AsRef<Graph> for FormOf {
    fn as_ref(&self) -> &Graph {
        self.0.forms[self.1].graph()
    }
}

/// Queues one instance of the form at `place`, and gives the future of its output blocks.
pub(super) fn request(
    program: Arc<Program>,
    place: usize,
    key: ServerKey,
    mut input: Writer,
) -> Result<impl Future<Output = Result<Vec<Ciphertext>, Error>> + Send, Error> {
    check_moduli(&program, &key)?;
    input::check(key.shortint(), &program.input, &input)?;
    let cleaner = key.clone();
    let values = move || {
        if !input::is_clean(cleaner.shortint(), &input) {
            input::clean(cleaner.shortint(), std::iter::once(&mut input))?;
        }
        Ok(input.blocks.into_iter().map(value).collect())
    };
    let queue = key.queue()?;
    let depth = program.forms[place].cost().depth;
    let dimension = queue.shape().ciphertext_dimension();
    let outputs = queue.request(FormOf(program.clone(), place), depth, values)?;
    Ok(async move {
        let values = outputs.await?;
        Ok(output_blocks(
            &key,
            &program.forms[place],
            values,
            dimension,
        ))
    })
}

fn output_blocks(
    key: &ServerKey,
    form: &Form,
    values: Vec<Value>,
    dimension: usize,
) -> Vec<Ciphertext> {
    let output =
        |(value, &level): (Value, _)| block(key.shortint(), words(value.lwe, dimension), level);
    values.into_iter().zip(form.levels()).map(output).collect()
}

/// A copy of each input. Copying takes as long as all of this thread's other work in a run, so
/// another thread keeps up to `ahead` copies ready. If it cannot start, this one makes them.
fn copy_ahead<'scope>(
    scope: &'scope Scope<'scope, '_>,
    inputs: &'scope Inputs,
    ahead: usize,
) -> impl ExactSizeIterator<Item = Writer> {
    let copy = |index| (inputs.take_apart)(index, None);
    let (sender, ready) = sync_channel(ahead.min(inputs.count));
    let copier = move || (0..inputs.count).all(|index| sender.send(copy(index)).is_ok());
    if inputs.count > 1 {
        let _ = Builder::new()
            .name("fpt-copier".into())
            .spawn_scoped(scope, copier);
    }
    (0..inputs.count).map(move |index| ready.recv().unwrap_or_else(|_| copy(index)))
}

/// Checks all inputs, and returns a clean copy of each that is not clean, by its index.
fn check_and_clean(
    program: &Program,
    key: &ServerKey,
    inputs: &Inputs,
) -> Result<BTreeMap<usize, Writer>, Error> {
    let mut copies = BTreeMap::new();
    for index in 0..inputs.count {
        let doubtful = (inputs.take_apart)(index, Some(key));
        input::check(key.shortint(), &program.input, &doubtful)?;
        if input::may_need_cleaning(&doubtful) {
            let copy = (inputs.take_apart)(index, None);
            if !input::is_clean(key.shortint(), &copy) {
                copies.insert(index, copy);
            }
        }
    }
    input::clean(key.shortint(), copies.values_mut())?;
    Ok(copies)
}

fn value(block: Ciphertext) -> Value {
    Value::from_caller(Lwe::Wide(Arc::new(block.ct.into_container())))
}

fn words(lwe: Lwe, dimension: usize) -> Vec<u64> {
    if let Lwe::Wide(words) = lwe {
        return Arc::unwrap_or_clone(words);
    }
    let mut words = vec![0; dimension + 1];
    lwe.add_to(&mut words, 1);
    words
}

/// The moduli of a key that is on a device.
pub(super) fn encoding_of(key: &ServerKey) -> Result<Encoding, Error> {
    key.queue()?;
    let message = key.shortint().message_modulus.0;
    let carry = key.shortint().carry_modulus.0;
    Encoding::new(message, carry).ok_or_else(|| {
        Error::UnsupportedKey(format!(
            "its moduli are {message} and {carry}, and integers need powers of two"
        ))
    })
}

fn check_moduli(program: &Program, key: &ServerKey) -> Result<(), Error> {
    let traced = program.encoding.moduli();
    let found = encoding_of(key)?.moduli();
    if traced == found {
        return Ok(());
    }
    Err(Error::UnsupportedKey(format!(
        "it has the message and carry moduli {found:?}, and the program {traced:?}; compile it with this key"
    )))
}

/// The jobs that the key's device does in the time that a lone one takes.
pub(super) fn jobs_in_one_latency(key: &ServerKey) -> Result<f64, Error> {
    let queue = key.queue()?;
    let estimate = queue
        .speed()
        .map(|speed| speed.latency.as_secs_f64() * speed.per_second);
    Ok(estimate.unwrap_or(queue.jobs_to_fill() as f64))
}
