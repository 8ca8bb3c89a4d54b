//! A key that a device sends away in its stored form gives the same bits where it arrives.

use fpt_backend::device::{Device, Job, KeyMaterial, LoadedKey, Output, StoredKey, Table};
use fpt_backend::params::{Noise, TOY};
use fpt_backend::queue::KeyQueue;
use fpt_backend::{Backend, Error, FptKey, gen_keys_without_key_switch};
use rand::prelude::*;
use tfhe::boolean::prelude as boolean;
use tfhe::shortint::parameters::*;

/// A device that sends each key to another backend, as bytes, and has that backend do its jobs.
struct Relay(Backend);

struct RelayedKey(KeyQueue);

impl Device for Relay {
    fn name(&self) -> &str {
        "relay"
    }

    fn load(&self, key: &KeyMaterial) -> Result<Box<dyn LoadedKey>, Error> {
        let mut bytes = Vec::new();
        key.write_to(&mut bytes).unwrap();
        let stored = StoredKey::read(&bytes[..], 1 << 26)?;
        let queue = self.0.load_key(&stored.material())?;
        assert_eq!(queue.shape(), key.shape());
        Ok(Box::new(RelayedKey(queue)))
    }
}

impl LoadedKey for RelayedKey {
    fn run(&self, jobs: &[Job]) -> Result<Vec<Output>, Error> {
        self.0.run(jobs.to_vec()).collect()
    }
}

fn outputs_of_random_jobs(queue: &KeyQueue) -> Vec<Output> {
    let shape = queue.shape();
    let dimension = match shape.switches_first {
        true => shape.glwe_dimension * shape.polynomial_size,
        false => shape.lwe_dimension,
    };
    let mut rng = StdRng::seed_from_u64(1);
    let mut words = |count| -> Vec<u64> { (0..count).map(|_| rng.next_u64() << 32).collect() };
    let table = Table::new(words(shape.polynomial_size));
    let jobs = (0..5).map(|_| Job::bootstrap(words(dimension + 1), table.clone(), shape.order()));
    queue.run(jobs).map(Result::unwrap).collect()
}

/// `load` must give a backend the same key each time.
fn assert_same_bits(noise: Noise, load: impl Fn(&Backend) -> KeyQueue) {
    for device in [
        "cpu:threads=1",
        "model:threads=1,preset=wide,allow-failures=true",
    ] {
        let backend = Backend::open(device).unwrap();
        let direct = load(&backend.with_noise(noise));
        // Only the stored form tells the far side the noise, which `model` cannot do without.
        let relayed = load(&Backend::new(Relay(backend)).unwrap().with_noise(noise));
        assert!(
            outputs_of_random_jobs(&relayed) == outputs_of_random_jobs(&direct),
            "{device}"
        );
    }
}

#[test]
fn a_boolean_key_gives_the_same_bits_after_it_is_stored() {
    let with_key_switch = boolean::ServerKey::new(&boolean::ClientKey::new(&TOY.parameters));
    let (_, without) = gen_keys_without_key_switch(&TOY.parameters);
    for stock in [with_key_switch, without] {
        assert_same_bits(TOY.noise(), |backend| {
            backend.boolean_key(&stock).unwrap().queue().clone()
        });
    }
}

#[test]
fn a_shortint_key_gives_the_same_bits_after_it_is_stored() {
    // No candidate meets this bound, so the best of all the zeros is added.
    let drift = ModulusSwitchNoiseReductionParams {
        modulus_switch_zeros_count: LweCiphertextCount(20),
        ms_bound: NoiseEstimationMeasureBound(0.0),
        ms_r_sigma_factor: RSigmaFactor(13.0),
        ms_input_variance: Variance(1e-8),
    };
    let wide = ClassicPBSParameters {
        lwe_dimension: LweDimension(6),
        polynomial_size: PolynomialSize(256),
        modulus_switch_noise_reduction_params: ModulusSwitchType::DriftTechniqueNoiseReduction(
            drift,
        ),
        ..PARAM_MESSAGE_2_CARRY_2
    };
    let narrow = KeySwitch32PBSParameters {
        lwe_dimension: LweDimension(6),
        polynomial_size: PolynomialSize(256),
        ..PARAM_MESSAGE_2_CARRY_2_KS32_PBS_TUNIFORM_2M128
    };
    let noise = Noise::new(1e-6, 4e-15, -40.0).unwrap();
    for (_, stock) in [
        tfhe::shortint::gen_keys(wide),
        tfhe::shortint::gen_keys(narrow),
    ] {
        assert_same_bits(noise, |backend| {
            backend
                .shortint_key(&stock)
                .unwrap()
                .queue()
                .unwrap()
                .clone()
        });
    }
}

#[test]
fn noise_that_a_backend_states_overrides_the_stored_noise() {
    let stock = boolean::ServerKey::new(&boolean::ClientKey::new(&TOY.parameters));
    let hopeless = Noise::new(0.1, 0.1, -40.0).unwrap();
    let model = Backend::open("model:threads=1").unwrap();
    let load_on = |far: Backend| Backend::new(Relay(far)).unwrap().boolean_key(&stock);
    assert!(load_on(model.with_noise(hopeless)).is_err());
    assert!(load_on(model).is_ok());
}
