//! Every device passes the one suite, and the suite finds each of a range of faults in a device.
//! `xrt` and `cuda` run it beside their stand-ins.

use crate::broken::{Broken, Fault};
use crate::custom_device::{self, Textbook};
use crate::keys::{SMALL, SMALL_KS_PBS, cpu_levels};
use crate::mock::{Mock, echo};
use fpt_backend::device::KeyKind;
use fpt_backend::params::TOY;
use fpt_backend::testing::{Check, Outcome, Report, Suite, Tally, TestKey, self_test};
use fpt_backend::{Backend, Error};
use std::sync::LazyLock;
use tfhe::boolean::prelude::*;
use tfhe::shortint::parameters::{CarryModulus, ClassicPBSParameters, PARAM_MESSAGE_2_CARRY_2};

static KEYS: LazyLock<Vec<TestKey>> = LazyLock::new(TestKey::small);

/// Places in [`KEYS`].
const TOY_KEY: usize = 0;
const OTHER_TOY_KEY: usize = 1;
const SWITCHING_FIRST_KEY: usize = 2;
const CENTRED_KEY: usize = 5;
const DRIFT_KEY: usize = 6;

/// The keys of a device that lists no kinds.
fn classic_keys() -> impl Iterator<Item = TestKey> {
    let classic = KEYS.iter().filter(|key| key.kind() != KeyKind::MultiBit);
    classic.cloned()
}

fn suite_on(places: &[usize]) -> Suite {
    Suite::new(places.iter().map(|&place| KEYS[place].clone()))
}

#[track_caller]
fn assert_passed_skipping(report: &Report, expected: &[Check]) {
    print!("{report}");
    report.assert_passed();
    for finding in &report.findings {
        let is_skipped = finding.outcome != Outcome::Passed;
        assert_eq!(is_skipped, expected.contains(&finding.check), "{finding:?}");
    }
}

#[test]
fn cpu_passes_at_every_simd_level() {
    // The small boolean keys are too short for the wider levels' own kernels.
    let longer = [SMALL, SMALL_KS_PBS].map(|set| TestKey::boolean(&set));
    let suite = Suite::new(KEYS.iter().cloned().chain(longer));
    for backend in cpu_levels() {
        assert_passed_skipping(&suite.run(&backend), &[Check::Model]);
    }
}

#[test]
fn model_passes() {
    let backend = Backend::open("model").unwrap();
    assert_passed_skipping(&Suite::new(classic_keys()).run(&backend), &[]);
}

#[test]
fn sim_passes_on_both_kinds_of_key() {
    let backend = Backend::open("sim:width=4,threads=2").unwrap();
    // The small shortint keys are long enough to take a minute here.
    let shortint = TestKey::shortint(ClassicPBSParameters {
        lwe_dimension: LweDimension(3),
        polynomial_size: PolynomialSize(64),
        carry_modulus: CarryModulus(1),
        lwe_noise_distribution: DynamicDistribution::new_t_uniform(30),
        ..PARAM_MESSAGE_2_CARRY_2
    });
    let suite = Suite::new([KEYS[SWITCHING_FIRST_KEY].clone(), shortint]).with_jobs(14);
    assert_passed_skipping(&suite.run(&backend), &[]);
}

#[test]
fn sim_passes_with_stalls_with_the_hosts_key_switch_and_in_other_formats() {
    for options in ["stalls=7", "key-switch=host,preset=wide"] {
        let backend = Backend::open(&format!("sim:width=8,threads=2,{options}")).unwrap();
        assert_passed_skipping(&suite_on(&[TOY_KEY]).with_jobs(14).run(&backend), &[]);
    }
}

#[test]
fn the_examples_device_passes_from_the_public_key_material_alone() {
    let backend = Backend::new(Textbook).unwrap();
    let report = Suite::new(classic_keys()).with_jobs(14).run(&backend);
    assert_passed_skipping(&report, &[Check::Model]);
}

#[test]
fn the_example_runs() {
    crate::process::apart(&[], || custom_device::main().unwrap());
}

fn run_broken(fault: Fault, places: &[usize]) -> Report {
    let backend = Backend::new(Broken::new(fault)).unwrap();
    suite_on(places).with_jobs(14).run(&backend)
}

#[test]
fn each_fault_fails_its_check_and_none_before_it() {
    let toys = &[TOY_KEY, OTHER_TOY_KEY][..];
    for (fault, places, check) in [
        (Fault::PanicsInLoad, toys, Check::Load),
        (Fault::ReversesOutputs, toys, Check::Jobs),
        (Fault::UsesOneTableARun, toys, Check::Jobs),
        (Fault::KeepsOneKeyAShape, toys, Check::Jobs),
        (Fault::RoundsPlainly, &[CENTRED_KEY], Check::Jobs),
        (Fault::RoundsPlainly, &[DRIFT_KEY], Check::Jobs),
        (
            Fault::RoundsPlainlyAfterASwitch,
            &[CENTRED_KEY],
            Check::Jobs,
        ),
        (Fault::NegatesOnItsFastPath, toys, Check::FrontEnd),
        (Fault::DiffersOnALoneJob, toys, Check::Grouping),
        (Fault::ClaimsFixedPoint, toys, Check::Model),
        (Fault::HidesRotationNoise, toys, Check::Noise),
        (Fault::HidesKeySwitchNoise, toys, Check::Noise),
        (Fault::DropsConstants, toys, Check::Graph),
        (Fault::RefreshesNoRepeat, toys, Check::Repeats),
        (Fault::SharesScratchBetweenKeys, toys, Check::Threads),
        (Fault::FreesAllKeysWithOne, toys, Check::Reload),
    ] {
        let report = run_broken(fault, places);
        let first = report.failures().next().map(|finding| finding.check);
        assert_eq!(first, Some(check), "{fault:?}\n{report}");
        assert!(!report.passed());
    }
}

#[test]
fn a_device_that_computes_nothing_fails() {
    let backend = Backend::new(Mock::new(echo)).unwrap();
    let report = suite_on(&[TOY_KEY]).run(&backend);
    assert!(report.to_string().contains("Jobs       FAILED"), "{report}");
}

#[test]
fn what_a_device_does_not_offer_is_skipped_but_something_must_pass() {
    let report = run_broken(Fault::OffersLittle, &[TOY_KEY, CENTRED_KEY]);
    report.assert_passed();
    let findings = report.findings.iter();
    let skipped = findings.filter(|finding| finding.outcome != Outcome::Passed);
    let skipped: Vec<_> = skipped.map(|found| (found.key, found.check)).collect();
    assert_eq!(
        skipped,
        [(0, Check::Model), (0, Check::Noise), (1, Check::Load)]
    );
    assert!(!run_broken(Fault::OffersLittle, &[CENTRED_KEY]).passed());
    assert!(!run_broken(Fault::OffersLittle, &[]).passed());
}

#[test]
fn a_device_is_never_given_a_kind_of_key_that_it_does_not_list() {
    // Its `load` panics on a shortint key, which would be another error.
    let backend = Backend::new(Broken::new(Fault::OffersLittle)).unwrap();
    assert!(backend.takes(KeyKind::Boolean) && !backend.takes(KeyKind::Shortint));
    let error = KEYS[CENTRED_KEY].load(&backend).unwrap_err();
    assert!(
        matches!(&error, Error::UnsupportedKey(reason) if reason.contains("classic shortint")),
        "{error}"
    );
}

#[test]
fn the_self_test_counts_wrong_results_and_foreign_bits() {
    let run = |backend: Result<Backend, Error>, place: usize| {
        let tallies = self_test(&backend.unwrap(), &KEYS[place], 12, 1).unwrap();
        let counts = |tally: &Tally| (tally.name, tally.wrong, tally.different, tally.passed());
        tallies.iter().map(counts).collect::<Vec<_>>()
    };
    assert_eq!(
        run(Backend::open("cpu"), CENTRED_KEY),
        [("lookups", Some(0), None, true)]
    );
    assert_eq!(
        run(Backend::open("model:key=24"), TOY_KEY),
        [
            ("gates", Some(0), Some(0), true),
            ("random jobs", None, Some(0), true)
        ]
    );
    let broken = |fault| Backend::new(Broken::new(fault));
    assert_eq!(
        run(broken(Fault::NegatesOnItsFastPath), TOY_KEY),
        [("gates", Some(12), None, false)]
    );
    assert_eq!(
        run(broken(Fault::ClaimsFixedPoint), TOY_KEY),
        [
            ("gates", Some(0), Some(12), false),
            ("random jobs", None, Some(12), false)
        ]
    );
}

#[test]
fn a_seeded_test_key_leaves_the_callers_own_keys_random() {
    let next_key = || {
        TestKey::boolean(&TOY.parameters);
        ClientKey::new(&SMALL)
    };
    assert!(next_key() != next_key());
}
