//! Gates on `sim` beside `model`, with a small key.

use fpt_backend::params::{Noise, PAPER_2};
use fpt_backend::{Backend, Gate};
use tfhe::boolean::prelude::*;

/// A set with no security, whose kernel is small and quick.
pub fn toy_keys() -> (ClientKey, ServerKey) {
    let client = ClientKey::new(&BooleanParameters {
        lwe_dimension: LweDimension(6),
        polynomial_size: PolynomialSize(128),
        ..PAPER_2
    });
    let server = ServerKey::new(&client);
    (client, server)
}

pub fn toy_backend(device: &str) -> Backend {
    Backend::open(device)
        .unwrap()
        .with_noise(Noise::new(2.44e-5, 7.18e-9, -64.0).unwrap())
}

/// Runs a batch of gates on both backends, and checks that they agree and decrypt rightly.
pub fn check_gates(sim: &Backend, model: &Backend, (client, stock): &(ClientKey, ServerKey)) {
    let cases = (0..12).map(|case| {
        (
            [Gate::NAND, Gate::XOR, Gate::OR][case / 4],
            case & 1 == 1,
            case & 2 == 2,
        )
    });
    let gates: Vec<_> = cases.clone().map(|case| case.0).collect();
    let (lefts, rights): (Vec<_>, Vec<_>) = cases
        .clone()
        .map(|(_, left, right)| (client.encrypt(left), client.encrypt(right)))
        .unzip();
    let run = |backend: &Backend| {
        backend
            .boolean_key(stock)
            .unwrap()
            .packed_gates(&gates, &lefts, &rights)
            .unwrap()
    };
    let (simulated, modelled) = (run(sim), run(model));
    assert!(bincode::serialize(&simulated).unwrap() == bincode::serialize(&modelled).unwrap());
    for ((gate, left, right), result) in cases.zip(&simulated) {
        assert_eq!(client.decrypt(result), gate.apply(left, right), "{gate:?}");
    }
}

#[test]
fn gates_equal_the_models_in_both_architectures_at_the_stated_rate() {
    let keys = toy_keys();
    for (options, shape, cycles) in [
        ("width=16", "fft-unrolled at width 16", "16"),
        (
            "architecture=dot-product-unrolled,width=4",
            "dot-product-unrolled at width 4",
            "16",
        ),
        (
            "width=32,batch=20",
            "fft-unrolled at width 32 with a batch of 20",
            "8",
        ),
    ] {
        let sim = toy_backend(&format!("sim:{options}"));
        check_gates(&sim, &toy_backend("model"), &keys);
        assert_eq!(sim.property("shape").unwrap(), shape);
        assert_eq!(sim.property("cycles-per-cmux").unwrap(), cycles);
    }
}

#[test]
fn three_deep_kernels_share_the_batches_and_equal_the_model() {
    let (client, stock) = toy_keys();
    let sim = toy_backend("sim:width=8,kernels=3,clock=300");
    assert_eq!(sim.property("kernels"), None);
    let inputs: Vec<_> = (0..72)
        .map(|bit| client.encrypt(bit % 5 == 0 || bit >= 36))
        .collect();
    let (lefts, rights) = inputs.split_at(36);
    let [simulated, modelled] = [&sim, &toy_backend("model")].map(|backend| {
        let key = backend.boolean_key(&stock).unwrap();
        key.packed_gates(&[Gate::NAND; 36], lefts, rights).unwrap()
    });
    assert!(bincode::serialize(&simulated).unwrap() == bincode::serialize(&modelled).unwrap());
    assert!((0..36).all(|bit| client.decrypt(&simulated[bit]) == (bit % 5 != 0)));
    assert_eq!(sim.property("kernels").unwrap(), "3");
    let runs = sim.property("runs-per-kernel").unwrap();
    assert!(runs.split(',').all(|runs| runs != "0"), "{runs}");
}
