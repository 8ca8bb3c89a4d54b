//! Mapped circuits against their own gates, with every step's margin and load checked.

use super::optimize;
use crate::{Circuit, Cycle, Wire, gate_by_gate};
use fpt_graph::noise::{Mark, NoiseLoad, foresee};
use fpt_graph::{Schedule, evaluate, gates, verify};
use rand::prelude::*;

/// Like the default set on a device in doubles, with `room` times its variance to spend.
fn budget(room: f64) -> impl Fn(NoiseLoad) -> bool {
    move |load| {
        let variance = 17.6 + 0.85 * load.squared_norm + 0.15 * load.mux_rotations;
        variance <= room * 25.7 * ((load.margin >> 60) as f64).powi(2)
    }
}

/// Those of a run in which equal sums give one result.
fn loads(cycle: &Cycle) -> Vec<NoiseLoad> {
    let marks = Vec::from_iter((0..cycle.graph.inputs().len()).map(Mark::fresh));
    foresee(&cycle.graph, &marks).loads
}

fn phases(bits: &[bool]) -> Vec<u64> {
    bits.iter().copied().map(gates::phase).collect()
}

fn full_adder(circuit: &mut Circuit, [a, b, c]: [Wire; 3]) -> (Wire, Wire) {
    let (left, right) = (circuit.xor(a, c), circuit.xor(b, c));
    let both = circuit.and(left, right);
    (circuit.xor(left, b), circuit.xor(both, c))
}

fn random_circuit(rng: &mut StdRng) -> Circuit {
    let mut circuit = Circuit::new();
    let mut wires = circuit.input(rng.gen_range(0..12));
    let latches: Vec<Wire> = (0..rng.gen_range(0..4))
        .map(|_| circuit.latch(rng.r#gen()))
        .collect();
    wires.extend(&latches);
    wires.push(Wire::constant(rng.r#gen()));
    let (reach, xors) = (rng.gen_range(3..40), rng.gen_range(0.0..1.0));
    let pick = |rng: &mut StdRng, wires: &[Wire]| {
        let wire = *wires.iter().rev().take(reach).choose(rng).unwrap();
        if rng.r#gen() { wire } else { !wire }
    };
    for _ in 0..rng.gen_range(0..300) {
        let [a, b, c] = [(); 3].map(|()| pick(rng, &wires));
        let wire = match rng.gen_range(0..8) {
            0 => circuit.mux(a, b, c),
            1 => {
                let (sum, carry) = full_adder(&mut circuit, [a, b, c]);
                wires.push(carry);
                sum
            }
            _ if rng.gen_bool(xors) => circuit.xor(a, b),
            _ => circuit.and(a, b),
        };
        wires.push(wire);
    }
    for latch in latches {
        circuit.drive(latch, pick(rng, &wires));
    }
    let outputs: Vec<Wire> = (0..10).map(|_| pick(rng, &wires)).collect();
    circuit.output(&outputs);
    circuit
}

/// Checks the outputs, their encoding, and that each node has the margin that it states.
fn check(circuit: &Circuit, cycle: &Cycle, rng: &mut StdRng) {
    let mut state = cycle.initial_state.clone();
    for _ in 0..16 {
        let inputs: Vec<bool> = circuit.inputs.iter().map(|_| rng.r#gen()).collect();
        let found = verify(&cycle.graph, &phases(&[&inputs[..], &state].concat())).unwrap();
        let outputs = circuit.evaluate(&mut state, &inputs);
        assert_eq!(found, phases(&[&outputs[..], &state].concat()));
    }
}

#[test]
fn random_circuits_agree_before_and_after_mapping_within_any_budget() {
    for seed in 0..400 {
        let mut rng = StdRng::seed_from_u64(seed);
        let circuit = random_circuit(&mut rng);
        let admits = budget([0.0, 0.21, 0.5, 0.82, 1.0, 1.0, 1.0, 2.0][seed as usize % 8]);
        let cycle = optimize(&circuit, &admits).unwrap();
        let allowed = |load: NoiseLoad| load.is_a_gate() || admits(load);
        assert!(loads(&cycle).into_iter().all(allowed), "seed {seed}");
        assert!(cycle.graph.nodes().len() <= circuit.gates(), "seed {seed}");
        check(&circuit, &cycle, &mut rng);

        let cycle = gate_by_gate(&circuit).unwrap();
        assert_eq!(cycle.graph.nodes().len(), circuit.gates());
        assert!(loads(&cycle).into_iter().all(|load| load.is_a_gate()));
        check(&circuit, &cycle, &mut rng);
    }
}

fn bootstraps(width: usize, room: f64, build: impl Fn(&mut Circuit, &[Wire]) -> Wire) -> usize {
    let mut circuit = Circuit::new();
    let inputs = circuit.input(width);
    let output = build(&mut circuit, &inputs);
    circuit.output(&[output]);
    let cycle = optimize(&circuit, budget(room)).unwrap();
    let steps = cycle.graph.nodes().len();
    check(&circuit, &cycle, &mut StdRng::seed_from_u64(1));
    steps
}

#[test]
fn a_majority_is_one_bootstrap_where_the_noise_allows() {
    let majority = |circuit: &mut Circuit, x: &[Wire]| full_adder(circuit, [x[0], x[1], x[2]]).1;
    assert_eq!(bootstraps(3, 1.0, majority), 1);
    assert_eq!(bootstraps(3, 0.0, majority), 4);
}

#[test]
fn the_sums_of_adders_need_no_bootstrap_until_their_noise_demands() {
    let count = |adders: usize| {
        let mut circuit = Circuit::new();
        let inputs = circuit.input(4 * adders + 2);
        let bits = Vec::from_iter(inputs.chunks(2).map(|two| circuit.and(two[0], two[1])));
        let mut sum = bits[0];
        for two in bits[1..].chunks(2) {
            let carry;
            (sum, carry) = full_adder(&mut circuit, [sum, two[0], two[1]]);
            circuit.output(&[carry]);
        }
        circuit.output(&[sum]);
        let cycle = optimize(&circuit, budget(1.0)).unwrap();
        check(&circuit, &cycle, &mut StdRng::seed_from_u64(1));
        cycle.graph.nodes().len() - bits.len() - adders
    };
    // The last sum is an output. Each other adds 6 to a squared norm that may reach 85.
    assert_eq!([14, 15].map(count), [1, 2]);
}

#[test]
fn inputs_that_many_sums_take_in_are_copied_once() {
    let mut circuit = Circuit::new();
    let (inputs, mut rng) = (circuit.input(40), StdRng::seed_from_u64(1));
    for _ in 0..100 {
        let terms = inputs.choose_multiple(&mut rng, 30);
        let parity = terms.fold(Wire::constant(false), |sum, &bit| circuit.xor(sum, bit));
        circuit.output(&[parity]);
    }
    let cycle = optimize(&circuit, budget(1.0)).unwrap();
    check(&circuit, &cycle, &mut rng);
    assert!(cycle.graph.nodes().len() <= 140);
}

#[test]
fn an_xor_chain_is_cut_only_where_its_noise_demands() {
    let parity = |circuit: &mut Circuit, x: &[Wire]| {
        let xor = |sum, &bit| circuit.xor(sum, bit);
        x.iter().fold(Wire::constant(false), xor)
    };
    // Inputs add up before they are squared.
    assert_eq!(bootstraps(9, 1.0, parity), 1);
    assert_eq!(bootstraps(10, 1.0, parity), 2);
    assert_eq!(bootstraps(86, 0.0, parity), 85);
}

#[test]
fn an_xor_that_is_spelt_in_ands_is_one_bootstrap() {
    assert_eq!(bootstraps(2, 0.0, |c, x| c.mux(x[0], x[1], !x[1])), 1);
}

#[test]
fn a_chain_of_a_million_gates_compiles_and_runs_on_a_small_stack() {
    let chain = || {
        let (mut circuit, mut rng) = (Circuit::new(), StdRng::seed_from_u64(2));
        let inputs = circuit.input(64);
        let end = (0..1_000_000).fold(inputs[63], |wire, i| match rng.gen_range(0..3) {
            0 => circuit.and(!wire, inputs[i % 64]),
            _ => circuit.xor(wire, inputs[i % 64]),
        });
        circuit.output(&[end]);
        let graph = optimize(&circuit, budget(1.0)).unwrap().graph;
        let bits: Vec<bool> = (0..64).map(|_| rng.gen_bool(0.9)).collect();
        assert!(Schedule::new(&graph).depth() > 50_000);
        let expected = circuit.evaluate(&mut [], &bits);
        assert_eq!(evaluate(&graph, &phases(&bits)), phases(&expected));
    };
    let thread = std::thread::Builder::new().stack_size(128 << 10);
    thread.spawn(chain).unwrap().join().unwrap();
}
