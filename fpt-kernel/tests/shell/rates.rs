//! Cycles at full size, with the memory's timing. The figures of `docs/internals/shell.md` come from
//! `cargo test --release --test shell rates -- --include-ignored --nocapture`.

use std::collections::VecDeque;
use std::sync::Arc;

use fpt_core::Parameters;
use fpt_hdl::Timing;
use fpt_kernel::card::Steps::{self, Bootstrap, BootstrapThenSwitch, Switch};
use fpt_kernel::card::{
    Driver, Hbm, Map, Options, PAGE, Runtime, SWITCHES_AT_ONCE, Simulated, SimulatedHost,
    Switching, Value,
};
use fpt_kernel::fit::{Card, Goal, Request};
use fpt_kernel::model::Plan;
use fpt_kernel::rtl::{Architecture, Config, Kernel};
use fpt_kernel::shell::Shell;
use fpt_kernel::{Workload, solve};

use crate::case::Case;
use crate::fit::{assert_keeps_the_rules, at_300_mhz, build};

const CYCLES_PER_MS: f64 = 200_000.0;

/// The shell of a set's kernel at the paper's width.
pub fn full_size(parameters: &Parameters, key_switch: bool) -> Shell {
    let plan = Plan::new(
        &parameters.shape,
        &solve(parameters, Workload::Gates).unwrap(),
    )
    .unwrap();
    let kernel = Kernel::generate(&plan, Config::new(Architecture::FftUnrolled, 128)).unwrap();
    Shell::generate(
        &kernel.layout,
        Options {
            key_switch,
            ..Options::default()
        },
    )
    .unwrap()
}

/// The cycle on which the host sees each batch end. A batch is the runs of `steps`, each started
/// when the one before has ended, and `in_flight` batches are under way as far as the driver allows.
fn ends(shell: &Shell, memory: Hbm, steps: &[Steps], in_flight: usize, batches: usize) -> Vec<u64> {
    let (map, host) = (
        &shell.map,
        SimulatedHost::new(Simulated::timing_only(shell, memory)),
    );
    let bytes = (64 * map.key_beats().max(map.key_switch_beats())).next_multiple_of(PAGE);
    let buffers: Vec<_> = (Map::INPUTS..map.arguments().len())
        .map(|argument| host.allocate(argument, bytes).unwrap())
        .collect();
    let start = |step: usize| {
        let scalars = [steps[step] as u32, 1, 1].map(Value::Scalar).into_iter();
        (
            step,
            host.start(
                &scalars
                    .chain(buffers.iter().map(Value::Buffer))
                    .collect::<Vec<_>>(),
            )
            .unwrap(),
        )
    };
    let (mut runs, mut ends) = (VecDeque::<(usize, u64)>::new(), Vec::new());
    while ends.len() < batches {
        let switches = runs.iter().filter(|run| steps[run.0] == Switch).count();
        if runs.len() < in_flight && switches < SWITCHES_AT_ONCE {
            runs.push_back(start(0));
            continue;
        }
        let (step, run) = runs.pop_front().unwrap();
        host.wait(run).unwrap();
        if step + 1 < steps.len() {
            runs.push_back(start(step + 1));
        } else {
            ends.push(host.with_card(|card| card.cycle()));
        }
    }
    ends
}

/// The figures of one row of the table in `docs/internals/shell.md`.
struct Rate {
    cycles_per_batch: f64,
    /// The share of the time in which the CMUX works.
    busy: f64,
    per_ms: f64,
}

impl Rate {
    /// The manual gives cycles to 0.1%, the share to a whole percent, and the rate to a tenth.
    #[track_caller]
    fn assert_is(&self, cycles_per_batch: u32, percent_busy: u32, per_ms: f64) {
        assert!((self.cycles_per_batch / f64::from(cycles_per_batch) - 1.0).abs() < 0.001);
        assert_eq!((100.0 * self.busy).round(), f64::from(percent_busy));
        assert_eq!((10.0 * self.per_ms).round() / 10.0, per_ms);
    }
}

/// Prints and returns the rate from the end of the first batch to that of the last.
fn report(name: &str, map: &Map, ends: &[u64]) -> Rate {
    let period = (ends[ends.len() - 1] - ends[0]) as f64 / (ends.len() - 1) as f64;
    let busy = (map.layout.shape().lwe_dimension * map.layout.cycles_per_turn()) as f64 / period;
    let per_ms = map.batch() as f64 * CYCLES_PER_MS / period;
    println!(
        "{name}: {period:.0} cycles a batch, {per_ms:.2} a ms, CMUX {:.2}% busy; ends {ends:?}",
        100.0 * busy
    );
    Rate {
        cycles_per_batch: period,
        busy,
        per_ms,
    }
}

#[test]
fn paper_1_keeps_the_cmux_busy_with_the_key_switch_on_the_card() {
    let shell = full_size(&Parameters::PAPER_1, true);
    let timing = shell.design.timing();
    assert!(timing.length <= Timing::LIMIT, "{timing:?}");
    println!(
        "{} + {} key ports",
        shell.map.key_ports(),
        shell.map.key_switch_ports()
    );
    for (name, steps) in [
        ("last", &[BootstrapThenSwitch][..]),
        ("first", &[Switch, Bootstrap]),
    ] {
        let ends = ends(&shell, Hbm::default(), steps, 4, 7);
        // The first two batches end while the card is still filling.
        let rate = report(
            &format!("overlap, key switch {name}"),
            &shell.map,
            &ends[2..],
        );
        rate.assert_is(84_400, 100, 28.4);
    }
}

#[test]
fn the_rates_of_paper_1() {
    let shell = full_size(&Parameters::PAPER_1, true);
    let usual = Hbm::default();
    let slow = Hbm {
        latency: 300,
        refresh: (156, 780),
        ..usual
    };
    let rate = |name, memory, steps, in_flight| {
        let batches = if in_flight == 1 { 3 } else { 5 };
        report(
            name,
            &shell.map,
            &ends(&shell, memory, &[steps], in_flight, batches),
        )
    };
    let both = BootstrapThenSwitch;
    rate("overlap, no key switch", usual, Bootstrap, 3).assert_is(84_400, 100, 28.4);
    rate("no overlap, key switch last", usual, both, 1).assert_is(156_700, 54, 15.3);
    rate("no overlap, no key switch", usual, Bootstrap, 1).assert_is(108_400, 78, 22.1);
    rate("two in flight", usual, both, 2).assert_is(84_400, 100, 28.4);
    rate("overlap, slow memory", slow, both, 3).assert_is(84_400, 100, 28.4);
}

#[test]
#[ignore = "three more full-size shells"]
fn the_rates_of_other_sets() {
    let rate = |name: &str, in_flight, batches| {
        let parameters = Parameters::named(name).unwrap();
        let key_switch = parameters.shape.has_key_switch;
        let shell = full_size(&parameters, key_switch);
        assert!(shell.design.timing().length <= Timing::LIMIT);
        let steps = if key_switch {
            BootstrapThenSwitch
        } else {
            Bootstrap
        };
        report(
            name,
            &shell.map,
            &ends(&shell, Hbm::default(), &[steps], in_flight, batches),
        )
    };
    rate("paper-1-no-ks", 3, 4).assert_is(147_500, 100, 16.3);
    rate("paper-1-no-ks", 1, 2).assert_is(171_400, 86, 14.0);
    rate("paper-2", 3, 4).assert_is(96_000, 100, 25.0);
    rate("default", 3, 4).assert_is(154_600, 100, 15.5);
}

/// Simulates one kernel of the design for `request`, and prints its row of the manual's table.
fn check_chosen(set: &str, request: Request) {
    let build = build(set, request);
    assert_keeps_the_rules(&build);
    let (shell, cycles_per_ms) = (build.shell.as_ref().unwrap(), build.clock.cycles_per_ms());
    // The memory takes the same time whatever the clock.
    let usual = Hbm::default();
    let scaled = |cycles: u64| cycles * u64::from(build.clock.mhz()) / 200;
    let memory = Hbm {
        latency: scaled(usual.latency),
        refresh: (scaled(usual.refresh.0), scaled(usual.refresh.1)),
        ..usual
    };
    let switches_first = shell.map.layout.shape().switches_first;
    let (steps, filling) = match switches_first {
        true => (&[Switch, Bootstrap][..], 2),
        false => (&[BootstrapThenSwitch][..], 0),
    };
    let alone = ends(shell, memory, steps, 1, 1)[0];
    let ends = ends(shell, memory, steps, 4, filling + 3);
    let rate = report(set, &shell.map, &ends[filling..]);
    let per_ms = (build.kernels * shell.map.batch()) as f64 * cycles_per_ms / rate.cycles_per_batch;
    let timing = shell.design.timing();
    println!(
        "{set}, {} at {} for {:?}: {} x {}, {} ports; {per_ms:.2} a ms; a loop of {:.2} ms, and {:.2} ms \
         for a batch alone; {} wires cross; {:.2?}",
        build.card,
        build.clock,
        request.goal,
        build.kernels,
        shell.map.layout.config,
        shell.map.ports().len(),
        build.latency_ms(),
        alone as f64 / cycles_per_ms,
        timing.crossing_wires,
        build
            .dies(&shell.design.estimate())
            .iter()
            .map(|die| die.shares)
            .collect::<Vec<_>>(),
    );
    assert!((per_ms / build.bootstraps_per_ms() - 1.0).abs() < 0.005);
}

#[test]
#[ignore = "minutes of full-size shells"]
fn the_chosen_designs_reach_their_rates() {
    for set in ["default", "shortint-2-2", "paper-1"] {
        let quickest = Request {
            goal: Goal::Latency,
            ..Request::default()
        };
        for request in [Request::default(), at_300_mhz(), quickest] {
            check_chosen(set, request);
        }
    }
    let smaller = Request {
        card: Card::U50,
        ..Request::default()
    };
    check_chosen("default", smaller);
}

/// Checks runs on a whole card against the model, and returns the cycle on which each ended.
fn checked_ends(case: &Case, card: Simulated, runs: &[Steps], check: bool) -> Vec<u64> {
    let host = Arc::new(SimulatedHost::new(card));
    let driver: Driver<_> = case.load(&host, Switching::Card);
    let start = |(run, &steps): (usize, &Steps)| {
        case.with_work(steps, run, |work| driver.start(work).unwrap())
    };
    let pending: Vec<_> = runs.iter().enumerate().map(start).collect();
    let finish = |(run, pending)| {
        let results = driver.finish(pending);
        if check {
            case.with_work(runs[run], run, |work| case.check(work, &results.unwrap()));
        }
        host.with_card(|card| card.cycle())
    };
    pending.into_iter().enumerate().map(finish).collect()
}

fn check_timing_only(case: &Case, memory: Hbm, runs: &[Steps]) -> Vec<u64> {
    let whole = checked_ends(case, Simulated::new(&case.shell, memory), runs, true);
    assert_eq!(
        checked_ends(
            case,
            Simulated::timing_only(&case.shell, memory),
            runs,
            false
        ),
        whole
    );
    whole
}

#[test]
fn a_card_without_its_arithmetic_takes_the_same_cycles() {
    check_timing_only(
        &Case::small(),
        Hbm {
            stalls: Some(3),
            ..Hbm::default()
        },
        &crate::runs::MIXED,
    );
}

#[test]
#[ignore = "a full-size simulation"]
fn overlapping_runs_of_paper_1_equal_the_model() {
    let case = Case::new(full_size(&Parameters::PAPER_1, true));
    let ends = check_timing_only(&case, Hbm::default(), &[BootstrapThenSwitch; 2]);
    assert!(report("with the arithmetic", &case.shell.map, &ends).busy >= 0.98);
}
