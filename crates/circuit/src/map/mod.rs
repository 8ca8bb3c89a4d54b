//! The mapper: covers a circuit with as few bootstraps as the noise allows.
//!
//! `logic` merges equal gates, `recipes` lists what one bootstrap can compute, `cuts` finds those
//! functions in the logic, `adders` picks out sums and carries, `cover` chooses among the rest,
//! `emit` writes the steps, and `steps` turns those into a graph for the passes.
//!
//! The time is linear in the gates. A circuit is covered with adders and without, both covers go
//! through the passes, and the smaller is kept. A large circuit is mapped in fewer ways and takes
//! fewer passes, and one of over 500,000 bootstraps takes none.

mod adders;
mod cover;
mod cuts;
mod emit;
mod logic;
mod recipes;
mod steps;
#[cfg(test)]
mod tests;

use crate::cycle::Cycle;
use crate::netlist::Circuit;
use cuts::Cuts;
use emit::XoredInputs;
use fpt_core::Error;
use fpt_graph::Graph;
use fpt_graph::noise::NoiseLoad;
use fpt_graph::passes::{self, Passes};
use logic::Logic;
use recipes::Recipes;

/// From this many gates on, a circuit with adders is not also mapped without, to save time.
const LARGE: usize = 50_000;

/// Maps `circuit` to nodes whose loads `admits` accepts, or that are TFHE-rs's own gates.
/// Whenever `admits` accepts a load, it must accept one with less noise.
///
/// # Errors
/// If something was done wrong in building the circuit.
pub fn optimize(circuit: &Circuit, admits: impl Fn(NoiseLoad) -> bool) -> Result<Cycle, Error> {
    let admits = |load: NoiseLoad| load.is_a_gate() || admits(load);
    let logic = Logic::new(circuit)?;
    let (mut plain, mut with_adders) = (Vec::new(), Vec::new());
    // Narrow bits allow wider tables but shorter sums, so either may win.
    for recipes in [Some(Recipes::coarse(&admits)), Recipes::fine(&admits)]
        .iter()
        .flatten()
    {
        let cuts = Cuts::new(&logic, recipes);
        let pinned = adders::pinned(&logic, &cuts);
        if pinned.is_none() || logic.nodes.len() < LARGE {
            plain.push(map(&logic, &cuts, &admits)?);
        }
        if let Some(cuts) = pinned {
            with_adders.push(map(&logic, &cuts, &admits)?);
        }
    }
    // With very little room, copies of the inputs can cost more than wide steps save.
    let mut mapped = plain.iter().chain(&with_adders);
    if mapped.all(|graph| bootstraps(graph) > circuit.gates()) {
        let gates_alone = |load: NoiseLoad| load.is_a_gate();
        let recipes = Recipes::coarse(&gates_alone);
        plain.push(map(&logic, &Cuts::new(&logic, &recipes), &gates_alone)?);
    }

    // What adders are worth shows only after the passes.
    let mut finalists = Vec::new();
    for graph in [plain, with_adders].into_iter().filter_map(smallest) {
        finalists.push(after_passes(graph, &admits)?);
    }
    Ok(Cycle {
        graph: smallest(finalists).expect("coarse recipes cover any circuit"),
        initial_state: circuit.initial_state(),
    })
}

fn map(logic: &Logic, cuts: &Cuts, admits: &dyn Fn(NoiseLoad) -> bool) -> Result<Graph, Error> {
    let cover = cover::Cover::new(logic, cuts);
    let [as_they_are, copied] = [XoredInputs::AsTheyAre, XoredInputs::Copied].map(|inputs| {
        let (steps, sinks) = emit::emit(logic, &cover, inputs, admits);
        steps::to_graph(logic.sources, steps, &sinks)
    });
    Ok(std::cmp::min_by_key(as_they_are?, copied?, bootstraps))
}

/// A large graph takes fewer passes, to bound time and memory.
fn after_passes(graph: Graph, admits: &dyn Fn(NoiseLoad) -> bool) -> Result<Graph, Error> {
    let mut passes = Passes::ALL;
    passes.products = false;
    match graph.value_count() {
        ..12_000 => {}
        12_000..500_000 => (passes.ranges, passes.fuse) = (false, false),
        _ => return Ok(graph),
    }
    Ok(passes::optimize(&graph, passes, admits)?.graph)
}

fn smallest(graphs: Vec<Graph>) -> Option<Graph> {
    graphs.into_iter().min_by_key(bootstraps)
}

fn bootstraps(graph: &Graph) -> usize {
    graph.nodes().len()
}
