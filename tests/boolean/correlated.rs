//! Inputs whose noise is shared: right bits, and the variance of each sum as the secret key sees it.

use crate::keys::{SMALL, SMALL_KS_PBS, Secrets, client_key, cpu, lwe, widen};
use crate::spy::Spy;
use fpt_backend::circuit::{Circuit, Program, Wire};
use fpt_backend::noise::Combination;
use fpt_backend::params::{BOOLEAN_SETS, Noise};
use fpt_backend::{Backend, BooleanKey};
use tfhe::boolean::parameters::DEFAULT_PARAMETERS_KS_PBS;
use tfhe::boolean::prelude::*;

/// Gives the inputs of one run.
type Inputs<'a> = dyn FnMut() -> Vec<Ciphertext> + 'a;

/// The parity of `bits` inputs, or of as many ANDs of two inputs.
fn parity(bits: usize, of_ands: bool) -> Circuit {
    let mut circuit = Circuit::new();
    let mut terms = circuit.input(bits);
    if of_ands {
        let others = circuit.input(bits).into_iter();
        terms = Vec::from_iter(
            terms
                .into_iter()
                .zip(others)
                .map(|(a, b)| circuit.and(a, b)),
        );
    }
    let xor = |sum, bit| circuit.xor(sum, bit);
    let parity = terms.into_iter().fold(Wire::constant(false), xor);
    circuit.output(&[parity]);
    circuit
}

/// The signs of a long XOR take turns, so shared noise adds up where the inputs' signs do too.
fn in_turns(key: &BooleanKey, bits: usize, mut bit: impl FnMut() -> Ciphertext) -> Vec<Ciphertext> {
    let signed = |index: usize| match index % 2 {
        0 => bit(),
        _ => key.not(&bit()),
    };
    (0..bits).map(signed).collect()
}

/// The distance of a phase from the nearest sixteenth.
fn error(secrets: &Secrets, words: &[u64]) -> f64 {
    let sixteenths = 16.0 * secrets.phase(words);
    (sixteenths - sixteenths.round()) / 16.0
}

/// The most results that the budget admits in a sum with the margin of an XOR.
fn room(key: &BooleanKey) -> usize {
    let budget = key.queue().noise_budget().unwrap();
    let admits = |&count: &usize| budget.admits(Combination::within(0.25).results(count, 1));
    (1..100_000).take_while(admits).count()
}

#[test]
fn the_parity_of_mux_results_that_share_a_large_error_is_right() {
    let client = client_key(&DEFAULT_PARAMETERS_KS_PBS);
    let key = cpu().boolean_key(&ServerKey::new(&client)).unwrap();
    let program = key.compile(&parity(128, false)).unwrap();

    // The secret key only picks the pair whose shared error is largest.
    let fresh = || Vec::from_iter((0..240).map(|_| client.encrypt(true)));
    let (conditions, fills, secrets) = (fresh(), fresh(), Secrets::new(&client));
    let gates = [fpt_backend::Gate::AND; 240];
    let shared = key.packed_gates(&gates, &conditions, &fills).unwrap();
    let size = |&at: &usize| (error(&secrets, &widen(lwe(&shared[at]))).abs() * 1e9) as u64;
    let worst = (0..240).max_by_key(size).unwrap();

    let mux = || key.mux(&conditions[worst], &fills[worst], &client.encrypt(false));
    let inputs = in_turns(&key, 128, mux);
    assert!(!client.decrypt(&program.run(&key, &inputs).unwrap()[0]));
}

#[test]
fn no_sum_of_correlated_terms_has_more_variance_than_the_budget_admits() {
    const TRIALS: usize = 100;
    const BITS: usize = 48;
    for parameters in [SMALL, SMALL_KS_PBS] {
        let client = client_key(&parameters);
        let (stock, secrets) = (ServerKey::new(&client), Secrets::new(&client));
        let plain = cpu().boolean_key(&stock).unwrap();
        let spy = Spy::new(&stock);
        // The noise is overstated until there is about as little room as under a real key.
        let (backend, known) = (Backend::new(spy.clone()).unwrap(), BOOLEAN_SETS[0].noise());
        let keys = (0..).map(|step| {
            let excess = 1.2f64.powi(step);
            let noise = Noise::new(known.lwe_sigma, excess * known.glwe_sigma, -64.0).unwrap();
            backend.with_noise(noise).boolean_key(&stock).unwrap()
        });
        let key = keys.into_iter().find(|key| room(key) < 400).unwrap();

        let result = || plain.and(&client.encrypt(true), &client.encrypt(true));
        let square = |_| error(&secrets, &widen(lwe(&result()))).powi(2);
        let unit = (0..1000).map(square).sum::<f64>() / 1000.0;

        let shifted = |bit: &Ciphertext, amount: u32| {
            let mut lwe = lwe(bit).clone();
            *lwe.get_mut_body().data = lwe.get_body().data.wrapping_add(amount);
            Ciphertext::Encrypted(lwe)
        };
        let copies = |bit: Ciphertext, count| in_turns(&plain, count, || bit.clone());
        let mut nudge = 0;
        let cases: [(&str, bool, &mut Inputs); 4] = [
            ("one ciphertext", false, &mut || copies(result(), BITS)),
            ("shifted copies", false, &mut || {
                let bit = result();
                in_turns(&plain, BITS, || {
                    nudge = (nudge + 1) % 64;
                    shifted(&bit, nudge)
                })
            }),
            ("a shared rotation", false, &mut || {
                let (condition, fill) = (result(), result());
                in_turns(&plain, BITS, || {
                    plain.mux(&condition, &fill, &client.encrypt(true))
                })
            }),
            // An AND of two true bits and one of two false bits rotate by opposite masks.
            ("results of one mask", true, &mut || {
                [copies(result(), BITS), copies(result(), BITS)].concat()
            }),
        ];
        for (name, of_ands, inputs) in cases {
            let program = key.compile(&parity(BITS, of_ands)).unwrap();
            let worst = worst_variance(&program, &key, &spy, &secrets, TRIALS, inputs) / unit;
            let room = room(&key) as f64;
            println!("{name}: the variance of {worst:.0} results, with room for {room}");
            // A variance of 100 samples has a standard error of 14%.
            assert!(worst < 1.45 * room, "{name}: {worst} of {room}");
            assert!(worst > room / 20.0, "{name}: {worst} of {room}");
        }
    }
}

/// The largest mean square error that any of a run's sums has, over many runs.
fn worst_variance(
    program: &Program,
    key: &BooleanKey,
    spy: &Spy,
    secrets: &Secrets,
    trials: usize,
    inputs: &mut Inputs,
) -> f64 {
    // Each sum is lowered by half a step of the modulus switch, which centres it in its box.
    let centring = 0.25 / SMALL.polynomial_size.0 as f64;
    let mut variances = Vec::new();
    for _ in 0..trials {
        program.run(key, &inputs()).unwrap();
        let sums = spy.take();
        variances.resize(variances.len().max(sums.len()), 0.0);
        for (variance, sum) in variances.iter_mut().zip(sums.iter().rev()) {
            *variance += (error(secrets, sum) + centring).powi(2) / trials as f64;
        }
    }
    variances.into_iter().fold(0.0, f64::max)
}

#[test]
fn mux_results_share_no_rotation_on_a_device_with_no_room_for_that() {
    let client = client_key(&DEFAULT_PARAMETERS);
    let stock = ServerKey::new(&client);
    let [condition, fill, other] = [true, false, true].map(|bit| client.encrypt(bit));
    for (device, bootstraps) in [("cpu", 2), ("model", 3)] {
        let backend = Backend::open(device).unwrap();
        let key = backend.boolean_key(&stock).unwrap();
        assert!(!client.decrypt(&key.mux(&condition, &fill, &other)));
        assert_eq!(backend.stats().bootstraps, bootstraps, "{device}");
    }
}
