//! Calls a closure on symbols, in a rayon pool of its own whose threads hold the tracer's key.
//! No other thread's key is touched, and the pool ends with the call.

use super::encrypted::{Encrypted, Reader, Writer};
use super::tracer::{Tracer, lwe};
use crate::FptKey;
use crate::device::KeyShape;
use crate::error::Error;
use crate::shortint::{Layer, divert};
use crate::threads::without_stealing;
use fpt_graph::Graph;
use fpt_graph::trace::{Encoding, Layout, Level, Recorder};
use rayon::{ThreadPool, ThreadPoolBuilder};
use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use tfhe::prelude::Tagged;
use tfhe::shortint::atomic_pattern::AtomicPattern;
use tfhe::shortint::ciphertext::{Degree, NoiseLevel};
use tfhe::shortint::{self, Ciphertext};
use tfhe::{ServerKey, integer};

/// A closure as stock TFHE-rs runs it.
pub(super) struct Trace {
    pub(super) graph: Graph,
    pub(super) output: Layout,
    pub(super) levels: Vec<Level>,
}

/// Traces `closure` on an input of `layout`. TFHE-rs picks its carry algorithm by `threads`.
pub(super) fn trace<I: Encrypted, O: Encrypted>(
    key: &ServerKey,
    encoding: Encoding,
    layout: &Layout,
    threads: usize,
    closure: &mut (impl FnMut(&I) -> O + Send),
) -> Result<Trace, Error> {
    let mut call = |symbols: Vec<Ciphertext>| {
        let input: I = rebuild(layout, symbols, key)?;
        let output = Writer::take_apart(&closure(&input), None);
        rebuild::<O>(&output.layout, output.blocks.clone(), key)?;
        Ok(output)
    };
    trace_blocks(key, encoding, layout, threads, &mut call)
}

/// Puts a value together, and checks that it comes apart as it went in. A type of the user's that
/// swapped two fields would otherwise swap them in every run.
fn rebuild<T: Encrypted>(
    layout: &Layout,
    blocks: Vec<Ciphertext>,
    key: &ServerKey,
) -> Result<T, Error> {
    let value = Reader::put_together(layout, blocks.clone(), key.tag())?;
    let again = Writer::take_apart(&value, None);
    let is_same = |(first, second): (&Ciphertext, &Ciphertext)| first.ct == second.ct;
    if again.layout == *layout && again.blocks.iter().zip(&blocks).all(is_same) {
        return Ok(value);
    }
    Err(Error::Compile(format!(
        "`{}` does not read what it writes; have `Encrypted::read` take the fields in the order of `write`",
        std::any::type_name::<T>()
    )))
}

fn trace_blocks(
    key: &ServerKey,
    encoding: Encoding,
    layout: &Layout,
    threads: usize,
    call: &mut (dyn FnMut(Vec<Ciphertext>) -> Result<Writer, Error> + Send),
) -> Result<Trace, Error> {
    let (shape, inner) = (key.queue()?.shape(), key.shortint());
    let dimensions = [shape.lwe_dimension, shape.extracted_dimension()];
    let recorder = Recorder::new(encoding, inner.max_noise_level.get(), &dimensions, layout);
    let tracer = Tracer::new(recorder, encoding, inner.atomic_pattern.kind());

    let degrees = layout.clean_degrees(encoding.message_bits());
    let symbols = Vec::from_iter(degrees.enumerate().map(|(index, degree)| {
        let level = Level { degree, noise: 1 };
        block(inner, tracer.recorder.symbol(index), level)
    }));
    let pool = start_pool(key, shape, &tracer, threads)?;
    let caught = || catch_unwind(AssertUnwindSafe(|| pool.install(|| call(symbols))));
    let outcome = without_stealing(caught).map_err(no_thread)?;
    let output = match (tracer.fault(), outcome) {
        (Some(fault), _) => return Err(Error::Compile(fault.into())),
        (None, Err(panic)) => return Err(Error::Compile(explain(&*panic))),
        (None, Ok(output)) => output?,
    };

    let sums = output
        .blocks
        .iter()
        .map(|block| tracer.recorder.read(block.ct.as_ref()));
    let graph = sums
        .collect::<Result<_, _>>()
        .and_then(|sums| tracer.recorder.finish(sums));
    let level = |block: &Ciphertext| Level {
        degree: block.degree.get(),
        noise: block.noise_level().get(),
    };
    Ok(Trace {
        graph: graph.map_err(|error| Error::Compile(error.to_string()))?,
        levels: output.blocks.iter().map(level).collect(),
        output: output.layout,
    })
}

/// The block of `key` that has these words and this level.
pub(super) fn block(key: &shortint::ServerKey, words: Vec<u64>, level: Level) -> Ciphertext {
    Ciphertext::new(
        lwe(words),
        Degree::new(level.degree),
        NoiseLevel::NOMINAL * level.noise,
        key.message_modulus,
        key.carry_modulus,
        key.atomic_pattern.kind(),
    )
}

fn start_pool(
    key: &ServerKey,
    shape: KeyShape,
    tracer: &Tracer,
    threads: usize,
) -> Result<ThreadPool, Error> {
    let inner = shortint::ServerKey {
        atomic_pattern: tracer.pattern(),
        ..*key.shortint()
    };
    // Without its further keys, TFHE-rs refuses lists, squashing and random numbers by name.
    let inner = integer::ServerKey::from_raw_parts(inner);
    let tag = key.tag().clone();
    let bare =
        ServerKey::from_raw_parts(inner, None, None, None, None, None, None, None, None, tag);
    let (starter, witness) = (tracer.clone(), tracer.clone());
    let pool = ThreadPoolBuilder::new()
        .num_threads(threads)
        .thread_name(|index| format!("fpt-tracer-{index}"))
        .start_handler(move |_| {
            tfhe::set_server_key(bare.clone());
            divert(shape, starter.pattern());
        })
        // Without this, a panic under `rayon::spawn` would abort the process.
        .panic_handler(move |panic| witness.note_fault(explain(&*panic)))
        .build();
    pool.map_err(no_thread)
}

pub(super) fn no_thread(error: impl std::error::Error) -> Error {
    Error::Compile(format!("no thread can start for it: {error}"))
}

/// Symbols have a dimension that no real key has, so most misuse ends in a panic of TFHE-rs's.
fn explain(panic: &(dyn Any + Send)) -> String {
    let text = panic.downcast_ref::<String>().map(String::as_str);
    let text = text.or_else(|| panic.downcast_ref::<&str>().copied());
    format!(
        "it panicked while it was traced: {}\n\
         A closure may compute only on its input, on clear values and on trivial ciphertexts that it \
         makes itself: make a captured ciphertext an input. It may use rayon, but no thread or pool of \
         its own, no `install` and no stock key. Decrypt, draw random numbers, squash noise and build or \
         expand lists outside it.",
        text.unwrap_or("no message")
    )
}
