//! A graph on clear phases, through the same sums and lookups as on ciphertexts.

use fpt_core::Error;
use fpt_core::graph::{Graph, Lookup};

/// The phase of each output for these phases of the inputs.
///
/// # Panics
/// If there is not one phase for each input.
pub fn evaluate(graph: &Graph, inputs: &[u64]) -> Vec<u64> {
    outputs(graph, &phases(graph, inputs))
}

/// [`evaluate`], which also checks on these inputs all that the graph states of itself.
///
/// # Errors
/// If a value takes a phase that is not stated for it, or a node has less than its margin.
///
/// # Panics
/// If there is not one phase for each input.
pub fn verify(graph: &Graph, inputs: &[u64]) -> Result<Vec<u64>, Error> {
    let phases = phases(graph, inputs);
    let is_stray = |&(value, phase): &(u32, &u64)| !graph.phases(value).contains(phase);
    if let Some((value, phase)) = (0..).zip(&phases).find(is_stray) {
        return Err(Error::Input(format!(
            "value {value} has the phase {phase:#x}, which the graph does not state for it"
        )));
    }
    for (index, node) in graph.nodes().iter().enumerate() {
        if !is_steady(graph.lookup(node), node.sum.phase(&phases), node.margin) {
            return Err(Error::Input(format!(
                "node {index} has less than the margin that the graph states"
            )));
        }
    }
    Ok(outputs(graph, &phases))
}

fn phases(graph: &Graph, inputs: &[u64]) -> Vec<u64> {
    assert_eq!(inputs.len(), graph.inputs().len());
    let mut phases = Vec::with_capacity(graph.value_count());
    phases.extend(inputs);
    for node in graph.nodes() {
        let lookup = graph.lookup(node);
        let phase = node.sum.phase(&phases);
        let outputs = lookup.outputs().iter();
        phases.extend(outputs.map(|output| lookup.at(phase, output.shift)));
    }
    phases
}

fn outputs(graph: &Graph, phases: &[u64]) -> Vec<u64> {
    let sums = graph.outputs().iter();
    sums.map(|sum| sum.phase(phases)).collect()
}

/// Whether each output is the same from `margin` below `phase` to just under `margin` above it.
fn is_steady(lookup: &Lookup, phase: u64, margin: u64) -> bool {
    let lowest = phase.wrapping_sub(margin);
    let width = lookup.box_width();
    let boxes = (lowest % width + 2 * margin).div_ceil(width);
    lookup.outputs().iter().all(|output| {
        let at = |phase| lookup.at(phase, output.shift);
        (0..boxes).all(|index| at(lowest.wrapping_add(index * width)) == at(phase))
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Builder, Source};

    const EIGHTH: u64 = 1 << 61;

    /// The sign of its input, with this margin and these phases stated for the result.
    fn sign(margin: u64, phases: &[u64]) -> Graph {
        let mut builder = Builder::new();
        let input = builder.inputs(1, Source::Caller, [EIGHTH, 7 * EIGHTH]);
        let lookup = builder.lookup(&Lookup::new(vec![5], phases.to_vec()).unwrap());
        let value = builder.node(input[0].clone(), lookup, margin);
        builder.finish(vec![crate::Sum::of(value)]).unwrap()
    }

    #[test]
    fn a_false_margin_or_a_stray_phase_is_found() {
        let both = [5, 5u64.wrapping_neg()];
        assert_eq!(verify(&sign(EIGHTH, &both), &[EIGHTH]), Ok(vec![5]));
        assert_eq!(evaluate(&sign(EIGHTH, &both), &[7 * EIGHTH]), both[1..]);
        for (graph, input, cause) in [
            (sign(EIGHTH + 1, &both), EIGHTH, "margin"),
            (sign(EIGHTH + 1, &both), 7 * EIGHTH, "margin"),
            (sign(EIGHTH, &[5]), 7 * EIGHTH, "value 1"),
            (sign(EIGHTH, &both), 2 * EIGHTH, "value 0"),
        ] {
            let error = verify(&graph, &[input]).unwrap_err().to_string();
            assert!(error.contains(cause), "{error}");
        }
    }
}
