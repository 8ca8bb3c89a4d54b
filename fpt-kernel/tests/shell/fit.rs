//! What is chosen for a card, die by die.

use fpt_core::Parameters;
use fpt_kernel::card::{Hbm, Identity, Switching};
use fpt_kernel::fit::{Build, Card, Goal, Request};
use fpt_kernel::model::Plan;
use fpt_kernel::{Workload, solve};

use crate::case::{Case, small_plan};
use crate::runs::MIXED;

pub fn build(set: &str, request: Request) -> Build {
    let parameters = Parameters::named(set).unwrap();
    let formats = solve(&parameters, Workload::Gates).unwrap();
    let plan = Plan::new(&parameters.shape, &formats).unwrap();
    request.build(&plan, true).unwrap()
}

pub fn at_300_mhz() -> Request {
    Request {
        clock: "300".parse().unwrap(),
        ..Request::default()
    }
}

#[track_caller]
pub fn assert_keeps_the_rules(build: &Build) {
    let dies = build.dies(&build.design().estimate());
    assert_eq!(dies.len(), build.card.dies());
    for die in dies {
        assert!(
            die.shares.luts <= 0.7 && die.shares.dsps <= 0.8,
            "{:?}",
            die.shares
        );
    }
    let timing = build.design().timing();
    assert!(timing.length <= build.clock.limit(), "{timing:?}");
    assert_eq!(timing.bare_crossing, None);
    assert!(
        timing.crossing_wires <= Card::WIRES_BETWEEN_DIES,
        "{timing:?}"
    );
}

#[test]
fn tfhe_rss_own_sets_fill_a_u55c_within_the_guideline() {
    for (set, kernels, rate) in [("default", 3, 11.6), ("shortint-2-2", 1, 3.4)] {
        let build = build(set, Request::default());
        assert_keeps_the_rules(&build);
        assert_eq!(build.kernels, kernels);
        assert!(build.bootstraps_per_ms() >= rate, "{set}");
    }
}

#[test]
fn a_lean_a_deep_and_a_quick_shell_each_equal_the_model() {
    let plan = small_plan(40, 1, 16, (3, 2));
    let usual = Request {
        width: Some(4),
        ..Request::default()
    };
    let shell = |request: Request| request.build(&plan, true).unwrap().shell.unwrap();
    let lean = shell(Request {
        kernels: Some(2),
        ..usual
    });
    let deep = shell(Request {
        width: usual.width,
        ..at_300_mhz()
    });
    let quick = shell(Request {
        goal: Goal::Latency,
        ..usual
    });
    let usual = shell(usual);
    assert!(lean.map.key_switch_beats() > usual.map.key_switch_beats());
    assert_eq!(
        [&usual, &lean].map(|shell| Identity::of(&shell.map).words()[1]),
        [1, 2]
    );
    assert!(deep.design.timing().length <= at_300_mhz().clock.limit());
    assert!(quick.map.batch() < usual.map.batch());
    for shell in [lean, deep, quick] {
        let case = Case::new(shell);
        let driver = case.load(&case.card(Hbm::default()), Switching::Card);
        case.check_runs(&driver, &MIXED[1..5]);
    }
}

#[test]
fn more_kernels_than_dies_are_refused() {
    let request = Request {
        card: Card::U50,
        kernels: Some(3),
        ..Request::default()
    };
    let refusal = request
        .build(&small_plan(2, 1, 16, (2, 2)), true)
        .unwrap_err();
    assert!(
        refusal.to_string().contains("from 1 to 2 kernels"),
        "{refusal}"
    );
}
