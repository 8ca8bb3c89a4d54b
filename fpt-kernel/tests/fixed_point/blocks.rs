//! Each block of the reference model against schoolbook arithmetic.

use std::f64::consts::PI;

use fpt_core::{Decomposition, KeyShape};
use fpt_kernel::Formats;
use fpt_kernel::arithmetic::{Stage, forward_stages, from_torus, reverse_bits, to_torus};
use fpt_kernel::model::{self, Overflow, Plan};
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

use crate::client::{Client, add_product, quiet, real};

fn plan(shape: KeyShape, precision: u32, accumulator: u32) -> Plan {
    Plan::new(
        &shape,
        &Formats::uniform(&shape, precision, accumulator, 32).unwrap(),
    )
    .unwrap()
}

#[test]
fn the_fft_evaluates_the_polynomial_at_odd_roots_in_bit_reversed_order() {
    let mut rng = StdRng::seed_from_u64(1);
    for size in (3..=12).map(|bits| 1usize << bits) {
        let plan = plan(KeyShape::new(1, 1, size, (8, 2), (2, 5)), 40, 16);
        let digits: Vec<i64> = (0..size).map(|_| rng.gen_range(-128..128)).collect();
        let spectrum = model::fft(&plan, &digits, &mut Overflow::default());
        let unit = 2f64.powi(-plan.formats.spectrum().fraction);
        for (position, value) in spectrum.iter().enumerate().step_by(size / 128 + 1) {
            let root = 4 * reverse_bits(position, size.ilog2() - 1) + 1;
            let angle = |power: usize| PI * (root * power % (2 * size)) as f64 / size as f64;
            let sum = |part: fn(f64) -> f64| {
                (0..size)
                    .map(|j| digits[j] as f64 * part(angle(j)))
                    .sum::<f64>()
            };
            assert!(
                (value.re as f64 * unit - sum(f64::cos)).abs() < 1e-6,
                "size {size}"
            );
            assert!(
                (value.im as f64 * unit - sum(f64::sin)).abs() < 1e-6,
                "size {size}"
            );
        }
    }
}

#[test]
fn a_transform_of_256_points_multiplies_after_every_second_level() {
    let letter = |stage: &Stage| match stage {
        Stage::Butterflies { .. } => 'b',
        Stage::Turn { .. } if stage.multiplies() => 'M',
        Stage::Turn { .. } => 'i',
    };
    assert_eq!(
        forward_stages(256).iter().map(letter).collect::<String>(),
        "MbibMbibMbibMbib"
    );
}

#[test]
fn a_rotation_is_a_product_with_a_monomial() {
    let words = [1, -128, 127, 0, 5, -6, 7, -8];
    let torus = words.map(|word| to_torus(word, 8));
    for amount in 0..16 {
        let mut monomial = [0; 8];
        monomial[amount % 8] = if amount < 8 { 1 } else { u64::MAX };
        let mut product = [0; 8];
        add_product(&mut product, &torus, &monomial);
        assert_eq!(
            model::rotate(&words, amount, 8),
            product.map(|value| from_torus(value, 8))
        );
    }
}

#[test]
fn cmux_digits_are_in_range_and_sum_to_the_nearest_value_without_bias() {
    let plan = plan(KeyShape::new(1, 1, 8, (3, 2), (2, 5)), 20, 8);
    let words: Vec<i64> = (-128..128).collect();
    let digits = model::decompose(&plan, &words);
    assert!(digits.concat().iter().all(|digit| (-4..4).contains(digit)));
    let errors: Vec<i8> = (0..256)
        .map(|j| (4 * (digits[0][j] + 8 * digits[1][j]) - words[j]) as i8)
        .collect();
    assert!(errors.iter().all(|error| error.abs() <= 2));
    assert_eq!(errors.iter().map(|&error| i32::from(error)).sum::<i32>(), 0);
}

#[test]
fn key_switch_digits_are_balanced_and_sum_to_the_nearest_value_without_bias() {
    for (base_log, levels) in [(1, 6), (2, 4), (3, 3), (4, 2), (8, 1)] {
        let gadget = Decomposition::new(base_log, levels);
        let (mut bias, mut totals) = (0, vec![0; levels]);
        // Every word but −½, which has no opposite.
        for value in (-2047..2048).map(|word| to_torus(word, 12)) {
            let mut sum = 0u64;
            for (level, digit) in gadget.balanced_digits(value).enumerate() {
                assert!(digit.abs() <= 1 << (base_log - 1));
                sum = sum.wrapping_add(to_torus(digit, (base_log * (levels - level)) as u32));
                totals[level] += digit;
            }
            let error = sum.wrapping_sub(value) as i64;
            assert!(error.abs() <= 1 << (63 - gadget.bits()));
            bias += i128::from(error);
        }
        assert_eq!(bias, 0);
        assert!(
            base_log == 1 || totals.iter().all(|total| total.abs() < 64),
            "{gadget:?}: {totals:?}"
        );
    }
}

#[test]
fn a_wide_cmux_equals_the_schoolbook_external_product() {
    for (shape, precision) in [
        (KeyShape::new(2, 2, 64, (8, 2), (2, 2)), 50),
        (KeyShape::new(2, 1, 256, (23, 1), (2, 2)), 55),
    ] {
        let size = shape.polynomial_size;
        let mut client = Client::new(quiet(shape), 2);
        let server = client.server(&Formats::uniform(&shape, precision, 30, 32).unwrap());
        let plan = server.model.plan();
        let mut words: Vec<i64> = (0..shape.columns() * size)
            .map(|_| from_torus(client.rng.r#gen(), 30))
            .collect();
        let mut exact: Vec<u64> = words.iter().map(|&word| to_torus(word, 30)).collect();
        for (index, polynomial) in words.chunks(size).enumerate() {
            let rotated = model::rotate(polynomial, 77, 30);
            let difference: Vec<i64> = rotated
                .iter()
                .zip(polynomial)
                .map(|(a, b)| from_torus(to_torus(a - b, 30), 30))
                .collect();
            for (level, digits) in model::decompose(plan, &difference).iter().enumerate() {
                let digits: Vec<u64> = digits.iter().map(|&digit| digit as u64).collect();
                let row = &client.bootstrap_key[(level * shape.columns() + index) * exact.len()..];
                for (sum, key) in exact.chunks_mut(size).zip(row.chunks(size)) {
                    add_product(sum, key, &digits);
                }
            }
        }
        model::cmux(
            plan,
            &mut words,
            77,
            server.key.ggsw(0),
            &mut Overflow::default(),
        );
        // The body carries the correction for the masks' rounding, which is the larger error.
        let allowed = 2f64
            .powi(shape.bootstrap.base_log as i32 + 10 - precision as i32)
            .max(2f64.powi(-30));
        for (word, exact) in words.iter().zip(exact) {
            assert!(real(to_torus(*word, 30).wrapping_sub(exact)).abs() < allowed);
        }
    }
}

#[test]
fn a_bare_table_overflows_the_first_cmux_and_a_masked_one_does_not() {
    let shape = KeyShape::new(1, 1, 1024, (8, 2), (2, 1));
    let server =
        Client::new(quiet(shape), 3).server(&Formats::uniform(&shape, 27, 16, 20).unwrap());
    let overflows = |table: &[i64]| {
        let mut overflow = Overflow::default();
        model::blind_rotate(
            server.model.plan(),
            &server.key,
            table,
            &[1024, 0],
            &mut overflow,
        );
        overflow.any()
    };
    assert!(overflows(&[[0; 1024], [1 << 13; 1024]].concat()));
    assert!(!overflows(&server.sign));
}
