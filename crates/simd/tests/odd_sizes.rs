//! Every safe call, at every level of this CPU, on sizes that fill no vector and on wrong ones.
//! `.ci/valgrind` runs this file again, to see that none of them reads or writes out of bounds.

use fpt_core::KeyShape;
use fpt_simd::{BootstrapKey, Crew, KeySwitchKey, Level, Rotation};
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

fn shape(n: usize, k: usize, size: usize, levels: usize) -> KeyShape {
    KeyShape::new(n, k, size, (40 / levels, levels), (3, 1))
}

/// Polynomials of one coefficient give a key switch any input dimension.
fn switch_shape(from: usize, to: usize, levels: usize) -> KeyShape {
    KeyShape::new(to, from, 1, (1, 1), (3, levels))
}

fn words(rng: &mut StdRng, count: usize) -> Vec<u64> {
    (0..count).map(|_| rng.r#gen()).collect()
}

/// A key whose secret is all ones and whose rows have neither mask nor noise: each is the gadget.
fn gadget_key(level: Level, shape: KeyShape) -> BootstrapKey {
    let mut key = BootstrapKey::new(level, shape).unwrap();
    for mut row in key.rows_mut() {
        row.fill(&|level, input, output| {
            let weight = 0.5f64.powi((shape.bootstrap.base_log * (level + 1)) as i32);
            vec![[if input == output { weight } else { 0.0 }, 0.0]; shape.polynomial_size / 2]
        });
    }
    key
}

fn panics<T>(call: impl FnOnce() -> T) -> bool {
    catch_unwind(AssertUnwindSafe(call)).is_err()
}

/// Rotates a batch through [`gadget_key`], which multiplies by X^(mask − body).
fn assert_rotates(key: &BootstrapKey, shape: KeyShape, ciphertexts: &[Vec<u32>]) {
    let size = shape.polynomial_size;
    let table = words(&mut StdRng::seed_from_u64(1), size);
    let member = |i: usize| Rotation {
        ciphertext: &ciphertexts[i],
        table: &table,
    };
    let glwes = key.blind_rotate(&Vec::from_iter((0..ciphertexts.len()).map(member)));
    assert_eq!(glwes.len(), ciphertexts.len());
    for (glwe, ciphertext) in glwes.iter().zip(ciphertexts) {
        let (&body, mask) = ciphertext.split_last().unwrap();
        let phase = mask.iter().copied().fold(body, u32::wrapping_sub) as usize;
        let mut expected = vec![0; shape.glwe_dimension * size];
        expected.extend((phase..phase + size).map(|from| match from & size {
            0 => table[from % size],
            _ => table[from % size].wrapping_neg(),
        }));
        let near = |(a, b): (&u64, &u64)| (a.wrapping_sub(*b) as i64).unsigned_abs() < 1 << 32;
        assert_eq!(glwe.len(), expected.len());
        assert!(glwe.iter().zip(&expected).all(near), "{shape:?}");
    }
}

#[test]
fn rotations_are_right_for_odd_shapes_and_batches() {
    let mut rng = StdRng::seed_from_u64(2);
    // Shapes with a kernel of their own, then every depth of FFT.
    let common = [
        (3, 512, 2),
        (1, 2048, 1),
        (2, 1024, 2),
        (2, 512, 2),
        (1, 1024, 2),
    ];
    let odd = [
        (0, 32, 1),
        (5, 64, 3),
        (2, 128, 5),
        (4, 256, 1),
        (0, 512, 3),
        (1, 4096, 1),
    ];
    for level in Level::available() {
        println!("level {}", level.name());
        for (k, size, levels) in common.into_iter().chain(odd) {
            for (n, members) in [(0, 1), (1, 0), (1, 13), (3, 1), (2, 3)] {
                let shape = shape(n, k, size, levels);
                // Nothing makes a caller reduce its words modulo 2N.
                let ciphertext = |_| (0..=n).map(|_| rng.r#gen()).collect();
                let ciphertexts: Vec<_> = (0..members).map(ciphertext).collect();
                assert_rotates(&gadget_key(level, shape), shape, &ciphertexts);
            }
        }
    }
}

#[test]
fn rotations_are_right_where_a_vector_wraps() {
    for level in Level::available() {
        for shape in [shape(1, 1, 256, 2), shape(1, 3, 512, 2)] {
            let half = shape.polynomial_size as u32 / 2;
            let amounts = (1..=4).flat_map(|halves| halves * half - 9..halves * half + 9);
            let ciphertexts: Vec<_> = amounts.map(|amount| vec![amount, 0]).collect();
            assert_rotates(&gadget_key(level, shape), shape, &ciphertexts);
        }
    }
}

#[test]
fn key_switches_are_exact_for_odd_shapes_and_batches() {
    let (mut rng, crew) = (StdRng::seed_from_u64(3), Crew::new(4));
    let sizes = [
        (0, 0, 1),
        (1, 0, 1),
        (7, 6, 1),
        (3, 7, 3),
        (9, 16, 5),
        (5, 128, 2),
        (3, 257, 7),
        // Large enough to be shared with helpers, in pieces that begin inside a word.
        (601, 130, 7),
    ];
    for level in Level::available() {
        for ((from, to, levels), narrow) in sizes.into_iter().flat_map(|s| [(s, false), (s, true)])
        {
            // Word j of each row is j + 1 times its digit's weight, so the digits add up again.
            let row = |_, level: usize, out: &mut [u64]| {
                for (factor, word) in (1u64..).zip(out) {
                    *word = factor << (64 - 3 * (level + 1));
                }
            };
            let shape = switch_shape(from, to, levels);
            let key = Arc::new(KeySwitchKey::new(level, shape, narrow, &row).unwrap());
            for members in [0, 1, 3, 9] {
                let mut inputs: Vec<_> = (0..members).map(|_| words(&mut rng, from + 1)).collect();
                (inputs.iter_mut().flatten()).for_each(|word| *word <<= 64 - 3 * levels);
                let switched = |input: &Vec<u64>| {
                    let sum = input[..from].iter().copied().fold(0, u64::wrapping_sub);
                    let mut output =
                        Vec::from_iter((1..=to as u64 + 1).map(|j| sum.wrapping_mul(j)));
                    output[to] = output[to].wrapping_add(input[from]);
                    output
                };
                let batch: Vec<_> = inputs.iter().map(Vec::as_slice).collect();
                let expected: Vec<_> = inputs.iter().map(switched).collect();
                assert_eq!(key.key_switch(&batch), expected, "{shape:?}");
                assert_eq!(key.key_switch_with(&crew, &batch), expected, "{shape:?}");
            }
        }
    }
}

#[test]
fn a_slice_of_the_wrong_length_panics_wherever_it_stands_in_a_batch() {
    let shape = shape(3, 1, 256, 2);
    for level in Level::available() {
        let mut key = gadget_key(level, shape);
        let good = Rotation {
            ciphertext: &[1; 4],
            table: &[1; 256],
        };
        for (words, coefficients) in [(0, 256), (3, 256), (5, 256), (4, 0), (4, 255), (4, 257)] {
            let bad = Rotation {
                ciphertext: &vec![1; words],
                table: &vec![1; coefficients],
            };
            for batch in [&[bad][..], &[good, bad], &[good, good, bad]] {
                assert!(panics(|| key.blind_rotate(batch)));
            }
        }
        for points in [0, 127] {
            let spectrum = |_, _, _| vec![[0.0; 2]; points];
            assert!(panics(|| key.rows_mut()[2].fill(&spectrum)));
        }

        let key = KeySwitchKey::new(level, switch_shape(9, 5, 2), true, &|_, _, _| ()).unwrap();
        let (key, crew) = (Arc::new(key), Crew::new(2));
        for words in [0, 9, 11] {
            assert!(panics(|| key.key_switch_with(&crew, &[&vec![1; words]])));
            assert!(panics(|| key.key_switch(&[&vec![1; words]])));
            assert!(panics(|| key.key_switch(&[&[1; 10], &vec![1; words]])));
        }
    }
}

#[test]
fn a_shape_that_no_key_has_is_an_error() {
    for level in Level::available() {
        for size in [0, 1, 16, 33, 255, 768, 1 << 50] {
            assert!(BootstrapKey::new(level, shape(1, 1, size, 2)).is_err());
        }
        assert!(BootstrapKey::new(level, shape(1 << 40, 1, 256, 2)).is_err());
        for (from, to, levels) in [(1, 1, 0), (1, 1, 22), (1 << 50, 1, 1), (1, 1 << 50, 1)] {
            let shape = switch_shape(from, to, levels);
            assert!(KeySwitchKey::new(level, shape, false, &|_, _, _| ()).is_err());
        }
    }
}
