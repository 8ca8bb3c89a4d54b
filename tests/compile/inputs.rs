//! Inputs that are not as they were traced, and keys that a program does not suit.

use crate::closures::{self, Numbers};
use crate::keys::{DEFAULT, Keys, SMALL, assert_refused};
use crate::programs::{Program, compiled};
use crate::sets::{self, lowered};
use fpt_backend::compile::{Form, Passes};
use fpt_backend::{FptKey, compile};
use tfhe::integer::{BooleanBlock, IntegerCiphertext, RadixCiphertext};
use tfhe::shortint::ciphertext::NoiseLevel;

/// x² + x, and x as it came.
fn polynomial(keys: &Keys) -> Program {
    let key = keys.integer();
    let program = compile(&keys.key, &keys.zeros(1, 8), |x: &Numbers| {
        vec![
            key.add_parallelized(&key.mul_parallelized(&x[0], &x[0]), &x[0]),
            x[0].clone(),
        ]
    });
    program.unwrap()
}

fn sum(keys: &Keys, terms: &[u128]) -> RadixCiphertext {
    let terms = terms.iter().map(|&term| keys.encrypt(term, 8));
    terms
        .reduce(|sum, term| keys.integer().unchecked_add(&sum, &term))
        .unwrap()
}

fn is_nominal(number: &RadixCiphertext) -> bool {
    let mut levels = number.blocks().iter().map(|block| block.noise_level());
    number.block_carries_are_empty() && levels.all(|level| level <= NoiseLevel::NOMINAL)
}

#[test]
fn inputs_with_carries_are_cleaned_first_and_trivial_ones_work() {
    for (keys, most_terms) in [(&*SMALL, 5), (&Keys::new(lowered(sets::ONE_ONE, 8)), 3)] {
        let cases = [
            &[255; 5][..most_terms],
            &[63, 63, 63],
            &[255, 1],
            &[13],
            &[170, 86, 7],
        ];
        let mut inputs = Vec::from_iter(cases.map(|terms| vec![sum(keys, terms)]));
        inputs.push(vec![
            keys.integer().create_trivial_radix(7u8, keys.blocks(8)),
        ]);
        let expected = cases.iter().map(|terms| terms.iter().sum()).chain([7u128]);

        let outputs = polynomial(keys).run_many(&keys.key, &inputs).unwrap();
        for (output, x) in outputs.iter().zip(expected) {
            let found = Vec::from_iter(output.iter().map(|number| keys.decrypt(number)));
            assert_eq!(found, [(x * x + x) % 256, x % 256]);
            assert!(output.iter().all(is_nominal));
        }
    }
}

#[test]
fn only_a_block_with_more_noise_than_was_traced_is_bootstrapped() {
    let keys = Keys::new(sets::SMALL);
    let same = compile(&keys.key, &keys.zeros(1, 8)[0], |x| x.clone()).unwrap();
    let mut input = keys.encrypt(201, 8);
    let limit = tfhe::shortint::MaxNoiseLevel::new(5);
    input.blocks_mut()[2].set_noise_level(NoiseLevel::NOMINAL * 5, limit);

    let output = same.run(&keys.key, &input).unwrap();
    let pairs = output.blocks().iter().zip(input.blocks());
    assert!(
        pairs
            .map(|(after, before)| after.ct == before.ct)
            .eq([true, true, false, true])
    );
    assert_eq!(
        (keys.decrypt(&output), keys.backend.stats().bootstraps),
        (201, 1)
    );
}

#[test]
fn a_boolean_above_one_is_true() {
    let key = SMALL.integer();
    let three = BooleanBlock::new_unchecked(SMALL.secret().encrypt_one_block(3));
    let not = compile(&SMALL.key, &three, |flag| key.boolean_bitnot(flag)).unwrap();
    assert!(
        !SMALL
            .secret()
            .decrypt_bool(&not.run(&SMALL.key, &three).unwrap())
    );
}

#[test]
fn outputs_keep_the_carries_and_the_noise_that_the_closure_leaves_in_them() {
    let key = SMALL.integer();
    let input = vec![SMALL.encrypt(255, 8), SMALL.encrypt(3, 8)];
    let unchecked = |x: &Numbers| key.unchecked_add(&key.unchecked_add(&x[0], &x[1]), &x[0]);
    let program = compile(&SMALL.key, &input, unchecked).unwrap();
    assert_eq!(program.run(&SMALL.key, &input).unwrap(), unchecked(&input));
}

#[test]
fn nothing_runs_if_any_input_is_past_cleaning_or_has_another_shape() {
    let keys = Keys::new(sets::SMALL);
    let program = polynomial(&keys);
    let mut noisy = keys.encrypt(1, 8);
    noisy.blocks_mut()[0].set_noise_level(
        NoiseLevel::UNKNOWN,
        tfhe::shortint::MaxNoiseLevel::new(u64::MAX),
    );
    let mut other_moduli = keys.encrypt(1, 8);
    other_moduli.blocks_mut()[1].carry_modulus.0 = 2;
    for (bad, cause) in [
        (vec![sum(&keys, &[1; 6])], "degree 18"),
        (vec![noisy], "propagate carries"),
        (vec![other_moduli], "moduli 4 and 2"),
        (
            vec![keys.encrypt(1, 10)],
            "of 5 blocks where the example had an unsigned integer of 4",
        ),
        (vec![], "a list of 0 where the example had a list of 1"),
        (
            vec![Keys::new(sets::SMALL_OTHER).encrypt(1, 8)],
            "has dimension 14",
        ),
    ] {
        let inputs = [vec![sum(&keys, &[1, 2])], bad];
        assert_refused(program.run_many(&keys.key, &inputs), cause);
    }
    assert_eq!(keys.backend.stats().jobs, 0);
}

#[test]
fn a_key_with_other_moduli_or_less_room_for_noise_is_refused() {
    let one_one = Keys::new(lowered(sets::ONE_ONE, 8));
    let input = vec![one_one.encrypt(1, 4)];
    assert_refused(
        polynomial(&SMALL).run(&one_one.key, &input),
        "compile it with this key",
    );
    assert_refused(
        compile(&SMALL.key, &input, |x| x.clone()),
        "message modulus 2",
    );

    // The default set has room for sums that stock never forms, and a key of unknown noise has none.
    let (product, unknown) = (compiled(closures::MUL, Passes::ALL), Keys::new(sets::SMALL));
    assert_refused(
        product.run(&unknown.key, &unknown.zeros(2, 64)),
        "noise is unknown",
    );
    let switches_last = Keys::new(sets::BOOTSTRAP_FIRST);
    assert_refused(
        product.run(&switches_last.key, &switches_last.zeros(2, 64)),
        "would fail with probability",
    );
}

#[test]
fn a_stated_failure_probability_below_the_shipped_sets_promise_is_kept() {
    let mut noise = DEFAULT.key.queue().unwrap().noise().unwrap();
    noise.log2_failure = -160.0;
    let backend = DEFAULT.backend.with_noise(noise);
    let strict = backend.server_key(&DEFAULT.stock).unwrap();

    let (usual, input) = (compiled(closures::MUL, Passes::ALL), DEFAULT.zeros(2, 64));
    let careful = compile(&strict, &input, closures::MUL.call).unwrap();
    assert!(careful.bootstraps() > usual.bootstraps());
    let usual = usual.only(Form::Narrow);
    assert_refused(usual.run(&strict, &input), "states 2^-160");
}
