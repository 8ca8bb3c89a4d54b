//! Small kernels in the built-in simulator.

use std::io;

use fpt_core::KeyShape;
use fpt_hdl::{Simulator, Vcd};
use fpt_kernel::Formats;
use fpt_kernel::model::{Plan, Rotation};
use fpt_kernel::rtl::Architecture::{self, DotProductUnrolled, FftUnrolled};
use fpt_kernel::rtl::{Bench, Config, Cuts, Kernel, Stream};
use rand::rngs::StdRng;
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};

use crate::case::{Case, Stalls, generate, small_plan, with_enough_batch};

#[test]
fn every_width_of_both_architectures_equals_the_model() {
    let plan = small_plan(3, 1, 32);
    for architecture in Architecture::ALL {
        for width in architecture.widths(&plan.shape) {
            Case::new(generate(&plan, architecture, width), 12, width as u64).run(&mut ());
        }
    }
}

/// Cuts among `units`, some of them at one place or past the end.
fn random_cuts(rng: &mut StdRng, units: usize) -> Cuts {
    let mut places = [(); 4].map(|()| rng.gen_range(0..=units));
    places.sort();
    Cuts {
        out: [places[0], places[1]],
        back: [places[3], places[2]],
    }
}

#[test]
fn an_array_over_three_dies_equals_the_model_and_flags_its_overflows() {
    let mut plan = small_plan(2, 1, 64);
    plan.formats.product.integer -= 4;
    let plan = Plan::new(&plan.shape, &plan.formats).unwrap();
    let array = plan.forward.len();
    // Four slices, with the FFT's end and the inverse's start at home, and then far from it.
    let rising = ([array + 1, array + 2], [array + 4, array + 3]);
    let falling = ([0, 3], [array + 3, array + 1]);
    for (architecture, width) in [(FftUnrolled, 8), (DotProductUnrolled, 4)] {
        for (out, back) in [rising, falling] {
            let config = Config {
                cuts: Cuts { out, back },
                ..Config::new(architecture, width)
            };
            let kernel = with_enough_batch(&plan, config);
            assert!(kernel.design.timing().crossing_wires > 0);
            let mut stalls = Stalls::new(&kernel, Stalls::ALL);
            let run = Case::new(kernel, 14, 9).run(&mut stalls);
            assert!(run.outcomes.iter().any(|outcome| outcome.overflow));
        }
    }
}

#[test]
fn random_shapes_equal_the_model_under_random_stalls() {
    let mut rng = StdRng::seed_from_u64(2);
    for seed in 0..24 {
        let gadget = (rng.gen_range(1..=9), rng.gen_range(1..=4));
        let shape = KeyShape::new(
            rng.gen_range(1..=5),
            rng.gen_range(1..=2),
            8 << rng.gen_range(0..4),
            gadget,
            (2, 4),
        );
        let accumulator = (shape.bootstrap.bits() + rng.gen_range(0..5)).max(2);
        let plan = Plan::new(
            &shape,
            &Formats::uniform(&shape, rng.gen_range(12..=46), accumulator, 20).unwrap(),
        )
        .unwrap();
        let widths = |architecture: Architecture| {
            architecture
                .widths(&shape)
                .into_iter()
                .map(move |width| (architecture, width))
        };
        let mut choices: Vec<_> = Architecture::ALL.into_iter().flat_map(widths).collect();
        // Wider kernels need large batches, which take long to read out.
        choices.retain(|&(architecture, width)| {
            width <= if architecture == FftUnrolled { 8 } else { 2 }
        });
        let &(architecture, width) = choices.choose(&mut rng).unwrap();
        let wanted = Config {
            luts_per_dsp: *[25, 100, 400].choose(&mut rng).unwrap(),
            deep: rng.r#gen(),
            cuts: random_cuts(&mut rng, 2 * plan.forward.len() + width),
            ..Config::new(architecture, width)
        };
        let least = with_enough_batch(&plan, wanted).layout.config;
        let config = Config {
            batch: least.batch + rng.gen_range(0..3),
            tables: rng.gen_range(1..=6),
            ..least
        };
        let kernel = Kernel::generate(&plan, config).unwrap();
        let mut stalls = Stalls::new(&kernel, Stalls::ALL);
        Case::new(kernel, config.batch + 2, seed).run(&mut stalls);
    }
}

#[test]
fn batches_follow_each_other_without_a_bubble() {
    for (architecture, width) in [(FftUnrolled, 8), (DotProductUnrolled, 2)] {
        let mut case = Case::new(generate(&small_plan(12, 1, 64), architecture, width), 36, 3);
        assert_eq!(
            (
                case.kernel.layout.config.batch,
                case.kernel.layout.cycles_per_cmux()
            ),
            (12, 16)
        );
        assert_eq!(case.run(&mut ()).cmux_intervals, [(16, 36 * 12 - 1)].into());
    }
}

#[test]
fn a_late_stream_costs_whole_turns_and_changes_no_result() {
    for stream in [Stream::Key, Stream::Mask] {
        let mut case = Case::new(generate(&small_plan(12, 1, 64), FftUnrolled, 8), 24, 4);
        let intervals = case
            .run(&mut Stalls::new(&case.kernel, &[stream]))
            .cmux_intervals;
        assert!(intervals.len() > 1, "{stream:?} was never late");
        assert!(
            intervals.keys().all(|cycles| cycles % (12 * 16) == 16),
            "{intervals:?}"
        );
        assert_eq!(intervals.values().sum::<u64>(), 24 * 12 - 1);
    }
}

#[test]
fn an_overflow_is_flagged_on_its_own_ciphertext_alone() {
    let mut plan = small_plan(2, 1, 64);
    plan.formats.product.integer -= 3;
    let plan = Plan::new(&plan.shape, &plan.formats).unwrap();
    for (architecture, width) in [(FftUnrolled, 8), (DotProductUnrolled, 2)] {
        let mut case = Case::new(generate(&plan, architecture, width), 36, 5);
        case.ciphertexts
            .iter_mut()
            .step_by(5)
            .for_each(|ciphertext| ciphertext.fill(0));
        let run = case.run(&mut Stalls::new(&case.kernel, Stalls::ALL));
        assert!(run.outcomes.iter().any(|outcome| outcome.overflow));
        assert!(
            run.outcomes
                .iter()
                .step_by(5)
                .all(|outcome| !outcome.overflow)
        );
    }
}

#[test]
fn a_reset_in_the_middle_of_a_batch_leaves_nothing_behind() {
    struct GivesUp(u64);
    impl Bench for GivesUp {
        fn watch(&mut self, simulator: &Simulator) -> io::Result<()> {
            if simulator.cycle() < self.0 {
                Ok(())
            } else {
                Err(io::Error::other("enough"))
            }
        }
    }
    let mut case = Case::new(generate(&small_plan(3, 1, 64), FftUnrolled, 8), 13, 6);
    for cycles in (500..2500).step_by(170) {
        let job = Rotation {
            table: &case.tables[4],
            switched: &case.ciphertexts[1],
        };
        let mut bench = GivesUp(case.driver.simulator.cycle() + cycles);
        assert!(case.driver.run(&case.key, &[job; 36], &mut bench).is_err());
        case.run(&mut ());
    }
}

#[test]
fn a_loop_too_long_is_refused_with_the_least_batch_that_holds_it() {
    let (plan, config) = (small_plan(3, 1, 64), Config::new(FftUnrolled, 32));
    let refusal = Kernel::generate(&plan, config).unwrap_err();
    let batch = refusal.nearest[0].batch;
    assert!(
        refusal
            .to_string()
            .contains(&format!("needs a batch of {batch}, not 12")),
        "{refusal}"
    );
    assert!(
        Kernel::generate(
            &plan,
            Config {
                batch: batch - 1,
                ..config
            }
        )
        .is_err()
    );
    assert!(refusal.nearest.iter().any(|config| config.batch == 12));
    assert!(
        refusal
            .nearest
            .iter()
            .all(|&config| Kernel::generate(&plan, config).is_ok())
    );
}

#[test]
fn an_impossible_shape_is_refused_with_the_nearest_that_work() {
    let nearest = |plan: &Plan, config: Config| {
        let nearest = Kernel::generate(plan, config).unwrap_err().nearest;
        nearest
            .iter()
            .map(|config| (config.architecture, config.width))
            .collect::<Vec<_>>()
    };
    let plan = small_plan(3, 2, 128);
    let with_width = |width| nearest(&plan, Config::new(FftUnrolled, width));
    assert_eq!(with_width(12), [(FftUnrolled, 8), (FftUnrolled, 16)]);
    assert_eq!(with_width(0), [(FftUnrolled, 4)]);
    assert_eq!(with_width(usize::MAX), [(FftUnrolled, 32)]);
    assert_eq!(
        nearest(
            &plan,
            Config {
                batch: 0,
                ..Config::new(FftUnrolled, 8)
            }
        )[0],
        (FftUnrolled, 8)
    );

    let shape = KeyShape::new(3, 1, 256, (5, 3), (2, 4));
    let three_levels = Plan::new(&shape, &Formats::uniform(&shape, 24, 16, 20).unwrap()).unwrap();
    assert_eq!(
        nearest(&three_levels, Config::new(FftUnrolled, 4))[0],
        (DotProductUnrolled, 4)
    );
}

#[test]
fn a_waveform_shows_every_cmux() {
    struct Waves<'a>(Vcd<&'a mut Vec<u8>>);
    impl Bench for Waves<'_> {
        fn watch(&mut self, simulator: &Simulator) -> io::Result<()> {
            self.0.sample(simulator)
        }
    }
    let mut case = Case::new(generate(&small_plan(3, 1, 32), FftUnrolled, 4), 12, 7);
    case.run(&mut ());
    let mut file = Vec::new();
    case.run(&mut Waves(
        Vcd::new(&mut file, &case.kernel.design, 1).unwrap(),
    ));
    let text = String::from_utf8(file).unwrap();
    let declaration = text
        .lines()
        .find(|line| line.ends_with(" cmux $end"))
        .unwrap();
    let pulse = format!("b1 {}", declaration.split(' ').nth(3).unwrap());
    assert_eq!(text.lines().filter(|&line| line == pulse).count(), 12 * 3);
    assert_eq!(
        text.matches("$scope").count(),
        text.matches("$upscope").count()
    );
    assert!(text.contains("$scope module u_fft_"));
}
