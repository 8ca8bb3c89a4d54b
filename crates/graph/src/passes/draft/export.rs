//! From a draft to a graph: one node for each rotation.

use super::function::PartialTable;
use super::graph::Draft;
use super::ticks::Tick;
use crate::builder::Builder;
use fpt_core::Error;
use fpt_core::graph::{Graph, Lookup, LookupOutput, Sum, Term};
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// The graph of a tidy draft.
pub(in crate::passes) fn export(draft: &Draft) -> Result<Graph, Error> {
    let mut builder = Builder::new();
    for input in draft.inputs {
        builder.inputs(1, input.source, Arc::clone(&input.phases));
    }
    let mut rotations: FxHashMap<_, Vec<u32>> = FxHashMap::default();
    let key = |signal: u32| (draft[signal].place.rotation, &draft[signal].sum);
    for signal in draft.computed() {
        rotations.entry(key(signal)).or_default().push(signal);
    }

    // Each signal is a value of the graph, or its negative.
    let as_it_is = |value| Term { value, weight: 1 };
    let mut values = Vec::from_iter((0..draft.computed().end).map(as_it_is));
    for members in draft
        .computed()
        .filter_map(|signal| rotations.remove(&key(signal)))
    {
        let Rotation {
            lookup,
            alignment,
            outputs,
        } = Rotation::of(draft, &members)?;
        let first = &draft[members[0]];
        let lookup = builder.lookup(&lookup);
        let sum = translate(&first.sum, &values).plus(draft.torus.phase(alignment));
        let start = builder.node(sum, lookup, draft.torus.phase(first.function.margin));
        for (&member, (output, weight)) in members.iter().zip(outputs) {
            let value = start + output as u32;
            values[member as usize] = Term { value, weight };
        }
    }
    let outputs = draft.outputs.iter();
    builder.finish(
        outputs
            .map(|output| translate(&output.sum, &values))
            .collect(),
    )
}

fn translate(sum: &Sum, values: &[Term]) -> Sum {
    let terms = sum.terms().iter().map(|term| {
        let Term {
            value,
            weight: sign,
        } = values[term.value as usize];
        let weight = sign * term.weight;
        Term { value, weight }
    });
    Sum::new(terms, sum.constant())
}

struct Rotation {
    lookup: Lookup,
    /// What moves the sum's phases to the middles of the boxes.
    alignment: Tick,
    /// For each signal, which output it is, and with what sign.
    outputs: Vec<(usize, i32)>,
}

impl Rotation {
    fn of(draft: &Draft, members: &[u32]) -> Result<Self, Error> {
        let (torus, first) = (draft.torus, &draft[members[0]]);
        let margin = first.function.margin;
        let width = first.function.box_width();
        let alignment = margin - first.function.points[0].0;
        let mut table = PartialTable::new(torus);
        let (mut listed, mut outputs) = (Vec::<LookupOutput>::new(), Vec::new());
        for member in members.iter().map(|&member| &draft[member]) {
            let shift = torus.wrap(member.place.shift - first.place.shift);
            for &(phase, value) in &member.function.points {
                let is_set = table.set(phase + alignment + shift, value);
                assert!(is_set, "the signals of a rotation agree on its table");
            }
            let sign = if shift < torus.half_turn() { 1 } else { -1 };
            let shift = (shift % torus.half_turn() / width) as usize;
            let known = listed.iter().position(|output| output.shift == shift);
            outputs.push((known.unwrap_or(listed.len()), sign));
            if known.is_none() {
                let image = member.function.image.iter();
                let phases = image.map(|value| torus.phase(sign * value)).collect();
                listed.push(LookupOutput { shift, phases });
            }
        }
        let middles = (margin..torus.half_turn()).step_by(width as usize);
        let boxes = middles.map(|middle| torus.phase(table.at(middle).unwrap_or(0)));
        Ok(Self {
            lookup: Lookup::with_outputs(boxes.collect(), listed)?,
            alignment,
            outputs,
        })
    }
}
