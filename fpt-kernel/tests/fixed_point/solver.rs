//! The solver's formats against the demands that they must meet.

use fpt_core::noise::Combination;
use fpt_core::{Encoding, KeyShape, Parameters};
use fpt_kernel::formats::{Choice, CostModel, FixedNoiseModel, Part, Preset, paper_formats};
use fpt_kernel::{Error, Format, Formats, Workload, solve};

#[test]
fn every_named_set_meets_every_demand_of_every_workload_and_wastes_no_key_bit() {
    for (name, parameters) in Parameters::NAMED {
        let model = FixedNoiseModel::new(&parameters).unwrap();
        for workload in [Workload::Gates, Workload::Circuits, Workload::Life] {
            let demands = workload.demands(&parameters, &model.stock());
            let meets = |formats: &Formats| {
                let noise = model.fixed(formats);
                demands
                    .iter()
                    .all(|demand| noise.log2_failure(demand.combination) <= demand.allowed)
            };
            for demand in &demands {
                assert!(demand.allowed <= parameters.log2_failure.max(demand.stock + 1.0));
            }
            let mut formats = solve(&parameters, workload).unwrap();
            formats.check(&parameters.shape).unwrap();
            assert!(meets(&formats), "{name} {workload:?}");
            assert!(model.fixed(&formats).overflow.log2() < -64.0);
            formats.key_mask.fraction -= 1;
            assert!(!meets(&formats), "{name} {workload:?}");
        }
    }
}

/// TFHE-rs states these for a 2-norm of √8 and a margin of 1/16, or for shortint's noise bound.
#[test]
fn the_model_of_stock_gives_the_probabilities_that_tfhe_rs_states() {
    for (name, parameters) in Parameters::NAMED {
        let combination = match (name, parameters.shape.encoding) {
            ("paper-1" | "paper-2" | "tfhe-lib", _) => continue,
            (_, Encoding::Boolean) => Combination::new(8.0, 1.0 / 16.0),
            _ => Combination::new(25.0, 1.0 / 64.0),
        };
        let derived = FixedNoiseModel::new(&parameters)
            .unwrap()
            .stock()
            .log2_failure(combination);
        assert!(
            (derived / parameters.log2_failure - 1.0).abs() < 0.015,
            "{name}: {derived}"
        );
    }
}

#[test]
fn the_papers_sets_are_priced_within_its_dsp_counts() {
    for (parameters, cycles, dsps) in [
        (Parameters::PAPER_1, 12.0, 5494.0),
        (Parameters::PAPER_2, 16.0, 5980.0),
    ] {
        let formats = solve(&parameters, Workload::Gates).unwrap();
        assert!(CostModel::new(&parameters.shape).cmux(&formats).dsps / cycles <= dsps);
    }
}

#[test]
fn the_printed_formats_are_the_papers_and_miss_the_target() {
    for (parameters, printed) in [
        (Parameters::PAPER_1, [(7, 19), (15, 14), (23, 6)]),
        (Parameters::PAPER_2, [(8, 19), (18, 12), (27, 3)]),
    ] {
        let formats = paper_formats(&parameters.shape).unwrap();
        let unscaled = formats.inverse[formats.inverse.len() - 2].output;
        assert_eq!(
            [formats.key_mask, formats.spectrum(), unscaled],
            printed.map(|(integer, fraction)| Format::new(integer, fraction))
        );
        let noise = FixedNoiseModel::new(&parameters).unwrap().fixed(&formats);
        assert!(noise.log2_failure(Combination::new(2.0, 0.125)) > -5.0);
    }
    assert!(paper_formats(&Parameters::DEFAULT.shape).is_err());
}

#[test]
fn parameters_that_no_format_serves_are_refused_with_the_reason() {
    let reason =
        |parameters: Parameters| solve(&parameters, Workload::Gates).unwrap_err().to_string();
    let shaped = |shape| Parameters {
        shape,
        ..Parameters::SHORTINT_2_2
    };
    let long_digits = Parameters {
        glwe_noise: 0.0,
        word_bits: 64,
        shape: KeyShape::new(500, 1, 1024, (42, 1), (2, 8)),
        ..Parameters::PAPER_2
    };
    for (parameters, words) in [
        (long_digits, "no fixed-point formats can serve"),
        (
            Parameters {
                glwe_noise: 1e-3,
                ..Parameters::PAPER_1
            },
            "even in stock",
        ),
        (
            Parameters {
                glwe_noise: f64::NAN,
                ..Parameters::PAPER_1
            },
            "not a standard deviation",
        ),
        (
            Parameters {
                log2_failure: 1.0,
                ..Parameters::PAPER_1
            },
            "failure probability of 2^1",
        ),
        (
            shaped(KeyShape::new(918, 1, 1000, (23, 1), (4, 4))),
            "polynomial size is 1000",
        ),
        (
            shaped(KeyShape::new(0, 1, 2048, (23, 1), (4, 4))),
            "LWE dimension is 0",
        ),
        (
            shaped(KeyShape::new(918, 1, 2048, (30, 2), (4, 4))),
            "2 digits of 30 bits",
        ),
    ] {
        assert!(reason(parameters).contains(words), "{}", reason(parameters));
    }
}

#[test]
fn formats_that_are_no_datapath_are_refused() {
    let shape = Parameters::PAPER_1.shape;
    let changes: [fn(&mut Formats); 7] = [
        |formats| formats.forward.clear(),
        |formats| formats.forward[0].twiddle = 0,
        |formats| formats.forward[1].twiddle = 9,
        |formats| formats.product.fraction = i32::MAX,
        |formats| formats.key_body.fraction = 0,
        |formats| formats.inverse[15].output.fraction -= 1,
        |formats| formats.key_switch = 64,
    ];
    for change in changes {
        let mut formats = Formats::uniform(&shape, 27, 16, 20).unwrap();
        change(&mut formats);
        assert!(matches!(formats.check(&shape), Err(Error::Formats(_))));
    }
}

#[test]
fn a_part_resized_among_wide_ones_has_the_asked_bits_and_makes_nearly_all_the_noise() {
    let wide = |fractions| {
        Choice {
            preset: Preset::Wide,
            fractions,
            ..Choice::default()
        }
        .assess(&Parameters::PAPER_1)
    };
    let floor = wide(vec![]).unwrap();
    assert!(floor.unmet().is_none() && floor.noise.rotation() < 1.2e-5);
    for (part, bits) in [(Part::Key, 19), (Part::Fft, 12), (Part::Ifft, 5)] {
        let narrow = wide(vec![(part, bits)]).unwrap();
        assert_eq!(part.fraction(&narrow.formats), i32::from(bits));
        assert!(narrow.unmet().is_some() && narrow.noise.rotation() > 1e-3);
        assert!(wide(vec![(part, 127)]).is_err() && wide(vec![(part, -128)]).is_err());
    }
}
