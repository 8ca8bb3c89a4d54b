//! The scheduler's engine for ciphertexts. It follows where each value's noise came from, and has
//! repeats refreshed before their sum goes to the store.

use super::refresh::{OpenSum, Operand, Refresher};
use super::repeats::Tolerance;
use super::store::{StoredSum, ValueStore};
use crate::noise::{NoiseLoad, NoiseRule, NoiseSource, NoiseTerm};
use crate::schedule::{Engine, Operands, Schedule, Work};
use fpt_core::graph::{Graph, GraphRun, HALF_TURN, Lwe, Origin, RoundDone, Source, Value};
use fpt_core::job::check_dimension;
use fpt_core::{Encoding, Error, KeyShape, Table};
use std::rc::Rc;

/// Runs a graph on the ciphertexts in `store`, and returns the outputs of each instance.
///
/// # Errors
/// If an input does not suit the graph or the key, a repeat cannot be refreshed, or the store fails.
pub fn run(run: GraphRun, store: &mut impl ValueStore) -> Result<Vec<Vec<Value>>, Error> {
    let (graph, shape) = (run.graph, run.shape);
    let size = shape.polynomial_size;
    let tables = graph.lookups().iter().map(|lookup| lookup.table(size));
    // A lookup's boxes begin at their lower edges, so the modulus switch must round down.
    let half_a_rotation = HALF_TURN / size as u64 / 2;
    let rounding = u64::from(!run.rounds_down) * half_a_rotation.wrapping_neg();
    let rule = NoiseRule::new(shape.encoding, run.budget);
    let tolerance = Tolerance::of(&shape);

    let mut engine = Encrypted {
        graph,
        shape,
        store,
        tables: tables.collect::<Result<_, _>>()?,
        rounding,
        tolerance,
        watches_gates: shape.encoding == Encoding::Boolean && !rule.bears(gate_on_one_input()),
        refresher: Refresher::new(graph, rule, tolerance, shape, rounding),
        rotations: 0,
        report: run.report,
    };
    Schedule::new(graph).run(&mut engine, run.instances)
}

fn gate_on_one_input() -> NoiseLoad {
    let input = NoiseTerm {
        source: NoiseSource::Caller,
        weight: 1,
    };
    NoiseLoad::of([input; 2], HALF_TURN / 4)
}

enum Held<Handle> {
    Clear(u64),
    Stored {
        handle: Handle,
        origin: Origin,
        /// The outputs of one node share this number. The noise check knew that they go together.
        rotation: u64,
    },
}

struct Encrypted<'a, Store> {
    graph: &'a Graph,
    shape: KeyShape,
    store: &'a mut Store,
    tables: Vec<Table>,
    rounding: u64,
    tolerance: Tolerance,
    /// Whether the key bears TFHE-rs's own gates only if their two inputs differ.
    watches_gates: bool,
    refresher: Refresher<'a>,
    rotations: u64,
    report: &'a mut dyn FnMut(RoundDone),
}

type Shared<Store> = Rc<Held<<Store as ValueStore>::Handle>>;

impl<Store: ValueStore> Encrypted<'_, Store> {
    fn next_rotation(&mut self) -> u64 {
        self.rotations += 1;
        self.rotations
    }

    fn check_inputs(&self, inputs: &[Value]) -> Result<(), Error> {
        for (index, (value, input)) in inputs.iter().zip(self.graph.inputs()).enumerate() {
            if let Some(words) = value.lwe.words() {
                check_dimension(words, self.shape.ciphertext_dimension())?;
            }
            if input.source == Source::EarlierRun && value.origin == Origin::Caller {
                return Err(Error::Input(format!(
                    "input {index} must be the result of an earlier run"
                )));
            }
        }
        Ok(())
    }

    /// Whether two terms that the noise check took to be independent are not.
    fn has_repeat(&self, operands: &Operands<Shared<Store>>) -> bool {
        let results = operands.terms().filter_map(|(value, _)| match &**value {
            Held::Stored {
                origin, rotation, ..
            } => Some((origin, rotation)),
            Held::Clear(_) => None,
        });
        results.clone().enumerate().any(|(index, later)| {
            let mut earlier = results.clone().take(index);
            earlier.any(|other| other.1 != later.1 && self.tolerance.are_alike(other.0, later.0))
        })
    }

    /// A caller's ciphertext has no origin to tell that it is a gate's other input too.
    fn find_twin_inputs(&mut self, sums: &mut [OpenSum<Store::Handle>]) -> Result<(), Error> {
        let is_callers = |operand: &Operand<_>| operand.origin == Origin::Caller;
        let is_exposed =
            |sum: &&mut OpenSum<_>| sum.operands.len() == 2 && sum.operands.iter().any(is_callers);
        let gates = Vec::from_iter(sums.iter_mut().filter(is_exposed));
        if gates.is_empty() {
            return Ok(());
        }
        let mut masks_of = |side: usize| {
            let alone = gates.iter().map(|gate| StoredSum {
                terms: vec![(gate.operands[side].handle.clone(), 1)],
                constant: 0,
            });
            self.store.masks(&alone.collect::<Vec<_>>())
        };
        let (lefts, rights) = (masks_of(0)?, masks_of(1)?);
        for (gate, (left, right)) in gates.into_iter().zip(lefts.into_iter().zip(rights)) {
            let masks = left.zip(right);
            gate.has_twin_inputs =
                masks.is_some_and(|(left, right)| self.tolerance.masks_are_alike(&left, &right));
        }
        Ok(())
    }
}

/// The stored terms of a sum, and its constant with the clear terms added in.
fn split<Handle: Clone>(operands: &Operands<Rc<Held<Handle>>>) -> (Vec<Operand<Handle>>, u64) {
    let (mut stored, mut constant) = (Vec::new(), operands.sum.constant());
    for (term, (value, weight)) in operands.sum.terms().iter().zip(operands.terms()) {
        match &**value {
            Held::Clear(phase) => {
                constant = constant.wrapping_add(phase.wrapping_mul(weight as u64));
            }
            Held::Stored { handle, origin, .. } => stored.push(Operand {
                value: term.value,
                weight,
                handle: handle.clone(),
                origin: *origin,
                copy: None,
            }),
        }
    }
    (stored, constant)
}

impl<Store: ValueStore> Engine for Encrypted<'_, Store> {
    type Port = Value;
    type Value = Shared<Store>;
    type Round = Store::Pending;
    type Error = Error;

    fn round(&self) -> usize {
        self.store.round()
    }

    fn value_bytes(&self) -> usize {
        self.store.value_bytes()
    }

    fn memory(&self) -> usize {
        self.store.memory()
    }

    fn inputs(&mut self, inputs: Vec<Value>) -> Result<Vec<Self::Value>, Error> {
        self.check_inputs(&inputs)?;
        let encrypted = inputs.iter().filter(|value| value.lwe.words().is_some());
        let ciphertexts = encrypted.map(|value| value.lwe.clone()).collect();
        let mut handles = self.store.upload(ciphertexts)?.into_iter();
        let hold = |value: Value| match value.lwe {
            Lwe::Clear(phase) => Held::Clear(phase),
            _ => Held::Stored {
                handle: handles.next().expect("a store answers each item"),
                origin: value.origin,
                rotation: self.next_rotation(),
            },
        };
        Ok(inputs.into_iter().map(hold).map(Rc::new).collect())
    }

    fn start(&mut self, work: &[Work<Self::Value>]) -> Result<Self::Round, Error> {
        let mut sums = Vec::from_iter(work.iter().map(|work| {
            let (operands, constant) = split(&work.operands);
            OpenSum {
                node: work.node,
                operands,
                constant: constant.wrapping_add(self.rounding),
                has_twin_inputs: false,
            }
        }));
        if self.watches_gates {
            self.find_twin_inputs(&mut sums)?;
        }
        let suspects = sums.iter_mut().zip(work).filter_map(|(sum, work)| {
            (sum.has_twin_inputs || self.has_repeat(&work.operands)).then_some(sum)
        });
        let suspects = suspects.collect();
        self.refresher.refresh(self.store, suspects, self.report)?;

        let with_table = |sum: OpenSum<_>| {
            let table = &self.tables[sum.node.lookup as usize];
            (sum.close(), table.clone())
        };
        self.store.start(sums.into_iter().map(with_table).collect())
    }

    fn finish(&mut self, round: Self::Round) -> Result<Vec<Self::Value>, Error> {
        let rotations = self.store.finish(round)?;
        let (bootstraps, mut values) = (rotations.len(), Vec::new());
        for rotated in rotations {
            let origin = Origin::of_bootstrap(rotated.mask, &self.shape);
            let rotation = self.next_rotation();
            values.extend(rotated.results.into_iter().map(|handle| {
                Rc::new(Held::Stored {
                    handle,
                    origin,
                    rotation,
                })
            }));
        }
        (self.report)(RoundDone {
            bootstraps,
            results: values.len(),
            is_refresh: false,
        });
        Ok(values)
    }

    fn outputs(&mut self, sums: &[Operands<Self::Value>]) -> Result<Vec<Value>, Error> {
        let sums = Vec::from_iter(sums.iter().map(split));
        let encrypted = sums.iter().filter(|(operands, _)| !operands.is_empty());
        let stored = encrypted.map(|(operands, constant)| {
            let term = |operand: &Operand<Store::Handle>| (operand.handle.clone(), operand.weight);
            StoredSum {
                terms: operands.iter().map(term).collect(),
                constant: *constant,
            }
        });
        let mut ciphertexts = self.store.download(stored.collect())?.into_iter();
        let output = |(operands, constant): (Vec<Operand<_>>, u64)| {
            let origin = match &operands[..] {
                [] => return Value::from_caller(Lwe::Clear(constant)),
                [only] if only.weight.abs() == 1 => only.origin,
                _ => Origin::Caller,
            };
            let lwe = ciphertexts.next().expect("a store answers each item");
            Value { lwe, origin }
        };
        Ok(sums.into_iter().map(output).collect())
    }
}
