//! Bootstraps the repeats of a sum, one after the other, until the key bears the sum.
//!
//! The sums of a round that need this go through it side by side, each with one refresh a wave.

use super::repeats::Tolerance;
use super::store::{StoredSum, ValueStore};
use crate::fit::{Fit, fit};
use crate::noise::{NoiseLoad, NoiseRule};
use fpt_core::graph::{Graph, Node, Origin, RoundDone};
use fpt_core::{Error, KeyShape, Table};
use std::collections::HashMap;
use std::collections::hash_map::Entry;

/// One term of a node's sum.
pub(super) struct Operand<Handle> {
    pub(super) value: u32,
    pub(super) weight: i32,
    pub(super) handle: Handle,
    pub(super) origin: Origin,
    /// What stands in for it once it is refreshed.
    pub(super) copy: Option<FreshCopy<Handle>>,
}

/// A result that has an operand's message once `offset` is added.
pub(super) struct FreshCopy<Handle> {
    handle: Handle,
    origin: Origin,
    offset: u64,
}

impl<Handle: Clone> Operand<Handle> {
    /// The ciphertext that now stands for it, and the phase to add to that.
    fn current(&self) -> (Handle, u64) {
        match &self.copy {
            Some(copy) => (copy.handle.clone(), copy.offset),
            None => (self.handle.clone(), 0),
        }
    }

    fn current_origin(&self) -> Origin {
        self.copy.as_ref().map_or(self.origin, |copy| copy.origin)
    }
}

/// A node's sum on its way to the store.
pub(super) struct OpenSum<'a, Handle> {
    pub(super) node: &'a Node,
    pub(super) operands: Vec<Operand<Handle>>,
    /// With the phases of its clear terms.
    pub(super) constant: u64,
    /// Whether it is a gate whose two inputs are one ciphertext of the caller's.
    pub(super) has_twin_inputs: bool,
}

impl<Handle: Clone> OpenSum<'_, Handle> {
    pub(super) fn close(&self) -> StoredSum<Handle> {
        let mut constant = self.constant;
        let term = |operand: &Operand<Handle>| {
            let (handle, offset) = operand.current();
            constant = constant.wrapping_add(offset.wrapping_mul(operand.weight as u64));
            (handle, operand.weight)
        };
        let terms = self.operands.iter().map(term).collect();
        StoredSum { terms, constant }
    }
}

pub(super) struct Refresher<'a> {
    graph: &'a Graph,
    rule: NoiseRule<'a>,
    tolerance: Tolerance,
    shape: KeyShape,
    /// Added to every sum that is bootstrapped.
    rounding: u64,
    /// The lookup that keeps each set of phases.
    identities: HashMap<&'a [u64], (Fit, Table)>,
}

impl<'a> Refresher<'a> {
    pub(super) fn new(
        graph: &'a Graph,
        rule: NoiseRule<'a>,
        tolerance: Tolerance,
        shape: KeyShape,
        rounding: u64,
    ) -> Self {
        Self {
            graph,
            rule,
            tolerance,
            shape,
            rounding,
            identities: HashMap::new(),
        }
    }

    pub(super) fn refresh<Store: ValueStore>(
        &mut self,
        store: &mut Store,
        mut sums: Vec<&mut OpenSum<Store::Handle>>,
        report: &mut dyn FnMut(RoundDone),
    ) -> Result<(), Error> {
        let longest = sums.iter().map(|sum| sum.operands.len()).max().unwrap_or(0);
        for _wave in 0..longest * longest + 8 {
            let (mut unsettled, mut places, mut work) = (Vec::new(), Vec::new(), Vec::new());
            for sum in sums {
                let Some(place) = self.next_repeat(sum)? else {
                    continue;
                };
                let mut input = self.input_for(store, &sum.operands, place)?;
                let rounding = self.rounding;
                let (fit, table) = self.identity(sum.operands[place].value)?;
                input.constant = input
                    .constant
                    .wrapping_add(fit.shift)
                    .wrapping_add(rounding);
                work.push((input, table.clone()));
                places.push((place, fit.offset));
                unsettled.push(sum);
            }
            if work.is_empty() {
                return Ok(());
            }

            let pending = store.start(work)?;
            let copies = store.finish(pending)?;
            for ((sum, (place, offset)), mut copy) in unsettled.iter_mut().zip(places).zip(copies) {
                sum.has_twin_inputs = false;
                sum.operands[place].copy = Some(FreshCopy {
                    handle: copy.results.remove(0),
                    origin: Origin::of_bootstrap(copy.mask, &self.shape),
                    offset,
                });
            }
            report(RoundDone {
                bootstraps: unsettled.len(),
                results: unsettled.len(),
                is_refresh: true,
            });
            sums = unsettled;
        }
        Err(Error::UnsupportedKey(
            "its masks are too short for the terms of a sum to be told apart".into(),
        ))
    }

    /// The operand to refresh next, unless the sum can go as it is.
    fn next_repeat<Handle: Clone>(&self, sum: &OpenSum<Handle>) -> Result<Option<usize>, Error> {
        let origins = Vec::from_iter(sum.operands.iter().map(Operand::current_origin));
        let weights = Vec::from_iter(sum.operands.iter().map(|operand| operand.weight));
        let load = self.tolerance.load(&origins, &weights, sum.node.margin);
        if self.rule.bears(load) {
            return Ok(None);
        }
        let twin = sum.has_twin_inputs.then_some(1);
        match self.tolerance.first_repeat(&origins).or(twin) {
            None if !self.rule.admits(load) => Err(self.rule.refusal(load)),
            repeat => Ok(repeat),
        }
    }

    /// A ciphertext with the message of the operand at `place`.
    ///
    /// Equal inputs give equal results, so the tenth copy of one ciphertext would have to be
    /// bootstrapped nine times. But where two operands differ only by a clear phase and perhaps a
    /// sign, the later one can be made from the copy of the earlier one.
    fn input_for<Store: ValueStore>(
        &self,
        store: &mut Store,
        operands: &[Operand<Store::Handle>],
        place: usize,
    ) -> Result<StoredSum<Store::Handle>, Error> {
        let operand = &operands[place];
        let may_be_twin = |other: &&Operand<Store::Handle>| {
            let is_first_time = operand.copy.is_none();
            let is_alike = self.tolerance.are_alike(&other.origin, &operand.origin);
            is_first_time && is_alike && other.copy.is_some()
        };
        for other in operands[..place].iter().rev().filter(may_be_twin) {
            for sign in [1, -1] {
                let mut sum = StoredSum {
                    terms: vec![(operand.handle.clone(), 1), (other.handle.clone(), -sign)],
                    constant: 0,
                };
                if store.masks(std::slice::from_ref(&sum))?[0].is_none() {
                    let (copy, offset) = other.current();
                    sum.terms.push((copy, sign));
                    sum.constant = offset.wrapping_mul(sign as u64);
                    return Ok(sum);
                }
            }
        }
        let (handle, constant) = operand.current();
        let terms = vec![(handle, 1)];
        Ok(StoredSum { terms, constant })
    }

    fn identity(&mut self, value: u32) -> Result<&(Fit, Table), Error> {
        let phases = self.graph.phases(value);
        let place = match self.identities.entry(phases) {
            Entry::Occupied(known) => return Ok(known.into_mut()),
            Entry::Vacant(place) => place,
        };
        let is_safe = |fit: &Fit| self.rule.admits(NoiseLoad::of_results([1], fit.margin));
        let identity = fit(phases.iter().map(|&phase| (phase, phase))).filter(is_safe);
        let identity = identity.ok_or_else(|| {
            Error::Input(format!(
                "value {value} shares its noise with another term of a sum, and no bootstrap can \
                 refresh it; give the inputs as different ciphertexts"
            ))
        })?;
        let table = identity.lookup.table(self.shape.polynomial_size)?;
        Ok(place.insert((identity, table)))
    }
}
