//! The noise of blind rotations against stock's, on the same key and the same inputs.
//!
//! The outputs of one rotation share about half of their variance, so it takes this many rotations
//! for a standard error of about 1% on a ratio of σ.

use crate::rig::{short_boolean, short_classic, with_cuda};
use fpt_backend::device::{Job, KeySwitch, Table};
use fpt_backend::queue::KeyQueue;
use fpt_backend::{Backend, FptKey};
use rand::prelude::*;
use tfhe::core_crypto::prelude::*;
use tfhe::shortint::atomic_pattern::AtomicPatternServerKey;
use tfhe::shortint::parameters::{
    ClassicPBSParameters, PARAM_MESSAGE_2_CARRY_2, PARAM_MESSAGE_3_CARRY_3_KS_PBS_GAUSSIAN_2M128,
};
use tfhe::shortint::server_key::ShortintBootstrappingKey;

const ROTATIONS: usize = 2400;
const OUTPUTS: usize = 16;

/// Every coefficient of the table, so that every phase is this or its negative.
const QUARTER: u64 = 1 << 62;

/// The root mean square of the errors of `results`, which have 64-bit words.
fn sigma(results: impl Iterator<Item = Vec<u64>>, secret: &[u64]) -> f64 {
    let secret = LweSecretKey::from_container(secret);
    let square = |words| {
        let lwe = LweCiphertext::from_container(words, CiphertextModulus::new_native());
        let phase = decrypt_lwe_ciphertext(&secret, &lwe).0.cast_signed();
        (phase.unsigned_abs().abs_diff(QUARTER) as f64 / 2f64.powi(64)).powi(2)
    };
    (results.map(square).sum::<f64>() / (ROTATIONS * OUTPUTS) as f64).sqrt()
}

/// What TFHE-rs gives in words of its own, as 64-bit words.
fn stock_rotation<Word: UnsignedTorus + CastFrom<u64> + CastInto<u64>>(
    key: &FourierLweBootstrapKeyOwned,
    input: &[u64],
    outputs: &[usize],
) -> Vec<Vec<u64>> {
    let (size, shift) = (key.polynomial_size(), 64 - Word::BITS);
    let native = CiphertextModulus::<Word>::new_native();
    let mut accumulator = GlweCiphertext::new(Word::ZERO, key.glwe_size(), size, native);
    let quarter = Word::cast_from(QUARTER >> shift);
    accumulator.get_mut_body().as_mut().fill(quarter);
    let lwe = LweCiphertext::from_container(input, CiphertextModulus::new_native());
    let rotations = lwe_ciphertext_modulus_switch(lwe, size.to_blind_rotation_input_modulus_log());
    blind_rotate_assign(&rotations, &mut accumulator, key);

    let extract = |&output: &usize| {
        let mut lwe =
            LweCiphertext::new(Word::ZERO, key.output_lwe_dimension().to_lwe_size(), native);
        extract_lwe_sample_from_glwe_ciphertext(&accumulator, &mut lwe, MonomialDegree(output));
        let widen = |&word: &Word| CastInto::<u64>::cast_into(word) << shift;
        lwe.as_ref().iter().map(widen).collect()
    };
    outputs.iter().map(extract).collect()
}

fn compare<Word: UnsignedTorus + CastFrom<u64> + CastInto<u64>>(
    name: &str,
    stock: &FourierLweBootstrapKeyOwned,
    secret: &[u64],
    load: impl FnOnce(&Backend) -> KeyQueue,
) {
    let size = stock.polynomial_size().0;
    let outputs = Vec::from_iter((0..size).step_by(size / OUTPUTS));
    let table = Table::new(vec![QUARTER; size]).with_outputs(outputs.clone());
    let mut random = StdRng::seed_from_u64(1);
    let words = stock.input_lwe_dimension().0 + 1;
    let input = |_| Vec::from_iter((0..words).map(|_| random.next_u64()));
    let inputs = Vec::from_iter((0..ROTATIONS).map(input));

    let rotate = |input: &Vec<u64>| stock_rotation::<Word>(stock, input, &outputs);
    let stocks = sigma(inputs.iter().flat_map(rotate), secret);
    with_cuda(|backend, _| {
        let job = |input| Job::bootstrap(input, table.clone(), KeySwitch::Omitted);
        let queue = load(backend);
        let results = queue.run(inputs.into_iter().map(job));
        let ratio = sigma(results.flat_map(Result::unwrap), secret) / stocks;
        println!("{name}: σ is {ratio:.3} of stock's {stocks:.3e}");
        assert!((0.8..1.05).contains(&ratio), "{name}: {ratio}");
    });
}

fn compare_shortint(name: &str, set: ClassicPBSParameters) {
    let client = tfhe::shortint::ClientKey::new(set);
    let stock = tfhe::shortint::ServerKey::new(&client);
    let AtomicPatternServerKey::Standard(pattern) = &stock.atomic_pattern else {
        unreachable!("the set is classic");
    };
    let ShortintBootstrappingKey::Classic { bsk, .. } = &pattern.bootstrapping_key else {
        unreachable!("the set is classic");
    };
    compare::<u64>(name, bsk, client.encryption_key().as_ref(), |backend| {
        let key = backend.shortint_key(&stock).unwrap();
        key.queue().unwrap().clone()
    });
}

#[test]
fn gates_have_stocks_noise() {
    use tfhe::boolean::prelude::{ClientKey, DEFAULT_PARAMETERS, ServerKey};
    let client = ClientKey::new(&short_boolean(DEFAULT_PARAMETERS));
    let stock = ServerKey::new(&client);
    let secret = client.into_raw_parts().1.into_container();
    let secret = Vec::from_iter(secret.into_iter().map(u64::from));
    compare::<u32>(
        "default",
        &stock.clone().into_raw_parts().0,
        &secret,
        |backend| backend.boolean_key(&stock).unwrap().queue().clone(),
    );
}

#[test]
fn the_fast_kernels_have_stocks_noise_on_a_64_bit_key() {
    compare_shortint("2_2", short_classic(PARAM_MESSAGE_2_CARRY_2));
}

#[test]
fn the_plain_kernels_have_stocks_noise() {
    // The digits of 3_3, on a polynomial that emulates eight times as fast.
    let set = ClassicPBSParameters {
        polynomial_size: PolynomialSize(1024),
        ..PARAM_MESSAGE_3_CARRY_3_KS_PBS_GAUSSIAN_2M128
    };
    compare_shortint("3_3's digits", short_classic(set));

    // With digits so wide, nearly all of the noise is the FFT's.
    let set = ClassicPBSParameters {
        pbs_base_log: DecompositionBaseLog(27),
        pbs_level: DecompositionLevelCount(1),
        ..set
    };
    compare_shortint("one digit of 27 bits", short_classic(set));
}
