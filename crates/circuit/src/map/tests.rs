//! Mapped circuits against their own gates, with every step's margin and load checked.

use super::optimize;
use crate::plan::{COARSE, Load, Plan};
use crate::{Circuit, Schedule, Wire, gate_by_gate};
use rand::prelude::*;

/// Like the default set on a device in doubles, with `room` times its variance to spend.
fn budget(room: f64) -> impl Fn(Load) -> bool {
    move |load| {
        let variance = 17.6 + f64::from(load.results) + 1.15 * f64::from(load.sources);
        variance <= room * 25.7 * f64::from(load.margin).powi(2)
    }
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
        wires.push(match rng.gen_range(0..8) {
            0 => circuit.mux(a, b, c),
            _ if rng.gen_bool(xors) => circuit.xor(a, b),
            _ => circuit.and(a, b),
        });
    }
    for latch in latches {
        circuit.drive(latch, pick(rng, &wires));
    }
    let outputs: Vec<Wire> = (0..10).map(|_| pick(rng, &wires)).collect();
    circuit.output(&outputs);
    circuit
}

/// Checks that each step reads its values in their encodings, and has the margin that it claims.
fn check_steps(plan: &Plan, sources: &[bool]) {
    let mut slots: Vec<(bool, u8)> = sources.iter().map(|&bit| (bit, COARSE)).collect();
    for step in &plan.steps {
        let read = step.terms.iter().map(|term| {
            assert_eq!(slots[term.slot as usize].1, term.amplitude);
            &slots[term.slot as usize].0
        });
        let (phase, margin) = (step.phase(&read.collect::<Vec<_>>()), step.margin as i32);
        let bit = step.table.at(phase);
        assert!((-margin..margin).all(|error| step.table.at(phase + error) == bit));
        assert!(step.terms.is_sorted_by_key(|term| term.slot) || step.terms.len() == 2);
        assert!(step.terms.windows(2).all(|two| two[0].slot != two[1].slot));
        slots.push((bit, step.table.amplitude));
    }
    let mut sinks = plan.sinks.iter().filter_map(|tap| tap.slot());
    assert!(sinks.all(|slot| slots[slot].1 == COARSE));
}

fn check(circuit: &Circuit, plan: Plan, rng: &mut StdRng) {
    let (mut state, schedule) = (plan.initial_state.clone(), Schedule::new(plan));
    for _ in 0..16 {
        let inputs: Vec<bool> = circuit.inputs.iter().map(|_| rng.r#gen()).collect();
        let sources = [&inputs[..], &state].concat();
        check_steps(schedule.plan(), &sources);
        let outputs = circuit.evaluate(&mut state, &inputs);
        assert_eq!(schedule.run_plain(sources), [&outputs[..], &state].concat());
    }
}

#[test]
fn random_circuits_agree_before_and_after_mapping_within_any_budget() {
    for seed in 0..400 {
        let mut rng = StdRng::seed_from_u64(seed);
        let circuit = random_circuit(&mut rng);
        let admits = budget([0.0, 0.21, 0.5, 0.82, 1.0, 1.0, 1.0, 2.0][seed as usize % 8]);
        let plan = optimize(&circuit, &admits).unwrap();
        let allowed = |load: Load| load.is_a_stock_gate() || admits(load);
        assert!(plan.loads().into_iter().all(allowed), "seed {seed}");
        assert!(plan.steps.len() <= circuit.gates(), "seed {seed}");
        check(&circuit, plan, &mut rng);

        let plan = gate_by_gate(&circuit).unwrap();
        assert_eq!(plan.steps.len(), circuit.gates());
        assert!(plan.loads().into_iter().all(Load::is_a_stock_gate));
        check(&circuit, plan, &mut rng);
    }
}

fn bootstraps(width: usize, room: f64, build: impl Fn(&mut Circuit, &[Wire]) -> Wire) -> usize {
    let mut circuit = Circuit::new();
    let inputs = circuit.input(width);
    let output = build(&mut circuit, &inputs);
    circuit.output(&[output]);
    let plan = optimize(&circuit, budget(room)).unwrap();
    let steps = plan.steps.len();
    check(&circuit, plan, &mut StdRng::seed_from_u64(1));
    steps
}

#[test]
fn a_majority_is_one_bootstrap_where_the_noise_allows() {
    let majority = |circuit: &mut Circuit, x: &[Wire]| {
        let (left, right) = (circuit.xor(x[0], x[2]), circuit.xor(x[1], x[2]));
        let both = circuit.and(left, right);
        circuit.xor(both, x[2])
    };
    assert_eq!(bootstraps(3, 1.0, majority), 1);
    assert_eq!(bootstraps(3, 0.0, majority), 4);
}

#[test]
fn an_xor_chain_is_cut_only_where_its_noise_demands() {
    let parity = |circuit: &mut Circuit, x: &[Wire]| {
        let xor = |sum, &bit| circuit.xor(sum, bit);
        x.iter().fold(Wire::constant(false), xor)
    };
    assert_eq!(bootstraps(85, 1.0, parity), 1);
    assert_eq!(bootstraps(86, 1.0, parity), 2);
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
        let schedule = Schedule::new(optimize(&circuit, budget(1.0)).unwrap());
        let bits: Vec<bool> = (0..64).map(|_| rng.gen_bool(0.9)).collect();
        assert!(schedule.depth() > 50_000);
        let expected = circuit.evaluate(&mut [], &bits);
        assert_eq!(schedule.run_plain(bits), expected);
    };
    let thread = std::thread::Builder::new().stack_size(128 << 10);
    thread.spawn(chain).unwrap().join().unwrap();
}
