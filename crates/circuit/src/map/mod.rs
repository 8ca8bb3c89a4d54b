//! The mapper: covers a circuit with as few bootstraps as the noise allows.
//!
//! `logic` merges equal gates, `recipes` lists what one bootstrap can compute, `cuts` finds those
//! functions in the logic, `cover` chooses among them, `emit` writes the steps, and `steps` turns
//! those into a graph.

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
use fpt_core::Error;
use fpt_graph::noise::NoiseLoad;
use recipes::Recipes;

/// Maps `circuit` to nodes whose loads `admits` accepts, or that are TFHE-rs's own gates.
/// Whenever `admits` accepts a load, it must accept one with less noise.
///
/// # Errors
/// If something was done wrong in building the circuit.
pub fn optimize(circuit: &Circuit, admits: impl Fn(NoiseLoad) -> bool) -> Result<Cycle, Error> {
    let admits = |load: NoiseLoad| load.is_a_gate() || admits(load);
    let logic = logic::Logic::new(circuit)?;
    let map = |recipes: Recipes, admits: &dyn Fn(NoiseLoad) -> bool| {
        let cuts = cuts::Cuts::new(&logic, &recipes);
        let cover = cover::Cover::new(&logic, &cuts);
        let (steps, sinks) = emit::emit(&logic, &cover, admits);
        steps::to_graph(logic.sources, steps, &sinks)
    };

    let mut graph = map(Recipes::coarse(&admits), &admits)?;
    // Narrow bits allow wider tables but shorter sums, so either may win.
    if let Some(recipes) = Recipes::fine(&admits) {
        graph = std::cmp::min_by_key(graph, map(recipes, &admits)?, |graph| graph.nodes().len());
    }
    // With very little room, copies of the inputs can cost more than wide steps save.
    if graph.nodes().len() > circuit.gates() {
        let gates_alone = |load: NoiseLoad| load.is_a_gate();
        graph = map(Recipes::coarse(&gates_alone), &gates_alone)?;
    }
    Ok(Cycle {
        graph,
        initial_state: circuit.initial_state(),
    })
}
