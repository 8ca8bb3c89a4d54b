//! What a front end can ask a noise budget.

use fpt_backend::device::{Device, KeyMaterial, LoadedKey};
use fpt_backend::noise::{Combination, NoiseBudget};
use fpt_backend::params::{BOOLEAN_SETS, Noise};
use fpt_backend::{Backend, Error, FptKey};
use tfhe::shortint;
use tfhe::shortint::parameters::{
    ClassicPBSParameters, LweDimension, MaxNoiseLevel, PARAM_MESSAGE_2_CARRY_2_KS_PBS,
};

fn default_budget(backend: &Backend) -> Result<NoiseBudget, Error> {
    backend.noise_budget(
        BOOLEAN_SETS
            .iter()
            .find(|set| set.name == "default")
            .unwrap(),
    )
}

#[test]
fn each_workload_admits_its_own_tables_and_no_wider_ones() {
    let gate = Combination::within(1.0 / 8.0).mux_results(2, 1);
    let table = Combination::within(1.0 / 16.0).results(3, -1);
    let life = Combination::within(1.0 / 16.0).results(8, 1);
    let too_wide = Combination::within(1.0 / 16.0).results(1, 4);
    for (device, admitted) in [
        ("model", 1),
        ("model:workload=circuits", 2),
        ("model:workload=life", 3),
        ("cpu", 3),
    ] {
        let budget = default_budget(&Backend::open(device).unwrap()).unwrap();
        for (index, combination) in [gate, table, life, too_wide].into_iter().enumerate() {
            assert_eq!(
                budget.admits(combination),
                index < admitted,
                "{device}: {combination:?}"
            );
        }
    }
}

#[test]
fn cpu_counts_a_key_of_48_bits_on_every_level() {
    for device in ["cpu", "cpu:simd=scalar"] {
        let budget = default_budget(&Backend::open(device).unwrap()).unwrap();
        let stock = NoiseBudget::of(budget.parameters()).unwrap();
        let added = budget.rotation_sigma().powi(2) - stock.rotation_sigma().powi(2);
        assert!((1.7e-10..1.8e-10).contains(&added), "{device}: {added}");
    }
}

#[test]
fn a_gate_on_one_mux_result_twice_needs_the_circuits_workload() {
    let twice = Combination::within(1.0 / 8.0).mux_results(1, 2);
    let budget = |device| default_budget(&Backend::open(device).unwrap()).unwrap();
    assert_eq!(budget("model").log2_failure(twice).ceil(), -36.0);
    assert!(budget("model:workload=circuits").admits(twice));
}

#[test]
fn a_shortint_set_with_a_noise_bound_of_zero_still_gets_formats_that_decrypt() {
    let client = shortint::ClientKey::new(ClassicPBSParameters {
        lwe_dimension: LweDimension(8),
        max_noise_level: MaxNoiseLevel::new(0),
        ..PARAM_MESSAGE_2_CARRY_2_KS_PBS
    });
    let noise = Noise::new(1.1e-6, 4.1e-15, -64.0).unwrap();
    let backend = Backend::open("model").unwrap().with_noise(noise);
    let key = backend
        .shortint_key(&shortint::ServerKey::new(&client))
        .unwrap();
    let budget = key.queue().unwrap().noise_budget().unwrap();
    assert!(budget.admits(Combination::within(1.0 / 64.0).results(1, 1)));
}

/// Reports this much variance in each blind rotation, or nothing.
struct Outside(Option<f64>);

impl Device for Outside {
    fn name(&self) -> &str {
        "outside"
    }

    fn load(&self, _: &KeyMaterial) -> Result<Box<dyn LoadedKey>, Error> {
        unreachable!("a budget needs no key")
    }

    fn noise(&self, stock: &NoiseBudget) -> Result<NoiseBudget, Error> {
        Ok(stock.with_added_variance(self.0.expect("no figure"), 0.0))
    }
}

#[test]
fn a_device_of_ones_own_reports_its_noise_or_gives_an_error() {
    let sigma = |added| {
        default_budget(&Backend::new(Outside(added)).unwrap()).map(|budget| budget.output_sigma())
    };
    let added = sigma(Some(1e-4)).unwrap().powi(2) - sigma(Some(0.0)).unwrap().powi(2);
    assert!((added / 1e-4 - 1.0).abs() < 1e-9);
    assert!(sigma(None).unwrap_err().to_string().contains("no figure"));
}
