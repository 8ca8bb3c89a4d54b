//! Compiled circuits on ciphertexts: right answers, stock's encoding, full batches, and refusals.

use crate::keys::{SMALL, SMALL_KS_PBS, Secrets, client_key, cpu, lwe, widen};
use fpt_backend::circuit::{self, Circuit, Program, Wire};
use fpt_backend::params::{BOOLEAN_SETS, Noise};
use fpt_backend::{Backend, BooleanKey, Error, Gate};
use rand::prelude::*;
use tfhe::boolean::prelude::*;

/// Loads a key, and states `excess` times the noise that its key switching key has.
fn load(backend: &Backend, stock: &ServerKey, excess: f64) -> BooleanKey {
    let known = BOOLEAN_SETS[0].noise();
    let noise = Noise::new(excess * known.lwe_sigma, known.glwe_sigma, -64.0).unwrap();
    backend.with_noise(noise).boolean_key(stock).unwrap()
}

/// A quick key whose noise is stated.
pub fn keys(
    backend: &Backend,
    parameters: &BooleanParameters,
) -> (ClientKey, ServerKey, BooleanKey) {
    let client = client_key(parameters);
    let stock = ServerKey::new(&client);
    let key = load(backend, &stock, 1.0);
    (client, stock, key)
}

pub fn encrypt(client: &ClientKey, value: u64, width: usize) -> Vec<Ciphertext> {
    let bit = |i| client.encrypt(value >> i & 1 == 1);
    (0..width).map(bit).collect()
}

pub fn decrypt(client: &ClientKey, bits: &[Ciphertext]) -> u64 {
    let shift_in = |value, bit| value << 1 | u64::from(client.decrypt(bit));
    bits.iter().rev().fold(0, shift_in)
}

fn add(circuit: &mut Circuit, left: &[Wire], right: &[Wire]) -> Vec<Wire> {
    let mut carry = Wire::constant(false);
    let full_adder = |(&a, &b)| {
        let differ = circuit.xor(a, b);
        let sum = circuit.xor(differ, carry);
        carry = circuit.mux(differ, carry, a);
        sum
    };
    left.iter().zip(right).map(full_adder).collect()
}

pub fn adder(width: usize) -> Circuit {
    let mut circuit = Circuit::new();
    let (left, right) = (circuit.input(width), circuit.input(width));
    let sum = add(&mut circuit, &left, &right);
    circuit.output(&sum);
    circuit
}

/// A circuit of 6 inputs, and the truth table of each of its outputs.
fn random_circuit(rng: &mut StdRng) -> (Circuit, Vec<u64>) {
    let mut circuit = Circuit::new();
    let column = |i: u32| (0..64).map(|row: u64| (row >> i & 1) << row).sum::<u64>();
    let mut wires: Vec<(Wire, u64)> = (circuit.input(6).into_iter().zip((0..6).map(column)))
        .chain([(Wire::constant(true), !0)])
        .collect();
    let xors = rng.gen_range(0.0..0.6);
    for _ in 0..120 {
        let [(a, x), (b, y)] = [(); 2].map(|()| *wires.choose(rng).unwrap());
        wires.push(match (rng.gen_bool(xors), rng.r#gen()) {
            (true, _) => (circuit.xor(a, b), x ^ y),
            (false, true) => (circuit.and(a, !b), x & !y),
            (false, false) => (circuit.or(a, b), x | y),
        });
    }
    let (outputs, truths): (Vec<_>, _) = wires.choose_multiple(rng, 24).copied().unzip();
    circuit.output(&outputs);
    (circuit, truths)
}

#[test]
fn random_circuits_give_their_truth_tables_in_stocks_encoding() {
    let mut rng = StdRng::seed_from_u64(7);
    for parameters in [SMALL, SMALL_KS_PBS] {
        let (client, _, key) = keys(&cpu(), &parameters);
        let secrets = Secrets::new(&client);
        for _ in 0..12 {
            let (circuit, truths) = random_circuit(&mut rng);
            let rows: [u64; 6] = std::array::from_fn(|_| rng.gen_range(0..64));
            let mut instances = rows.map(|row| encrypt(&client, row, 6));
            instances[0][2] = Ciphertext::Trivial(rows[0] & 4 != 0);
            for program in [key.compile(&circuit), Program::gate_by_gate(&circuit)] {
                let results = program.unwrap().run_many(&key, &instances).unwrap();
                assert_eq!(results.len(), rows.len());
                for (row, outputs) in rows.iter().zip(&results) {
                    let bits = outputs.iter().map(|bit| client.decrypt(bit));
                    assert!(bits.eq(truths.iter().map(|truth| truth >> row & 1 == 1)));
                }
                let encrypted = |bit: &&Ciphertext| matches!(bit, Ciphertext::Encrypted(_));
                for bit in results.iter().flatten().filter(encrypted) {
                    assert!((secrets.phase(&widen(lwe(bit))).abs() - 0.125).abs() < 0.02);
                }
            }
        }
    }
}

#[test]
fn the_default_key_adds_with_two_bootstraps_a_bit_and_stock_goes_on_from_there() {
    let (client, backend) = (client_key(&DEFAULT_PARAMETERS), cpu());
    let stock = ServerKey::new(&client);
    let key = backend.boolean_key(&stock).unwrap();
    let program = key.compile(&adder(16)).unwrap();
    assert_eq!((program.bootstraps(), program.depth()), (30, 15));

    let inputs = encrypt(&client, 0xbeef_5a97, 32);
    let sum = program.run(&key, &inputs).unwrap();
    assert_eq!(decrypt(&client, &sum), 0x1986);
    assert_eq!(backend.stats().bootstraps, 30);
    assert!(client.decrypt(&stock.xor(&sum[0], &stock.and(&sum[1], &sum[2]))));
}

#[test]
fn instances_fill_the_batches_that_one_cannot() {
    let backend = Backend::open("cpu:threads=1").unwrap();
    let (client, _, key) = keys(&backend, &SMALL);
    let program = key.compile(&adder(8)).unwrap();
    assert!(program.slot_fill() < 0.2);

    let instances: Vec<_> = (0..100).map(|i| encrypt(&client, i << 8 | 7, 16)).collect();
    let sums = program.run_many(&key, &instances).unwrap();
    assert!(sums.iter().map(|sum| decrypt(&client, sum)).eq(7..107));
    assert!(backend.stats().slot_fill() > 0.8, "{:?}", backend.stats());
}

#[test]
fn latches_carry_a_sum_from_cycle_to_cycle() {
    let mut circuit = Circuit::new();
    let step = circuit.input(4);
    let total = [true, false, true, false].map(|initial| circuit.latch(initial));
    for (latch, next) in total.into_iter().zip(add(&mut circuit, &total, &step)) {
        circuit.drive(latch, next);
    }
    circuit.output(&total);

    let (client, _, key) = keys(&cpu(), &SMALL);
    let program = key.compile(&circuit).unwrap();
    let mut clear = program.initial_state();
    let mut state: Vec<_> = clear.iter().map(|&bit| key.trivial_encrypt(bit)).collect();
    for (step, before) in [(3, 5), (9, 8), (0, 1), (15, 1), (1, 0)] {
        let outputs = program.clock(&key, &mut state, &encrypt(&client, step, 4));
        assert_eq!(decrypt(&client, &outputs.unwrap()), before);
        let bits = |value: u64| [0, 1, 2, 3].map(|i| value >> i & 1 == 1);
        let outputs = program.clock_plain(&mut clear, &bits(step));
        assert_eq!(outputs.unwrap(), bits(before));
    }
    let first = program.run(&key, &encrypt(&client, 1, 4)).unwrap();
    assert_eq!((first.len(), decrypt(&client, &first)), (4, 5));
}

/// The noise model adds variances, which a bias or a correlation between results would break.
#[test]
fn a_long_sum_of_results_has_the_noise_that_the_model_predicts() {
    for device in ["cpu", "model:workload=life"] {
        let (client, _, key) = keys(&Backend::open(device).unwrap(), &SMALL);
        let secrets = Secrets::new(&client);
        let fresh = || Vec::from_iter((0..32).map(|_| client.encrypt(true)));
        let square = |_| {
            let results = key.packed_gates(&[Gate::AND; 32], &fresh(), &fresh());
            let error = |bit: &Ciphertext| secrets.phase(&widen(lwe(bit))) - 0.125;
            results.unwrap().iter().map(error).sum::<f64>().powi(2)
        };
        let sigma = ((0..300).map(square).sum::<f64>() / 300.0 / 32.0).sqrt();
        let ratio = sigma / key.queue().noise_budget().unwrap().output_sigma();
        println!("{device}: {ratio:.3} of the predicted σ");
        assert!((0.85..1.15).contains(&ratio), "{device}: {ratio}");
    }
}

#[test]
fn a_key_with_less_room_gets_smaller_steps_and_refuses_anothers_program() {
    let (client, stock, roomy) = keys(&cpu(), &SMALL);
    let (circuit, inputs) = (adder(8), encrypt(&client, 0x3c_99, 16));
    let wide = roomy.compile(&circuit).unwrap();
    for (key, reason) in [
        (load(&cpu(), &stock, 100.0), "compile it with this key"),
        (cpu().boolean_key(&stock).unwrap(), "noise is unknown"),
    ] {
        let refusal = wide.run(&key, &inputs).unwrap_err().to_string();
        assert!(refusal.contains(reason), "{refusal}");
        let own = key.compile(&circuit).unwrap();
        assert!(own.bootstraps() > 2 * wide.bootstraps());
        assert_eq!(decrypt(&client, &own.run(&key, &inputs).unwrap()), 0xd5);
    }
}

#[test]
fn bad_inputs_are_refused_before_anything_runs() {
    let backend = cpu();
    let (client, _, key) = keys(&backend, &SMALL);
    let (program, good) = (key.compile(&adder(2)).unwrap(), encrypt(&client, 5, 4));
    let short = program
        .run_many(&key, &[&good[..], &good[1..]])
        .unwrap_err();
    assert!(short.to_string().contains("4 input bits, but 3"), "{short}");
    let foreign = encrypt(&client_key(&SMALL_KS_PBS), 5, 4);
    let foreign = program.run_many(&key, &[&good, &foreign]);
    assert!(matches!(foreign, Err(Error::Dimension { .. })));
    let state = program.clock(&key, &mut good.clone(), &good).unwrap_err();
    assert!(state.to_string().contains("0 latches, but 4"), "{state}");
    assert!(program.run_plain(&[true]).is_err());
    assert_eq!(backend.stats().jobs, 0);
}

#[test]
fn a_mistake_in_building_is_reported_by_the_compiler() {
    type Build = fn(&mut Circuit, Wire);
    let mistakes: [(Build, &str); 5] = [
        (|c, _| c.output(&Circuit::new().input(1)), "another circuit"),
        (|c, _| _ = c.latch(true), "never driven"),
        (|c, x| c.drive(x, x), "no latch"),
        (|c, _| _ = c.input(usize::MAX), "more than 2^24"),
        (
            |c, x| [c.latch(true); 2].into_iter().for_each(|l| c.drive(l, x)),
            "driven twice",
        ),
    ];
    let budget = cpu().noise_budget(&BOOLEAN_SETS[0]).unwrap();
    for (build, cause) in mistakes {
        let mut circuit = Circuit::new();
        let input = circuit.input(1)[0];
        build(&mut circuit, input);
        for program in [
            Program::gate_by_gate(&circuit),
            Program::optimized(&circuit, &budget),
        ] {
            assert!(program.unwrap_err().to_string().contains(cause), "{cause}");
        }
    }
}

#[test]
fn a_bad_file_gives_its_name_and_line() {
    let error = circuit::parse("and.aag", b"aag 3 2 0 1 1\n2\n4\n6\n6 2 9\n").unwrap_err();
    assert!(matches!(&error, Error::File { file, line: Some(5), .. } if file == "and.aag"));
    assert!(error.to_string().starts_with("and.aag"), "{error}");
}
