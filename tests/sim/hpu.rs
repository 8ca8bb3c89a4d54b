//! The sets that TFHE-rs has for its own FPGA, whose key switch has the modulus 2^21.

use fpt_backend::Backend;
use fpt_backend::FptKey;
use fpt_backend::noise::Combination;
use tfhe::shortint::parameters::*;

#[test]
fn the_hpus_set_is_recognised_and_fails_no_more_often_than_it_states() {
    let set = KeySwitch32PBSParameters {
        lwe_dimension: LweDimension(879),
        lwe_noise_distribution: DynamicDistribution::new_t_uniform(3),
        ks_base_log: DecompositionBaseLog(2),
        ks_level: DecompositionLevelCount(8),
        post_keyswitch_ciphertext_modulus: CiphertextModulus32::new(1 << 21),
        ..PARAM_MESSAGE_2_CARRY_2_KS32_PBS_TUNIFORM_2M128
    };
    let (client, stock) = tfhe::shortint::gen_keys(set);
    let key = Backend::open("cpu").unwrap().shortint_key(&stock).unwrap();
    let budget = key.queue().unwrap().noise_budget().unwrap();
    let failure = budget.log2_failure(Combination::within(1.0 / 64.0).results(1, 5));
    assert!((-150.0..-128.0).contains(&failure), "{failure}");

    let table = key.generate_lookup_table(|message| 15 - message);
    for message in [0, 7, 15] {
        let result = key.apply_lookup_table(&client.unchecked_encrypt(message), &table);
        assert_eq!(client.decrypt_message_and_carry(&result), 15 - message);
    }
}
