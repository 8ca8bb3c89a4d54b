//! One ciphertext for many inputs, under a key with so little room that its repeats need refreshing.

use crate::closures::{self, Numbers};
use crate::keys::{Keys, tight};

use fpt_backend::compile;

const ALL_FIVES: u64 = 0x5555_5555_5555_5555;

/// Two numbers whose blocks are all one ciphertext.
fn all_fives(keys: &Keys) -> Numbers {
    vec![vec![keys.secret().encrypt_one_block(1); 32].into(); 2]
}

#[test]
fn only_a_run_that_meets_repeats_takes_further_bootstraps() {
    let keys = tight();
    let product = compile(&keys.key, &keys.zeros(2, 64), closures::MUL.call).unwrap();
    let form = product.form_for(&keys.key, 1).unwrap();
    let further_bootstraps = |input: Numbers| {
        let before = keys.backend.stats();
        let found = keys.decrypt(&product.run(&keys.key, &input).unwrap()[0]);
        assert_eq!(found, ALL_FIVES.wrapping_mul(ALL_FIVES).into());
        keys.backend.stats().since(&before).bootstraps as usize - product.cost(form).bootstraps
    };
    let different = [(); 2].map(|()| keys.encrypt(ALL_FIVES.into(), 64));
    assert_eq!(further_bootstraps(different.to_vec()), 0);
    assert!(further_bootstraps(all_fives(&keys)) > 0);
}
