//! From a graph to a draft. Each table is kept only where its sum can stand.

use super::function::Function;
use super::graph::Draft;
use super::signal::Place;
use super::ticks::{TickSet, Torus};
use crate::noise::NoiseLoad;
use fpt_core::Error;
use fpt_core::graph::{Graph, Lookup, LookupOutput, Node};
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// The draft of `graph`, whose signals have the numbers of its values.
pub(in crate::passes) fn import<'rule>(
    graph: &'rule Graph,
    rule: &'rule dyn Fn(NoiseLoad) -> bool,
) -> Result<Draft<'rule>, Error> {
    let torus = torus_of(graph).ok_or_else(|| {
        Error::Input(format!(
            "the passes take graphs whose phases, boxes and margins are multiples of 2^-{}",
            Torus::MAX_BITS
        ))
    })?;
    let mut draft = Draft::new(torus, graph.inputs(), rule);
    let mut known = FxHashMap::default();
    for (index, node) in graph.nodes().iter().enumerate() {
        let lookup = graph.lookup(node);
        let sum = draft.lightened(node.sum.clone());
        let entry = known.entry((node.lookup, node.margin, draft.loose_reach(&sum)));
        let functions =
            entry.or_insert_with_key(|(.., reach)| functions(torus, node, lookup, reach));
        let functions = functions.as_ref().ok_or_else(|| {
            Error::Input(format!(
                "the passes need the phases and shifts of node {index} to lie a multiple of twice \
                 its margin apart, and that margin to be a power of two"
            ))
        })?;
        let rotation = draft.new_place().rotation;
        for (output, function) in lookup.outputs().iter().zip(functions) {
            let shift = torus.tick(output.shift as u64 * lookup.box_width());
            draft.add(sum.clone(), Rc::clone(function), Place { rotation, shift });
        }
    }
    for sum in graph.outputs() {
        draft.add_output(sum.clone());
    }
    Ok(draft)
}

fn torus_of(graph: &Graph) -> Option<Torus> {
    let inputs = graph
        .inputs()
        .iter()
        .flat_map(|input| input.phases.iter().copied());
    let lookups = graph.lookups().iter();
    let tables =
        lookups.flat_map(|lookup| lookup.boxes().iter().copied().chain([lookup.box_width()]));
    let nodes = graph
        .nodes()
        .iter()
        .flat_map(|node| [node.sum.constant(), node.margin]);
    let outputs = graph.outputs().iter().map(|sum| sum.constant());
    Torus::holding(inputs.chain(tables).chain(nodes).chain(outputs))
}

/// Each output of `node` on `reach`, less the phases at which the node would break its word.
fn functions(
    torus: Torus,
    node: &Node,
    lookup: &Lookup,
    reach: &TickSet,
) -> Option<Vec<Rc<Function>>> {
    let margin = torus.tick(node.margin);
    let is_true = |phase: &i32| {
        lookup.outputs().iter().all(|output| {
            let at = |tick| lookup.at(torus.phase(tick), output.shift);
            let is_steady = (phase - margin..phase + margin).all(|near| at(near) == at(*phase));
            is_steady && output.phases.binary_search(&at(*phase)).is_ok()
        })
    };
    let phases = Vec::from_iter(reach.iter().filter(is_true));
    let function = |output: &LookupOutput| {
        let shift = torus.tick(output.shift as u64 * lookup.box_width());
        let value = |phase| torus.tick(lookup.at(torus.phase(phase), output.shift));
        let points = phases.iter().map(|&phase| (phase, value(phase)));
        let is_regular = node.margin.is_power_of_two() && shift % (2 * margin) == 0;
        is_regular.then(|| Function::new(torus, margin, points))?
    };
    lookup.outputs().iter().map(function).collect()
}
