//! A compiled program as its user holds it: the types of its input and output around the graphs.

use super::encrypted::{Encrypted, Reader, Writer};
use super::run::{self, Progress};
use crate::Error;
use fpt_graph::Graphviz;
use fpt_graph::trace::{Cost, Layout, Program};
use std::marker::PhantomData;
use std::sync::Arc;
use std::{fmt, io};
use tfhe::prelude::Tagged;
use tfhe::shortint::atomic_pattern::AtomicPatternKind;
use tfhe::shortint::ciphertext::{Degree, NoiseLevel};
use tfhe::shortint::{CarryModulus, Ciphertext, MessageModulus};
use tfhe::{ServerKey, Tag};

/// One of TFHE-rs's two ways to propagate carries. A program holds both.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Form {
    /// Carries ripple: the fewest bootstraps, in long chains.
    Narrow,
    /// Carries are looked ahead: more bootstraps, most of them side by side.
    Wide,
}

/// In the order of [`Program::forms`].
const FORMS: [Form; 2] = [Form::Narrow, Form::Wide];

/// A closure from `&I` to `O`, as [`compile`](crate::compile()) made it. It holds no key, and runs
/// under any that has its moduli and bears its noise. Clones share its graphs.
///
/// ```no_run
/// use fpt_backend::compile::{Compiled, Form};
/// use tfhe::FheUint8;
/// # fn example(key: &tfhe::ServerKey, inputs: &[FheUint8]) -> Result<(), Box<dyn std::error::Error>> {
///
/// let square = fpt_backend::compile(key, &inputs[0], |x| x * x)?;
/// println!("{square}");
/// assert!(square.bootstraps() <= square.stock_cost(Form::Narrow).bootstraps);
/// assert_eq!(square.run_in_clear(&[9])?, [81]);
/// std::fs::write("square.dot", square.graphviz())?;
///
/// square.save(std::fs::File::create("square.fpt")?)?;
/// let square: Compiled<FheUint8, FheUint8> = Compiled::load(std::fs::File::open("square.fpt")?)?;
/// let squares = square.run_many_with_progress(key, inputs, |progress| {
///     eprint!("\r{} of {} bootstraps", progress.done, progress.total);
/// })?;
/// # Ok(())
/// # }
/// ```
pub struct Compiled<I, O> {
    program: Arc<Program>,
    only: Option<Form>,
    types: PhantomData<fn(&I) -> O>,
}

impl<I: Encrypted + Sync, O: Encrypted> Compiled<I, O> {
    /// Runs one instance. An input with carries or with more than nominal noise is cleaned first.
    ///
    /// # Errors
    /// If the key is stock's, has other moduli or does not bear the program's noise; if the input
    /// has other lengths than the example, is of another parameter set or is past what a bootstrap
    /// can take; or if the device fails.
    pub fn run(&self, key: &ServerKey, input: &I) -> Result<O, Error> {
        Ok(self.run_many(key, std::slice::from_ref(input))?.remove(0))
    }

    /// Runs an instance for each input. They share batches, so this is the fast way.
    ///
    /// # Errors
    /// As [`Self::run`]. Nothing runs unless every input is valid.
    pub fn run_many(&self, key: &ServerKey, inputs: &[I]) -> Result<Vec<O>, Error> {
        self.run_many_with_progress(key, inputs, |_| ())
    }

    /// [`Self::run_many`], which calls `progress` on this thread whenever bootstraps have ended.
    ///
    /// # Errors
    /// As [`Self::run_many`].
    pub fn run_many_with_progress(
        &self,
        key: &ServerKey,
        inputs: &[I],
        mut progress: impl FnMut(Progress),
    ) -> Result<Vec<O>, Error> {
        let form = self.form_for(key, inputs.len())?;
        let take_apart =
            |index: usize, key: Option<&ServerKey>| Writer::take_apart(&inputs[index], key);
        let inputs = run::Inputs {
            count: inputs.len(),
            take_apart: &take_apart,
        };
        let outputs = run::run(&self.program, form as usize, key, inputs, &mut progress)?;
        let put_together = |blocks| Reader::put_together(&self.program.output, blocks, key.tag());
        outputs.into_iter().map(put_together).collect()
    }

    /// [`Self::run`] for a task on any executor. It copies `input`, queues it and returns at once.
    /// Calls that wait under one key run together, so they share batches and a few threads.
    ///
    /// It runs the cheapest form, unless [`Self::only`] chose the other, so the load does not change
    /// a result's bytes. Dropping the future takes the input back if its run has not started.
    ///
    /// ```no_run
    /// use fpt_backend::{Error, compile::Compiled};
    /// use tfhe::{FheUint8, ServerKey};
    ///
    /// async fn serve(square: &Compiled<FheUint8, FheUint8>, key: &ServerKey, x: FheUint8) -> Result<FheUint8, Error> {
    ///     square.run_async(key, &x).await
    /// }
    /// ```
    ///
    /// # Errors
    /// As [`Self::run`].
    pub fn run_async(
        &self,
        key: &ServerKey,
        input: &I,
    ) -> impl Future<Output = Result<O, Error>> + Send + use<I, O> {
        let (program, tag) = (self.program.clone(), key.tag().clone());
        let place = self.cheapest() as usize;
        let input = Writer::take_apart(input, None);
        let blocks = run::request(program.clone(), place, key.clone(), input);
        async move { Reader::put_together(&program.output, blocks?.await?, &tag) }
    }

    /// Reads a program that [`Self::save`] wrote, of at most 1 GiB.
    ///
    /// # Errors
    /// [`Error::Input`] if reading fails, the bytes are damaged or from a later release, or the
    /// program has other types than `I` and `O`.
    pub fn load(from: impl io::Read) -> Result<Self, Error> {
        let refuse = |cause: String| Error::Input(format!("the program cannot be loaded: {cause}"));
        let program = Program::load(from).map_err(|error| refuse(error.to_string()))?;
        let in_part = |part: &'static str| {
            move |error| match error {
                Error::Input(cause) => refuse(format!("in its {part}, {cause}")),
                other => other,
            }
        };
        check_type::<I>(&program, &program.input).map_err(in_part("input"))?;
        check_type::<O>(&program, &program.output).map_err(in_part("output"))?;
        Ok(Self::new(program))
    }
}

impl<I, O> Compiled<I, O> {
    pub(super) fn new(program: Program) -> Self {
        Self {
            program: Arc::new(program),
            only: None,
            types: PhantomData,
        }
    }

    /// The rotations of one instance, in its cheapest form.
    pub fn bootstraps(&self) -> usize {
        self.cost(self.cheapest()).bootstraps
    }

    /// The bootstraps and the depth of one instance.
    pub fn cost(&self, form: Form) -> Cost {
        self.program.forms[form as usize].cost()
    }

    /// The same for stock TFHE-rs's own calls.
    pub fn stock_cost(&self, form: Form) -> Cost {
        self.program.forms[form as usize].stock_cost()
    }

    /// The form that a run of so many instances takes: that which the key's device ends sooner.
    ///
    /// # Errors
    /// If the key is stock's.
    pub fn form_for(&self, key: &ServerKey, instances: usize) -> Result<Form, Error> {
        let fastest = self
            .program
            .fastest(instances, run::jobs_in_one_latency(key)?);
        Ok(self.only.unwrap_or(FORMS[fastest]))
    }

    /// The same program, which runs, counts and draws `form` alone.
    #[must_use]
    pub fn only(&self, form: Form) -> Self {
        Self {
            only: Some(form),
            ..self.clone()
        }
    }

    /// Runs the cheapest form's own sums and tables on clear numbers, one for each integer and
    /// boolean in order. An integer of more than 128 bits is several, the lowest first. Signed
    /// numbers are in two's complement: cast them with `as`.
    ///
    /// # Errors
    /// If the numbers are too many or too few, or one does not fit its type.
    pub fn run_in_clear(&self, numbers: &[u128]) -> Result<Vec<u128>, Error> {
        let outputs = self.program.run_in_clear(self.cheapest() as usize, numbers);
        outputs.map_err(|error| Error::Input(error.to_string()))
    }

    /// The cheapest form in Graphviz's DOT language: a box with its table for each bootstrap, and an
    /// edge with its weight for each term of a sum.
    pub fn graphviz(&self) -> String {
        let drawing = Graphviz {
            graph: self.program.forms[self.cheapest() as usize].graph(),
            unit: self.program.encoding.step(),
        };
        drawing.to_string()
    }

    /// Writes both forms, with a version and a hash, for [`Self::load`].
    ///
    /// # Errors
    /// If writing fails.
    pub fn save(&self, to: impl io::Write) -> io::Result<()> {
        self.program.save(to)
    }

    fn cheapest(&self) -> Form {
        self.only.unwrap_or(FORMS[self.program.cheapest()])
    }
}

/// Checks that a `T` can be put together from `layout`, on blocks that have no mask.
fn check_type<T: Encrypted>(program: &Program, layout: &Layout) -> Result<(), Error> {
    let (message_modulus, carry_modulus) = program.encoding.moduli();
    let block = Ciphertext::new(
        super::tracer::lwe(vec![0]),
        Degree::new(0),
        NoiseLevel::ZERO,
        MessageModulus(message_modulus),
        CarryModulus(carry_modulus),
        AtomicPatternKind::KeySwitch32,
    );
    Reader::put_together::<T>(layout, vec![block; layout.blocks()], &Tag::default()).map(drop)
}

impl<I, O> Clone for Compiled<I, O> {
    fn clone(&self) -> Self {
        Self {
            program: self.program.clone(),
            only: self.only,
            types: PhantomData,
        }
    }
}

/// A table of each form's bootstraps and depth, beside stock's.
impl<I, O> fmt::Display for Compiled<I, O> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "form    bootstraps   stock's     depth   stock's")?;
        for (name, form) in ["narrow", "wide"].into_iter().zip(FORMS) {
            let (ours, stock) = (self.cost(form), self.stock_cost(form));
            write!(
                f,
                "\n{name:8}{:10}{:10}{:10}{:10}",
                ours.bootstraps, stock.bootstraps, ours.depth, stock.depth
            )?;
        }
        Ok(())
    }
}

impl<I, O> fmt::Debug for Compiled<I, O> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Compiled")
            .field("narrow", &self.cost(Form::Narrow))
            .field("wide", &self.cost(Form::Wide))
            .finish_non_exhaustive()
    }
}
