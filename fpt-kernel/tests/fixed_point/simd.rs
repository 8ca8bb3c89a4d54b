//! The SIMD model against the reference, bit for bit.

use fpt_core::{KeyShape, Parameters};
use fpt_kernel::formats::paper_formats;
use fpt_kernel::model::{Overflow, Rotation, blind_rotate};
use fpt_kernel::{Formats, Workload, solve};
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

use crate::client::{Client, quiet};

/// Whether the SIMD model ran, and what overflowed in the last rotation.
fn compare(shape: KeyShape, formats: &Formats, seed: u64) -> (bool, Overflow) {
    let mut client = Client::new(quiet(shape), seed);
    let server = client.server(formats);
    let size = shape.polynomial_size;
    let mut inputs = [0, 1, size, 2 * size - 1]
        .map(|amount| vec![amount; shape.lwe_dimension + 1])
        .to_vec();
    inputs.extend([client.switched(), client.switched()]);
    let batch: Vec<Rotation> = inputs
        .iter()
        .map(|switched| Rotation {
            table: &server.sign,
            switched,
        })
        .collect();
    let mut overflow = Overflow::default();
    for (switched, result) in inputs
        .iter()
        .zip(server.model.blind_rotate(&server.key, &batch))
    {
        overflow = Overflow::default();
        let expected = blind_rotate(
            server.model.plan(),
            &server.key,
            &server.sign,
            switched,
            &mut overflow,
        );
        assert!(result == (expected, overflow), "{shape:?} {formats:?}");
    }
    (server.model.is_fast(), overflow)
}

fn has_simd() -> bool {
    !matches!(pulp::Arch::new(), pulp::Arch::Scalar)
}

#[test]
fn every_named_set_gives_the_reference_bits_and_the_boolean_ones_run_in_simd() {
    for (name, parameters) in Parameters::NAMED {
        let solved = solve(&parameters, Workload::Gates).unwrap();
        for formats in [solved].into_iter().chain(paper_formats(&parameters.shape)) {
            let mut short = parameters.shape;
            short.lwe_dimension = 3;
            let (fast, overflow) = compare(short, &formats, 4);
            assert_eq!(fast, has_simd() && parameters.word_bits == 32, "{name}");
            assert!(!overflow.any(), "{name}: {overflow}");
        }
    }
}

#[test]
fn random_shapes_and_formats_give_the_reference_bits() {
    let mut rng = StdRng::seed_from_u64(5);
    let mut fast = 0;
    for seed in 0..400 {
        let gadget = (rng.gen_range(1..=12), rng.gen_range(1..=3));
        let shape = KeyShape::new(
            4,
            rng.gen_range(1..=3),
            1 << rng.gen_range(3..=7),
            gadget,
            (2, 1),
        );
        let accumulator = (shape.bootstrap.bits() + rng.gen_range(0..4)).max(2);
        // Narrow words make ties common, and wide ones reach the limit of a double.
        let mut formats =
            Formats::uniform(&shape, rng.gen_range(10..=48), accumulator, 16).unwrap();
        let last = formats.inverse.len() - 1;
        for step in formats
            .forward
            .iter_mut()
            .chain(&mut formats.inverse[..last])
        {
            step.output.fraction += rng.gen_range(-2..=1);
            step.twiddle = if seed % 3 == 0 {
                step.twiddle.min(3)
            } else {
                step.twiddle
            };
        }
        fast += usize::from(compare(shape, &formats, seed).0);
    }
    assert!(
        !has_simd() || (200..400).contains(&fast),
        "{fast} ran in SIMD"
    );
}

#[test]
fn an_overflow_at_any_step_is_reported_where_it_happens() {
    let shape = KeyShape::new(4, 1, 64, (6, 2), (2, 1));
    let roomy = Formats::uniform(&shape, 20, 12, 16).unwrap();
    let overflow = |change: &dyn Fn(&mut Formats)| {
        let mut formats = roomy.clone();
        change(&mut formats);
        compare(shape, &formats, 6).1
    };
    for step in 0..roomy.forward.len() {
        assert!(overflow(&|formats| formats.forward[step].output.integer -= 3).forward > 0);
    }
    assert!(overflow(&|formats| formats.product.integer -= 4).product > 0);
    for step in 0..roomy.inverse.len() - 1 {
        let overflow = overflow(&|formats| formats.inverse[step].output.integer -= 4);
        assert!(overflow.inverse > 0 && overflow.forward == 0);
    }
}
