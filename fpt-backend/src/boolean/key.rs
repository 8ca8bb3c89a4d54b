//! The boolean server key. It bootstraps exactly where stock does, so trivial inputs cost nothing.

use super::ciphertext::{negate, to_ciphertext};
use super::gate::{Gate, add_eighths};
use crate::device::{Job, KeySwitch, Table};
use crate::error::{Error, or_panic};
use crate::noise::Combination;
use crate::queue::{KeyQueue, Stats};
use crate::{Backend, callers};
use fpt_core::job::check_dimension;
use std::borrow::Borrow;
use tfhe::boolean::ciphertext::Ciphertext::{self, Encrypted, Trivial};

/// Stands in for [`tfhe::boolean::server_key::ServerKey`], on stock ciphertexts.
///
/// It has the stock key's gates under the stock traits. They panic with the text of an [`Error`]
/// where their `try_` twins return it. Gates called from several threads at once share batches;
/// from one thread, use [`Self::packed_gates`]. Clones share one copy of the key.
#[derive(Clone, Debug)]
pub struct BooleanKey {
    pub(super) queue: KeyQueue,
    /// Gives 1/8 for a positive phase and −1/8 for a negative one.
    pub(super) sign: Table,
}

impl BooleanKey {
    /// Computes `gates[i]` of `lefts[i]` and `rights[i]` for every i, in batches. The slices may
    /// hold ciphertexts or references to them. Nothing runs unless all of the input is valid.
    pub fn packed_gates(
        &self,
        gates: &[Gate],
        lefts: &[impl Borrow<Ciphertext>],
        rights: &[impl Borrow<Ciphertext>],
    ) -> Result<Vec<Ciphertext>, Error> {
        if lefts.len() != gates.len() || rights.len() != gates.len() {
            return Err(Error::lengths(
                "gates, left inputs and right inputs",
                vec![gates.len(), lefts.len(), rights.len()],
            ));
        }
        let inputs = lefts
            .iter()
            .map(Borrow::borrow)
            .zip(rights.iter().map(Borrow::borrow));
        inputs
            .clone()
            .try_for_each(|(left, right)| self.check(left).and(self.check(right)))?;

        let all = gates.iter().zip(inputs);
        let jobs = all.clone().filter_map(|(gate, inputs)| match inputs {
            (Encrypted(left), Encrypted(right)) => Some(self.sign_of(
                gate.phase(left.as_ref(), right.as_ref()),
                self.queue.shape().order(),
            )),
            _ => None,
        });
        let mut outputs = self.queue.run(jobs);
        all.map(|(&gate, inputs)| match inputs {
            // Every gate is symmetric.
            (&Trivial(bit), other) | (other, &Trivial(bit)) => {
                Ok(with_clear_input(gate, bit, other))
            }
            _ => Ok(to_ciphertext(
                &outputs.next().expect("each job has an output")?[0],
            )),
        })
        .collect()
    }

    pub(super) fn gate(
        &self,
        gate: Gate,
        left: &Ciphertext,
        right: &Ciphertext,
    ) -> Result<Ciphertext, Error> {
        Ok(self.packed_gates(&[gate], &[left], &[right])?.remove(0))
    }

    /// `then` if `condition` is true, else `otherwise`, in two bootstraps.
    ///
    /// Two results can share one of those. On a device that has no room for a gate on such a pair,
    /// a third bootstrap gives each result noise of its own.
    #[track_caller]
    pub fn mux(
        &self,
        condition: &Ciphertext,
        then: &Ciphertext,
        otherwise: &Ciphertext,
    ) -> Ciphertext {
        or_panic(self.try_mux(condition, then, otherwise))
    }

    /// [`Self::mux`], returning its error.
    pub fn try_mux(
        &self,
        condition: &Ciphertext,
        then: &Ciphertext,
        otherwise: &Ciphertext,
    ) -> Result<Ciphertext, Error> {
        [condition, then, otherwise]
            .into_iter()
            .try_for_each(|input| self.check(input))?;
        match (condition, then, otherwise) {
            (Trivial(true), chosen, _) | (Trivial(false), _, chosen) => Ok(chosen.clone()),
            (_, Trivial(true), _) => self.gate(Gate::OR, condition, otherwise),
            (_, Trivial(false), _) => self.gate(Gate::AND, &self.try_not(condition)?, otherwise),
            (_, _, Trivial(true)) => self.gate(Gate::OR, &self.try_not(condition)?, then),
            (_, _, Trivial(false)) => self.gate(Gate::AND, condition, then),
            (Encrypted(c), Encrypted(t), Encrypted(o)) => {
                self.select(c.as_ref(), t.as_ref(), o.as_ref())
            }
        }
    }

    /// At most one of `c ∧ then` and `¬c ∧ otherwise` is true, so their OR is a plain sum.
    fn select(
        &self,
        condition: &[u32],
        then: &[u32],
        otherwise: &[u32],
    ) -> Result<Ciphertext, Error> {
        let shape = self.queue.shape();
        let key_switch = if shape.switches_first {
            KeySwitch::Before
        } else {
            KeySwitch::Omitted
        };
        let opposite: Vec<u32> = condition.iter().map(|word| word.wrapping_neg()).collect();
        let halves = [(condition, then), (&opposite, otherwise)]
            .map(|(left, right)| self.sign_of(Gate::AND.phase(left, right), key_switch));
        let mut sum = vec![0u64; shape.dimension(true) + 1];
        add_eighths(&mut sum, 1);
        for half in self.queue.run(halves) {
            sum.iter_mut()
                .zip(&half?[0])
                .for_each(|(sum, word)| *sum = sum.wrapping_add(*word));
        }
        if shape.order() == KeySwitch::After {
            sum = self.queue.submit(Job::key_switch(sum))?.wait()?.remove(0);
        }
        if self.must_refresh_mux() {
            let refresh = self.sign_of(sum, shape.order());
            sum = self.queue.submit(refresh)?.wait()?.remove(0);
        }
        Ok(to_ciphertext(&sum))
    }

    /// Results with one condition and one branch in common hold the very same rotation. In a gate
    /// on both it counts four times, beside the other two.
    fn must_refresh_mux(&self) -> bool {
        let on_two_results = Combination::within(1.0 / 8.0).results(2, 1);
        let on_a_shared_rotation = Combination::from_norms(2.0, 6.0, 1.0 / 8.0);
        self.queue.noise_budget().is_ok_and(|budget| {
            budget.admits(on_two_results) && !budget.admits(on_a_shared_rotation)
        })
    }

    /// The negation of `input`, with no bootstrap.
    #[track_caller]
    pub fn not(&self, input: &Ciphertext) -> Ciphertext {
        or_panic(self.try_not(input))
    }

    /// [`Self::not`], returning its error.
    pub fn try_not(&self, input: &Ciphertext) -> Result<Ciphertext, Error> {
        let mut output = input.clone();
        self.try_not_assign(&mut output).map(|()| output)
    }

    /// Negates `input` in place.
    #[track_caller]
    pub fn not_assign(&self, input: &mut Ciphertext) {
        or_panic(self.try_not_assign(input));
    }

    /// [`Self::not_assign`], returning its error.
    pub fn try_not_assign(&self, input: &mut Ciphertext) -> Result<(), Error> {
        self.check(input).map(|()| negate(input))
    }

    /// A ciphertext that holds `message` in the clear.
    pub fn trivial_encrypt(&self, message: bool) -> Ciphertext {
        Trivial(message)
    }

    /// The queue below the gates, for jobs with tables of your own and for the key's figures.
    pub fn queue(&self) -> &KeyQueue {
        &self.queue
    }

    /// The backend that made this key.
    pub fn backend(&self) -> Backend {
        self.queue.backend()
    }

    /// What the device has done so far for this key and its clones.
    pub fn stats(&self) -> Stats {
        self.queue.stats()
    }

    /// Runs `work` in a rayon pool wide enough to fill the device's batches with single gates.
    /// Calls may overlap and nest, and all pools share one budget of threads.
    ///
    /// ```no_run
    /// use rayon::prelude::*;
    /// use tfhe::boolean::prelude::*;
    ///
    /// fn xor(key: &fpt_backend::BooleanKey, a: &[Ciphertext], b: &[Ciphertext]) -> Vec<Ciphertext> {
    ///     key.install(|| a.par_iter().zip(b).map(|(a, b)| key.xor(a, b)).collect())
    /// }
    /// ```
    ///
    /// # Panics
    /// Where [`Self::try_install`] returns an error, and if `work` panics.
    #[track_caller]
    pub fn install<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        or_panic(self.try_install(work))
    }

    /// [`Self::install`], returning its error.
    ///
    /// # Errors
    /// If the key was loaded before a `fork`, or no thread can start.
    pub fn try_install<T: Send>(&self, work: impl FnOnce() -> T + Send) -> Result<T, Error> {
        callers::run(&self.queue, work)
    }

    fn sign_of(&self, phase: Vec<u64>, key_switch: KeySwitch) -> Job {
        Job::bootstrap(phase, self.sign.clone(), key_switch)
    }

    pub(crate) fn check(&self, input: &Ciphertext) -> Result<(), Error> {
        let (Encrypted(lwe), shape) = (input, self.queue.shape()) else {
            return Ok(());
        };
        check_dimension(lwe.as_ref().len(), shape.dimension(shape.switches_first))?;
        if lwe.ciphertext_modulus().is_native_modulus() {
            return Ok(());
        }
        Err(Error::Input(format!(
            "the ciphertext has the modulus {}, not 2^32",
            lwe.ciphertext_modulus().get_custom_modulus()
        )))
    }
}

/// With one input known, a gate is a constant, its other input, or that input's negation.
fn with_clear_input(gate: Gate, bit: bool, other: &Ciphertext) -> Ciphertext {
    let on_false = gate.apply(bit, false);
    let on_true = gate.apply(bit, true);
    if on_false == on_true {
        return Trivial(on_true);
    }
    let mut output = other.clone();
    if on_false {
        negate(&mut output);
    }
    output
}
