//! From a closure to a program: trace it with each carry algorithm, optimise both traces for the
//! key's noise, and check them against one another.

use super::compiled::Compiled;
use super::encrypted::{Encrypted, Writer};
use super::run::encoding_of;
use super::trace::{Trace, no_thread, trace};
use crate::shortint::Layer;
use crate::threads::in_loading_pool;
use crate::{Error, FptKey};
use fpt_graph::noise::NoiseRule;
use fpt_graph::passes::{Passes, optimize};
use fpt_graph::trace::{Cost, Encoding, Form, Layout, Program};
use tfhe::ServerKey;

/// TFHE-rs ripples every carry in a pool this narrow. One thread would do, but a closure that waits
/// for a task of its own would then hang.
const NARROW_POOL: usize = 2;

/// In a pool this wide it looks ahead for integers of 4 blocks and more.
const WIDE_POOL: usize = 16;

/// Traces `closure` and optimises it for `key`, which a [`Backend`](crate::Backend) returned.
///
/// `example` gives only types and lengths, and may be trivial. The closure is called twice, on
/// other threads and on symbols that stand for its input. It may use clear constants, loops, rayon
/// and, for radix ciphertexts, the integer key within `key`. No thread's server key changes.
///
/// ```
/// use tfhe::prelude::*;
/// use tfhe::{ConfigBuilder, FheUint8};
///
/// let (client, stock) = tfhe::generate_keys(ConfigBuilder::default());
/// let key = fpt_backend::Backend::from_env()?.server_key(&stock)?;
///
/// let input = [200u8, 7].map(|number| FheUint8::encrypt(number, &client));
/// let add = fpt_backend::compile(&key, &input, |[a, b]: &[FheUint8; 2]| a + b)?;
///
/// let sum: u8 = add.run(&key, &input)?.decrypt(&client);
/// assert_eq!((sum, add.bootstraps()), (207, 4));
/// # Ok::<(), fpt_backend::Error>(())
/// ```
///
/// # Errors
/// [`Error::UnsupportedKey`] for a stock key. [`Error::Compile`] if the closure uses a ciphertext
/// that is not from its input, does what has no place in a graph, such as decrypting, sums more
/// noise than the key bears, does not do the same twice, or panics.
pub fn compile<I: Encrypted, O: Encrypted>(
    key: &ServerKey,
    example: &I,
    closure: impl FnMut(&I) -> O + Send,
) -> Result<Compiled<I, O>, Error> {
    compile_with(Passes::ALL, key, example, closure)
}

/// [`compile()`], with only some of the passes.
///
/// ```no_run
/// use fpt_backend::compile::{Passes, compile_with};
/// # fn example(key: &tfhe::ServerKey, x: &tfhe::FheUint8) -> Result<(), fpt_backend::Error> {
///
/// let mut passes = Passes::ALL;
/// passes.multi_value = false;
/// let square = compile_with(passes, key, x, |x| x * x)?;
/// # Ok(())
/// # }
/// ```
///
/// # Errors
/// As [`compile()`].
pub fn compile_with<I: Encrypted, O: Encrypted>(
    passes: Passes,
    key: &ServerKey,
    example: &I,
    mut closure: impl FnMut(&I) -> O + Send,
) -> Result<Compiled<I, O>, Error> {
    let encoding = encoding_of(key)?;
    let input = layout_of(key, Writer::take_apart(example, None))?;
    // That pool has a thread for each core, so calls from a wide pool take turns in it.
    let program = in_loading_pool(|| {
        let narrow = trace(key, encoding, &input, NARROW_POOL, &mut closure)?;
        let wide = trace(key, encoding, &input, WIDE_POOL, &mut closure)?;
        assemble(passes, key, encoding, input, [narrow, wide])
    });
    program.map_err(no_thread)?.map(Compiled::new)
}

fn layout_of(key: &ServerKey, example: Writer) -> Result<Layout, Error> {
    let modulus = key.shortint().message_modulus;
    match example
        .blocks
        .iter()
        .find(|block| block.message_modulus != modulus)
    {
        None => Ok(example.layout),
        Some(block) => Err(Error::Input(format!(
            "the example has the message modulus {}, but this key has {}",
            block.message_modulus.0, modulus.0
        ))),
    }
}

fn assemble(
    passes: Passes,
    key: &ServerKey,
    encoding: Encoding,
    input: Layout,
    [narrow, wide]: [Trace; 2],
) -> Result<Program, Error> {
    let queue = key.queue()?;
    let budget = queue.noise_budget().ok();
    let rule = NoiseRule::new(queue.shape().encoding, budget.as_ref());
    let unsteady = || {
        Error::Compile(
            "it computed something else when it was called again; draw random numbers and update \
             counters outside it"
                .into(),
        )
    };
    if narrow.output != wide.output {
        return Err(unsteady());
    }

    let form = |trace: &Trace| {
        let graph = optimize(&trace.graph, passes, |load| rule.admits(load))?.graph;
        rule.check(&graph).map_err(too_noisy)?;
        Ok::<_, Error>(Form::new(
            graph,
            trace.levels.clone(),
            Cost::of(&trace.graph),
        ))
    };
    let (first, second) = rayon::join(|| form(&narrow), || form(&wide));
    let program = Program {
        encoding,
        input,
        output: wide.output,
        forms: [first?, second?],
    };
    if !program.agrees_with(&narrow.graph) {
        return Err(unsteady());
    }
    Ok(program)
}

/// The passes add no sum that the key cannot bear, so this one is the closure's own.
fn too_noisy(refusal: Error) -> Error {
    let advice = match refusal {
        Error::UnknownNoise(_) => ", or state the key's noise with `Backend::with_noise`",
        _ => "",
    };
    Error::Compile(format!(
        "it bootstraps a sum with more noise than this key is known to bear; propagate carries \
         between unchecked operations{advice}"
    ))
}
