//! The noise of blind rotations against stock's, on the same key and the same inputs.
//!
//! The outputs of one rotation share about half of their variance, so it takes this many rotations
//! for a standard error of about 1% on a ratio of σ.

use crate::integer_sets::seed;
use crate::rig::{short_boolean, short_classic, short_multi_bit, with_cuda};
use fpt_backend::device::{Job, KeySwitch, Table};
use fpt_backend::queue::KeyQueue;
use fpt_backend::{Backend, FptKey};
use rand::prelude::*;
use tfhe::core_crypto::commons::generators::DeterministicSeeder;
use tfhe::core_crypto::commons::math::random::Seed;
use tfhe::core_crypto::prelude::*;
use tfhe::shortint::atomic_pattern::AtomicPatternServerKey;
use tfhe::shortint::parameters::{
    AtomicPatternParameters, ClassicPBSParameters, MultiBitPBSParameters,
    PARAM_GPU_MULTI_BIT_GROUP_4_MESSAGE_2_CARRY_2_KS_PBS as GROUP_4, PARAM_MESSAGE_2_CARRY_2,
    PARAM_MESSAGE_3_CARRY_3_KS_PBS_GAUSSIAN_2M128,
};
use tfhe::shortint::server_key::ShortintBootstrappingKey;

const ROTATIONS: usize = 2400;
const OUTPUTS: usize = 16;

/// The most σ as a multiple of stock's.
const MOST: f64 = 1.05;

/// The same where nearly all noise is the FFT's rounding, as it is in no real set.
const MOST_OF_THE_FFT: f64 = 1.1;

/// A table's coefficients have these upper bits alone, so the rest of a phase is its error.
///
/// They are random. A constant table makes the first step's digits constant, whose few large values
/// in the spectrum would outweigh the seven steps after it.
const MESSAGE_BITS: u32 = 8;

/// The root mean square of the errors of `results`, which have 64-bit words.
fn sigma(results: impl Iterator<Item = Vec<u64>>, secret: &[u64]) -> f64 {
    let secret = LweSecretKey::from_container(secret);
    let square = |words| {
        let lwe = LweCiphertext::from_container(words, CiphertextModulus::new_native());
        let phase = decrypt_lwe_ciphertext(&secret, &lwe).0;
        let error = (phase << MESSAGE_BITS).cast_signed() >> MESSAGE_BITS;
        (error as f64 / 2f64.powi(64)).powi(2)
    };
    (results.map(square).sum::<f64>() / (ROTATIONS * OUTPUTS) as f64).sqrt()
}

type Lwe<'a> = LweCiphertextView<'a, u64>;

fn rotate_classic<Word: UnsignedTorus>(
    key: &FourierLweBootstrapKeyOwned,
    input: Lwe,
    accumulator: &mut GlweCiphertextOwned<Word>,
) {
    let modulus = key.polynomial_size().to_blind_rotation_input_modulus_log();
    let rotations = lwe_ciphertext_modulus_switch(input, modulus);
    blind_rotate_assign(&rotations, accumulator, key);
}

/// What TFHE-rs's `rotate` gives in words of its own, as 64-bit words.
fn stock_outputs<Word: UnsignedTorus + CastFrom<u64> + CastInto<u64>>(
    table: &Table,
    dimension: usize,
    rotate: impl FnOnce(&mut GlweCiphertextOwned<Word>),
) -> Vec<Vec<u64>> {
    let size = PolynomialSize(table.polynomial().len());
    let shift = 64 - Word::BITS;
    let native = CiphertextModulus::<Word>::new_native();
    let mut words = vec![Word::ZERO; dimension];
    words.extend(
        table
            .polynomial()
            .iter()
            .map(|word| Word::cast_from(word >> shift)),
    );
    let mut accumulator = GlweCiphertext::from_container(words, size, native);
    rotate(&mut accumulator);

    let extract = |&output: &usize| {
        let mut lwe = LweCiphertext::new(Word::ZERO, LweSize(dimension + 1), native);
        extract_lwe_sample_from_glwe_ciphertext(&accumulator, &mut lwe, MonomialDegree(output));
        let widen = |&word: &Word| CastInto::<u64>::cast_into(word) << shift;
        lwe.as_ref().iter().map(widen).collect()
    };
    table.outputs().iter().map(extract).collect()
}

fn compare<Word: UnsignedTorus + CastFrom<u64> + CastInto<u64>>(
    name: &str,
    most: f64,
    secret: &[u64],
    load: impl FnOnce(&Backend) -> KeyQueue,
    rotate: impl Fn(Lwe, &mut GlweCiphertextOwned<Word>),
) {
    with_cuda(|backend, _| {
        let queue = load(backend);
        let size = queue.shape().polynomial_size;
        let mut random = StdRng::seed_from_u64(1);
        let message = |_| random.next_u64() << (64 - MESSAGE_BITS);
        let table = Table::new(Vec::from_iter((0..size).map(message)));
        let table = table.with_outputs(Vec::from_iter((0..size).step_by(size / OUTPUTS)));
        let words = queue.shape().lwe_dimension + 1;
        let input = |_| Vec::from_iter((0..words).map(|_| random.next_u64()));
        let inputs = Vec::from_iter((0..ROTATIONS).map(input));

        let by_stock = |input: &Vec<u64>| {
            let lwe = Lwe::from_container(input, CiphertextModulus::new_native());
            stock_outputs(&table, secret.len(), |accumulator| rotate(lwe, accumulator))
        };
        let stocks = sigma(inputs.iter().flat_map(by_stock), secret);
        let job = |input| Job::bootstrap(input, table.clone(), KeySwitch::Omitted);
        let results = queue.run(inputs.into_iter().map(job));
        let ratio = sigma(results.flat_map(Result::unwrap), secret) / stocks;
        println!("{name}: σ is {ratio:.3} of stock's {stocks:.3e}");
        // Noise that filled the bits below the message would look alike on both sides.
        assert!(
            stocks < 2f64.powi(-(MESSAGE_BITS as i32)) / 12.0,
            "{name}: {stocks}"
        );
        assert!((0.5..most).contains(&ratio), "{name}: {ratio}");
    });
}

fn compare_shortint(name: &str, most: f64, set: impl Into<AtomicPatternParameters>) {
    seed();
    let client = tfhe::shortint::ClientKey::new(set.into());
    let stock = tfhe::shortint::ServerKey::new(&client);
    let AtomicPatternServerKey::Standard(pattern) = &stock.atomic_pattern else {
        unreachable!("the set has no 32-bit key switch");
    };
    let load = |backend: &Backend| {
        let key = backend.shortint_key(&stock).unwrap();
        key.queue().unwrap().clone()
    };
    let secret = client.encryption_key();
    let rotate = |lwe: Lwe, accumulator: &mut _| match &pattern.bootstrapping_key {
        ShortintBootstrappingKey::Classic { bsk, .. } => rotate_classic(bsk, lwe, accumulator),
        ShortintBootstrappingKey::MultiBit { fourier_bsk, .. } => {
            let (key, threads) = (fourier_bsk, ThreadCount(1));
            modulus_switch_multi_bit_blind_rotate_assign(&lwe, accumulator, key, threads, true);
        }
    };
    compare::<u64>(name, most, secret.as_ref(), load, rotate);
}

#[test]
fn gates_have_stocks_noise() {
    use tfhe::boolean::engine::BooleanEngine;
    use tfhe::boolean::prelude::{ClientKey, DEFAULT_PARAMETERS, ServerKey};
    seed();
    let mut seeder = DeterministicSeeder::<DefaultRandomGenerator>::new(Seed(1));
    BooleanEngine::replace_thread_local(BooleanEngine::new_from_seeder(&mut seeder));
    let client = ClientKey::new(&short_boolean(DEFAULT_PARAMETERS));
    let stock = ServerKey::new(&client);
    let secret = client.into_raw_parts().1.into_container();
    let secret = Vec::from_iter(secret.into_iter().map(u64::from));
    let key = stock.clone().into_raw_parts().0;
    let load = |backend: &Backend| backend.boolean_key(&stock).unwrap().queue().clone();
    compare::<u32>("default", MOST, &secret, load, |lwe, accumulator| {
        rotate_classic(&key, lwe, accumulator);
    });
}

#[test]
fn the_fast_kernels_have_stocks_noise_on_a_64_bit_key() {
    compare_shortint("2_2", MOST, short_classic(PARAM_MESSAGE_2_CARRY_2));
}

#[test]
fn the_plain_kernels_have_stocks_noise() {
    // The digits of 3_3, on a polynomial that emulates eight times as fast.
    let set = ClassicPBSParameters {
        polynomial_size: PolynomialSize(1024),
        ..PARAM_MESSAGE_3_CARRY_3_KS_PBS_GAUSSIAN_2M128
    };
    compare_shortint("3_3's digits", MOST, short_classic(set));

    // With digits so wide, nearly all of the noise is the FFT's.
    let set = ClassicPBSParameters {
        pbs_base_log: DecompositionBaseLog(27),
        pbs_level: DecompositionLevelCount(1),
        ..set
    };
    compare_shortint("one digit of 27 bits", MOST_OF_THE_FFT, short_classic(set));
}

#[test]
fn the_fast_multi_bit_kernels_have_stocks_noise() {
    compare_shortint("group 4", MOST, short_multi_bit(GROUP_4));

    // The digits of the set with groups of 3, which are finer than a classic fast key's can be.
    let set = MultiBitPBSParameters {
        polynomial_size: PolynomialSize(512),
        pbs_base_log: DecompositionBaseLog(15),
        pbs_level: DecompositionLevelCount(2),
        grouping_factor: LweBskGroupingFactor(3),
        ..GROUP_4
    };
    compare_shortint("group 3", MOST, short_multi_bit(set));
}

#[test]
fn the_plain_multi_bit_kernel_has_stocks_noise() {
    // With a digit so wide, nearly all of the noise is the FFT's and the bundle's.
    let set = MultiBitPBSParameters {
        polynomial_size: PolynomialSize(256),
        pbs_base_log: DecompositionBaseLog(27),
        ..GROUP_4
    };
    compare_shortint(
        "group 4, one digit of 27 bits",
        MOST_OF_THE_FFT,
        short_multi_bit(set),
    );
}
