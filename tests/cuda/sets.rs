//! The suite that every device must pass, on the shape of each of TFHE-rs's sets.

use crate::rig::{SHORT, short_boolean, short_classic, short_multi_bit, with_cuda, with_stand_in};
use fpt_backend::Backend;
use fpt_backend::params::BOOLEAN_SETS;
use fpt_backend::testing::{Check, Outcome, Suite, TestKey};
use fpt_cuda_stand_in::{ADA, HOPPER, StandIn};
use tfhe::shortint::parameters::*;

#[track_caller]
fn assert_passes(backend: &Backend, keys: impl IntoIterator<Item = TestKey>, jobs: usize) {
    let report = Suite::new(keys).with_jobs(jobs).run(backend);
    print!("{report}");
    report.assert_passed();
    for finding in &report.findings {
        assert!(finding.outcome == Outcome::Passed || finding.check == Check::Model);
    }
}

#[track_caller]
fn assert_never_launched(stand_in: Option<&StandIn>, kernel: &str) {
    assert_eq!(stand_in.map_or(0, |stand_in| stand_in.count(kernel)), 0);
}

#[test]
fn every_boolean_set_passes_on_the_fast_kernels() {
    with_cuda(|backend, stand_in| {
        let key = |set: &fpt_backend::params::BooleanSet| {
            TestKey::boolean(&short_boolean(set.parameters))
        };
        assert_passes(backend, BOOLEAN_SETS.iter().map(key), 7);
        assert_never_launched(stand_in, "plain_rotate");
    });
}

#[test]
fn the_sets_1_1_and_2_2_and_ks32_pass_on_the_fast_kernels_with_each_modulus_switch() {
    let classic = [
        v1_8::V1_8_PARAM_MESSAGE_1_CARRY_1_KS_PBS_TUNIFORM_2M128,
        PARAM_MESSAGE_2_CARRY_2,
        ClassicPBSParameters {
            modulus_switch_noise_reduction_params: ModulusSwitchType::Standard,
            ..PARAM_MESSAGE_2_CARRY_2_KS_PBS_GAUSSIAN_2M128
        },
        ClassicPBSParameters {
            // So tight a bound that most of these short ciphertexts take an encryption of zero.
            modulus_switch_noise_reduction_params: ModulusSwitchType::DriftTechniqueNoiseReduction(
                ModulusSwitchNoiseReductionParams {
                    modulus_switch_zeros_count: LweCiphertextCount(64),
                    ms_bound: NoiseEstimationMeasureBound(8.9 * 2f64.powi(64) / 4096.0),
                    ms_r_sigma_factor: RSigmaFactor(13.0),
                    ms_input_variance: Variance(0.3 / 4096.0 / 4096.0),
                },
            ),
            ..PARAM_MESSAGE_2_CARRY_2
        },
    ];
    let narrow = KeySwitch32PBSParameters {
        lwe_dimension: SHORT,
        ..PARAM_MESSAGE_2_CARRY_2_KS32_PBS_TUNIFORM_2M128
    };
    with_cuda(|backend, stand_in| {
        let keys = classic.map(|set| TestKey::shortint(short_classic(set)));
        assert_passes(
            backend,
            keys.into_iter().chain([TestKey::shortint(narrow)]),
            7,
        );
        assert_never_launched(stand_in, "plain_rotate");
    });
}

#[test]
fn the_set_3_3_passes_on_the_plain_kernels() {
    with_cuda(|backend, stand_in| {
        let set = ClassicPBSParameters {
            lwe_dimension: LweDimension(4),
            ..PARAM_MESSAGE_3_CARRY_3_KS_PBS_GAUSSIAN_2M128
        };
        assert_passes(backend, [TestKey::shortint(set)], 7);
        assert_never_launched(stand_in, "blind_rotate");
    });
}

#[test]
fn the_multi_bit_sets_2_2_pass_on_the_fast_kernels() {
    let sets = [
        v1_8::V1_8_PARAM_GPU_MULTI_BIT_GROUP_2_MESSAGE_2_CARRY_2_KS_PBS_TUNIFORM_2M128,
        v1_8::V1_8_PARAM_GPU_MULTI_BIT_GROUP_3_MESSAGE_2_CARRY_2_KS_PBS_TUNIFORM_2M128,
        PARAM_GPU_MULTI_BIT_GROUP_4_MESSAGE_2_CARRY_2_KS_PBS,
    ];
    with_cuda(|backend, stand_in| {
        let keys = sets.map(|set| TestKey::shortint(short_multi_bit(set)));
        assert_passes(backend, keys, 7);
        assert_never_launched(stand_in, "plain_multi_bit_steps");
    });
}

#[test]
fn small_keys_of_every_form_pass_on_two_gpus_that_they_keep_full() {
    with_stand_in(&[HOPPER, ADA], |backend, stand_in| {
        assert_passes(backend, TestKey::small(), 45);
        assert!(stand_in.count("plain_rotate on 0") > 0 && stand_in.count("plain_rotate on 1") > 0);
    });
}
