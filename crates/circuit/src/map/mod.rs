//! The mapper: covers a circuit with as few bootstraps as the noise allows.
//!
//! `logic` merges equal gates, `recipes` lists what one bootstrap can compute, `cuts` finds those
//! functions in the logic, `cover` chooses among them, and `emit` writes the steps.

mod cover;
mod cuts;
mod emit;
mod logic;
mod recipes;
#[cfg(test)]
mod tests;

use crate::netlist::{Circuit, Mistake};
use crate::plan::{Load, Plan};
use recipes::Recipes;

/// Maps `circuit` to steps whose loads `admits` accepts, or that are TFHE-rs's own gates.
/// Whenever `admits` accepts a load, it must accept one with less noise.
pub fn optimize(circuit: &Circuit, admits: impl Fn(Load) -> bool) -> Result<Plan, Mistake> {
    let admits = |load: Load| load.is_a_stock_gate() || admits(load);
    let logic = logic::Logic::new(circuit)?;
    let map = |recipes: Recipes| {
        let cuts = cuts::Cuts::new(&logic, &recipes);
        let cover = cover::Cover::new(&logic, &cuts);
        let (steps, sinks) = emit::emit(&logic, &cover, &admits);
        let plan = Plan {
            inputs: circuit.inputs.len(),
            initial_state: circuit.initial_state(),
            steps,
            sinks,
        };
        plan.pruned()
    };
    // Narrow bits allow wider tables but shorter sums, so either may win.
    let coarse = map(Recipes::coarse(&admits));
    let fine = Recipes::fine(&admits).map(map);
    let fewer = fine.filter(|fine| fine.steps.len() < coarse.steps.len());
    Ok(fewer.unwrap_or(coarse))
}
